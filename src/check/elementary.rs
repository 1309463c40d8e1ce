//! Elementary formulas (arithmetic, powers, `exp`, `ln` and factorials), and conversion to and from rational functions.
//!
//! The constructors fold constants as they build.

use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    formula::{Expr, Node, Operation, Rational, Ring, Symbol},
};
use num_traits::ToPrimitive;

/// A sum of more terms, or a factorial of a larger number, is not worked out.
pub(super) const TERMS: i64 = 400;

/// A new ring for each operation, so that the limit on work applies to that operation alone.
pub(super) fn ring() -> RationalFunctions {
    RationalFunctions::default()
}

/// Nothing for a negative power of zero.
pub(super) fn power(base: &Fraction, exponent: i32) -> Option<Fraction> {
    let size = ring().pow(base, exponent.unsigned_abs());
    if exponent < 0 {
        ring().divide(&ring().integer(1), &size)
    } else {
        Some(size)
    }
}

/// A rational function as a formula, multiplied out.
pub(super) fn written(value: &Fraction) -> Expr {
    value.as_poly().as_ref().map_or_else(
        || over(value.numerator().expanded(), value.denominator().expanded()),
        Poly::expanded,
    )
}

/// Stands for the number π in a polynomial.
pub(super) fn pi() -> Symbol {
    Symbol::printed_as("π", "\\pi")
}

/// The value of a formula without calls, in which π is a symbol.
pub(super) fn rational(formula: &Expr) -> Option<Fraction> {
    fn with_symbol(formula: &Expr) -> Expr {
        match formula.operation() {
            Some((Operation::Pi, _)) => pi().into(),
            _ => formula.map(with_symbol),
        }
    }
    Fraction::from_expr(&with_symbol(formula)).ok()
}

pub(super) fn over(numerator: Expr, denominator: Expr) -> Expr {
    Node::Quotient(numerator, denominator).into()
}

pub(super) fn minus(a: Expr, b: Expr) -> Expr {
    Expr::sum(vec![a, b.negated()])
}

/// The value of a formula that is the same rational number, whatever its symbols are.
pub(super) fn constant(formula: &Expr) -> Option<Rational> {
    let value = formula
        .value_near(&|_| None)
        .ok()
        .filter(|_| !formula.has_operation());
    value.or_else(|| rational(formula)?.constant())
}

/// The same, if that is an integer of moderate size.
pub(super) fn integer_value(formula: &Expr) -> Option<i64> {
    let value = constant(formula).filter(Rational::is_integer)?;
    value.to_i64().filter(|value| value.abs() < 1 << 40)
}

/// The falling factorial `top (top - 1) ...`, with `count` factors.
fn falling(top: &Expr, count: i64) -> Expr {
    let factors = (0..count).map(|step| minus(top.clone(), Expr::integer(step)));
    let product = Expr::product(factors.collect());
    product.value().map_or(product, Expr::from)
}

pub(super) fn factorial(value: Expr) -> Expr {
    match integer_value(&value).filter(|integer| (0..=TERMS).contains(integer)) {
        Some(integer) => falling(&value, integer),
        None => Operation::Factorial.of(vec![value]),
    }
}

pub(super) fn binomial(top: Expr, bottom: Expr) -> Expr {
    let rest = minus(top.clone(), bottom.clone());
    match integer_value(&bottom)
        .or_else(|| integer_value(&rest))
        .filter(|count| *count <= TERMS)
    {
        Some(..0) => Expr::integer(0),
        Some(count) => over(falling(&top, count), factorial(Expr::integer(count))),
        None => over(
            factorial(top),
            Expr::product(vec![factorial(bottom), factorial(rest)]),
        ),
    }
}

pub(super) fn raised(base: Expr, exponent: Expr) -> Expr {
    match integer_value(&exponent)
        .and_then(|integer| i32::try_from(integer).ok())
        .filter(|integer| integer.abs() <= 1_000)
    {
        Some(integer) => base.power(integer),
        None => Operation::Raised.of(vec![base, exponent]),
    }
}
