//! Exact numbers, and their decimal forms.

use crate::input::{Error, Result, limits};
use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};

/// An exact fraction.
pub type Rational = num_rational::BigRational;

pub(crate) fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::new(numerator.into(), denominator.into())
}

pub(crate) fn integer(value: i64) -> Rational {
    Rational::from_integer(value.into())
}

pub(crate) fn power_of_ten(exponent: i32) -> Rational {
    integer(10).pow(exponent)
}

/// The fewest decimal places that write `value` exactly, if `most` are enough.
pub(crate) fn exact_places(value: &Rational, most: usize) -> Option<usize> {
    (0..=most).find(|places| (value * power_of_ten(*places as i32)).is_integer())
}

pub(crate) fn float(value: &Rational) -> f64 {
    // Two small numbers are exact as floats, so their quotient is rounded just once, and far sooner.
    if let Some((numerator, denominator)) = value.numer().to_i32().zip(value.denom().to_i32()) {
        return f64::from(numerator) / f64::from(denominator);
    }
    value.to_f64().unwrap_or(f64::NAN)
}

/// The exact value of digits with at most one point, and how many of them follow the point.
pub(crate) fn decimal(text: &str) -> Result<(Rational, usize)> {
    limits::DIGITS.check(text.len())?;
    let (integer, decimals) = text.split_once('.').unwrap_or((text, ""));
    let digits: BigInt = format!("{integer}{decimals}")
        .parse()
        .map_err(|_| Error::input("malformed number"))?;
    let value = Rational::from_integer(digits) / power_of_ten(decimals.len() as i32);
    Ok((value, decimals.len()))
}

/// `value` rounded to `places` decimals, halves away from zero.
pub(crate) fn fixed(value: &Rational, places: usize) -> String {
    let scaled = (value * power_of_ten(places as i32)).round().to_integer();
    let digits = format!("{:0>1$}", scaled.magnitude().to_string(), places + 1);
    let (integer, decimals) = digits.split_at(digits.len() - places);
    let sign = if scaled.is_negative() { "-" } else { "" };
    let point = if places == 0 { "" } else { "." };
    format!("{sign}{integer}{point}{decimals}")
}

/// Whether `exact` rounds to `printed`, a number with `places` decimals. A tie may go either way.
pub(crate) fn rounds_to(exact: &Rational, printed: &Rational, places: i32) -> bool {
    (exact - printed).abs() * integer(2) <= power_of_ten(-places)
}

/// `value` to `digits` significant digits, without trailing zeros.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".into()
    } else if rounded.abs() < 1e-6 {
        format!("{rounded:e}")
    } else {
        rounded.to_string()
    }
}

/// The root of a number that is not negative: exact if it is a fraction, and otherwise to 160 binary places.
pub(crate) fn square_root(square: &Rational) -> Option<Rational> {
    let scaled: BigInt = (square.numer() * square.denom()) << 320;
    (!square.is_negative()).then(|| Rational::new(scaled.sqrt(), square.denom() << 160))
}

/// The fraction with the smallest denominator in `low..=high`. It follows the continued fractions of both ends for as
/// long as they agree.
pub(crate) fn simplest_between(low: &Rational, high: &Rational) -> Rational {
    if high.is_negative() {
        return -simplest_between(&-high, &-low);
    }
    if !low.is_positive() {
        return Rational::zero();
    }
    if low.ceil() <= *high {
        return low.ceil();
    }
    let floor = low.floor();
    let rest = simplest_between(&(high - &floor).recip(), &(low - &floor).recip());
    floor + Rational::one() / rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact_and_round_as_people_do() {
        assert_eq!(decimal(".30").unwrap(), (ratio(3, 10), 2));
        assert_eq!(fixed(&ratio(-16, 21), 4), "-0.7619");
        assert_eq!(fixed(&ratio(-1, 2000), 2), "0.00");
        assert!(rounds_to(&ratio(-16, 21), &ratio(-76, 100), 2));
        assert!(!rounds_to(&ratio(528, 1000), &ratio(52, 100), 2));
        assert_eq!(
            simplest_between(&ratio(-7620, 10000), &ratio(-7618, 10000)),
            ratio(-16, 21)
        );
    }
}
