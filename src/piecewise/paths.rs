//! Running a computation once for each branch that it can take.

use super::{
    conditions::at_least_zero,
    region::{Region, Sign},
};
use crate::{
    algebra::{self, Poly},
    formula::{Condition, Expr, Piece},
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
    /// The first path through `region`.
    pub fn new(region: &Region) -> Self {
        Self {
            region: region.clone(),
            decisions: Vec::new(),
            asked: 0,
        }
    }

    /// Whether `poly >= 0` on this path.
    pub fn decide(&mut self, poly: &Poly) -> bool {
        if self.asked == self.decisions.len() {
            self.decisions.push(match self.region.sign(poly) {
                Sign::Known(answer) => Decision {
                    answer,
                    constraint: None,
                },
                Sign::Open(rest) => Decision {
                    answer: true,
                    constraint: Some(rest),
                },
            });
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
        let odd = factored
            .factors
            .iter()
            .filter(|(_, power)| power % 2 == 1)
            .collect_vec();
        if odd.len() < 2 || matches!(self.region.sign(poly), Sign::Known(_)) {
            return self.decide(poly);
        }
        let negative = odd
            .into_iter()
            .filter(|(factor, _)| !self.decide(factor))
            .count();
        factored.constant.is_negative() == (negative % 2 == 1)
    }
}

/// The result of `body` on every branch of `region` that is not proved impossible.
pub(crate) fn explore<T>(
    region: &Region,
    mut body: impl FnMut(&mut Path) -> Result<T>,
) -> Result<Piecewise<T>> {
    let mut leaves = Vec::new();
    let mut decisions = Vec::new();
    loop {
        limits::BRANCHES.check(leaves.len() + 1).map_err(|error| {
            error
                .help("give some of the SCCs or inputs a number")
                .hint(Hint::Values)
        })?;
        let mut path = Path {
            decisions,
            ..Path::new(region)
        };
        let value = body(&mut path)?;
        leaves.push(Leaf {
            region: path.region,
            value,
        });
        decisions = path.decisions;
        loop {
            match decisions.pop() {
                None => return Ok(leaves),
                Some(Decision {
                    answer: true,
                    constraint: Some(taken),
                }) => {
                    decisions.push(Decision {
                        answer: false,
                        constraint: Some(-&taken),
                    });
                    break;
                }
                Some(_) => {}
            }
        }
    }
}

/// The same, with neighbours that have equal values joined.
pub(crate) fn branches<T: PartialEq>(
    region: &Region,
    body: impl FnMut(&mut Path) -> Result<T>,
) -> Result<Piecewise<T>> {
    Ok(merge(region, explore(region, body)?, T::eq))
}

/// Joins branches with the same value that differ in one constraint, and drops the constraints that others imply.
pub(crate) fn merge<T>(
    region: &Region,
    leaves: Piecewise<T>,
    same: impl Fn(&T, &T) -> bool,
) -> Piecewise<T> {
    // Constraint 2k + 1 is the opposite of constraint 2k.
    let mut known: Vec<Poly> = Vec::new();
    let mut number = |poly: &Poly| {
        known
            .iter()
            .position(|other| other == poly)
            .unwrap_or_else(|| {
                known.extend([poly.clone(), -poly]);
                known.len() - 2
            })
    };
    let mut merged: Vec<(Vec<usize>, T)> = Vec::new();
    for leaf in leaves {
        let mut constraints = leaf
            .region
            .constraints
            .iter()
            .map(&mut number)
            .collect_vec();
        let mut value = leaf.value;
        let mut place = merged.len();
        let differs_in = |a: &[usize], b: &[usize]| {
            let only = a
                .iter()
                .copied()
                .filter(|id| !b.contains(id))
                .exactly_one()
                .ok()?;
            (a.len() == b.len() && b.contains(&(only ^ 1))).then_some(only)
        };
        while let Some((index, split)) =
            merged
                .iter()
                .enumerate()
                .find_map(|(index, (other, twin))| {
                    differs_in(&constraints, other)
                        .filter(|_| same(&value, twin))
                        .map(|split| (index, split))
                })
        {
            constraints.retain(|id| *id != split);
            (value, place) = (merged.remove(index).1, index.min(place));
        }
        merged.insert(place.min(merged.len()), (constraints, value));
    }
    let leaf = |(ids, value): (Vec<usize>, T)| Leaf {
        region: region.with(essential(
            region,
            ids.iter().map(|id| known[*id].clone()).collect(),
        )),
        value,
    };
    merged.into_iter().map(leaf).collect()
}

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

impl<T> Leaf<T> {
    /// Another value on the same branch.
    pub fn with<U>(&self, value: U) -> Leaf<U> {
        let region = self.region.clone();
        Leaf { region, value }
    }

    /// A formula under this branch's conditions.
    pub fn piece(&self, formula: Expr) -> Piece {
        Piece::new(self.conditions(), formula)
    }

    pub fn conditions(&self) -> Vec<Condition> {
        self.region.constraints.iter().map(at_least_zero).collect()
    }
}
