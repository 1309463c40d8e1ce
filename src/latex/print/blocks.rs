//! Rows and cells: the lines of a display, cases and matrices.

use super::{
    printer::{Group, Output, Printer},
    signs,
    style::Style,
};
use crate::{
    input::{Error, Place},
    latex::{
        ink::{Ink, Line, Mark, has_relation, mates, split, trimmed},
        token::{Category, Kind, Token, listed},
        vocabulary::{self, Columns, Shape},
    },
};

impl Printer<'_> {
    /// Prints cells up to the end of the block, with layout marks between them.
    pub fn lines(&mut self, out: &mut Output, shape: Shape, style: Style, breaks_print: bool) {
        let mut tabs = 0;
        loop {
            let as_text = shape == Shape::Cases { text: true } && tabs > 0;
            self.group(
                out,
                Group::Cell,
                if as_text {
                    Style {
                        text: true,
                        upright: true,
                        ..style
                    }
                } else {
                    style
                },
            );
            let Some(token) = self.take_if(|token| !matches!(token.kind, Kind::End(_))) else {
                return;
            };
            let mark = if token.has(Category::Tab) {
                tabs += 1;
                match shape {
                    Shape::Split => Mark::Tab,
                    Shape::Lines(Columns::Pairs) if tabs % 2 != 0 => Mark::Tab,
                    Shape::Lines(Columns::Triples) if tabs % 3 != 0 => Mark::Tab,
                    _ => Mark::Column,
                }
            } else if token.kind == Kind::RowEnd || token.calls("\\") || token.calls("newline") {
                tabs = 0;
                if breaks_print {
                    Mark::Break {
                        within: shape == Shape::Split,
                    }
                } else {
                    Mark::Gap
                }
            } else {
                Mark::Unread(token.place.error("this bracket closes nothing").into())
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

    pub fn block(&mut self, name: &str, out: &mut Output, style: Style, place: &Place) {
        let Some(shape) = vocabulary::block(name).map(|block| block.shape) else {
            return self.refuse(out, Error::input("unknown environment"), place);
        };
        // The first row and column of a `NiceMatrix` may be labels, outside its brackets.
        let keys = [(); 2].map(|()| {
            self.take_if(|token| token.calls("reco@first-row") || token.calls("reco@first-col"))
        });
        let labels = ["reco@first-row", "reco@first-col"]
            .map(|key| keys.iter().flatten().filter(|own| own.calls(key)).count());
        let mut inner = Output::default();
        if matches!(shape, Shape::Split | Shape::Lines(_)) {
            // Its marks stand in the line, so the first has the space before the block.
            inner.width = std::mem::take(&mut out.width);
        }
        let style = style.math();
        self.deeper(&mut inner, |this, inner| {
            this.lines(inner, shape, style, true)
        });
        self.take_if(|token| matches!(token.kind, Kind::End(_)));
        let inner = inner.marks;
        // A brace on one side alone is no bracket: it gathers cases or equations.
        let is_brace = |ink: &Ink| matches!(ink.mark, Mark::Open('{'));
        let last = out.marks.iter().rposition(|ink| !ink.is_blank());
        let gathered =
            last.filter(|last| is_brace(&out.marks[*last]) && self.closing_brace().is_none());
        gathered
            .into_iter()
            .for_each(|last| out.marks.truncate(last));
        if self.closing_brace().is_some()
            && !out
                .marks
                .iter()
                .zip(mates(&out.marks))
                .any(|(ink, mate)| is_brace(ink) && mate.is_none())
        {
            self.decoration = self.closing_brace();
        }
        let is_value = trimmed(&out.marks)
            .last()
            .is_some_and(|last| last.is_relation() || last.is_any("+-*/"));
        let has_columns = inner.iter().any(|ink| matches!(ink.mark, Mark::Column));
        let is_system = || {
            split(&inner, |ink| matches!(ink.mark, Mark::Break { .. }))
                .iter()
                .all(|row| {
                    let first = split(row, |ink| matches!(ink.mark, Mark::Column) || ink.is(','))
                        .swap_remove(0);
                    row.is_empty()
                        || has_relation(first)
                        || shape == Shape::Array && has_relation(row)
                })
        };
        match shape {
            Shape::Matrix { bracket } => {
                self.push(out, Mark::Open(bracket), style, place);
                self.push(out, matrix(&inner, labels), style, place);
                self.push(out, Mark::Close(bracket), style, place);
            }
            Shape::Cases { .. } if is_value || has_columns || !is_system() => {
                self.push(out, Mark::Cases(inner.into()), style, place);
            }
            _ if gathered.is_some() && (is_value || !is_system()) => {
                let spaced = |ink: Ink| {
                    if let Mark::Tab = ink.mark {
                        Ink {
                            mark: Mark::Column,
                            ..ink
                        }
                    } else {
                        ink
                    }
                };
                self.push(
                    out,
                    Mark::Cases(inner.into_iter().map(spaced).collect()),
                    style,
                    place,
                );
            }
            Shape::Array if !inner.iter().any(Ink::is_relation) => {
                self.push(out, matrix(&inner, labels), style, place)
            }
            _ => {
                self.flush_gap(out, place);
                let aligning = |ink: Ink| match ink.mark {
                    Mark::Column if shape == Shape::Array => Ink {
                        mark: Mark::Gap,
                        ..ink
                    },
                    _ => ink,
                };
                out.marks.extend(inner.into_iter().map(aligning));
            }
        }
    }
}

/// The cells of a block, without so many rows and columns at the start.
fn matrix(inner: &[Ink], [skipped_rows, skipped_columns]: [usize; 2]) -> Mark {
    let rows = inner.split(|ink| matches!(ink.mark, Mark::Break { .. }));
    let cells = |row: &[Ink]| {
        row.split(|ink| matches!(ink.mark, Mark::Column))
            .skip(skipped_columns)
            .map(|cell| trimmed(cell).into())
            .collect::<Vec<Line>>()
    };
    Mark::Matrix(
        rows.skip(skipped_rows)
            .filter(|row| !trimmed(row).is_empty())
            .map(cells)
            .collect(),
    )
}
