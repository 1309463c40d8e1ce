//! Exact results from machine numbers: contract at many points modulo many primes, interpolate, and
//! combine the residues.
//!
//! Nothing here is probabilistic: the numbers of points and of primes come from three bounds.
//!
//! A network makes independent choices c = 1, 2, ... in order: bits, flips, and the outcomes of draws. Given the
//! earlier ones, choice c has the values v with probabilities w_c(v), which are polynomials. (A lookup has one such
//! list, a *row*, for each pattern of its operands.) The result is the sum of w_1(v_1) w_2(v_2) ... over some of the
//! sequences v. Each product has exactly one factor from each choice, so:
//!
//! 1. The result's degree in a symbol is at most the sum over c of the highest degree of any w_c(v).
//! 2. If d_c is a common denominator of all coefficients of choice c, then d_1 d_2 ... is one of the result.
//! 3. Let |f| be the sum of the sizes of f's coefficients, so that |f + g| <= |f| + |g| and |f g| <= |f| |g|. Let n_c
//!    be the largest sum of |w_c(v)| over a row. Summing over the last choice, whatever came before, gives a factor
//!    of at most n_c, and so on back to the first: |result| <= n_1 n_2 ...
//!
//! So times the denominator, every coefficient is a whole number no larger than the product of all n_c d_c. No step
//! needs a w_c(v) to be positive, which hypergeometric sampling relies on. A derivative replaces one choice's row by
//! entries of 0, 1 and -1 whose sizes sum to at most 2, and n_c >= 1 because a row sums to 1: that costs one bit.
//! The split tables for wide gates are identities, and leave the result as it is.

use super::{
    Options,
    kernel::Kernel,
    residues::{PRIME_BITS, Prime, Residues},
    schedule::{Contraction, Footprint, Schedule},
    tables::Choice,
};
use crate::{
    algebra::Monomial,
    formula::{Rational, Ring, Symbol, number},
    input::{Error, ErrorKind, Result, limits},
    parallel,
};
use itertools::Itertools;
use multiversion::multiversion;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};
use std::sync::atomic::{AtomicU64, Ordering};

/// A polynomial as plain data.
pub(super) type Terms = Vec<(Monomial, Rational)>;

/// Lanes in one pass: a 512-bit vector, or two of 256 bits.
const LANES: usize = 8;

/// Tables larger than this in one lane do not fit in any cache.
const LARGE_BYTES: f64 = 32e6;

/// The most multiplications that one exact result may take: some minutes' work.
const MOST_PRODUCTS: f64 = 2e12;

/// What a step costs beside its multiplications, counted as multiplications.
const STEP_OVERHEAD: f64 = 30.0;

/// The grid and the primes that determine one contraction exactly.
pub(super) struct Problem<'a> {
    contraction: &'a Contraction,
    /// Parameters often repeat; `slots` gives each one's place in `distinct`.
    distinct: Vec<Terms>,
    slots: Vec<usize>,
    /// The symbols, and how many points each needs.
    axes: Vec<(Symbol, usize)>,
    /// The factors of a common denominator of the result, with their powers.
    denominators: Vec<(BigInt, u32)>,
    bits: f64,
}

#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn pass<const N: usize>(
    kernel: &mut Kernel<'_, [f64; N]>,
    ring: &Residues<N>,
    parameters: &[[f64; N]],
    gradient: bool,
) -> Vec<[f64; N]> {
    if gradient { kernel.gradient(ring, parameters) } else { vec![kernel.value(ring, parameters)] }
}

fn log2(value: &Rational) -> f64 {
    let of = |whole: &BigInt| {
        let dropped = whole.bits().saturating_sub(60);
        number::float(&Rational::from_integer(whole >> dropped)).log2() + dropped as f64
    };
    of(value.numer()) - of(value.denom())
}

/// The n_c of the bounds above.
fn norm(choice: &Choice<Vec<usize>>, distinct: &[Terms]) -> Rational {
    let size = |slot: &usize| distinct[*slot].iter().map(|(_, value)| value.abs()).sum::<Rational>();
    let with_complement = |slot: &usize| {
        let constant = distinct[*slot].iter().find(|(monomial, _)| monomial.is_empty());
        let constant = constant.map_or_else(Rational::zero, |term| term.1.clone());
        (Rational::one() - &constant).abs() - constant.abs() + size(slot) * number::integer(2)
    };
    match choice {
        Choice::Bit(rows) => rows.iter().map(with_complement).max().unwrap_or_else(Rational::one),
        Choice::Outcome(outcomes) => outcomes.iter().map(size).sum(),
    }
}

impl<'a> Problem<'a> {
    pub fn new(contraction: &'a Contraction, parameters: impl Iterator<Item = Terms>) -> Self {
        let mut known = rustc_hash::FxHashMap::<Terms, usize>::default();
        let slot = |terms| {
            let next = known.len();
            *known.entry(terms).or_insert(next)
        };
        let slots = parameters.chain([vec![(Vec::new(), number::ratio(1, 2))]]).map(slot).collect_vec();
        let distinct = known.into_iter().sorted_by_key(|(_, slot)| *slot).map(|(terms, _)| terms).collect_vec();
        let symbols = distinct.iter().flatten().flat_map(|(monomial, _)| monomial).map(|(symbol, _)| symbol.clone());
        let mut axes = symbols.unique().sorted().map(|symbol| (symbol, 1)).collect_vec();
        // Spare bits cover the sign, a derivative's larger weights, and rounding in the logarithms.
        let (mut denominators, mut bits) = (Vec::new(), 5.0);
        let choices = contraction.tables.choices.iter().map(|choice| match choice {
            Choice::Bit(rows) => Choice::Bit(slots[rows.clone()].iter().copied().sorted().dedup().collect_vec()),
            Choice::Outcome(outcomes) => Choice::Outcome(slots[outcomes.clone()].to_vec()),
        });
        for (choice, times) in choices.counts() {
            let (Choice::Bit(own) | Choice::Outcome(own)) = &choice;
            let terms = || own.iter().flat_map(|slot| &distinct[*slot]);
            for (symbol, points) in &mut axes {
                let powers = terms().flat_map(|(monomial, _)| monomial).filter(|(name, _)| name == symbol);
                *points += times * powers.map(|(_, power)| usize::from(*power)).max().unwrap_or(0);
            }
            let denominator = terms().fold(BigInt::one(), |common, (_, value)| {
                if common.is_multiple_of(value.denom()) { common } else { common.lcm(value.denom()) }
            });
            bits += times as f64 * log2(&(norm(&choice, &distinct) * &denominator));
            denominators.push((denominator, times as u32));
        }
        Self { contraction, distinct, slots, axes, denominators, bits }
    }

    fn points(&self) -> usize {
        self.axes.iter().fold(1, |all, (_, points)| all.saturating_mul(*points))
    }

    fn prime_count(&self) -> usize {
        (self.bits / PRIME_BITS).ceil() as usize
    }

    /// Whether a dense polynomial of these degrees is within the limits.
    pub fn check_size(&self) -> Result<()> {
        self.axes.iter().try_for_each(|(_, points)| limits::DEGREE.check(points - 1))?;
        limits::TERMS.check(self.points())
    }

    /// The polynomial, or with `gradient` its derivative in each parameter.
    pub fn solve(&self, gradient: bool, options: &Options) -> Result<Vec<Terms>> {
        let jobs = self.points() * self.prime_count();
        let narrow = Footprint { gradient, ..Footprint::FLOAT };
        let schedule = self.contraction.schedule(jobs.div_ceil(LANES), narrow, options)?;
        let products = jobs as f64 * (schedule.products + STEP_OVERHEAD * schedule.steps.len() as f64);
        if products > MOST_PRODUCTS {
            let (subject, width) = (&self.contraction.subject, schedule.width);
            let message = format!(
                "{subject} needs a width of {width} wires and {products:.1e} multiplications to be exact, over the limit of {MOST_PRODUCTS:.0e}"
            );
            return Err(Error::new(ErrorKind::Limit, message)
                .help("give every symbol a number and use --float, or use `reco simulate`"));
        }
        let usable = |prime: &Prime| self.denominators.iter().all(|(factor, _)| prime.of_integer(factor) != 0);
        let primes = Prime::all().filter(usable).take(self.prime_count()).collect_vec();
        let room = (options.max_memory as f64 / narrow.bytes(schedule).max(1.0)) as usize;
        let threads = |room: usize| if products < 1e6 { 1 } else { room.min(parallel::cores()) };
        // For a few jobs on large tables, wide lanes would multiply the memory and save little time.
        let values = if room < LANES || jobs < 4 * LANES && narrow.bytes(schedule) > LARGE_BYTES {
            self.evaluate::<1>(schedule, &primes, gradient, threads(room), options)
        } else {
            self.evaluate::<LANES>(schedule, &primes, gradient, threads(room / LANES), options)
        };
        Ok(self.reconstruct(&primes, &values))
    }

    fn coordinates(&self, mut point: usize) -> impl Iterator<Item = usize> {
        self.axes.iter().map(move |(_, points)| {
            let coordinate = point % points;
            point /= points;
            coordinate
        })
    }

    /// The results at each prime and, within it, each point.
    fn evaluate<const N: usize>(
        &self,
        schedule: &Schedule,
        primes: &[Prime],
        gradient: bool,
        threads: usize,
        options: &Options,
    ) -> Vec<Vec<u64>> {
        let (points, jobs) = (self.points(), self.points() * primes.len());
        let reduce = |prime: &Prime| {
            self.distinct
                .iter()
                .map(|terms| terms.iter().map(|(_, value)| prime.number(value)).collect_vec())
                .collect_vec()
        };
        let coefficients = primes.iter().map(reduce).collect_vec();
        let parameters_at = |job: usize| {
            let (prime, coefficients) = (primes[job / points], &coefficients[job / points]);
            let mut powers = self.coordinates(job % points).map(|coordinate| vec![1, coordinate as u64]).collect_vec();
            let mut term = |monomial: &Monomial, coefficient: u64| {
                monomial.iter().fold(coefficient, |product, (symbol, power)| {
                    let powers = &mut powers[self.axes.partition_point(|(axis, _)| axis < symbol)];
                    while powers.len() <= usize::from(*power) {
                        powers.push(prime.mul(&powers[1], &powers[powers.len() - 1]));
                    }
                    prime.mul(&product, &powers[usize::from(*power)])
                })
            };
            let value = |(terms, coefficients): (&Terms, &Vec<u64>)| {
                terms.iter().zip(coefficients).fold(0, |sum, ((monomial, _), c)| prime.add(&sum, &term(monomial, *c)))
                    as f64
            };
            self.distinct.iter().zip(coefficients).map(value).collect_vec()
        };
        let (passes, done) = (jobs.div_ceil(N), AtomicU64::new(0));
        let pools = !gradient && (threads * N * size_of::<f64>()) as f64 * schedule.pooled <= options.max_memory as f64;
        let kernel = || {
            let kernel = Kernel::new(&self.contraction.tables, schedule, None);
            if pools { kernel.pooling() } else { kernel }
        };
        let results = parallel::map(passes, threads, kernel, |kernel, index| {
            let lanes: [usize; N] = std::array::from_fn(|lane| (index * N + lane).min(jobs - 1));
            let ring = Residues::new(lanes.map(|job| primes[job / points]));
            let values = lanes.map(parameters_at);
            let parameters =
                self.slots.iter().map(|slot| std::array::from_fn(|lane| values[lane][*slot])).collect_vec();
            let results = pass(kernel, &ring, &parameters, gradient);
            options.progress.report(done.fetch_add(1, Ordering::Relaxed) + 1, passes as u64);
            (0..N).map(|lane| results.iter().map(|result| ring.lane(result, lane)).collect_vec()).collect_vec()
        });
        results.into_iter().flatten().take(jobs).collect()
    }

    fn reconstruct(&self, primes: &[Prime], values: &[Vec<u64>]) -> Vec<Terms> {
        let (points, results) = (self.points(), values[0].len());
        let denominator: BigInt = self.denominators.iter().map(|(factor, times)| factor.pow(*times)).product();
        let (mut numerators, mut modulus) = (vec![vec![BigInt::zero(); points]; results], BigInt::one());
        for (prime, values) in primes.iter().zip(values.chunks(points)) {
            let (scale, lift) = (prime.of_integer(&denominator), prime.inverse(prime.of_integer(&modulus)));
            for (result, numerators) in numerators.iter_mut().enumerate() {
                let mut grid = values.iter().map(|at| prime.mul(&at[result], &scale)).collect_vec();
                self.interpolate(*prime, &mut grid);
                for (numerator, residue) in numerators.iter_mut().zip(grid) {
                    *numerator += &modulus * prime.mul(&prime.sub(&residue, &prime.of_integer(numerator)), &lift);
                }
            }
            modulus *= prime.0;
        }
        let half = &modulus >> 1;
        let term = |(point, numerator): (usize, BigInt)| {
            let powers = self.axes.iter().zip(self.coordinates(point)).filter(|(_, power)| *power > 0);
            let monomial = powers.map(|((symbol, _), power)| (symbol.clone(), power as u16)).collect();
            (
                monomial,
                Rational::new(if numerator > half { numerator - &modulus } else { numerator }, denominator.clone()),
            )
        };
        numerators
            .into_iter()
            .map(|all| all.into_iter().enumerate().filter(|(_, numerator)| !numerator.is_zero()).map(term).collect())
            .collect()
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
            for (block, offset) in itertools::iproduct!((0..grid.len()).step_by(stride * points), 0..stride) {
                let mut line = (0..*points).map(|k| grid[block + offset + k * stride]).collect_vec();
                newton(prime, &mut line, &inverse_factorials);
                line.into_iter().enumerate().for_each(|(k, value)| grid[block + offset + k * stride] = value);
            }
            stride *= points;
        }
    }
}

/// From the values at 0, 1, 2, ... to coefficients: forward differences, then Horner's rule.
fn newton(prime: Prime, line: &mut [u64], inverse_factorials: &[u64]) {
    for order in 1..line.len() {
        for k in (order..line.len()).rev() {
            line[k] = prime.sub(&line[k], &line[k - 1]);
        }
    }
    line.iter_mut().zip(inverse_factorials).for_each(|(value, inverse)| *value = prime.mul(value, inverse));
    for node in (1..line.len()).rev() {
        for k in node..line.len() - 1 {
            line[k] = prime.sub(&line[k], &prime.mul(&(node as u64), &line[k + 1]));
        }
    }
}
