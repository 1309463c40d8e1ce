//! The one small edit that would make an equation right. That there is one is the best sign of a slip.

use super::equality::Equality;
use crate::{
    check::{
        Repair, Slip,
        repair::{self, LONGEST},
        scan::floats::{self, Point},
    },
    formula::{Condition, Expr, Rational, Symbol, number},
};
use itertools::Itertools;

/// A coefficient that is found must be a fraction with a denominator up to this.
const DENOMINATOR: i64 = 100;

/// An equation with one token changed.
pub(super) struct Edit {
    pub mended: Equality,
    pub repair: Repair,
}

/// The short fraction for the blank that makes the sides equal at a point.
fn coefficient(test: &Equality, point: &Point) -> Option<Rational> {
    let mut point = [&point[..], &[(repair::blank(), 0.0)]].concat();
    let mut gaps = |value: f64| -> Option<Vec<f64>> {
        point.last_mut()?.1 = value;
        let (left, right) = (
            floats::entries(&test.left, &point)?,
            floats::entries(&test.right, &point)?,
        );
        Some(
            left.iter()
                .zip(right)
                .map(|(left, right)| left - right)
                .collect(),
        )
    };
    let (first, second) = (gaps(1.25)?, gaps(2.25)?);
    let entry = first.iter().zip(&second).position(|(a, b)| a != b)?;
    // The secant method is exact at once where the blank is a factor, and it needs a start nearby where it divides.
    let mut root_from = |start: f64| {
        let (mut a, mut b) = (start, start * 1.1);
        let (mut at_a, mut at_b) = (gaps(a)?[entry], gaps(b)?[entry]);
        for _ in 0..12 {
            (a, b) = (b, b - at_b * (b - a) / (at_b - at_a));
            if (a - b).abs() < 1e-9 {
                return Some(b);
            }
            (at_a, at_b) = (at_b, gaps(b)?[entry]);
        }
        None
    };
    let short = |root: f64| {
        let fits =
            |below: &i64| (root * *below as f64 - (root * *below as f64).round()).abs() < 1e-6;
        let below = (1..=DENOMINATOR)
            .find(fits)
            .filter(|_| (-1e-6..1e6).contains(&root))?;
        Some(number::ratio((root * below as f64).round() as i64, below))
    };
    [1.0, 3.0, 10.0]
        .into_iter()
        .find_map(|start| short(root_from(start)?))
}

/// Each edit of `printed` that makes the sides of `test(printed)` equal. `symbols` may be put for each other.
pub(super) fn edits<'a>(
    printed: &'a Equality,
    symbols: &[Symbol],
    when: &[Condition],
    test: &'a dyn Fn(&Equality) -> Option<Equality>,
) -> impl Iterator<Item = Edit> + use<'a> {
    let points = test(printed)
        .filter(|_| printed.leaves() <= LONGEST)
        .map(|own| match own.points(when) {
            // The right side may have no value until it is mended.
            points if points.is_empty() => Equality::new(&own.left, &own.left).points(when),
            points => points,
        });
    let points = points.unwrap_or_default();
    let of_side = |(index, side): (usize, &Expr)| {
        let changes = if points.is_empty() {
            Vec::new()
        } else {
            repair::changes(side, true, symbols)
        };
        changes.into_iter().map(move |change| (index, change))
    };
    let changes = printed
        .sides()
        .into_iter()
        .enumerate()
        .rev()
        .flat_map(of_side);
    let changes = changes.sorted_by_key(|(_, (slip, ..))| *slip);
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
            repair = repair.with_coefficient(&coefficient(
                &test(&with_side(&repair.formula))?,
                &points[0],
            )?);
        }
        let mended = with_side(&repair.formula);
        let tested = test(&mended)?;
        let holds = points
            .iter()
            .all(|point| tested.holds_at(point, false) == Some(true));
        holds.then_some(Edit { mended, repair })
    })
}
