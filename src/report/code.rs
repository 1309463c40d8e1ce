//! A derivation as Python or MATLAB functions.
//!
//! Each output gets `target`, `output`, `mse` and `dmse`, which take every symbol, and `solution`,
//! which takes all but the unknown and gives NaN where no real SCC cancels the error.

use super::{
    derivation::{DerivationReport, Rows, collapsed, quantities, real_solutions},
    json::{KEYWORDS, in_runs},
};
use crate::formula::{
    Rational, Relation, Symbol, number,
    print::{self, Notation},
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

const MATLAB_WORDS: &str = "break case catch classdef continue else elseif end for function global if otherwise parfor persistent return spmd switch try while NaN";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Language {
    Python,
    Matlab,
}

/// A language, and each symbol's name in it.
struct Code {
    language: Language,
    names: BTreeMap<Symbol, String>,
}

struct Function {
    name: String,
    parameters: Vec<Symbol>,
    rows: Rows,
    /// Whether the rows cover every case.
    total: bool,
}

/// A name that is an identifier in both languages and is not yet `taken`.
fn identifier(name: &str, taken: &mut BTreeSet<String>) -> String {
    let mut name: String = name.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        name.insert(0, 'w');
    }
    while !taken.insert(name.clone()) {
        name.push('_');
    }
    name
}

impl Notation for Code {
    fn symbol(&self, symbol: &Symbol) -> String {
        self.names.get(symbol).cloned().unwrap_or_default()
    }
    fn number(&self, value: &Rational) -> String {
        let long = value.numer().bits().max(value.denom().bits()) > 53;
        if long && self.language == Language::Matlab {
            format!("{:e}", number::float(value))
        } else {
            value.to_string()
        }
    }
    fn sum(&self, terms: Vec<String>) -> String {
        in_runs(terms)
    }
    fn power(&self, base: String, exponent: i32) -> String {
        format!("{base}{}{exponent}", if self.language == Language::Python { "**" } else { "^" })
    }
    fn compare(&self, left: String, relation: Relation, right: String) -> String {
        let sign = match relation {
            Relation::Equal => "==",
            Relation::Unequal if self.language == Language::Matlab => "~=",
            other => print::sign(other),
        };
        format!("{left} {sign} {right}")
    }
}

impl Code {
    fn function(&self, function: &Function) -> String {
        let python = self.language == Language::Python;
        let parameters = function
            .parameters
            .iter()
            .map(|symbol| self.symbol(symbol) + if python { ": float" } else { "" })
            .join(", ");
        let mut lines = vec![match python {
            true => format!("\n\ndef {}({parameters}) -> float:", function.name),
            false => format!("\nfunction value = {}({parameters})", function.name),
        }];
        let result = |indent: &str, value: &str| {
            if python { format!("{indent}return {value}") } else { format!("{indent}value = {value}; return") }
        };
        let mut open = true;
        for (index, (formula, when)) in function.rows.iter().enumerate() {
            if when.is_empty() || function.total && index + 1 == function.rows.len() {
                lines.push(result("    ", &self.write(formula)));
                open = false;
                break;
            }
            let test =
                when.iter().map(|condition| self.condition(condition)).join(if python { " and " } else { " && " });
            lines.extend([
                format!("    if {test}{}", if python { ":" } else { "" }),
                result("        ", &self.write(formula)),
            ]);
            lines.extend((!python).then(|| "    end".to_owned()));
        }
        lines.extend(open.then(|| result("    ", if python { "float(\"nan\")" } else { "NaN" })));
        lines.extend((!python).then(|| "end".to_owned()));
        lines.join("\n") + "\n"
    }
}

fn functions(report: &DerivationReport<'_>, taken: &mut BTreeSet<String>) -> Vec<Function> {
    let (outputs, symbols) = (&report.derivation.outputs, report.circuit.symbols().into_iter().collect_vec());
    let mut all = Vec::new();
    for output in outputs {
        let mut name = |quantity: &str| {
            identifier(
                &if outputs.len() > 1 { format!("{quantity}_{}", output.name) } else { quantity.to_owned() },
                taken,
            )
        };
        for (quantity, rows) in quantities(output) {
            all.push(Function {
                name: name(quantity),
                parameters: symbols.clone(),
                rows: collapsed(&rows),
                total: true,
            });
        }
        if let Some(unknown) = &output.unknown {
            let parameters = symbols.iter().filter(|symbol| *symbol != unknown).cloned().collect();
            all.push(Function { name: name("solution"), parameters, rows: real_solutions(output), total: false });
        }
    }
    all
}

/// `module` names MATLAB's main function, which must match the file.
pub(crate) fn write(report: &DerivationReport<'_>, language: Language, module: &str) -> String {
    let mut taken: BTreeSet<String> =
        KEYWORDS.split(' ').chain(MATLAB_WORDS.split(' ')).chain(["float", "value"]).map(str::to_owned).collect();
    let names = report
        .circuit
        .symbols()
        .into_iter()
        .map(|symbol| (symbol.clone(), identifier(symbol.name(), &mut taken)))
        .collect();
    let (code, functions) = (Code { language, names }, functions(report, &mut taken));
    // In a comment only a line break could do harm; Python also reads "coding:" on the first two lines.
    let title: String =
        report.circuit.title.chars().map(|c| if c.is_control() || c.is_whitespace() { ' ' } else { c }).collect();
    let about = [
        "Closed forms derived by reco, for symbolic inputs strictly between 0 and 1 and flip rates below 1/2.",
        "`solution` is the SCC that cancels the error, or NaN where no real SCC does.",
        &format!("Circuit: {title}"),
    ];
    let head = match language {
        Language::Python => about.iter().map(|line| format!("# {line}\n")).join(""),
        Language::Matlab => {
            let handles =
                functions.iter().map(|function| format!("    formulas.{0} = @{0};\n", function.name)).join("");
            format!(
                "function formulas = {}()\n{}{handles}end\n",
                identifier(module, &mut taken),
                about.iter().map(|line| format!("% {line}\n")).join("")
            )
        }
    };
    functions.iter().fold(head, |text, function| format!("{text}{}", code.function(function)))
}
