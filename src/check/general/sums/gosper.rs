//! Gosper's algorithm: the hypergeometric term whose differences are a given one, if there is such a term.
//!
//! See Petkovšek, Wilf and Zeilberger, *A = B*, chapter 5. The quotient of neighbouring terms is written as
//! a(k) c(k + 1)/(b(k) c(k)), where no shift of b shares a factor with a. A polynomial x with
//! a(k) x(k + 1) - b(k - 1) x(k) = c(k) then gives the answer, which is b(k - 1) x(k)/c(k) times the term.

use super::term::{HyperTerm, Index, small};
use crate::{
    algebra::{Fraction, Poly, null_vector},
    check::elementary::ring,
    formula::Ring,
};
use itertools::Itertools;

/// No polynomial of a higher degree is looked for.
const DEGREE: i64 = 24;

/// The shift h >= 0 with `a(k)` a multiple of `b(k + h)`, for two irreducible polynomials.
fn shift_between(a: &Poly, b: &Poly, index: &Index) -> Option<i64> {
    // The second coefficient over the first rises by the degree with each shift.
    let second = |poly: &Poly| match &poly.coefficients(&index.symbol)[..] {
        all @ [.., second, first] => {
            Fraction::new(second, &(first * &Poly::integer(all.len() as i64 - 1)))
        }
        _ => None,
    };
    let shift =
        small(&ring().sub(&second(a)?, &second(b)?).as_poly()?).filter(|shift| *shift >= 0)?;
    (index.shifted(b, shift).normalised() == a.normalised()).then_some(shift)
}

/// a, b and c for the quotient of neighbouring terms.
fn normal_form(growth: &Fraction, index: &Index) -> Option<[Poly; 3]> {
    let (mut a, mut b, mut c) = (growth.numerator(), growth.denominator(), Poly::integer(1));
    loop {
        let [tops, bottoms] = [&a, &b].map(|poly| poly.factors().factors);
        let mut pairs = tops.into_iter().cartesian_product(bottoms);
        let Some((shift, factor)) =
            pairs.find_map(|((a, _), (b, _))| Some((shift_between(&a, &b, index)?, a)))
        else {
            return Some([a, b, c]);
        };
        (a, b) = (
            a.divided(&factor)?,
            b.divided(&index.shifted(&factor, -shift))?,
        );
        c = (1..=shift).fold(c, |c, back| &c * &index.shifted(&factor, -back));
    }
}

/// The highest degree that x can have.
fn degree_bound([a, b, c]: [&Poly; 3], index: &Index) -> i64 {
    let degree = |poly: &Poly| poly.degree(&index.symbol) as i64;
    let (sum, difference) = (a + b, a - b);
    if !difference.is_zero() && degree(&difference) >= degree(&sum) {
        return degree(c) - degree(&difference);
    }
    // The leading terms cancel, and for one special degree the next ones do too.
    let coefficient = |poly: &Poly, power: i64| {
        poly.coefficients(&index.symbol)
            .get(usize::try_from(power).ok()?)
            .cloned()
    };
    let special = || {
        let next = coefficient(&difference, degree(&sum) - 1)?;
        let leading = coefficient(&sum, degree(&sum))?;
        small(&Fraction::new(&(&next * &Poly::integer(-2)), &leading)?.as_poly()?)
    };
    (degree(c) - degree(&sum) + 1).max(special().unwrap_or(0))
}

/// The x that is a combination of `powers` and solves a(k) x(k + 1) - b(k) x(k) = c(k), by comparing coefficients.
fn solve([a, b, c]: [&Poly; 3], powers: &[Poly], index: &Index) -> Option<Fraction> {
    let images = powers
        .iter()
        .map(|power| &(a * &index.shifted(power, 1)) - &(b * power));
    let columns = images
        .chain([-c])
        .map(|poly| poly.coefficients(&index.symbol))
        .collect_vec();
    let zero = Poly::integer(0);
    let entry = |column: &Vec<Poly>, row: usize| column.get(row).unwrap_or(&zero).clone().into();
    let rows = (0..columns.iter().map(Vec::len).max()?)
        .map(|row| columns.iter().map(|column| entry(column, row)).collect());
    let mut weights = null_vector(rows.collect(), columns.len())?;
    let scale = weights.pop()?;
    let mut sum = ring().integer(0);
    for (power, weight) in powers.iter().zip(&weights) {
        sum = ring().add(&sum, &ring().mul(weight, &power.clone().into()));
    }
    ring().divide(&sum, &scale)
}

/// A term G with G(k + 1) - G(k) = `term`(k). The result is checked before it is given.
pub(super) fn antidifference(term: &HyperTerm, index: &Index) -> Option<HyperTerm> {
    let k = &index.symbol;
    let next = |value: &Fraction| value.substitute(k, &index.plus(1).into());
    let growth = index.growth(term)?;
    let rational_growth = ring().divide(&next(&term.rational)?, &term.rational)?;
    let [a, b, c] = normal_form(&ring().mul(&growth, &rational_growth), index)?;
    let b = index.shifted(&b, -1);
    let degree =
        Some(degree_bound([&a, &b, &c], index)).filter(|degree| (0..=DEGREE).contains(degree))?;
    let powers =
        std::iter::successors(Some(Poly::integer(1)), |power| Some(power * &index.plus(0)))
            .take(degree as usize + 1)
            .collect_vec();
    // If a power is not needed, the solution is not unique until that is left out.
    let x = solve([&a, &b, &c], &powers, index).or_else(|| {
        (0..powers.len()).find_map(|unused| {
            let used = [&powers[..unused], &powers[unused + 1..]].concat();
            solve([&a, &b, &c], &used, index)
        })
    })?;
    let rational = ring().mul(&term.rational, &ring().mul(&x, &Fraction::new(&b, &c)?));
    let difference = ring().sub(&ring().mul(&next(&rational)?, &growth), &rational);
    (difference == term.rational).then(|| HyperTerm {
        rational,
        ..term.clone()
    })
}
