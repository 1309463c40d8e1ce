//! Which functions a derivation is exported as, and the formulas in each.

use super::{identifier, symbols};
use crate::{
    algebra,
    circuit::{Role, Sizes},
    derive::{OutputDerivation, Solved, WrittenEquation, needed},
    formula::{Condition, Expr, Piece, Relation, Symbol, number},
    input::{Error, Hint, Result},
    report::derivation::{DerivationReport, quantities},
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// One function, in no particular language.
pub(super) struct ExportedFunction {
    pub name: String,
    pub parameters: Vec<Symbol>,
    /// The values that it works out first.
    pub parts: Vec<(Symbol, Vec<Piece>)>,
    pub rows: Vec<Piece>,
    /// What is solved numerically where no row holds, each with its unknown.
    pub equations: Vec<(Symbol, WrittenEquation)>,
    /// Whether the rows cover every case.
    pub is_total: bool,
    /// What the arguments must meet: what was assumed, and what makes a size one that is proved.
    pub domain: Vec<Condition>,
}

/// One output's functions: each quantity's name, rows, and whether those cover every case.
fn quantities_of(output: &OutputDerivation) -> Vec<(&'static str, Vec<Piece>, bool)> {
    let mut all = quantities(output)
        .into_iter()
        .map(|(name, rows)| (name, Piece::collapsed(&rows), true))
        .collect_vec();
    // Only a linear equation's solution is exported as a formula.
    let mut linear = output.branches.clone();
    linear.retain(|branch| branch.equation.iter().all(|of| of.coefficients.len() == 2));
    let mut solution = Solved {
        branches: &linear,
        ..output.solved()
    }
    .solutions(|branch| &branch.valid_when);
    if !output.minimum.is_empty() {
        solution = output.solved().minima(|minimum| &minimum.value);
    } else if let Some(form) = output.closed_form.as_ref().filter(|form| !form.is_gathered) {
        // The closed form's parts replace the branches' formulas, in the order of `quantities`.
        const DMSE: usize = 3;
        let parts = &form.parts;
        let mse = form
            .mse
            .clone()
            .unwrap_or_else(|| parts.error.clone().power(2));
        let formulas = [
            Some(parts.target.clone()),
            Some(parts.output.clone()),
            Some(mse),
            None,
            form.variance.clone(),
        ];
        for ((_, rows, _), formula) in all.iter_mut().zip(formulas) {
            formula
                .into_iter()
                .for_each(|formula| *rows = vec![Piece::always(formula)]);
        }
        if let Some([slopes, pieces]) = &parts.solved {
            let derivative = |slope: &Piece| {
                let factors = vec![Expr::integer(2), parts.pull.clone(), slope.formula.clone()];
                Piece::new(slope.when.clone(), Expr::product(factors))
            };
            all[DMSE].1 = slopes.iter().map(derivative).collect();
            solution = pieces.clone();
        } else if output.branches.is_empty() {
            all[DMSE].1 = vec![Piece::always(Expr::integer(0))];
        }
    }
    if output.unknown.is_some() {
        all.push(("solution", solution, false));
    }
    all
}

/// What a number must meet to be a size for which the formulas are proved.
fn size_conditions(sizes: &Sizes) -> Vec<Condition> {
    let is_integer = Sizes::remainder(&sizes.parameter, 1, Relation::Equal, 0);
    [sizes.conditions(), vec![is_integer]].concat()
}

/// Rewrites formulas so that floats evaluate them accurately, which depends on each symbol's range.
struct Stabiliser {
    /// The symbols that range from -1 to 1. The others range from 0.
    signed: BTreeSet<Symbol>,
}

impl Stabiliser {
    fn new(report: &DerivationReport<'_>) -> Self {
        let roles = [Role::Correlator, Role::DesignedScc, Role::Bipolar];
        let settings = report.circuit.settings();
        let sccs = settings.filter(|setting| roles.contains(&setting.written_role()));
        let mut signed: BTreeSet<Symbol> = sccs.flat_map(|scc| scc.expr.symbols()).collect();
        let outputs = report.derivation.outputs.iter();
        signed.extend(
            outputs.filter_map(|output| output.closed_form.as_ref()?.parts.rate.clone()?.kept),
        );
        Self { signed }
    }

    fn formula(&self, formula: &Expr) -> Result<Expr> {
        let range =
            |symbol: &Symbol| [-i64::from(self.signed.contains(symbol)), 1].map(number::integer);
        algebra::run(|| algebra::stable(formula, &range))
    }

    fn rows(&self, mut rows: Vec<Piece>) -> Result<Vec<Piece>> {
        for formula in rows.iter_mut().flat_map(Piece::formulas_mut) {
            *formula = self.formula(formula)?;
        }
        Ok(rows)
    }

    /// The equation on each branch, if the solution has no formula that covers them all.
    fn equations(
        &self,
        output: &OutputDerivation,
        is_general: bool,
    ) -> Result<Vec<(Symbol, WrittenEquation)>> {
        let form = output.closed_form.as_ref();
        if !output.minimum.is_empty() || form.is_some_and(|form| form.parts.solved.is_some()) {
            return Ok(Vec::new());
        }
        let mut equations = Vec::new();
        for branches in output.branches.chunk_by(|a, b| a.when == b.when) {
            if let (Some(unknown), Some(mut equation)) =
                (&output.unknown, branches[0].equation.clone())
            {
                for coefficient in &mut equation.coefficients {
                    *coefficient = self.formula(coefficient)?;
                }
                // A general formula's branch has conditions on the size, and on its singularities, too.
                if is_general {
                    equation.demands.extend(branches[0].when.clone());
                }
                equations.push((unknown.clone(), equation));
            }
        }
        Ok(equations)
    }
}

/// The functions of every output, with names that are not yet `taken`.
pub(super) fn choose(
    report: &DerivationReport<'_>,
    taken: &mut BTreeSet<String>,
) -> Result<Vec<ExportedFunction>> {
    let circuit = report.circuit;
    let outputs = &report.derivation.outputs;
    if outputs.iter().any(|output| output.error_bound.is_some()) {
        let message = "the mean has no exact form, so there are no functions to export";
        return Err(Error::input(message)
            .help("a derivation gives its numbers")
            .hint(Hint::Derive));
    }
    let stable = Stabiliser::new(report);
    let mut all = Vec::new();
    for output in outputs {
        let form = output.closed_form.as_ref();
        let definitions = form.map_or(&[][..], |form| &form.parts.definitions);
        let mut parts = BTreeMap::new();
        for definition in definitions {
            parts.insert(&definition.name, stable.rows(definition.pieces.clone())?);
        }
        for (quantity, rows, is_total) in quantities_of(output) {
            let name = match outputs.len() {
                1 => quantity.to_owned(),
                _ => format!("{quantity}_{}", output.name),
            };
            let mut parameters = symbols(circuit);
            let mut assumed = report.assumed.to_vec();
            let mut equations = Vec::new();
            // Only the solution is not total. It gives the unknown, and so neither takes it nor tests it.
            if !is_total && let Some(unknown) = &output.unknown {
                parameters.retain(|symbol| symbol != unknown);
                assumed.retain(|fact| !fact.symbols().contains(unknown));
                equations = stable.equations(output, circuit.sizes.is_some())?;
            }
            let used = needed(definitions, rows.iter().flat_map(Piece::formulas)).into_iter();
            let used = used.map(|part| (part.name.clone(), parts[&part.name].clone()));
            let proved = circuit.sizes.iter().flat_map(size_conditions);
            all.push(ExportedFunction {
                name: identifier(&name, taken),
                parameters,
                parts: used.collect(),
                rows: stable.rows(rows)?,
                equations,
                is_total: is_total && (circuit.sizes.is_none() || form.is_some()),
                domain: proved.chain(assumed).collect(),
            });
        }
    }
    Ok(all)
}
