//! From a question about a circuit to the program that answers it.

use super::{
    Instruction, Program,
    linker::{Linker, Task},
};
use crate::{
    circuit::{Circuit, Encoding, Setting, WireId},
    engine::{
        Model, Options, Origin, Scenario,
        chain::{Chain, ChainQuestion},
        contraction::Contraction,
        network::{
            draw::AllOnes,
            lowering::NetworkBuilder,
            timeline::{Event, Timeline},
        },
    },
    input::{Error, Hint, Result, error::excerpt, limits},
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::{collections::BTreeMap, sync::Arc};

/// Makes programs for one circuit, and shares contractions between them.
pub(crate) struct Compiler<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    known: FxHashMap<(WireId, Scenario), Arc<Contraction>>,
    /// The tables held by `known`.
    held: usize,
    /// Nothing if the circuit has only inputs and gates.
    timing: Option<Timing>,
}

/// The wires on loops, and the number of gate correlators before each wire.
struct Timing {
    loops: FxHashSet<WireId>,
    depths: Vec<usize>,
}

/// The cache is emptied when it holds this many tables.
const CACHED_TABLES: usize = 300_000;

impl<'a> Compiler<'a> {
    pub fn new(circuit: &'a Circuit, options: &'a Options) -> Self {
        let timing = circuit.elements().next().map(|_| Timing {
            loops: circuit.on_feedback(),
            depths: circuit.correlator_depths(),
        });
        Self {
            circuit,
            options,
            known: FxHashMap::default(),
            held: 0,
            timing,
        }
    }

    /// A compiler for every output. Each holds its own cone, so their sizes add up.
    pub fn for_outputs(circuit: &'a Circuit, options: &'a Options) -> Result<Self> {
        circuit.check_joints(&Setting::float)?;
        let size = |wire: WireId| circuit.gate(wire).map_or(1, |gate| gate.logic.size());
        let mut total = 0;
        for &wire in &circuit.outputs {
            total += circuit.cone(&[wire]).into_iter().map(size).sum::<usize>();
            limits::OPERATIONS.check(total).map_err(|error| {
                let error = error.help("choose fewer outputs, or simulate");
                error.hint(Hint::Outputs).hint(Hint::Simulate)
            })?;
        }
        Ok(Self::new(circuit, options))
    }

    /// P(`wire` = 1).
    pub fn marginal(&mut self, wire: WireId, scenario: &Scenario) -> Program {
        let mut linker = self.link(vec![wire], scenario);
        // For an input, nothing has been emitted yet.
        linker.all_ones(AllOnes::Wire(wire));
        linker.program
    }

    /// The value of `wire` in the circuit's encoding.
    pub fn value(&mut self, wire: WireId, scenario: &Scenario) -> Program {
        let mut program = self.marginal(wire, scenario);
        if self.circuit.encoding == Encoding::Bipolar {
            let last = program.instructions.len() - 1;
            program.instructions.push(Instruction::Bipolar(last));
        }
        program
    }

    /// The value that `wire` is to reach: the one that it has been given, or else its own without faults.
    pub fn target(&mut self, wire: WireId) -> Program {
        if self.circuit.target(wire).is_none() {
            return self.value(wire, &Scenario::FAULT_FREE);
        }
        let instructions = vec![Instruction::Given(Origin::Target(wire))];
        Program {
            instructions,
            options: self.options.clone(),
        }
    }

    /// P(`wire` = 1 in each of two different cycles). It is given only for hypergeometric sampling, since
    /// otherwise cycles are independent.
    pub fn two_cycles(&mut self, wire: WireId, scenario: &Scenario) -> Result<Option<Program>> {
        let circuit = self.circuit;
        if !circuit.objective.is_hypergeometric() {
            return Ok(None);
        }
        circuit.check_sampling()?;
        if self.options.model == Model::Independent {
            let message = "hypergeometric sampling follows the same inputs through two cycles, which the independent model cannot";
            return Err(needs_exact_model(Error::input(message)));
        }
        let network = NetworkBuilder::new(circuit, scenario).two_cycles(&circuit.cone(&[wire]));
        let subject = format!("the variance of `{}`", excerpt(circuit.name(wire)));
        let mut linker = self.link(Vec::new(), scenario);
        linker.add(Contraction::new(network, subject).into());
        Ok(Some(linker.program))
    }

    /// N times the variance of the mean of N bits of `wire`, as N grows. It is given only if there is a length, and
    /// the wire has a memory behind it.
    pub fn spread(&mut self, wire: WireId, scenario: &Scenario) -> Result<Option<Program>> {
        let circuit = self.circuit;
        let has_memory = || {
            let cone = circuit.cone_through(&[wire], |inner| !scenario.cuts(inner));
            cone.iter().any(|inner| circuit.is_memory(*inner))
        };
        let has_length = circuit.objective.length.is_some();
        let Some(timing) = self.timing.as_ref().filter(|_| has_length && has_memory()) else {
            return Ok(None);
        };
        let timeline = || Timeline::new(circuit, scenario, Event::One(wire), &timing.loops);
        let subject = self.subject(wire);
        if !timeline().is_logic() {
            let chain = Chain::new(timeline().unrolled(true)?, ChainQuestion::Spread, subject)?;
            return Ok(Some(self.alone(Task::Chain(chain.into()), scenario)));
        }
        let reach = timeline().reach()?;
        let mut nodes = 0;
        let mut tasks = Vec::<Task>::new();
        for distance in 1..=reach {
            let network = timeline().network(&[0, distance])?;
            nodes += network.nodes.len();
            limits::OPERATIONS.check(nodes).map_err(|error| {
                error
                    .help("estimate the variance by simulation")
                    .hint(Hint::Simulate)
            })?;
            tasks.push(Contraction::new(network, subject.clone()).into());
        }
        let mut linker = self.link(vec![wire], scenario);
        let mean = linker.all_ones(AllOnes::Wire(wire));
        let pairs = tasks.into_iter().map(|task| linker.add(task)).collect();
        linker.push(Instruction::Spread(mean, pairs));
        Ok(Some(linker.program))
    }

    /// A program whose last chain has all the memories behind `wire` in its state.
    pub fn states(&mut self, wire: WireId, scenario: &Scenario) -> Result<Program> {
        let no_loops = FxHashSet::default();
        let timeline = Timeline::new(self.circuit, scenario, Event::One(wire), &no_loops);
        let chain = Chain::new(
            timeline.unrolled(true)?,
            ChainQuestion::Mean,
            self.subject(wire),
        )?;
        Ok(self.alone(Task::Chain(chain.into()), scenario))
    }

    /// The circuit's loops and depths, unless only inputs and gates are behind `roots`.
    fn timing(&self, roots: &[WireId]) -> Option<&Timing> {
        self.timing
            .as_ref()
            .filter(|_| !self.circuit.has_only_gates(roots))
    }

    fn subject(&self, wire: WireId) -> String {
        format!("the wire `{}`", excerpt(self.circuit.name(wire)))
    }

    /// The program of one task, after all that it needs.
    fn alone(&mut self, task: Task, scenario: &Scenario) -> Program {
        let mut linker = self.link(task.marginals(self.circuit), scenario);
        linker.add(task);
        linker.program
    }

    /// The long-run share of cycles with `event`, if the circuit has more than inputs and gates.
    fn over_time(&self, event: Event<'_>, scenario: &Scenario, subject: &str) -> Option<Task> {
        let loops = &self.timing(event.roots())?.loops;
        let timeline = Timeline::new(self.circuit, scenario, event, loops);
        let task = self.timed_task(timeline, event.roots(), subject.to_owned());
        Some(task.unwrap_or_else(Task::Refused))
    }

    /// A contraction if the timeline has only delays and logic, and otherwise a chain.
    fn timed_task(&self, timeline: Timeline, roots: &[WireId], subject: String) -> Result<Task> {
        if self.options.model == Model::Independent {
            let why = "the independent model is for gates alone";
            self.circuit
                .require_gates(roots, why)
                .map_err(needs_exact_model)?;
        }
        if timeline.is_logic() {
            return Ok(Contraction::new(timeline.network(&[0])?, subject).into());
        }
        let chain = Chain::new(timeline.unrolled(false)?, ChainQuestion::Mean, subject)?;
        Ok(Task::Chain(chain.into()))
    }

    /// The probability that every one of `outputs` equals its fault-free value.
    pub fn reliability(&mut self, outputs: &[WireId], scenario: &Scenario) -> Result<Program> {
        let circuit = self.circuit;
        circuit.refuse_target("reliability")?;
        if let Some(correlator) = circuit
            .correlated_gates(outputs)
            .first()
            .and_then(|site| circuit.gate_correlator(*site))
        {
            return Err(correlator
                .place
                .error("reliability is not defined with a correlator at a gate: it hands the gate fresh bits, so there is no fault-free run on the same bits to compare with")
                .help("remove the correlator, or inject the SCC on an input pair"));
        }
        if self.options.model == Model::Independent {
            let message = "reliability compares two runs on the same bits, which the independent model does not have";
            return Err(needs_exact_model(Error::input(message)));
        }
        let subject = match outputs {
            [only] => format!("the reliability of `{}`", excerpt(circuit.name(*only))),
            _ => format!("the joint reliability of {} outputs", outputs.len()),
        };
        let task = self.over_time(Event::Agreement(outputs), scenario, &subject);
        let task = task.unwrap_or_else(|| {
            Contraction::new(
                NetworkBuilder::new(circuit, scenario).agreement(outputs),
                subject,
            )
            .into()
        });
        Ok(self.alone(task, scenario))
    }

    /// A program that holds the marginals of `open` and of all that they need.
    fn link<'b>(&mut self, mut open: Vec<WireId>, scenario: &'b Scenario) -> Linker<'b>
    where
        'a: 'b,
    {
        let mut needed = BTreeMap::new();
        let is_timed = self.timing(&open).is_some();
        while let Some(wire) = open.pop() {
            // A register may come before its operand, so with one the correlators set the order.
            let stage = self
                .timing
                .as_ref()
                .filter(|_| is_timed)
                .map(|timing| (timing.depths[wire.0], !scenario.cuts(wire)));
            if !needed.contains_key(&(stage, wire))
                && let Some(task) = self.task(wire, scenario)
            {
                open.extend(task.marginals(self.circuit));
                needed.insert((stage, wire), task);
            }
        }
        let mut linker = Linker::new(self.circuit, scenario, self.options);
        for ((_, wire), task) in needed {
            let slot = linker.add(task);
            linker.slots.insert(AllOnes::Wire(wire), slot);
        }
        linker
    }

    /// What gives the marginal of `wire`. Nothing for an input that does not flip, since that is given.
    fn task(&mut self, wire: WireId, scenario: &Scenario) -> Option<Task> {
        let circuit = self.circuit;
        let subject = self.subject(wire);
        if circuit.input(wire).is_some() && !scenario.flips(circuit, wire) {
            return None;
        } else if !scenario.cuts(wire)
            && let Some(task) = self.over_time(Event::One(wire), scenario, &subject)
        {
            return Some(task);
        }
        let lone = circuit
            .gate(wire)
            .filter(|_| self.options.model == Model::Independent || scenario.cuts(wire));
        let cone = if lone.is_some() {
            vec![wire]
        } else {
            circuit.cone_through(&[wire], |inner| !scenario.cuts(inner))
        };
        let mut sites = cone.clone();
        sites.retain(|inner| scenario.cuts(*inner));
        if self.held > CACHED_TABLES {
            (self.known, self.held) = Default::default();
        }
        let contraction = self
            .known
            .entry((wire, Scenario { sites, ..*scenario }))
            .or_insert_with(|| {
                let builder = NetworkBuilder::new(circuit, scenario);
                let network = match lone {
                    Some(gate) => builder.lone_gate(wire, gate),
                    None => builder.cone(&cone),
                };
                let contraction = Contraction::new(network, subject);
                self.held += contraction.tables.tables.len();
                Arc::new(contraction)
            });
        Some(Task::Contraction(contraction.clone()))
    }
}

fn needs_exact_model(error: Error) -> Error {
    error.help("use the exact model").hint(Hint::ExactModel)
}
