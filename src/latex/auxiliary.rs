//! The numbers that LaTeX itself gave, from the `.aux` file beside a manuscript.

use super::expand::{Findings, RowNumber, bare_number, group_length};
use crate::input::{SourceText, files};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

/// Each label's number.
pub(super) type LabelNumbers = FxHashMap<String, String>;

/// What the braces at the start of `text` hold, and the rest.
fn group(text: &str) -> Option<(&str, &str)> {
    let (group, rest) = text.split_at(group_length(text)?);
    Some((&group[1..group.len() - 1], rest))
}

/// The labels of one file and of those that it names, in order. Nothing if a file is missing.
fn labels(path: &Path, main: &Path, follow: bool) -> Option<Vec<(String, String)>> {
    let mut found = Vec::new();
    for line in SourceText::read(path).ok()?.text.lines() {
        if let Some((name, rest)) = line.strip_prefix("\\newlabel").and_then(group) {
            // The AMS classes keep lengths under labels such as `tocindent0`, which have no number.
            let number = group(group(rest)?.0).map(|(number, _)| bare_number(number));
            found.extend(number.map(|number| (name.to_owned(), number)));
        } else if follow && let Some((name, _)) = line.strip_prefix("\\@input").and_then(group) {
            found.extend(labels(&files::beside(main, name), main, false)?);
        }
    }
    Some(found)
}

/// The file's numbers, or what is wrong with it.
pub(super) fn read(main: &Path, found: &Findings) -> Result<LabelNumbers, &'static str> {
    let path = main.with_extension("aux");
    let changed = |path: &Path| path.metadata().and_then(|data| data.modified()).ok();
    let written = changed(&path).ok_or("there is no .aux file")?;
    let is_newer = |file: &PathBuf| changed(file).is_none_or(|time| time > written);
    if found.files.iter().any(is_newer) {
        return Err("the .aux file is older than the manuscript");
    }
    let recorded = labels(&path, main, true).ok_or("the .aux file could not be read")?;
    let numbers: LabelNumbers = recorded.iter().cloned().collect();
    // A checkout gives files new times, so the labels must agree too: in their order, and in the numbers that are known.
    let mut later = recorded.iter();
    let agrees = found.labels.iter().all(|label| {
        let row = label
            .row
            .and_then(|(display, row)| found.displays.get(display)?.rows.get(row));
        match (numbers.get(&label.name), row.map(|row| &row.number)) {
            (_, None | Some(RowNumber::None)) => true,
            (theirs, Some(RowNumber::Known(ours))) if theirs != Some(ours) => false,
            (Some(_), _) => later.any(|(name, _)| *name == label.name),
            // It may stand in a branch that was not taken.
            (None, _) => true,
        }
    });
    if agrees {
        Ok(numbers)
    } else {
        Err("the .aux file does not match the manuscript")
    }
}
