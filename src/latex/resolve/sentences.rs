//! Which clauses are equations, which are their conditions, and which of them a number stands for.
//!
//! After a formula, a relation is a condition if a word introduces it, if it is an inequality or a range, or if one
//! of its sides is a number or a lone symbol. Any other is an equation. A row with a number of its own is never
//! another row's condition.

use super::{left::side_name, scope::Scope, usage};
use crate::latex::{
    ink::plain_text,
    syntax::{
        Atom, Clause, ClauseBody, Factor, Introduction, Link, ParsedSide, ParsedSum, Placement,
        RelationChain, rows_of,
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

/// The part of a display that a claim names.
pub(super) struct Selection<'a> {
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

fn is_number_side(side: &ParsedSide) -> bool {
    side.formula.as_ref().is_ok_and(is_number)
}

/// Whether a chain is like `n = 2`.
fn sets_value(chain: &RelationChain, scope: &Scope) -> bool {
    matches!(&chain.sides[..], [name, value] if side_name(name, scope).is_some() && is_number_side(value))
}

fn is_inequality(chain: &RelationChain) -> bool {
    chain.sides.iter().any(|side| {
        side.sign.is_some() && !matches!(side.link(), Some(Link::EQUAL | Link::Approximate))
    })
}

impl Sentence<'_> {
    pub fn rows(&self) -> RangeInclusive<usize> {
        let clauses = self.attached.iter().chain([&self.equation]);
        let rows = clauses.flat_map(|clause| [*clause.rows.start(), *clause.rows.end()]);
        rows.clone().min().unwrap_or(0)..=rows.max().unwrap_or(0)
    }

    fn has_condition(&self) -> bool {
        self.attached
            .iter()
            .any(|clause| !matches!(clause.body, ClauseBody::Remark(_)))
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
        let new_rows = (self.rows().end() + 1).max(*clause.rows.start())..=*clause.rows.end();
        let introduced = clause.introduction >= Introduction::If;
        if has_number(numbered, new_rows)
            && (has_number(numbered, self.rows())
                || clause.position == Placement::Leading && !introduced)
        {
            return false;
        }
        let Some(chain) = clause.chain() else {
            return true;
        };
        // Numbers alone restrict nothing, so they are a claim.
        let has_letter = chain.sides.iter().any(|side| usage::has_letter(&side.ink));
        if !has_letter && chain.sides.len() > 1 && !introduced && chain.sides[0].sign.is_none() {
            return false;
        }
        let continues = clause.introduction == Introduction::And && self.has_condition();
        // `k = 1, 2, ...` gives a range.
        let is_range = matches!(&chain.sides[..], [name, _] if side_name(name, scope).is_some())
            && next.is_some_and(|next| {
                next.position == Placement::Following
                    && next.chain().is_some_and(|next| next.sides.len() == 1)
            });
        introduced
            || is_range
            || continues
            || self.is_restricted_by(chain, clause.position, scope)
            || chain.sides.len() == 1
            || is_inequality(chain)
    }

    /// Whether a relation that no word introduces is a condition, since one of its sides is a number or a lone symbol.
    fn is_restricted_by(&self, chain: &RelationChain, position: Placement, scope: &Scope) -> bool {
        let first = self.equation.chain();
        let left = &chain.sides[0];
        let restates =
            first.is_some_and(|first| plain_text(&first.sides[0].ink) == plain_text(&left.ink));
        let is_wire = scope.has_bits
            && side_name(left, scope).is_some_and(|name| scope.wire(name.name()).is_some());
        let is_simple = |side| is_number_side(side) || side_name(side, scope).is_some();
        match position {
            _ if restates || is_wire && !sets_value(chain, scope) => false,
            // A line of its own is the next equation of a list, unless it only gives a symbol a value.
            Placement::Leading => {
                sets_value(chain, scope) && !first.is_some_and(|first| sets_value(first, scope))
            }
            _ => chain.sides.len() == 2 && chain.sides.iter().any(is_simple),
        }
    }
}

/// A display's clauses, cut into runs that share no row and no sentence in any scope. Each run can be gathered without
/// the others, so reading one row of a long display does not cost all its rows.
pub(in crate::latex) struct Paragraphs(Vec<Range<usize>>);

impl Paragraphs {
    /// A paragraph starts at the head of a row that has a number or can only be an equation, since `Sentence::takes`
    /// takes neither.
    pub fn of(clauses: &[Clause], numbered: &[bool]) -> Self {
        let mut starts = vec![0];
        let mut last_row = None;
        for (index, clause) in clauses.iter().enumerate() {
            let heads_row = last_row.is_some_and(|last| last < *clause.rows.start())
                && clause.position == Placement::Leading
                && clause.column == 0
                && clause.introduction == Introduction::None;
            last_row = last_row.max(Some(*clause.rows.end()));
            let ClauseBody::Chain(chain) = &clause.body else {
                continue;
            };
            let is_numbered = has_number(numbered, clause.rows.clone());
            let next = clauses.get(index + 1);
            let is_equation = equates(chain)
                && !is_number_side(&chain.sides[1])
                && next.is_none_or(|next| next.position != Placement::Following);
            starts.extend((heads_row && (is_numbered || is_equation)).then_some(index));
        }
        let edges = starts.into_iter().chain([clauses.len()]).tuple_windows();
        Self(edges.map(|(start, end)| start..end).collect())
    }

    pub(super) fn all<'a>(&self, clauses: &'a [Clause]) -> impl Iterator<Item = &'a [Clause]> {
        self.0.iter().map(|run| &clauses[run.clone()])
    }

    /// The one that takes in `row`.
    pub(super) fn at<'a>(&self, clauses: &'a [Clause], row: usize) -> &'a [Clause] {
        let index = self.0[1..].partition_point(|run| *clauses[run.start].rows.start() <= row);
        &clauses[self.0[index].clone()]
    }
}

/// Groups a display's clauses into sentences. A clause joins the last equation in or left of its column, if that takes
/// it.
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
            .take_while(|next| next.position == Placement::Following);
        let is_equation = |next: &Clause| {
            next.introduction == Introduction::None && next.chain().is_some_and(equates)
        };
        let leads = clause.position != Placement::Following || !before.is_empty();
        let precedes = clause.introduction >= Introduction::If
            || matches!(clause.body, ClauseBody::Remark(_))
            || !before.is_empty() && !is_equation(clause);
        let alone =
            sentences.is_empty() || clause.position == Placement::Leading || !before.is_empty();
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
        if !matches!(clause.body, ClauseBody::Remark(_)) {
            sentences[..owner]
                .iter_mut()
                .rev()
                .take_while(unconditional)
                .for_each(|earlier| earlier.perhaps.push(clause));
        }
    }
    sentences
}

impl Selection<'_> {
    /// The row whose number stands for `row`, among `all`: the next that has one, or else the last that has.
    fn owner(&self, row: usize, all: &RangeInclusive<usize>) -> Option<usize> {
        let numbered = |row: &usize| self.numbered.get(*row) == Some(&true);
        (row..=*all.end())
            .find(numbered)
            .or_else(|| (*all.start()..row).rfind(numbered))
    }

    /// Whether the claim names something on `rows` of a sentence that takes up `all`.
    pub fn names(&self, rows: RangeInclusive<usize>, all: &RangeInclusive<usize>) -> bool {
        let (first, last) = rows.into_inner();
        self.row.is_none_or(|chosen| {
            let shares_number = |row: &usize| self.owner(*row, all) == self.owner(chosen, all);
            all.contains(&chosen)
                && [first, last, chosen.clamp(first, last)]
                    .iter()
                    .any(shares_number)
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
        chain: &RelationChain,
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

/// Whether a chain has several sides and is no inequality.
fn equates(chain: &RelationChain) -> bool {
    chain.sides.len() > 1 && !is_inequality(chain)
}

fn has_number(numbered: &[bool], mut rows: RangeInclusive<usize>) -> bool {
    rows.any(|row| numbered.get(row) == Some(&true))
}
