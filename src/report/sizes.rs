//! What a report says of the sizes for which general formulas hold, and of the recurrences that they name.

use super::{
    Document,
    document::{Label, Line},
    json,
};
use crate::{
    algebra::times,
    circuit::Sizes,
    formula::{Condition, Expr, Operation, Piece, Relation},
};
use serde_json::{Value as Json, json};

/// As in "every even N >= 2".
pub(crate) fn phrase(sizes: &Sizes) -> Line {
    let conditions = sizes.conditions();
    let (kind, conditions) = match (sizes.modulus, &sizes.remainders[..]) {
        (2, [0]) => ("even ", &conditions[..1]),
        (2, [1]) => ("odd ", &conditions[..1]),
        _ => ("", &conditions[..]),
    };
    let line = Line::from(format!("every {kind}")).conditions(&conditions[..1]);
    match &conditions[1..] {
        [] => line,
        more => line.text(" with ").conditions(more),
    }
}

/// The equations that define each recurrence: its step, and then its first terms.
pub(crate) fn recurrences(sizes: &Sizes) -> Vec<Vec<Condition>> {
    let index = Expr::symbol(if sizes.parameter.name() == "k" {
        "j"
    } else {
        "k"
    });
    let numbered = sizes.recurrences.iter().zip(0..);
    numbered
        .map(|(coefficients, number)| recurrence(coefficients, number, &index))
        .collect()
}

/// A linear recurrence of order `m` that starts with `m - 1` zeros and a one. `number` tells it from the others.
fn recurrence(coefficients: &[Expr], number: i64, index: &Expr) -> Vec<Condition> {
    let term = |index: Expr| Operation::Recurrent.of(vec![Expr::integer(number), index]);
    let earlier = |back: i64| term(Expr::sum(vec![index.clone(), Expr::integer(-back)]));
    let step = coefficients
        .iter()
        .zip(1..)
        .filter(|(coefficient, _)| !coefficient.is_zero())
        .map(|(coefficient, back)| times(coefficient, &earlier(back)));
    let order = coefficients.len() as i64;
    let start = (0..order).map(|at| (Expr::integer(at), Expr::integer((at + 1 == order).into())));
    [(index.clone(), Expr::signed_sum(step.collect()))]
        .into_iter()
        .chain(start)
        .map(|(index, value)| Condition::new(term(index), Relation::Equal, value))
        .collect()
}

pub(super) fn describe(sizes: &Sizes, document: &mut Document) {
    document.paragraph(
        Line::from("The formulas are proved for ")
            .then(phrase(sizes))
            .text("."),
    );
    for equations in recurrences(sizes) {
        document.paragraph(
            Line::from("With ")
                .conditions(&equations[1..])
                .text(", the recurrence"),
        );
        document.equation(Label::Math(equations[0].left.clone()), &equations[0].right);
        document.remark(
            "stands for the powers of those eigenvalues of a stage that are no rational functions.",
        );
    }
}

/// The limit of an output, where it is shown to exist.
pub(super) fn add_limit(sizes: Option<&Sizes>, limit: &[Piece], document: &mut Document) {
    if let Some(sizes) = sizes.filter(|_| !limit.is_empty()) {
        let parameter = sizes.parameter.clone();
        document.remark(
            Line::from("As ")
                .math(parameter)
                .text(" grows, the output tends to its limit."),
        );
        document.piecewise("limit", limit.to_vec());
    }
}

pub(super) fn limit_json(limit: &[Piece]) -> Json {
    json::object((!limit.is_empty()).then(|| ("limit", json::pieces(limit))))
}

pub(super) fn json(sizes: &Sizes) -> Json {
    json!({
        "parameter": sizes.parameter.name(), "least": sizes.least, "modulus": sizes.modulus, "remainders": sizes.remainders,
        "when": json::conditions(&sizes.conditions()),
    })
}
