//! A manuscript as it is read from start to end: words, citations and formulas.

use super::{
    Excerpt, Manuscript, excerpt,
    prose::{Citation, LineColumn, TextEvent},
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

fn position(place: &Place) -> LineColumn {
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
    /// An inline formula as a passage if it has a relation, or as a variable if the word `before` announces one.
    fn inline(&self, formula: &Place, before: Option<&TextPart>) -> Option<TextPart> {
        if formula
            .text()
            .contains(['=', '<', '>', '\\', '≤', '≥', '≈'])
            && self.is_typeset(formula)
            && let Ok(excerpt) = Excerpt::typed(formula, &self.macros)
            && excerpt.has_relation()
        {
            return Some(TextPart::Formula(Passage {
                excerpt,
                display: None,
                is_fragment: is_fragment(formula),
            }));
        }
        match before? {
            TextPart::Word { text, .. } if listed(BEFORE_VARIABLE, text) => {
                Some(TextPart::Name(excerpt::symbol(formula, &self.macros).ok()?))
            }
            _ => None,
        }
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
        let starts = self.found.displays.iter().map(|display| &display.edges[0]);
        let mut displays = starts
            .enumerate()
            .map(|(index, start)| (start.source.name.as_str(), (position(start), index)))
            .into_group_map();
        let mut text = Vec::new();
        for prose in &self.prose {
            let waiting = displays.remove(prose.file.as_str()).unwrap_or_default();
            let mut waiting = waiting.into_iter().sorted().peekable();
            text.push(TextPart::SectionStart);
            for (at, event) in &prose.events {
                while let Some((_, index)) = waiting.next_if(|(start, _)| start < at) {
                    text.push(self.whole_display(index));
                }
                // Authors often leave out the full stop after a display.
                let follows_display =
                    matches!(text.last(), Some(TextPart::Formula(last)) if last.display.is_some());
                let is_capitalised =
                    matches!(event, TextEvent::Word(word) if word.starts_with(char::is_uppercase));
                text.extend((follows_display && is_capitalised).then_some(TextPart::SentenceEnd));
                let part = match event {
                    TextEvent::Word(word) => Some(TextPart::Word {
                        text: word.to_lowercase(),
                        is_capitals: !word.contains(char::is_lowercase),
                    }),
                    TextEvent::Citation(citation) => Some(TextPart::Citation(citation.clone())),
                    TextEvent::Formula(formula) => self.inline(formula, text.last()),
                    TextEvent::SentenceEnd => Some(TextPart::SentenceEnd)
                        .filter(|_| !matches!(text.last(), Some(TextPart::SentenceEnd))),
                    TextEvent::SectionStart => Some(TextPart::SectionStart),
                };
                text.extend(part);
            }
            text.extend(waiting.map(|(_, index)| self.whole_display(index)));
        }
        // A class or a package has no prose, and may still print a display.
        let others = displays.into_values().flatten().map(|(_, index)| index);
        text.extend(others.sorted().map(|index| self.whole_display(index)));
        text
    }
}
