//! A finite sum that has no closed form, in terms of simpler ones, so that equal sums are written alike.

use crate::{
    algebra::Poly,
    check::{
        elementary::{minus, over},
        general::not_real,
    },
    formula::{Expr, Node, Operation, Symbol},
};
use num_traits::ToPrimitive;

/// No more terms than this are taken off the end of a sum.
const PEELED: i64 = 4;

/// The sum with these parts, one step nearer to its normal form. Nothing if it is in that form.
pub(in crate::check::general) fn rearranged(parts: &[Expr]) -> Option<Expr> {
    let [index, first, last, body] = parts else {
        return None;
    };
    let name = index.as_symbol()?;
    (body.free_symbols().contains(name) && not_real(body).is_none() && body.wires().is_empty())
        .then_some(())?;
    let sum = |first: &Expr, last: &Expr, body: &Expr| {
        Operation::Sum.of([index, first, last, body].map(Expr::clone).into())
    };
    by_linearity(name, body, |part| sum(first, last, part)).or_else(|| {
        with_standard_limits(name, [first, last], body, |first, last| {
            sum(first, last, body)
        })
    })
}

/// The sum taken term by term, or with its constant factors in front.
fn by_linearity(index: &Symbol, body: &Expr, sum: impl Fn(&Expr) -> Expr) -> Option<Expr> {
    let varies = |part: &Expr| part.free_symbols().contains(index);
    match body.node() {
        Node::Sum(terms) => Some(Expr::sum(terms.iter().map(sum).collect())),
        Node::Negative(inner) => Some(sum(inner).negated()),
        Node::Quotient(numerator, denominator) if !varies(denominator) => {
            Some(over(sum(numerator), denominator.clone()))
        }
        Node::Product(factors) => {
            let (inner, mut outer): (Vec<_>, Vec<_>) = factors.iter().cloned().partition(varies);
            (!outer.is_empty()).then_some(())?;
            outer.push(sum(&Expr::product(inner)));
            Some(Expr::product(outer))
        }
        _ => None,
    }
}

/// The sum from 1 in place of 0, or to n in place of n + c, with the terms that differ written out.
fn with_standard_limits(
    index: &Symbol,
    [first, last]: [&Expr; 2],
    body: &Expr,
    sum: impl Fn(&Expr, &Expr) -> Expr,
) -> Option<Expr> {
    let count = last
        .free_symbols()
        .pop_first()
        .filter(|count| !body.free_symbols().contains(count))?;
    let offset = (&Poly::from_expr(last).ok()? - &Poly::symbol(&count))
        .constant()
        .filter(|offset| offset.is_integer())?;
    let offset = offset
        .to_i64()
        .filter(|offset| offset.abs() <= PEELED && first.value().is_some())?;
    let count = Expr::from(count);
    let index_at = |step| Expr::signed_sum(vec![count.clone(), Expr::integer(step)]);
    let term = |step| body.with_value(index, &index_at(step));
    if offset != 0 {
        let [more, fewer] =
            [1..=offset, offset + 1..=0].map(|steps| Expr::sum(steps.map(term).collect()));
        return Some(minus(Expr::sum(vec![sum(first, &count), more]), fewer));
    }
    first.is_zero().then(|| {
        Expr::sum(vec![
            body.with_value(index, first),
            sum(&Expr::integer(1), last),
        ])
    })
}
