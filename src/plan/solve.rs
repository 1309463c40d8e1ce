//! The best SCCs for correlators at given gates.
//!
//! Where the gates do not feed each other, each output is a straight line in each SCC on each side of zero. Its values
//! at the 3^k points where every SCC is at an end or at zero then give it everywhere, extremes included.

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
pub(crate) struct Candidate {
    pub sites: Vec<WireId>,
    pub scc: Vec<f64>,
    pub errors: Vec<f64>,
    pub mse: f64,
    /// No SCCs at these sites leave less.
    pub floor: f64,
}

impl Candidate {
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
        let own = size(&self.scc);
        let theirs = size(&other.scc);
        match (self.within(goal), other.within(goal)) {
            (own, theirs) if own != theirs => own,
            (true, _) if count != other_count => count < other_count,
            _ if clearly_less(self.mse, other.mse) || clearly_less(other.mse, self.mse) => {
                self.mse < other.mse
            }
            _ if count != other_count => count < other_count,
            _ => {
                clearly_less(own.0, theirs.0)
                    || !clearly_less(theirs.0, own.0) && clearly_less(own.1, theirs.1)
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
            let share = if *value == 0.0 {
                0.0
            } else {
                value.abs() / self.reach
            };
            let end = if *value < 0.0 { 1 } else { 2 };
            corners = corners
                .into_iter()
                .flat_map(|(index, weight)| {
                    [
                        (3 * index, weight * (1.0 - share)),
                        (3 * index + end, weight * share),
                    ]
                })
                .filter(|corner| corner.1 != 0.0)
                .collect();
        }
        (0..self.errors[0].len())
            .map(|output| {
                denoised(
                    corners
                        .iter()
                        .map(|(index, weight)| weight * self.errors[*index][output])
                        .sum(),
                )
            })
            .collect()
    }

    /// The least and the greatest error of an output.
    pub fn range(&self, output: usize) -> (f64, f64) {
        self.errors
            .iter()
            .map(|errors| errors[output])
            .minmax()
            .into_option()
            .unwrap_or_default()
    }

    /// The vertices, the least MSE first and then the fewest SCCs away from zero.
    fn ranked(&self) -> impl Iterator<Item = &Vec<f64>> {
        let key = |index: &usize| {
            (
                (mse(&self.errors[*index]) as f32).to_bits(),
                self.points[*index]
                    .iter()
                    .filter(|scc| **scc != 0.0)
                    .count(),
            )
        };
        (0..self.points.len())
            .sorted_by_cached_key(key)
            .map(|index| &self.points[index])
    }

    /// The zero of one output whose largest SCC is smallest. The range over a shrunken box is again at its vertices.
    fn nearest_zero(&self, output: usize) -> Option<Vec<f64>> {
        let sign = self.errors[0][output].signum();
        let shrunk = |point: &[f64], scale: f64| point.iter().map(|scc| scc * scale).collect_vec();
        let crosses =
            |point: &[f64], scale: f64| self.at(&shrunk(point, scale))[output] * sign <= 0.0;
        let by_support = self
            .points
            .iter()
            .sorted_by_key(|point| point.iter().filter(|scc| **scc != 0.0).count());
        let mut best = None;
        let mut scale = 1.0;
        for point in by_support {
            if crosses(point, if best.is_some() { scale - 1e-9 } else { scale }) {
                let mut low = 0.0;
                for _ in 0..54 {
                    let middle = f64::midpoint(low, scale);
                    *(if crosses(point, middle) {
                        &mut scale
                    } else {
                        &mut low
                    }) = middle;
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
        for start in [&self.points[0]]
            .into_iter()
            .chain(self.ranked().take(if count == 1 { 0 } else { STARTS }))
        {
            let mut scc = start.clone();
            let errors = descend(
                &mut |scc| Ok(self.at(scc)),
                &mut scc,
                &vec![true; count],
                self.reach,
                300 / count,
            )?;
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

pub(crate) fn solve(
    function: &mut ErrorFunction<'_>,
    goal: &Goal,
    sites: &[WireId],
    start: Option<Vec<f64>>,
) -> Result<Candidate> {
    let affine = function.affine(sites);
    let mut placement = function.place(sites)?;
    let (scc, errors, floor) = minimise(
        &mut |scc| function.errors(&mut placement, scc),
        &affine,
        goal.max_scc,
        start,
    )?;
    Ok(Candidate {
        floor,
        ..Candidate::new(sites.to_vec(), scc, errors)
    })
}

/// `base` with one more site. Past a few sites the vertices are too many, and the descent starts from `base`'s SCCs.
pub(crate) fn extend(
    function: &mut ErrorFunction<'_>,
    goal: &Goal,
    base: &Candidate,
    site: WireId,
) -> Result<Candidate> {
    const ENUMERATED: usize = 3;
    let start = (base.sites.len() >= ENUMERATED).then(|| [&base.scc[..], &[0.0]].concat());
    solve(function, goal, &[&base.sites[..], &[site]].concat(), start)
}
