//! A derivation narrowed to the branches that some conditions leave.

use super::{Derivation, OutputDerivation, SharedSteps, moments::assumptions};
use crate::{
    algebra::{self, Fraction},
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
        let given = circuit.assigned_value(symbol);
        given.filter(|_| !open.contains(symbol)).cloned()
    };
    let mut all = Vec::new();
    for text in texts {
        for condition in parse::conditions(text)? {
            let condition = condition.map(&|side| side.substitute(&value_of));
            let symbols = condition.symbols();
            if let Some(symbol) = symbols.iter().find(|name| !open.contains(name)) {
                return Err(
                    Error::unknown("symbol", symbol.name(), open.iter().map(Symbol::name)).at(text),
                );
            } else if let Some(symbol) =
                symbols.iter().find(|name| circuit.objective.averages(name))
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
    let value = path.value_of(&condition.difference());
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
    for condition in conditions {
        if condition.relation == Relation::Equal
            && let Some(equation) = difference(condition, &mut Path::new(&region))
            && let Some((symbol, value)) = equation.numerator().solved_for_last()
        {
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
            let mut outputs = self.outputs.iter_mut();
            outputs.try_for_each(|output| narrow_output(output, circuit, &region, conditions))
        })
    }
}

/// Whether the conditions may all hold on a part of `region` that has an interior.
fn may_overlap(region: &Region, conditions: [&[Condition]; 2]) -> Result<bool> {
    let all = conditions.concat();
    let parts = explore(region, |path| {
        Ok(all.iter().all(|when| may_hold(when, path)))
    })?;
    Ok(region.symbol_without_range().is_none()
        && parts
            .iter()
            .any(|part| part.value && !part.region.is_empty()))
}

fn narrow_output(
    output: &mut OutputDerivation,
    circuit: &Circuit,
    region: &Region,
    conditions: &[Condition],
) -> Result<()> {
    if output.branches.is_empty() {
        let message = format!("`{}` has no branches to choose from", output.name);
        return Err(Error::input(message));
    }
    let (mut kept, mut scales) = (Vec::new(), Vec::new());
    for (branch, index) in std::mem::take(&mut output.branches).into_iter().zip(0..) {
        if may_overlap(region, [conditions, &branch.when])? {
            kept.push(branch);
            scales.extend(
                output
                    .shared
                    .iter()
                    .map(|shared| shared.scales[index].clone()),
            );
        }
    }
    if kept.is_empty() {
        let message = format!("no branch is left where {}", conditions.iter().join(", "));
        return Err(Error::input(message));
    }
    let shared = output.shared.take().filter(|_| kept.len() > 1);
    output.shared = shared.map(|shared| SharedSteps { scales, ..shared });
    (output.branches, output.closed_form) = (kept, None);
    // The best values are those of the unknowns' whole ranges.
    let mut symbols = conditions.iter().flat_map(|when| when.symbols());
    if symbols
        .any(|name| output.unknown.as_ref() == Some(&name) || circuit.unknowns().contains(&name))
    {
        (output.best, output.best_value, output.largest_rate) = (None, None, None);
        (output.least, output.halving, output.minimum) = (None, None, Vec::new());
    }
    Ok(())
}
