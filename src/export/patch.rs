//! Changed texts as a unified diff, which keeps each file's own line ends and encoding.

use crate::{
    check::mending::Texts,
    input::{Error, Result, SourceText, files},
};
use itertools::Itertools;
use similar::{
    Algorithm, ChangeTag, capture_diff_slices, group_diff_ops, udiff::UnifiedHunkHeader,
};
use std::path::{Component, Path};

const CONTEXT_LINES: usize = 3;

/// A line of the file, changed as its decoded text was. Nothing unless the bytes from the change on are that text.
fn changed_line(raw: &[u8], old: &str, new: &str) -> Option<Vec<u8>> {
    if old == new {
        return Some(raw.to_vec());
    }
    let same_start = old
        .chars()
        .zip(new.chars())
        .take_while(|(a, b)| a == b)
        .map(|(a, _)| a.len_utf8())
        .sum();
    let (old, new) = (&old[same_start..], &new[same_start..]);
    let ending = raw
        .iter()
        .rev()
        .take_while(|byte| b"\r\n".contains(byte))
        .count();
    let (line, ending) = raw.split_at(raw.len() - ending);
    Some([line.strip_suffix(old.as_bytes())?, new.as_bytes(), ending].concat())
}

/// The path from `folder`, with forward slashes. Nothing if it leads out of that folder.
fn name_within(path: &Path, folder: &Path) -> Option<String> {
    let mut names = Vec::new();
    for part in path.strip_prefix(folder).ok()?.components() {
        match part {
            Component::Normal(name) => names.push(name.to_string_lossy()),
            Component::CurDir => {}
            _ => return None,
        }
    }
    Some(names.join("/"))
}

/// The diff that gives one file the new `text`, which has as many lines as the old.
fn of_file(path: &Path, text: &str, folder: &Path) -> Result<Vec<u8>> {
    let (bytes, decoded) = (files::read(path)?, SourceText::read(path)?);
    let old = bytes
        .split_inclusive(|byte| *byte == b'\n')
        .map(<[u8]>::to_vec)
        .collect_vec();
    let lines = old
        .iter()
        .zip(decoded.text.split('\n').zip(text.split('\n')));
    let new = lines
        .map(|(raw, (old, new))| changed_line(raw, old, new))
        .collect::<Option<Vec<_>>>();
    let Some(new) = new.filter(|_| old.len() == decoded.text.lines().count()) else {
        return Err(Error::input(format!(
            "{} cannot be patched in its encoding",
            path.display()
        ))
        .help("save it as UTF-8"));
    };
    let Some(name) = name_within(path, folder) else {
        let error = Error::input(format!(
            "{} is outside the folder in which the diff applies, so `patch` would refuse it",
            path.display()
        ));
        return Err(error.help("keep the claims file in the manuscript's folder, or above it"));
    };
    // A tab ends a name that has spaces.
    let end = if name.contains(' ') { "\t" } else { "" };
    let mut patch = format!("--- a/{name}{end}\n+++ b/{name}{end}\n").into_bytes();
    for hunk in group_diff_ops(
        capture_diff_slices(Algorithm::Myers, &old, &new),
        CONTEXT_LINES,
    ) {
        patch.extend(format!("{}\n", UnifiedHunkHeader::new(&hunk)).bytes());
        for change in hunk
            .iter()
            .flat_map(|operation| operation.iter_changes(&old, &new))
        {
            patch.push(match change.tag() {
                ChangeTag::Equal => b' ',
                ChangeTag::Delete => b'-',
                ChangeTag::Insert => b'+',
            });
            patch.extend(change.value());
            if !patch.ends_with(b"\n") {
                patch.extend(b"\n\\ No newline at end of file\n");
            }
        }
    }
    Ok(patch)
}

/// The diff that `patch -p1` applies in the folder of the file `beside`.
pub(crate) fn write(texts: &Texts, beside: &Path) -> Result<Vec<u8>> {
    let folder = beside.parent().unwrap_or(Path::new(""));
    texts
        .iter()
        .map(|(path, text)| of_file(path, text, folder))
        .flatten_ok()
        .collect()
}
