//! Gosper's algorithm: the hypergeometric term whose differences are a given one, if there is such a term.
//!
//! See Petkovšek, Wilf and Zeilberger, *A = B*, chapter 5. The quotient of neighbouring terms is written as
//! a(k) c(k + 1)/(b(k) c(k)), where no shift of b shares a factor with a. A polynomial x with
//! a(k) x(k + 1) - b(k - 1) x(k) = c(k) then gives the answer, which is b(k - 1) x(k)/c(k) times the term.

use super::term::{Index, Term, quotient, ring, small};
use crate::{
    algebra::{Fraction, Poly, null_vector},
    formula::Ring,
};
use itertools::Itertools;

/// No polynomial of a higher degree is looked for.
const DEGREE: i64 = 24;

/// The shift h >= 0 with `above(k)` a multiple of `below(k + h)`, for two irreducible polynomials.
fn shift_between(above: &Poly, below: &Poly, index: &Index) -> Option<i64> {
    // The second coefficient over the first rises by the degree with each shift.
    let second = |poly: &Poly| match &poly.coefficients(&index.symbol)[..] {
        all @ [.., second, first] => {
            Fraction::new(second, &(first * &Poly::integer(all.len() as i64 - 1)))
        }
        _ => None,
    };
    let shift = small(&ring().sub(&second(above)?, &second(below)?).as_poly()?)
        .filter(|shift| *shift >= 0)?;
    (below
        .substitute(&index.symbol, &index.plus(shift))
        .normalised()
        == above.normalised())
    .then_some(shift)
}

/// a, b and c for the quotient of neighbouring terms.
fn normal_form(growth: &Fraction, index: &Index) -> Option<[Poly; 3]> {
    let shifted = |poly: &Poly, by: i64| poly.substitute(&index.symbol, &index.plus(by));
    let (mut a, mut b, mut c) = (growth.numerator(), growth.denominator(), Poly::integer(1));
    loop {
        let mut pairs = a
            .factors()
            .factors
            .into_iter()
            .cartesian_product(b.factors().factors);
        let Some((shift, factor)) = pairs.find_map(|((above, _), (below, _))| {
            Some((shift_between(&above, &below, index)?, above))
        }) else {
            return Some([a, b, c]);
        };
        (a, b) = (a.divided(&factor)?, b.divided(&shifted(&factor, -shift))?);
        c = (1..=shift).fold(c, |c, back| &c * &shifted(&factor, -back));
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
        small(
            &Fraction::new(
                &(&next * &Poly::integer(-2)),
                &coefficient(&sum, degree(&sum))?,
            )?
            .as_poly()?,
        )
    };
    (degree(c) - degree(&sum) + 1).max(special().unwrap_or(0))
}

/// A term G with G(k + 1) - G(k) = `term`(k). The result is checked before it is given.
pub(super) fn antidifference(term: &Term, index: &Index) -> Option<Term> {
    let k = &index.symbol;
    let next = |value: &Fraction| value.substitute(k, &index.plus(1).into());
    let growth = index.growth(term)?;
    let [a, b, c] = normal_form(
        &ring().mul(&growth, &quotient(&next(&term.rational)?, &term.rational)?),
        index,
    )?;
    let b = b.substitute(k, &index.plus(-1));
    let degree =
        Some(degree_bound([&a, &b, &c], index)).filter(|degree| (0..=DEGREE).contains(degree))?;
    let powers =
        std::iter::successors(Some(Poly::integer(1)), |power| Some(power * &index.plus(0)))
            .take(degree as usize + 1)
            .collect_vec();
    let image = |power: &Poly| &(&a * &power.substitute(k, &index.plus(1))) - &(&b * power);
    // If a power is not needed, the solution is not unique until that is left out.
    let solution = [None]
        .into_iter()
        .chain((0..powers.len()).map(Some))
        .find_map(|unused| {
            let used = powers
                .iter()
                .enumerate()
                .filter(|(place, _)| Some(*place) != unused)
                .map(|(_, own)| own)
                .collect_vec();
            let columns = used
                .iter()
                .map(|own| image(own))
                .chain([-&c])
                .map(|own| own.coefficients(k))
                .collect_vec();
            let entry = |column: &Vec<Poly>, row: usize| {
                column
                    .get(row)
                    .cloned()
                    .unwrap_or_else(|| Poly::integer(0))
                    .into()
            };
            let rows = (0..columns.iter().map(Vec::len).max()?)
                .map(|row| columns.iter().map(|column| entry(column, row)).collect());
            let mut weights = null_vector(rows.collect(), columns.len())?;
            let scale = weights.pop()?;
            let terms = used
                .into_iter()
                .zip(&weights)
                .map(|(power, weight)| ring().mul(weight, &power.clone().into()));
            quotient(
                &terms.fold(ring().integer(0), |sum, own| ring().add(&sum, &own)),
                &scale,
            )
        })?;
    let rational = ring().mul(
        &term.rational,
        &ring().mul(&solution, &Fraction::new(&b, &c)?),
    );
    let difference = ring().sub(&ring().mul(&next(&rational)?, &growth), &rational);
    (difference == term.rational).then(|| Term {
        rational,
        ..term.clone()
    })
}
