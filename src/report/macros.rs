//! Formulas as named LaTeX macros, to `\input` into a manuscript.

use super::{
    audit::Audit,
    derivation::{DerivationReport, collapsed, quantities, real_solutions},
    render::{latex::ARTICLE, math::Typesetter},
    summary::Room,
};
use crate::{
    derive::OutputDerivation,
    formula::{Condition, Expr},
    latex,
};
use itertools::Itertools;
use std::collections::BTreeSet;

const DIGITS: [&str; 10] = ["Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine"];

/// A name as letters alone, which is all that a macro's name may hold: `eq22` is `EqTwoTwo`.
fn letters(name: &str) -> String {
    let word = |word: &str| -> String {
        let letter = |(index, c): (usize, char)| match c.to_digit(10) {
            Some(digit) => DIGITS[digit as usize].to_owned(),
            None if index == 0 => c.to_ascii_uppercase().to_string(),
            None => c.to_string(),
        };
        word.chars().enumerate().map(letter).collect()
    };
    name.split(|c: char| !c.is_ascii_alphanumeric()).map(word).collect()
}

struct Macros<'a> {
    prefix: &'a str,
    typesetter: Typesetter,
    names: BTreeSet<String>,
    text: String,
}

impl<'a> Macros<'a> {
    fn new(title: &str, prefix: &'a str) -> Self {
        // Room is left for a left-hand side and an equation number.
        let typesetter = Typesetter { notation: ARTICLE.less(10.0), room: Room::PAGE.widened(true) };
        let text = format!("% {}\n% Macros for math mode; they need amsmath.\n", latex::escape(title));
        Self { prefix, typesetter, names: BTreeSet::new(), text }
    }

    fn comment(&mut self, text: &str) {
        self.text.push_str(&format!("\n% {}\n", latex::escape(text)));
    }

    fn define(&mut self, name: &str, body: &str) {
        let mut name = format!("{}{name}", self.prefix);
        while !self.names.insert(name.clone()) {
            name.push('X');
        }
        self.text.push_str(&format!("\\newcommand{{\\{name}}}{{{body}}}\n"));
    }

    fn piecewise(&mut self, name: &str, rows: &[(Expr, Vec<Condition>)]) {
        let body = match rows {
            [] => return,
            [(formula, when)] if when.is_empty() => self.typesetter.boxed(formula),
            _ => self.typesetter.cases(rows, self.typesetter.notation),
        };
        self.define(name, &body);
    }

    fn formula(&mut self, name: &str, formula: &Expr) {
        self.piecewise(name, &[(formula.clone(), Vec::new())]);
    }

    fn conditions(&mut self, name: &str, conditions: &[Condition]) {
        let body = match &self.typesetter.condition_lines(conditions, self.typesetter.notation)[..] {
            [] => "\\text{always}".to_owned(),
            [only] => only.clone(),
            lines => format!("\\begin{{gathered}} {} \\end{{gathered}}", lines.join(" \\\\ ")),
        };
        self.define(name, &body);
    }

    fn output(&mut self, stem: &str, output: &OutputDerivation) {
        let quantities = quantities(output);
        self.comment(&format!("Output {}, on every branch", output.name));
        for (name, rows) in &quantities {
            self.piecewise(&format!("{stem}{}", letters(name)), &collapsed(rows));
        }
        self.piecewise(&format!("{stem}Solution"), &real_solutions(output));
        for (symbol, value) in output.best.iter().flat_map(|best| &best.scc) {
            let name = if output.unknown.as_ref() == Some(symbol) { String::new() } else { letters(symbol.name()) };
            self.formula(
                &format!("{stem}Best{name}"),
                &if value.exact { value.value.clone().into() } else { super::summary::rounded(&value.value, 12) },
            );
        }
        for (branch, number) in output.branches.iter().zip(1usize..) {
            self.comment(&format!("Output {}, branch {number}", output.name));
            let name = |part: &str| format!("{stem}{part}{}", letters(&format!("{number}")));
            self.conditions(&name("When"), &branch.when);
            quantities.iter().for_each(|(part, rows)| self.formula(&name(&letters(part)), &rows[number - 1].0));
            if let Some(solution) = &branch.solution {
                self.formula(&name("Solution"), solution);
                self.conditions(&name("Valid"), &branch.valid_when);
            }
        }
    }
}

pub(crate) fn of_derivation(report: &DerivationReport<'_>, prefix: &str) -> String {
    let (mut macros, outputs) = (Macros::new(&report.circuit.title, prefix), &report.derivation.outputs);
    for output in outputs {
        macros.output(&if outputs.len() > 1 { letters(&output.name) } else { String::new() }, output);
    }
    macros.text
}

/// The derived formula of each claim.
pub(crate) fn of_audit(audit: &Audit, prefix: &str) -> String {
    let mut macros = Macros::new(&audit.title, prefix);
    for judgement in audit.shown().filter(|judgement| !judgement.derived.is_empty()) {
        macros.comment(&format!("{}: {}", judgement.id, judgement.verdict.name()));
        macros.piecewise(
            &letters(&judgement.id),
            &judgement.derived.iter().map(|piece| (piece.formula.clone(), piece.when.clone())).collect_vec(),
        );
    }
    macros.text
}
