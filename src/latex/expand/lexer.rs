//! Characters into tokens, by TeX's rules for spaces, comments and blank lines.

use crate::{
    input::Place,
    latex::token::{Category, Kind, Name, Token},
};
use std::sync::Arc;

/// The category of each ASCII character. Any other is `Other`.
#[derive(Clone)]
pub(super) struct Categories(Arc<[Category; 128]>);

impl Default for Categories {
    fn default() -> Self {
        Self(Arc::new(std::array::from_fn(|code| match code as u8 {
            b'\\' => Category::Escape,
            b'{' => Category::Open,
            b'}' => Category::Close,
            b'$' => Category::Dollar,
            b'&' => Category::Tab,
            b'\n' => Category::LineEnd,
            b'#' => Category::Parameter,
            b'^' => Category::Superscript,
            b'_' => Category::Subscript,
            b' ' | b'\t' | 0xc => Category::Space,
            b'a'..=b'z' | b'A'..=b'Z' => Category::Letter,
            b'~' => Category::Active,
            b'%' => Category::Comment,
            _ => Category::Other,
        })))
    }
}

impl Categories {
    pub fn of(&self, c: char) -> Category {
        self.0.get(c as usize).copied().unwrap_or(Category::Other)
    }

    /// Says whether `c` is a character whose category can be set.
    pub fn set(&mut self, c: char, category: Category) -> bool {
        Arc::make_mut(&mut self.0)
            .get_mut(c as usize)
            .map(|slot| *slot = category)
            .is_some()
    }
}

/// The command that an active character stands for. No typed command has this name.
pub(super) fn active(c: char) -> Name {
    format!("active {c}").into()
}

/// The three states of TeX's input routine, called N, M and S in The TeXbook.
#[derive(Clone, Copy, PartialEq)]
enum LexerState {
    LineStart,
    Middle,
    SkippingSpaces,
}

pub(super) struct Lexer {
    text: Place,
    at: usize,
    state: LexerState,
}

impl Lexer {
    pub fn new(text: Place) -> Self {
        Self {
            text,
            at: 0,
            state: LexerState::LineStart,
        }
    }

    pub fn rest(&self) -> &str {
        &self.text.text()[self.at..]
    }

    /// Passes over `length` bytes without reading them as tokens.
    pub fn skip(&mut self, length: usize) {
        self.at += length.min(self.rest().len());
        self.state = LexerState::Middle;
    }

    /// Drops what comes after the current line, as `\endinput` does.
    pub fn end_after_line(&mut self) {
        let rest = if self.state == LexerState::LineStart {
            Some(0)
        } else {
            self.rest().find('\n')
        };
        if let Some(length) = rest {
            self.text = self.text.part(0..self.at + length);
        }
    }

    /// The next character and its length, with `^^41` and `^^M` decoded.
    fn peek(&self) -> Option<(char, usize)> {
        let rest = self.rest();
        let hex = |digit: &u8| matches!(digit, b'0'..=b'9' | b'a'..=b'f');
        match rest.as_bytes() {
            [b'^', b'^', high, low, ..] if hex(high) && hex(low) => {
                Some((u8::from_str_radix(&rest[2..4], 16).ok()?.into(), 4))
            }
            [b'^', b'^', c, ..] if c.is_ascii_graphic() => Some(((c ^ 64).into(), 3)),
            _ => rest.chars().next().map(|c| (c, c.len_utf8())),
        }
    }

    fn take_if(&mut self, accept: impl Fn(char) -> bool) -> Option<char> {
        let (c, length) = self.peek().filter(|(c, _)| accept(*c))?;
        self.at += length;
        Some(c)
    }

    fn command(&mut self, categories: &Categories) -> (Kind, LexerState) {
        let word: String =
            std::iter::from_fn(|| self.take_if(|c| categories.of(c) == Category::Letter)).collect();
        if !word.is_empty() {
            return (Kind::named(&word), LexerState::SkippingSpaces);
        }
        match self.take_if(|_| true) {
            None => (Kind::named(""), LexerState::Middle),
            Some('\n') => (Kind::named(" "), LexerState::LineStart),
            Some(' ' | '\t') => (Kind::named(" "), LexerState::SkippingSpaces),
            Some(c) => (Kind::named(c.encode_utf8(&mut [0; 4])), LexerState::Middle),
        }
    }

    pub fn next(&mut self, categories: &Categories) -> Option<Token> {
        loop {
            let start = self.at;
            let c = self.take_if(|_| true)?;
            let (kind, state) = match (categories.of(c), self.state) {
                (Category::Escape, _) => self.command(categories),
                (Category::Comment, _) => {
                    let end = self.rest().find('\n');
                    self.at += end.map_or(self.rest().len(), |end| end + 1);
                    self.state = LexerState::LineStart;
                    continue;
                }
                (Category::LineEnd, LexerState::LineStart) => {
                    (Kind::named("par"), LexerState::LineStart)
                }
                (Category::LineEnd, LexerState::Middle) => (Kind::SPACE, LexerState::LineStart),
                (Category::LineEnd, LexerState::SkippingSpaces) => {
                    self.state = LexerState::LineStart;
                    continue;
                }
                (Category::Space, LexerState::Middle) => (Kind::SPACE, LexerState::SkippingSpaces),
                (Category::Space | Category::Ignored, _) => continue,
                (Category::Active, _) => (Kind::Command(active(c)), LexerState::Middle),
                (category, _) => (Kind::Char(c, category), LexerState::Middle),
            };
            self.state = state;
            return Some(kind.at(&self.text.part(start..self.at)));
        }
    }
}
