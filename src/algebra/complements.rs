//! Formulas in x and 1 - x, in which a chain's long run is often short: x^4/(x^4 + (1 - x)^4).

use super::{Factored, Fraction, Poly, Terms, times};
use crate::formula::{Expr, Rational, Symbol, number};
use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{Signed, Zero};
use std::collections::BTreeMap;

/// A polynomial with more terms is not worth factoring for a reader.
const FACTORED_TERMS: usize = 32;

/// No form with more coefficients than this is tried.
const MOST_COEFFICIENTS: usize = 4_000;

/// For a_0 + a_1 x + ... + a_n x^n, the coefficient of each (x - low)^k (1 - x)^(n - k), times (1 - low)^n.
/// Those are the coefficients of the sum of a_k (low + t)^k (1 + t)^(n - k).
fn converted(coefficients: &[BigInt], low: i8) -> Vec<BigInt> {
    let times_linear = |poly: &mut Vec<BigInt>, constant: i8| {
        poly.insert(0, BigInt::zero());
        for power in (0..poly.len() - 1).filter(|_| constant != 0) {
            let (own, higher) = poly.split_at_mut(power + 1);
            if constant > 0 {
                own[power] += &higher[0]
            } else {
                own[power] -= &higher[0]
            }
        }
    };
    let mut sum = Vec::new();
    let mut binomials = vec![BigInt::from(1)];
    for coefficient in coefficients.iter().rev() {
        times_linear(&mut sum, low);
        sum.iter_mut()
            .zip(&binomials)
            .for_each(|(entry, binomial)| *entry += coefficient * binomial);
        times_linear(&mut binomials, 1);
    }
    sum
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
    Some(()).filter(|()| (2..=MOST_COEFFICIENTS).contains(&size) && poly.term_count() > 2)?;
    let mut terms = poly.scaled(&poly.content().recip()).terms();
    let mut scale = poly.content();
    for (symbol, degree) in &degrees {
        let mut lines = BTreeMap::<_, Vec<BigInt>>::new();
        for (mut monomial, value) in terms {
            let power = monomial
                .extract_if(.., |(name, _)| name == *symbol)
                .next()
                .map_or(0, |(_, power)| power);
            lines
                .entry(monomial)
                .or_insert_with(|| vec![BigInt::zero(); degree + 1])[usize::from(power)] =
                value.to_integer();
        }
        terms = Vec::new();
        for (others, line) in lines {
            for (value, power) in converted(&line, low)
                .into_iter()
                .zip(0..)
                .filter(|(value, _)| !value.is_zero())
            {
                let own = (power > 0).then(|| ((*symbol).clone(), power));
                terms.push((
                    others.iter().cloned().chain(own).sorted().collect(),
                    value.into(),
                ));
            }
        }
        scale /= number::integer((1 - low).into()).pow(*degree as i32);
    }
    // Grouping may still shorten a form that has more terms, if it is one that a reader would look at.
    let most = if poly.term_count() <= FACTORED_TERMS {
        2 * poly.term_count()
    } else {
        poly.term_count() / 2
    };
    Some(()).filter(|()| terms.len() <= most)?;
    let content = Poly::from_terms(&terms).content();
    let mut groups = BTreeMap::<Vec<usize>, Terms>::new();
    for (mut monomial, value) in terms {
        let mut power = |symbol: &Symbol| {
            monomial
                .extract_if(.., |(name, _)| name == symbol)
                .next()
                .map_or(0, |(_, power)| power.into())
        };
        let powers = degrees.iter().map(|(symbol, _)| power(symbol)).collect();
        groups
            .entry(powers)
            .or_default()
            .push((monomial, value / &content));
    }
    let term = |(powers, rest): (Vec<usize>, Terms)| {
        let sides = degrees
            .iter()
            .zip(powers)
            .flat_map(|((symbol, degree), power)| {
                let x = Poly::symbol(symbol);
                [
                    (&x - &Poly::integer(low.into()), power),
                    (&Poly::integer(1) - &x, degree - power),
                ]
            });
        let sides = sides
            .filter(|(_, power)| *power > 0)
            .sorted_by_key(|(side, _)| side.term_count());
        let product = Expr::product(
            sides
                .map(|(side, power)| side.expanded().power(power as i32))
                .collect(),
        );
        let is_negative = rest.iter().all(|(_, value)| value.is_negative());
        let size =
            Poly::from_terms(&rest).scaled(&number::integer(if is_negative { -1 } else { 1 }));
        let unsigned = times(
            &if size.term_count() <= 6 {
                size.unsigned()
            } else {
                size.expanded()
            },
            &product,
        );
        if is_negative {
            unsigned.negated()
        } else {
            unsigned
        }
    };
    Some((
        scale * content,
        Expr::sum_from_positive(groups.into_iter().rev().map(term).collect()),
    ))
}

impl Fraction {
    /// Factored where that is cheap, with each factor in powers of `symbols` or in those of x - low and 1 - x,
    /// whichever is shorter.
    pub fn with_complements(&self, symbols: &[Symbol], low: i8) -> Expr {
        let mut written: Vec<(Poly, Expr)> = Vec::new();
        let [above, below] = [self.numerator(), self.denominator()].map(|poly| {
            let mut factored = if poly.term_count() <= FACTORED_TERMS {
                poly.factors()
            } else {
                Factored::whole(&poly)
            };
            for (factor, power) in &mut factored.factors {
                let plain = factor.grouped();
                let first = in_complements(factor, symbols, low, 0);
                let is_short = first
                    .as_ref()
                    .is_some_and(|(_, form)| form.children().len() <= 2);
                let forms = first.into_iter().chain(
                    (!is_short)
                        .then(|| in_complements(factor, symbols, low, 1))
                        .flatten(),
                );
                match forms
                    .min_by_key(|(_, form)| form.leaves())
                    .filter(|(_, form)| form.leaves() < plain.leaves())
                {
                    Some((scale, form)) => {
                        *factor = factor.scaled(&scale.recip());
                        factored.constant *= scale.pow(*power as i32);
                        written.push((factor.clone(), form));
                    }
                    None => written.push((factor.clone(), plain)),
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
        Factored::quotient_with(above, below, &write)
    }
}
