//! All that is derived for one output.

use super::{
    closed::{ClosedForm, Solved},
    moments::Chains,
    shared::SharedSteps,
    solve::{Best, Branch, Least, Minimum},
    steps::CircuitMatrix,
};
use crate::{
    formula::{Piece, Rational, Symbol},
    piecewise::Real,
};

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
    /// [`derive_compact`](crate::derive_compact) gives none, unless the closed form needs them.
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
    /// With a parameter kept as a symbol and no unknown: what the output tends to, where this is shown to exist.
    pub limit: Vec<Piece>,
    /// What lies behind the values of a clocked circuit.
    pub chains: Chains,
    /// If the circuit has parameters to search and the unknown is the only symbol: the least that let it cancel the error.
    pub least: Option<Least>,
    /// The steps of all branches at once, if steps were asked for and can be written so.
    pub(crate) shared: Option<SharedSteps>,
    /// The transfer matrix, if it was asked for and is small.
    pub(crate) matrix: Option<CircuitMatrix>,
}

/// When the SCCs that are best for endless streams leave at most half of the MSE that there is without correlators.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Halving {
    /// At this whole number of cycles, and at every larger one.
    From(Rational),
    /// Not however long the streams are.
    Never,
}

impl OutputDerivation {
    pub(crate) fn solved(&self) -> Solved<'_> {
        Solved {
            unknown: self.unknown.as_ref(),
            branches: &self.branches,
            minimum: &self.minimum,
        }
    }
}
