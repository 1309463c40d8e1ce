//! The mean of a function that is one rational function on each of some curved regions, with a proved bound on the error.
//!
//! On a box, a polynomial lies between the least and the greatest of its Bernstein coefficients, and its mean is
//! theirs. So the constraints' coefficients tell which regions can meet a box. If one does, the box is done. If
//! several do, the function lies between two polynomials, whose coefficients are the least and the greatest among
//! those regions'. Boxes on which that leaves too wide a gap are halved.
//!
//! A quotient is a weighted mean of the quotients of its sides' coefficients. The polynomial that has those for its
//! coefficients differs from it only as far as the weights are uneven, which shrinks with the square of the box's size.

use super::{averaged, exact::mean_of_polynomial};
use crate::{
    algebra::{Fraction, Monomial, Poly, Terms},
    circuit::Average,
    formula::{Rational, number},
    input::{Error, Hint, Result, limits},
    piecewise::Leaf,
};
use itertools::Itertools;
use num_traits::Signed;
use std::{borrow::Cow, collections::BTreeMap};

/// Halving ends at this error, relative to the largest coefficient, or after a round that touched this many numbers.
const GOAL: f64 = 1e-7;
const WORK: usize = 4_000_000;

/// A box of less volume is not halved, so that a pole ends the work.
const SMALLEST: f64 = 1e-24;

/// A generous bound on what rounding can add, relative to the largest coefficient.
const ROUNDING: f64 = 1e-12;

/// Bernstein coefficients, with the first symbol's index changing fastest.
type Net = Vec<f64>;

/// A region that may meet the box: the constraints that may fail on it, and a polynomial for each component.
#[derive(Clone)]
struct Candidate {
    constraints: Vec<Net>,
    components: Vec<Net>,
    /// What the components are divided by, if that has an averaged symbol.
    denominator: Option<Net>,
}

struct Halving {
    degrees: Vec<usize>,
    /// A box with a smaller gap is not halved.
    tolerance: f64,
    work: usize,
    /// No component is larger in size. It may be infinite.
    largest: f64,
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

fn largest_size(net: &Net) -> f64 {
    net.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// A polynomial near the quotient of two others, and a bound on their difference. Nothing if the box may hold a pole.
fn near_quotient(numerator: &Net, denominator: &Net) -> Option<(Net, f64)> {
    let pairs = || numerator.iter().zip(denominator);
    let weights = || denominator.iter().filter(|weight| **weight != 0.0);
    let is_bounded = pairs().all(|(value, weight)| *weight != 0.0 || *value == 0.0);
    (is_bounded && weights().map(|weight| *weight > 0.0).all_equal()).then_some(())?;
    let ratios = pairs()
        .filter(|(_, weight)| **weight != 0.0)
        .map(|(value, weight)| value / weight);
    let (least, most) = ratios.minmax().into_option()?;
    let (lightest, heaviest) = denominator
        .iter()
        .map(|weight| weight.abs())
        .minmax()
        .into_option()?;
    let unevenness = ((heaviest / lightest - 1.0) / 2.0).min(1.0);
    let ratio = |(value, weight): (&f64, &f64)| {
        if *weight == 0.0 {
            least
        } else {
            value / weight
        }
    };
    Some((pairs().map(ratio).collect(), (most - least) * unevenness))
}

impl Candidate {
    /// Each component as a polynomial, and a bound on how far it is from that.
    fn polynomials(&self, largest: f64) -> Vec<(Cow<'_, Net>, f64)> {
        let near = |net: &Net, denominator: &Net| {
            let found = near_quotient(net, denominator).filter(|(_, slack)| *slack <= largest);
            let (net, slack) = found.unwrap_or_else(|| (vec![0.0; net.len()], largest));
            (Cow::Owned(net), slack)
        };
        let nets = self.components.iter();
        nets.map(|net| {
            self.denominator
                .as_ref()
                .map_or((Cow::Borrowed(net), 0.0), |own| near(net, own))
        })
        .collect()
    }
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

    /// The axis along which the open constraints and the denominators change most.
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
            let constraints = candidates.iter().flat_map(|one| &one.constraints);
            let denominators = candidates.iter().flat_map(|one| &one.denominator);
            let relative =
                denominators.map(|net| along(net) / largest_size(net).max(f64::MIN_POSITIVE));
            constraints.map(along).chain(relative).sum::<f64>()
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
                .map(|one| {
                    one.constraints.len()
                        + one.components.len()
                        + 4 * usize::from(one.denominator.is_some())
                })
                .sum::<usize>();
        // At each coefficient the estimate takes the region whose constraints are met best there.
        let mut sums = vec![[0.0; 3]; self.estimates.len()];
        let polynomials = candidates
            .iter()
            .map(|one| one.polynomials(self.largest))
            .collect_vec();
        for at in 0..size {
            let margin = |one: &Candidate| {
                one.constraints
                    .iter()
                    .map(|net| net[at])
                    .fold(f64::INFINITY, f64::min)
            };
            let likeliest = candidates
                .iter()
                .map(margin)
                .position_max_by(f64::total_cmp);
            let likeliest = &polynomials[likeliest.expect("regions cover the box")];
            for (component, [least, estimate, most]) in sums.iter_mut().enumerate() {
                let own = || polynomials.iter().map(|one| &one[component]);
                *least += own()
                    .map(|(net, slack)| net[at] - slack)
                    .fold(f64::INFINITY, f64::min);
                *most += own()
                    .map(|(net, slack)| net[at] + slack)
                    .fold(f64::NEG_INFINITY, f64::max);
                *estimate += likeliest[component].0[at];
            }
        }
        let weight = volume / size as f64;
        let gap =
            |[least, estimate, most]: &[f64; 3]| weight * (estimate - least).max(most - estimate);
        let is_spent = volume < SMALLEST || self.work > 16 * WORK;
        if is_spent || sums.iter().map(gap).sum::<f64>() <= self.tolerance {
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
            let denominators = one
                .denominator
                .as_ref()
                .map(|net| self.halves(net, axis))
                .unzip();
            let half = |constraints, components, denominator| Candidate {
                constraints,
                components,
                denominator,
            };
            (
                half(constraints.0, components.0, denominators.0),
                half(constraints.1, components.1, denominators.1),
            )
        };
        let (lower, upper) = candidates.iter().map(halves).unzip();
        self.add(lower, volume / 2.0);
        self.add(upper, volume / 2.0);
    }

    /// Halves ever more finely, until the error is small or the work is too much. Gives the means and their bounds.
    fn run(candidates: &[Candidate], degrees: Vec<usize>, largest: f64) -> [Vec<f64>; 2] {
        let size = |one: &Candidate| {
            let divisor = one.denominator.as_ref().map_or(1.0, largest_size);
            one.components.iter().map(largest_size).fold(0.0, f64::max) / divisor
        };
        let scale = candidates.iter().map(size).fold(0.0, f64::max);
        let count = candidates.first().map_or(0, |one| one.components.len());
        let mut tolerance = scale;
        loop {
            let [estimates, bounds] = [0.0, ROUNDING * scale].map(|start| vec![start; count]);
            let mut halving = Self {
                degrees: degrees.clone(),
                tolerance,
                work: 0,
                largest,
                estimates,
                bounds,
            };
            halving.add(candidates.to_vec(), 1.0);
            let error: f64 = halving.bounds.iter().sum();
            if error <= GOAL * scale
                || !error.is_finite()
                || halving.work > WORK
                || tolerance < SMALLEST * scale
            {
                return [halving.estimates, halving.bounds];
            }
            tolerance /= 8.0;
        }
    }
}

/// A denominator as its factor in the averaged symbols, and the rest.
fn split(denominator: &Poly, averages: &[Average]) -> Option<[Poly; 2]> {
    let others = denominator
        .symbols()
        .into_iter()
        .filter(|own| averages.iter().all(|one| one.symbol != *own));
    let point = others
        .map(|symbol| (symbol, number::integer(2)))
        .collect_vec();
    let own = denominator.at_point(&point).normalised();
    let rest = denominator
        .divided(&own)
        .filter(|rest| averaged(rest, averages).is_none())?;
    Some([own, rest])
}

/// For each product of the symbols that are not averaged over, its factor in each of `values`.
fn components(values: &[Poly], averages: &[Average]) -> BTreeMap<Monomial, Vec<Terms>> {
    let is_averaged = |factor: &(_, u16)| averages.iter().any(|average| average.symbol == factor.0);
    let mut components = BTreeMap::<Monomial, Vec<Terms>>::new();
    for (place, value) in values.iter().enumerate() {
        for (monomial, value) in value.terms() {
            let (own, others) = monomial.into_iter().partition(is_averaged);
            let component = components
                .entry(others)
                .or_insert_with(|| vec![Vec::new(); values.len()]);
            component[place].push((own, value));
        }
    }
    components
}

/// The mean of the parts' sum, and a bound on its error in the sizes of the other symbols. Each product of those is a
/// component, with a mean of its own. `largest` bounds the size of the parts themselves, and may be infinite.
pub(super) fn mean(
    parts: &[Leaf<&Fraction>],
    averages: &[Average],
    largest: f64,
) -> Result<[Fraction; 2]> {
    let place = &averages[0].place;
    let pole = || {
        place
            .error("the mean may not exist, since a denominator vanishes on this range")
            .help("narrow the range")
    };
    let edges = |part: &Leaf<&Fraction>| {
        let all = part.region.constraints.iter().cloned();
        all.filter(|poly| averaged(poly, averages).is_some())
            .collect_vec()
    };
    let edges = parts.iter().map(edges).collect_vec();
    let split = parts
        .iter()
        .map(|part| split(&part.value.denominator(), averages).ok_or_else(pole));
    let (denominators, others): (Vec<_>, Vec<_>) = split.map_ok(<(_, _)>::from).try_collect()?;
    let common = others
        .iter()
        .fold(Poly::integer(1), |common, other| common.lcm(other));
    // A symbol that no edge and no denominator has is integrated exactly.
    let shapes = || edges.iter().flatten().chain(&denominators);
    let is_curved = |average: &Average| shapes().any(|poly| poly.degree(&average.symbol) > 0);
    let (averages, plain): (Vec<_>, Vec<_>) = averages.iter().cloned().partition(is_curved);
    let value = |(part, other): (&Leaf<&Fraction>, &Poly)| {
        let whole = &part.value.numerator() * &common.divided(other).expect("it is a multiple");
        plain
            .iter()
            .fold(whole, |value, average| mean_of_polynomial(&value, average))
    };
    let values = parts.iter().zip(&others).map(value).collect_vec();
    let components = components(&values, &averages);
    let degree = |average: &Average| {
        shapes()
            .chain(&values)
            .map(|poly| poly.degree(&average.symbol))
            .max()
    };
    let degrees = averages
        .iter()
        .map(|average| degree(average).unwrap_or(0))
        .collect_vec();
    let size = degrees
        .iter()
        .fold(1usize, |size, degree| size.saturating_mul(degree + 1));
    let too_large = |error: Error| {
        error
            .help("average over fewer symbols, or simulate")
            .hint(Hint::Simulate)
    };
    limits::BOX_COEFFICIENTS.check(size).map_err(too_large)?;
    let candidate = |(place, (edges, denominator)): (usize, (&Vec<Poly>, &Poly))| {
        // Whole coefficients may be too large for floats.
        let unit = denominator
            .terms()
            .into_iter()
            .map(|(_, value)| value.abs())
            .max()
            .unwrap_or_default()
            .recip();
        let scaled = |poly: &Poly| net(&poly.scaled(&unit), &averages, &degrees);
        Candidate {
            constraints: edges
                .iter()
                .map(|edge| net(edge, &averages, &degrees))
                .collect(),
            components: components
                .values()
                .map(|terms| scaled(&Poly::from_terms(&terms[place])))
                .collect(),
            denominator: denominator
                .constant()
                .is_none()
                .then(|| scaled(denominator)),
        }
    };
    let candidates = edges
        .iter()
        .zip(&denominators)
        .enumerate()
        .map(candidate)
        .collect_vec();
    let divisor = common
        .constant()
        .filter(|_| components.keys().all(Vec::is_empty));
    let largest = divisor.map_or(f64::INFINITY, |divisor| {
        largest * number::float(&divisor).abs()
    });
    let exactly = |values: Vec<f64>| {
        let values = values
            .into_iter()
            .map(Rational::from_float)
            .collect::<Option<Vec<_>>>()?;
        Fraction::new(
            &Poly::from_terms(&components.keys().cloned().zip(values).collect_vec()),
            &common,
        )
    };
    let [mean, bound] = Halving::run(&candidates, degrees, largest).map(exactly);
    mean.zip(bound).map(Into::into).ok_or_else(pole)
}
