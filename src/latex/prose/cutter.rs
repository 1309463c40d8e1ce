//! Cuts a file into sentences of words and inline formulas.

use super::{ProseItem, ProseSentence};
use crate::{
    input::{Place, SourceText},
    latex::{markdown, token::listed},
};
use std::sync::Arc;

/// A full stop after one of these ends no sentence.
const ABBREVIATIONS: &str = "eq eqs eqn eqns fig figs sec cf vs resp wrt";

const FLOATS: &str = "figure figure* table table* algorithm algorithm* wrapfigure";

/// A line, and a byte within it.
pub(in crate::latex) type LineColumn = (usize, usize);

/// How the text names an equation.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Citation {
    Label(String),
    Number(String),
}

/// One thing that the text has between its displays.
pub(in crate::latex) enum TextEvent {
    /// As it is typed.
    Word(String),
    Formula(Place),
    Citation(Citation),
    SentenceEnd,
    SectionStart,
}

struct ProseCutter<'a> {
    file: Place,
    rest: &'a str,
    line: usize,
    column: usize,
    events: Vec<(LineColumn, TextEvent)>,
    /// Where the open figure or table starts among them, and the events of the earlier ones.
    float_start: Option<usize>,
    floats: Vec<(LineColumn, TextEvent)>,
    has_comments: bool,
    open: ProseSentence,
    done: Vec<ProseSentence>,
}

impl<'a> ProseCutter<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.ceil_char_boundary(bytes));
        self.line += taken.matches('\n').count();
        self.column = taken
            .rfind('\n')
            .map_or(self.column + taken.len(), |end| taken.len() - end - 1);
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !accept(c)).unwrap_or(self.rest.len()))
    }

    fn note(&mut self, event: TextEvent) {
        self.events.push(((self.line, self.column), event));
    }

    /// Takes the name after `\end`. A caption is no part of the text round it, so it moves to the end of the file.
    fn end_environment(&mut self) {
        if !listed(FLOATS, self.until("}").trim_start_matches([' ', '{'])) {
            return;
        }
        let start = self.float_start.take().unwrap_or(self.events.len());
        let caption = self.events.drain(start..).map(|(_, event)| event);
        for event in [TextEvent::SectionStart].into_iter().chain(caption) {
            self.floats.push(((usize::MAX, 0), event));
        }
    }

    /// Notes a citation for each label of a list.
    fn cite(&mut self, labels: &str) {
        for label in labels.split(',') {
            self.note(TextEvent::Citation(Citation::Label(label.trim().into())));
        }
    }

    fn last_word_is(&self, list: &str) -> bool {
        matches!(self.events.last(), Some((_, TextEvent::Word(word))) if listed(list, &word.to_lowercase()))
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
            self.note(TextEvent::Citation(Citation::Number(number.into())));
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

    fn add(&mut self, item: ProseItem) {
        let first = if self.open.items.is_empty() {
            self.line
        } else {
            *self.open.lines.start()
        };
        self.open.lines = first..=self.line;
        self.open.items.push(item);
    }

    fn end_sentence(&mut self) {
        self.note(TextEvent::SentenceEnd);
        let next = ProseSentence {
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
            self.note(TextEvent::Formula(self.file.of_slice(text)));
            self.add(ProseItem::Formula(self.file.of_slice(text)));
        }
    }

    /// Passes over a display, which is part of its sentence and may end it.
    fn display(&mut self, end: &str) {
        self.add(ProseItem::Word(String::new()));
        let text = self.until(end).trim_end().trim_end_matches("\\end");
        self.add(ProseItem::Word(String::new()));
        let unlabelled = text.split("\\label").next().unwrap_or_default();
        if [text, unlabelled]
            .iter()
            .any(|text| text.trim_end().ends_with('.'))
        {
            self.end_sentence();
        }
    }

    fn letters(&mut self) -> &'a str {
        self.take_while(|c| c.is_alphabetic() || c == '-')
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
                    self.float_start = Some(self.events.len());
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
                self.note(TextEvent::SectionStart);
                self.until("}").split_whitespace().for_each(|word| {
                    self.note(TextEvent::Word(word.trim_matches(['*', '{']).into()))
                });
                self.note(TextEvent::SentenceEnd);
                self.open.section += 1;
            }
            "subsection" | "subsubsection" => self.note(TextEvent::SectionStart),
            "par" => self.note(TextEvent::SentenceEnd),
            "item" => self.end_sentence(),
            _ => {}
        }
    }

    fn step(&mut self) {
        if self.rest.starts_with(char::is_alphabetic) {
            let word = self.letters();
            self.note(TextEvent::Word(word.into()));
            return self.add(ProseItem::Word(word.to_lowercase()));
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            return self.number();
        }
        match self.take(1) {
            "\\" => self.command(),
            "%" if self.has_comments => _ = self.take_while(|c| c != '\n'),
            "$" if self.rest.starts_with('$') => {
                self.take(1);
                self.display("$$")
            }
            "$" => self.inline("$"),
            "." | "?" if self.rest.starts_with(char::is_whitespace) && !self.is_abbreviated() => {
                self.end_sentence()
            }
            "\n" if self.rest.starts_with('\n') => self.note(TextEvent::SentenceEnd),
            "#" if self.column == 1 && !self.has_comments => self.note(TextEvent::SectionStart),
            // Quarto's `@eq-name`, and MyST's role `eq`.
            "@" if self.rest.starts_with("eq-") => {
                let label = self.take_while(|c| c.is_alphanumeric() || "-_".contains(c));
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
) -> (Vec<ProseSentence>, Vec<(LineColumn, TextEvent)>) {
    let mut cutter = ProseCutter {
        file: Place::whole(source),
        rest: &source.text,
        line: 1,
        column: 0,
        events: Vec::new(),
        float_start: None,
        floats: Vec::new(),
        has_comments,
        open: ProseSentence {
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
    cutter.events.append(&mut cutter.floats);
    (cutter.done, cutter.events)
}
