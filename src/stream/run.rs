//! How a circuit is to be run.

use super::{Source, source::generator};
use crate::{parallel, progress::Progress};
use rand::RngCore;

/// How a circuit is to be run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// The length of every stream. If the circuit is clocked, or has a length or an average, the cycles of all its streams together.
    pub cycles: u64,
    /// The same seed gives the same result, on any number of threads.
    pub seed: u64,
    /// Where the inputs' random numbers come from.
    pub source: Source,
    /// With a depth, correlators are hardware that holds back at most so many ones. Without, they are ideal.
    pub depth: Option<u32>,
    /// The threads to use; all cores by default.
    pub threads: usize,
    pub(crate) progress: Progress,
}

impl Run {
    /// A run with random inputs and ideal correlators.
    pub fn new(cycles: u64, seed: u64) -> Self {
        Self {
            cycles,
            seed,
            source: Source::Random,
            depth: None,
            threads: parallel::cores(),
            progress: Progress::default(),
        }
    }

    /// The run of one of several independent jobs, which has one thread and reports no progress.
    pub(super) fn of_job(&self, index: usize) -> Self {
        Self {
            threads: 1,
            progress: Progress::default(),
            ..self.forked(16 + index as u64)
        }
    }

    /// The same run with a seed that is unrelated to this one, for another purpose.
    pub(crate) fn forked(&self, purpose: u64) -> Self {
        Self {
            seed: generator(self.seed, !purpose << 8).next_u64(),
            ..self.clone()
        }
    }
}
