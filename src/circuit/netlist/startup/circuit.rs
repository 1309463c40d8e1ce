//! Changes that starting up makes to the circuit.

use crate::circuit::{Circuit, Driver, Element, ElementKind, Gate, GateClass, Logic, Wire, WireId};
use crate::input::Place;

/// The name of the register behind a flip-flop's output, where an asynchronous input stands between them.
fn stored_name(flip_flop: &str) -> String {
    format!("{flip_flop} stored")
}

impl Circuit {
    /// Sets the start of the flip-flop with this name, if it is in the circuit.
    pub(super) fn set_start(&mut self, flip_flop: &str, level: bool) {
        let wire = self
            .lookup(&stored_name(flip_flop))
            .or(self.lookup(flip_flop));
        if let Some(start) = wire.and_then(|wire| self.register_start_mut(wire)) {
            *start = level;
        }
    }

    /// Makes an input a constant, and returns what drove it. One that has a fault stays an input, since constants never flip.
    pub(super) fn tie(&mut self, input: WireId, level: bool) -> Driver {
        let constant = match &self.wires[input.0].driver {
            Driver::Input { value, .. } if self.fault(input).is_some() => Driver::Input {
                value: value.at_level(level),
                joint: None,
            },
            _ => Driver::Gate(Gate::new(
                Logic::constant(level),
                Vec::new(),
                GateClass::Constant,
            )),
        };
        std::mem::replace(&mut self.wires[input.0].driver, constant)
    }

    /// Lets a stream work a flip-flop's asynchronous pin. While `input` is at `active`, the output is `value` at once,
    /// and `value` is stored. The multiplexers for that are parts of the flip-flop, so they do not flip.
    pub(super) fn load_from_stream(
        &mut self,
        flip_flop: &str,
        (input, active): (WireId, bool),
        value: bool,
        place: &Place,
    ) {
        let Some(register) = self.lookup(flip_flop).filter(|wire| self.is_memory(*wire)) else {
            return;
        };
        let select = Logic::Operand(1).with_sign(active);
        let pins = [select, Logic::Operand(0), Logic::constant(value)];
        let logic = Logic::Mux(Box::new(pins));
        self.make_room_at(register);
        let output = &mut self.wires[register.0 + 1];
        let shown = Gate::new(logic.clone(), vec![register, input], GateClass::Alias);
        let data = match std::mem::replace(&mut output.driver, Driver::Gate(shown)) {
            Driver::Element(element) => element.operands[0],
            _ => unreachable!("it is a register"),
        };
        self.wires[register.0] = Wire {
            name: stored_name(flip_flop),
            fault: output.fault.take(),
            driver: Driver::Element(Box::new(Element {
                operands: vec![data, input],
                kind: ElementKind::Register {
                    logic,
                    start: false,
                },
                place: place.clone(),
            })),
        };
        self.by_name.insert(stored_name(flip_flop), register);
    }

    /// Moves the wires from `position` on up by one, and leaves a copy of the first in the gap. Inputs come before it.
    fn make_room_at(&mut self, position: WireId) {
        let moved = |wire: WireId| WireId(wire.0 + usize::from(wire >= position));
        self.wires
            .insert(position.0, self.wires[position.0].clone());
        let operands = self
            .wires
            .iter_mut()
            .flat_map(|wire| match &mut wire.driver {
                Driver::Input { .. } => &mut [][..],
                Driver::Gate(gate) => &mut gate.operands,
                Driver::Element(element) => &mut element.operands,
            });
        operands
            .chain(&mut self.outputs)
            .chain(self.by_name.values_mut())
            .for_each(|wire| *wire = moved(*wire));
        self.targets = std::mem::take(&mut self.targets)
            .into_iter()
            .map(|(wire, target)| (moved(wire), target))
            .collect();
    }
}
