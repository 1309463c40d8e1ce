//! The one small edit that would make an equation right. That there is one is the best sign of a slip.

use super::equality::Equality;
use crate::{
    check::{
        Repair, Slip,
        repair::{self, LONGEST},
        scan::floats::{self, SamplePoint},
    },
    formula::{Condition, Expr, Rational, Symbol, number},
};
use itertools::Itertools;

/// A coefficient that is found must be a fraction with a denominator up to this.
const DENOMINATOR: i64 = 100;

/// An equation with one token changed.
pub(super) struct TokenEdit {
    pub mended: Equality,
    pub repair: Repair,
}

/// A root of `function` by the secant method.
fn secant_root(start: f64, mut function: impl FnMut(f64) -> Option<f64>) -> Option<f64> {
    let (mut a, mut b) = (start, start * 1.1);
    let (mut at_a, mut at_b) = (function(a)?, function(b)?);
    for _ in 0..12 {
        (a, b) = (b, b - at_b * (b - a) / (at_b - at_a));
        if (a - b).abs() < 1e-9 {
            return Some(b);
        }
        (at_a, at_b) = (at_b, function(b)?);
    }
    None
}

/// The fraction with the least denominator that a float is, unless it is negative or huge.
fn short_fraction(value: f64) -> Option<Rational> {
    (-1e-6..1e6).contains(&value).then_some(())?;
    (1..=DENOMINATOR).find_map(|denominator| {
        let scaled = value * denominator as f64;
        let is_integer = (scaled - scaled.round()).abs() < 1e-6;
        is_integer.then(|| number::ratio(scaled.round() as i64, denominator))
    })
}

/// The short fraction for the blank that makes the sides equal at a point.
fn coefficient(test: &Equality, point: &SamplePoint) -> Option<Rational> {
    let mut point = [&point[..], &[(repair::blank(), 0.0)]].concat();
    let mut gaps = |value: f64| -> Option<Vec<f64>> {
        point.last_mut()?.1 = value;
        let left = floats::entries(&test.left, &point)?;
        let right = floats::entries(&test.right, &point)?;
        Some(left.iter().zip(right).map(|(a, b)| a - b).collect())
    };
    let (first, second) = (gaps(1.25)?, gaps(2.25)?);
    let entry = first.iter().zip(&second).position(|(a, b)| a != b)?;
    // The secant method is exact at once where the blank is a factor, and it needs a start nearby where it divides.
    [1.0, 3.0, 10.0]
        .into_iter()
        .find_map(|start| short_fraction(secant_root(start, |value| Some(gaps(value)?[entry]))?))
}

/// Each edit of `printed` that makes the sides of `test(printed)` equal. `symbols` may be put for each other.
pub(super) fn edits<'a>(
    printed: &'a Equality,
    symbols: &[Symbol],
    when: &[Condition],
    test: &'a dyn Fn(&Equality) -> Option<Equality>,
) -> impl Iterator<Item = TokenEdit> + use<'a> {
    let points = test(printed)
        .filter(|_| printed.leaves() <= LONGEST)
        .map(|tested| match tested.points(when) {
            // The right side may have no value until it is mended.
            points if points.is_empty() => Equality::new(&tested.left, &tested.left).points(when),
            points => points,
        });
    let points = points.unwrap_or_default();
    let sides = printed.sides().into_iter().enumerate().rev();
    let changes = sides
        .filter(|_| !points.is_empty())
        .flat_map(|(index, side)| {
            std::iter::repeat(index).zip(repair::changes(side, true, symbols))
        })
        .sorted_by_key(|(_, (slip, ..))| *slip);
    changes.filter_map(move |(index, (slip, formula, term))| {
        let with_side = |side: &Expr| match index {
            0 => Equality::new(side, &printed.right),
            _ => Equality::new(&printed.left, side),
        };
        let mut repair = Repair {
            slip,
            term: term?,
            formula,
            printed: printed.sides()[index].clone(),
        };
        if slip == Slip::Coefficient {
            let with_blank = test(&with_side(&repair.formula))?;
            repair = repair.with_coefficient(&coefficient(&with_blank, &points[0])?);
        }
        let mended = with_side(&repair.formula);
        let tested = test(&mended)?;
        let holds = points
            .iter()
            .all(|point| tested.holds_at(point, false) == Some(true));
        holds.then_some(TokenEdit { mended, repair })
    })
}
