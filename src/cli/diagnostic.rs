//! An error on stderr, with the lines that it points at.

use crate::input::{Error, Hint, Place, notices};
use codespan_reporting::{
    diagnostic::{Diagnostic, Label},
    files::SimpleFiles,
    term::{self, termcolor::Ansi},
};
use itertools::Itertools;
use std::io::Write;

/// A longer line is named but not shown.
const LONGEST_LINE: usize = 240;

/// The marked part of a place's first line, if that line is fit to show.
fn marked(place: &Place) -> Option<std::ops::Range<usize>> {
    let text = &place.source.text;
    let start = place.span.start;
    let from = text[..start].rfind('\n').map_or(0, |end| end + 1);
    let to = text[start..]
        .find('\n')
        .map_or(text.len(), |length| start + length);
    let fit = to - from <= LONGEST_LINE
        && !text[from..to].contains(|c: char| c.is_control() && c != '\t');
    fit.then(|| start..place.span.end.min(to))
}

fn on_the_command_line(hint: &Hint) -> String {
    match hint {
        Hint::ValueOf(symbol) => return format!("--set {symbol}=NUMBER"),
        Hint::OneSize(name, size) => {
            return format!("--set {name}={size} in place of --general {name}");
        }
        Hint::Scan(path) => return format!("`reco scan {path} -o claims.toml`"),
        Hint::Values => "--set",
        Hint::Inputs => "--inputs NAME=SYMBOL",
        Hint::Faults => "--faults",
        Hint::Correlator => "--correlate GATE",
        Hint::Outputs => "--output",
        Hint::Order => "--order",
        Hint::Floats => "--float",
        Hint::ExactModel => "--model exact",
        Hint::IndependentModel => "--model independent",
        Hint::Memory => "--max-memory",
        Hint::Time => "--max-seconds",
        Hint::Top => "--top",
        Hint::Liberty => "--liberty FILE",
        Hint::FurtherFile => "--with FILE",
        Hint::Reset => "--reset NAME",
        Hint::ResetLevel => "--reset NAME=0 or --reset NAME=1",
        Hint::ConstantInput => "--inputs NAME=1",
        Hint::YosysTime => "--yosys-seconds",
        Hint::Replace => "--force",
        Hint::Evaluate => "`reco eval`",
        Hint::Derive => "`reco derive`",
        Hint::Simulate => "`reco simulate`",
        Hint::DrawStates => "`reco plot states`",
    }
    .to_owned()
}

pub(super) fn show_notices() {
    for notice in notices::take_notices() {
        // There is nowhere left to report a failure to write to stderr.
        let _ = writeln!(std::io::stderr(), "note: {notice}");
    }
}

pub(super) fn show(error: &Error) {
    let mut files = SimpleFiles::new();
    let mut diagnostic = Diagnostic::error().with_message(&error.message);
    for (index, place) in error.places.iter().enumerate() {
        match marked(place) {
            Some(span) => {
                let file = files.add(place.source.name.as_str(), place.source.text.as_str());
                diagnostic.labels.push(if index == 0 {
                    Label::primary(file, span)
                } else {
                    Label::secondary(file, span)
                });
            }
            None => diagnostic.notes.push(format!("at {place}")),
        }
    }
    let ways = error.hints.iter().map(on_the_command_line).join(", ");
    diagnostic.notes.extend(error.help.iter().map(|help| {
        if ways.is_empty() {
            help.clone()
        } else {
            format!("{help} ({ways})")
        }
    }));
    let mut text = Ansi::new(Vec::new());
    let text =
        match term::emit_to_write_style(&mut text, &term::Config::default(), &files, &diagnostic) {
            Ok(()) => text.into_inner(),
            Err(_) => format!("error: {error}\n").into_bytes(),
        };
    let _ = anstream::stderr().write_all(&text);
}
