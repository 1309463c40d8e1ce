//! The syntax tree. It knows no circuit, so letters are not yet gathered into names.

use super::ink::{Ink, InkLine, all_marks};
use crate::{
    formula::{InfixSign, Operation, Relation, print},
    input::{Error, Place, Result},
};
use std::ops::RangeInclusive;

/// The sign between two sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    Exact(Relation),
    Approximate,
    /// One that is not judged, such as "is distributed as".
    Other(InfixSign),
}

impl Link {
    pub const EQUAL: Self = Self::Exact(Relation::Equal);

    pub fn sign(self) -> &'static str {
        match self {
            Self::Exact(relation) => print::sign(relation),
            Self::Approximate => "≈",
            Self::Other(sign) => sign.text(),
        }
    }
}

/// A part of a display between two separators: an equation, a condition or a remark.
#[derive(Clone, Debug)]
pub(super) struct Clause {
    pub body: ClauseBody,
    pub introduction: Introduction,
    /// Whether an arrow or "therefore" stands before it.
    pub is_consequence: bool,
    pub position: Placement,
    /// The column of equations that it starts in.
    pub column: usize,
    pub rows: RangeInclusive<usize>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(super) enum ClauseBody {
    Chain(RelationChain),
    Otherwise,
    Remark(Remark),
    Unread(Error),
}

#[derive(Clone, Debug)]
pub(super) struct Remark {
    pub text: String,
    /// Whether it may be a condition in words.
    pub qualifies: bool,
}

/// The word before a clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Introduction {
    None,
    /// "and": a clause of the same kind as the last.
    And,
    /// "if", "for", "when" or "where".
    If,
    /// "for all".
    All,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Placement {
    /// After another clause on its line.
    Following,
    /// First on its line.
    Leading,
    /// First on its line, and further right than the equation above.
    Indented,
}

/// Sides with a relation between each two.
#[derive(Clone, Debug)]
pub(super) struct RelationChain {
    pub sides: Vec<ParsedSide>,
}

#[derive(Clone, Debug)]
pub(super) struct ParsedSide {
    /// The relation before it. The first side has one only if the chain starts with a relation.
    pub sign: Option<Ink>,
    pub ink: InkLine,
    pub formula: Result<ParsedSum>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(super) struct ParsedSum {
    pub terms: Vec<ParsedTerm>,
}

#[derive(Clone, Debug)]
pub(super) struct ParsedTerm {
    pub negative: bool,
    pub factors: Vec<Factor>,
}

/// How a factor is joined to the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Junction {
    /// With no space, so that two letters may be of one name.
    Touching,
    Apart,
    Times,
    Over,
    Kronecker,
}

#[derive(Clone, Debug)]
pub(super) struct Factor {
    pub junction: Junction,
    /// As in `a \cdot -b`.
    pub negative: bool,
    pub atom: Atom,
    /// Whether a subscript or a prime follows the atom. Only a name can have one.
    pub marked: bool,
    /// The superscript, without its primes.
    pub power: Option<ParsedPower>,
    /// The atom's marks, and its scripts.
    pub ink: InkLine,
}

#[derive(Clone, Debug)]
pub(super) struct ParsedPower {
    pub ink: InkLine,
    pub formula: Result<ParsedSum>,
}

#[derive(Clone, Debug)]
pub(super) enum Atom {
    /// A letter, with or without an accent.
    Letter,
    Number {
        digits: String,
        percent: bool,
    },
    /// What stands between two brackets, cut at the `signs`: commas, bars and the like.
    Bracket {
        open: char,
        close: char,
        items: Vec<RelationChain>,
        signs: Vec<char>,
    },
    /// A sign that acts on the factors beside it, such as a sum's, or that stands for itself.
    Operator(char),
    /// Formulas with a sign between them that binds more loosely than a sum.
    Infix(char, Vec<ParsedSum>),
    /// A root or a binomial.
    Applied(Operation, Vec<ParsedSum>),
    Fraction(Box<[Result<ParsedSum>; 2]>),
    Matrix(Vec<Vec<Option<ParsedSum>>>),
    Cases(Vec<ParsedCase>),
}

#[derive(Clone, Debug)]
pub(super) struct ParsedCase {
    pub value: RelationChain,
    pub conditions: Vec<Clause>,
    pub rows: RangeInclusive<usize>,
}

impl Clause {
    pub fn chain(&self) -> Option<&RelationChain> {
        match &self.body {
            ClauseBody::Chain(chain) => Some(chain),
            _ => None,
        }
    }
    /// Whether an arrow leads to it from something on its own line.
    pub fn follows_on_its_line(&self) -> bool {
        self.is_consequence && self.position == Placement::Following
    }
}

impl RelationChain {
    /// Its one side, if it has no relation.
    pub fn only_side(&self) -> Option<&ParsedSide> {
        match &self.sides[..] {
            [only] if only.sign.is_none() => Some(only),
            _ => None,
        }
    }

    /// Its sides and relations, as they are printed.
    pub fn marks(&self) -> Vec<Ink> {
        let sides = self.sides.iter();
        let marks = sides.flat_map(|side| side.sign.iter().chain(&side.ink[..]));
        marks.cloned().collect()
    }
}

impl ParsedSide {
    /// Whether the relation before it is `sign`.
    pub fn follows(&self, sign: char) -> bool {
        self.sign.as_ref().is_some_and(|ink| ink.is(sign))
    }

    pub fn link(&self) -> Option<Link> {
        let character = self.sign.as_ref()?.sign()?;
        let sign = InfixSign::of(character)?;
        Some(if character == '≈' {
            Link::Approximate
        } else {
            sign.relation().map_or(Link::Other(sign), Link::Exact)
        })
    }

    /// Its factors, if it is one product with no sign.
    pub fn factors(&self) -> Option<&[Factor]> {
        self.formula.as_ref().ok()?.factors()
    }

    /// Its one factor, if that has no script.
    pub fn atom(&self) -> Option<&Atom> {
        match self.factors()? {
            [only] if !only.marked && only.power.is_none() => Some(&only.atom),
            _ => None,
        }
    }
}

impl ParsedSum {
    pub fn factors(&self) -> Option<&[Factor]> {
        match &self.terms[..] {
            [only] if !only.negative => Some(&only.factors),
            _ => None,
        }
    }
}

impl Factor {
    /// Whether it follows the factor before it with no sign between them.
    pub fn is_beside(&self) -> bool {
        matches!(self.junction, Junction::Touching | Junction::Apart)
    }

    pub fn is_letter(&self) -> bool {
        matches!(self.atom, Atom::Letter)
    }

    pub fn is_number(&self) -> bool {
        matches!(self.atom, Atom::Number { .. })
    }

    pub fn is_bracket(&self) -> bool {
        matches!(self.atom, Atom::Bracket { .. })
    }

    /// Whether it is a bar that means "evaluated at".
    pub fn is_evaluation_bar(&self) -> bool {
        matches!(self.atom, Atom::Operator('|'))
    }

    /// What is inside its round, square or curly brackets.
    pub fn bracketed(&self) -> Option<&[RelationChain]> {
        match &self.atom {
            Atom::Bracket { open, items, .. } if "([{".contains(*open) => Some(items),
            _ => None,
        }
    }

    fn scripts(&self) -> impl Iterator<Item = &Ink> {
        let last_two = self.ink.iter().rev().take(2);
        last_two.take_while(|ink| ink.is_script())
    }

    pub fn subscript(&self) -> Option<&[Ink]> {
        Some(self.scripts().find_map(Ink::subscript)?)
    }

    pub fn superscript(&self) -> Option<&[Ink]> {
        Some(self.scripts().find_map(Ink::superscript)?)
    }

    /// Takes away a superscript that has no primes.
    pub fn drop_power(&mut self) {
        if let Some(power) = &self.power
            && Some(power.ink.len()) == self.superscript().map(<[Ink]>::len)
        {
            (self.power, self.ink) = (None, self.ink[..self.ink.len() - 1].into());
        }
    }

    pub fn place(&self) -> Place {
        place_of(&self.ink, &self.ink[0].place)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.place().error(message)
    }
}

/// The source of some marks, or `near` if there are none.
pub(super) fn place_of(line: &[Ink], near: &Place) -> Place {
    let Some(place) = Place::hull(all_marks(line).into_iter().map(|ink| &ink.place)) else {
        return near.clone();
    };
    // The braces that close a script or an argument print nothing, but belong to it.
    let count = |brace| place.text().matches(brace).count();
    let open = count('{').saturating_sub(count('}'));
    let closed = place.source.text[place.span.end..]
        .bytes()
        .take(open)
        .take_while(|c| *c == b'}')
        .count();
    place.part(0..place.text().len() + closed)
}

/// The rows of the display that some marks are on.
pub(super) fn rows_of(line: &[Ink]) -> RangeInclusive<usize> {
    let marks = all_marks(line);
    let printed = marks.iter().filter(|ink| !ink.is_blank());
    let rows = printed.map(|ink| ink.row);
    rows.clone().min().unwrap_or(0)..=rows.max().unwrap_or(0)
}
