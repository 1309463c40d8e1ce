//! Cuts a file into sentences of words and inline formulas.

use super::{Item, Sentence};
use crate::{
    input::{Place, SourceText},
    latex::markdown,
};
use std::sync::Arc;

struct Cutter<'a> {
    file: Place,
    rest: &'a str,
    line: usize,
    has_comments: bool,
    open: Sentence,
    done: Vec<Sentence>,
}

impl<'a> Cutter<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.ceil_char_boundary(bytes));
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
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
            self.add(Item::Formula(self.file.of_slice(text)));
        }
    }

    /// Passes over a display, which is part of its sentence and may end it.
    fn display(&mut self, end: &str) {
        self.add(Item::Word(String::new()));
        let text = self.until(end);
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
            "" => _ = self.take(1),
            "begin" | "end" | "documentclass" | "usepackage" | "label" | "ref" | "eqref"
            | "cite" => {
                let name = self.until("}").trim_start_matches('{');
                if markdown::is_display(name) {
                    self.display(&format!("\\end{{{name}}}"));
                }
            }
            "section" | "chapter" => {
                self.until("}");
                self.end_sentence();
                self.open.section += 1;
            }
            "item" => self.end_sentence(),
            _ => {}
        }
    }

    fn step(&mut self) {
        if self.rest.starts_with(char::is_alphabetic) {
            let word = self.letters().to_lowercase();
            return self.add(Item::Word(word));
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
            "." | "?" if self.rest.starts_with(char::is_whitespace) => self.end_sentence(),
            _ => {}
        }
    }
}

/// `has_comments` says that a percent sign starts one, as in LaTeX.
pub(super) fn sentences(source: &Arc<SourceText>, has_comments: bool) -> Vec<Sentence> {
    let mut cutter = Cutter {
        file: Place::whole(source),
        rest: &source.text,
        line: 1,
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
    cutter.done
}
