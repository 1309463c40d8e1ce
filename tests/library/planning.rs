//! Plans against brute force.

use crate::circuits::{Sketch, random};
use itertools::Itertools;
use reco::{Circuit, GateKind, Goal, Model, Options, Plan, Precision, Strategy};

fn plan(circuit: &Circuit, change: impl FnOnce(&mut Goal)) -> Plan {
    let mut goal = Goal::default();
    change(&mut goal);
    reco::plan(circuit, &Options::default(), &goal).unwrap()
}

fn mse(sketch: &Sketch, targets: &[f64], chosen: &[(usize, f64)]) -> f64 {
    sketch
        .outputs(chosen)
        .iter()
        .zip(targets)
        .map(|(output, target)| (output - target).powi(2))
        .sum()
}

fn chosen(sketch: &Sketch, plan: &Plan) -> Vec<(usize, f64)> {
    plan.correlators
        .iter()
        .map(|(gate, scc)| {
            (
                gate[1..].parse::<usize>().unwrap() - sketch.inputs.len(),
                *scc,
            )
        })
        .collect()
}

#[test]
fn a_proven_plan_is_never_beaten_by_brute_force() {
    let mut proven = 0;
    let mut several = 0;
    for seed in 0..120 {
        let mut sketch = Sketch::new(&mut random(seed), 4, 3 + seed as usize % 3, 2);
        if seed % 3 == 0 {
            // Both outputs are faulty, so every site is allowed.
            sketch.outputs.push(sketch.outputs[0] - 1);
            sketch
                .gates
                .iter_mut()
                .for_each(|gate| gate.flip = gate.flip.max(1));
        }
        let targets = sketch.fault_free().outputs::<f64>(&[]);
        let reach = [1.0, 0.3][seed as usize % 2];
        let best = plan(&sketch.circuit(), |goal| goal.max_scc = reach);
        assert!(
            (mse(&sketch, &targets, &chosen(&sketch, &best)) - best.mse).abs() < 1e-12,
            "seed {seed}"
        );
        assert!((mse(&sketch, &targets, &[]) - best.mse_before).abs() < 1e-12);
        assert!(
            best.correlators.iter().all(|(_, scc)| scc.abs() <= reach)
                && best.reached == (best.mse <= 1e-4)
        );
        let smaller = if best.reached {
            best.correlators.len()
        } else {
            3
        };
        for sites in sketch
            .sites()
            .into_iter()
            .powerset()
            .filter(|sites| best.proven && sites.len() < smaller)
        {
            let steps = if sites.len() == 1 { 40 } else { 4 };
            for scc in sites
                .iter()
                .map(|_| (-steps..=steps).map(|step| reach * f64::from(step) / f64::from(steps)))
                .multi_cartesian_product()
            {
                let other = mse(
                    &sketch,
                    &targets,
                    &sites.iter().copied().zip(scc).collect_vec(),
                );
                assert!(
                    other > if best.reached { 1e-4 } else { best.mse - 1e-12 },
                    "seed {seed}: {sites:?} beats {best:?}"
                );
            }
        }
        (proven, several) = (
            proven + usize::from(best.proven),
            several + usize::from(best.correlators.len() > 1),
        );
    }
    assert!(
        proven > 50 && several > 15,
        "{proven} proven, {several} with several correlators"
    );
}

#[test]
fn optimal_is_never_worse_than_the_papers_algorithms_even_without_a_budget() {
    for (seed, budget) in itertools::iproduct!(0..12, [None, Some(0)]) {
        let circuit = Sketch::new(&mut random(seed), 5, 5, 2).circuit();
        let ours = plan(&circuit, |goal| goal.budget = budget);
        for strategy in [Strategy::Miso, Strategy::Mimo] {
            let theirs = plan(&circuit, |goal| goal.strategy = strategy);
            match theirs.reached {
                true => assert!(
                    ours.reached && ours.correlators.len() <= theirs.correlators.len(),
                    "seed {seed}"
                ),
                false => assert!(
                    ours.reached || ours.mse <= theirs.mse + 1e-12,
                    "seed {seed}"
                ),
            }
        }
    }
}

#[test]
fn a_plan_is_right_in_the_independent_model_where_a_site_acts_twice() {
    for seed in 0..30 {
        let circuit = Sketch::new(&mut random(seed), 3, 5, 2).circuit();
        let options = Options::from(Model::Independent);
        let best = reco::plan(&circuit, &options, &Goal::default()).unwrap();
        let value = reco::evaluate(&best.apply(&circuit).unwrap(), &options, Precision::Float)
            .unwrap()
            .remove(0);
        assert!(
            ((value.output.float().unwrap() - value.target.float().unwrap()).powi(2) - best.mse)
                .abs()
                < 1e-12,
            "seed {seed}"
        );
    }
}

#[test]
fn no_strategy_disturbs_a_healthy_output() {
    let mut circuit = Circuit::load("mimo").unwrap();
    circuit.set("p_e", "0.4").unwrap();
    for strategy in [
        Strategy::Optimal,
        Strategy::Miso,
        Strategy::Mimo,
        Strategy::Sweep,
    ] {
        let best = plan(&circuit, |goal| {
            (goal.strategy, goal.max_scc) = (strategy, 0.1)
        });
        let healthy = reco::evaluate(
            &best.apply(&circuit).unwrap(),
            &Options::default(),
            Precision::Exact,
        )
        .unwrap()
        .remove(0);
        assert!(
            !best.correlators.is_empty() && healthy.output == healthy.target,
            "{strategy:?}"
        );
        assert!(
            strategy != Strategy::Mimo
                || best
                    .correlators
                    .iter()
                    .all(|(gate, _)| gate == "G2" || gate == "G4")
        );
    }
}

#[test]
fn the_sweep_stops_at_the_first_step_within_the_tolerance() {
    let mut circuit = Circuit::load("and").unwrap();
    [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15")]
        .iter()
        .for_each(|(name, value)| circuit.set(name, value).unwrap());
    // The error is 0.096 + 0.126 SCC, which passes -0.01 at -0.8413.
    let swept = plan(&circuit, |goal| goal.strategy = Strategy::Sweep);
    assert_eq!(
        (swept.correlators[0].1, swept.evaluations, swept.proven),
        (-0.841, 160, false)
    );
    let optimal = plan(&circuit, |_| {});
    assert!(
        (optimal.correlators[0].1 + 16.0 / 21.0).abs() < 1e-12
            && optimal.evaluations == 3
            && optimal.proven
    );
}

#[test]
fn miso_tries_gates_in_the_order_of_the_priority() {
    let mut circuit = Circuit::load("miso").unwrap();
    circuit.set("p_e", "0.02").unwrap();
    for (priority, first) in [
        ([GateKind::Xor, GateKind::And], "G3"),
        ([GateKind::And, GateKind::Xor], "G1"),
    ] {
        assert_eq!(
            plan(&circuit, |goal| (goal.strategy, goal.priority) =
                (Strategy::Miso, priority.into()))
            .correlators[0]
                .0,
            first
        );
    }
}

#[test]
fn among_equal_plans_the_smaller_scc_wins() {
    let mut circuit = Circuit::load("miso").unwrap();
    circuit.set("p_e", "0.02").unwrap();
    let size = |plan: &Plan| plan.correlators[0].1.abs();
    let singles = (1..=6)
        .map(|gate| plan(&circuit, |goal| goal.sites = vec![format!("G{gate}")]))
        .filter(|plan| plan.mse < 1e-20);
    assert_eq!(
        size(&plan(&circuit, |_| {})),
        singles.map(|plan| size(&plan)).fold(1.0, f64::min)
    );
}
