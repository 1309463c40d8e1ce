//! Sources, general joints, one-sided faults, faulty inputs and the bipolar encoding, against enumeration.

use crate::{
    circuits::{random, ratio},
    designs::{Design, Point, chance, symbolic},
    values,
};
use itertools::Itertools;
use num_traits::{Signed, ToPrimitive, Zero};
use rand::Rng;
use reco::{Circuit, Encoding, Options, Precision, Rational, Run};

fn with_correlator(mut design: Design, seed: u64) -> Design {
    if let Some(gate) = design
        .gates
        .iter_mut()
        .rfind(|gate| gate.operands.len() == 2)
        .filter(|_| seed.is_multiple_of(2))
    {
        gate.correlator = Some(random(seed).random_range(-10..=10));
    }
    design
}

#[test]
fn numbers_agree_with_enumeration_and_survive_being_written() {
    for seed in 0..150 {
        // The larger ones go through the modular engine.
        let plain = Design::new(
            &mut random(seed),
            2 + seed as usize % 6,
            [3, 5, 9][seed as usize % 3],
            10,
        );
        let design = with_correlator(plain.clone(), seed);
        let circuit = Circuit::parse(&design.circuit().to_toml()).unwrap();
        let exact = values(&circuit, Precision::Exact);
        let float = values(&circuit, Precision::Float);
        assert_eq!(
            exact.output.fraction(),
            Some(design.value()),
            "{}",
            design.toml()
        );
        assert_eq!(
            exact.target.fraction(),
            Some(design.fault_free().value()),
            "{}",
            design.toml()
        );
        assert!((float.output.float().unwrap() - design.value().to_f64().unwrap()).abs() < 1e-13);
        if seed % 3 != 2 {
            let reliability =
                reco::reliability(&plain.circuit(), &Options::default(), Precision::Exact).unwrap();
            assert_eq!(
                reliability.joint.fraction(),
                Some(plain.reliability()),
                "{}",
                plain.toml()
            );
        }
    }
}

#[test]
fn formulas_in_minima_and_maxima_agree_with_enumeration() {
    let mut with_extrema = 0;
    for seed in 0..120 {
        let design = with_correlator(
            Design::new(
                &mut random(seed),
                2 + seed as usize % 4,
                2 + seed as usize % 3,
                20,
            ),
            seed,
        );
        let mut rates = 0;
        let (circuit, point) = symbolic(&design, |name| {
            rates += usize::from(name.starts_with(['e', 'f']));
            name.starts_with("p_") && name != "p_3"
                || name.starts_with(['S', 'j'])
                || name.starts_with(['e', 'f']) && rates < 3
        });
        let wanted = (design.fault_free().value(), design.value());
        let text = circuit.to_toml();
        let found = values(&circuit, Precision::Exact);
        assert_eq!(
            (point.value(&found.target), point.value(&found.output)),
            wanted,
            "{text}"
        );
        let derived = reco::derive(&circuit, &Options::default())
            .unwrap()
            .outputs
            .remove(0);
        let form = derived.closed_form.unwrap();
        let in_form = |formula| form.evaluate(formula, &point.pairs()).unwrap();
        assert_eq!(
            (in_form(&form.target), in_form(&form.output)),
            wanted,
            "{text}"
        );
        let branch = derived
            .branches
            .iter()
            .find(|branch| point.meets(&branch.when))
            .expect(&text);
        assert_eq!(point.formula(&branch.mse), design.mse(None), "{text}");
        if let Some(unknown) = derived.unknown.filter(|_| !form.solution.is_empty())
            && let Some(scc) = form.solution_at(&point.pairs()).unwrap()
        {
            let solved = point.clone().with(unknown.name(), scc);
            assert_eq!(
                form.evaluate(&form.output, &solved.pairs()).unwrap(),
                wanted.0,
                "{text}"
            );
        }
        with_extrema += usize::from(
            ["min(", "max(", "|"]
                .iter()
                .any(|mark| branch.output.to_string().contains(mark)),
        );
    }
    assert!(with_extrema > 12, "{with_extrema}");
}

fn on_one_source(values: &[String], gates: &str) -> Circuit {
    let inputs = values
        .iter()
        .enumerate()
        .map(|(wire, value)| format!("x{wire} = '{value}'\n"))
        .join("");
    let wires = (0..values.len())
        .map(|wire| format!("'x{wire}'"))
        .join(", ");
    Circuit::parse(&format!(
        "outputs = ['z']\n[inputs]\n{inputs}[gates]\n{gates}\n[[sources]]\nwires = [{wires}]"
    ))
    .unwrap()
}

#[test]
fn a_wide_gate_on_one_source_is_one_minimum_or_maximum() {
    for (count, (kind, function)) in [3, 12]
        .into_iter()
        .cartesian_product([("and", "min"), ("or", "max")])
    {
        let symbols = (0..count).map(|wire| format!("p_{wire}")).collect_vec();
        let circuit = on_one_source(
            &symbols,
            &format!(
                "z = '{kind}({})'",
                (0..count).map(|wire| format!("x{wire}")).join(", ")
            ),
        );
        let branches = reco::derive(&circuit, &Options::default())
            .unwrap()
            .outputs
            .remove(0)
            .branches;
        assert_eq!(
            branches
                .iter()
                .map(|branch| branch.output.to_string())
                .collect_vec(),
            [format!("{function}({})", symbols.join(", "))]
        );
    }
}

#[test]
fn a_sorting_network_on_nine_inputs_gives_their_median() {
    let mut wires = (0..9).map(|wire| format!("x{wire}")).collect_vec();
    let mut gates = Vec::new();
    for (round, low) in
        (0..9).flat_map(|round| (round % 2..8).step_by(2).map(move |low| (round, low)))
    {
        let operands = format!("({}, {})", wires[low], wires[low + 1]);
        for (wire, kind) in [(low, "and"), (low + 1, "or")] {
            wires[wire] = format!("g{round}_{wire}");
            gates.push(format!("{} = '{kind}{operands}'", wires[wire]));
        }
    }
    let pixels = [200, 17, 96, 96, 255, 3, 140, 61, 77].map(|level| format!("{level}/255"));
    let circuit = on_one_source(
        &pixels,
        &format!("z = 'buf({})'\n{}", wires[4], gates.join("\n")),
    );
    assert_eq!(
        values(&circuit, Precision::Exact).output.fraction(),
        Some(ratio(96, 255))
    );
}

fn scc(a: &Rational, b: &Rational, both: &Rational) -> Option<Rational> {
    let covariance = both - a * b;
    let room = if covariance.is_positive() {
        a.min(b) - a * b
    } else {
        a * b - (a + b - ratio(1, 1)).max(ratio(0, 1))
    };
    (!room.is_zero()).then(|| covariance / room)
}

#[test]
fn the_scc_of_any_two_wires_is_that_of_their_enumerated_bits() {
    for seed in 0..80 {
        let design = with_correlator(Design::new(&mut random(seed), 3, 4, 20), seed);
        let ways = design.cycle(design.drawn());
        let [a, b] = [seed as usize % 7, seed as usize / 7 % 7];
        let wanted = scc(
            &chance(&ways, &[a]),
            &chance(&ways, &[b]),
            &chance(&ways, &[a, b]),
        );
        let wires = [a, b].map(|wire| format!("w{wire}"));
        let found = |circuit: &Circuit, precision| {
            reco::scc(
                circuit,
                &Options::default(),
                [&wires[0], &wires[1]],
                precision,
            )
            .unwrap()
            .value
        };
        assert_eq!(
            found(&design.circuit(), Precision::Exact).map(|value| value.fraction().unwrap()),
            wanted,
            "{a} {b} {}",
            design.toml()
        );
        let float = found(&design.circuit(), Precision::Float).map(|value| value.float().unwrap());
        assert_eq!(float.is_some(), wanted.is_some());
        if let Some(wanted) = wanted {
            assert!((float.unwrap() - wanted.to_f64().unwrap()).abs() < 1e-9);
            let (circuit, point) = symbolic(&design, |name| name == "p_0" || name.starts_with('S'));
            assert_eq!(
                point.value(&found(&circuit, Precision::Exact).unwrap()),
                wanted,
                "{a} {b} {}",
                design.toml()
            );
        }
    }
}

#[test]
fn bipolar_inputs_and_results_are_twice_the_probability_less_one() {
    let bipolar = |probability: &Rational| probability * ratio(2, 1) - ratio(1, 1);
    for seed in 0..40 {
        let design = with_correlator(Design::new(&mut random(seed), 3, 3, 20), seed);
        let text = design.toml_with(|name, value| match name.as_str() {
            "p_0" => "x".into(),
            _ if name.starts_with("p_") => bipolar(value).to_string(),
            _ => value.to_string(),
        });
        let mut circuit = Circuit::parse(
            &Circuit::parse(&format!("encoding = 'bipolar'\n{text}"))
                .unwrap()
                .to_toml(),
        )
        .unwrap();
        circuit.set_length("8", Default::default()).unwrap();
        let point = Point::default().with("x", bipolar(&design.inputs[0]));
        let found = values(&circuit, Precision::Exact);
        assert_eq!(
            point.value(&found.output),
            bipolar(&design.value()),
            "{text}"
        );
        assert_eq!(
            point.value(&found.mse.unwrap()),
            design.mse(Some(8)) * ratio(4, 1),
            "{text}"
        );
        let form = reco::derive_compact(&circuit, &Options::default())
            .unwrap()
            .outputs
            .remove(0)
            .closed_form
            .unwrap();
        assert_eq!(
            form.evaluate(form.mse.as_ref().unwrap(), &point.pairs())
                .unwrap(),
            design.mse(Some(8)) * ratio(4, 1),
            "{text}"
        );
        let mut recoded = design.circuit();
        recoded.set_encoding(Encoding::Bipolar).unwrap();
        assert_eq!(
            values(&recoded, Precision::Exact).target.fraction(),
            Some(bipolar(&design.fault_free().value()))
        );
    }
}

#[test]
fn simulated_streams_have_the_enumerated_densities() {
    let inside = (0..60).filter(|seed| {
        let design = with_correlator(Design::new(&mut random(*seed), 5, 4, 10), *seed);
        let (_, estimate) = reco::simulate(&design.circuit(), &Run::new(20_000, *seed))
            .unwrap()
            .outputs
            .remove(0);
        let wanted = design.value().to_f64().unwrap();
        assert!(
            (estimate.value - wanted).abs() <= 1.2 * (estimate.high - estimate.low),
            "{estimate:?} {}",
            design.toml()
        );
        (estimate.low..=estimate.high).contains(&wanted)
    });
    assert!(inside.count() >= 53);
}

#[test]
fn any_symbol_can_be_solved_for() {
    let mut solved = 0;
    for seed in 0..90 {
        let design = Design::new(&mut random(seed), 3, 3, 20);
        let rate = (0..6).find(|wire| {
            design.faults[*wire][0] == design.faults[*wire][1] && !design.faults[*wire][0].is_zero()
        });
        let unknown = rate
            .filter(|_| seed % 3 == 0)
            .map_or("p_0".into(), |wire| format!("e_{wire}"));
        let (circuit, point) = symbolic(&design, |name| name == unknown || name == "p_1");
        let derived = reco::derive_for(&circuit, &Options::default(), &unknown)
            .unwrap()
            .outputs
            .remove(0);
        let form = derived.closed_form.unwrap();
        if form.solution.is_empty() {
            continue;
        }
        // The error at a value of the unknown, unless that leaves a general joint no distribution.
        let error = |value: &Rational| {
            let mut numeric = circuit.clone();
            point
                .clone()
                .with(&unknown, value)
                .0
                .iter()
                .try_for_each(|(name, value)| numeric.set(name, value))
                .ok()?;
            let found = reco::evaluate(&numeric, &Options::default(), Precision::Exact)
                .ok()?
                .remove(0);
            Some(found.output.fraction()? - found.target.fraction()?)
        };
        match form.solution_at(&point.pairs()).unwrap() {
            Some(value) => {
                assert_eq!(
                    error(&value),
                    Some(ratio(0, 1)),
                    "{unknown} {}",
                    design.toml()
                );
                solved += 1;
            }
            None => {
                let errors = (1..20)
                    .filter_map(|step| error(&ratio(step, if unknown == "p_0" { 20 } else { 40 })))
                    .collect_vec();
                assert!(
                    !(errors.iter().any(Signed::is_positive)
                        && errors.iter().any(Signed::is_negative)),
                    "{unknown} {}",
                    design.toml()
                );
            }
        }
    }
    assert!(solved > 15, "{solved}");
}
