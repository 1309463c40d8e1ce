//! From a question about a circuit to the program that answers it.

use super::{Operation, Program};
use crate::{
    circuit::{Circuit, Direction, Encoding, Role, Setting, WireId},
    engine::{
        Model, Options, Origin, Scenario,
        chain::{Chain, Question},
        contraction::Contraction,
        network::{
            Parameter,
            draw::{AllOnes, Draw, Recipe},
            lowering::Builder,
            marginals,
            timeline::{Event, Timeline},
        },
    },
    input::{Error, Hint, Result, error::excerpt, limits},
};
use itertools::Itertools;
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
    layout: Option<Layout>,
}

/// The wires on loops, and the number of gate correlators before each wire.
struct Layout {
    loops: FxHashSet<WireId>,
    depths: Vec<usize>,
}

/// What computes one value from those before it.
enum Task {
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
    fn marginals(&self, circuit: &Circuit) -> Vec<WireId> {
        let (parameters, draws) = self.needs();
        marginals(circuit, parameters, draws).collect()
    }
}

impl From<Contraction> for Task {
    fn from(contraction: Contraction) -> Self {
        Self::Contraction(Arc::new(contraction))
    }
}

/// The cache is emptied when it holds this many tables.
const CACHED_TABLES: usize = 300_000;

impl<'a> Compiler<'a> {
    pub fn new(circuit: &'a Circuit, options: &'a Options) -> Self {
        let layout = circuit.elements().next().map(|_| Layout {
            loops: circuit.on_feedback(),
            depths: circuit.correlator_depths(),
        });
        Self {
            circuit,
            options,
            known: FxHashMap::default(),
            held: 0,
            layout,
        }
    }

    /// A compiler for every output. Each holds its own cone, so their sizes add up.
    pub fn for_outputs(circuit: &'a Circuit, options: &'a Options) -> Result<Self> {
        circuit.check_joints(&Setting::float)?;
        let size = |wire: WireId| circuit.gate(wire).map_or(1, |gate| gate.logic.size());
        circuit.outputs.iter().try_fold(0, |so_far, output| {
            let total = so_far
                + circuit
                    .cone(&[*output])
                    .into_iter()
                    .map(size)
                    .sum::<usize>();
            limits::OPERATIONS
                .check(total)
                .map(|()| total)
                .map_err(|error| {
                    error
                        .help("choose fewer outputs, or simulate")
                        .hint(Hint::Outputs)
                        .hint(Hint::Simulate)
                })
        })?;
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
            program
                .operations
                .push(Operation::Bipolar(program.operations.len() - 1));
        }
        program
    }

    /// The value that `wire` is to reach: the one that it has been given, or else its own without faults.
    pub fn target(&mut self, wire: WireId) -> Program {
        if self.circuit.target(wire).is_none() {
            return self.value(wire, &Scenario::FAULT_FREE);
        }
        let operations = vec![Operation::Given(Origin::Target(wire))];
        Program {
            operations,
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
            return Err(Error::input(message)
                .help("use the exact model")
                .hint(Hint::ExactModel));
        }
        let network = Builder::new(circuit, scenario).two_cycles(&circuit.cone(&[wire]));
        let mut linker = self.link(Vec::new(), scenario);
        linker.add(
            Contraction::new(
                network,
                format!("the variance of `{}`", excerpt(circuit.name(wire))),
            )
            .into(),
        );
        Ok(Some(linker.program))
    }

    /// N times the variance of the mean of N bits of `wire`, as N grows. It is given only if there is a length, and
    /// the wire has a memory behind it.
    pub fn spread(&mut self, wire: WireId, scenario: &Scenario) -> Result<Option<Program>> {
        let circuit = self.circuit;
        let has_memory = || {
            circuit
                .cone_through(&[wire], |inner| !scenario.cuts(inner))
                .iter()
                .any(|inner| circuit.is_memory(*inner))
        };
        let Some(layout) = self
            .layout
            .as_ref()
            .filter(|_| circuit.objective.length.is_some() && has_memory())
        else {
            return Ok(None);
        };
        let timeline = || Timeline::new(circuit, scenario, Event::One(wire), &layout.loops);
        let subject = self.subject(wire);
        if !timeline().is_logic() {
            let chain = Chain::new(timeline().unrolled(true)?, Question::Spread, subject)?;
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
        linker.push(Operation::Spread(mean, pairs));
        Ok(Some(linker.program))
    }

    /// A program whose last chain has all the memories behind `wire` in its state.
    pub fn states(&mut self, wire: WireId, scenario: &Scenario) -> Result<Program> {
        let timeline = Timeline::new(
            self.circuit,
            scenario,
            Event::One(wire),
            &FxHashSet::default(),
        );
        let chain = Chain::new(timeline.unrolled(true)?, Question::Mean, self.subject(wire))?;
        Ok(self.alone(Task::Chain(chain.into()), scenario))
    }

    /// Nothing if only inputs and gates are behind `roots`.
    fn layout(&self, roots: &[WireId]) -> Option<&Layout> {
        self.layout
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
        let timeline = Timeline::new(
            self.circuit,
            scenario,
            event,
            &self.layout(event.roots())?.loops,
        );
        let task = || {
            if self.options.model == Model::Independent {
                let refused = self
                    .circuit
                    .require_gates(event.roots(), "the independent model is for gates alone");
                refused
                    .map_err(|error| error.help("use the exact model").hint(Hint::ExactModel))?;
            }
            Ok(match timeline.is_logic() {
                true => Contraction::new(timeline.network(&[0])?, subject.to_owned()).into(),
                false => Task::Chain(
                    Chain::new(
                        timeline.unrolled(false)?,
                        Question::Mean,
                        subject.to_owned(),
                    )?
                    .into(),
                ),
            })
        };
        Some(task().unwrap_or_else(Task::Refused))
    }

    /// The probability that every one of `outputs` equals its fault-free value.
    pub fn reliability(&mut self, outputs: &[WireId], scenario: &Scenario) -> Result<Program> {
        let circuit = self.circuit;
        circuit.refuse_target("reliability")?;
        if let Some(correlator) = circuit
            .correlated_gates(outputs)
            .first()
            .and_then(|site| circuit.gate(*site)?.correlator.as_ref())
        {
            return Err(correlator
                .place
                .error("reliability is not defined with a correlator at a gate: it hands the gate fresh bits, so there is no fault-free run on the same bits to compare with")
                .help("remove the correlator, or inject the SCC on an input pair"));
        }
        if self.options.model == Model::Independent {
            return Err(Error::input(
                "reliability compares two runs on the same bits, which the independent model does not have",
            )
            .help("use the exact model")
            .hint(Hint::ExactModel));
        }
        let subject = match outputs {
            [only] => format!("the reliability of `{}`", excerpt(circuit.name(*only))),
            _ => format!("the joint reliability of {} outputs", outputs.len()),
        };
        let task = self.over_time(Event::Agreement(outputs), scenario, &subject);
        let task = task.unwrap_or_else(|| {
            Contraction::new(Builder::new(circuit, scenario).agreement(outputs), subject).into()
        });
        Ok(self.alone(task, scenario))
    }

    /// A program that holds the marginals of `open` and of all that they need.
    fn link<'b>(&mut self, mut open: Vec<WireId>, scenario: &'b Scenario) -> Linker<'b>
    where
        'a: 'b,
    {
        let mut needed = BTreeMap::new();
        let is_timed = self.layout(&open).is_some();
        while let Some(wire) = open.pop() {
            // A register may come before its operand, so with one the correlators set the order.
            let stage = self
                .layout
                .as_ref()
                .filter(|_| is_timed)
                .map(|layout| (layout.depths[wire.0], !scenario.cuts(wire)));
            if !needed.contains_key(&(stage, wire))
                && let Some(task) = self.task(wire, scenario)
            {
                open.extend(task.marginals(self.circuit));
                needed.insert((stage, wire), task);
            }
        }
        let program = Program {
            operations: Vec::new(),
            options: self.options.clone(),
        };
        let mut linker = Linker {
            circuit: self.circuit,
            scenario,
            program,
            slots: FxHashMap::default(),
            rates: FxHashMap::default(),
            repeat: None,
        };
        for ((_, wire), task) in needed {
            let slot = linker.add(task);
            linker.slots.insert(AllOnes::Wire(wire), slot);
        }
        linker
    }

    /// Nothing for an input that does not flip.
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
        let sites = cone
            .iter()
            .copied()
            .filter(|inner| scenario.cuts(*inner))
            .collect();
        if self.held > CACHED_TABLES {
            (self.known, self.held) = Default::default();
        }
        let contraction = self
            .known
            .entry((wire, Scenario { sites, ..*scenario }))
            .or_insert_with(|| {
                let builder = Builder::new(circuit, scenario);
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

struct Linker<'a> {
    circuit: &'a Circuit,
    scenario: &'a Scenario,
    program: Program,
    slots: FxHashMap<AllOnes, usize>,
    rates: FxHashMap<(WireId, Direction), usize>,
    repeat: Option<usize>,
}

impl Linker<'_> {
    fn push(&mut self, operation: Operation) -> usize {
        self.program.operations.push(operation);
        self.program.operations.len() - 1
    }

    fn add(&mut self, task: Task) -> usize {
        let (parameters, draws) = task.needs();
        let draws = draws
            .iter()
            .enumerate()
            .map(|(index, draw)| self.draw(draw, index))
            .collect_vec();
        let slot = |parameter: &Parameter| match *parameter {
            Parameter::Rate(wire, direction) => self.rate(wire, direction),
            Parameter::Input(wire) => self.all_ones(AllOnes::Input(wire)),
            Parameter::Marginal(wire) => self.all_ones(AllOnes::Wire(wire)),
            Parameter::Drawn { draw, value } => draws[draw] + value,
            Parameter::Repeat => self.repeat(),
        };
        let slots = parameters.iter().map(slot).collect();
        self.push(match task {
            Task::Contraction(contraction) => Operation::Contract(contraction, slots),
            Task::Chain(chain) => Operation::LongRun(chain, slots),
            Task::Refused(error) => Operation::Refused(error),
        })
    }

    fn rate(&mut self, wire: WireId, direction: Direction) -> usize {
        let operations = &mut self.program.operations;
        *self.rates.entry((wire, direction)).or_insert_with(|| {
            operations.push(Operation::Given(Origin::Rate(wire, direction)));
            operations.len() - 1
        })
    }

    fn repeat(&mut self) -> usize {
        let slot = self
            .repeat
            .unwrap_or_else(|| self.push(Operation::Given(Origin::Repeat)));
        *self.repeat.insert(slot)
    }

    /// The first of a draw's values.
    fn draw(&mut self, draw: &Draw, index: usize) -> usize {
        let outcomes = draw.outcomes(self.circuit);
        let (operation, values) = match draw.recipe(self.circuit) {
            Recipe::Sets(sets) => (
                Operation::Patterns(sets.into_iter().map(|set| self.all_ones(set)).collect()),
                outcomes,
            ),
            Recipe::Levels(inputs) => {
                let inputs = inputs
                    .into_iter()
                    .map(|(wire, inverted)| (self.all_ones(AllOnes::Input(wire)), inverted));
                (
                    Operation::Source(inputs.collect(), index),
                    outcomes * outcomes,
                )
            }
        };
        let first = self.push(operation);
        self.program
            .operations
            .extend((1..values).map(|_| Operation::Drawn));
        first
    }

    /// The marginal of a gate or of a faulty input is always in place before anything asks for it.
    fn all_ones(&mut self, set: AllOnes) -> usize {
        if let Some(slot) = self.slots.get(&set) {
            return *slot;
        }
        let operation = match set {
            AllOnes::Certain => Operation::Constant(1),
            AllOnes::Wire(input) => return self.all_ones(AllOnes::Input(input)),
            AllOnes::Input(input)
                if !self.scenario.injected
                    && self
                        .circuit
                        .input(input)
                        .is_some_and(|value| value.role == Role::Control) =>
            {
                Operation::Constant(0)
            }
            AllOnes::Input(input) => Operation::Given(Origin::Input(input)),
            AllOnes::Given(joint, set) => Operation::Given(Origin::AllOnes(joint, set)),
            AllOnes::Both(site) => {
                let [a, b] = site.halves(self.circuit).map(|half| self.all_ones(half));
                Operation::Both(
                    site,
                    [
                        a,
                        b,
                        self.push(Operation::Given(self.scenario.origin(self.circuit, site))),
                    ],
                )
            }
        };
        let slot = self.push(operation);
        self.slots.insert(set, slot);
        slot
    }
}
