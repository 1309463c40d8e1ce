//! Formulas as named LaTeX macros, to `\input` into a manuscript.

use crate::{
    derive::{ClosedForm, Definition, OutputDerivation},
    formula::{Condition, Expr, Piece},
    latex,
    report::{
        AuthorNotation, Width,
        audit::Audit,
        derivation::{DerivationReport, closed, quantities},
        render::{
            latex::{packages, room},
            math::Typesetter,
        },
        sizes,
        summary::{PrintLimit, rounded},
    },
};
use itertools::Itertools;
use std::collections::BTreeSet;

const DIGITS: [&str; 10] = [
    "Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine",
];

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
    name.split(|c: char| !c.is_ascii_alphanumeric())
        .map(word)
        .collect()
}

/// How macros are named and set.
pub(crate) struct MacroStyle<'a> {
    pub prefix: &'a str,
    pub notation: &'a AuthorNotation,
    pub width: Width,
}

struct MacroFile<'a> {
    style: &'a MacroStyle<'a>,
    typesetter: Typesetter,
    names: BTreeSet<String>,
    text: String,
}

impl<'a> MacroFile<'a> {
    fn new(style: &'a MacroStyle<'a>) -> Self {
        // Room is left for a left-hand side and an equation number.
        let typesetter = Typesetter {
            notation: room(style.width).less(12.0),
            room: PrintLimit::PAGE.widened(true),
        };
        Self {
            style,
            typesetter,
            names: BTreeSet::new(),
            text: String::new(),
        }
    }

    fn finish(self, title: &str) -> String {
        format!(
            "% {}\n% Macros for math mode.\n{}{}",
            latex::escape(title),
            packages(&self.text),
            self.text
        )
    }

    /// One formula or several cases, as a box that leaves `taken` room free.
    fn boxed(&self, rows: &[Piece], taken: f64) -> String {
        let typesetter = Typesetter {
            notation: self.typesetter.notation.less(taken),
            ..self.typesetter
        };
        match &rows
            .iter()
            .map(|piece| piece.map(&|formula| self.style.notation.apply(formula)))
            .collect_vec()[..]
        {
            [Piece { formula, when }] if when.is_empty() => typesetter.boxed(formula),
            rows => typesetter.cases(rows, typesetter.notation, ""),
        }
    }

    fn comment(&mut self, text: &str) {
        self.text
            .push_str(&format!("\n% {}\n", latex::escape(text)));
    }

    fn define(&mut self, name: &str, body: &str) {
        let name = format!("{}{name}", self.style.prefix);
        let name = super::unique(name, 'X', &mut self.names);
        self.text
            .push_str(&format!("\\newcommand{{\\{name}}}{{{body}}}\n"));
    }

    fn piecewise(&mut self, name: &str, rows: &[Piece]) {
        if !rows.is_empty() {
            self.define(name, &self.boxed(rows, 0.0));
        }
    }

    fn formula(&mut self, name: &str, formula: &Expr) {
        self.piecewise(name, &[Piece::always(formula.clone())]);
    }

    fn conditions(&mut self, name: &str, conditions: &[Condition]) {
        let renamed = conditions
            .iter()
            .map(|condition| condition.map(&|side| self.style.notation.apply(side)))
            .collect_vec();
        let room = self.typesetter.notation;
        let body = match &self.typesetter.condition_lines(&renamed, room)[..] {
            [] => "\\text{always}".to_owned(),
            [only] => only.clone(),
            lines => format!(
                "\\begin{{gathered}} {} \\end{{gathered}}",
                lines.join(" \\\\ ")
            ),
        };
        self.define(name, &body);
    }

    fn closed_form(&mut self, stem: &str, form: &ClosedForm) {
        let name = |part: &str| format!("{stem}Closed{part}");
        self.piecewise(&name("Solution"), &form.solution);
        if !form.solution.is_empty() {
            self.conditions(&name("Valid"), &form.valid_when);
        }
        self.formula(&name("Target"), &form.target);
        self.formula(&name("Output"), &form.output);
        for (part, formula) in [
            ("Variance", &form.variance),
            ("Mse", &form.mse),
            ("HalvingLength", &form.halving_length),
        ] {
            formula
                .iter()
                .for_each(|formula| self.formula(&name(part), formula));
        }
        let mut shown = BTreeSet::new();
        let of_solution = closed::in_reading_order(form, form.solution_formulas(), &mut shown);
        let of_values = closed::in_reading_order(form, form.value_formulas(), &mut shown);
        self.definitions(&name("Where"), &of_solution);
        self.definitions(&name("OutputWhere"), &of_values);
    }

    /// Named parts as aligned equations. The macro is empty if there are none.
    fn definitions(&mut self, name: &str, definitions: &[&Definition]) {
        let rows = definitions.iter().map(|definition| {
            let left = self.style.notation.apply(&definition.name.clone().into());
            let right = self.boxed(&definition.pieces, 2.0);
            format!("{} &= {right}", left.to_latex())
        });
        let mut body = rows.collect_vec().join(" \\\\\n");
        if !body.is_empty() {
            body = format!("\\begin{{aligned}}\n{body}\n\\end{{aligned}}");
        }
        self.define(name, &body);
    }

    fn output(&mut self, stem: &str, output: &OutputDerivation) {
        if let Some(form) = &output.closed_form {
            self.comment(&format!("Output {}, in one closed form", output.name));
            self.closed_form(stem, form);
        }
        if output.branches.is_empty() {
            return;
        }
        let quantities = quantities(output);
        self.piecewise(&format!("{stem}Limit"), &output.limit);
        self.comment(&format!("Output {}, on every branch", output.name));
        for (name, rows) in &quantities {
            self.piecewise(&format!("{stem}{}", letters(name)), &Piece::collapsed(rows));
        }
        let solved = output.solved();
        let solutions = solved.solutions(|branch| &branch.validity.conditions);
        for (part, rows) in [
            ("Solution", &solutions),
            ("Minimum", &solved.minima(|minimum| &minimum.value)),
            ("MseBefore", &output.mse_before),
            ("MseAfter", &solved.minima(|minimum| &minimum.mse)),
        ] {
            self.piecewise(&format!("{stem}{part}"), rows);
        }
        for (symbol, value) in output.best.iter().flat_map(|best| &best.scc) {
            let name = if output.unknown.as_ref() == Some(symbol) {
                String::new()
            } else {
                letters(symbol.name())
            };
            let shown = match value.exact {
                true => value.value.clone().into(),
                false => rounded(&value.value, 12),
            };
            self.formula(&format!("{stem}Best{name}"), &shown);
        }
        if let Some(rate) = output
            .branches
            .iter()
            .find_map(|branch| branch.validity.positive.as_ref())
        {
            self.comment(&format!(
                "The conditions for a real correlation are for {rate} above 0."
            ));
        }
        for (branch, number) in output.branches.iter().zip(1usize..) {
            self.comment(&format!("Output {}, branch {number}", output.name));
            let name = |part: &str| format!("{stem}{part}{}", letters(&format!("{number}")));
            self.conditions(&name("When"), &branch.when);
            quantities.iter().for_each(|(part, rows)| {
                self.formula(&name(&letters(part)), &rows[number - 1].formula)
            });
            if let Some(solution) = &branch.solution {
                self.formula(&name("Solution"), solution);
                self.conditions(&name("Valid"), &branch.validity.conditions);
            }
        }
    }
}

pub(crate) fn of_derivation(report: &DerivationReport<'_>, style: &MacroStyle<'_>) -> String {
    let mut macros = MacroFile::new(style);
    if let Some(proved) = &report.circuit.sizes {
        macros.comment(
            "The sizes for which the formulas are proved, and any recurrences that they name",
        );
        macros.conditions("Sizes", &proved.conditions());
        let recurrences = sizes::recurrences(proved).concat();
        if !recurrences.is_empty() {
            macros.conditions("Recurrences", &recurrences);
        }
    }
    let outputs = &report.derivation.outputs;
    for output in outputs {
        let stem = (outputs.len() > 1).then(|| letters(&output.name));
        macros.output(&stem.unwrap_or_default(), output);
    }
    macros.finish(&report.circuit.title)
}

/// The derived formula of each claim.
pub(crate) fn of_audit(audit: &Audit, style: &MacroStyle<'_>) -> String {
    let mut macros = MacroFile::new(style);
    for judgement in audit
        .shown()
        .filter(|judgement| !judgement.derived.is_empty())
    {
        macros.comment(&format!("{}: {}", judgement.id, judgement.verdict.name()));
        macros.piecewise(&letters(&judgement.id), &judgement.derived);
    }
    macros.finish(&audit.title)
}
