//! The part of a circuit that has to run one cycle at a time: its registers, states and numbers, and the gates among them.

use super::{
    BitBlock,
    noise::Noise,
    source::{Channel, Random},
};
use crate::{
    circuit::{Circuit, ElementKind, Logic, WireId, digits},
    input::Result,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// Some wires of a circuit, in the order in which a cycle computes them.
#[derive(Clone)]
pub(super) struct CycleOrder<'a> {
    circuit: &'a Circuit,
    gates: Vec<WireId>,
    memories: Vec<WireId>,
}

/// The values of the states and uniform numbers in each cycle of a block.
pub(super) type NumberHistory = FxHashMap<WireId, Vec<i64>>;

#[derive(Clone)]
pub(super) struct Sequencer<'a> {
    order: CycleOrder<'a>,
    /// If it has only gates and delays, each with its logic, in an order that computes whole blocks at once.
    blockwise: Option<Vec<(WireId, &'a Logic)>>,
    uniforms: Vec<(WireId, Channel)>,
    /// The wires that it reads and does not compute.
    given: Vec<WireId>,
    noises: Vec<(WireId, Noise)>,
    /// Every wire's value with faults, and without.
    values: [Vec<i64>; 2],
}

/// Every wire before the first cycle.
pub(super) fn at_start(circuit: &Circuit) -> Vec<i64> {
    let starts = circuit.ids().map(|wire| circuit.element(wire)?.start());
    starts.map(Option::unwrap_or_default).collect()
}

/// Computes a block of gates and delays. `outcomes` says what a 0 and a 1 become on each faulty wire, and `held` has
/// each register's bit from the block before.
fn run_blockwise(
    circuit: &Circuit,
    wires: &[(WireId, &Logic)],
    outcomes: Option<&[Vec<[BitBlock; 2]>]>,
    blocks: &mut [BitBlock],
    held: &mut [i64],
) {
    for (wire, logic) in wires {
        let operands = circuit.operands(*wire);
        let mut bits = logic.on_words(&|operand| blocks[operands[operand].0]);
        if let Some([of_zero, of_one]) = outcomes.and_then(|all| all[wire.0].first()) {
            bits = bits & *of_one | !bits & *of_zero;
        }
        if circuit.is_memory(*wire) {
            let last = bits.get(BitBlock::CYCLES - 1).into();
            bits = bits.delayed(std::mem::replace(&mut held[wire.0], last) == 1);
        }
        blocks[wire.0] = bits;
    }
}

/// A value after its fault in one cycle. `outcomes` says what a 0 and a 1 become in each bit of its offset from `low`.
#[inline]
fn disturbed(value: i64, low: i64, outcomes: &[[BitBlock; 2]], cycle: usize) -> i64 {
    let digits = outcomes.iter().enumerate().map(|(digit, becomes)| {
        i64::from(becomes[((value - low) >> digit & 1) as usize].get(cycle)) << digit
    });
    low + digits.sum::<i64>()
}

impl<'a> CycleOrder<'a> {
    pub fn new(circuit: &'a Circuit, wires: &[WireId]) -> Self {
        let (memories, mut gates): (Vec<_>, Vec<_>) =
            wires.iter().partition(|wire| circuit.is_memory(**wire));
        gates.retain(|wire| circuit.input(*wire).is_none() && !circuit.is_number(*wire));
        Self {
            circuit,
            gates,
            memories,
        }
    }

    /// A gate's value in this cycle, or a memory's in the next.
    fn computed(&self, wire: WireId, values: &[i64]) -> i64 {
        let operands = self.circuit.operands(wire);
        let operand = |index: usize| values[operands[index].0];
        match self.circuit.element(wire).map(|element| &element.kind) {
            Some(ElementKind::Register { logic, .. }) => logic.on_words(&operand) & 1,
            Some(ElementKind::State { range, next, .. }) => next
                .value
                .value(&operand)
                .clamp(range.value[0], range.value[1]),
            Some(ElementKind::Comparison(tests)) => tests
                .value
                .iter()
                .all(|(formula, relation)| relation.admits(formula.value(&operand).cmp(&0)))
                .into(),
            _ => self
                .circuit
                .gate(wire)
                .map_or(values[wire.0], |gate| gate.logic.on_words(&operand) & 1),
        }
    }

    /// Computes the gates, each followed by `disturb`.
    pub fn settle(&self, values: &mut [i64], disturb: impl Fn(WireId, i64) -> i64) {
        self.gates
            .iter()
            .for_each(|wire| values[wire.0] = disturb(*wire, self.computed(*wire, values)));
    }

    /// Moves all the memories on at once.
    pub fn tick(&self, values: &mut [i64], disturb: impl Fn(WireId, i64) -> i64) {
        let next = self
            .memories
            .iter()
            .map(|wire| disturb(*wire, self.computed(*wire, values)))
            .collect_vec();
        for (wire, value) in self.memories.iter().zip(next) {
            values[wire.0] = value;
        }
    }
}

impl<'a> Sequencer<'a> {
    /// `wires` are sorted, and hold no input.
    pub fn new(
        circuit: &'a Circuit,
        wires: &[WireId],
        mut channel: impl FnMut() -> Channel,
    ) -> Result<Self> {
        let uniforms = wires
            .iter()
            .filter(|wire| circuit.is_number(**wire) && !circuit.is_memory(**wire));
        let read = wires
            .iter()
            .flat_map(|wire| circuit.operands(*wire))
            .copied();
        let faults = wires
            .iter()
            .filter_map(|wire| Some(Noise::new(circuit.fault(*wire)?).map(|noise| (*wire, noise))));
        let with_logic = |wire: WireId| match circuit.element(wire).map(|element| &element.kind) {
            Some(ElementKind::Register { logic, .. }) => Some((wire, logic)),
            _ => Some((wire, &circuit.gate(wire)?.logic)),
        };
        let in_order = circuit.in_reading_order(wires);
        Ok(Self {
            blockwise: in_order.and_then(|wires| wires.into_iter().map(with_logic).collect()),
            order: CycleOrder::new(circuit, wires),
            uniforms: uniforms.clone().map(|wire| (*wire, channel())).collect(),
            given: read
                .filter(|wire| wires.binary_search(wire).is_err())
                .chain(uniforms.copied())
                .unique()
                .collect(),
            noises: faults.collect::<Result<_>>()?,
            values: [(); 2].map(|()| at_start(circuit)),
        })
    }

    /// Draws block `number` of each uniform number.
    fn draw_uniforms(&self, number: u64, numbers: &mut NumberHistory, random: &mut Random) {
        for (wire, channel) in &self.uniforms {
            let [low, high] = self.order.circuit.span(*wire);
            let scaled =
                |drawn: u64| low + ((u128::from(drawn) * (high - low + 1) as u128) >> 64) as i64;
            numbers.insert(*wire, channel.numbers(number, random).map(scaled).into());
        }
    }

    /// For each bit of each faulty wire, what a 0 and a 1 become in each cycle of a block.
    fn draw_faults(&self, random: &mut Random) -> Vec<Vec<[BitBlock; 2]>> {
        let circuit = self.order.circuit;
        let mut outcomes = vec![Vec::new(); circuit.wires.len()];
        for (wire, noise) in &self.noises {
            for _ in 0..digits(circuit.span(*wire)) {
                let constants = [BitBlock::default(), !BitBlock::default()];
                outcomes[wire.0].push(constants.map(|bits| noise.disturb(bits, random)));
            }
        }
        outcomes
    }

    /// Computes block `number` of its wires: in the first of `copies` with faults, and in the second, unless that is
    /// empty, without.
    pub fn step(
        &mut self,
        number: u64,
        copies: [&mut [BitBlock]; 2],
        numbers: &mut NumberHistory,
        random: &mut Random,
    ) {
        let circuit = self.order.circuit;
        self.draw_uniforms(number, numbers, random);
        let outcomes = self.draw_faults(random);
        let (states, bits): (Vec<WireId>, Vec<WireId>) = self
            .order
            .memories
            .iter()
            .chain(&self.order.gates)
            .partition(|wire| circuit.is_number(**wire));
        for (is_faulty, blocks, values) in itertools::izip!([true, false], copies, &mut self.values)
            .filter(|(_, blocks, _)| !blocks.is_empty())
        {
            if let Some(wires) = &self.blockwise {
                let outcomes = is_faulty.then_some(&outcomes[..]);
                run_blockwise(circuit, wires, outcomes, blocks, values);
                continue;
            }
            bits.iter()
                .for_each(|wire: &WireId| blocks[wire.0] = BitBlock::default());
            let mut history = vec![Vec::with_capacity(BitBlock::CYCLES); states.len()];
            let given = self
                .given
                .iter()
                .map(|wire| (wire.0, numbers.get(wire)))
                .collect_vec();
            for cycle in 0..BitBlock::CYCLES {
                let disturb = |wire: WireId, value: i64| {
                    if !is_faulty || outcomes[wire.0].is_empty() {
                        return value;
                    }
                    disturbed(value, circuit.span(wire)[0], &outcomes[wire.0], cycle)
                };
                for (wire, drawn) in &given {
                    values[*wire] =
                        drawn.map_or_else(|| blocks[*wire].get(cycle).into(), |drawn| drawn[cycle]);
                }
                self.order.settle(values, disturb);
                bits.iter()
                    .for_each(|wire| blocks[wire.0].put(cycle, values[wire.0] == 1));
                for (history, wire) in history.iter_mut().zip(&states) {
                    history.push(values[wire.0]);
                }
                self.order.tick(values, disturb);
            }
            numbers.extend(states.iter().copied().zip(history).filter(|_| is_faulty));
        }
    }
}
