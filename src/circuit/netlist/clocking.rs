//! From flip-flops to registers. The clock is no input, and an asynchronous reset gives the start and is then held
//! inactive. Both are followed back through buffers and inverters to the input that drives them.

use super::hierarchy::{FlipFlop, Module, Trigger};
use crate::{
    circuit::{
        Logic,
        unsorted::{Definition, Name, UnsortedWires},
    },
    input::{Result, error::excerpt, notices},
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Where a trigger comes from.
enum Origin {
    /// An input, or a wire that nothing drives.
    Outside(Trigger),
    /// Whether it acts for ever, or never.
    Constant(bool),
    Logic,
}

/// What drives each wire: a gate, or nothing for a flip-flop.
struct Drivers<'a>(FxHashMap<&'a str, Option<&'a Definition>>);

impl<'a> Drivers<'a> {
    fn new(module: &'a Module) -> Self {
        let gates = module
            .gates
            .iter()
            .map(|(name, gate)| (name.text.as_str(), Some(gate)));
        Self(
            gates
                .chain(
                    module
                        .flip_flops
                        .iter()
                        .map(|each| (each.output.text.as_str(), None)),
                )
                .collect(),
        )
    }

    fn origin(&self, trigger: &Trigger) -> Origin {
        let mut wire = &trigger.wire;
        let mut level = trigger.level;
        // A longer path is a loop.
        for _ in 0..=self.0.len() {
            let Some(driver) = self.0.get(wire.text.as_str()) else {
                let wire = Name {
                    text: wire.text.clone(),
                    place: trigger.wire.place.clone(),
                };
                return Origin::Outside(Trigger { wire, level });
            };
            if let Some(logic) = driver
                .filter(|gate| gate.operands.is_empty())
                .and_then(Definition::logic)
            {
                return Origin::Constant(logic.on_row(0, 0) == level);
            }
            let Some((operand, inverts)) = driver.and_then(Definition::copied) else {
                break;
            };
            wire = operand;
            level ^= inverts;
        }
        Origin::Logic
    }
}

/// The input that is the one clock, if the netlist names one.
fn clock(module: &Module, drivers: &Drivers<'_>) -> Result<Option<Name>> {
    let trace = |clock: &Trigger| {
        match drivers.origin(clock) {
        Origin::Outside(origin) => Ok(origin),
        Origin::Constant(_) => Err(clock.wire.place.error("this clock is a constant, so it never ticks")),
        Origin::Logic => Err(clock
            .wire
            .place
            .error("this clock is made by a gate or a flip-flop, and a gated or divided clock cannot be read")),
    }
    };
    let mut clocks: Vec<Trigger> = module
        .flip_flops
        .iter()
        .flat_map(|flip_flop| &flip_flop.clock)
        .map(trace)
        .try_collect()?;
    let edges = clocks.len();
    for wire in &module.clocks {
        clocks.push(trace(&Trigger {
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
fn remove_clock(module: &mut Module, clock: &Name) -> Result<()> {
    let copies = module
        .gates
        .iter()
        .filter_map(|(name, gate)| Some((gate.copied()?.0.text.as_str(), &name.text)));
    let copies = copies.into_group_map();
    let mut tree = FxHashSet::from_iter([clock.text.clone()]);
    let mut open = vec![&clock.text];
    while let Some(wire) = open.pop() {
        open.extend(
            copies
                .get(wire.as_str())
                .into_iter()
                .flatten()
                .filter(|copy| tree.insert((**copy).clone())),
        );
    }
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
            .resets
            .iter()
            .map(|(reset, _)| &reset.wire)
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

/// The start that a flip-flop's resets give. Adds their inputs to `held`, each as it is first used.
fn reset_value(
    flip_flop: &FlipFlop,
    drivers: &Drivers<'_>,
    held: &mut BTreeMap<String, Trigger>,
) -> Result<Option<bool>> {
    let mut start = None;
    for (reset, value) in &flip_flop.resets {
        let wrong = |fault: &str| {
            Err(reset.wire.place.error(format!(
                "the asynchronous reset of `{}` {fault}",
                excerpt(&flip_flop.output.text)
            )))
        };
        let origin = match drivers.origin(reset) {
            Origin::Outside(origin) => origin,
            Origin::Constant(false) => continue,
            Origin::Constant(true) => return wrong("is always active"),
            Origin::Logic => return wrong("is made by logic, so it cannot be held inactive"),
        };
        let level = origin.level;
        if held.entry(origin.wire.text.clone()).or_insert(origin).level != level {
            return wrong("is active at the level at which another flip-flop's is not");
        }
        if *start.get_or_insert(*value) != *value {
            return wrong("can both set and clear it, so it gives no one start");
        }
    }
    Ok(start)
}

/// The wires of a flat module, and a sentence on its resets if it has any.
pub(super) fn resolve(mut module: Module) -> Result<(UnsortedWires, Option<String>)> {
    let mut held = BTreeMap::new();
    let mut starts = Vec::new();
    if !module.flip_flops.is_empty() || !module.clocks.is_empty() {
        let drivers = Drivers::new(&module);
        for flip_flop in &module.flip_flops {
            starts.push(reset_value(flip_flop, &drivers, &mut held)?.or(flip_flop.start));
        }
        if let Some(clock) = clock(&module, &drivers)? {
            remove_clock(&mut module, &clock)?;
        }
    }
    let mut unsorted = UnsortedWires::default();
    let mut levels = Vec::new();
    for input in module.inputs {
        match held.remove(&input.text) {
            Some(reset) => {
                let level = !reset.level;
                levels.push(format!("{} at {}", input.text, u8::from(level)));
                unsorted.gate(input, Definition::new(Logic::constant(level), Vec::new()))?;
            }
            None => unsorted.input(input)?,
        }
    }
    if let Some(Trigger { wire, .. }) = held.values().next() {
        let message = format!("the reset `{}` is undriven", excerpt(&wire.text));
        return Err(wire.place.error(message));
    }
    for (flip_flop, start) in module.flip_flops.into_iter().zip(&starts) {
        unsorted.gate(
            flip_flop.output,
            Definition::register(flip_flop.data, start.unwrap_or(false)),
        )?;
    }
    module
        .gates
        .into_iter()
        .try_for_each(|(name, gate)| unsorted.gate(name, gate))?;
    unsorted.outputs = module.outputs;
    if let unknown @ 1.. = starts.iter().filter(|start| start.is_none()).count() {
        notices::add(format!(
            "{unknown} of the flip-flops have no known start, and start at 0"
        ));
    }
    let note = format!(
        "The asynchronous reset gives the start, and is held inactive: {}.",
        levels.join(", ")
    );
    Ok((unsorted, (!levels.is_empty()).then_some(note)))
}
