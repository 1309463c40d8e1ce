//! The best SCCs for correlators at given gates.
//!
//! Where the gates do not feed each other, each output is a straight line in each SCC on each side of zero: it is
//! multilinear on each orthant. Its values at the 3^k vertices, where every SCC is at an end or at zero, then give it
//! everywhere by interpolation, and its extremes are among them. That proves a lower bound on the MSE. Where gates do feed
//! each other, the vertices only give the start of a descent.

use super::{
    Goal,
    descent::{Errors, NEGLIGIBLE, clearly_less, descend, mse},
    error_function::{ErrorFunction, denoised},
};
use crate::derive::search;
use crate::{circuit::WireId, input::Result};
use itertools::Itertools;

/// Starting points for the descent on several outputs.
const STARTS: usize = 4;

/// Correlators, and the errors that they leave.
#[derive(Clone, Debug)]
pub(crate) struct TriedPlan {
    pub sites: Vec<WireId>,
    pub scc: Vec<f64>,
    pub errors: Vec<f64>,
    pub mse: f64,
    /// No SCCs at these sites leave less.
    pub floor: f64,
}

impl TriedPlan {
    pub fn new(sites: Vec<WireId>, scc: Vec<f64>, errors: Vec<f64>) -> Self {
        let mse = mse(&errors);
        Self {
            floor: if sites.is_empty() { mse } else { 0.0 },
            sites,
            scc,
            errors,
            mse,
        }
    }

    /// Whether it reaches the tolerance.
    pub fn within(&self, goal: &Goal) -> bool {
        self.mse <= goal.tolerance.max(NEGLIGIBLE)
    }

    /// Reaching the tolerance comes first; then fewer correlators if it is reached; then the MSE; then smaller SCCs.
    pub fn beats(&self, other: &Self, goal: &Goal) -> bool {
        let count = self.sites.len();
        let other_count = other.sites.len();
        let size = |scc: &[f64]| {
            scc.iter().fold((0f64, 0.0), |(most, sum), scc| {
                (most.max(scc.abs()), sum + scc.abs())
            })
        };
        let (largest, total) = size(&self.scc);
        let (other_largest, other_total) = size(&other.scc);
        match (self.within(goal), other.within(goal)) {
            (reached, other_reached) if reached != other_reached => reached,
            (true, _) if count != other_count => count < other_count,
            _ if clearly_less(self.mse, other.mse) || clearly_less(other.mse, self.mse) => {
                self.mse < other.mse
            }
            _ if count != other_count => count < other_count,
            _ => {
                clearly_less(largest, other_largest)
                    || !clearly_less(other_largest, largest) && clearly_less(total, other_total)
            }
        }
    }

    pub fn keep_better(&mut self, other: &Self, goal: &Goal) {
        if other.beats(self, goal) {
            self.clone_from(other);
        }
    }
}

/// The errors at each vertex. Site 0 is the slowest digit, and a digit's values are 0, `-reach` and `reach`.
pub(crate) struct Vertices {
    reach: f64,
    points: Vec<Vec<f64>>,
    errors: Vec<Vec<f64>>,
}

/// How many SCCs are not zero.
fn support(point: &[f64]) -> usize {
    point.iter().filter(|scc| **scc != 0.0).count()
}

impl Vertices {
    pub fn measure(errors: &mut Errors<'_>, count: usize, reach: f64) -> Result<Self> {
        let points = search::vertices(vec![vec![0.0, -reach, reach]; count]);
        Ok(Self {
            reach,
            errors: points.iter().map(|point| errors(point)).try_collect()?,
            points,
        })
    }

    /// The function through the vertices that is linear in each SCC on either side of zero.
    pub fn at(&self, scc: &[f64]) -> Vec<f64> {
        let mut corners = vec![(0, 1.0)];
        for value in scc {
            let share = match *value == 0.0 {
                true => 0.0,
                false => value.abs() / self.reach,
            };
            let end = if *value < 0.0 { 1 } else { 2 };
            let digits = [(0, 1.0 - share), (end, share)];
            corners = itertools::iproduct!(corners, digits)
                .map(|((index, weight), (digit, share))| (3 * index + digit, weight * share))
                .filter(|(_, weight)| *weight != 0.0)
                .collect();
        }
        let errors = (0..self.errors[0].len()).map(|output| {
            let terms = corners
                .iter()
                .map(|(index, weight)| weight * self.errors[*index][output]);
            denoised(terms.sum())
        });
        errors.collect()
    }

    /// The least and the greatest error of an output.
    pub fn range(&self, output: usize) -> (f64, f64) {
        let errors = self.errors.iter().map(|errors| errors[output]);
        errors.minmax().into_option().unwrap_or_default()
    }

    /// The vertices, the least MSE first and then the fewest SCCs away from zero.
    fn ranked(&self) -> impl Iterator<Item = &Vec<f64>> {
        let key = |index: &usize| {
            let rounded = mse(&self.errors[*index]) as f32;
            (rounded.to_bits(), support(&self.points[*index]))
        };
        (0..self.points.len())
            .sorted_by_cached_key(key)
            .map(|index| &self.points[index])
    }

    /// The zero of one output whose largest SCC is smallest. The extremes over a shrunken box are again at its vertices,
    /// so bisection on the ray to each vertex finds it.
    fn nearest_zero(&self, output: usize) -> Option<Vec<f64>> {
        let sign = self.errors[0][output].signum();
        let shrunk = |point: &[f64], scale: f64| point.iter().map(|scc| scc * scale).collect_vec();
        let crosses =
            |point: &[f64], scale: f64| self.at(&shrunk(point, scale))[output] * sign <= 0.0;
        let by_support = self.points.iter().sorted_by_key(|point| support(point));
        let mut best = None;
        let mut scale = 1.0;
        for point in by_support {
            if crosses(point, if best.is_some() { scale - 1e-9 } else { scale }) {
                let mut low = 0.0;
                for _ in 0..54 {
                    let middle = f64::midpoint(low, scale);
                    match crosses(point, middle) {
                        true => scale = middle,
                        false => low = middle,
                    }
                }
                best = Some(shrunk(point, scale));
            }
        }
        best
    }

    /// The best SCCs, the errors there, and a bound below which no SCCs go. It takes the errors to be as in `at`.
    fn minimum(&self) -> Result<(Vec<f64>, Vec<f64>, f64)> {
        let outputs = 0..self.errors[0].len();
        let gaps = outputs
            .clone()
            .map(|output| self.range(output))
            .map(|(least, most)| 0f64.clamp(least, most))
            .collect_vec();
        let moved = outputs
            .filter(|output| denoised(self.range(*output).1 - self.range(*output).0) > 0.0)
            .at_most_one();
        let count = self.points[0].len();
        if let (Ok(only), 2..) = (moved, count) {
            let zero = only
                .filter(|output| self.errors[0][*output] != 0.0)
                .and_then(|output| self.nearest_zero(output));
            let scc = zero
                .or_else(|| self.ranked().next().cloned())
                .unwrap_or_default();
            return Ok((scc.clone(), self.at(&scc), mse(&gaps)));
        }
        let mut best: Option<(Vec<f64>, Vec<f64>)> = None;
        let others = self.ranked().take(if count == 1 { 0 } else { STARTS });
        for start in [&self.points[0]].into_iter().chain(others) {
            let (mut scc, affine) = (start.clone(), vec![true; count]);
            let interpolated = &mut |scc: &[f64]| Ok(self.at(scc));
            let errors = descend(interpolated, &mut scc, &affine, self.reach, 300 / count)?;
            if best
                .as_ref()
                .is_none_or(|(_, least)| clearly_less(mse(&errors), mse(least)))
            {
                best = Some((scc, errors));
            }
        }
        let (scc, errors) = best.unwrap_or_default();
        let floor = if count == 1 { mse(&errors) } else { mse(&gaps) };
        Ok((scc, errors, floor))
    }
}

/// The best SCCs found for a function of them, the errors there, and a proved bound (zero if there is none).
///
/// With no `start`, every vertex is evaluated.
pub(crate) fn minimise(
    errors: &mut Errors<'_>,
    affine: &[bool],
    reach: f64,
    start: Option<Vec<f64>>,
) -> Result<(Vec<f64>, Vec<f64>, f64)> {
    let mut scc = match start {
        Some(start) => start,
        None => {
            let found = Vertices::measure(errors, affine.len(), reach)?.minimum()?;
            if affine.iter().all(|affine| *affine) {
                return Ok(found);
            }
            found.0
        }
    };
    let found = descend(errors, &mut scc, affine, reach, 3)?;
    Ok((scc, found, 0.0))
}

/// [`minimise`] for correlators at `sites`.
pub(crate) fn solve(
    function: &mut ErrorFunction<'_>,
    goal: &Goal,
    sites: &[WireId],
    start: Option<Vec<f64>>,
) -> Result<TriedPlan> {
    let affine = function.affine(sites);
    let mut placement = function.place(sites)?;
    let errors_at = &mut |scc: &[f64]| function.errors(&mut placement, scc);
    let (scc, errors, floor) = minimise(errors_at, &affine, goal.max_scc, start)?;
    Ok(TriedPlan {
        floor,
        ..TriedPlan::new(sites.to_vec(), scc, errors)
    })
}

/// `base` with one more site. Past a few sites the vertices are too many, and the descent starts from `base`'s SCCs.
pub(crate) fn extend(
    function: &mut ErrorFunction<'_>,
    goal: &Goal,
    base: &TriedPlan,
    site: WireId,
) -> Result<TriedPlan> {
    const ENUMERATED: usize = 3;
    let start = (base.sites.len() >= ENUMERATED).then(|| [&base.scc[..], &[0.0]].concat());
    solve(function, goal, &[&base.sites[..], &[site]].concat(), start)
}
