//! What a program outside the crate can reach: every command, and the parts of each result.

use crate::load;
use itertools::Itertools;
use reco::{
    Bits, Circuit, CircuitBuilder, DetectorDesign, GateKind, HardwareBlock, Measure, Options,
    Precision, Relation, Run, Tree,
    commands::{self, Export, Form, Format, Presentation},
};

#[test]
fn a_built_circuit_is_the_one_that_its_file_gives() {
    let inputs = CircuitBuilder::new("c")
        .input("x", "0.3")
        .input("y", "0.6")
        .pair(["x", "y"], "1");
    let builder = inputs
        .register("late", "z", true)
        .gate("z", GateKind::And, &["x", "y"])
        .output("late");
    let mut circuit = builder.build().unwrap();
    circuit.set_fault(Some("z"), "0.1:0").unwrap();
    let output = reco::evaluate(&circuit, &Options::default(), Precision::Exact)
        .unwrap()
        .remove(0)
        .output;
    assert_eq!(output.fraction().unwrap().to_string(), "37/100");
    assert_eq!(
        Circuit::parse(&circuit.to_toml()).unwrap().to_toml(),
        circuit.to_toml()
    );
    let gate = circuit.outputs().next().unwrap().operands().next().unwrap();
    assert_eq!((gate.name(), gate.kind()), ("z", Some(GateKind::And)));
    assert_eq!(
        gate.operands()
            .map(|wire| wire.input().unwrap().to_string())
            .collect_vec(),
        ["3/10", "3/5"]
    );
    assert_eq!(
        gate.fault().unwrap().map(ToString::to_string),
        ["1/10", "0"]
    );
    for broken in [
        builder.clone().input("x", "0.4"),
        builder.clone().gate("w", GateKind::Not, &["nothing"]),
        builder.input("w", "2"),
    ] {
        assert!(broken.build().is_err());
    }
}

#[test]
fn conditions_formulas_judgements_and_errors_can_be_read() {
    let derived = reco::derive(&Circuit::load("and").unwrap(), &Options::default()).unwrap();
    let branch = &derived.outputs[0].branches[0];
    let valid = &branch.valid_when[0];
    assert_eq!(
        (valid.left().to_string().as_str(), valid.relation()),
        ("p_e", Relation::AtMost)
    );
    assert!(matches!(valid.right().tree(), Tree::Product([_, _])));
    let point = [("p_x", 0.3), ("p_y", 0.6), ("p_e", 0.15)];
    assert!((branch.solution.as_ref().unwrap().float(&point).unwrap() + 16.0 / 21.0).abs() < 1e-15);

    let folder = tempfile::tempdir().unwrap();
    let claim = |latex| {
        format!(
            "[[claim]]\nid = '{latex}'\nderivation = 'and'\nquantity = 'target'\nlatex = '{latex}'\n"
        )
    };
    std::fs::write(
        folder.path().join("c.toml"),
        [claim("p_x"), claim("p_x +")].concat(),
    )
    .unwrap();
    let [wrong, unread] = &reco::check(folder.path().join("c.toml")).unwrap()[..] else {
        panic!()
    };
    let found = wrong.counterexample().unwrap();
    let at = |name: &str| {
        found
            .at
            .iter()
            .find(|(symbol, _)| symbol.name() == name)
            .unwrap()
            .1
            .clone()
    };
    assert_eq!(
        [found.printed.value(), found.derived.value()],
        [Some(at("p_x")), Some(at("p_x") * at("p_y"))]
    );
    assert!(wrong.reason().is_none() && unread.reason().is_some() && unread.location().line == 10);

    let error = Circuit::parse("outputs = 'z'\ninputs.x = 0.5\ngates.z = 'nto(x)'").unwrap_err();
    let place = error.location().unwrap();
    assert_eq!(
        (place.line, place.column, error.advice()),
        (3, 12, Some("did you mean `not`?"))
    );
}

#[test]
fn the_numeric_commands_have_values() {
    let circuit = load("and", &[("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15")]);
    let plain = Circuit::parse(&circuit.to_toml().replace("inject", "# inject")).unwrap();
    let ranked = reco::sensitivity(
        &plain,
        &Options::default(),
        Measure::Error,
        Precision::Exact,
    )
    .unwrap();
    assert_eq!(
        ranked[0].gates[0].1.fraction().unwrap().to_string(),
        "16/25"
    );
    assert_eq!(
        reco::circuit_matrix(&plain).unwrap().rows[3][1].to_string(),
        "17/20"
    );
    let observed = reco::simulate_faults(&plain, &Run::new(20_000, 0)).unwrap();
    assert!(
        (observed.rate(observed.flips[0].1).value - 0.15).abs() < 0.01
            && observed.flips[0].0 == "z"
    );
    let streams: [Bits; 2] = ["10101010", "01010101"].map(|bits| bits.parse().unwrap());
    let synchronized = HardwareBlock::Synchronizer
        .run(&streams, 1, 0.0, 0)
        .unwrap();
    assert_eq!(
        synchronized[0]
            .scc(&synchronized[1])
            .unwrap()
            .unwrap()
            .to_string(),
        "1"
    );
    assert!(HardwareBlock::Shuffle.run(&streams, 1, 0.0, 0).is_err());
    let detection =
        reco::detect(&circuit, DetectorDesign::default(), &Run::new(1 << 15, 0)).unwrap();
    let steered = detection.closed_loop.unwrap();
    assert!(
        !detection.reading.quiet
            && steered.exact[steered.trace.settled] < detection.exact_mse / 5.0
    );
}

#[test]
fn every_export_is_a_call() {
    let circuit = Circuit::load("and").unwrap();
    for (form, wanted) in [
        (Form::Document, r"\begin{document}"),
        (Form::Macros, r"\recoSolution"),
        (Form::Python, "def "),
        (Form::Matlab, "function "),
    ] {
        assert!(
            commands::export(&circuit, &Options::default(), &Export::new(form))
                .unwrap()
                .contains(wanted)
        );
    }
    let gate = Circuit::load("nand(x, y)").unwrap();
    assert!(
        commands::export(&gate, &Options::default(), &Export::new(Form::Verilog))
            .unwrap()
            .contains("endmodule")
    );
    let renamed = Presentation::default().name("p_e", r"\epsilon");
    assert!(
        !commands::derive(&circuit, &Options::default(), &renamed, Format::Latex)
            .unwrap()
            .contains("p_e")
    );
    assert!(
        commands::paper(&["eq28"])
            .unwrap()
            .export(&Export::new(Form::Document))
            .unwrap()
            .contains(r"\boxed")
    );
}

/// The first call of a process is tried by `tests/outside`.
#[test]
fn calls_from_the_callers_own_pool_take_turns() {
    use rayon::prelude::*;
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .unwrap();
    let square = |term: u32| {
        reco::expand(
            &format!("({term} + p)^2 - p^2 - 2*{term}*p")
                .parse()
                .unwrap(),
        )
        .unwrap()
        .to_string()
    };
    let found: Vec<String> = pool.install(|| (0..16).into_par_iter().map(square).collect());
    assert_eq!(
        found,
        (0..16).map(|term| (term * term).to_string()).collect_vec()
    );
}
