//! BLIF as it is exchanged with Yosys.

use super::Models;
use crate::circuit::netlist::{
    hierarchy::{FlipFlop, Module, Trigger},
    refusal::Refusal,
    unknown::UNKNOWN,
    yosys::Prepared,
};
use crate::{
    circuit::unsorted::{Definition, Name},
    input::{Error, Place, Result, error::excerpt},
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

/// What Yosys wrote, without the wires of its own that reach no output.
pub(in crate::circuit::netlist) fn read_from_yosys(file: &Place) -> Result<Module> {
    let models = Models::new(file)?;
    let mut module = models
        .flatten(models.top(None)?)
        .map_err(|refusal| match refusal {
            Refusal::Final(error) => error,
            Refusal::NeedsYosys(error) => {
                let cell = error
                    .places
                    .first()
                    .map_or(String::new(), |place| excerpt(place.text()));
                Error {
                    message: format!(
                        "Yosys leaves the cell `{cell}`, which is no gate or plain flip-flop"
                    ),
                    ..error
                }
            }
        })?;
    if let Some(port) = module
        .inputs
        .iter()
        .chain(&module.outputs)
        .duplicates_by(|port| &port.text)
        .next()
    {
        let message = format!(
            "`{}` is an `inout` port, or Yosys gives two ports that name",
            excerpt(&port.text)
        );
        return Err(port.place.error(message));
    }
    let gates: FxHashMap<&str, &Definition> = module
        .gates
        .iter()
        .map(|(name, gate)| (&*name.text, gate))
        .collect();
    let stored = module.flip_flops.iter().flat_map(FlipFlop::inputs);
    let mut open = module.outputs.iter().chain(stored).collect_vec();
    let mut used = FxHashSet::default();
    while let Some(wire) = open.pop() {
        if used.insert(wire.text.clone()) {
            open.extend(
                gates
                    .get(wire.text.as_str())
                    .into_iter()
                    .flat_map(|gate| &gate.operands),
            );
        }
    }
    let is_generated = |name: &str| {
        name.starts_with('$')
            || name
                .strip_prefix('_')
                .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    let is_known = |operand: &Name| used.contains(&operand.text) && operand.text != UNKNOWN;
    module.gates.retain(|(name, gate)| {
        used.contains(&name.text) || !is_generated(&name.text) && gate.operands.iter().all(is_known)
    });
    Ok(module)
}

/// The file for Yosys, in which the top model is called `reco_top`.
pub(in crate::circuit::netlist) fn top_marked(
    file: &Place,
    top: Option<&Place>,
) -> Result<Prepared> {
    let top = Models::new(file)?.top(top)?;
    let mut text = file.text().to_owned();
    match top {
        "" => text.insert_str(0, ".model reco_top\n"),
        name => text.replace_range(file.of_slice(name).span, "reco_top"),
    }
    Ok(Prepared {
        text,
        top: Some(top.to_owned()).filter(|name| !name.is_empty()),
    })
}

/// Yosys's flip-flops with asynchronous inputs. In `$_DFF_PN0_` the letters give the levels of the clock and the reset,
/// and the digit the value that it forces; in `$_DFFSR_PNN_` they give those of the clock, the set and the reset.
pub(super) fn yosys_flip_flop(cell: &str, connections: &[(String, Name)]) -> Option<FlipFlop> {
    let pin = |port: &str| {
        connections
            .iter()
            .find(|(known, _)| known == port)
            .map(|(_, wire)| wire.clone())
    };
    let trigger = |port: &str, level: u8| {
        Some(Trigger {
            wire: pin(port).filter(|_| b"PN".contains(&level))?,
            level: level == b'P',
        })
    };
    let (kind, letters) = cell
        .strip_prefix("$_")?
        .strip_suffix('_')?
        .split_once('_')?;
    let resets = match (kind, letters.as_bytes()) {
        ("DFF", [_]) => Vec::new(),
        ("DFF", [_, reset, value @ (b'0' | b'1')]) => vec![(trigger("R", *reset)?, *value == b'1')],
        ("DFFSR", [_, set, reset]) => {
            vec![(trigger("S", *set)?, true), (trigger("R", *reset)?, false)]
        }
        _ => return None,
    };
    let clock = Some(trigger("C", letters.as_bytes()[0])?);
    (connections.len() == 3 + resets.len()).then_some(FlipFlop {
        output: pin("Q")?,
        data: pin("D")?,
        clock,
        resets,
        start: None,
    })
}
