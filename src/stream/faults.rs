//! The paper's FaultEvaluation: each gate's flip rate, from observed wires.
//!
//! A gate is compared with its function of the operands that it was *observed* to get, so an error
//! that it only passes on is not counted against it.

use super::{
    BitBlock, Estimate, Run, Simulator, counting::tally, observations, simulator::gate_bits,
};
use crate::{
    circuit::{Circuit, Fault, Gate, GateClass, Role, Setting, WireId},
    formula::Rational,
    input::{Place, Result},
};
use itertools::Itertools;
use std::path::Path;

/// How often each gate was seen to flip.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observed {
    /// The number of test vectors.
    pub vectors: u64,
    /// Each gate, and how often its output was not its function of its operands.
    pub flips: Vec<(String, u64)>,
}

impl Observed {
    fn new(circuit: &Circuit, gates: &[(WireId, &Gate)], flips: Vec<u64>, vectors: u64) -> Self {
        let names = gates.iter().map(|(wire, _)| circuit.name(*wire).to_owned());
        let flips = names.zip(flips).collect();
        Self { vectors, flips }
    }

    /// The rate that so many flips stand for.
    pub fn rate(&self, flips: u64) -> Estimate {
        Estimate::new(flips, self.vectors)
    }

    /// The circuit with the estimates as its flip rates.
    pub fn apply(&self, circuit: &Circuit) -> Result<Circuit> {
        let mut estimated = circuit.clone();
        for (gate, flips) in &self.flips {
            let wire = circuit.named_gate(&Place::of("gate", gate))?;
            let rate = Setting::chosen(
                Rational::new((*flips).into(), self.vectors.into()),
                Role::Flip,
            )?;
            estimated.wires[wire.0].fault = Some(Fault::Flip(rate));
        }
        Ok(estimated)
    }
}

/// The gates whose rates are estimated. Refuses a circuit with memory, or with faults of another kind.
fn gates(circuit: &Circuit) -> Result<Vec<(WireId, &Gate)>> {
    circuit.require_gates(
        &circuit.ids().collect::<Vec<_>>(),
        "flip rates are estimated from test vectors, which have no order",
    )?;
    if let Some((_, fault)) = circuit
        .faults()
        .find(|(wire, fault)| fault.flip().is_none() || circuit.input(*wire).is_some())
    {
        let message =
            "only the flip rates of gates are estimated, so this fault would be lost or misjudged";
        return Err(fault.by_bit()[0]
            .place
            .error(message)
            .help("remove the one-sided faults and those on inputs"));
    }
    let cone = circuit.cone(&circuit.outputs).into_iter();
    let gates = cone.filter_map(|wire| Some((wire, circuit.gate(wire)?)));
    Ok(gates
        .filter(|(_, gate)| gate.class != GateClass::Constant)
        .collect())
}

/// Adds, for each gate, the cycles in `mask` in which its output is not its function of its operands.
fn count(gates: &[(WireId, &Gate)], wires: &[BitBlock], mask: BitBlock, flips: &mut [u64]) {
    for ((wire, gate), flips) in gates.iter().zip(flips) {
        let expected = gate_bits(gate, wires);
        *flips += ((wires[wire.0] ^ expected) & mask).ones();
    }
}

/// Estimates each gate's flip rate by observing a simulation of the circuit, without its correlators.
pub fn simulate_faults(circuit: &Circuit, run: &Run) -> Result<Observed> {
    gates(circuit)?;
    let uncorrected = circuit.without_correlators();
    let gates = gates(&uncorrected)?;
    let (simulator, _) = Simulator::prepare(&uncorrected, &uncorrected.outputs, run, false)?;
    let flips = tally(&simulator, run, gates.len(), |simulator, mask, flips| {
        count(&gates, &simulator.wires, mask, flips)
    });
    Ok(Observed::new(circuit, &gates, flips, run.cycles))
}

/// Estimates each gate's flip rate from a CSV with a column for each wire and a row for each test vector.
pub fn observe_faults(circuit: &Circuit, path: impl AsRef<Path>) -> Result<Observed> {
    let gates = gates(circuit)?;
    let needed = gates
        .iter()
        .flat_map(|(wire, gate)| gate.operands.iter().chain([wire]))
        .copied()
        .unique()
        .collect_vec();
    let mut flips = vec![0; gates.len()];
    let vectors = observations::read(circuit, &needed, path.as_ref(), &mut |wires, mask| {
        count(&gates, wires, mask, &mut flips)
    })?;
    Ok(Observed::new(circuit, &gates, flips, vectors))
}
