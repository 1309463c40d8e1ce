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
    let equations = |(coefficients, number): (&Vec<Expr>, i64)| {
        let term = |index: Expr| Operation::Recurrent.of(vec![Expr::integer(number), index]);
        let earlier = |(coefficient, back): (&Expr, i64)| {
            times(
                coefficient,
                &term(Expr::sum(vec![index.clone(), Expr::integer(-back)])),
            )
        };
        let step = Expr::signed_sum(
            coefficients
                .iter()
                .zip(1..)
                .filter(|(own, _)| !own.is_zero())
                .map(earlier)
                .collect(),
        );
        let order = coefficients.len() as i64;
        let first = (0..order).map(|place| {
            (
                term(Expr::integer(place)),
                Expr::integer((place + 1 == order).into()),
            )
        });
        let all = [(term(index.clone()), step)].into_iter().chain(first);
        all.map(|(left, right)| Condition::new(left, Relation::Equal, right))
            .collect()
    };
    sizes.recurrences.iter().zip(0..).map(equations).collect()
}

pub(super) fn describe(sizes: &Sizes, document: &mut Document) {
    document.paragraph(
        Line::from("The formulas are proved for ")
            .list([phrase(sizes)])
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
