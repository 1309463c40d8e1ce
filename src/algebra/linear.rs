//! Two small pieces of linear algebra, for matrices of a few sparse rows. They run in our own rings, so that the limits
//! on the size of a polynomial hold for them.

use super::{Fraction, Poly, RationalFunctions};
use crate::formula::Ring;

/// The determinant up to its sign, by Bareiss's elimination, in which every division is exact.
pub(crate) fn determinant(mut rows: Vec<Vec<Poly>>) -> Poly {
    let mut divisor = Poly::integer(1);
    while !rows.is_empty() {
        let candidates = (0..rows.len()).filter(|row| !rows[*row][0].is_zero());
        let Some(chosen) = candidates.min_by_key(|row| rows[*row][0].term_count()) else {
            return Poly::integer(0);
        };
        let pivot = rows.remove(chosen);
        for row in &mut rows {
            let entry = |column: usize| &(&pivot[0] * &row[column]) - &(&row[0] * &pivot[column]);
            *row = (1..pivot.len())
                .map(|column| entry(column).divided(&divisor).expect("it is a minor"))
                .collect();
        }
        divisor = pivot[0].clone();
    }
    divisor
}

fn row_terms(row: &[Fraction]) -> usize {
    let entries = row.iter().filter(|entry| !entry.is_zero());
    entries.map(Fraction::term_count).sum()
}

/// The vector that spans the null space, by Gaussian elimination. Nothing unless that space has dimension 1.
pub(crate) fn null_vector(mut rows: Vec<Vec<Fraction>>, columns: usize) -> Option<Vec<Fraction>> {
    let ring = RationalFunctions::default();
    let mut solved: Vec<(usize, Vec<Fraction>)> = Vec::new();
    loop {
        // The shortest entry of the shortest row keeps the formulas small.
        rows.retain(|row| !row.iter().all(Fraction::is_zero));
        let Some(shortest) = (0..rows.len()).min_by_key(|row| row_terms(&rows[*row])) else {
            break;
        };
        let pivot = rows.swap_remove(shortest);
        let column = (0..columns)
            .filter(|column| !pivot[*column].is_zero())
            .min_by_key(|column| pivot[*column].term_count())?;
        let pivot: Vec<_> = pivot
            .iter()
            .map(|entry| ring.divide(entry, &pivot[column]))
            .collect::<Option<_>>()?;
        for row in rows.iter_mut().filter(|row| !row[column].is_zero()) {
            let factor = row[column].clone();
            for (entry, lead) in row
                .iter_mut()
                .zip(&pivot)
                .filter(|(_, lead)| !lead.is_zero())
            {
                *entry = ring.sub(entry, &ring.mul(&factor, lead));
            }
        }
        solved.push((column, pivot));
    }
    (solved.len() + 1 == columns).then_some(())?;
    let mut vector = vec![ring.integer(1); columns];
    for (column, row) in solved.iter().rev() {
        vector[*column] = ring.integer(0);
        vector[*column] = ring.sub(&ring.integer(0), &dot(row, &vector));
    }
    Some(vector)
}

pub(crate) fn dot(a: &[Fraction], b: &[Fraction]) -> Fraction {
    let ring = RationalFunctions::default();
    let terms = a
        .iter()
        .zip(b)
        .filter(|(a, b)| !a.is_zero() && !b.is_zero());
    terms.fold(ring.integer(0), |sum, (a, b)| {
        ring.add(&sum, &ring.mul(a, b))
    })
}
