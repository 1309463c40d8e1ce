//! Markdown and notebooks as LaTeX: everything but the displays is blanked, so each keeps its line.

mod book;

use super::token::listed;
use crate::input::{Error, Place, Result, SourceText, files};
use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag};
use serde::Deserialize;
use serde_json::value::RawValue;
use std::{ops::Range, path::Path, sync::Arc};

const ENDINGS: [&str; 5] = ["md", "markdown", "rmd", "qmd", "ipynb"];

/// The environments that are displays by themselves, with or without a star.
const DISPLAYS: &str = "equation align alignat flalign gather multline eqnarray displaymath";

/// No display is longer.
const DISPLAY_BYTES: usize = 100_000;

const DEFINITIONS: &str = r"\newcommand \renewcommand \providecommand \def \DeclareMathOperator";

pub(super) fn is_markdown(path: &Path) -> bool {
    ENDINGS.contains(&files::ending(path).as_str())
}

pub(super) fn is_display(environment: &str) -> bool {
    listed(DISPLAYS, environment.trim_end_matches('*'))
}

fn blank(text: &str) -> String {
    text.bytes()
        .map(|byte| if byte == b'\n' { '\n' } else { ' ' })
        .collect()
}

/// The start of `text`. Looking no further keeps the whole reading linear.
fn near(text: &str, bytes: usize) -> &str {
    &text[..text.floor_char_boundary(bytes)]
}

/// The `\end` of the display environment that `text` starts with.
fn closer(text: &str) -> Option<String> {
    let name = near(text, 24).strip_prefix("\\begin{")?.split_once('}')?.0;
    is_display(name).then(|| format!("\\end{{{name}}}"))
}

/// Blanks in place of some code. A `math` fence keeps its lines, between `$$` and `$$`.
fn hidden(code: &str, is_math: bool) -> String {
    let mut hidden = blank(code);
    let code = code.trim_end();
    if let Some((first, last)) = code.find('\n').zip(code.rfind('\n'))
        && is_math
        && first < last
        && last + 2 < code.len()
    {
        hidden.replace_range(first..last, &code[first..last]);
        hidden.replace_range(..2, "$$");
        hidden.replace_range(code.len() - 2..code.len(), "$$");
    }
    hidden
}

/// The text with its code and comments blanked, and each `math` fence made `$$`.
fn without_code(text: &str) -> String {
    let mut prose = text.to_owned();
    let mut hide = |range: Range<usize>, is_math: bool| {
        prose.replace_range(range.clone(), &hidden(&text[range], is_math));
    };
    let (mut counted_to, mut dollar_pairs) = (0, 0);
    let mut is_in_display = |at: usize| {
        let new = text.get(counted_to..at).unwrap_or_default();
        dollar_pairs += new.matches("$$").count();
        counted_to = at;
        dollar_pairs % 2 == 1
    };
    for (event, range) in Parser::new(text).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info)))
                if book::is_directive(&info) => {}
            Event::Code(_) if text[..range.start].ends_with("{eq}") => {}
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(language))) => {
                hide(range, language.trim_matches(['{', '}']) == "math")
            }
            // The lines of a display are often indented, and Markdown then takes them for code.
            Event::Start(Tag::CodeBlock(_))
                if !text[range.clone()].contains('\\') && !is_in_display(range.start) =>
            {
                hide(range, false)
            }
            Event::Code(_) => hide(range, false),
            Event::InlineHtml(html) if html.starts_with("<!--") => hide(range, false),
            Event::Start(Tag::HtmlBlock)
                if text[range.clone()].trim_start().starts_with("<!--") =>
            {
                let end = text[range.clone()]
                    .find("-->")
                    .map_or(range.end, |end| range.start + end + 3);
                hide(range.start..end, false);
            }
            _ => {}
        }
    }
    prose
}

/// A display without the marks of a quotation, and without comments, which in TeX could swallow its end.
fn cleaned(display: &str, is_quoted: bool) -> String {
    let line = |line: &str| {
        let start = if is_quoted {
            line.len() - line.trim_start_matches(['>', ' ']).len()
        } else {
            0
        };
        let end = line
            .match_indices('%')
            .find(|(at, _)| !line[..*at].ends_with('\\'))
            .map_or(line.len(), |(at, _)| at);
        let (marks, comment) = (blank(&line[..start]), blank(&line[end..]));
        format!("{marks}{}{comment}", &line[start..end])
    };
    display.split_inclusive('\n').map(line).collect()
}

/// Whether the first `\]` ends its line. Otherwise it is Markdown's own way to write a bracket.
fn ends_a_line(text: &str) -> bool {
    text.split_once("\\]").is_some_and(|(_, after)| {
        after
            .lines()
            .next()
            .is_none_or(|rest| rest.trim().is_empty())
    })
}

/// Whether some text starts with three plain words, as no formula does.
pub(super) fn starts_with_words(text: &str) -> bool {
    let is_word = |word: &&str| {
        word.len() > 1
            && word
                .trim_end_matches([',', '.', ':'])
                .chars()
                .all(char::is_alphabetic)
    };
    text.split_whitespace().take(3).filter(is_word).count() == 3
}

/// Whether what seems a display runs into a paragraph of words, so that its opening mark is a stray one.
fn runs_into_text(inside: &str) -> bool {
    let is_text = |paragraph: &str| starts_with_words(paragraph) || paragraph.starts_with("# ");
    inside.contains("\n\n") && inside.split("\n\n").any(is_text)
}

/// Whether `text` starts with the definition of a macro.
fn defines(text: &str) -> bool {
    let start = near(text, 200).trim_start();
    DEFINITIONS
        .split(' ')
        .any(|command| start.starts_with(command))
}

/// If `text` starts with a display or a definition: the length of its opening mark, and the text that closes it.
/// `starts_line` says that only indentation stands before it.
fn delimiters(text: &str, starts_line: bool) -> Option<(usize, String)> {
    Some(match closer(text) {
        Some(close) => (0, close),
        None if text.starts_with("$$") => (2, "$$".into()),
        None if text.starts_with("\\[") && starts_line && ends_a_line(near(text, 4_000)) => {
            (2, "\\]".into())
        }
        None if text.starts_with('$') && defines(&text[1..]) => (1, "$".into()),
        None if starts_line && defines(text) && near(text, 4_000).contains('\n') => {
            (0, "\n".into())
        }
        None => return None,
    })
}

/// The length of the escape or the inline formula that starts `text`: `\$` is a dollar, and `$a$$b$` two formulas.
fn inline_length(text: &str) -> usize {
    let Some(line) = text.strip_prefix('$').map(|rest| near(rest, 1_000)) else {
        return 2;
    };
    line.find(['$', '\n'])
        .filter(|end| line[*end..].starts_with('$') && !line[..*end].ends_with(' '))
        .map_or(1, |end| end + 2)
}

/// Only the displays and the definitions of macros, each at its own byte; and where a display is opened and never closed.
fn mathematics(text: &str) -> (String, Vec<usize>) {
    let mut strays = Vec::new();
    let prose = without_code(text);
    let mut kept = blank(text);
    let mut at = 0;
    while let Some(start) = prose[at..].find(['$', '\\']).map(|found| at + found) {
        let rest = &prose[start..];
        let before = &prose[prose.floor_char_boundary(start.saturating_sub(200))..start];
        let line = before.rsplit('\n').next().unwrap_or_default();
        let starts_line = line.trim_matches(['>', ' ', '\t']).is_empty();
        let Some((opener, close)) = delimiters(rest, starts_line) else {
            at = prose.ceil_char_boundary(start + inline_length(rest));
            continue;
        };
        let within = near(&rest[opener..], DISPLAY_BYTES);
        let Some(length) = within
            .find(&close)
            .filter(|end| !runs_into_text(&within[..*end]))
        else {
            strays.push(start);
            at = start + opener.max(1);
            continue;
        };
        let length = opener + length + close.len();
        let inside = &rest[opener..length - opener];
        let only_defines = defines(inside)
            && inside
                .lines()
                .all(|line| line.trim().is_empty() || defines(line));
        // The marks round definitions, or round an environment that is a display by itself, are dropped.
        let has_environment = closer(inside.trim_start_matches(['>', ' ', '\n'])).is_some();
        let drops_marks = only_defines || opener == 1 || has_environment;
        let margin = if drops_marks { opener } else { 0 };
        kept.replace_range(
            start + margin..start + length - margin,
            &rest[margin..length - margin],
        );
        kept.replace_range(
            start + opener..start + length - opener,
            &cleaned(inside, line.trim_start().starts_with('>')),
        );
        at = start + length;
        if let Some((_, label)) =
            book::trailing_label(&rest[length..]).filter(|_| close == "$$" && margin == 0)
        {
            kept.replace_range(at..at + label, &prose[at..at + label]);
        }
    }
    (kept, strays)
}

#[derive(Deserialize)]
struct Notebook<'a> {
    #[serde(borrow)]
    cells: Vec<NotebookCell<'a>>,
}

#[derive(Deserialize)]
struct NotebookCell<'a> {
    cell_type: String,
    #[serde(borrow)]
    source: &'a RawValue,
}

fn not_a_notebook(cause: &serde_json::Error, within: &Place) -> Error {
    let line = within.text().lines().nth(cause.line().saturating_sub(1));
    let place = within.of_slice(line.unwrap_or(within.text()));
    place.error(format!("this is no Jupyter notebook of format 4: {cause}"))
}

fn markdown_cells(file: &Place) -> Result<Vec<NotebookCell<'_>>> {
    let notebook: Notebook<'_> =
        serde_json::from_str(file.text()).map_err(|cause| not_a_notebook(&cause, file))?;
    Ok(notebook
        .cells
        .into_iter()
        .filter(|cell| cell.cell_type == "markdown")
        .collect())
}

fn stray(place: &Place) -> Error {
    place.error("a display is opened here and never closed, so it is passed over")
}

/// The displays of the Markdown cells, each on the line of the file that has it; and those that are never closed.
fn of_notebook(file: &Place) -> Result<(String, Vec<Error>)> {
    let mut strays = Vec::new();
    let mut text = String::new();
    let mut line = 1;
    for cell in markdown_cells(file)? {
        let strings: Vec<&RawValue> =
            serde_json::from_str(cell.source.get()).unwrap_or_else(|_| vec![cell.source]);
        let places: Vec<Place> = strings
            .iter()
            .map(|string| file.of_slice(string.get()))
            .collect();
        let decoded = |place: &Place| {
            serde_json::from_str::<String>(place.text())
                .map(|piece| piece.replace('\r', " "))
                .map_err(|cause| not_a_notebook(&cause, place))
        };
        let pieces: Vec<String> = places.iter().map(decoded).collect::<Result<_>>()?;
        let (kept, open) = mathematics(&pieces.concat());
        if !open.is_empty() {
            strays.push(stray(&file.of_slice(cell.source.get())));
        }
        let mut start = 0;
        for (piece, place) in pieces.iter().zip(&places) {
            let displays = &kept[start..start + piece.len()];
            start += piece.len();
            text.extend(std::iter::repeat_n('\n', place.line().saturating_sub(line)));
            line = line.max(place.line());
            text.push_str(&book::with_labels(displays).replace('\n', " "));
        }
    }
    Ok((text, strays))
}

/// A file's text with its lines where they are: Markdown without its code, and a notebook without JSON's escapes.
pub(super) fn prose(source: &Arc<SourceText>, path: &Path) -> Result<Arc<SourceText>> {
    let text = match files::ending(path).as_str() {
        "ipynb" => {
            let file = Place::whole(source);
            let mut text = blank(&source.text);
            for cell in markdown_cells(&file)? {
                text.replace_range(file.of_slice(cell.source.get()).span, cell.source.get());
            }
            let parts: Vec<String> = text
                .split("\\\\")
                .map(|part| part.replace("\\n", " "))
                .collect();
            parts.join("\\")
        }
        _ if is_markdown(path) => without_code(&source.text),
        _ => return Ok(source.clone()),
    };
    Ok(SourceText::new(source.name.clone(), &text))
}

/// A Markdown file's displays, and what is passed over.
fn displays(source: &Arc<SourceText>, path: &Path) -> Result<(String, Vec<Error>)> {
    let file = Place::whole(source);
    if files::ending(path) == "ipynb" {
        return of_notebook(&file);
    }
    let (text, strays) = mathematics(file.text());
    let strays = strays
        .into_iter()
        .map(|start| stray(&file.part(start..start + 2)));
    Ok((
        book::with_labels(&text),
        strays.chain(book::inclusions(&file)).collect(),
    ))
}

/// What a file has that is not read: displays that are never closed, and files that it includes.
pub(super) fn passed_over(source: &Arc<SourceText>, path: &Path) -> Vec<Error> {
    match is_markdown(path).then(|| displays(source, path)) {
        Some(Ok((_, passed))) => passed,
        _ => Vec::new(),
    }
}

/// Any file of a manuscript as LaTeX.
pub(super) fn as_latex(path: &Path) -> Result<Arc<SourceText>> {
    let source = SourceText::read(path)?;
    if !is_markdown(path) {
        return Ok(source);
    }
    Ok(SourceText::new(&source.name, &displays(&source, path)?.0))
}

/// A manuscript's main file as LaTeX. The first file of a book includes its chapters.
pub(super) fn main_file(path: &Path) -> Result<Arc<SourceText>> {
    let source = as_latex(path)?;
    let chapters = is_markdown(path).then(|| book::chapters(path));
    let Some(chapters) = chapters.filter(|names| !names.is_empty()) else {
        return Ok(source);
    };
    let inputs = chapters.iter().map(|name| format!("\n\\input{{{name}}}"));
    let text = format!("{}{}", source.text, inputs.collect::<String>());
    Ok(SourceText::new(&source.name, &text))
}
