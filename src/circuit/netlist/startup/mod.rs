//! How a netlist starts up: its resets, the state that they lead to, and what it leaves unknown.
//!
//! All of that depends on which inputs the user gives values and which wires are asked for. So a circuit that was read
//! from a netlist keeps a `Startup`, and `Circuit::start_up` applies it after the user's changes.

mod circuit;
mod machine;
mod names;
mod resets;
mod sentences;
mod settle;
mod ternary;
mod unknown;
mod verdict;

use super::{
    hierarchy::{AsyncValue, NetlistModule, is_unknown_constant},
    options::ChosenReset,
    origins::Origins,
};
use crate::{
    circuit::{Circuit, Driver, WireId},
    input::{Error, Result, error::excerpt, notices},
};
use itertools::Itertools;
use machine::{AsyncLoad, Levels, Machine};
use num_traits::{One, Zero};
use resets::{AsyncInput, Chosen, Reset};
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};
use unknown::Runs;

/// What the files say, which no change to the circuit alters.
#[derive(Debug)]
struct Netlist {
    machine: Machine,
    chosen: Vec<Chosen>,
    origins: Origins,
}

#[derive(Clone, Debug)]
pub(in crate::circuit) struct Startup {
    netlist: Arc<Netlist>,
    /// The wires that the user has given a value by name.
    pub named_inputs: BTreeSet<String>,
    /// The starts that the user has given, which win over the design's.
    pub given_starts: BTreeMap<String, bool>,
    /// The resets that are now constants, with what drove them as inputs.
    tied: Vec<(WireId, Driver)>,
    /// What was last worked out, which is kept since that can take seconds.
    last: Option<(StartConditions, StartOutcome)>,
}

/// All that a start depends on, beside the netlist.
#[derive(Clone, Debug, PartialEq)]
struct StartConditions {
    resets: Vec<Reset>,
    /// The inputs that are constants.
    inputs: Levels,
    outputs: Vec<WireId>,
}

/// What starting up does to the circuit, and the note that says so.
#[derive(Clone, Debug)]
struct StartOutcome {
    start: Levels,
    streams: Vec<StreamLoad>,
    note: String,
}

/// An asynchronous pin that a stream drives, the position of that input, and the level at which it is active.
type StreamLoad = (AsyncLoad, usize, bool);

impl Startup {
    /// Nothing for a netlist that has no flip-flop, no unknown value and no reset.
    pub(super) fn new(
        module: &NetlistModule,
        chosen: &[ChosenReset],
        origins: Origins,
    ) -> Result<Option<Self>> {
        let is_needed = !module.flip_flops.is_empty()
            || !chosen.is_empty()
            || module
                .inputs
                .iter()
                .any(|input| names::reset_level(&input.text).is_some())
            || module.names().any(|name| is_unknown_constant(&name.text));
        if !is_needed {
            return Ok(None);
        }
        let unsorted = module.clone().into_wires()?;
        let defined = unsorted.definitions();
        let circuit = unsorted.finish(String::new())?;
        let places = defined
            .into_iter()
            .sorted_by_key(|name| circuit.lookup(&name.text));
        let places = places.map(|name| name.place).collect();
        let machine = Machine::new(circuit, places, &module.flip_flops);
        let resolve = |reset: &ChosenReset| {
            let wire = machine.circuit.named_input(&reset.name)?;
            Ok(Chosen {
                input: machine.inputs.partition_point(|input| *input < wire),
                active: reset.active,
                place: reset.name.clone(),
            })
        };
        let chosen: Vec<Chosen> = chosen.iter().map(resolve).collect::<Result<_>>()?;
        if let Some(again) = chosen.iter().duplicates_by(|reset| reset.input).next() {
            return Err(again.place.error("this reset is named twice"));
        }
        Ok(Some(Self {
            netlist: Arc::new(Netlist {
                machine,
                chosen,
                origins,
            }),
            named_inputs: BTreeSet::new(),
            given_starts: BTreeMap::new(),
            tied: Vec::new(),
            last: None,
        }))
    }

    /// Whether the user has said what this input is, by its name or in a joint distribution.
    fn has_value(&self, circuit: &Circuit, input: WireId) -> bool {
        self.named_inputs.contains(circuit.name(input)) || circuit.joint_of(input).is_some()
    }

    /// Works out the start of `circuit`, whose inputs are numbered as the machine's are.
    fn work_out(&mut self, circuit: &Circuit) -> Result<(StartConditions, StartOutcome)> {
        let netlist = &*self.netlist;
        let machine = &netlist.machine;
        let inputs = machine.inputs.iter();
        let has_value = inputs
            .map(|wire| self.has_value(circuit, *wire))
            .collect_vec();
        let (resets, asynchronous) =
            resets::find(machine, &netlist.origins, &netlist.chosen, &has_value)?;
        let level = |wire: &WireId| {
            let number = circuit.input(*wire)?.number.as_ref()?;
            (number.is_zero() || number.is_one()).then(|| number.is_one())
        };
        let levels = machine.inputs.iter().map(level).collect();
        let names = circuit.outputs.iter().map(|wire| circuit.name(*wire));
        let conditions = StartConditions {
            inputs: settle::with_resets(&levels, &resets, |_| false),
            resets,
            outputs: names
                .filter_map(|name| machine.circuit.lookup(name))
                .collect(),
        };
        match self.last.take() {
            Some(last) if last.0 == conditions => Ok(last),
            _ => self
                .outcome(&conditions, &asynchronous)
                .map(|outcome| (conditions, outcome)),
        }
    }

    /// Simulates the resets to find the start, and checks that nothing unknown reaches an output.
    fn outcome(
        &self,
        conditions: &StartConditions,
        asynchronous: &BTreeMap<usize, AsyncInput>,
    ) -> Result<StartOutcome> {
        let Netlist {
            machine,
            origins,
            chosen,
        } = &*self.netlist;
        let StartConditions {
            resets,
            inputs,
            outputs,
        } = conditions;
        let (streams, idle) = split_loads(machine, inputs, asynchronous)?;
        let mut starts = settle::starts(machine, inputs, resets, &idle)?;
        for state in &mut starts.states {
            for (register, level) in state.iter_mut().enumerate() {
                let given = self.given_starts.get(machine.register_name(register));
                *level = given.copied().or(*level);
            }
        }
        starts.states = starts.states.into_iter().unique().collect();
        let start = starts.states[0].clone();
        let runs = Runs {
            machine,
            inputs,
            loads: &streams.iter().map(|(load, ..)| load.clone()).collect_vec(),
            observed: outputs,
        };
        // BLIF calls an unknown start "don't care", and its tools take 0.
        let may_be_zero = !origins.is_from_yosys() && resets.is_empty();
        let sentences = [
            sentences::of_resets(machine, resets, &start),
            verdict::check_starts(runs, &starts, may_be_zero)?,
            verdict::check_values(runs, &start, origins)?,
        ];
        for reset in resets
            .iter()
            .filter(|reset| chosen.is_empty() && !asynchronous.contains_key(&reset.input))
        {
            notices::add(format!(
                "`{}` is taken as a reset, active at {}; give it a value to keep it an input",
                machine.input_excerpt(reset.input),
                u8::from(reset.active)
            ));
        }
        Ok(StartOutcome {
            start,
            streams,
            note: sentences.into_iter().flatten().join(" "),
        })
    }
}

/// The asynchronous pins that streams drive, and the others, which must stay inactive after the start.
fn split_loads(
    machine: &Machine,
    inputs: &Levels,
    asynchronous: &BTreeMap<usize, AsyncInput>,
) -> Result<(Vec<StreamLoad>, Vec<AsyncLoad>)> {
    let mut streams = Vec::new();
    let mut is_idle = vec![true; machine.loads.len()];
    let mut is_taken = vec![false; machine.registers.len()];
    for (input, pins) in asynchronous {
        if inputs[*input] == Some(!pins.active) {
            continue;
        }
        let mut at_rest = inputs.clone();
        at_rest[*input] = Some(!pins.active);
        let activity = resets::activity(machine, &at_rest);
        let released = pins.loads.iter().filter(|at| activity[**at] == Some(false));
        for position in released {
            let load = &machine.loads[*position];
            if std::mem::replace(&mut is_taken[load.register], true)
                || matches!(load.value, AsyncValue::Wire(_))
            {
                let message = format!(
                    "the stream `{}` works an asynchronous pin of `{}`, and the order of events within a cycle would matter",
                    machine.input_excerpt(*input),
                    excerpt(machine.register_name(load.register))
                );
                return Err(Error::input(message)
                    .at(&load.place)
                    .help("give it no value, so that it is held inactive"));
            }
            is_idle[*position] = false;
            streams.push((load.clone(), *input, pins.active));
        }
    }
    let idle = machine
        .loads
        .iter()
        .zip(is_idle)
        .filter(|(_, is_idle)| *is_idle);
    Ok((streams, idle.map(|(load, _)| load.clone()).collect()))
}

impl Circuit {
    /// Holds a netlist's resets inactive, and gives its registers the start that the resets lead to. Fails if an output
    /// can be unknown. It does nothing to any other circuit.
    pub(crate) fn start_up(&mut self) -> Result<()> {
        self.untie_resets();
        let Some(mut startup) = self.startup.take() else {
            return Ok(());
        };
        let netlist = startup.netlist.clone();
        let machine = &netlist.machine;
        let (conditions, outcome) = startup
            .work_out(self)
            .map_err(|error| netlist.origins.trace(error))?;
        for (load, input, active) in &outcome.streams {
            let stream = (machine.inputs[*input], *active);
            let value = matches!(load.value, AsyncValue::Bit(true));
            let flip_flop = machine.register_name(load.register);
            self.load_from_stream(flip_flop, stream, value, &load.place);
        }
        for (register, level) in outcome.start.iter().enumerate() {
            self.set_start(machine.register_name(register), *level == Some(true));
        }
        for reset in &conditions.resets {
            let wire = machine.inputs[reset.input];
            startup.tied.push((wire, self.tie(wire, !reset.active)));
        }
        let notes = self.note.take().into_iter().chain([outcome.note.clone()]);
        self.note =
            Some(notes.filter(|note| !note.is_empty()).join(" ")).filter(|note| !note.is_empty());
        startup.last = Some((conditions, outcome));
        self.startup = Some(startup);
        Ok(())
    }

    /// Where some inputs of a clocked netlist were given values, names those that are left at 1/2. A clear or an enable
    /// that the user forgot would otherwise be random without a word.
    #[cfg(feature = "cli")]
    pub(crate) fn note_inputs_without_a_value(&self) {
        let Some(startup) = &self.startup else {
            return;
        };
        if startup.named_inputs.is_empty() || startup.netlist.machine.registers.is_empty() {
            return;
        }
        let half = Some(crate::formula::number::ratio(1, 2));
        let left = self.inputs().into_iter().filter(|wire| {
            !startup.has_value(self, *wire)
                && self.input(*wire).is_some_and(|value| value.number == half)
        });
        let names = left.map(|wire| format!("`{}`", excerpt(self.name(wire))));
        let names = sentences::listed(names);
        if !names.is_empty() {
            notices::add(format!(
                "these inputs have no value of their own, and are random streams at 1/2: {names}"
            ));
        }
    }

    /// Makes the resets inputs again, and takes the sentences about them out of the note.
    fn untie_resets(&mut self) {
        let Some(startup) = &mut self.startup else {
            return;
        };
        for (wire, input) in startup.tied.drain(..) {
            self.wires[wire.0].driver = input;
        }
        if let (Some(note), Some((_, outcome))) = (&mut self.note, &startup.last)
            && let Some(rest) = note.strip_suffix(&outcome.note)
        {
            note.truncate(rest.trim_end().len());
        }
    }

    /// Makes a change that may bear on how a netlist starts up. On an error a netlist is unchanged.
    pub(in crate::circuit) fn change_and_start_up(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if self.startup.is_none() {
            return change(self);
        }
        let mut changed = self.clone();
        changed.untie_resets();
        change(&mut changed)?;
        changed.start_up()?;
        *self = changed;
        Ok(())
    }

    /// Fails if one of these wires of a netlist can be unknown.
    pub(crate) fn require_known(&self, wires: &[WireId]) -> Result<()> {
        if self.startup.is_none() {
            return Ok(());
        }
        let outputs = wires.to_vec();
        Self {
            outputs,
            ..self.clone()
        }
        .start_up()
    }
}
