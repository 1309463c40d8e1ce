//! The number, tag and labels of each row of a display.

use super::{
    catalogue::WITH_AMSMATH,
    counters::EQUATION,
    expander::{DisplayRow, Expander, OpenDisplay, OpenRow, RowLabel, RowNumber},
    expansion::Depth,
    primitive::DisplayKind,
};
use crate::{
    input::{Place, Result, error::excerpt},
    latex::token::{Doubt, Kind, Token, braced, characters, commands, listed, typed},
};

/// Commands that may stand in a number, and print nothing.
const SILENT_IN_NUMBER: &str = "relax protect rm it bf sf textup textrm textit textbf textsc text mbox hbox mathrm normalfont upshape ensuremath , ! ( )";

/// Commands that a `\tag` may show.
const SIGNS_IN_NUMBER: &str =
    "ast star dagger ddagger dag ddag prime bullet circ diamond sharp flat natural";

/// A number as a claim names it: without brackets, dollars or spaces.
pub(in crate::latex) fn bare_number(text: &str) -> String {
    text.chars()
        .filter(|c| !"(){}$".contains(*c) && !c.is_whitespace())
        .collect()
}

impl Expander {
    /// The text of a number, or why it is not known.
    fn number_text(
        &mut self,
        tokens: Vec<Token>,
        place: &Place,
    ) -> std::result::Result<String, Doubt> {
        let mut tokens = self.expand_fully(tokens, Depth::All, place)?;
        tokens.retain(|token| {
            token
                .command()
                .is_none_or(|name| !listed(SILENT_IN_NUMBER, name))
        });
        for token in &tokens {
            match &token.kind {
                Kind::Unknown(doubt) | Kind::Perhaps(doubt) => return Err(doubt.clone()),
                Kind::Command(name) if !listed(SIGNS_IN_NUMBER, name) => {
                    let why = format!("a number uses `\\{}`, which is not followed", excerpt(name));
                    return Err(Doubt::at(place, why));
                }
                _ => {}
            }
        }
        Ok(bare_number(&typed(&tokens)))
    }

    /// A tag such as `\tag{if $x < 1$}` says something of the formula, so it is read as standing after it.
    fn print_worded_tag(&mut self, tag: &[Token], place: &Place) {
        let text = typed(tag);
        let related = ["=", "<", ">", "\\le", "\\ge", "\\in"]
            .iter()
            .any(|sign| text.contains(sign));
        let is_word = |part: &&str| part.contains(char::is_alphabetic);
        if !related && text.split_whitespace().filter(is_word).count() <= 1 {
            return;
        }
        let mut words = self
            .expand_fully(tag.to_vec(), Depth::All, place)
            .unwrap_or_else(|error| vec![Kind::Unknown(error.into()).at(place)]);
        if !text.starts_with('(') {
            words = [characters("(", place), words, characters(")", place)].concat();
        }
        if let Some(OpenDisplay { display, row, .. }) = &mut self.display {
            display.tokens.extend(commands(&["quad", "text"], place));
            display.tokens.extend(braced(words, place));
            row.start = display.tokens.len() + 1;
        }
    }

    /// Gives the open row its number. `end` is the token that ends it.
    pub fn end_row(&mut self, end: &Place) {
        let Some(open) = &mut self.display else {
            return;
        };
        let tokens = &mut open.display.tokens;
        let eqno = open
            .row
            .eqno
            .map(|at| tokens.split_off(at.min(tokens.len())));
        let printed = tokens.get(open.row.start..).unwrap_or_default();
        let place = (open.row.after.until(end))
            .or_else(|| Place::hull(printed.iter().map(|token| &token.place)))
            .unwrap_or_else(|| end.clone());
        let next = OpenRow::new(end, tokens.len() + 1, open.numbered);
        let row = std::mem::replace(&mut open.row, next);
        let tag = row.tag.or(eqno);
        tag.iter().for_each(|tag| self.print_worded_tag(tag, end));
        // Nothing for a row without a number, and `Some(None)` for a number that is not known.
        let text = match tag {
            // A tag of its own leaves the counter alone, so one that cannot be read harms no other number.
            Some(tag) => Some(self.number_text(tag, end).ok()),
            None if row.numbered => {
                self.step(EQUATION, end);
                let text =
                    self.number_text(vec![Kind::named("theequation").at(&place.part(0..0))], end);
                Some(text.map_err(|doubt| self.doubt_numbers(doubt)).ok())
            }
            None => None,
        };
        if text.is_some() {
            self.doubt_numbers_if_unsure();
        }
        let number = match text {
            None => RowNumber::None,
            Some(Some(text)) if self.found.doubt.is_none() => RowNumber::Known(text),
            Some(_) => RowNumber::Uncertain,
        };
        if let Some(open) = &mut self.display {
            open.display.rows.push(DisplayRow { place, number });
        }
    }

    /// `\label`, which belongs to the open row if there is one.
    pub fn label(&mut self, place: &Place) -> Result<()> {
        self.optional(place)?;
        let tokens = self.argument(place)?;
        let at =
            Place::hull(tokens.iter().map(|token| &token.place)).unwrap_or_else(|| place.clone());
        if let Ok(name) = self.text_of(tokens, place) {
            let row = self
                .display
                .as_ref()
                .map(|open| (self.found.displays.len(), open.display.rows.len()));
            self.found.labels.push(RowLabel {
                name,
                place: at,
                row,
            });
        }
        Ok(())
    }

    /// `\nonumber` or its opposite. Without amsmath it does nothing in `equation`.
    pub fn set_numbered(&mut self, numbered: bool, place: &Place) {
        self.doubt_numbers_if_unsure();
        let loaded = &self.loaded;
        let amsmath = loaded.class_options.is_none()
            || WITH_AMSMATH
                .split(' ')
                .any(|name| loaded.names.contains(name));
        let Some(open) = &mut self.display else {
            return;
        };
        if amsmath || open.display.layout != DisplayKind::Equation || !open.numbered {
            open.row.numbered = numbered;
        } else if self.loaded.unlisted {
            self.doubt_numbers(
                place.error("this works only if amsmath is loaded, which is not certain"),
            );
        }
    }
}
