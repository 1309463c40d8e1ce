//! Questions that need no unknown: values, reliability, the SCC of two wires, sensitivities, and state diagrams.

mod affordable;
mod evaluate;
mod scc;
mod sensitivity;
mod states;
mod value;

pub(crate) use affordable::{Affordable, affordable, affordable_statistics};
pub use evaluate::{OutputValue, Reliability, evaluate, reliability};
pub(super) use scc::scc_of_probabilities;
pub use scc::{WireScc, scc};
pub use sensitivity::{Measure, Sensitivity, sensitivity};
pub(crate) use states::state_diagram;
pub use value::{Precision, Value};
