//! The zero of the error on one branch, or the minimum of the MSE, and when it lies on that branch.

use super::{
    Region,
    conditions::{at_least_zero, compared_with_zero, solved_for},
    region::Sign,
    roots::real_roots,
    sign::spans,
};
use crate::{
    algebra::{Fraction, Poly},
    formula::{Condition, Rational, Relation, Symbol},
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

/// When a solution is a real correlation, as a person would say it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Validity {
    pub conditions: Vec<Condition>,
    /// The flip rate, if the conditions are only for when it is above 0.
    pub positive: Option<Symbol>,
}

#[derive(Clone)]
pub(crate) struct Solution {
    pub value: Fraction,
    unknown: Symbol,
    /// The branch's constraints on the unknown.
    demands: Vec<Poly>,
    /// The branch, without those.
    region: Region,
}

pub(crate) fn solve(
    error: &Poly,
    unknown: &Symbol,
    branch: &Region,
) -> Result<Solution, NoSolution> {
    let linear = match error.degree(unknown) {
        0 => return Err(NoSolution::NoEffect),
        1 => error.clone(),
        degree => {
            let factors = error
                .factors()
                .factors
                .into_iter()
                .map(|(factor, _)| factor);
            let factors = factors
                .filter(|factor| factor.degree(unknown) > 0)
                .collect_vec();
            let standing = branch.with(Vec::new());
            let may_vanish =
                |factor: &&Poly| factors.len() == 1 || standing.strict_sign(factor).is_none();
            let only = factors
                .iter()
                .filter(may_vanish)
                .at_most_one()
                .map_err(|_| NoSolution::Degree(degree))?;
            Some(only.ok_or(NoSolution::NoZero)?.clone())
                .filter(|factor| factor.degree(unknown) == 1)
                .ok_or(NoSolution::Degree(degree))?
        }
    };
    let coefficients = linear.coefficients(unknown);
    let value = Fraction::new(&-&coefficients[0], &coefficients[1]).ok_or(NoSolution::NoEffect)?;
    let (demands, region) = demands(branch, unknown);
    Ok(Solution {
        value,
        unknown: unknown.clone(),
        demands,
        region,
    })
}

/// What a value of `unknown` must keep at least zero to be in range and on `branch`, and what is known without it.
pub(super) fn demands(branch: &Region, unknown: &Symbol) -> (Vec<Poly>, Region) {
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

/// Where the MSE has its minimum in `unknown`, if its derivative is affine in that.
pub(crate) fn minimise(
    mse: &Fraction,
    unknown: &Symbol,
    branch: &Region,
) -> Result<Solution, NoSolution> {
    let slope = mse.derivative(unknown);
    let mut solution = match slope.above().degree(unknown) {
        0 if slope.is_zero() => Err(NoSolution::NoEffect),
        0 => Err(NoSolution::NoZero),
        1 => solve(&slope.above(), unknown, branch),
        degree => Err(NoSolution::SlopeDegree(degree)),
    }?;
    // The slope must rise through its zero.
    match branch.sign(&(&slope.above().derivative(unknown) * &slope.below())) {
        Sign::Known(true) => {}
        Sign::Known(false) => solution.demands = vec![Poly::integer(-1)],
        Sign::Open(curvature) => solution.demands.push(curvature),
    }
    Ok(solution)
}

/// False if `poly` is in one symbol, and each of its roots is outside the region.
fn may_vanish(poly: &Poly, region: &Region) -> bool {
    let Ok(symbol) = poly.symbols().into_iter().exactly_one() else {
        return true;
    };
    let Some((low, high)) = region.bounds(&symbol) else {
        return true;
    };
    // A root that is shared with a constraint lies on the boundary, where a rounded value cannot tell.
    let unrelated = region
        .constraints
        .iter()
        .filter(|constraint| constraint.gcd(poly).constant().is_some())
        .collect_vec();
    let outside = |root: &Rational| {
        unrelated.iter().any(|constraint| {
            constraint
                .at(&symbol, root)
                .constant()
                .is_some_and(|value| value.is_negative())
        })
    };
    real_roots(poly, &symbol, &low, &high)
        .iter()
        .any(|root| !outside(&root.value))
}

impl Solution {
    /// Conditions that, within the branch, hold exactly when the solution lies on the branch.
    pub fn valid_when(&self) -> Vec<Condition> {
        self.conditions(None)
    }

    /// The same as polynomials that must be at least zero, wherever the solution has a value.
    pub fn requirements(&self) -> impl Iterator<Item = Poly> {
        self.demands
            .iter()
            .map(|demand| self.as_nonnegative(demand))
    }

    pub fn unknown(&self) -> &Symbol {
        &self.unknown
    }

    /// The same conditions, solved for `rate` where they can be, and without the case in which it is 0.
    pub fn validity(&self, rate: Option<&Symbol>) -> Validity {
        let mut above_zero = self.clone();
        let rate = rate.filter(|rate| {
            **rate != self.unknown
                && self
                    .region
                    .bounds(rate)
                    .is_some_and(|(low, _)| low.is_zero())
        });
        rate.into_iter()
            .for_each(|rate| above_zero.region.assume(Poly::symbol(rate), true));
        let vanishes = |rate: &&Symbol| {
            self.demands.iter().any(|demand| {
                self.as_nonnegative(demand)
                    .at(rate, &Rational::zero())
                    .is_zero()
            })
        };
        match rate.filter(vanishes) {
            Some(positive) => Validity {
                conditions: above_zero.conditions(rate),
                positive: Some(positive.clone()),
            },
            None => Validity {
                conditions: self.conditions(rate),
                positive: None,
            },
        }
    }

    fn conditions(&self, rate: Option<&Symbol>) -> Vec<Condition> {
        let mut conditions = Vec::new();
        let mut known = self.region.clone();
        for demand in &self.demands {
            let needed = self.as_nonnegative(demand);
            if known.proves(&needed) {
                continue;
            }
            if self.region.strict_sign(&needed) == Some(false) {
                return vec![Condition::never()];
            }
            // What cannot be positive can only be zero.
            if known.proves(&-&needed) {
                // The solution has no value where its denominator is zero too.
                let below = self.region.reduce(&self.value.below());
                let mut factors = needed.factors().factors.into_iter();
                let is_pole = factors.all(|(factor, _)| factor.gcd(&below).constant().is_none());
                if is_pole || !may_vanish(&needed, &self.region) {
                    return vec![Condition::never()];
                }
                conditions.push(compared_with_zero(&needed, Relation::Equal));
            } else {
                conditions.push(
                    rate.and_then(|rate| solved_for(&needed, rate, &known))
                        .unwrap_or_else(|| at_least_zero(&needed)),
                );
                known.constraints.push(needed);
            }
        }
        let doubtful = self
            .region
            .reduce(&self.value.below())
            .factors()
            .factors
            .into_iter()
            .filter(|(factor, _)| self.region.strict_sign(factor).is_none());
        conditions
            .extend(doubtful.map(|(factor, _)| compared_with_zero(&factor, Relation::Unequal)));
        conditions
    }

    /// Where the solution is valid, as intervals, if one symbol is left and the conditions are not linear in it.
    pub fn valid_spans(&self) -> Option<(Symbol, Vec<[Rational; 2]>)> {
        self.value.symbols().into_iter().at_most_one().ok()?;
        let needed = self
            .requirements()
            .filter(|poly| poly.constant().is_none_or(|value| value.is_negative()));
        let polys = needed
            .chain(self.region.constraints.iter().cloned())
            .collect_vec();
        let symbol = polys
            .iter()
            .flat_map(Poly::symbols)
            .all_equal_value()
            .ok()
            .filter(|symbol| polys.iter().any(|poly| poly.degree(symbol) > 1))?;
        let (low, high) = self.region.bounds(&symbol)?;
        Some((symbol.clone(), spans(&polys, &symbol, &low, &high)))
            .filter(|(_, spans)| !spans.is_empty())
    }

    /// A polynomial that is at least zero exactly when the solution meets `demand`, wherever the denominator is not zero.
    fn as_nonnegative(&self, demand: &Poly) -> Poly {
        let (above, below) = (&self.value.above(), &self.value.below());
        let cleared = self
            .region
            .reduce(&demand.substitute_ratio(&self.unknown, above, below))
            .factors();
        let mut product = Poly::number(&cleared.constant.signum());
        let mut include = |factor: &Poly, power: usize, sign: Option<bool>| match sign {
            Some(false) if power % 2 == 1 => product = -&product,
            Some(_) => {}
            None if power % 2 == 1 => product = &product * factor,
            None => product = &(&product * factor) * factor,
        };
        for (factor, power) in &cleared.factors {
            include(factor, *power, self.region.strict_sign(factor));
        }
        if demand.degree(&self.unknown) % 2 == 1 {
            let denominator = self.region.reduce(below).factors();
            include(below, 1, Some(denominator.constant.is_positive()));
            for (factor, _) in denominator
                .factors
                .iter()
                .filter(|(_, power)| power % 2 == 1)
            {
                include(factor, 1, self.region.weak_sign(factor));
            }
        }
        product
    }
}
