//! What bookdown, MyST and Quarto add to Markdown: labels, directives, chapters and included files.

use crate::{
    input::{Error, Place, SourceText, files},
    latex::token::listed,
};
use itertools::Itertools;
use std::path::Path;

/// The files that list a book's chapters.
const CONTENTS: [&str; 4] = ["_bookdown.yml", "_quarto.yml", "_toc.yml", "myst.yml"];

/// Fenced blocks that hold text, and not code.
const DIRECTIVES: &str = "note admonition attention caution danger hint important seealso tip warning margin sidebar dropdown \
    topic exercise solution proof theorem lemma corollary proposition conjecture definition example remark block";

/// Ways to put another file's text in, which are not followed.
const INCLUSIONS: [&str; 4] = ["{{< include ", "{include}", "child=", "child ="];

/// Whether a fence with this text after it holds prose.
pub(super) fn is_directive(info: &str) -> bool {
    let name = info
        .strip_prefix('{')
        .and_then(|rest| rest.split(['}', ',', ' ']).next());
    name.is_some_and(|name| name.starts_with("prf:") || listed(DIRECTIVES, name))
}

/// The label that follows a display's closing `$$` on its line, as ` {#eq-a}` or ` (a)`, with its length.
pub(super) fn trailing_label(rest: &str) -> Option<(&str, usize)> {
    let line = rest.lines().next()?.trim_end();
    let between = |open, close| line.trim_start().strip_prefix(open)?.strip_suffix(close);
    let name = between("{#", '}').or(between("(", ')'))?;
    let is_name = !name.is_empty()
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || "-_:.".contains(c));
    is_name.then_some((name, line.len()))
}

fn line_with_labels(line: &str) -> String {
    let end = &line[line.trim_end_matches(['\r', '\n']).len()..];
    let option = line
        .trim_start()
        .strip_prefix(':')
        .and_then(|rest| rest.split_once(':'));
    if let Some((key, value)) =
        option.filter(|(key, _)| ["label", "name", "nowrap", "class", "enumerated"].contains(key))
    {
        let is_label = ["label", "name"].contains(&key);
        // A blank line would end the display.
        return if is_label {
            format!("\\label{{{}}}{end}", value.trim())
        } else {
            format!("\\relax{end}")
        };
    }
    if let Some((before, after)) = line.rsplit_once("$$")
        && let Some((name, _)) = trailing_label(after)
    {
        return format!("{before}\\label{{{name}}}$${end}");
    }
    let mut parts = line.split("(\\#");
    let first = parts.next().unwrap_or_default().to_owned();
    // Bookdown writes `(\#eq:name)`.
    let labelled = parts.map(|part| match part.split_once(')') {
        Some((name, rest)) if part.starts_with("eq:") => format!("\\label{{{name}}}{rest}"),
        _ => format!("(\\#{part}"),
    });
    [first].into_iter().chain(labelled).collect()
}

/// Displays with their labels as LaTeX writes them. Each keeps its line.
pub(super) fn with_labels(displays: &str) -> String {
    displays
        .split_inclusive('\n')
        .map(line_with_labels)
        .collect()
}

/// The other files of the book that starts with `path`, as the list of contents beside it names them.
pub(super) fn chapters(path: &Path) -> Vec<String> {
    let lists = CONTENTS
        .iter()
        .filter_map(|name| SourceText::read(&files::beside(path, name)).ok());
    let file = |entry: &str| {
        let names = ["", ".md", ".ipynb"].map(|ending| format!("{entry}{ending}"));
        names
            .into_iter()
            .find(|name| super::is_markdown(Path::new(name)) && files::beside(path, name).is_file())
    };
    let mut named = Vec::new();
    for list in lists {
        let lines = list.text.lines().filter_map(|line| line.split('#').next());
        let entries = lines.flat_map(|line| line.split([' ', ',', '[', ']', '"', '\'']));
        named.extend(entries.filter_map(file));
    }
    let is_this_file = |name: &String| Path::new(name).file_name() == path.file_name();
    let is_first = named.first().is_some_and(is_this_file)
        || path.file_stem().is_some_and(|stem| stem == "index");
    named
        .into_iter()
        .filter(|name| is_first && !is_this_file(name))
        .unique()
        .collect()
}

/// Each place at which a file is included in a way that is not followed.
pub(super) fn inclusions(file: &Place) -> impl Iterator<Item = Error> {
    let includes = |line: &&str| {
        line.trim_start().starts_with(['{', '`', ':'])
            && INCLUSIONS.iter().any(|mark| line.contains(mark))
    };
    let lines = file.text().lines().filter(includes);
    lines.map(|line| {
        file.of_slice(line)
            .error("this file is not followed; scan it by itself")
    })
}
