//! A document as LaTeX: a fragment, or a whole file that plain pdflatex compiles.

use super::math::{Alignment, Typesetter};
use crate::{
    latex::{self, Latex},
    report::{
        document::{Document, DocumentPart, Inline, LabelStem, Line, Width},
        summary::PrintLimit,
    },
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// The widths, in digits, of the standalone page's text, of the `article` class's, and of a journal's column.
const PAGE: Latex = Latex { room: 88.0 };
const ARTICLE: Latex = Latex { room: 66.0 };
pub(super) const JOURNAL: Latex = Latex { room: 48.0 };

/// The room that an equation's number takes.
const NUMBER: f64 = 6.0;

/// `longtable` does not work in two columns, so a table there is cut into pieces of this many rows.
const TABLE_ROWS: usize = 12;

/// A table for a paper is cut only where it would pass the end of a page.
const PAGE_ROWS: usize = 48;

/// A longer word in a table has places to break at.
const LONGEST_WORD: usize = 16;

const PREAMBLE: &str = r"\usepackage{amsmath,amssymb,array,longtable}
\allowdisplaybreaks
\raggedright
\setlength{\parskip}{0.6ex}
";

/// The room in someone else's document.
pub(crate) fn room(width: Width) -> Latex {
    if width == Width::Column {
        JOURNAL
    } else {
        ARTICLE
    }
}

/// A comment that names the packages that `latex` uses.
pub(crate) fn packages(latex: &str) -> String {
    let uses = |signs: &[&str]| signs.iter().any(|sign| latex.contains(sign));
    let optional = [
        ("amssymb", &["\\mathbb", "\\mathfrak"][..]),
        ("array", &["\\arraybackslash"]),
        ("booktabs", &["\\toprule"]),
    ];
    let needed = optional
        .into_iter()
        .filter(|(_, signs)| uses(signs))
        .map(|(name, _)| name);
    format!(
        "% Needs {}.\n",
        ["amsmath"].into_iter().chain(needed).join(", ")
    )
}

/// Sixteen bits of the FNV-1a hash, which is the same on every machine.
fn hash(text: &str) -> u32 {
    let step = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    text.bytes().fold(0x811c_9dc5, step) >> 16
}

pub(in crate::report) fn fragment(document: &Document) -> String {
    let body = |suffix: String| {
        LatexWriter {
            suffix,
            is_fragment: true,
            ..LatexWriter::new(document, room(document.width))
        }
        .body()
    };
    let unhashed = body(String::new());
    let body = match document.labels {
        LabelStem::Distinct if document.numbered => body(format!("-{:04x}", hash(&unhashed))),
        _ => unhashed,
    };
    packages(&body) + body.as_str()
}

pub(crate) fn standalone(document: &Document) -> String {
    let (class, margins, notation) = match document.width {
        Width::Page => ("a4paper", "margin=22mm", PAGE),
        Width::Column => (
            "a4paper,twocolumn",
            "textwidth=516pt,columnsep=12pt,vmargin=22mm",
            JOURNAL,
        ),
    };
    let head = format!(
        "\\documentclass[{class}]{{article}}\n\\usepackage[{margins}]{{geometry}}\n{PREAMBLE}"
    );
    format!(
        "{head}\\begin{{document}}\n{}\\end{{document}}\n",
        LatexWriter::new(document, notation).body()
    )
}

/// A text as a comment, which is inert even without its percent sign.
pub(crate) fn comment(text: &str) -> String {
    format!(
        "% {}\n",
        latex::escape(&text.replace(char::is_control, " "))
    )
}

/// Letters and digits, with a dash for each run of anything else.
fn slug(text: &str) -> String {
    text.split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .take(6)
        .join("-")
}

fn longest_word(text: &str) -> usize {
    let words = text.split([' ', '-']);
    words.map(|word| word.chars().count()).max().unwrap_or(0)
}

struct LatexWriter<'a> {
    document: &'a Document,
    typesetter: Typesetter,
    /// What the labels of equations start with: the latest heading.
    stem: String,
    /// What follows the stem.
    suffix: String,
    labels: BTreeSet<String>,
    /// Whether it goes into another document, which has its own sections and may have two columns.
    is_fragment: bool,
    /// The number for the next display.
    tag: Option<String>,
}

impl<'a> LatexWriter<'a> {
    fn new(document: &'a Document, notation: Latex) -> Self {
        let has_tags = document
            .blocks
            .iter()
            .any(|block| matches!(block, DocumentPart::Tag(_)));
        let notation = notation.less(if document.numbered || has_tags {
            NUMBER
        } else {
            0.0
        });
        let typesetter = Typesetter {
            notation,
            room: PrintLimit::PAGE.widened(document.is_unabridged),
        };
        Self {
            document,
            typesetter,
            stem: String::new(),
            suffix: String::new(),
            labels: BTreeSet::new(),
            is_fragment: false,
            tag: None,
        }
    }

    fn line(&self, line: &Line) -> String {
        let inline = |inline: &Inline| match inline {
            Inline::Text(text) => latex::escape(text),
            Inline::Code(code) => latex::verbatim(code),
            Inline::Verdict(word, _) => format!("\\textbf{{{word}}}"),
            math => format!("${}$", self.typesetter.inline(math)),
        };
        line.0.iter().map(inline).collect()
    }

    fn row(&self, cells: &[Line]) -> String {
        format!(
            "{} \\\\\n",
            cells.iter().map(|cell| self.line(cell)).join(" & ")
        )
    }

    /// A table of numbers with the rules of booktabs.
    fn ruled_table(&self, header: &[Line], rows: &[Vec<Line>]) -> String {
        let (columns, head) = ("r".repeat(header.len()), self.row(header));
        let piece = |rows: &[Vec<Line>]| {
            let rows = rows.iter().map(|cells| self.row(cells)).join("");
            format!(
                "\\begin{{tabular}}{{{columns}}}\n\\toprule\n{head}\\midrule\n{rows}\\bottomrule\n\\end{{tabular}}\n"
            )
        };
        rows.chunks(PAGE_ROWS)
            .map(piece)
            .join("\\par\\medskip\\noindent\n")
    }

    /// The column specification of a table. Columns that would pass the margin share the line, and wrap.
    fn columns(&self, header: &Vec<Line>, rows: &[Vec<Line>]) -> String {
        let room = self.typesetter.notation.room;
        let measure = |length: fn(&str) -> usize| {
            let longest = |column: usize| {
                rows.iter()
                    .chain([header])
                    .map(|row| length(&row[column].plain()))
                    .max()
            };
            (0..header.len())
                .map(|column| longest(column).unwrap_or(0) as f64)
                .collect_vec()
        };
        let sizes = measure(|cell| cell.chars().count());
        let fits = sizes.iter().map(|size| size + 2.4).sum::<f64>() <= room * 1.05;
        if fits || !self.document.numbered {
            return "l".repeat(header.len());
        }
        // Each column gets room for its longest word, and of the rest a part that grows as the root of what it lacks.
        let least = measure(|cell| longest_word(cell).min(LONGEST_WORD) + 3);
        let spare = (room - least.iter().sum::<f64>()).max(0.0);
        let wanted = sizes
            .iter()
            .zip(&least)
            .map(|(size, least)| (size + 3.1 - least).max(0.1).sqrt())
            .collect_vec();
        let share = |(least, want): (&f64, &f64)| least + spare * want / wanted.iter().sum::<f64>();
        let shares = least.iter().zip(&wanted).map(share).collect_vec();
        let wrapped = |share: &f64| {
            let part = share / shares.iter().sum::<f64>() - 0.005;
            format!(
                ">{{\\raggedright\\arraybackslash}}p{{\\dimexpr{part:.3}\\linewidth-2\\tabcolsep}}"
            )
        };
        shares.iter().map(wrapped).collect()
    }

    fn table(&self, header: &Vec<Line>, rows: &[Vec<Line>]) -> String {
        let columns = self.columns(header, rows);
        let all = |rows: &[Vec<Line>]| rows.iter().map(|cells| self.row(cells)).collect::<String>();
        match self.document.width {
            Width::Page if !self.is_fragment => {
                format!(
                    "{{\\small\\begin{{longtable}}{{{columns}}}\n{}\\hline\\endhead\n{}\\end{{longtable}}}}\n",
                    self.row(header),
                    all(rows)
                )
            }
            _ => {
                let piece = |rows| {
                    let stretch = if all(rows).contains("\\frac") {
                        "\\renewcommand{\\arraystretch}{1.5}"
                    } else {
                        ""
                    };
                    format!(
                        "\\noindent{{\\small{stretch}\\begin{{tabular}}{{{columns}}}\n{}\\hline\n{}\\end{{tabular}}}}\\par\\medskip\n",
                        self.row(header),
                        all(rows)
                    )
                };
                rows.chunks(TABLE_ROWS).map(piece).collect()
            }
        }
    }

    fn display(&mut self, display: Alignment) -> String {
        let numbered = self.document.numbered;
        let mut equation = |(name, lines): (String, Vec<String>)| {
            if !numbered {
                return lines.join(" \\\\\n");
            }
            let base = match &self.document.labels {
                LabelStem::Given(stem) => format!("eq:{stem}:{}", slug(&name)),
                _ => format!("eq:{}{}:{}", self.stem, self.suffix, slug(&name)),
            };
            let label = [base.clone()]
                .into_iter()
                .chain((2..).map(|count| format!("{base}:{count}")))
                .find(|label| !self.labels.contains(label));
            self.labels.extend(label.clone());
            format!(
                "{} \\label{{{}}}",
                lines.join(" \\notag \\\\\n"),
                label.unwrap_or(base)
            )
        };
        let rows = display.rows.into_iter().map(&mut equation).join(" \\\\\n");
        let notes: String = display
            .notes
            .iter()
            .map(|note| format!("({})\\par\n", latex::escape(note)))
            .collect();
        let environment = if numbered { "align" } else { "align*" };
        let tag = self
            .tag
            .take()
            .map(|number| format!(" \\tag{{{}}}", latex::escape(&number)))
            .unwrap_or_default();
        format!("\\begin{{{environment}}}\n{rows}{tag}\n\\end{{{environment}}}\n{notes}")
    }

    /// A heading, whose name or text also starts the labels of the equations under it.
    fn heading(&mut self, level: usize, text: &Line) -> String {
        let name = text.0.iter().find_map(|inline| match inline {
            Inline::Code(code) => Some(code),
            _ => None,
        });
        self.stem = slug(name.unwrap_or(&text.plain()));
        let line = self.line(text);
        match (self.is_fragment, level) {
            (false, _) => format!("\\{}section*{{{line}}}\n", "sub".repeat(level.min(3) - 1)),
            (true, 1) => comment(&text.plain()),
            (true, _) => format!("\\smallskip\\noindent\\textbf{{{line}}}\\par\\nopagebreak\n"),
        }
    }

    fn body(mut self) -> String {
        let mut body = String::new();
        for run in self.document.runs() {
            let text = match &run[0] {
                DocumentPart::Heading(level, text) => self.heading(*level, text),
                DocumentPart::Tag(number) => {
                    self.tag = Some(number.clone());
                    continue;
                }
                DocumentPart::Paragraph(text) if self.document.is_table => comment(&text.plain()),
                DocumentPart::Paragraph(text) | DocumentPart::Remark(text) => {
                    format!("{}\\par\n", self.line(text))
                }
                DocumentPart::Table { header, rows } if self.document.is_table => {
                    self.ruled_table(header, rows)
                }
                DocumentPart::Table { header, rows } => self.table(header, rows),
                _ => self
                    .typesetter
                    .display(run)
                    .map_or_else(String::new, |display| self.display(display)),
            };
            // A display continues its paragraph; after `\par` it would leave an empty line.
            if text.starts_with("\\begin{align") && body.ends_with("\\par\n") {
                body.replace_range(body.len() - 5.., "\n");
            }
            body.push_str(&text);
        }
        body
    }
}
