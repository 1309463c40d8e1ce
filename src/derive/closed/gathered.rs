//! A closed form that only gathers the branches, for an MSE or an unknown that the circuit's structure does not solve.

use super::{
    form::{ClosedForm, Definition, Obstacle, Parts},
    names::{Names, Role},
};
use crate::{
    circuit::{Circuit, WireId},
    derive::{Branch, NoSolution, OutputDerivation, Piece},
    formula::{Condition, Expr, Relation, Symbol},
};
use itertools::Itertools;

/// Pieces that cover every case: one if they agree, and otherwise with "otherwise" for the last.
fn covering(mut pieces: Vec<Piece>) -> Vec<Piece> {
    pieces.truncate(if pieces.iter().map(|piece| &piece.formula).all_equal() {
        1
    } else {
        pieces.len()
    });
    pieces
        .last_mut()
        .into_iter()
        .for_each(|last| last.when.clear());
    pieces
}

/// The solutions, each with exactly the conditions under which it is one. Nothing if a branch has no formula.
fn solutions(output: &OutputDerivation) -> Result<Vec<Piece>, Obstacle> {
    let unknown = output.unknown.as_ref().ok_or(Obstacle::NoUnknown)?;
    if !output.minimum.is_empty() {
        let stationary = output.minimum.iter().filter(|minimum| minimum.stationary);
        return Ok(stationary
            .map(|minimum| Piece {
                when: minimum.when.clone(),
                formula: minimum.value.clone(),
            })
            .collect());
    }
    let reasons = output
        .branches
        .iter()
        .map(|branch| branch.no_solution)
        .collect_vec();
    if reasons
        .iter()
        .all(|reason| *reason == Some(NoSolution::NoEffect))
    {
        return Err(Obstacle::NoEffect);
    } else if reasons.iter().any(|reason| {
        matches!(
            reason,
            Some(NoSolution::Degree(_) | NoSolution::SlopeDegree(_))
        )
    }) {
        return Err(Obstacle::Nonlinear { instead: None });
    }
    let piece = |branch: &Branch| {
        let when = branch
            .when_without(Some(unknown))
            .chain(&branch.valid_when)
            .cloned()
            .collect();
        Some(Piece {
            when,
            formula: branch.solution.clone()?,
        })
    };
    let (possible, never): (Vec<_>, Vec<_>) = output
        .branches
        .iter()
        .filter_map(piece)
        .partition(|piece| !piece.when.contains(&Condition::never()));
    let never = never.into_iter().take(1).map(|piece| Piece {
        when: vec![Condition::never()],
        ..piece
    });
    Ok(if possible.is_empty() {
        never.collect()
    } else {
        possible
    })
}

pub(crate) fn from_branches(
    circuit: &Circuit,
    wire: WireId,
    output: &OutputDerivation,
) -> ClosedForm {
    let mut names = Names::new(circuit);
    let mut definitions = Vec::new();
    let own = [Role::Target, Role::Faulty].map(|role| names.of_wire(role, circuit.name(wire)));
    let mut define = |name: Symbol, pieces: Vec<Piece>| match &covering(pieces)[..] {
        [only] => only.formula.clone(),
        pieces => {
            definitions.push(Definition {
                name: name.clone(),
                pieces: pieces.to_vec(),
            });
            name.into()
        }
    };
    let rows = |pick: fn(&Branch) -> Option<&Expr>| {
        let piece = |branch: &Branch| {
            Some(Piece {
                when: branch.when.clone(),
                formula: pick(branch)?.clone(),
            })
        };
        output
            .branches
            .iter()
            .map(piece)
            .collect::<Option<Vec<_>>>()
    };
    let [target, value, variance, mse] = [
        (own[0].clone(), rows(|branch| Some(&branch.target))),
        (own[1].clone(), rows(|branch| Some(&branch.output))),
        (
            names.fresh(["V", "V"], "", "the variance".into()),
            rows(|branch| branch.variance.as_ref()),
        ),
        (
            names.fresh(["M", "M"], "", "the MSE".into()),
            rows(|branch| Some(&branch.short_mse)).filter(|_| !circuit.objective.is_plain()),
        ),
    ]
    .map(|(name, pieces)| pieces.map(|pieces| define(name, pieces)));
    let [target, value] =
        [target, value].map(|formula| formula.unwrap_or_else(|| Expr::integer(0)));
    let (solution, obstacle) = match solutions(output) {
        Ok(pieces) if pieces.is_empty() => (pieces, Some(Obstacle::AtAnEnd)),
        Ok(pieces) => (pieces, None),
        Err(obstacle) => (Vec::new(), Some(obstacle)),
    };
    let valid_when = match &solution[..] {
        [] => Vec::new(),
        [only] => only.when.clone(),
        several => {
            let marks = several.iter().map(|piece| Piece {
                when: piece.when.clone(),
                formula: Expr::integer(1),
            });
            let name = names.fresh(
                ["R", "R"],
                "",
                "1 if a branch has its solution on it, and otherwise 0".into(),
            );
            let found = define(
                name,
                marks.chain([Piece::always(Expr::integer(0))]).collect(),
            );
            vec![Condition::new(found, Relation::Equal, Expr::integer(1))]
        }
    };
    let error = Expr::signed_sum(vec![value.clone(), target.clone().negated()]);
    let parts = Parts {
        definitions: definitions.clone(),
        target: target.clone(),
        output: value.clone(),
        pull: error.clone(),
        error,
        solved: None,
        rate: None,
    };
    ClosedForm {
        definitions,
        target,
        output: value,
        variance,
        mse,
        halving_length: None,
        solution: covering(solution),
        valid_when,
        is_gathered: true,
        obstacle,
        names: own,
        legend: names.legend,
        correlations: Vec::new(),
        parts,
    }
}
