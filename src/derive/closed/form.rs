//! A closed form as data.

use crate::{
    algebra::Rate,
    engine::Site,
    formula::{Condition, Expr, Piece, Rational, Symbol},
    input::{Error, Result},
};
use std::collections::{BTreeMap, BTreeSet};

/// A name, and the formula that it stands for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Definition {
    /// The name.
    pub name: Symbol,
    /// The first piece whose conditions hold gives the value. The last has none.
    pub pieces: Vec<Piece>,
}

/// The formulas of one output, for all of its branches at once.
///
/// ```
/// let derivation = reco::derive(&reco::Circuit::load("and")?, &reco::Options::default())?;
/// let form = derivation.outputs[0].closed_form.as_ref().unwrap();
/// assert_eq!(form.solution[0].formula.to_string(), "D/K");
/// let point = [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15")];
/// assert_eq!(form.solution_at(&point)?.unwrap().to_string(), "-16/21");
/// # Ok::<(), reco::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClosedForm {
    /// The names that the formulas use. Each uses only the circuit's symbols and earlier names.
    pub definitions: Vec<Definition>,
    /// The value to reach: the one that was given, or else that with no faults and no correlators.
    pub target: Expr,
    /// The value with faults and correlators.
    pub output: Expr,
    /// With a length, the variance of the estimate.
    pub variance: Option<Expr>,
    /// With a length or an average, the MSE. Otherwise it is the square of `output - target`.
    pub mse: Option<Expr>,
    /// With a length, that from which the SCC that cancels the bias, if it is a real one, halves the MSE.
    pub halving_length: Option<Expr>,
    /// The unknown's value that cancels the error, or with a length or an average minimises the MSE, in pieces as in a [`Definition`]. It is empty if there is no closed form.
    pub solution: Vec<Piece>,
    /// Exactly when that value is in the unknown's range: [-1, 1] for an SCC.
    pub valid_when: Vec<Condition>,
    /// Whether it only gathers the branches, which then read better.
    pub(crate) is_gathered: bool,
    pub(crate) obstacle: Option<Obstacle>,
    /// What a report calls the target and the output.
    pub(crate) names: [Symbol; 2],
    /// What each name is, in words.
    pub(crate) legend: BTreeMap<Symbol, String>,
    pub(crate) correlations: Vec<Correlation>,
    /// The same formulas in forms that never divide by zero, for programs.
    pub(crate) parts: Parts,
}

/// Why there is no solution.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Obstacle {
    NoUnknown,
    NoEffect,
    /// The MSE is least at an end of the unknown's range, or of a branch.
    AtAnEnd,
    /// It changes the operands of the correlator at this gate. Another unknown may have a solution.
    Feeds {
        gate: String,
        instead: Option<Symbol>,
    },
    /// It sets several correlators, or the output is not affine in its covariance.
    Nonlinear {
        instead: Option<Symbol>,
    },
}

/// A correlated pair: its probabilities and its covariance.
#[derive(Clone, Debug)]
pub(crate) struct Correlation {
    pub site: Site,
    pub marginals: [Expr; 2],
    pub covariance: Expr,
}

/// The formulas for exported programs. They keep every name, and never divide by zero.
#[derive(Clone, Debug)]
pub(crate) struct Parts {
    pub definitions: Vec<Definition>,
    pub target: Expr,
    pub output: Expr,
    pub error: Expr,
    /// Half of the MSE's derivative in the output. For endless streams that is the error.
    pub pull: Expr,
    /// The error's derivative in the unknown, and the solution with its conditions: no piece holds where there is none.
    pub solved: Option<[Vec<Piece>; 2]>,
    /// The rate that one of the names abbreviates.
    pub rate: Option<Rate>,
}

/// The definitions that `formulas` need, in order.
pub(crate) fn needed<'a, 'b>(
    definitions: &'a [Definition],
    formulas: impl IntoIterator<Item = &'b Expr>,
) -> Vec<&'a Definition> {
    let mut used: BTreeSet<Symbol> = formulas.into_iter().flat_map(Expr::symbols).collect();
    let mut found = Vec::new();
    for definition in definitions.iter().rev() {
        if used.contains(&definition.name) {
            let formulas = definition.pieces.iter().flat_map(Piece::formulas);
            used.extend(formulas.flat_map(Expr::symbols));
            found.push(definition);
        }
    }
    found.reverse();
    found
}

type SymbolValues = BTreeMap<Symbol, Rational>;

fn value_at(formula: &Expr, values: &SymbolValues) -> Result<Rational> {
    formula.value_near(&|symbol| values.get(symbol).cloned())
}

fn holds(conditions: &[Condition], values: &SymbolValues) -> Result<bool> {
    for condition in conditions {
        let order = value_at(&condition.left, values)?.cmp(&value_at(&condition.right, values)?);
        if !condition.relation.admits(order) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The value of the first piece whose conditions hold.
fn piecewise_value(pieces: &[Piece], values: &SymbolValues) -> Result<Rational> {
    for piece in pieces {
        if holds(&piece.when, values)? {
            return value_at(&piece.formula, values);
        }
    }
    Err(Error::input("there is no closed form"))
}

impl ClosedForm {
    /// A form with no names and no solution.
    pub(super) fn unsolved(names: [Symbol; 2], target: Expr, output: Expr) -> Self {
        let error = Expr::signed_sum(vec![output.clone(), target.clone().negated()]);
        let parts = Parts {
            definitions: Vec::new(),
            target: target.clone(),
            output: output.clone(),
            pull: error.clone(),
            error,
            solved: None,
            rate: None,
        };
        Self {
            definitions: Vec::new(),
            target,
            output,
            variance: None,
            mse: None,
            halving_length: None,
            solution: Vec::new(),
            valid_when: Vec::new(),
            is_gathered: false,
            obstacle: None,
            names,
            legend: BTreeMap::new(),
            correlations: Vec::new(),
            parts,
        }
    }

    /// The same form with each formula in it changed.
    pub(super) fn map(mut self, change: &impl Fn(&Expr) -> Expr) -> Self {
        let parts = &mut self.parts;
        let defined = parts
            .definitions
            .iter_mut()
            .flat_map(|definition| &mut definition.pieces);
        let solved = parts.solved.iter_mut().flatten().flatten();
        let pairs = self.correlations.iter_mut();
        defined
            .chain(solved)
            .flat_map(Piece::formulas_mut)
            .chain([&mut parts.target, &mut parts.output])
            .chain([&mut parts.error, &mut parts.pull])
            .chain(pairs.flat_map(|pair| &mut pair.marginals))
            .for_each(|formula| *formula = change(formula));
        self.shown_mut()
            .for_each(|formula| *formula = change(formula));
        self
    }

    /// The formulas that are for people.
    pub(super) fn shown_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let pieces = self
            .definitions
            .iter_mut()
            .flat_map(|definition| &mut definition.pieces)
            .chain(&mut self.solution);
        let optional = [&mut self.variance, &mut self.mse, &mut self.halving_length];
        pieces
            .flat_map(Piece::formulas_mut)
            .chain(self.valid_when.iter_mut().flat_map(Condition::sides_mut))
            .chain([&mut self.target, &mut self.output])
            .chain(optional.into_iter().flatten())
    }

    /// Whether its unknown acts more than once, so that only the branches can solve for it.
    pub(crate) fn is_nonlinear(&self) -> bool {
        matches!(
            self.obstacle,
            Some(Obstacle::Nonlinear { .. } | Obstacle::AtAnEnd)
        ) || self.obstacle.is_none() && self.parts.solved.is_none()
    }

    /// The formulas beside the solution.
    pub(crate) fn value_formulas(&self) -> impl Iterator<Item = &Expr> {
        let optional = [&self.variance, &self.mse, &self.halving_length];
        [&self.target, &self.output]
            .into_iter()
            .chain(optional.into_iter().flatten())
    }

    /// The point's values, and those of the names that `formulas` need.
    fn values<'a>(
        &self,
        formulas: impl IntoIterator<Item = &'a Expr>,
        point: &[(&str, &str)],
    ) -> Result<SymbolValues> {
        let mut values = SymbolValues::new();
        for (name, value) in point {
            values.insert(Symbol::new(name), value.parse::<Expr>()?.evaluate(&[])?);
        }
        for Definition { name, pieces } in needed(&self.definitions, formulas) {
            values.insert(name.clone(), piecewise_value(pieces, &values)?);
        }
        Ok(values)
    }

    /// The exact value of a formula that may use this form's names, at a point given as names and numbers.
    pub fn evaluate(&self, formula: &Expr, point: &[(&str, &str)]) -> Result<Rational> {
        value_at(formula, &self.values([formula], point)?)
    }

    /// The solution at a point; nothing if it is not in range there.
    pub fn solution_at(&self, point: &[(&str, &str)]) -> Result<Option<Rational>> {
        let values = self.values(self.solution_formulas(), point)?;
        holds(&self.valid_when, &values)?
            .then(|| piecewise_value(&self.solution, &values))
            .transpose()
    }

    pub(crate) fn solution_formulas(&self) -> impl Iterator<Item = &Expr> {
        let conditions = self
            .valid_when
            .iter()
            .flat_map(|condition| [&condition.left, &condition.right]);
        self.solution
            .iter()
            .flat_map(Piece::formulas)
            .chain(conditions)
    }
}
