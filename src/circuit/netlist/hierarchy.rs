//! Modules as the readers find them, and their flattening into one.
//!
//! A wire at a connected port keeps the name that it has outside. Any other wire `t` of the instance `u` is `u.t`.

use crate::{
    circuit::unsorted::{Definition, Name},
    input::{Error, Place, Result, error::excerpt, limits},
};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Module {
    pub inputs: Vec<Name>,
    pub outputs: Vec<Name>,
    pub gates: Vec<(Name, Definition)>,
    pub flip_flops: Vec<FlipFlop>,
    /// The wires that are declared to be clocks.
    pub clocks: Vec<Name>,
    pub instances: Vec<Instance>,
}

/// A wire, and the level that it has when it acts or, for a clock, just after.
#[derive(Clone)]
pub(super) struct Trigger {
    pub wire: Name,
    pub level: bool,
}

#[derive(Clone)]
pub(super) struct FlipFlop {
    pub output: Name,
    pub data: Name,
    pub clock: Option<Trigger>,
    /// Each asynchronous input, with the value that it forces.
    pub resets: Vec<(Trigger, bool)>,
    pub start: Option<bool>,
}

impl FlipFlop {
    pub fn inputs(&self) -> impl Iterator<Item = &Name> {
        let triggers = self
            .clock
            .iter()
            .chain(self.resets.iter().map(|(reset, _)| reset));
        triggers.map(|trigger| &trigger.wire).chain([&self.data])
    }
}

pub(super) struct Instance {
    pub module: Name,
    pub name: String,
    /// Each connected wire's name inside, and outside.
    pub connections: Vec<(String, Name)>,
}

/// What one instance calls its module's wires.
#[derive(Default)]
struct Renaming {
    prefix: String,
    ports: FxHashMap<String, String>,
}

impl Renaming {
    fn name(&self, name: &Name) -> Name {
        let text = self
            .ports
            .get(&name.text)
            .cloned()
            .unwrap_or_else(|| [self.prefix.as_str(), &name.text].concat());
        Name {
            text,
            place: name.place.clone(),
        }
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
            resets: original
                .resets
                .iter()
                .map(|(reset, value)| (self.trigger(reset), *value))
                .collect(),
            start: original.start,
        }
    }
}

impl Module {
    fn names(&self) -> impl Iterator<Item = &Name> {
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
pub(super) fn flatten(mut modules: FxHashMap<String, Module>, top: &str) -> Result<Module> {
    if modules[top].instances.is_empty() {
        return Ok(modules.remove(top).unwrap_or_default());
    }
    modules.values_mut().for_each(Module::separate_instances);
    let root = &modules[top];
    let mut flat = Module {
        inputs: root.inputs.clone(),
        outputs: root.outputs.clone(),
        ..Module::default()
    };
    let mut open = vec![(root, Renaming::default(), 1)];
    let mut size = 0;
    while let Some((module, renaming, depth)) = open.pop() {
        for (name, gate) in &module.gates {
            let operands = gate
                .operands
                .iter()
                .map(|operand| renaming.name(operand))
                .collect();
            flat.gates.push((
                renaming.name(name),
                Definition {
                    operands,
                    body: gate.body.clone(),
                },
            ));
        }
        flat.flip_flops.extend(
            module
                .flip_flops
                .iter()
                .map(|flip_flop| renaming.flip_flop(flip_flop)),
        );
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
            limits::OPERATIONS
                .check(size)
                .map_err(|error| error.at(&instance.module.place))?;
            let ports = instance
                .connections
                .iter()
                .map(|(inside, wire)| (inside.clone(), renaming.name(wire).text));
            open.push((
                inner,
                Renaming {
                    prefix,
                    ports: ports.collect(),
                },
                depth + 1,
            ));
        }
    }
    Ok(flat)
}
