//! The mean of a function that is one polynomial on each of some curved regions, with a proved bound on the error.
//!
//! On a box, a polynomial lies between the least and the greatest of its Bernstein coefficients, and its mean is
//! theirs. So the constraints' coefficients tell which regions can meet a box. If one does, the box is done. If
//! several do, the function lies between two polynomials, whose coefficients are the least and the greatest among
//! those regions'. Boxes on which that leaves too wide a gap are halved.

use super::{averaged, exact::mean_of_polynomial};
use crate::{
    algebra::{Fraction, Monomial, Poly, Terms},
    circuit::Average,
    formula::{Rational, number},
    input::{Hint, Result, limits},
    piecewise::Leaf,
};
use itertools::Itertools;
use std::collections::BTreeMap;

/// Halving ends at this error, relative to the largest coefficient, or after a round that touched this many numbers.
const GOAL: f64 = 1e-7;
const WORK: usize = 4_000_000;

/// A generous bound on what rounding can add, relative to the largest coefficient.
const ROUNDING: f64 = 1e-12;

/// Bernstein coefficients, with the first symbol's index changing fastest.
type Net = Vec<f64>;

/// A region that may meet the box: the constraints that may fail on it, and a polynomial for each component.
#[derive(Clone)]
struct Candidate {
    constraints: Vec<Net>,
    components: Vec<Net>,
}

struct Halving {
    degrees: Vec<usize>,
    /// A box with a smaller gap is not halved.
    tolerance: f64,
    work: usize,
    /// For each component, its mean and a bound on the error of that.
    estimates: Vec<f64>,
    bounds: Vec<f64>,
}

fn net(poly: &Poly, averages: &[Average], degrees: &[usize]) -> Net {
    let Some((
        Average {
            symbol,
            range: [low, high],
            ..
        },
        earlier,
    )) = averages.split_last()
    else {
        return vec![number::float(&poly.constant().unwrap_or_default())];
    };
    let degree = degrees[earlier.len()];
    let mapped = poly
        .stretched(symbol, [low, high])
        .elevated(symbol, degree.saturating_sub(poly.degree(symbol)));
    let coefficients = mapped.bernstein_coefficients(symbol, degree);
    coefficients
        .iter()
        .flat_map(|coefficient| net(coefficient, earlier, degrees))
        .collect()
}

impl Halving {
    /// The distance between neighbours along `axis`, and the first index of each line in that direction.
    fn lines(&self, axis: usize) -> (usize, impl Iterator<Item = usize> + use<>) {
        let [stride, size] = [axis, self.degrees.len()].map(|end| {
            self.degrees[..end]
                .iter()
                .map(|degree| degree + 1)
                .product::<usize>()
        });
        let blocks = (0..size).step_by(stride * (self.degrees[axis] + 1));
        (stride, blocks.flat_map(move |block| block..block + stride))
    }

    /// The coefficients on the lower and on the upper half, by de Casteljau's rule.
    fn halves(&self, whole: &Net, axis: usize) -> (Net, Net) {
        let mut lower = whole.clone();
        let mut upper = whole.clone();
        let degree = self.degrees[axis];
        let (stride, starts) = self.lines(axis);
        for start in starts {
            for round in 1..degree + 1 {
                for at in (0..degree + 1 - round).map(|k| start + k * stride) {
                    upper[at] = (upper[at] + upper[at + stride]) / 2.0;
                }
                lower[start + round * stride] = upper[start];
            }
        }
        (lower, upper)
    }

    /// The axis along which the open constraints change most.
    fn steepest(&self, candidates: &[Candidate]) -> usize {
        let change = |axis: &usize| {
            let along = |net: &Net| {
                let (stride, starts) = self.lines(*axis);
                let steps = starts
                    .flat_map(|start| (0..self.degrees[*axis]).map(move |k| start + k * stride));
                steps
                    .map(|at| (net[at + stride] - net[at]).abs())
                    .sum::<f64>()
                    * (self.degrees[*axis] + 1) as f64
            };
            candidates
                .iter()
                .flat_map(|candidate| &candidate.constraints)
                .map(along)
                .sum::<f64>()
        };
        (0..self.degrees.len())
            .max_by(|a, b| change(a).total_cmp(&change(b)))
            .unwrap_or(0)
    }

    fn add(&mut self, mut candidates: Vec<Candidate>, volume: f64) {
        let misses = |candidate: &Candidate| {
            candidate
                .constraints
                .iter()
                .any(|net| net.iter().all(|value| *value <= 0.0))
        };
        if !candidates.iter().all(misses) {
            candidates.retain(|candidate| !misses(candidate));
        }
        candidates.iter_mut().for_each(|one| {
            one.constraints
                .retain(|net| net.iter().any(|value| *value < 0.0))
        });
        let size: usize = self.degrees.iter().map(|degree| degree + 1).product();
        self.work += size
            * candidates
                .iter()
                .map(|one| one.constraints.len() + one.components.len())
                .sum::<usize>();
        // At each coefficient the estimate takes the region whose constraints are met best there.
        let mut sums = vec![[0.0; 3]; self.estimates.len()];
        for at in 0..size {
            let margin = |one: &&Candidate| {
                one.constraints
                    .iter()
                    .map(|net| net[at])
                    .fold(f64::INFINITY, f64::min)
            };
            let likeliest = candidates
                .iter()
                .max_by(|a, b| margin(a).total_cmp(&margin(b)))
                .expect("regions cover the box");
            for (component, [least, estimate, most]) in sums.iter_mut().enumerate() {
                let values = candidates.iter().map(|one| one.components[component][at]);
                *least += values.clone().fold(f64::INFINITY, f64::min);
                *most += values.fold(f64::NEG_INFINITY, f64::max);
                *estimate += likeliest.components[component][at];
            }
        }
        let weight = volume / size as f64;
        let gap =
            |[least, estimate, most]: &[f64; 3]| weight * (estimate - least).max(most - estimate);
        if sums.iter().map(gap).sum::<f64>() <= self.tolerance {
            for (estimate, bound, sums) in
                itertools::izip!(&mut self.estimates, &mut self.bounds, &sums)
            {
                *estimate += weight * sums[1];
                *bound += gap(sums);
            }
            return;
        }
        let axis = self.steepest(&candidates);
        let halves = |one: &Candidate| {
            let [constraints, components] = [&one.constraints, &one.components]
                .map(|nets| nets.iter().map(|net| self.halves(net, axis)).unzip());
            (
                Candidate {
                    constraints: constraints.0,
                    components: components.0,
                },
                Candidate {
                    constraints: constraints.1,
                    components: components.1,
                },
            )
        };
        let (lower, upper) = candidates.iter().map(halves).unzip();
        self.add(lower, volume / 2.0);
        self.add(upper, volume / 2.0);
    }
}

/// The mean of the parts' sum, and a bound on its error in the sizes of the other symbols.
/// Each product of those is a component, with a mean of its own.
pub(super) fn mean(parts: &[Leaf<&Fraction>], averages: &[Average]) -> Result<[Fraction; 2]> {
    let edges = |part: &Leaf<&Fraction>| {
        let all = part.region.constraints.iter().cloned();
        all.filter(|poly| averaged(poly, averages).is_some())
            .collect_vec()
    };
    let belows = parts.iter().map(|part| part.value.below());
    let common = belows.fold(Poly::integer(1), |common, below| common.lcm(&below));
    if averaged(&common, averages).is_some() {
        return Err(averages[0].place.error(
            "the long run of a loop is a rational function, and its mean has no exact form",
        ));
    }
    let all_edges = parts.iter().flat_map(|part| edges(part)).collect_vec();
    // A symbol that no edge has is integrated exactly.
    let (averages, plain): (Vec<Average>, Vec<Average>) =
        averages.iter().cloned().partition(|average| {
            all_edges
                .iter()
                .any(|edge| edge.degree(&average.symbol) > 0)
        });
    let value = |part: &Leaf<&Fraction>| {
        let scale = common
            .divided(&part.value.below())
            .expect("it is a multiple");
        plain
            .iter()
            .fold(&part.value.above() * &scale, |value, average| {
                mean_of_polynomial(&value, average)
            })
    };
    let averages = &averages[..];
    let values = parts.iter().map(value).collect_vec();
    let is_averaged = |factor: &(_, u16)| averages.iter().any(|average| average.symbol == factor.0);
    let mut components = BTreeMap::<Monomial, Vec<Terms>>::new();
    for (place, value) in values.iter().enumerate() {
        for (monomial, value) in value.terms() {
            let (own, others) = monomial.into_iter().partition(is_averaged);
            components
                .entry(others)
                .or_insert_with(|| vec![Vec::new(); parts.len()])[place]
                .push((own, value));
        }
    }
    let polys = [all_edges, values].concat();
    let degrees = averages
        .iter()
        .map(|average| {
            polys
                .iter()
                .map(|poly| poly.degree(&average.symbol))
                .max()
                .unwrap_or(0)
        })
        .collect_vec();
    let size = degrees
        .iter()
        .fold(1usize, |size, degree| size.saturating_mul(degree + 1));
    limits::BOX_COEFFICIENTS.check(size).map_err(|error| {
        error
            .help("average over fewer symbols, or simulate")
            .hint(Hint::Simulate)
    })?;
    let candidate = |(place, part): (usize, &Leaf<&Fraction>)| Candidate {
        constraints: edges(part)
            .iter()
            .map(|edge| net(edge, averages, &degrees))
            .collect(),
        components: components
            .values()
            .map(|terms| net(&Poly::from_terms(&terms[place]), averages, &degrees))
            .collect(),
    };
    let candidates = parts.iter().enumerate().map(candidate).collect_vec();
    let scale = candidates
        .iter()
        .flat_map(|one| one.components.iter().flatten())
        .fold(0.0, |most, value| value.abs().max(most));
    let mut tolerance = scale;
    loop {
        let [estimates, bounds] =
            [0.0, ROUNDING * scale].map(|start| vec![start; components.len()]);
        let mut halving = Halving {
            degrees: degrees.clone(),
            tolerance,
            work: 0,
            estimates,
            bounds,
        };
        halving.add(candidates.clone(), 1.0);
        if halving.bounds.iter().sum::<f64>() <= GOAL * scale || halving.work > WORK {
            let term = |(monomial, value): (&Monomial, f64)| {
                (
                    monomial.clone(),
                    Rational::from_float(value).unwrap_or_default(),
                )
            };
            return Ok([halving.estimates, halving.bounds]
                .map(|all| Poly::from_terms(&components.keys().zip(all).map(term).collect_vec()))
                .map(|above| Fraction::new(&above, &common).expect("denominators are not zero")));
        }
        tolerance /= 8.0;
    }
}
