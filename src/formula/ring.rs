//! The arithmetic that the engine is written over.

use super::{Expr, Node, Rational, number};
use num_traits::Zero;

/// A kind of value that can be added and multiplied. The ring itself holds whatever its values
/// share, such as a modulus.
pub trait Ring {
    /// An element of the ring.
    type Value: Clone;

    /// The element for an exact number.
    fn number(&self, value: &Rational) -> Self::Value;
    /// `a + b`.
    fn add(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    /// `a - b`.
    fn sub(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    /// `a * b`.
    fn mul(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    /// Whether `a` is known to be zero.
    fn is_zero(&self, a: &Self::Value) -> bool;

    /// The element for a small whole number.
    fn integer(&self, value: i8) -> Self::Value {
        self.number(&number::integer(value.into()))
    }

    /// `a[0] * b[0] + a[1] * b[1]`. A ring with costly products may take a common factor out.
    #[inline(always)]
    fn sum_of_two_products(&self, a: [&Self::Value; 2], b: [&Self::Value; 2]) -> Self::Value {
        self.add(&self.mul(a[0], b[0]), &self.mul(a[1], b[1]))
    }

    /// `a / b` for a `b` that is not zero, if the ring holds it.
    fn divide(&self, _a: &Self::Value, _b: &Self::Value) -> Option<Self::Value> {
        None
    }

    /// `base` to a whole power.
    fn pow(&self, base: &Self::Value, exponent: u32) -> Self::Value {
        // Square and multiply, from the highest bit down.
        (0..u32::BITS - exponent.leading_zeros())
            .rev()
            .fold(self.integer(1), |power, bit| {
                let square = self.mul(&power, &power);
                if exponent >> bit & 1 == 1 {
                    self.mul(&square, base)
                } else {
                    square
                }
            })
    }
}

/// Exact fractions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fractions;

impl Ring for Fractions {
    type Value = Rational;

    fn number(&self, value: &Rational) -> Rational {
        value.clone()
    }
    fn add(&self, a: &Rational, b: &Rational) -> Rational {
        a + b
    }
    fn sub(&self, a: &Rational, b: &Rational) -> Rational {
        a - b
    }
    fn mul(&self, a: &Rational, b: &Rational) -> Rational {
        a * b
    }
    fn is_zero(&self, a: &Rational) -> bool {
        a.is_zero()
    }
    fn divide(&self, a: &Rational, b: &Rational) -> Option<Rational> {
        Some(a / b)
    }
    fn pow(&self, base: &Rational, exponent: u32) -> Rational {
        num_traits::Pow::pow(base, exponent)
    }
}

/// Double-precision numbers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Floats;

impl Ring for Floats {
    type Value = f64;

    fn number(&self, value: &Rational) -> f64 {
        number::float(value)
    }
    fn integer(&self, value: i8) -> f64 {
        value.into()
    }
    fn add(&self, a: &f64, b: &f64) -> f64 {
        a + b
    }
    fn sub(&self, a: &f64, b: &f64) -> f64 {
        a - b
    }
    fn mul(&self, a: &f64, b: &f64) -> f64 {
        a * b
    }
    fn is_zero(&self, a: &f64) -> bool {
        *a == 0.0
    }
    fn divide(&self, a: &f64, b: &f64) -> Option<f64> {
        Some(a / b)
    }
}

/// Formulas left as they are built, apart from zeros and ones. [`expand`](crate::expand) has
/// Symbolica multiply them out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Formulas;

impl Ring for Formulas {
    type Value = Expr;

    fn number(&self, value: &Rational) -> Expr {
        value.clone().into()
    }
    fn add(&self, a: &Expr, b: &Expr) -> Expr {
        match a.node() {
            _ if b.is_zero() => a.clone(),
            _ if a.is_zero() => b.clone(),
            Node::Sum(terms) => Expr::sum(terms.iter().chain([b]).cloned().collect()),
            _ => Expr::sum(vec![a.clone(), b.clone()]),
        }
    }
    fn sub(&self, a: &Expr, b: &Expr) -> Expr {
        if b.is_zero() {
            a.clone()
        } else {
            self.add(a, &b.clone().negated())
        }
    }
    fn mul(&self, a: &Expr, b: &Expr) -> Expr {
        if a.is_zero() || b.is_one() {
            a.clone()
        } else if b.is_zero() || a.is_one() {
            b.clone()
        } else {
            Expr::product(vec![a.clone(), b.clone()])
        }
    }
    fn is_zero(&self, a: &Expr) -> bool {
        a.is_zero()
    }
}
