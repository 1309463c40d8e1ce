//! A document as LaTeX: a fragment, or a whole file that plain pdflatex compiles.

use super::math::Typesetter;
use crate::{
    latex::{self, Latex},
    report::{
        document::{Block, Document, Inline, Line},
        summary::Room,
    },
};
use itertools::Itertools;

/// The width of the standalone page's text, in digits.
const PAGE: Latex = Latex { room: 88.0 };

/// The width of the `article` class's text, for what goes into someone else's document.
pub(in crate::report) const ARTICLE: Latex = Latex { room: 66.0 };

const PREAMBLE: &str = r"\documentclass[a4paper]{article}
\usepackage[margin=22mm]{geometry}
\usepackage{amsmath,longtable}
\allowdisplaybreaks
\raggedright
\setlength{\parskip}{0.6ex}
";

pub(in crate::report) fn fragment(document: &Document) -> String {
    let tables = document.blocks.iter().any(|block| matches!(block, Block::Table { .. }));
    format!("% Needs amsmath{}.\n{}", if tables { " and longtable" } else { "" }, body(document, ARTICLE))
}

pub(crate) fn standalone(document: &Document) -> String {
    format!("{PREAMBLE}\\begin{{document}}\n{}\\end{{document}}\n", body(document, PAGE))
}

fn line(typesetter: Typesetter, line: &Line) -> String {
    let inline = |inline: &Inline| match inline {
        Inline::Text(text) => latex::escape(text),
        Inline::Code(code) => latex::verbatim(code),
        Inline::Verdict(word, _) => format!("\\textbf{{{word}}}"),
        math => format!("${}$", typesetter.inline(math)),
    };
    line.0.iter().map(inline).collect()
}

fn body(document: &Document, notation: Latex) -> String {
    let typesetter = Typesetter { notation, room: Room::PAGE.widened(document.whole) };
    let block = |block: &Block| match block {
        Block::Heading(level, text) => {
            format!("\\{}section*{{{}}}\n", "sub".repeat(level.min(&3) - 1), line(typesetter, text))
        }
        Block::Paragraph(text) | Block::Remark(text) => format!("{}\\par\n", line(typesetter, text)),
        Block::Table { header, rows } => {
            let row =
                |cells: &Vec<Line>| format!("{} \\\\\n", cells.iter().map(|cell| line(typesetter, cell)).join(" & "));
            let (columns, rows) = ("l".repeat(header.len()), rows.iter().map(row).collect::<String>());
            format!(
                "{{\\small\\begin{{longtable}}{{{columns}}}\n{}\\hline\\endhead\n{rows}\\end{{longtable}}}}\n",
                row(header)
            )
        }
        _ => typesetter.display(block).map_or_else(String::new, |display| {
            let notes: String = display.notes.iter().map(|note| format!("({})\\par\n", latex::escape(note))).collect();
            format!("\\begin{{align*}}\n{}\n\\end{{align*}}\n{notes}", display.rows.join(" \\\\\n"))
        }),
    };
    // A display continues its paragraph; after `\par` it would leave an empty line.
    document.blocks.iter().map(block).collect::<String>().replace("\\par\n\\begin{align*}", "\n\\begin{align*}")
}
