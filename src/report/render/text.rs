//! A document for the terminal.

use super::{listed_entries, shown_condition};
use crate::{
    formula::{Expr, wrap},
    report::{
        document::{Block, Cases, Document, Equation, Inline, Label, Line},
        summary::Room,
    },
};
use clap::builder::styling::{AnsiColor, Style};
use itertools::Itertools;

const COLUMNS: usize = 100;
/// Stands for a space at which no line may end, until the page is finished.
const GLUE: &str = "\u{a0}";
const INDENT: &str = "  ";

struct Page {
    out: String,
    room: Room,
    styled: bool,
}

pub(in crate::report) fn render(document: &Document, styled: bool) -> String {
    let mut page = Page { out: String::new(), room: Room::SCREEN.widened(document.whole), styled };
    let mut previous: Option<&Block> = None;
    for block in document.blocks.iter().filter(|block| !matches!(block, Block::Recap(_))) {
        let gap = match (previous, block) {
            (None, _) | (_, Block::Heading(4.., _)) => false,
            (_, Block::Heading(..))
            | (Some(Block::Heading(1, _)), Block::Equations(_) | Block::Cases(_) | Block::Table { .. }) => true,
            (Some(Block::Heading(..)), _) | (Some(Block::Paragraph(_)), Block::Paragraph(_)) => false,
            (Some(Block::Table { .. } | Block::Matrix { .. }), _) | (_, Block::Paragraph(_) | Block::Table { .. }) => {
                true
            }
            _ => false,
        };
        if gap {
            page.out.push('\n');
        }
        page.block(block);
        previous = Some(block);
    }
    page.out.replace(GLUE, " ")
}

/// Users' text cannot move the cursor or start a new line.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// The columns that a text takes, not counting its colour codes.
fn length(text: &str) -> usize {
    anstream::adapter::strip_str(text).map(|part| part.chars().count()).sum()
}

fn label(label: &Label) -> String {
    match label {
        Label::Word(word) => printable(word),
        Label::Math(formula) => formula.to_string(),
        Label::Derivative(symbol) => format!("dMSE/d{symbol}"),
    }
}

/// Keeps a short formula on one line of prose.
fn unbreakable(text: String) -> String {
    if text.len() < COLUMNS - 10 { text.replace(' ', GLUE) } else { text }
}

impl Page {
    fn paint(&self, style: Style, text: &str) -> String {
        if self.styled { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }

    fn line(&self, line: &Line) -> String {
        let inline = |inline: &Inline| match inline {
            Inline::Text(text) | Inline::Code(text) => printable(text),
            Inline::Math(formula) => unbreakable(self.room.show(formula).formula.to_string()),
            Inline::Condition(condition) => unbreakable(shown_condition(self.room, condition).to_string()),
            Inline::Range(condition, bound) => unbreakable(format!("{condition} < {bound}")),
            Inline::Verdict(word, good) => {
                self.paint(if *good { AnsiColor::Green } else { AnsiColor::Red }.on_default(), word)
            }
        };
        line.0.iter().map(inline).collect()
    }

    /// Fills lines with `pieces`. The first line starts with `lead`, and the others with as many spaces and `hang` more.
    fn fill<'a>(&mut self, lead: &str, hang: usize, pieces: impl Iterator<Item = &'a str>) {
        let (mut line, mut used, mut empty) = (lead.to_owned(), length(lead), true);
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

    fn formula(&mut self, lead: &str, equation: &Equation, tail: &str) {
        let shown = self.room.show(&equation.formula);
        let decimal = shown.decimal.map(|(digits, exact)| format!(" {} {digits}", if exact { '=' } else { '≈' }));
        let text = format!("{}{}", shown.formula, decimal.unwrap_or_default());
        let lead = format!("{lead} {} ", equation.shown_link(shown.abridged).sign());
        let room = COLUMNS.saturating_sub(length(&lead) + 2);
        let tail = if tail.len() < room { vec![tail] } else { tail.split_inclusive(' ').collect() };
        self.fill(&lead, 2, wrap::pieces(&text, &|piece| piece.len() <= room).into_iter().chain(tail));
        if let Some(note) = shown.note {
            self.prose(&" ".repeat(length(&lead)), 1, &format!("[{note}]"));
        }
    }

    fn equations(&mut self, equations: &[Equation]) {
        let widest = equations.iter().map(|equation| length(&label(&equation.label))).max().unwrap_or(0);
        for equation in equations {
            self.formula(&format!("{INDENT}{:widest$}", label(&equation.label)), equation, "");
        }
    }

    fn cases(&mut self, cases: &Cases) {
        let mut name = label(&cases.label);
        for (formula, when) in &cases.rows {
            let tail = if when.is_empty() { String::new() } else { self.line(&Line::from("   if ").conditions(when)) };
            self.formula(&format!("{INDENT}{name}"), &Equation::new("", formula), &tail);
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

    fn block(&mut self, block: &Block) {
        match block {
            Block::Heading(_, line) => self.prose("", 4, &self.paint(Style::new().bold(), &self.line(line))),
            Block::Paragraph(line) => self.prose("", 0, &self.line(line)),
            Block::Remark(line) => self.prose(INDENT, 2, &self.line(line)),
            Block::Equations(equations) => self.equations(equations),
            Block::Cases(cases) | Block::Recap(cases) => self.cases(cases),
            Block::Table { header, rows } => {
                let cells = |row: &Vec<Line>| row.iter().map(|cell| self.line(cell)).collect_vec();
                let header = cells(header).iter().map(|cell| self.paint(Style::new().bold(), cell)).collect();
                self.grid(&[header].into_iter().chain(rows.iter().map(cells)).collect_vec());
            }
            Block::Matrix { rows, columns } => {
                let row = |(name, entries): &(String, Vec<Expr>)| {
                    [name.clone()].into_iter().chain(entries.iter().map(Expr::to_string)).collect()
                };
                let grid =
                    [[&[String::new()], &columns[..]].concat()].into_iter().chain(rows.iter().map(row)).collect_vec();
                match widths(&grid).iter().map(|width| width + 2).sum::<usize>() <= COLUMNS + 20 {
                    true => self.grid(&grid),
                    false => self.equations(&listed_entries(rows, columns)),
                }
            }
        }
    }
}

fn widths(rows: &[Vec<String>]) -> Vec<usize> {
    (0..rows[0].len()).map(|column| rows.iter().map(|row| length(&row[column])).max().unwrap_or(0)).collect()
}
