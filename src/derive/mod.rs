//! From a circuit to its formulas: branches, MSE, derivative, solution and validity.

mod averaged;
mod best;
mod branch;
mod branches;
mod closed;
mod conditions;
mod evaluate;
mod extrema;
mod finite;
mod given;
mod halving;
mod interval;
mod largest_rate;
mod length;
mod long_run;
mod mean;
mod minimum;
mod problem;
mod region;
mod roots;
mod scc;
pub(crate) mod search;
mod sensitivity;
mod sign;
mod solution;
mod statistics;
mod steps;
mod symbolic;
mod value;

pub(crate) use averaged::stationary_mean;
pub use best::Best;
pub use branch::Branch;
pub(crate) use branch::solution_of;
pub(crate) use branches::{Leaf, Path, explore, merge};
pub use closed::{ClosedForm, Definition};
pub(crate) use closed::{Correlation, Obstacle, WireRole, needed, wire_symbol};
pub(crate) use conditions::at_least_zero;
pub(crate) use evaluate::{Affordable, affordable};
pub use evaluate::{Reliability, evaluate, reliability};
pub use finite::OutputValue;
pub(crate) use finite::affordable_statistics;
pub(crate) use given::rate_symbol;
pub use halving::Halving;
pub(crate) use length::in_length;
pub use long_run::{Chains, Least};
pub(crate) use long_run::{rational_solution, state_diagram};
pub(crate) use mean::{Integral, Means};
pub use minimum::Minimum;
pub(crate) use region::{Point, Region};
pub use roots::Real;
pub use scc::{WireScc, scc};
pub use sensitivity::{Measure, Sensitivity, sensitivity};
pub(crate) use solution::{NoSolution, Solution, Validity, minimise};
#[cfg(feature = "pictures")]
pub(crate) use statistics::States;
pub(crate) use statistics::{Programs, Statistics, Symbolic};
pub(crate) use steps::Step;
pub use steps::{CircuitMatrix, circuit_matrix};
pub(crate) use symbolic::{SymbolicRun, value_of};
pub use value::{Piece, Precision, Value};

use crate::{
    circuit::Circuit,
    engine::{Compiler, Options, Program},
    formula::Symbol,
    input::{Error, Result},
};
use itertools::Itertools;
use problem::Problem;

/// The closed forms of a circuit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Derivation {
    /// One for each output of the circuit.
    pub outputs: Vec<OutputDerivation>,
}

/// The closed forms of one output.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OutputDerivation {
    /// The output wire.
    pub name: String,
    /// The symbol that is solved for; nothing if none was chosen and the circuit has no symbolic correlator.
    pub unknown: Option<Symbol>,
    /// One formula for all branches. It is missing only if it is over a limit that the branches are within.
    pub closed_form: Option<ClosedForm>,
    /// The pieces. Together they cover every case, and one that has several solutions comes once for each.
    /// [`derive_compact`] gives none, unless the circuit is clocked.
    pub branches: Vec<Branch>,
    /// The best SCCs, once no other symbol is left.
    pub best: Option<Best>,
    /// The largest flip rate up to 1/2 whose error some SCC cancels. It is given when the faulty
    /// gates share one rate, the inputs are numbers, and the correlators do not feed each other.
    pub largest_rate: Option<Real>,
    /// If the unknown is no SCC and is the only symbol left: its best value, and the MSE there.
    pub best_value: Option<[Real; 2]>,
    /// With an average: the value of the unknown that leaves the least mean MSE, for each case of the other symbols.
    pub minimum: Vec<Minimum>,
    /// With an average: the mean MSE without correlators.
    pub mse_before: Vec<Piece>,
    /// If the mean has no exact form, a bound on the error of both MSEs in `best`. There are then no formulas.
    pub error_bound: Option<f64>,
    /// With a length, once every symbol but the SCCs and the length is a number: when correction halves the MSE.
    pub halving: Option<Halving>,
    /// What lies behind the values of a clocked circuit.
    pub chains: Chains,
    /// If the circuit has parameters to search and the unknown is the only symbol: the least that let it cancel the error.
    pub least: Option<Least>,
    /// The transfer matrix, if it was asked for and is small.
    pub(crate) matrix: Option<CircuitMatrix>,
}

/// Which outputs have their branches worked out.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Listing {
    #[default]
    All,
    /// Those whose branches are few and cheap.
    Few,
    /// Those whose closed form has no solution, though a branch may.
    Unsolved,
    None,
}

/// What is asked of a derivation beside its defaults.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request<'a> {
    pub solve_for: Option<&'a str>,
    pub steps: bool,
    pub matrix: bool,
    pub listing: Listing,
    /// The highest power of the flip rate to keep in the formulas. Conditions stay exact.
    pub order: Option<u16>,
}

/// Derives every output's closed forms. With several unknown SCCs it solves for the first that
/// affects the output; [`derive_for`] chooses another.
pub fn derive(circuit: &Circuit, options: &Options) -> Result<Derivation> {
    derive_as(circuit, options, Request::default())
}

/// Like [`derive()`], giving the symbol called `unknown`, an SCC or any other, in terms of the rest.
pub fn derive_for(circuit: &Circuit, options: &Options, unknown: &str) -> Result<Derivation> {
    derive_as(
        circuit,
        options,
        Request {
            solve_for: Some(unknown),
            ..Request::default()
        },
    )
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
    } else if circuit.assigned.iter().any(|(name, _)| *name == symbol) {
        refusal(if circuit.parameters.contains(&symbol) {
            "is a parameter, which shapes the circuit"
        } else {
            "has a value"
        })
    } else {
        let unknown = || {
            Error::unknown(
                "symbol to solve for",
                name,
                symbols.iter().map(Symbol::name),
            )
        };
        symbols.get(&symbol).cloned().ok_or_else(unknown)
    }
}

/// [`derive()`] without the branches, whose number is exponential in the number of correlators.
pub fn derive_compact(circuit: &Circuit, options: &Options) -> Result<Derivation> {
    derive_as(
        circuit,
        options,
        Request {
            listing: Listing::None,
            ..Request::default()
        },
    )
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
    let order = request
        .order
        .map(|order| rate_symbol(circuit).map(|rate| (rate, order)))
        .transpose()?;
    let mut compiler = Compiler::for_outputs(circuit, options)?;
    let problems: Vec<_> = circuit
        .outputs
        .iter()
        .map(|wire| Problem::new(&mut compiler, *wire))
        .try_collect()?;
    Program::admit(
        problems
            .iter()
            .flat_map(|problem| problem.corrected.all().chain(problem.uncorrected.all())),
    )?;
    let derive = |problem: &Problem<'_>| {
        let mut output = match circuit.objective.averages.is_empty() {
            true if !circuit.is_plain() => {
                long_run::derive(problem, chosen.as_ref(), request, order.as_ref())?
            }
            true => problem.derive(chosen.as_ref(), request, order.as_ref())?,
            false => averaged::derive(problem, chosen.as_ref(), request, order.as_ref())?,
        };
        output.halving = halving::of(problem)?;
        Ok::<_, Error>(output)
    };
    Ok(Derivation {
        outputs: problems.iter().map(derive).try_collect()?,
    })
}
