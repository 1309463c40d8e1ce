//! Formulas that hold under conditions.

use super::{Condition, Expr};
use itertools::Itertools;

/// A formula and the conditions under which it holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Piece {
    /// Empty if it always holds.
    pub when: Vec<Condition>,
    /// The formula.
    pub formula: Expr,
}

impl Piece {
    pub(crate) fn new(when: Vec<Condition>, formula: Expr) -> Self {
        Self { when, formula }
    }

    pub(crate) fn always(formula: Expr) -> Self {
        Self::new(Vec::new(), formula)
    }

    /// One piece without conditions if all have the same formula, and otherwise all.
    pub(crate) fn collapsed(pieces: &[Self]) -> Vec<Self> {
        let shared = pieces.iter().map(|piece| &piece.formula).all_equal_value();
        shared.map_or_else(|_| pieces.to_vec(), |one| vec![Self::always(one.clone())])
    }

    /// The pieces as one formula of cases.
    pub(crate) fn cases(pieces: &[Self]) -> Expr {
        let case = |piece: &Self| [Expr::holds(&piece.when), piece.formula.clone()];
        super::Operation::Cases.of(pieces.iter().flat_map(case).collect())
    }

    pub(crate) fn formulas(&self) -> impl Iterator<Item = &Expr> {
        let sides = self.when.iter().flat_map(|when| [&when.left, &when.right]);
        sides.chain([&self.formula])
    }

    pub(crate) fn formulas_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let sides = self.when.iter_mut().flat_map(Condition::sides_mut);
        sides.chain([&mut self.formula])
    }

    /// The same piece with each formula in it changed.
    pub(crate) fn map(&self, change: &impl Fn(&Expr) -> Expr) -> Self {
        let when = self.when.iter().map(|condition| condition.map(change));
        Self::new(when.collect(), change(&self.formula))
    }
}
