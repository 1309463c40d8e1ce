//! The best SCCs once everything else is a number: the exact side of `search`.

use super::search::{self, Search};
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
pub(super) struct PiecewisePoly {
    /// The constraints and the value of each piece.
    pub pieces: Vec<(Vec<Poly>, Poly)>,
}

impl PiecewisePoly {
    /// The symbols that it depends on, if they are all among `allowed`.
    pub fn only_symbols(&self, allowed: impl Fn(&Symbol) -> bool) -> Option<Vec<Symbol>> {
        let polys = self
            .pieces
            .iter()
            .flat_map(|(constraints, value)| constraints.iter().chain([value]));
        Some(polys.flat_map(Poly::symbols).sorted().dedup().collect_vec())
            .filter(|symbols| symbols.iter().all(allowed))
    }

    /// The pieces that remain when some symbols are fixed.
    pub fn at(&self, point: &[(Symbol, Rational)]) -> Self {
        let piece = |(constraints, error): &(Vec<Poly>, Poly)| {
            let fixed = constraints.iter().map(|poly| poly.at_point(point));
            let left = fixed.map(|poly| {
                if poly.constant().is_some_and(|value| value.is_negative()) {
                    None
                } else {
                    Some(poly)
                }
            });
            Some((left.collect::<Option<_>>()?, error.at_point(point)))
        };
        Self {
            pieces: self.pieces.iter().filter_map(piece).collect(),
        }
    }

    pub fn error(&self, point: &[(Symbol, Rational)]) -> Rational {
        let holds = |poly: &Poly| {
            poly.at_point(point)
                .constant()
                .is_none_or(|value| !value.is_negative())
        };
        let piece = self
            .pieces
            .iter()
            .find(|(constraints, _)| constraints.iter().all(holds))
            .or(self.pieces.first());
        piece
            .and_then(|(_, error)| error.at_point(point).constant())
            .unwrap_or_default()
    }

    pub fn is_multi_affine(&self, unknowns: &[Symbol]) -> bool {
        let fair = |poly: &Poly| {
            unknowns.iter().all(|unknown| poly.degree(unknown) == 0)
                || threshold(poly).is_some_and(|(_, end, _)| end.is_zero())
        };
        self.pieces.iter().all(|(constraints, error)| {
            constraints.iter().all(fair)
                && unknowns.iter().all(|unknown| error.degree(unknown) <= 1)
        })
    }

    /// The zeros of an error in one symbol, each on its own piece.
    pub fn zeros(&self, symbol: &Symbol, low: &Rational, high: &Rational) -> Vec<Real> {
        let on_piece = |(constraints, error): &(Vec<Poly>, Poly)| {
            let inside = |root: &Real| {
                constraints.iter().all(|poly| {
                    poly.at(symbol, &root.value)
                        .constant()
                        .is_some_and(|value| !value.is_negative())
                })
            };
            real_roots(error, symbol, low, high)
                .into_iter()
                .filter(inside)
                .collect_vec()
        };
        self.pieces.iter().flat_map(on_piece).collect()
    }

    /// The best value of the one symbol left, and the size of the error there.
    pub fn line_minimum(
        &self,
        symbol: &Symbol,
        (low, high): &(Rational, Rational),
    ) -> (Real, Rational) {
        let turns = self.pieces.iter().flat_map(|(constraints, error)| {
            constraints
                .iter()
                .cloned()
                .chain([error.derivative(symbol)])
        });
        let others = turns
            .flat_map(|poly| real_roots(&poly, symbol, low, high))
            .chain(levels(&(low.clone(), high.clone())).map(Real::exact));
        let others = others.map(|candidate| {
            let size = self
                .error(&[(symbol.clone(), candidate.value.clone())])
                .abs();
            (candidate, size)
        });
        let zeros = self
            .zeros(symbol, low, high)
            .into_iter()
            .map(|zero| (zero, Rational::zero()));
        zeros
            .chain(others)
            .min_by_key(|(candidate, size)| (size.clone(), candidate.value.abs()))
            .expect("the range has ends")
    }
}

/// The ends of an SCC's range, after the value in it that is nearest zero.
fn levels((low, high): &(Rational, Rational)) -> impl Iterator<Item = Rational> + Clone + use<> {
    [
        Rational::zero().clamp(low.clone(), high.clone()),
        low.clone(),
        high.clone(),
    ]
    .into_iter()
    .unique()
}

/// The points where each SCC is at one of its `levels`, those with fewer away from zero first.
pub(super) fn vertices(region: &Region, unknowns: &[Symbol]) -> Vec<Point> {
    let choices = |unknown: &Symbol| {
        levels(&region.range(unknown))
            .map(|value| (unknown.clone(), value))
            .collect()
    };
    search::vertices(unknowns.iter().map(choices))
        .into_iter()
        .sorted_by_key(|point| point.iter().filter(|(_, value)| !value.is_zero()).count())
        .collect()
}

/// Each round moves only the SCC that gains most, so that the others keep their simple values.
struct ExactSearch<'a> {
    piecewise: &'a PiecewisePoly,
    region: &'a Region,
    /// That SCC's best value, and the size of the error there.
    steepest: Option<(Real, Rational)>,
    /// The SCCs that have been given a rounded value, and that value.
    inexact: Vec<(Symbol, Real)>,
}

impl Search for ExactSearch<'_> {
    type Scc = (Symbol, Rational);
    type Error = Rational;

    fn next_round(&mut self, point: &[Self::Scc], _: &Rational) -> Vec<usize> {
        let moves = point.iter().enumerate().map(|(index, (symbol, _))| {
            let others = [&point[..index], &point[index + 1..]].concat();
            (
                index,
                self.piecewise
                    .at(&others)
                    .line_minimum(symbol, &self.region.range(symbol)),
            )
        });
        let (index, best) = moves
            .min_by_key(|(_, (value, size))| (size.clone(), value.value.abs()))
            .unzip();
        self.steepest = best;
        index.into_iter().collect()
    }

    fn improve(
        &mut self,
        point: &[Self::Scc],
        index: usize,
        size: &Rational,
    ) -> Result<Option<(Self::Scc, Rational)>> {
        let Some((value, smaller)) = self.steepest.take().filter(|(_, smaller)| smaller < size)
        else {
            return Ok(None);
        };
        let symbol = point[index].0.clone();
        self.inexact
            .extend((!value.exact).then(|| (symbol.clone(), value.clone())));
        Ok(Some(((symbol, value.value), smaller)))
    }
}

/// The best of `all_unknowns`, if `piecewise` has no other symbol. `mse` gives the MSE from its size.
pub(super) fn of(
    piecewise: &PiecewisePoly,
    region: &Region,
    all_unknowns: &[Symbol],
    mse: &dyn Fn(&Rational) -> Rational,
    mse_before: Rational,
) -> Result<Option<Best>> {
    let Some(unknowns) = piecewise.only_symbols(|symbol| all_unknowns.contains(symbol)) else {
        return Ok(None);
    };
    limits::BRANCHES.check(1 << unknowns.len().min(32))?;
    let mut start = None::<(Point, Rational)>;
    let mut sign = None;
    for vertex in vertices(region, &unknowns) {
        let error = piecewise.error(&vertex);
        // Past the first change of sign, a zero lies on one of this vertex's edges.
        let crossed = *sign.get_or_insert(error.signum()) != error.signum();
        if crossed || start.as_ref().is_none_or(|(_, least)| error.abs() < *least) {
            start = Some((vertex, error.abs()));
        }
        if crossed || error.is_zero() {
            break;
        }
    }
    let (mut point, size) = start.unwrap_or_default();
    let affine = piecewise.is_multi_affine(&unknowns);
    let mut exact = ExactSearch {
        piecewise,
        region,
        steepest: None,
        inexact: Vec::new(),
    };
    let size = search::descend(&mut exact, &mut point, size, ROUNDS)?;
    let inexact = exact.inexact;
    let value = |symbol: Symbol| {
        let value = point
            .iter()
            .find(|(name, _)| *name == symbol)
            .map_or_else(Rational::zero, |(_, value)| value.clone());
        let real = match &inexact[..] {
            [(only, real)] if *only == symbol && real.value == value => real.clone(),
            _ => Real::new(value, inexact.iter().all(|(name, _)| *name != symbol)),
        };
        (symbol, real)
    };
    Ok(Some(Best {
        scc: all_unknowns.iter().cloned().map(value).collect(),
        proven: affine || unknowns.len() == 1 || size.is_zero(),
        mse: Real::new(mse(&size), inexact.is_empty() || size.is_zero()),
        mse_before,
    }))
}
