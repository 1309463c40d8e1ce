//! The structural similarity index of Wang, Bovik, Sheikh and Simoncelli (2004).
//!
//! The window is Gaussian with sigma 1.5 over 11 by 11 pixels, and only positions where it fits
//! count. That is scikit-image's `structural_similarity` with `gaussian_weights=True`,
//! `use_sample_covariance=False` and `data_range=255`. Colour is the mean over its channels.

use super::{Picture, picture::WINDOW};
use std::collections::VecDeque;

const SIGMA: f64 = 1.5;
const LUMINANCE: f64 = (0.01 * 255.0) * (0.01 * 255.0);
const CONTRAST: f64 = (0.03 * 255.0) * (0.03 * 255.0);

/// The means of x, y, x^2, y^2 and xy.
type WindowMeans = [f64; 5];

fn weighted(weights: &[f64; WINDOW], values: impl Iterator<Item = WindowMeans>) -> WindowMeans {
    weights
        .iter()
        .zip(values)
        .fold([0.0; 5], |sum, (weight, value)| {
            std::array::from_fn(|moment| sum[moment] + weight * value[moment])
        })
}

/// For two pictures of one shape.
pub(super) fn ssim(a: &Picture, b: &Picture) -> f64 {
    let bell: [f64; WINDOW] = std::array::from_fn(|at| {
        (-(at as f64 - (WINDOW / 2) as f64).powi(2) / (2.0 * SIGMA * SIGMA)).exp()
    });
    let weights = bell.map(|height| height / bell.iter().sum::<f64>());
    let columns = a.width + 1 - WINDOW;
    let mut total = 0.0;
    for colour in 0..a.colours {
        let mut rows: VecDeque<Vec<WindowMeans>> = VecDeque::new();
        for row in 0..a.height {
            let moments = |column: usize| {
                let [x, y] = [a, b].map(|picture| {
                    f64::from(picture.samples[(row * a.width + column) * a.channels + colour])
                });
                [x, y, x * x, y * y, x * y]
            };
            rows.push_back(
                (0..columns)
                    .map(|first| weighted(&weights, (first..).map(moments)))
                    .collect(),
            );
            if rows.len() == WINDOW {
                for column in 0..columns {
                    let [x, y, xx, yy, xy] = weighted(&weights, rows.iter().map(|row| row[column]));
                    total += (2.0 * x * y + LUMINANCE) * (2.0 * (xy - x * y) + CONTRAST)
                        / ((x * x + y * y + LUMINANCE) * (xx - x * x + yy - y * y + CONTRAST));
                }
                rows.pop_front();
            }
        }
    }
    total / (a.colours * columns * (a.height + 1 - WINDOW)) as f64
}
