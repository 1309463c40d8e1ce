//! What is special about a solution: its value chooses its branch, and it need not be the only one.

use super::{
    Obligation,
    conditions::{Differences, unsolved},
};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    check::{
        elementary::minus, fraction_matrix::FractionMatrix, general::SideValue, quantity::Quantity,
    },
    formula::{Expr, Operation, Ring, Symbol},
    input::Result,
    piecewise::Path,
};
use num_traits::Signed;

/// Whether a condition puts `unknown` on one side of a number inside its range, as `SCC_i <= 0` does.
fn states_sign(conditions: &Differences, unknown: &Symbol, path: &Path) -> bool {
    let (low, high) = path.region.range(unknown);
    let ends = conditions
        .iter()
        .filter_map(|(difference, _)| difference.numerator().solved_for(unknown));
    let mut ends = ends.map(|(end, _)| end.constant());
    ends.any(|end| end.is_none_or(|end| low < end && end < high))
}

impl Obligation<'_> {
    /// Whether the printed side is said to be the solution itself.
    fn prints_solution(&self) -> bool {
        let named = self.derived.formula.as_symbol().and_then(Quantity::named);
        !self.derived.is_printed && named == Some(Quantity::Solution) && self.is_equation()
    }

    /// Whether the solution's value, put in for the unknown, satisfies this branch's constraints. The first `assumed` of those come
    /// from the conditions, and are skipped if the conditions state the unknown's sign.
    pub(super) fn is_selected(
        &self,
        printed: &SideValue,
        conditions: &Differences,
        assumed: usize,
        path: &mut Path,
    ) -> Result<bool> {
        let (Some(unknown), false) = (&self.unknown, printed.matrix.entries.is_empty()) else {
            return Ok(true);
        };
        let is_transcendental =
            |formula: &Expr| formula.has(&|operation| operation != Operation::Raised);
        let value = match printed.matrix.scalar() {
            Ok(value)
                if self.prints_solution() && !printed.lowered.iter().any(is_transcendental) =>
            {
                value.clone()
            }
            _ => {
                let solution = self
                    .quantities
                    .value(&Quantity::Solution.formula(), false, path)?;
                solution.scalar()?.clone()
            }
        };
        let stated = if states_sign(conditions, unknown, path) {
            assumed
        } else {
            0
        };
        let (numerator, denominator) = (value.numerator(), value.denominator());
        // A constraint at the value, with its denominator cleared by an even power so that its sign stays.
        let at_value = |poly: &Poly| {
            let cleared = poly.substitute_ratio(unknown, &numerator, &denominator);
            if poly.degree(unknown) % 2 == 1 {
                &cleared * &denominator
            } else {
                cleared
            }
        };
        let open = path.region.constraints[stated..].iter();
        let open: Vec<Poly> = open
            .filter(|poly| poly.degree(unknown) > 0)
            .map(at_value)
            .collect();
        Ok(open
            .iter()
            .all(|poly| self.quantities.kernels.decide(poly, path)))
    }

    /// Whether this branch has no solution to compare with, and does not need one: no root is real on it, or it has no
    /// root and the printed value lies on another.
    pub(super) fn needs_no_solution(
        &self,
        conditions: &Differences,
        assumed: usize,
        path: &mut Path,
    ) -> Result<bool> {
        if self.unknown.is_none() {
            return Ok(false);
        } else if let Ok(real) = self.quantities.solutions(path) {
            return Ok(real.is_empty());
        }
        let formal = self.quantities.measures.solutions(path);
        if !formal.is_ok_and(|all| all.is_empty()) {
            return Ok(false);
        }
        match self.value(&self.printed, path, &mut Default::default())? {
            Some(printed) if !printed.matrix.entries.is_empty() => {
                Ok(!self.is_selected(&printed, conditions, assumed, path)?)
            }
            _ => Ok(true),
        }
    }

    /// Of the branch's solutions, the one that is printed; or else `first`.
    pub(super) fn nearest_solution(
        &self,
        first: SideValue,
        printed: &SideValue,
        path: &mut Path,
    ) -> Result<SideValue> {
        let kernels = &self.quantities.kernels;
        let (true, Ok(claimed)) = (self.prints_solution(), printed.matrix.scalar()) else {
            return Ok(first);
        };
        let is_printed =
            |value: &Fraction| kernels.is_zero(&RationalFunctions::default().sub(value, claimed));
        if is_printed(first.matrix.scalar()?) {
            return Ok(first);
        }
        // A rounded number is compared with the nearest.
        let number = printed.formula().enclosure(&[]);
        let distance = |value: &Fraction| {
            let value = SideValue::of(value.clone().into(), kernels)
                .formula()
                .enclosure(&[])?;
            Some((value.middle() - number.as_ref()?.middle()).abs())
        };
        let solutions = self.quantities.solutions(path)?.into_iter();
        let nearest = solutions.min_by_key(|value| (!is_printed(value), distance(value)));
        Ok(nearest.map_or(first, |value| SideValue::of(value.into(), kernels)))
    }

    /// The error that remains with the printed solution put in. It is computed only under an equation among the conditions, where
    /// other values than the general formula's may cancel the error too.
    pub(super) fn error_left(
        &self,
        printed: &FractionMatrix,
        conditions: &Differences,
        path: &mut Path,
    ) -> Result<Option<Fraction>> {
        let has_equation = path.region.bound_symbols() > 0 || unsolved(conditions).next().is_some();
        let is_zero_of_error = self.quantities.subject.circuit.objective.is_squared_bias();
        let applies = self.prints_solution() && has_equation && is_zero_of_error;
        let (Some(unknown), Ok(value), true) = (&self.unknown, printed.scalar(), applies) else {
            return Ok(None);
        };
        if path.region.reduce(&Poly::symbol(unknown)) != Poly::symbol(unknown) {
            return Ok(None);
        }
        let error = minus(Quantity::Output.formula(), Quantity::Target.formula());
        let error = self.quantities.value(&error, false, path)?;
        let error = error.scalar()?.numerator();
        let at_value = error.substitute_ratio(unknown, &value.numerator(), &value.denominator());
        Ok(Some(at_value.into()))
    }
}
