//! The closed form of a sequence u T^k v, from its first terms and det(1 - x T).
//!
//! By the Cayley-Hamilton theorem, the determinant's coefficients are a linear recurrence for the sequence. Each factor
//! 1 - λx that its generating function keeps gives the powers of an eigenvalue λ. The result is proved by induction: it has
//! the first terms, and it obeys the recurrence.

use super::powers::{Powers, ring};
use crate::{
    algebra::{Fraction, Poly, dot, null_vector},
    formula::{Placeholder, Ring, Symbol},
};
use itertools::Itertools;

/// Why there is no closed form on this progression of sizes.
pub(super) enum Unsolved {
    /// There is one on steps that are so many times as long.
    Period(i64),
    /// There is one from a later term on.
    LateStart,
    /// An eigenvalue that is no rational function is repeated.
    RepeatedRoots,
    Unproved,
}

/// The variable of generating functions.
pub(super) fn variable() -> Symbol {
    Placeholder::Marker.into()
}

/// The factors of the generating function's denominator in lowest terms, each as its coefficients from a constant 1 on.
fn poles(terms: &[Poly], determinant: &Poly) -> Result<Vec<(Vec<Poly>, usize)>, Unsolved> {
    let x = variable();
    let series = terms.iter().rev().fold(Poly::integer(0), |sum, term| {
        &(&sum * &Poly::symbol(&x)) + term
    });
    let mut numerator = (&series * determinant).truncated(&x, terms.len() as u16 - 1);
    let mut poles = Vec::new();
    let mut degree = 0;
    for (factor, mut count) in determinant.factors().factors {
        while let Some(rest) = numerator.divided(&factor).filter(|_| count > 0) {
            (numerator, count) = (rest, count - 1);
        }
        let coefficients = factor.coefficients(&x);
        let first = coefficients[0]
            .constant()
            .ok_or(Unsolved::Unproved)?
            .recip();
        degree += count * factor.degree(&x);
        if count > 0 {
            let scaled = coefficients.iter().map(|value| value.scaled(&first));
            poles.push((scaled.collect(), count));
        }
    }
    match numerator.is_zero() || numerator.degree(&x) < degree {
        true => Ok(poles),
        false => Err(Unsolved::LateStart),
    }
}

/// The sequences that one factor of the denominator allows.
fn solutions(factor: &[Poly], count: usize, powers: &Powers) -> Result<Vec<Fraction>, Unsolved> {
    let coefficients = factor[1..].iter().map(|value| -value).collect_vec();
    match &coefficients[..] {
        [eigenvalue] => {
            let steps = Fraction::from(powers.sizes.steps());
            let power = powers.power(&eigenvalue.clone().into(), 1, 0);
            Ok((0..count as u32)
                .map(|degree| ring().mul(&ring().pow(&steps, degree), &power))
                .collect())
        }
        [between @ .., _] if between.iter().all(Poly::is_zero) => {
            Err(Unsolved::Period(coefficients.len() as i64))
        }
        _ if count > 1 => Err(Unsolved::RepeatedRoots),
        _ => Ok(powers.recurrent(&coefficients)),
    }
}

/// The term k of a sequence. `terms` has as many as T has rows.
pub(super) fn closed(
    terms: &[Poly],
    determinant: &Poly,
    powers: &Powers,
) -> Result<Fraction, Unsolved> {
    let mut basis = Vec::new();
    for (factor, count) in poles(terms, determinant)? {
        basis.extend(solutions(&factor, count, powers)?);
    }
    proved_combination(&basis, terms, determinant, powers).ok_or(Unsolved::Unproved)
}

/// The linear combination of `basis` that starts with `terms`, if induction proves it for all later terms.
fn proved_combination(
    basis: &[Fraction],
    terms: &[Poly],
    determinant: &Poly,
    powers: &Powers,
) -> Option<Fraction> {
    let row = |steps: usize| {
        let values = basis
            .iter()
            .map(|sequence| powers.at(sequence, steps as i64));
        values
            .chain([Some((-&terms[steps]).into())])
            .collect::<Option<Vec<_>>>()
    };
    let rows = (0..basis.len()).map(row).collect::<Option<_>>()?;
    let mut weights = null_vector(rows, basis.len() + 1)?;
    let scale = weights.pop()?;
    let formula = ring().divide(&dot(&weights, basis), &scale)?;
    let starts_right = (0..)
        .zip(terms)
        .all(|(steps, term)| powers.at(&formula, steps) == Some(term.clone().into()));
    // The recurrence is linear, so it is enough that each sequence of the basis obeys it.
    let recurrence = determinant.coefficients(&variable()).into_iter();
    let recurrence = recurrence.rev().map(Fraction::from).collect_vec();
    let obeys = |sequence: &Fraction| {
        let shifted =
            std::iter::successors(Some(sequence.clone()), |sequence| powers.next(sequence));
        dot(&recurrence, &shifted.take(recurrence.len()).collect_vec()).is_zero()
    };
    (starts_right && basis.iter().all(obeys)).then_some(formula)
}
