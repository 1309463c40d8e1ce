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
    match &joint.law {
        Law::Pair { .. } => {}
        Law::Source { .. } => {
            let mut line = Line::from("One source drives ").then(names(circuit, &joint.wires));
            if !joint.inverted().is_empty() {
                line = line
                    .text("; inverted: ")
                    .then(names(circuit, &joint.inverted()));
            }
            document.paragraph(line.text("."));
        }
        Law::General(sets) => {
            let line = Line::from("The joint distribution of ").then(names(circuit, &joint.wires));
            document.paragraph(line.text(":"));
            let rows = sets
                .iter()
                .map(|(set, ones)| vec![code(joint.set_name(*set)), value(Some(ones))]);
            document.table(["wires", "probability that all are 1"], rows);
        }
    }
}

fn names(circuit: &Circuit, wires: &[WireId]) -> Line {
    Line::default().list(wires.iter().map(|wire| code(circuit.name(*wire))))
}

fn controls(circuit: &Circuit) -> Vec<WireId> {
    circuit.controls().map(|(wire, _)| wire).collect()
}

/// The inputs, with a column of flip rates only if one of them has a fault.
fn add_inputs(document: &mut Document, circuit: &Circuit) {
    let inputs = circuit.inputs();
    let columns = 2 + usize::from(inputs.iter().any(|wire| circuit.fault(*wire).is_some()));
    let quantity = match circuit.encoding == Default::default() {
        true => "probability",
        false => "value",
    };
    let rows = inputs.iter().map(|&wire| {
        let cells = [
            code(circuit.name(wire)),
            value(circuit.input(wire)),
            fault_cell(circuit.fault(wire)),
        ];
        cells[..columns].to_vec()
    });
    document.table(
        ["input", quantity, "flip rate"].into_iter().take(columns),
        rows,
    );
}

fn add_gates(document: &mut Document, circuit: &Circuit) {
    let rows = circuit.ids().filter_map(|wire| {
        Some(vec![
            code(circuit.name(wire)),
            code(circuit.gate_text(wire)?),
            fault_cell(circuit.fault(wire)),
            value(circuit.gate_correlator(wire)),
        ])
    });
    document.table(["gate", "function", "flip rate", "correlator"], rows);
}

/// The counters and the uniform numbers.
fn add_numbers(document: &mut Document, circuit: &Circuit) {
    let rows = circuit.elements().filter_map(|(wire, element)| {
        let [low, high] = element.range()?;
        let start = element.start().map(|start| start.to_string());
        Some(vec![
            code(circuit.name(wire)),
            format!("{low} to {high}").into(),
            start.unwrap_or_default().into(),
            next(element).map_or("uniform".into(), code),
            fault_cell(circuit.fault(wire)),
        ])
    });
    document.table(["number", "range", "start", "next", "flip rate"], rows);
}

fn add_pairs(document: &mut Document, circuit: &Circuit) {
    let rows = circuit.pairs().map(|(_, pair)| {
        vec![
            names(circuit, &pair.wires),
            value(Some(pair.scc)),
            value(pair.inject),
        ]
    });
    document.table(["pair", "designed SCC", "injected SCC"], rows);
}

fn names_json(circuit: &Circuit, wires: &[WireId]) -> Json {
    wires.iter().map(|wire| circuit.name(*wire)).collect()
}

fn value_json(setting: Option<&Setting>) -> Json {
    json!(setting.map(|setting| json::formula(&setting.expr)))
}

/// A flip rate is a formula, and a one-sided fault an object.
fn fault_json(fault: Option<&Fault>) -> Json {
    match fault {
        Some(Fault::OneSided { rise, fall }) => {
            json!({ "rise": value_json(Some(rise)), "fall": value_json(Some(fall)) })
        }
        other => value_json(other.and_then(Fault::flip)),
    }
}

fn input_json(circuit: &Circuit, wire: WireId) -> Json {
    let input = circuit.input(wire);
    json!({
        "name": circuit.name(wire),
        "probability": value_json(input),
        "value": input.map(|input| json::formula(input.written())),
        "fault": fault_json(circuit.fault(wire)),
    })
}

fn gate_json(circuit: &Circuit, wire: WireId) -> Option<Json> {
    Some(json!({
        "name": circuit.name(wire),
        "function": circuit.gate_text(wire)?,
        "operands": names_json(circuit, circuit.operands(wire)),
        "fault": fault_json(circuit.fault(wire)),
        "correlator": value_json(circuit.gate_correlator(wire)),
    }))
}

fn number_json(circuit: &Circuit, wire: WireId) -> Option<Json> {
    let element = circuit.element(wire)?;
    Some(json!({
        "name": circuit.name(wire),
        "range": element.range()?,
        "start": element.start(),
        "next": next(element),
        "fault": fault_json(circuit.fault(wire)),
    }))
}

/// The pairs, the shared sources and the general joints.
fn joints_json(circuit: &Circuit) -> [Vec<Json>; 3] {
    let [mut pairs, mut sources, mut general] = [const { Vec::new() }; 3];
    for joint in &circuit.joints {
        let wires = names_json(circuit, &joint.wires);
        if let Some(pair) = joint.pair() {
            let (scc, inject) = (value_json(Some(pair.scc)), value_json(pair.inject));
            pairs.push(json!({ "wires": wires, "scc": scc, "inject": inject }));
        } else if let Law::General(sets) = &joint.law {
            let ones = sets
                .iter()
                .map(|(set, ones)| (joint.set_name(*set), json::formula(&ones.expr)));
            general.push(json!({ "wires": wires, "ones": json::object(ones) }));
        } else {
            let inverted = names_json(circuit, &joint.inverted());
            sources.push(json!({ "wires": wires, "inverted": inverted }));
        }
    }
    [pairs, sources, general]
}

impl Report for CircuitReport<'_> {
    fn text(&self, _styled: bool) -> String {
        self.0.to_toml()
    }

    fn document(&self) -> Document {
        let circuit = self.0;
        let mut document = opening(circuit, Model::Exact);
        let outputs = names(circuit, &circuit.outputs);
        document.paragraph(Line::from("Outputs: ").then(outputs).text("."));
        add_inputs(&mut document, circuit);
        add_gates(&mut document, circuit);
        if circuit.ids().any(|wire| circuit.is_number(wire)) {
            add_numbers(&mut document, circuit);
        }
        let lists = [
            ("Registers that start at 1: ", starting_at_one(circuit)),
            ("Controls: ", controls(circuit)),
        ];
        for (what, wires) in lists.into_iter().filter(|(_, wires)| !wires.is_empty()) {
            document.paragraph(Line::from(what).then(names(circuit, &wires)).text("."));
        }
        for joint in &circuit.joints {
            add_joint(&mut document, circuit, joint);
        }
        if circuit.pairs().next().is_some() {
            add_pairs(&mut document, circuit);
        }
        document
    }

    fn json(&self) -> Json {
        let circuit = self.0;
        let inputs = circuit
            .inputs()
            .into_iter()
            .map(|wire| input_json(circuit, wire));
        let gates = circuit.ids().filter_map(|wire| gate_json(circuit, wire));
        let numbers = circuit.ids().filter_map(|wire| number_json(circuit, wire));
        let [pairs, sources, joints] = joints_json(circuit);
        json!({
            "title": circuit.title,
            "note": circuit.note,
            "outputs": names_json(circuit, &circuit.outputs),
            "inputs": inputs.collect::<Json>(),
            "gates": gates.collect::<Json>(),
            "pairs": pairs,
            "encoding": circuit.encoding,
            "sources": sources,
            "joints": joints,
            "numbers": numbers.collect::<Json>(),
            "start_at_1": names_json(circuit, &starting_at_one(circuit)),
            "controls": names_json(circuit, &controls(circuit)),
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
