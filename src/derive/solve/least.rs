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

impl Candidate {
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

impl Line<'_> {
    /// The roots of a polynomial in the unknown alone, within the range.
    fn roots(&self, poly: &Poly) -> Vec<Real> {
        real_roots(poly, self.unknown, &self.range.0, &self.range.1)
    }

    /// Adds those of `places` that lie in `piece`, with the function's value to the first list and its limit to the second.
    fn add(
        &self,
        found: &mut [Vec<Candidate>; 2],
        piece: &Leaf<Fraction>,
        places: Vec<Real>,
        stationary: bool,
    ) {
        for place in places {
            let point = [(self.unknown.clone(), place.value.clone())];
            if piece.region.at(&point).is_some() {
                let limit = piece.value.value_at(&point);
                let own = place.exact.then(|| (self.on_edge)(&place.value)).flatten();
                let candidate = |size: Rational| Candidate::at(place.clone(), &size, stationary);
                found[0].extend(own.or(limit.clone()).map(candidate));
                found[1].extend(limit.map(candidate));
            }
        }
    }

    /// The candidates of a function that has no other symbol. Nothing if it only comes ever nearer to its bound, as it may
    /// where it jumps.
    fn numbers(&self, pieces: &[&Leaf<Fraction>]) -> Option<Vec<Candidate>> {
        let mut found = [Vec::new(), Vec::new()];
        for piece in pieces {
            let edges = piece
                .region
                .constraints
                .iter()
                .filter(|poly| poly.degree(self.unknown) > 0);
            let ends = levels(&self.range)
                .into_iter()
                .map(Real::exact)
                .chain(edges.flat_map(|edge| self.roots(edge)));
            self.add(
                &mut found,
                piece,
                ends.unique_by(|end| end.value.clone()).collect(),
                false,
            );
            // A zero at an end of the range is among the ends.
            for zero in self.roots(&piece.value.numerator()) {
                let is_inside = self.range.0 < zero.value && zero.value < self.range.1;
                if is_inside
                    && piece
                        .region
                        .at(&[(self.unknown.clone(), zero.value.clone())])
                        .is_some()
                {
                    found[0].push(Candidate::at(zero, &Rational::zero(), true));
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
        for edge in piece
            .region
            .constraints
            .iter()
            .filter(|poly| poly.degree(self.unknown) > 0)
        {
            match edge.threshold()? {
                (_, end, true) => low = low.max(end),
                (_, end, false) => high = high.min(end),
            }
        }
        Some([low, high])
    }

    /// Where a piece that has other symbols can be least on `path`. Nothing unless its slope is a straight line.
    fn local_minima(&self, piece: &Leaf<Fraction>, path: &mut Path) -> Option<Vec<Candidate>> {
        let slope = piece.value.derivative(self.unknown);
        let (rise, below) = (slope.numerator(), slope.denominator());
        (rise.degree(self.unknown) <= 1 && below.degree(self.unknown) == 0).then_some(())?;
        let [low, high] = self.ends(piece)?;
        let curvature = rise.derivative(self.unknown);
        let falls_at = |end: &Rational| -&(&rise.at(self.unknown, end) * &below);
        let end = |end: &Rational| (Fraction::from(Poly::number(end)), false);
        let places = if curvature.is_zero() || !path.decide(&(&curvature * &below)) {
            vec![end(&low), end(&high)]
        } else if path.decide(&falls_at(&high)) {
            vec![end(&high)]
        } else if !path.decide(&falls_at(&low)) {
            vec![end(&low)]
        } else {
            vec![(
                Fraction::new(&-&rise.at(self.unknown, &Rational::zero()), &curvature)?,
                true,
            )]
        };
        let candidate = |(value, stationary): (Fraction, bool)| {
            let size = piece.value.substitute(self.unknown, &value)?;
            Some(Candidate {
                real: value.constant().map(Real::exact),
                value,
                size,
                stationary,
            })
        };
        places.into_iter().map(candidate).collect()
    }

    /// The candidates of a function that has other symbols, and is not negative.
    fn formulas(&self, pieces: &[&Leaf<Fraction>], path: &mut Path) -> Option<Vec<Candidate>> {
        let each = pieces.iter().map(|piece| self.local_minima(piece, path));
        let each: Vec<Vec<Candidate>> = each.collect::<Option<_>>()?;
        // An end that a neighbour shares, and does better than, needs no comparing.
        let beats = |(piece, own): (&&Leaf<Fraction>, &Vec<Candidate>), end: &Candidate| {
            let is_shared = self
                .ends(piece)
                .into_iter()
                .flatten()
                .any(|shared| Some(shared) == end.value.constant());
            !end.stationary && is_shared && own.iter().all(|own| own.value != end.value)
        };
        let is_beaten = |end: &&Candidate| pieces.iter().zip(&each).any(|other| beats(other, end));
        Some(
            each.iter()
                .flatten()
                .filter(|one| !is_beaten(one))
                .cloned()
                .collect(),
        )
    }

    /// Nothing if a candidate has no formula, or if no value attains the bound.
    pub fn least(&self, path: &mut Path) -> Option<Candidate> {
        let is_open = |piece: &&Leaf<Fraction>| {
            let mut constraints = piece.region.constraints.iter();
            constraints.all(|poly| poly.degree(self.unknown) > 0 || path.decide(poly))
        };
        let open = self.pieces.iter().filter(is_open).collect_vec();
        let is_numeric = |piece: &&Leaf<Fraction>| {
            let edges = piece
                .region
                .constraints
                .iter()
                .filter(|poly| poly.degree(self.unknown) > 0);
            edges
                .flat_map(Poly::symbols)
                .chain(piece.value.symbols())
                .all(|own| own == *self.unknown)
        };
        let mut candidates = match open.iter().all(is_numeric) {
            true => self.numbers(&open)?,
            false => self.formulas(&open, path)?,
        };
        candidates.sort_by_key(|one| {
            (
                one.value.constant().map(|value| value.abs()),
                one.stationary,
            )
        });
        let ring = RationalFunctions::default();
        let mut is_at_most =
            |a: &Candidate, b: &Candidate| path.decide(&ring.sub(&b.size, &a.size).sign_poly());
        candidates
            .into_iter()
            .reduce(|a, b| if is_at_most(&a, &b) { a } else { b })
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
