//! A derivation as a module of SymPy expressions.

use super::code::{about, identifier, symbols};
use crate::report::{
    derivation::{DerivationReport, quantities},
    json::{KEYWORDS, SymPy},
};
use crate::{
    derive::{NoSolution, OutputDerivation},
    formula::{Condition, Expr, Piece, print::Notation},
    input::{Error, Hint, Result},
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// One formula, or a `Piecewise` that is NaN where no piece holds.
fn piecewise(pieces: &[Piece]) -> String {
    match pieces {
        [] => "nan".into(),
        [only] if only.when.is_empty() => SymPy::default().write(&only.formula),
        _ => SymPy::default().write(&Piece::cases(pieces)),
    }
}

/// Each quantity's name, and its text for `sympify`.
fn expressions(output: &OutputDerivation) -> Result<Vec<(&'static str, String)>> {
    let has_no_formula =
        |reason| matches!(reason, NoSolution::Degree(_) | NoSolution::SlopeDegree(_));
    if output.branches.is_empty()
        || output
            .branches
            .iter()
            .filter_map(|branch| branch.no_solution)
            .any(has_no_formula)
    {
        let error = Error::input(format!(
            "the output `{}` has no exact formula for each quantity",
            output.name
        ));
        return Err(error
            .help("give more of the symbols a number")
            .hint(Hint::Values));
    }
    let values = quantities(output).into_iter();
    let mut all = values
        .map(|(name, rows)| (name, piecewise(&Piece::collapsed(&rows))))
        .collect_vec();
    if output.unknown.is_some() {
        let solved = output.solved();
        let solutions = match output.minimum[..] {
            [] => solved.solutions(|branch| &branch.valid_when),
            _ => solved.minima(|minimum| &minimum.value),
        };
        let holds = |when: &[Condition]| SymPy::default().write(&Expr::holds(when));
        all.push(("solution", piecewise(&solutions)));
        let cases = solutions.iter().map(|piece| holds(&piece.when)).join(", ");
        all.push(("valid_when", format!("Or({cases})")));
    }
    Ok(all)
}

pub(crate) fn write(report: &DerivationReport<'_>) -> Result<String> {
    const RESERVED: &str =
        "Symbol sympify target output mse dmse variance solution valid_when sizes";
    let mut taken: BTreeSet<String> = [KEYWORDS, RESERVED]
        .iter()
        .flat_map(|words| words.split_ascii_whitespace())
        .map(str::to_owned)
        .collect();
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let mut lines = about(report)
        .iter()
        .map(|line| format!("# {line}"))
        .collect_vec();
    lines.extend(["", "from sympy import Symbol, sympify", ""].map(str::to_owned));
    for symbol in symbols(report.circuit) {
        let name = identifier(symbol.name(), &mut taken);
        lines.push(format!("{name} = Symbol({})", quoted(symbol.name())));
    }
    let outputs = &report.derivation.outputs;
    if let Some(sizes) = &report.circuit.sizes {
        let text = SymPy::default().write(&Expr::holds(&sizes.conditions()));
        lines.push(format!("sizes = sympify({})", quoted(&text)));
    }
    for output in outputs {
        lines.push(String::new());
        for (quantity, text) in expressions(output)? {
            let name = match outputs.len() {
                1 => quantity.to_owned(),
                _ => identifier(&format!("{quantity}_{}", output.name), &mut taken),
            };
            lines.push(format!("{name} = sympify({})", quoted(&text)));
        }
    }
    Ok(lines.join("\n") + "\n")
}
