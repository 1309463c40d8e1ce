//! A whole circuit as gate text, which needs no file.
//!
//! ```text
//! circuit = { name "=" gate ";" } [ name "=" ] gate [ ";" ]
//! ```
//!
//! The last gate is the output, and is `z` unless it has a name. Any wire that no gate drives is an
//! input: `a` has the probability `p_a`. Every gate and register flips at `p_e`.

use super::{
    Circuit, Fault, Role, Setting, gate_text,
    unsorted::{PlacedName, UnsortedWires},
};
use crate::{
    formula::{Symbol, parse::is_name},
    input::{Place, Result, error::excerpt},
};
use itertools::Itertools;

pub(super) fn read(text: &Place) -> Result<Circuit> {
    let statements = text
        .text()
        .split([';', '\n'])
        .map(str::trim)
        .filter(|statement| !statement.is_empty())
        .collect_vec();
    let mut gates = Vec::new();
    for (index, statement) in statements.iter().enumerate() {
        let (name, gate) = match statement.split_once('=') {
            Some((name, gate)) => (PlacedName::from(text.of_slice(name.trim())), gate.trim()),
            None if index + 1 == statements.len() => (
                PlacedName {
                    text: "z".into(),
                    place: text.of_slice(statement),
                },
                *statement,
            ),
            None => {
                return Err(text
                    .of_slice(statement)
                    .error("only the last gate may go without a name")
                    .help("write `g = and(a, b)`"));
            }
        };
        if !is_name(&format!("p_{}", name.text)) || name.text.is_empty() {
            return Err(name
                .place
                .error("a wire's name here can hold only letters, digits and `_`"));
        }
        gates.push((name, gate_text::read(&text.of_slice(gate), &[])?));
    }
    let mut unsorted = UnsortedWires::default();
    let mut inputs = Vec::new();
    let operands = gates
        .iter()
        .flat_map(|(_, gate)| &gate.operands)
        .unique_by(|operand| &operand.text);
    for input in operands.filter(|operand| gates.iter().all(|(name, _)| name.text != operand.text))
    {
        let symbol = Symbol::new(&format!("p_{}", input.text));
        if symbol.is_shared_rate() {
            return Err(input
                .place
                .error("the input `e` would be `p_e`, which is the flip rate")
                .help("give it another name"));
        } else if !is_name(symbol.name()) {
            return Err(input
                .place
                .error(format!("`{}` cannot be a symbol", excerpt(symbol.name()))));
        }
        unsorted.input(input.clone())?;
        inputs.push((
            Place::of("circuit", &input.text),
            Setting::new(symbol.into(), Role::Input, &input.place)?,
        ));
    }
    unsorted
        .outputs
        .extend(gates.last().map(|(name, _)| name.clone()));
    gates
        .into_iter()
        .try_for_each(|(name, gate)| unsorted.gate(name, gate))?;
    let mut circuit = unsorted.finish(statements.join("; "))?;
    inputs
        .iter()
        .try_for_each(|(name, setting)| circuit.set_inputs(Some(name), setting))?;
    circuit.set_every_fault(&Fault::read(&Place::of("faults", "p_e"))?);
    Ok(circuit)
}
