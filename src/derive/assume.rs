//! A derivation narrowed to the branches that some conditions leave.

use super::{Derivation, SharedSteps, moments::assumptions};
use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions},
    circuit::Circuit,
    formula::{Condition, Relation, Symbol, parse},
    input::{Error, Place, Result},
    piecewise::{Path, Region, explore},
};
use itertools::Itertools;

/// Reads conditions on a circuit's symbols, and puts in the values that those have been given.
pub(crate) fn read_conditions(circuit: &Circuit, texts: &[Place]) -> Result<Vec<Condition>> {
    let size = circuit.sizes.iter().map(|sizes| sizes.parameter.clone());
    let open = circuit.symbols().into_iter().chain(size).collect_vec();
    let value_of = |symbol: &Symbol| {
        let given = circuit
            .assigned
            .iter()
            .find(|(name, _)| name == symbol && !open.contains(name));
        given.map(|(_, value)| value.clone())
    };
    let mut all = Vec::new();
    for text in texts {
        for condition in parse::conditions(text)? {
            let condition = condition.map(&|side| side.substitute(&value_of));
            let symbols = condition.difference().symbols();
            if let Some(symbol) = symbols.iter().find(|own| !open.contains(own)) {
                return Err(
                    Error::unknown("symbol", symbol.name(), open.iter().map(Symbol::name)).at(text),
                );
            } else if let Some(symbol) = symbols.iter().find(|own| circuit.objective.averages(own))
            {
                return Err(text.error(format!(
                    "`{symbol}` is averaged over, so no branch depends on it"
                )));
            }
            all.push(condition);
        }
    }
    Ok(all)
}

/// The difference of a condition's sides on a path. Nothing unless it is rational there.
fn difference(condition: &Condition, path: &mut Path) -> Option<Fraction> {
    let value_of = |symbol: &Symbol| Some(Poly::symbol(symbol).into());
    let mut is_nonnegative = |value: &Fraction| path.decide(&value.sign_poly());
    let value = condition.difference().compute_by_cases(
        &RationalFunctions::default(),
        &value_of,
        &mut is_nonnegative,
    );
    path.region.reduce_fraction(&value.ok()?)
}

/// Whether a condition may hold on a path.
fn may_hold(condition: &Condition, path: &mut Path) -> bool {
    let Some(value) = difference(condition, path) else {
        return true;
    };
    match condition.relation {
        relation if value.is_zero() => relation.admits(std::cmp::Ordering::Equal),
        Relation::AtLeast | Relation::Above => path.decide(&value.sign_poly()),
        Relation::AtMost | Relation::Below => path.decide(&-&value.sign_poly()),
        Relation::Equal => !path.region.never_zero(&value.numerator()),
        Relation::Unequal => true,
    }
}

/// The standing assumptions, with each equation among `conditions` solved for a symbol where that can be done.
fn with_equations(circuit: &Circuit, conditions: &[Condition]) -> Result<Region> {
    let mut region = assumptions(circuit)?;
    for condition in conditions
        .iter()
        .filter(|own| own.relation == Relation::Equal)
    {
        let equation = difference(condition, &mut Path::new(&region)).map(|own| own.numerator());
        if let Some((symbol, value)) = equation.and_then(|own| own.solved_for_last()) {
            region.bind(&symbol, value);
        }
    }
    Ok(region)
}

impl Derivation {
    /// Keeps the branches that share more than an edge with the region of `conditions`. The closed form is for all
    /// branches, so it is dropped.
    pub(crate) fn narrow(&mut self, circuit: &Circuit, conditions: &[Condition]) -> Result<()> {
        algebra::run(|| {
            let region = with_equations(circuit, conditions)?;
            for output in &mut self.outputs {
                if output.branches.is_empty() {
                    return Err(Error::input(format!(
                        "`{}` has no branches to choose from",
                        output.name
                    )));
                }
                let (mut kept, mut scales) = (Vec::new(), Vec::new());
                for (index, branch) in std::mem::take(&mut output.branches).into_iter().enumerate()
                {
                    let all = || conditions.iter().chain(&branch.when);
                    let parts = explore(&region, |path| Ok(all().all(|own| may_hold(own, path))))?;
                    let is_open = region.symbol_without_range().is_none()
                        && parts
                            .iter()
                            .any(|part| part.value && !part.region.is_empty());
                    kept.extend(is_open.then_some(branch));
                    scales.extend(
                        output
                            .shared
                            .iter()
                            .filter(|_| is_open)
                            .map(|own| own.scales[index].clone()),
                    );
                }
                if kept.is_empty() {
                    return Err(Error::input(format!(
                        "no branch is left where {}",
                        conditions.iter().join(", ")
                    )));
                }
                output.shared = output
                    .shared
                    .take()
                    .filter(|_| kept.len() > 1)
                    .map(|own| SharedSteps { scales, ..own });
                (output.branches, output.closed_form) = (kept, None);
                // The best values are those of the unknowns' whole ranges.
                let is_unknown = |own: &Symbol| {
                    output.unknown.as_ref() == Some(own) || circuit.unknowns().contains(own)
                };
                if conditions
                    .iter()
                    .any(|own| own.difference().symbols().iter().any(is_unknown))
                {
                    (output.best, output.best_value, output.largest_rate) = (None, None, None);
                    (output.least, output.halving, output.minimum) = (None, None, Vec::new());
                }
            }
            Ok(())
        })
    }
}
