//! The second stage: a display's tokens become the marks that the page shows.
//!
//! Only what leaves no ink or only decorates is dropped. Braces, colours and sizes group nothing, so
//! `a{b+c}` prints as ab + c. A command that is not known becomes an `Unread` mark in its place,
//! which costs only the equation that it stands in.

mod blocks;
mod commands;
mod printer;
mod signs;
mod style;

use super::{
    expand::{Display, DisplayKind},
    ink::Ink,
    vocabulary::{BlockShape, TabGroups},
};
use crate::input::{Result, limits};
use printer::{OpenLine, Printer};
use style::Style;

pub(super) fn print(display: &Display) -> Result<Vec<Ink>> {
    limits::FORMULA_BYTES.check_at(display.tokens.len() / 2, &display.edges[0])?;
    let shape = match display.layout {
        DisplayKind::Claim | DisplayKind::Equation | DisplayKind::Multline => BlockShape::Split,
        DisplayKind::Gather | DisplayKind::Align | DisplayKind::Alignat | DisplayKind::Cases => {
            BlockShape::Lines(TabGroups::Pairs)
        }
        DisplayKind::Eqnarray | DisplayKind::Ieee => BlockShape::Lines(TabGroups::Triples),
    };
    let mut printer = Printer::new(&display.tokens);
    let mut out = OpenLine::default();
    let breaks_print = display.layout != DisplayKind::Equation;
    printer.lines(&mut out, shape, Style::default(), breaks_print);
    match printer.tokens.first() {
        Some(stray) => Err(stray.place.error("this `\\end` matches no `\\begin`")),
        None => Ok(out.marks),
    }
}
