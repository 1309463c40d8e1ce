//! A document as Markdown, with mathematics between dollar signs.

use super::{latex::JOURNAL, math::Typesetter};
use crate::{
    latex::Latex,
    report::{
        document::{Document, DocumentPart, Inline, Line, Width},
        summary::PrintLimit,
    },
};
use itertools::Itertools;

/// The width of a web page's column, in digits.
const COLUMN: Latex = Latex { room: 70.0 };

fn escape(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\\' | '`' | '*' | '_' | '{' | '}' | '[' | ']' | '#' | '|' | '$' | '~' => {
                out.extend(['\\', c])
            }
            _ if c.is_control() => out.push(' '),
            _ => out.push(c),
        }
    }
    out
}

/// Keeps a paragraph from being read as a list, a rule or a block of code.
fn guard_start(paragraph: &str) -> String {
    let paragraph = paragraph.trim_start();
    let (digits, rest) =
        paragraph.split_at(paragraph.find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
    let marks = if digits.is_empty() {
        rest.starts_with(['-', '+', '='])
    } else {
        rest.starts_with(". ") || rest.starts_with(')')
    };
    if marks {
        format!("{digits}\\{rest}")
    } else {
        paragraph.to_owned()
    }
}

fn line(typesetter: Typesetter, line: &Line) -> String {
    let is_inert = |c: char| c.is_alphanumeric() || " _-.,()[]=/*+".contains(c);
    let inline = |inline: &Inline| match inline {
        Inline::Code(code) if !code.is_empty() && code.chars().all(is_inert) => format!("`{code}`"),
        Inline::Text(text) | Inline::Code(text) => escape(text),
        Inline::Verdict(word, _) => format!("**{word}**"),
        math => format!("${}$", typesetter.inline(math)),
    };
    line.0.iter().map(inline).collect()
}

pub(in crate::report) fn render(document: &Document) -> String {
    let typesetter = Typesetter {
        notation: if document.width == Width::Column {
            JOURNAL
        } else {
            COLUMN
        },
        room: PrintLimit::SCREEN.widened(document.is_unabridged),
    };
    let block = |run: &[DocumentPart]| match &run[0] {
        DocumentPart::Heading(level, text) => Some(format!(
            "{} {}\n",
            "#".repeat(*level.min(&3)),
            line(typesetter, text)
        )),
        DocumentPart::Paragraph(text) | DocumentPart::Remark(text) => {
            Some(format!("{}\n", guard_start(&line(typesetter, text))))
        }
        DocumentPart::Table { header, rows } => {
            let row = |cells: &Vec<Line>| {
                format!(
                    "| {} |\n",
                    cells.iter().map(|cell| line(typesetter, cell)).join(" | ")
                )
            };
            Some(format!(
                "{}|{}\n{}",
                row(header),
                "---|".repeat(header.len()),
                rows.iter().map(row).collect::<String>()
            ))
        }
        _ => typesetter.display(run).map(|display| {
            let notes: String = display
                .notes
                .iter()
                .map(|note| format!("\n({})\n", escape(note)))
                .collect();
            format!(
                "$$\n\\begin{{aligned}}\n{}\n\\end{{aligned}}\n$$\n{notes}",
                display
                    .rows
                    .iter()
                    .flat_map(|(_, lines)| lines)
                    .join(" \\\\\n")
            )
        }),
    };
    document.runs().filter_map(block).join("\n")
}
