//! From a file's bytes to its text.

use super::{Error, Result, SourceText, files, notices};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::{path::Path, sync::Arc};

impl SourceText {
    /// Reads UTF-8, UTF-16 (with or without a byte-order mark) or, failing those, the likeliest legacy encoding.
    pub fn read(path: &Path) -> Result<Arc<Self>> {
        let name = path.display().to_string();
        let bytes = files::read(path)?;
        let (text, encoding, damaged) = encoding_of(&bytes).decode(&bytes);
        if damaged || text.contains('\0') {
            return Err(Error::input(format!(
                "{name} is not a text file in {}",
                encoding.name()
            )));
        }
        if ![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) {
            let guess = if encoding == WINDOWS_1252 {
                "Latin-1"
            } else {
                encoding.name()
            };
            notices::add(format!(
                "{name} is not UTF-8 and was read as {guess}; if its letters look wrong, save it as UTF-8"
            ));
        }
        Ok(Self::new(name, &text))
    }
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(256)];
    // Latin text in UTF-16 has a zero in every second byte.
    let zeros = |start: usize| {
        head.iter()
            .skip(start)
            .step_by(2)
            .filter(|byte| **byte == 0)
            .count()
    };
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
    let has_word = bytes
        .windows(2)
        .any(|pair| !pair[0].is_ascii() && !pair[1].is_ascii());
    if has_word || foreign().count() > 8 {
        guess
    } else {
        WINDOWS_1252
    }
}
