//! Whether one equation follows from another, tested in floats.
//!
//! It does if a solution of either satisfies the other. So it may drop a root or a factor.

use super::equality::Equality;
use crate::{
    check::scan::floats,
    formula::{Expr, Node, Operation, Symbol},
};

/// Two sides that are equal if `conclusion` follows from `premise`: the one at a solution of the other.
pub(super) fn tests(premise: &Equality, conclusion: &Equality) -> impl Iterator<Item = Equality> {
    let backward = conclusion.solved().map(|values| premise.with(&values));
    let forward =
        std::iter::once_with(move || premise.solved().map(|values| conclusion.with(&values)));
    backward.into_iter().chain(forward.flatten())
}

/// Whether a rounded number stands for a root of `premise`.
fn is_rounded_root(premise: &Equality, conclusion: &Equality) -> bool {
    let Some((name, value)) = conclusion.as_definition() else {
        return false;
    };
    let Some(unit) = value.descendants().find_map(|part| match part.node() {
        Node::Decimal(_, places) => Some(10_f64.powi(-(*places as i32))),
        _ => None,
    }) else {
        return false;
    };
    let gap = |offset: f64| {
        let point = [(name.clone(), floats::value(value, &[])? + offset)];
        premise.values_at(&point).map(|(left, right)| left - right)
    };
    gap(-0.999 * unit)
        .zip(gap(0.999 * unit))
        .is_some_and(|(left, right)| left * right <= 0.0)
}

pub(super) fn follows(premise: &Equality, conclusion: &Equality) -> bool {
    !conclusion.symbols().is_disjoint(&premise.symbols())
        && (tests(premise, conclusion).any(|test| test.is_true(&[]))
            || is_rounded_root(premise, conclusion))
}

/// What differentiating `premise` says of `conclusion`: that it is the derivative, or else that the derivative is 0.
pub(super) fn differentiated(
    premise: &Equality,
    variable: &Symbol,
    conclusion: &Equality,
) -> Option<Equality> {
    let (_, function) = premise
        .as_definition()
        .filter(|(_, right)| right.free_symbols().contains(variable))?;
    let derivative = Operation::Derivative.of(vec![variable.clone().into(), function.clone()]);
    let name = conclusion
        .left
        .as_symbol()
        .filter(|name| !premise.symbols().contains(name));
    Some(match name {
        Some(name) if name.name().contains(['\'', '/', '(']) || name.name().contains("prime") => {
            Equality::new(&conclusion.left, &derivative)
        }
        Some(_) => return None,
        None => Equality::new(&derivative, &Expr::integer(0)),
    })
}
