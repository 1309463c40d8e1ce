//! Lowering a sum of squared errors by coordinate descent: the side of `derive::search` that works in floats.
//!
//! Most errors are a straight line in an SCC on each side of zero, so three values give the best SCC by least squares.
//! Where a correlator feeds another the line is curved. Then a few samples are joined by straight pieces, and the best
//! point of that broken line is sampled next, which is a Gauss-Newton step with secants for derivatives. Golden-section
//! search finishes a minimum that is not a zero.

use super::error_function::denoised;
use crate::derive::search::{self, CoordinateSearch};
use crate::input::Result;
use itertools::Itertools;
use std::iter::zip;

/// Each output's error at some SCCs.
pub(crate) type Errors<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>> + 'a;

/// Samples on each side of zero for an SCC in which the errors are not affine.
const SAMPLES: i32 = 4;

/// An SCC, and the errors there.
type Sample = (f64, Vec<f64>);

/// An MSE this small is rounding.
pub(crate) const NEGLIGIBLE: f64 = 1e-24;

/// The sum of the squares.
pub(crate) fn mse(errors: &[f64]) -> f64 {
    errors.iter().fold(0.0, |sum, error| sum + error * error)
}

/// Whether `a` is smaller than `b` by more than rounding.
pub(crate) fn clearly_less(a: f64, b: f64) -> bool {
    a < b * (1.0 - 1e-9) - NEGLIGIBLE
}

/// Least squares on the segment from the errors `start` to `end`: the share of the way that is best, and the errors there.
fn best_on_segment(start: &[f64], end: &[f64]) -> Sample {
    let slopes = zip(end, start)
        .map(|(end, start)| denoised(end - start))
        .collect_vec();
    let pull: f64 = zip(&slopes, start)
        .map(|(slope, start)| -slope * start)
        .sum();
    let share = match pull > 0.0 {
        true => (pull / mse(&slopes)).min(1.0),
        false => 0.0,
    };
    let errors = zip(start, &slopes).map(|(start, slope)| denoised(start + share * slope));
    (share, errors.collect())
}

/// The best SCC for errors that are affine on each side of zero, from their values at `-reach`, 0 and `reach`.
fn best_on_bent_line([low, middle, high]: [&[f64]; 3], reach: f64) -> Sample {
    let [left, right] = [(low, -1.0), (high, 1.0)].map(|(end, sign)| {
        let (share, errors) = best_on_segment(middle, end);
        (sign * share * reach, errors)
    });
    let right_wins = clearly_less(mse(&right.1), mse(&left.1))
        || !clearly_less(mse(&left.1), mse(&right.1)) && right.0 < -left.0;
    if right_wins { right } else { left }
}

/// The lowest point between two samples of the broken line through `known`, if it promises clearly less than any
/// sample: its place in the list, and its SCC.
fn most_promising(known: &[Sample]) -> Option<(usize, f64)> {
    let segments = known.iter().tuple_windows().zip(1..);
    let between = segments.filter_map(|(((from, start), (to, end)), index)| {
        let (share, errors) = best_on_bent_line([start, start, end], 1.0);
        (share > 0.0 && share < 1.0).then(|| (mse(&errors), index, from + share * (to - from)))
    });
    let (promise, index, scc) =
        between.min_by(|a, b| a.0.total_cmp(&b.0).then(a.2.abs().total_cmp(&b.2.abs())))?;
    let sampled = known.iter().map(|(_, errors)| mse(errors));
    clearly_less(promise, sampled.fold(f64::INFINITY, f64::min)).then_some((index, scc))
}

/// Samples the range, and then closes in on the best sample with Gauss-Newton steps along secants.
fn best_on_curve(at: &mut dyn FnMut(f64) -> Result<Vec<f64>>, reach: f64) -> Result<Sample> {
    let mut sample = |scc: f64| Ok((scc, at(scc)?));
    let mut known: Vec<Sample> = (-SAMPLES..=SAMPLES)
        .map(|step| sample(reach * f64::from(step) / f64::from(SAMPLES)))
        .collect::<Result<_>>()?;
    for _ in 0..24 {
        let Some((index, scc)) = most_promising(&known) else {
            break;
        };
        known.insert(index, sample(scc)?);
    }
    let best = known.iter().position_min_by(|a, b| {
        let by_mse = mse(&a.1).total_cmp(&mse(&b.1));
        by_mse.then(a.0.abs().total_cmp(&b.0.abs()))
    });
    let best = best.unwrap_or(0);
    // A smooth minimum that is not a zero lies beside the best sample, and golden-section search closes in on it.
    let mut low = known[best.saturating_sub(1)].0;
    let mut high = known[(best + 1).min(known.len() - 1)].0;
    let mut best = known.swap_remove(best);
    let is_smooth = mse(&best.1) > 1e-20 && low < best.0 && best.0 < high;
    for _ in 0..if is_smooth { 16 } else { 0 } {
        let is_wider_above = high - best.0 > best.0 - low;
        let towards = if is_wider_above { high } else { low };
        let mut worse = sample(best.0 + 0.382 * (towards - best.0))?;
        if clearly_less(mse(&worse.1), mse(&best.1)) {
            std::mem::swap(&mut best, &mut worse);
        }
        *(if worse.0 < best.0 {
            &mut low
        } else {
            &mut high
        }) = worse.0;
    }
    Ok(best)
}

/// Improves `scc` for at most `rounds` passes, and returns the errors there. `affine` marks the SCCs that three values settle.
pub(crate) fn descend(
    errors: &mut Errors<'_>,
    scc: &mut [f64],
    affine: &[bool],
    reach: f64,
    rounds: usize,
) -> Result<Vec<f64>> {
    let start = errors(scc)?;
    let mut floats = FloatSearch {
        errors,
        affine,
        reach,
        last_round: None,
    };
    search::descend(&mut floats, scc, start, rounds)
}

struct FloatSearch<'a, 'b> {
    errors: &'a mut Errors<'b>,
    affine: &'a [bool],
    reach: f64,
    /// The MSE when the last round began.
    last_round: Option<f64>,
}

impl CoordinateSearch for FloatSearch<'_, '_> {
    type Scc = f64;
    type Error = Vec<f64>;

    fn next_round(&mut self, point: &[f64], errors: &Vec<f64>) -> Vec<usize> {
        let is_settled = |before: f64| point.len() == 1 || mse(errors) >= before * (1.0 - 1e-6);
        match self.last_round.replace(mse(errors)).is_some_and(is_settled) {
            true => Vec::new(),
            false => (0..point.len())
                .sorted_by_key(|index| !self.affine[*index])
                .collect(),
        }
    }

    fn improve(
        &mut self,
        point: &[f64],
        index: usize,
        errors: &Vec<f64>,
    ) -> Result<Option<Sample>> {
        let mut moved = point.to_vec();
        let mut at = |value: f64| {
            moved[index] = value;
            (self.errors)(&moved)
        };
        let (value, found) = match self.affine[index] {
            _ if mse(errors) < NEGLIGIBLE => return Ok(None),
            true => best_on_bent_line([&at(-self.reach)?, &at(0.0)?, &at(self.reach)?], self.reach),
            false => best_on_curve(&mut at, self.reach)?,
        };
        Ok(clearly_less(mse(&found), mse(errors)).then_some((value, found)))
    }
}
