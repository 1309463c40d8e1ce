//! From a circuit to its formulas, in the paper's own sequence: `moments` gives the target, the output and the
//! variance, `solve` the MSE's minimum on each branch, and `closed` one formula for all branches.

mod assume;
mod closed;
mod general;
mod halving;
mod moments;
mod output;
mod problem;
mod queries;
mod series;
mod shared;
mod solve;
mod steps;
mod sweep;
mod write;

pub(crate) use assume::read_conditions;
pub use closed::{ClosedForm, Definition};
pub(crate) use closed::{Correlation, Obstacle, Solved, WireRole, needed, wire_symbol};
pub(crate) use general::evaluate_with_scc;
pub use general::{General, derive_general, evaluate_general};
pub use moments::Chains;
#[cfg(feature = "pictures")]
pub(crate) use moments::sorted_unknowns;
pub(crate) use moments::{
    MomentFormulas, Moments, MseForm, OutputEvent, Powers, Programs, SizeClass, States,
    SymbolicRun, Version, assumptions, rate_symbol, value_of,
};
pub use output::{Halving, OutputDerivation};
pub(crate) use problem::{Listing, Request};
pub(crate) use queries::{Affordable, affordable, affordable_statistics, state_diagram};
pub use queries::{
    Measure, OutputValue, Precision, Reliability, Sensitivity, Value, WireScc, evaluate,
    reliability, scc, sensitivity,
};
pub(crate) use series::{Series, circuit_series};
pub(crate) use shared::SharedSteps;
pub use solve::{Best, Branch, Least, Minimum};
pub(crate) use solve::{
    Equation, NoSolution, Root, Solution, Validity, WrittenEquation, least_mse, search,
};
pub(crate) use steps::Step;
pub use steps::{CircuitMatrix, circuit_matrix};
pub(crate) use sweep::Sweep;

use crate::{
    circuit::Circuit,
    engine::{Options, Program},
    formula::Symbol,
    input::{Error, Result},
};

use problem::OutputProblem;

/// The closed forms of a circuit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Derivation {
    /// One for each output of the circuit.
    pub outputs: Vec<OutputDerivation>,
}

/// Derives every output's closed forms. With several unknown SCCs it solves for the first that
/// affects the output; [`derive_for`] chooses another.
pub fn derive(circuit: &Circuit, options: &Options) -> Result<Derivation> {
    derive_as(circuit, options, Request::default())
}

/// Like [`derive()`], giving the symbol called `unknown`, an SCC or any other, in terms of the rest.
pub fn derive_for(circuit: &Circuit, options: &Options, unknown: &str) -> Result<Derivation> {
    let request = Request {
        solve_for: Some(unknown),
        ..Request::default()
    };
    derive_as(circuit, options, request)
}

/// The symbol called `name`, if it can be solved for.
pub(crate) fn named_unknown(circuit: &Circuit, name: &str) -> Result<Symbol> {
    let symbols = circuit.symbols();
    let symbol = Symbol::new(name);
    let refusal = |why: &str| {
        Err(Error::input(format!(
            "`{symbol}` {why}, so it cannot be solved for"
        )))
    };
    if circuit.objective.averages(&symbol) {
        refusal("is averaged over")
    } else if circuit.objective.length_symbol() == Some(&symbol) {
        refusal("is the length, and a longer stream is always better")
    } else if circuit.assigned_value(&symbol).is_some() {
        refusal(if circuit.parameters.contains(&symbol) {
            "is a parameter, which shapes the circuit"
        } else {
            "has a value"
        })
    } else {
        let names = symbols.iter().map(Symbol::name);
        let unknown = || Error::unknown("symbol to solve for", name, names);
        symbols.get(&symbol).cloned().ok_or_else(unknown)
    }
}

/// [`derive()`] without the branches, whose number is exponential in the number of correlators.
pub fn derive_compact(circuit: &Circuit, options: &Options) -> Result<Derivation> {
    derive_as(circuit, options, Request::listing(Listing::None))
}

pub(crate) fn derive_as(
    circuit: &Circuit,
    options: &Options,
    request: Request<'_>,
) -> Result<Derivation> {
    let chosen = request
        .solve_for
        .map(|name| named_unknown(circuit, name))
        .transpose()?;
    let problems = OutputProblem::of_outputs(circuit, options)?;
    let programs = problems
        .iter()
        .flat_map(|problem| problem.corrected.all().chain(problem.uncorrected.all()));
    Program::admit(programs)?;
    let mut outputs = Vec::new();
    for problem in &problems {
        let mut output = problem.derive(chosen.as_ref(), request)?;
        output.halving = halving::of(problem)?;
        outputs.push(output);
    }
    Ok(Derivation { outputs })
}
