//! The best values of the unknowns once everything else is a number: the exact side of `search`.

use super::{
    least::{LineSearch, levels},
    search::{self, CoordinateSearch},
};
use crate::{
    algebra::{Fraction, Poly},
    circuit::Circuit,
    derive::moments::{Moments, MseForm, Programs, mses},
    formula::{Fractions, Rational, Symbol},
    input::{Result, limits},
    piecewise::{Leaf, Path, Piecewise, Point, Real, Region},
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

/// The symbols of a piecewise function, if they are all among `allowed`.
pub(super) fn only_symbols(pieces: &[Leaf<Fraction>], allowed: &[Symbol]) -> Option<Vec<Symbol>> {
    let edges = pieces.iter().flat_map(|piece| &piece.region.constraints);
    let in_values = pieces.iter().flat_map(|piece| piece.value.symbols());
    let symbols = edges.flat_map(Poly::symbols).chain(in_values);
    Some(symbols.sorted().dedup().collect_vec())
        .filter(|symbols| symbols.iter().all(|symbol| allowed.contains(symbol)))
}

/// The pieces that remain when some symbols are fixed.
pub(super) fn at(pieces: &[Leaf<Fraction>], point: &[(Symbol, Rational)]) -> Piecewise<Fraction> {
    pieces.iter().filter_map(|piece| piece.at(point)).collect()
}

/// The value at a point that gives every symbol.
pub(super) fn value_at(
    pieces: &[Leaf<Fraction>],
    point: &[(Symbol, Rational)],
) -> Option<Rational> {
    let mut containing = pieces
        .iter()
        .filter(|piece| piece.region.at(point).is_some());
    containing.find_map(|piece| piece.value.value_at(point))
}

/// Whether it is a straight line in each unknown, on each side of zero.
pub(in crate::derive) fn is_multi_affine(pieces: &[Leaf<Fraction>], unknowns: &[Symbol]) -> bool {
    let has_degree =
        |poly: &Poly, most: usize| unknowns.iter().all(|unknown| poly.degree(unknown) <= most);
    let bends_only_at_zero = |poly: &Poly| {
        has_degree(poly, 0) || poly.threshold().is_some_and(|(_, end, _)| end.is_zero())
    };
    pieces.iter().all(|piece| {
        piece.region.constraints.iter().all(bends_only_at_zero)
            && piece
                .value
                .as_poly()
                .is_some_and(|poly| has_degree(&poly, 1))
    })
}

/// The points where each SCC is at one of its `levels`, those with fewer away from zero first.
pub(super) fn vertices(region: &Region, unknowns: &[Symbol]) -> Vec<Point> {
    let choices = |unknown: &Symbol| {
        let values = levels(&region.range(unknown)).into_iter();
        values.map(|value| (unknown.clone(), value)).collect()
    };
    search::vertices(unknowns.iter().map(choices))
        .into_iter()
        .sorted_by_key(|point| point.iter().filter(|(_, value)| !value.is_zero()).count())
        .collect()
}

/// The value at a point that lies on the edge between two pieces.
type EdgeValue<'a> = dyn Fn(&[(Symbol, Rational)]) -> Option<Rational> + 'a;

/// A value for each unknown.
type UnknownValues = Vec<(Symbol, Real)>;

/// Each round moves only the SCC that gains most, so that the others keep their simple values.
struct ExactSearch<'a> {
    /// What is to be brought near zero.
    pieces: &'a [Leaf<Fraction>],
    on_edge: &'a EdgeValue<'a>,
    region: &'a Region,
    /// That SCC's best value, and the size there.
    steepest: Option<(Real, Rational)>,
    /// The SCCs that have been given a rounded value, and that value.
    inexact: Vec<(Symbol, Real)>,
}

impl ExactSearch<'_> {
    /// The best value of one unknown while `others` stay, and the size there.
    fn along(&self, unknown: &Symbol, others: &[(Symbol, Rational)]) -> Option<(Real, Rational)> {
        let line = LineSearch {
            pieces: &at(self.pieces, others),
            unknown,
            range: self.region.bounds(unknown)?,
            on_edge: &|value| {
                (self.on_edge)(&[others, &[(unknown.clone(), value.clone())]].concat())
            },
        };
        let least = line.least(&mut Path::new(&Region::default()))?;
        least.real.zip(least.size.constant())
    }

    /// The vertex to start from, and the size there.
    fn start(&self, unknowns: &[Symbol]) -> Option<(Point, Rational)> {
        let mut start = None::<(Point, Rational)>;
        let mut sign = None;
        for vertex in vertices(self.region, unknowns) {
            let Some(value) = (self.on_edge)(&vertex).or_else(|| value_at(self.pieces, &vertex))
            else {
                continue;
            };
            // Past the first change of sign, a zero lies on one of this vertex's edges.
            let crossed = *sign.get_or_insert(value.signum()) != value.signum();
            if crossed || start.as_ref().is_none_or(|(_, least)| value.abs() < *least) {
                start = Some((vertex, value.abs()));
            }
            if crossed || value.is_zero() {
                break;
            }
        }
        start
    }

    /// The best values that it finds, and the size there.
    fn run(mut self, unknowns: &[Symbol]) -> Result<Option<(UnknownValues, Rational)>> {
        if let [only] = unknowns {
            return Ok(self
                .along(only, &[])
                .map(|(value, size)| (vec![(only.clone(), value)], size)));
        }
        limits::BRANCHES.check(1 << unknowns.len().min(32))?;
        let Some((mut point, size)) = self.start(unknowns) else {
            return Ok(None);
        };
        let size = search::descend(&mut self, &mut point, size, ROUNDS)?;
        let real = |(symbol, value): (Symbol, Rational)| {
            let real = match &self.inexact[..] {
                [(only, real)] if *only == symbol && real.value == value => real.clone(),
                all => Real::new(value, all.iter().all(|(name, _)| *name != symbol)),
            };
            (symbol, real)
        };
        Ok(Some((point.into_iter().map(real).collect(), size)))
    }
}

impl CoordinateSearch for ExactSearch<'_> {
    type Scc = (Symbol, Rational);
    type Error = Rational;

    fn next_round(&mut self, point: &[Self::Scc], _: &Rational) -> Vec<usize> {
        let moves = point.iter().enumerate().filter_map(|(index, (symbol, _))| {
            let others = [&point[..index], &point[index + 1..]].concat();
            Some((index, self.along(symbol, &others)?))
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

/// The values of `unknowns` with the least MSE, if no other symbol is left and some values attain it. The MSE before
/// is left at 0.
pub(in crate::derive) fn best_values(
    circuit: &Circuit,
    programs: &Programs,
    moments: &Piecewise<Moments<Fraction>>,
    unknowns: &[Symbol],
) -> Result<Option<Best>> {
    let distance = |leaf: &Leaf<Moments<Fraction>>| Some(leaf.with(leaf.value.distance(unknowns)?));

    // Where the MSE is weight*distance^2 + floor, the distance is searched: it has a lower degree, and a sign.
    let distances: Option<Vec<_>> = moments.iter().map(distance).collect();
    let square = match &moments[0].value.form {
        MseForm::Square { weight, floor, .. } if distances.is_some() => {
            Some([weight, floor].map(Fraction::constant))
        }
        _ => None,
    };
    let pieces = &distances.unwrap_or_else(|| mses(moments));
    let is_open = square.iter().flatten().any(Option::is_none);
    let Some(used) = only_symbols(pieces, unknowns).filter(|_| !is_open) else {
        return Ok(None);
    };
    let idle = unknowns.iter().filter(|unknown| !used.contains(unknown));
    let idle = idle
        .map(|unknown| (unknown.clone(), Rational::zero()))
        .collect_vec();
    let on_edge = |point: &[(Symbol, Rational)]| {
        let there = programs.on_edge(circuit, &[point, &idle].concat())?;
        Some(match &there.form {
            MseForm::Square { aim, .. } if square.is_some() => &there.output - aim,
            _ => there.mse(&Fractions),
        })
    };
    let region = &moments[0].region;
    let search = ExactSearch {
        pieces,
        on_edge: &on_edge,
        region,
        steepest: None,
        inexact: Vec::new(),
    };
    Ok(search.run(&used)?.map(|(mut values, size)| {
        let is_exact = size.is_zero() || values.iter().all(|(_, value)| value.exact);
        let proven = used.len() <= 1 || size.is_zero() || is_multi_affine(pieces, &used);
        let zero = Real::exact(Rational::zero());
        values.extend(idle.iter().map(|(name, _)| (name.clone(), zero.clone())));
        values.sort_by(|a, b| a.0.cmp(&b.0));
        let mse = match &square {
            Some([Some(weight), Some(floor)]) => &size * &size * weight + floor,
            _ => size,
        };
        Best {
            scc: values,
            mse: Real::new(mse, is_exact),
            mse_before: Rational::zero(),
            proven,
        }
    }))
}
