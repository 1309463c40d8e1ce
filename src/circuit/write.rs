//! A circuit as a self-contained derivation file.

use super::{Circuit, Setting, WireId, gate_text};
use crate::formula::number;
use itertools::Itertools;
use toml_writer::ToTomlKey;

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// A number that has a short exact decimal is written as one.
fn value(setting: &Setting) -> String {
    let decimal =
        setting.number.as_ref().and_then(|value| Some(number::fixed(value, number::exact_places(value, 18)?)));
    quoted(&decimal.unwrap_or_else(|| setting.expr.to_string()))
}

impl Circuit {
    /// What a gate computes, as a derivation file writes it.
    pub(crate) fn gate_text(&self, wire: WireId) -> Option<String> {
        let gate = self.gate(wire)?;
        let operands = gate.operands.iter().map(|operand| self.name(*operand)).collect_vec();
        Some(gate_text::write(&gate.logic, &operands, gate.nature))
    }

    /// The text of a derivation file that [`Circuit::parse`] reads back as this circuit.
    pub fn to_toml(&self) -> String {
        let names = |wires: &[WireId]| wires.iter().map(|wire| quoted(self.name(*wire))).join(", ");
        let table = |title: &str, entry: &dyn Fn(WireId) -> Option<String>| {
            let line = |wire| Some(format!("{} = {}\n", self.name(wire).to_toml_key(), entry(wire)?));
            let lines: String = self.ids().filter_map(line).collect();
            if lines.is_empty() && title != "inputs" { lines } else { format!("\n[{title}]\n{lines}") }
        };
        let mut text = format!("title = {}\n", quoted(&self.title));
        text.extend(self.note.iter().map(|note| format!("note = {}\n", quoted(note))));
        text += &format!("outputs = [{}]\n", names(&self.outputs));
        text += &table("inputs", &|wire| self.input(wire).map(value));
        text += &table("gates", &|wire| Some(quoted(&self.gate_text(wire)?)));
        text += &table("faults", &|wire| self.gate(wire)?.fault().map(value));
        for pair in &self.pairs {
            text += &format!("\n[[pairs]]\nwires = [{}]\nscc = {}\n", names(&pair.wires), value(&pair.scc));
            text.extend(pair.inject.iter().map(|inject| format!("inject = {}\n", value(inject))));
        }
        text += &table("correlators", &|wire| self.gate(wire)?.correlator.as_ref().map(value));
        text
    }
}
