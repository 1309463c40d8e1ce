//! Claims about a circuit: reading them, judging them, and explaining the ones that fail.
//!
//! `claims` reads a file, and `relations` turns each printed statement into `obligation`s: one relation under some conditions.
//! An obligation is proved by comparing rational functions on each branch, with the circuit's values from `derived`. `witness`
//! checks the outcome by direct evaluation, `judge` gives the verdict, and `diagnose`, `repair` and `correction` explain a failure.

mod agreement;
mod aliases;
mod claims;
mod correction;
mod counterexample;
mod definitions;
mod derived;
mod diagnose;
mod discrepancy;
mod elementary;
mod fraction_matrix;
mod general;
mod judge;
mod kernels;
mod measures;
pub(crate) mod mending;
mod obligation;
mod quantity;
mod relations;
mod repair;
pub(crate) mod scan;
mod witness;

pub(crate) use agreement::Agreement;
pub(crate) use claims::Claims;
pub(crate) use correction::Correction;
pub(crate) use diagnose::Finding;
pub(crate) use discrepancy::{Discrepancy, Gap};
pub(crate) use repair::{Repair, Slip};

use crate::{
    formula::{Condition, Expr, Piece, Rational, Symbol},
    input::{Error, Location, Place, Result},
    latex::Statement,
};
use itertools::Itertools;
use std::{collections::BTreeMap, path::Path};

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
    /// It was read, but neither proved nor refuted.
    Undecided,
}

/// A point at which a claim is wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// A value for each symbol.
    pub at: Vec<(Symbol, Rational)>,
    /// The symbols that the two values depend on.
    pub(crate) involved: std::collections::BTreeSet<Symbol>,
    /// For a vector or a matrix, the entry, counted from 1 row by row.
    pub entry: Option<usize>,
    /// The value of the printed formula there.
    pub printed: Expr,
    /// The right value there.
    pub derived: Expr,
    /// If the two values are rounded, each is within 10 to this power of the true one.
    pub accuracy: Option<i32>,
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
    /// The aliases that it uses, each with its meaning as a report shows it.
    pub(crate) aliases: Vec<(Symbol, String)>,
    /// The rows and columns of those that are matrices.
    pub(crate) shapes: BTreeMap<Symbol, [usize; 2]>,
    pub(crate) assume: Vec<Condition>,
    /// What mathematics calls the quantity.
    pub(crate) name: Option<Symbol>,
    /// Whether it depends on the target, and gives the inputs a joint distribution that the target does not follow.
    pub(crate) target_ignores_joint: bool,
    /// The quantity on each open branch.
    pub(crate) derived: Vec<Piece>,
    pub(crate) counterexample: Option<Counterexample>,
    pub(crate) discrepancy: Option<Discrepancy>,
    /// The claim, if it fails, so that its correction can be proved.
    failed: Option<correction::FailedClaim>,
    pub(crate) findings: Vec<Finding>,
    /// Why it is unreadable or undecided.
    pub(crate) obstacle: Option<Error>,
}

impl Judgement {
    /// If it fails, a point at which it is wrong.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        self.counterexample.as_ref()
    }

    /// If it is unreadable or undecided, why.
    pub fn reason(&self) -> Option<&Error> {
        self.obstacle.as_ref()
    }

    pub(crate) fn repairs(&self) -> impl Iterator<Item = &Repair> {
        self.findings.iter().filter_map(|found| match found {
            Finding::Repair(repair) => Some(repair),
            _ => None,
        })
    }

    /// Where its formula is printed.
    pub fn location(&self) -> Location {
        self.source.location()
    }
}

impl Verdict {
    pub(crate) const ALL: [Self; 5] = [
        Self::Holds,
        Self::Fails,
        Self::Unreadable,
        Self::Definition,
        Self::Undecided,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Fails => "fails",
            Self::Unreadable => "unreadable",
            Self::Definition => "definition",
            Self::Undecided => "undecided",
        }
    }

    /// Whether a manuscript may go out with it.
    pub fn passes(self) -> bool {
        matches!(self, Self::Holds | Self::Definition)
    }
}

/// Judges every claim in a claims file. A formula that cannot be found or read is a verdict, not an error.
pub fn check(claims: impl AsRef<Path>) -> Result<Vec<Judgement>> {
    Claims::read(claims.as_ref())?.judge()
}

impl Claims {
    pub fn judge(&self) -> Result<Vec<Judgement>> {
        let mut judgements = Vec::new();
        for claim in &self.claims {
            let mut judgement = judge::judge(claim).map_err(|error| error.or_at(&claim.source))?;
            judgement.failed = (judgement.verdict == Verdict::Fails).then(|| claim.into());
            judgements.push(judgement);
        }
        Ok(judgements)
    }

    /// The bad labels, numbers and aliases. Each costs only the claims that depend on it.
    pub fn mistakes(&self) -> Vec<Error> {
        let of_claims = self
            .claims
            .iter()
            .filter_map(|claim| claim.mistake.as_ref());
        self.mistakes
            .iter()
            .chain(of_claims)
            .unique_by(|error| format!("{error}{:?}", error.places))
            .cloned()
            .collect()
    }
}
