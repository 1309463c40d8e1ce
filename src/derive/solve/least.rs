//! The minimiser: the value of one unknown at which a piecewise rational function is nearest zero.
//!
//! It is the closed-interval method of calculus, in exact arithmetic. The least size is at a zero, at a stationary point,
//! or at an end of the range or of a piece, so those candidates are listed and compared. While other symbols are left, each
//! comparison is a question about a sign, and its two answers are branches of the result.

use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions},
    derive::moments::{Moments, mses},
    formula::{Condition, Expr, Rational, Ring, Symbol},
    input::Result,
    piecewise::{Leaf, Path, Piecewise, Real, Region, explore, merge, real_roots},
};
use itertools::Itertools;
use num_traits::{Signed, Zero};
use std::iter::zip;

/// A minimum that is wanted only if it has few cases gets this fraction, 1/24, of the usual allowance of work.
const BRIEF_SHARES: usize = 24;

/// The best value of the unknown under some conditions on the other symbols.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// Empty if it always holds.
    pub when: Vec<Condition>,
    /// The unknown's value.
    pub value: Expr,
    /// The MSE there.
    pub mse: Expr,
    /// Whether the derivative is zero there. If not, the value is the end of a range or of a branch.
    pub stationary: bool,
}

/// A value of the unknown, and the size of the function there.
#[derive(Clone)]
pub(crate) struct MinimumCandidate {
    /// For an irrational number, a fraction very near it.
    pub value: Fraction,
    /// The value, if it is a number.
    pub real: Option<Real>,
    pub size: Fraction,
    pub stationary: bool,
}

/// The ends of a range, after the value in it that is nearest zero.
pub(super) fn levels((low, high): &(Rational, Rational)) -> Vec<Rational> {
    let nearest = Rational::zero().clamp(low.clone(), high.clone());
    [nearest, low.clone(), high.clone()]
        .into_iter()
        .unique()
        .collect()
}

/// A function of one unknown on a range.
pub(super) struct LineSearch<'a> {
    pub pieces: &'a [Leaf<Fraction>],
    pub unknown: &'a Symbol,
    pub range: (Rational, Rational),
    /// Its true value at a number, where that may not be its formula's.
    pub on_edge: &'a dyn Fn(&Rational) -> Option<Rational>,
}

impl MinimumCandidate {
    fn at(place: Real, size: &Rational, stationary: bool) -> Self {
        let [value, size] = [&place.value, &size.abs()].map(|number| Poly::number(number).into());
        Self {
            value,
            real: Some(place),
            size,
            stationary,
        }
    }
}

impl LineSearch<'_> {
    /// The roots of a polynomial in the unknown alone, within the range.
    fn roots(&self, poly: &Poly) -> Vec<Real> {
        real_roots(poly, self.unknown, &self.range.0, &self.range.1)
    }

    /// Adds those of `places` that lie in `piece`: to the first list with the function's true value, and to the second
    /// with the limit of the piece's formula. The two differ where the function jumps.
    fn add(
        &self,
        found: &mut [Vec<MinimumCandidate>; 2],
        piece: &Leaf<Fraction>,
        places: Vec<Real>,
        stationary: bool,
    ) {
        for place in places {
            if piece.admits(self.unknown, &place.value) {
                let point = [(self.unknown.clone(), place.value.clone())];
                let limit = piece.value.value_at(&point);
                let actual = place.exact.then(|| (self.on_edge)(&place.value)).flatten();
                let candidate =
                    |size: Rational| MinimumCandidate::at(place.clone(), &size, stationary);
                found[0].extend(actual.or(limit.clone()).map(candidate));
                found[1].extend(limit.map(candidate));
            }
        }
    }

    /// The candidates of a function that has no other symbol. Nothing if it only comes ever nearer to its bound, as it may
    /// where it jumps.
    fn numbers(&self, pieces: &[&Leaf<Fraction>]) -> Option<Vec<MinimumCandidate>> {
        let mut found = [Vec::new(), Vec::new()];
        for piece in pieces {
            let edges = piece.region.constraints_on(self.unknown);
            let ends = levels(&self.range).into_iter().map(Real::exact);
            let ends = ends.chain(edges.flat_map(|edge| self.roots(edge)));
            let ends = ends.unique_by(|end| end.value.clone()).collect();
            self.add(&mut found, piece, ends, false);
            // A zero at an end of the range is among the ends.
            for zero in self.roots(&piece.value.numerator()) {
                let is_inside = self.range.0 < zero.value && zero.value < self.range.1;
                if is_inside && piece.admits(self.unknown, &zero.value) {
                    found[0].push(MinimumCandidate::at(zero, &Rational::zero(), true));
                }
            }
        }
        if found[0].iter().all(|candidate| !candidate.size.is_zero()) {
            for piece in pieces {
                let turns = self.roots(&piece.value.derivative(self.unknown).numerator());
                self.add(&mut found, piece, turns, true);
            }
        }
        let [least, lowest] = found
            .each_ref()
            .map(|all| all.iter().map(|one| one.size.constant()).min());
        let [candidates, _] = found;
        (lowest.is_none() || least <= lowest).then_some(candidates)
    }

    /// The ends of a piece, if they are numbers.
    fn ends(&self, piece: &Leaf<Fraction>) -> Option<[Rational; 2]> {
        let (mut low, mut high) = self.range.clone();
        for edge in piece.region.constraints_on(self.unknown) {
            match edge.threshold()? {
                (_, end, true) => low = low.max(end),
                (_, end, false) => high = high.min(end),
            }
        }
        Some([low, high])
    }

    /// Where a piece that has other symbols can be least on `path`. Nothing unless its slope is a straight line.
    fn local_minima(
        &self,
        piece: &Leaf<Fraction>,
        path: &mut Path,
    ) -> Option<Vec<MinimumCandidate>> {
        let slope = piece.value.derivative(self.unknown);
        let (rise, denominator) = (slope.numerator(), slope.denominator());
        (rise.degree(self.unknown) <= 1 && denominator.degree(self.unknown) == 0).then_some(())?;
        let [low, high] = self.ends(piece)?;
        let curvature = rise.derivative(self.unknown);
        let falls_at = |end: &Rational| -&(&rise.at(self.unknown, end) * &denominator);
        let end = |end: &Rational| (Fraction::from(Poly::number(end)), false);
        let places = if curvature.is_zero() || !path.decide(&(&curvature * &denominator)) {
            vec![end(&low), end(&high)]
        } else if path.decide(&falls_at(&high)) {
            vec![end(&high)]
        } else if !path.decide(&falls_at(&low)) {
            vec![end(&low)]
        } else {
            let offset = rise.at(self.unknown, &Rational::zero());
            vec![(Fraction::new(&-&offset, &curvature)?, true)]
        };
        let candidate = |(value, stationary): (Fraction, bool)| {
            let size = piece.value.substitute(self.unknown, &value)?;
            Some(MinimumCandidate {
                real: value.constant().map(Real::exact),
                value,
                size,
                stationary,
            })
        };
        places.into_iter().map(candidate).collect()
    }

    /// Whether `end` is an end of `piece` that is not among its `minima`. It then needs no comparing.
    fn beats(
        &self,
        piece: &Leaf<Fraction>,
        minima: &[MinimumCandidate],
        end: &MinimumCandidate,
    ) -> bool {
        let mut ends = self.ends(piece).into_iter().flatten();
        let is_shared = ends.any(|shared| Some(shared) == end.value.constant());
        !end.stationary && is_shared && minima.iter().all(|least| least.value != end.value)
    }

    /// The candidates of a function that has other symbols, and is not negative.
    fn formulas(
        &self,
        pieces: &[&Leaf<Fraction>],
        path: &mut Path,
    ) -> Option<Vec<MinimumCandidate>> {
        let minima = pieces.iter().map(|piece| self.local_minima(piece, path));
        let minima: Vec<Vec<MinimumCandidate>> = minima.collect::<Option<_>>()?;
        let unbeaten = minima.iter().flatten().filter(|candidate| {
            !zip(pieces, &minima).any(|(piece, minima)| self.beats(piece, minima, candidate))
        });
        Some(unbeaten.cloned().collect())
    }

    /// Nothing if a candidate has no formula, or if no value attains the bound.
    pub fn least(&self, path: &mut Path) -> Option<MinimumCandidate> {
        let is_open = |piece: &&Leaf<Fraction>| {
            let mut constraints = piece.region.constraints.iter();
            constraints.all(|poly| poly.degree(self.unknown) > 0 || path.decide(poly))
        };
        let open = self.pieces.iter().filter(is_open).collect_vec();
        let is_numeric = |piece: &&Leaf<Fraction>| {
            let edges = piece.region.constraints_on(self.unknown);
            let mut symbols = edges.flat_map(Poly::symbols).chain(piece.value.symbols());
            symbols.all(|symbol| symbol == *self.unknown)
        };
        let mut candidates = match open.iter().all(is_numeric) {
            true => self.numbers(&open)?,
            false => self.formulas(&open, path)?,
        };
        // Of equally good values the smallest wins.
        candidates.sort_by_key(|at| (at.value.constant().map(|value| value.abs()), at.stationary));
        let ring = RationalFunctions::default();
        let mut is_at_most = |a: &MinimumCandidate, b: &MinimumCandidate| {
            path.decide(&ring.sub(&b.size, &a.size).sign_poly())
        };
        candidates
            .into_iter()
            .reduce(|a, b| if is_at_most(&a, &b) { a } else { b })
    }

    /// The least value on each branch of `region`. It is empty unless all are exact.
    fn cases(&self, region: &Region) -> Result<Piecewise<MinimumCandidate>> {
        let is_exact = |least: &MinimumCandidate| least.real.as_ref().is_none_or(|real| real.exact);
        let cases = explore(region, |path| Ok(self.least(path).filter(is_exact)))?;
        let known = cases
            .iter()
            .map(|case| Some(case.with(case.value.clone()?)));
        let known = known.collect::<Option<_>>().unwrap_or_default();
        Ok(merge(region, known, |a, b| {
            a.value == b.value && a.size == b.size
        }))
    }
}

/// The least MSE over `unknown`, for each case of the other symbols. It is empty if that has no formula, or is too much work.
/// With `is_brief` it is wanted only if it has few cases.
pub(crate) fn least_mse(
    pieces: &Piecewise<Moments<Fraction>>,
    region: &Region,
    unknown: &Symbol,
    is_brief: bool,
) -> Result<Piecewise<MinimumCandidate>> {
    let pieces = &mses(pieces);
    let Some(range) = region.bounds(unknown) else {
        return Ok(Vec::new());
    };
    let line = LineSearch {
        pieces,
        unknown,
        range,
        on_edge: &|_| None,
    };
    let shares = if is_brief { BRIEF_SHARES } else { 1 };
    Ok(algebra::refinement(shares, || line.cases(region))?.unwrap_or_default())
}
