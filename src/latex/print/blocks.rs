//! Rows and cells: the lines of a display, cases and matrices.

use super::{
    printer::{GroupKind, OpenLine, Printer},
    signs,
    style::Style,
};
use crate::{
    input::Place,
    latex::{
        ink::{Ink, InkLine, Mark, has_relation, mates, split, trimmed},
        token::{Category, Doubt, Kind, Token, listed},
        vocabulary::{self, BlockShape, TabGroups},
    },
};

impl Printer<'_> {
    /// Prints cells up to the end of the block, with layout marks between them.
    pub fn lines(
        &mut self,
        out: &mut OpenLine,
        shape: BlockShape,
        style: Style,
        breaks_print: bool,
    ) {
        let mut tabs = 0;
        loop {
            let mut cell = style;
            if shape == (BlockShape::Cases { text: true }) && tabs > 0 {
                (cell.text, cell.upright) = (true, true);
            }
            self.group(out, GroupKind::Cell, cell);
            let Some(token) = self.take_if(|token| !matches!(token.kind, Kind::End(_))) else {
                return;
            };
            let mark = if token.has(Category::Tab) {
                tabs += 1;
                match shape {
                    BlockShape::Split => Mark::Tab,
                    BlockShape::Lines(TabGroups::Pairs) if tabs % 2 != 0 => Mark::Tab,
                    BlockShape::Lines(TabGroups::Triples) if tabs % 3 != 0 => Mark::Tab,
                    _ => Mark::Column,
                }
            } else if token.kind == Kind::RowEnd || token.calls("\\") || token.calls("newline") {
                tabs = 0;
                let within = shape == BlockShape::Split;
                match breaks_print {
                    true => Mark::Break { within },
                    false => Mark::Gap,
                }
            } else {
                Mark::Unread(Doubt::at(&token.place, "this bracket closes nothing"))
            };
            self.push(out, mark, style, &token.place);
            self.row += usize::from(token.kind == Kind::RowEnd);
        }
    }

    /// If a closing brace is the next thing printed, how many tokens come after it.
    fn closing_brace(&self) -> Option<usize> {
        let sizes =
            |name: &str| listed(signs::SIZES, name) || listed("right mright endgroup", name);
        let unseen = |token: &Token| {
            token.has(Category::Space) || token.command().is_some_and(|name| sizes(name))
        };
        let at = self.tokens.iter().position(|token| !unseen(token))?;
        (self.tokens[at].calls("}") || self.tokens[at].calls("rbrace"))
            .then(|| self.tokens.len() - at - 1)
    }

    /// Drops a brace on one side of a block alone, which gathers cases or equations and is no bracket. Says whether there
    /// was one on the left.
    fn drop_lone_brace(&mut self, out: &mut OpenLine) -> bool {
        let Some(closing) = self.closing_brace() else {
            let last = out.marks.iter().rposition(|ink| !ink.is_blank());
            let opening = last.filter(|last| out.marks[*last].opens('{'));
            out.marks.truncate(opening.unwrap_or(out.marks.len()));
            return opening.is_some();
        };
        let mut brackets = out.marks.iter().zip(mates(&out.marks));
        if !brackets.any(|(ink, mate)| ink.opens('{') && mate.is_none()) {
            self.decoration = Some(closing);
        }
        false
    }

    /// Prints an environment within a formula as a matrix, as cases, or as further lines of the display.
    pub fn block(&mut self, name: &str, out: &mut OpenLine, style: Style, place: &Place) {
        let Some(shape) = vocabulary::block(name).map(|block| block.shape) else {
            return self.refuse(out, "unknown environment", place);
        };
        // The first row and column of a `NiceMatrix` may be labels, outside its brackets.
        let keys = [(); 2].map(|()| {
            self.take_if(|token| token.calls("reco@first-row") || token.calls("reco@first-col"))
        });
        let labels = ["reco@first-row", "reco@first-col"].map(|key| {
            keys.iter()
                .flatten()
                .filter(|token| token.calls(key))
                .count()
        });
        let mut inner = OpenLine::default();
        if matches!(shape, BlockShape::Split | BlockShape::Lines(_)) {
            // Its marks stand in the line, so the first has the space before the block.
            inner.width = std::mem::take(&mut out.width);
        }
        let style = style.math();
        self.deeper(&mut inner, |this, inner| {
            this.lines(inner, shape, style, true)
        });
        self.take_if(|token| matches!(token.kind, Kind::End(_)));
        let inner = inner.marks;
        let is_gathered = self.drop_lone_brace(out);
        let is_value = trimmed(&out.marks)
            .last()
            .is_some_and(|last| last.is_relation() || last.is_any("+-*/"));
        let has_columns = inner.iter().any(|ink| matches!(ink.mark, Mark::Column));
        match shape {
            BlockShape::Matrix { bracket } => {
                self.push(out, Mark::Open(bracket), style, place);
                self.push(out, matrix(&inner, labels), style, place);
                self.push(out, Mark::Close(bracket), style, place);
            }
            BlockShape::Cases { .. } if is_value || has_columns || !is_system(&inner, shape) => {
                self.push(out, Mark::Cases(inner.into()), style, place);
            }
            _ if is_gathered && (is_value || !is_system(&inner, shape)) => {
                let cells = inner.into_iter().map(|ink| match ink.mark {
                    Mark::Tab => ink.with_mark(Mark::Column),
                    _ => ink,
                });
                self.push(out, Mark::Cases(cells.collect()), style, place);
            }
            BlockShape::Array if !inner.iter().any(Ink::is_relation) => {
                self.push(out, matrix(&inner, labels), style, place)
            }
            _ => {
                self.flush_gap(out, place);
                let aligning = |ink: Ink| match ink.mark {
                    Mark::Column if shape == BlockShape::Array => ink.with_mark(Mark::Gap),
                    _ => ink,
                };
                out.marks.extend(inner.into_iter().map(aligning));
            }
        }
    }
}

/// Whether each row of a block is an equation, and not a value with its condition.
fn is_system(inner: &[Ink], shape: BlockShape) -> bool {
    split(inner, Ink::is_break).iter().all(|row| {
        let first = split(row, |ink| matches!(ink.mark, Mark::Column) || ink.is(','))[0];
        row.is_empty() || has_relation(first) || shape == BlockShape::Array && has_relation(row)
    })
}

/// The cells of a block, without so many rows and columns at the start.
fn matrix(inner: &[Ink], [skipped_rows, skipped_columns]: [usize; 2]) -> Mark {
    let rows = inner.split(Ink::is_break).skip(skipped_rows);
    let cells = |row: &[Ink]| {
        row.split(|ink| matches!(ink.mark, Mark::Column))
            .skip(skipped_columns)
            .map(|cell| trimmed(cell).into())
            .collect::<Vec<InkLine>>()
    };
    let rows = rows.filter(|row| !trimmed(row).is_empty());
    Mark::Matrix(rows.map(cells).collect())
}
