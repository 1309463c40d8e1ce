//! Estimating a circuit's outputs and reliability by running it.

use super::{
    Estimate, Run, Simulation, Simulator, Source, batches,
    counting::{Counters, tally},
    runs,
};
use crate::{circuit::Circuit, input::Result};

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
    let (simulator, spreads) = Simulator::prepare(
        circuit,
        &circuit.outputs,
        run,
        circuit.correlated_gates(&circuit.outputs).is_empty(),
    )?;
    let counters = Counters::new(circuit, &simulator);
    if circuit.has_memory(&circuit.outputs) {
        return runs::independent(&counters, run);
    } else if run.source == Source::Lfsr && run.depth.is_none() {
        return Ok(runs::in_parts(&counters, &simulator, run, &spreads));
    }
    let counts = tally(
        &simulator,
        run,
        counters.width(),
        |simulator, mask, counts| counters.add(simulator, mask, counts),
    );
    Ok(counters.simulation(&counts, &spreads, |counter| {
        Estimate::new(counts[counter], run.cycles)
    }))
}
