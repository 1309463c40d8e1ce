//! Decoded text, and places in it.

use super::{Error, Result, files, notices};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::{
    fmt,
    ops::Range,
    path::Path,
    sync::{Arc, OnceLock},
};

/// A text with `\n` line ends, and the name that messages call it by.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    line_ends: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: &str) -> Arc<Self> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        // Old DOS editors end a file with Ctrl-Z.
        let text = text.trim_end_matches('\u{1a}').to_owned();
        Arc::new(Self { name: name.into(), text, line_ends: OnceLock::new() })
    }

    /// Reads UTF-8, UTF-16 (with or without a byte-order mark) or, failing those, the likeliest legacy encoding.
    pub fn read(path: &Path) -> Result<Arc<Self>> {
        let name = path.display().to_string();
        let bytes = files::read(path)?;
        let (text, encoding, damaged) = encoding_of(&bytes).decode(&bytes);
        if damaged || text.contains('\0') {
            return Err(Error::input(format!("{name} is not a text file in {}", encoding.name())));
        }
        if ![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) {
            let guess = if encoding == WINDOWS_1252 { "Latin-1" } else { encoding.name() };
            notices::add(format!(
                "{name} is not UTF-8 and was read as {guess}; if its letters look wrong, save it as UTF-8"
            ));
        }
        Ok(Self::new(name, &text))
    }
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(256)];
    let zeros = |start: usize| head.iter().skip(start).step_by(2).filter(|byte| **byte == 0).count();
    if zeros(1) * 4 > head.len() {
        UTF_16LE
    } else if zeros(0) * 4 > head.len() {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        legacy_encoding(bytes)
    }
}

fn legacy_encoding(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    // A few lone bytes are a Western sign or accent far more often than anything that the detector makes of them.
    let foreign = || bytes.iter().filter(|byte| !byte.is_ascii());
    let has_word = bytes.windows(2).any(|pair| !pair[0].is_ascii() && !pair[1].is_ascii());
    if has_word || foreign().count() > 8 { guess } else { WINDOWS_1252 }
}

/// A span of a source.
#[derive(Clone)]
pub(crate) struct Place {
    pub source: Arc<Source>,
    pub span: Range<usize>,
}

impl Place {
    pub fn new(source: &Arc<Source>, span: Range<usize>) -> Self {
        let text = &source.text;
        let span =
            text.floor_char_boundary(span.start)..text.ceil_char_boundary(span.end.max(span.start).min(text.len()));
        Self { source: source.clone(), span }
    }

    pub fn whole(source: &Arc<Source>) -> Self {
        Self::new(source, 0..source.text.len())
    }

    /// A text that is in no file, such as a command-line argument.
    pub fn of(name: &str, text: &str) -> Self {
        Self::whole(&Source::new(name, text))
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.span.clone()]
    }

    /// A part of this place, by offsets into its text.
    pub fn part(&self, part: Range<usize>) -> Self {
        Self::new(&self.source, self.span.start + part.start..self.span.start + part.end)
    }

    /// The place of `slice`, which must be borrowed from this source's text.
    pub fn of_slice(&self, slice: &str) -> Self {
        let start = slice.as_ptr() as usize - self.source.text.as_ptr() as usize;
        Self::new(&self.source, start..start + slice.len())
    }

    /// The empty place at its end.
    pub fn end(&self) -> Self {
        Self::new(&self.source, self.span.end..self.span.end)
    }

    /// What stands between this place and a later one in the same source, from its first visible character.
    pub fn until(&self, later: &Self) -> Option<Self> {
        let ordered = Arc::ptr_eq(&self.source, &later.source) && self.span.end <= later.span.start;
        ordered.then(|| self.of_slice(self.source.text[self.span.end..later.span.start].trim_start()))
    }

    /// The least place that covers those of `places` that are in the first one's source.
    pub fn hull<'a>(places: impl IntoIterator<Item = &'a Self>) -> Option<Self> {
        let mut places = places.into_iter();
        let first = places.next()?;
        let span = places
            .filter(|place| Arc::ptr_eq(&place.source, &first.source))
            .fold(first.span.clone(), |span, place| span.start.min(place.span.start)..span.end.max(place.span.end));
        Some(Self::new(&first.source, span))
    }

    pub fn line(&self) -> usize {
        let text = &self.source.text;
        let ends = self.source.line_ends.get_or_init(|| text.match_indices('\n').map(|(at, _)| at).collect());
        ends.partition_point(|end| *end < self.span.start) + 1
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self)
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
