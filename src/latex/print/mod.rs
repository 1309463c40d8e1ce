//! The second stage: a display's tokens become the marks that the page shows.
//!
//! Only what leaves no ink or only decorates is dropped. Braces, colours and sizes group nothing, so
//! `a{b+c}` prints as ab + c. A command that is not known becomes an `Unread` mark in its place,
//! which costs only the equation that it stands in.

mod blocks;
mod printer;
mod signs;
mod style;

use super::{
    expand::{Display, Layout},
    ink::Ink,
    vocabulary::{Columns, Shape},
};
use crate::input::{Result, limits};
use printer::{Output, Printer};
use style::Style;

pub(super) fn print(display: &Display) -> Result<Vec<Ink>> {
    limits::FORMULA_BYTES
        .check(display.tokens.len() / 2)
        .map_err(|error| error.at(&display.edges[0]))?;
    let shape = match display.layout {
        Layout::Claim | Layout::Equation | Layout::Multline => Shape::Split,
        Layout::Gather | Layout::Align | Layout::Alignat | Layout::Cases => {
            Shape::Lines(Columns::Pairs)
        }
        Layout::Eqnarray | Layout::Ieee => Shape::Lines(Columns::Triples),
    };
    let mut printer = Printer::new(&display.tokens);
    let mut out = Output::default();
    printer.lines(
        &mut out,
        shape,
        Style::default(),
        display.layout != Layout::Equation,
    );
    match printer.tokens.first() {
        Some(stray) => Err(stray.place.error("this `\\end` matches no `\\begin`")),
        None => Ok(out.marks),
    }
}
