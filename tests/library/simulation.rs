//! Simulation against enumeration.

use crate::circuits::{Sketch, random};
use num_traits::ToPrimitive;
use reco::{Estimate, Run, Source};

/// How many half-widths of its interval an estimate is from the truth.
pub fn distance(estimate: &Estimate, exact: f64) -> f64 {
    (exact - estimate.value).abs()
        / (if exact < estimate.value {
            estimate.value - estimate.low
        } else {
            estimate.high - estimate.value
        } + 1e-12)
}

#[test]
fn the_intervals_hold_the_exact_value_about_19_times_in_20() {
    let mut distances = Vec::new();
    for seed in 0..200 {
        let random = &mut random(seed);
        let mut sketch = Sketch::new(random, 4, 5, 3);
        sketch.add_correlators(random, if seed % 4 == 0 { 2 } else { 0 });
        let result = reco::simulate(&sketch.circuit(), &Run::new(10_007, seed)).unwrap();
        distances.push(distance(
            &result.outputs[0].1,
            sketch.outputs::<f64>(&[])[0],
        ));
        distances.extend(
            result
                .reliability
                .filter(|_| seed % 4 != 0)
                .map(|estimate| distance(&estimate, sketch.reliability().to_f64().unwrap())),
        );
    }
    let inside = distances
        .iter()
        .filter(|distance| **distance <= 1.0)
        .count() as f64
        / distances.len() as f64;
    assert!(
        (0.92..0.99).contains(&inside) && distances.iter().all(|distance| *distance < 2.2),
        "{inside}"
    );
}

#[test]
fn every_source_gives_the_right_densities_and_the_same_bits_on_any_number_of_threads() {
    for (seed, source) in
        itertools::iproduct!(0..6, [Source::Random, Source::Lfsr, Source::LowDiscrepancy])
    {
        let random = &mut random(seed);
        let mut sketch = Sketch::new(random, 5, 5, 3);
        sketch.add_correlators(random, 1);
        let on = |threads: usize| {
            let mut run = Run::new(30_000, seed);
            (run.source, run.threads) = (source, threads);
            reco::simulate(&sketch.circuit(), &run).unwrap()
        };
        assert_eq!(on(1), on(3));
        assert!(
            distance(&on(2).outputs[0].1, sketch.outputs::<f64>(&[])[0]) < 3.0,
            "seed {seed}, {source:?}"
        );
    }
}

#[test]
fn a_low_discrepancy_source_multiplies_far_better_than_chance() {
    let circuit =
        reco::Circuit::parse("outputs = 'z'\ninputs = { x = 0.3, y = 0.6 }\ngates.z = 'and(x, y)'")
            .unwrap();
    let mut run = Run::new(100_000, 1);
    run.source = Source::LowDiscrepancy;
    assert!(distance(&reco::simulate(&circuit, &run).unwrap().outputs[0].1, 0.18) < 0.1);
}

#[test]
fn a_deeper_hardware_correlator_comes_closer_to_its_aim() {
    let mut circuit = reco::Circuit::load("and").unwrap();
    [("p_x", "0.5"), ("p_y", "0.5"), ("p_e", "0"), ("SCC_i", "1")]
        .iter()
        .for_each(|(name, value)| circuit.set(name, value).unwrap());
    for (depth, wanted) in [(1, 0.667), (2, 0.8), (3, 0.857)] {
        let mut run = Run::new(100_000, 1);
        run.depth = Some(depth);
        let result = reco::simulate(&circuit, &run).unwrap();
        let reached = result.correlators[0].2.unwrap();
        assert!(
            (reached - wanted).abs() < 0.015
                && (result.outputs[0].1.value - (1.0 + reached) / 4.0).abs() < 0.01,
            "{result:?}"
        );
    }
}
