//! How a circuit is to be computed.

use crate::progress::Progress;

/// How correlation between a gate's operands is treated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Model {
    /// Accounts for reconvergent fan-out.
    #[default]
    Exact,
    /// Takes each gate's operands as independent, unless they are a declared pair or have a correlator.
    Independent,
}

/// The model and the resources for a computation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The model; exact by default.
    pub model: Model,
    /// The most bytes that the tables of one contraction may take; 4 GiB by default.
    pub max_memory: u64,
    /// The most steps of work that one chain may take: some seconds' worth.
    pub(crate) chain_steps: u64,
    pub(crate) progress: Progress,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            model: Model::Exact,
            max_memory: 4 << 30,
            chain_steps: 150_000_000,
            progress: Progress::default(),
        }
    }
}

impl Options {
    /// For a value that is only shown beside another, and is not worth waiting for.
    pub(crate) fn hasty() -> Self {
        Self {
            chain_steps: 3_000_000,
            ..Self::default()
        }
    }
}

impl From<Model> for Options {
    fn from(model: Model) -> Self {
        Self {
            model,
            ..Self::default()
        }
    }
}
