//! A written form for probabilities under faults: the terms are gathered by how they depend on the flip rate.
//!
//! A faulty circuit's polynomial is usually a few functions of the rate, each times a short sum of inputs. A tree
//! of 255 multiplexers has over 2,000 terms, and two such parts.

use super::{Factored, Monomial, Poly, Terms, poly::total_degree};
use crate::formula::{Expr, Node, Rational, Symbol, number};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// A function of the rate of higher degree is left expanded.
const DEGREE: usize = 40;

/// With more parts than this, gathering helps nobody.
const PARTS: usize = 64;

/// A flip rate, and the name for `1 - 2*rate` if there is one.
#[derive(Clone, Debug)]
pub(crate) struct Rate {
    pub symbol: Symbol,
    pub kept: Option<Symbol>,
}

impl Rate {
    /// `1 - 2*rate`: the share of a signal that a faulty gate keeps.
    pub fn kept_share(&self) -> Expr {
        Expr::sum(vec![
            Expr::integer(1),
            Expr::product(vec![Expr::integer(2), self.symbol.clone().into()]).negated(),
        ])
    }

    /// `formula` with the name in place of each `1 - 2*rate`.
    pub fn abbreviate(&self, formula: &Expr) -> Expr {
        fn replace(formula: &Expr, old: &Expr, new: &Expr) -> Expr {
            if formula == old {
                new.clone()
            } else {
                formula.map(|part| replace(part, old, new))
            }
        }
        self.kept.as_ref().map_or_else(
            || formula.clone(),
            |kept| replace(formula, &self.kept_share(), &kept.clone().into()),
        )
    }

    /// One part of a gathered formula: `function`, which is in the rate alone, times `sum`.
    fn part(&self, function: &Terms, sum: &Terms) -> Expr {
        let sum = Poly::from_terms(sum);
        let with_inner = |inner: &Poly| {
            let function =
                &Poly::from_terms(function) * &sum.divided(inner).unwrap_or_else(|| sum.clone());
            times(&self.function(&function), &inner.readable())
        };
        // A part is added rather than subtracted, unless its sum then starts with a minus sign.
        let inner = sum.normalised();
        let part = with_inner(&inner);
        (part.is_negated() && !inner.has_no_negative_term())
            .then(|| with_inner(&-&inner))
            .filter(|turned| !turned.is_negated() && turned.leaves() <= part.leaves())
            .unwrap_or(part)
    }

    /// A polynomial in the rate alone, factored or in powers of the kept share.
    fn function(&self, poly: &Poly) -> Expr {
        let in_kept = self.kept.as_ref().map(|kept| {
            let poly = poly.substitute(
                &self.symbol,
                &(&Poly::integer(1) - &Poly::symbol(kept)).scaled(&number::ratio(1, 2)),
            );
            Factored::unfactored(&poly).with_one_bar()
        });
        let factored = self.abbreviate(&poly.factors().with_one_bar());
        in_kept
            .filter(|other| other.leaves() + 2 < factored.leaves())
            .unwrap_or(factored)
    }
}

/// `a*b` as one product over one bar, with one sign in front.
pub(crate) fn times(a: &Expr, b: &Expr) -> Expr {
    let factors = |formula: &Expr| match formula.node() {
        Node::Product(factors) => factors.clone(),
        _ => vec![formula.clone()],
    };
    match (a.node(), b.node()) {
        _ if a.is_one() => b.clone(),
        _ if b.is_one() => a.clone(),
        (Node::Negative(inner), _) => times(inner, b).negated(),
        (_, Node::Negative(inner)) => times(a, inner).negated(),
        (Node::Quotient(numerator, denominator), _) => {
            Node::Quotient(times(numerator, b), denominator.clone()).into()
        }
        (_, Node::Quotient(numerator, denominator)) => {
            Node::Quotient(times(a, numerator), denominator.clone()).into()
        }
        (Node::Number(size), _) if !size.is_integer() => Node::Quotient(
            times(&Rational::from(size.numer().clone()).into(), b),
            Rational::from(size.denom().clone()).into(),
        )
        .into(),
        _ => Expr::product([factors(a), factors(b)].concat()),
    }
}

/// `numerator / denominator` under one bar.
pub(crate) fn over(numerator: &Expr, denominator: Expr) -> Expr {
    match numerator.node() {
        _ if denominator.is_one() || numerator.is_zero() => numerator.clone(),
        Node::Negative(inner) => over(inner, denominator).negated(),
        Node::Quotient(top, bottom) => {
            Node::Quotient(top.clone(), times(bottom, &denominator)).into()
        }
        Node::Number(value) if !value.is_integer() => {
            let [top, bottom] = [value.numer(), value.denom()]
                .map(|integer| Expr::from(Rational::from(integer.clone())));
            over(&Node::Quotient(top, bottom).into(), denominator)
        }
        _ => Node::Quotient(numerator.clone(), denominator).into(),
    }
}

impl Poly {
    /// The sum of parts, each a function of the rate times a sum in the other symbols. Nothing past `PARTS`.
    fn collected(&self, rate: &Rate) -> Option<Expr> {
        // The function of the rate that each product of the other symbols has.
        let mut functions = Vec::<(Monomial, Terms)>::new();
        let mut positions = FxHashMap::default();
        for (monomial, value) in self.terms() {
            let (of_rate, others): (Monomial, Monomial) = monomial
                .into_iter()
                .partition(|(symbol, _)| *symbol == rate.symbol);
            let position = *positions.entry(others.clone()).or_insert(functions.len());
            functions.extend((position == functions.len()).then(|| (others, Vec::new())));
            functions[position].1.push((of_rate, value));
        }
        functions.sort_by_key(|(others, _)| total_degree(others));
        // Functions that are multiples of each other share a part.
        let mut parts = Vec::<(Terms, Terms)>::new();
        for (others, function) in functions {
            let scale = function[0].1.clone();
            let monic = function
                .into_iter()
                .map(|(of_rate, value)| (of_rate, value / &scale))
                .collect_vec();
            match parts.iter_mut().find(|(known, _)| *known == monic) {
                Some((_, sum)) => sum.push((others, scale)),
                None => parts.push((monic, vec![(others, scale)])),
            }
            if parts.len() > PARTS {
                return None;
            }
        }
        let parts = parts.iter().map(|(function, sum)| rate.part(function, sum));
        Some(Expr::signed_sum(parts.collect()))
    }

    /// The shorter of the readable form and the one that is gathered by `rate`.
    pub fn shortest(&self, rate: &Rate) -> Expr {
        let readable = rate.abbreviate(&self.readable());
        let collected = (self.constant().is_none() && self.degree(&rate.symbol) <= DEGREE)
            .then(|| self.collected(rate));
        collected
            .flatten()
            .filter(|collected| collected.leaves() <= readable.leaves())
            .unwrap_or(readable)
    }
}
