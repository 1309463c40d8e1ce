//! The mean of a function that is one rational function on each of some curved regions, with a proved bound on the error.
//!
//! The method is adaptive subdivision with Bernstein enclosures. On a box, a polynomial lies between the least and the
//! greatest of its Bernstein coefficients, and its mean is theirs. So the constraints' coefficients tell which regions can
//! meet a box. If one does, the box is done. If several do, the function lies between two polynomials, whose coefficients
//! are the least and the greatest among those regions'. Boxes on which that leaves too wide a gap are halved.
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
type ControlNet = Vec<f64>;

/// A region that may meet the box: the constraints that may fail on it, and a polynomial for each component.
#[derive(Clone, Default)]
struct RegionOnBox {
    constraints: Vec<ControlNet>,
    components: Vec<ControlNet>,
    /// What the components are divided by, if that has an averaged symbol.
    denominator: Option<ControlNet>,
}

/// One round of subdivision, and what it has summed so far.
struct Subdivision {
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

/// The Bernstein coefficients of `poly` on the box of `averages`, in the basis of these degrees.
fn net(poly: &Poly, averages: &[Average], degrees: &[usize]) -> ControlNet {
    let Some((average, earlier)) = averages.split_last() else {
        return vec![number::float(&poly.constant().unwrap_or_default())];
    };
    let (symbol, [low, high]) = (&average.symbol, &average.range);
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

/// The number of coefficients of a polynomial that has these degrees.
fn net_size(degrees: &[usize]) -> usize {
    let counts = degrees.iter().map(|degree| degree + 1);
    counts.fold(1, usize::saturating_mul)
}

fn largest_size(net: &ControlNet) -> f64 {
    net.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// A polynomial near the quotient of two others, and a bound on their difference. Nothing if the box may hold a pole.
fn near_quotient(numerator: &ControlNet, denominator: &ControlNet) -> Option<(ControlNet, f64)> {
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
    let ratio = |(value, weight): (&f64, &f64)| match *weight == 0.0 {
        true => least,
        false => value / weight,
    };
    Some((pairs().map(ratio).collect(), (most - least) * unevenness))
}

impl RegionOnBox {
    /// The region within `edges`, on which each component is one of `numerators` over `denominator`.
    fn new(
        edges: &[Poly],
        numerators: impl Iterator<Item = Poly>,
        denominator: &Poly,
        net: impl Fn(&Poly) -> ControlNet,
    ) -> Self {
        // Integer coefficients may be too large for floats.
        let sizes = denominator.terms().into_iter().map(|(_, size)| size.abs());
        let unit = sizes.max().unwrap_or_default().recip();
        let is_quotient = denominator.constant().is_none();
        Self {
            constraints: edges.iter().map(&net).collect(),
            components: numerators.map(|poly| net(&poly.scaled(&unit))).collect(),
            denominator: is_quotient.then(|| net(&denominator.scaled(&unit))),
        }
    }

    /// Each component as a polynomial, and a bound on how far it is from that.
    fn polynomials(&self, largest: f64) -> Vec<(Cow<'_, ControlNet>, f64)> {
        let polynomials = self.components.iter().map(|net| {
            let Some(denominator) = &self.denominator else {
                return (Cow::Borrowed(net), 0.0);
            };
            let found = near_quotient(net, denominator).filter(|(_, slack)| *slack <= largest);
            let (net, slack) = found.unwrap_or_else(|| (vec![0.0; net.len()], largest));
            (Cow::Owned(net), slack)
        });
        polynomials.collect()
    }

    /// Whether a constraint is positive nowhere on the box.
    fn misses_box(&self) -> bool {
        let mut constraints = self.constraints.iter();
        constraints.any(|net| net.iter().all(|value| *value <= 0.0))
    }

    /// The least of the constraints' coefficients at one index.
    fn margin(&self, at: usize) -> f64 {
        let values = self.constraints.iter().map(|net| net[at]);
        values.fold(f64::INFINITY, f64::min)
    }

    /// The work for each coefficient. A quotient counts as four polynomials more.
    fn work(&self) -> usize {
        self.constraints.len() + self.components.len() + 4 * usize::from(self.denominator.is_some())
    }
}

impl Subdivision {
    /// The distance between neighbours along `axis`, and the first index of each line in that direction.
    fn lines(&self, axis: usize) -> (usize, impl Iterator<Item = usize> + use<>) {
        let (stride, size) = (net_size(&self.degrees[..axis]), net_size(&self.degrees));
        let blocks = (0..size).step_by(stride * (self.degrees[axis] + 1));
        (stride, blocks.flat_map(move |block| block..block + stride))
    }

    /// The coefficients on the lower and on the upper half, by de Casteljau's rule.
    fn halves(&self, full: &ControlNet, axis: usize) -> (ControlNet, ControlNet) {
        let mut lower = full.clone();
        let mut upper = full.clone();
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
    fn steepest(&self, regions: &[RegionOnBox]) -> usize {
        let change = |axis: &usize| {
            let along = |net: &ControlNet| {
                let (stride, starts) = self.lines(*axis);
                let steps = starts
                    .flat_map(|start| (0..self.degrees[*axis]).map(move |k| start + k * stride));
                steps
                    .map(|at| (net[at + stride] - net[at]).abs())
                    .sum::<f64>()
                    * (self.degrees[*axis] + 1) as f64
            };
            let constraints = regions.iter().flat_map(|region| &region.constraints);
            let denominators = regions.iter().flat_map(|region| &region.denominator);
            let relative =
                denominators.map(|net| along(net) / largest_size(net).max(f64::MIN_POSITIVE));
            constraints.map(along).chain(relative).sum::<f64>()
        };
        (0..self.degrees.len())
            .max_by(|a, b| change(a).total_cmp(&change(b)))
            .unwrap_or(0)
    }

    /// For each component, the sums over the coefficients of a lower bound, an estimate and an upper bound.
    fn enclosures(&self, regions: &[RegionOnBox]) -> Vec<[f64; 3]> {
        let mut sums = vec![[0.0; 3]; self.estimates.len()];
        let polynomials = regions
            .iter()
            .map(|region| region.polynomials(self.largest));
        let polynomials = polynomials.collect_vec();
        for at in 0..net_size(&self.degrees) {
            // The estimate takes the region whose constraints are met best at this coefficient.
            let margins = regions.iter().map(|region| region.margin(at));
            let likeliest = margins.position_max_by(f64::total_cmp);
            let likeliest = &polynomials[likeliest.expect("regions cover the box")];
            for (component, [least, estimate, most]) in sums.iter_mut().enumerate() {
                let nets = polynomials.iter().map(|region| &region[component]);
                let lows = nets.clone().map(|(net, slack)| net[at] - slack);
                let highs = nets.map(|(net, slack)| net[at] + slack);
                *least += lows.fold(f64::INFINITY, f64::min);
                *most += highs.fold(f64::NEG_INFINITY, f64::max);
                *estimate += likeliest[component].0[at];
            }
        }
        sums
    }

    /// A region on the lower and on the upper half of the box.
    fn halve(&self, region: &RegionOnBox, axis: usize) -> (RegionOnBox, RegionOnBox) {
        let halves = |net| self.halves(net, axis);
        let [mut lower, mut upper] = <[RegionOnBox; 2]>::default();
        (lower.constraints, upper.constraints) = region.constraints.iter().map(halves).unzip();
        (lower.components, upper.components) = region.components.iter().map(halves).unzip();
        (lower.denominator, upper.denominator) = region.denominator.as_ref().map(halves).unzip();
        (lower, upper)
    }

    /// Adds the integral over a box of this volume, which is halved if its bounds are too far apart.
    fn add(&mut self, mut regions: Vec<RegionOnBox>, volume: f64) {
        if !regions.iter().all(RegionOnBox::misses_box) {
            regions.retain(|region| !region.misses_box());
        }
        for region in &mut regions {
            region
                .constraints
                .retain(|net| net.iter().any(|value| *value < 0.0));
        }
        let size = net_size(&self.degrees);
        self.work += size * regions.iter().map(RegionOnBox::work).sum::<usize>();
        let sums = self.enclosures(&regions);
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
        let axis = self.steepest(&regions);
        let (lower, upper) = regions
            .iter()
            .map(|region| self.halve(region, axis))
            .unzip();
        self.add(lower, volume / 2.0);
        self.add(upper, volume / 2.0);
    }

    /// Halves ever more finely, until the error is small or the work is too much. Gives the means and their bounds.
    fn run(regions: &[RegionOnBox], degrees: Vec<usize>, largest: f64) -> [Vec<f64>; 2] {
        let size = |region: &RegionOnBox| {
            let divisor = region.denominator.as_ref().map_or(1.0, largest_size);
            region
                .components
                .iter()
                .map(largest_size)
                .fold(0.0, f64::max)
                / divisor
        };
        let scale = regions.iter().map(size).fold(0.0, f64::max);
        let count = regions.first().map_or(0, |region| region.components.len());
        let mut tolerance = scale;
        loop {
            let [estimates, bounds] = [0.0, ROUNDING * scale].map(|start| vec![start; count]);
            let mut round = Self {
                degrees: degrees.clone(),
                tolerance,
                work: 0,
                largest,
                estimates,
                bounds,
            };
            round.add(regions.to_vec(), 1.0);
            let error: f64 = round.bounds.iter().sum();
            if error <= GOAL * scale
                || !error.is_finite()
                || round.work > WORK
                || tolerance < SMALLEST * scale
            {
                return [round.estimates, round.bounds];
            }
            tolerance /= 8.0;
        }
    }
}

/// A denominator as its factor in the averaged symbols, and the rest.
fn split(denominator: &Poly, averages: &[Average]) -> Option<[Poly; 2]> {
    let mut others = denominator.symbols();
    others.retain(|symbol| averages.iter().all(|average| average.symbol != *symbol));
    let point = others.into_iter().map(|name| (name, number::integer(2)));
    let factor = denominator.at_point(&point.collect_vec()).normalised();
    let rest = denominator.divided(&factor)?;
    averaged(&rest, averages)
        .is_none()
        .then_some([factor, rest])
}

/// For each product of the symbols that are not averaged over, its factor in each of `values`.
fn components(values: &[Poly], averages: &[Average]) -> BTreeMap<Monomial, Vec<Terms>> {
    let is_averaged = |factor: &(_, u16)| averages.iter().any(|average| average.symbol == factor.0);
    let mut components = BTreeMap::<Monomial, Vec<Terms>>::new();
    for (place, value) in values.iter().enumerate() {
        for (monomial, value) in value.terms() {
            let (averaged, others) = monomial.into_iter().partition(is_averaged);
            let component = components
                .entry(others)
                .or_insert_with(|| vec![Vec::new(); values.len()]);
            component[place].push((averaged, value));
        }
    }
    components
}

fn pole(averages: &[Average]) -> Error {
    averages[0]
        .place
        .error("the mean may not exist, since a denominator vanishes on this range")
        .help("narrow the range")
}

/// The constraints of a part's region that depend on an averaged symbol.
fn edges(part: &Leaf<&Fraction>, averages: &[Average]) -> Vec<Poly> {
    let all = part.region.constraints.iter().cloned();
    all.filter(|poly| averaged(poly, averages).is_some())
        .collect()
}

/// The highest degree of `polys` in each averaged symbol, unless their Bernstein coefficients would be too many.
fn admitted_degrees(polys: &[&Poly], averages: &[Average]) -> Result<Vec<usize>> {
    let degrees = averages.iter().map(|average| {
        let degrees = polys.iter().map(|poly| poly.degree(&average.symbol));
        degrees.max().unwrap_or(0)
    });
    let degrees = degrees.collect_vec();
    let help = "average over fewer symbols, or simulate";
    let admitted = limits::BOX_COEFFICIENTS.check(net_size(&degrees));
    admitted.map_err(|error| error.help(help).hint(Hint::Simulate))?;
    Ok(degrees)
}

/// The mean of the parts' sum, and a bound on its error in the sizes of the other symbols. Each product of those is a
/// component, with a mean of its own. `largest` bounds the size of the parts themselves, and may be infinite.
pub(super) fn mean(
    parts: &[Leaf<&Fraction>],
    averages: &[Average],
    largest: f64,
) -> Result<[Fraction; 2]> {
    let edges = parts.iter().map(|part| edges(part, averages)).collect_vec();
    let split = parts
        .iter()
        .map(|part| split(&part.value.denominator(), averages).ok_or_else(|| pole(averages)));
    let (denominators, others): (Vec<_>, Vec<_>) = split.map_ok(<(_, _)>::from).try_collect()?;
    let common = others
        .iter()
        .fold(Poly::integer(1), |common, other| common.lcm(other));
    // A symbol that no edge and no denominator has is integrated exactly.
    let shapes = edges.iter().flatten().chain(&denominators);
    let (curved, exact): (Vec<_>, Vec<_>) = averages
        .iter()
        .cloned()
        .partition(|average| shapes.clone().any(|poly| poly.degree(&average.symbol) > 0));
    let mut values = Vec::new();
    for (part, other) in parts.iter().zip(&others) {
        let full = &part.value.numerator() * &common.divided(other).expect("it is a multiple");
        values.push(
            exact
                .iter()
                .fold(full, |value, average| mean_of_polynomial(&value, average)),
        );
    }
    let components = components(&values, &curved);
    let degrees = admitted_degrees(&shapes.chain(&values).collect_vec(), &curved)?;
    let mut regions = Vec::new();
    for (edges, denominator, place) in itertools::izip!(&edges, &denominators, 0..) {
        let parts = components.values().map(|all| Poly::from_terms(&all[place]));
        regions.push(RegionOnBox::new(edges, parts, denominator, |poly| {
            net(poly, &curved, &degrees)
        }));
    }
    let divisor = common
        .constant()
        .filter(|_| components.keys().all(Vec::is_empty));
    let largest = divisor.map_or(f64::INFINITY, |divisor| {
        largest * number::float(&divisor).abs()
    });
    let exactly = |values: Vec<f64>| {
        let values = values.into_iter().map(Rational::from_float);
        let values: Vec<_> = values.collect::<Option<_>>()?;
        let terms = components.keys().cloned().zip(values).collect_vec();
        Fraction::new(&Poly::from_terms(&terms), &common)
    };
    let [mean, bound] = Subdivision::run(&regions, degrees, largest).map(exactly);
    mean.zip(bound)
        .map(Into::into)
        .ok_or_else(|| pole(averages))
}
