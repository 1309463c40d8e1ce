//! Formulas in x and 1 - x, in which a chain's long run is often short: x^4/(x^4 + (1 - x)^4).

use super::{Factored, Fraction, Monomial, Poly, Terms, forms::signed, times};
use crate::formula::{Expr, Rational, Symbol, number};
use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{Signed, Zero};
use std::collections::BTreeMap;

/// A polynomial with more terms is not worth factoring for a reader.
const FACTORED_TERMS: usize = 32;

/// No form with more coefficients than this is tried.
const MOST_COEFFICIENTS: usize = 4_000;

/// Multiplies by t + `constant`, which is -1, 0 or 1. The coefficients go from power 0 up.
fn times_linear(coefficients: &mut Vec<BigInt>, constant: i8) {
    coefficients.insert(0, BigInt::zero());
    for power in 1..coefficients.len() {
        let (lower, higher) = coefficients.split_at_mut(power);
        match constant {
            0 => {}
            1.. => lower[power - 1] += &higher[0],
            _ => lower[power - 1] -= &higher[0],
        }
    }
}

/// For a_0 + a_1 x + ... + a_n x^n, the coefficient of each (x - low)^k (1 - x)^(n - k), times (1 - low)^n.
/// Those are the coefficients of the sum of a_k (low + t)^k (1 + t)^(n - k), which Horner's rule gives.
fn converted(coefficients: &[BigInt], low: i8) -> Vec<BigInt> {
    let mut sum = Vec::new();
    let mut binomials = vec![BigInt::from(1)];
    for coefficient in coefficients.iter().rev() {
        times_linear(&mut sum, low);
        for (entry, binomial) in sum.iter_mut().zip(&binomials) {
            *entry += coefficient * binomial;
        }
        times_linear(&mut binomials, 1);
    }
    sum
}

/// Takes `symbol` out of a monomial, and returns the power that it had.
fn take_power(monomial: &mut Monomial, symbol: &Symbol) -> usize {
    let taken = monomial.extract_if(.., |(name, _)| name == symbol).next();
    taken.map_or(0, |(_, power)| power.into())
}

/// `terms` in the basis of `converted` for one symbol, whose power k then stands for (x - low)^k (1 - x)^(degree - k).
fn change_basis(terms: Terms, symbol: &Symbol, degree: usize, low: i8) -> Terms {
    let mut by_others = BTreeMap::<_, Vec<BigInt>>::new();
    for (mut monomial, value) in terms {
        let power = take_power(&mut monomial, symbol);
        let zeros = || vec![BigInt::zero(); degree + 1];
        by_others.entry(monomial).or_insert_with(zeros)[power] = value.to_integer();
    }
    let mut terms = Vec::new();
    for (others, coefficients) in by_others {
        let powers = converted(&coefficients, low).into_iter().zip(0..);
        for (value, power) in powers.filter(|(value, _)| !value.is_zero()) {
            let factor = (power > 0).then(|| (symbol.clone(), power));
            let monomial = others.iter().cloned().chain(factor).sorted();
            terms.push((monomial.collect(), value.into()));
        }
    }
    terms
}

/// `coefficient` times (x - low)^power (1 - x)^(degree - power) for each symbol x.
fn write_term(
    degrees: &[(&Symbol, usize)],
    powers: &[usize],
    coefficient: &Terms,
    low: i8,
) -> Expr {
    let mut sides = Vec::new();
    for ((symbol, degree), power) in degrees.iter().zip(powers) {
        let x = Poly::symbol(symbol);
        sides.push((&x - &Poly::integer(low.into()), *power));
        sides.push((&Poly::integer(1) - &x, degree - power));
    }
    let sides = sides
        .into_iter()
        .filter(|(_, power)| *power > 0)
        .sorted_by_key(|(side, _)| side.term_count())
        .map(|(side, power)| side.expanded().power(power as i32));
    let product = Expr::product(sides.collect());
    let is_negative = coefficient.iter().all(|(_, value)| value.is_negative());
    let sign = number::integer(if is_negative { -1 } else { 1 });
    let size = Poly::from_terms(coefficient).scaled(&sign);
    let size = match size.term_count() {
        ..=6 => size.unsigned(),
        _ => size.expanded(),
    };
    signed(times(&size, &product), is_negative)
}

/// A polynomial with whole coefficients as a number times a sum of products of x - low and 1 - x, for each x of `symbols`.
/// The products' degree in each is `raised` above the polynomial's, whose leading terms may have cancelled.
fn in_complements(
    poly: &Poly,
    symbols: &[Symbol],
    low: i8,
    raised: usize,
) -> Option<(Rational, Expr)> {
    let degrees = symbols
        .iter()
        .map(|symbol| (symbol, poly.degree(symbol)))
        .filter(|(_, degree)| *degree > 0)
        .map(|(symbol, degree)| (symbol, degree + raised))
        .collect_vec();
    let size = degrees
        .iter()
        .fold(1usize, |size, (_, degree)| size.saturating_mul(degree + 1));
    if !(2..=MOST_COEFFICIENTS).contains(&size) || poly.term_count() <= 2 {
        return None;
    }
    let mut terms = poly.scaled(&poly.content().recip()).terms();
    let mut scale = poly.content();
    for (symbol, degree) in &degrees {
        terms = change_basis(terms, symbol, *degree, low);
        scale /= number::integer((1 - low).into()).pow(*degree as i32);
    }
    // Grouping may still shorten a form that has more terms, if it is one that a reader would look at.
    let most = if poly.term_count() <= FACTORED_TERMS {
        2 * poly.term_count()
    } else {
        poly.term_count() / 2
    };
    if terms.len() > most {
        return None;
    }
    let content = Poly::from_terms(&terms).content();
    let mut groups = BTreeMap::<Vec<usize>, Terms>::new();
    for (mut monomial, value) in terms {
        let powers = degrees.iter().map(|(x, _)| take_power(&mut monomial, x));
        let group = groups.entry(powers.collect()).or_default();
        group.push((monomial, value / &content));
    }
    let terms = groups
        .iter()
        .rev()
        .map(|(powers, coefficient)| write_term(&degrees, powers, coefficient, low));
    Some((scale * content, Expr::sum_from_positive(terms.collect())))
}

/// The shorter of the forms at the polynomial's own degree and at one more. A form of two terms needs no second try.
fn shortest_in_complements(poly: &Poly, symbols: &[Symbol], low: i8) -> Option<(Rational, Expr)> {
    let mut forms = Vec::from_iter(in_complements(poly, symbols, low, 0));
    if forms.iter().all(|(_, form)| form.children().len() > 2) {
        forms.extend(in_complements(poly, symbols, low, 1));
    }
    forms.into_iter().min_by_key(|(_, form)| form.leaves())
}

impl Fraction {
    /// Factored where that is cheap, with each factor in powers of `symbols` or in those of x - low and 1 - x,
    /// whichever is shorter.
    pub fn with_complements(&self, symbols: &[Symbol], low: i8) -> Expr {
        let mut written: Vec<(Poly, Expr)> = Vec::new();
        let [numerator, denominator] = [self.numerator(), self.denominator()].map(|poly| {
            let mut factored = if poly.term_count() <= FACTORED_TERMS {
                poly.factors()
            } else {
                Factored::unfactored(&poly)
            };
            for (factor, power) in &mut factored.factors {
                let grouped = factor.grouped();
                match shortest_in_complements(factor, symbols, low)
                    .filter(|(_, form)| form.leaves() < grouped.leaves())
                {
                    Some((scale, form)) => {
                        *factor = factor.scaled(&scale.recip());
                        factored.constant *= scale.pow(*power as i32);
                        written.push((factor.clone(), form));
                    }
                    None => written.push((factor.clone(), grouped)),
                }
            }
            factored
        });
        // A factor that has taken a minus sign in is written afresh.
        let write = |factor: &Poly| {
            written
                .iter()
                .find(|(known, _)| known == factor)
                .map_or_else(|| factor.grouped(), |(_, form)| form.clone())
        };
        Factored::quotient_with(numerator, denominator, &write)
    }
}
