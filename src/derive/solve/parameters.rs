//! The least parameters of a circuit at which its unknown can cancel the error.

use super::best::best_values;
use crate::{
    circuit::{Circuit, WireId},
    derive::moments::{MomentFormulas, Programs, assumptions},
    engine::Options,
    formula::Symbol,
    input::Result,
    piecewise::Real,
};
use itertools::Itertools;
use num_traits::Zero;

/// What a search through a circuit's parameters found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Least {
    /// The first values, in the order in which the circuit lists them, at which the unknown can cancel the error.
    /// It is empty if there are none.
    pub parameters: Vec<(Symbol, i64)>,
    /// The unknown's value there.
    pub value: Option<Real>,
}

pub(in crate::derive) fn least_parameters(
    circuit: &Circuit,
    options: &Options,
    wire: WireId,
    unknown: &Symbol,
) -> Result<Least> {
    let ranges = circuit.searches.iter().map(|search| {
        let [low, high] = search.span;
        (low..=high).map(|value| (search.parameter.clone(), value))
    });
    for parameters in ranges.multi_cartesian_product() {
        let mut circuit = circuit.without_objective();
        circuit.set_parameters(&parameters)?;
        let programs = Programs::corrected(&circuit, options, wire)?;
        let region = assumptions(&circuit)?;
        let moments = MomentFormulas::new(&circuit, &programs, &region)?.pieces(&region)?;
        let best = best_values(&circuit, &programs, &moments, std::slice::from_ref(unknown))?;
        if let Some(mut best) = best.filter(|best| best.mse.value.is_zero()) {
            let value = best.scc.pop().map(|(_, value)| value);
            return Ok(Least { parameters, value });
        }
    }
    Ok(Least {
        parameters: Vec::new(),
        value: None,
    })
}
