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

use num_traits::{Signed, Zero};
use std::cell::LazyCell;

/// The conditions of one radical get this fraction, 1/200, of the work that may go into sharpening conditions.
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
        Some(RationalRoot {
            value,
            unknown: &self.unknown,
            demands: &self.demands,
            region: &self.region,
        })
    }

    /// What an irrational root needs to be valid. Nothing if it is proved never to be.
    pub(super) fn needs(&self) -> Option<Vec<Poly>> {
        match &self.root {
            Root::Rational(_) => Some(Vec::new()),
            Root::Implicit(_) => (self.demands != [Poly::integer(-1)]).then(Vec::new),
            Root::Quadratic(root) => self.needs_of_quadratic(root),
            Root::Isolated(real) => {
                let mut open = Vec::new();
                for demand in &self.demands {
                    match demand.at(&self.unknown, &real.value).constant() {
                        Some(value) if value.is_negative() => return None,
                        Some(_) => {}
                        None => open.push(demand.clone()),
                    }
                }
                Some(open)
            }
        }
    }

    /// If the root is valid on just one branch, that branch's constraints, which have no radical. Otherwise the demands as
    /// they are, after that for a real root.
    fn needs_of_quadratic(&self, root: &QuadraticRoot) -> Option<Vec<Poly>> {
        let region = &self.region;
        let meets = |path: &mut Path| Ok(root.meets(&self.demands, &self.unknown, path));
        if let Ok(Some(mut cases)) = algebra::refinement(SHARES, || branches(region, meets)) {
            cases.retain(|case| case.value);
            if cases.len() <= 1 {
                let mut needs = cases.pop()?.region.constraints;
                needs.retain(|poly| !region.constraints.contains(poly));
                return Some(needs);
            }
        }
        let square = root.discriminant();
        let proof = algebra::refinement(SHARES, || Ok(region.proves(&square)));
        let unproved = (!matches!(proof, Ok(Some(true)))).then_some(square);
        Some(unproved.into_iter().chain(self.demands.clone()).collect())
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
        root.validity_where(rate.filter(|rate| root.starts_at_zero(rate)), bounded)
    }

    /// Where it is valid, as intervals, if one symbol is left and the conditions are not linear in it.
    pub fn valid_spans(&self) -> Option<(Symbol, Vec<[Rational; 2]>)> {
        self.rational()?.valid_spans()
    }
}
