//! A circuit as a self-contained derivation file.

use super::{
    Circuit, Element, ElementKind, Encoding, Fault, Law, Role, Setting, WireId, gate_text,
};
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
        let own = self.parameter_values().into_iter();
        let searches = self
            .searches
            .iter()
            .map(|search| format!("{} = {:?}\n", search.parameter, search.span));
        let tables = [
            (
                "parameters",
                own.map(|(name, value)| format!("{name} = {value}\n"))
                    .join(""),
            ),
            ("search", searches.collect()),
        ];
        tables
            .iter()
            .filter(|(_, lines)| !lines.is_empty())
            .map(|(title, lines)| format!("\n[{title}]\n{lines}"))
            .join("")
    }

    fn state_tables(&self) -> String {
        let table = |(wire, element): (WireId, &Element)| {
            let ElementKind::State {
                range: span,
                start,
                next,
            } = &element.kind
            else {
                return None;
            };
            let name = self.name(wire).to_toml_key();
            let span = range(&span.text);
            let start = as_written(&start.text);
            Some(format!(
                "\n[states.{name}]\nrange = {span}\nstart = {start}\nnext = {}\n",
                quoted(next.text.text())
            ))
        };
        self.elements().filter_map(table).collect()
    }

    /// The text of a derivation file that [`Circuit::parse`] reads back as this circuit. A length and an average
    /// are no part of a file.
    pub fn to_toml(&self) -> String {
        let names = |wires: &[WireId]| wires.iter().map(|wire| quoted(self.name(*wire))).join(", ");
        let table = |title: &str, entry: &dyn Fn(WireId) -> Option<String>| {
            let line = |wire| {
                Some(format!(
                    "{} = {}\n",
                    self.name(wire).to_toml_key(),
                    entry(wire)?
                ))
            };
            let lines: String = self.ids().filter_map(line).collect();
            if lines.is_empty() && title != "inputs" {
                lines
            } else {
                format!("\n[{title}]\n{lines}")
            }
        };
        let mut text = format!("title = {}\n", quoted(&self.title));
        text.extend(
            self.note
                .iter()
                .map(|note| format!("note = {}\n", quoted(note))),
        );
        text.extend((self.encoding == Encoding::Bipolar).then_some("encoding = \"bipolar\"\n"));
        text += &format!("outputs = [{}]\n", names(&self.outputs));
        text += &self.parameter_tables();
        for (title, role) in [("inputs", Role::Input), ("controls", Role::Control)] {
            text += &table(title, &|wire| {
                self.input(wire)
                    .filter(|input| input.role == role)
                    .map(value)
            });
        }
        text += &table("uniform", &|wire| match &self.element(wire)?.kind {
            ElementKind::Uniform(span) => Some(range(&span.text)),
            _ => None,
        });
        text += &self.state_tables();
        text += &table("gates", &|wire| Some(quoted(&self.gate_text(wire)?)));
        text += &table("start", &|wire| {
            matches!(
                self.element(wire)?.kind,
                ElementKind::Register { start: true, .. }
            )
            .then(|| "1".to_owned())
        });
        text += &table("target", &|wire| {
            self.target(wire)
                .filter(|_| self.outputs.contains(&wire))
                .map(value)
        });
        text += &table("faults", &|wire| self.fault(wire).map(fault));
        for joint in &self.joints {
            text += &format!(
                "\n[[{}s]]\nwires = [{}]\n",
                joint.noun(),
                names(&joint.wires)
            );
            match &joint.law {
                Law::Pair { scc, inject } => {
                    text += &format!("scc = {}\n", value(scc));
                    text.extend(
                        inject
                            .iter()
                            .map(|inject| format!("inject = {}\n", value(inject))),
                    );
                }
                Law::Source { .. } => {
                    let inverted = joint.inverted();
                    text.extend(
                        (!inverted.is_empty())
                            .then(|| format!("inverted = [{}]\n", names(&inverted))),
                    );
                }
                Law::General(sets) => {
                    let entry = |(set, ones): (&usize, _)| {
                        format!("{} = {}", quoted(&joint.set_name(*set)), value(ones))
                    };
                    text += &format!("ones = {{ {} }}\n", sets.iter().map(entry).join(", "));
                }
            }
        }
        text += &table("correlators", &|wire| {
            self.gate(wire)?.correlator.as_ref().map(value)
        });
        text
    }
}
