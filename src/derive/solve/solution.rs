//! One root of a branch's equation: its formula, and the conditions under which it lies on the branch.

use super::{
    quadratic::QuadraticRoot,
    rational::{RationalRoot, Validity},
};
use crate::{
    algebra::{self, Fraction, Poly},
    formula::{Condition, Expr, Rational, Symbol},
    piecewise::{Path, Real, Region, at_least_zero, branches, not_zero, solved_for},
};
use itertools::Itertools;
use num_traits::{Signed, Zero};
use std::cell::LazyCell;

/// The conditions of one radical get one of so many shares of the work that may go into sharpening conditions.
const SHARES: usize = 200;

/// Why a branch has no closed form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NoSolution {
    /// The circuit has no symbolic correlator.
    NoUnknown,
    /// The output does not depend on the SCC.
    NoEffect,
    /// The error has this degree in the SCC, and its zero is no rational function.
    Degree(usize),
    /// The MSE's derivative has this degree, above 1, in the unknown.
    SlopeDegree(usize),
    /// The error, or the MSE's derivative, is zero nowhere in the unknown's range.
    NoZero,
}

#[derive(Clone)]
pub(crate) enum Root {
    Rational(Fraction),
    Quadratic(QuadraticRoot),
    Isolated(Real),
    /// Any root of a factor that has other symbols, and so no formula.
    Implicit(NoSolution),
}

#[derive(Clone)]
pub(crate) struct Solution {
    pub root: Root,
    pub unknown: Symbol,
    /// The factor that it is a root of.
    pub equation: Poly,
    /// What it must keep at least zero to be in range, on the branch, and a minimum.
    pub demands: Vec<Poly>,
    /// The same for an irrational root, without the unknown as far as that could be done.
    pub(super) needs: Vec<Poly>,
    /// The branch, without its constraints on the unknown.
    pub region: Region,
}

impl Solution {
    fn rational(&self) -> Option<RationalRoot<'_>> {
        let Root::Rational(value) = &self.root else {
            return None;
        };
        let Self {
            unknown,
            demands,
            region,
            ..
        } = self;
        Some(RationalRoot {
            value,
            unknown,
            demands,
            region,
        })
    }

    /// What an irrational root needs to be valid. Nothing if it is proved never to be.
    pub(super) fn needs(&self) -> Option<Vec<Poly>> {
        let Self {
            unknown,
            demands,
            region,
            ..
        } = self;
        match &self.root {
            Root::Rational(_) => Some(Vec::new()),
            Root::Implicit(_) => (*demands != [Poly::integer(-1)]).then(Vec::new),
            Root::Isolated(real) => {
                let value = |demand: &Poly| demand.at(unknown, &real.value).constant();
                let is_broken = demands
                    .iter()
                    .filter_map(value)
                    .any(|value| value.is_negative());
                (!is_broken).then(|| {
                    demands
                        .iter()
                        .filter(|demand| value(demand).is_none())
                        .cloned()
                        .collect()
                })
            }
            Root::Quadratic(root) => {
                let cases = || branches(region, |path| Ok(root.meets(demands, unknown, path)));
                let cases = algebra::refinement(SHARES, cases).ok().flatten();
                let valid =
                    cases.map(|cases| cases.into_iter().filter(|case| case.value).collect_vec());
                match valid.as_deref() {
                    Some([]) => None,
                    Some([only]) => {
                        let own = only.region.constraints.iter();
                        Some(
                            own.filter(|poly| !region.constraints.contains(poly))
                                .cloned()
                                .collect(),
                        )
                    }
                    _ => {
                        let square = root.discriminant();
                        let proof = algebra::refinement(SHARES, || Ok(region.proves(&square)));
                        let is_real = matches!(proof, Ok(Some(true)));
                        let real = (!is_real).then_some(square);
                        Some(real.into_iter().chain(demands.iter().cloned()).collect())
                    }
                }
            }
        }
    }

    /// Its formula, where `write` gives that of a rational function.
    pub fn formula(&self, write: impl FnOnce(&Fraction) -> Expr) -> Result<Expr, NoSolution> {
        match &self.root {
            Root::Rational(value) => Ok(write(value)),
            Root::Quadratic(root) => Ok(root.formula(&self.region)),
            Root::Isolated(real) => Ok(real.formula()),
            Root::Implicit(reason) => Err(*reason),
        }
    }

    /// Whether on `path` it is a real number.
    pub fn is_real(&self, path: &mut Path) -> bool {
        match &self.root {
            Root::Quadratic(root) => path.decide(&root.discriminant()),
            _ => true,
        }
    }

    /// Whether on `path` it is in range and on its branch.
    pub fn is_valid(&self, path: &mut Path) -> Result<bool, NoSolution> {
        match (&self.root, self.rational()) {
            (_, Some(root)) => Ok(self
                .demands
                .iter()
                .all(|demand| path.decide_by_factors(&root.as_nonnegative(demand)))),
            (Root::Quadratic(root), _) => Ok(root.meets(&self.demands, &self.unknown, path)),
            (Root::Isolated(_), _) if self.needs.is_empty() => Ok(true),
            _ => Err(NoSolution::Degree(self.equation.degree(&self.unknown))),
        }
    }

    /// Conditions that, within the branch, hold just when it is valid.
    pub fn valid_when(&self) -> Vec<Condition> {
        if let Some(root) = self.rational() {
            return root.conditions(None);
        }
        let formula = LazyCell::new(|| self.formula(Fraction::factored).ok());
        let value = |symbol: &Symbol| (*symbol == self.unknown).then(|| (*formula).clone())?;
        let conditions = self.validity(None).conditions.into_iter();
        conditions
            .map(|condition| condition.map(&|side| side.substitute(&value)))
            .collect()
    }

    /// The same as a person would write them: solved for `rate` where they can be, and perhaps in the unknown.
    pub fn validity(&self, rate: Option<&Symbol>) -> Validity {
        if let Some(root) = self.rational() {
            return root.validity(rate);
        }
        if self.needs == [Poly::integer(-1)] {
            return Validity {
                conditions: vec![Condition::never()],
                positive: None,
            };
        }
        let rate = rate.filter(|rate| **rate != self.unknown);
        let written = |poly: &Poly| {
            let rate = rate.filter(|_| poly.degree(&self.unknown) == 0);
            let bound = rate.and_then(|rate| solved_for(poly, rate, &self.region));
            bound.unwrap_or_else(|| at_least_zero(poly))
        };
        let mut conditions = match &self.root {
            Root::Quadratic(root) => not_zero(root.leading(), &self.region),
            _ => Vec::new(),
        };
        conditions.extend(self.needs.iter().map(written));
        // Signs were decided inside the region, so the conditions may miss its edge.
        let vanishes = |rate: &&Symbol| {
            let at_zero = self.equation.at(rate, &Rational::zero());
            at_zero.at(&self.unknown, &Rational::zero()).is_zero()
        };
        Validity {
            conditions,
            positive: rate.filter(vanishes).cloned(),
        }
    }

    /// The same, but solved for `bounded` if there is one, and then for a flip rate above 0.
    pub fn validity_bounding(&self, bounded: Option<&Symbol>, rate: Option<&Symbol>) -> Validity {
        let Some(root) = self.rational().filter(|_| bounded.is_some()) else {
            return self.validity(rate);
        };
        let rate = rate.filter(|rate| {
            **rate != self.unknown
                && self
                    .region
                    .bounds(rate)
                    .is_some_and(|(low, _)| low.is_zero())
        });
        let mut region = self.region.clone();
        rate.iter()
            .for_each(|rate| region.assume(Poly::symbol(rate), true));
        Validity {
            conditions: RationalRoot {
                region: &region,
                ..root
            }
            .conditions(bounded),
            positive: rate.cloned(),
        }
    }

    /// Where it is valid, as intervals, if one symbol is left and the conditions are not linear in it.
    pub fn valid_spans(&self) -> Option<(Symbol, Vec<[Rational; 2]>)> {
        self.rational()?.valid_spans()
    }
}
