//! Which lines of a display carry on an equation above them, and which start a clause of their own.
//!
//! A line carries on if it starts with a relation or an operator, or follows one. It starts afresh if it has
//! a left side and a relation. Where the layout allows both, neither line is read.

use super::{
    formula,
    pieces::{Content, CutLine, LinePiece, lines},
};
use crate::{
    input::{Result, limits},
    latex::{
        ink::{Ink, Mark, OPERATORS, carry_on, has_relation, outermost},
        syntax::{Clause, Introduction, Placement},
    },
};
use std::collections::BTreeMap;

/// What the first piece in a column of a line does to the equations above it.
enum Fate {
    Starts,
    /// It is added to the piece with this index.
    Continues(usize),
    /// It is another case of the left side of that piece.
    Alternates(usize),
    /// It may or may not belong to that piece.
    Unclear(usize, &'static str),
}

/// The equation that later lines may carry on, in one column.
#[derive(Clone, Copy)]
struct Open {
    index: usize,
    /// Whether its line has something before the point of alignment.
    has_left_cell: bool,
    has_condition: bool,
    /// Whether a second equation follows it in the same column.
    has_rival: bool,
}

struct Rows<'a> {
    numbered: &'a [bool],
    pieces: Vec<LinePiece>,
    open: BTreeMap<usize, Open>,
}

fn starts_with_ink(line: &[Ink]) -> bool {
    line.first().is_some_and(|first| !first.is_blank())
}

impl Rows<'_> {
    fn is_numbered(&self, ink: &Ink) -> bool {
        self.numbered.get(ink.row).is_some_and(|numbered| *numbered)
    }

    /// The rules of layout, the surest first. `is_first` says that `piece` starts its line.
    fn fate(&self, piece: &LinePiece, line: &CutLine<'_>, is_first: bool) -> Fate {
        let first = &piece.ink[0];
        let last = self.pieces.len().wrapping_sub(1);
        let open =
            self.open
                .get(&piece.column)
                .or(self.open.values().next_back().filter(|_| is_first));
        let (Some(open), Some(previous), true) = (open, self.pieces.last(), piece.is_mathematics())
        else {
            return Fate::Starts;
        };
        let above = &self.pieces[open.index];
        let end = &above.ink[above.ink.len() - 1];
        let both_numbered =
            end.row != first.row && self.is_numbered(end) && self.is_numbered(first);
        // Whether the two lines are of one equation by their environment, as in `split`.
        let within = line
            .before
            .is_some_and(|ink| matches!(ink.mark, Mark::Break { within: true }));
        let indented = !starts_with_ink(line.ink) && open.has_left_cell;
        let is_equation = has_relation(&piece.ink);
        let follows_equation = has_relation(&above.ink);
        let unclear = |what| Fate::Unclear(open.index, what);
        match first {
            _ if is_first && previous.dangles() && piece.introduction == Introduction::None => {
                Fate::Continues(last)
            }
            _ if piece.introduction != Introduction::None || piece.is_consequence => Fate::Starts,
            _ if !is_first && !first.is_relation() && (!first.is_any(OPERATORS) || is_equation) => {
                Fate::Starts
            }
            _ if is_first
                && previous.introduction >= Introduction::If
                && !has_relation(&previous.ink)
                && previous.is_mathematics() =>
            {
                Fate::Continues(last)
            }
            _ if open.has_rival && first.is_relation() => {
                unclear("which equation this line carries on")
            }
            _ if first.is_relation() => {
                let from_here = line
                    .pieces
                    .iter()
                    .filter(|other| other.column >= piece.column);
                let has_own_condition =
                    from_here.filter(|other| other.is_mathematics()).count() > 1;
                let alone =
                    self.open.len() == 1 || self.open.keys().all(|column| *column <= piece.column);
                if open.has_condition && has_own_condition && alone {
                    Fate::Alternates(open.index)
                } else {
                    Fate::Continues(open.index)
                }
            }
            _ if first.is('-') && is_equation && follows_equation && !within && !indented => {
                let aligned = outermost(line.ink)
                    .take_while(|(_, ink)| !ink.is_relation())
                    .any(|(_, ink)| matches!(ink.mark, Mark::Tab));
                if both_numbered || aligned && starts_with_ink(line.ink) {
                    Fate::Starts
                } else {
                    unclear("whether this minus sign starts an equation or carries one on")
                }
            }
            _ if first.is('-') && piece.has_inequality() && follows_equation => {
                unclear("whether this minus sign starts a condition or carries an equation on")
            }
            _ if first.is_any(OPERATORS) && open.has_condition => {
                unclear("whether this line carries on the formula or its condition")
            }
            _ if first.is_any(OPERATORS) => Fate::Continues(open.index),
            // A list of conditions goes on.
            _ if open.has_condition && piece.has_inequality() => Fate::Starts,
            _ if both_numbered => Fate::Starts,
            _ if end.is_unread() => Fate::Continues(open.index),
            _ if is_equation && follows_equation => {
                // `(a + b)` under a long product, with `= c` after it, is no left side.
                let factor = within
                    && indented
                    && matches!(first.mark, Mark::Open(_))
                    && !piece.has_inequality();
                if factor {
                    unclear("whether this line is a factor or a new equation")
                } else {
                    Fate::Starts
                }
            }
            _ if (within || indented) && !first.is_digit() && open.index == last => {
                Fate::Continues(open.index)
            }
            _ => unclear(
                "how this line is joined to the one above, since no sign stands between them",
            ),
        }
    }

    fn add(&mut self, line: &CutLine<'_>) {
        // The columns that this line has taken over or added to.
        let mut touched = Vec::new();
        for (index, piece) in line.pieces.iter().enumerate() {
            let starts_column = index == 0 || line.pieces[index - 1].column != piece.column;
            let fate = if starts_column {
                self.fate(piece, line, index == 0)
            } else {
                Fate::Starts
            };
            let mut piece = piece.clone();
            match fate {
                Fate::Continues(target) => {
                    carry_on(&mut self.pieces[target].ink, piece.ink);
                    touched.push(self.pieces[target].column);
                    continue;
                }
                // It gets a copy of the left side, and so becomes an equation of its own.
                Fate::Alternates(target) => {
                    let above = &self.pieces[target].ink;
                    let row = piece.ink[0].row;
                    let left = outermost(above)
                        .find(|(_, ink)| ink.is_relation())
                        .map_or(0, |(end, _)| end);
                    piece
                        .ink
                        .splice(0..0, above[..left].iter().map(|ink| ink.on_row(row)));
                    piece.position = Placement::Leading;
                }
                Fate::Unclear(target, what) => {
                    let error = piece
                        .place()
                        .error(format!("ambiguous: it is not clear {what}"));
                    self.pieces[target].refuse(error.clone());
                    piece.refuse(error);
                }
                Fate::Starts => {}
            }
            self.place(piece, index == 0, line, &mut touched);
        }
    }

    /// Adds a piece that starts a clause, and notes whether later lines may carry it on.
    fn place(
        &mut self,
        mut piece: LinePiece,
        is_first: bool,
        line: &CutLine<'_>,
        touched: &mut Vec<usize>,
    ) {
        let has_left_cell = starts_with_ink(line.ink);
        let above = self
            .open
            .range(..=piece.column)
            .next_back()
            .map(|(column, open)| (*column, *open));
        if is_first && piece.position == Placement::Following {
            let indented = !has_left_cell && above.is_some_and(|(_, open)| open.has_left_cell);
            piece.position = if indented {
                Placement::Indented
            } else {
                Placement::Leading
            };
        }
        let introduced = piece.introduction >= Introduction::If;
        let is_condition =
            introduced || piece.has_inequality() && piece.position != Placement::Leading;
        let formula = !matches!(piece.content, Content::Remark(_));
        match above.and_then(|(column, _)| self.open.get_mut(&column)) {
            _ if !formula => {}
            Some(open) if is_condition || !has_relation(&piece.ink) && !is_first => {
                open.has_condition = true
            }
            Some(open) if touched.contains(&piece.column) && !piece.is_consequence => {
                open.has_rival = true
            }
            _ if introduced => {}
            _ => {
                if is_first {
                    self.open.clear();
                }
                let open = Open {
                    index: self.pieces.len(),
                    has_left_cell,
                    has_condition: false,
                    has_rival: false,
                };
                self.open.insert(piece.column, open);
                touched.push(piece.column);
            }
        }
        self.pieces.push(piece);
    }
}

/// The clauses of a display. `numbered` says which of its rows have a number.
pub(in crate::latex) fn clauses(marks: &[Ink], numbered: &[bool]) -> Result<Vec<Clause>> {
    let mut rows = Rows {
        numbered,
        pieces: Vec::new(),
        open: BTreeMap::new(),
    };
    let lines = lines(marks, false);
    if let Some(first) = marks.first() {
        let count = lines.iter().map(|line| line.pieces.len()).sum();
        limits::CLAUSES.check_at(count, &first.place)?;
    }
    lines.iter().for_each(|line| rows.add(line));
    Ok(rows
        .pieces
        .into_iter()
        .map(|piece| formula::clause(piece, 0))
        .collect())
}
