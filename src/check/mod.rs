//! Claims about a circuit: reading them, judging them, and explaining the ones that fail.

mod claims;
mod diagnose;
mod grid;
mod judge;
pub(crate) mod paper;
mod quantity;
mod repair;
mod scene;

pub(crate) use claims::Claims;
pub(crate) use diagnose::Finding;
pub(crate) use repair::Slip;

use crate::{
    algebra,
    derive::Piece,
    formula::{Condition, Expr, Rational, Symbol},
    input::{Error, Place, Result},
    latex::Statement,
};
use std::path::Path;

/// What became of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// It equals the derived quantity on every branch that its assumptions leave open.
    Holds,
    /// It does not, and there is a counterexample.
    Fails,
    /// Its formula was not understood, or cannot be compared with the quantity.
    Unreadable,
    /// It only introduces notation.
    Definition,
}

/// A point at which a claim is wrong.
#[derive(Clone, Debug)]
pub(crate) struct Counterexample {
    pub at: Vec<(Symbol, Rational)>,
    /// The symbols that the two values depend on.
    pub involved: std::collections::BTreeSet<Symbol>,
    /// For a vector or a matrix, the entry, counted from 1 row by row.
    pub entry: Option<usize>,
    pub printed: Expr,
    pub derived: Expr,
}

/// A claim and its verdict.
#[derive(Clone, Debug)]
pub struct Judgement {
    /// The claim's `id`.
    pub id: String,
    /// Whether it holds.
    pub verdict: Verdict,
    /// If it fails, the right formula on the counterexample's branch.
    pub correct: Option<Expr>,
    pub(crate) about: claims::About,
    /// The formula as it was typed, and as it was read.
    pub(crate) source: Place,
    pub(crate) printed: Vec<Statement>,
    pub(crate) assume: Vec<Condition>,
    /// The quantity on each open branch.
    pub(crate) derived: Vec<Piece>,
    pub(crate) counterexample: Option<Counterexample>,
    pub(crate) findings: Vec<Finding>,
    /// Why it is unreadable.
    pub(crate) obstacle: Option<Error>,
}

impl Verdict {
    pub(crate) const ALL: [Self; 4] = [Self::Holds, Self::Fails, Self::Unreadable, Self::Definition];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Fails => "fails",
            Self::Unreadable => "unreadable",
            Self::Definition => "definition",
        }
    }

    /// Whether a manuscript may go out with it.
    pub fn passes(self) -> bool {
        matches!(self, Self::Holds | Self::Definition)
    }
}

/// Judges every claim in a claims file. A formula that cannot be read is a verdict, not an error.
pub fn check(claims: impl AsRef<Path>) -> Result<Vec<Judgement>> {
    Claims::read(claims.as_ref())?.judge()
}

impl Claims {
    pub fn judge(&self) -> Result<Vec<Judgement>> {
        self.claims
            .iter()
            .map(|claim| algebra::run(|| judge::judge(claim)).map_err(|error| error.or_at(&claim.source)))
            .collect()
    }
}
