//! A circuit itself, and the list of bundled ones.

use super::{
    Document, Report,
    circuit::opening,
    document::{Line, code, math},
    json,
};
use crate::{
    circuit::{Circuit, Element, ElementKind, Fault, Joint, Law, Setting, WireId},
    engine::Model,
};
use serde_json::{Value as Json, json};

/// As text this is a derivation file, ready to be copied and changed.
pub(crate) struct CircuitReport<'a>(pub &'a Circuit);

fn correlator(circuit: &Circuit, wire: WireId) -> Option<&Setting> {
    circuit.gate(wire)?.correlator.as_ref()
}

/// The formula for a state's next value.
fn next(element: &Element) -> Option<&str> {
    if let ElementKind::State { next, .. } = &element.kind {
        Some(next.text.text())
    } else {
        None
    }
}

fn starting_at_one(circuit: &Circuit) -> Vec<WireId> {
    let registers = circuit
        .elements()
        .filter(|(_, element)| matches!(element.kind, ElementKind::Register { start: true, .. }));
    registers.map(|(wire, _)| wire).collect()
}

fn value(setting: Option<&Setting>) -> Line {
    setting.map_or_else(Line::default, |setting| math(setting.written().clone()))
}

fn fault_cell(fault: Option<&Fault>) -> Line {
    match fault {
        Some(Fault::OneSided { rise, fall }) => Line::from("rise ")
            .math(rise.expr.clone())
            .text(", fall ")
            .math(fall.expr.clone()),
        other => value(other.and_then(Fault::flip)),
    }
}

/// A shared source or a general joint distribution. The pairs have one table together.
fn add_joint(document: &mut Document, circuit: &Circuit, joint: &Joint) {
    let names =
        |wires: &[WireId]| Line::default().list(wires.iter().map(|wire| code(circuit.name(*wire))));
    match &joint.law {
        Law::Pair { .. } => {}
        Law::Source { .. } => {
            let mut line = Line::from("One source drives ").then(names(&joint.wires));
            if !joint.inverted().is_empty() {
                line = line.text("; inverted: ").then(names(&joint.inverted()));
            }
            document.paragraph(line.text("."));
        }
        Law::General(sets) => {
            let line = Line::from("The joint distribution of ").then(names(&joint.wires));
            document.paragraph(line.text(":"));
            let rows = sets
                .iter()
                .map(|(set, ones)| vec![code(joint.set_name(*set)), value(Some(ones))]);
            document.table(["wires", "probability that all are 1"], rows);
        }
    }
}

impl Report for CircuitReport<'_> {
    fn text(&self, _styled: bool) -> String {
        self.0.to_toml()
    }

    fn document(&self) -> Document {
        let circuit = self.0;
        let name = |wire: &WireId| code(circuit.name(*wire));
        let fault = |wire: WireId| fault_cell(circuit.fault(wire));
        let mut document = opening(circuit, Model::Exact);
        document.paragraph(
            Line::from("Outputs: ")
                .list(circuit.outputs.iter().map(name))
                .text("."),
        );
        let columns = 2 + usize::from(
            circuit
                .inputs()
                .iter()
                .any(|wire| circuit.fault(*wire).is_some()),
        );
        let input = |wire: &WireId| {
            [name(wire), value(circuit.input(*wire)), fault(*wire)][..columns].to_vec()
        };
        let header = [
            "input",
            if circuit.encoding == Default::default() {
                "probability"
            } else {
                "value"
            },
            "flip rate",
        ];
        document.table(
            header.into_iter().take(columns),
            circuit.inputs().iter().map(input),
        );
        let gates = circuit.ids().filter_map(|wire| {
            Some(vec![
                name(&wire),
                code(circuit.gate_text(wire)?),
                fault(wire),
                value(correlator(circuit, wire)),
            ])
        });
        document.table(["gate", "function", "flip rate", "correlator"], gates);
        let numbers = circuit.elements().filter_map(|(wire, element)| {
            let [low, high] = element.range()?;
            let start = element.start().map(|start| start.to_string());
            let next = next(element).map_or("uniform".into(), code);
            Some(vec![
                name(&wire),
                format!("{low} to {high}").into(),
                start.unwrap_or_default().into(),
                next,
                fault(wire),
            ])
        });
        if circuit.ids().any(|wire| circuit.is_number(wire)) {
            document.table(["number", "range", "start", "next", "flip rate"], numbers);
        }
        let lists = [
            ("Registers that start at 1: ", starting_at_one(circuit)),
            (
                "Controls: ",
                circuit.controls().map(|(wire, _)| wire).collect(),
            ),
        ];
        for (what, wires) in lists.into_iter().filter(|(_, wires)| !wires.is_empty()) {
            document.paragraph(Line::from(what).list(wires.iter().map(name)).text("."));
        }
        for joint in &circuit.joints {
            add_joint(&mut document, circuit, joint);
        }
        if circuit.pairs().next().is_some() {
            let pairs = circuit.pairs().map(|(_, pair)| {
                vec![
                    Line::default().list(pair.wires.iter().map(name)),
                    value(Some(pair.scc)),
                    value(pair.inject),
                ]
            });
            document.table(["pair", "designed SCC", "injected SCC"], pairs);
        }
        document
    }

    fn json(&self) -> Json {
        let circuit = self.0;
        let names = |wires: &[WireId]| {
            wires
                .iter()
                .map(|wire| circuit.name(*wire))
                .collect::<Json>()
        };
        let value = |setting: Option<&Setting>| setting.map(|setting| json::formula(&setting.expr));
        // A flip rate is a formula, and a one-sided fault an object.
        let fault = |wire: WireId| match circuit.fault(wire) {
            Some(Fault::OneSided { rise, fall }) => {
                json!({ "rise": value(Some(rise)), "fall": value(Some(fall)) })
            }
            other => json!(value(other.and_then(Fault::flip))),
        };
        let input = |wire: &WireId| {
            let written = circuit
                .input(*wire)
                .map(|input| json::formula(input.written()));
            json!({ "name": circuit.name(*wire), "probability": value(circuit.input(*wire)), "value": written, "fault": fault(*wire) })
        };
        let inputs: Json = circuit.inputs().iter().map(input).collect();
        let source = |joint: &Joint| {
            matches!(joint.law, Law::Source { .. }).then(
                || json!({ "wires": names(&joint.wires), "inverted": names(&joint.inverted()) }),
            )
        };
        let general = |joint: &Joint| {
            let Law::General(sets) = &joint.law else {
                return None;
            };
            let ones = json::object(
                sets.iter()
                    .map(|(set, ones)| (joint.set_name(*set), json::formula(&ones.expr))),
            );
            Some(json!({ "wires": names(&joint.wires), "ones": ones }))
        };
        let gates = circuit.ids().filter_map(|wire| {
            Some(json!({
                "name": circuit.name(wire), "function": circuit.gate_text(wire)?, "operands": names(circuit.operands(wire)),
                "fault": fault(wire), "correlator": value(correlator(circuit, wire)),
            }))
        });
        let numbers = circuit.elements().filter_map(|(wire, element)| {
            Some(json!({ "name": circuit.name(wire), "range": element.range()?, "start": element.start(), "next": next(element), "fault": fault(wire) }))
        });
        let controls: Vec<WireId> = circuit.controls().map(|(wire, _)| wire).collect();
        let pairs = circuit.pairs().map(|(_, pair)| json!({ "wires": names(&pair.wires), "scc": value(Some(pair.scc)), "inject": value(pair.inject) }));
        json!({
            "title": circuit.title, "note": circuit.note, "outputs": names(&circuit.outputs), "inputs": inputs,
            "gates": gates.collect::<Json>(), "pairs": pairs.collect::<Json>(), "encoding": circuit.encoding,
            "sources": circuit.joints.iter().filter_map(source).collect::<Json>(), "joints": circuit.joints.iter().filter_map(general).collect::<Json>(),
            "numbers": numbers.collect::<Json>(), "start_at_1": names(&starting_at_one(circuit)), "controls": names(&controls),
        })
    }
}

/// The bundled circuits, by name.
pub(crate) struct ListReport(pub Vec<(&'static str, Circuit)>);

impl Report for ListReport {
    fn document(&self) -> Document {
        let mut document = Document::titled("Bundled circuits");
        let symbols =
            |circuit: &Circuit| Line::default().list(circuit.symbols().into_iter().map(math));
        document.table(
            ["name", "title", "symbols"],
            self.0.iter().map(|(name, circuit)| {
                vec![code(*name), circuit.title.as_str().into(), symbols(circuit)]
            }),
        );
        document
    }

    fn json(&self) -> Json {
        let entry = |(name, circuit): &(&str, Circuit)| json!({ "name": name, "title": circuit.title, "symbols": circuit.symbols().iter().map(ToString::to_string).collect::<Json>() });
        json!({ "derivations": self.0.iter().map(entry).collect::<Json>() })
    }
}
