//! The real roots of a polynomial in one symbol, on an interval.
//!
//! Symbolica factors the polynomial. Its own root isolation passes through floats and fails on the coefficients of large
//! circuits, so the roots are isolated here, in integers, by the Vincent-Collins-Akritas bisection method. Descartes' rule
//! of signs bounds the number of roots in an interval, and an interval is halved until that bound is 0 or 1.

use crate::{
    algebra::Poly,
    formula::{Expr, Operation, Rational, Symbol, number},
};
use itertools::Itertools;
use num_bigint::{BigInt, Sign};
use num_traits::{One, Signed, Zero};

/// A root is located to this many binary digits of the interval.
const PRECISION: usize = 56;

/// A real number: exact, or an irrational one to about 15 decimals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Real {
    /// The number, or a fraction very near it.
    pub value: Rational,
    /// Whether `value` is the number itself.
    pub exact: bool,
    /// If it is an irrational root of a known polynomial, that root as a formula.
    pub(crate) root: Option<Expr>,
}

impl Real {
    pub(crate) fn exact(value: Rational) -> Self {
        Self::new(value, true)
    }

    pub(crate) fn new(value: Rational, exact: bool) -> Self {
        Self {
            value,
            exact,
            root: None,
        }
    }

    /// The number as a formula. An irrational one that is no known root is only said to be near its value.
    pub(crate) fn formula(&self) -> Expr {
        let error = number::power_of_ten(-12);
        let bounds = [&self.value - &error, &self.value + &error];
        match &self.root {
            _ if self.exact => self.value.clone().into(),
            Some(root) => root.clone(),
            None => Operation::Isolated.of(bounds.map(Expr::from).into()),
        }
    }
}

/// Coefficients from power 0 up, for a variable that runs from 0 to 1.
type Dense = Vec<BigInt>;

/// The Taylor shift `p(x + 1)`, by repeated synthetic division.
fn shifted(mut poly: Dense) -> Dense {
    for done in 1..poly.len() {
        for power in (done..poly.len()).rev() {
            let (lower, higher) = poly.split_at_mut(power);
            lower[power - 1] += &higher[0];
        }
    }
    poly
}

/// Descartes' rule of signs: the sign changes among the coefficients of `(1 + x)^n p(1/(1 + x))` bound the number of
/// roots of p strictly between 0 and 1. The bound is exact when it is 0 or 1.
fn variations(poly: &Dense) -> usize {
    let signs = shifted(poly.iter().rev().cloned().collect())
        .into_iter()
        .map(|value| value.sign());
    signs
        .filter(|sign| *sign != Sign::NoSign)
        .dedup()
        .count()
        .saturating_sub(1)
}

/// The sign at `numerator / 2^bits`.
fn sign_at(poly: &Dense, numerator: u64, bits: usize) -> Sign {
    poly.iter()
        .rev()
        .enumerate()
        .fold(BigInt::zero(), |sum, (step, value)| {
            sum * numerator + (value << (bits * step))
        })
        .sign()
}

/// Narrows the one root between 0 and 1 by bisection, one binary digit at a time.
fn refined(poly: &Dense) -> (Rational, Rational) {
    let start = poly
        .iter()
        .map(BigInt::sign)
        .find(|sign| *sign != Sign::NoSign);
    let low = (1..=PRECISION).fold(0, |low, bits| {
        2 * low + u64::from(Some(sign_at(poly, 2 * low + 1, bits)) == start)
    });
    let at = |numerator: u64| Rational::new(numerator.into(), BigInt::one() << PRECISION);
    (at(low), at(low + 1))
}

/// An interval round each root of a square-free polynomial strictly between `low` and `low + width`.
fn isolate(poly: Dense, low: Rational, width: Rational) -> Vec<(Rational, Rational)> {
    let mut open = vec![(poly, low, width)];
    let mut found = Vec::new();
    while let Some((poly, low, width)) = open.pop() {
        match variations(&poly) {
            0 => {}
            1 => {
                let (from, to) = refined(&poly);
                found.push((&low + from * &width, low + to * width));
            }
            _ => {
                let left: Dense = poly
                    .iter()
                    .enumerate()
                    .map(|(power, value)| value << (poly.len() - 1 - power))
                    .collect();
                let right = shifted(left.clone());
                let half = width / number::integer(2);
                let middle = &low + &half;
                found.extend(right[0].is_zero().then(|| (middle.clone(), middle.clone())));
                open.extend([(left, low, half.clone()), (right, middle, half)]);
            }
        }
    }
    found
}

/// How many real roots a square-free polynomial has below `point`. Its coefficients go from the power 0 up.
pub(crate) fn roots_below(coefficients: &[Rational], point: &Rational) -> usize {
    let (Some(leading), Some(largest)) = (
        coefficients.last(),
        coefficients.iter().map(Signed::abs).max(),
    ) else {
        return 0;
    };
    // By Cauchy's bound, x = point - width*t reaches every root below the point with t between 0 and 1.
    let width = point.abs() + largest / leading.abs() + Rational::one();
    let mapped = coefficients
        .iter()
        .rev()
        .fold(Vec::<Rational>::new(), |sum, coefficient| {
            let same_power = sum
                .iter()
                .map(|value| value * point)
                .chain([Rational::zero()]);
            let lower = [coefficient.clone()]
                .into_iter()
                .chain(sum.iter().map(|value| -value * &width));
            same_power.zip(lower).map(|(a, b)| a + b).collect()
        });
    let common: BigInt = mapped.iter().map(Rational::denom).product();
    let dense = mapped.iter().map(|value| (value * &common).to_integer());
    isolate(dense.collect(), Rational::zero(), width).len()
}

/// The roots from `low` to `high`, ends included.
pub(crate) fn real_roots(
    poly: &Poly,
    symbol: &Symbol,
    low: &Rational,
    high: &Rational,
) -> Vec<Real> {
    let factors = poly.factors().factors.into_iter();
    factors
        .flat_map(|(factor, _)| roots_of_factor(&factor, symbol, [low, high]))
        .filter(|root| (low..=high).contains(&&root.value))
        .collect()
}

/// The roots of one factor. That of a linear one is given even if it is out of range.
fn roots_of_factor(factor: &Poly, symbol: &Symbol, [low, high]: [&Rational; 2]) -> Vec<Real> {
    if let Some((_, root, _)) = factor.threshold() {
        return vec![Real::exact(root)];
    }
    let numbers = |poly: &Poly| {
        poly.coefficients(symbol)
            .into_iter()
            .map(|value| value.constant().unwrap_or_default())
    };
    let unit = &Poly::number(low) + &Poly::symbol(symbol).scaled(&(high - low));
    let simple = factor.square_free(symbol);
    let mapped = simple.substitute(symbol, &unit).normalised();
    let dense = numbers(&mapped).map(|value| value.to_integer()).collect();
    let vanishes = |value: &Rational| factor.at(symbol, value).is_zero();
    let mut intervals = isolate(dense, low.clone(), high - low);
    let ends = [low, high].into_iter().filter(|end| vanishes(end));
    intervals.extend(ends.map(|end| (end.clone(), end.clone())));
    let roots = intervals.into_iter().map(|(from, to)| {
        let value = number::simplest_between(&from, &to);
        let parts = [from, to].into_iter().chain(numbers(&simple));
        let exact = vanishes(&value);
        let root = (!exact).then(|| Operation::Isolated.of(parts.map(Expr::from).collect()));
        Real { value, exact, root }
    });
    roots.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn close_repeated_and_rational_roots_of_a_long_polynomial_are_all_found() {
        let roots = crate::algebra::run(|| {
            let poly = Poly::from_expr(
                &"(8*x^2 - 1)^2*(8000*x^2 - 1001)*(4*x - 1)*(7*x - 3)*x*(1 + 10^400*x^60)"
                    .parse()?,
            )?;
            Ok(real_roots(
                &poly,
                &Symbol::new("x"),
                &number::integer(0),
                &number::ratio(1, 2),
            ))
        });
        let found = roots
            .unwrap()
            .into_iter()
            .sorted_by_key(|root| root.value.clone())
            .collect_vec();
        let wanted = [
            (0.0, true),
            (0.25, true),
            (0.125f64.sqrt(), false),
            (0.125_125f64.sqrt(), false),
            (3.0 / 7.0, true),
        ];
        assert_eq!(found.len(), wanted.len());
        assert!(found.iter().zip(wanted).all(|(root, (value, exact))| {
            (number::float(&root.value) - value).abs() < 1e-15 && root.exact == exact
        }));
    }
}
