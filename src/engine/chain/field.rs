//! The three kinds of value in which a chain is solved: wide floats, fractions and rational functions.

use super::wide::{Wide, WideFloats};
use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions, Terms},
    engine::modular::interpolation::constant,
    formula::{Rational, Ring},
    input::{ErrorKind, Result, limits},
};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};
use std::cell::Cell;

/// A ring with division, and what the solver needs to know of its cost and its rounding.
pub(crate) trait Field: Ring<Value: PartialEq> + Default {
    /// How many steps in floats one of its steps is worth, while its values are short.
    const PRICE: u64;

    /// A field that has done no work yet.
    fn fresh() -> Self {
        Self::default()
    }

    /// Whether two results differ by no more than rounding.
    fn same(&self, a: &Self::Value, b: &Self::Value) -> bool {
        a == b
    }

    /// The position of the largest value, if rounding makes that matter.
    fn largest(&self, _values: impl FnOnce() -> Vec<Self::Value>) -> Option<usize> {
        None
    }

    /// The value as a polynomial, if it is an exact one.
    fn terms(&self, _value: &Self::Value) -> Option<Terms> {
        None
    }

    /// The quotient of two polynomials, where there are `terms`.
    fn of_terms(&self, _sides: [Terms; 2]) -> Option<Self::Value> {
        None
    }

    /// Whether its values have grown so long that it has stopped computing.
    fn is_exhausted(&self) -> bool {
        false
    }

    /// Runs a job that a limit of the algebra may end.
    fn guarded<T>(job: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        job().map(Some)
    }
}

impl Field for WideFloats {
    const PRICE: u64 = 1;

    fn same(&self, a: &Wide, b: &Wide) -> bool {
        (a.float() - b.float()).abs() <= 1e-13 * a.float().abs().max(b.float().abs())
    }

    fn largest(&self, values: impl FnOnce() -> Vec<Wide>) -> Option<usize> {
        values()
            .iter()
            .enumerate()
            .max_by(|a, b| a.1.log2().total_cmp(&b.1.log2()))
            .map(|(position, _)| position)
    }
}

/// Fractions of which one is often far longer than the other. The usual gcd is quadratic in the longer, so this one
/// divides first. Past a limit of work it stops computing, and the caller throws its results away.
#[derive(Default)]
pub(crate) struct LongFractions {
    /// Roughly the products of two machine words.
    work: Cell<u64>,
}

impl LongFractions {
    const MOST_WORK: u64 = 2_500_000_000;

    fn count(&self, a: &BigInt, b: &BigInt, times: u64) {
        let products = (a.bits() / 64 + 1) * (b.bits() / 64 + 1) * times;
        self.work.set(self.work.get().saturating_add(products));
    }

    fn gcd(&self, a: &BigInt, b: &BigInt) -> BigInt {
        let (long, short) = if a.bits() < b.bits() { (b, a) } else { (a, b) };
        if short.is_zero() {
            return long.abs();
        }
        let rest = long % short;
        self.count(long, short, 4);
        self.count(short, &rest, 64);
        if short.bits() > rest.bits() + 64 {
            self.gcd(short, &rest)
        } else {
            short.gcd(&rest)
        }
    }

    /// a/b times c/d, cancelled crosswise before it is multiplied.
    fn product(&self, [a, b]: [&BigInt; 2], [c, d]: [&BigInt; 2]) -> Rational {
        if self.is_exhausted() {
            return self.integer(1);
        }
        let (first, second) = (self.gcd(a, d), self.gcd(c, b));
        let numerator = a / &first * (c / &second);
        let denominator = b / second * (d / first);
        if denominator.is_negative() {
            Rational::new_raw(-numerator, -denominator)
        } else {
            Rational::new_raw(numerator, denominator)
        }
    }
}

impl Ring for LongFractions {
    type Value = Rational;

    fn number(&self, value: &Rational) -> Rational {
        value.clone()
    }
    fn add(&self, a: &Rational, b: &Rational) -> Rational {
        if self.is_exhausted() {
            return self.integer(1);
        }
        let common = self.gcd(a.denom(), b.denom());
        let (first, second) = (a.denom() / &common, b.denom() / &common);
        let numerator = a.numer() * &second + b.numer() * &first;
        let left = self.gcd(&numerator, &common);
        if numerator.is_zero() {
            Rational::zero()
        } else {
            Rational::new_raw(numerator / &left, first * (b.denom() / left))
        }
    }
    fn sub(&self, a: &Rational, b: &Rational) -> Rational {
        self.add(a, &-b)
    }
    fn mul(&self, a: &Rational, b: &Rational) -> Rational {
        self.product([a.numer(), a.denom()], [b.numer(), b.denom()])
    }
    fn is_zero(&self, a: &Rational) -> bool {
        a.is_zero()
    }
    fn divide(&self, a: &Rational, b: &Rational) -> Option<Rational> {
        (!b.is_zero()).then(|| self.product([a.numer(), a.denom()], [b.denom(), b.numer()]))
    }
}

impl Field for LongFractions {
    const PRICE: u64 = 10;

    fn same(&self, a: &Rational, b: &Rational) -> bool {
        a.numer() == b.numer() && a.denom() == b.denom()
    }

    fn terms(&self, value: &Rational) -> Option<Terms> {
        Some(vec![(Vec::new(), value.clone())])
    }

    fn of_terms(&self, sides: [Terms; 2]) -> Option<Rational> {
        let [numerator, denominator] = sides.map(constant);
        self.divide(&numerator, &denominator)
    }

    fn is_exhausted(&self) -> bool {
        self.work.get() > Self::MOST_WORK
    }
}

impl Field for RationalFunctions {
    const PRICE: u64 = 50;

    fn fresh() -> Self {
        Self::within(limits::CHAIN_PRODUCTS)
    }

    fn terms(&self, value: &Fraction) -> Option<Terms> {
        value.as_poly().as_ref().map(Poly::terms)
    }

    fn of_terms(&self, [numerator, denominator]: [Terms; 2]) -> Option<Fraction> {
        algebra::admit_gcd(numerator.len() * denominator.len());
        Fraction::new(
            &Poly::from_terms(&numerator),
            &Poly::from_terms(&denominator),
        )
    }

    fn guarded<T>(job: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        match algebra::guarded(|| Ok(job())) {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
            outcome => outcome?.map(Some),
        }
    }
}
