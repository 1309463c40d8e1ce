//! Which clauses are equations, which are their conditions, and which of them a number stands for.
//!
//! After a formula, a relation is a condition if a word introduces it, if it is an inequality or a range, or if one
//! of its sides is a number or a lone symbol. Any other is an equation. A row with a number of its own is never
//! another row's condition.

use super::{left::lone_name, scope::Scope, usage};
use crate::latex::{
    ink::plain_text,
    syntax::{
        Atom, Body, Chain, Clause, Factor, Introduction, Link, ParsedSum, Position, Side, rows_of,
    },
};
use itertools::Itertools;
use std::ops::{Range, RangeInclusive};

/// An equation, with the conditions and remarks that go with it.
pub(super) struct Sentence<'a> {
    pub equation: &'a Clause,
    pub attached: Vec<&'a Clause>,
    /// The conditions of a later equation, which may be meant for this one too.
    pub perhaps: Vec<&'a Clause>,
}

/// The rows that a claim names, among those of a display.
pub(super) struct Choice<'a> {
    pub numbered: &'a [bool],
    /// Nothing for the whole display.
    pub row: Option<usize>,
}

fn is_number(formula: &ParsedSum) -> bool {
    let numeric = |factor: &Factor| match &factor.atom {
        Atom::Fraction(parts) => parts.iter().all(|part| part.as_ref().is_ok_and(is_number)),
        atom => matches!(atom, Atom::Number { .. }),
    };
    matches!(&formula.terms[..], [only] if only.factors.iter().all(numeric))
}

fn is_inequality(chain: &Chain) -> bool {
    chain.sides.iter().any(|side| {
        side.sign.is_some() && !matches!(side.link(), Some(Link::EQUAL | Link::Approximate))
    })
}

impl Sentence<'_> {
    fn clauses(&self) -> impl Iterator<Item = &Clause> {
        [self.equation]
            .into_iter()
            .chain(self.attached.iter().copied())
    }

    pub fn rows(&self) -> RangeInclusive<usize> {
        let rows = || {
            self.clauses()
                .flat_map(|clause| [*clause.rows.start(), *clause.rows.end()])
        };
        rows().min().unwrap_or(0)..=rows().max().unwrap_or(0)
    }

    fn has_condition(&self) -> bool {
        self.attached
            .iter()
            .any(|clause| !matches!(clause.body, Body::Remark(_)))
    }

    /// Whether `clause`, which comes after this sentence's equation, belongs to it.
    fn takes(
        &self,
        clause: &Clause,
        next: Option<&Clause>,
        numbered: &[bool],
        scope: &Scope,
    ) -> bool {
        if clause.is_consequence {
            return false;
        }
        let has_number =
            |mut rows: RangeInclusive<usize>| rows.any(|row| numbered.get(row) == Some(&true));
        let new_rows = (self.rows().end() + 1).max(*clause.rows.start())..=*clause.rows.end();
        let introduced = clause.introduction >= Introduction::If;
        if has_number(new_rows)
            && (has_number(self.rows()) || clause.position == Position::Leading && !introduced)
        {
            return false;
        }
        let Body::Chain(chain) = &clause.body else {
            return true;
        };
        let number = |side: &Side| side.formula.as_ref().is_ok_and(is_number);
        let lone = |side: &Side| {
            side.factors()
                .and_then(|factors| lone_name(factors, scope))
                .is_some()
        };
        // A line of its own is the next equation of a list, unless it only gives a symbol a value.
        let sets_value = |chain: &Chain| matches!(&chain.sides[..], [name, value] if lone(name) && number(value));
        let is_listed = matches!(&self.equation.body, Body::Chain(first) if sets_value(first));
        let left = |chain: &Chain| plain_text(&chain.sides[0].ink);
        let restates =
            matches!(&self.equation.body, Body::Chain(first) if left(first) == left(chain));
        let is_wire = |side: &Side| {
            let name = side.factors().and_then(|factors| lone_name(factors, scope));
            scope.has_bits && name.is_some_and(|name| scope.wire(name.name()).is_some())
        };
        // Numbers alone restrict nothing, so they are a claim.
        let has_letter = chain.sides.iter().any(|side| usage::has_letter(&side.ink));
        if !has_letter && chain.sides.len() > 1 && !introduced && chain.sides[0].sign.is_none() {
            return false;
        }
        let simple = match clause.position {
            _ if restates || is_wire(&chain.sides[0]) && !sets_value(chain) => false,
            Position::Leading => sets_value(chain) && !is_listed,
            _ => {
                chain.sides.len() == 2 && chain.sides.iter().any(|side| number(side) || lone(side))
            }
        };
        let continues = clause.introduction == Introduction::And && self.has_condition();
        // `k = 1, 2, ...` gives a range.
        let goes_on = |next: &Clause| {
            next.position == Position::Following
                && matches!(&next.body, Body::Chain(next) if next.sides.len() == 1)
        };
        let is_range = chain.sides.len() == 2 && lone(&chain.sides[0]) && next.is_some_and(goes_on);
        introduced
            || is_range
            || continues
            || simple
            || chain.sides.len() == 1
            || is_inequality(chain)
    }
}

/// A display's clauses, cut into runs that share no row and no sentence in any scope. Each run can be gathered without
/// the others, so reading one row of a long display does not cost all its rows.
pub(in crate::latex) struct Paragraphs(Vec<Range<usize>>);

impl Paragraphs {
    /// One starts at the head of a row that has a number, or that can only be an equation: `Sentence::takes` takes neither.
    pub fn of(clauses: &[Clause], numbered: &[bool]) -> Self {
        let mut starts = vec![0];
        let mut last_row = None;
        for (index, clause) in clauses.iter().enumerate() {
            let heads_row = last_row.is_some_and(|last| last < *clause.rows.start())
                && clause.position == Position::Leading
                && clause.column == 0
                && clause.introduction == Introduction::None;
            last_row = last_row.max(Some(*clause.rows.end()));
            let Body::Chain(chain) = &clause.body else {
                continue;
            };
            let has_number = clause
                .rows
                .clone()
                .any(|row| numbered.get(row) == Some(&true));
            let next = clauses.get(index + 1);
            let is_equation = chain.sides.len() > 1
                && !is_inequality(chain)
                && !chain.sides[1].formula.as_ref().is_ok_and(is_number)
                && next.is_none_or(|next| next.position != Position::Following);
            starts.extend((heads_row && (has_number || is_equation)).then_some(index));
        }
        let edges = starts.into_iter().chain([clauses.len()]).tuple_windows();
        Self(edges.map(|(start, end)| start..end).collect())
    }

    pub(super) fn all<'a>(&self, clauses: &'a [Clause]) -> impl Iterator<Item = &'a [Clause]> {
        self.0.iter().map(|own| &clauses[own.clone()])
    }

    /// The one that takes in `row`.
    pub(super) fn at<'a>(&self, clauses: &'a [Clause], row: usize) -> &'a [Clause] {
        let index = self.0[1..].partition_point(|own| *clauses[own.start].rows.start() <= row);
        &clauses[self.0[index].clone()]
    }
}

pub(super) fn gather<'a>(
    clauses: &'a [Clause],
    numbered: &[bool],
    scope: &Scope,
) -> Vec<Sentence<'a>> {
    let mut sentences = Vec::<Sentence<'_>>::new();
    let mut before = Vec::new();
    for (index, clause) in clauses.iter().enumerate() {
        // "if a, then b" on a line of its own puts the condition first.
        let mut rest = clauses[index + 1..]
            .iter()
            .take_while(|next| next.position == Position::Following);
        let is_equation = |next: &Clause| {
            next.introduction == Introduction::None
                && matches!(&next.body, Body::Chain(chain) if chain.sides.len() > 1 && !is_inequality(chain))
        };
        let leads = clause.position != Position::Following || !before.is_empty();
        let precedes = clause.introduction >= Introduction::If
            || matches!(clause.body, Body::Remark(_))
            || !before.is_empty() && !is_equation(clause);
        let alone =
            sentences.is_empty() || clause.position == Position::Leading || !before.is_empty();
        if leads && precedes && alone && rest.any(is_equation) {
            before.push(clause);
            continue;
        }
        let owner = sentences
            .iter()
            .rposition(|sentence| sentence.equation.column <= clause.column);
        let owner = owner
            .or(sentences.len().checked_sub(1))
            .filter(|_| before.is_empty());
        let Some(owner) = owner.filter(|owner| {
            sentences[*owner].takes(clause, clauses.get(index + 1), numbered, scope)
        }) else {
            sentences.push(Sentence {
                equation: clause,
                attached: std::mem::take(&mut before),
                perhaps: Vec::new(),
            });
            continue;
        };
        sentences[owner].attached.push(clause);
        let row = *sentences[owner].equation.rows.start();
        let unconditional = |earlier: &&mut Sentence<'_>| {
            !earlier.has_condition() && earlier.equation.rows.contains(&row)
        };
        if !matches!(clause.body, Body::Remark(_)) {
            sentences[..owner]
                .iter_mut()
                .rev()
                .take_while(unconditional)
                .for_each(|earlier| earlier.perhaps.push(clause));
        }
    }
    sentences
}

impl Choice<'_> {
    /// The row whose number stands for `row`, among `all`: the next that has one, or else the last that has.
    fn owner(&self, row: usize, all: &RangeInclusive<usize>) -> Option<usize> {
        let numbered = |row: &usize| self.numbered.get(*row) == Some(&true);
        (row..=*all.end())
            .find(numbered)
            .or_else(|| (*all.start()..row).rfind(numbered))
    }

    /// Whether the claim names something on `rows` of a sentence that takes up `all`.
    pub fn names(&self, rows: RangeInclusive<usize>, all: &RangeInclusive<usize>) -> bool {
        self.row.is_none_or(|chosen| {
            let chosen_owner = self.owner(chosen, all);
            all.contains(&chosen)
                && [
                    *rows.start(),
                    *rows.end(),
                    chosen.clamp(*rows.start(), *rows.end()),
                ]
                .iter()
                .any(|row| self.owner(*row, all) == chosen_owner)
        })
    }

    /// Whether a clause on `rows` comes under a later number than the claim's.
    pub fn is_later(&self, rows: &RangeInclusive<usize>, all: &RangeInclusive<usize>) -> bool {
        self.row
            .is_some_and(|chosen| self.owner(*rows.start(), all) > self.owner(chosen, all))
    }

    /// The sides that the claim's number stands for. A left side goes with the one after it.
    pub fn sides(
        &self,
        chain: &Chain,
        all: &RangeInclusive<usize>,
    ) -> Option<RangeInclusive<usize>> {
        let named = |index: &usize| {
            chain.sides[*index].ink.is_empty() || self.names(rows_of(&chain.sides[*index].ink), all)
        };
        let first = (0..chain.sides.len()).find(named)?;
        let last = (0..chain.sides.len()).rfind(named)?;
        Some(first..=last.max(1).min(chain.sides.len() - 1))
    }
}
