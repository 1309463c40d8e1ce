//! A circuit as a series of stages, in each of which gates and wiring stand side by side.
//!
//! The product of the stages is the transfer matrix of the circuit. Before each level of gates, one stage
//! makes as many copies of each wire as are needed, and rounds of neighbouring swaps put them in order.

use crate::circuit::{Circuit, Gate, GateKind, WireId};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// One factor of a stage's Kronecker product.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum KroneckerFactor {
    /// So many copies of one wire: 1 passes it on, and 0 ends it.
    Copies(usize),
    Swap,
    /// The gate that drives a wire with its fault, or an input's fault.
    Wire(WireId),
}

const PASS: KroneckerFactor = KroneckerFactor::Copies(1);

/// The stages that turn the wires `from`, which all differ, into the wires `to`.
fn wiring(from: &[WireId], to: &[WireId]) -> Vec<Vec<KroneckerFactor>> {
    let uses = |wire: &WireId| to.iter().positions(|other| other == wire).collect_vec();
    let copies = from
        .iter()
        .map(|wire| KroneckerFactor::Copies(uses(wire).len()));
    let mut stages = vec![copies.collect_vec()];
    let mut places = from.iter().flat_map(uses).collect_vec();
    while !places.is_sorted() {
        let (mut stage, mut at) = (Vec::new(), 0);
        while at < places.len() {
            let crosses = places.get(at + 1).is_some_and(|next| *next < places[at]);
            if crosses {
                places.swap(at, at + 1);
            }
            stage.push(if crosses { KroneckerFactor::Swap } else { PASS });
            at += 1 + usize::from(crosses);
        }
        stages.push(stage);
    }
    stages
}

/// Each gate's level: the most gates on a path from an input to it, itself included.
fn levels(gates: &[(WireId, &Gate)]) -> FxHashMap<WireId, usize> {
    let mut levels = FxHashMap::<WireId, usize>::default();
    for (wire, gate) in gates {
        let before = gate
            .operands
            .iter()
            .filter_map(|other| levels.get(other))
            .max();
        levels.insert(*wire, before.map_or(1, |level| level + 1));
    }
    levels
}

/// A factor of a stage, the wires that it reads, and the wire that it gives.
type Placed = (KroneckerFactor, Vec<WireId>, WireId);

/// One level of `gates` beside the wires that are `passed` on. Each stands by the mean position of its operands among
/// the `live` wires, so that few wires cross.
fn arranged<'a>(
    live: &[WireId],
    passed: impl Iterator<Item = WireId>,
    gates: impl Iterator<Item = &'a (WireId, &'a Gate)>,
) -> Vec<Placed> {
    let place = |wire: &WireId| live.iter().position(|other| other == wire).unwrap_or(0);
    let mut parts = passed.map(|wire| (PASS, vec![wire], wire)).collect_vec();
    for (wire, gate) in gates {
        let mut operands = gate.operands.clone();
        if gate.kind().is_some_and(|kind| kind != GateKind::Mux) {
            operands.sort_by_key(place);
        }
        parts.push((KroneckerFactor::Wire(*wire), operands, *wire));
    }
    // The mean is in sixtieths, to keep it an integer.
    parts
        .sort_by_key(|(_, read, _)| 60 * read.iter().map(place).sum::<usize>() / read.len().max(1));
    parts
}

/// The stages from `inputs` to `outputs` of a circuit of gates. None of them only passes its wires on.
pub(crate) fn stages(
    circuit: &Circuit,
    inputs: &[WireId],
    outputs: &[WireId],
) -> Vec<Vec<KroneckerFactor>> {
    let gates = circuit
        .cone(outputs)
        .into_iter()
        .filter_map(|wire| Some((wire, circuit.gate(wire)?)))
        .collect_vec();
    let levels = levels(&gates);
    let faults = inputs.iter().map(|&wire| {
        circuit
            .fault(wire)
            .map_or(PASS, |_| KroneckerFactor::Wire(wire))
    });
    let mut stages = vec![faults.collect_vec()];
    let mut live = inputs.to_vec();
    for level in levels.values().copied().sorted().dedup() {
        let passed = live.iter().copied().filter(|wire| {
            let mut later = gates.iter().filter(|(other, _)| levels[other] > level);
            outputs.contains(wire) || later.any(|(_, gate)| gate.operands.contains(wire))
        });
        let of_level = gates.iter().filter(|(wire, _)| levels[wire] == level);
        let parts = arranged(&live, passed, of_level);
        let read = parts.iter().flat_map(|(_, read, _)| read.clone());
        stages.extend(wiring(&live, &read.collect_vec()));
        stages.push(parts.iter().map(|(factor, ..)| *factor).collect());
        live = parts.iter().map(|(.., wire)| *wire).collect();
    }
    stages.extend(wiring(&live, outputs));
    stages.retain(|stage| stage.iter().any(|factor| *factor != PASS));
    if stages.is_empty() {
        stages.push(vec![PASS; inputs.len()]);
    }
    stages
}
