//! A circuit as a self-contained derivation file.

use super::{Circuit, Encoding, Fault, Law, Setting, WireId, gate_text};
use crate::formula::number;
use itertools::Itertools;
use toml_writer::ToTomlKey;

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// A number that has a short exact decimal is written as one.
fn value(setting: &Setting) -> String {
    let number = setting.written().value();
    let decimal = number.and_then(|value| Some(number::fixed(&value, number::exact_places(&value, 18)?)));
    quoted(&decimal.unwrap_or_else(|| setting.written().to_string()))
}

fn fault(fault: &Fault) -> String {
    match fault {
        Fault::Flip(rate) => value(rate),
        Fault::OneSided { rise, fall } => format!("{{ rise = {}, fall = {} }}", value(rise), value(fall)),
    }
}

impl Circuit {
    /// What a gate computes, as a derivation file writes it.
    pub(crate) fn gate_text(&self, wire: WireId) -> Option<String> {
        let gate = self.gate(wire)?;
        let operands = gate.operands.iter().map(|operand| self.name(*operand)).collect_vec();
        Some(gate_text::write(&gate.logic, &operands, gate.nature))
    }

    /// The text of a derivation file that [`Circuit::parse`] reads back as this circuit. A length and an average
    /// are no part of a file.
    pub fn to_toml(&self) -> String {
        let names = |wires: &[WireId]| wires.iter().map(|wire| quoted(self.name(*wire))).join(", ");
        let table = |title: &str, entry: &dyn Fn(WireId) -> Option<String>| {
            let line = |wire| Some(format!("{} = {}\n", self.name(wire).to_toml_key(), entry(wire)?));
            let lines: String = self.ids().filter_map(line).collect();
            if lines.is_empty() && title != "inputs" { lines } else { format!("\n[{title}]\n{lines}") }
        };
        let mut text = format!("title = {}\n", quoted(&self.title));
        text.extend(self.note.iter().map(|note| format!("note = {}\n", quoted(note))));
        text.extend((self.encoding == Encoding::Bipolar).then_some("encoding = \"bipolar\"\n"));
        text += &format!("outputs = [{}]\n", names(&self.outputs));
        text += &table("inputs", &|wire| self.input(wire).map(value));
        text += &table("gates", &|wire| Some(quoted(&self.gate_text(wire)?)));
        text += &table("faults", &|wire| self.fault(wire).map(fault));
        for joint in &self.joints {
            text += &format!("\n[[{}s]]\nwires = [{}]\n", joint.noun(), names(&joint.wires));
            match &joint.law {
                Law::Pair { scc, inject } => {
                    text += &format!("scc = {}\n", value(scc));
                    text.extend(inject.iter().map(|inject| format!("inject = {}\n", value(inject))));
                }
                Law::Source { .. } => {
                    let inverted = joint.inverted();
                    text.extend((!inverted.is_empty()).then(|| format!("inverted = [{}]\n", names(&inverted))));
                }
                Law::General(sets) => {
                    let entry =
                        |(set, ones): (&usize, _)| format!("{} = {}", quoted(&joint.set_name(*set)), value(ones));
                    text += &format!("ones = {{ {} }}\n", sets.iter().map(entry).join(", "));
                }
            }
        }
        text += &table("correlators", &|wire| self.gate(wire)?.correlator.as_ref().map(value));
        text
    }
}
