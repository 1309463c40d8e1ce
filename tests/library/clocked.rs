//! Clocked circuits against the whole transition matrix, and against the simulator.

use crate::{
    chains::Clocked,
    circuits::{random, ratio},
    designs::Point,
    load,
    simulation::distance,
    values,
};
use itertools::Itertools;
use num_traits::{Signed, ToPrimitive};
use reco::{Circuit, ErrorKind, Options, Precision, Rational, Run, Sampling, Source, Start};

fn sample(seed: u64) -> Clocked {
    let has_counter = seed.is_multiple_of(3);
    Clocked::new(
        &mut random(seed),
        if has_counter {
            seed as usize / 3 % 3
        } else {
            1 + seed as usize % 4
        },
        has_counter,
        seed % 5 < 2,
    )
}

fn is_near(found: &reco::Value, wanted: &Rational) -> bool {
    (found.float().unwrap() - wanted.to_f64().unwrap()).abs()
        <= 1e-12 * (1.0 + wanted.to_f64().unwrap())
}

#[test]
fn averages_and_variances_are_those_of_the_whole_matrix() {
    let mut random_means = 0;
    let mut reduced = 0;
    let mut unrolled = 0;
    for seed in 0..400 {
        let clocked = sample(seed);
        let matrix = clocked.matrix();
        let text = clocked.toml();
        let means = matrix.means();
        let mut circuit = Circuit::parse(&clocked.circuit().to_toml()).unwrap();
        let exact = values(&circuit, Precision::Exact);
        assert_eq!(exact.output.fraction().as_ref(), Some(&means[0]), "{text}");
        assert_eq!(
            exact.target.fraction().as_ref(),
            Some(&clocked.fault_free().matrix().means()[0]),
            "{text}"
        );
        assert!(
            is_near(&values(&circuit, Precision::Float).output, &means[0]),
            "{text}"
        );
        reduced += usize::from(
            exact
                .chains
                .output
                .is_some_and(|chain| chain.states < matrix.len()),
        );
        unrolled += usize::from(exact.chains.output.is_none());

        circuit.set_length("1000", Sampling::Bernoulli).unwrap();
        let with_length = |precision| {
            reco::evaluate(&circuit, &Options::default(), precision)
                .map(|mut all| all.remove(0).variance.unwrap())
        };
        if let Some(variance) = matrix.spread().map(|spread| spread / ratio(1_000, 1)) {
            assert_eq!(
                with_length(Precision::Exact).unwrap().fraction().as_ref(),
                Some(&variance),
                "{text}"
            );
            assert!(
                is_near(&with_length(Precision::Float).unwrap(), &variance),
                "{text}"
            );
        } else {
            assert!(
                exact.chains.output.unwrap().is_random && with_length(Precision::Exact).is_err(),
                "{text}"
            );
            random_means += 1;
        }
    }
    assert!(
        random_means >= 1 && reduced > 30 && unrolled > 30,
        "{random_means} {reduced} {unrolled}"
    );
}

#[test]
fn the_start_is_said_to_matter_exactly_when_another_gives_another_average() {
    let mut seen = [0, 0];
    for clocked in (0..300).filter(|seed| seed % 5 < 2).map(sample) {
        let matters = !clocked
            .every_state()
            .into_iter()
            .map(|start| clocked.matrix_from(start).means().swap_remove(0))
            .all_equal();
        let said = values(&clocked.circuit(), Precision::Exact)
            .chains
            .output
            .map_or(Start::Irrelevant, |chain| chain.start);
        assert_eq!(
            said,
            if matters {
                Start::Matters
            } else {
                Start::Irrelevant
            },
            "{}",
            clocked.toml()
        );
        seen[usize::from(matters)] += 1;
    }
    assert!(seen.iter().all(|count| *count >= 10), "{seen:?}");
}

#[test]
fn the_start_of_a_delay_decides_where_a_loop_ends() {
    // `first` is 1 in the first cycle alone, and `seen` in the third if x was 1 then. `z` keeps that for ever.
    let text = "outputs = 'z'\ninputs.x = 'p'\nstart.first = 1\n[gates]\nfirst = 'dff(zero())'\nearly = 'dff(and(first, x))'\nseen = 'dff(early)'\nz = 'dff(or(z, seen))'";
    let found = values(&Circuit::parse(text).unwrap(), Precision::Exact);
    assert_eq!(found.output.formula().unwrap().to_string(), "p");
    assert!(
        found
            .chains
            .output
            .is_some_and(|chain| chain.is_random && chain.states == 2 && chain.closed_classes == 2)
    );
}

#[test]
fn reliability_is_the_long_run_share_of_cycles_that_agree() {
    let mut below_one = 0;
    for clocked in (0..150)
        .map(sample)
        .filter(|clocked| clocked.every_state().len() <= 4)
    {
        let found = reco::reliability(&clocked.circuit(), &Options::default(), Precision::Exact)
            .unwrap()
            .joint
            .fraction()
            .unwrap();
        assert_eq!(
            found,
            clocked.beside_its_twin().means()[0],
            "{}",
            clocked.toml()
        );
        below_one += usize::from(found < ratio(1, 1));
    }
    assert!(below_one > 20, "{below_one}");
}

#[test]
fn formulas_have_the_same_values_and_their_solutions_cancel_the_error() {
    let mut quotients = 0;
    let mut solved = 0;
    let mut radicals = 0;
    for clocked in (0..260)
        .filter(|seed| seed % 5 >= 2)
        .map(sample)
        .filter(|clocked| clocked.every_state().len() <= 8)
    {
        let mut point = Point::default();
        let text = clocked.toml_with(|name, value| {
            let is_open = name == "p_0" || name.starts_with("e_") && point.0.len() < 2;
            point
                .0
                .extend(is_open.then(|| (name.clone(), value.to_string())));
            if is_open { name } else { value.to_string() }
        });
        let mut circuit = Circuit::parse(&text).unwrap();
        // A pair's or a joint's pattern may be impossible at just this point, which is then on a boundary.
        if clocked.design.drawn().len() < 1 << clocked.drawn {
            continue;
        }
        let matrix = clocked.matrix();
        let found = values(&circuit, Precision::Exact);
        assert_eq!(point.value(&found.output), matrix.means()[0], "{text}");
        quotients += usize::from(found.chains.output.is_some());

        let derived = reco::derive_for(&circuit, &Options::default(), "p_0")
            .unwrap()
            .outputs
            .remove(0);
        for (branch, solution) in derived
            .branches
            .iter()
            .filter_map(|branch| Some((branch, branch.solution.as_ref()?)))
        {
            let Ok(root) = solution.evaluate(&point.pairs()) else {
                continue;
            };
            let there = point.clone().with("p_0", &root);
            if root > ratio(0, 1)
                && root < ratio(1, 1)
                && there.meets(&branch.when)
                && !text.contains("[[joints]]")
            {
                assert!(
                    point.meets(&branch.valid_when)
                        && there.formula(&branch.error).abs() < ratio(1, 1 << 60),
                    "{text}"
                );
                solved += 1;
                radicals += usize::from(solution.to_string().contains("sqrt"));
            } else if root < ratio(0, 1) || root > ratio(1, 1) {
                assert!(!point.meets(&branch.valid_when), "{text}");
            }
        }
        if let Some(spread) = matrix.spread().filter(|_| matrix.len() <= 4) {
            circuit.set_length("N", Sampling::Bernoulli).unwrap();
            assert_eq!(
                point
                    .with("N", 1)
                    .value(&values(&circuit, Precision::Exact).variance.unwrap()),
                spread,
                "{text}"
            );
        }
    }
    assert!(
        quotients > 20 && solved > 5 && radicals > 0,
        "{quotients} {solved} {radicals}"
    );
}

#[test]
fn a_series_has_the_error_of_its_order() {
    let exact = values(&load("jk_divider", &[]), Precision::Exact);
    let cut = values(&load("jk_divider", &[]), Precision::Order(2));
    let gap = |rate: &str| {
        let point = Point::default()
            .with("p_j", "0.3")
            .with("p_k", "0.2")
            .with("p_e", rate);
        (point.value(&exact.output) - point.value(&cut.output))
            .to_f64()
            .unwrap()
    };
    assert!((gap("1e-6") / gap("1e-7") / 1e3 - 1.0).abs() < 1e-4);
}

/// `count` registers in a row after the wire `from`, called `to` and a number.
fn delays(from: &str, to: &str, count: usize) -> String {
    (1..=count)
        .map(|index| {
            format!(
                "{to}{index} = dff({}); ",
                if index == 1 {
                    from.into()
                } else {
                    format!("{to}{}", index - 1)
                }
            )
        })
        .collect()
}

#[test]
fn forty_delays_cost_no_states_before_a_loop_after_it_or_without_one() {
    let target = |text: String| {
        let found = values(&load(&text, &[("p_e", "0")]), Precision::Exact);
        (
            found.target.formula().unwrap().to_string(),
            found.chains.target.map(|chain| chain.states),
        )
    };
    let all = (1..=40).map(|index| format!("x{index}")).join(", ");
    assert_eq!(
        target(format!("{}z = and(x, {all})", delays("x", "x", 40))),
        ("p_x^41".into(), None)
    );
    let divider = format!(
        "{}q = dff(mux(q, j40, not(k))); {}",
        delays("j", "j", 40),
        delays("q", "q", 40)
    );
    assert_eq!(
        target(format!("{divider}z = buf(q40)")),
        ("p_j/(p_j + p_k)".into(), Some(2))
    );
    // Two bits of the divider that are 40 cycles apart have the covariance p (1 - p) (1 - j - k)^40.
    let apart = load(
        &format!("{divider}z = and(q, q40)"),
        &[("p_e", "0"), ("p_j", "0.01"), ("p_k", "0.03")],
    );
    assert_eq!(
        values(&apart, Precision::Exact).target.fraction().unwrap(),
        ratio(1, 16) + ratio(3, 16) * ratio(24, 25).pow(40)
    );
}

#[test]
fn thousands_of_states_keep_their_digits_in_floats() {
    let counter = |rate: &str| load("stanh", &[("N", "4096"), ("p_x", rate), ("p_e", "0")]);
    for rate in ["0.5001", "0.45", "0.9"] {
        let odds = rate.parse::<f64>().map(|p| (1.0 - p) / p).unwrap();
        let found = values(&counter(rate), Precision::Float)
            .output
            .float()
            .unwrap();
        assert!(
            (found * (1.0 + odds.powi(2_048)) - 1.0).abs() < 1e-11,
            "{rate}: {found}"
        );
    }
    // The ADDIE's state is binomial, and the ones of z are those of x to within the counter's size.
    let mut addie = load("addie", &[("M", "4095"), ("p_x", "0.3"), ("p_e", "0")]);
    addie.set_length("1", Sampling::Bernoulli).unwrap();
    let found = values(&addie, Precision::Float);
    assert!(
        (found.output.float().unwrap() - 0.3).abs() < 1e-12
            && (found.variance.unwrap().float().unwrap() - 0.21).abs() < 1e-9
    );
}

#[test]
fn a_dense_chain_has_one_answer_by_determinants_and_by_elimination() {
    let mut circuit = load("stanh", &[("N", "16")]);
    circuit.set_fault(Some("s"), "p_e").unwrap();
    let formula = values(&circuit, Precision::Exact).output;
    let point = Point::default().with("p_x", "4/7").with("p_e", "1/30");
    point
        .pairs()
        .into_iter()
        .for_each(|(name, value)| circuit.set(name, value).unwrap());
    assert_eq!(
        values(&circuit, Precision::Exact)
            .output
            .fraction()
            .unwrap(),
        point.value(&formula)
    );
    assert!(is_near(
        &values(&circuit, Precision::Float).output,
        &point.value(&formula)
    ));
}

#[test]
fn too_many_states_are_refused_with_their_count() {
    let mut dense = load("stanh", &[("N", "8192"), ("p_x", "0.5"), ("p_e", "0")]);
    dense.set_fault(Some("s"), "0.01").unwrap();
    let error = reco::evaluate(&dense, &Options::default(), Precision::Float).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Limit && error.to_string().contains("8192 reachable states"),
        "{error}"
    );
}

#[test]
fn a_correlator_after_a_loop_gets_the_loops_density() {
    let mut circuit = load(
        "q = dff(mux(q, j, not(k))); g = and(q, y); z = dff(mux(z, g, not(k)))",
        &[("p_e", "0"), ("p_j", "0.1"), ("p_k", "0.3"), ("p_y", "0.5")],
    );
    circuit.correlate("g", "1").unwrap();
    // g is min(1/4, 1/2), on fresh bits, so z is g/(g + k).
    assert_eq!(
        values(&circuit, Precision::Exact).output.fraction(),
        Some(ratio(5, 11))
    );
    assert!(
        distance(
            &reco::simulate(&circuit, &Run::new(40_000, 1))
                .unwrap()
                .outputs[0]
                .1,
            5.0 / 11.0
        ) < 1.5
    );
}

#[test]
fn a_hardware_correlator_cancels_the_error_from_the_least_depth_on() {
    for (gate, x, y, rate) in [
        ("and", "0.3", "0.6", "0.15"),
        ("and", "0.8", "0.7", "0.2"),
        ("or", "0.5", "0.5", "0.2"),
        ("xor", "0.2", "0.3", "0.33"),
    ] {
        let at = |more: &[(&str, &str)]| {
            load(
                &format!("{gate}_hardware"),
                &[&[("p_x", x), ("p_y", y), ("p_e", rate)], more].concat(),
            )
        };
        let least = reco::derive(&at(&[]), &Options::default())
            .unwrap()
            .outputs
            .remove(0)
            .least
            .unwrap();
        let depth = least.parameters[0].1;
        let block = least.parameters[1].1.to_string();
        let density = least.value.unwrap().value.to_string();
        let error = |depth: i64, block: &str, density: &str| {
            let found = values(
                &at(&[("D", &depth.to_string()), ("S", block), ("m", density)]),
                Precision::Exact,
            );
            found.output.fraction().unwrap() - found.target.fraction().unwrap()
        };
        assert_eq!(error(depth, &block, &density), ratio(0, 1));
        // The error is affine in m, and with less depth it keeps its sign all the way to m = 1.
        assert!(
            ["0", "1"].iter().all(|block| (error(depth - 1, block, "1")
                * error(depth, block, "0"))
            .is_positive()),
            "{gate}"
        );
        let built = at(&[("D", &depth.to_string()), ("S", &block), ("m", &density)]);
        let target = values(&built, Precision::Float).target.float().unwrap();
        assert!(
            distance(
                &reco::simulate(&built, &Run::new(40_000, 2))
                    .unwrap()
                    .outputs[0]
                    .1,
                target
            ) < 1.6,
            "{gate}"
        );
    }
}

fn covered(distances: &[f64]) -> f64 {
    distances
        .iter()
        .filter(|distance| **distance <= 1.0)
        .count() as f64
        / distances.len() as f64
}

#[test]
fn simulated_intervals_hold_the_long_run_about_19_times_in_20() {
    let mut distances = Vec::new();
    for (clocked, seed) in (0..120).map(sample).zip(0..) {
        let result = reco::simulate(&clocked.circuit(), &Run::new(6_000, seed)).unwrap();
        let mean = clocked.matrix().means().swap_remove(0);
        let own = distance(&result.outputs[0].1, mean.to_f64().unwrap());
        assert!(own < 2.5 && !result.is_drifting, "{}", clocked.toml());
        distances.extend((!mean.is_integer()).then_some(own));
    }
    // Here the variance is 24 times that of independent cycles.
    let slow = load(
        "jk_divider",
        &[("p_j", "0.03"), ("p_k", "0.05"), ("p_e", "0")],
    );
    let sticky = (0..150)
        .map(|seed| {
            distance(
                &reco::simulate(&slow, &Run::new(8_000, seed))
                    .unwrap()
                    .outputs[0]
                    .1,
                0.375,
            )
        })
        .collect_vec();
    assert!(
        [covered(&distances), covered(&sticky)]
            .iter()
            .all(|share| (0.9..0.995).contains(share)),
        "{} {}",
        covered(&distances),
        covered(&sticky)
    );
}

#[test]
fn a_run_that_has_not_forgotten_its_start_says_so() {
    let slow = load("addie", &[("M", "4000"), ("p_x", "0.9"), ("p_e", "0")]);
    assert!(
        reco::simulate(&slow, &Run::new(40_000, 1))
            .unwrap()
            .is_drifting
    );
}

#[test]
fn intervals_for_an_lfsr_hold_the_value_about_19_times_in_20() {
    for (text, wanted) in [("buf(x)", 0.1), ("and(x, y)", 0.02)] {
        let mut circuit = load(text, &[("p_e", "0"), ("p_x", "0.1")]);
        if circuit
            .wires()
            .any(|wire| wire.name() == "y" && wire.input().is_some())
        {
            circuit.set_input(Some("y"), "0.2").unwrap();
        }
        let one = |seed: u64| {
            let mut run = Run::new(10_000, seed);
            run.source = Source::Lfsr;
            distance(
                &reco::simulate(&circuit, &run).unwrap().outputs[0].1,
                wanted,
            )
        };
        let share = covered(&(0..400).map(one).collect_vec());
        assert!((0.92..0.985).contains(&share), "{text}: {share}");
    }
}
