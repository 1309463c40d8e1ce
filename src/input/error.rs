//! The one error type: a kind, a cause and the places it points at. `cli` renders it.

use super::{Hint, Place};
use std::fmt;

/// The result of anything that can meet bad input or a limit.
pub type Result<T> = std::result::Result<T, Error>;

/// Why an operation was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is malformed or asks for something that has no meaning.
    Input,
    /// The input is well formed, but over a stated limit.
    Limit,
    /// A file could not be read or written, or Symbolica could not run.
    System,
}

/// A refusal, with its cause and, where there is one, its file and line.
#[derive(Clone, Debug)]
pub struct Error {
    pub(crate) kind: ErrorKind,
    pub(crate) message: String,
    pub(crate) places: Vec<Place>,
    pub(crate) help: Option<String>,
    pub(crate) hints: Vec<Hint>,
}

/// Where something was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file's path, or a word for a text that is in no file.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// The character within the line, counted from 1.
    pub column: usize,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            places: Vec::new(),
            help: None,
            hints: Vec::new(),
        }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// An unknown name, with the nearest known one as a suggestion.
    pub(crate) fn unknown<'a>(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let error = Self::input(format!("unknown {what} `{}`", excerpt(name)));
        let known: Vec<&str> = known.into_iter().collect();
        let fold = |text: &str| excerpt(text).to_lowercase();
        let wanted = fold(name);
        let nearest = known
            .iter()
            .take(20_000)
            .map(|candidate| (strsim::osa_distance(&wanted, &fold(candidate)), candidate))
            .min_by_key(|(distance, _)| *distance);
        match nearest {
            Some((distance, candidate)) if distance <= wanted.len().div_ceil(3).max(2) => {
                error.help(format!("did you mean `{}`?", excerpt(candidate)))
            }
            Some(_) if known.len() <= 30 => error.help(format!("known: {}", known.join(", "))),
            _ => error,
        }
    }

    /// Adds a place. The first one added is the main one.
    pub(crate) fn at(mut self, place: &Place) -> Self {
        self.places.push(place.clone());
        self
    }

    /// Gives a place to an error that has none.
    pub(crate) fn or_at(self, place: &Place) -> Self {
        if self.places.is_empty() {
            self.at(place)
        } else {
            self
        }
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self.hints.clear();
        self
    }

    /// Says what the help, which must come first, would have the user change.
    pub(crate) fn hint(mut self, hint: Hint) -> Self {
        self.hints.push(hint);
        self
    }

    /// The cause, without its place and its advice.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to do about it, if that is known.
    pub fn advice(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// Where the cause was written, if it has a place.
    pub fn location(&self) -> Option<Location> {
        self.places.first().map(Place::location)
    }

    /// Whether this is bad input, a limit or a failure of the system.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// A character for a message: itself, or its escape if it would not show.
pub(crate) fn visible(c: char) -> String {
    match c.is_ascii_graphic() {
        true => c.into(),
        false => c.escape_debug().collect(),
    }
}

/// The start of a user's text, short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let printable = |c: char| if c.is_control() { '\u{fffd}' } else { c };
    let mut short: String = text.chars().take(LONGEST).map(printable).collect();
    if text.chars().nth(LONGEST).is_some() {
        short.push_str("...");
    }
    short
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = self.places.first() {
            write!(out, "{place}: ")?;
        }
        out.write_str(&self.message)?;
        match &self.help {
            Some(help) => write!(out, " ({help})"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

impl Place {
    pub fn location(&self) -> Location {
        let before = &self.source.text[..self.span.start];
        let column = before.chars().rev().take_while(|c| *c != '\n').count() + 1;
        Location {
            file: self.source.name.clone(),
            line: self.line(),
            column,
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self)
    }
}
