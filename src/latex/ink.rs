//! What the page shows: marks in reading order, with the space before each.

use super::token::Doubt;
use crate::input::Place;
use std::sync::Arc;

/// Marks that stand together, such as a numerator.
pub(super) type InkLine = Arc<[Ink]>;

/// One printed mark, with its place in the source and how it is set.
#[derive(Clone, Debug)]
pub(super) struct Ink {
    pub mark: Mark,
    pub place: Place,
    pub space: Space,
    /// Whether it was set as text.
    pub prose: bool,
    /// The row of the display.
    pub row: usize,
    /// What is written over or under it, as the `(a)` on an equals sign.
    pub note: Option<InkLine>,
}

/// A space that is too small to be a `Gap`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Space {
    #[default]
    None,
    /// Only the source has one. That may be a reason to decline, never one to read otherwise.
    Typed,
    Thin,
    /// As wide as the space between two words.
    Word,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Letter {
    pub c: char,
    /// The command of a font that makes it another symbol, such as `mathbf`.
    pub font: Option<&'static str>,
    pub upright: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Mark {
    Letter(Letter),
    Digit(char),
    /// An operator, a relation or punctuation. Signs that mean the same have one character.
    Sign(char),
    /// `(`, `[`, `{` or `|`; a closing bracket has the character of its mate.
    Open(char),
    Close(char),
    Fraction(InkLine, InkLine),
    Binomial(InkLine, InkLine),
    /// What is under the root, and its degree, which may be empty.
    Root(InkLine, InkLine),
    Accent(&'static str, InkLine),
    /// Beside the mark before it, whatever braces were typed.
    Subscript(InkLine),
    Superscript(InkLine),
    /// Without its brackets.
    Matrix(Arc<[Vec<InkLine>]>),
    Cases(InkLine),
    /// The number of an equation or a citation.
    Reference(String),
    /// A space of half an em or more.
    Gap,
    /// A point of alignment, which leaves no space.
    Tab,
    /// The space between two columns.
    Column,
    /// The end of a line. `within` says that the lines on both sides are of one equation.
    Break {
        within: bool,
    },
    Unread(Doubt),
}

pub(super) const RELATIONS: &str = "=≈≠<≤>≥∈∉∼∝→←↦≪≫⊂⊆⊃⊇⊥";
pub(super) const OPERATORS: &str = "+-*/⊗∨⊕∩∪∖∘⊙±∓";

impl Ink {
    pub fn sign(&self) -> Option<char> {
        match self.mark {
            Mark::Sign(sign) => Some(sign),
            _ => None,
        }
    }

    pub fn is(&self, sign: char) -> bool {
        self.sign() == Some(sign)
    }

    pub fn is_any(&self, signs: &str) -> bool {
        self.sign().is_some_and(|sign| signs.contains(sign))
    }

    pub fn opens(&self, bracket: char) -> bool {
        matches!(self.mark, Mark::Open(open) if open == bracket)
    }

    pub fn is_break(&self) -> bool {
        matches!(self.mark, Mark::Break { .. })
    }

    pub fn is_unread(&self) -> bool {
        matches!(self.mark, Mark::Unread(_))
    }

    pub fn subscript(&self) -> Option<&InkLine> {
        match &self.mark {
            Mark::Subscript(line) => Some(line),
            _ => None,
        }
    }

    pub fn superscript(&self) -> Option<&InkLine> {
        match &self.mark {
            Mark::Superscript(line) => Some(line),
            _ => None,
        }
    }

    pub fn is_relation(&self) -> bool {
        self.is_any(RELATIONS)
    }

    /// Whether it is a sign that needs an operand beside it.
    pub fn is_connective(&self) -> bool {
        self.is_relation() || self.is_any(OPERATORS)
    }

    pub fn is_digit(&self) -> bool {
        matches!(self.mark, Mark::Digit(_))
    }

    pub fn is_script(&self) -> bool {
        matches!(self.mark, Mark::Subscript(_) | Mark::Superscript(_))
    }

    /// Whether it is only layout.
    pub fn is_blank(&self) -> bool {
        matches!(
            self.mark,
            Mark::Gap | Mark::Tab | Mark::Column | Mark::Break { .. }
        )
    }

    pub fn letter(&self) -> Option<Letter> {
        match self.mark {
            Mark::Letter(letter) => Some(letter),
            _ => None,
        }
    }

    pub fn is_letter_in(&self, letters: &str) -> bool {
        self.letter()
            .is_some_and(|letter| letters.contains(letter.c))
    }

    pub fn is_upright(&self) -> bool {
        self.letter().is_some_and(|letter| letter.upright)
    }

    pub fn is_italic(&self) -> bool {
        self.letter().is_some_and(|letter| !letter.upright)
    }

    /// Whether it is a letter in a font that makes it another symbol.
    pub fn has_font(&self) -> bool {
        self.letter().is_some_and(|letter| letter.font.is_some())
    }

    /// Another mark at the same place.
    pub fn with_mark(&self, mark: Mark) -> Self {
        Self {
            mark,
            ..self.clone()
        }
    }

    /// The same mark, as if all of it stood on another row.
    pub fn on_row(&self, row: usize) -> Self {
        let moved = |line: &InkLine| line.iter().map(|ink| ink.on_row(row)).collect::<InkLine>();
        let mark = match &self.mark {
            Mark::Fraction(top, bottom) => Mark::Fraction(moved(top), moved(bottom)),
            Mark::Binomial(top, bottom) => Mark::Binomial(moved(top), moved(bottom)),
            Mark::Root(value, degree) => Mark::Root(moved(value), moved(degree)),
            Mark::Accent(accent, line) => Mark::Accent(accent, moved(line)),
            Mark::Subscript(line) => Mark::Subscript(moved(line)),
            Mark::Superscript(line) => Mark::Superscript(moved(line)),
            other => other.clone(),
        };
        Self {
            mark,
            row,
            ..self.clone()
        }
    }

    /// The lines inside it.
    pub fn parts(&self) -> Vec<&InkLine> {
        match &self.mark {
            Mark::Fraction(a, b) | Mark::Binomial(a, b) | Mark::Root(a, b) => vec![a, b],
            Mark::Accent(_, line)
            | Mark::Subscript(line)
            | Mark::Superscript(line)
            | Mark::Cases(line) => vec![line],
            Mark::Matrix(rows) => rows.iter().flatten().collect(),
            _ => Vec::new(),
        }
    }
}

/// Every mark of `line`, at any depth, but not those of notes.
pub(super) fn all_marks(line: &[Ink]) -> Vec<&Ink> {
    let mut marks = Vec::new();
    for ink in line {
        marks.push(ink);
        marks.extend(ink.parts().into_iter().flat_map(|part| all_marks(part)));
    }
    marks
}

/// Without layout at either end.
pub(super) fn trimmed(line: &[Ink]) -> &[Ink] {
    let end = line
        .iter()
        .rposition(|ink| !ink.is_blank())
        .map_or(0, |last| last + 1);
    &line[line[..end].iter().take_while(|ink| ink.is_blank()).count()..end]
}

/// For each opening bracket, the position of the one that closes it.
pub(super) fn mates(line: &[Ink]) -> Vec<Option<usize>> {
    let mut mates = vec![None; line.len()];
    let mut open = Vec::new();
    for (index, ink) in line.iter().enumerate() {
        match ink.mark {
            Mark::Open(_) => open.push(index),
            Mark::Close(_) if let Some(start) = open.pop() => mates[start] = Some(index),
            _ => {}
        }
    }
    mates
}

/// The marks in no pair of brackets, with their positions. An opening bracket stands for its whole pair.
pub(super) fn outermost(line: &[Ink]) -> impl Iterator<Item = (usize, &Ink)> {
    let mates = mates(line);
    let next = move |index: &usize| Some(mates.get(*index)?.unwrap_or(*index) + 1);
    std::iter::successors(Some(0), next).map_while(|index| Some((index, line.get(index)?)))
}

/// The runs between the outermost marks that `separates` accepts.
pub(super) fn split(line: &[Ink], separates: impl Fn(&Ink) -> bool) -> Vec<&[Ink]> {
    let mut start = 0;
    let ends = outermost(line)
        .filter(|(_, ink)| separates(ink))
        .map(|(index, _)| index)
        .chain([line.len()]);
    ends.map(|end| &line[std::mem::replace(&mut start, end + 1)..end])
        .collect()
}

/// The same runs, each with the separator before it. The first has none.
pub(super) fn split_with_separators(
    line: &[Ink],
    separates: fn(&Ink) -> bool,
) -> Vec<(&[Ink], Option<&Ink>)> {
    let separators = outermost(line).filter_map(|(_, ink)| separates(ink).then_some(Some(ink)));
    let runs = split(line, separates).into_iter();
    runs.zip([None].into_iter().chain(separators)).collect()
}

/// Adds the marks of a line that carries on the equation in `line`, with a break between them.
pub(super) fn carry_on(line: &mut Vec<Ink>, more: Vec<Ink>) {
    if !line.is_empty() {
        line.push(more[0].with_mark(Mark::Break { within: true }));
    }
    line.extend(more);
}

pub(super) fn has_relation(line: &[Ink]) -> bool {
    outermost(line).any(|(_, ink)| ink.is_relation())
}

pub(super) fn closing(bracket: char) -> char {
    match bracket {
        '(' => ')',
        '[' => ']',
        '{' => '}',
        '⌊' => '⌋',
        '⌈' => '⌉',
        '⟨' => '⟩',
        other => other,
    }
}

/// The marks as plain text, for a report to quote.
pub(super) fn plain_text(line: &[Ink]) -> String {
    let mut text = String::new();
    for ink in line {
        if ink.space >= Space::Thin || ink.is_blank() {
            text.push(' ');
        }
        let inner = ink
            .parts()
            .into_iter()
            .map(|part| format!("{{{}}}", plain_text(part)))
            .collect::<String>();
        match &ink.mark {
            Mark::Sign('…') => text.push_str("..."),
            Mark::Letter(Letter { c, .. }) | Mark::Digit(c) | Mark::Sign(c) | Mark::Open(c) => {
                text.push(*c)
            }
            Mark::Close(c) => text.push(closing(*c)),
            Mark::Subscript(_) => text.extend(["_", &inner]),
            Mark::Superscript(_) => text.extend(["^", &inner]),
            Mark::Fraction(..) => text.extend(["\\frac", &inner]),
            Mark::Binomial(..) => text.extend(["\\binom", &inner]),
            Mark::Root(..) => text.extend(["\\sqrt", inner.trim_end_matches("{}")]),
            Mark::Accent(accent, _) => text.extend(["\\", accent, &inner]),
            Mark::Reference(key) => text.extend(["[", key, "]"]),
            Mark::Unread(_) => text.push_str(ink.place.text()),
            _ => text.push_str(&inner),
        }
    }
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
