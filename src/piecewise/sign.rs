//! Proofs that a polynomial keeps its sign. Every "yes" is a proof; a "no" may be a lack of one.
//!
//! A polynomial with no negative coefficient is not negative where its symbols are not. So the range of each symbol x is
//! stretched to all t >= 0 by `x = (low + high*t) / (1 + t)`, and the coefficients of the numerator are read. Up to positive
//! factors they are the polynomial's coefficients in the Bernstein basis of the box. If one is negative, the box is halved
//! and each half is tried, within a budget: the coefficients approach the polynomial's values as the boxes shrink.
//!
//! A region that is no box is made into boxes, one symbol at a time, as in Fourier-Motzkin elimination. The linear
//! constraints bound a symbol by the others. For each choice of the tightest lower and upper bound,
//! `x = lower + (upper - lower)*u` replaces that symbol by one that runs from 0 to 1.
//!
//! In one symbol the real roots decide the question exactly.

use super::{
    interval::{Interval, SymbolRanges},
    refutation::is_refuted,
    roots::real_roots,
};
use crate::{
    algebra::Poly,
    formula::{Rational, Symbol, number},
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// The most boxes tried in one proof.
const BOXES: usize = 48;

/// With no more terms than this, a proof costs less than a search for a counterexample.
const FEW_TERMS: usize = 3;

/// Bernstein's test is dense; a polynomial that would spread over more terms is not tried.
const DENSE_TERMS: usize = 4_096;

/// Above this degree the test is slow. In one symbol the roots decide instead.
const DEGREE: usize = 40;

/// Whether one is a positive multiple of the other.
pub(super) fn same_ray(a: &Poly, b: &Poly) -> bool {
    a.term_count() == b.term_count() && a.scaled(&b.content()) == b.scaled(&a.content())
}

/// Whether `poly > 0` wherever the symbols are within `bounds`.
pub(super) fn positive(poly: &Poly, bounds: &SymbolRanges) -> bool {
    let is_refuted = poly.term_count() > FEW_TERMS && is_refuted(poly, bounds, &[]);
    !is_refuted && on_box(poly, bounds, true, &mut { BOXES })
}

/// Whether `poly >= 0` wherever the symbols are within `bounds` and every one of `constraints` is `>= 0`.
pub(super) fn nonnegative(poly: &Poly, bounds: &SymbolRanges, constraints: &[Poly]) -> bool {
    if let Some(value) = poly.constant() {
        return !value.is_negative();
    }
    let constraints = linked(poly, constraints);
    if constraints.iter().any(|known| same_ray(known, poly)) {
        return true;
    } else if poly.term_count() > FEW_TERMS && is_refuted(poly, bounds, &constraints) {
        return false;
    }
    on_cells(poly, bounds, constraints.clone(), &mut { BOXES })
        || on_line(poly, bounds, &constraints).unwrap_or(false)
}

/// The constraints that share symbols with `poly`, directly or through each other.
fn linked(poly: &Poly, constraints: &[Poly]) -> Vec<Poly> {
    let mut symbols = poly.symbols();
    let mut rest = constraints.to_vec();
    let mut found = Vec::new();
    while let Some(index) = rest
        .iter()
        .position(|constraint| !constraint.symbols().is_disjoint(&symbols))
    {
        symbols.extend(rest[index].symbols());
        found.push(rest.remove(index));
    }
    found
}

/// A symbol's degree in a polynomial, the symbol, and the ends of its range.
type BoxSide = (usize, Symbol, Rational, Rational);

/// The number of coefficients that `poly` has when none is left out.
fn dense_size(poly: &Poly) -> usize {
    let counts = poly
        .symbols()
        .into_iter()
        .map(|name| poly.degree(&name) + 1);
    counts.fold(1, usize::saturating_mul)
}

/// The numerator of `poly` once each side is stretched to all t >= 0. Each t keeps the name of its symbol.
fn stretched(poly: &Poly, sides: &[BoxSide]) -> Poly {
    let mut mapped = poly.clone();
    for (_, symbol, low, high) in sides {
        // Integer coefficients keep the arithmetic free of gcds.
        let t = Poly::symbol(symbol);
        let scale = Rational::from(low.denom() * high.denom());
        let numerator = (&Poly::number(low) + &t.scaled(high)).scaled(&scale);
        let denominator = (&Poly::integer(1) + &t).scaled(&scale);
        mapped = mapped.substitute_ratio(symbol, &numerator, &denominator);
    }
    mapped
}

/// Bernstein's test of `poly >= 0`, or with `strict` of `poly > 0`, on a box that is halved where the test fails.
fn on_box(poly: &Poly, bounds: &SymbolRanges, strict: bool, budget: &mut usize) -> bool {
    let sides = poly.symbols().into_iter().map(|symbol| {
        let (low, high) = bounds.get(&symbol)?.ends()?;
        Some((poly.degree(&symbol), symbol, low, high))
    });
    let Some(sides) = sides.collect::<Option<Vec<BoxSide>>>() else {
        return on_rays(poly, bounds, strict, budget);
    };
    if *budget == 0 || dense_size(poly) > DENSE_TERMS {
        return false;
    }
    let middle = |low: &Rational, high: &Rational| (low + high) / number::integer(2);
    let centre = sides
        .iter()
        .map(|(_, symbol, low, high)| (symbol.clone(), middle(low, high)));
    let at_centre = poly.at_point(&centre.collect_vec()).constant();
    if at_centre.is_none_or(|value| value.is_negative()) {
        return false;
    }
    *budget -= 1;
    if sides.iter().any(|(degree, ..)| *degree > DEGREE) {
        return match &sides[..] {
            [(_, symbol, low, high)] if strict => !real_roots(poly, symbol, low, high)
                .iter()
                .any(|root| bounds[symbol].contains(&root.value)),
            [(_, symbol, low, high)] => spans(&[-poly], symbol, low, high).is_empty(),
            _ => false,
        };
    }
    let mapped = stretched(poly, &sides);
    if mapped.has_no_negative_term() {
        return !strict || survives_closed_ends(&mapped, &sides, bounds);
    }
    // For a polynomial of degree one in every symbol the test is exact.
    let curved = sides.iter().filter(|(degree, ..)| *degree > 1);
    let widest =
        curved.max_by_key(|(degree, _, low, high)| (high - low) * number::integer(*degree as i64));
    let Some((_, symbol, low, high)) = widest else {
        return false;
    };
    [false, true].into_iter().all(|rising| {
        let mut half = bounds.clone();
        let range = half.entry(symbol.clone()).or_default();
        range.narrow(middle(low, high), rising, true);
        on_box(poly, &half, strict, budget)
    })
}

/// The same where a symbol's range is endless: `x = end + u/(1 - u)` maps a ray to 0 <= u < 1, and a line is two rays.
fn on_rays(poly: &Poly, bounds: &SymbolRanges, strict: bool, budget: &mut usize) -> bool {
    let range = |symbol: &Symbol| bounds.get(symbol).cloned().unwrap_or_default();
    let mut symbols = poly.symbols().into_iter();
    let Some(symbol) = symbols.find(|symbol| range(symbol).ends().is_none()) else {
        return false;
    };
    if dense_size(poly) > DENSE_TERMS / 16 || poly.degree(&symbol) > DEGREE {
        return false;
    }
    let origin = (Rational::zero(), true);
    let Interval { low, high } = range(&symbol);
    let rays = match (low, high) {
        (Some(end), _) => vec![(end, 1)],
        (None, Some(end)) => vec![(end, -1)],
        (None, None) => vec![(origin.clone(), 1), (origin, -1)],
    };
    rays.into_iter().all(|((end, closed), direction)| {
        let u = Poly::symbol(&symbol);
        let mut mapped = bounds.clone();
        let rest = &Poly::integer(1) - &u;
        mapped.insert(symbol.clone(), Interval::unit([closed, false]));
        let numerator = &rest.scaled(&end) + &u.scaled(&number::integer(direction));
        let on_unit = || poly.substitute_ratio(&symbol, &numerator, &rest);
        *budget > 0 && on_box(&on_unit(), &mapped, strict, budget)
    })
}

/// Whether a stretched polynomial with no negative term is positive on the faces that belong to the box too. It can
/// vanish only on a face where all its terms do.
fn survives_closed_ends(mapped: &Poly, sides: &[BoxSide], bounds: &SymbolRanges) -> bool {
    let Some(((degree, symbol, ..), rest)) = sides.split_first() else {
        return !mapped.is_zero();
    };
    let interval = &bounds[symbol];
    let coefficients = mapped.coefficients(symbol);
    let closed = [(&interval.low, 0), (&interval.high, *degree)]
        .into_iter()
        .filter(|(end, _)| end.as_ref().is_some_and(|end| end.1));
    let faces = closed
        .map(|(_, power)| coefficients.get(power))
        .collect_vec();
    match faces.is_empty() {
        true => survives_closed_ends(mapped, rest, bounds),
        false => faces
            .into_iter()
            .all(|face| face.is_some_and(|face| survives_closed_ends(face, rest, bounds))),
    }
}

/// The symbol that a constraint bounds linearly, and whose elimination loses the fewest other constraints. Dropping a
/// constraint only makes the region larger, so the proof stays sound.
fn symbol_to_eliminate(constraints: &[Poly]) -> Option<Symbol> {
    let bounds = |poly: &Poly, symbol: &Symbol| poly.solved_for(symbol).is_some();
    let symbols = constraints.iter().flat_map(Poly::symbols).sorted().dedup();
    symbols
        .filter(|symbol| constraints.iter().any(|poly| bounds(poly, symbol)))
        .min_by_key(|symbol| {
            let having = constraints.iter().filter(|poly| poly.degree(symbol) > 0);
            having.filter(|poly| !bounds(poly, symbol)).count()
        })
}

/// Proves `poly >= 0` under constraints, by cutting the region into cells on which one symbol has fixed bounds.
fn on_cells(
    poly: &Poly,
    bounds: &SymbolRanges,
    mut constraints: Vec<Poly>,
    budget: &mut usize,
) -> bool {
    if on_box(poly, bounds, false, &mut (BOXES / 3)) {
        return true;
    }
    // A constraint that always holds says nothing, and one that never does leaves nothing to prove.
    let always_holds = |constraint: &Poly| on_box(constraint, bounds, false, &mut 1);
    constraints.retain(|constraint| !always_holds(constraint));
    if constraints.iter().any(|known| always_holds(&-known)) {
        return true;
    }
    let is_affordable = *budget > 0 && poly.term_count() <= DENSE_TERMS / 16;
    let Some(symbol) = symbol_to_eliminate(&constraints).filter(|_| is_affordable) else {
        return false;
    };
    *budget -= 1;
    let (with, without): (Vec<_>, Vec<_>) = constraints
        .into_iter()
        .partition(|poly| poly.degree(&symbol) > 0);
    let solved = with.iter().filter_map(|poly| poly.solved_for(&symbol));
    let (mut lower, mut upper): (Vec<_>, Vec<_>) = solved.partition(|(_, is_lower)| *is_lower);
    if let Some((low, high)) = bounds.get(&symbol).and_then(Interval::ends) {
        lower.push((Poly::number(&low), true));
        upper.push((Poly::number(&high), false));
    }
    if lower.is_empty() || upper.is_empty() {
        return false;
    }
    let mut unit = bounds.clone();
    unit.insert(symbol.clone(), Interval::unit([true; 2]));
    itertools::iproduct!(&lower, &upper).all(|((low, _), (high, _))| {
        let width = high - low;
        let mut cell = without.clone();
        cell.extend(lower.iter().map(|(other, _)| low - other));
        cell.extend(upper.iter().map(|(other, _)| other - high));
        cell.push(width.clone());
        let on_unit = || poly.substitute(&symbol, &(low + &(&width * &Poly::symbol(&symbol))));
        width.is_zero() || on_cells(&on_unit(), &unit, cell, budget)
    })
}

/// The intervals between `low` and `high` on which polynomials in one symbol are all positive, apart from single points.
pub(crate) fn spans(
    polys: &[Poly],
    symbol: &Symbol,
    low: &Rational,
    high: &Rational,
) -> Vec<[Rational; 2]> {
    let roots = polys
        .iter()
        .flat_map(|poly| real_roots(poly, symbol, low, high))
        .map(|root| root.value);
    let cuts = roots.chain([low.clone(), high.clone()]).sorted().dedup();
    let mut spans: Vec<[Rational; 2]> = Vec::new();
    for (from, to) in cuts.tuple_windows() {
        // No sign changes between two cuts, so one simple point well inside tells.
        let quarter = (&to - &from) / number::integer(4);
        let inside = number::simplest_between(&(&from + &quarter), &(&to - &quarter));
        match spans.last_mut() {
            _ if !positive_at(polys, symbol, &inside) => {}
            Some([_, end]) if *end == from => *end = to,
            _ => spans.push([from, to]),
        }
    }
    spans
}

fn positive_at(polys: &[Poly], symbol: &Symbol, point: &Rational) -> bool {
    polys.iter().all(|poly| {
        poly.at(symbol, point)
            .constant()
            .is_some_and(|value| value.is_positive())
    })
}

/// In one symbol the question is decided by the roots.
fn on_line(poly: &Poly, bounds: &SymbolRanges, constraints: &[Poly]) -> Option<bool> {
    let symbol = poly.symbols().into_iter().exactly_one().ok()?;
    let (low, high) = bounds.get(&symbol)?.ends()?;
    let univariate = constraints
        .iter()
        .filter(|constraint| constraint.symbols().len() == 1 && constraint.degree(&symbol) > 0);
    let violated = univariate.cloned().chain([-poly]).collect_vec();
    // A coarse grid finds most counterexamples without any roots.
    let mut grid = (1..16).map(|step| &low + (&high - &low) * number::ratio(step, 16));
    let refuted = grid.any(|point| positive_at(&violated, &symbol, &point));
    Some(!refuted && spans(&violated, &symbol, &low, &high).is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra;
    use rand::{Rng, SeedableRng};

    fn poly(text: &str) -> Poly {
        Poly::from_expr(&text.parse().unwrap()).unwrap()
    }

    /// x and y from 0 to 1, and n from 2 up.
    fn bounds(closed: bool) -> SymbolRanges {
        let end = |value: i64| Some((number::integer(value), closed));
        let ranges = [
            ("x", end(0), end(1)),
            ("y", end(0), end(1)),
            ("n", end(2), None),
        ];
        ranges
            .into_iter()
            .map(|(name, low, high)| (Symbol::new(name), Interval { low, high }))
            .collect()
    }

    #[test]
    fn true_signs_are_proved_and_nearly_true_ones_are_not() {
        let cases = [
            ("x - x*y", "", true),
            ("1 - x - y", "", false),
            ("x^2 - x + 0.26", "", true),
            ("x^2 - x + 0.249999", "", false),
            ("1/4 - x*y", "1 - x - y", true),
            ("0.2499 - x*y", "1 - x - y", false),
            ("y^2 - x^2", "y - x", true),
            ("y^2 - x^2", "x - y", false),
            ("n^2 - n - 2*x", "", true),
            ("1000000 - n", "", false),
            ("1 - x^50", "", true),
            ("0.999 - x^50", "", false),
        ];
        let job = || {
            for (claim, constraint, wanted) in cases {
                let constraints = (!constraint.is_empty()).then(|| poly(constraint));
                assert_eq!(
                    nonnegative(&poly(claim), &bounds(true), constraints.as_slice()),
                    wanted,
                    "{claim}"
                );
            }
            // These vanish at an end, or inside.
            assert_eq!(
                [false, true].map(|closed| positive(&poly("x*(1 - y)"), &bounds(closed))),
                [true, false]
            );
            assert!(!positive(&poly("(1 - 2*x)^2"), &bounds(false)));
            Ok(())
        };
        algebra::run(job).unwrap();
    }

    #[test]
    fn what_is_proved_holds_at_every_point_of_a_grid() {
        let job = || {
            let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0);
            let mut draw = |terms: &[&str]| {
                poly(
                    &terms
                        .iter()
                        .map(|term| format!("({})*{term}", random.random_range(-3..5)))
                        .join(" + "),
                )
            };
            let mut proved = 0;
            for _ in 0..150 {
                let claim = draw(&["1", "x", "y", "x*y", "x^2", "x*y^2"]);
                let constraint = draw(&["1", "x", "y"]);
                if nonnegative(&claim, &bounds(true), std::slice::from_ref(&constraint)) {
                    proved += 1;
                    for (x, y) in itertools::iproduct!(0..=7, 0..=7) {
                        let point = [("x", x), ("y", y)]
                            .map(|(name, at)| (Symbol::new(name), number::ratio(at, 7)));
                        let value = |poly: &Poly| poly.at_point(&point).constant().unwrap();
                        assert!(!value(&constraint).is_positive() || !value(&claim).is_negative());
                    }
                }
            }
            Ok(proved)
        };
        assert!((30..120).contains(&algebra::run(job).unwrap()));
    }
}
