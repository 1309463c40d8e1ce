//! The range of a symbol, with ends that may be open or missing.

use crate::formula::{Rational, Symbol, number};
use num_traits::Zero;
use std::collections::BTreeMap;

/// An end of an interval, and whether the end itself belongs to it.
type End = Option<(Rational, bool)>;

#[derive(Clone, Default)]
pub(super) struct Interval {
    pub low: End,
    pub high: End,
}

pub(super) type SymbolRanges = BTreeMap<Symbol, Interval>;

impl Interval {
    /// From 0 to 1, with whether each end belongs to it.
    pub fn unit([has_zero, has_one]: [bool; 2]) -> Self {
        Self {
            low: Some((number::integer(0), has_zero)),
            high: Some((number::integer(1), has_one)),
        }
    }

    /// Keeps the part above `end` if `rising`, and otherwise the part below.
    pub fn narrow(&mut self, end: Rational, rising: bool, closed: bool) {
        let side = if rising {
            &mut self.low
        } else {
            &mut self.high
        };
        let is_tighter = match side {
            None => true,
            Some((old, _)) if *old == end => !closed,
            Some((old, _)) => (*old < end) == rising,
        };
        if is_tighter {
            *side = Some((end, closed));
        }
    }

    /// Makes both ends belong to it.
    pub fn close(&mut self) {
        for (_, closed) in self.low.iter_mut().chain(&mut self.high) {
            *closed = true;
        }
    }

    /// Nothing if an end is missing.
    pub fn ends(&self) -> Option<(Rational, Rational)> {
        Some((self.low.clone()?.0, self.high.clone()?.0))
    }

    /// The ends, with one that is missing put at a distance of 2 from the other.
    pub fn finite(&self) -> (Rational, Rational) {
        let end = |end: &End| end.as_ref().map(|end| end.0.clone());
        let reach = number::integer(2);
        let low = end(&self.low)
            .unwrap_or_else(|| end(&self.high).map_or_else(Rational::zero, |high| high - &reach));
        (low.clone(), end(&self.high).unwrap_or(low + reach))
    }

    /// The same with a missing end at a distance of `reach` from the other end, or from 0.
    pub fn within(&self, reach: i64) -> (Rational, Rational) {
        let reach = number::integer(reach);
        let [low, high] = [&self.low, &self.high].map(|end| end.clone().map(|end| end.0));
        (
            low.clone()
                .unwrap_or_else(|| high.clone().unwrap_or_default() - &reach),
            high.unwrap_or_else(|| low.unwrap_or_default() + reach),
        )
    }

    /// Whether it has no interior.
    pub fn is_empty(&self) -> bool {
        self.ends().is_some_and(|(low, high)| low >= high)
    }

    pub fn contains(&self, value: &Rational) -> bool {
        self.low
            .as_ref()
            .is_none_or(|(low, closed)| value > low || *closed && value == low)
            && self
                .high
                .as_ref()
                .is_none_or(|(high, closed)| value < high || *closed && value == high)
    }
}
