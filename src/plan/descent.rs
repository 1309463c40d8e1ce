//! Lowering a sum of squared errors one SCC at a time.

use super::probe::denoised;
use crate::input::Result;
use itertools::Itertools;

/// Each output's error at some SCCs.
pub(super) type Errors<'a> = dyn FnMut(&[f64]) -> Result<Vec<f64>> + 'a;

/// Samples on each side of zero for an SCC in which the errors are not affine.
const SAMPLES: i32 = 4;

/// An MSE this small is rounding.
pub(super) const NEGLIGIBLE: f64 = 1e-24;

pub(super) fn mse(errors: &[f64]) -> f64 {
    errors.iter().fold(0.0, |sum, error| sum + error * error)
}

/// Whether `a` is smaller than `b` by more than rounding.
pub(super) fn clearly_less(a: f64, b: f64) -> bool {
    a < b * (1.0 - 1e-9) - NEGLIGIBLE
}

/// The best SCC for errors that are affine on each side of zero, from their values at `-reach`, 0 and `reach`.
fn best_on_bent_line([low, middle, high]: [Vec<f64>; 3], reach: f64) -> (f64, Vec<f64>) {
    let side = |end: &[f64], sign: f64| {
        let slopes = end.iter().zip(&middle).map(|(end, middle)| denoised(end - middle)).collect_vec();
        let pull: f64 = slopes.iter().zip(&middle).map(|(slope, middle)| -slope * middle).sum();
        let share = if pull > 0.0 { (pull / mse(&slopes)).min(1.0) } else { 0.0 };
        (
            sign * share * reach,
            middle.iter().zip(&slopes).map(|(middle, slope)| denoised(middle + share * slope)).collect_vec(),
        )
    };
    let (left, right) = (side(&low, -1.0), side(&high, 1.0));
    let right_wins =
        clearly_less(mse(&right.1), mse(&left.1)) || !clearly_less(mse(&left.1), mse(&right.1)) && right.0 < -left.0;
    if right_wins { right } else { left }
}

/// Samples the range, and then closes in on the best sample with Gauss-Newton steps along secants.
fn best_on_curve(at: &mut dyn FnMut(f64) -> Result<Vec<f64>>, reach: f64) -> Result<(f64, Vec<f64>)> {
    let mut sample = |scc: f64| Ok((scc, at(scc)?));
    let mut known: Vec<(f64, Vec<f64>)> =
        (-SAMPLES..=SAMPLES).map(|step| sample(reach * f64::from(step) / f64::from(SAMPLES))).collect::<Result<_>>()?;
    for _ in 0..24 {
        // The lowest point of the broken line through the known points is the next to try.
        let between = known.iter().tuple_windows().enumerate().filter_map(|(index, ((from, start), (to, end)))| {
            let (share, errors) = best_on_bent_line([start.clone(), start.clone(), end.clone()], 1.0);
            (share > 0.0 && share < 1.0).then(|| (mse(&errors), index + 1, from + share * (to - from)))
        });
        let least = known.iter().map(|(_, errors)| mse(errors)).fold(f64::INFINITY, f64::min);
        match between.min_by(|a, b| a.0.total_cmp(&b.0).then(a.2.abs().total_cmp(&b.2.abs()))) {
            Some((promise, index, scc)) if clearly_less(promise, least) => known.insert(index, sample(scc)?),
            _ => break,
        }
    }
    let best = known
        .iter()
        .position_min_by(|a, b| mse(&a.1).total_cmp(&mse(&b.1)).then(a.0.abs().total_cmp(&b.0.abs())))
        .unwrap_or(0);
    // A smooth minimum that is not a zero lies beside the best sample.
    let (mut low, mut high) = (known[best.saturating_sub(1)].0, known[(best + 1).min(known.len() - 1)].0);
    let mut best = known.swap_remove(best);
    for _ in 0..if mse(&best.1) > 1e-20 && low < best.0 && best.0 < high { 16 } else { 0 } {
        let towards = if high - best.0 > best.0 - low { high } else { low };
        let next = sample(best.0 + 0.382 * (towards - best.0))?;
        let worse =
            if clearly_less(mse(&next.1), mse(&best.1)) { std::mem::replace(&mut best, next).0 } else { next.0 };
        *(if worse < best.0 { &mut low } else { &mut high }) = worse;
    }
    Ok(best)
}

/// Improves `scc` for at most `rounds` passes, and returns the errors there. `affine` marks the SCCs that three values settle.
pub(super) fn descend(
    errors: &mut Errors<'_>,
    scc: &mut [f64],
    affine: &[bool],
    reach: f64,
    rounds: usize,
) -> Result<Vec<f64>> {
    let mut current = errors(scc)?;
    for _ in 0..rounds {
        let start = mse(&current);
        for index in (0..scc.len()).sorted_by_key(|index| !affine[*index]) {
            let mut trial = scc.to_vec();
            let mut at = |value: f64| {
                trial[index] = value;
                errors(&trial)
            };
            let (value, found) = match affine[index] {
                _ if mse(&current) < NEGLIGIBLE => break,
                true => best_on_bent_line([at(-reach)?, at(0.0)?, at(reach)?], reach),
                false => best_on_curve(&mut at, reach)?,
            };
            if clearly_less(mse(&found), mse(&current)) {
                (scc[index], current) = (value, found);
            }
        }
        if scc.len() == 1 || mse(&current) >= start * (1.0 - 1e-6) {
            break;
        }
    }
    Ok(current)
}
