//! The one sign, symbol or coefficient whose change makes a formula hold.
//!
//! Candidates are sifted at one point near the counterexample, which is quick. One is reported only after the
//! whole claim has been proved with it.

use super::{
    fraction_matrix::{self, FractionMatrix},
    obligation::{Failure, Obligation},
};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    formula::{Expr, Function, Node, Operation, Rational, Ring, Symbol, number},
    piecewise::{Point, explore},
};
use itertools::Itertools;
use num_traits::{One, Signed};

/// Longer formulas have too many candidates.
pub(super) const LONGEST: usize = 150;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Slip {
    Sign,
    Symbol,
    Exponent,
    Coefficient,
}

#[derive(Clone, Debug)]
pub(crate) struct Repair {
    pub slip: Slip,
    /// The term that changes, before and after.
    pub term: [Expr; 2],
    pub formula: Expr,
    /// The formula as it was printed.
    pub printed: Expr,
}

impl Repair {
    /// The repair with a value for its blank.
    pub(super) fn with_coefficient(&self, value: &Rational) -> Self {
        let value = coefficient(value, has_decimals(&self.printed));
        Self {
            term: [self.term[0].clone(), filled(&self.term[1], &value)],
            formula: filled(&self.formula, &value),
            ..self.clone()
        }
    }

    /// The repaired formula, with the changed token set off. A term that is dropped leaves a 0.
    pub fn marked(&self) -> Expr {
        marked(&self.printed, &self.formula)
    }
}

/// `parts` without the one at `index`.
fn without(parts: &[Expr], index: usize) -> Vec<Expr> {
    [&parts[..index], &parts[index + 1..]].concat()
}

/// `new` with a mark round the smallest part in which it differs from `old`.
fn marked(old: &Expr, new: &Expr) -> Expr {
    let mark = |part: &Expr| Expr::from(Node::Call(Function::Changed, vec![part.clone()]));
    let with_mark = |parts: &[Expr], index: usize, part: &Expr| {
        [&parts[..index], &[mark(part)], &parts[index + 1..]].concat()
    };
    if old == new {
        return new.clone();
    }
    if old.clone().negated() == *new {
        return Node::Call(Function::ChangedSign, vec![new.clone()]).into();
    }
    if let Node::Sum(terms) = old.node()
        && let Some(index) =
            (0..terms.len()).find(|index| Expr::sum(without(terms, *index)) == *new)
    {
        return Expr::sum(with_mark(terms, index, &Expr::integer(0)));
    }
    if let Node::Product(factors) = new.node()
        && Expr::product(without(factors, 0)) == *old
    {
        return Expr::product(with_mark(factors, 0, &factors[0]));
    }
    if let Node::Product(factors) = old.node()
        && Expr::product(without(factors, 0)) == *new
    {
        return Expr::product(with_mark(factors, 0, &Expr::integer(1)));
    }
    let before = old.children();
    let after = new.children();
    let alike = std::mem::discriminant(old.node()) == std::mem::discriminant(new.node())
        && before.len() == after.len();
    if !alike || before.iter().zip(&after).filter(|(a, b)| a != b).count() != 1 {
        return mark(new);
    }
    let mut before = before.into_iter();
    new.map(|part| marked(before.next().unwrap_or(part), part))
}

/// Stands for a coefficient that is still to be found.
pub(super) fn blank() -> Symbol {
    crate::formula::Placeholder::Coefficient.into()
}

fn starts_with_number(term: &Expr) -> bool {
    match term.node() {
        Node::Number(_) | Node::Decimal(..) => true,
        Node::Negative(inner) => starts_with_number(inner),
        Node::Product(factors) => starts_with_number(&factors[0]),
        _ => false,
    }
}

/// The term with the blank as its coefficient.
fn with_blank(term: &Expr) -> Expr {
    match term.node() {
        Node::Negative(inner) => with_blank(inner).negated(),
        Node::Product(factors) => Expr::product([&[blank().into()], &factors[..]].concat()),
        _ => Expr::product(vec![blank().into(), term.clone()]),
    }
}

/// Every change of one token in `formula`: its kind, the changed formula, and the smallest term that holds the change, before
/// and after. That term is missing only if `formula` is a factor and not a term. `symbols` may be put for each other.
pub(super) fn changes(
    formula: &Expr,
    is_term: bool,
    symbols: &[Symbol],
) -> Vec<(Slip, Expr, Option<[Expr; 2]>)> {
    let mut found = match formula.node() {
        Node::Number(_) | Node::Decimal(..) => vec![(Slip::Coefficient, blank().into(), None)],
        Node::Symbol(symbol) => symbols
            .iter()
            .filter(|other| *other != symbol)
            .map(|other| (Slip::Symbol, other.clone().into(), None))
            .collect(),
        Node::Power(base, exponent) => {
            let others = [
                exponent.saturating_sub(1),
                exponent.saturating_add(1),
                exponent.saturating_neg(),
                1,
                2,
                3,
            ];
            let others = others
                .into_iter()
                .unique()
                .filter(|other| *other != 0 && other != exponent);
            others
                .map(|other| (Slip::Exponent, base.clone().power(other), None))
                .collect()
        }
        _ => Vec::new(),
    };
    let holds_terms = matches!(formula.node(), Node::Sum(_) | Node::Matrix { .. })
        || matches!(
            formula.operation(),
            Some((Operation::Exp, _) | (Operation::Root, [_]))
        );
    for (index, child) in formula.children().into_iter().enumerate() {
        for (slip, changed, term) in changes(child, holds_terms, symbols) {
            found.push((slip, formula.with_child(index, &changed), term));
        }
    }
    if is_term {
        found.push((Slip::Sign, formula.clone().negated(), None));
        found.extend(
            (!starts_with_number(formula)).then(|| (Slip::Coefficient, with_blank(formula), None)),
        );
        for (_, changed, term) in &mut found {
            term.get_or_insert_with(|| [formula.clone(), changed.clone()]);
        }
    }
    found
}

/// A coefficient as a decimal if the formula uses them and it is one.
fn coefficient(value: &Rational, decimals: bool) -> Expr {
    match number::exact_places(value, 9)
        .filter(|_| decimals && !value.is_integer() && value.is_positive())
    {
        Some(places) => Node::Decimal(value.clone(), places).into(),
        None => value.clone().into(),
    }
}

fn has_decimals(formula: &Expr) -> bool {
    matches!(formula.node(), Node::Decimal(..)) || formula.children().into_iter().any(has_decimals)
}

/// Whether a term has the blank as a factor.
fn vanishes(term: &Expr) -> bool {
    match term.node() {
        Node::Negative(_) | Node::Product(_) => term.children().into_iter().any(vanishes),
        _ => term.as_symbol() == Some(&blank()),
    }
}

/// The formula with its blank filled, and no factor 1 or term 0 left behind.
fn filled(formula: &Expr, value: &Expr) -> Expr {
    match formula.node() {
        Node::Product(factors) if value.is_one() => Expr::product(
            factors
                .iter()
                .filter(|factor| factor.as_symbol() != Some(&blank()))
                .map(|factor| filled(factor, value))
                .collect(),
        ),
        Node::Negative(_) | Node::Product(_) if value.is_zero() && vanishes(formula) => {
            value.clone()
        }
        Node::Sum(terms) => Expr::sum(
            terms
                .iter()
                .filter(|term| !(value.is_zero() && vanishes(term)))
                .map(|term| filled(term, value))
                .collect(),
        ),
        Node::Symbol(symbol) if *symbol == blank() => value.clone(),
        _ => formula.map(|part| filled(part, value)),
    }
}

/// A point just beside `point`, except in the symbols that are fixed. At simple fractions many different formulas agree by chance.
pub(super) fn off_simple_fractions(point: &Point, is_fixed: impl Fn(&Symbol) -> bool) -> Point {
    let moved = point.iter().zip(0..).map(|((symbol, value), index)| {
        let step = number::ratio((!is_fixed(symbol)).into(), 1_009 + 30 * index);
        (symbol.clone(), value + step)
    });
    moved.collect()
}

/// The values of the blank that make `gap` zero. A long one would only be fitted to this one point, and -1 is a slip of sign.
fn short_roots(gap: &Fraction) -> impl Iterator<Item = Rational> {
    let factors = gap.numerator().factors().factors.into_iter();
    factors
        .filter_map(|(factor, _)| factor.solved_for(&blank())?.0.constant())
        .filter(|root| root.numer().bits() + root.denom().bits() < 28 && !(-root).is_one())
}

/// The simplest change of one token with which the obligation is proved.
pub(super) fn find(
    obligation: &Obligation<'_>,
    failure: &Failure<'_>,
    symbols: &[Symbol],
) -> Option<Repair> {
    let printed = &obligation.printed;
    // Any number can be turned into any other, which explains nothing.
    let mut entries = failure.sides.printed.entries.iter();
    if entries.all(|entry| entry.constant().is_some()) || printed.leaves() > LONGEST {
        return None;
    }
    let point = off_simple_fractions(&failure.point, |_| false);
    let at_point = |matrix: &FractionMatrix| {
        matrix.map(|value| Some(Poly::number(&value.value_at(&point)?).into()))
    };
    let names = symbols.iter().cloned().map(Expr::from);
    let everything = Expr::sum(names.chain([printed.clone()]).collect());
    let leaves = explore(failure.region, |path| obligation.values(&everything, path));
    let mut values = leaves.ok()?.swap_remove(0).value;
    for value in values.values_mut() {
        *value = at_point(value)?;
    }
    values.insert(blank(), Poly::symbol(&blank()).into());
    let wanted = &at_point(&failure.sides.derived)?.entries[failure.entry];
    let ring = RationalFunctions::default();
    let is_proved = |repair: &Repair| obligation.with_printed(repair.formula.clone()).holds();
    changes(printed, true, &symbols[..symbols.len().min(12)])
        .into_iter()
        .sorted_by_key(|(slip, ..)| *slip)
        .find_map(|(slip, formula, term)| {
            let value = fraction_matrix::evaluate(&formula, &values, &mut |value| {
                value.constant().is_none_or(|value| !value.is_negative())
            });
            let gap = ring.sub(value.ok()?.entries.get(failure.entry)?, wanted);
            let repair = Repair {
                slip,
                term: term?,
                formula,
                printed: printed.clone(),
            };
            match slip {
                Slip::Coefficient => short_roots(&gap)
                    .map(|root| repair.with_coefficient(&root))
                    .find(is_proved),
                _ => Some(repair).filter(|repair| gap.is_zero() && is_proved(repair)),
            }
        })
}
