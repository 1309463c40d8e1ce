//! A clocked circuit written out over time, so that as few of its registers as possible become states.
//!
//! A register in one cycle is its operand in the cycle before, so any wire can be followed back until only random bits
//! are left, unless a loop is met. The memories on loops are *kept*: they are the state of a Markov chain. Three
//! networks then give the answer: the *step* from the kept values at time 0 to those at time 1, the *window* from them
//! to the output a few cycles later, and the *start*.
//!
//! The chain needs the bits of a step to be independent of the state before it. So a delay in front of a loop is
//! followed back only if each random bit then enters a step at one time alone, and is otherwise kept too.

use super::{GateForm, Integer, Literal, Network, NetworkNode, Readout, lowering::NetworkBuilder};
use crate::{
    circuit::{Circuit, ElementKind, IntegerFormula, Logic, Span, WireId, digits},
    engine::Scenario,
    input::{Result, limits},
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

/// What is counted in each cycle.
#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    One(WireId),
    /// These wires all equal those of a fault-free copy on the same input bits.
    Agreement(&'a [WireId]),
}

impl Event<'_> {
    pub fn roots(&self) -> &[WireId] {
        match self {
            Self::One(wire) => std::slice::from_ref(wire),
            Self::Agreement(wires) => wires,
        }
    }
}

/// A wire at a time, in the faulty copy or the fault-free one. A wire that no fault reaches has only the latter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Moment {
    wire: WireId,
    time: i32,
    faulty: bool,
}

/// Where following a wire back ends.
#[derive(Clone, Copy, PartialEq)]
enum Boundary {
    /// At a kept memory, once the time is 0 or less.
    State,
    /// At any memory at time 0, which has its start value.
    Start,
}

/// A memory that is a part of the chain's state.
#[derive(Clone)]
pub(crate) struct Kept {
    pub name: String,
    pub span: Span,
}

/// The three networks of a chain, as the results of one.
pub(crate) struct Unrolled {
    pub network: Network,
    pub kept: Vec<Kept>,
    pub start: Vec<Literal>,
    pub next: Vec<Literal>,
    pub event: Literal,
    /// Whether the event is in the same cycle as the step, and so on the same bits.
    pub is_one_cycle: bool,
}

pub(crate) struct Timeline<'a> {
    builder: NetworkBuilder<'a>,
    event: Event<'a>,
    cone: Vec<WireId>,
    on_feedback: Vec<WireId>,
    /// The wires that a fault can reach.
    affected: FxHashSet<WireId>,
    kept: FxHashSet<WireId>,
}

impl<'a> Timeline<'a> {
    pub fn new(
        circuit: &'a Circuit,
        scenario: &'a Scenario,
        event: Event<'a>,
        loops: &FxHashSet<WireId>,
    ) -> Self {
        let cone = circuit.cone_through(event.roots(), |wire| !scenario.cuts(wire));
        let (mut on_feedback, mut flipping) = (cone.clone(), cone.clone());
        on_feedback.retain(|wire| loops.contains(wire));
        flipping.retain(|wire| !scenario.cuts(*wire) && scenario.flips(circuit, *wire));
        let mut timeline = Self {
            builder: NetworkBuilder::new(circuit, scenario),
            event,
            cone,
            on_feedback,
            affected: Default::default(),
            kept: Default::default(),
        };
        timeline.affected = timeline.downstream(flipping);
        timeline
    }

    /// Whether it has only delays and logic, and so needs no chain.
    pub fn is_logic(&self) -> bool {
        let mut elements = self
            .cone
            .iter()
            .filter_map(|wire| self.builder.circuit.element(*wire));
        self.on_feedback.is_empty()
            && elements.all(|element| matches!(element.kind, ElementKind::Register { .. }))
    }

    fn operands(&self, wire: WireId) -> &'a [WireId] {
        if self.builder.scenario.cuts(wire) {
            &[]
        } else {
            self.builder.circuit.operands(wire)
        }
    }

    /// These wires, and all in the cone that depend on them.
    fn downstream(&self, mut open: Vec<WireId>) -> FxHashSet<WireId> {
        let edges = self
            .cone
            .iter()
            .flat_map(|wire| self.operands(*wire).iter().map(|operand| (*operand, *wire)));
        let readers = edges.into_group_map();
        let mut seen = open.iter().copied().collect::<FxHashSet<_>>();
        while let Some(wire) = open.pop() {
            let next = readers.get(&wire).into_iter().flatten();
            open.extend(next.filter(|reader| seen.insert(**reader)));
        }
        seen
    }

    fn moment(&self, wire: WireId, time: i32, faulty: bool) -> Moment {
        Moment {
            wire,
            time,
            faulty: faulty && self.affected.contains(&wire),
        }
    }

    /// What the event reads. For an agreement they come in pairs.
    fn roots(&self, time: i32) -> Vec<Moment> {
        match self.event {
            Event::One(wire) => vec![self.moment(wire, time, true)],
            Event::Agreement(wires) => {
                let affected = wires.iter().filter(|wire| self.affected.contains(wire));
                affected
                    .flat_map(|wire| [false, true].map(|faulty| self.moment(*wire, time, faulty)))
                    .collect()
            }
        }
    }

    fn is_given(&self, Moment { wire, time, .. }: Moment, boundary: Boundary) -> bool {
        match boundary {
            Boundary::State => time <= 0 && self.kept.contains(&wire),
            Boundary::Start => time == 0 && self.builder.circuit.is_memory(wire),
        }
    }

    /// The moments that one is computed from. A memory reads the cycle before.
    fn causes(&self, moment: Moment) -> impl DoubleEndedIterator<Item = Moment> {
        let Moment { wire, time, faulty } = moment;
        let time = time - i32::from(self.builder.circuit.is_memory(wire));
        self.operands(wire)
            .iter()
            .map(move |operand| self.moment(*operand, time, faulty))
    }

    /// All that `roots` depend on, each after its causes.
    fn history(&self, roots: &[Moment], boundary: Boundary) -> Result<Vec<Moment>> {
        let mut seen = FxHashSet::default();
        let mut order = Vec::new();
        let mut open = roots.iter().rev().map(|root| (*root, false)).collect_vec();
        while let Some((moment, is_ready)) = open.pop() {
            if is_ready {
                order.push(moment);
            } else if seen.insert(moment) {
                let help = "that counts each wire once for each delay at which it is read; simulate it instead";
                limits::WIRES
                    .check(seen.len())
                    .map_err(|error| error.help(help))?;
                open.push((moment, true));
                if !self.is_given(moment, boundary) {
                    open.extend(self.causes(moment).rev().map(|cause| (cause, false)));
                }
            }
        }
        Ok(order)
    }

    /// The kept memories that the event depends on, in each copy, at `time`.
    fn state(&self, time: i32) -> Vec<Moment> {
        let mut open = self.roots(time);
        let mut seen = FxHashSet::default();
        while let Some(moment) = open.pop() {
            if seen.insert(moment) {
                open.extend(self.causes(moment).map(|cause| Moment { time, ..cause }));
            }
        }
        let kept = seen
            .into_iter()
            .filter(|moment| self.kept.contains(&moment.wire));
        kept.sorted_by_key(|moment| (moment.wire, moment.faulty))
            .collect()
    }

    /// Keeps as few memories as it can, and returns the time at which a step reads each other wire's draw.
    fn choose_kept(&mut self) -> Result<FxHashMap<WireId, i32>> {
        let circuit = self.builder.circuit;
        let feeding =
            circuit.cone_through(&self.on_feedback, |wire| !self.builder.scenario.cuts(wire));
        let mut seeds = self.on_feedback.clone();
        loop {
            let after = self.downstream(seeds.clone());
            self.kept = feeding
                .iter()
                .copied()
                .filter(|wire| circuit.is_memory(*wire) && after.contains(wire))
                .collect();
            let mut read = self.history(&self.state(1), Boundary::State)?;
            read.retain(|moment| !self.kept.contains(&moment.wire));
            let draw = |moment: &Moment| circuit.draw_of(moment.wire);
            let times: FxHashMap<_, _> = read.iter().map(|at| (draw(at), at.time)).collect();
            let at_other_times = read.iter().filter(|at| times[&draw(at)] != at.time);
            let read_twice: FxHashSet<_> = at_other_times.map(draw).collect();
            if read_twice.is_empty() {
                return Ok(times);
            }
            read.retain(|moment| read_twice.contains(&draw(moment)));
            seeds.extend(read.iter().map(|moment| moment.wire));
        }
    }

    fn constant(&mut self, value: i64, span: Span) -> Literal {
        self.computed(
            IntegerFormula::Constant(value),
            Vec::new(),
            Readout::Saturated(span),
        )
    }

    fn computed(
        &mut self,
        formula: IntegerFormula,
        operands: Vec<Literal>,
        reading: Readout,
    ) -> Literal {
        self.builder.push(NetworkNode::Number(Integer::Computed {
            formula,
            operands,
            reading,
        }))
    }

    /// A function, and in the faulty copy the wire's fault after it.
    fn bit(&mut self, moment: Moment, logic: &Logic, operands: &[Literal]) -> Literal {
        match moment.faulty {
            true => self.builder.faulty(moment.wire, logic, operands),
            false => self.builder.function(logic, operands, None),
        }
    }

    /// A state's value after each bit of its offset has had its chance to flip.
    fn flipped(&mut self, moment: Moment, value: Literal, span: Span) -> Literal {
        let lowest = span[0];
        let mut sum = self.constant(lowest, span);
        for digit in 0..digits(span) {
            let reading = Readout::Digit { lowest, digit };
            let bit = self.computed(IntegerFormula::Operand(0), vec![value], reading);
            let operands = vec![sum, self.bit(moment, &Logic::Operand(0), &[bit])];
            let formula = IntegerFormula::Sum(vec![
                IntegerFormula::Operand(0),
                IntegerFormula::Operand(1).times(1 << digit),
            ]);
            sum = self.computed(formula, operands, Readout::Saturated(span));
        }
        sum
    }

    fn of_operands(&mut self, moment: Moment, operands: Vec<Literal>) -> Literal {
        let circuit = self.builder.circuit;
        let wire = moment.wire;
        let Some(element) = circuit.element(wire) else {
            let gate = circuit.gate(wire).expect("inputs are drawn");
            return self.bit(moment, &gate.logic, &operands);
        };
        match &element.kind {
            ElementKind::Register { logic, .. } => self.bit(moment, logic, &operands),
            ElementKind::Uniform(range) => self
                .builder
                .push(NetworkNode::Number(Integer::Uniform(range.value))),
            ElementKind::Comparison(tests) => {
                let test = |(formula, relation): &(IntegerFormula, _)| {
                    self.computed(formula.clone(), operands.clone(), Readout::Test(*relation))
                };
                let tests = tests.value.iter().map(test).collect_vec();
                let all = Logic::And((0..tests.len()).map(Logic::Operand).collect());
                self.bit(moment, &all, &tests)
            }
            ElementKind::State { range, next, .. } => {
                let reading = Readout::Saturated(range.value);
                let value = self.computed(next.value.clone(), operands, reading);
                let flips = moment.faulty && self.builder.scenario.flips(circuit, wire);
                if flips {
                    self.flipped(moment, value, range.value)
                } else {
                    value
                }
            }
        }
    }

    /// Adds `roots` and their history to the network.
    fn build(&mut self, roots: &[Moment], boundary: Boundary) -> Result<Vec<Literal>> {
        let circuit = self.builder.circuit;
        let scenario = self.builder.scenario;
        let history = self.history(roots, boundary)?;
        let is_drawn = |wire: WireId| circuit.input(wire).is_some() || scenario.cuts(wire);
        let wanted = history
            .iter()
            .filter(|moment| is_drawn(moment.wire))
            .map(|moment| (moment.time, moment.wire));
        let mut drawn = FxHashMap::default();
        for (time, wires) in &wanted.sorted().dedup().chunk_by(|(time, _)| *time) {
            let wires = wires.map(|(_, wire)| wire).collect_vec();
            let bits = self.builder.sources(&wires);
            drawn.extend(wires.iter().map(|wire| (time, *wire)).zip(bits));
        }
        let positions: FxHashMap<Moment, usize> = self.state(0).into_iter().zip(0..).collect();
        let mut known: FxHashMap<Moment, Literal> = FxHashMap::default();
        for moment in history {
            let Moment { wire, time, faulty } = moment;
            let literal = match circuit.element(wire).and_then(|element| element.start()) {
                Some(start) if boundary == Boundary::Start && time == 0 => {
                    self.constant(start, circuit.span(wire))
                }
                _ if self.is_given(moment, boundary) => self
                    .builder
                    .push(NetworkNode::Number(Integer::Kept(positions[&moment]))),
                _ if is_drawn(wire) && faulty => {
                    self.builder.after_input(wire, drawn[&(time, wire)])
                }
                _ if is_drawn(wire) => drawn[&(time, wire)],
                _ => {
                    let operands = self.causes(moment).map(|cause| known[&cause]).collect();
                    self.of_operands(moment, operands)
                }
            };
            known.insert(moment, literal);
        }
        Ok(roots.iter().map(|root| known[root]).collect())
    }

    /// The bit that says whether the event holds at every time, given the literals of its `roots` at those times.
    fn holds(&mut self, roots: Vec<Literal>) -> Literal {
        let parts = match self.event {
            Event::One(_) => roots,
            Event::Agreement(_) => roots
                .chunks(2)
                .map(|pair| self.builder.node(GateForm::Xor, pair.to_vec(), true, None))
                .collect(),
        };
        self.builder.node(GateForm::And, parts, false, None)
    }

    /// Without loops: the most cycles between two that the event reads.
    pub fn reach(&self) -> Result<i32> {
        let history = self.history(&self.roots(0), Boundary::State)?;
        let range = history.iter().map(|moment| moment.time).minmax();
        Ok(range.into_option().map_or(0, |(first, last)| last - first))
    }

    /// Without loops: the probability that the event holds at all of `times`, once the start has passed.
    pub fn network(mut self, times: &[i32]) -> Result<Network> {
        let roots = times.iter().flat_map(|time| self.roots(*time));
        let roots = self.build(&roots.collect_vec(), Boundary::State)?;
        self.holds(roots);
        Ok(self.builder.network)
    }

    /// The cycles from the state to the event. The window begins at the state, and reads no bit that an earlier step
    /// did. `read` has the time at which a step reads each draw.
    fn window_delay(&self, read: &FxHashMap<WireId, i32>) -> Result<i32> {
        let mut delay = 0;
        for Moment { wire, time, .. } in self.history(&self.roots(0), Boundary::State)? {
            if self.kept.contains(&wire) {
                delay = delay.max(-time);
            } else if let Some(earliest) = read.get(&self.builder.circuit.draw_of(wire)) {
                delay = delay.max(earliest - time);
            }
        }
        Ok(delay)
    }

    /// With `keeps_all` every memory is in the state, so that each cycle's event goes with its step.
    pub fn unrolled(mut self, keeps_all: bool) -> Result<Unrolled> {
        let circuit = self.builder.circuit;
        self.builder.in_twos = true;
        let cone = self.cone.iter().copied();
        let memories: FxHashSet<WireId> = cone.filter(|wire| circuit.is_memory(*wire)).collect();
        let (lead, delay) = if keeps_all {
            self.kept = memories.clone();
            (0, 0)
        } else {
            let read = self.choose_kept()?;
            // The start is followed until a step reads no start value but the state's.
            let delays = read.iter().filter(|(wire, _)| memories.contains(wire));
            let lead = delays.map(|(_, time)| 2 - time).max().unwrap_or(0);
            (lead, self.window_delay(&read)?)
        };
        let state = self.state(1);
        let is_one_cycle = self.kept == memories;
        let start = self.build(&self.state(lead), Boundary::Start)?;
        let (next, roots) = if is_one_cycle {
            let mut next = self.build(&[state.clone(), self.roots(0)].concat(), Boundary::State)?;
            let roots = next.split_off(state.len());
            (next, roots)
        } else {
            (
                self.build(&state, Boundary::State)?,
                self.build(&self.roots(delay), Boundary::State)?,
            )
        };
        let event = self.holds(roots);
        let kept = |moment: &Moment| Kept {
            name: circuit.name(moment.wire).to_owned(),
            span: circuit.span(moment.wire),
        };
        Ok(Unrolled {
            network: self.builder.network,
            kept: state.iter().map(kept).collect(),
            start,
            next,
            event,
            is_one_cycle,
        })
    }
}
