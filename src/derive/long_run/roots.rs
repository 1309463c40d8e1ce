//! The zeros of an error whose numerator has factors of degree one or two in the unknown.
//!
//! A quadratic f has a root where it rises, (-b + sqrt(d))/(2 a), and one where it falls. A bound on the side of the
//! vertex on which a root lies is compared with that root by the sign of f there, so that condition needs no radical.

use crate::{
    algebra::{Fraction, Poly, RationalFunctions, times},
    circuit::Circuit,
    derive::{
        Branch, Leaf, NoSolution, Region, Solution, Statistics, Validity, at_least_zero,
        branch::BranchWriter,
        conditions::{compared_with_zero, solved_for},
        minimise,
        solution::{demands, solve},
    },
    formula::{Condition, Expr, Node, Operation, Rational, Relation, Ring, Symbol, number},
};
use itertools::Itertools;
use num_integer::Integer;
use num_traits::{One, Signed};

/// The factors of the error's numerator that have the unknown, and may be zero inside its range.
fn factors(
    statistics: &Statistics<Fraction>,
    unknown: &Symbol,
    region: &Region,
) -> Result<Vec<Poly>, NoSolution> {
    let error = RationalFunctions::default().sub(&statistics.output, &statistics.target);
    if !error.symbols().contains(unknown) {
        return Err(NoSolution::NoEffect);
    }
    let above = error.above();
    let standing = region.with(Vec::new());
    if above.degree(unknown) == 1 {
        return Ok(vec![above]);
    }
    let all = above
        .factors()
        .factors
        .into_iter()
        .map(|(factor, _)| factor);
    let open = all
        .filter(|factor| factor.degree(unknown) > 0 && standing.strict_sign(factor).is_none())
        .collect_vec();
    match open.iter().map(|factor| factor.degree(unknown)).max() {
        None => Err(NoSolution::NoZero),
        Some(degree @ 3..) => Err(NoSolution::Degree(degree)),
        Some(_) => Ok(open),
    }
}

/// The solution, if there is just one and it has no root in it.
pub(crate) fn rational_solution(
    circuit: &Circuit,
    statistics: &Statistics<Fraction>,
    unknown: &Symbol,
    region: &Region,
) -> Result<Solution, NoSolution> {
    if circuit.objective.length.is_some() {
        return minimise(
            &statistics.mse(&RationalFunctions::default()),
            unknown,
            region,
        );
    }
    let product = factors(statistics, unknown, region)?
        .into_iter()
        .reduce(|a, b| &a * &b);
    solve(
        &product.unwrap_or_else(|| Poly::integer(1)),
        unknown,
        region,
    )
}

/// The largest whole number whose square divides `whole`, as far as small factors and a whole square show it.
fn square_part(whole: &Rational) -> Rational {
    let mut rest = whole.to_integer();
    let mut root = num_bigint::BigInt::one();
    for factor in 2..1_000u32 {
        while rest.is_multiple_of(&(factor * factor).into()) {
            (rest, root) = (rest / (factor * factor), root * factor);
        }
    }
    (if rest.sqrt().pow(2) == rest {
        root * rest.sqrt()
    } else {
        root
    })
    .into()
}

/// One root of a quadratic with whole coefficients.
struct Root<'a> {
    /// The quadratic, with the sign that makes it rise through this root.
    rising: Poly,
    unknown: &'a Symbol,
    discriminant: Poly,
}

impl Root<'_> {
    fn formula(&self) -> Expr {
        let coefficients = self.rising.coefficients(self.unknown);
        let outside = square_part(&self.discriminant.content());
        let above = -&coefficients[1];
        let below = coefficients[2].scaled(&number::integer(2));
        let common = [above.content(), below.content()]
            .iter()
            .skip(usize::from(above.is_zero()))
            .fold(outside.to_integer(), |common, size| {
                common.gcd(&size.to_integer())
            });
        let is_turned = below.factors().constant.is_negative();
        let scale = Rational::new(if is_turned { -1 } else { 1 }.into(), common);
        let root = Operation::Root.of(vec![self.discriminant.scaled(&outside.pow(-2)).unsigned()]);
        let root = times(&(outside * scale.abs()).into(), &root);
        let above = Expr::signed_sum(vec![
            above.scaled(&scale).unsigned(),
            if is_turned { root.negated() } else { root },
        ]);
        match below.scaled(&scale).unsigned() {
            below if below.is_one() => above,
            below => Node::Quotient(above, below).into(),
        }
    }

    /// What is at least zero exactly when the root meets `demand`, if that can be said without the root. With it comes
    /// whether the demand is a lower bound on the root's own side of the vertex, or an upper one.
    fn without_radical(&self, demand: &Poly, region: &Region) -> Option<(Poly, Option<bool>)> {
        let (end, is_lower) = demand.solved_for(self.unknown)?;
        if region.weak_sign(
            &self
                .rising
                .derivative(self.unknown)
                .substitute(self.unknown, &end),
        )? {
            let there = self.rising.substitute(self.unknown, &end);
            return Some((if is_lower { -&there } else { there }, Some(is_lower)));
        }
        let is_above_vertex = region.weak_sign(&self.rising.coefficients(self.unknown)[2])?;
        Some((
            Poly::integer(if is_above_vertex == is_lower { 1 } else { -1 }),
            None,
        ))
    }

    /// Exactly when it is real, in the unknown's range and on the branch.
    fn conditions(&self, branch: &Region, rate: Option<&Symbol>) -> Vec<Condition> {
        let unknown = self.unknown;
        let formula = self.formula();
        let (demands, region) = demands(branch, unknown);
        let mut needed = Vec::new();
        let mut radical = Vec::new();
        let mut sides = Vec::new();
        for demand in &demands {
            match self.without_radical(demand, &region) {
                Some((poly, side)) => {
                    needed.push(poly);
                    sides.extend(side);
                }
                None => radical.push(at_least_zero(demand).map(&|side| {
                    side.substitute(&|symbol| (symbol == unknown).then(|| formula.clone()))
                })),
            }
        }
        // A change of sign between two bounds shows that the root is real.
        needed.extend(
            (!sides.contains(&true) || !sides.contains(&false)).then(|| self.discriminant.clone()),
        );
        if needed
            .iter()
            .any(|poly| region.strict_sign(poly) == Some(false))
        {
            return vec![Condition::never()];
        }
        let written = |poly: &Poly| {
            let open = region.open_part(poly);
            rate.and_then(|rate| solved_for(&open, rate, &region))
                .unwrap_or_else(|| at_least_zero(&open))
        };
        let leading = self
            .rising
            .coefficients(unknown)
            .swap_remove(2)
            .factors()
            .factors;
        let doubtful = leading
            .iter()
            .filter(|(factor, _)| region.strict_sign(factor).is_none());
        let conditions = needed
            .iter()
            .filter(|poly| !region.proves(poly))
            .map(written);
        conditions
            .chain(doubtful.map(|(factor, _)| compared_with_zero(factor, Relation::Unequal)))
            .chain(radical)
            .collect()
    }
}

/// The branch with each solution that can be valid, or else with one that never is. Its other formulas are all 0.
pub(super) fn solved(
    writer: &BranchWriter<'_>,
    Leaf { region, value }: &Leaf<Statistics<Fraction>>,
) -> Vec<Branch> {
    let by_rational = || {
        vec![writer.solved(region, |unknown| {
            rational_solution(writer.circuit, value, unknown, region)
        })]
    };
    let Some(unknown) = writer
        .unknown
        .filter(|_| writer.circuit.objective.length.is_none())
    else {
        return by_rational();
    };
    let Ok(factors) = factors(value, unknown, region) else {
        return by_rational();
    };
    let of_factor = |factor: &Poly| {
        let whole = factor.normalised();
        let [c, b, a] = &whole.coefficients(unknown)[..] else {
            return vec![writer.solved(region, |unknown| solve(factor, unknown, region))];
        };
        let discriminant = &(b * b) - &(a * c).scaled(&number::integer(4));
        if discriminant.is_zero() {
            return vec![writer.solved(region, |unknown| {
                solve(&whole.derivative(unknown), unknown, region)
            })];
        }
        let branch = |rising: Poly| {
            let root = Root {
                rising,
                unknown,
                discriminant: discriminant.clone(),
            };
            let validity = Validity {
                conditions: root.conditions(region, writer.rate.as_ref()),
                positive: None,
            };
            let unsolved = writer.solved(region, |_| Err(NoSolution::NoZero));
            Branch {
                solution: Some(root.formula()),
                valid_when: root.conditions(region, None),
                validity,
                no_solution: None,
                ..unsolved
            }
        };
        vec![branch(-&whole), branch(whole.clone())]
    };
    let (never, possible): (Vec<_>, Vec<_>) = factors
        .iter()
        .flat_map(of_factor)
        .partition(|branch| branch.validity.conditions == [Condition::never()]);
    if possible.is_empty() {
        never.into_iter().take(1).collect()
    } else {
        possible
    }
}
