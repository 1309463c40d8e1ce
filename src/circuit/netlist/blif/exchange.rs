//! BLIF as it is exchanged with Yosys.

use super::Models;
use crate::{
    circuit::{
        Logic,
        netlist::{
            hierarchy::{
                AsyncValue, FlipFlop, NetlistModule, Trigger, UNKNOWN, is_unknown_constant,
            },
            refusal::Refusal,
        },
        unsorted::{PlacedName, WireDefinition},
    },
    input::{Place, Result, error::excerpt},
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

/// What Yosys wrote.
pub(in crate::circuit::netlist) fn read_from_yosys(file: &Place) -> Result<NetlistModule> {
    let models = Models::new(std::slice::from_ref(file))?;
    let module = match models.flatten(models.top(None)?) {
        Err(Refusal::NeedsYosys(mut error)) => {
            let cell = excerpt(error.places.first().map_or("", Place::text));
            error.message =
                format!("Yosys leaves the cell `{cell}`, which is no gate or plain flip-flop");
            return Err(error);
        }
        flattened => flattened?,
    };
    let ports = module.inputs.iter().chain(&module.outputs);
    if let Some(port) = ports.duplicates_by(|port| &port.text).next() {
        let name = excerpt(&port.text);
        let message = format!("`{name}` is an `inout` port, or Yosys gives two ports that name");
        return Err(port.place.error(message));
    }
    Ok(module)
}

/// Makes each guard a second name for the wire that it passes on.
pub(in crate::circuit::netlist) fn remove_guards(module: &mut NetlistModule) {
    for (_, gate) in module.gates.iter_mut().filter(|(_, gate)| is_guard(gate)) {
        *gate = WireDefinition::alias(gate.operands[0].clone());
    }
}

/// Drops the wires of Yosys's own that reach no output. It numbers those after `generated`, as in `_12_`.
pub(in crate::circuit::netlist) fn remove_unused(module: &mut NetlistModule, generated: &str) {
    let gates: FxHashMap<&str, &WireDefinition> = module
        .gates
        .iter()
        .map(|(name, gate)| (&*name.text, gate))
        .collect();
    let stored = module.flip_flops.iter().flat_map(FlipFlop::inputs);
    let mut open = module.outputs.iter().chain(stored).collect_vec();
    let mut used = FxHashSet::default();
    while let Some(wire) = open.pop() {
        if used.insert(wire.text.clone())
            && let Some(gate) = gates.get(wire.text.as_str())
        {
            open.extend(&gate.operands);
        }
    }
    let is_generated = |name: &str| {
        name.starts_with('$')
            || name
                .strip_prefix(generated)
                .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    let is_known =
        |operand: &PlacedName| used.contains(&operand.text) && !is_unknown_constant(&operand.text);
    module.gates.retain(|(name, gate)| {
        used.contains(&name.text) || !is_generated(&name.text) && gate.operands.iter().all(is_known)
    });
}

/// The files' text for Yosys, in which the top model is called `reco_top`, and that model's own name.
pub(in crate::circuit::netlist) fn top_marked(
    files: &[Place],
    top: Option<&Place>,
) -> Result<(Vec<String>, String)> {
    let models = Models::new(files)?;
    let (name, _, home) = models.texts[models.positions[models.top(top)?]];
    let marked = |file: &Place| {
        let mut text = file.text().to_owned();
        match name {
            _ if !std::ptr::eq(file, home) => {}
            "" => text.insert_str(0, ".model reco_top\n"),
            name => text.replace_range(file.of_slice(name).span, "reco_top"),
        }
        text
    };
    Ok((files.iter().map(marked).collect(), name.to_owned()))
}

fn pin(connections: &[(String, PlacedName)], port: &str) -> Option<PlacedName> {
    connections
        .iter()
        .find(|(known, _)| known == port)
        .map(|(_, wire)| wire.clone())
}

/// The gate for the cell `reco_guard` of `yosys/unknowns.v`: `Y` is `A`, but unknown while `WHEN` is 1.
pub(super) fn guard(
    cell: &PlacedName,
    connections: &[(String, PlacedName)],
) -> Option<(PlacedName, WireDefinition)> {
    let pin = |port: &str| pin(connections, port).filter(|_| cell.text == "reco_guard");
    let unknown = cell.with_text(UNKNOWN.to_owned());
    let [value, when, unknown_pin] = [0, 1, 2].map(Logic::Operand);
    let logic = Logic::Xor(vec![value, Logic::And(vec![when, unknown_pin])]);
    Some((
        pin("Y")?,
        WireDefinition::faultless(logic, vec![pin("A")?, pin("WHEN")?, unknown]),
    ))
}

/// No other gate of a BLIF file has several operands and is no hardware.
fn is_guard(gate: &WireDefinition) -> bool {
    !gate.is_hardware() && gate.operands.len() > 1
}

/// The start that `.param INIT 1` gives the flip-flop above it.
pub(super) fn initial_value(words: &[&str]) -> Option<bool> {
    match words {
        [".param", "INIT", bit @ ("0" | "1")] => Some(*bit == "1"),
        _ => None,
    }
}

/// Yosys's flip-flops with asynchronous inputs. In `$_DFF_PN0_` the letters give the levels of the clock and the reset,
/// and the digit the value that it loads. In `$_DFFSR_PNN_` they give those of the clock, the set and the reset, and in
/// `$_ALDFF_PN_` those of the clock and of the input that loads a wire.
pub(super) fn yosys_flip_flop(
    cell: &str,
    connections: &[(String, PlacedName)],
) -> Option<FlipFlop> {
    let pin = |port: &str| pin(connections, port);
    let trigger = |port: &str, level: u8| {
        Some(Trigger {
            wire: pin(port).filter(|_| b"PN".contains(&level))?,
            level: level == b'P',
        })
    };
    let (kind, letters) = cell.strip_prefix("$_")?.trim_matches('_').split_once('_')?;
    let loads = match (kind, letters.as_bytes()) {
        ("DFF", [_]) => Vec::new(),
        ("DFF", [_, reset, value @ (b'0' | b'1')]) => {
            vec![(trigger("R", *reset)?, AsyncValue::Bit(*value == b'1'))]
        }
        ("DFFSR", [_, set, reset]) => {
            vec![
                (trigger("S", *set)?, AsyncValue::Bit(true)),
                (trigger("R", *reset)?, AsyncValue::Bit(false)),
            ]
        }
        ("ALDFF", [_, load]) => vec![(trigger("L", *load)?, AsyncValue::Wire(pin("AD")?))],
        _ => return None,
    };
    let flip_flop = FlipFlop {
        output: pin("Q")?,
        data: pin("D")?,
        clock: Some(trigger("C", letters.as_bytes()[0])?),
        loads,
        start: None,
    };
    (connections.len() == 1 + flip_flop.inputs().count()).then_some(flip_flop)
}
