//! A manuscript's displays, by label, by the number that LaTeX prints, and by line.

use super::{
    auxiliary,
    excerpt::{Excerpt, Parsed},
    expand::{self, Display, DisplayRow, Findings, Macros, RowLabel, RowNumber, bare_number},
    markdown,
    prose::{NearbyText, Prose},
    surroundings::Surroundings,
};
use crate::input::{Error, Place, Result, SourceText, error::excerpt, files};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::{
    cell::OnceCell,
    collections::BTreeSet,
    path::{Path, PathBuf},
    rc::Rc,
};

/// A display and one of its rows.
type RowId = (usize, usize);

pub(crate) struct Manuscript {
    path: PathBuf,
    pub(super) found: Findings,
    parsed: Vec<OnceCell<Rc<Parsed>>>,
    /// The text of each of its files.
    pub(super) prose: Vec<Prose>,
    /// For each file, the lines on which no finding is wanted.
    ignored: FxHashMap<String, BTreeSet<usize>>,
    /// The files and displays that it has, and that were not read.
    pub passed_over: Vec<Error>,
    /// The commands in force at its end.
    pub macros: Macros,
    by_label: FxHashMap<String, Vec<RowLabel>>,
    by_number: FxHashMap<String, Vec<RowId>>,
    /// For each file and line, the displays that are on it.
    by_line: OnceCell<FxHashMap<(String, usize), Vec<usize>>>,
    auxiliary: OnceCell<std::result::Result<auxiliary::LabelNumbers, &'static str>>,
}

/// Whether a file's ending is a manuscript's.
pub(crate) fn is_manuscript(path: &Path) -> bool {
    markdown::is_markdown(path) || ["tex", "ltx", "latex"].contains(&files::ending(path).as_str())
}

/// The lines with the comment `reco: ignore`, and those after one that has nothing else.
fn ignored_lines(text: &str) -> BTreeSet<usize> {
    let marked = |(line, number): (&str, usize)| {
        let before = line
            .split_once("reco:")
            .filter(|(_, after)| after.trim_start().starts_with("ignore"))?
            .0;
        let code = before.split_once('%').or(before.split_once("<!--"))?.0;
        Some(number..=number + usize::from(code.trim().is_empty()))
    };
    text.lines().zip(1..).filter_map(marked).flatten().collect()
}

/// For each file and line, the displays that are on it.
fn displays_by_line(displays: &[Display]) -> FxHashMap<(String, usize), Vec<usize>> {
    let mut by_line = FxHashMap::<_, Vec<_>>::default();
    for (index, display) in displays.iter().enumerate() {
        let rows = display.rows.iter().map(|row| &row.place);
        let Some(place) = Place::hull(display.edges.iter().chain(rows)) else {
            continue;
        };
        let text = place.part(0..place.text().trim_end().len());
        for line in text.line()..=text.end().line() {
            let key = (place.source.name.clone(), line);
            by_line.entry(key).or_default().push(index);
        }
    }
    by_line
}

fn rows_by_number(displays: &[Display]) -> FxHashMap<String, Vec<RowId>> {
    let mut by_number = FxHashMap::<_, Vec<_>>::default();
    for (index, display) in displays.iter().enumerate() {
        for (row, number) in display
            .rows
            .iter()
            .map(DisplayRow::known_number)
            .enumerate()
        {
            if let Some(number) = number.cloned() {
                by_number.entry(number).or_default().push((index, row));
            }
        }
    }
    by_number
}

impl Manuscript {
    /// Whether a comment asks for no finding at `place`: on its line, or at the start or the end of its display.
    pub fn ignores(&self, place: &Place) -> bool {
        let lines = self.ignored.get(&place.source.name);
        let Some(lines) = lines.filter(|lines| !lines.is_empty()) else {
            return false;
        };
        let edges = self.found.displays.iter().map(|display| &display.edges);
        let mut edges = edges.filter(|[start, end]| {
            start.source.name == place.source.name
                && (start.line()..=end.line()).contains(&place.line())
        });
        lines.contains(&place.line())
            || edges.any(|edges| edges.iter().any(|edge| lines.contains(&edge.line())))
    }

    /// Whether LaTeX sets an inline formula, as it does not in a definition, in verbatim text or in a branch not taken.
    pub(super) fn is_typeset(&self, formula: &Place) -> bool {
        let name = &formula.source.name;
        let start = (name.clone(), formula.span.start);
        markdown::is_markdown(Path::new(name)) || self.found.inline.contains(&start)
    }

    pub fn read(path: &Path) -> Result<Self> {
        let (mut found, macros) = expand::manuscript(&markdown::main_file(path)?, path)?;
        // Whether Markdown's displays get numbers is up to the program that shows them.
        if markdown::is_markdown(path) {
            let rows = found
                .displays
                .iter_mut()
                .flat_map(|display| &mut display.rows);
            for row in rows.filter(|row| !row.place.text().contains("\\tag")) {
                row.number = RowNumber::None;
            }
        }
        let mut by_label = FxHashMap::<_, Vec<_>>::default();
        for label in found.labels.iter().cloned() {
            by_label.entry(label.name.clone()).or_default().push(label);
        }
        let by_number = rows_by_number(&found.displays);
        let is_text = |file: &&PathBuf| !["sty", "cls"].contains(&files::ending(file).as_str());
        let (mut prose, mut ignored) = (Vec::new(), FxHashMap::default());
        let mut passed_over = found.unfollowed.clone();
        for file in found.files.iter().filter(is_text).unique() {
            let source = SourceText::read(file)?;
            let has_comments = !markdown::is_markdown(file);
            prose.push(Prose::of(&markdown::prose(&source, file)?, has_comments));
            passed_over.extend(markdown::passed_over(&source, file));
            ignored.insert(source.name.clone(), ignored_lines(&source.text));
        }
        let parsed = found.displays.iter().map(|_| OnceCell::new()).collect();
        Ok(Self {
            path: path.to_owned(),
            found,
            parsed,
            prose,
            ignored,
            passed_over,
            macros,
            by_label,
            by_number,
            by_line: OnceCell::new(),
            auxiliary: OnceCell::new(),
        })
    }

    pub(super) fn display(&self, index: usize) -> &Display {
        &self.found.displays[index]
    }

    fn surroundings(&self, display: &Display) -> Surroundings {
        let [start, end] = &display.edges;
        let mut context = NearbyText::default();
        let lines = start.line()..=end.line();
        for prose in &self.prose {
            prose.describe(&start.source.name, &lines, &mut context);
        }
        Surroundings::of(context, &self.macros)
    }

    pub(super) fn excerpt(&self, index: usize, rows: &[DisplayRow], row: Option<usize>) -> Excerpt {
        let display = self.display(index);
        let place = Place::hull(rows.iter().map(|row| &row.place))
            .unwrap_or_else(|| display.edges[0].clone());
        Excerpt {
            place,
            parsed: self.parsed[index]
                .get_or_init(|| Parsed::new(display.clone(), self.surroundings(display)))
                .clone(),
            row,
        }
    }

    /// One numbered row. Its quoted source takes in the unnumbered rows that lead up to it.
    pub(super) fn row(&self, (display, row): RowId) -> Excerpt {
        let rows = &self.display(display).rows[..=row];
        let previous = rows[..row].iter().rposition(DisplayRow::is_numbered);
        let first = previous.map_or(0, |previous| previous + 1);
        self.excerpt(display, &rows[first..], Some(row))
    }

    /// The equation with this label. A number that is no label is taken as an equation's number.
    pub fn labelled(&self, label: &Place) -> Result<Excerpt> {
        let name = label.text();
        match self.by_label.get(name).map(Vec::as_slice) {
            Some([RowLabel { row: Some(row), .. }]) => Ok(self.row(*row)),
            Some(
                [
                    RowLabel { place: first, .. },
                    RowLabel { place: second, .. },
                    ..,
                ],
            ) => {
                let name = excerpt(name);
                let one = first.line();
                let two = second.line();
                let error = label.error(format!(
                    "the label `{name}` is used twice: on line {one} ({first}) and on line {two} ({second})"
                ));
                Err(error
                    .at(first)
                    .at(second)
                    .help("rename one of them, or name the equation by its number"))
            }
            Some([elsewhere]) => Err(label
                .error("this label is not on a displayed equation that is read")
                .at(&elsewhere.place)),
            _ if name.starts_with(|c: char| c.is_ascii_digit()) => self.numbered(label),
            _ => Err(Error::unknown(
                "label",
                name,
                self.by_label.keys().map(String::as_str).sorted(),
            )
            .at(label)),
        }
    }

    /// The rows that have this number according to the `.aux` file.
    fn recorded(&self, wanted: &str) -> std::result::Result<Vec<RowId>, &'static str> {
        let numbers = self
            .auxiliary
            .get_or_init(|| auxiliary::read(&self.path, &self.found))
            .as_ref()
            .map_err(|cause| *cause)?;
        let labels = numbers
            .iter()
            .filter(|(_, number)| *number == wanted)
            .filter_map(|(name, _)| self.by_label.get(name));
        let rows = labels.filter_map(|uses| uses.iter().exactly_one().ok()?.row);
        let rows = rows.filter(|(display, row)| {
            self.found.displays[*display].rows[*row].number == RowNumber::Uncertain
        });
        Some(rows.sorted().dedup().collect_vec())
            .filter(|rows| !rows.is_empty())
            .ok_or("the .aux file has no label with this number")
    }

    pub fn numbered(&self, number: &Place) -> Result<Excerpt> {
        let wanted = bare_number(number.text());
        let rows = match (self.by_number.get(&wanted), &self.found.doubt) {
            (Some(rows), _) => rows.clone(),
            (None, Some(doubt)) => self.recorded(&wanted).map_err(|cause| {
                let mut error = doubt.error();
                error.message = format!("equation numbers are not known from here on: {}", error.message);
                error
                    .at(number)
                    .help(format!("{cause}; name the equation by its label or with `at`, or label it and run LaTeX"))
            })?,
            (None, None) => Vec::new(),
        };
        match rows[..] {
            [only] => Ok(self.row(only)),
            [first, second, ..] => Err(number
                .error("two equations have this number")
                .at(&self.row(first).place)
                .at(&self.row(second).place)),
            [] => {
                let displays = self.found.displays.iter();
                let mut rows = displays.flat_map(|display| &display.rows);
                let last = match rows
                    .rfind(|row| row.is_numbered())
                    .and_then(DisplayRow::known_number)
                {
                    Some(last) => format!("; its last is {}", excerpt(last)),
                    None => String::new(),
                };
                Err(number.error(format!(
                    "the manuscript has no equation {}{last}",
                    excerpt(&wanted)
                )))
            }
        }
    }

    /// The display on a line, given as `file:line` or, in the main file, as the line alone. A line of one row means that row.
    pub fn at(&self, position: &Place, claims: &Path) -> Result<Excerpt> {
        let text = position.text();
        let (file, line) = text.rsplit_once(':').unwrap_or(("", text));
        let line: usize = line
            .trim()
            .parse()
            .map_err(|_| position.error("expected a file and a line, as in \"paper.tex:12\""))?;
        let real = |path: &Path| path.canonicalize().ok();
        let candidates = match file {
            "" => vec![self.path.clone()],
            _ => vec![files::beside(claims, file), files::beside(&self.path, file)],
        };
        let files = &self.found.files;
        let mut candidates = candidates.iter().filter_map(|path| real(path));
        let read = candidates
            .find_map(|path| files.iter().find(|read| real(read).as_ref() == Some(&path)))
            .ok_or_else(|| position.error("this file is not part of the manuscript"))?;
        let name = read.display().to_string();
        self.on_line(&name, line, position)
    }

    /// The display on a line of the file that places call `name`. An error points to `position`.
    pub(super) fn on_line(&self, name: &str, line: usize, position: &Place) -> Result<Excerpt> {
        let covers = |place: &Place| {
            let text = place.of_slice(place.text().trim());
            place.source.name == name && (text.line()..=text.end().line()).contains(&line)
        };
        let by_line = self
            .by_line
            .get_or_init(|| displays_by_line(&self.found.displays));
        let displays = by_line
            .get(&(name.to_owned(), line))
            .map_or(&[][..], Vec::as_slice);
        match displays[..] {
            [index] => {
                let display = &self.found.displays[index];
                let rows = display
                    .rows
                    .iter()
                    .positions(|row| !row.place.text().trim().is_empty() && covers(&row.place));
                let row = rows
                    .exactly_one()
                    .ok()
                    .filter(|_| !covers(&display.edges[0]));
                let rows = row.map_or(&display.rows[..], |row| &display.rows[row..=row]);
                Ok(self.excerpt(index, rows, row))
            }
            [] => Err(position.error("no displayed equation is on this line")),
            [first, second, ..] => {
                let edge = |index: usize| &self.found.displays[index].edges[0];
                Err(position
                    .error("two displays are on this line")
                    .at(edge(first))
                    .at(edge(second)))
            }
        }
    }
}
