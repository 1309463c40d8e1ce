//! Lowering a sum of squared errors one SCC at a time: the side of `derive::search` that works in floats.
//!
//! Most errors are a straight line in an SCC on each side of zero, so three values give the best SCC by least squares.
//! Where a correlator feeds another the line is curved. Then a few samples are joined by straight pieces, the best
//! point of that broken line is sampled next, and golden-section steps finish a minimum that is not a zero.

use super::error_function::denoised;
use crate::derive::search::{self, Search};
use crate::input::Result;
use itertools::Itertools;

/// Each output's error at some SCCs.
pub(crate) type Errors<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>> + 'a;

/// Samples on each side of zero for an SCC in which the errors are not affine.
const SAMPLES: i32 = 4;

/// An MSE this small is rounding.
pub(crate) const NEGLIGIBLE: f64 = 1e-24;

pub(crate) fn mse(errors: &[f64]) -> f64 {
    errors.iter().fold(0.0, |sum, error| sum + error * error)
}

/// Whether `a` is smaller than `b` by more than rounding.
pub(crate) fn clearly_less(a: f64, b: f64) -> bool {
    a < b * (1.0 - 1e-9) - NEGLIGIBLE
}

/// The best SCC for errors that are affine on each side of zero, from their values at `-reach`, 0 and `reach`.
fn best_on_bent_line([low, middle, high]: [Vec<f64>; 3], reach: f64) -> (f64, Vec<f64>) {
    let side = |end: &[f64], sign: f64| {
        let slopes = end
            .iter()
            .zip(&middle)
            .map(|(end, middle)| denoised(end - middle))
            .collect_vec();
        let pull: f64 = slopes
            .iter()
            .zip(&middle)
            .map(|(slope, middle)| -slope * middle)
            .sum();
        let share = if pull > 0.0 {
            (pull / mse(&slopes)).min(1.0)
        } else {
            0.0
        };
        (
            sign * share * reach,
            middle
                .iter()
                .zip(&slopes)
                .map(|(middle, slope)| denoised(middle + share * slope))
                .collect_vec(),
        )
    };
    let (left, right) = (side(&low, -1.0), side(&high, 1.0));
    let right_wins = clearly_less(mse(&right.1), mse(&left.1))
        || !clearly_less(mse(&left.1), mse(&right.1)) && right.0 < -left.0;
    if right_wins { right } else { left }
}

/// Samples the range, and then closes in on the best sample with Gauss-Newton steps along secants.
fn best_on_curve(
    at: &mut dyn FnMut(f64) -> Result<Vec<f64>>,
    reach: f64,
) -> Result<(f64, Vec<f64>)> {
    let mut sample = |scc: f64| Ok((scc, at(scc)?));
    let mut known: Vec<(f64, Vec<f64>)> = (-SAMPLES..=SAMPLES)
        .map(|step| sample(reach * f64::from(step) / f64::from(SAMPLES)))
        .collect::<Result<_>>()?;
    for _ in 0..24 {
        // The lowest point of the broken line through the known points is the next to try.
        let between = known.iter().tuple_windows().enumerate().filter_map(
            |(index, ((from, start), (to, end)))| {
                let (share, errors) =
                    best_on_bent_line([start.clone(), start.clone(), end.clone()], 1.0);
                (share > 0.0 && share < 1.0)
                    .then(|| (mse(&errors), index + 1, from + share * (to - from)))
            },
        );
        let least = known
            .iter()
            .map(|(_, errors)| mse(errors))
            .fold(f64::INFINITY, f64::min);
        match between.min_by(|a, b| a.0.total_cmp(&b.0).then(a.2.abs().total_cmp(&b.2.abs()))) {
            Some((promise, index, scc)) if clearly_less(promise, least) => {
                known.insert(index, sample(scc)?)
            }
            _ => break,
        }
    }
    let best = known
        .iter()
        .position_min_by(|a, b| {
            mse(&a.1)
                .total_cmp(&mse(&b.1))
                .then(a.0.abs().total_cmp(&b.0.abs()))
        })
        .unwrap_or(0);
    // A smooth minimum that is not a zero lies beside the best sample.
    let mut low = known[best.saturating_sub(1)].0;
    let mut high = known[(best + 1).min(known.len() - 1)].0;
    let mut best = known.swap_remove(best);
    for _ in 0..if mse(&best.1) > 1e-20 && low < best.0 && best.0 < high {
        16
    } else {
        0
    } {
        let towards = if high - best.0 > best.0 - low {
            high
        } else {
            low
        };
        let next = sample(best.0 + 0.382 * (towards - best.0))?;
        let worse = if clearly_less(mse(&next.1), mse(&best.1)) {
            std::mem::replace(&mut best, next).0
        } else {
            next.0
        };
        *(if worse < best.0 { &mut low } else { &mut high }) = worse;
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
    search::descend(
        &mut FloatSearch {
            errors,
            affine,
            reach,
            last_round: None,
        },
        scc,
        start,
        rounds,
    )
}

struct FloatSearch<'a, 'b> {
    errors: &'a mut Errors<'b>,
    affine: &'a [bool],
    reach: f64,
    /// The MSE when the last round began.
    last_round: Option<f64>,
}

impl Search for FloatSearch<'_, '_> {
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
    ) -> Result<Option<(f64, Vec<f64>)>> {
        let mut moved = point.to_vec();
        let mut at = |value: f64| {
            moved[index] = value;
            (self.errors)(&moved)
        };
        let (value, found) = match self.affine[index] {
            _ if mse(errors) < NEGLIGIBLE => return Ok(None),
            true => best_on_bent_line([at(-self.reach)?, at(0.0)?, at(self.reach)?], self.reach),
            false => best_on_curve(&mut at, self.reach)?,
        };
        Ok(clearly_less(mse(&found), mse(errors)).then_some((value, found)))
    }
}
