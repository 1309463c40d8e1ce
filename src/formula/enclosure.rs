//! Certified values of formulas with roots, exponentials and logarithms: two fractions that the value lies between.
//!
//! This is interval arithmetic with outward rounding. Each operation returns an interval that holds every possible
//! result, and a series is widened by a bound on its remainder.

use super::{Expr, Function, Interpretation, Operation, Outcome, Rational, Symbol, number};
use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::{cmp::Ordering, sync::OnceLock};

/// A bound that is rounded is a multiple of 2 to minus this power, and a series is cut where its rest is below that.
const BITS: usize = 160;

/// Nothing is said of e to a power of greater size.
const LARGEST_EXPONENT: i64 = 2_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Enclosure {
    pub low: Rational,
    pub high: Rational,
}

fn unit() -> Rational {
    Rational::new_raw(BigInt::one(), BigInt::one() << BITS)
}

impl From<Rational> for Enclosure {
    fn from(value: Rational) -> Self {
        Self {
            low: value.clone(),
            high: value,
        }
    }
}

impl Enclosure {
    pub fn exact(&self) -> Option<&Rational> {
        Some(&self.low).filter(|low| **low == self.high)
    }

    pub fn middle(&self) -> Rational {
        (&self.low + &self.high) / number::integer(2)
    }

    /// Moves each end out to the next multiple of the unit, and then by `slack` more.
    fn widened(&self, slack: i64) -> Self {
        let unit = unit();
        let slack = number::integer(slack);
        Self {
            low: ((&self.low / &unit).floor() - &slack) * &unit,
            high: ((&self.high / &unit).ceil() + slack) * unit,
        }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self {
            low: &self.low + &other.low,
            high: &self.high + &other.high,
        }
    }

    pub fn negated(&self) -> Self {
        Self {
            low: -&self.high,
            high: -&self.low,
        }
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    pub fn times(&self, other: &Self) -> Self {
        if let Some((a, b)) = self.exact().zip(other.exact()) {
            return (a * b).into();
        }
        let mut corners = [
            &self.low * &other.low,
            &self.low * &other.high,
            &self.high * &other.low,
            &self.high * &other.high,
        ];
        corners.sort();
        let [low, _, _, high] = corners;
        Self { low, high }.widened(0)
    }

    pub fn inverse(&self) -> Option<Self> {
        (self.low.is_positive() || self.high.is_negative()).then(|| Self {
            low: self.high.recip(),
            high: self.low.recip(),
        })
    }

    pub fn power(&self, exponent: i32) -> Option<Self> {
        let size = match self.exact() {
            Some(value) => value.pow(exponent.abs()).into(),
            None => (0..exponent.abs()).fold(Self::from(Rational::one()), |product, _| {
                product.times(self)
            }),
        };
        if exponent < 0 {
            size.inverse()
        } else {
            Some(size)
        }
    }

    /// The values of a rising function, from its enclosure at each end.
    fn rising(&self, at: fn(&Rational) -> Option<Self>) -> Option<Self> {
        if let Some(value) = self.exact() {
            return at(value);
        }
        let (low, high) = (at(&self.low)?.low, at(&self.high)?.high);
        Some(Self { low, high })
    }

    pub fn raised(&self, exponent: &Self) -> Option<Self> {
        match exponent.exact() {
            Some(integer) if integer.is_integer() => {
                self.power(integer.to_i32().filter(|power| power.abs() <= 1_000)?)
            }
            _ if self.exact().is_some_and(Zero::is_zero) => {
                exponent.low.is_positive().then(|| self.clone())
            }
            Some(half) if *half == number::ratio(1, 2) => self.rising(sqrt),
            // An odd root of a negative number is negative.
            Some(fraction) if self.high.is_negative() && fraction.denom().bit(0) => {
                let size = self.negated().raised(exponent)?;
                Some(if fraction.numer().bit(0) {
                    size.negated()
                } else {
                    size
                })
            }
            _ => exponent.times(&self.rising(ln)?).rising(exp),
        }
    }
}

fn sqrt(x: &Rational) -> Option<Enclosure> {
    let scaled = Some(x / (unit() * unit())).filter(|scaled| !scaled.is_negative())?;
    let low = Rational::from(scaled.floor().to_integer().sqrt()) * unit();
    Some(Enclosure {
        high: &low + unit(),
        low,
    })
}

/// Taylor's series at x/2^k, which is at most 1/2 in size, squared k times. Its rest is less than its last term.
fn exp(x: &Rational) -> Option<Enclosure> {
    let size = x
        .abs()
        .ceil()
        .to_i64()
        .filter(|size| *size <= LARGEST_EXPONENT)?;
    if size == 0 {
        return Some(Rational::one().into());
    }
    let halvings = size.ilog2() + 2;
    let small = Enclosure::from(x / number::integer(1 << halvings)).widened(0);
    let mut sum = Enclosure::from(Rational::one());
    let mut term = Enclosure::from(Rational::one());
    // 2^-36/36! is below the unit.
    for power in 1..=36 {
        term = term.times(&small).times(&number::ratio(1, power).into());
        sum = sum.plus(&term);
    }
    Some((0..halvings).fold(sum.widened(1), |value, _| value.times(&value)))
}

/// For m between 1/2 and 2, ln m is 2 atanh((m - 1)/(m + 1)), whose argument is at most 1/3 in size.
fn ln_near_one(m: Rational) -> Enclosure {
    let z = Enclosure::from((&m - Rational::one()) / (m + Rational::one())).widened(0);
    let square = z.times(&z);
    let mut power = z.clone();
    let mut sum = z;
    // 3^-103 is below the unit, and so is the rest.
    for odd in (3..=103).step_by(2) {
        power = power.times(&square);
        sum = sum.plus(&power.times(&number::ratio(1, odd).into()));
    }
    sum.plus(&sum).widened(2)
}

/// Range reduction: with x = m*2^k, ln x is k ln 2 + ln m.
fn ln(x: &Rational) -> Option<Enclosure> {
    if x.is_one() || !x.is_positive() {
        return x.is_one().then(|| Rational::zero().into());
    }
    let doublings = i32::try_from(x.numer().bits() as i64 - x.denom().bits() as i64).ok()?;
    static LN_TWO: OnceLock<Enclosure> = OnceLock::new();
    let ln_two = LN_TWO.get_or_init(|| ln_near_one(number::integer(2)));
    let multiple = ln_two.times(&number::integer(doublings.into()).into());
    Some(multiple.plus(&ln_near_one(x / number::integer(2).pow(doublings))))
}

/// Machin's formula, π = 16 atan(1/5) - 4 atan(1/239). Each series alternates, so its rest is less than the next term.
fn pi() -> Enclosure {
    static PI: OnceLock<Enclosure> = OnceLock::new();
    let arctangent = |inverse: i64| -> Rational {
        // 5^-73 is below a sixteenth of the unit.
        let term = |step: i32| {
            number::ratio(1 - 2 * i64::from(step % 2), i64::from(2 * step + 1))
                / number::integer(inverse).pow(2 * step + 1)
        };
        (0..36).map(term).sum()
    };
    let sum = || number::integer(16) * arctangent(5) - number::integer(4) * arctangent(239);
    PI.get_or_init(|| Enclosure::from(sum()).widened(2)).clone()
}

/// The root between two bounds, narrowed by bisection. Without `coefficients`, only the bounds are known.
fn isolated(low: &Enclosure, high: &Enclosure, coefficients: &[Enclosure]) -> Enclosure {
    let is_positive = |x: &Rational| {
        let horner = |sum: Rational, coefficient: &Enclosure| sum * x + &coefficient.low;
        let coefficients = coefficients.iter().rev();
        coefficients.fold(Rational::zero(), horner).is_positive()
    };
    let mut root = Enclosure {
        low: low.low.clone(),
        high: high.high.clone(),
    };
    let falls = is_positive(&root.low);
    while !coefficients.is_empty() && &root.high - &root.low > unit() {
        let middle = root.middle();
        if is_positive(&middle) == falls {
            root.low = middle;
        } else {
            root.high = middle;
        }
    }
    root
}

impl Enclosure {
    /// The value of `min`, `max`, `abs`, `exp`, `ln`, a power or a constant. Nothing for any other function, or where it
    /// has none.
    pub fn of(function: Function, parts: &[Self]) -> Option<Self> {
        let ends = |choose: fn(Rational, Rational) -> Rational| {
            parts.iter().cloned().reduce(|a, b| Self {
                low: choose(a.low, b.low),
                high: choose(a.high, b.high),
            })
        };
        match (function, parts) {
            (Function::Min, _) => ends(Ord::min),
            (Function::Max, _) => ends(Ord::max),
            (Function::Abs, [Self { low, high }]) => Some(Self {
                high: high.clone().max(-low),
                low: low.clone().max(-high).max(Rational::zero()),
            }),
            (Function::Of(Operation::Exp), [value]) => value.rising(exp),
            (Function::Of(Operation::Ln), [value]) => value.rising(ln),
            (Function::Of(Operation::Raised), [base, exponent]) => base.raised(exponent),
            (Function::Of(Operation::Root), [square]) => square.raised(&number::ratio(1, 2).into()),
            (Function::Of(Operation::Pi), _) => Some(pi()),
            (Function::Of(Operation::Isolated), [low, high, coefficients @ ..]) => {
                Some(isolated(low, high, coefficients))
            }
            _ => None,
        }
    }

    /// How it compares with `other`, if that is certain.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        let gap = self.minus(other);
        let is_clear = gap.low.is_positive() || gap.high.is_negative() || gap.exact().is_some();
        is_clear.then(|| gap.low.cmp(&Rational::zero()))
    }
}

/// Enclosures at a point. The error says that there is none.
struct AtPoint<'a>(&'a [(Symbol, Rational)]);

impl Interpretation for AtPoint<'_> {
    type Value = Enclosure;
    type Error = ();

    fn number(&mut self, value: &Rational) -> Enclosure {
        value.clone().into()
    }
    fn symbol(&mut self, symbol: &Symbol) -> Outcome<Self> {
        self.0
            .iter()
            .find(|(name, _)| name == symbol)
            .map(|(_, value)| value.clone().into())
            .ok_or(())
    }
    fn negative(&mut self, a: Enclosure) -> Outcome<Self> {
        Ok(a.negated())
    }
    fn sum(&mut self, a: Enclosure, b: Enclosure) -> Outcome<Self> {
        Ok(a.plus(&b))
    }
    fn product(&mut self, a: Enclosure, b: Enclosure) -> Outcome<Self> {
        Ok(a.times(&b))
    }
    fn quotient(&mut self, numerator: Enclosure, denominator: Enclosure) -> Outcome<Self> {
        Ok(numerator.times(&denominator.inverse().ok_or(())?))
    }
    fn power(&mut self, base: Enclosure, exponent: i32) -> Outcome<Self> {
        base.power(exponent).ok_or(())
    }
    fn call(&mut self, function: Function, parts: Vec<Enclosure>) -> Outcome<Self> {
        Enclosure::of(function, &parts).ok_or(())
    }
    fn matrix(&mut self, _: usize, _: Vec<Enclosure>) -> Outcome<Self> {
        Err(())
    }
}

impl Expr {
    /// Nothing if the formula has no value at the point, or a part whose value is not known.
    pub(crate) fn enclosure(&self, point: &[(Symbol, Rational)]) -> Option<Enclosure> {
        self.interpret(&mut AtPoint(point)).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn encloses(value: Option<Enclosure>, digits: &str) {
        let value = value.unwrap();
        let (truncated, places) = number::decimal(digits).unwrap();
        let step = number::power_of_ten(-(places as i32));
        assert!(
            truncated <= value.low && value.low < value.high && value.high <= truncated + step,
            "{digits}"
        );
    }

    #[test]
    fn known_constants_are_enclosed_to_forty_places() {
        let two = Enclosure::from(number::integer(2));
        encloses(
            exp(&Rational::one()),
            "2.7182818284590452353602874713526624977572",
        );
        encloses(
            exp(&number::integer(-1)),
            "0.3678794411714423215955237701614608674458",
        );
        encloses(
            ln(&number::integer(2)),
            "0.6931471805599453094172321214581765680755",
        );
        encloses(
            ln(&number::integer(10)),
            "2.3025850929940456840179914546843642076011",
        );
        encloses(Some(pi()), "3.1415926535897932384626433832795028841971");
        let [one, zero, minus_two] = [1, 0, -2].map(|whole| number::integer(whole).into());
        encloses(
            Some(isolated(&one, &two, &[minus_two, zero, one.clone()])),
            "1.4142135623730950488016887242096980785696",
        );
        encloses(
            two.raised(&number::ratio(1, 2).into()),
            "1.4142135623730950488016887242096980785696",
        );
    }

    #[test]
    fn the_logarithm_undoes_the_exponential() {
        for x in (-300..300).step_by(37).map(|n| number::ratio(n, 7)) {
            let back = exp(&x).unwrap().rising(ln).unwrap();
            assert!(
                back.low <= x && x <= back.high && back.high - back.low < number::power_of_ten(-20)
            );
        }
    }
}
