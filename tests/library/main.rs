//! The library against enumeration. This binary holds Symbolica's lock, so it never starts `reco`.

mod averages;
#[path = "../support/chains.rs"]
mod chains;
#[path = "../support/circuits.rs"]
mod circuits;
mod clocked;
mod closed_forms;
#[path = "../support/designs.rs"]
mod designs;
mod diagrams;
mod engine;
#[path = "../support/enumeration.rs"]
mod enumeration;
mod families;
mod formulas;
#[path = "../support/fuzz.rs"]
mod fuzz;
mod interface;
mod joints;
mod lengths;
#[path = "../support/manuscripts.rs"]
#[expect(dead_code, reason = "`tests/external` uses the rest")]
mod manuscripts;
mod matrices;
mod one_formula;
mod planning;
mod readers;
mod reading;
mod simulation;
mod spellings;

/// A proptest configuration that tries the same cases on every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed: seed,
        failure_persistence: None,
        ..Default::default()
    }
}

/// A circuit with numbers for some of its symbols.
fn load(name: &str, values: &[(&str, &str)]) -> reco::Circuit {
    let mut circuit = reco::Circuit::load(name).unwrap();
    values
        .iter()
        .for_each(|(symbol, value)| circuit.set(symbol, value).unwrap());
    circuit
}

/// The first output's values.
fn values(circuit: &reco::Circuit, precision: reco::Precision) -> reco::OutputValue {
    reco::evaluate(circuit, &reco::Options::default(), precision)
        .unwrap()
        .remove(0)
}
