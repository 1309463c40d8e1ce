//! A derivation's quantities as one row for each branch, for macros and exported code.

use crate::{
    derive::{Branch, Minimum, OutputDerivation},
    formula::{Condition, Expr},
};
use itertools::Itertools;

/// A formula for each branch, with its conditions.
pub(in crate::report) type Rows = Vec<(Expr, Vec<Condition>)>;

/// The quantities that every branch has, by name, with a row for each branch.
pub(in crate::report) fn quantities(output: &OutputDerivation) -> Vec<(&'static str, Rows)> {
    let rows = |pick: fn(&Branch) -> Option<&Expr>| {
        output
            .branches
            .iter()
            .map(|branch| Some((pick(branch)?.clone(), branch.when.clone())))
            .collect::<Option<Rows>>()
    };
    let has_variance = output
        .closed_form
        .as_ref()
        .is_none_or(|form| form.variance.is_some());
    let all = [
        ("target", rows(|branch| Some(&branch.target))),
        ("output", rows(|branch| Some(&branch.output))),
        ("mse", rows(|branch| Some(&branch.short_mse))),
        ("dmse", rows(|branch| Some(&branch.dmse))),
        (
            "variance",
            rows(|branch| branch.variance.as_ref()).filter(|_| has_variance),
        ),
    ];
    all.into_iter()
        .filter_map(|(name, rows)| Some((name, rows?)))
        .collect()
}

/// One row without conditions, if all have the same formula.
pub(in crate::report) fn collapsed(rows: &Rows) -> Rows {
    rows.iter()
        .map(|(formula, _)| formula)
        .all_equal_value()
        .map_or_else(
            |_| rows.clone(),
            |shared| vec![(shared.clone(), Vec::new())],
        )
}

/// One field of the best value of the unknown, for each case.
pub(in crate::report) fn minima(output: &OutputDerivation, pick: fn(&Minimum) -> &Expr) -> Rows {
    output
        .minimum
        .iter()
        .map(|minimum| (pick(minimum).clone(), minimum.when.clone()))
        .collect()
}

/// The solutions that can be real correlations, each with its branch's conditions on the other symbols and `valid_when`.
pub(in crate::report) fn real_solutions(
    output: &OutputDerivation,
    valid_when: fn(&Branch) -> &Vec<Condition>,
) -> Rows {
    let row = |branch: &Branch| {
        let when = branch
            .when_without(output.unknown.as_ref())
            .chain(valid_when(branch));
        Some((branch.solution.clone()?, when.cloned().collect()))
    };
    output
        .branches
        .iter()
        .filter(|branch| *valid_when(branch) != [Condition::never()])
        .filter_map(row)
        .collect()
}
