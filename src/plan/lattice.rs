//! Points and weights that stand for the averaged symbols, where an exact mean would be too slow.
//!
//! This is a quasi-Monte Carlo rule. The points are a rank-1 lattice, k z / n modulo 1, folded by the tent map so that the
//! integrand need not be periodic. The generator z comes from the component-by-component construction: each component in
//! turn minimises the worst-case error on functions with bounded mixed derivatives.

use crate::{
    circuit::{Circuit, Setting},
    engine::Origin,
    formula::{Symbol, number},
    input::Result,
};
use itertools::Itertools;

/// A value for each of some symbols.
pub(crate) type FloatPoint = Vec<(Symbol, f64)>;

/// The generator z. The worst-case error is a sum over the points of a product over the dimensions, whose factor is
/// made from the Bernoulli polynomial x^2 - x + 1/6.
fn generator(size: usize, dimensions: usize) -> Vec<usize> {
    let kernel = (0..size)
        .map(|step| step as f64 / size as f64)
        .map(|x| 1.0 + 6.0 * (x * x - x + 1.0 / 6.0))
        .collect_vec();
    let mut products = vec![1.0; size];
    let mut chosen = Vec::new();
    for dimension in 0..dimensions {
        let error = |step: usize| -> f64 {
            let terms = products.iter().enumerate();
            terms
                .map(|(k, product)| product * kernel[k * step % size])
                .sum()
        };
        let candidates =
            (1..=if dimension == 0 { 1 } else { size / 2 }).map(|step| (error(step), step));
        let step = candidates
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(1, |(_, step)| step);
        for (k, product) in products.iter_mut().enumerate() {
            *product *= kernel[k * step % size];
        }
        chosen.push(step);
    }
    chosen
}

/// About `size / 2` weighted points, for a prime `size`. With no average it is the one empty point.
pub(crate) fn points(circuit: &Circuit, size: usize) -> Vec<(FloatPoint, f64)> {
    let averages = &circuit.objective.averages;
    let size = if averages.is_empty() { 1 } else { size };
    let steps = generator(size, averages.len());
    // The fold makes points k and size - k the same.
    let point = |k: usize| {
        let coordinates = averages.iter().zip(&steps).map(|(average, step)| {
            let [low, high] = average.range.each_ref().map(number::float);
            let x = (k * step % size) as f64 / size as f64;
            let tent = 1.0 - (2.0 * x - 1.0).abs();
            (average.symbol.clone(), low + (high - low) * tent)
        });
        let count = if k == 0 { 1.0 } else { 2.0 };
        (coordinates.collect(), count / size as f64)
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
            let mut values = parts.iter().copied().flatten();
            Some(values.find(|(name, _)| name == symbol)?.1)
        })
    };
    circuit.check_joints(&value)?;
    Ok(move |origin: Origin| origin.setting(circuit).map_or(Ok(0.0), value))
}
