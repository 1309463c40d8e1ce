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

/// A span of a text, and what to put there.
type SourceEdit = (Range<usize>, String);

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
        let (side, rest) = (&text[place.span.start..*end], &text[*end..]);
        if side.matches("\\begin").count() > side.matches("\\end").count() {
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

/// Two pieces of source, with a space if a command would otherwise run into a letter.
fn joined(left: &str, right: &str) -> String {
    let is_letter = |c: char| c.is_ascii_alphabetic();
    let ends_in_command = left.ends_with(is_letter)
        && tokens(left)
            .last()
            .is_some_and(|last| last.end == left.len() && last.len() > 1);
    match ends_in_command && right.starts_with(is_letter) {
        true => format!("{left} {right}"),
        false => format!("{left}{right}"),
    }
}

/// Each of `spans` with each of `texts` to put there.
fn replacing(spans: impl Iterator<Item = Range<usize>>, texts: &[&str]) -> Vec<SourceEdit> {
    spans
        .cartesian_product(texts.iter().map(|text| text.to_string()))
        .collect()
}

/// A text with its tokens, in which to look for the spans that an edit may replace.
struct Tokenised<'a> {
    text: &'a str,
    tokens: Vec<Range<usize>>,
}

impl Tokenised<'_> {
    /// Whether the token at `index` is one of `characters`.
    fn is_among(&self, index: usize, characters: &str) -> bool {
        let token = &self.text[self.tokens[index].clone()];
        token.len() == 1 && characters.contains(token)
    }

    /// The empty span before each token.
    fn gaps(&self) -> impl Iterator<Item = Range<usize>> {
        self.tokens.iter().map(|token| token.start..token.start)
    }

    /// The spans of the runs of at most `longest` tokens that `is_wanted` accepts, given the first and last index.
    fn runs(
        &self,
        longest: usize,
        is_wanted: impl Fn(usize, usize) -> bool,
    ) -> impl Iterator<Item = Range<usize>> {
        let count = self.tokens.len();
        (0..count)
            .flat_map(move |first| {
                (first..count.min(first + longest)).map(move |last| (first, last))
            })
            .filter(move |(first, last)| is_wanted(*first, *last))
            .map(|(first, last)| self.tokens[first].start..self.tokens[last].end)
    }

    fn numbers(&self) -> impl Iterator<Item = Range<usize>> {
        self.runs(12, |first, last| {
            (first..=last).all(|index| self.is_among(index, "0123456789."))
        })
    }

    /// The short runs with balanced brackets whose text `is_wanted` accepts.
    fn groups(&self, is_wanted: fn(&str) -> bool) -> impl Iterator<Item = Range<usize>> {
        self.runs(8, |_, _| true).filter(move |span| {
            let text = &self.text[span.clone()];
            depth(text) == Some(0) && is_wanted(text)
        })
    }

    /// The runs that may be one term of a sum. A first term takes the plus after it along, and the space after that.
    fn terms(&self) -> impl Iterator<Item = Range<usize>> {
        let count = self.tokens.len();
        let is_edge = move |index: usize| {
            index >= count || self.tokens[index].len() > 1 || self.is_among(index, "+-(){}[]&")
        };
        let first_terms = self.runs(40, move |first, last| {
            self.is_among(last, "+") && (first == 0 || self.is_among(first - 1, "({[&="))
        });
        let first_terms = first_terms.filter_map(|span| {
            Some(span.start..self.gaps().find(|gap| gap.start >= span.end)?.start)
        });
        first_terms.chain(self.runs(40, move |first, last| {
            (self.is_among(first, "+-") || first == 0 || is_edge(first - 1)) && is_edge(last + 1)
        }))
    }
}

/// How an author types formulas.
pub(super) struct Typist<'a> {
    macros: &'a Macros,
    /// The formulas that show the author's spelling, the nearest first.
    samples: Vec<&'a str>,
}

impl<'a> Typist<'a> {
    pub fn new(
        macros: &'a Macros,
        nearest: &'a str,
        others: impl Iterator<Item = &'a str>,
    ) -> Self {
        let samples = [nearest].into_iter().chain(others).collect();
        Self { macros, samples }
    }

    /// The one of `symbols` that a text is, with its LaTeX, since two texts may print one symbol differently.
    fn name(&self, text: &str, symbols: &BTreeSet<Symbol>) -> Option<(String, Symbol)> {
        (depth(text) == Some(0)).then_some(())?;
        let symbol = latex::printed_symbol(&Place::of("name", text), self.macros).ok()?;
        symbols
            .contains(&symbol)
            .then(|| (Expr::from(symbol.clone()).to_latex(), symbol))
    }

    /// The spans of a text that are names among `symbols`.
    fn names_in(&self, text: &str, symbols: &BTreeSet<Symbol>) -> Vec<(Range<usize>, Symbol)> {
        let tokens = tokens(text);
        let mut known = BTreeMap::new();
        let mut read = |span: Range<usize>| {
            let name = &text[span];
            let entry = known.entry(name);
            entry.or_insert_with(|| self.name(name, symbols)).clone()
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
                let spelled = read(first.start..last.end);
                if spelled.is_some()
                    && run[1..=count]
                        .iter()
                        .all(|later| read(later.start..last.end) != spelled)
                {
                    found.extend(spelled.map(|(_, symbol)| (first.start..last.end, symbol)));
                }
            }
        }
        found
    }

    /// A formula as LaTeX, with each symbol as the author types it.
    fn typed(&self, formula: &Expr) -> String {
        let (mut wanted, mut spellings) = (formula.symbols(), BTreeMap::new());
        for sample in &self.samples {
            if wanted.is_empty() {
                break;
            }
            for (span, symbol) in self.names_in(sample, &wanted) {
                if wanted.remove(&symbol) {
                    let spelling = Symbol::printed_as(symbol.name(), &sample[span]);
                    spellings.insert(symbol, spelling);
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
        let statements = Excerpt::typed(&Place::of("side", text), self.macros)
            .and_then(|excerpt| excerpt.read(&scope));
        statements
            .iter()
            .flatten()
            .flat_map(|statement| &statement.sides)
            .any(|side| side.formula.to_string() == wanted)
    }

    /// The changes of a text that may be a repair.
    fn edits(&self, text: &str, repair: &Repair) -> Vec<SourceEdit> {
        let source = Tokenised {
            text,
            tokens: tokens(text),
        };
        let marked = repair.marked();
        let new = marked.descendants().find_map(|part| match part.node() {
            Node::Call(Function::Changed, parts) => parts.first(),
            _ => None,
        });
        match (repair.slip, new) {
            (Slip::Sign, _) => {
                let signs = source.runs(1, |index, _| source.is_among(index, "+-"));
                [
                    replacing(signs, &["+", "-", ""]),
                    replacing(source.gaps(), &["-"]),
                ]
                .concat()
            }
            (_, None) => Vec::new(),
            (Slip::Symbol, Some(new)) => {
                let names = self.names_in(text, &repair.printed.symbols());
                replacing(names.into_iter().map(|(span, _)| span), &[&self.typed(new)])
            }
            (Slip::Exponent, Some(new)) => {
                let exponent = match new.node() {
                    Node::Power(_, exponent) => exponent.to_string(),
                    _ => "1".into(),
                };
                let dropped = replacing(source.groups(|text| text.starts_with('^')), &[""]);
                let changed = replacing(source.numbers(), &[&exponent, &format!("{{{exponent}}}")]);
                [dropped, changed].concat()
            }
            (_, Some(new)) if new.is_zero() => replacing(source.terms(), &[""]),
            (_, Some(new)) => {
                let value = new.to_latex();
                let shortest = if new.is_one() { "" } else { &value };
                let fractions = source.groups(|text| text.contains("frac"));
                let spans = source.numbers().chain(source.gaps()).chain(fractions);
                replacing(spans, &[shortest, &value, &format!("{{{value}}}")])
            }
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
            .map(|(span, new)| joined(&joined(&text[..span.start], &new), &text[span.end..]))
            .unique()
            .take(TRIALS);
        // Another side may be the repaired one already, and then no edit could be told from the right one.
        if self.has_side(text, &symbols, &wanted) {
            return None;
        }
        texts.find(|edited| self.has_side(edited, &symbols, &wanted))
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
            .filter(|token| ["\\label", "\\tag"].contains(&&text[token.clone()]))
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
