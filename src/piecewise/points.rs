//! Points inside a region. One symbol is fixed after another, each within the room that the constraints still leave
//! it, with the simplest fractions first.

use super::region::{Region, narrow};
use crate::{
    algebra::Poly,
    formula::{Rational, Symbol, number},
};
use num_traits::{Signed, Zero};
use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A value for each of some symbols.
pub(crate) type Point = Vec<(Symbol, Rational)>;

/// The simplest fraction well inside a random one of `parts` equal parts of a range.
fn simple_value(low: &Rational, high: &Rational, parts: i64, random: &mut impl Rng) -> Rational {
    let start = 8 * random.random_range(0..parts);
    let at = |eighths| low + (high - low) * number::ratio(eighths, 8 * parts);
    number::simplest_between(&at(start + 1), &at(start + 7))
}

impl Region {
    /// Those of `symbols` that do not stand for polynomials in the others.
    fn unbound<'a>(&self, symbols: &'a [Symbol]) -> Vec<&'a Symbol> {
        let is_free = |symbol: &&Symbol| self.bindings.iter().all(|(bound, _)| bound != *symbol);
        symbols.iter().filter(is_free).collect()
    }

    /// A random point strictly inside the region, if one of a few tries finds one. Each symbol is drawn from one of
    /// `parts` equal parts of its range.
    pub fn sample(&self, symbols: &[Symbol], parts: i64, random: &mut impl Rng) -> Option<Point> {
        let mut free = self.unbound(symbols);
        (0..8).find_map(|_| {
            free.shuffle(random);
            self.draw(&free, Some(4), |low, high| {
                simple_value(low, high, parts, random)
            })
        })
    }

    /// A point with small denominators, strictly inside the region, that `accept` takes.
    pub fn find_point(&self, symbols: &[Symbol], accept: impl Fn(&Point) -> bool) -> Option<Point> {
        const TRIES: [(i64, usize); 6] = [(1, 1), (2, 6), (3, 10), (5, 20), (12, 60), (200, 200)];
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut free = self.unbound(symbols);
        // Many symbols that share one budget, as a joint vector's entries do, need small steps of one size.
        let step =
            (free.len() > 6).then(|| number::ratio(1, 2 * free.len().next_power_of_two() as i64));
        let tries = TRIES
            .into_iter()
            .flat_map(|(parts, count)| std::iter::repeat_n(parts, count));
        tries
            .take(if free.is_empty() { 1 } else { usize::MAX })
            .enumerate()
            .find_map(|(round, parts)| {
                // An endless range is mostly tried near its end, and now and then far out.
                let reach = (round % 3 == 2).then(|| [4, 4, 30, 4, 1_000][round / 3 % 5]);
                let point = self.draw(&free, reach, |low, high| {
                    let stepped = step.as_ref().filter(|_| round % 4 != 3).map(|step| {
                        ((low / step).floor() + number::integer(random.random_range(1..=3))) * step
                    });
                    stepped
                        .filter(|value| value < high)
                        .unwrap_or_else(|| simple_value(low, high, parts, &mut random))
                });
                free.shuffle(&mut random);
                point.filter(&accept)
            })
    }

    /// Fixes one symbol after another; `choose` picks each from the room that is left to it.
    fn draw(
        &self,
        symbols: &[&Symbol],
        reach: Option<i64>,
        mut choose: impl FnMut(&Rational, &Rational) -> Rational,
    ) -> Option<Point> {
        let mut demands: Vec<(Poly, bool)> = self
            .constraints
            .iter()
            .map(|poly| (poly.clone(), true))
            .chain(self.facts.iter().cloned())
            .collect();
        let mut point = Point::new();
        for &symbol in symbols {
            let mut bounds = self.standing.clone();
            for (poly, _) in &demands {
                narrow(&mut bounds, poly, true);
            }
            let range = bounds.remove(symbol).unwrap_or_default();
            let (low, high) = reach.map_or_else(|| range.finite(), |reach| range.within(reach));
            if low >= high {
                return None;
            }
            let mut value = choose(&low, &high);
            if self.integers.contains(symbol) {
                value = Some(value.ceil()).filter(|integer| range.contains(integer))?;
            }
            demands
                .iter_mut()
                .for_each(|(poly, _)| *poly = poly.at(symbol, &value));
            point.push((symbol.clone(), value));
        }
        let met = |(poly, strict): &(Poly, bool)| {
            poly.constant()
                .is_none_or(|value| value.is_positive() || !strict && value.is_zero())
        };
        let bound: Option<Point> = self
            .bindings
            .iter()
            .map(|(symbol, value)| Some((symbol.clone(), value.at_point(&point).constant()?)))
            .collect();
        point.extend(bound?);
        demands.iter().all(met).then_some(point)
    }
}
