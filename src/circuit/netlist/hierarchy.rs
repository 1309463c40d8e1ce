//! Modules as the readers find them, and their flattening into one.
//!
//! A wire at a connected port keeps the name that it has outside. Any other wire `t` of the instance `u` is `u.t`.

use crate::{
    circuit::{
        check_limit,
        unsorted::{PlacedName, UnsortedWires, WireDefinition},
    },
    input::{Error, Place, Result, error::excerpt, limits},
};
use rustc_hash::{FxHashMap, FxHashSet};

/// Yosys's name for the constant that stands for x and z.
pub(super) const UNKNOWN: &str = "$undef";

/// Whether a wire is that constant, in the top module or in an instance.
pub(super) fn is_unknown_constant(wire: &str) -> bool {
    wire.strip_suffix(UNKNOWN)
        .is_some_and(|path| path.is_empty() || path.ends_with('.'))
}

#[derive(Clone, Default)]
pub(super) struct NetlistModule {
    pub inputs: Vec<PlacedName>,
    pub outputs: Vec<PlacedName>,
    pub gates: Vec<(PlacedName, WireDefinition)>,
    pub flip_flops: Vec<FlipFlop>,
    /// The wires that are declared to be clocks.
    pub clocks: Vec<PlacedName>,
    pub instances: Vec<Instance>,
}

/// A wire, and the level that it has when it acts or, for a clock, just after.
#[derive(Clone)]
pub(super) struct Trigger {
    pub wire: PlacedName,
    pub level: bool,
}

#[derive(Clone)]
pub(super) struct FlipFlop {
    pub output: PlacedName,
    pub data: PlacedName,
    pub clock: Option<Trigger>,
    /// Each asynchronous input, with the value that it loads.
    pub loads: Vec<(Trigger, AsyncValue<PlacedName>)>,
    pub start: Option<bool>,
}

/// What an asynchronous input puts in its flip-flop.
#[derive(Clone, Debug)]
pub(super) enum AsyncValue<W> {
    Bit(bool),
    Wire(W),
}

impl<W> AsyncValue<W> {
    pub fn wire(&self) -> Option<&W> {
        match self {
            Self::Bit(_) => None,
            Self::Wire(wire) => Some(wire),
        }
    }

    pub fn map<V>(&self, change: impl FnOnce(&W) -> V) -> AsyncValue<V> {
        match self {
            Self::Bit(bit) => AsyncValue::Bit(*bit),
            Self::Wire(wire) => AsyncValue::Wire(change(wire)),
        }
    }
}

impl FlipFlop {
    /// The wires at its asynchronous pins.
    pub fn async_inputs(&self) -> impl Iterator<Item = &PlacedName> {
        self.loads
            .iter()
            .flat_map(|(trigger, value)| [&trigger.wire].into_iter().chain(value.wire()))
    }

    pub fn inputs(&self) -> impl Iterator<Item = &PlacedName> {
        let clock = self.clock.iter().map(|clock| &clock.wire);
        clock.chain(self.async_inputs()).chain([&self.data])
    }
}

#[derive(Clone)]
pub(super) struct Instance {
    pub module: PlacedName,
    pub name: String,
    /// Each connected wire's name inside, and outside.
    pub connections: Vec<(String, PlacedName)>,
}

/// What one instance calls its module's wires.
#[derive(Default)]
struct InstanceNames {
    prefix: String,
    ports: FxHashMap<String, String>,
}

impl InstanceNames {
    fn name(&self, name: &PlacedName) -> PlacedName {
        let text = self
            .ports
            .get(&name.text)
            .cloned()
            .unwrap_or_else(|| [self.prefix.as_str(), &name.text].concat());
        name.with_text(text)
    }

    fn trigger(&self, trigger: &Trigger) -> Trigger {
        Trigger {
            wire: self.name(&trigger.wire),
            level: trigger.level,
        }
    }

    fn flip_flop(&self, original: &FlipFlop) -> FlipFlop {
        FlipFlop {
            output: self.name(&original.output),
            data: self.name(&original.data),
            clock: original.clock.as_ref().map(|clock| self.trigger(clock)),
            loads: original
                .loads
                .iter()
                .map(|(trigger, value)| (self.trigger(trigger), value.map(|wire| self.name(wire))))
                .collect(),
            start: original.start,
        }
    }
}

impl NetlistModule {
    /// The wires of a flat module that has no clock left. Each flip-flop becomes a plain register.
    pub fn into_wires(self) -> Result<UnsortedWires> {
        let mut unsorted = UnsortedWires::default();
        self.inputs
            .into_iter()
            .try_for_each(|input| unsorted.input(input))?;
        for flip_flop in &self.flip_flops {
            let register =
                WireDefinition::register(flip_flop.data.clone(), flip_flop.start.unwrap_or(false));
            unsorted.gate(flip_flop.output.clone(), register)?;
        }
        self.gates
            .into_iter()
            .try_for_each(|(name, gate)| unsorted.gate(name, gate))?;
        let mut asynchronous = self.flip_flops.iter().flat_map(FlipFlop::async_inputs);
        if let Some(wire) = asynchronous.find(|wire| !unsorted.has(wire)) {
            return Err(wire
                .place
                .error(format!("the reset `{}` is undriven", excerpt(&wire.text))));
        }
        unsorted.outputs = self.outputs;
        Ok(unsorted)
    }

    pub fn names(&self) -> impl Iterator<Item = &PlacedName> {
        let of_gates = self
            .gates
            .iter()
            .flat_map(|(name, gate)| gate.operands.iter().chain([name]));
        let of_flip_flops = self
            .flip_flops
            .iter()
            .flat_map(|flip_flop| flip_flop.inputs().chain([&flip_flop.output]));
        let connected = self
            .instances
            .iter()
            .flat_map(|instance| &instance.connections)
            .map(|(_, outside)| outside);
        self.inputs
            .iter()
            .chain(&self.outputs)
            .chain(of_gates)
            .chain(of_flip_flops)
            .chain(connected)
    }

    /// Adds apostrophes to each instance's name until no other wire can begin with it and a dot.
    fn separate_instances(&mut self) {
        let stems = self
            .names()
            .filter_map(|name| name.text.split_once('.'))
            .map(|(stem, _)| stem.to_owned());
        let mut taken: FxHashSet<String> = stems.collect();
        for instance in &mut self.instances {
            instance.name = instance.name.replace('.', "_");
            while !taken.insert(instance.name.clone()) {
                instance.name.push('\'');
            }
        }
    }
}

pub(super) fn recursive(module: &Place) -> Error {
    module.error(format!("`{}` contains itself", excerpt(module.text())))
}

/// The module `top` with every instance replaced by its gates. `modules` must hold each one that is used.
pub(super) fn flatten(
    mut modules: FxHashMap<String, NetlistModule>,
    top: &str,
) -> Result<NetlistModule> {
    if modules[top].instances.is_empty() {
        return Ok(modules.remove(top).unwrap_or_default());
    }
    modules
        .values_mut()
        .for_each(NetlistModule::separate_instances);
    let root = &modules[top];
    let mut flat = NetlistModule {
        inputs: root.inputs.clone(),
        outputs: root.outputs.clone(),
        ..NetlistModule::default()
    };
    let mut open = vec![(root, InstanceNames::default(), 1)];
    let mut size = 0;
    while let Some((module, renaming, depth)) = open.pop() {
        for (name, gate) in &module.gates {
            let mut gate = gate.clone();
            for operand in &mut gate.operands {
                *operand = renaming.name(operand);
            }
            flat.gates.push((renaming.name(name), gate));
        }
        for flip_flop in &module.flip_flops {
            flat.flip_flops.push(renaming.flip_flop(flip_flop));
        }
        flat.clocks
            .extend(module.clocks.iter().map(|clock| renaming.name(clock)));
        for instance in module.instances.iter().rev() {
            if depth == modules.len() {
                return Err(recursive(&instance.module.place));
            }
            let inner = &modules[&instance.module.text];
            let prefix = format!("{}{}.", renaming.prefix, instance.name);
            let logic: usize = inner
                .gates
                .iter()
                .filter_map(|(_, gate)| gate.logic())
                .map(|logic| logic.size())
                .sum();
            // Long names count too, since each wire holds its whole path.
            size += (1 + logic + instance.connections.len() + inner.flip_flops.len())
                * (1 + prefix.len() / 512);
            check_limit(limits::OPERATIONS, size, &instance.module.place)?;
            let ports = instance
                .connections
                .iter()
                .map(|(inside, wire)| (inside.clone(), renaming.name(wire).text))
                .collect();
            open.push((inner, InstanceNames { prefix, ports }, depth + 1));
        }
    }
    Ok(flat)
}
