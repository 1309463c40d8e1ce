//! Arithmetic modulo 50-bit primes, in floating point so that it runs on vector instructions.
//!
//! A fused multiply-add gives the rounding error of a product exactly, and with it the remainder.
//! Values stay between `-p` and `p`, where every step below is exact.

use crate::formula::{Rational, Ring};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::ToPrimitive;

/// Each prime has at least this many bits.
pub(crate) const PRIME_BITS: f64 = 49.99;

/// Adding and then subtracting this rounds to a whole number.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// Exact arithmetic modulo one prime, for the work round the kernel.
#[derive(Clone, Copy)]
pub(crate) struct Prime(pub u64);

impl Prime {
    /// The primes below 2^50, from the top.
    pub fn all() -> impl Iterator<Item = Self> {
        (1u64 << 48..1 << 49)
            .rev()
            .map(|half| 2 * half + 1)
            .filter(|odd| primal_check::miller_rabin(*odd))
            .map(Self)
    }

    pub fn of_integer(self, value: &BigInt) -> u64 {
        match value.to_i64() {
            Some(small) => small.rem_euclid(self.0 as i64) as u64,
            None => value.mod_floor(&self.0.into()).to_u64().unwrap_or(0),
        }
    }

    /// The product of two residues, given `ratio = b / p`. Floats give its quotient by p to within 1, and so its
    /// remainder exactly. A division of 128-bit integers takes many times as long on some processors.
    #[inline(always)]
    fn product(self, a: u64, b: u64, ratio: f64) -> u64 {
        debug_assert!(a < self.0 && b < self.0);
        let prime = self.0 as i64;
        let quotient = (a as i64 as f64 * ratio) as i64;
        let rest = (a as i64)
            .wrapping_mul(b as i64)
            .wrapping_sub(quotient.wrapping_mul(prime));
        let rest = (rest + (rest >> 63 & prime)) as u64;
        rest.min(rest.wrapping_sub(self.0))
    }

    #[inline(always)]
    fn ratio(self, value: u64) -> f64 {
        value as i64 as f64 / self.0 as i64 as f64
    }

    /// `line += factor * other`.
    pub fn add_multiple(self, line: &mut [u64], factor: u64, other: &[u64]) {
        let ratio = self.ratio(factor);
        for (entry, other) in line.iter_mut().zip(other) {
            *entry = self.add(entry, &self.product(*other, factor, ratio));
        }
    }

    pub fn inverse(self, value: u64) -> u64 {
        (value as i64)
            .extended_gcd(&(self.0 as i64))
            .x
            .rem_euclid(self.0 as i64) as u64
    }
}

impl Ring for Prime {
    type Value = u64;

    fn number(&self, value: &Rational) -> u64 {
        self.mul(
            &self.of_integer(value.numer()),
            &self.inverse(self.of_integer(value.denom())),
        )
    }
    fn integer(&self, value: i8) -> u64 {
        i64::from(value).rem_euclid(self.0 as i64) as u64
    }
    #[inline]
    fn add(&self, a: &u64, b: &u64) -> u64 {
        (a + b).min((a + b).wrapping_sub(self.0))
    }
    #[inline]
    fn sub(&self, a: &u64, b: &u64) -> u64 {
        self.add(a, &(self.0 - b))
    }
    #[inline]
    fn mul(&self, a: &u64, b: &u64) -> u64 {
        self.product(*a, *b, self.ratio(*b))
    }
    fn is_zero(&self, a: &u64) -> bool {
        *a == 0
    }
}

/// `N` independent computations side by side, each with a prime of its own.
pub(crate) struct Residues<const N: usize> {
    primes: [f64; N],
    inverses: [f64; N],
}

impl<const N: usize> Residues<N> {
    pub fn new(primes: [Prime; N]) -> Self {
        let primes = primes.map(|prime| prime.0 as f64);
        Self {
            primes,
            inverses: primes.map(f64::recip),
        }
    }

    pub fn lane(&self, value: &[f64; N], lane: usize) -> u64 {
        (value[lane] as i64).rem_euclid(self.primes[lane] as i64) as u64
    }

    #[inline(always)]
    fn reduce(&self, lane: usize, value: f64) -> f64 {
        let quotient = value.mul_add(self.inverses[lane], ROUNDER) - ROUNDER;
        (-quotient).mul_add(self.primes[lane], value)
    }
}

// Indexed loops, since closures would not inherit the caller's vector instructions.
impl<const N: usize> Ring for Residues<N> {
    type Value = [f64; N];

    fn number(&self, value: &Rational) -> [f64; N] {
        self.primes
            .map(|prime| Prime(prime as u64).number(value) as f64)
    }
    #[inline(always)]
    fn integer(&self, value: i8) -> [f64; N] {
        [value.into(); N]
    }
    #[inline(always)]
    fn add(&self, a: &[f64; N], b: &[f64; N]) -> [f64; N] {
        let mut sum = [0.0; N];
        for lane in 0..N {
            sum[lane] = self.reduce(lane, a[lane] + b[lane]);
        }
        sum
    }
    #[inline(always)]
    fn sub(&self, a: &[f64; N], b: &[f64; N]) -> [f64; N] {
        let mut difference = [0.0; N];
        for lane in 0..N {
            difference[lane] = self.reduce(lane, a[lane] - b[lane]);
        }
        difference
    }
    #[inline(always)]
    fn mul(&self, a: &[f64; N], b: &[f64; N]) -> [f64; N] {
        let mut product = [0.0; N];
        for lane in 0..N {
            let rounded = a[lane] * b[lane];
            product[lane] = self.reduce(lane, rounded) + a[lane].mul_add(b[lane], -rounded);
        }
        product
    }
    fn is_zero(&self, a: &[f64; N]) -> bool {
        (0..N).all(|lane| self.lane(a, lane) == 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn floating_point_residues_equal_integer_ones_even_at_the_extremes() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for prime in Prime::all().take(3) {
            let ring = Residues::new([prime]);
            let top = prime.0 as i64 - 1;
            for round in 0..20_000 {
                let [a, b] = [0, 1].map(|_| {
                    if round % 2 == 0 {
                        top - random.random_range(0..99)
                    } else {
                        random.random_range(-top..=top)
                    }
                });
                let (x, y) = ([a as f64], [b as f64]);
                let [a, b] = [a, b].map(|value| prime.of_integer(&value.into()));
                let remainder = u128::from(a) * u128::from(b) % u128::from(prime.0);
                assert_eq!(u128::from(prime.mul(&a, &b)), remainder);
                let mut line = [b];
                prime.add_multiple(&mut line, a, &[b]);
                assert_eq!(line[0], prime.add(&b, &prime.mul(&a, &b)));
                for (got, wanted) in [
                    (ring.mul(&x, &y), prime.mul(&a, &b)),
                    (ring.add(&x, &y), prime.add(&a, &b)),
                    (ring.sub(&x, &y), prime.sub(&a, &b)),
                ] {
                    assert_eq!(ring.lane(&got, 0), wanted);
                    assert!(got[0].abs() < prime.0 as f64);
                }
            }
        }
    }
}
