//! A document in each format.

pub(crate) mod latex;
pub(super) mod markdown;
pub(crate) mod math;
pub(super) mod text;

use super::{
    document::{DisplayedEquation, Label},
    summary::PrintLimit,
};
use crate::formula::{Condition, Expr};

/// A condition with any overlong side summarised.
fn shown_condition(limit: PrintLimit, condition: &Condition) -> Condition {
    Condition::new(
        limit.show(&condition.left).formula,
        condition.relation,
        limit.show(&condition.right).formula,
    )
}

/// A matrix too large to lay out, as one equation for each entry that is not zero.
fn listed_entries(rows: &[(String, Vec<Expr>)], columns: &[String]) -> Vec<DisplayedEquation> {
    let entries = rows.iter().flat_map(|(row, entries)| {
        columns
            .iter()
            .zip(entries)
            .map(move |(column, entry)| (row, column, entry))
    });
    let equation = |(row, column, entry)| {
        DisplayedEquation::new(
            Label::named(
                &format!("P({column} given {row})"),
                &format!("P({column} \\mid {row})"),
            ),
            entry,
        )
    };
    entries
        .filter(|(.., entry)| !entry.is_zero())
        .map(equation)
        .collect()
}
