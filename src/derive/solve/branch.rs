//! The formulas of one branch, as they are written.

use super::{
    rational::Validity,
    solution::{NoSolution, Solution, solve},
};
use crate::{
    algebra::Fraction,
    derive::{
        moments::{Moments, MseForm, rate_symbol},
        steps::Step,
        write::{Writer, Written},
    },
    formula::{Condition, Expr, Rational, Symbol},
    piecewise::Leaf,
};

/// The formulas on one piece of the SCC's and the inputs' ranges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Branch {
    /// The conditions that define the piece.
    pub when: Vec<Condition>,
    /// The value to reach. With an average, this and the next four are means.
    pub target: Expr,
    /// The value with faults and correlators.
    pub output: Expr,
    /// `output - target`.
    pub error: Expr,
    /// With a length, the variance of the estimate.
    pub variance: Option<Expr>,
    /// The square of the error, expanded; with a length, that square plus the variance.
    pub mse: Expr,
    /// The same in its shortest form.
    pub(crate) short_mse: Expr,
    /// The derivative of the MSE in the unknown.
    pub dmse: Expr,
    /// The unknown's value at which the error vanishes, or with a length or an average, the MSE has a minimum.
    /// Nothing if it has no closed form.
    pub solution: Option<Expr>,
    /// When, within `when`, the solution is in range and on this branch.
    pub valid_when: Vec<Condition>,
    /// The same as a person would write it, which may leave out a flip rate of 0.
    pub(crate) validity: Validity,
    /// The same as intervals, where one symbol is left and the conditions are not linear in it.
    pub(crate) valid_spans: Option<(Symbol, Vec<[Rational; 2]>)>,
    pub(crate) no_solution: Option<NoSolution>,
    pub(crate) steps: Vec<Step>,
}

impl Branch {
    /// The same branch with each formula in it changed.
    pub(in crate::derive) fn map(mut self, change: &impl Fn(&Expr) -> Expr) -> Self {
        let conditions = [
            &mut self.when,
            &mut self.valid_when,
            &mut self.validity.conditions,
        ];
        conditions
            .into_iter()
            .flatten()
            .for_each(|condition| *condition = condition.map(change));
        let formulas = [
            &mut self.target,
            &mut self.output,
            &mut self.error,
            &mut self.mse,
            &mut self.short_mse,
            &mut self.dmse,
        ];
        formulas
            .into_iter()
            .chain(&mut self.variance)
            .chain(&mut self.solution)
            .for_each(|formula| *formula = change(formula));
        self
    }
}

/// The branch, once for each of its solutions. With `expands`, the square of a polynomial is multiplied out.
pub(in crate::derive) fn written_branches(
    writer: &Writer<'_>,
    leaf: &Leaf<Moments<Fraction>>,
    unknown: Option<&Symbol>,
    expands: bool,
) -> Vec<Branch> {
    let moments = &leaf.value;
    let Written {
        target,
        output,
        error,
        variance,
        mse,
    } = writer.moments(moments);
    let has_length = writer.circuit.objective.length.is_some();
    let is_square = !has_length && matches!(moments.form, MseForm::Square { .. });
    let expanded = (expands && is_square).then(|| writer.mse(moments).above().expanded());
    let unsolved = Branch {
        when: leaf.conditions(),
        target,
        output,
        variance: has_length.then_some(variance),
        mse: expanded.unwrap_or_else(|| mse.clone()),
        short_mse: mse,
        dmse: unknown.map_or(Expr::integer(0), |unknown| {
            writer.slope(moments, &error, unknown)
        }),
        error,
        solution: None,
        valid_when: Vec::new(),
        validity: Validity::default(),
        valid_spans: None,
        no_solution: None,
        steps: Vec::new(),
    };
    let rate = rate_symbol(writer.circuit).ok();
    let solved = |solution: &Solution| {
        let formula = solution.formula(|value| writer.solution(value, moments));
        Branch {
            no_solution: formula.as_ref().err().copied(),
            solution: formula.ok(),
            valid_when: solution.valid_when(),
            validity: solution.validity(rate.as_ref()),
            valid_spans: solution.valid_spans(),
            ..unsolved.clone()
        }
    };
    let unknown = unknown.ok_or(NoSolution::NoUnknown);
    match unknown.and_then(|unknown| solve(moments, unknown, &leaf.region)) {
        Ok(solutions) => solutions.iter().map(solved).collect(),
        Err(reason) => vec![Branch {
            no_solution: Some(reason),
            ..unsolved
        }],
    }
}
