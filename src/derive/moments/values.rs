//! An output's moments, and the MSE that they give.

use crate::{
    algebra::{Fraction, RationalFunctions},
    formula::{Ring, Symbol},
    piecewise::{Leaf, Piecewise, map_values},
};
use std::collections::BTreeSet;

/// Values in the circuit's encoding. With an average, each is a mean.
#[derive(Clone, PartialEq)]
pub(crate) struct Moments<V> {
    pub target: V,
    pub output: V,
    /// Zero for endless streams.
    pub variance: V,
    /// Whether the variance is that of one bit, over the length.
    pub has_independent_bits: bool,
    pub form: MseForm<V>,
}

/// How the MSE comes from the other moments.
#[derive(Clone, PartialEq)]
pub(crate) enum MseForm<V> {
    /// It is the square of the error plus the variance.
    Sum,
    /// That sum is also `weight*(output - aim)^2 + floor`, where those three depend on the target alone.
    Square { aim: V, weight: V, floor: V },
    /// It is the mean of that sum. If the means have no exact form, their error has a bound in the sizes of the symbols.
    Mean { mse: V, error_bound: Option<V> },
}

impl<V: Clone> Moments<V> {
    pub fn error<R: Ring<Value = V>>(&self, ring: &R) -> V {
        ring.sub(&self.output, &self.target)
    }

    pub fn mse<R: Ring<Value = V>>(&self, ring: &R) -> V {
        match &self.form {
            MseForm::Mean { mse, .. } => mse.clone(),
            _ => ring.add(&ring.pow(&self.error(ring), 2), &self.variance),
        }
    }

    /// The target, the output, the variance and the MSE.
    pub fn all<R: Ring<Value = V>>(&self, ring: &R) -> [V; 4] {
        let [target, output, variance] = [&self.target, &self.output, &self.variance].map(V::clone);
        [target, output, variance, self.mse(ring)]
    }

    pub fn error_bound(&self) -> Option<&V> {
        match &self.form {
            MseForm::Mean { error_bound, .. } => error_bound.as_ref(),
            _ => None,
        }
    }
}

/// The error on each branch.
pub(crate) fn errors(pieces: &[Leaf<Moments<Fraction>>]) -> Piecewise<Fraction> {
    map_values(pieces, |moments| {
        moments.error(&RationalFunctions::default())
    })
}

/// The MSE on each branch.
pub(crate) fn mses(pieces: &[Leaf<Moments<Fraction>>]) -> Piecewise<Fraction> {
    map_values(pieces, |moments| moments.mse(&RationalFunctions::default()))
}

impl Moments<Fraction> {
    /// The symbols that can change the output's part in the MSE.
    pub fn effective_symbols(&self) -> BTreeSet<Symbol> {
        match &self.form {
            MseForm::Mean { mse, .. } => mse.symbols(),
            _ => &self.output.symbols() | &self.variance.symbols(),
        }
    }

    /// `output - aim`, if the MSE depends on `unknowns` only through the square of that.
    pub fn distance(&self, unknowns: &[Symbol]) -> Option<Fraction> {
        let MseForm::Square { aim, floor, .. } = &self.form else {
            return None;
        };
        let is_fixed = floor
            .symbols()
            .iter()
            .all(|symbol| !unknowns.contains(symbol));
        is_fixed.then(|| RationalFunctions::default().sub(&self.output, aim))
    }
}
