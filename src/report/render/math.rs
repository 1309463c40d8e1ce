//! Displayed mathematics in LaTeX, which Markdown uses too.

use super::{listed_entries, shown_condition};
use crate::{
    formula::{Condition, Expr, Piece, print::Notation},
    latex::{self, Latex, Link, width},
    report::{
        document::{Cases, DisplayedEquation, DocumentPart, Inline, Label},
        summary::PrintLimit,
    },
};
use itertools::Itertools;

/// `cases` cannot cross a page, so more lines than this are set as plain equations.
const CASES_LINES: usize = 30;

/// The room that the brace of `cases` takes.
const BRACE: f64 = 4.0;

/// The room that the word "if" and its indent take.
const IF: f64 = 7.0;

#[derive(Clone, Copy)]
pub(crate) struct Typesetter {
    pub notation: Latex,
    pub room: PrintLimit,
}

/// The rows of an alignment, and remarks on what they leave out.
#[derive(Default)]
pub(super) struct Alignment {
    /// Each is one equation, of one line or more, with the name that a label for it is made from.
    pub rows: Vec<(String, Vec<String>)>,
    pub notes: Vec<String>,
}

fn label(label: &Label) -> String {
    match label {
        Label::Word(word) if word.is_empty() => String::new(),
        Label::Word(word) => format!("\\text{{{}}}", latex::escape(word)),
        Label::Math(formula) => formula.to_latex(),
        Label::Derivative(symbol) => {
            format!("\\frac{{d\\,\\mathrm{{MSE}}}}{{d\\,{}}}", symbol.to_latex())
        }
    }
}

impl Alignment {
    /// Adds an equation. One without a label carries on the one above.
    fn add(&mut self, label: &Label, lines: Vec<String>) {
        let name = match label {
            Label::Word(word) => word.clone(),
            Label::Math(formula) => formula.to_string(),
            Label::Derivative(_) => "dMSE".into(),
        };
        match self.rows.last_mut() {
            Some((_, above)) if name.is_empty() => above.extend(lines),
            _ => self.rows.push((name, lines)),
        }
    }
}

/// The lines of `name sign formula`, aligned at the sign.
fn aligned(name: &str, sign: &str, lines: Vec<String>, tail: &str) -> Vec<String> {
    let last = lines.len().saturating_sub(1);
    let line = |(index, line): (usize, String)| {
        let start = if index == 0 {
            format!("{name} &{sign}")
        } else {
            "&\\quad".to_owned()
        };
        format!("{start} {line}{}", if index == last { tail } else { "" })
    };
    lines.into_iter().enumerate().map(line).collect()
}

impl Typesetter {
    /// Mathematics within a line. Text gives an empty string, since each format escapes that itself.
    pub(super) fn inline(self, inline: &Inline) -> String {
        match inline {
            Inline::Math(formula) => self.room.show(formula).formula.to_latex(),
            Inline::Condition(condition) => self.condition(condition),
            Inline::Range(condition, bound) => {
                format!("{} < {}", self.condition(condition), bound.to_latex())
            }
            Inline::Text(_) | Inline::Code(_) | Inline::Verdict(..) => String::new(),
        }
    }

    /// A formula as one box, of several lines if need be.
    pub fn boxed(self, formula: &Expr) -> String {
        self.notation
            .boxed(&self.notation.write(&self.room.show(formula).formula))
    }

    fn condition(self, condition: &Condition) -> String {
        Latex::UNBROKEN.condition(&shown_condition(self.room, condition))
    }

    /// Conditions with commas between them, in lines that fit.
    pub fn condition_lines(self, conditions: &[Condition], notation: Latex) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for (index, condition) in conditions.iter().enumerate() {
            let is_last = index + 1 == conditions.len();
            let text = self.condition(condition) + if is_last { "" } else { "," };
            match lines.last_mut() {
                Some(line) if width(line) + width(&text) + 1.0 <= notation.room => {
                    line.extend(["\\ ", &text])
                }
                _ => lines.extend(notation.less(3.0).lines(&text)),
            }
        }
        lines
    }

    fn equation(self, equation: &DisplayedEquation, notation: Latex, display: &mut Alignment) {
        let shown = self.room.show(&equation.formula);
        let decimal = shown.decimal.map_or_else(String::new, |(digits, exact)| {
            let digits = digits
                .split_once("*10^")
                .map_or(digits.clone(), |(size, power)| {
                    format!("{size} \\cdot 10^{{{}}}", power.trim_matches(['(', ')']))
                });
            format!(" {} {digits}", if exact { "=" } else { "\\approx" })
        });
        let sign = match equation.shown_link(shown.abridged) {
            Link::Exact(relation) => latex::sign(relation),
            Link::Approximate => "\\approx",
            Link::Other(sign) => sign.latex(),
        };
        // A formula without a name needs no sign, unless it carries on the one above.
        let opens = display.rows.is_empty() && label(&equation.label).is_empty();
        let sign = if opens && sign == "=" { "" } else { sign };
        let lines = notation.lines(&notation.write(&shown.formula));
        display.add(
            &equation.label,
            aligned(
                &label(&equation.label),
                sign,
                lines,
                &(decimal + equation.tail),
            ),
        );
        display.notes.extend(shown.note);
    }

    /// The lines of one formula in a `cases` environment, where a fraction would otherwise be set small.
    fn case_lines(self, formula: &Expr, notation: Latex) -> Vec<String> {
        let lines = notation.lines(&notation.write(&self.room.show(formula).formula));
        let in_display_style = lines.into_iter().map(|line| match line.contains("\\frac") {
            true => format!("\\displaystyle {line}"),
            false => line,
        });
        in_display_style.collect()
    }

    /// A `cases` environment. A condition goes under its formula unless all of them fit beside theirs.
    pub fn cases(self, rows: &[Piece], notation: Latex, tail: &str) -> String {
        let notation = notation.less(BRACE);
        let rows = rows.iter().map(|piece| {
            let formula = self.case_lines(&piece.formula, notation);
            (
                formula,
                self.condition_lines(&piece.when, notation.less(IF)),
            )
        });
        let rows = rows.collect_vec();
        let beside = width_side_by_side(&rows) <= notation.room;
        let skip = if beside && !rows.iter().any(|(lines, _)| lines[0].contains("\\frac")) {
            ""
        } else {
            "[1.4ex]"
        };
        let written = rows
            .iter()
            .map(|row| case_row(row, beside, rows.len() == 1));
        format!(
            "\\begin{{cases}}\n{}{tail}\n\\end{{cases}}",
            { written }.join(&format!(" \\\\{skip}\n"))
        )
    }

    /// Cases in the largest groups that fit on a page, each under one brace, or else as plain equations.
    fn piecewise(self, cases: &Cases, notation: Latex, display: &mut Alignment) {
        let lines = |rows: &[Piece]| {
            let cases = self.cases(rows, notation, "");
            cases.matches("\\\\").count() + cases.matches("\\displaystyle").count() + rows.len() / 2
        };
        let per_group = (1..=12).rev().find(|size| {
            cases
                .rows
                .chunks(*size)
                .all(|group| lines(group) <= CASES_LINES)
        });
        // The brace takes room, which is not worth a break inside a fraction.
        let breaks =
            |formula: &Expr, notation: Latex| notation.write(formula).matches("\\\\").count();
        let is_cramped = |Piece { formula, .. }: &Piece| {
            breaks(formula, notation.less(BRACE)) > breaks(formula, notation)
        };
        let per_group = per_group.filter(|_| !cases.rows.iter().any(is_cramped));
        let groups = cases.rows.chunks(per_group.unwrap_or(1)).collect_vec();
        for (index, group) in groups.iter().enumerate() {
            let tail = if index + 1 == groups.len() {
                cases.tail
            } else {
                ""
            };
            if per_group.is_some() && (group.len() > 1 || !group[0].when.is_empty()) {
                let name = label(&cases.label);
                let sign = if name.is_empty() { "" } else { "=" };
                let braced = vec![self.cases(group, notation, tail)];
                display.add(&cases.label, aligned(&name, sign, braced, ""));
                let notes = group
                    .iter()
                    .filter_map(|piece| self.room.show(&piece.formula).note);
                display.notes.extend(notes);
            } else {
                let equation = DisplayedEquation::new(cases.label.clone(), &group[0].formula);
                self.equation(&equation, notation, display);
                display.add(&"".into(), self.lines_below(&group[0].when, notation, tail));
            }
        }
    }

    /// The conditions of a case that has no brace, as lines under its formula.
    fn lines_below(self, when: &[Condition], notation: Latex, tail: &str) -> Vec<String> {
        let word = |index| if index == 0 { "\\text{if }" } else { "\\quad" };
        let lines = self
            .condition_lines(when, notation.less(IF))
            .into_iter()
            .enumerate();
        let mut lines = lines
            .map(|(index, line)| format!("&\\qquad {} {line}", word(index)))
            .collect_vec();
        match lines.last_mut() {
            Some(last) => last.push_str(tail),
            None => lines.push(format!("&\\qquad \\text{{otherwise}}{tail}")),
        }
        lines
    }

    /// A matrix as one equation, or as one for each entry if it would not fit.
    fn matrix(self, rows: &[(String, Vec<Expr>)], columns: &[String]) -> DocumentPart {
        let widest = |column: usize| {
            rows.iter()
                .map(|(_, entries)| width(&entries[column].to_latex()))
                .fold(0.0, f64::max)
                + 2.5
        };
        let too_wide = columns.len() > 10
            || (0..columns.len()).map(widest).sum::<f64>() + 8.0 > self.notation.room;
        if rows.len() > 32 || too_wide {
            return DocumentPart::Equations(listed_entries(rows, columns));
        }
        let matrix = Expr::matrix(
            columns.len(),
            rows.iter()
                .flat_map(|(_, entries)| entries.iter().cloned())
                .collect(),
        );
        DocumentPart::Equations(vec![DisplayedEquation::new(
            Label::Math(Expr::symbol("M")),
            &matrix,
        )])
    }

    /// Displays that follow each other, as one. Nothing for a block that is not mathematics.
    pub(super) fn display(self, run: &[DocumentPart]) -> Option<Alignment> {
        if let [DocumentPart::Matrix { rows, columns }] = run {
            return self.display(&[self.matrix(rows, columns)]);
        }
        let widest = run
            .iter()
            .flat_map(DocumentPart::labels)
            .map(|name| width(&label(name)))
            .fold(0.0, f64::max);
        let notation = self.notation.less(widest + 3.0);
        let mut display = Alignment::default();
        for block in run {
            match block {
                DocumentPart::Equations(equations) => equations
                    .iter()
                    .for_each(|equation| self.equation(equation, notation, &mut display)),
                DocumentPart::Cases(cases) => self.piecewise(cases, notation, &mut display),
                _ => return None,
            }
        }
        Some(display)
    }
}

/// The lines of a case's formula, and those of its condition.
type CaseLines = (Vec<String>, Vec<String>);

/// The width of cases with each condition beside its formula. It is infinite if either takes several lines.
fn width_side_by_side(rows: &[CaseLines]) -> f64 {
    const OTHERWISE: f64 = 6.5;
    const GAP: f64 = 5.0;
    let (mut left, mut right) = (0f64, 0f64);
    for (formula, when) in rows {
        if formula.len() > 1 || when.len() > 1 {
            return f64::INFINITY;
        }
        left = left.max(formula.first().map_or(0.0, |line| width(line)));
        right = right.max(when.first().map_or(OTHERWISE, |line| width(line)));
    }
    left + right + GAP
}

/// One case, with its condition `beside` its formula or under it.
fn case_row((formula, when): &CaseLines, beside: bool, is_only_case: bool) -> String {
    let formula = formula.join(" \\\\ \\quad ");
    let when = match when.join(" \\\\ \\qquad\\quad ") {
        when if !when.is_empty() => format!("\\text{{if }} {when}"),
        _ if is_only_case => return formula,
        _ => "\\text{otherwise}".into(),
    };
    match beside {
        true => format!("{formula} & {when}"),
        false => format!("{formula} \\\\ \\qquad {when}"),
    }
}
