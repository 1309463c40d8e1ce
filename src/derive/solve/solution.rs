//! The solver: the values of an unknown that cancel the error on one branch, or at which the MSE has a minimum.
//!
//! The equation's numerator is factored. A factor of degree one gives a rational function and one of degree two a
//! radical. The roots of a higher one are isolated if it has no other symbol.

use super::{
    quadratic::QuadraticRoot,
    rational::{RationalRoot, Validity},
};
use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions},
    derive::moments::Moments,
    formula::{Condition, Expr, Rational, Symbol},
    input::limits::optional,
    piecewise::{
        Path, Real, Region, Sign, at_least_zero, branches, not_zero, real_roots, solved_for,
    },
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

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
    needs: Vec<Poly>,
    /// The branch, without its constraints on the unknown.
    pub region: Region,
}

/// What a value of `unknown` must keep at least zero to be in range and on `branch`, and what is known without it.
fn demands(branch: &Region, unknown: &Symbol) -> (Vec<Poly>, Region) {
    let (mut demands, given): (Vec<_>, Vec<_>) = branch
        .constraints
        .iter()
        .cloned()
        .partition(|poly| poly.degree(unknown) > 0);
    let (branch, ties) = branch.loosened(unknown);
    let within = branch.with(demands.clone());
    demands.extend(ties);
    let scc = Poly::symbol(unknown);
    // An end of the range matters only where the branch reaches it.
    let ends = branch
        .bounds(unknown)
        .into_iter()
        .flat_map(|(low, high)| [&scc - &Poly::number(&low), &Poly::number(&high) - &scc]);
    demands.extend(ends.filter(|end| within.strict_sign(end).is_none()));
    (demands, branch.with(given))
}

/// The factors of `equation` that may be zero on the branch. At a minimum, one must also change its sign.
fn factors(equation: &Poly, is_slope: bool, unknown: &Symbol, branch: &Region) -> Vec<Poly> {
    if equation.degree(unknown) == 1 {
        return vec![equation.clone()];
    }
    let all = equation.factors().factors.into_iter();
    let own =
        all.filter(|(factor, power)| factor.degree(unknown) > 0 && (!is_slope || power % 2 == 1));
    let own = own.map(|(factor, _)| factor).collect_vec();
    let standing = branch.with(Vec::new());
    let may_vanish = |factor: &&Poly| match factor.degree(unknown) {
        1 => own.len() == 1 || standing.strict_sign(factor).is_none(),
        _ => factor.symbols().len() == 1 || branch.weak_sign(factor).is_none(),
    };
    own.iter().filter(may_vanish).cloned().collect()
}

/// The roots of one factor, each with the factor in the sign that it is known by.
fn roots(
    factor: &Poly,
    unsolved: NoSolution,
    unknown: &Symbol,
    region: &Region,
) -> Vec<(Root, Poly)> {
    let with_factor = |root| (root, factor.clone());
    match &factor.coefficients(unknown)[..] {
        [offset, slope] => Fraction::new(&-offset, slope)
            .map(Root::Rational)
            .into_iter()
            .map(with_factor)
            .collect(),
        [_, _, _] => {
            let root = |rising: Poly| {
                Some((
                    Root::Quadratic(QuadraticRoot::new(&rising, unknown)?),
                    rising,
                ))
            };
            [-factor, factor.clone()]
                .into_iter()
                .filter_map(root)
                .collect()
        }
        _ if let (1, Some((low, high))) = (factor.symbols().len(), region.bounds(unknown)) => {
            let root = |real: Real| match real.exact {
                true => Root::Rational(Poly::number(&real.value).into()),
                false => Root::Isolated(real),
            };
            let found = real_roots(factor, unknown, &low, &high).into_iter();
            found
                .sorted_by_key(|real| real.value.abs())
                .map(root)
                .map(with_factor)
                .collect()
        }
        _ => vec![with_factor(Root::Implicit(unsolved))],
    }
}

/// The solutions that may lie on `branch`. If there is none, a rational one is still given, as a paper would print it.
pub(crate) fn solve(
    moments: &Moments<Fraction>,
    unknown: &Symbol,
    branch: &Region,
) -> Result<Vec<Solution>, NoSolution> {
    let distance = moments.distance(std::slice::from_ref(unknown));
    let is_slope = distance.is_none();
    let loss = distance.unwrap_or_else(|| moments.mse(&RationalFunctions::default()));
    if !loss.symbols().contains(unknown) {
        return Err(NoSolution::NoEffect);
    }
    let equation = if is_slope {
        loss.derivative(unknown)
    } else {
        loss
    };
    let (mut demands, region) = demands(branch, unknown);
    if is_slope {
        // The slope must rise through its zero.
        match branch.sign(&(&equation.above().derivative(unknown) * &equation.below())) {
            Sign::Known(true) => {}
            Sign::Known(false) => demands = vec![Poly::integer(-1)],
            Sign::Open(curvature) => demands.push(curvature),
        }
    }
    let mut solutions = Vec::new();
    for factor in factors(&equation.above(), is_slope, unknown, branch) {
        let reason = if is_slope {
            NoSolution::SlopeDegree
        } else {
            NoSolution::Degree
        };
        for (root, equation) in roots(&factor, reason(factor.degree(unknown)), unknown, &region) {
            let (unknown, demands, region) = (unknown.clone(), demands.clone(), region.clone());
            let mut solution = Solution {
                root,
                unknown,
                equation,
                demands,
                needs: Vec::new(),
                region,
            };
            solutions.extend(solution.needs().map(|needs| {
                solution.needs = needs;
                solution
            }));
        }
    }
    if solutions.len() > 1 {
        let first = solutions[0].clone();
        solutions.retain(|solution| solution.valid_when() != [Condition::never()]);
        solutions.extend(solutions.is_empty().then_some(first));
    }
    Some(solutions)
        .filter(|all| !all.is_empty())
        .ok_or(NoSolution::NoZero)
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
    fn needs(&self) -> Option<Vec<Poly>> {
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
                let cases =
                    || branches(region, |path| Ok(root.meets(demands, unknown, path))).map(Some);
                let cases = optional(algebra::guarded(cases)).ok().flatten();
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
                        let real =
                            Some(root.discriminant()).filter(|square| !region.proves(square));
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
        let value = |symbol: &Symbol| {
            (*symbol == self.unknown).then(|| self.formula(Fraction::factored).ok())?
        };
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

    /// Where it is valid, as intervals, if one symbol is left and the conditions are not linear in it.
    pub fn valid_spans(&self) -> Option<(Symbol, Vec<[Rational; 2]>)> {
        self.rational()?.valid_spans()
    }
}
