//! Where each line of Yosys's preprocessed text comes from. It marks an included file with `file_push` and `file_pop`.

use std::ops::Range;

/// A line of a file, by the name that Yosys has for that file.
#[derive(Clone, PartialEq)]
pub(in crate::circuit::netlist) struct SourceLine {
    pub file: String,
    pub line: usize,
}

/// The bytes of each line, and its position.
pub(super) struct Lines<'a>(Vec<(Range<usize>, &'a str, usize)>);

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut lines = Vec::new();
        let mut including = Vec::new();
        let (mut file, mut number, mut start) = ("", 1, 0);
        for line in text.split_inclusive('\n') {
            lines.push((start..start + line.len(), file, number));
            start += line.len();
            (file, number) = if let Some((_, name)) = line.split_once("`file_push ") {
                including.push((file, number));
                (name.trim().trim_matches('"'), 1)
            } else if line.contains("`file_pop") {
                including.pop().unwrap_or_default()
            } else {
                (file, number + 1)
            };
        }
        Self(lines)
    }

    pub fn files(&self) -> impl Iterator<Item = &'a str> {
        self.0.iter().map(|(_, file, _)| *file)
    }

    pub fn position(&self, offset: usize) -> SourceLine {
        let index = self.0.partition_point(|(bytes, ..)| bytes.end <= offset);
        let (file, line) = self
            .0
            .get(index)
            .or(self.0.last())
            .map_or(("", 1), |(_, file, line)| (*file, *line));
        SourceLine {
            file: file.to_owned(),
            line,
        }
    }

    /// The bytes of each line of `file` whose number is in `numbers`.
    pub fn bytes(&self, file: &str, numbers: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        self.0
            .iter()
            .filter(move |(_, name, number)| *name == file && numbers.contains(number))
            .map(|(bytes, ..)| bytes.clone())
    }
}
