//! Output probabilities and reliability, in every ring, against enumeration.

use crate::circuits::{PARTS, Sketch, random, ratio};
use num_traits::ToPrimitive;
use reco::{Circuit, ErrorKind, Model, Options, Precision, Rational, Value};

fn values(circuit: &Circuit, model: Model, precision: Precision) -> Vec<(Value, Value)> {
    reco::evaluate(circuit, &model.into(), precision)
        .unwrap()
        .into_iter()
        .map(|output| (output.target, output.output))
        .collect()
}

#[test]
fn fractions_and_floats_equal_enumeration() {
    for seed in 0..150 {
        let random = &mut random(seed);
        let mut sketch = Sketch::new(random, 2 + seed as usize % 4, 3 + seed as usize % 6, 5);
        sketch.add_correlators(random, seed as usize % 3);
        sketch.outputs.extend([sketch.outputs[0] - 1, 0]);
        let circuit = sketch.circuit();
        let outputs = sketch.outputs::<Rational>(&[]);
        let targets = sketch.fault_free().outputs::<Rational>(&[]);
        let exact = values(&circuit, Model::Exact, Precision::Exact);
        let floats = values(&circuit, Model::Exact, Precision::Float);
        for (exact, float, target, output) in itertools::izip!(exact, floats, targets, outputs) {
            assert!(
                (float.1.float().unwrap() - output.to_f64().unwrap()).abs() < 1e-12,
                "seed {seed}"
            );
            assert_eq!(
                (exact.0.fraction(), exact.1.fraction()),
                (Some(target), Some(output)),
                "seed {seed}"
            );
        }
        let independent = values(&circuit, Model::Independent, Precision::Exact).remove(0);
        assert_eq!(
            independent.0.fraction(),
            Some(sketch.fault_free().independent_output()),
            "seed {seed}"
        );
        assert_eq!(
            independent.1.fraction(),
            Some(sketch.independent_output()),
            "seed {seed}"
        );
    }
}

/// These circuits are large enough to go through residues and interpolation.
#[test]
fn polynomials_of_wide_circuits_equal_enumeration() {
    for seed in 0..8 {
        let mut sketch = Sketch::new(&mut random(seed), 5, 22, 6);
        sketch
            .gates
            .iter_mut()
            .enumerate()
            .for_each(|(index, gate)| gate.flip = if index % 4 == 1 { 7 } else { 0 });
        let symbolic = |name: String, parts| match name.as_str() {
            "p_4" => "1 - 3*x^2".to_owned(),
            _ if name.starts_with('e') => "p_e".to_owned(),
            _ => format!("{parts}/{PARTS}"),
        };
        let circuit = Circuit::parse(&sketch.toml_with(symbolic)).unwrap();
        sketch.inputs[4] = PARTS / 4;
        let output = values(&circuit, Model::Exact, Precision::Exact).remove(0).1;
        let wanted = sketch.outputs::<Rational>(&[]).remove(0);
        assert_eq!(
            output
                .formula()
                .unwrap()
                .evaluate(&[("p_e", "7/40"), ("x", "1/2")])
                .unwrap(),
            wanted,
            "seed {seed}"
        );
        assert_eq!(
            values(&sketch.circuit(), Model::Exact, Precision::Exact)[0]
                .1
                .fraction(),
            Some(wanted),
            "seed {seed}"
        );
    }
}

#[test]
fn reliability_equals_enumeration() {
    for seed in 0..60 {
        let random = &mut random(seed);
        let mut sketch = Sketch::new(random, 3, 3 + seed as usize % 4, 4);
        sketch.add_correlators(random, 0);
        sketch.outputs.push(sketch.outputs[0] - 1);
        let result =
            reco::reliability(&sketch.circuit(), &Options::default(), Precision::Exact).unwrap();
        assert_eq!(
            result.joint.fraction(),
            Some(sketch.reliability()),
            "seed {seed}"
        );
        sketch.outputs.remove(0);
        assert_eq!(
            result.outputs[1].1.fraction(),
            Some(sketch.reliability()),
            "seed {seed}"
        );
    }
}

#[test]
fn one_gate_has_reliability_one_less_its_rate_at_any_scc() {
    for name in ["and", "or_scc", "xor", "mux_add"] {
        let result = reco::reliability(
            &Circuit::load(name).unwrap(),
            &Options::default(),
            Precision::Exact,
        )
        .unwrap();
        assert_eq!(result.joint.formula().unwrap().to_string(), "1 - p_e");
    }
}

#[test]
fn an_order_keeps_just_the_low_powers() {
    let mut circuit = Circuit::parse(
        "outputs = 'c'\ninputs.a = 0\ngates = { b = 'buf(a)', c = 'buf(b)' }\nfaults.'*' = 'p_e'",
    )
    .unwrap();
    let output = |circuit: &Circuit, precision| {
        values(circuit, Model::Exact, precision)[0]
            .1
            .formula()
            .unwrap()
            .to_string()
    };
    assert_eq!(output(&circuit, Precision::Exact), "2*p_e - 2*p_e^2");
    assert_eq!(output(&circuit, Precision::Order(1)), "2*p_e");
    circuit.set("p_e", "0.1").unwrap();
    assert!(reco::evaluate(&circuit, &Options::default(), Precision::Order(1)).is_err());
}

#[test]
fn a_chain_of_100_000_gates_needs_no_deep_stack() {
    let gates: String = (1..=100_000)
        .rev()
        .map(|wire| {
            format!(
                "w{wire} = {}(w{}, x)\n",
                ["NAND", "XOR"][wire % 2],
                wire - 1
            )
        })
        .collect();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("chain.bench"),
        format!("INPUT(w0)\nINPUT(x)\nOUTPUT(w100000)\n{gates}"),
    )
    .unwrap();
    let mut circuit = Circuit::load(folder.path().join("chain.bench")).unwrap();
    assert_eq!(
        reco::evaluate(&circuit, &Options::default(), Precision::Exact)
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
    circuit.set("p_e", "0.1").unwrap();
    // With x = 0 the last NAND gives 1. With x = 1 every gate inverts, and the noise leaves 1/2.
    assert!(
        (values(&circuit, Model::Exact, Precision::Float)[0]
            .1
            .float()
            .unwrap()
            - (0.9 + 0.5) / 2.0)
            .abs()
            < 1e-12
    );
}

#[test]
fn work_over_the_memory_limit_is_refused_with_its_width() {
    let mut options = Options::default();
    options.max_memory = 64;
    let error = reco::evaluate(
        &Sketch::new(&mut random(1), 8, 60, 4).circuit(),
        &options,
        Precision::Float,
    )
    .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(
        error.to_string().contains("needs a width of")
            && error.to_string().contains("by simulation"),
        "{error}"
    );
}

#[test]
fn a_written_circuit_reads_back_the_same() {
    for seed in 0..30 {
        let random = &mut random(seed);
        let mut sketch = Sketch::new(random, 4, 6, 4);
        sketch.add_correlators(random, 1);
        let again = Circuit::parse(&sketch.circuit().to_toml()).unwrap();
        assert_eq!(
            values(&again, Model::Exact, Precision::Exact)[0]
                .1
                .fraction(),
            sketch.outputs::<Rational>(&[]).pop()
        );
    }
}

#[test]
fn many_threads_can_derive_at_once() {
    let derive = |rate: i64| {
        let mut circuit = Circuit::load("and").unwrap();
        [
            ("p_x", "0.3"),
            ("p_y", "0.6"),
            ("p_e", &format!("{rate}/100")),
        ]
        .iter()
        .for_each(|(name, value)| circuit.set(name, value).unwrap());
        let best = reco::derive(&circuit, &Options::default())
            .unwrap()
            .outputs
            .remove(0)
            .best
            .unwrap();
        assert_eq!(best.scc[0].1.value, ratio(-32 * rate, 9 * (100 - 2 * rate)));
    };
    std::thread::scope(|scope| (1..=8).for_each(|rate| drop(scope.spawn(move || derive(rate)))));
}

/// Each level passes on (1 - 2 p_e) of its value's distance from 1/2, and the selects weight the inputs.
#[test]
fn a_faulty_mux_tree_with_shared_selects_has_the_polynomial_of_a_weighted_mean() {
    let levels = 8;
    let leaves = 1usize << levels;
    let mut text = "outputs = ['w1']\n[inputs]\n".to_owned();
    for level in 0..levels {
        text += &format!("s{level} = '1/{}'\n", level + 2);
    }
    for k in 0..leaves {
        text += &format!("w{} = 'p_{k}'\n", leaves + k);
    }
    text += "[gates]\n";
    for k in 1..leaves {
        text += &format!("w{k} = 'mux(s{}, w{}, w{})'\n", k.ilog2(), 2 * k, 2 * k + 1);
    }
    text += "[faults]\n";
    for k in 1..leaves {
        text += &format!("w{k} = 'p_e'\n");
    }
    let circuit = Circuit::parse(&text).unwrap();
    let output = values(&circuit, Model::Exact, Precision::Exact).remove(0).1;

    let mut wires = vec![ratio(0, 1); 2 * leaves];
    let mut point = vec![("p_e".to_owned(), "1/7".to_owned())];
    for k in 0..leaves {
        wires[leaves + k] = ratio((k * k % 101) as i64, 101);
        point.push((format!("p_{k}"), wires[leaves + k].to_string()));
    }
    for k in (1..leaves).rev() {
        let select = ratio(1, k.ilog2() as i64 + 2);
        let clean = &wires[2 * k] + select * (&wires[2 * k + 1] - &wires[2 * k]);
        wires[k] = ratio(1, 7) + ratio(5, 7) * clean;
    }
    let point: Vec<_> = point.iter().map(|(a, b)| (&**a, &**b)).collect();
    assert_eq!(
        output.formula().unwrap().evaluate(&point).unwrap(),
        wires[1]
    );
}
