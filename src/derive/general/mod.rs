//! Values and derivations with a parameter kept as a symbol.

mod gathering;

use super::{Derivation, OutputValue, WireScc, closed::ClosedForm, named_unknown};
use crate::{
    circuit::{Circuit, Sizes},
    engine::Options,
    input::Result,
};
use gathering::Gathering;
use itertools::Itertools;

/// A result for every size of a circuit. Its formulas have the parameter as a symbol.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct General<T> {
    /// The sizes for which it has been proved.
    pub sizes: Sizes,
    /// The formulas. Where a size's remainder or a removable singularity matters, that is among a piece's conditions.
    pub result: T,
    /// The circuit as a report on the result has it.
    pub(crate) circuit: Circuit,
}

/// Like [`evaluate`](crate::evaluate), for every value of a parameter.
///
/// ```
/// let mut circuit = reco::Circuit::load("stanh")?;
/// circuit.set("p_e", "0")?;
/// let general = reco::evaluate_general(&circuit, &reco::Options::default(), "N")?;
/// let formula = general.result[0].output.formula().unwrap();
/// assert_eq!(formula.evaluate(&[("p_x", "2/3"), ("N", "20")])?.to_string(), "1024/1025");
/// assert!(general.sizes.contains(20) && !general.sizes.contains(21));
/// # Ok::<(), reco::Error>(())
/// ```
pub fn evaluate_general(
    circuit: &Circuit,
    options: &Options,
    parameter: &str,
) -> Result<General<Vec<OutputValue>>> {
    let general = evaluate_with_scc(circuit, options, parameter, &[])?;
    Ok(General {
        sizes: general.sizes,
        result: general.result.0,
        circuit: general.circuit,
    })
}

/// The same, with the SCC of each of `pairs` of wires.
pub(crate) fn evaluate_with_scc(
    circuit: &Circuit,
    options: &Options,
    parameter: &str,
    pairs: &[[&str; 2]],
) -> Result<General<(Vec<OutputValue>, Vec<WireScc>)>> {
    let (sizes, circuit, (mut outputs, scc)) =
        Gathering::run(circuit, options, parameter, |gathering| {
            let outputs: Vec<_> = (0..circuit.outputs.len())
                .map(|output| gathering.output(output))
                .try_collect()?;
            let scc = pairs.iter().map(|wires| gathering.scc(*wires));
            Ok((outputs, scc.try_collect()?))
        })?;
    for (output, wire) in outputs.iter_mut().zip(&circuit.outputs) {
        output.name = circuit.name(*wire).to_owned();
    }
    Ok(General {
        sizes,
        result: (outputs, scc),
        circuit,
    })
}

/// Like [`derive()`](crate::derive()), for every value of a parameter. `unknown` is the symbol to solve for, if that is not the first SCC.
pub fn derive_general(
    circuit: &Circuit,
    options: &Options,
    parameter: &str,
    unknown: Option<&str>,
) -> Result<General<Derivation>> {
    let chosen = unknown
        .map(|name| named_unknown(circuit, name))
        .transpose()?;
    let (sizes, circuit, (mut outputs, is_complete)) =
        Gathering::run(circuit, options, parameter, |gathering| {
            let outputs: Vec<_> = (0..circuit.outputs.len())
                .map(|output| gathering.derivation(output, chosen.as_ref()))
                .try_collect()?;
            Ok((outputs, gathering.is_complete.take()))
        })?;
    for (output, wire) in outputs.iter_mut().zip(&circuit.outputs) {
        output.name = circuit.name(*wire).to_owned();
        output.closed_form =
            is_complete.then(|| ClosedForm::of_branches(&circuit, *wire, output.solved()));
    }
    Ok(General {
        sizes,
        result: Derivation { outputs },
        circuit,
    })
}
