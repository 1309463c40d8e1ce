//! The exact values that cost little, to stand beside a simulation.

use super::{
    evaluate::{OutputValue, evaluate},
    value::Precision,
};
use crate::{
    circuit::Circuit,
    derive::moments::{Programs, floats},
    engine::{Compiler, Options, Program, Scenario, State},
    formula::Floats,
};
use itertools::Itertools;

/// An output's probabilities as floats.
#[derive(Clone, Copy)]
pub(crate) struct Probabilities {
    pub target: f64,
    pub output: f64,
}

/// The exact values that cost no more than a few milliseconds each.
pub(crate) struct Affordable {
    pub outputs: Vec<Option<Probabilities>>,
    pub reliability: Option<f64>,
}

pub(crate) fn affordable(circuit: &Circuit) -> Affordable {
    const PRODUCTS: f64 = 2e6;
    // Even finding out the cost takes time, so it is tried for only so many wires, and not past a few failures.
    const WIRES: usize = 20_000;
    const FAILURES: usize = 2;
    let options = Options::hasty();
    let scenario = Scenario::corrected(circuit);
    let mut compiler = Compiler::new(circuit, &options);
    let value = |program: Program| {
        let number = || program.number(&Floats, &floats(circuit), &mut State::default());
        (program.cost() <= PRODUCTS).then(number)?.ok()
    };
    let mut outputs = vec![None; circuit.outputs.len()];
    let mut wires = 0;
    let mut failures = 0;
    let numbered = circuit.outputs.iter().enumerate();
    for (index, wire) in numbered.sorted_by_key(|(_, wire)| **wire) {
        wires += circuit.cone(&[*wire]).len();
        if wires > WIRES || failures == FAILURES {
            break;
        }
        outputs[index] = value(compiler.value(*wire, &scenario)).and_then(|output| {
            Some(Probabilities {
                output,
                target: value(compiler.target(*wire))?,
            })
        });
        failures += usize::from(outputs[index].is_none());
    }
    let small = outputs.iter().all(Option::is_some) && circuit.wires.len() <= WIRES / 20;
    Affordable {
        reliability: small
            .then(|| value(compiler.reliability(&circuit.outputs, &scenario).ok()?))
            .flatten(),
        outputs,
    }
}

/// The outputs' statistics in floats, if they cost little.
pub(crate) fn affordable_statistics(circuit: &Circuit) -> Option<Vec<OutputValue>> {
    const WIRES: usize = 2_000;
    // A mean is worked out in polynomials, and so costs far more.
    let products = if circuit.objective.averages.is_empty() {
        2e7
    } else {
        2e3
    };
    let options = Options::hasty();
    let scenario = Scenario::corrected(circuit);
    let mut compiler = (circuit.wires.len() <= WIRES).then(|| Compiler::new(circuit, &options))?;
    let mut cost = 0.0;
    for wire in &circuit.outputs {
        let programs = Programs::new(&mut compiler, *wire, &scenario).ok()?;
        cost += programs.all().map(Program::cost).sum::<f64>();
    }
    (cost <= products).then(|| evaluate(circuit, &options, Precision::Float).ok())?
}
