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
mod replications;
mod run;
mod sequencer;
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
pub(crate) use replications::RUNS;
pub use run::Run;
pub(crate) use simulator::Simulator;
pub use source::Source;

use crate::{circuit::Circuit, input::Result};
use counting::{Counters, tally};

/// Runs a circuit on bitstreams. Its inputs, rates and SCCs must be numbers.
///
/// ```
/// let mut circuit = reco::Circuit::load("miso")?;
/// circuit.set("p_e", "0.1")?;
/// let result = reco::simulate(&circuit, &reco::Run::new(100_000, 1))?;
/// let (_, estimate) = &result.outputs[0];
/// assert!(estimate.high - estimate.low < 0.01);
/// # Ok::<(), reco::Error>(())
/// ```
pub fn simulate(circuit: &Circuit, run: &Run) -> Result<Simulation> {
    if !circuit.objective.is_squared_bias() {
        return batches::simulate(circuit, run);
    }
    let with_clean = circuit.correlated_gates(&circuit.outputs).is_empty();
    let (simulator, spreads) = Simulator::prepare(circuit, &circuit.outputs, run, with_clean)?;
    let counters = Counters::new(circuit, &simulator);
    if circuit.has_memory(&circuit.outputs) {
        return replications::independent(&counters, run);
    } else if run.source == Source::Lfsr && run.depth.is_none() {
        return Ok(replications::in_parts(&counters, &simulator, run, &spreads));
    }
    let counts = tally(&simulator, run, counters.width(), |block, mask, counts| {
        counters.add(block, mask, counts)
    });
    Ok(counters.simulation(&counts, &spreads, |counter| {
        Estimate::new(counts[counter], run.cycles)
    }))
}
