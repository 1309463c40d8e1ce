//! Text that TeX does not read as commands: `\verb`, addresses, listings and comments.

use super::{expander::Expander, primitive::Verbatim};
use crate::{
    input::{Place, Result, error::excerpt},
    latex::token::{Category, Kind, typed},
};

/// The length of the group that `text` starts with, in which `%` is a character like any other.
pub(in crate::latex) fn group_length(text: &str) -> Option<usize> {
    let mut depth = 0;
    let end = text.bytes().position(|c| {
        depth += i32::from(c == b'{') - i32::from(c == b'}');
        depth == 0
    });
    end.filter(|_| text.starts_with('{')).map(|end| end + 1)
}

/// The length of `*[options]|text|` or `{text}` at the start of a line's `text`.
fn fenced_length(text: &str) -> Option<usize> {
    let rest = text.trim_start_matches('*');
    let options = rest
        .strip_prefix('[')
        .and_then(|inside| inside.split_once(']'));
    let rest = options.map_or(rest, |(_, after)| after);
    let fence = rest.chars().next()?;
    let inside = &rest[fence.len_utf8()..];
    let length = group_length(rest).or_else(|| Some(inside.find(fence)? + 2 * fence.len_utf8()))?;
    Some(text.len() - rest.len() + length)
}

impl Expander {
    /// Passes over everything up to and with `end`.
    pub fn skip_past(&mut self, end: &str, place: &Place) -> Result<()> {
        let never = || place.error(format!("`{}` never comes", excerpt(end)));
        // Inside another command's argument the text has become tokens already.
        let mut text = String::new();
        while !text.ends_with(end) {
            if let Some(lexer) = self.input.lexer() {
                let found = lexer.rest().find(end);
                lexer.skip(found.map_or(usize::MAX, |start| start + end.len()));
                return found.map(drop).ok_or_else(never);
            }
            text.push_str(&typed(&[self.take().ok_or_else(never)?]));
        }
        Ok(())
    }

    pub fn skip_verbatim(&mut self, verbatim: Verbatim, place: &Place) -> Result<()> {
        if verbatim == Verbatim::Environment {
            let name = self.text_argument(place)?;
            self.skip_past(&format!("\\end{{{name}}}"), place)?;
            self.input.unread(Kind::End(name.into()).at(place));
            return Ok(());
        }
        self.emit_unknown("verbatim text is not read in a formula", place);
        let Some(lexer) = self.input.lexer() else {
            self.eat('*');
            return match self.take_if(|token| !token.is_barrier() && !token.has(Category::Open)) {
                Some(fence) if verbatim == Verbatim::Fenced => {
                    self.skip_past(&typed(&[fence]), place)
                }
                Some(_) => Ok(()),
                None => self.argument(place).map(drop),
            };
        };
        let text = &lexer.rest()[..lexer.rest().floor_char_boundary(4_096)];
        let length = match verbatim {
            // TikZ has a `\path` of its own, and a class may have a `\doi` without an argument.
            _ if place.text() == "\\path" && !text.starts_with(['{', '|']) => Some(0),
            Verbatim::Braced => group_length(text.trim_start())
                .map(|length| length + text.len() - text.trim_start().len())
                .or(Some(0)),
            _ => fenced_length(text.lines().next().unwrap_or_default()),
        };
        lexer.skip(length.ok_or_else(|| place.error("this verbatim text is never ended"))?);
        Ok(())
    }
}
