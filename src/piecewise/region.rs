//! The part of the parameter space that a branch covers, and what is known there.
//!
//! A region is some standing assumptions, such as the range of each symbol, cut by
//! polynomial constraints. A part with no interior counts as empty: the formulas are continuous, so
//! its neighbours cover it.
//!
//! A question about a sign is answered by factoring: a factor that `sign` proves never to change sign is taken out, and
//! what is left becomes the next constraint.

use super::{
    interval::{Interval, SymbolRanges},
    sign,
};
use crate::{
    algebra::{Factored, Fraction, Poly},
    formula::{Rational, Symbol, number},
};
use num_traits::Signed;

/// A semi-algebraic set: ranges for single symbols, and polynomial inequalities.
#[derive(Clone, Default)]
pub(crate) struct Region {
    /// The range of each symbol, from the standing assumptions alone.
    pub(super) standing: SymbolRanges,
    /// Standing assumptions that bound no single symbol, each `>= 0`, or `> 0` where marked.
    pub(super) facts: Vec<(Poly, bool)>,
    /// Symbols that stand for polynomials in the others.
    pub(super) bindings: Vec<(Symbol, Poly)>,
    /// The symbols that take only whole values.
    pub(super) integers: Vec<Symbol>,
    /// Each is `>= 0`.
    pub constraints: Vec<Poly>,
}

/// The answer to "is this polynomial at least zero?", or the simpler question that it comes down to.
pub(crate) enum Sign {
    Known(bool),
    /// The same as whether this is at least zero.
    Open(Poly),
}

/// Narrows `bounds` by `poly >= 0`, if that bounds a single symbol.
pub(super) fn narrow(bounds: &mut SymbolRanges, poly: &Poly, strict: bool) -> bool {
    let Some((symbol, end, rising)) = poly.threshold() else {
        return false;
    };
    let range = bounds.entry(symbol).or_default();
    range.narrow(end, rising, !strict);
    true
}

/// The factors of odd multiplicity: the only ones at which a product changes its sign.
pub(crate) fn odd_factors(factored: &Factored) -> impl Iterator<Item = &Poly> {
    let factors = factored.factors.iter();
    factors.filter_map(|(factor, power)| (power % 2 == 1).then_some(factor))
}

impl Region {
    /// The same region with `symbol` free to reach the ends of its range, and the standing assumptions that tie it
    /// to other symbols, which are taken out.
    pub fn loosened(&self, symbol: &Symbol) -> (Self, Vec<Poly>) {
        let mut region = self.clone();
        if let Some(range) = region.standing.get_mut(symbol) {
            range.close();
        }
        let ties = region.take_facts_on(symbol);
        (region, ties)
    }

    /// Takes out the standing assumptions that tie `symbol` to other symbols.
    fn take_facts_on(&mut self, symbol: &Symbol) -> Vec<Poly> {
        let ties = self
            .facts
            .extract_if(.., |(fact, _)| fact.degree(symbol) > 0);
        ties.map(|(fact, _)| fact).collect()
    }

    /// Confines symbols to ranges. Nothing unless the standing assumptions hold on all of those.
    pub fn confined(&self, ranges: &[(&Symbol, &[Rational; 2])]) -> Option<Self> {
        let mut region = self.clone();
        let mut ties = Vec::new();
        for (symbol, [low, high]) in ranges {
            self.bounds(symbol)
                .is_none_or(|(least, most)| least <= *low && *high <= most)
                .then_some(())?;
            ties.extend(region.take_facts_on(symbol));
            region.assume_between(&Poly::symbol(symbol), [low, high], [true; 2]);
        }
        ties.iter().all(|tie| region.proves(tie)).then_some(region)
    }

    /// Adds the standing assumption `poly >= 0`, or `poly > 0`.
    pub fn assume(&mut self, poly: Poly, strict: bool) {
        if !narrow(&mut self.standing, &poly, strict)
            && !self.facts.iter().any(|(known, _)| *known == poly)
        {
            self.facts.push((poly, strict));
        }
    }

    /// Adds the standing assumption `low <= poly <= high`, where `strict` marks each end that is left out.
    pub fn assume_between(&mut self, poly: &Poly, [low, high]: [&Rational; 2], strict: [bool; 2]) {
        self.assume(poly - &Poly::number(low), strict[0]);
        self.assume(&Poly::number(high) - poly, strict[1]);
    }

    /// The constraints in which `symbol` occurs.
    pub fn constraints_on<'a>(&'a self, symbol: &'a Symbol) -> impl Iterator<Item = &'a Poly> {
        self.constraints
            .iter()
            .filter(|poly| poly.degree(symbol) > 0)
    }

    /// A symbol to which the standing assumptions leave no range.
    pub fn symbol_without_range(&self) -> Option<&Symbol> {
        let mut ranges = self.standing.iter();
        ranges.find_map(|(symbol, range)| range.is_empty().then_some(symbol))
    }

    /// `poly` in the symbols that are still free.
    pub fn reduce(&self, poly: &Poly) -> Poly {
        self.bindings
            .iter()
            .fold(poly.clone(), |poly, (symbol, value)| {
                poly.substitute(symbol, value)
            })
    }

    /// The same for a fraction, unless its denominator is then zero.
    pub fn reduce_fraction(&self, value: &Fraction) -> Option<Fraction> {
        if self.bindings.is_empty() {
            return Some(value.clone());
        }
        Fraction::new(
            &self.reduce(&value.numerator()),
            &self.reduce(&value.denominator()),
        )
    }

    /// Makes `symbol` stand for `value`, whatever range it had.
    pub fn define(&mut self, symbol: &Symbol, value: Poly) {
        self.standing.remove(symbol);
        let known = self
            .facts
            .iter_mut()
            .map(|(fact, _)| fact)
            .chain(self.bindings.iter_mut().map(|(_, earlier)| earlier));
        known.for_each(|poly| *poly = poly.substitute(symbol, &value));
        self.bindings.push((symbol.clone(), value));
    }

    /// Makes `symbol` stand for `value`, which must then lie in the symbol's range or on its ends.
    pub fn bind(&mut self, symbol: &Symbol, value: Poly) {
        if let Some((low, high)) = self.bounds(symbol) {
            self.assume_between(&value, [&low, &high], [false; 2]);
        }
        self.define(symbol, value);
    }

    /// Whether `poly >= 0` is met at a closed end of one symbol's range and nowhere else.
    pub fn touches_only(&self, poly: &Poly) -> bool {
        let at_end = poly.threshold().is_some_and(|(symbol, end, _)| {
            self.standing
                .get(&symbol)
                .is_some_and(|interval| interval.contains(&end))
        });
        at_end && self.proves(&-poly)
    }

    /// The same standing assumptions under other constraints.
    pub fn with(&self, constraints: Vec<Poly>) -> Self {
        Self {
            standing: self.standing.clone(),
            facts: self.facts.clone(),
            bindings: self.bindings.clone(),
            integers: self.integers.clone(),
            constraints,
        }
    }

    /// The same region with values for some symbols. Nothing if they break a constraint.
    pub fn at(&self, point: &[(Symbol, Rational)]) -> Option<Self> {
        let is_met = |poly: &Poly| poly.constant().is_none_or(|value| !value.is_negative());
        let left = self
            .constraints
            .iter()
            .map(|poly| Some(poly.at_point(point)).filter(is_met));
        Some(self.with(left.collect::<Option<_>>()?))
    }

    /// The same region, in which a point gives each of `symbols` a whole number from 1 on.
    pub fn with_integers(&self, symbols: impl IntoIterator<Item = Symbol>) -> Self {
        let mut region = self.clone();
        for symbol in symbols {
            region.assume(Poly::symbol(&symbol), true);
            region.integers.push(symbol);
        }
        region
    }

    /// The bounds on single symbols, and the other constraints.
    fn split(&self) -> (SymbolRanges, Vec<Poly>) {
        let mut bounds = self.standing.clone();
        let others = self
            .constraints
            .iter()
            .filter(|poly| !narrow(&mut bounds, poly, false));
        let others = others
            .chain(self.facts.iter().map(|(fact, _)| fact))
            .cloned()
            .collect();
        (bounds, others)
    }

    /// The ends of a symbol's standing range, where it has them.
    pub fn bounds(&self, symbol: &Symbol) -> Option<(Rational, Rational)> {
        self.standing.get(symbol).and_then(Interval::ends)
    }

    /// The ends of an SCC's range.
    pub fn range(&self, symbol: &Symbol) -> (Rational, Rational) {
        self.bounds(symbol)
            .unwrap_or_else(|| (number::integer(-1), number::integer(1)))
    }

    /// Whether `poly >= 0` is proved on the region. "No" may only mean that no proof was found.
    pub fn proves(&self, poly: &Poly) -> bool {
        let (bounds, others) = self.split();
        sign::nonnegative(poly, &bounds, &others)
    }

    /// Whether it is proved to have no interior: the other constraints keep one of them from being positive.
    pub fn is_empty(&self) -> bool {
        (0..self.constraints.len()).any(|index| {
            let mut others = self.constraints.clone();
            let constraint = others.remove(index);
            matches!(self.with(others).sign(&-&constraint), Sign::Known(true))
        })
    }

    /// The sign of a polynomial that is proved never to change sign.
    pub fn weak_sign(&self, poly: &Poly) -> Option<bool> {
        let (bounds, others) = self.split();
        let opposite = -poly;
        let under = |constraints: &[Poly]| {
            let proves = |poly| sign::nonnegative(poly, &bounds, constraints);
            proves(poly)
                .then_some(true)
                .or_else(|| proves(&opposite).then_some(false))
        };
        // The box alone is quicker to try, and usually enough.
        under(&[]).or_else(|| (!others.is_empty()).then(|| under(&others))?)
    }

    /// The sign of a polynomial that is proved never to vanish.
    pub fn strict_sign(&self, poly: &Poly) -> Option<bool> {
        let (bounds, _) = self.split();
        let positive = |poly: &Poly| {
            sign::positive(poly, &bounds)
                || self
                    .facts
                    .iter()
                    .any(|(fact, strict)| *strict && sign::same_ray(fact, poly))
        };
        if positive(poly) {
            Some(true)
        } else {
            positive(&-poly).then_some(false)
        }
    }

    /// Whether each factor of `poly` is proved never to vanish.
    pub fn never_zero(&self, poly: &Poly) -> bool {
        let poly = self.reduce(poly);
        !poly.is_zero()
            && poly
                .factors()
                .factors
                .iter()
                .all(|(factor, _)| self.strict_sign(factor).is_some())
    }

    /// How many symbols stand for polynomials in the others.
    pub fn bound_symbols(&self) -> usize {
        self.bindings.len()
    }

    /// Whether no symbol stands for a formula in others.
    pub fn binds_only_numbers(&self) -> bool {
        self.bindings
            .iter()
            .all(|(_, value)| value.constant().is_some())
    }

    /// Whether `poly >= 0`. Where it is zero either answer will do, so factors that only touch zero are dropped.
    pub fn sign(&self, poly: &Poly) -> Sign {
        let poly = self.reduce(poly);
        // Most questions have been asked before.
        for (answer, asked) in [(true, &poly), (false, &-&poly)] {
            if self.constraints.contains(asked) {
                return Sign::Known(answer);
            }
        }
        let factored = poly.factors();
        let mut positive = !factored.constant.is_negative();
        let mut open = Vec::new();
        for factor in odd_factors(&factored) {
            match self.weak_sign(factor) {
                Some(sign) => positive = positive == sign,
                None => open.push(factor),
            }
        }
        let rest = open.iter().fold(
            Poly::integer(if positive { 1 } else { -1 }),
            |product, factor| &product * factor,
        );
        match open.len() {
            0 => Sign::Known(positive),
            1 => Sign::Open(rest),
            _ => self.weak_sign(&rest).map_or(Sign::Open(rest), Sign::Known),
        }
    }
}
