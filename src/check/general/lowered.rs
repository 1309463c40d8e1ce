//! Lowered formulas: arithmetic, powers, `exp`, `ln` and factorials, with what is a number worked out as they are built.

use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    formula::{Expr, Node, Operation, Rational, Symbol},
};
use num_traits::ToPrimitive;

/// A sum of more terms, or a factorial of a larger number, is not worked out.
pub(super) const TERMS: i64 = 400;

pub(in crate::check) fn written(value: &Fraction) -> Expr {
    value.as_poly().as_ref().map_or_else(
        || Node::Quotient(value.numerator().expanded(), value.denominator().expanded()).into(),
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
    with_symbol(formula)
        .compute(&RationalFunctions::default(), &|symbol| {
            Some(Poly::symbol(symbol).into())
        })
        .ok()
}

pub(super) fn over(above: Expr, below: Expr) -> Expr {
    Node::Quotient(above, below).into()
}

pub(super) fn minus(a: Expr, b: Expr) -> Expr {
    Expr::sum(vec![a, b.negated()])
}

/// The value of a lowered formula that is a fraction, whatever its symbols are.
pub(super) fn constant(formula: &Expr) -> Option<Rational> {
    let value = formula
        .value_near(&|_| None)
        .ok()
        .filter(|_| !formula.has_operation());
    value.or_else(|| rational(formula)?.constant())
}

pub(super) fn whole(formula: &Expr) -> Option<i64> {
    constant(formula)
        .filter(Rational::is_integer)?
        .to_i64()
        .filter(|whole| whole.abs() < 1 << 40)
}

/// `top (top - 1) ...`, with `count` factors.
fn falling(top: &Expr, count: i64) -> Expr {
    let product = Expr::product(
        (0..count)
            .map(|step| minus(top.clone(), Expr::integer(step)))
            .collect(),
    );
    product.value().map_or(product, Expr::from)
}

pub(super) fn factorial(value: Expr) -> Expr {
    match whole(&value).filter(|whole| (0..=TERMS).contains(whole)) {
        Some(whole) => falling(&value, whole),
        None => Operation::Factorial.of(vec![value]),
    }
}

pub(super) fn binomial(top: Expr, bottom: Expr) -> Expr {
    let rest = minus(top.clone(), bottom.clone());
    match whole(&bottom)
        .or_else(|| whole(&rest))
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
    match whole(&exponent)
        .and_then(|whole| i32::try_from(whole).ok())
        .filter(|whole| whole.abs() <= 1_000)
    {
        Some(whole) => base.power(whole),
        None => Operation::Raised.of(vec![base, exponent]),
    }
}
