//! A derivation's quantities as one row for each branch, for macros and exported code.

use crate::{
    derive::{Branch, OutputDerivation},
    formula::{Condition, Expr},
};
use itertools::Itertools;

/// A formula for each branch, with its conditions.
pub(in crate::report) type Rows = Vec<(Expr, Vec<Condition>)>;

/// The quantities that every branch has, by name, with a row for each branch.
pub(in crate::report) fn quantities(output: &OutputDerivation) -> [(&'static str, Rows); 4] {
    let rows =
        |pick: fn(&Branch) -> Expr| output.branches.iter().map(|branch| (pick(branch), branch.when.clone())).collect();
    [
        ("target", rows(|branch| branch.target.clone())),
        ("output", rows(|branch| branch.output.clone())),
        ("mse", rows(squared)),
        ("dmse", rows(|branch| branch.dmse.clone())),
    ]
}

/// One row without conditions, if all have the same formula.
pub(in crate::report) fn collapsed(rows: &Rows) -> Rows {
    rows.iter()
        .map(|(formula, _)| formula)
        .all_equal_value()
        .map_or_else(|_| rows.clone(), |shared| vec![(shared.clone(), Vec::new())])
}

/// The MSE as the square of the error, or as a number.
pub(super) fn squared(branch: &Branch) -> Expr {
    if branch.error.value().is_some() { branch.mse.clone() } else { branch.error.clone().power(2) }
}

/// The solutions that can be real correlations, each with its branch's conditions on the other symbols and `valid_when`.
pub(in crate::report) fn real_solutions(output: &OutputDerivation, valid_when: fn(&Branch) -> &Vec<Condition>) -> Rows {
    let solved = |condition: &&Condition| {
        output.unknown.as_ref().is_some_and(|unknown| condition.difference().symbols().contains(unknown))
    };
    let row = |branch: &Branch| {
        let when = branch.when.iter().filter(|condition| !solved(condition)).chain(valid_when(branch));
        Some((branch.solution.clone()?, when.cloned().collect()))
    };
    output.branches.iter().filter(|branch| *valid_when(branch) != [Condition::never()]).filter_map(row).collect()
}
