//! The branches gathered into a closed form, for an MSE or an unknown that the circuit's structure does not solve.

use super::{
    form::{ClosedForm, Definition, Obstacle},
    names::NameSupply,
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

    fn has_unknown(&self, condition: &Condition) -> bool {
        let symbols = condition.symbols();
        self.unknown.is_some_and(|name| symbols.contains(name))
    }

    /// The solutions that may be valid, each with its branch's conditions on the other symbols and `valid_when`.
    pub fn solutions(&self, valid_when: fn(&Branch) -> &Vec<Condition>) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for branch in self.branches {
            if let Some(solution) = &branch.solution
                && *valid_when(branch) != [Condition::never()]
            {
                let given = branch.when.iter().filter(|when| !self.has_unknown(when));
                let when = given.chain(valid_when(branch)).cloned().collect();
                pieces.push(Piece::new(when, solution.clone()));
            }
        }
        pieces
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
        let is_unsolved =
            |reason| matches!(reason, NoSolution::Degree(_) | NoSolution::SlopeDegree(_));
        let mut pieces = self.solutions(|branch| &branch.valid_when);
        if !self.minimum.is_empty() {
            let stationary = self.minimum.iter().filter(|minimum| minimum.stationary);
            pieces = stationary
                .map(|minimum| Piece::new(minimum.when.clone(), minimum.value.clone()))
                .collect();
        } else if reasons().all(|reason| reason == Some(NoSolution::NoEffect)) {
            return Err(Obstacle::NoEffect);
        } else if reasons().flatten().any(is_unsolved) {
            return Err(Obstacle::Nonlinear { instead: None });
        } else if pieces.is_empty() {
            let mut branches = self.branches.iter();
            let first = branches.find_map(|branch| branch.solution.clone());
            pieces.extend(first.map(|solution| Piece::new(vec![Condition::never()], solution)));
        }
        Some(pieces)
            .filter(|pieces| !pieces.is_empty())
            .ok_or(Obstacle::AtAnEnd)
    }
}

/// Pieces that cover every case: one if they agree, and otherwise all, with no condition on the last.
fn covering(pieces: Vec<Piece>) -> Vec<Piece> {
    let mut pieces = Piece::collapsed(&pieces).into_iter().dedup().collect_vec();
    if let Some(last) = pieces.last_mut() {
        last.when.clear();
    }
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
    /// Makes the branches' solutions this form's solution.
    pub(crate) fn gather_solutions(&mut self, circuit: &Circuit, solved: Solved<'_>) {
        let solution = match solved.gathered() {
            Ok(pieces) => pieces,
            Err(Obstacle::Nonlinear { .. }) if self.obstacle.is_some() => return,
            Err(obstacle) => return self.obstacle = Some(obstacle),
        };
        self.valid_when = match &solution[..] {
            [only] => only.when.clone(),
            several => vec![self.any_holds(circuit, several)],
        };
        (self.solution, self.obstacle) = (covering(solution), None);
    }

    /// The condition R = 1, where R is defined as 1 if the conditions of one of `pieces` hold.
    fn any_holds(&mut self, circuit: &Circuit, pieces: &[Piece]) -> Condition {
        let mut names = NameSupply::new(circuit);
        let meaning = "1 if a branch has its solution on it, and otherwise 0";
        let name = names.fresh(["R", "R"], "", meaning.into());
        self.legend.extend(names.legend);
        let marks = pieces
            .iter()
            .map(|piece| Piece::new(piece.when.clone(), Expr::integer(1)));
        let marks = marks.chain([Piece::always(Expr::integer(0))]).collect();
        let found = define(&mut self.definitions, name, marks);
        Condition::new(found, Relation::Equal, Expr::integer(1))
    }

    /// A form that has nothing but the branches.
    pub(crate) fn of_branches(circuit: &Circuit, wire: WireId, solved: Solved<'_>) -> Self {
        let mut names = NameSupply::new(circuit);
        let mut definitions = Vec::new();
        let output_names = names.target_and_output(circuit.name(wire));
        let variance = names.fresh(["V", "V"], "", "the variance".into());
        let mse = names.fresh(["M", "M"], "", "the MSE".into());
        let mut gather = |name: &Symbol, pick: fn(&Branch) -> Option<&Expr>| {
            Some(define(&mut definitions, name.clone(), solved.pieces(pick)?))
        };
        let target =
            gather(&output_names[0], |branch| Some(&branch.target)).unwrap_or(Expr::integer(0));
        let value =
            gather(&output_names[1], |branch| Some(&branch.output)).unwrap_or(Expr::integer(0));
        let variance = gather(&variance, |branch| branch.variance.as_ref());
        let has_mse = !circuit.objective.is_squared_bias();
        let mse = has_mse
            .then(|| gather(&mse, |branch| Some(&branch.short_mse)))
            .flatten();
        let mut form = Self {
            definitions,
            variance,
            mse,
            is_gathered: true,
            legend: names.legend,
            ..Self::unsolved(output_names, target, value)
        };
        form.gather_solutions(circuit, solved);
        form
    }
}
