//! How a circuit is to be computed.

use std::{fmt, sync::Arc};

/// How correlation between a gate's operands is treated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Model {
    /// Accounts for reconvergent fan-out.
    #[default]
    Exact,
    /// Takes each gate's operands as independent, unless they are a declared pair or have a correlator.
    Independent,
}

/// The model and the resources for a computation.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The model; exact by default.
    pub model: Model,
    /// The most bytes that the tables of one contraction may take; 4 GiB by default.
    pub max_memory: u64,
    /// Told how much of the current piece of long work is done, and of how much.
    pub(crate) progress: Option<Arc<dyn Fn(u64, u64) + Send + Sync>>,
}

impl Default for Options {
    fn default() -> Self {
        Self { model: Model::Exact, max_memory: 4 << 30, progress: None }
    }
}

impl From<Model> for Options {
    fn from(model: Model) -> Self {
        Self { model, ..Self::default() }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Options")
            .field("model", &self.model)
            .field("max_memory", &self.max_memory)
            .finish_non_exhaustive()
    }
}

impl Options {
    pub(crate) fn report(&self, done: u64, total: u64) {
        if let Some(progress) = &self.progress {
            progress(done, total);
        }
    }
}
