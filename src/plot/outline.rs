//! The edges of the parts of a map, by marching squares. Each crossing is found by bisection, not at a cell's side.

use crate::input::Result;
use std::collections::BTreeMap;

const BISECTIONS: usize = 6;

pub(crate) type MapPosition = (f64, f64);

/// A node of the grid. Row and column 0 and the last ones are a frame that belongs to no part.
type GridNode = (usize, usize);

/// A connected part, without regard to its holes.
pub(crate) struct Outline<T> {
    pub value: T,
    pub points: Vec<MapPosition>,
}

/// Twice the area, by the shoelace formula. It is negative for the edge of a hole.
fn area(points: &[MapPosition]) -> f64 {
    points
        .iter()
        .zip(points.iter().cycle().skip(1))
        .map(|(a, b)| a.0 * b.1 - b.0 * a.1)
        .sum()
}

/// Each side of a cell that leads out of a part, from its inner node to its outer one, and the next such side along the
/// part's edge. The grid has `size` inner nodes each way.
fn successive_sides<T: PartialEq>(
    size: usize,
    value: impl Fn(GridNode) -> Option<T>,
) -> BTreeMap<[GridNode; 2], [GridNode; 2]> {
    let mut next = BTreeMap::new();
    for (x, y) in itertools::iproduct!(0..=size, 0..=size) {
        let corners = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)];
        let corner = |index: usize| corners[index % 4];
        for last in (4..8).filter(|index| value(corner(*index)).is_some()) {
            let differs = |index: &usize| value(corner(*index)) != value(corner(last));
            if differs(&(last + 1))
                && let Some(before) = (last - 3..last).rfind(differs)
            {
                let side = [corner(last), corner(last + 1)];
                next.insert(side, [corner(before + 1), corner(before)]);
            }
        }
    }
    next
}

/// The point between `near`, which `is_inside` a part, and `far`, which is not, where the part ends.
fn bisect(
    mut near: MapPosition,
    mut far: MapPosition,
    mut is_inside: impl FnMut(MapPosition) -> Result<bool>,
) -> Result<MapPosition> {
    for _ in 0..BISECTIONS {
        let between = middle(near, far);
        match is_inside(between)? {
            true => near = between,
            false => far = between,
        }
    }
    Ok(middle(near, far))
}

fn middle(a: MapPosition, b: MapPosition) -> MapPosition {
    (a.0.midpoint(b.0), a.1.midpoint(b.1))
}

/// The parts of a square map, largest first, so that painting them in order fills every hole.
///
/// `values` has the value at each pair of `ticks`, with the first coordinate changing fastest.
pub(super) fn outlines<T: Copy + PartialEq>(
    ticks: &[f64],
    values: &[T],
    mut at: impl FnMut(MapPosition) -> Result<T>,
) -> Result<Vec<Outline<T>>> {
    let inner = 1..=ticks.len();
    let value = |(x, y): GridNode| {
        (inner.contains(&x) && inner.contains(&y)).then(|| values[(y - 1) * ticks.len() + x - 1])
    };
    let position = |(x, y): GridNode| (ticks[x - 1], ticks[y - 1]);
    let mut next = successive_sides(ticks.len(), value);
    let mut crossings = BTreeMap::<[GridNode; 2], MapPosition>::new();
    let mut crossing = |[inside, outside]: [GridNode; 2]| {
        if value(outside).is_none() {
            return Ok(position(inside));
        }
        if let Some(known) = crossings.get(&[outside, inside]) {
            return Ok(*known);
        }
        let point = bisect(position(inside), position(outside), |point| {
            Ok(Some(at(point)?) == value(inside))
        })?;
        Ok(*crossings.entry([inside, outside]).or_insert(point))
    };
    let mut found = Vec::new();
    while let Some((&start, _)) = next.first_key_value() {
        let sides = std::iter::successors(next.remove(&start), |side| next.remove(side));
        let points = sides.map(&mut crossing).collect::<Result<Vec<_>>>()?;
        if let Some(value) = value(start[0]).filter(|_| area(&points) > 0.0) {
            found.push(Outline { value, points });
        }
    }
    found.sort_by(|a, b| area(&b.points).total_cmp(&area(&a.points)));
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_has_round_edges_and_its_hole_is_painted_last() {
        let radius = |(x, y): MapPosition| (x - 0.5).hypot(y - 0.5);
        let in_ring = |point| (0.21..0.41).contains(&radius(point));
        let ticks: Vec<f64> = (0..=20).map(|step| f64::from(step) / 20.0).collect();
        let values: Vec<bool> = itertools::iproduct!(&ticks, &ticks)
            .map(|(y, x)| in_ring((*x, *y)))
            .collect();
        let parts = outlines(&ticks, &values, |point| Ok(in_ring(point))).unwrap();
        assert_eq!(
            parts.iter().map(|part| part.value).collect::<Vec<_>>(),
            [false, true, false]
        );
        assert!((area(&parts[0].points) - 2.0).abs() < 1e-9);
        for (part, expected) in parts[1..].iter().zip([0.41, 0.21]) {
            assert!(
                part.points
                    .iter()
                    .all(|point| (radius(*point) - expected).abs() < 0.0005)
            );
        }
    }
}
