//! The branches gathered into a closed form, for an MSE or an unknown that the circuit's structure does not solve.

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

/// The formula, or a name for it if it has several pieces.
fn define(definitions: &mut Vec<Definition>, name: Symbol, pieces: Vec<Piece>) -> Expr {
    let pieces = covering(pieces);
    if let [only] = &pieces[..] {
        return only.formula.clone();
    }
    definitions.push(Definition {
        name: name.clone(),
        pieces,
    });
    name.into()
}

impl ClosedForm {
    /// Takes the branches' solutions for its own.
    pub(crate) fn gather_solutions(&mut self, circuit: &Circuit, solved: Solved<'_>) {
        let solution = match solved.gathered() {
            Ok(pieces) => pieces,
            Err(Obstacle::Nonlinear { .. }) if self.obstacle.is_some() => return,
            Err(obstacle) => return self.obstacle = Some(obstacle),
        };
        self.valid_when = match &solution[..] {
            [only] => only.when.clone(),
            several => {
                let mut names = Names::new(circuit);
                let meaning = "1 if a branch has its solution on it, and otherwise 0";
                let name = names.fresh(["R", "R"], "", meaning.into());
                self.legend.extend(names.legend);
                let marks = several
                    .iter()
                    .map(|piece| Piece::new(piece.when.clone(), Expr::integer(1)));
                let marks = marks.chain([Piece::always(Expr::integer(0))]).collect();
                let found = define(&mut self.definitions, name, marks);
                vec![Condition::new(found, Relation::Equal, Expr::integer(1))]
            }
        };
        (self.solution, self.obstacle) = (covering(solution), None);
    }

    /// A form that has nothing but the branches.
    pub(crate) fn of_branches(circuit: &Circuit, wire: WireId, solved: Solved<'_>) -> Self {
        let mut names = Names::new(circuit);
        let mut definitions = Vec::new();
        let own =
            [Role::Target, Role::Faulty].map(|role| names.of_output(role, circuit.name(wire)));
        let mse = solved.pieces(|branch| Some(&branch.short_mse));
        let [target, value, variance, mse] = [
            (own[0].clone(), solved.pieces(|branch| Some(&branch.target))),
            (own[1].clone(), solved.pieces(|branch| Some(&branch.output))),
            (
                names.fresh(["V", "V"], "", "the variance".into()),
                solved.pieces(|branch| branch.variance.as_ref()),
            ),
            (
                names.fresh(["M", "M"], "", "the MSE".into()),
                mse.filter(|_| !circuit.objective.is_squared_bias()),
            ),
        ]
        .map(|(name, pieces)| pieces.map(|pieces| define(&mut definitions, name, pieces)));
        let [target, value] =
            [target, value].map(|formula| formula.unwrap_or_else(|| Expr::integer(0)));
        let mut form = Self {
            definitions,
            variance,
            mse,
            is_gathered: true,
            legend: names.legend,
            ..Self::unsolved(own, target, value)
        };
        form.gather_solutions(circuit, solved);
        form
    }
}
