//! Bit-level simulation and the hardware blocks.
//!
//! This is the independent witness of the algebra. It takes the circuit model from `circuit`, and
//! uses nothing of `ptm` or `derive`: a pair gets its SCC by sharing random numbers, not from a formula.

mod batches;
mod bits;
mod block;
mod counting;
mod dealer;
pub(crate) mod detector;
mod estimate;
pub(crate) mod faults;
pub(crate) mod hardware;
mod noise;
mod observations;
mod run;
mod runs;
mod sequencer;
mod simulate;
mod simulator;
mod source;

pub(crate) use batches::Layout;
pub use bits::Bits;
pub(crate) use bits::Overlap;
pub(crate) use block::BitBlock;
pub use detector::{DetectorDesign, Reading, Steering};
pub use estimate::{Estimate, Scatter, Simulation};
pub use faults::{Observed, observe_faults, simulate_faults};
pub use hardware::HardwareBlock;
pub use run::Run;
pub(crate) use runs::RUNS;
pub use simulate::simulate;
pub(crate) use simulator::Simulator;
pub use source::Source;
