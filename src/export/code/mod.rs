//! A derivation as Python or MATLAB functions.
//!
//! Each output gets `target`, `output`, `mse`, `dmse` and with a length `variance`, which take every symbol, and `solution`,
//! which takes all but the unknown and gives NaN where no real SCC cancels the error. They compute the closed
//! form's named parts, with long polynomials in the Bernstein basis, so that floats keep their accuracy.
//!
//! `functions` chooses what each function computes, and `printer` writes that in either language.

mod functions;
mod helpers;
mod printer;

use super::{on_one_line, unique};
use crate::{
    circuit::Circuit,
    formula::Symbol,
    input::Result,
    report::{derivation::DerivationReport, json::KEYWORDS, long_run, objective, sizes},
};
use helpers::{CALLED_NAMES, MATLAB_WORDS};
use itertools::Itertools;
use printer::Code;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Language {
    Python,
    Matlab,
}

/// A name that is an identifier in both languages and is not yet `taken`.
pub(super) fn identifier(name: &str, taken: &mut BTreeSet<String>) -> String {
    let mut name: String = name
        .chars()
        .take(40)
        .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
        .collect();
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name.insert(0, 'w');
    }
    unique(name, '_', taken)
}

/// The symbols that formulas may have, in the order in which functions take them.
pub(super) fn symbols(circuit: &Circuit) -> Vec<Symbol> {
    let size = circuit.sizes.iter().map(|sizes| sizes.parameter.clone());
    let all = circuit
        .symbols()
        .into_iter()
        .chain(size)
        .filter(|symbol| !circuit.objective.averages(symbol));
    all.sorted_by_key(Symbol::alphabetical).collect()
}

/// The lines of the comment at the head of a file.
pub(super) fn about(report: &DerivationReport<'_>) -> Vec<String> {
    // In a comment only a line break could do harm; Python also reads "coding:" on the first two lines.
    let title = on_one_line(&report.circuit.title);
    let circuit = report.circuit;
    let outputs = &report.derivation.outputs;
    let is_scc = outputs
        .iter()
        .flat_map(|output| &output.unknown)
        .all(|unknown| circuit.unknowns().contains(unknown));
    let solution = match (circuit.objective.is_squared_bias(), is_scc) {
        (true, true) => "the SCC that cancels the error, or NaN where no real SCC does",
        (true, false) => "the value that cancels the error, or NaN where none in its range does",
        _ if outputs.iter().all(|output| !output.minimum.is_empty()) => {
            "the value that leaves the least mean MSE"
        }
        _ => "the value at which the MSE has a minimum, or NaN where it has none inside the range",
    };
    let lowest = circuit.encoding.lowest();
    let mut about = vec![
        format!(
            "Closed forms derived by reco, for symbolic inputs strictly between {lowest} and 1 and flip rates below 1/2."
        ),
        format!("`solution` is {solution}."),
        format!("Circuit: {title}"),
    ];
    about.extend(report.assumed.iter().map(|fact| format!("Assumed: {fact}")));
    about.extend(long_run::meaning(circuit));
    about.extend(
        objective::targets(circuit)
            .map(|target| format!("Setting: {}", target.plain().replace(char::is_control, " "))),
    );
    about.extend(
        objective::phrases(&circuit.objective, circuit.encoding)
            .map(|phrase| format!("Setting: {}", phrase.plain())),
    );
    if let Some(proved) = &circuit.sizes {
        about.push(format!("Proved for {}.", sizes::phrase(proved).plain()));
    }
    about
}

/// `module` names MATLAB's main function, which must match the file.
pub(crate) fn write(
    report: &DerivationReport<'_>,
    language: Language,
    module: &str,
) -> Result<String> {
    let reserved = [KEYWORDS, MATLAB_WORDS, CALLED_NAMES].join(" ");
    let mut taken: BTreeSet<String> = reserved.split(' ').map(str::to_owned).collect();
    let mut names: BTreeMap<Symbol, String> = symbols(report.circuit)
        .into_iter()
        .map(|symbol| (symbol.clone(), identifier(symbol.name(), &mut taken)))
        .collect();
    let functions = functions::choose(report, &mut taken)?;
    for (part, _) in functions.iter().flat_map(|function| &function.parts) {
        names
            .entry(part.clone())
            .or_insert_with(|| identifier(part.name(), &mut taken));
    }
    let code = Code {
        language,
        names,
        is_general: report.circuit.sizes.is_some(),
    };
    Ok(code.file(&identifier(module, &mut taken), &about(report), &functions))
}
