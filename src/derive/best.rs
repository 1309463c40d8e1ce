//! The best SCCs once everything else is a number, and the largest flip rate that they can cancel.
//!
//! For correlators that do not feed each other the error is affine in each SCC on each orthant, so
//! its extremes are where every SCC is -1, 0 or 1.

use super::{Formula, Outcome, Point, Problem, Region, branches::Leaf, explore, region::threshold, roots::real_roots};
use crate::{
    algebra::{self, Poly},
    circuit::{Role, Setting},
    formula::{Rational, Symbol, number},
    input::{ErrorKind, Result, limits},
    ptm::{Compiler, Options},
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// Past this many multiplications a pass, the polynomial in the rate is not derived unasked.
const RATE_COST: f64 = 2e6;

/// Rounds of one-SCC-at-a-time descent where the vertices prove nothing.
const ROUNDS: usize = 4;

/// A real number: exact, or an irrational one to about 15 decimals.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Real {
    /// The number, or a fraction very near it.
    pub value: Rational,
    /// Whether `value` is the number itself.
    pub exact: bool,
}

/// The SCCs in [-1, 1] that leave the least error.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Best {
    /// A value for each unknown SCC.
    pub scc: Vec<(Symbol, Real)>,
    /// The MSE there: zero if the error is cancelled.
    pub mse: Real,
    /// The MSE without correlators.
    pub mse_before: Rational,
    /// Whether it is proved that no SCCs do better.
    pub proven: bool,
}

impl Real {
    fn exact(value: Rational) -> Self {
        Self { value, exact: true }
    }
}

/// The error as a piecewise polynomial.
struct Landscape {
    pieces: Vec<(Vec<Poly>, Poly)>,
}

impl Landscape {
    fn new(leaves: &[Leaf<Outcome>]) -> Self {
        Self { pieces: leaves.iter().map(|leaf| (leaf.region.constraints.clone(), leaf.value.error())).collect() }
    }

    /// The pieces that remain when some symbols are fixed.
    fn at(&self, point: &[(Symbol, Rational)]) -> Self {
        let piece = |(constraints, error): &(Vec<Poly>, Poly)| {
            let fixed = constraints.iter().map(|poly| poly.at_point(point));
            let left = fixed
                .map(|poly| if poly.constant().is_some_and(|value| value.is_negative()) { None } else { Some(poly) });
            Some((left.collect::<Option<_>>()?, error.at_point(point)))
        };
        Self { pieces: self.pieces.iter().filter_map(piece).collect() }
    }

    fn error(&self, point: &[(Symbol, Rational)]) -> Rational {
        let holds = |poly: &Poly| poly.at_point(point).constant().is_none_or(|value| !value.is_negative());
        let piece = self.pieces.iter().find(|(constraints, _)| constraints.iter().all(holds)).or(self.pieces.first());
        piece.and_then(|(_, error)| error.at_point(point).constant()).unwrap_or_default()
    }

    fn is_multi_affine(&self, unknowns: &[Symbol]) -> bool {
        let fair = |poly: &Poly| {
            unknowns.iter().all(|unknown| poly.degree(unknown) == 0)
                || threshold(poly).is_some_and(|(_, end, _)| end.is_zero())
        };
        self.pieces.iter().all(|(constraints, error)| {
            constraints.iter().all(fair) && unknowns.iter().all(|unknown| error.degree(unknown) <= 1)
        })
    }

    /// The zeros of an error in one symbol, each on its own piece.
    fn zeros(&self, symbol: &Symbol, low: &Rational, high: &Rational) -> Vec<Real> {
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
    fn line_minimum(&self, symbol: &Symbol, (low, high): &(Rational, Rational)) -> (Real, Rational) {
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
fn vertices(region: &Region, unknowns: &[Symbol]) -> Vec<Point> {
    let choices =
        unknowns.iter().map(|unknown| levels(&region.range(unknown)).map(move |value| (unknown.clone(), value)));
    choices
        .multi_cartesian_product()
        .sorted_by_key(|point| point.iter().filter(|(_, value)| !value.is_zero()).count())
        .collect()
}

/// The symbols that the output depends on, if they are all among `allowed`.
fn only_symbols(leaves: &[Leaf<Outcome>], allowed: impl Fn(&Symbol) -> bool) -> Option<Vec<Symbol>> {
    let polys =
        leaves.iter().flat_map(|leaf| leaf.region.constraints.iter().chain([&leaf.value.output, &leaf.value.target]));
    let symbols = polys.flat_map(Poly::symbols).sorted().dedup().collect_vec();
    symbols.iter().all(allowed).then_some(symbols)
}

pub(super) fn of(problem: &Problem<'_>, leaves: &[Leaf<Outcome>]) -> Result<Option<Best>> {
    let all_unknowns = problem.circuit.unknowns();
    let Some(unknowns) = only_symbols(leaves, |symbol| all_unknowns.contains(symbol)) else {
        return Ok(None);
    };
    let region = Region::standing(problem.circuit)?;
    let mut uncorrected = Formula::new(problem.circuit, &problem.uncorrected);
    let before = explore(&region, |path| Ok((&uncorrected.on(path)? - &leaves[0].value.target).constant()))?;
    let Some(before) = before.into_iter().map(|leaf| leaf.value).all_equal_value().ok().flatten() else {
        return Ok(None);
    };
    limits::BRANCHES.check(1 << unknowns.len().min(32))?;

    let landscape = Landscape::new(leaves);
    let (mut start, mut sign) = (None::<(Point, Rational)>, None);
    for vertex in vertices(&region, &unknowns) {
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
        scc: all_unknowns.into_iter().map(value).collect(),
        proven: affine || unknowns.len() == 1 || size.is_zero(),
        mse: Real { exact: inexact.is_empty() || size.is_zero(), value: &size * &size },
        mse_before: &before * &before,
    }))
}

pub(super) fn largest_rate(problem: &Problem<'_>, options: &Options, leaves: &[Leaf<Outcome>]) -> Result<Option<Real>> {
    let circuit = problem.circuit;
    let rates = circuit.cone(&[problem.wire]).into_iter().filter_map(|wire| circuit.gate(wire)?.fault());
    let (Ok(shared), unknowns) = (rates.map(|rate| &rate.expr).all_equal_value(), circuit.unknowns()) else {
        return Ok(None);
    };
    let symbols = only_symbols(leaves, |symbol| unknowns.contains(symbol) || shared.as_symbol() == Some(symbol));
    let used_elsewhere = circuit
        .settings()
        .any(|setting| setting.role != Role::Flip && !setting.expr.symbols().is_disjoint(&shared.symbols()));
    if symbols.is_none() || unknowns.is_empty() || used_elsewhere {
        return Ok(None);
    }
    if let Some(rate) = shared.as_symbol() {
        return Ok(limit_of(leaves, rate, unknowns.into_iter().collect()));
    }
    if problem.output.cost() > RATE_COST {
        return Ok(None);
    }
    // No user's symbol can have this name.
    let (rate, mut general) = (Symbol::new("_rate"), circuit.clone());
    general.replace_faults(&Setting::chosen(rate.clone(), Role::Flip)?);
    let limit = algebra::run(|| {
        let leaves = Problem::new(&mut Compiler::new(&general, options), problem.wire).outcomes(options, false)?;
        Ok(limit_of(&leaves, &rate, unknowns.into_iter().collect()))
    });
    limit.or_else(|error| if error.kind() == ErrorKind::Limit { Ok(None) } else { Err(error) })
}

/// A rate can be cancelled while the vertices' errors do not all have one sign, so the largest is 1/2 or a zero of one.
fn limit_of(leaves: &[Leaf<Outcome>], rate: &Symbol, mut unknowns: Vec<Symbol>) -> Option<Real> {
    let used = only_symbols(leaves, |symbol| symbol == rate || unknowns.contains(symbol))?;
    unknowns.retain(|unknown| used.contains(unknown));
    let landscape = Landscape::new(leaves);
    if unknowns.is_empty() || unknowns.len() > 6 || !landscape.is_multi_affine(&unknowns) {
        return None;
    }
    let half = number::ratio(1, 2);
    let lines = vertices(&leaves[0].region, &unknowns).iter().map(|vertex| landscape.at(vertex)).collect_vec();
    let (least, most) = lines.iter().map(|line| line.error(&[(rate.clone(), half.clone())])).minmax().into_option()?;
    if !least.is_positive() && !most.is_negative() {
        return Some(Real::exact(half));
    }
    lines.iter().flat_map(|line| line.zeros(rate, &Rational::zero(), &half)).max_by(|a, b| a.value.cmp(&b.value))
}
