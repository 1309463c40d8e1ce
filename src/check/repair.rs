//! The one sign, symbol or coefficient whose change makes a formula hold.
//!
//! Candidates are sifted at one point near the counterexample, which is quick. One is reported only after the
//! whole claim has been proved with it.

use super::{
    fraction_matrix::{self, FractionMatrix, Values},
    obligation::{Failure, Obligation},
};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    formula::{Expr, Function, Node, Operation, Rational, Ring, Symbol, number},
    piecewise::explore,
};
use itertools::Itertools;
use num_traits::{One, Signed, Zero};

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

fn marked(old: &Expr, new: &Expr) -> Expr {
    let mark =
        |function: Function, part: &Expr| Expr::from(Node::Call(function, vec![part.clone()]));
    let inserted = |parts: &[Expr], index: usize, part: Expr| {
        [&parts[..index], &[part], &parts[index..]].concat()
    };
    let without = |parts: &[Expr], index: usize| [&parts[..index], &parts[index + 1..]].concat();
    if old == new {
        return new.clone();
    }
    if old.clone().negated() == *new {
        return mark(Function::ChangedSign, new);
    }
    if let Node::Sum(terms) = old.node()
        && let Some(index) =
            (0..terms.len()).find(|index| Expr::sum(without(terms, *index)) == *new)
    {
        return Expr::sum(inserted(
            &without(terms, index),
            index,
            mark(Function::Changed, &Expr::integer(0)),
        ));
    }
    if let Node::Product(factors) = new.node()
        && Expr::product(factors[1..].to_vec()) == *old
    {
        return Expr::product(inserted(
            &factors[1..],
            0,
            mark(Function::Changed, &factors[0]),
        ));
    }
    if let Node::Product(factors) = old.node()
        && Expr::product(factors[1..].to_vec()) == *new
    {
        return Expr::product(inserted(
            &factors[1..],
            0,
            mark(Function::Changed, &Expr::integer(1)),
        ));
    }
    let before = old.children();
    let after = new.children();
    let alike = std::mem::discriminant(old.node()) == std::mem::discriminant(new.node())
        && before.len() == after.len();
    if !alike || before.iter().zip(&after).filter(|(a, b)| a != b).count() != 1 {
        return mark(Function::Changed, new);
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

fn with_blank(term: &Expr) -> Expr {
    match term.node() {
        Node::Negative(inner) => with_blank(inner).negated(),
        Node::Product(factors) => Expr::product(
            [blank().into()]
                .into_iter()
                .chain(factors.iter().cloned())
                .collect(),
        ),
        _ => Expr::product(vec![blank().into(), term.clone()]),
    }
}

/// Every change within `formula`, each with the smallest term that holds it, once that is known.
pub(super) fn changes(
    formula: &Expr,
    is_term: bool,
    symbols: &[Symbol],
) -> Vec<(Slip, Expr, Option<[Expr; 2]>)> {
    let mut found = match formula.node() {
        Node::Number(_) | Node::Decimal(..) => vec![(Slip::Coefficient, blank().into(), None)],
        Node::Symbol(own) => symbols
            .iter()
            .filter(|other| *other != own)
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
            let power = |other: i32| {
                if other == 1 {
                    base.clone()
                } else {
                    Node::Power(base.clone(), other).into()
                }
            };
            others
                .map(|other| (Slip::Exponent, power(other), None))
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

pub(super) fn find(
    obligation: &Obligation<'_>,
    failure: &Failure<'_>,
    symbols: &[Symbol],
) -> Option<Repair> {
    // Any number can be turned into any other, which explains nothing.
    if failure
        .sides
        .printed
        .entries
        .iter()
        .all(|entry| entry.constant().is_some())
        || obligation.printed.leaves() > LONGEST
    {
        return None;
    }
    let Failure {
        sides,
        region,
        point,
        entry,
        ..
    } = failure;
    // Simple fractions make many wrong candidates agree by chance, and a point just beside them does not.
    let point = point
        .iter()
        .zip(0..)
        .map(|((symbol, value), index)| {
            (symbol.clone(), value + number::ratio(1, 1_009 + 30 * index))
        })
        .collect_vec();
    let at_point = |grid: &FractionMatrix| {
        grid.map(|value| Some(Poly::number(&value.value_at(&point)?).into()))
    };
    let everything = Expr::sum(
        symbols
            .iter()
            .cloned()
            .map(Expr::from)
            .chain([obligation.printed.clone()])
            .collect(),
    );
    let on_branch = explore(region, |path| obligation.values(&everything, path))
        .ok()?
        .swap_remove(0)
        .value;
    let mut values: Values = on_branch
        .into_iter()
        .map(|(symbol, grid)| Some((symbol, at_point(&grid)?)))
        .collect::<Option<_>>()?;
    values.insert(blank(), Poly::symbol(&blank()).into());
    let wanted = at_point(&sides.derived)?;
    let ring = RationalFunctions::default();
    let gap = |formula: &Expr| -> Option<Fraction> {
        let value = fraction_matrix::evaluate(formula, &values, &mut |value| {
            value.constant().is_none_or(|value| !value.is_negative())
        })
        .ok()?;
        Some(ring.sub(value.entries.get(*entry)?, &wanted.entries[*entry]))
    };
    let proved = |repair: &Repair| {
        Obligation {
            printed: repair.formula.clone(),
            ..obligation.clone()
        }
        .holds()
    };
    changes(&obligation.printed, true, &symbols[..symbols.len().min(12)])
        .into_iter()
        .sorted_by_key(|(slip, ..)| *slip)
        .find_map(|(slip, formula, term)| {
            let gap = gap(&formula)?;
            let term = term?;
            if slip != Slip::Coefficient {
                return Some(Repair {
                    slip,
                    term,
                    formula,
                    printed: obligation.printed.clone(),
                })
                .filter(|repair| gap.is_zero() && proved(repair));
            }
            let roots = gap
                .numerator()
                .factors()
                .factors
                .into_iter()
                .filter_map(|(factor, _)| factor.solved_for(&blank())?.0.constant());
            // A long coefficient would only be fitted to this one point.
            let short = |value: &Rational| {
                value.numer().bits() + value.denom().bits() < 28
                    && (value.is_zero() || !(-value).is_one())
            };
            let open = Repair {
                slip,
                term,
                formula,
                printed: obligation.printed.clone(),
            };
            let fill = |value: Rational| open.with_coefficient(&value);
            roots.filter(short).map(fill).find(proved)
        })
}
