//! A closed form that only gathers the branches, for an MSE or an unknown that the circuit's structure does not solve.

use super::{
    form::{ClosedForm, Definition, Obstacle},
    names::{Names, Role},
};
use crate::{
    circuit::{Circuit, WireId},
    derive::solve::{Branch, Minimum, NoSolution},
    formula::{Condition, Expr, Piece, Relation, Symbol},
};
use itertools::Itertools;

/// What has been found branch by branch.
#[derive(Clone, Copy)]
pub(crate) struct Solved<'a> {
    pub unknown: Option<&'a Symbol>,
    pub branches: &'a [Branch],
    pub minimum: &'a [Minimum],
}

impl Solved<'_> {
    /// One of the branches' formulas, if they all have it.
    pub fn pieces(&self, pick: fn(&Branch) -> Option<&Expr>) -> Option<Vec<Piece>> {
        let piece = |branch: &Branch| Some(Piece::new(branch.when.clone(), pick(branch)?.clone()));
        self.branches.iter().map(piece).collect()
    }

    /// The solutions that may be valid, each with its branch's conditions on the other symbols and `valid_when`.
    pub fn solutions(&self, valid_when: fn(&Branch) -> &Vec<Condition>) -> Vec<Piece> {
        let is_given = |when: &&Condition| {
            self.unknown
                .is_none_or(|unknown| !when.difference().symbols().contains(unknown))
        };
        let piece = |branch: &Branch| {
            let when = branch
                .when
                .iter()
                .filter(is_given)
                .chain(valid_when(branch));
            Some(Piece::new(
                when.cloned().collect(),
                branch.solution.clone()?,
            ))
        };
        let possible = self
            .branches
            .iter()
            .filter(|branch| *valid_when(branch) != [Condition::never()]);
        possible.filter_map(piece).collect()
    }

    /// One field of the best value over an average, for each case.
    pub fn minima(&self, pick: fn(&Minimum) -> &Expr) -> Vec<Piece> {
        let piece = |minimum: &Minimum| Piece::new(minimum.when.clone(), pick(minimum).clone());
        self.minimum.iter().map(piece).collect()
    }

    /// The solutions, each with exactly the conditions under which it is one.
    fn gathered(&self) -> Result<Vec<Piece>, Obstacle> {
        self.unknown.ok_or(Obstacle::NoUnknown)?;
        let reasons = || self.branches.iter().map(|branch| branch.no_solution);
        let is_unsolved = |reason| {
            matches!(
                reason,
                Some(NoSolution::Degree(_) | NoSolution::SlopeDegree(_))
            )
        };
        let mut pieces = self.solutions(|branch| &branch.valid_when);
        if !self.minimum.is_empty() {
            let cases = self
                .minima(|minimum| &minimum.value)
                .into_iter()
                .zip(self.minimum);
            pieces = cases
                .filter_map(|(piece, minimum)| minimum.stationary.then_some(piece))
                .collect();
        } else if reasons().all(|reason| reason == Some(NoSolution::NoEffect)) {
            return Err(Obstacle::NoEffect);
        } else if reasons().any(is_unsolved) {
            return Err(Obstacle::Nonlinear { instead: None });
        } else if pieces.is_empty() {
            let first = self
                .branches
                .iter()
                .find_map(|branch| branch.solution.clone());
            pieces.extend(first.map(|solution| Piece::new(vec![Condition::never()], solution)));
        }
        Some(pieces)
            .filter(|pieces| !pieces.is_empty())
            .ok_or(Obstacle::AtAnEnd)
    }
}

/// Pieces that cover every case: one if they agree, and otherwise with "otherwise" for the last.
fn covering(pieces: Vec<Piece>) -> Vec<Piece> {
    let mut pieces = Piece::collapsed(&pieces).into_iter().dedup().collect_vec();
    pieces
        .last_mut()
        .into_iter()
        .for_each(|last| last.when.clear());
    pieces
}

pub(crate) fn from_branches(circuit: &Circuit, wire: WireId, solved: Solved<'_>) -> ClosedForm {
    let mut names = Names::new(circuit);
    let mut definitions = Vec::new();
    let own = [Role::Target, Role::Faulty].map(|role| names.of_output(role, circuit.name(wire)));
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
    let [target, value, variance, mse] = [
        (own[0].clone(), solved.pieces(|branch| Some(&branch.target))),
        (own[1].clone(), solved.pieces(|branch| Some(&branch.output))),
        (
            names.fresh(["V", "V"], "", "the variance".into()),
            solved.pieces(|branch| branch.variance.as_ref()),
        ),
        (
            names.fresh(["M", "M"], "", "the MSE".into()),
            solved
                .pieces(|branch| Some(&branch.short_mse))
                .filter(|_| !circuit.objective.is_plain()),
        ),
    ]
    .map(|(name, pieces)| pieces.map(|pieces| define(name, pieces)));
    let [target, value] =
        [target, value].map(|formula| formula.unwrap_or_else(|| Expr::integer(0)));
    let (solution, obstacle) = match solved.gathered() {
        Ok(pieces) => (pieces, None),
        Err(obstacle) => (Vec::new(), Some(obstacle)),
    };
    let valid_when = match &solution[..] {
        [] => Vec::new(),
        [only] => only.when.clone(),
        several => {
            let marks = several
                .iter()
                .map(|piece| Piece::new(piece.when.clone(), Expr::integer(1)));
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
    ClosedForm {
        definitions,
        variance,
        mse,
        solution: covering(solution),
        valid_when,
        is_gathered: true,
        obstacle,
        legend: names.legend,
        ..ClosedForm::unsolved(own, target, value)
    }
}
