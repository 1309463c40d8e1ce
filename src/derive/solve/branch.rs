//! The formulas of one branch, as they are written.

use super::{
    equation::{Equation, WrittenEquation},
    rational::Validity,
    solution::{NoSolution, Root, Solution},
};
use crate::{
    algebra::Fraction,
    derive::{
        moments::{Moments, MseForm, rate_symbol},
        steps::Step,
        write::MomentWriter,
    },
    formula::{Condition, Expr, Rational, Relation, Symbol},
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
    /// The polynomial that the solution is a root of, if it has no radicals.
    pub(crate) root_of: Option<Expr>,
    /// The whole equation, if it is not linear or if its solution's denominator may vanish.
    pub(crate) equation: Option<WrittenEquation>,
    pub(crate) steps: Vec<Step>,
}

impl Branch {
    /// The moments as formulas, with no solution yet.
    fn unsolved(
        writer: &MomentWriter<'_>,
        leaf: &Leaf<Moments<Fraction>>,
        unknown: Option<&Symbol>,
        expands: bool,
    ) -> Self {
        let moments = &leaf.value;
        let written = writer.moments(moments);
        let has_length = writer.circuit.objective.length.is_some();
        let is_square = !has_length && matches!(moments.form, MseForm::Square { .. });
        let expanded = (expands && is_square).then(|| writer.mse(moments).numerator().expanded());
        Self {
            when: leaf.conditions(),
            target: written.target,
            output: written.output,
            variance: has_length.then_some(written.variance),
            mse: expanded.unwrap_or_else(|| written.mse.clone()),
            short_mse: written.mse,
            dmse: unknown.map_or(Expr::integer(0), |unknown| {
                writer.slope(moments, &written.error, unknown)
            }),
            error: written.error,
            solution: None,
            valid_when: Vec::new(),
            validity: Validity::default(),
            valid_spans: None,
            no_solution: None,
            root_of: None,
            equation: None,
            steps: Vec::new(),
        }
    }

    /// The same branch with powers in place of their symbols. `condition` may rearrange one as it writes it.
    pub(in crate::derive) fn with_powers(
        mut self,
        formula: &impl Fn(&Expr) -> Expr,
        condition: &impl Fn(&Condition) -> Condition,
    ) -> Self {
        let lists = [&mut self.when, &mut self.valid_when].into_iter();
        for when in lists.chain([&mut self.validity.conditions]).flatten() {
            *when = condition(when);
        }
        self.valid_spans = None;
        self.map(formula)
    }

    /// The same branch with each formula in it changed.
    pub(in crate::derive) fn map(mut self, change: &impl Fn(&Expr) -> Expr) -> Self {
        let (coefficients, demands) = self
            .equation
            .as_mut()
            .map(|equation| (&mut equation.coefficients, &mut equation.demands))
            .unzip();
        let conditions = [
            &mut self.when,
            &mut self.valid_when,
            &mut self.validity.conditions,
        ];
        let sides = conditions
            .into_iter()
            .chain(demands)
            .flatten()
            .flat_map(Condition::sides_mut);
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
            .chain(&mut self.root_of)
            .chain(sides)
            .chain(coefficients.into_iter().flatten())
            .for_each(|formula| *formula = change(formula));
        self
    }
}

/// The branch, once for each of its solutions. Conditions are solved for `bounded`, or else for the flip rate,
/// where they can be. With `expands`, the square of a polynomial is multiplied out.
pub(in crate::derive) fn written_branches(
    writer: &MomentWriter<'_>,
    leaf: &Leaf<Moments<Fraction>>,
    unknown: Option<&Symbol>,
    bounded: Option<&Symbol>,
    expands: bool,
) -> Vec<Branch> {
    let moments = &leaf.value;
    let unsolved = Branch::unsolved(writer, leaf, unknown, expands);
    let rate = rate_symbol(writer.circuit).ok();
    let solved = |solution: &Solution| {
        let formula = solution.formula(|value| writer.solution(value, moments));
        Branch {
            no_solution: formula.as_ref().err().copied(),
            solution: formula.ok(),
            valid_when: solution.valid_when(),
            validity: solution.validity_bounding(bounded, rate.as_ref()),
            valid_spans: solution.valid_spans(),
            root_of: matches!(solution.root, Root::Isolated(_) | Root::Implicit(_))
                .then(|| solution.equation.readable()),
            ..unsolved.clone()
        }
    };
    let unknown = unknown.ok_or(NoSolution::NoUnknown);
    let equation = unknown.and_then(|unknown| Equation::new(moments, unknown, &leaf.region));
    let solutions = equation
        .as_ref()
        .map_err(|reason| *reason)
        .and_then(Equation::solutions);
    let mut branches: Vec<Branch> = match solutions {
        Ok(solutions) => solutions.iter().map(solved).collect(),
        Err(reason) => vec![Branch {
            no_solution: Some(reason),
            ..unsolved
        }],
    };
    let may_divide_by_zero = branches[0]
        .valid_when
        .iter()
        .any(|when| when.relation == Relation::Unequal);
    let equation = equation
        .ok()
        .filter(|equation| equation.degree() > 1 || may_divide_by_zero);
    let equation = equation.as_ref().and_then(Equation::written);
    for branch in &mut branches {
        branch.equation.clone_from(&equation);
    }
    branches
}
