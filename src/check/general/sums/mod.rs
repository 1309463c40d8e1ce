//! Sums and products up to a symbolic limit, or to infinity, in closed form.
//!
//! The body is split into hypergeometric `term`s. Each is summed by `gosper`, or else as one of the classical `series`.

mod gosper;
mod rearrangement;
mod series;
mod term;

pub(super) use rearrangement::rearranged;

use crate::{
    algebra::{Fraction, Poly},
    check::elementary::{minus, power, ring},
    formula::{Expr, Operation, Ring, Symbol, number},
    piecewise::Path,
};
use series::KnownSeries;
use std::{
    cmp::Ordering::{Equal, Greater, Less},
    collections::BTreeSet,
};
use term::{HyperTerm, Index};

/// A relation that rests on a closed form is also tested directly with each count from 1 to at least this, so a pole of the closed
/// form at such a count is harmless.
const SMALL: i64 = 2;

/// A sum or a product whose parts have been lowered.
pub(super) struct Summation<'a> {
    index: Index,
    first: Poly,
    /// Nothing for infinity.
    last: Option<Poly>,
    /// Whether the last index is the whole part of `last`.
    is_rounded_down: bool,
    /// The symbols that are whole numbers from 1 on.
    integers: BTreeSet<Symbol>,
    path: &'a mut Path,
    /// Each ratio that must lie between -1 and 1 for an infinite sum to converge.
    pub ratios: Vec<Expr>,
}

pub(super) enum Closed {
    Value(Expr),
    Diverges,
}

impl<'a> Summation<'a> {
    pub fn new(
        index: &Symbol,
        first: &Expr,
        last: Option<&Expr>,
        integers: BTreeSet<Symbol>,
        path: &'a mut Path,
    ) -> Option<Self> {
        let limit = |formula: &Expr| Poly::from_expr(formula).ok();
        let rounded = last.and_then(Expr::operation).and_then(|call| match call {
            (Operation::Enclosed('⌊', _), [inner]) => Some(inner),
            _ => None,
        });
        let last = rounded
            .or(last)
            .map_or(Some(None), |last| limit(last).map(Some))?;
        Some(Self {
            index: Index::new(index.clone()),
            first: limit(first)?,
            last,
            is_rounded_down: rounded.is_some(),
            integers,
            path,
            ratios: Vec::new(),
        })
    }

    fn is_nonnegative(&self, poly: &Poly) -> bool {
        let mut region = self.path.region.clone();
        self.integers
            .iter()
            .for_each(|count| region.assume(&Poly::symbol(count) - &Poly::integer(1), false));
        // The sum is not empty.
        self.last
            .iter()
            .for_each(|last| region.assume(last - &self.first, false));
        region.proves(poly)
    }

    /// Whether a polynomial has integer coefficients, in symbols that are integers.
    fn is_integer(&self, poly: &Poly) -> bool {
        poly.symbols().is_subset(&self.integers)
            && poly.terms().iter().all(|(_, size)| size.is_integer())
    }

    /// Whether `root` is no index of the range: it is a proper fraction, or lies beyond an end.
    fn is_outside(&self, root: &Poly) -> bool {
        let margin = Poly::number(&number::ratio(1, 100));
        let is_positive = |gap: Poly| self.is_nonnegative(&(&gap - &margin));
        root.constant().is_some_and(|root| !root.is_integer())
            || is_positive(&self.first - root)
            || self.last.iter().any(|last| is_positive(root - last))
    }

    /// Whether a polynomial is zero at no index of the range, but for single values of a real symbol, where a formula
    /// holds by continuity.
    fn has_no_root(&self, poly: &Poly) -> bool {
        let k = &self.index.symbol;
        poly.factors().factors.iter().all(|(factor, _)| {
            let has_real = factor
                .symbols()
                .iter()
                .any(|name| name != k && !self.integers.contains(name));

            match factor.solved_for(k) {
                _ if has_real => true,
                Some((root, _)) => self.is_outside(&root),
                // An irreducible polynomial of a higher degree has no rational root.
                None if factor.symbols().len() == 1 && factor.degree(k) > 1 => true,
                // A root in a count is left to the test of small numbers, unless it lies beyond those.
                None => factor
                    .threshold()
                    .map_or(factor.has_no_negative_term(), |(_, root, _)| {
                        root <= number::integer(SMALL)
                    }),
            }
        })
    }

    /// Whether powers of `ratio` tend to 0 on this branch. Nothing if its size is 1.
    fn shrinks(&mut self, ratio: &Fraction) -> Option<bool> {
        let written = self.index.written(ratio);
        let gaps = [
            ring().sub(&ring().integer(1), ratio),
            ring().add(&ring().integer(1), ratio),
        ];
        (!gaps.iter().any(Fraction::is_zero)).then_some(())?;
        if written.has_operation() {
            // Of other ratios, only an exponential is known: it is small where its exponent is negative.
            let (Operation::Exp, [exponent]) = written.operation()? else {
                return None;
            };
            let exponent = Poly::from_expr(exponent).ok()?;
            self.ratios.push(written.clone());
            return Some(!self.path.decide(&exponent));
        }
        self.ratios
            .extend(ratio.constant().is_none().then_some(written));
        Some(gaps.iter().all(|gap| self.path.decide(&gap.sign_poly())))
    }

    /// The limit of a term for a large index, by the ratio test.
    fn limit(&mut self, term: &HyperTerm) -> Option<Closed> {
        let k = &self.index.symbol.clone();
        let leading = |value: &Fraction| {
            let [mut numerator, mut denominator] =
                [value.numerator(), value.denominator()].map(|poly| poly.coefficients(k));
            Some((
                numerator.len().cmp(&denominator.len()),
                Fraction::new(&numerator.pop()?, &denominator.pop()?)?,
            ))
        };
        let zero = Closed::Value(Expr::integer(0));
        // With a falling argument, the terms end or have no value.
        term.factorials
            .iter()
            .all(|(argument, _)| {
                self.index
                    .linear(argument)
                    .is_some_and(|(slope, _)| slope > 0)
            })
            .then_some(())?;
        match (
            leading(&self.index.growth(term)?)?,
            leading(&term.rational)?,
        ) {
            ((Less, _), _) => Some(zero),
            ((Greater, _), _) => Some(Closed::Diverges),
            _ if term.factorials.is_empty() && term.ratio == ring().integer(1) => {
                Some(match leading(&term.rational)? {
                    (Less, _) => zero,
                    (Equal, limit) => Closed::Value(self.index.written(&limit)),
                    (Greater, _) => Closed::Diverges,
                })
            }
            ((Equal, ratio), _) => Some(if self.shrinks(&ratio)? {
                zero
            } else {
                Closed::Diverges
            }),
        }
    }

    /// The sum as G(last + 1) - G(first), for Gosper's antidifference G.
    fn by_antidifference(&mut self, term: &HyperTerm) -> Option<Closed> {
        let sum = gosper::antidifference(term, &self.index)?;
        (self.has_no_root(&sum.rational.denominator())
            && self.has_no_root(&term.rational.denominator()))
        .then_some(())?;
        // G(last + 1) is G(last) plus the last term, which keeps every index inside the range.
        let end = match self.last.clone() {
            Some(last) => {
                let mut next = sum.clone();
                next.rational = ring().add(&sum.rational, &term.rational);
                self.index.at(&next, &last)?
            }
            None => match self.limit(&sum)? {
                Closed::Value(limit) => limit,
                Closed::Diverges => return Some(Closed::Diverges),
            },
        };
        Some(Closed::Value(minus(end, self.index.at(&sum, &self.first)?)))
    }

    /// The term as a series whose factorials in the denominator have integer arguments, so that its terms start and end.
    fn series(&self, term: &HyperTerm) -> Option<KnownSeries> {
        let series = KnownSeries::of(term, &self.index)?;
        let mut arguments = series.rising.iter().chain(&series.falling);
        arguments
            .all(|form| self.is_integer(form))
            .then_some(series)
    }

    /// The sum of every second term of a series, by series bisection: the mean of that series and of its alternating form.
    fn as_half_of_series(&self, term: &HyperTerm) -> Option<Closed> {
        let mut series = self
            .series(&self.index.doubled(term)?)
            .filter(|series| series.numerator.is_empty())?;
        let is_nonnegative = |poly: &Poly| self.is_nonnegative(poly);
        let first = &self.first + &self.first;
        let last = self.last.as_ref().map(|last| last + last);
        let slack = Poly::integer((!self.is_rounded_down).into());
        let mut rising = series.rising.iter();
        let starts = rising.any(|offset| is_nonnegative(&(&Poly::integer(1) - &(offset + &first))));
        let ends = last.is_none_or(|last| {
            series
                .falling
                .iter()
                .any(|end| is_nonnegative(&(&(&last + &slack) - end)))
        });
        let all_terms = series
            .total(&self.index, &is_nonnegative)
            .filter(|_| starts && ends)?;
        series.ratio = ring().sub(&ring().integer(0), &series.ratio);
        let both = Expr::sum(vec![all_terms, series.total(&self.index, &is_nonnegative)?]);
        Some(Closed::Value(Expr::product(vec![
            number::ratio(1, 2).into(),
            both,
        ])))
    }

    /// The sum as a classical series, less the terms that its limits leave out.
    fn as_series(&mut self, term: &HyperTerm) -> Option<Closed> {
        let series = self.series(term)?;
        let is_nonnegative = |poly: &Poly| self.is_nonnegative(poly);
        let starts: Vec<Poly> = series.rising.iter().map(|offset| -offset).collect();
        let mut left_out =
            series.left_out(&self.index, &self.first, &starts, -1, &is_nonnegative)?;
        if let Some(last) = &self.last {
            let beyond = series.left_out(&self.index, last, &series.falling, 1, &is_nonnegative)?;
            left_out.extend(beyond);
        }
        let total = series.total(&self.index, &is_nonnegative)?;
        if !series.numerator.is_empty() && !self.shrinks(&series.ratio)? {
            return Some(Closed::Diverges);
        }
        Some(Closed::Value(minus(total, Expr::sum(left_out))))
    }

    pub fn sum(&mut self, body: &Expr) -> Option<Closed> {
        let terms = self.index.terms(body)?;
        let mut values = Vec::new();
        for term in &terms {
            let closed = (!self.is_rounded_down).then(|| {
                self.by_antidifference(term)
                    .or_else(|| self.as_series(term))
            });
            match closed.flatten().or_else(|| self.as_half_of_series(term))? {
                Closed::Value(value) => values.push(value),
                Closed::Diverges => return Some(Closed::Diverges),
            }
        }
        Some(Closed::Value(Expr::sum(values)))
    }

    /// Pairs of factorials with their half-integer arguments removed, and the power of 4 that this leaves. By Legendre's
    /// duplication formula (m - 1/2)! is (2m)!/(4^m m!) times a constant, which cancels within a pair.
    fn without_halves(&self, pairs: &[(Poly, i32)]) -> (Vec<(Poly, i32)>, Poly) {
        let (mut factorials, mut quarters) = (Vec::new(), Poly::integer(0));
        let half = Poly::number(&number::ratio(1, 2));
        for pair in pairs.chunks(2) {
            let mut raised = pair.iter().map(|(argument, _)| argument + &half);
            if !raised.all(|m| self.is_integer(&m) && self.is_nonnegative(&m)) {
                factorials.extend_from_slice(pair);
                continue;
            }
            for (argument, exponent) in pair {
                let m = argument + &half;
                quarters = &quarters - &m.scaled(&number::integer((*exponent).into()));
                factorials.extend([(&m + &m, *exponent), (m, -exponent)]);
            }
        }
        (factorials, quarters)
    }

    /// A product of linear factors and powers, as factorials and a power.
    pub fn product(&mut self, body: &Expr) -> Option<Expr> {
        let ([term], Some(last)) = (&self.index.terms(body)?[..], self.last.clone()) else {
            return None;
        };
        let (k, one) = (self.index.symbol.clone(), Poly::integer(1));
        let count = &(&last - &self.first) + &one;
        let [numerator, denominator] = [term.rational.numerator(), term.rational.denominator()];
        (term.factorials.is_empty()
            && !self.is_rounded_down
            && self.has_no_root(&numerator)
            && self.has_no_root(&denominator))
        .then_some(())?;
        let (mut constant, mut factorials) = (term.rational.clone(), Vec::new());
        for (poly, side) in [(numerator, 1), (denominator, -1)] {
            let factors = poly.factors().factors.into_iter();
            for (factor, times) in factors.filter(|(factor, _)| factor.degree(&k) > 0) {
                let (root, exponent) = (factor.solved_for(&k)?.0, side * times as i32);
                // The factors are counted from the smallest, whichever way they run.
                let falls = self.is_nonnegative(&(&root - &last));
                let (form, ends) = match falls {
                    true => (
                        &root - &self.index.plus(0),
                        [&root - &last, &root - &self.first],
                    ),
                    false => (
                        &self.index.plus(0) - &root,
                        [&self.first - &root, &last - &root],
                    ),
                };
                constant = ring().mul(&constant, &power(&form.into(), -exponent)?);
                factorials.extend([(&ends[0] - &one, -exponent), (ends[1].clone(), exponent)]);
            }
        }
        let (factorials, quarters) = self.without_halves(&factorials);
        let indices = (&count * &(&self.first + &last)).scaled(&number::ratio(1, 2));
        let powers = [
            self.index.raised(&constant, &count),
            self.index.raised(&term.ratio, &indices),
            self.index.raised(&ring().integer(4), &quarters),
        ];
        Some(Expr::product(
            [&powers[..], &[self.index.factorials(factorials)?]].concat(),
        ))
    }
}
