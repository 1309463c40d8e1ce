//! Where a plan may put a correlator: at a gate, or on a pair that has one. A pair goes by its first input.

use crate::{
    circuit::{Circuit, WireId},
    input::{Place, Result},
};
use itertools::Itertools;

/// The wires of each pair that has a correlator.
fn pairs(circuit: &Circuit) -> impl Iterator<Item = [WireId; 2]> {
    circuit
        .pairs()
        .filter_map(|(_, pair)| pair.inject.map(|_| pair.wires))
}

pub(super) fn name(circuit: &Circuit, site: WireId) -> String {
    match circuit.pair_of(site) {
        Some(pair) => pair.wires.map(|wire| circuit.name(wire)).join(","),
        None => circuit.name(site).to_owned(),
    }
}

/// The site that has this name, or the pair with an input that has.
pub(super) fn named(circuit: &Circuit, place: &Place) -> Result<WireId> {
    let is_named = |wires: &[WireId; 2]| match circuit.lookup(place.text()) {
        Some(wire) => wires.contains(&wire),
        None => name(circuit, wires[0]) == place.text(),
    };
    pairs(circuit)
        .find(is_named)
        .map_or_else(|| circuit.named_site(place), |wires| Ok(wires[0]))
}

/// The sites that `names` gives, or if it is empty all. A pair that only one such gate reads adds nothing to that gate.
pub(super) fn allowed(circuit: &Circuit, names: &[String]) -> Result<Vec<WireId>> {
    if !names.is_empty() {
        let sites = names
            .iter()
            .map(|name| named(circuit, &Place::of("sites", name.trim())));
        return sites.process_results(|sites| sites.unique().collect());
    }
    let loops = circuit.on_feedback();
    let gates = circuit
        .gates()
        .filter(|(wire, gate)| gate.has_two_inputs() && !loops.contains(wire));
    let gates = gates.map(|(wire, _)| wire).collect_vec();
    let cone = circuit.cone(&circuit.outputs);
    let is_covered = |wires: &[WireId; 2]| {
        let reads = |reader: &&WireId| {
            let operands = circuit.operands(**reader);
            operands.iter().any(|operand| wires.contains(operand))
        };
        cone.iter()
            .filter(reads)
            .exactly_one()
            .is_ok_and(|only| gates.contains(only))
    };
    let pairs = pairs(circuit)
        .filter(|wires| !is_covered(wires))
        .map(|wires| wires[0]);
    Ok(gates.iter().copied().chain(pairs).collect())
}
