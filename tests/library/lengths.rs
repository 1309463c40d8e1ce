//! Variances and MSEs of finite streams, against enumeration of whole streams and against the simulator.

use crate::{
    circuits::{random, ratio},
    designs::{Design, Law, Point, symbolic},
    values,
};
use itertools::Itertools;
use num_traits::ToPrimitive;
use reco::{Circuit, Goal, Halving, Options, Precision, Rational, Run, Sampling};

fn of_length(mut circuit: Circuit, length: impl ToString, sampling: Sampling) -> Circuit {
    circuit.set_length(&length.to_string(), sampling).unwrap();
    circuit
}

#[test]
fn both_variances_are_those_of_every_whole_stream() {
    let mut compared = [0, 0];
    for seed in 0..120 {
        let dealt = seed % 3 > 0;
        let (sampling, length) = if dealt {
            (Sampling::Hypergeometric, 3 + seed as usize % 2)
        } else {
            (Sampling::Bernoulli, 1 + seed as usize % 4 % 3)
        };
        let design = Design::new(
            &mut random(seed),
            2 + seed as usize % 5 % 3,
            [2, 4, 8, 3][seed as usize % 4],
            length.max(3) as i64,
        );
        let Some(variance) = design.variance(length, dealt) else {
            continue;
        };
        compared[usize::from(dealt)] += 1;
        let mse = design.mse(None) + &variance;
        let circuit = of_length(design.circuit(), length, sampling);
        let exact = values(&circuit, Precision::Exact);
        assert_eq!(
            [exact.variance, exact.mse].map(|value| value.unwrap().fraction().unwrap()),
            [variance.clone(), mse.clone()],
            "{}",
            design.toml()
        );
        assert!(
            (values(&circuit, Precision::Float)
                .mse
                .unwrap()
                .float()
                .unwrap()
                - mse.to_f64().unwrap())
            .abs()
                < 1e-13
        );

        let (circuit, point) = symbolic(&design, |name| {
            ["p_0", "p_1", "e_4"].contains(&name) && design.gates.len() < 8 || name == "e_5"
        });
        let circuit = of_length(circuit, "N", sampling);
        let point = point.with("N", length);
        assert_eq!(
            point.value(&values(&circuit, Precision::Exact).variance.unwrap()),
            variance,
            "{}",
            design.toml()
        );
        let derived = reco::derive(&circuit, &Options::default())
            .unwrap()
            .outputs
            .remove(0);
        let form = derived.closed_form.unwrap();
        let branch = derived
            .branches
            .iter()
            .find(|branch| point.meets(&branch.when))
            .unwrap();
        assert_eq!(point.formula(&branch.mse), mse, "{}", design.toml());
        assert_eq!(
            form.evaluate(form.mse.as_ref().unwrap(), &point.pairs())
                .unwrap(),
            mse,
            "{}",
            design.toml()
        );
    }
    assert!(compared.iter().all(|count| *count >= 40), "{compared:?}");
}

/// A circuit with small faults whose output depends on the unknown SCC of its pair, and that pair's index.
fn with_unknown(seed: u64) -> Option<(Design, usize)> {
    let mut design = Design::new(&mut random(seed), 3, 3, 20);
    design
        .faults
        .iter_mut()
        .flatten()
        .for_each(|rate| *rate /= ratio(4, 1));
    design.draws = vec![
        (vec![0, 1], Law::Pair(ratio(0, 1), Some(ratio(-1, 3)))),
        (vec![2], Law::Alone),
    ];
    (design.value() != design.without_correlators().value()).then_some((design, 0))
}

#[test]
fn the_solution_and_the_best_scc_minimise_the_mse_of_that_length() {
    let mut inside = 0;
    let mut moved = 0;
    for ((design, pair), sampling) in (0..130).filter_map(with_unknown).zip(
        [Sampling::Bernoulli, Sampling::Hypergeometric]
            .into_iter()
            .cycle(),
    ) {
        let name = format!("SCC_p{pair}");
        let text = design.toml();
        // `both_variances_are_those_of_every_whole_stream` vouches for these numbers.
        let mse = |scc: &Rational| {
            let mut changed = design.clone();
            changed.draws[pair].1 = Law::Pair(ratio(0, 1), Some(scc.clone()));
            values(&of_length(changed.circuit(), 6, sampling), Precision::Exact)
                .mse
                .unwrap()
                .fraction()
                .unwrap()
        };
        let numeric = of_length(symbolic(&design, |other| other == name).0, 6, sampling);
        let best = reco::derive(&numeric, &Options::default())
            .unwrap()
            .outputs
            .remove(0)
            .best
            .unwrap();
        assert_eq!(
            (mse(&best.scc[0].1.value), mse(&ratio(0, 1))),
            (best.mse.value.clone(), best.mse_before),
            "{text}"
        );
        assert!(
            (-8..=8).all(|step| mse(&ratio(step, 8)) >= best.mse.value),
            "{text}"
        );

        let (circuit, point) = symbolic(&design, |other| other == name || other == "p_2");
        let circuit = of_length(circuit, "N", sampling);
        let point = point.with("N", 6);
        let derived = reco::derive(&circuit, &Options::default())
            .unwrap()
            .outputs
            .remove(0);
        // The MSE is a parabola on each side of zero, so a central difference is its exact derivative.
        let branch = derived
            .branches
            .iter()
            .find(|branch| point.meets(&branch.when))
            .unwrap();
        assert_eq!(
            point.formula(&branch.dmse),
            (mse(&ratio(-1, 6)) - mse(&ratio(-1, 2))) * ratio(3, 1),
            "{text}"
        );
        let form = derived.closed_form.unwrap();
        if let Some(scc) = (!form.solution.is_empty())
            .then(|| form.solution_at(&point.pairs()).unwrap())
            .flatten()
        {
            assert_eq!(mse(&scc), best.mse.value, "{text}");
            inside += 1;
            let output = form
                .evaluate(&form.output, &point.clone().with(&name, scc).pairs())
                .unwrap();
            moved += usize::from(output != design.fault_free().value());
        }
    }
    assert!(inside >= 8 && moved >= 4, "{inside} {moved}");
}

#[test]
fn correction_halves_the_mse_from_the_stated_length_and_not_before() {
    let mut seen = [0, 0];
    for (mut design, pair) in (0..200).filter_map(with_unknown) {
        let circuit = symbolic(&design, |name| name.starts_with('S')).0;
        let name = format!("SCC_p{pair}");
        let endless = reco::derive(&circuit, &Options::default())
            .unwrap()
            .outputs
            .remove(0)
            .best
            .unwrap();
        let derived = reco::derive(
            &of_length(circuit, 256, Sampling::Bernoulli),
            &Options::default(),
        )
        .unwrap()
        .outputs
        .remove(0);
        design.draws[pair].1 = Law::Pair(ratio(0, 1), Some(endless.scc[0].1.value.clone()));
        let halves = |length: i64| {
            design.mse(Some(length)) * ratio(2, 1) <= design.without_correlators().mse(Some(length))
        };
        match derived.halving.unwrap() {
            Halving::From(length) => {
                let length = length.to_integer().to_i64().unwrap();
                assert!(
                    halves(length)
                        && halves(length * 1_000)
                        && (length == 1 || !halves(length - 1)),
                    "{name} {}",
                    design.toml()
                );
                let form = derived.closed_form.unwrap();
                if let Some(formula) = form
                    .halving_length
                    .as_ref()
                    .filter(|_| endless.mse.value == ratio(0, 1))
                {
                    assert_eq!(
                        form.evaluate(formula, &[]).unwrap().ceil().max(ratio(1, 1)),
                        ratio(length, 1)
                    );
                }
                seen[0] += 1;
            }
            _ => {
                assert!(
                    !halves(1 << 40) || design.mse(Some(1)) == ratio(0, 1),
                    "{}",
                    design.toml()
                );
                seen[1] += 1;
            }
        }
    }
    assert!(seen.iter().all(|count| *count >= 5), "{seen:?}");
}

#[test]
fn the_simulator_measures_the_same_variance_and_mse() {
    let mut inside = Vec::new();
    for (seed, sampling) in
        (0..30).cartesian_product([Sampling::Bernoulli, Sampling::Hypergeometric])
    {
        let circuit = of_length(
            Design::new(&mut random(seed), 4, 3, 5).circuit(),
            50,
            sampling,
        );
        let exact = values(&circuit, Precision::Float);
        let measured = reco::simulate(&circuit, &Run::new(100_000, seed)).unwrap();
        for (estimate, exact) in [
            (measured.scatter[0].variance.unwrap(), exact.variance),
            (measured.scatter[0].mse, exact.mse),
        ] {
            let miss = (estimate.value - exact.unwrap().float().unwrap()).abs();
            let width = estimate.high - estimate.low + 1e-12;
            assert!(miss <= 1.2 * width, "{seed} {sampling:?} {estimate:?}");
            inside.push(miss <= width / 2.0);
        }
    }
    assert!(
        inside.iter().filter(|inside| **inside).count() >= 106,
        "{inside:?}"
    );
}

#[test]
fn a_plan_for_a_length_leaves_the_mse_that_it_says_and_no_scc_leaves_less() {
    for seed in 0..20 {
        let mut design = Design::new(&mut random(seed), 3, 3, 20);
        let Some(site) = design
            .gates
            .iter()
            .rposition(|gate| gate.operands.len() == 2)
        else {
            continue;
        };
        let circuit = of_length(design.circuit(), 16, Sampling::Bernoulli);
        let mut goal = Goal::default();
        (goal.sites, goal.tolerance) = (vec![format!("w{}", site + 3)], 0.0);
        let plan = reco::plan(&circuit, &Options::default(), &goal).unwrap();
        let left = Point::default().value(
            &values(&plan.apply(&circuit).unwrap(), Precision::Exact)
                .mse
                .unwrap(),
        );
        assert!(
            (plan.mse - left.to_f64().unwrap()).abs() < 1e-12
                && (plan.mse_before - design.mse(Some(16)).to_f64().unwrap()).abs() < 1e-12
        );
        for scc in (-10..=10).filter(|_| !plan.correlators.is_empty()) {
            design.gates[site].correlator = Some(scc);
            assert!(
                design.mse(Some(16)).to_f64().unwrap() >= plan.mse - 1e-12,
                "{}",
                design.toml()
            );
        }
    }
}
