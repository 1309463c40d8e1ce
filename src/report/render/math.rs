//! Displayed mathematics in LaTeX, which Markdown uses too.

use super::{listed_entries, shown_condition};
use crate::{
    formula::{Condition, Expr, print::Notation},
    latex::{self, Latex, Link, width},
    report::{
        document::{Block, Cases, Equation, Inline, Label},
        summary::Room,
    },
};
use itertools::Itertools;

/// `cases` cannot cross a page, so more lines than this are set as plain equations.
const CASES_LINES: usize = 30;

#[derive(Clone, Copy)]
pub(in crate::report) struct Typesetter {
    pub notation: Latex,
    pub room: Room,
}

/// The rows of an alignment, and remarks on what they leave out.
#[derive(Default)]
pub(super) struct Display {
    pub rows: Vec<String>,
    pub notes: Vec<String>,
}

fn label(label: &Label) -> String {
    match label {
        Label::Word(word) if word.is_empty() => String::new(),
        Label::Word(word) => format!("\\text{{{}}}", latex::escape(word)),
        Label::Math(formula) => formula.to_latex(),
        Label::Derivative(symbol) => format!("\\frac{{d\\,\\mathrm{{MSE}}}}{{d\\,{}}}", Latex::UNBROKEN.symbol(symbol)),
    }
}

impl Typesetter {
    /// Mathematics within a line; text is not its business.
    pub(super) fn inline(self, inline: &Inline) -> String {
        match inline {
            Inline::Math(formula) => self.room.show(formula).formula.to_latex(),
            Inline::Condition(condition) => self.condition(condition),
            Inline::Range(condition, bound) => format!("{} < {}", self.condition(condition), bound.to_latex()),
            Inline::Text(_) | Inline::Code(_) | Inline::Verdict(..) => String::new(),
        }
    }

    /// A formula as one box, of several lines if need be.
    pub fn boxed(self, formula: &Expr) -> String {
        self.notation.boxed(&self.notation.write(&self.room.show(formula).formula))
    }

    fn condition(self, condition: &Condition) -> String {
        Latex::UNBROKEN.condition(&shown_condition(self.room, condition))
    }

    /// Conditions with commas between them, in lines that fit.
    pub fn condition_lines(self, conditions: &[Condition], notation: Latex) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for (index, condition) in conditions.iter().enumerate() {
            let text = format!("{}{}", self.condition(condition), if index + 1 < conditions.len() { "," } else { "" });
            match lines.last_mut() {
                Some(line) if width(line) + width(&text) + 1.0 <= notation.room => line.extend(["\\ ", &text]),
                _ => lines.extend(notation.less(3.0).lines(&text)),
            }
        }
        lines
    }

    fn equation(self, equation: &Equation, notation: Latex, display: &mut Display) {
        let (name, shown) = (label(&equation.label), self.room.show(&equation.formula));
        let mut lines = notation.lines(&notation.write(&shown.formula)).join(" \\\\\n&\\quad ");
        if let Some((digits, exact)) = shown.decimal {
            let digits = digits.split_once("*10^").map_or(digits.clone(), |(size, power)| {
                format!("{size} \\cdot 10^{{{}}}", power.trim_matches(['(', ')']))
            });
            lines.extend([if exact { " = " } else { " \\approx " }, &digits]);
        }
        let sign = match equation.shown_link(shown.abridged) {
            Link::Exact(relation) => latex::sign(relation),
            Link::Approximate => "\\approx",
        };
        display.rows.push(format!("{name} &{sign} {lines}"));
        display.notes.extend(shown.note);
    }

    fn equations(self, equations: &[Equation]) -> Display {
        let widest = equations.iter().map(|equation| width(&label(&equation.label))).fold(0.0, f64::max);
        let mut display = Display::default();
        for equation in equations {
            self.equation(equation, self.notation.less(widest + 3.0), &mut display);
        }
        display
    }

    /// A `cases` environment. A condition goes under its formula unless all of them fit beside theirs.
    pub fn cases(self, rows: &[(Expr, Vec<Condition>)], notation: Latex) -> String {
        let notation = notation.less(6.0);
        let formula = |formula: &Expr| {
            let lines = notation.lines(&notation.write(&self.room.show(formula).formula));
            lines
                .into_iter()
                .map(|line| if line.contains("\\frac") { format!("\\displaystyle {line}") } else { line })
                .collect_vec()
        };
        let rows = rows
            .iter()
            .map(|(value, when)| (formula(value), self.condition_lines(when, notation.less(7.0))))
            .collect_vec();
        let widest = |lines: &Vec<String>| {
            if lines.len() > 1 { f64::INFINITY } else { lines.iter().map(|line| width(line)).sum() }
        };
        let (left, right) =
            rows.iter().fold((0f64, 0f64), |(left, right), row| (left.max(widest(&row.0)), right.max(widest(&row.1))));
        let beside = left + right + 5.0 <= notation.room;
        let row = |(formula, when): &(Vec<String>, Vec<String>)| match (
            formula.join(" \\\\ \\quad "),
            when.join(" \\\\ \\qquad\\quad "),
        ) {
            (formula, when) if when.is_empty() => formula,
            (formula, when) if beside => format!("{formula} & \\text{{if }} {when}"),
            (formula, when) => format!("{formula} \\\\ \\qquad \\text{{if }} {when}"),
        };
        format!("\\begin{{cases}}\n{}\n\\end{{cases}}", rows.iter().map(row).join(" \\\\[1.5ex]\n"))
    }

    fn piecewise(self, cases: &Cases) -> Display {
        let name = label(&cases.label);
        let notation = self.notation.less(width(&name) + 3.0);
        let mut display = Display::default();
        let lines = |rows: &[(Expr, Vec<Condition>)]| {
            let cases = self.cases(rows, notation);
            cases.matches("\\\\").count() + cases.matches("\\displaystyle").count() + rows.len() / 2
        };
        let per_group = (1..=12).rev().find(|size| cases.rows.chunks(*size).all(|group| lines(group) <= CASES_LINES));
        for group in cases.rows.chunks(per_group.unwrap_or(1)) {
            if per_group.is_some() {
                display.rows.push(format!("{name} &= {}", self.cases(group, notation)));
                display.notes.extend(group.iter().filter_map(|(formula, _)| self.room.show(formula).note));
            } else {
                self.equation(&Equation::new(cases.label.clone(), &group[0].0), notation, &mut display);
                let when = self.condition_lines(&group[0].1, notation.less(7.0));
                display.rows.extend(
                    (!when.is_empty())
                        .then(|| format!("&\\qquad \\text{{if }} {}", when.join(" \\\\\n&\\qquad\\quad "))),
                );
            }
        }
        display
    }

    /// Nothing for a block that is not mathematics.
    pub(super) fn display(self, block: &Block) -> Option<Display> {
        Some(match block {
            Block::Equations(equations) => self.equations(equations),
            Block::Cases(cases) | Block::Recap(cases) => self.piecewise(cases),
            Block::Matrix { rows, columns } => {
                let matrix =
                    Expr::matrix(columns.len(), rows.iter().flat_map(|(_, entries)| entries.iter().cloned()).collect());
                let widest = |column: usize| {
                    rows.iter().map(|(_, entries)| width(&entries[column].to_latex())).fold(0.0, f64::max) + 2.5
                };
                if rows.len() > 32
                    || columns.len() > 10
                    || (0..columns.len()).map(widest).sum::<f64>() + 8.0 > self.notation.room
                {
                    return Some(self.equations(&listed_entries(rows, columns)));
                }
                Display { rows: vec![format!("M &= {}", matrix.to_latex())], notes: Vec::new() }
            }
            _ => return None,
        })
    }
}
