//! Running a computation once for each branch that it can take.
//!
//! This is symbolic execution by replay. Each open question about a sign is a fork, and the forks are searched depth first:
//! a run repeats the answers of the run before it, up to the last "yes", which it turns into a "no".

use super::{
    conditions::at_least_zero,
    region::{Region, Sign, odd_factors},
};
use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions},
    formula::{Condition, Expr, Piece, Rational, Symbol},
    input::{Hint, Result, limits},
};
use itertools::Itertools;
use num_traits::Signed;

/// An answer to a sign question, and the constraint that it added if the other answer was possible too.
#[derive(Clone)]
struct Decision {
    answer: bool,
    constraint: Option<Poly>,
}

/// The decisions of one run. Those left by an earlier run are replayed, and new ones take "yes" first.
pub(crate) struct Path {
    pub region: Region,
    decisions: Vec<Decision>,
    asked: usize,
    is_ruled_out: bool,
}

/// A value on each of some regions that cover all cases, and overlap only on their edges.
pub(crate) type Piecewise<T> = Vec<Leaf<T>>;

/// One branch, and the value there.
#[derive(Clone)]
pub(crate) struct Leaf<T> {
    pub region: Region,
    pub value: T,
}

impl Path {
    /// A formula's value on this path, which decides its minima, maxima and cases.
    pub fn value_of(&mut self, formula: &Expr) -> Result<Fraction> {
        let symbol = |symbol: &Symbol| Some(Poly::symbol(symbol).into());
        let mut decide = |value: &Fraction| self.decide(&value.sign_poly());
        formula.compute_by_cases(&RationalFunctions::default(), &symbol, &mut decide)
    }

    /// The first path through `region`.
    pub fn new(region: &Region) -> Self {
        Self {
            region: region.clone(),
            decisions: Vec::new(),
            asked: 0,
            is_ruled_out: false,
        }
    }

    /// Says that this path's answers contradict each other, though no proof of a sign showed it.
    pub fn rule_out(&mut self) {
        self.is_ruled_out = true;
    }

    /// Whether `poly >= 0` on this path.
    pub fn decide(&mut self, poly: &Poly) -> bool {
        if self.asked == self.decisions.len() {
            let (answer, constraint) = match self.region.sign(poly) {
                Sign::Known(answer) => (answer, None),
                Sign::Open(rest) => (true, Some(rest)),
            };
            self.decisions.push(Decision { answer, constraint });
        }
        let Decision { answer, constraint } = &self.decisions[self.asked];
        self.asked += 1;
        self.region.constraints.extend(constraint.clone());
        algebra::within(limits::CONDITIONS, self.region.constraints.len());
        *answer
    }

    /// The same, with the sign of each factor decided by itself. That makes more branches, but a later question about
    /// another product of those factors then has a known answer.
    pub fn decide_by_factors(&mut self, poly: &Poly) -> bool {
        let factored = self.region.reduce(poly).factors();
        let odd = odd_factors(&factored).collect_vec();
        if odd.len() < 2 || matches!(self.region.sign(poly), Sign::Known(_)) {
            return self.decide(poly);
        }
        let negative = odd
            .into_iter()
            .filter(|factor| !self.decide(factor))
            .count();
        factored.constant.is_negative() == (negative % 2 == 1)
    }
}

/// The result of `body` on every branch of `region` that is not proved impossible.
pub(crate) fn explore<T>(
    region: &Region,
    mut body: impl FnMut(&mut Path) -> Result<T>,
) -> Result<Piecewise<T>> {
    let (mut leaves, mut ruled_out) = (Vec::new(), Vec::new());
    let mut decisions = Vec::new();
    loop {
        limits::BRANCHES
            .check(leaves.len() + ruled_out.len() + 1)
            .map_err(|error| {
                error
                    .help("give some of the SCCs or inputs a number")
                    .hint(Hint::Values)
            })?;
        let mut path = Path {
            decisions,
            ..Path::new(region)
        };
        let value = body(&mut path)?;
        let leaf = Leaf {
            region: path.region,
            value,
        };
        match path.is_ruled_out {
            true => ruled_out.push(leaf),
            false => leaves.push(leaf),
        }
        decisions = path.decisions;
        let is_fork = |decision: &Decision| decision.answer && decision.constraint.is_some();
        let Some(last) = decisions.iter().rposition(is_fork) else {
            // Callers count on one branch at least, even of a region that has no points.
            return Ok(if leaves.is_empty() { ruled_out } else { leaves });
        };
        decisions.truncate(last + 1);
        let fork = &mut decisions[last];
        (fork.answer, fork.constraint) = (false, fork.constraint.as_ref().map(|taken| -taken));
    }
}

/// The same, with neighbours that have equal values joined.
pub(crate) fn branches<T: PartialEq>(
    region: &Region,
    body: impl FnMut(&mut Path) -> Result<T>,
) -> Result<Piecewise<T>> {
    Ok(merge(region, explore(region, body)?, T::eq))
}

/// Joins branches with the same value that differ in one constraint, as the Quine-McCluskey method joins terms, and
/// drops the constraints that others imply.
pub(crate) fn merge<T>(
    region: &Region,
    leaves: Piecewise<T>,
    same: impl Fn(&T, &T) -> bool,
) -> Piecewise<T> {
    let mut known: Vec<Poly> = Vec::new();
    let mut merged: Vec<(Vec<usize>, T)> = Vec::new();
    for Leaf { region, mut value } in leaves {
        let constraints = region.constraints.iter();
        let mut ids = constraints
            .map(|poly| constraint_id(&mut known, poly))
            .collect_vec();
        let mut place = merged.len();
        while let Some((index, split)) = merged.iter().enumerate().find_map(|(index, twin)| {
            let split = only_opposite(&ids, &twin.0)?;
            same(&value, &twin.1).then_some((index, split))
        }) {
            ids.retain(|id| *id != split);
            (value, place) = (merged.remove(index).1, index.min(place));
        }
        merged.insert(place.min(merged.len()), (ids, value));
    }
    let leaves = merged.into_iter().map(|(ids, value)| {
        let constraints = ids.iter().map(|id| known[*id].clone()).collect();
        let region = region.with(essential(region, constraints));
        Leaf { region, value }
    });
    leaves.collect()
}

/// The position of a constraint in `known`, to which a new one is added. Constraint 2k + 1 is the opposite of 2k.
fn constraint_id(known: &mut Vec<Poly>, poly: &Poly) -> usize {
    let position = known.iter().position(|other| other == poly);
    position.unwrap_or_else(|| {
        known.extend([poly.clone(), -poly]);
        known.len() - 2
    })
}

/// The one constraint of `a` whose opposite `b` has, if they agree in all others.
fn only_opposite(a: &[usize], b: &[usize]) -> Option<usize> {
    let only = *a.iter().filter(|id| !b.contains(id)).exactly_one().ok()?;
    (a.len() == b.len() && b.contains(&(only ^ 1))).then_some(only)
}

/// The constraints without those that the others are proved to imply.
fn essential(region: &Region, mut constraints: Vec<Poly>) -> Vec<Poly> {
    // The last was open given all the others, so it is needed.
    for index in (0..constraints.len().saturating_sub(1)).rev() {
        let candidate = constraints.remove(index);
        let symbols = candidate.symbols();
        let related = constraints[index..]
            .iter()
            .any(|later| !later.symbols().is_disjoint(&symbols));
        if !related || !region.with(constraints.clone()).proves(&candidate) {
            constraints.insert(index, candidate);
        }
    }
    constraints
}

/// Another value on each of the same branches.
pub(crate) fn map_values<T, U>(
    leaves: &[Leaf<T>],
    mut change: impl FnMut(&T) -> U,
) -> Piecewise<U> {
    leaves
        .iter()
        .map(|leaf| leaf.with(change(&leaf.value)))
        .collect()
}

impl Leaf<Fraction> {
    /// The same with values for some symbols. Nothing if they are off the branch, or at a pole.
    pub fn at(&self, point: &[(Symbol, Rational)]) -> Option<Self> {
        Some(Self {
            region: self.region.at(point)?,
            value: self.value.at_point(point)?,
        })
    }
}

impl<T> Leaf<T> {
    /// Another value on the same branch.
    pub fn with<U>(&self, value: U) -> Leaf<U> {
        let region = self.region.clone();
        Leaf { region, value }
    }

    /// Whether no constraint of the branch rules out this value of `symbol`.
    pub fn admits(&self, symbol: &Symbol, value: &Rational) -> bool {
        self.region.at(&[(symbol.clone(), value.clone())]).is_some()
    }

    /// A formula under this branch's conditions.
    pub fn piece(&self, formula: Expr) -> Piece {
        Piece::new(self.conditions(), formula)
    }

    pub fn conditions(&self) -> Vec<Condition> {
        self.region.constraints.iter().map(at_least_zero).collect()
    }
}
