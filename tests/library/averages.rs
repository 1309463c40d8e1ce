//! Mean MSEs over uniform inputs, against sums over fine grids. `tests/external` has SymPy do the same integrals.

use crate::{
    circuits::{random, ratio},
    designs::{Design, Law, Point, symbolic},
};
use itertools::Itertools;
use num_traits::ToPrimitive;
use reco::{Circuit, Goal, Options, Precision, Run, Sampling};

fn averaged(mut circuit: Circuit, symbols: &[&str]) -> Circuit {
    symbols
        .iter()
        .for_each(|symbol| circuit.average(symbol, None).unwrap());
    circuit
}

fn mean_mse(circuit: &Circuit) -> (f64, Option<f64>) {
    let found = reco::evaluate(circuit, &Options::default(), Precision::Exact)
        .unwrap()
        .remove(0);
    (found.mse.unwrap().float().unwrap(), found.error_bound)
}

#[test]
fn the_mean_over_one_input_is_the_integral_of_the_enumerated_mse() {
    let mut exact = 0;
    for seed in 0..50 {
        let mut design = Design::new(&mut random(seed), 3, 2, 5);
        if design
            .draws
            .iter()
            .any(|(_, law)| matches!(law, Law::General(_)))
        {
            continue;
        }
        let mut circuit = symbolic(&design, |name| name == "p_0").0;
        let length = (seed % 2 == 0).then_some(10);
        length.iter().for_each(|length| {
            circuit
                .set_length(&length.to_string(), Sampling::Bernoulli)
                .unwrap()
        });
        circuit.average("p_0", Some(["0.2", "1"])).unwrap();
        let found = reco::evaluate(&circuit, &Options::default(), Precision::Exact)
            .unwrap()
            .remove(0);
        // Edges lie at fifths, and between them the MSE is a parabola, for which Simpson's rule is exact.
        let weighted = (2..=10)
            .zip([1, 4, 2, 4, 2, 4, 2, 4, 1])
            .map(|(tenths, weight)| {
                design.inputs[0] = ratio(tenths, 10);
                design.mse(length) * ratio(weight, 24)
            });
        assert_eq!(
            found.mse.unwrap().fraction(),
            Some(weighted.sum()),
            "{}",
            circuit.to_toml()
        );
        exact += 1;
    }
    assert!(exact > 25);
}

#[test]
fn one_scc_serves_the_and_gate_on_the_whole_square() {
    let circuit = averaged(Circuit::load("and").unwrap(), &["p_x", "p_y"]);
    let derived = reco::derive(&circuit, &Options::default())
        .unwrap()
        .outputs
        .remove(0);
    let form = derived.closed_form.unwrap();
    assert_eq!(
        (
            form.solution[0].formula.to_string(),
            form.valid_when[0].to_string()
        ),
        ("-4*p_e/(1 - 2*p_e)".into(), "p_e <= 1/6".into())
    );
    let mut numeric = circuit.clone();
    numeric.set("p_e", "0.1").unwrap();
    let plan = reco::plan(&numeric, &Options::default(), &Goal::default()).unwrap();
    assert!(
        (plan.correlators[0].1 + 0.5).abs() < 1e-3
            && (plan.mse - 4.0 / 1_500.0).abs() < 1e-6
            && !plan.proven,
        "{plan:?}"
    );
    numeric.set("SCC_i", "-0.5").unwrap();
    let measured = reco::simulate(&numeric, &Run::new(1 << 20, 1))
        .unwrap()
        .scatter[0]
        .mse;
    assert!(
        (measured.value - 4.0 / 1_500.0).abs() < measured.high - measured.low
            && measured.high - measured.low < 1e-3,
        "{measured:?}"
    );
}

#[test]
fn the_minimum_is_the_least_mean_over_every_branch_and_end() {
    for (name, symbols) in
        itertools::iproduct!(["and", "or", "xor"], [&["p_x"][..], &["p_x", "p_y"]])
    {
        let circuit = averaged(Circuit::load(name).unwrap(), symbols);
        let derived = reco::derive(&circuit, &Options::default())
            .unwrap()
            .outputs
            .remove(0);
        for (rate, other) in itertools::iproduct!([1, 7, 16, 22], [2, 11, 19]) {
            let point = Point::default()
                .with("p_e", ratio(rate, 47))
                .with("p_y", ratio(other, 20));
            let mse = |scc: reco::Rational| {
                let point = point.clone().with("SCC_i", scc);
                point.formula(
                    &derived
                        .branches
                        .iter()
                        .find(|branch| point.meets(&branch.when))
                        .unwrap()
                        .mse,
                )
            };
            let minimum = derived
                .minimum
                .iter()
                .find(|minimum| point.meets(&minimum.when))
                .unwrap();
            let least = point.formula(&minimum.mse);
            assert_eq!(
                (mse(point.formula(&minimum.value)), mse(ratio(0, 1))),
                (least.clone(), point.pieces(&derived.mse_before))
            );
            assert!(
                (-20..=20).all(|step| mse(ratio(step, 20)) >= least),
                "{name} {point:?}"
            );
        }
    }
}

/// The sign proofs do not see that some orders of this circuit's edges are impossible.
#[test]
fn a_mean_has_only_branches_with_points_and_they_cover_every_point() {
    let text = "m = mux(v, x, y); g = and(m, v); h = nand(g, v); z = nand(h, y)";
    let mut circuit = Circuit::load(text).unwrap();
    circuit.correlate("g", "SCC_i").unwrap();
    let circuit = averaged(circuit, &["p_x"]);
    let derived = reco::derive(&circuit, &Options::default()).unwrap();
    let branches = &derived.outputs[0].branches;
    let mut reached = vec![false; branches.len()];
    for (v, y, rate, scc) in itertools::iproduct!([1, 5, 10], [1, 6, 12], [1, 7], [-1, 1]) {
        let point = Point::default()
            .with("p_v", ratio(v, 11))
            .with("p_y", ratio(y, 13))
            .with("p_e", ratio(rate, 17))
            .with("SCC_i", ratio(scc, 3));
        let here = branches
            .iter()
            .positions(|branch| point.meets(&branch.when));
        let here = here.exactly_one().unwrap();
        reached[here] = true;
        let mut numeric = circuit.clone();
        for (name, value) in point.pairs() {
            numeric.set(name, value).unwrap();
        }
        let found = reco::evaluate(&numeric, &Options::default(), Precision::Exact).unwrap();
        assert_eq!(
            found[0].mse.as_ref().unwrap().fraction(),
            Some(point.formula(&branches[here].mse))
        );
    }
    assert!(reached.iter().all(|is_reached| *is_reached), "{reached:?}");
}

#[test]
fn a_curved_edge_is_integrated_numerically_within_its_bound() {
    let mut circuit = Circuit::load("g = and(a, b); z = xor(g, c)").unwrap();
    circuit.correlate("z", "SCC_i").unwrap();
    [("p_e", "0.1"), ("p_c", "0.4")]
        .into_iter()
        .for_each(|(symbol, value)| circuit.set(symbol, value).unwrap());
    let mut circuit = averaged(circuit, &["p_a", "p_b"]);
    // The product of two uniform numbers has the density -ln t.
    let integral = |scc: f64| {
        let mse = |t: f64| {
            let g = 0.1 + 0.8 * t;
            let c = 0.4f64;
            let both = g * c
                + scc
                    * if scc < 0.0 {
                        (g * c).min((1.0 - g) * (1.0 - c))
                    } else {
                        g.min(c) - g * c
                    };
            (0.1 + 0.8 * (g + c - 2.0 * both) - (t + c - 2.0 * t * c)).powi(2)
        };
        (0..200_000)
            .map(|step| (f64::from(step) + 0.5) / 200_000.0)
            .map(|u| -6.0 * u * u * u.ln() * 1.5 * mse(u.powi(3)) / 200_000.0)
            .sum::<f64>()
    };
    let derived = reco::derive(&circuit, &Options::default())
        .unwrap()
        .outputs
        .remove(0);
    let best = derived.best.unwrap();
    let bound = derived.error_bound.unwrap();
    let scc = best.scc[0].1.value.to_f64().unwrap();
    let least = best.mse.value.to_f64().unwrap();
    assert!(
        (integral(scc) - least).abs() <= bound + 1e-11 && bound < 1e-6 && !best.mse.exact,
        "{least} {bound}"
    );
    assert!((-10..=10).all(|step| integral(f64::from(step) / 10.0) >= least - bound));
    circuit.set("SCC_i", "-0.7").unwrap();
    let (mse, bound) = mean_mse(&circuit);
    assert!(
        (mse - integral(-0.7)).abs() <= bound.unwrap() && bound.unwrap() < 1e-5,
        "{mse} {bound:?}"
    );
}

#[test]
fn the_mean_over_a_whole_source_is_that_of_its_order_statistics() {
    // With every gate flipping at 1/4, the Roberts cross has the error 3/8 - 3(|a - d| + |b - c|)/8.
    let mut circuit = Circuit::load("roberts_cross").unwrap();
    circuit.set("p_e", "1/4").unwrap();
    let distance = ratio(1, 3);
    let square = ratio(1, 6);
    let wanted = ratio(9, 64)
        * (ratio(1, 1) - ratio(4, 1) * &distance + ratio(2, 1) * (square + distance.pow(2)));
    let circuit = averaged(
        circuit,
        &["a", "b", "c", "d"]
            .map(|wire| format!("p_{wire}"))
            .iter()
            .map(String::as_str)
            .collect_vec(),
    );
    assert_eq!(mean_mse(&circuit), (wanted.to_f64().unwrap(), None));
}
