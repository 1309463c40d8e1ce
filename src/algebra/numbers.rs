//! Between this crate's numbers and Symbolica's. A long integer crosses as its 64-bit digits, which both store.

use crate::formula::Rational;
use malachite_nz::{integer::Integer as LongInteger, natural::Natural};
use num_bigint::{BigInt, BigUint, Sign};
use num_traits::{Signed, ToPrimitive};
use symbolica::domains::{
    integer::{Integer, MultiPrecisionInteger},
    rational::Rational as Coefficient,
};

fn to_symbolica(value: &BigInt) -> Integer {
    value.to_i128().map(Integer::from).unwrap_or_else(|| {
        let size = Natural::from_owned_limbs_asc(value.magnitude().to_u64_digits());
        MultiPrecisionInteger::from(LongInteger::from_sign_and_abs(value.is_positive(), size))
            .into()
    })
}

fn from_symbolica(value: &Integer) -> BigInt {
    match value {
        Integer::Single(short) => (*short).into(),
        Integer::Double(short) => (*short).into(),
        Integer::Large(long) => {
            let sign = if long.is_negative() {
                Sign::Minus
            } else {
                Sign::Plus
            };
            let long = LongInteger::from(long.clone());
            let halves = long
                .unsigned_abs_ref()
                .limbs()
                .flat_map(|digit| [digit as u32, (digit >> 32) as u32]);
            BigInt::from_biguint(sign, BigUint::new(halves.collect()))
        }
    }
}

pub(super) fn coefficient(value: &Rational) -> Coefficient {
    Coefficient::from_unchecked(to_symbolica(value.numer()), to_symbolica(value.denom()))
}

pub(super) fn rational(value: &Coefficient) -> Rational {
    Rational::new_raw(
        from_symbolica(value.numerator_ref()),
        from_symbolica(value.denominator_ref()),
    )
}
