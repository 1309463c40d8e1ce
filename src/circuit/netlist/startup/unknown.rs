//! Keeping unknown values out of results.
//!
//! An x or a z is a constant 0 in the circuit, and so is a start that nothing gives. Most are harmless, such as the
//! default of a `case` that lists every value. Decision diagrams prove that for the three-valued machine, over all inputs
//! and all reachable states. Past their limit, random runs are tried instead.

use super::{
    machine::{AsyncLoad, Levels, Machine, constants},
    ternary::{BitAlgebra, Parallel64, Ternary},
};
use crate::{
    circuit::{WireId, feedback::reachable},
    diagram::{Edge, LogicGraph, StateBit, Transitions, is_satisfiable},
};
use biodivine_lib_bdd::Bdd;
use itertools::Itertools;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashSet;

/// The steps of the diagrams' algorithm for one question about x and z, and for one about starts.
const VALUE_BUDGET: u64 = 40_000_000;
const START_BUDGET: u64 = 4_000_000;

/// The cycles in each of the 64 random runs.
pub(super) const SAMPLED_CYCLES: usize = 512;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Harm {
    Harmless,
    /// The diagrams were over their limit, and random runs found no harm.
    NotSeen,
    Harmful,
}

/// The machine after its start, and the wires whose values are asked for.
#[derive(Clone, Copy)]
pub(super) struct Runs<'a> {
    pub machine: &'a Machine,
    /// An input with no level is a stream.
    pub inputs: &'a Levels,
    /// The asynchronous inputs that are streams.
    pub loads: &'a [AsyncLoad],
    pub observed: &'a [WireId],
}

/// One cycle as Boolean functions.
struct CycleFunctions {
    graph: LogicGraph,
    /// The registers that matter, each with its bit and, if it can be unknown, a bit that says so.
    registers: Vec<(usize, StateBit, Option<StateBit>)>,
    next: Vec<Ternary<LogicGraph>>,
    observes_unknown: Edge,
}

fn any<B: BitAlgebra>(bits: &mut B, values: impl IntoIterator<Item = B::Bit>) -> B::Bit {
    values
        .into_iter()
        .fold(!B::ONE, |any, bit| bits.either(any, bit))
}

impl Runs<'_> {
    /// The wires that the observed ones depend on.
    pub fn cone(&self) -> Vec<WireId> {
        self.machine.circuit.cone(self.observed)
    }

    /// The gates and registers in the cone that read an x or a z.
    pub fn readers_of_unknown(&self) -> Vec<WireId> {
        let mut readers = self.cone();
        readers.retain(|wire| self.has_unknown(self.machine.circuit.operands(*wire)));
        readers
    }

    /// Whether one of `wires` is the constant for x and z.
    pub fn has_unknown(&self, wires: &[WireId]) -> bool {
        let unknowns = &self.machine.unknowns;
        wires.iter().any(|wire| unknowns.contains(wire))
    }

    /// The inputs in one cycle, with a bit from `fresh` for each stream.
    fn input_values<B: BitAlgebra>(&self, mut fresh: impl FnMut() -> B::Bit) -> Vec<Ternary<B>> {
        self.inputs
            .iter()
            .map(|level| match level {
                None => Ternary::known(fresh()),
                Some(_) => Ternary::constant(*level),
            })
            .collect()
    }

    /// The wires that depend on `sources`.
    fn downstream(&self, sources: Vec<WireId>) -> FxHashSet<WireId> {
        let edges = self.machine.circuit.operand_edges();
        let readers = edges
            .map(|(wire, operand)| (operand, wire))
            .into_group_map();
        reachable(sources, |wire| readers.get(wire).map_or(&[], Vec::as_slice))
    }

    /// One cycle as Boolean functions, in which `readers` see x and z as unknown, and the registers in `uncertain` can be
    /// unknown.
    fn encode(&self, readers: &[WireId], uncertain: &FxHashSet<WireId>) -> CycleFunctions {
        let mut graph = LogicGraph::new();
        let cone = self.cone();
        let inputs = self.input_values(|| Edge::to(graph.variables(1, false)));
        let mut registers = Vec::new();
        let mut state = vec![Ternary::constant(Some(false)); self.machine.registers.len()];
        for (position, register) in self.machine.registers.iter().enumerate() {
            if cone.binary_search(&register.wire).is_ok() {
                let value = StateBit::new(&mut graph);
                let unknown = uncertain
                    .contains(&register.wire)
                    .then(|| StateBit::new(&mut graph));
                state[position] = Ternary {
                    value: value.present,
                    unknown: unknown.map_or(!Edge::TRUE, |bit| bit.present),
                };
                registers.push((position, value, unknown));
            }
        }
        let sees_unknown = |wire: WireId| readers.binary_search(&wire).is_ok();
        let cycle = self
            .machine
            .cycle(&mut graph, [&inputs, &state], self.loads, &sees_unknown);
        let observes_unknown = any(
            &mut graph,
            self.observed.iter().map(|wire| cycle.wires[wire.0].unknown),
        );
        CycleFunctions {
            graph,
            registers,
            next: cycle.next,
            observes_unknown,
        }
    }

    /// Whether an observed wire is unknown in some random run, after its first `skipped` cycles.
    fn sample(&self, start: &Levels, readers: &[WireId], skipped: usize) -> Harm {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut state = constants(start);
        let sees_unknown = |wire: WireId| readers.binary_search(&wire).is_ok();
        for cycle in 0..SAMPLED_CYCLES {
            let inputs = self.input_values(|| random.next_u64());
            let values = self.machine.cycle(
                &mut Parallel64,
                [&inputs, &state],
                self.loads,
                &sees_unknown,
            );
            let mut observed = self.observed.iter().map(|wire| values.wires[wire.0]);
            if cycle >= skipped && observed.any(|value| value.unknown != 0) {
                return Harm::Harmful;
            }
            state = values.next;
        }
        Harm::NotSeen
    }

    /// Whether an x or a z that one of the sorted `readers` reads can ever reach an observed wire.
    pub fn judge_values(&self, start: &Levels, readers: &[WireId]) -> Harm {
        let start = start
            .iter()
            .map(|level| level.or(Some(false)))
            .collect_vec();
        if self.has_unknown(self.observed) {
            return Harm::Harmful;
        }
        // First, whether a state that is known, reachable or not, can give an unknown output or next state.
        let mut one_cycle = self.encode(readers, &FxHashSet::default());
        let next = one_cycle
            .registers
            .iter()
            .map(|(position, ..)| one_cycle.next[*position].unknown);
        let spreads = any(
            &mut one_cycle.graph,
            next.chain([one_cycle.observes_unknown]),
        );
        let is_reached = match is_satisfiable(&one_cycle.graph, spreads, VALUE_BUDGET) {
            Some(true) if !one_cycle.registers.is_empty() => {
                let encoding = self.encode(readers, &self.downstream(readers.to_vec()));
                let explored = encoding.transitions(std::slice::from_ref(&start), VALUE_BUDGET);
                explored
                    .and_then(|(transitions, [start, goal])| transitions.can_reach(&start, &goal))
            }
            decided => decided,
        };
        match is_reached {
            Some(true) => Harm::Harmful,
            Some(false) => Harm::Harmless,
            None => self.sample(&start, readers, 0),
        }
    }

    /// Whether a long-run average can depend on which of `starts` is taken, or on their unknown bits. It cannot if all
    /// runs end in one closed class, or if the unknown bits are sure to be overwritten.
    pub fn judge_starts(&self, starts: &[Levels], open_registers: &[WireId]) -> Harm {
        let two_valued = self
            .encode(&[], &FxHashSet::default())
            .transitions(starts, START_BUDGET);
        let has_one_class = two_valued
            .and_then(|(transitions, [start, _])| transitions.has_one_closed_class(&start));
        let start = match (has_one_class, starts) {
            (Some(true), _) => return Harm::Harmless,
            (_, [start]) => start,
            (Some(false), _) => return Harm::Harmful,
            (None, _) => return self.sample(&starts[0], &[], SAMPLED_CYCLES / 2),
        };
        let readers = self.readers_of_unknown();
        let uncertain = self.downstream([open_registers, &readers].concat());
        let three_valued = self
            .encode(&readers, &uncertain)
            .transitions(starts, START_BUDGET);
        match three_valued
            .and_then(|(transitions, [start, goal])| transitions.can_recur(&start, &goal))
        {
            Some(true) => Harm::Harmful,
            Some(false) => Harm::Harmless,
            None => self.sample(start, &readers, SAMPLED_CYCLES / 2),
        }
    }
}

impl CycleFunctions {
    /// The function that is true in `state`. An unknown register that has no bit to say so may be 0 or 1.
    fn is_in(&mut self, state: &Levels) -> Edge {
        let mut literals = Vec::new();
        for (position, value, unknown) in &self.registers {
            let level = state[*position];
            literals.extend(unknown.map(|bit| bit.present.inverted_if(level.is_some())));
            if level.is_some() || unknown.is_some() {
                literals.push(value.present.inverted_if(level != Some(true)));
            }
        }
        self.graph.and(literals)
    }

    /// The machine, the set of `starts`, and the states in which an observed wire can be unknown.
    fn transitions(mut self, starts: &[Levels], budget: u64) -> Option<(Transitions, [Bdd; 2])> {
        let states = starts.iter().map(|start| self.is_in(start)).collect_vec();
        let start = any(&mut self.graph, states);
        let mut bits = Vec::new();
        for (position, value, unknown) in &self.registers {
            let next = self.next[*position];
            // An unknown register always holds 0, so that it is one state and not two.
            bits.push((*value, self.graph.both(next.value, !next.unknown)));
            bits.extend(unknown.map(|bit| (bit, next.unknown)));
        }
        let sets = [start, self.observes_unknown];
        Transitions::new(&mut self.graph, &bits, sets, budget)
    }
}
