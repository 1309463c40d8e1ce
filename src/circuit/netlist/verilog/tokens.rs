//! Verilog's tokens. Comments, attributes and harmless directives are dropped here.

use crate::{
    circuit::draft::Name,
    input::{Error, Place, Result, error::excerpt},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Word,
    /// An escaped identifier, which is never a keyword.
    Escaped,
    Number,
    Sign,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub class: Class,
    pub text: &'a str,
}

/// A reader with one token of lookahead.
pub(super) struct Tokens<'a> {
    file: &'a Place,
    rest: &'a str,
    pub next: Token<'a>,
}

const LONG_SIGNS: [&str; 12] = ["~^", "^~", "~&", "~|", "&&", "||", "==", "!=", ">>", "<<", "<=", ">="];
const HARMLESS_DIRECTIVES: [&str; 5] = ["`timescale", "`default_nettype", "`celldefine", "`endcelldefine", "`resetall"];

impl<'a> Tokens<'a> {
    pub fn new(file: &'a Place) -> Result<Self> {
        let mut tokens = Self { file, rest: file.text(), next: Token { class: Class::End, text: file.text() } };
        tokens.advance()?;
        Ok(tokens)
    }

    fn skip_trivia(&mut self) -> Result<()> {
        loop {
            self.rest = self.rest.trim_start();
            let rest = self.rest;
            let close = if rest.starts_with("//") || HARMLESS_DIRECTIVES.iter().any(|name| rest.starts_with(name)) {
                "\n"
            } else if rest.starts_with("/*") {
                "*/"
            } else if rest.starts_with("(*") && !rest.starts_with("(*)") {
                "*)"
            } else {
                return Ok(());
            };
            self.rest = match rest[2..].split_once(close) {
                Some((_, after)) => after,
                None if close == "\n" => &rest[rest.len()..],
                None => return Err(self.file.of_slice(&rest[..2]).error("this comment or attribute is never closed")),
            };
        }
    }

    /// Moves on, and returns the token that was next.
    pub fn advance(&mut self) -> Result<Token<'a>> {
        self.skip_trivia()?;
        let rest = self.rest;
        let run = |accept: fn(char) -> bool| rest.find(|c| !accept(c)).unwrap_or(rest.len());
        let (class, start, end) = match rest.chars().next() {
            None => (Class::End, 0, 0),
            Some('\\') => (Class::Escaped, 1, run(|c| !c.is_whitespace())),
            Some(c) if c.is_alphabetic() || c == '_' => {
                (Class::Word, 0, run(|c| c.is_alphanumeric() || c == '_' || c == '$'))
            }
            Some(c) if c.is_ascii_digit() || c == '\'' => {
                (Class::Number, 0, run(|c| c.is_ascii_alphanumeric() || "'_.".contains(c)))
            }
            Some(_) if LONG_SIGNS.iter().any(|sign| rest.starts_with(sign)) => (Class::Sign, 0, 2),
            Some(c) => (Class::Sign, 0, c.len_utf8()),
        };
        self.rest = &rest[end..];
        Ok(std::mem::replace(&mut self.next, Token { class, text: &rest[start..end] }))
    }

    /// Whether the next token is this sign, or this keyword in any letter case.
    pub fn at(&self, text: &str) -> bool {
        self.next.class != Class::Escaped && self.next.text.eq_ignore_ascii_case(text)
    }

    pub fn eat(&mut self, text: &str) -> Result<bool> {
        let found = self.at(text);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text)? { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn at_name(&self) -> bool {
        matches!(self.next.class, Class::Word | Class::Escaped)
    }

    pub fn name(&mut self) -> Result<Name> {
        if !self.at_name() {
            return Err(self.expected("a name"));
        }
        let place = self.here();
        self.advance()?;
        Ok(place.into())
    }

    pub fn integer(&mut self) -> Result<i64> {
        let sign = if self.eat("-")? { -1 } else { 1 };
        let value: i32 = self.next.text.parse().map_err(|_| self.expected("a whole number"))?;
        self.advance()?;
        Ok(sign * i64::from(value))
    }

    pub fn here(&self) -> Place {
        self.file.of_slice(self.next.text)
    }

    pub fn expected(&self, wanted: &str) -> Error {
        match self.next.class {
            Class::End => self.here().error(format!("expected {wanted}, but the file ends")),
            _ => self.here().error(format!("expected {wanted}, found `{}`", excerpt(self.next.text))),
        }
    }
}
