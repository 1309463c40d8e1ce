//! Cuts a file into sentences of words and inline formulas.

use super::{Item, Sentence};
use crate::{
    input::{Place, SourceText},
    latex::{markdown, token::listed},
};
use std::sync::Arc;

/// A full stop after one of these ends no sentence.
const ABBREVIATIONS: &str = "eq eqs eqn eqns fig figs sec cf vs resp wrt";

const FLOATS: &str = "figure figure* table table* algorithm algorithm* wrapfigure";

/// A line, and a byte within it.
pub(in crate::latex) type Position = (usize, usize);

/// How the text names an equation.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Citation {
    Label(String),
    Number(String),
}

/// One thing that the text has between its displays.
pub(in crate::latex) enum Cut {
    /// As it is typed.
    Word(String),
    Formula(Place),
    Citation(Citation),
    SentenceEnd,
    SectionStart,
}

struct Cutter<'a> {
    file: Place,
    rest: &'a str,
    line: usize,
    column: usize,
    cuts: Vec<(Position, Cut)>,
    /// Where the open figure or table starts among them, and the cuts of the earlier ones.
    float_start: Option<usize>,
    floats: Vec<(Position, Cut)>,
    has_comments: bool,
    open: Sentence,
    done: Vec<Sentence>,
}

impl<'a> Cutter<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.ceil_char_boundary(bytes));
        self.line += taken.matches('\n').count();
        self.column = taken
            .rfind('\n')
            .map_or(self.column + taken.len(), |end| taken.len() - end - 1);
        self.rest = rest;
        taken
    }

    fn note(&mut self, cut: Cut) {
        self.cuts.push(((self.line, self.column), cut));
    }

    /// Takes the name after `\end`. A caption is no part of the text round it, so it moves to the end of the file.
    fn end_environment(&mut self) {
        if !listed(FLOATS, self.until("}").trim_start_matches([' ', '{'])) {
            return;
        }
        let own = self
            .cuts
            .split_off(self.float_start.take().unwrap_or(self.cuts.len()));
        let own = [Cut::SectionStart]
            .into_iter()
            .chain(own.into_iter().map(|(_, cut)| cut));
        self.floats.extend(own.map(|cut| ((usize::MAX, 0), cut)));
    }

    fn cite(&mut self, labels: &str) {
        for label in labels.split(',') {
            self.note(Cut::Citation(Citation::Label(label.trim().into())));
        }
    }

    fn last_word_is(&self, list: &str) -> bool {
        matches!(self.cuts.last(), Some((_, Cut::Word(word))) if listed(list, &word.to_lowercase()))
    }

    /// Whether the full stop that was just taken ends an abbreviation, such as "Eq." or "w.r.t.".
    fn is_abbreviated(&self) -> bool {
        let before = &self.file.text()[..self.file.text().len() - self.rest.len() - 1];
        let is_spelt_out = before
            .strip_suffix(char::is_alphabetic)
            .is_some_and(|rest| rest.ends_with('.'));
        is_spelt_out || before.ends_with(char::is_alphabetic) && self.last_word_is(ABBREVIATIONS)
    }

    /// Takes digits, which are an equation's number in "(12)" and "Eq. 12".
    fn number(&mut self) {
        let is_bracketed =
            self.file.text()[..self.file.text().len() - self.rest.len()].ends_with('(');
        let end = self
            .rest
            .find(|c: char| !c.is_ascii_alphanumeric() && c != '.')
            .unwrap_or(self.rest.len());
        let number = self.take(self.rest[..end].trim_end_matches('.').len());
        if is_bracketed && self.rest.starts_with(')') || self.last_word_is("eq eqn equation") {
            self.note(Cut::Citation(Citation::Number(number.into())));
        }
    }

    /// Takes what stands before `end`, and that. A mark that its paragraph does not close is passed over.
    fn until(&mut self, end: &str) -> &'a str {
        let near = &self.rest[..self.rest.floor_char_boundary(4_000)];
        let length = near
            .find(end)
            .filter(|length| !near[..*length].contains("\n\n"));
        length.map_or("", |length| &self.take(length + end.len())[..length])
    }

    fn add(&mut self, item: Item) {
        let first = if self.open.items.is_empty() {
            self.line
        } else {
            *self.open.lines.start()
        };
        self.open.lines = first..=self.line;
        self.open.items.push(item);
    }

    fn end_sentence(&mut self) {
        self.note(Cut::SentenceEnd);
        let next = Sentence {
            lines: self.line..=self.line,
            section: self.open.section,
            items: Vec::new(),
        };
        let ended = std::mem::replace(&mut self.open, next);
        self.done
            .extend(Some(ended).filter(|ended| !ended.items.is_empty()));
    }

    fn inline(&mut self, end: &str) {
        let text = self.until(end);
        if !text.is_empty() {
            self.note(Cut::Formula(self.file.of_slice(text)));
            self.add(Item::Formula(self.file.of_slice(text)));
        }
    }

    /// Passes over a display, which is part of its sentence and may end it.
    fn display(&mut self, end: &str) {
        self.add(Item::Word(String::new()));
        let text = self.until(end).trim_end().trim_end_matches("\\end");
        self.add(Item::Word(String::new()));
        let unlabelled = text.split("\\label").next().unwrap_or_default();
        if [text, unlabelled]
            .iter()
            .any(|text| text.trim_end().ends_with('.'))
        {
            self.end_sentence();
        }
    }

    fn letters(&mut self) -> &'a str {
        let is_in_word = |c: char| c.is_alphabetic() || c == '-';
        self.take(
            self.rest
                .find(|c| !is_in_word(c))
                .unwrap_or(self.rest.len()),
        )
    }

    fn command(&mut self) {
        match self.letters() {
            "" if self.rest.starts_with('(') => {
                self.take(1);
                self.inline("\\)")
            }
            "" if self.rest.starts_with('[') => self.display("\\]"),
            "" if self.rest.starts_with("@ref(") => {
                let label = self.until(")").trim_start_matches("@ref(");
                self.cite(label)
            }
            "" => _ = self.take(1),
            "begin" => {
                let name = self.until("}").trim_start_matches([' ', '{']);
                if markdown::is_display(name) {
                    self.display(&format!("{{{name}}}"));
                } else if listed(FLOATS, name) {
                    self.float_start = Some(self.cuts.len());
                }
            }
            "end" => self.end_environment(),
            "ref" | "eqref" | "cref" | "Cref" | "autoref" => {
                let labels = self.until("}").trim_start_matches(['*', ' ', '{']);
                self.cite(labels)
            }
            "documentclass" | "usepackage" | "label" | "cite" => _ = self.until("}"),
            "section" | "chapter" => {
                self.end_sentence();
                self.note(Cut::SectionStart);
                self.until("}")
                    .split_whitespace()
                    .for_each(|word| self.note(Cut::Word(word.trim_matches(['*', '{']).into())));
                self.note(Cut::SentenceEnd);
                self.open.section += 1;
            }
            "subsection" | "subsubsection" => self.note(Cut::SectionStart),
            "par" => self.note(Cut::SentenceEnd),
            "item" => self.end_sentence(),
            _ => {}
        }
    }

    fn step(&mut self) {
        if self.rest.starts_with(char::is_alphabetic) {
            let word = self.letters();
            self.note(Cut::Word(word.into()));
            return self.add(Item::Word(word.to_lowercase()));
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            return self.number();
        }
        match self.take(1) {
            "\\" => self.command(),
            "%" if self.has_comments => {
                self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
            }
            "$" if self.rest.starts_with('$') => {
                self.take(1);
                self.display("$$")
            }
            "$" => self.inline("$"),
            "." | "?" if self.rest.starts_with(char::is_whitespace) && !self.is_abbreviated() => {
                self.end_sentence()
            }
            "\n" if self.rest.starts_with('\n') => self.note(Cut::SentenceEnd),
            "#" if self.column == 1 && !self.has_comments => self.note(Cut::SectionStart),
            // Quarto's `@eq-name`, and MyST's role `eq`.
            "@" if self.rest.starts_with("eq-") => {
                let end = self
                    .rest
                    .find(|c: char| !c.is_alphanumeric() && !"-_".contains(c));
                let label = self.take(end.unwrap_or(self.rest.len()));
                self.cite(label)
            }
            "{" if self.rest.starts_with("eq}`") => {
                self.take("eq}`".len());
                let label = self.until("`");
                self.cite(label)
            }
            _ => {}
        }
    }
}

/// `has_comments` says that a percent sign starts one, as in LaTeX.
pub(super) fn sentences(
    source: &Arc<SourceText>,
    has_comments: bool,
) -> (Vec<Sentence>, Vec<(Position, Cut)>) {
    let mut cutter = Cutter {
        file: Place::whole(source),
        rest: &source.text,
        line: 1,
        column: 0,
        cuts: Vec::new(),
        float_start: None,
        floats: Vec::new(),
        has_comments,
        open: Sentence {
            lines: 1..=1,
            section: 0,
            items: Vec::new(),
        },
        done: Vec::new(),
    };
    while !cutter.rest.is_empty() {
        cutter.step();
    }
    cutter.end_sentence();
    cutter.cuts.append(&mut cutter.floats);
    (cutter.done, cutter.cuts)
}
