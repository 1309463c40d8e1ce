//! Decoded text, and places in it.

use std::{
    fmt,
    ops::Range,
    sync::{Arc, OnceLock},
};

/// A text with `\n` line ends, and the name that messages call it by.
#[derive(Debug)]
pub(crate) struct SourceText {
    pub name: String,
    pub text: String,
    line_ends: OnceLock<Vec<usize>>,
}

impl SourceText {
    pub fn new(name: impl Into<String>, text: &str) -> Arc<Self> {
        let text = text
            .trim_start_matches('\u{feff}')
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        // Old DOS editors end a file with Ctrl-Z.
        let text = text.trim_end_matches('\u{1a}').to_owned();
        Arc::new(Self {
            name: name.into(),
            text,
            line_ends: OnceLock::new(),
        })
    }
}

/// A span of a source.
#[derive(Clone)]
pub(crate) struct Place {
    pub source: Arc<SourceText>,
    pub span: Range<usize>,
}

impl Place {
    pub fn new(source: &Arc<SourceText>, span: Range<usize>) -> Self {
        let text = &source.text;
        let span = text.floor_char_boundary(span.start)
            ..text.ceil_char_boundary(span.end.max(span.start).min(text.len()));
        Self {
            source: source.clone(),
            span,
        }
    }

    pub fn whole(source: &Arc<SourceText>) -> Self {
        Self::new(source, 0..source.text.len())
    }

    /// A text that is in no file, such as a command-line argument.
    pub fn of(name: &str, text: &str) -> Self {
        Self::whole(&SourceText::new(name, text))
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.span.clone()]
    }

    /// A part of this place, by offsets into its text.
    pub fn part(&self, part: Range<usize>) -> Self {
        Self::new(
            &self.source,
            self.span.start + part.start..self.span.start + part.end,
        )
    }

    /// The place of `slice`, which must be borrowed from this source's text.
    pub fn of_slice(&self, slice: &str) -> Self {
        let start = slice.as_ptr() as usize - self.source.text.as_ptr() as usize;
        Self::new(&self.source, start..start + slice.len())
    }

    /// The place of `text`, which replaces this place's. Unless it is the same, it is a source of its own that starts
    /// on the same line.
    pub fn rewritten(&self, text: &str) -> Self {
        if text == self.text() {
            return self.clone();
        }
        let lines = (self.line() - 1).min(10_000);
        let source = SourceText::new(&self.source.name, &("\n".repeat(lines) + text));
        Self::new(&source, lines..source.text.len())
    }

    /// The empty place at its end.
    pub fn end(&self) -> Self {
        Self::new(&self.source, self.span.end..self.span.end)
    }

    /// What stands between this place and a later one in the same source, from its first visible character.
    pub fn until(&self, later: &Self) -> Option<Self> {
        let ordered = Arc::ptr_eq(&self.source, &later.source) && self.span.end <= later.span.start;
        ordered
            .then(|| self.of_slice(self.source.text[self.span.end..later.span.start].trim_start()))
    }

    /// The least place that covers those of `places` that are in the first one's source.
    pub fn hull<'a>(places: impl IntoIterator<Item = &'a Self>) -> Option<Self> {
        let mut places = places.into_iter();
        let first = places.next()?;
        let span = places
            .filter(|place| Arc::ptr_eq(&place.source, &first.source))
            .fold(first.span.clone(), |span, place| {
                span.start.min(place.span.start)..span.end.max(place.span.end)
            });
        Some(Self::new(&first.source, span))
    }

    pub fn line(&self) -> usize {
        let text = &self.source.text;
        let ends = self
            .source
            .line_ends
            .get_or_init(|| text.match_indices('\n').map(|(at, _)| at).collect());
        ends.partition_point(|end| *end < self.span.start) + 1
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.source.name, self.line())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
