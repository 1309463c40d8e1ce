//! The best SCCs once everything else is a number.
//!
//! For correlators that do not feed each other the error is affine in each SCC on each orthant, so
//! its extremes are where every SCC is -1, 0 or 1.

use super::{Point, Real, Region, region::threshold, roots::real_roots};
use crate::{
    algebra::Poly,
    formula::{Rational, Symbol},
    input::{Result, limits},
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// Rounds of one-SCC-at-a-time descent where the vertices prove nothing.
const ROUNDS: usize = 4;

/// The SCCs in [-1, 1] that leave the least error.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Best {
    /// A value for each unknown SCC.
    pub scc: Vec<(Symbol, Real)>,
    /// The MSE there. For endless streams it is zero if the error is cancelled.
    pub mse: Real,
    /// The MSE without correlators.
    pub mse_before: Rational,
    /// Whether it is proved that no SCCs do better.
    pub proven: bool,
}

/// What is to be brought near zero, as a piecewise polynomial: the error, or else the MSE itself.
pub(super) struct Landscape {
    /// The constraints and the value of each piece.
    pub pieces: Vec<(Vec<Poly>, Poly)>,
}

impl Landscape {
    /// The symbols that it depends on, if they are all among `allowed`.
    pub fn only_symbols(&self, allowed: impl Fn(&Symbol) -> bool) -> Option<Vec<Symbol>> {
        let polys = self.pieces.iter().flat_map(|(constraints, value)| constraints.iter().chain([value]));
        Some(polys.flat_map(Poly::symbols).sorted().dedup().collect_vec()).filter(|symbols| symbols.iter().all(allowed))
    }

    /// The pieces that remain when some symbols are fixed.
    pub fn at(&self, point: &[(Symbol, Rational)]) -> Self {
        let piece = |(constraints, error): &(Vec<Poly>, Poly)| {
            let fixed = constraints.iter().map(|poly| poly.at_point(point));
            let left = fixed
                .map(|poly| if poly.constant().is_some_and(|value| value.is_negative()) { None } else { Some(poly) });
            Some((left.collect::<Option<_>>()?, error.at_point(point)))
        };
        Self { pieces: self.pieces.iter().filter_map(piece).collect() }
    }

    pub fn error(&self, point: &[(Symbol, Rational)]) -> Rational {
        let holds = |poly: &Poly| poly.at_point(point).constant().is_none_or(|value| !value.is_negative());
        let piece = self.pieces.iter().find(|(constraints, _)| constraints.iter().all(holds)).or(self.pieces.first());
        piece.and_then(|(_, error)| error.at_point(point).constant()).unwrap_or_default()
    }

    pub fn is_multi_affine(&self, unknowns: &[Symbol]) -> bool {
        let fair = |poly: &Poly| {
            unknowns.iter().all(|unknown| poly.degree(unknown) == 0)
                || threshold(poly).is_some_and(|(_, end, _)| end.is_zero())
        };
        self.pieces.iter().all(|(constraints, error)| {
            constraints.iter().all(fair) && unknowns.iter().all(|unknown| error.degree(unknown) <= 1)
        })
    }

    /// The zeros of an error in one symbol, each on its own piece.
    pub fn zeros(&self, symbol: &Symbol, low: &Rational, high: &Rational) -> Vec<Real> {
        let on_piece = |(constraints, error): &(Vec<Poly>, Poly)| {
            let inside = |root: &Real| {
                constraints
                    .iter()
                    .all(|poly| poly.at(symbol, &root.value).constant().is_some_and(|value| !value.is_negative()))
            };
            real_roots(error, symbol, low, high).into_iter().filter(inside).collect_vec()
        };
        self.pieces.iter().flat_map(on_piece).collect()
    }

    /// The best value of the one symbol left, and the size of the error there.
    pub fn line_minimum(&self, symbol: &Symbol, (low, high): &(Rational, Rational)) -> (Real, Rational) {
        let turns = self
            .pieces
            .iter()
            .flat_map(|(constraints, error)| constraints.iter().cloned().chain([error.derivative(symbol)]));
        let others = turns
            .flat_map(|poly| real_roots(&poly, symbol, low, high))
            .chain(levels(&(low.clone(), high.clone())).map(Real::exact));
        let others = others.map(|candidate| {
            let size = self.error(&[(symbol.clone(), candidate.value.clone())]).abs();
            (candidate, size)
        });
        let zeros = self.zeros(symbol, low, high).into_iter().map(|zero| (zero, Rational::zero()));
        zeros
            .chain(others)
            .min_by_key(|(candidate, size)| (size.clone(), candidate.value.abs()))
            .expect("the range has ends")
    }
}

/// The ends of an SCC's range, after the value in it that is nearest zero.
fn levels((low, high): &(Rational, Rational)) -> impl Iterator<Item = Rational> + Clone + use<> {
    [Rational::zero().clamp(low.clone(), high.clone()), low.clone(), high.clone()].into_iter().unique()
}

/// The vertices of the orthants, those with fewer SCCs away from zero first.
pub(super) fn vertices(region: &Region, unknowns: &[Symbol]) -> Vec<Point> {
    let choices =
        unknowns.iter().map(|unknown| levels(&region.range(unknown)).map(move |value| (unknown.clone(), value)));
    choices
        .multi_cartesian_product()
        .sorted_by_key(|point| point.iter().filter(|(_, value)| !value.is_zero()).count())
        .collect()
}

/// The best of `all_unknowns`, if the landscape has no other symbol. `mse` gives the MSE from the landscape's size.
pub(super) fn of(
    landscape: &Landscape,
    region: &Region,
    all_unknowns: &[Symbol],
    mse: &dyn Fn(&Rational) -> Rational,
    mse_before: Rational,
) -> Result<Option<Best>> {
    let Some(unknowns) = landscape.only_symbols(|symbol| all_unknowns.contains(symbol)) else {
        return Ok(None);
    };
    limits::BRANCHES.check(1 << unknowns.len().min(32))?;
    let (mut start, mut sign) = (None::<(Point, Rational)>, None);
    for vertex in vertices(region, &unknowns) {
        let error = landscape.error(&vertex);
        // Past the first change of sign, a zero lies on one of this vertex's edges.
        let crossed = *sign.get_or_insert(error.signum()) != error.signum();
        if crossed || start.as_ref().is_none_or(|(_, least)| error.abs() < *least) {
            start = Some((vertex, error.abs()));
        }
        if crossed || error.is_zero() {
            break;
        }
    }
    let (mut point, mut size) = start.unwrap_or_default();
    let (affine, mut inexact) = (landscape.is_multi_affine(&unknowns), Vec::new());
    for _ in 0..ROUNDS {
        let moves = (0..point.len()).map(|index| {
            let others = [&point[..index], &point[index + 1..]].concat();
            (index, landscape.at(&others).line_minimum(&point[index].0, &region.range(&point[index].0)))
        });
        match moves.min_by_key(|(_, (value, size))| (size.clone(), value.value.abs())) {
            Some((index, (value, smaller))) if smaller < size => {
                inexact.extend((!value.exact).then(|| point[index].0.clone()));
                (point[index].1, size) = (value.value, smaller);
            }
            _ => break,
        }
    }
    let value = |symbol: Symbol| {
        let value =
            point.iter().find(|(name, _)| *name == symbol).map_or_else(Rational::zero, |(_, value)| value.clone());
        let exact = !inexact.contains(&symbol);
        (symbol, Real { value, exact })
    };
    Ok(Some(Best {
        scc: all_unknowns.iter().cloned().map(value).collect(),
        proven: affine || unknowns.len() == 1 || size.is_zero(),
        mse: Real { exact: inexact.is_empty() || size.is_zero(), value: mse(&size) },
        mse_before,
    }))
}
