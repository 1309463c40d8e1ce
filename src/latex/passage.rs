//! A manuscript as it is read from start to end: words, citations and formulas.

use super::{
    Excerpt, Manuscript, excerpt,
    prose::{Citation, Cut, Position},
    token::listed,
};
use crate::{formula::Symbol, input::Place};
use itertools::Itertools;

/// After these words, a formula that is one name may be the variable of a derivative.
const BEFORE_VARIABLE: &str = "for to t wrt in by over";

/// A whole display, or an inline formula that has a relation.
pub(crate) struct Passage {
    pub excerpt: Excerpt,
    /// Its position among the displays, if it is one.
    pub display: Option<usize>,
    /// Whether the text beside it carries the formula on, as in `$a$ + $b = c$`.
    pub is_fragment: bool,
}

pub(crate) enum TextPart {
    Word {
        /// In lower case.
        text: String,
        is_capitals: bool,
    },
    Citation(Citation),
    Formula(Passage),
    /// A variable after words such as "with respect to".
    Name(Symbol),
    SentenceEnd,
    SectionStart,
}

fn position(place: &Place) -> Position {
    let before = &place.source.text[..place.span.start];
    let column = before.len() - before.rfind('\n').map_or(0, |end| end + 1);
    (place.line(), column)
}

fn is_fragment(formula: &Place) -> bool {
    let text = &formula.source.text;
    let (before, after) = (&text[..formula.span.start], &text[formula.span.end..]);
    let before = before
        .strip_suffix('$')
        .or(before.strip_suffix("\\("))
        .unwrap_or(before)
        .trim_end_matches(' ');
    let after = after
        .strip_prefix('$')
        .or(after.strip_prefix("\\)"))
        .unwrap_or(after)
        .trim_start_matches(' ');
    // A sign that starts its line is the bullet of a list.
    let follows_sign = before.strip_suffix(['+', '-', '/']).is_some_and(|rest| {
        rest.trim_end_matches(' ')
            .ends_with(|c: char| c == '$' || c.is_ascii_digit())
    });
    let starts_with_relation = formula.text().trim_start().starts_with('=');
    follows_sign
        || before.ends_with('$') && !starts_with_relation
        || after.starts_with(['+', '/', '$'])
        || after.starts_with("- $")
}

impl Manuscript {
    fn inline(&self, formula: &Place, before: Option<&TextPart>) -> Option<TextPart> {
        let may_relate = formula
            .text()
            .contains(['=', '<', '>', '\\', '≤', '≥', '≈']);
        let excerpt = (may_relate && self.is_typeset(formula))
            .then(|| Excerpt::typed(formula, &self.macros).ok());
        if let Some(excerpt) = excerpt.flatten().filter(Excerpt::has_relation) {
            return Some(TextPart::Formula(Passage {
                excerpt,
                display: None,
                is_fragment: is_fragment(formula),
            }));
        }
        matches!(before?, TextPart::Word { text, .. } if listed(BEFORE_VARIABLE, text))
            .then_some(())?;
        excerpt::symbol(formula, &self.macros)
            .ok()
            .map(TextPart::Name)
    }

    fn whole_display(&self, index: usize) -> TextPart {
        let excerpt = self.excerpt(index, &self.display(index).rows, None);
        TextPart::Formula(Passage {
            excerpt,
            display: Some(index),
            is_fragment: false,
        })
    }

    /// Its files one after another, each with its displays in their places.
    pub fn text(&self) -> Vec<TextPart> {
        let displays = self
            .found
            .displays
            .iter()
            .map(|display| &display.edges[0])
            .enumerate();
        let mut displays = displays
            .map(|(index, start)| (start.source.name.as_str(), (position(start), index)))
            .into_group_map();
        let mut text = Vec::new();
        for prose in &self.prose {
            let mut waiting = displays
                .remove(prose.file.as_str())
                .unwrap_or_default()
                .into_iter()
                .sorted()
                .peekable();
            text.push(TextPart::SectionStart);
            for (at, cut) in &prose.cuts {
                text.extend(
                    waiting
                        .peeking_take_while(|(start, _)| start < at)
                        .map(|(_, index)| self.whole_display(index)),
                );
                // Authors often leave out the full stop after a display.
                let follows_display =
                    matches!(text.last(), Some(TextPart::Formula(own)) if own.display.is_some());
                let is_capitalised =
                    matches!(cut, Cut::Word(word) if word.starts_with(char::is_uppercase));
                text.extend((follows_display && is_capitalised).then_some(TextPart::SentenceEnd));
                let part = match cut {
                    Cut::Word(word) => Some(TextPart::Word {
                        text: word.to_lowercase(),
                        is_capitals: !word.contains(char::is_lowercase),
                    }),
                    Cut::Citation(citation) => Some(TextPart::Citation(citation.clone())),
                    Cut::Formula(formula) => self.inline(formula, text.last()),
                    Cut::SentenceEnd => Some(TextPart::SentenceEnd)
                        .filter(|_| !matches!(text.last(), Some(TextPart::SentenceEnd))),
                    Cut::SectionStart => Some(TextPart::SectionStart),
                };
                text.extend(part);
            }
            text.extend(waiting.map(|(_, index)| self.whole_display(index)));
        }
        // A class or a package has no prose, and may still print a display.
        let others = displays
            .into_values()
            .flatten()
            .map(|(_, index)| index)
            .sorted();
        text.extend(others.map(|index| self.whole_display(index)));
        text
    }
}
