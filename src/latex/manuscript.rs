//! A manuscript's displayed equations, by label and by the number that LaTeX prints.
//!
//! `\input` and `\include` are followed, and macros without arguments are kept for the formula
//! reader. Comments, verbatim text and `\iffalse` blocks are passed over.

use super::{
    lex::{Lexer, Raw},
    tokens::listed,
};
use crate::input::{Error, Place, Result, Source, error::excerpt, files, limits};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::{
    ops::Range,
    path::{Path, PathBuf},
};

const ONE_ROW: &str = "equation multline displaymath dmath";
const MANY_ROWS: &str = "align gather eqnarray flalign alignat";
const VERBATIM: &str = "verbatim verbatim* Verbatim lstlisting minted comment";
const DEFINITIONS: &str = "newcommand renewcommand providecommand DeclareMathOperator DeclareRobustCommand def gdef";

struct Equation {
    place: Place,
    number: Option<String>,
    /// How many definitions came before it.
    defined: usize,
}

#[derive(Default)]
pub(crate) struct Manuscript {
    path: PathBuf,
    equations: Vec<Equation>,
    /// Each use of a label, and its equation if it is in one.
    labels: FxHashMap<String, Vec<(Place, Option<usize>)>>,
    /// Each macro's definitions with their serial numbers. One with arguments has no body here.
    macros: FxHashMap<String, Vec<(usize, Option<Place>)>>,
    defined: usize,
    counter: u64,
    /// Within `subequations`, how many have been numbered.
    letters: Option<u8>,
    /// The first thing that makes the numbers after it unknown, and how many equations came before it.
    doubt: Option<(usize, Error)>,
    bytes: usize,
}

/// The macros in force at one point of a manuscript.
#[derive(Clone, Copy)]
pub(crate) struct Macros<'a>(Option<(&'a Manuscript, usize)>);

impl<'a> Macros<'a> {
    pub const NONE: Self = Self(None);

    pub(super) fn body(self, name: &str) -> Option<&'a Place> {
        let (manuscript, defined) = self.0?;
        let all = manuscript.macros.get(name)?;
        all[..all.partition_point(|(serial, _)| *serial < defined)].last()?.1.as_ref()
    }

    pub(super) fn included(self, name: &str) -> Result<Place> {
        // Only a manuscript may name files, and a claim's own `latex` has none.
        let (manuscript, _) = self.0.ok_or_else(|| Error::input("unknown command `\\input`"))?;
        Ok(Place::whole(&Source::read(&manuscript.resolve(name))?))
    }
}

/// One line of a display.
#[derive(Default)]
struct Row {
    span: Range<usize>,
    labels: Vec<Place>,
    unnumbered: bool,
    tag: Option<String>,
    /// The first character that prints, and whether the row has an `=` outside braces.
    first: Option<char>,
    equals: bool,
}

impl Row {
    fn continues(&self) -> bool {
        !self.equals || self.first.is_none_or(|first| "=+-".contains(first))
    }
}

impl Manuscript {
    pub fn read(path: &Path) -> Result<Self> {
        let mut manuscript = Self { path: path.to_owned(), ..Self::default() };
        manuscript.scan(&Place::whole(&Source::read(path)?), &mut vec![path.to_owned()])?;
        Ok(manuscript)
    }

    /// The macros as the end of the manuscript has them.
    pub fn macros(&self) -> Macros<'_> {
        Macros(Some((self, self.defined)))
    }

    fn found(&self, equation: &Equation) -> (Place, Macros<'_>) {
        (equation.place.clone(), Macros(Some((self, equation.defined))))
    }

    /// The equation with this label. A number that is no label is taken as an equation's number.
    pub fn labelled(&self, label: &Place) -> Result<(Place, Macros<'_>)> {
        let name = label.text();
        match self.labels.get(name).map(Vec::as_slice) {
            Some([(_, Some(equation))]) => Ok(self.found(&self.equations[*equation])),
            Some([(first, _), (second, _), ..]) => {
                let message = format!(
                    "the label `{}` is used twice: on line {} ({first}) and on line {} ({second})",
                    excerpt(name),
                    first.line(),
                    second.line()
                );
                Err(label
                    .error(message)
                    .at(first)
                    .at(second)
                    .help("rename one of them, or name the equation by its number"))
            }
            Some([(elsewhere, None)]) => Err(label.error("this label is not on a displayed equation").at(elsewhere)),
            _ if name.starts_with(|c: char| c.is_ascii_digit()) => self.numbered(label),
            _ => Err(Error::unknown("label", name, self.labels.keys().map(String::as_str).sorted()).at(label)),
        }
    }

    pub fn numbered(&self, number: &Place) -> Result<(Place, Macros<'_>)> {
        let wanted = number.text().trim_matches(['(', ')']);
        let matches =
            self.equations.iter().positions(|equation| equation.number.as_deref() == Some(wanted)).collect_vec();
        match (&matches[..], &self.doubt) {
            (_, Some((before, cause))) if matches.first().is_none_or(|index| index >= before) => {
                Err(cause.clone().at(number).help("name the equation by its label"))
            }
            ([only], _) => Ok(self.found(&self.equations[*only])),
            ([], _) => Err(number.error(format!(
                "the manuscript has no equation {}; its last is {}",
                excerpt(wanted),
                self.counter
            ))),
            ([first, second, ..], _) => Err(number
                .error("two equations have this number")
                .at(&self.equations[*first].place)
                .at(&self.equations[*second].place)),
        }
    }

    /// LaTeX looks for included files beside the main one, with `.tex` added first.
    fn resolve(&self, name: &str) -> PathBuf {
        let with_ending = files::beside(&self.path, &format!("{}.tex", name.trim()));
        if with_ending.is_file() { with_ending } else { files::beside(&self.path, name.trim()) }
    }

    fn doubt(&mut self, place: &Place, cause: &str) {
        let before = self.equations.len();
        self.doubt.get_or_insert_with(|| {
            (before, place.error(format!("equation numbers are not known from here on: {cause}")))
        });
    }

    /// The environment that a command begins or ends, directly or through a macro such as `\be`.
    fn boundary(&self, edge: &str, name: &str, lexer: &mut Lexer<'_>) -> Option<String> {
        if name == edge {
            return Some(lexer.group()?.trim().to_owned());
        }
        let mut body = Lexer::new(self.macros().body(name)?.text());
        (body.solid()?.0 == Raw::Command(edge))
            .then(|| body.group().map(str::to_owned))?
            .filter(|_| body.solid().is_none())
    }

    fn scan(&mut self, file: &Place, open: &mut Vec<PathBuf>) -> Result<()> {
        self.bytes += file.text().len() + 4_096;
        limits::FILE_BYTES
            .check(self.bytes)
            .map_err(|error| error.at(&file.part(0..0)).help("a manuscript counts with all that it includes"))?;
        let mut lexer = Lexer::new(file.text());
        while let Some((raw, span)) = lexer.next() {
            let Raw::Command(name) = raw else { continue };
            let here = || file.part(span.clone());
            if let Some(environment) = self.boundary("begin", name, &mut lexer) {
                let stem = environment.trim_end_matches('*');
                if listed(VERBATIM, &environment) {
                    lexer.skip_past(&format!("\\end{{{environment}}}"));
                } else if listed(ONE_ROW, stem) || listed(MANY_ROWS, stem) {
                    self.display(file, &mut lexer, &environment, &here())?;
                } else if environment == "subequations" {
                    (self.counter, self.letters) = (self.counter.saturating_add(1), Some(0));
                } else if listed("IEEEeqnarray empheq numcases", &environment) {
                    self.doubt(&here(), "this environment is not read");
                }
                continue;
            }
            match name {
                "end" => match lexer.group() {
                    Some("document") => break,
                    Some("subequations") => self.letters = None,
                    _ => {}
                },
                "endinput" => break,
                "input" | "include" | "subfile" => self.include(&mut lexer, &here(), open)?,
                "label" => self.add_labels(lexer.group().map(|label| file.of_slice(label.trim())), None),
                "verb" => {
                    lexer.eat('*');
                    if let Some((_, fence)) = lexer.next() {
                        lexer.skip_past(&file.text()[fence]);
                    }
                }
                "iffalse" => skip_false_branch(&mut lexer),
                "setcounter" | "addtocounter" if lexer.group() == Some("equation") => {
                    match lexer.group().and_then(|value| value.trim().parse().ok()) {
                        Some(value) => {
                            self.counter =
                                if name == "setcounter" { 0 } else { self.counter }.saturating_add_signed(value)
                        }
                        None => self.doubt(&here(), "the counter is set to something that is not a number"),
                    }
                }
                "numberwithin" | "counterwithin" if lexer.group() == Some("equation") => {
                    self.doubt(&here(), "they run within sections")
                }
                "chapter" => self.doubt(&here(), "they run within chapters"),
                _ if listed(DEFINITIONS, name) => self.define(name, file, &mut lexer),
                _ => {}
            }
        }
        Ok(())
    }

    fn include(&mut self, lexer: &mut Lexer<'_>, here: &Place, open: &mut Vec<PathBuf>) -> Result<()> {
        let name = lexer.group().unwrap_or_else(|| lexer.rest().split_whitespace().next().unwrap_or_default());
        let path = self.resolve(name);
        if !path.is_file() {
            // It may be one of TeX's own files, so only the numbers suffer.
            self.doubt(here, &format!("the file `{}` was not found", excerpt(name)));
            return Ok(());
        }
        if open.contains(&path) {
            return Err(here.error("this file includes itself"));
        }
        limits::NESTING.check(open.len()).map_err(|error| error.at(here))?;
        let file = Place::whole(&Source::read(&path).map_err(|error| error.at(here))?);
        open.push(path);
        self.scan(&file, open)?;
        open.pop();
        Ok(())
    }

    fn define(&mut self, how: &str, file: &Place, lexer: &mut Lexer<'_>) {
        lexer.eat('*');
        let name = lexer.group().map_or_else(|| lexer.solid(), |group| Lexer::new(group).solid());
        let Some((Raw::Command(name), _)) = name else { return };
        let mut arguments = false;
        while lexer.optional().is_some() || lexer.eat('#') && lexer.next().is_some() {
            arguments = true;
        }
        let Some(body) = lexer.group().map(|body| file.of_slice(body)) else { return };
        if name == "theequation" {
            self.doubt(&body, "their form is redefined");
        }
        let known = self.macros.entry(name.to_owned()).or_default();
        if how != "providecommand" || known.is_empty() {
            known.push((self.defined, (!arguments).then_some(body)));
            self.defined += 1;
        }
    }

    fn add_labels(&mut self, labels: impl IntoIterator<Item = Place>, equation: Option<usize>) {
        for label in labels {
            self.labels.entry(label.text().to_owned()).or_default().push((label, equation));
        }
    }

    fn rows(&self, file: &Place, lexer: &mut Lexer<'_>, environment: &str) -> Option<Vec<Row>> {
        let many = listed(MANY_ROWS, environment.trim_end_matches('*'));
        if environment.starts_with("alignat") {
            lexer.group();
        }
        let (mut rows, mut row, mut depth) = (Vec::new(), Row { span: lexer.at..lexer.at, ..Row::default() }, 0);
        loop {
            let (raw, span) = lexer.next()?;
            row.span.end = span.start;
            match raw {
                Raw::Command("label") => row.labels.extend(lexer.group().map(|label| file.of_slice(label.trim()))),
                Raw::Command("nonumber" | "notag") => row.unnumbered = true,
                Raw::Command("tag") => {
                    lexer.eat('*');
                    row.tag = lexer.group().map(str::to_owned);
                }
                Raw::Command("\\") if many && depth == 0 => {
                    rows.push(std::mem::replace(&mut row, Row { span: span.end..span.end, ..Row::default() }))
                }
                Raw::Command("begin") | Raw::Char('{') => depth += 1,
                Raw::Char('}') => depth -= 1,
                Raw::Command(name) => match self.boundary("end", name, lexer) {
                    Some(ended) if ended == environment => break,
                    Some(_) => depth -= 1,
                    None => {}
                },
                Raw::Char(c) if c != '&' => {
                    row.first.get_or_insert(c);
                    row.equals |= c == '=' && depth == 0;
                }
                _ => {}
            }
        }
        rows.push(row);
        Some(rows)
    }

    fn display(&mut self, file: &Place, lexer: &mut Lexer<'_>, environment: &str, here: &Place) -> Result<()> {
        let mut rows = self.rows(file, lexer, environment).ok_or_else(|| here.error("this display is never ended"))?;
        for row in &mut rows {
            row.unnumbered =
                row.tag.is_none() && (row.unnumbered || environment.ends_with('*') || environment == "displaymath");
        }
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row.unnumbered || !row.labels.is_empty()) {
            // A formula takes in the rows that only carry it on. A numbered step of a chain stands by itself.
            let own_step = |at: usize| rows[at].first == Some('=') && !rows[at - 1].unnumbered;
            let first = (1..=index).rev().take(1_000).find(|at| !rows[*at].continues() || own_step(*at)).unwrap_or(0);
            let carries_on =
                |at: &usize| rows[*at].continues() && (rows[*at].unnumbered || rows[*at].first != Some('='));
            let last = (index + 1..rows.len()).take(1_000).take_while(carries_on).last().unwrap_or(index);
            let number = row.tag.clone().or_else(|| (!row.unnumbered).then(|| self.next_number()));
            self.add_labels(row.labels.iter().cloned(), Some(self.equations.len()));
            let place = file.of_slice(file.text()[rows[first].span.start..rows[last].span.end].trim_start());
            self.equations.push(Equation { place, number, defined: self.defined });
        }
        Ok(())
    }

    fn next_number(&mut self) -> String {
        match &mut self.letters {
            Some(count) => {
                *count = (*count + 1).min(26);
                format!("{}{}", self.counter, char::from(b'a' + *count - 1))
            }
            None => {
                self.counter = self.counter.saturating_add(1);
                self.counter.to_string()
            }
        }
    }
}

fn skip_false_branch(lexer: &mut Lexer<'_>) {
    let mut depth = 0;
    for (raw, _) in lexer {
        match raw {
            Raw::Command("fi" | "else") if depth == 0 => return,
            Raw::Command("fi") => depth -= 1,
            Raw::Command(name) if name.starts_with("if") && !listed("iff ifthenelse", name) => depth += 1,
            _ => {}
        }
    }
}
