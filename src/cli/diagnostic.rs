//! An error on stderr, with the lines that it points at.

use crate::input::{Error, Place, notices};
use codespan_reporting::{
    diagnostic::{Diagnostic, Label},
    files::SimpleFiles,
    term::{self, termcolor::Ansi},
};
use std::io::Write;

/// A longer line is named but not shown.
const LONGEST_LINE: usize = 240;

/// The marked part of a place's first line, if that line is fit to show.
fn marked(place: &Place) -> Option<std::ops::Range<usize>> {
    let (text, start) = (&place.source.text, place.span.start);
    let from = text[..start].rfind('\n').map_or(0, |end| end + 1);
    let to = text[start..].find('\n').map_or(text.len(), |length| start + length);
    let fit = to - from <= LONGEST_LINE && !text[from..to].contains(|c: char| c.is_control() && c != '\t');
    fit.then(|| start..place.span.end.min(to))
}

pub(super) fn show_notices() {
    for notice in notices::take() {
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
    diagnostic.notes.extend(error.help.clone());
    let mut text = Ansi::new(Vec::new());
    let text = match term::emit_to_write_style(&mut text, &term::Config::default(), &files, &diagnostic) {
        Ok(()) => text.into_inner(),
        Err(_) => format!("error: {error}\n").into_bytes(),
    };
    let _ = anstream::stderr().write_all(&text);
}
