//! The formulas of one branch, as they are written.

use super::{
    Region, Step, at_least_zero,
    length::{self, in_length},
    solution::{NoSolution, Solution, Validity, minimise, solve},
    statistics::Statistics,
};
use crate::{
    algebra::{Fraction, Poly, Polynomials},
    circuit::Circuit,
    formula::{Condition, Expr, Rational, Symbol},
};

/// The formulas on one piece of the SCC's and the inputs' ranges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Branch {
    /// The conditions that define the piece.
    pub when: Vec<Condition>,
    /// The value with no faults and no correlators. With an average, this and the next four are means.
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
    pub(super) fn map(mut self, change: &impl Fn(&Expr) -> Expr) -> Self {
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

    /// Its conditions on the symbols other than `unknown`.
    pub(crate) fn when_without<'a>(
        &'a self,
        unknown: Option<&'a Symbol>,
    ) -> impl Iterator<Item = &'a Condition> {
        self.when.iter().filter(move |when| {
            unknown.is_none_or(|unknown| !when.difference().symbols().contains(unknown))
        })
    }
}

/// With Bernoulli sampling the MSE is (1 - 1/N) times the square of the output's distance from an aim, plus a constant.
/// This is that distance, times 1 - 1/N. Nothing where the MSE has another form.
pub(super) fn shortfall(circuit: &Circuit, statistics: &Statistics<Poly>) -> Option<Poly> {
    let objective = &circuit.objective;
    let Some(inverse) = super::statistics::inverse(objective) else {
        return Some(statistics.error());
    };
    let middle = Poly::number(&circuit.encoding.middle());
    objective
        .is_square()
        .then(|| &statistics.error() + &(&inverse * &(&middle - &statistics.output)))
}

/// The zero of the error, or with a length the minimum of the MSE.
pub(crate) fn solution_of(
    circuit: &Circuit,
    statistics: &Statistics<Poly>,
    unknown: &Symbol,
    region: &Region,
) -> Result<Solution, NoSolution> {
    let objective = &circuit.objective;
    match shortfall(circuit, statistics)
        .filter(|_| objective.is_plain() || statistics.target.degree(unknown) == 0)
    {
        Some(shortfall) => solve(
            &in_length(&shortfall.into(), objective).above(),
            unknown,
            region,
        ),
        None => minimise(
            &in_length(&statistics.mse(&Polynomials::default()).into(), objective),
            unknown,
            region,
        ),
    }
}

/// What every branch of one output is written with.
pub(super) struct BranchWriter<'a> {
    pub circuit: &'a Circuit,
    pub unknown: Option<&'a Symbol>,
    pub rate: Option<Symbol>,
    /// It cuts formulas off at the order that was asked for.
    pub ring: Polynomials,
}

impl BranchWriter<'_> {
    /// A branch with its conditions and its solution. Its other formulas are all 0.
    pub fn solved(
        &self,
        region: &Region,
        solve: impl Fn(&Symbol) -> Result<Solution, NoSolution>,
    ) -> Branch {
        let solved = self.unknown.ok_or(NoSolution::NoUnknown).and_then(solve);
        let zero = Expr::integer(0);
        let series = |solution: &Solution| {
            self.ring
                .order
                .as_ref()
                .and_then(|(rate, order)| solution.value.series(rate, *order))
        };
        Branch {
            when: region.constraints.iter().map(at_least_zero).collect(),
            target: zero.clone(),
            output: zero.clone(),
            error: zero.clone(),
            variance: None,
            mse: zero.clone(),
            short_mse: zero.clone(),
            dmse: zero,
            solution: solved.as_ref().ok().map(|solution| {
                series(solution).unwrap_or_else(|| match self.circuit.objective.length_symbol() {
                    None if !self.circuit.is_plain() => solution.value.with_complements(
                        &self.circuit.input_symbols(),
                        self.circuit.encoding.lowest(),
                    ),
                    length => solution.value.factored_with(length),
                })
            }),
            valid_when: solved
                .as_ref()
                .map_or_else(|_| Vec::new(), |solution| solution.valid_when()),
            validity: solved
                .as_ref()
                .map(|solution| solution.validity(self.rate.as_ref()))
                .unwrap_or_default(),
            valid_spans: solved.as_ref().ok().and_then(Solution::valid_spans),
            no_solution: solved.err(),
            steps: Vec::new(),
        }
    }

    /// The derivative of an MSE that may have a length in it.
    pub fn slope(&self, mse: &Fraction) -> Expr {
        let slope = |unknown| {
            in_length(mse, &self.circuit.objective)
                .derivative(unknown)
                .factored_with(self.circuit.objective.length_symbol())
        };
        self.unknown.map_or_else(|| Expr::integer(0), slope)
    }

    pub fn at_point(&self, region: &Region, statistics: &Statistics<Poly>) -> Branch {
        let circuit = self.circuit;
        let ring = &self.ring;
        let error = ring.cut(statistics.error());
        let mse = ring.cut(&(&error * &error) + &statistics.variance);
        let [target, output] = [&statistics.target, &statistics.output]
            .map(|value| ring.cut(value.clone()).readable());
        let solved = self.solved(region, |unknown| {
            solution_of(circuit, statistics, unknown, region)
        });
        let branch = Branch {
            target,
            output,
            error: error.readable(),
            ..solved
        };
        if circuit.objective.length.is_none() {
            let dmse = self.unknown.map_or_else(
                || Expr::integer(0),
                |unknown| mse.derivative(unknown).factors().write(),
            );
            let short_mse = if error.constant().is_some() {
                mse.expanded()
            } else {
                branch.error.clone().power(2)
            };
            return Branch {
                mse: mse.expanded(),
                short_mse,
                dmse,
                ..branch
            };
        }
        let [variance, written] =
            length::variance_and_mse(circuit, statistics, ring, &Poly::readable);
        Branch {
            variance: Some(variance),
            short_mse: written.clone(),
            mse: written,
            dmse: self.slope(&mse.into()),
            ..branch
        }
    }
}
