//! A circuit as a self-contained derivation file.

use super::{Circuit, ElementKind, Encoding, Fault, Joint, Law, Role, Setting, WireId, gate_text};
use crate::{formula::number, input::Place};
use itertools::Itertools;
use toml_writer::ToTomlKey;

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// A number that has a short exact decimal is written as one.
fn value(setting: &Setting) -> String {
    let number = setting.written().value();
    let decimal =
        number.and_then(|value| Some(number::fixed(&value, number::exact_places(&value, 18)?)));
    quoted(&decimal.unwrap_or_else(|| setting.written().to_string()))
}

/// A formula in the parameters as it was written, in quotes unless it is a number.
fn as_written(place: &Place) -> String {
    place
        .text()
        .parse::<i64>()
        .map_or_else(|_| quoted(place.text()), |number| number.to_string())
}

fn range([low, high]: &[Place; 2]) -> String {
    format!("[{}, {}]", as_written(low), as_written(high))
}

fn fault(fault: &Fault) -> String {
    match fault {
        Fault::Flip(rate) => value(rate),
        Fault::OneSided { rise, fall } => {
            format!("{{ rise = {}, fall = {} }}", value(rise), value(fall))
        }
    }
}

impl Circuit {
    /// What a gate, a register or a comparison computes, as a derivation file writes it.
    pub(crate) fn gate_text(&self, wire: WireId) -> Option<String> {
        let operands = self
            .operands(wire)
            .iter()
            .map(|operand| self.name(*operand))
            .collect_vec();
        match self.element(wire).map(|element| &element.kind) {
            Some(ElementKind::Register { logic, .. }) => {
                Some(gate_text::write_register(logic, &operands))
            }
            Some(ElementKind::Comparison(tests)) => Some(tests.text.text().to_owned()),
            _ => self
                .gate(wire)
                .map(|gate| gate_text::write(&gate.logic, &operands, gate.class)),
        }
    }

    fn parameter_tables(&self) -> String {
        // A family is written at its present size, so only states and comparisons still read its parameters.
        if self.is_family() && self.elements().next().is_none() {
            return String::new();
        }
        let mut text = String::new();
        let parameters = self.parameter_values();
        text.extend((!parameters.is_empty()).then_some("\n[parameters]\n"));
        for (name, value) in parameters {
            text += &format!("{name} = {value}\n");
        }
        text.extend((!self.searches.is_empty()).then_some("\n[search]\n"));
        for search in &self.searches {
            text += &format!("{} = {:?}\n", search.parameter, search.span);
        }
        text
    }

    fn state_tables(&self) -> String {
        let mut text = String::new();
        for (wire, element) in self.elements() {
            if let ElementKind::State {
                range: span,
                start,
                next,
            } = &element.kind
            {
                let name = self.name(wire).to_toml_key();
                let (span, start) = (range(&span.text), as_written(&start.text));
                let next = quoted(next.text.text());
                text +=
                    &format!("\n[states.{name}]\nrange = {span}\nstart = {start}\nnext = {next}\n");
            }
        }
        text
    }

    fn quoted_names(&self, wires: &[WireId]) -> String {
        wires.iter().map(|wire| quoted(self.name(*wire))).join(", ")
    }

    /// A table with a line for each wire that has an `entry`. Only `[inputs]` is written when it is empty.
    fn wire_table(&self, title: &str, entry: &dyn Fn(WireId) -> Option<String>) -> String {
        let entries = self.ids().filter_map(|wire| Some((wire, entry(wire)?)));
        let lines = entries
            .map(|(wire, text)| format!("{} = {text}\n", self.name(wire).to_toml_key()))
            .join("");
        match lines.is_empty() && title != "inputs" {
            true => lines,
            false => format!("\n[{title}]\n{lines}"),
        }
    }

    fn joint_table(&self, joint: &Joint) -> String {
        let wires = self.quoted_names(&joint.wires);
        let mut text = format!("\n[[{}s]]\nwires = [{wires}]\n", joint.noun());
        match &joint.law {
            Law::Pair { scc, inject } => {
                text += &format!("scc = {}\n", value(scc));
                if let Some(inject) = inject {
                    text += &format!("inject = {}\n", value(inject));
                }
            }
            Law::Source { inverted } if inverted.contains(&true) => {
                text += &format!("inverted = [{}]\n", self.quoted_names(&joint.inverted()));
            }
            Law::Source { .. } => {}
            Law::General(sets) => {
                let entries = sets.iter().map(|(set, ones)| {
                    format!("{} = {}", quoted(&joint.set_name(*set)), value(ones))
                });
                text += &format!("ones = {{ {} }}\n", entries.format(", "));
            }
        }
        text
    }

    /// The text of a derivation file that [`Circuit::parse`] reads back as this circuit. A length and an average
    /// are no part of a file.
    pub fn to_toml(&self) -> String {
        let mut text = format!("title = {}\n", quoted(&self.title));
        if let Some(note) = &self.note {
            text += &format!("note = {}\n", quoted(note));
        }
        text.extend((self.encoding == Encoding::Bipolar).then_some("encoding = \"bipolar\"\n"));
        text += &format!("outputs = [{}]\n", self.quoted_names(&self.outputs));
        text += &self.parameter_tables();
        for (title, role) in [("inputs", Role::Input), ("controls", Role::Control)] {
            text += &self.wire_table(title, &|wire| {
                self.input(wire)
                    .filter(|input| input.role == role)
                    .map(value)
            });
        }
        text += &self.wire_table("uniform", &|wire| match &self.element(wire)?.kind {
            ElementKind::Uniform(span) => Some(range(&span.text)),
            _ => None,
        });
        text += &self.state_tables();
        text += &self.wire_table("gates", &|wire| Some(quoted(&self.gate_text(wire)?)));
        text += &self.wire_table("start", &|wire| {
            matches!(
                self.element(wire)?.kind,
                ElementKind::Register { start: true, .. }
            )
            .then(|| "1".to_owned())
        });
        text += &self.wire_table("target", &|wire| {
            self.target(wire)
                .filter(|_| self.outputs.contains(&wire))
                .map(value)
        });
        text += &self.wire_table("faults", &|wire| self.fault(wire).map(fault));
        text.extend(self.joints.iter().map(|joint| self.joint_table(joint)));
        text += &self.wire_table("correlators", &|wire| self.gate_correlator(wire).map(value));
        text
    }
}
