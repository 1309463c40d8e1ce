//! How fast an output's error grows with each gate's flip rate. Reverse-mode differentiation gives all the derivatives in
//! one pass forwards and one back. Behind a loop, one chain is solved for each gate.

use super::value::{Precision, Value};
use crate::{
    circuit::{Circuit, Direction, WireId},
    derive::moments::{chain_derivatives, floats, fractions},
    engine::{Compiler, Faults, Numeric, Options, Origin, Program, Scenario, State},
    formula::{Expr, Floats, Fractions},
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
        Precision::Float => {
            let given = floats(circuit);
            in_domain(circuit, options, measure, &Floats, &given, Value::Float)
        }
        Precision::Exact => {
            let (given, wrap) = (fractions(circuit), |value| Value::plain(Expr::from(value)));
            in_domain(circuit, options, measure, &Fractions, &given, wrap)
        }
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
        let (program, has_target) = match measure {
            Measure::Unreliability => (compiler.reliability(&[wire], &scenario)?, false),
            _ => (compiler.value(wire, &scenario), true),
        };
        let program = program.within_reach()?;
        programs.push((wire, program, has_target.then(|| compiler.target(wire))));
    }
    Program::admit(programs.iter().map(|(_, program, _)| program))?;
    let mut outputs = Vec::new();
    for (wire, program, target) in &programs {
        let mut state = State::default();
        let value = program.number(domain, given, &mut state)?;
        let reference = match target {
            Some(target) => target.number(domain, given, &mut State::default())?,
            None => domain.integer(1),
        };
        let gap = domain.sub(&value, &reference);
        // The measure, and its derivative in the value unless that is 1.
        let (error, scale) = match measure {
            Measure::Error => (gap, None),
            Measure::Mse => (domain.mul(&gap, &gap), Some(domain.add(&gap, &gap))),
            Measure::Unreliability => (
                domain.sub(&domain.integer(0), &gap),
                Some(domain.integer(-1)),
            ),
        };
        let mut slopes: Vec<_> = match program.has_chain() {
            true => chain_derivatives(circuit, program)?
                .into_iter()
                .map(|(wire, direction, slope)| (wire, direction, domain.number(&slope)))
                .collect(),
            false => program.flip_derivatives(domain, &state)?,
        };
        if let Some(scale) = scale {
            for (.., slope) in &mut slopes {
                *slope = domain.mul(&scale, slope);
            }
        }
        let gates = ranked(circuit, domain, slopes).map(|(name, slope)| (name, wrap(slope)));
        outputs.push(Sensitivity {
            output: circuit.name(*wire).to_owned(),
            error: wrap(error),
            gates: gates.collect(),
        });
    }
    Ok(outputs)
}

/// The derivatives with the names of their rates, the largest in size first.
fn ranked<D: Numeric>(
    circuit: &Circuit,
    domain: &D,
    slopes: Vec<(WireId, Direction, D::Value)>,
) -> impl Iterator<Item = (String, D::Value)> {
    let zero = domain.integer(0);
    let sized = slopes
        .into_iter()
        .map(|(wire, direction, slope)| match slope < zero {
            true => (domain.sub(&zero, &slope), (wire, direction), slope),
            false => (slope.clone(), (wire, direction), slope),
        });
    let ranked = sized.sorted_by(|a, b| {
        let by_size = b.0.partial_cmp(&a.0).unwrap_or(Ordering::Equal);
        by_size.then(a.1.cmp(&b.1))
    });
    ranked.map(|(_, (wire, direction), slope)| {
        let suffix = match direction {
            Direction::Either => "",
            Direction::Rise => " (rise)",
            Direction::Fall => " (fall)",
        };
        (format!("{}{suffix}", circuit.name(wire)), slope)
    })
}
