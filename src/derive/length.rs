//! Formulas in a symbolic length N. Until they are written, 1/N and 1/(N - 1) are symbols, which keeps them polynomials.

use super::{Statistics, statistics::over_length};
use crate::{
    algebra::{Factored, Fraction, Poly, Polynomials, times},
    circuit::{Circuit, Encoding, Objective},
    engine::over_other_cycles,
    formula::{Expr, Node, Rational, Symbol},
};
use itertools::Itertools;

/// A polynomial with more terms is not worth factoring for a reader.
const FACTORED_TERMS: usize = 60;

pub(super) fn is_internal(symbol: &Symbol) -> bool {
    [over_length(), over_other_cycles()].contains(symbol)
}

/// The same value in N itself.
pub(crate) fn in_length(value: &Fraction, objective: &Objective) -> Fraction {
    let Some(length) = objective.length_symbol().map(Poly::symbol) else {
        return value.clone();
    };
    let one = Poly::integer(1);
    let mut above = value.above();
    let mut below = value.below();
    for (symbol, divisor) in [
        (over_length(), length.clone()),
        (over_other_cycles(), &length - &one),
    ] {
        below = (0..above.degree(&symbol)).fold(below, |below, _| &below * &divisor);
        above = above.substitute_ratio(&symbol, &one, &divisor);
    }
    Fraction::new(&above, &below).expect("the denominator is a product of others")
}

/// A term without N, one over N, and one over each power of N - 1.
pub(super) fn written(value: &Fraction, objective: &Objective) -> Expr {
    let length = objective
        .length_symbol()
        .map(|length| Expr::from(length.clone()));
    let by_r = value.above().coefficients(&over_length());
    let mut parts = by_r[0]
        .coefficients(&over_other_cycles())
        .into_iter()
        .zip(0..)
        .map(|(part, power)| {
            let others = length
                .clone()
                .map(|length| Expr::sum(vec![length, Expr::integer(-1)]).power(power));
            (part, others.filter(|_| power > 0))
        });
    let parts = parts
        .next()
        .into_iter()
        .chain(by_r.get(1).map(|part| (part.clone(), length.clone())))
        .chain(parts);
    let term = |(part, divisor): (Poly, Option<Expr>)| {
        let part = Fraction::new(&part, &value.below()).expect("the denominator is not zero");
        let is_short = part.above().term_count() <= FACTORED_TERMS;
        let Some(divisor) = divisor else {
            return part.readable();
        };
        let whole = if is_short {
            Factored::quotient(part.above().factors(), part.below().factors())
        } else {
            part.readable()
        };
        over(&whole, divisor)
    };
    Expr::signed_sum(
        parts
            .filter(|(part, _)| !part.is_zero())
            .map(term)
            .collect_vec(),
    )
}

/// `above / below` under one bar.
pub(super) fn over(above: &Expr, below: Expr) -> Expr {
    match above.node() {
        _ if below.is_one() => above.clone(),
        Node::Negative(inner) => over(inner, below).negated(),
        Node::Quotient(top, bottom) => Node::Quotient(top.clone(), times(bottom, &below)).into(),
        Node::Number(value) if !value.is_integer() => {
            let [top, bottom] = [value.numer(), value.denom()]
                .map(|whole| Expr::from(Rational::from(whole.clone())));
            over(&Node::Quotient(top, bottom).into(), below)
        }
        _ => Node::Quotient(above.clone(), below).into(),
    }
}

/// The variance of one bit that has `value`: v (1 - v), or bipolar, 1 - v^2.
pub(super) fn bit_variance(value: &Expr, encoding: Encoding) -> Expr {
    let less = |part: Expr| Expr::signed_sum(vec![Expr::integer(1), part.negated()]);
    match encoding {
        Encoding::Unipolar => times(value, &less(value.clone())),
        Encoding::Bipolar => less(value.clone().power(2)),
    }
}

pub(super) fn unsigned(formula: Expr) -> Expr {
    if matches!(formula.node(), Node::Negative(_)) {
        formula.negated()
    } else {
        formula
    }
}

/// The variance and the MSE as they are written: the MSE as the square of the error plus the variance.
pub(super) fn variance_and_mse(
    circuit: &Circuit,
    statistics: &Statistics<Poly>,
    ring: &Polynomials,
    write: &dyn Fn(&Poly) -> Expr,
) -> [Expr; 2] {
    let objective = &circuit.objective;
    let error = statistics.error();
    let plainly = |poly: Poly| written(&ring.cut(poly).into(), objective);
    let is_product = ring.order.is_none()
        && !objective.is_hypergeometric()
        && statistics.output.term_count() > 1;
    let variance = match objective.length.as_ref().filter(|_| is_product) {
        Some(length) => {
            let rest = &Poly::integer(1) - &statistics.output;
            let of_bit = match circuit.encoding {
                Encoding::Unipolar => times(&write(&statistics.output), &write(&rest)),
                Encoding::Bipolar => bit_variance(&write(&statistics.output), Encoding::Bipolar),
            };
            over(&of_bit, length.expr.clone())
        }
        None => plainly(statistics.variance.clone()),
    };
    let mse = match error.constant() {
        _ if error.is_zero() => variance.clone(),
        None if ring.order.is_none() => {
            Expr::signed_sum(vec![unsigned(write(&error)).power(2), variance.clone()])
        }
        _ => plainly(statistics.mse(ring)),
    };
    [variance, mse]
}
