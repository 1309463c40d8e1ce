//! TeX's own tokens, over a text that has had nothing done to it but decoding.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Raw<'a> {
    /// A control word or symbol, without its backslash.
    Command(&'a str),
    Char(char),
    Space,
}

/// A reader that skips comments.
#[derive(Clone)]
pub(super) struct Lexer<'a> {
    text: &'a str,
    pub at: usize,
}

impl<'a> Iterator for Lexer<'a> {
    type Item = (Raw<'a>, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        while self.rest().starts_with('%') {
            self.skip_past("\n");
        }
        let (start, rest) = (self.at, self.rest());
        let run = |text: &str, accept: fn(char) -> bool| text.find(|c| !accept(c)).unwrap_or(text.len());
        let (raw, length) = match rest.chars().next()? {
            '\\' => {
                let name = &rest[1..];
                let length = run(name, |c| c.is_ascii_alphabetic()).max(name.chars().next().map_or(0, char::len_utf8));
                (Raw::Command(&name[..length]), 1 + length)
            }
            c if c.is_whitespace() => (Raw::Space, run(rest, char::is_whitespace)),
            c => (Raw::Char(c), c.len_utf8()),
        };
        self.at += length;
        Some((raw, start..self.at))
    }
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Moves to just after `end`, or to the end of the text.
    pub fn skip_past(&mut self, end: &str) {
        self.at += self.rest().find(end).map_or(self.rest().len(), |found| found + end.len());
    }

    /// The next token that is not a space.
    pub fn solid(&mut self) -> Option<(Raw<'a>, Range<usize>)> {
        self.find(|(raw, _)| *raw != Raw::Space)
    }

    /// Takes `c` if it is next, spaces aside.
    pub fn eat(&mut self, c: char) -> bool {
        let mut ahead = self.clone();
        let found = ahead.solid().is_some_and(|(raw, _)| raw == Raw::Char(c));
        if found {
            *self = ahead;
        }
        found
    }

    /// The text of a `{group}`, if one is next. One that is never closed runs to the end.
    pub fn group(&mut self) -> Option<&'a str> {
        self.enclosed('{', '}')
    }

    /// The text of an `[optional argument]`, if one is next.
    pub fn optional(&mut self) -> Option<&'a str> {
        self.enclosed('[', ']')
    }

    fn enclosed(&mut self, open: char, close: char) -> Option<&'a str> {
        if !self.eat(open) {
            return None;
        }
        let (text, start, mut depth) = (self.text, self.at, 0);
        for (raw, span) in self.by_ref() {
            match raw {
                Raw::Char(c) if c == close && depth == 0 => return Some(&text[start..span.start]),
                Raw::Char('{') => depth += 1,
                Raw::Char('}') => depth -= 1,
                _ => {}
            }
        }
        Some(&text[start..])
    }
}
