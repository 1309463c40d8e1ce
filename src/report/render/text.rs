//! A document for the terminal.

use super::{listed_entries, shown_condition};
use crate::{
    formula::{
        Expr, Function, Piece, Symbol,
        print::{Infix, Notation},
        wrap,
    },
    report::{
        document::{Cases, DisplayedEquation, Document, DocumentPart, Inline, Label, Line},
        summary::PrintLimit,
    },
};
use anstyle::{AnsiColor, Style};
use itertools::Itertools;

const COLUMNS: usize = 100;
/// Stands for a space at which no line may end, until the page is finished.
const GLUE: &str = "\u{a0}";
const INDENT: &str = "  ";

struct TextWriter {
    out: String,
    limit: PrintLimit,
    styled: bool,
    /// The longest label of the displays that are being written.
    widest: usize,
}

/// Infix notation, with `|x|` for an absolute value.
struct Terminal;

impl Notation for Terminal {
    fn symbol(&self, symbol: &Symbol) -> String {
        Infix.symbol(symbol)
    }

    fn call(&self, function: Function, arguments: Vec<String>) -> String {
        match &arguments[..] {
            [inside] if function == Function::Abs && !inside.contains('|') => format!("|{inside}|"),
            _ => Infix.call(function, arguments),
        }
    }
}

pub(in crate::report) fn render(document: &Document, styled: bool) -> String {
    let mut writer = TextWriter {
        out: String::new(),
        limit: PrintLimit::SCREEN.widened(document.is_unabridged),
        styled,
        widest: 0,
    };
    let mut previous: Option<&DocumentPart> = None;
    for run in document.runs() {
        if previous.is_some_and(|previous| has_gap(previous, &run[0])) {
            writer.out.push('\n');
        }
        writer.widest = run
            .iter()
            .flat_map(DocumentPart::labels)
            .map(|name| length(&label(name)))
            .max()
            .unwrap_or(0);
        run.iter().for_each(|block| writer.block(block));
        previous = run.last();
    }
    writer.out.replace(GLUE, " ")
}

/// Whether an empty line stands between two blocks.
fn has_gap(previous: &DocumentPart, block: &DocumentPart) -> bool {
    use DocumentPart::{Cases, Equations, Gap, Heading, Matrix, Paragraph, Table};
    match (previous, block) {
        (Heading(..), Gap) | (_, Heading(4.., _)) => false,
        (_, Gap | Heading(..)) | (Heading(1, _), Equations(_) | Cases(_) | Table { .. }) => true,
        (Heading(..), _) | (Paragraph(_), Paragraph(_)) => false,
        (Table { .. } | Matrix { .. }, _) | (_, Paragraph(_) | Table { .. }) => true,
        _ => false,
    }
}

/// Users' text cannot move the cursor or start a new line.
fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect()
}

/// The columns that a text takes, not counting its colour codes.
fn length(text: &str) -> usize {
    anstream::adapter::strip_str(text)
        .map(|part| part.chars().count())
        .sum()
}

fn label(label: &Label) -> String {
    match label {
        Label::Word(word) => printable(word),
        Label::Math(formula) => Terminal.write(formula),
        Label::Derivative(symbol) => format!("dMSE/d{symbol}"),
    }
}

/// Keeps a short formula on one line of prose, and lets a long one break only between its terms.
fn unbreakable(text: String) -> String {
    let fits = |piece: &str| piece.len() < COLUMNS - 10;
    let pieces = if fits(&text) {
        vec![text.as_str()]
    } else {
        wrap::pieces(&text, &|piece| piece.len() as f64, (COLUMNS - 10) as f64)
    };
    pieces
        .into_iter()
        .map(|piece| piece.trim_end().replace(' ', GLUE) + &piece[piece.trim_end().len()..])
        .collect()
}

impl TextWriter {
    fn paint(&self, style: Style, text: &str) -> String {
        if self.styled {
            format!("{style}{text}{style:#}")
        } else {
            text.to_owned()
        }
    }

    fn line(&self, line: &Line) -> String {
        let inline = |inline: &Inline| match inline {
            Inline::Text(text) | Inline::Code(text) => printable(text),
            Inline::Math(formula) => unbreakable(Terminal.write(&self.limit.show(formula).formula)),
            Inline::Condition(condition) => {
                unbreakable(Terminal.condition(&shown_condition(self.limit, condition)))
            }
            Inline::Range(condition, bound) => unbreakable(format!("{condition} < {bound}")),
            Inline::Verdict(word, true) => self.paint(AnsiColor::Green.on_default(), word),
            Inline::Verdict(word, false) => self.paint(AnsiColor::Red.on_default(), word),
        };
        line.0.iter().map(inline).collect()
    }

    /// Fills lines with `pieces`. The first line starts with `lead`, and the others with as many spaces and `hang` more.
    fn fill<'a>(&mut self, lead: &str, hang: usize, pieces: impl Iterator<Item = &'a str>) {
        let mut line = lead.to_owned();
        let mut used = length(lead);
        let mut empty = true;
        for piece in pieces {
            let breaks = !empty && used + length(piece.trim_end()) > COLUMNS;
            let piece = if breaks { piece.trim_start() } else { piece };
            if breaks {
                self.out.extend([line.trim_end(), "\n"]);
                line = " ".repeat(length(lead) + hang);
                used = line.len();
            }
            line.push_str(piece);
            (used, empty) = (used + length(piece), false);
        }
        self.out.extend([line.trim_end(), "\n"]);
    }

    fn prose(&mut self, lead: &str, hang: usize, text: &str) {
        self.fill(lead, hang, text.split_inclusive(' '));
    }

    fn formula(&mut self, lead: &str, equation: &DisplayedEquation, tail: &str) {
        let shown = self.limit.show(&equation.formula);
        let decimal = shown
            .decimal
            .map(|(digits, exact)| format!(" {} {digits}", if exact { '=' } else { '≈' }));
        let text = format!(
            "{}{}",
            Terminal.write(&shown.formula),
            decimal.unwrap_or_default()
        );
        let lead = format!("{lead} {} ", equation.shown_link(shown.abridged).sign());
        let room = COLUMNS.saturating_sub(length(&lead) + 2);
        let tail = if tail.len() < room {
            vec![tail]
        } else {
            tail.split_inclusive(' ').collect()
        };
        self.fill(
            &lead,
            2,
            wrap::pieces(&text, &|piece| piece.len() as f64, room as f64)
                .into_iter()
                .chain(tail),
        );
        if let Some(note) = shown.note {
            self.prose(&" ".repeat(length(&lead)), 1, &format!("[{note}]"));
        }
    }

    fn equations(&mut self, equations: &[DisplayedEquation]) {
        let widest = equations
            .iter()
            .map(|equation| length(&label(&equation.label)))
            .fold(self.widest, usize::max);
        for equation in equations {
            self.formula(
                &format!("{INDENT}{:widest$}", label(&equation.label)),
                equation,
                "",
            );
        }
    }

    fn cases(&mut self, cases: &Cases) {
        let mut name = format!("{:1$}", label(&cases.label), self.widest);
        // The conditions line up if every row then fits.
        let sizes = cases
            .rows
            .iter()
            .map(|Piece { formula, .. }| Terminal.write(&self.limit.show(formula).formula).len())
            .collect_vec();
        let tails = cases
            .rows
            .iter()
            .map(|Piece { when, .. }| match when.is_empty() {
                true => "   otherwise".to_owned(),
                false => self.line(&Line::from("   if ").conditions(when)),
            });
        let tails = tails.collect_vec();
        let longest = sizes.iter().copied().max().unwrap_or(0);
        let lined_up = tails
            .iter()
            .all(|tail| length(&name) + 5 + longest + length(tail) <= COLUMNS);
        for ((Piece { formula, .. }, tail), size) in cases.rows.iter().zip(tails).zip(sizes) {
            let padding = " ".repeat(if lined_up && formula.value().is_none() {
                longest - size
            } else {
                0
            });
            self.formula(
                &format!("{INDENT}{name}"),
                &DisplayedEquation::new("", formula),
                &(padding + tail.as_str()),
            );
            name = " ".repeat(length(&name));
        }
    }

    fn grid(&mut self, rows: &[Vec<String>]) {
        let widths = widths(rows);
        for row in rows {
            let cells = row
                .iter()
                .zip(&widths)
                .map(|(cell, width)| format!("{cell}{}", " ".repeat(width - length(cell))))
                .join("  ");
            self.out.extend([INDENT, cells.trim_end(), "\n"]);
        }
    }

    fn block(&mut self, block: &DocumentPart) {
        match block {
            DocumentPart::Heading(_, line) => {
                self.prose("", 4, &self.paint(Style::new().bold(), &self.line(line)))
            }
            DocumentPart::Paragraph(line) => self.prose("", 0, &self.line(line)),
            DocumentPart::Remark(line) => self.prose(INDENT, 2, &self.line(line)),
            DocumentPart::Equations(equations) => self.equations(equations),
            DocumentPart::Cases(cases) => self.cases(cases),
            DocumentPart::Gap | DocumentPart::Tag(_) => {}
            DocumentPart::Table { header, rows } => {
                let cells = |row: &Vec<Line>| row.iter().map(|cell| self.line(cell)).collect_vec();
                let header = cells(header)
                    .iter()
                    .map(|cell| self.paint(Style::new().bold(), cell))
                    .collect();
                let grid = [header].into_iter().chain(rows.iter().map(cells));
                self.grid(&grid.collect_vec());
            }
            DocumentPart::Matrix { rows, columns } => {
                let row = |(name, entries): &(String, Vec<Expr>)| {
                    [name.clone()]
                        .into_iter()
                        .chain(entries.iter().map(Expr::to_string))
                        .collect()
                };
                let grid = [[&[String::new()], &columns[..]].concat()]
                    .into_iter()
                    .chain(rows.iter().map(row))
                    .collect_vec();
                match widths(&grid).iter().map(|width| width + 2).sum::<usize>() <= COLUMNS + 20 {
                    true => self.grid(&grid),
                    false => self.equations(&listed_entries(rows, columns)),
                }
            }
        }
    }
}

fn widths(rows: &[Vec<String>]) -> Vec<usize> {
    (0..rows[0].len())
        .map(|column| {
            rows.iter()
                .map(|row| length(&row[column]))
                .max()
                .unwrap_or(0)
        })
        .collect()
}
