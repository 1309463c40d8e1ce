//! Modular interpolation: exact results from machine numbers. It is chosen for fractions and polynomials, unless the
//! contraction is tiny. The network is contracted at many points modulo many primes (`residues`), and `interpolation`
//! recovers the coefficients by Newton's formula and the Chinese remainder theorem.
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
//! The split tables for wide gates are identities, and leave the result as it is. Bound 3 holds in either
//! [`Basis`], since the product of two basis polynomials is another one.

pub(super) mod basis;
pub(super) mod interpolation;
pub(super) mod residues;

use super::{
    Options,
    contraction::Contraction,
    elimination::{
        kernel::Kernel,
        schedule::{Footprint, Schedule},
        tables::RandomChoice,
    },
};
use crate::{
    algebra::Terms,
    formula::{Rational, number},
    input::{Error, ErrorKind, Hint, Result},
    parallel,
};
use basis::Basis;
use interpolation::{Distinct, Interpolation};
use itertools::Itertools;
use multiversion::multiversion;
use num_traits::One;
use residues::{Prime, Residues};
use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering},
};

/// Lanes in one pass: a 512-bit vector, or two of 256 bits.
const LANES: usize = 8;

/// Tables larger than this in one lane do not fit in any cache.
const LARGE_BYTES: f64 = 32e6;

/// The most multiplications that one exact result may take: some minutes' work.
const MOST_PRODUCTS: f64 = 2e12;

/// Little work is not worth starting threads for.
pub(super) fn threads_for(products: f64) -> usize {
    if products < 1e6 { 1 } else { parallel::cores() }
}

/// The grid and the primes that determine one contraction exactly.
pub(super) struct ModularProblem<'a> {
    contraction: &'a Contraction,
    /// Parameters often repeat; `slots` gives each one's place in `distinct`.
    distinct: Vec<Terms>,
    slots: Vec<usize>,
    pub interpolation: Interpolation,
}

/// One run of the kernel, compiled for each set of vector instructions.
#[multiversion(targets("x86_64+avx512f+avx2+fma", "x86_64+avx2+fma"))]
fn pass<const N: usize>(
    kernel: &mut Kernel<'_, [f64; N]>,
    ring: &Residues<N>,
    parameters: &[[f64; N]],
    gradient: bool,
) -> Vec<[f64; N]> {
    if gradient {
        kernel.gradient(ring, parameters)
    } else {
        vec![kernel.value(ring, parameters)]
    }
}

/// A choice by the slots of its parameters, so that choices with equal probabilities are equal.
fn by_slots(choice: &RandomChoice<Range<usize>>, slots: &[usize]) -> RandomChoice<Vec<usize>> {
    match choice {
        RandomChoice::Bit(rows) => RandomChoice::Bit(
            slots[rows.clone()]
                .iter()
                .copied()
                .sorted()
                .dedup()
                .collect(),
        ),
        RandomChoice::Outcome(outcomes) => RandomChoice::Outcome(slots[outcomes.clone()].to_vec()),
    }
}

/// The n_c of the bounds above.
fn norm(choice: &RandomChoice<Vec<usize>>, distinct: &[Terms], basis: Basis) -> Rational {
    let (RandomChoice::Bit(slots) | RandomChoice::Outcome(slots)) = choice;
    let polys = || slots.iter().map(|slot| &distinct[*slot]);
    let is_constant = polys().flatten().all(|(monomial, _)| monomial.is_empty());
    let size = |offset: i64, poly: &Terms| basis.size(offset, poly, is_constant);
    match choice {
        RandomChoice::Bit(_) => polys()
            .map(|poly| size(0, poly) + size(1, poly))
            .max()
            .unwrap_or_else(Rational::one),
        RandomChoice::Outcome(_) => polys().map(|poly| size(0, poly)).sum(),
    }
}

impl<'a> ModularProblem<'a> {
    pub fn new(contraction: &'a Contraction, parameters: impl Iterator<Item = Terms>) -> Self {
        let mut known = Distinct::default();
        let slots = parameters
            .chain([vec![(Vec::new(), number::ratio(1, 2))]])
            .map(|terms| known.position(terms))
            .collect_vec();
        let distinct = known.into_list();
        let choices = contraction.tables.choices.iter();
        let choices = choices.map(|choice| by_slots(choice, &slots)).counts();
        let in_basis = |basis: &Basis| {
            let mut interpolation = Interpolation::new(&distinct, *basis);
            for (choice, times) in &choices {
                let (RandomChoice::Bit(slots) | RandomChoice::Outcome(slots)) = choice;
                let polys = slots.iter().map(|slot| &distinct[*slot]);
                interpolation.add_factor(polys, &norm(choice, &distinct, *basis), *times);
            }
            interpolation
        };
        let interpolation = Basis::for_products_of(&distinct)
            .iter()
            .map(in_basis)
            .min_by_key(Interpolation::prime_count)
            .expect("powers are always a basis");
        Self {
            contraction,
            distinct,
            slots,
            interpolation,
        }
    }

    /// The polynomial, or with `gradient` its derivative in each parameter.
    pub fn solve(&self, gradient: bool, options: &Options) -> Result<Vec<Terms>> {
        let jobs = self.interpolation.points() * self.interpolation.prime_count();
        let one_lane = Footprint {
            gradient,
            ..Footprint::FLOAT
        };
        let schedule = self
            .contraction
            .schedule(jobs.div_ceil(LANES), one_lane, options)?;
        let products = jobs as f64 * schedule.work();
        if products > MOST_PRODUCTS {
            let subject = &self.contraction.subject;
            let extent = schedule.extent();
            let message = format!(
                "{subject} needs {extent} and {products:.1e} multiplications to be exact, over the limit of {MOST_PRODUCTS:.0e}"
            );
            return Err(Error::new(ErrorKind::Limit, message)
                .help("give every symbol a number and compute in floats, or simulate")
                .hint(Hint::Floats)
                .hint(Hint::Simulate));
        }
        let primes = self.interpolation.primes();
        let room = (options.max_memory as f64 / one_lane.bytes(schedule).max(1.0)) as usize;
        let cores = threads_for(products);
        // For a few jobs on large tables, wide lanes would multiply the memory and save little time.
        let values = if room < LANES || jobs < 4 * LANES && one_lane.bytes(schedule) > LARGE_BYTES {
            self.evaluate::<1>(schedule, &primes, gradient, room.min(cores), options)
        } else {
            self.evaluate::<LANES>(
                schedule,
                &primes,
                gradient,
                cores.min(room / LANES),
                options,
            )
        };
        Ok(self.interpolation.reconstruct(&primes, &values))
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
        let points = self.interpolation.points();
        let jobs = self.interpolation.points() * primes.len();
        let values_at = self.interpolation.evaluator(&self.distinct, primes);
        let passes = jobs.div_ceil(N);
        let done = AtomicU64::new(0);
        let pools = !gradient
            && (threads * N * size_of::<f64>()) as f64 * schedule.pooled
                <= options.max_memory as f64;
        let kernel = || {
            let kernel = Kernel::new(&self.contraction.tables, schedule, None);
            if pools { kernel.pooling() } else { kernel }
        };
        let results = parallel::map(passes, threads, kernel, |kernel, index| {
            let lanes: [usize; N] = std::array::from_fn(|lane| (index * N + lane).min(jobs - 1));
            let ring = Residues::new(lanes.map(|job| primes[job / points]));
            let values = lanes.map(&values_at);
            let parameters = self
                .slots
                .iter()
                .map(|slot| std::array::from_fn(|lane| values[lane][*slot] as f64))
                .collect_vec();
            let results = pass(kernel, &ring, &parameters, gradient);
            options
                .progress
                .report(done.fetch_add(1, Ordering::Relaxed) + 1, passes as u64);
            let of_lane = |lane| results.iter().map(|all| ring.lane(all, lane)).collect_vec();
            (0..N).map(of_lane).collect_vec()
        });
        results.into_iter().flatten().take(jobs).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        circuit::Circuit,
        engine::{Scenario, elimination::kernel::with_half, network::lowering::NetworkBuilder},
        formula::{Fractions, Symbol},
    };

    /// The primes for a row of faulty gates whose parameters are all `constant + slope*p`, once the polynomial has been
    /// compared with plain fractions. The parity of many flips has coefficients within a few bits of the bounds.
    fn primes_for_a_row(gates: usize, constant: &Rational, slope: &Rational) -> usize {
        let text = (0..gates)
            .map(|k| format!("g{} = not(g{k})", k + 1))
            .join("; ");
        let circuit = Circuit::load(&text).unwrap();
        let network = NetworkBuilder::new(&circuit, &Scenario::corrected(&circuit))
            .cone(&circuit.cone(&circuit.outputs));
        let contraction = Contraction::new(network, String::new());
        let count = contraction.parameters.len();
        let terms = vec![
            (Vec::new(), constant.clone()),
            (vec![(Symbol::new("p"), 1)], slope.clone()),
        ];
        let problem = ModularProblem::new(&contraction, std::iter::repeat_n(terms, count));
        let options = Options::default();
        let point = number::ratio(2, 7);
        let found: Rational = problem.solve(false, &options).unwrap()[0]
            .iter()
            .map(|(monomial, value)| {
                value * point.pow(monomial.first().map_or(0, |(_, power)| (*power).into()))
            })
            .sum();
        let schedule = contraction.schedule(1, Footprint::FLOAT, &options).unwrap();
        let parameters = with_half(&Fractions, &vec![constant + slope * &point; count]);
        let wanted =
            Kernel::new(&contraction.tables, schedule, None).value(&Fractions, &parameters);
        assert_eq!(found, wanted, "{gates} gates at {constant} + {slope}*p");
        problem.interpolation.prime_count()
    }

    #[test]
    fn the_primes_suffice_at_every_size_and_a_flip_takes_one_bit() {
        let [zero, one] = [0, 1].map(number::integer);
        for gates in 1..110 {
            primes_for_a_row(gates, &zero, &one);
            primes_for_a_row(gates, &one, &number::integer(-1));
            primes_for_a_row(gates, &number::ratio(1, 3), &number::ratio(-5, 2));
            primes_for_a_row(gates, &number::ratio(1, 2), &number::ratio(1, 2));
        }
        assert_eq!(primes_for_a_row(290, &zero, &one), 6);
    }
}
