//! Floats with an exponent that does not run out. One end of a counter of 4,096 states can be 10^1500 times as
//! likely as the other.

use crate::formula::{Rational, Ring, number};
use num_traits::One;

/// A unit of the exponent is this power of two.
const STEP: i32 = 256;
const UNIT: f64 = f64::from_bits((1023 + STEP as u64) << 52);

/// `size * UNIT^exponent`, where a size that is not zero is between 1/UNIT and UNIT.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Wide {
    size: f64,
    exponent: i32,
}

impl Wide {
    #[inline]
    fn new(size: f64, exponent: i32) -> Self {
        if (1.0 / UNIT..UNIT).contains(&size.abs()) {
            Self { size, exponent }
        } else {
            Self::rescaled(size, exponent)
        }
    }

    #[cold]
    fn rescaled(mut size: f64, mut exponent: i32) -> Self {
        while size.abs() >= UNIT {
            (size, exponent) = (size / UNIT, exponent + 1);
        }
        while size.abs() < 1.0 / UNIT && size != 0.0 {
            (size, exponent) = (size * UNIT, exponent - 1);
        }
        Self { size, exponent }
    }

    /// Infinite if it is too large for a float.
    pub fn float(self) -> f64 {
        let factor = if self.exponent < 0 { 1.0 / UNIT } else { UNIT };
        (0..self.exponent.abs().min(8)).fold(self.size, |size, _| size * factor)
    }

    pub fn log2(self) -> f64 {
        self.size.abs().log2() + f64::from(self.exponent) * f64::from(STEP)
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct WideFloats;

impl Ring for WideFloats {
    type Value = Wide;

    fn number(&self, value: &Rational) -> Wide {
        let bits = value.numer().bits() as i64 - value.denom().bits() as i64;
        let exponent = (bits / i64::from(STEP)) as i32;
        if exponent == 0 {
            return Wide::new(number::float(value), 0);
        }
        let unit = Rational::from_integer(num_bigint::BigInt::one() << STEP).pow(exponent);
        Wide::new(number::float(&(value / unit)), exponent)
    }
    fn integer(&self, value: i8) -> Wide {
        Wide::new(value.into(), 0)
    }
    #[inline]
    fn add(&self, a: &Wide, b: &Wide) -> Wide {
        if a.exponent == b.exponent {
            return Wide::new(a.size + b.size, a.exponent);
        }
        let (high, low) = if b.size == 0.0 || a.size != 0.0 && a.exponent > b.exponent {
            (a, b)
        } else {
            (b, a)
        };
        let scaled = if low.size == 0.0 {
            0.0
        } else {
            let exponent = low.exponent - high.exponent;
            Wide { exponent, ..*low }.float()
        };
        Wide::new(high.size + scaled, high.exponent)
    }
    fn sub(&self, a: &Wide, b: &Wide) -> Wide {
        let size = -b.size;
        self.add(a, &Wide { size, ..*b })
    }
    #[inline]
    fn mul(&self, a: &Wide, b: &Wide) -> Wide {
        Wide::new(a.size * b.size, a.exponent + b.exponent)
    }
    fn is_zero(&self, a: &Wide) -> bool {
        a.size == 0.0
    }
    fn divide(&self, a: &Wide, b: &Wide) -> Option<Wide> {
        (b.size != 0.0).then(|| Wide::new(a.size / b.size, a.exponent - b.exponent))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_and_quotients_far_outside_the_range_of_floats_keep_their_digits() {
        let ring = WideFloats;
        for exponent in [-2_000, -320, -78, 0, 77, 155, 3_000] {
            let [a, b] = [3, 7].map(|factor| {
                ring.number(&(number::power_of_ten(exponent) * number::integer(factor)))
            });
            let tiny = ring.mul(&a, &ring.number(&number::power_of_ten(-9)));
            let share = ring
                .divide(
                    &ring.add(&a, &tiny),
                    &ring.add(&ring.integer(0), &ring.add(&a, &b)),
                )
                .unwrap();
            assert!(
                (share.float() - 0.300_000_000_3).abs() < 1e-15,
                "{exponent}: {share:?}"
            );
        }
    }
}
