//! A point at which a claim fails, as a report gives it.

use super::{Counterexample, Judgement, general, obligation::Failure, quantity::Subject};
use crate::{
    algebra::{Fraction, Poly},
    formula::{Enclosure, Expr, Node, number},
    latex::Statement,
};
use itertools::Itertools;
use num_traits::Signed;

/// An exact value as it is, and any other as a decimal with `places` digits after the point.
fn shown(value: &Enclosure, places: i32) -> Expr {
    let scale = number::power_of_ten(places);
    let rounded = (value.middle() * &scale).round() / scale;
    let size = Expr::from(Node::Decimal(rounded.abs(), places as usize));
    match value.exact() {
        Some(exact) => exact.clone().into(),
        None if rounded.is_negative() => size.negated(),
        None => size,
    }
}

/// Gives `judgement` the counterexample of `failure`, and the right formula written by `form`.
pub(super) fn record(
    failure: &Failure<'_>,
    subject: &Subject,
    form: &dyn Fn(&Fraction) -> Expr,
    judgement: &mut Judgement,
) {
    let (sides, point, entry) = (failure.sides, &failure.point, failure.entry);
    // Enough decimals to tell the values apart, and no more than the enclosures bear out.
    let [derived, printed] = &failure.values;
    let gap = (derived.middle() - printed.middle()).abs();
    let width = (&derived.high - &derived.low).max(&printed.high - &printed.low);
    let places = (6..60)
        .find(|places| number::power_of_ten(2 - places) < gap)
        .unwrap_or(6);
    let accuracy = (-places..)
        .find(|power| width <= number::power_of_ten(*power))
        .filter(|_| width.is_positive());

    let lowered = sides.lowered.iter().flatten().flat_map(Expr::symbols);
    let set = subject
        .circuit
        .assigned
        .iter()
        .filter_map(|(symbol, value)| {
            let value = Poly::from_expr(value).ok()?.at_point(point).constant()?;
            Some((symbol.clone(), value))
        });
    let formulas = judgement.printed.iter().flat_map(Statement::formulas);
    let counted = formulas.flat_map(general::counts);
    judgement.correct = Some(sides.derived.write(form));
    judgement.counterexample = Some(Counterexample {
        at: point.iter().cloned().chain(set).sorted().collect(),
        involved: [&sides.printed, &sides.derived]
            .iter()
            .flat_map(|side| side.entries[entry].symbols())
            .chain(lowered)
            .chain(counted)
            .collect(),
        entry: (sides.derived.entries.len() > 1).then_some(entry + 1),
        printed: shown(printed, places),
        derived: shown(derived, places),
        accuracy,
    });
}
