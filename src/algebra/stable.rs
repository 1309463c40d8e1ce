//! Formulas that floats can evaluate.
//!
//! In powers of the flip rate, a circuit's probability has huge coefficients of both signs, and rounding leaves
//! nothing of it. In the Bernstein basis on [0, 1] the coefficients are themselves probabilities (that of a 1, given
//! that k gates flip), and evaluating it only ever takes weighted means of them.

use super::Poly;
use crate::{
    formula::{Expr, Function, Node, Rational, Symbol, number},
    input::Result,
};
use num_traits::Signed;

/// A sum whose terms are no larger than this in all loses under three digits.
const HARMLESS: f64 = 256.0;

/// The range over which each symbol is used.
pub(crate) type Ranges<'a> = dyn Fn(&Symbol) -> [Rational; 2] + 'a;

/// The formula's value with every sign a plus and every symbol 1, which bounds what can cancel in it.
fn bulk(formula: &Expr) -> f64 {
    let parts = formula.children().into_iter().map(bulk);
    match formula.node() {
        Node::Number(value) | Node::Decimal(value, _) => number::float(value),
        Node::Power(base, exponent) => bulk(base).powi(*exponent),
        Node::Quotient(numerator, denominator) => {
            let divisor = denominator.value().map(|value| number::float(&value.abs()));
            bulk(numerator) / divisor.unwrap_or(1.0)
        }
        Node::Sum(_) => parts.sum(),
        Node::Call(..) => parts.fold(0.0, f64::max),
        _ => parts.product(),
    }
}

/// The sum of the absolute values of the coefficients.
fn size(poly: &Poly) -> f64 {
    poly.terms()
        .iter()
        .map(|(_, value)| number::float(value).abs())
        .sum()
}

/// The polynomial in the Bernstein basis of its symbol of highest degree, and its coefficients likewise.
fn bernstein(poly: &Poly, ranges: &Ranges<'_>) -> Expr {
    let highest = poly
        .symbols()
        .into_iter()
        .max_by_key(|symbol| poly.degree(symbol));
    let Some(symbol) = highest.filter(|symbol| poly.degree(symbol) > 1 && size(poly) > HARMLESS)
    else {
        return poly.expanded();
    };
    let [low, high] = ranges(&symbol);
    let degree = poly.degree(&symbol);
    let mut mapped = poly.stretched(&symbol, [&low, &high]);
    let mut order = degree;
    let coefficients = loop {
        let scaled = mapped.bernstein_coefficients(&symbol, order);
        // The coefficients come down to the values as the order rises.
        let large =
            |coefficient: &Poly| coefficient.constant().is_some() && size(coefficient) > HARMLESS;
        if order >= 4 * degree || !scaled.iter().any(large) {
            break scaled;
        }
        let more = degree.div_ceil(2);
        mapped = mapped.elevated(&symbol, more);
        order += more;
    };
    let position = (&Poly::symbol(&symbol) - &Poly::number(&low))
        .scaled(&(high - low).recip())
        .expanded();
    let arguments = [position].into_iter().chain(
        coefficients
            .iter()
            .map(|coefficient| bernstein(coefficient, ranges)),
    );
    Node::Call(Function::Bernstein, arguments.collect()).into()
}

/// The same formula, with each sum in which much could cancel in the Bernstein basis.
pub(crate) fn stable(formula: &Expr, ranges: &Ranges<'_>) -> Result<Expr> {
    fn is_polynomial(formula: &Expr) -> bool {
        match formula.node() {
            Node::Call(..) | Node::Power(_, ..0) => false,
            Node::Quotient(_, denominator) if denominator.value().is_none() => false,
            _ => formula.children().into_iter().all(is_polynomial),
        }
    }
    if matches!(formula.node(), Node::Sum(_)) && bulk(formula) > HARMLESS && is_polynomial(formula)
    {
        return Ok(bernstein(&Poly::from_expr(formula)?, ranges));
    }
    formula.try_map(|part| stable(part, ranges))
}
