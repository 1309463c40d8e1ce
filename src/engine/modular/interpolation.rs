//! The points and the primes that determine a polynomial exactly, and the polynomial from its values there.
//!
//! The polynomial is a sum of products that have one factor from each of some lists. `modular` derives the bounds.

use super::{
    basis::Basis,
    residues::{PRIME_BITS, Prime},
};
use crate::{
    algebra::{Monomial, Terms},
    formula::{Rational, Ring, Symbol, number},
    input::{Result, limits},
};
use itertools::Itertools;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

/// Numbers polynomials in the order in which they first come, so that one that repeats is evaluated once.
#[derive(Default)]
pub(crate) struct Distinct(FxHashMap<Terms, usize>);

impl Distinct {
    pub fn position(&mut self, poly: Terms) -> usize {
        let next = self.0.len();
        *self.0.entry(poly).or_insert(next)
    }

    pub fn into_list(self) -> Vec<Terms> {
        let in_order = self.0.into_iter().sorted_by_key(|(_, position)| *position);
        in_order.map(|(poly, _)| poly).collect()
    }
}

pub(crate) struct Interpolation {
    /// The symbols, and how many points each needs.
    axes: Vec<(Symbol, usize)>,
    /// The factors of a common denominator of the result, with their powers.
    denominators: Vec<(BigInt, u32)>,
    basis: Basis,
    /// The most bits that a coefficient in `basis` has, times that denominator.
    bits: f64,
}

/// The value of a polynomial without symbols.
pub(crate) fn constant(terms: Terms) -> Rational {
    let first = terms.into_iter().next();
    first.map(|(_, value)| value).unwrap_or_default()
}

fn log2(value: &Rational) -> f64 {
    let of = |integer: &BigInt| {
        let dropped = integer.bits().saturating_sub(60);
        number::float(&Rational::from_integer(integer >> dropped)).log2() + dropped as f64
    };
    of(value.numer()) - of(value.denom())
}

impl Interpolation {
    /// The grid of an empty product, in the symbols of `polys`.
    pub fn new(polys: &[Terms], basis: Basis) -> Self {
        let powers = polys.iter().flatten().flat_map(|(monomial, _)| monomial);
        let symbols = powers.map(|(symbol, _)| symbol).unique().sorted();
        // Spare bits cover the sign, a derivative's larger weights, and rounding in the logarithms.
        Self {
            axes: symbols.map(|symbol| (symbol.clone(), 1)).collect(),
            denominators: Vec::new(),
            basis,
            bits: 5.0,
        }
    }

    /// Allows for `times` more factors from `list`, whose coefficients in the basis have sizes that sum to
    /// no more than `norm`.
    pub fn add_factor<'a>(
        &mut self,
        list: impl Iterator<Item = &'a Terms> + Clone,
        norm: &Rational,
        times: usize,
    ) {
        let terms = || list.clone().flatten();
        for (symbol, points) in &mut self.axes {
            let powers = terms()
                .flat_map(|(monomial, _)| monomial)
                .filter(|(name, _)| name == symbol);
            let degree = powers.map(|(_, power)| usize::from(*power)).max();
            *points += times * degree.unwrap_or(0);
        }
        let denominator = terms().fold(BigInt::one(), |common, (_, value)| {
            if common.is_multiple_of(value.denom()) {
                common
            } else {
                common.lcm(value.denom())
            }
        });
        self.bits += times as f64 * log2(&(norm * &denominator));
        self.denominators.push((denominator, times as u32));
    }

    pub fn points(&self) -> usize {
        self.axes
            .iter()
            .fold(1, |all, (_, points)| all.saturating_mul(*points))
    }

    pub fn prime_count(&self) -> usize {
        (self.bits / PRIME_BITS).ceil() as usize
    }

    /// Whether a dense polynomial of these degrees is within the limits.
    pub fn check_size(&self) -> Result<()> {
        self.axes
            .iter()
            .try_for_each(|(_, points)| limits::DEGREE.check(points - 1))?;
        limits::TERMS.check(self.points())
    }

    /// Enough primes, none of which divides the common denominator.
    pub fn primes(&self) -> Vec<Prime> {
        let factors = || self.denominators.iter().map(|(factor, _)| factor);
        let usable = Prime::all().filter(|prime| factors().all(|of| prime.of_integer(of) != 0));
        usable.take(self.prime_count()).collect()
    }

    /// Roughly the products of residues that reconstructing one polynomial takes.
    pub fn interpolation_products(&self) -> f64 {
        let along: usize = self.axes.iter().map(|(_, points)| 2 * points).sum();
        self.points() as f64 * self.prime_count() as f64 * (along + 4 * self.prime_count()) as f64
    }

    fn coordinates(&self, mut point: usize) -> impl Iterator<Item = usize> {
        self.axes.iter().map(move |(_, points)| {
            let coordinate = point % points;
            point /= points;
            coordinate
        })
    }

    /// A monomial as pairs of an axis and a power.
    fn by_axis(&self, monomial: &Monomial) -> Vec<(usize, usize)> {
        let axis = |symbol: &Symbol| self.axes.partition_point(|(axis, _)| axis < symbol);
        monomial
            .iter()
            .map(|(symbol, power)| (axis(symbol), usize::from(*power)))
            .collect()
    }

    /// The values of `polys` in each job. The jobs go through the primes, and within each through the points.
    pub fn evaluator<'a>(
        &'a self,
        polys: &'a [Terms],
        primes: &'a [Prime],
    ) -> impl Fn(usize) -> Vec<u64> + Sync + 'a {
        let points = self.points();
        // The polynomials share most of their monomials, so each is evaluated once, and terms name it by its position.
        let monomials = polys.iter().flatten().map(|(monomial, _)| monomial);
        let monomials = monomials.unique().collect_vec();
        let positions: FxHashMap<_, _> = monomials.iter().copied().zip(0usize..).collect();
        let residues = primes
            .iter()
            .map(|prime| {
                map_terms(polys, |(monomial, value)| {
                    (positions[monomial], prime.number(value))
                })
            })
            .collect_vec();
        let monomials = monomials.iter().map(|of| self.by_axis(of)).collect_vec();
        move |job: usize| {
            let prime = primes[job / points];
            let values = self.monomials_at(&monomials, job % points, prime);
            let sums = residues[job / points].iter().map(|terms| {
                terms.iter().fold(0, |sum, (position, coefficient)| {
                    prime.add(&sum, &prime.mul(coefficient, &values[*position]))
                })
            });
            sums.collect()
        }
    }

    /// The values at a point of monomials that are written by axis.
    fn monomials_at(
        &self,
        monomials: &[Vec<(usize, usize)>],
        point: usize,
        prime: Prime,
    ) -> Vec<u64> {
        let coordinates = self.coordinates(point);
        let mut powers = coordinates.map(|at| vec![1, at as u64]).collect_vec();
        let mut values = Vec::with_capacity(monomials.len());
        for monomial in monomials {
            let mut product = 1;
            for (axis, power) in monomial {
                let powers = &mut powers[*axis];
                while powers.len() <= *power {
                    powers.push(prime.mul(&powers[1], &powers[powers.len() - 1]));
                }
                product = prime.mul(&product, &powers[*power]);
            }
            values.push(product);
        }
        values
    }

    /// Several polynomials, from their values in each job. The coefficients modulo each prime are combined by the Chinese
    /// remainder theorem, one prime at a time, and one above half the modulus stands for a negative number.
    pub fn reconstruct(&self, primes: &[Prime], values: &[Vec<u64>]) -> Vec<Terms> {
        let points = self.points();
        let results = values[0].len();
        let denominator: BigInt = self
            .denominators
            .iter()
            .map(|(factor, times)| factor.pow(*times))
            .product();
        let mut numerators = vec![vec![BigInt::zero(); points]; results];
        let mut modulus = BigInt::one();
        for (prime, values) in primes.iter().zip(values.chunks(points)) {
            let scale = prime.of_integer(&denominator);
            let lift = prime.inverse(prime.of_integer(&modulus));
            for (result, numerators) in numerators.iter_mut().enumerate() {
                let mut grid = values
                    .iter()
                    .map(|at| prime.mul(&at[result], &scale))
                    .collect_vec();
                self.interpolate(*prime, &mut grid);
                self.basis
                    .change(&mut grid, |sum, other| *sum = prime.add(sum, other));
                for (numerator, residue) in numerators.iter_mut().zip(grid) {
                    *numerator += &modulus
                        * prime.mul(&prime.sub(&residue, &prime.of_integer(numerator)), &lift);
                }
            }
            modulus *= prime.0;
        }
        let half = &modulus >> 1;
        for numerators in &mut numerators {
            for numerator in numerators.iter_mut().filter(|numerator| **numerator > half) {
                *numerator -= &modulus;
            }
            self.basis.change(numerators, |sum, other| *sum -= other);
        }
        let as_terms = |numerators| self.terms(numerators, &denominator);
        numerators.into_iter().map(as_terms).collect()
    }

    /// The polynomial that has these coefficients, with a point's coordinates as its powers.
    fn terms(&self, numerators: Vec<BigInt>, denominator: &BigInt) -> Terms {
        let mut terms = Vec::new();
        for (point, numerator) in numerators.into_iter().enumerate() {
            if !numerator.is_zero() {
                let monomial = self
                    .axes
                    .iter()
                    .zip(self.coordinates(point))
                    .filter(|(_, power)| *power > 0)
                    .map(|((symbol, _), power)| (symbol.clone(), power as u16))
                    .collect();
                terms.push((monomial, Rational::new(numerator, denominator.clone())));
            }
        }
        terms
    }

    /// Turns values on the grid into coefficients, one axis at a time.
    fn interpolate(&self, prime: Prime, grid: &mut [u64]) {
        let mut stride = 1;
        for (_, points) in &self.axes {
            let factorials = (0..*points as u64).scan(1, |factorial, k| {
                *factorial = prime.mul(factorial, &k.max(1));
                Some(prime.inverse(*factorial))
            });
            let inverse_factorials = factorials.collect_vec();
            for (block, offset) in
                itertools::iproduct!((0..grid.len()).step_by(stride * points), 0..stride)
            {
                let mut line = (0..*points)
                    .map(|k| grid[block + offset + k * stride])
                    .collect_vec();
                newton(prime, &mut line, &inverse_factorials);
                line.into_iter()
                    .enumerate()
                    .for_each(|(k, value)| grid[block + offset + k * stride] = value);
            }
            stride *= points;
        }
    }
}

fn map_terms<T>(polys: &[Terms], change: impl Fn(&(Monomial, Rational)) -> T) -> Vec<Vec<T>> {
    let of_poly = |terms: &Terms| terms.iter().map(&change).collect();
    polys.iter().map(of_poly).collect()
}

/// Newton interpolation, from the values at 0, 1, 2, ... to coefficients: forward differences, then Horner's rule.
fn newton(prime: Prime, line: &mut [u64], inverse_factorials: &[u64]) {
    for order in 1..line.len() {
        for k in (order..line.len()).rev() {
            line[k] = prime.sub(&line[k], &line[k - 1]);
        }
    }
    line.iter_mut()
        .zip(inverse_factorials)
        .for_each(|(value, inverse)| *value = prime.mul(value, inverse));
    for node in (1..line.len()).rev() {
        for k in node..line.len() - 1 {
            line[k] = prime.sub(&line[k], &prime.mul(&(node as u64), &line[k + 1]));
        }
    }
}
