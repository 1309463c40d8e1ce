//! The chains behind a circuit's values: whether their start matters, and their states for a drawing.

use super::Writer;
use crate::{
    algebra::{self, Fraction, RationalFunctions},
    circuit::{Circuit, WireId},
    derive::{
        Precision, Programs, Region, explore,
        given::{fractions, is_numeric},
        symbolic::given_fractions,
    },
    engine::{Compiler, Diagram, LongRun, Options, Program, Rounded, Scenario},
    formula::{Expr, Fractions},
    input::{Error, Hint, Result},
};
use itertools::Itertools;
use num_traits::Signed;

/// The chains behind an output. A value that needs none, such as that of delays alone, has nothing here.
///
/// ```
/// use reco::{Circuit, Options, Precision, Start};
///
/// let mut circuit = Circuit::load("q = dff(z); z = or(q, x)")?;
/// circuit.set("p_x", "0")?;
/// let values = reco::evaluate(&circuit, &Options::default(), Precision::Exact)?;
/// assert_eq!(values[0].chains.target.unwrap().start, Start::Matters);
/// assert_eq!(values[0].chains.output.unwrap().start, Start::Irrelevant);
/// # Ok::<(), reco::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Chains {
    /// Without faults and correlators.
    pub target: Option<LongRun>,
    /// With them.
    pub output: Option<LongRun>,
}

/// Over several branches it gives the most that any has.
pub(in crate::derive) fn survey(
    circuit: &Circuit,
    program: &Program,
    precision: Precision,
) -> Result<Option<LongRun>> {
    if !program.has_chain() {
        return Ok(None);
    } else if precision == Precision::Float {
        return program.survey(&Rounded, &fractions(circuit), &mut |value| {
            Ok(!value.is_negative())
        });
    } else if is_numeric(circuit, program) {
        return program.survey(&Fractions, &fractions(circuit), &mut |value| {
            Ok(!value.is_negative())
        });
    }
    algebra::run(|| {
        let region = Region::standing(circuit)?;
        let given = given_fractions(circuit, region.clone());
        let leaves = explore(&region, |path| {
            program.survey(
                &RationalFunctions::default(),
                &given,
                &mut |value: &Fraction| Ok(path.decide(&value.sign_poly())),
            )
        })?;
        Ok(leaves
            .into_iter()
            .filter_map(|leaf| leaf.value)
            .reduce(|a, b| LongRun {
                states: a.states.max(b.states),
                closed_classes: a.closed_classes.max(b.closed_classes),
                is_random: a.is_random || b.is_random,
                start: a.start.max(b.start),
            }))
    })
}

pub(in crate::derive) fn chains(
    circuit: &Circuit,
    programs: &Programs,
    precision: Precision,
) -> Result<Chains> {
    Ok(Chains {
        target: survey(circuit, &programs.target, precision)?,
        output: survey(circuit, &programs.output, precision)?,
    })
}

/// The reachable states of all the memories behind `wire`, and the transitions with that wire's bit.
pub(crate) fn state_diagram(
    circuit: &Circuit,
    options: &Options,
    wire: WireId,
) -> Result<Diagram<Expr>> {
    let no_states = || {
        Error::input(
            "this output has no register or state behind it, so there are no states to draw",
        )
    };
    circuit
        .cone(&[wire])
        .iter()
        .find(|wire| circuit.is_memory(**wire))
        .ok_or_else(no_states)?;
    let program =
        Compiler::for_outputs(circuit, options)?.states(wire, &Scenario::corrected(circuit))?;
    let found = if is_numeric(circuit, &program) {
        let found = program.diagram(&Fractions, &fractions(circuit), &mut |value| {
            Ok(!value.is_negative())
        })?;
        found.map(|diagram| diagram.map(|value| value.clone().into()))
    } else {
        algebra::run(|| {
            let region = Region::standing(circuit)?;
            let writer = Writer::new(circuit, None);
            let given = given_fractions(circuit, region.clone());
            let leaves = explore(&region, |path| {
                let found = program.diagram(
                    &RationalFunctions::default(),
                    &given,
                    &mut |value: &Fraction| Ok(path.decide(&value.sign_poly())),
                )?;
                Ok(found.map(|diagram| {
                    diagram.map(|value| {
                        value
                            .as_poly()
                            .map_or_else(|| writer.exactly(value), |poly| poly.readable())
                    })
                }))
            })?;
            leaves
                .into_iter()
                .map(|leaf| leaf.value)
                .all_equal_value()
                .map_err(|_| {
                    Error::input(
                        "the transitions have other formulas on each branch of a pair or a source",
                    )
                    .help("give its inputs and its SCC numbers")
                    .hint(Hint::Values)
                })
        })?
    };
    found
        .filter(|diagram| !diagram.memories.is_empty())
        .ok_or_else(no_states)
}
