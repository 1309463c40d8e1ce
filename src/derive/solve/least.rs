//! The minimiser: the value of one unknown at which a piecewise rational function is nearest zero.
//!
//! That is at a zero, at a stationary point, or at an end of the range or of a piece. Each of those is a candidate.
//! While other symbols are left, the comparisons among them are branches of their own.

use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions},
    derive::moments::Moments,
    formula::{Condition, Expr, Rational, Ring, Symbol},
    input::Result,
    piecewise::{Leaf, Path, Piecewise, Real, Region, explore, merge, real_roots},
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// A minimum of few cases takes no more than one of so many shares of the work that one may take.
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
pub(crate) struct Candidate {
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
pub(super) struct Line<'a> {
    pub pieces: &'a [Leaf<Fraction>],
    pub unknown: &'a Symbol,
    pub range: (Rational, Rational),
    /// Its true value at a number, where that may not be its formula's.
    pub on_edge: &'a dyn Fn(&Rational) -> Option<Rational>,
}

type Place = (Fraction, Option<Real>);

fn number(real: Real) -> Place {
    (Poly::number(&real.value).into(), Some(real))
}

impl Line<'_> {
    /// Nothing if a factor has other symbols and is not affine in the unknown.
    fn zeros(&self, poly: &Poly) -> Option<Vec<Place>> {
        let (unknown, (low, high)) = (self.unknown, &self.range);
        if poly.degree(unknown) == 0 {
            return Some(Vec::new());
        } else if poly.symbols().len() == 1 {
            return Some(
                real_roots(poly, unknown, low, high)
                    .into_iter()
                    .map(number)
                    .collect(),
            );
        }
        let [offset, slope] = &poly.coefficients(unknown)[..] else {
            return None;
        };
        let value = Fraction::new(&-offset, slope)?;
        Some(vec![(value.clone(), value.constant().map(Real::exact))])
    }

    /// What must be at least zero in `piece`, of the polynomials that have the unknown.
    fn bounds(&self, piece: &Leaf<Fraction>) -> Vec<Poly> {
        let x = Poly::symbol(self.unknown);
        let ends = [
            &x - &Poly::number(&self.range.0),
            &Poly::number(&self.range.1) - &x,
        ];
        let own = piece
            .region
            .constraints
            .iter()
            .filter(|poly| poly.degree(self.unknown) > 0);
        own.cloned().chain(ends).collect()
    }

    fn at(&self, poly: &Poly, value: &Fraction) -> Fraction {
        let there = Fraction::from(poly.clone()).substitute(self.unknown, value);
        there.expect("a polynomial has no pole")
    }

    fn contains(&self, piece: &Leaf<Fraction>, value: &Fraction, path: &mut Path) -> bool {
        let is_met = |bound: &Poly| {
            let there = self.at(bound, value);
            there.is_zero()
                || path.decide_by_factors(&there.below()) == path.decide_by_factors(&there.above())
        };
        self.bounds(piece).iter().all(is_met)
    }

    /// Whether the function falls from `value` on, in a direction in which `piece` goes on.
    fn falls_from(&self, piece: &Leaf<Fraction>, value: &Fraction, path: &mut Path) -> bool {
        let reached = self
            .bounds(piece)
            .into_iter()
            .filter(|bound| self.at(bound, value).is_zero());
        let inwards = reached
            .filter_map(|bound| Some(bound.threshold()?.2))
            .collect_vec();
        let slope = self
            .at(&piece.value.derivative(self.unknown).sign_poly(), value)
            .sign_poly();
        self.contains(piece, value, path)
            && (!inwards.contains(&false) && !path.decide(&slope)
                || !inwards.contains(&true) && !path.decide(&-&slope))
    }

    /// Adds those of `places` that lie in `piece`, and the formula's limit at each.
    fn add(
        &self,
        found: &mut [Vec<Candidate>; 2],
        piece: &Leaf<Fraction>,
        places: Vec<Place>,
        stationary: bool,
        path: &mut Path,
    ) {
        for (value, real) in places
            .into_iter()
            .filter(|(value, _)| self.contains(piece, value, path))
        {
            let exact = real.as_ref().filter(|real| real.exact);
            let own = exact.and_then(|real| (self.on_edge)(&real.value));
            let own = own.map(|own| Poly::number(&own).into());
            let limit = piece.value.substitute(self.unknown, &value);
            let candidate = |size: Fraction| Candidate {
                value: value.clone(),
                real: real.clone(),
                size: size
                    .constant()
                    .map_or(size, |size| Poly::number(&size.abs()).into()),
                stationary,
            };
            found[0].extend(own.or(limit.clone()).map(candidate));
            found[1].extend(limit.map(candidate));
        }
    }

    /// Nothing if a candidate has no formula, or if the function only comes ever nearer to its bound, as it may where
    /// it jumps. With other symbols the function must not be negative.
    pub fn least(&self, path: &mut Path) -> Option<Candidate> {
        let ring = RationalFunctions::default();
        let is_open = |piece: &&Leaf<Fraction>| {
            let mut constraints = piece.region.constraints.iter();
            constraints.all(|poly| poly.degree(self.unknown) > 0 || path.decide(poly))
        };
        let open = self.pieces.iter().filter(is_open).collect_vec();
        let is_numeric =
            |piece: &&Leaf<Fraction>| piece.value.symbols().iter().all(|own| own == self.unknown);
        let is_numeric = open.iter().all(is_numeric);
        let mut found = [Vec::new(), Vec::new()];
        for piece in &open {
            let mut ends = levels(&self.range)
                .into_iter()
                .map(Real::exact)
                .map(number)
                .collect_vec();
            for bound in self.bounds(piece) {
                (bound.threshold().is_some() || is_numeric && bound.symbols().len() == 1)
                    .then_some(())?;
                ends.extend(self.zeros(&bound)?);
            }
            let ends = ends
                .into_iter()
                .unique_by(|(value, _)| value.constant())
                .collect();
            self.add(&mut found, piece, ends, false, path);
            let zeros = is_numeric
                .then(|| self.zeros(&piece.value.above()))
                .flatten()
                .into_iter()
                .flatten();
            // A zero at an end of the range is among the ends.
            let is_inside = |(_, real): &Place| {
                real.as_ref()
                    .is_some_and(|real| self.range.0 < real.value && real.value < self.range.1)
            };
            let zeros =
                zeros.filter(|place| is_inside(place) && self.contains(piece, &place.0, path));
            found[0].extend(zeros.map(|(value, real)| Candidate {
                value,
                real,
                size: ring.integer(0),
                stationary: true,
            }));
        }
        if !is_numeric || found[0].iter().all(|candidate| !candidate.size.is_zero()) {
            for piece in &open {
                let turns = self.zeros(&piece.value.derivative(self.unknown).above())?;
                self.add(&mut found, piece, turns, true, path);
            }
        }
        let [mut candidates, limits] = found;
        // Only a local minimum needs comparing.
        candidates.retain(|one| {
            is_numeric
                || one.stationary
                || !open
                    .iter()
                    .any(|piece| self.falls_from(piece, &one.value, path))
        });
        candidates.sort_by_key(|one| {
            (
                one.value.constant().map(|value| value.abs()),
                one.stationary,
            )
        });
        let mut is_at_most =
            |a: &Candidate, b: &Candidate| path.decide(&ring.sub(&b.size, &a.size).sign_poly());
        let least = candidates
            .into_iter()
            .reduce(|a, b| if is_at_most(&a, &b) { a } else { b })?;
        (!is_numeric || limits.iter().all(|limit| is_at_most(&least, limit))).then_some(least)
    }
}

/// The least MSE over `unknown`, for each case of the other symbols. It is empty if that has no formula, or is too much work.
/// With `is_brief` it is wanted only if it has few cases.
pub(crate) fn least_mse(
    pieces: &Piecewise<Moments<Fraction>>,
    region: &Region,
    unknown: &Symbol,
    is_brief: bool,
) -> Result<Piecewise<Candidate>> {
    let mse = |piece: &Leaf<Moments<Fraction>>| {
        piece.with(piece.value.mse(&RationalFunctions::default()))
    };
    let pieces = &pieces.iter().map(mse).collect_vec();
    let cases = |range| {
        let line = Line {
            pieces,
            unknown,
            range,
            on_edge: &|_| None,
        };
        let cases = explore(region, |path| Ok(line.least(path)))?;
        let known = |case: &Leaf<Option<Candidate>>| {
            let is_exact = |least: &Candidate| least.real.as_ref().is_none_or(|real| real.exact);
            Some(case.with(case.value.clone().filter(is_exact)?))
        };
        let cases = cases
            .iter()
            .map(known)
            .collect::<Option<_>>()
            .unwrap_or_default();
        Ok(merge(region, cases, |a, b| {
            a.value == b.value && a.size == b.size
        }))
    };
    let found = region
        .bounds(unknown)
        .map(|range| algebra::refinement(if is_brief { BRIEF_SHARES } else { 1 }, || cases(range)));
    Ok(found.transpose()?.flatten().unwrap_or_default())
}
