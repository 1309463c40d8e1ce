//! How fast an output's error grows with each gate's flip rate: one pass forwards and one back, or behind a loop
//! one chain for each gate.

use super::value::{Precision, Value};
use crate::{
    circuit::{Circuit, Direction},
    derive::moments::{chain_derivatives, floats, fractions},
    engine::{Compiler, Faults, Numeric, Options, Origin, Program, Scenario, State},
    formula::{Floats, Fractions},
    input::{Error, Result},
};
use itertools::Itertools;
use std::cmp::Ordering;

/// The error whose derivatives are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Measure {
    /// output - target
    Error,
    /// (output - target)^2
    Mse,
    /// The probability that an output bit is wrong: 1 - reliability
    Unreliability,
}

/// How one output's error depends on each gate's own flip rate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The output wire.
    pub output: String,
    /// The measure itself.
    pub error: Value,
    /// The gates, registers and faulty inputs that reach the output, the largest derivative by size first. A one-sided fault has two.
    pub gates: Vec<(String, Value)>,
}

/// The derivative of each output's error in every gate's flip rate, as a fraction or a float. A rate without a value
/// is taken as 0.
pub fn sensitivity(
    circuit: &Circuit,
    options: &Options,
    measure: Measure,
    precision: Precision,
) -> Result<Vec<Sensitivity>> {
    let circuit = &circuit.clone().with_open_rates_at_zero()?;
    match precision {
        Precision::Order(_) => Err(Error::input("a derivative is a number, so it has no order")),
        Precision::Float => in_domain(
            circuit,
            options,
            measure,
            &Floats,
            &floats(circuit),
            Value::Float,
        ),
        Precision::Exact => in_domain(
            circuit,
            options,
            measure,
            &Fractions,
            &fractions(circuit),
            |value| Value::plain(value.into()),
        ),
    }
}

fn in_domain<D: Numeric>(
    circuit: &Circuit,
    options: &Options,
    measure: Measure,
    domain: &D,
    given: &dyn Fn(Origin) -> Result<D::Value>,
    wrap: fn(D::Value) -> Value,
) -> Result<Vec<Sensitivity>> {
    let mut compiler = Compiler::for_outputs(circuit, options)?;
    let scenario = Scenario {
        faults: Faults::Everywhere,
        ..Scenario::corrected(circuit)
    };
    let mut programs = Vec::new();
    for &wire in &circuit.outputs {
        programs.push(match measure {
            Measure::Unreliability => (
                wire,
                compiler.reliability(&[wire], &scenario)?.within_reach()?,
                None,
            ),
            _ => (
                wire,
                compiler.value(wire, &scenario).within_reach()?,
                Some(compiler.target(wire)),
            ),
        });
    }
    Program::admit(programs.iter().map(|(_, program, _)| program))?;
    let zero = domain.integer(0);
    let one = domain.integer(1);
    let size = |value: &D::Value| {
        if *value < zero {
            domain.sub(&zero, value)
        } else {
            value.clone()
        }
    };
    let name = |(wire, direction)| match direction {
        Direction::Either => circuit.name(wire).to_owned(),
        Direction::Rise => format!("{} (rise)", circuit.name(wire)),
        Direction::Fall => format!("{} (fall)", circuit.name(wire)),
    };
    let rank = |(wire, program, target): &(_, Program, Option<Program>)| {
        let mut state = State::default();
        let value = program.number(domain, given, &mut state)?;
        let reference = target.as_ref().map_or(Ok(one.clone()), |target| {
            target.number(domain, given, &mut State::default())
        })?;
        let gap = domain.sub(&value, &reference);
        let (error, scale) = match measure {
            Measure::Error => (gap, None),
            Measure::Mse => (domain.mul(&gap, &gap), Some(domain.add(&gap, &gap))),
            Measure::Unreliability => (domain.sub(&zero, &gap), Some(domain.integer(-1))),
        };
        let scaled = |slope: D::Value| {
            scale
                .as_ref()
                .map_or_else(|| slope.clone(), |scale| domain.mul(scale, &slope))
        };
        let slopes = match program.has_chain() {
            true => chain_derivatives(circuit, program)?
                .into_iter()
                .map(|(wire, direction, slope)| (wire, direction, domain.number(&slope)))
                .collect(),
            false => program.flip_derivatives(domain, &state)?,
        };
        let slopes = slopes
            .into_iter()
            .map(|(wire, direction, slope)| ((wire, direction), scaled(slope)))
            .map(|(gate, slope)| (size(&slope), gate, slope));
        let ranked = slopes.sorted_by(|a, b| {
            b.0.partial_cmp(&a.0)
                .unwrap_or(Ordering::Equal)
                .then(a.1.cmp(&b.1))
        });
        let gates = ranked
            .map(|(_, gate, slope)| (name(gate), wrap(slope)))
            .collect();
        Ok(Sensitivity {
            output: circuit.name(*wire).to_owned(),
            error: wrap(error),
            gates,
        })
    };
    programs.iter().map(rank).collect()
}
