//! A quick search for a point at which a polynomial is negative. Most questions about a sign have no one answer, and
//! such a point saves the attempt at a proof. It decides nothing else, so floats are good enough.

use super::interval::SymbolRanges;
use crate::{
    algebra::Poly,
    formula::{Symbol, number},
};
use itertools::Itertools;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// So many points are drawn, and the polynomial is evaluated at no more than so many of those that are in the region.
const DRAWN: usize = 400;
const EVALUATED: usize = 80;

/// A sum that is smaller than this share of its terms' sizes may have the wrong sign.
const ROUNDING: f64 = 1e-10;

/// A polynomial's terms, with each symbol as its position in a point.
struct Approximation(Vec<(f64, Vec<(usize, i32)>)>);

impl Approximation {
    fn new(poly: &Poly, symbols: &[Symbol]) -> Self {
        let position = |symbol: Symbol| symbols.partition_point(|other| *other < symbol);
        let terms = poly.terms().into_iter().map(|(monomial, value)| {
            let factors = monomial
                .into_iter()
                .map(|(symbol, power)| (position(symbol), power.into()));
            (number::float(&value), factors.collect())
        });
        Self(terms.collect())
    }

    /// Whether it is positive at `point`. Nothing if rounding leaves that in doubt.
    fn sign(&self, point: &[f64]) -> Option<bool> {
        let (mut sum, mut size) = (0.0, 0.0);
        for (coefficient, factors) in &self.0 {
            let term = factors.iter().fold(*coefficient, |term, (place, power)| {
                term * point[*place].powi(*power)
            });
            (sum, size) = (sum + term, size + term.abs());
        }
        (sum.abs() > ROUNDING * size).then_some(sum > 0.0)
    }
}

/// Whether `poly` is found to be negative at a point within `bounds` at which all of `constraints` are positive.
pub(super) fn is_refuted(poly: &Poly, bounds: &SymbolRanges, constraints: &[Poly]) -> bool {
    let symbols = constraints
        .iter()
        .chain([poly])
        .flat_map(Poly::symbols)
        .sorted()
        .dedup()
        .collect_vec();
    let range = |symbol: &Symbol| {
        let (low, high) = bounds.get(symbol).cloned().unwrap_or_default().finite();
        (low < high).then(|| [low, high].each_ref().map(number::float))
    };
    let Some(ranges) = symbols.iter().map(range).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let poly = Approximation::new(poly, &symbols);
    let constraints = constraints
        .iter()
        .map(|constraint| Approximation::new(constraint, &symbols))
        .collect_vec();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    // Signs often change only near an end of a range, so the points crowd there.
    let mut coordinate = |[low, high]: &[f64; 2]| {
        let odds = random.random_range(-1.0..1.0_f64).powi(3) * 8.0;
        low + (high - low) / (1.0 + odds.exp())
    };
    let points = (0..DRAWN).map(|_| ranges.iter().map(&mut coordinate).collect_vec());
    let inside = points.filter(|point| {
        constraints
            .iter()
            .all(|constraint| constraint.sign(point) == Some(true))
    });
    inside
        .take(EVALUATED)
        .any(|point| poly.sign(&point) == Some(false))
}
