//! A written form for probabilities under faults: the terms are gathered by how they depend on the flip rate.
//!
//! A faulty circuit's polynomial is usually a few functions of the rate, each times a short sum of inputs. A tree
//! of 255 multiplexers has over 2,000 terms, and two such parts.

use super::{Factored, Monomial, Poly, Terms};
use crate::formula::{Expr, Node, Rational, Symbol, number};
use itertools::Itertools;
use num_traits::Signed;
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

    /// A polynomial in the rate alone, factored or in powers of the kept share.
    fn function(&self, poly: &Poly) -> Expr {
        let whole = |poly: &Poly| Factored::quotient(poly.factors(), Poly::integer(1).factors());
        let in_kept = self.kept.as_ref().map(|kept| {
            let poly = poly.substitute(
                &self.symbol,
                &(&Poly::integer(1) - &Poly::symbol(kept)).scaled(&number::ratio(1, 2)),
            );
            Factored::quotient(Factored::whole(&poly), Poly::integer(1).factors())
        });
        let plain = self.abbreviate(&whole(poly));
        in_kept
            .filter(|other| other.leaves() + 2 < plain.leaves())
            .unwrap_or(plain)
    }
}

/// `a*b` as one product over one bar, with one sign in front.
pub(crate) fn times(a: &Expr, b: &Expr) -> Expr {
    let factors = |formula: &Expr| {
        if let Node::Product(factors) = formula.node() {
            factors.clone()
        } else {
            vec![formula.clone()]
        }
    };
    match (a.node(), b.node()) {
        _ if a.is_one() => b.clone(),
        _ if b.is_one() => a.clone(),
        (Node::Negative(inner), _) => times(inner, b).negated(),
        (_, Node::Negative(inner)) => times(a, inner).negated(),
        (Node::Quotient(above, below), _) => Node::Quotient(times(above, b), below.clone()).into(),
        (_, Node::Quotient(above, below)) => Node::Quotient(times(a, above), below.clone()).into(),
        (Node::Number(size), _) if !size.is_integer() => Node::Quotient(
            times(&Rational::from(size.numer().clone()).into(), b),
            Rational::from(size.denom().clone()).into(),
        )
        .into(),
        _ => Expr::product([factors(a), factors(b)].concat()),
    }
}

/// `above / below` under one bar.
pub(crate) fn over(above: &Expr, below: Expr) -> Expr {
    match above.node() {
        _ if below.is_one() || above.is_zero() => above.clone(),
        Node::Negative(inner) => over(inner, below).negated(),
        Node::Quotient(top, bottom) => Node::Quotient(top.clone(), times(bottom, &below)).into(),
        Node::Number(value) if !value.is_integer() => {
            let [top, bottom] = [value.numer(), value.denom()]
                .map(|whole| Expr::from(Rational::from(whole.clone())));
            over(&Node::Quotient(top, bottom).into(), below)
        }
        _ => Node::Quotient(above.clone(), below).into(),
    }
}

impl Poly {
    fn collected(&self, rate: &Rate) -> Option<Expr> {
        // The function of the rate that each product of the other symbols has.
        let mut functions = Vec::<(Monomial, Terms)>::new();
        let mut positions = FxHashMap::default();
        for (monomial, value) in self.terms() {
            let (own, others): (Monomial, Monomial) = monomial
                .into_iter()
                .partition(|(symbol, _)| *symbol == rate.symbol);
            let position = *positions.entry(others.clone()).or_insert(functions.len());
            functions.extend((position == functions.len()).then(|| (others, Vec::new())));
            functions[position].1.push((own, value));
        }
        functions.sort_by_key(|(others, _)| {
            others
                .iter()
                .map(|(_, power)| usize::from(*power))
                .sum::<usize>()
        });
        // Functions that are multiples of each other share a part.
        let mut parts = Vec::<(Terms, Terms)>::new();
        for (others, function) in functions {
            let size = function[0].1.clone();
            let shape = function
                .into_iter()
                .map(|(own, value)| (own, value / &size))
                .collect_vec();
            match parts.iter_mut().find(|(known, _)| *known == shape) {
                Some((_, sum)) => sum.push((others, size)),
                None => parts.push((shape, vec![(others, size)])),
            }
            Some(()).filter(|()| parts.len() <= PARTS)?;
        }
        let part = |(function, sum): &(Vec<_>, Vec<_>)| {
            let sum = Self::from_terms(sum);
            let with_inner = |inner: &Self| {
                let function = &Self::from_terms(function)
                    * &sum.divided(inner).unwrap_or_else(|| sum.clone());
                times(&rate.function(&function), &inner.readable())
            };
            // A part is added rather than subtracted, unless its sum then starts with a minus sign.
            let inner = sum.normalised();
            let subtracted = |part: &Expr| matches!(part.node(), Node::Negative(_));
            let part = with_inner(&inner);
            let has_both_signs = inner.terms().iter().any(|(_, value)| value.is_negative());
            let turned = (subtracted(&part) && has_both_signs).then(|| with_inner(&-&inner));
            turned
                .filter(|turned| !subtracted(turned) && turned.leaves() <= part.leaves())
                .unwrap_or(part)
        };
        Some(Expr::signed_sum(parts.iter().map(part).collect()))
    }

    /// The shorter of the readable form and the one that is gathered by `rate`.
    pub fn shortest(&self, rate: &Rate) -> Expr {
        let plain = rate.abbreviate(&self.readable());
        let collected = (self.constant().is_none() && self.degree(&rate.symbol) <= DEGREE)
            .then(|| self.collected(rate));
        collected
            .flatten()
            .filter(|collected| collected.leaves() <= plain.leaves())
            .unwrap_or(plain)
    }
}
