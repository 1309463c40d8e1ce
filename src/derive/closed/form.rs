//! A closed form as data.

use crate::{
    algebra::Rate,
    derive::evaluate::Piece,
    formula::{Condition, Expr, Rational, Symbol},
    input::{Error, Result},
    ptm::Site,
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
    /// P(1) with no faults and no correlators.
    pub target: Expr,
    /// P(1) with faults and correlators.
    pub output: Expr,
    /// The SCC that cancels the error, in pieces as in a [`Definition`]. It is empty if there is no closed form.
    pub solution: Vec<Piece>,
    /// Exactly when some SCC in [-1, 1] cancels the error.
    pub valid_when: Vec<Condition>,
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

#[derive(Clone, Debug)]
pub(crate) struct Parts {
    pub definitions: Vec<Definition>,
    pub target: Expr,
    pub output: Expr,
    pub error: Expr,
    /// The error's derivative in the unknown, and the solution with its conditions: no piece holds where there is none.
    pub solved: Option<[Vec<Piece>; 2]>,
    /// The rate that one of the names abbreviates.
    pub rate: Option<Rate>,
}

impl Piece {
    pub(crate) fn always(formula: Expr) -> Self {
        Self { when: Vec::new(), formula }
    }

    pub(crate) fn formulas(&self) -> impl Iterator<Item = &Expr> {
        self.when.iter().flat_map(|condition| [&condition.left, &condition.right]).chain([&self.formula])
    }

    /// The same piece with each formula in it changed.
    pub(crate) fn map(&self, change: &impl Fn(&Expr) -> Expr) -> Self {
        Self { when: self.when.iter().map(|condition| condition.map(change)).collect(), formula: change(&self.formula) }
    }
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
            used.extend(definition.pieces.iter().flat_map(Piece::formulas).flat_map(Expr::symbols));
            found.push(definition);
        }
    }
    found.reverse();
    found
}

type Values = BTreeMap<Symbol, Rational>;

fn holds(conditions: &[Condition], values: &Values) -> Result<bool> {
    let value = |formula: &Expr| formula.value_at(&|symbol| values.get(symbol).cloned());
    conditions.iter().try_fold(true, |so_far, condition| {
        Ok(so_far && condition.relation.admits(value(&condition.left)?.cmp(&value(&condition.right)?)))
    })
}

fn chosen(pieces: &[Piece], values: &Values) -> Result<Rational> {
    for piece in pieces {
        if holds(&piece.when, values)? {
            return piece.formula.value_at(&|symbol| values.get(symbol).cloned());
        }
    }
    Err(Error::input("there is no closed form"))
}

impl ClosedForm {
    /// The point's values, and those of the names that `formulas` need.
    fn values<'a>(&self, formulas: impl IntoIterator<Item = &'a Expr>, point: &[(&str, &str)]) -> Result<Values> {
        let given = |(name, value): &(&str, &str)| Ok((Symbol::new(name), value.parse::<Expr>()?.evaluate(&[])?));
        let mut values: Values = point.iter().map(given).collect::<Result<_>>()?;
        for Definition { name, pieces } in needed(&self.definitions, formulas) {
            values.insert(name.clone(), chosen(pieces, &values)?);
        }
        Ok(values)
    }

    /// The exact value of a formula that may use this form's names, at a point given as names and numbers.
    pub fn evaluate(&self, formula: &Expr, point: &[(&str, &str)]) -> Result<Rational> {
        chosen(&[Piece::always(formula.clone())], &self.values([formula], point)?)
    }

    /// The SCC that cancels the error at a point; nothing if no real one does.
    pub fn solution_at(&self, point: &[(&str, &str)]) -> Result<Option<Rational>> {
        let values = self.values(self.solution_formulas(), point)?;
        holds(&self.valid_when, &values)?.then(|| chosen(&self.solution, &values)).transpose()
    }

    pub(crate) fn solution_formulas(&self) -> impl Iterator<Item = &Expr> {
        let conditions = self.valid_when.iter().flat_map(|condition| [&condition.left, &condition.right]);
        self.solution.iter().flat_map(Piece::formulas).chain(conditions)
    }
}
