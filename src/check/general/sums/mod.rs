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
    formula::{Expr, Operation, Ring, Symbol, number},
    piecewise::Path,
};
use series::Series;
use std::{
    cmp::Ordering::{Equal, Greater, Less},
    collections::BTreeSet,
};
use term::{Index, Term, ring};

/// A relation that rests on a closed form is also tried with each count from 1 to at least this, where that may not hold.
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
    whole: BTreeSet<Symbol>,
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
        whole: BTreeSet<Symbol>,
        path: &'a mut Path,
    ) -> Option<Self> {
        let limit = |formula: &Expr| Poly::from_expr(formula).ok();
        let rounded = last.and_then(Expr::operation).and_then(|own| match own {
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
            whole,
            path,
            ratios: Vec::new(),
        })
    }

    fn is_nonnegative(&self, poly: &Poly) -> bool {
        let mut region = self.path.region.clone();
        self.whole
            .iter()
            .for_each(|own| region.assume(&Poly::symbol(own) - &Poly::integer(1), false));
        // The sum is not empty.
        self.last
            .iter()
            .for_each(|last| region.assume(last - &self.first, false));
        region.proves(poly)
    }

    /// Whether a polynomial is zero at no index of the range, but for single values of a real symbol, where a formula
    /// holds by continuity.
    fn has_no_root(&self, poly: &Poly) -> bool {
        let k = &self.index.symbol;
        poly.factors().factors.iter().all(|(factor, _)| {
            let has_real = factor
                .symbols()
                .iter()
                .any(|own| own != k && !self.whole.contains(own));
            let is_outside = |(root, _): (Poly, bool)| {
                let gaps = [
                    Some(&self.first - &root),
                    self.last.as_ref().map(|last| &root - last),
                ];
                root.constant().is_some_and(|own| !own.is_integer())
                    || gaps.into_iter().flatten().any(|gap| {
                        self.is_nonnegative(&(&gap - &Poly::number(&number::ratio(1, 100))))
                    })
            };
            match factor.solved_for(k) {
                _ if has_real => true,
                Some(root) => is_outside(root),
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

    /// The limit of a term for a large index.
    fn limit(&mut self, term: &Term) -> Option<Closed> {
        let k = &self.index.symbol.clone();
        let leading = |value: &Fraction| {
            let [mut above, mut below] =
                [value.numerator(), value.denominator()].map(|own| own.coefficients(k));
            Some((
                above.len().cmp(&below.len()),
                Fraction::new(&above.pop()?, &below.pop()?)?,
            ))
        };
        let zero = Closed::Value(Expr::integer(0));
        // With a falling argument, the terms end or have no value.
        term.factorials
            .iter()
            .all(|(own, _)| self.index.linear(own).is_some_and(|(slope, _)| slope > 0))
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

    fn by_antidifference(&mut self, term: &Term) -> Option<Closed> {
        let sum = gosper::antidifference(term, &self.index)?;
        (self.has_no_root(&sum.rational.denominator())
            && self.has_no_root(&term.rational.denominator()))
        .then_some(())?;
        // G(last + 1) is G(last) plus the last term, which keeps every index inside the range.
        let end = match self.last.clone() {
            Some(last) => self.index.at(
                &Term {
                    rational: ring().add(&sum.rational, &term.rational),
                    ..sum.clone()
                },
                &last,
            )?,
            None => match self.limit(&sum)? {
                Closed::Value(limit) => limit,
                Closed::Diverges => return Some(Closed::Diverges),
            },
        };
        Some(Closed::Value(Expr::sum(vec![
            end,
            self.index.at(&sum, &self.first)?.negated(),
        ])))
    }

    /// The term as a series whose factorials below the bar have whole arguments, so that its terms start and end.
    fn series(&self, term: &Term) -> Option<Series> {
        let series = Series::of(term, &self.index)?;
        let is_whole = |form: &Poly| {
            form.symbols().is_subset(&self.whole)
                && form.terms().iter().all(|(_, own)| own.is_integer())
        };
        series
            .rising
            .iter()
            .chain(&series.falling)
            .all(is_whole)
            .then_some(series)
    }

    /// The sum of every second term of a series, which is the mean of that series and of its alternating form.
    fn as_half_of_series(&self, term: &Term) -> Option<Closed> {
        let mut series = self
            .series(&self.index.doubled(term)?)
            .filter(|own| own.above.is_empty())?;
        let is_nonnegative = |poly: &Poly| self.is_nonnegative(poly);
        let [first, last] =
            [Some(&self.first), self.last.as_ref()].map(|limit| limit.map(|own| own + own));
        let slack = Poly::integer((!self.is_rounded_down).into());
        let starts = series.rising.iter().any(|own| {
            first
                .iter()
                .all(|first| is_nonnegative(&(&Poly::integer(1) - &(own + first))))
        });
        let ends = last.is_none_or(|last| {
            series
                .falling
                .iter()
                .any(|own| is_nonnegative(&(&(&last + &slack) - own)))
        });
        let plain = series
            .total(&self.index, &is_nonnegative)
            .filter(|_| starts && ends)?;
        series.ratio = ring().sub(&ring().integer(0), &series.ratio);
        let both = Expr::sum(vec![plain, series.total(&self.index, &is_nonnegative)?]);
        Some(Closed::Value(Expr::product(vec![
            number::ratio(1, 2).into(),
            both,
        ])))
    }

    fn as_series(&mut self, term: &Term) -> Option<Closed> {
        let series = self.series(term)?;
        let is_nonnegative = |poly: &Poly| self.is_nonnegative(poly);
        let starts: Vec<Poly> = series.rising.iter().map(|own| -own).collect();
        let mut left_out =
            series.left_out(&self.index, &self.first, &starts, -1, &is_nonnegative)?;
        if let Some(last) = &self.last {
            left_out.extend(series.left_out(
                &self.index,
                last,
                &series.falling,
                1,
                &is_nonnegative,
            )?);
        }
        let total = series.total(&self.index, &is_nonnegative)?;
        if !series.above.is_empty() && !self.shrinks(&series.ratio)? {
            return Some(Closed::Diverges);
        }
        Some(Closed::Value(Expr::sum(vec![
            total,
            Expr::sum(left_out).negated(),
        ])))
    }

    pub fn sum(&mut self, body: &Expr) -> Option<Closed> {
        let terms = self.index.terms(body)?;
        let mut values = Vec::new();
        for term in &terms {
            let whole = (!self.is_rounded_down).then(|| {
                self.by_antidifference(term)
                    .or_else(|| self.as_series(term))
            });
            match whole.flatten().or_else(|| self.as_half_of_series(term))? {
                Closed::Value(value) => values.push(value),
                Closed::Diverges => return Some(Closed::Diverges),
            }
        }
        Some(Closed::Value(Expr::sum(values)))
    }

    /// A product of linear factors and powers, as factorials and a power.
    pub fn product(&mut self, body: &Expr) -> Option<Expr> {
        let ([term], Some(last)) = (&self.index.terms(body)?[..], self.last.clone()) else {
            return None;
        };
        let (k, one) = (self.index.symbol.clone(), Poly::integer(1));
        let count = &(&last - &self.first) + &one;
        let [above, below] = [term.rational.numerator(), term.rational.denominator()];
        (term.factorials.is_empty()
            && !self.is_rounded_down
            && self.has_no_root(&above)
            && self.has_no_root(&below))
        .then_some(())?;
        let (mut constant, mut factorials) = (term.rational.clone(), Vec::new());
        for (poly, side) in [(above, 1), (below, -1)] {
            for (factor, times) in poly
                .factors()
                .factors
                .into_iter()
                .filter(|(factor, _)| factor.degree(&k) > 0)
            {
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
                constant = ring().mul(&constant, &term::power(&form.into(), -exponent)?);
                factorials.extend([(&ends[0] - &one, -exponent), (ends[1].clone(), exponent)]);
            }
        }
        // (m - 1/2)! is (2m)!/(4^m m!) times a constant, which cancels between the two ends.
        let (mut whole, mut quarters) = (Vec::new(), Poly::integer(0));
        let raised = |own: &Poly| own + &Poly::number(&number::ratio(1, 2));
        for ends in factorials.chunks(2) {
            let is_half = |(own, _): &(Poly, i32)| {
                let m = raised(own);
                m.symbols().is_subset(&self.whole)
                    && m.terms().iter().all(|(_, own)| own.is_integer())
                    && self.is_nonnegative(&m)
            };
            if !ends.iter().all(is_half) {
                whole.extend_from_slice(ends);
                continue;
            }
            for (own, exponent) in ends {
                let m = raised(own);
                quarters = &quarters - &m.scaled(&number::integer((*exponent).into()));
                whole.extend([(&m + &m, *exponent), (m, -exponent)]);
            }
        }
        let indices = (&count * &(&self.first + &last)).scaled(&number::ratio(1, 2));
        let powers = [
            self.index.raised(&constant, &count),
            self.index.raised(&term.ratio, &indices),
            self.index.raised(&ring().integer(4), &quarters),
        ];
        Some(Expr::product(
            [&powers[..], &[self.index.factorials(whole)?]].concat(),
        ))
    }
}
