//! Assembling a program: each task is added after the instructions that give its parameters, and those are shared.

use super::{Instruction, Program};
use crate::{
    circuit::{Circuit, Role, WireId},
    engine::{
        Options, Origin, Scenario,
        chain::Chain,
        contraction::Contraction,
        network::{
            Parameter,
            draw::{AllOnes, Draw, Recipe},
            marginals,
        },
    },
    input::Error,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What computes one value from those before it.
pub(super) enum Task {
    Contraction(Arc<Contraction>),
    Chain(Box<Chain>),
    Refused(Error),
}

impl Task {
    fn needs(&self) -> (&[Parameter], &[Draw]) {
        match self {
            Self::Contraction(contraction) => (&contraction.parameters, &contraction.draws),
            Self::Chain(chain) => (&chain.network.parameters, &chain.network.draws),
            Self::Refused(_) => (&[], &[]),
        }
    }

    /// The wires whose marginals it reads.
    pub fn marginals(&self, circuit: &Circuit) -> Vec<WireId> {
        let (parameters, draws) = self.needs();
        marginals(circuit, parameters, draws).collect()
    }
}

impl From<Contraction> for Task {
    fn from(contraction: Contraction) -> Self {
        Self::Contraction(Arc::new(contraction))
    }
}

/// A program that is being written. A *slot* is the position of an instruction, and so of its value.
pub(super) struct Linker<'a> {
    circuit: &'a Circuit,
    scenario: &'a Scenario,
    pub program: Program,
    pub slots: FxHashMap<AllOnes, usize>,
    given: FxHashMap<Origin, usize>,
}

impl<'a> Linker<'a> {
    pub fn new(circuit: &'a Circuit, scenario: &'a Scenario, options: &Options) -> Self {
        Self {
            circuit,
            scenario,
            program: Program {
                instructions: Vec::new(),
                options: options.clone(),
            },
            slots: FxHashMap::default(),
            given: FxHashMap::default(),
        }
    }

    pub fn push(&mut self, instruction: Instruction) -> usize {
        self.program.instructions.push(instruction);
        self.program.instructions.len() - 1
    }

    pub fn add(&mut self, task: Task) -> usize {
        let (parameters, draws) = task.needs();
        let draws = draws
            .iter()
            .enumerate()
            .map(|(index, draw)| self.draw(draw, index))
            .collect_vec();
        let slot = |parameter: &Parameter| match *parameter {
            Parameter::Rate(wire, direction) => self.given(Origin::Rate(wire, direction)),
            Parameter::Input(wire) => self.all_ones(AllOnes::Input(wire)),
            Parameter::Marginal(wire) => self.all_ones(AllOnes::Wire(wire)),
            Parameter::Drawn { draw, value } => draws[draw] + value,
            Parameter::Repeat => self.given(Origin::Repeat),
        };
        let slots = parameters.iter().map(slot).collect();
        self.push(match task {
            Task::Contraction(contraction) => Instruction::Contract(contraction, slots),
            Task::Chain(chain) => Instruction::LongRun(chain, slots),
            Task::Refused(error) => Instruction::Refused(error),
        })
    }

    fn given(&mut self, origin: Origin) -> usize {
        let instructions = &mut self.program.instructions;
        *self.given.entry(origin).or_insert_with(|| {
            instructions.push(Instruction::Given(origin));
            instructions.len() - 1
        })
    }

    /// The first of a draw's values.
    fn draw(&mut self, draw: &Draw, index: usize) -> usize {
        let outcomes = draw.outcomes(self.circuit);
        let (instruction, values) = match draw.recipe(self.circuit) {
            Recipe::Sets(sets) => (
                Instruction::Patterns(sets.into_iter().map(|set| self.all_ones(set)).collect()),
                outcomes,
            ),
            Recipe::Levels(inputs) => {
                let inputs = inputs
                    .into_iter()
                    .map(|(wire, inverted)| (self.all_ones(AllOnes::Input(wire)), inverted));
                (
                    Instruction::Source(inputs.collect(), index),
                    outcomes * outcomes,
                )
            }
        };
        let first = self.push(instruction);
        self.program
            .instructions
            .extend((1..values).map(|_| Instruction::Drawn));
        first
    }

    /// Whether `input` is a control in a scenario without corrections, where it is 0.
    fn is_idle_control(&self, input: WireId) -> bool {
        let setting = self.circuit.input(input);
        !self.scenario.injected && setting.is_some_and(|value| value.role == Role::Control)
    }

    /// The marginal of a gate or of a faulty input is always in place before anything asks for it.
    pub fn all_ones(&mut self, set: AllOnes) -> usize {
        if let Some(slot) = self.slots.get(&set) {
            return *slot;
        }
        let instruction = match set {
            AllOnes::Certain => Instruction::Constant(1),
            AllOnes::Wire(input) => return self.all_ones(AllOnes::Input(input)),
            AllOnes::Input(input) if self.is_idle_control(input) => Instruction::Constant(0),
            AllOnes::Input(input) => Instruction::Given(Origin::Input(input)),
            AllOnes::Given(joint, set) => Instruction::Given(Origin::AllOnes(joint, set)),
            AllOnes::Both(site) => {
                let [a, b] = site.halves(self.circuit).map(|half| self.all_ones(half));
                let scc = self.push(Instruction::Given(self.scenario.origin(self.circuit, site)));
                Instruction::Both(site, [a, b, scc])
            }
        };
        let slot = self.push(instruction);
        self.slots.insert(set, slot);
        slot
    }
}
