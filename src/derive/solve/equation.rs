//! The solver: the values of an unknown that cancel the error on one branch, or at which the MSE has a minimum.
//!
//! The equation's numerator is factored. A factor of degree one gives a rational function and one of degree two a
//! radical. The roots of a higher one are isolated if it has no other symbol.

use super::{
    quadratic::QuadraticRoot,
    solution::{NoSolution, Root, Solution},
};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    derive::moments::Moments,
    formula::{Condition, Expr, Rational, Symbol},
    piecewise::{Real, Region, Sign, at_least_zero, real_roots},
};
use itertools::Itertools;
use num_traits::Signed;

/// What the unknown must meet on one branch.
pub(crate) struct Equation {
    unknown: Symbol,
    /// It is zero at a solution.
    numerator: Poly,
    /// Whether that is the numerator of the MSE's derivative, and not of the error.
    is_slope: bool,
    /// What a solution must keep at least zero to be in range, on the branch, and a minimum.
    demands: Vec<Poly>,
    branch: Region,
    /// The branch, without its constraints on the unknown.
    given: Region,
}

/// An equation as formulas, for a program that solves it numerically.
#[derive(Clone, Debug)]
pub(crate) struct WrittenEquation {
    /// From the power 0 of the unknown up.
    pub coefficients: Vec<Expr>,
    pub range: [Rational; 2],
    /// What a root must meet, with the branch's own conditions.
    pub demands: Vec<Condition>,
}

/// What a value of `unknown` must keep at least zero to be in range and on `branch`, and what is known without it.
fn demands(branch: &Region, unknown: &Symbol) -> (Vec<Poly>, Region) {
    let constraints = branch.constraints.iter().cloned();
    let (mut demands, given): (Vec<_>, Vec<_>) =
        constraints.partition(|poly| poly.degree(unknown) > 0);
    let (branch, ties) = branch.loosened(unknown);
    let within = branch.with(demands.clone());
    demands.extend(ties);
    // An end of the range matters only where the branch reaches it.
    if let Some((low, high)) = branch.bounds(unknown) {
        let scc = Poly::symbol(unknown);
        let ends = [&scc - &Poly::number(&low), &Poly::number(&high) - &scc];
        demands.extend(
            ends.into_iter()
                .filter(|end| within.strict_sign(end).is_none()),
        );
    }
    (demands, branch.with(given))
}

impl Equation {
    pub fn new(
        moments: &Moments<Fraction>,
        unknown: &Symbol,
        branch: &Region,
    ) -> Result<Self, NoSolution> {
        let distance = moments.distance(std::slice::from_ref(unknown));
        let is_slope = distance.is_none();
        let loss = distance.unwrap_or_else(|| moments.mse(&RationalFunctions::default()));
        if !loss.symbols().contains(unknown) {
            return Err(NoSolution::NoEffect);
        }
        let side = if is_slope {
            loss.derivative(unknown)
        } else {
            loss
        };
        let numerator = side.numerator();
        let (mut demands, given) = demands(branch, unknown);
        // The slope must rise through its zero.
        match is_slope.then(|| branch.sign(&(&numerator.derivative(unknown) * &side.denominator())))
        {
            None | Some(Sign::Known(true)) => {}
            Some(Sign::Known(false)) => demands = vec![Poly::integer(-1)],
            Some(Sign::Open(curvature)) => demands.push(curvature),
        }
        let (unknown, branch) = (unknown.clone(), branch.clone());
        Ok(Self {
            unknown,
            numerator,
            is_slope,
            demands,
            branch,
            given,
        })
    }

    pub fn degree(&self) -> usize {
        self.numerator.degree(&self.unknown)
    }

    /// The factors that have the unknown. At a minimum, one must change its sign.
    fn factors(&self) -> Vec<Poly> {
        if self.degree() == 1 {
            return vec![self.numerator.clone()];
        }
        let mut all = self.numerator.factors().factors;
        all.retain(|(factor, power)| {
            factor.degree(&self.unknown) > 0 && (!self.is_slope || power % 2 == 1)
        });
        all.into_iter().map(|(factor, _)| factor).collect()
    }

    /// False if the factor is proved to have no root on the branch.
    fn may_vanish(&self, factor: &Poly) -> bool {
        match factor.degree(&self.unknown) {
            1 => self.branch.with(Vec::new()).strict_sign(factor).is_none(),
            _ => factor.symbols().len() == 1 || self.branch.weak_sign(factor).is_none(),
        }
    }

    fn solution(&self, root: Root, factor: &Poly) -> Solution {
        Solution {
            root,
            unknown: self.unknown.clone(),
            equation: factor.clone(),
            demands: self.demands.clone(),
            needs: Vec::new(),
            region: self.given.clone(),
        }
    }

    /// The roots of one factor, with nothing known yet of where they lie.
    fn roots(&self, factor: &Poly) -> Vec<Solution> {
        let unknown = &self.unknown;
        let roots = match &factor.coefficients(unknown)[..] {
            [offset, slope] => Vec::from_iter(Fraction::new(&-offset, slope).map(Root::Rational)),
            [_, _, _] => {
                let root = |rising: &Poly| {
                    let root = Root::Quadratic(QuadraticRoot::new(rising, unknown)?);
                    Some(self.solution(root, rising))
                };
                return [&-factor, factor].into_iter().filter_map(root).collect();
            }
            _ if let (1, Some((low, high))) =
                (factor.symbols().len(), self.given.bounds(unknown)) =>
            {
                let root = |real: Real| match real.exact {
                    true => Root::Rational(Poly::number(&real.value).into()),
                    false => Root::Isolated(real),
                };
                let found = real_roots(factor, unknown, &low, &high).into_iter();
                found
                    .sorted_by_key(|real| real.value.abs())
                    .map(root)
                    .collect()
            }
            all if self.is_slope => vec![Root::Implicit(NoSolution::SlopeDegree(all.len() - 1))],
            all => vec![Root::Implicit(NoSolution::Degree(all.len() - 1))],
        };
        let roots = roots.into_iter();
        roots.map(|root| self.solution(root, factor)).collect()
    }

    /// The solutions that may lie on the branch. If there is none, a rational one is still given, as a paper would
    /// print it.
    pub fn solutions(&self) -> Result<Vec<Solution>, NoSolution> {
        let mut factors = self.factors();
        if !matches!(&factors[..], [only] if only.degree(&self.unknown) == 1) {
            factors.retain(|factor| self.may_vanish(factor));
        }
        let possible = |solution: Solution| {
            Some(Solution {
                needs: solution.needs()?,
                ..solution
            })
        };
        let roots = factors.iter().flat_map(|factor| self.roots(factor));
        let mut solutions = roots.filter_map(possible).collect_vec();
        if let [first, _, ..] = &solutions[..] {
            let first = first.clone();
            solutions.retain(|solution| solution.valid_when() != [Condition::never()]);
            solutions.extend(solutions.is_empty().then_some(first));
        }
        Some(solutions)
            .filter(|all| !all.is_empty())
            .ok_or(NoSolution::NoZero)
    }

    /// The roots that have formulas, where none of them lies on the branch.
    pub fn formal_solutions(&self) -> Result<Vec<Solution>, NoSolution> {
        let factors = self.factors();
        let mut roots = Vec::from_iter(factors.iter().flat_map(|factor| self.roots(factor)));
        roots.retain(|solution| matches!(solution.root, Root::Rational(_) | Root::Quadratic(_)));
        for solution in &mut roots {
            solution.needs = vec![Poly::integer(-1)];
        }
        Some(roots)
            .filter(|all| !all.is_empty())
            .ok_or(NoSolution::NoZero)
    }

    /// Nothing if the unknown has no range.
    pub(super) fn written(&self) -> Option<WrittenEquation> {
        let (low, high) = self.given.bounds(&self.unknown)?;
        let coefficients = self.numerator.normalised().coefficients(&self.unknown);
        let demands = self.given.constraints.iter().chain(&self.demands);
        Some(WrittenEquation {
            coefficients: coefficients.iter().map(Poly::readable).collect(),
            range: [low, high],
            demands: demands.map(at_least_zero).collect(),
        })
    }
}
