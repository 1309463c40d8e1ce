//! The clock, which is no input of the circuit. It is followed back through buffers and inverters to the port that drives it.

use super::hierarchy::{NetlistModule, Trigger};
use crate::{
    circuit::{
        feedback::reachable,
        unsorted::{PlacedName, WireDefinition},
    },
    input::{Result, error::excerpt},
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

/// What drives each wire: a gate, or nothing for a flip-flop.
struct Drivers<'a>(FxHashMap<&'a str, Option<&'a WireDefinition>>);

impl<'a> Drivers<'a> {
    fn new(module: &'a NetlistModule) -> Self {
        let mut drivers = FxHashMap::default();
        for (name, gate) in &module.gates {
            drivers.insert(name.text.as_str(), Some(gate));
        }
        for flip_flop in &module.flip_flops {
            drivers.insert(flip_flop.output.text.as_str(), None);
        }
        Self(drivers)
    }

    /// The input or undriven wire that a clock is a copy of, and the edge of that which it follows.
    fn origin(&self, trigger: &Trigger) -> Result<Trigger> {
        let place = &trigger.wire.place;
        let mut wire = &trigger.wire;
        let mut level = trigger.level;
        // A longer path is a loop.
        for _ in 0..=self.0.len() {
            let Some(driver) = self.0.get(wire.text.as_str()) else {
                let wire = trigger.wire.with_text(wire.text.clone());
                return Ok(Trigger { wire, level });
            };
            if driver.is_some_and(|gate| gate.operands.is_empty()) {
                return Err(place.error("this clock is a constant, so it never ticks"));
            }
            let Some((operand, inverts)) = driver.and_then(WireDefinition::copied) else {
                break;
            };
            wire = operand;
            level ^= inverts;
        }
        let message = "this clock is made by a gate or a flip-flop, and a gated or divided clock cannot be read";
        Err(place.error(message))
    }
}

/// The input that is the one clock, if the netlist names one.
fn clock(module: &NetlistModule, drivers: &Drivers<'_>) -> Result<Option<PlacedName>> {
    let mut clocks: Vec<Trigger> = module
        .flip_flops
        .iter()
        .flat_map(|flip_flop| &flip_flop.clock)
        .map(|clock| drivers.origin(clock))
        .try_collect()?;
    let edges = clocks.len();
    for wire in &module.clocks {
        clocks.push(drivers.origin(&Trigger {
            wire: wire.clone(),
            level: true,
        })?);
    }
    let Some(first) = clocks.first() else {
        return Ok(None);
    };
    if let Some(Trigger { wire, .. }) = clocks
        .iter()
        .find(|other| other.wire.text != first.wire.text)
    {
        let [second, known] = [wire, &first.wire].map(|name| excerpt(&name.text));
        let message = format!(
            "`{second}` is a second clock beside `{known}`, and a circuit can have only one"
        );
        return Err(wire.place.error(message).at(&first.wire.place));
    }
    match clocks[..edges]
        .iter()
        .find(|other| other.level != first.level)
    {
        Some(other) => Err(other
            .wire
            .place
            .error("flip-flops on both edges of the clock cannot be read")
            .at(&first.wire.place)),
        None => Ok(Some(first.wire.clone())),
    }
}

/// Takes out the clock and its copies. Nothing else may read them.
fn remove_tree(module: &mut NetlistModule, clock: &PlacedName) -> Result<()> {
    let copies = module
        .gates
        .iter()
        .filter_map(|(name, gate)| Some((&gate.copied()?.0.text, &name.text)))
        .into_group_map();
    let tree = reachable(vec![&clock.text], |wire| {
        copies.get(wire).map_or(&[], Vec::as_slice)
    });
    let tree: FxHashSet<String> = tree.into_iter().cloned().collect();
    module.inputs.retain(|input| input.text != clock.text);
    module.gates.retain(|(_, gate)| {
        gate.copied()
            .is_none_or(|(operand, _)| !tree.contains(&operand.text))
    });
    let operands = module
        .gates
        .iter()
        .flat_map(|(name, gate)| gate.operands.iter().chain([name]));
    let stored = module.flip_flops.iter().flat_map(|flip_flop| {
        flip_flop
            .async_inputs()
            .chain([&flip_flop.data, &flip_flop.output])
    });
    match operands
        .chain(stored)
        .chain(&module.outputs)
        .find(|name| tree.contains(&name.text))
    {
        Some(name) => Err(name
            .place
            .error("the clock is used as data here, and has no value as a stream")),
        None => Ok(()),
    }
}

/// Takes the one clock out of a flat module.
pub(super) fn remove_clock(module: &mut NetlistModule) -> Result<()> {
    if module.flip_flops.is_empty() && module.clocks.is_empty() {
        return Ok(());
    }
    if let Some(clock) = clock(module, &Drivers::new(module))? {
        remove_tree(module, &clock)?;
    }
    Ok(())
}
