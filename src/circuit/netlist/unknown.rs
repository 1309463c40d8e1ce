//! Values that a design leaves unknown: `x`, `z` and undriven wires.
//!
//! Yosys writes them all as one constant 0. Most are harmless, such as the default of a `case` that lists every value.
//! The circuit is run with that constant unknown, and is refused if an output ever is.

use crate::{
    circuit::{Circuit, Driver, ElementKind, Logic, WireId},
    input::{Error, Result, error::excerpt, notices},
};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Yosys's name for the constant.
pub(super) const UNKNOWN: &str = "$undef";

/// Each is of 64 cases, so together they hold every pattern of `LISTED_INPUTS` inputs.
const ROUNDS: u64 = 256;
const LISTED_INPUTS: usize = 14;

/// In each of 64 cases, whether a wire can be 0 and whether it can be 1.
type Possible = [u64; 2];

fn known(ones: u64) -> Possible {
    [!ones, ones]
}

fn possible(logic: &Logic, operand: &impl Fn(usize) -> Possible) -> Possible {
    let parts = logic.parts().iter().map(|part| possible(part, operand));
    match logic {
        Logic::Operand(index) => operand(*index),
        Logic::Not(_) => parts.fold(known(0), |_, [zero, one]| [one, zero]),
        Logic::And(_) => parts.fold(known(!0), |a, b| [a[0] | b[0], a[1] & b[1]]),
        Logic::Or(_) => parts.fold(known(0), |a, b| [a[0] & b[0], a[1] | b[1]]),
        Logic::Xor(_) => parts.fold(known(0), |a, b| {
            [a[0] & b[0] | a[1] & b[1], a[0] & b[1] | a[1] & b[0]]
        }),
        Logic::Mux(_) => {
            let parts: Vec<Possible> = parts.collect();
            [0, 1].map(|value| parts[0][0] & parts[1][value] | parts[0][1] & parts[2][value])
        }
    }
}

/// A register's logic and start.
fn register(circuit: &Circuit, wire: WireId) -> Option<(&Logic, bool)> {
    match &circuit.element(wire)?.kind {
        ElementKind::Register { logic, start } => Some((logic, *start)),
        _ => None,
    }
}

pub(super) fn check(circuit: &Circuit, file: &str) -> Result<()> {
    let Some(unknown) = circuit.lookup(UNKNOWN) else {
        return Ok(());
    };
    let inputs = circuit.inputs();
    let is_exhaustive = inputs.len() <= LISTED_INPUTS && !circuit.is_clocked();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let start = |wire| {
        known(if register(circuit, wire).is_some_and(|(_, start)| start) {
            !0
        } else {
            0
        })
    };
    let mut values: Vec<Possible> = circuit.ids().map(start).collect();
    for round in 0..ROUNDS {
        for (position, input) in inputs.iter().enumerate() {
            let listed = || {
                (0..64)
                    .map(|case| ((round * 64 + case) >> position & 1) << case)
                    .sum()
            };
            values[input.0] = known(if is_exhaustive {
                listed()
            } else {
                random.next_u64()
            });
        }
        for wire in circuit.ids() {
            if let Driver::Gate(gate) = &circuit.wires[wire.0].driver {
                let value = possible(&gate.logic, &|index| values[gate.operands[index].0]);
                values[wire.0] = if wire == unknown { [!0, !0] } else { value };
            }
        }
        if let Some(output) = circuit
            .outputs
            .iter()
            .find(|output| values[output.0][0] & values[output.0][1] != 0)
        {
            let name = excerpt(circuit.name(*output));
            return Err(Error::input(format!(
                "{file}: the output `{name}` can be unknown or undriven, and x and z have no probability"
            )));
        }
        let next = |wire: WireId| match register(circuit, wire) {
            Some((logic, _)) => possible(logic, &|index| values[circuit.operands(wire)[index].0]),
            None => values[wire.0],
        };
        values = circuit.ids().map(next).collect();
    }
    if !is_exhaustive {
        let cycles = ROUNDS * 64;
        notices::add(format!(
            "{file}: unknown values (x) are taken as 0; none reached an output in {cycles} random cycles"
        ));
    }
    Ok(())
}
