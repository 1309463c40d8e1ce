//! A netlist as a simulator sees it: with initial values, asynchronous inputs and unknown values.

use super::ternary::{BitAlgebra, Parallel64, Ternary};
use crate::{
    circuit::{
        Circuit, Logic, WireId,
        netlist::hierarchy::{AsyncValue, FlipFlop, is_unknown_constant},
    },
    input::{Place, error::excerpt},
};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// A level for each register or each input, in the machine's order. `None` is unknown.
pub(super) type Levels = Vec<Option<bool>>;

#[derive(Debug)]
pub(super) struct Machine {
    /// The gates, with each flip-flop as a plain register.
    pub circuit: Circuit,
    /// Where each wire is defined.
    pub places: Vec<Place>,
    pub inputs: Vec<WireId>,
    pub registers: Vec<Register>,
    /// Those of one flip-flop are neighbours.
    pub loads: Vec<AsyncLoad>,
    /// The constants that stand for x and z.
    pub unknowns: FxHashSet<WireId>,
}

#[derive(Debug)]
pub(super) struct Register {
    pub wire: WireId,
    pub initial: Option<bool>,
}

/// An asynchronous input of a flip-flop.
#[derive(Clone, Debug)]
pub(super) struct AsyncLoad {
    /// The position among the registers.
    pub register: usize,
    pub trigger: WireId,
    pub active: bool,
    pub value: AsyncValue<WireId>,
    pub place: Place,
}

/// The values in one cycle.
pub(super) struct CycleValues<B: BitAlgebra> {
    pub wires: Vec<Ternary<B>>,
    /// The state in the next cycle.
    pub next: Vec<Ternary<B>>,
}

/// The multiplexer that a gate of three operands is, if it is one. As a sum of products it would be unknown too often.
fn as_multiplexer(logic: &Logic) -> Option<Logic> {
    let orders = (0..3)
        .permutations(3)
        .filter_map(|order| order.into_iter().collect_array());
    let mut candidates =
        orders.map(|order: [usize; 3]| Logic::Mux(Box::new(order.map(Logic::Operand))));
    candidates.find(|candidate| (0..8).all(|row| candidate.on_row(row, 3) == logic.on_row(row, 3)))
}

/// Whether a wire only passes on the unknown constant.
fn is_floating(circuit: &Circuit, mut wire: WireId) -> bool {
    while let Some([operand]) = circuit.gate(wire).map(|gate| &gate.operands[..]) {
        wire = *operand;
    }
    is_unknown_constant(circuit.name(wire))
}

pub(super) fn constants<B: BitAlgebra>(levels: &[Option<bool>]) -> Vec<Ternary<B>> {
    levels.iter().copied().map(Ternary::constant).collect()
}

impl Machine {
    /// `circuit` has a register for each of `flip_flops`, and every wire that those read.
    pub fn new(mut circuit: Circuit, places: Vec<Place>, flip_flops: &[FlipFlop]) -> Self {
        for wire in circuit.ids() {
            if let Some(gate) = circuit
                .gate_mut(wire)
                .filter(|gate| gate.operands.len() == 3)
                && let Some(multiplexer) = as_multiplexer(&gate.logic)
            {
                gate.logic = multiplexer;
            }
        }
        let wire = |name: &str| circuit.by_name[name];
        let mut registers = Vec::new();
        let mut loads = Vec::new();
        for flip_flop in flip_flops {
            // A simulator takes an `if` on a pin that floats as false.
            let connected = flip_flop
                .loads
                .iter()
                .filter(|(trigger, _)| !is_floating(&circuit, wire(&trigger.wire.text)));
            loads.extend(connected.map(|(trigger, value)| AsyncLoad {
                register: registers.len(),
                trigger: wire(&trigger.wire.text),
                active: trigger.level,
                value: value.map(|name| wire(&name.text)),
                place: trigger.wire.place.clone(),
            }));
            registers.push(Register {
                wire: wire(&flip_flop.output.text),
                initial: flip_flop.start,
            });
        }
        Self {
            inputs: circuit.inputs(),
            unknowns: circuit
                .ids()
                .filter(|wire| is_unknown_constant(circuit.name(*wire)))
                .collect(),
            circuit,
            places,
            registers,
            loads,
        }
    }

    pub fn register_name(&self, register: usize) -> &str {
        self.circuit.name(self.registers[register].wire)
    }

    /// The name of an input, cut short for a message.
    pub fn input_excerpt(&self, input: usize) -> String {
        excerpt(self.input_name(input))
    }

    pub fn input_name(&self, input: usize) -> &str {
        self.circuit.name(self.inputs[input])
    }

    /// One cycle, in which only `loads` can act. A gate reads x and z as 0 unless `sees_unknown` accepts it.
    pub fn cycle<B: BitAlgebra>(
        &self,
        bits: &mut B,
        [inputs, state]: [&[Ternary<B>]; 2],
        loads: &[AsyncLoad],
        sees_unknown: &dyn Fn(WireId) -> bool,
    ) -> CycleValues<B> {
        let mut wires = vec![Ternary::constant(Some(false)); self.circuit.wires.len()];
        for (wire, value) in self.inputs.iter().zip(inputs) {
            wires[wire.0] = *value;
        }
        self.propagate(bits, state, &mut wires, sees_unknown);
        if !loads.is_empty() {
            // An asynchronous load shows at once, and still holds at the clock's edge.
            let mut shown = state.to_vec();
            load(bits, loads, &wires, &mut shown);
            self.propagate(bits, &shown, &mut wires, sees_unknown);
        }
        let stored = |register: &Register| self.operand(register.wire, 0, &wires, sees_unknown);
        let mut next = self.registers.iter().map(stored).collect_vec();
        load(bits, loads, &wires, &mut next);
        CycleValues { wires, next }
    }

    /// One cycle on levels, in which every asynchronous input can act.
    pub fn simulate(&self, inputs: &Levels, state: &Levels) -> CycleValues<Parallel64> {
        let values = [inputs, state].map(|levels| constants(levels));
        self.cycle(
            &mut Parallel64,
            [&values[0], &values[1]],
            &self.loads,
            &|_| true,
        )
    }

    fn operand<B: BitAlgebra>(
        &self,
        reader: WireId,
        pin: usize,
        wires: &[Ternary<B>],
        sees_unknown: &dyn Fn(WireId) -> bool,
    ) -> Ternary<B> {
        let operand = self.circuit.operands(reader)[pin];
        match self.unknowns.contains(&operand) {
            true => Ternary::constant((!sees_unknown(reader)).then_some(false)),
            false => wires[operand.0],
        }
    }

    /// Works out every gate from the inputs, which `wires` has, and `state`.
    fn propagate<B: BitAlgebra>(
        &self,
        bits: &mut B,
        state: &[Ternary<B>],
        wires: &mut [Ternary<B>],
        sees_unknown: &dyn Fn(WireId) -> bool,
    ) {
        for (register, value) in self.registers.iter().zip(state) {
            wires[register.wire.0] = *value;
        }
        for (wire, gate) in self.circuit.gates() {
            wires[wire.0] = match self.unknowns.contains(&wire) {
                true => Ternary::constant(None),
                false => Ternary::of_logic(bits, &gate.logic, &|pin| {
                    self.operand(wire, pin, wires, sees_unknown)
                }),
            };
        }
    }
}

/// Overwrites the registers in `state` whose asynchronous inputs are active.
fn load<B: BitAlgebra>(
    bits: &mut B,
    loads: &[AsyncLoad],
    wires: &[Ternary<B>],
    state: &mut [Ternary<B>],
) {
    for load in loads {
        let value = match load.value {
            AsyncValue::Bit(bit) => Ternary::constant(Some(bit)),
            AsyncValue::Wire(wire) => wires[wire.0],
        };
        state[load.register] =
            Ternary::mux(bits, load.is_active(wires), state[load.register], value);
    }
    // Cells differ in what set and clear do together, so the result is unknown.
    let neighbours = loads.iter().tuple_windows();
    for (a, b) in neighbours.filter(|(a, b)| a.register == b.register) {
        let both = Ternary::and(bits, a.is_active(wires), b.is_active(wires));
        state[a.register] = Ternary::mux(bits, both, state[a.register], Ternary::constant(None));
    }
}

impl AsyncLoad {
    pub fn is_active<B: BitAlgebra>(&self, wires: &[Ternary<B>]) -> Ternary<B> {
        let trigger = wires[self.trigger.0];
        if self.active { trigger } else { !trigger }
    }
}

impl CycleValues<Parallel64> {
    pub fn next_levels(&self) -> Levels {
        self.next.iter().map(|value| value.level()).collect()
    }
}
