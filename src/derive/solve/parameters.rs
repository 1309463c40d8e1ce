//! The least parameters of a circuit at which its unknown can cancel the error.

use super::best::best_values;
use crate::{
    circuit::{Circuit, Search, WireId},
    derive::moments::{Formulas, Programs, assumptions},
    engine::{Compiler, Options, Scenario},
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
    let values = |search: &Search| {
        let [low, high] = search.span;
        (low..=high)
            .map(|value| (search.parameter.clone(), value))
            .collect_vec()
    };
    for parameters in circuit
        .searches
        .iter()
        .map(values)
        .multi_cartesian_product()
    {
        let mut circuit = circuit.without_objective();
        circuit.set_parameters(&parameters)?;
        let scenario = Scenario::corrected(&circuit);
        let programs = Programs::new(&mut Compiler::new(&circuit, options), wire, &scenario)?;
        let region = assumptions(&circuit)?;
        let moments = Formulas::new(&circuit, &programs, &region)?.pieces(&region)?;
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
