//! TeX's tokens: what expansion works on, and what it hands to printing.

use crate::input::{Error, Place};
use std::sync::Arc;

/// The name of a command without its backslash, or of an environment or a counter.
pub(super) type Name = Arc<str>;

/// Something that could not be followed, with its place.
#[derive(Clone, Debug)]
pub(super) struct Doubt(Arc<Error>);

/// What a character does: TeX's category codes, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Category {
    Escape,
    Open,
    Close,
    Dollar,
    Tab,
    LineEnd,
    Parameter,
    Superscript,
    Subscript,
    Ignored,
    Space,
    Letter,
    Other,
    Active,
    Comment,
}

impl Category {
    /// The category that `\catcode` gives this number.
    pub fn of_code(code: i64) -> Option<Self> {
        use Category::*;
        let all = [
            Escape,
            Open,
            Close,
            Dollar,
            Tab,
            LineEnd,
            Parameter,
            Superscript,
            Subscript,
            Ignored,
            Space,
            Letter,
            Other,
            Active,
            Comment,
        ];
        all.get(usize::try_from(code).ok()?).copied()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Command(Name),
    Char(char, Category),
    /// The edges of an environment within a formula, such as `cases`.
    Begin(Name),
    End(Name),
    /// The end of a row of the display itself.
    RowEnd,
    /// Stands for text that is not known.
    Unknown(Doubt),
    /// `#1` to `#9` in a macro's body, counted from 0.
    Argument(usize),
    /// The edges of a branch that may or may not be taken.
    Perhaps(Doubt),
    EndPerhaps,
    /// Ends a list that is being expanded by itself.
    Stop,
}

/// A token from a macro's body has the place where the macro is used; an argument keeps its own.
#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub place: Place,
}

impl Doubt {
    pub fn at(place: &Place, message: impl Into<String>) -> Self {
        place.error(message).into()
    }
    pub fn error(&self) -> Error {
        Error::clone(&self.0)
    }
}

impl From<Error> for Doubt {
    fn from(error: Error) -> Self {
        Self(Arc::new(error))
    }
}

impl PartialEq for Doubt {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Kind {
    pub const OPEN: Self = Self::Char('{', Category::Open);
    pub const CLOSE: Self = Self::Char('}', Category::Close);
    pub const DOLLAR: Self = Self::Char('$', Category::Dollar);
    pub const SPACE: Self = Self::Char(' ', Category::Space);

    pub fn named(name: &str) -> Self {
        Self::Command(name.into())
    }

    pub fn at(self, place: &Place) -> Token {
        Token {
            kind: self,
            place: place.clone(),
        }
    }
}

impl Token {
    pub fn command(&self) -> Option<&Name> {
        match &self.kind {
            Kind::Command(name) => Some(name),
            _ => None,
        }
    }

    pub fn calls(&self, name: &str) -> bool {
        self.command().is_some_and(|found| &**found == name)
    }

    pub fn is(&self, c: char) -> bool {
        matches!(self.kind, Kind::Char(found, _) if found == c)
    }

    pub fn has(&self, category: Category) -> bool {
        matches!(self.kind, Kind::Char(_, found) if found == category)
    }

    /// What it adds to the depth of braces.
    pub fn nesting(&self) -> i32 {
        i32::from(self.has(Category::Open)) - i32::from(self.has(Category::Close))
    }

    /// Whether no argument may run over it.
    pub fn is_barrier(&self) -> bool {
        matches!(self.kind, Kind::Stop | Kind::EndPerhaps)
    }
}

/// The tokens that print `text`.
pub(super) fn characters(text: &str, place: &Place) -> Vec<Token> {
    let kind = |c| match c {
        ' ' => Kind::SPACE,
        _ => Kind::Char(c, Category::Other),
    };
    text.chars().map(|c| kind(c).at(place)).collect()
}

pub(super) fn commands(names: &[&str], place: &Place) -> Vec<Token> {
    let command = |name: &&str| Kind::named(name).at(place);
    names.iter().map(command).collect()
}

pub(super) fn braced(tokens: Vec<Token>, place: &Place) -> Vec<Token> {
    let [open, close] = [Kind::OPEN, Kind::CLOSE].map(|brace| vec![brace.at(place)]);
    [open, tokens, close].into_iter().flatten().collect()
}

/// Tokens as they would be typed, less comments.
pub(super) fn typed(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens {
        match &token.kind {
            Kind::Command(name) => text.extend(["\\", name]),
            Kind::Char(c, _) => text.push(*c),
            _ => {}
        }
    }
    text
}

/// Whether `name` is one of the words of `list`.
pub(super) fn listed(list: &str, name: &str) -> bool {
    list.split_ascii_whitespace().any(|known| known == name)
}
