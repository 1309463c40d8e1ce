//! Points and weights that stand for the averaged symbols, where an exact mean would be too slow.
//!
//! They are a rank-1 lattice, folded by the tent map so that the integrand need not be periodic. Its generator is
//! chosen one component at a time, for the least worst-case error on functions with bounded mixed derivatives.

use crate::{
    circuit::{Circuit, Setting},
    engine::Origin,
    formula::{Symbol, number},
    input::Result,
};
use itertools::Itertools;

/// A value for each of some symbols.
pub(crate) type Point = Vec<(Symbol, f64)>;

fn generator(size: usize, dimensions: usize) -> Vec<usize> {
    let kernel = (0..size)
        .map(|step| step as f64 / size as f64)
        .map(|x| 1.0 + 6.0 * (x * x - x + 1.0 / 6.0))
        .collect_vec();
    let mut products = vec![1.0; size];
    let mut chosen = Vec::new();
    for dimension in 0..dimensions {
        let error = |step: usize| {
            products
                .iter()
                .enumerate()
                .map(|(k, product)| product * kernel[k * step % size])
                .sum::<f64>()
        };
        let candidates =
            (1..=if dimension == 0 { 1 } else { size / 2 }).map(|step| (error(step), step));
        let step = candidates
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(1, |(_, step)| step);
        products
            .iter_mut()
            .enumerate()
            .for_each(|(k, product)| *product *= kernel[k * step % size]);
        chosen.push(step);
    }
    chosen
}

/// About `size / 2` weighted points, for a prime `size`. With no average it is the one empty point.
pub(crate) fn points(circuit: &Circuit, size: usize) -> Vec<(Point, f64)> {
    let averages = &circuit.objective.averages;
    let size = if averages.is_empty() { 1 } else { size };
    let steps = generator(size, averages.len());
    // The fold makes points k and size - k the same.
    let point = |k: usize| {
        let coordinates = averages.iter().zip(&steps).map(|(average, step)| {
            let [low, high] = average.range.each_ref().map(number::float);
            let x = (k * step % size) as f64 / size as f64;
            (
                average.symbol.clone(),
                low + (high - low) * (1.0 - (2.0 * x - 1.0).abs()),
            )
        });
        (
            coordinates.collect(),
            if k == 0 { 1.0 } else { 2.0 } / size as f64,
        )
    };
    (0..=size / 2).map(point).collect()
}

/// The circuit's values at a point, which is given in parts.
pub(crate) fn given_at<'a>(
    circuit: &'a Circuit,
    parts: [&'a [(Symbol, f64)]; 3],
) -> Result<impl Fn(Origin) -> Result<f64> + 'a> {
    let value = move |setting: &Setting| {
        setting.float_at(&|symbol| {
            parts
                .iter()
                .copied()
                .flatten()
                .find(|(name, _)| name == symbol)
                .map(|(_, value)| *value)
        })
    };
    circuit.check_joints(&value)?;
    Ok(move |origin: Origin| origin.setting(circuit).map_or(Ok(0.0), value))
}
