//! Bit-level simulation and the hardware blocks.
//!
//! This is the independent witness of the algebra. It takes the circuit model from `circuit`, and
//! uses nothing of `ptm` or `derive`: a pair gets its SCC by sharing random numbers, not from a formula.

mod batches;
mod bits;
mod block;
mod dealer;
pub(crate) mod detector;
pub(crate) mod faults;
pub(crate) mod hardware;
mod machine;
mod noise;
mod observations;
mod runs;
mod sequencer;
mod simulate;
mod source;

pub(crate) use batches::Layout;
pub use batches::Scatter;
pub(crate) use bits::{Bits, Overlap};
pub(crate) use block::Block;
pub(crate) use machine::Machine;
pub(crate) use runs::RUNS;
pub use simulate::{Estimate, Run, Simulation, simulate};
pub use source::Source;
