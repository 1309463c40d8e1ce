//! What a run measured, with its intervals.

/// The normal quantile for 95%.
pub(super) const Z: f64 = 1.959_963_984_540_054;

/// A measured number, with a 95% interval: Wilson's, for as many independent cycles as the run is worth.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The number.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

/// What a run measured.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// Each output's value: its density of ones, in the circuit's encoding.
    pub outputs: Vec<(String, Estimate)>,
    /// If the circuit has a length or an average, each output's variance and MSE.
    pub scatter: Vec<Scatter>,
    /// How often every output was right; nothing if a gate has a correlator, or with a length or an average.
    pub reliability: Option<Estimate>,
    /// Each correlator's gate or pair, its aim, and the SCC that it handed on unless a stream was constant.
    pub correlators: Vec<(String, f64, Option<f64>)>,
    /// Whether a clocked circuit's outputs were still moving away from their start, so that the intervals are too hopeful.
    pub is_drifting: bool,
}

/// How an output's estimate scatters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scatter {
    /// With a length, the variance of the mean of that many bits.
    pub variance: Option<Estimate>,
    /// E[(estimate - target)^2].
    pub mse: Estimate,
}

pub(super) fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len();
    values.sum::<f64>() / count as f64
}

/// The sample variance, with Bessel's correction.
pub(super) fn variance(values: &[f64]) -> f64 {
    let centre = mean(values.iter().copied());
    values
        .iter()
        .map(|value| (value - centre).powi(2))
        .sum::<f64>()
        / (values.len() - 1).max(1) as f64
}

/// Student's quantile for 95%, for the mean of `count` values. It is a Cornish-Fisher expansion, good from ten on.
pub(super) fn quantile(count: usize) -> f64 {
    let freedom = (count - 1) as f64;
    Z + (Z.powi(3) + Z) / (4.0 * freedom)
        + (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / (96.0 * freedom.powi(2))
}

impl Estimate {
    pub(crate) fn new(ones: u64, cycles: u64) -> Self {
        Self::wilson(ones as f64 / cycles as f64, Z * Z / cycles as f64)
    }

    /// `weight` is the square of the quantile, over the number of independent cycles.
    pub(super) fn wilson(value: f64, weight: f64) -> Self {
        let centre = (value + weight / 2.0) / (1.0 + weight);
        let half = (weight * value * (1.0 - value) + weight * weight / 4.0).sqrt() / (1.0 + weight);
        Self {
            value,
            low: if value == 0.0 { 0.0 } else { centre - half },
            high: if value == 1.0 { 1.0 } else { centre + half },
        }
    }

    /// The mean of independent batches, with Student's t interval.
    pub(super) fn of_batches(batches: &[f64]) -> Self {
        let (value, count) = (mean(batches.iter().copied()), batches.len());
        let half = quantile(count) * (variance(batches) / count as f64).sqrt();
        Self {
            value,
            low: value - half,
            high: value + half,
        }
    }

    /// With an independent error of standard deviation `spread` on top.
    pub(super) fn widened(self, spread: f64) -> Self {
        if spread == 0.0 {
            return self;
        }
        let reach = |end: f64| (end - self.value).hypot(Z * spread);
        Self {
            low: (self.value - reach(self.low)).max(0.0),
            high: (self.value + reach(self.high)).min(1.0),
            ..self
        }
    }
}
