//! Changes to a text that keep each line at its number.

use std::ops::Range;

#[derive(Clone, Default)]
pub(super) struct TextEdits(Vec<(Range<usize>, String)>);

impl TextEdits {
    /// `text` must be on one line. A change within an earlier and longer one is lost with it.
    pub fn replace(&mut self, bytes: Range<usize>, text: impl Into<String>) {
        self.0.push((bytes, text.into()));
    }

    pub fn insert(&mut self, offset: usize, text: impl Into<String>) {
        self.replace(offset..offset, text);
    }

    pub fn apply(&self, text: &str) -> String {
        let mut edits: Vec<_> = self.0.iter().collect();
        edits.sort_by_key(|(bytes, _)| {
            (bytes.start, !bytes.is_empty(), std::cmp::Reverse(bytes.end))
        });
        let mut changed = String::new();
        let mut done = 0;
        for (bytes, new) in edits {
            if bytes.start < done {
                continue;
            }
            changed += &text[done..bytes.start];
            changed += new;
            // The ends of lines stay, and so do the marks of where an included file starts and ends.
            for line in text[bytes.clone()].split_inclusive('\n') {
                let mark = line.find("`file_p").or(line.rfind('\n'));
                changed += mark.map_or("", |start| &line[start..]);
            }
            done = bytes.end;
        }
        changed + &text[done..]
    }
}
