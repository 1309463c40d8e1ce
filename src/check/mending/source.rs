//! The source of one side, changed so that it reads as another formula.
//!
//! An edit is found by trial: each small change of the source is read again, until one gives the wanted formula.

use crate::{
    check::{Repair, Slip},
    formula::{Expr, Function, Node, Piece, Symbol},
    input::Place,
    latex::{self, Excerpt, Macros, Scope},
};
use itertools::Itertools;
use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
};

/// A name is typed with no more tokens than this.
const NAME_TOKENS: usize = 10;

/// No more edits of one side are tried.
const TRIALS: usize = 4_000;

/// The spans of TeX's tokens, without spaces and comments.
fn tokens(text: &str) -> Vec<Range<usize>> {
    let (mut all, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at + first.len_utf8()..];
        let more = match first {
            '%' => rest.find('\n').unwrap_or(rest.len()),
            '\\' => match rest
                .find(|c: char| !c.is_ascii_alphabetic())
                .unwrap_or(rest.len())
            {
                0 => rest.chars().next().map_or(0, char::len_utf8),
                letters => letters,
            },
            _ => 0,
        };
        let end = at + first.len_utf8() + more;
        all.extend((first != '%' && !first.is_whitespace()).then_some(at..end));
        at = end;
    }
    all
}

/// How many groups, environments and `\left` brackets a text leaves open. Nothing if it closes one that it has not opened.
fn depth(text: &str) -> Option<usize> {
    tokens(text)
        .into_iter()
        .try_fold(0usize, |depth, token| match &text[token] {
            "{" | "\\left" | "\\begin" => Some(depth + 1),
            "}" | "\\right" | "\\end" => depth.checked_sub(1),
            _ => Some(depth),
        })
}

/// A side with the braces at its ends and all of its matrices, which its place may leave out.
pub(super) fn balanced(place: &Place) -> Option<Place> {
    let text = &place.source.text;
    let before = |start: &usize| {
        let rest = text[..*start].trim_end();
        ["{", "\\left"]
            .into_iter()
            .find_map(|opening| rest.strip_suffix(opening))
            .map(str::len)
    };
    let after = |end: &usize| {
        let (own, rest) = (&text[place.span.start..*end], &text[*end..]);
        if own.matches("\\begin").count() > own.matches("\\end").count() {
            let closing = rest.find("\\end")?;
            return Some(end + closing + rest[closing..].find('}')? + 1);
        }
        Some(text.len() - rest.trim_start().strip_prefix('}')?.len())
    };
    let starts = std::iter::successors(Some(place.span.start), before).take(6);
    let ends = std::iter::successors(Some(place.span.end), after)
        .take(6)
        .collect_vec();
    let mut spans = starts
        .cartesian_product(ends)
        .map(|(start, end)| start..end);
    spans
        .find(|span| depth(&text[span.clone()]) == Some(0))
        .map(|span| Place::new(&place.source, span))
}

/// `text` with `new` in place of `span`, and a space wherever two tokens would run together.
fn spliced(text: &str, span: &Range<usize>, new: &str) -> String {
    let joined = |left: String, right: &str| {
        let is_command = tokens(&left).last().is_some_and(|last| {
            last.end == left.len()
                && left[last.clone()].len() > 1
                && left.ends_with(|c: char| c.is_ascii_alphabetic())
        });
        let space = if is_command && right.starts_with(|c: char| c.is_ascii_alphabetic()) {
            " "
        } else {
            ""
        };
        left + space + right
    };
    joined(
        joined(text[..span.start].to_owned(), new),
        &text[span.end..],
    )
}

/// How an author types formulas.
pub(super) struct Typist<'a> {
    macros: &'a Macros,
    /// The formulas that show the author's spelling, the nearest first.
    samples: Vec<&'a str>,
}

impl<'a> Typist<'a> {
    pub fn new(macros: &'a Macros, samples: Vec<&'a str>) -> Self {
        Self { macros, samples }
    }

    /// The spans of a text that are names among `symbols`.
    fn names_in(&self, text: &str, symbols: &BTreeSet<Symbol>) -> Vec<(Range<usize>, Symbol)> {
        let tokens = tokens(text);
        let mut known = BTreeMap::new();
        let mut read = |span: Range<usize>| {
            let name = &text[span];
            let symbol = || {
                latex::printed_symbol(&Place::of("name", name), self.macros)
                    .ok()
                    .filter(|own| symbols.contains(own))
            };
            let with_look = |own: Symbol| (Expr::from(own.clone()).to_latex(), own);
            known
                .entry(name)
                .or_insert_with(|| {
                    depth(name)
                        .filter(|depth| *depth == 0)
                        .and_then(|_| symbol())
                        .map(with_look)
                })
                .clone()
        };
        let mut found: Vec<(Range<usize>, Symbol)> = Vec::new();
        for (index, first) in tokens.iter().enumerate() {
            let is_part = |token: &&Range<usize>| !"+-=()^&/".contains(&text[(*token).clone()]);
            let run = tokens[index..]
                .iter()
                .take(NAME_TOKENS)
                .take_while(is_part)
                .collect_vec();
            for (count, last) in run.iter().enumerate() {
                let is_inside = found.last().is_some_and(|(span, _)| span.end > first.start);
                let is_start =
                    text[first.clone()].starts_with(|c: char| c.is_alphabetic() || c == '\\');
                if is_inside || !is_start || text[last.end..].trim_start().starts_with('_') {
                    continue;
                }
                // A label, a space or any other command that prints nothing is no part of a name.
                let own = read(first.start..last.end);
                if own.is_some()
                    && run[1..=count]
                        .iter()
                        .all(|later| read(later.start..last.end) != own)
                {
                    found.extend(own.map(|(_, symbol)| (first.start..last.end, symbol)));
                }
            }
        }
        found
    }

    /// A formula as LaTeX, with each symbol as the author types it.
    fn typed(&self, formula: &Expr) -> String {
        let (mut wanted, mut spellings) = (formula.symbols(), BTreeMap::new());
        for sample in &self.samples {
            for (span, symbol) in if wanted.is_empty() {
                Vec::new()
            } else {
                self.names_in(sample, &wanted)
            } {
                if wanted.remove(&symbol) {
                    spellings.insert(
                        symbol.clone(),
                        Symbol::printed_as(symbol.name(), &sample[span]),
                    );
                }
            }
        }
        formula
            .substitute(&|symbol| Some(spellings.get(symbol)?.clone().into()))
            .to_latex()
    }

    /// Whether a side of the text reads as `wanted`. Other names than `symbols` are allowed only in a whole equation.
    fn has_side(&self, text: &str, symbols: &BTreeSet<Symbol>, wanted: &str) -> bool {
        let scope = Scope {
            symbols: symbols.clone(),
            open: text.contains('='),
            ..Scope::default()
        };
        let statements =
            Excerpt::typed(&Place::of("side", text), self.macros).and_then(|own| own.read(&scope));
        statements
            .iter()
            .flatten()
            .flat_map(|own| &own.sides)
            .any(|side| side.formula.to_string() == wanted)
    }

    /// The changes of a text that may be a repair, each a span and what to put there.
    fn edits(&self, text: &str, repair: &Repair) -> Vec<(Range<usize>, String)> {
        let tokens = tokens(text);
        let marked = repair.marked();
        let new = marked.descendants().find_map(|part| match part.node() {
            Node::Call(Function::Changed, parts) => parts.first(),
            _ => None,
        });
        let is_among = |token: &Range<usize>, characters: &str| {
            token.len() == 1 && characters.contains(&text[token.clone()])
        };
        let places = || tokens.iter().map(|token| token.start..token.start);
        let runs = |longest: usize| {
            (0..tokens.len())
                .flat_map(move |first| (first..first + longest).map(move |last| (first, last)))
                .filter(|(_, last)| *last < tokens.len())
        };
        let span = |(first, last): (usize, usize)| tokens[first].start..tokens[last].end;
        let numbers = || {
            runs(12)
                .filter(|(first, last)| {
                    tokens[*first..=*last]
                        .iter()
                        .all(|own| is_among(own, "0123456789."))
                })
                .map(span)
        };
        let with = |spans: Vec<Range<usize>>, texts: &[String]| {
            spans
                .into_iter()
                .cartesian_product(texts.to_vec())
                .collect_vec()
        };
        let texts = |all: &[&str]| all.iter().map(|own| (*own).to_owned()).collect_vec();
        let signs = tokens
            .iter()
            .filter(|own| is_among(own, "+-"))
            .cloned()
            .collect_vec();
        let short_runs = || {
            runs(8)
                .map(span)
                .filter(|own| depth(&text[own.clone()]) == Some(0))
        };
        match (repair.slip, new) {
            (Slip::Sign, _) => [
                with(signs, &texts(&["+", "-", ""])),
                with(places().collect(), &texts(&["-"])),
            ]
            .concat(),
            (Slip::Symbol, Some(new)) => with(
                self.names_in(text, &repair.printed.symbols())
                    .into_iter()
                    .map(|(span, _)| span)
                    .collect(),
                &[self.typed(new)],
            ),
            (Slip::Exponent, Some(new)) => {
                let exponent = if let Node::Power(_, exponent) = new.node() {
                    *exponent
                } else {
                    1
                };
                let powers = short_runs()
                    .filter(|own| text[own.clone()].starts_with('^'))
                    .collect();
                [
                    with(powers, &[String::new()]),
                    with(
                        numbers().collect(),
                        &[exponent.to_string(), format!("{{{exponent}}}")],
                    ),
                ]
                .concat()
            }
            (_, Some(new)) if new.is_zero() => {
                let is_edge = |at: Option<&Range<usize>>| {
                    at.is_none_or(|own| own.len() > 1 || is_among(own, "+-(){}[]&"))
                };
                let is_term = |(first, last): &(usize, usize)| {
                    (is_among(&tokens[*first], "+-")
                        || is_edge(first.checked_sub(1).map(|own| &tokens[own])))
                        && is_edge(tokens.get(last + 1))
                };
                // A first term takes the plus after it along.
                let firsts = runs(40)
                    .filter(|(_, last)| is_among(&tokens[*last], "+") && last + 1 < tokens.len());
                let firsts = firsts
                    .filter(|(first, _)| *first == 0 || is_among(&tokens[first - 1], "({[&="));
                let firsts =
                    firsts.map(|(first, last)| tokens[first].start..tokens[last + 1].start);
                with(
                    firsts.chain(runs(40).filter(is_term).map(span)).collect(),
                    &[String::new()],
                )
            }
            (_, Some(new)) => {
                let values = [
                    if new.is_one() {
                        String::new()
                    } else {
                        new.to_latex()
                    },
                    new.to_latex(),
                    format!("{{{}}}", new.to_latex()),
                ];
                let fractions = short_runs().filter(|own| text[own.clone()].contains("frac"));
                with(
                    numbers().chain(places()).chain(fractions).collect(),
                    &values,
                )
            }
            _ => Vec::new(),
        }
    }

    /// The text with only the wrong tokens changed.
    pub fn repaired(&self, text: &str, repair: &Repair) -> Option<String> {
        let symbols = &repair.printed.symbols() | &repair.formula.symbols();
        let wanted = repair.formula.to_string();
        let edits = self
            .edits(text, repair)
            .into_iter()
            .filter(|(span, _)| !text[span.clone()].contains(['\n', '%']));
        let mut texts = edits
            .map(|(span, new)| spliced(text, &span, &new))
            .unique()
            .take(TRIALS);
        // Another side may be the repaired one already, and then no edit could be told from the right one.
        if self.has_side(text, &symbols, &wanted) {
            return None;
        }
        texts.find(|own| self.has_side(own, &symbols, &wanted))
    }

    /// Another formula in place of a text. Its comments, its labels and its number of lines stay.
    pub fn replaced(&self, text: &str, pieces: &[Piece]) -> String {
        let formula = match pieces {
            [only] => only.formula.clone(),
            _ => Piece::cases(pieces),
        };
        let mut new = self
            .typed(&formula)
            .replace('\n', " ")
            .replace("\\lvert ", "|")
            .replace(" \\rvert", "|");
        for label in tokens(text)
            .into_iter()
            .filter(|own| ["\\label", "\\tag"].contains(&&text[own.clone()]))
        {
            new.extend(text[label.start..].split_inclusive('}').next());
        }
        for line in text
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'))
        {
            let rest = &line[tokens(line).last().map_or(0, |last| last.end)..];
            new += if rest.contains('%') { rest } else { "%\n" };
        }
        new
    }
}
