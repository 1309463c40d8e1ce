//! Cutting one line at its separators.

use super::words::{self, Word, bracketed, word_at};
use crate::{
    input::{Error, Place},
    latex::{
        ink::{Ink, Mark, Space, has_relation, outermost, split_with_separators, trimmed},
        syntax::{Introduction, Placement, Remark},
    },
};
use std::collections::BTreeSet;

/// No remark is longer.
const REMARK_MARKS: usize = 400;

#[derive(Clone)]
pub(super) enum Content {
    Mathematics,
    Otherwise,
    Remark(Remark),
    Unread(Error),
}

/// A clause whose formulas have not been read yet, because the next line may add to them.
#[derive(Clone)]
pub(super) struct LinePiece {
    pub ink: Vec<Ink>,
    pub content: Content,
    pub introduction: Introduction,
    pub is_consequence: bool,
    pub position: Placement,
    pub column: usize,
}

impl LinePiece {
    pub fn is_mathematics(&self) -> bool {
        matches!(self.content, Content::Mathematics)
    }

    pub fn place(&self) -> &Place {
        &self.ink[0].place
    }

    /// Whether it ends in a sign that needs something after it.
    pub fn dangles(&self) -> bool {
        self.is_mathematics() && self.ink.last().is_some_and(Ink::is_connective)
    }

    pub fn has_inequality(&self) -> bool {
        outermost(&self.ink).any(|(_, ink)| ink.is_relation() && !ink.is_any("=≈"))
    }

    pub fn refuse(&mut self, error: Error) {
        self.content = Content::Unread(error);
    }
}

/// Which columns always start a clause.
#[derive(Clone, Copy)]
enum ClauseColumns<'a> {
    /// Every one, as in cases.
    All,
    /// Those in which an equation above started.
    Started(&'a BTreeSet<usize>),
}

/// Walks a line's marks outside brackets from left to right, and ends a piece at each separator.
struct LineCutter<'a> {
    line: &'a [Ink],
    /// The positions of the marks outside brackets.
    outer: Vec<usize>,
    pieces: Vec<LinePiece>,
    /// Where the open piece starts, and what is known of it.
    start: usize,
    has_relation: bool,
    introduction: Introduction,
    is_consequence: bool,
    column: usize,
    first_column: usize,
}

impl LineCutter<'_> {
    fn add(&mut self, ink: &[Ink], content: Content) {
        self.pieces.push(LinePiece {
            ink: ink.to_vec(),
            content,
            introduction: std::mem::replace(&mut self.introduction, Introduction::None),
            is_consequence: std::mem::take(&mut self.is_consequence),
            position: Placement::Following,
            column: self.first_column,
        });
    }

    /// Ends the open piece before `end`, and starts the next at `next`.
    fn cut(&mut self, end: usize, next: usize) {
        let ink = trimmed(&self.line[self.start.min(end)..end]);
        (self.start, self.has_relation) = (next, false);
        match bracketed(ink).filter(|inside| {
            has_relation(inside) && !self.pieces.is_empty() && !self.is_consequence
        }) {
            // Brackets round a whole condition only set it off.
            Some(inside) if bracketed(inside).is_none() => {
                for mut piece in cut(inside, ClauseColumns::All) {
                    let word = std::mem::replace(&mut self.introduction, Introduction::None);
                    piece.introduction = piece.introduction.max(word);
                    piece.column = self.first_column;
                    self.pieces.push(piece);
                }
                self.introduction = Introduction::None;
            }
            _ if ink.is_empty() => {}
            _ => self.add(ink, Content::Mathematics),
        }
        self.first_column = self.column;
    }

    /// The last printed mark of the open piece before `at`.
    fn previous(&self, at: usize) -> Option<&Ink> {
        self.line[self.start.min(at)..at]
            .iter()
            .rfind(|ink| !ink.is_blank())
    }

    /// The marks outside brackets from `at` to the next gap or punctuation, past any gaps at the start.
    fn ahead(&self, at: usize) -> impl Iterator<Item = &Ink> {
        let marks = self.outer[self.outer.partition_point(|index| *index < at)..]
            .iter()
            .map(|index| &self.line[*index]);
        let ends = |ink: &Ink| ink.is_any(",;") || matches!(ink.mark, Mark::Gap | Mark::Column);
        marks
            .skip_while(|ink| ink.is_blank())
            .take_while(move |ink| !ends(ink))
    }

    /// A gap beside an operator or a relation is layout. Between two operands it separates them.
    fn gap_separates(&self, at: usize) -> bool {
        let (Some(previous), Some(next)) = (self.previous(at), self.ahead(at).next()) else {
            return false;
        };
        match next {
            _ if previous.is_connective() => false,
            // A minus sign may start an equation or a condition of its own.
            _ if next.is('-') => self
                .ahead(at)
                .any(|ink| ink.is_relation() && (self.has_relation || !ink.is('='))),
            _ => !next.is_connective(),
        }
    }

    /// The remark that starts at `at` and runs to the end of its brackets or of its column.
    fn remark(&self, at: usize) -> Option<(Remark, usize)> {
        let ink = &self.line[at];
        let starts_piece = self.previous(at).is_none();
        let follows = !self.pieces.is_empty()
            || self.line[0].is_blank()
            || ink.prose && ink.letter().is_none();
        let set_off = starts_piece && follows
            || ink.prose && ink.space == Space::Word && ink.letter().is_none();
        let mut later = self.outer[self.outer.partition_point(|index| *index <= at)..]
            .iter()
            .copied()
            .take(REMARK_MARKS);
        let end = match ink.mark {
            _ if !set_off || self.previous(at).is_some_and(Ink::is_connective) => {
                return None;
            }
            Mark::Open(_) => later.next(),
            _ => later.find(|index| matches!(self.line[*index].mark, Mark::Column)),
        };
        let end = end.unwrap_or(self.line.len());
        let alone = self
            .line
            .get(end)
            .is_none_or(|next| next.is_blank() || next.is_any(".,;"));
        // A line's first marks are an equation unless they are prose: `(2)` may be a factor there.
        let possible = alone
            && end - at < REMARK_MARKS
            && (!self.pieces.is_empty() || self.line[at..end].iter().any(|ink| ink.prose));
        let mut remark = possible.then(|| words::remark(&self.line[at..end]))??;
        remark.qualifies |= self.introduction >= Introduction::If;
        Some((remark, end))
    }

    /// Whether the mark at `at` ends a clause.
    fn is_separator(&self, at: usize) -> bool {
        let ink = &self.line[at];
        let next = self.line.get(at + 1);
        let between_digits = self.previous(at).is_some_and(Ink::is_digit)
            && next.is_some_and(|next| next.is_digit() && next.space == Space::None);
        match ink.mark {
            // One between two digits is left for the formula, which refuses it.
            Mark::Sign(',') => !between_digits,
            Mark::Sign(';') => true,
            Mark::Sign('.') => {
                let ends = next
                    .is_none_or(|next| next.is_blank() || next.prose && next.space == Space::Word);
                ends && !self.previous(at).is_some_and(|previous| previous.is('.'))
            }
            Mark::Sign('∧') => {
                self.has_relation && !self.pieces.is_empty() && self.ahead(at).any(Ink::is_relation)
            }
            Mark::Sign('∴') => true,
            Mark::Gap | Mark::Column => self.gap_separates(at),
            _ => false,
        }
    }

    /// Takes the mark at `at`, and returns the position of the next one to look at.
    fn step(&mut self, at: usize, columns: ClauseColumns<'_>) -> usize {
        let ink = &self.line[at];
        if let Mark::Column = ink.mark {
            self.column += 1;
            let after_sign = self.previous(at).is_some_and(Ink::is_connective);
            let starts = match columns {
                ClauseColumns::All => {
                    !after_sign && !self.ahead(at).next().is_some_and(Ink::is_relation)
                }
                ClauseColumns::Started(started) => started.contains(&self.column) && !after_sign,
            };
            if starts || self.previous(at).is_none() && !self.pieces.is_empty() {
                self.cut(at, at + 1);
                return at + 1;
            }
        }
        let for_all = ink
            .is('∀')
            .then_some((Word::Introduces(Introduction::All), 1));
        if let Some((word, length)) = word_at(self.line, at).or(for_all) {
            self.cut(at, at + length);
            match word {
                Word::Introduces(introduction) => {
                    self.introduction = self.introduction.max(introduction)
                }
                Word::Otherwise => self.add(&self.line[at..at + length], Content::Otherwise),
                Word::Joins => {}
            }
            return at + length;
        } else if !ink.is_blank()
            && let Some((remark, end)) = self.remark(at)
        {
            self.cut(at, end);
            self.add(trimmed(&self.line[at..end]), Content::Remark(remark));
            return end;
        } else if self.is_separator(at) {
            self.cut(at, at + 1);
            self.is_consequence |= ink.is('∴');
        }
        self.has_relation |= ink.is_relation();
        at + 1
    }
}

fn cut(line: &[Ink], columns: ClauseColumns<'_>) -> Vec<LinePiece> {
    let outer: Vec<usize> = outermost(line).map(|(index, _)| index).collect();
    let mut cutter = LineCutter {
        line,
        outer: outer.clone(),
        pieces: Vec::new(),
        start: 0,
        has_relation: false,
        introduction: Introduction::None,
        is_consequence: false,
        column: 0,
        first_column: 0,
    };
    let mut next = 0;
    for at in outer {
        if at >= next {
            next = cutter.step(at, columns);
        }
    }
    cutter.cut(line.len(), line.len());
    // A word that ends the line introduces the next one.
    if cutter.introduction != Introduction::None
        && let Some(last) = line.last()
    {
        cutter.add(&[last.with_mark(Mark::Tab)], Content::Mathematics);
    }
    cutter.pieces
}

/// One line of a display or of cases.
pub(super) struct CutLine<'a> {
    pub ink: &'a [Ink],
    /// The break that ends the line above.
    pub before: Option<&'a Ink>,
    /// Never empty.
    pub pieces: Vec<LinePiece>,
}

/// The lines that print something, each cut into pieces. A break inside brackets ends no line.
pub(super) fn lines(marks: &[Ink], of_cases: bool) -> Vec<CutLine<'_>> {
    let mut lines = Vec::new();
    let mut waiting = None::<LinePiece>;
    let mut started = BTreeSet::new();
    for (ink, before) in split_with_separators(marks, Ink::is_break) {
        let mut pieces = match of_cases {
            true => cut(ink, ClauseColumns::All),
            false => cut(ink, ClauseColumns::Started(&started)),
        };
        if let Some(first) = pieces.first_mut()
            && let Some(word) = waiting.take()
        {
            first.introduction = first.introduction.max(word.introduction);
        }
        waiting = pieces
            .pop_if(|last| trimmed(&last.ink).is_empty())
            .or(waiting);
        let equations = pieces.iter().filter(|piece| has_relation(&piece.ink));
        started.extend(equations.map(|piece| piece.column));
        lines.extend((!pieces.is_empty()).then_some(CutLine {
            ink,
            before,
            pieces,
        }));
    }
    if let (Some(mut word), Some(last)) = (waiting, lines.last_mut()) {
        word.refuse(word.place().error("a condition is missing after this word"));
        last.pieces.push(word);
    }
    lines
}
