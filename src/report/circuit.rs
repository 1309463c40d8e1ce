//! A circuit itself, its matrix, the list of bundled ones, and the opening that reports on a circuit share.

use super::{
    Document, Report,
    document::{Block, Inline, Line, code},
    json,
};
use crate::{
    circuit::{Circuit, Role, Setting, WireId},
    derive::CircuitMatrix,
    formula::{Condition, Expr, Relation, number},
    ptm::Model,
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// The title, the note, the model if it is not the default, and the values that were set.
pub(super) fn opening(circuit: &Circuit, model: Model) -> Document {
    let mut document = Document::titled(&circuit.title);
    if let Some(note) = &circuit.note {
        document.paragraph(note);
    }
    if model == Model::Independent {
        document.paragraph("Independent model: reconvergent fan-out is ignored.");
    }
    if !circuit.assigned.is_empty() {
        let given = circuit
            .assigned
            .iter()
            .map(|(symbol, value)| Condition::new(symbol.clone().into(), Relation::Equal, value.clone()));
        document.paragraph(Line::from("With ").conditions(&given.collect_vec()).text("."));
    }
    document
}

/// The standing assumptions under which conditions were simplified.
pub(super) fn assumptions(circuit: &Circuit, document: &mut Document) {
    const LISTED: usize = 6;
    let symbolic = circuit
        .settings()
        .filter(|setting| setting.number.is_none() && matches!(setting.role, Role::Input | Role::Flip));
    let range = |setting: &Setting| {
        let (low, high) = if setting.role == Role::Input {
            (Relation::Below, number::integer(1))
        } else {
            (Relation::AtMost, number::ratio(1, 2))
        };
        Line(vec![Inline::Range(Condition::new(Expr::integer(0), low, setting.expr.clone()), high.into())])
    };
    let ranges = symbolic.unique_by(|setting| (setting.expr.to_string(), setting.role)).map(range).collect_vec();
    match ranges.len() {
        0 => {}
        1..=LISTED => document.paragraph(Line::from("Conditions assume ").list(ranges).text(".")),
        _ => {
            document.paragraph("Conditions assume that inputs lie strictly between 0 and 1, and flip rates below 1/2.")
        }
    }
}

pub(super) fn truncation(order: Option<u16>, document: &mut Document) {
    if let Some(order) = order {
        document.paragraph(format!("Powers of the flip rate above {order} are left out of the formulas."));
    }
}

/// The fields that JSON reports on a circuit share.
pub(super) fn header(circuit: &Circuit, model: Model) -> Json {
    let set = json::object(circuit.assigned.iter().map(|(symbol, value)| (symbol, json::formula(value))));
    json!({ "title": circuit.title, "note": circuit.note, "model": format!("{model:?}").to_lowercase(), "set": set })
}

/// Every pattern of `bits` bits, in order.
pub(super) fn patterns(bits: usize) -> Vec<String> {
    (0..1usize << bits).map(|pattern| if bits == 0 { "-".into() } else { format!("{pattern:0bits$b}") }).collect()
}

pub(super) fn matrix_block(matrix: &CircuitMatrix) -> Block {
    Block::Matrix {
        rows: patterns(matrix.inputs.len()).into_iter().zip(matrix.rows.iter().cloned()).collect(),
        columns: patterns(matrix.outputs.len()),
    }
}

pub(super) fn matrix_legend(matrix: &CircuitMatrix) -> Line {
    let wires = |line: Line, wires: &[String]| line.list(wires.iter().map(code));
    wires(
        wires("Transfer matrix, with a row for each pattern of ".into(), &matrix.inputs)
            .text(" and a column for each of "),
        &matrix.outputs,
    )
    .text(":")
}

pub(crate) struct MatrixReport<'a> {
    pub circuit: &'a Circuit,
    pub matrix: CircuitMatrix,
}

impl MatrixReport<'_> {
    fn left_out(&self) -> Vec<&str> {
        self.circuit.correlated_gates(&self.circuit.outputs).into_iter().map(|gate| self.circuit.name(gate)).collect()
    }
}

impl Report for MatrixReport<'_> {
    fn document(&self) -> Document {
        let mut document = opening(self.circuit, Model::Exact);
        if !self.left_out().is_empty() {
            let gates = Line::from("Shown without the correlators at ").list(self.left_out().into_iter().map(code));
            document.paragraph(gates.text(": a correlator acts on whole streams, so it has no transfer matrix."));
        }
        document.paragraph(matrix_legend(&self.matrix));
        document.blocks.push(matrix_block(&self.matrix));
        document
    }

    fn json(&self) -> Json {
        let CircuitMatrix { inputs, outputs, rows } = &self.matrix;
        let rows: Json = rows.iter().map(|row| row.iter().map(json::formula).collect::<Json>()).collect();
        json::merged(
            header(self.circuit, Model::Exact),
            json!({ "inputs": inputs, "outputs": outputs, "correlators_left_out": self.left_out(), "matrix": rows }),
        )
    }
}

/// As text this is a derivation file, ready to be copied and changed.
pub(crate) struct CircuitReport<'a>(pub &'a Circuit);

impl Report for CircuitReport<'_> {
    fn text(&self, _styled: bool) -> String {
        self.0.to_toml()
    }

    fn document(&self) -> Document {
        let circuit = self.0;
        let name = |wire: &WireId| code(circuit.name(*wire));
        let value = |setting: Option<&Setting>| {
            setting.map_or_else(Line::default, |setting| Line::default().math(setting.expr.clone()))
        };
        let mut document = opening(circuit, Model::Exact);
        document.paragraph(Line::from("Outputs: ").list(circuit.outputs.iter().map(name)).text("."));
        document.table(
            ["input", "probability"],
            circuit.inputs().iter().map(|wire| vec![name(wire), value(circuit.input(*wire))]),
        );
        let gates = circuit.gates().map(|(wire, gate)| {
            vec![
                name(&wire),
                code(circuit.gate_text(wire).unwrap_or_default()),
                value(gate.fault()),
                value(gate.correlator.as_ref()),
            ]
        });
        document.table(["gate", "function", "flip rate", "correlator"], gates);
        if !circuit.pairs.is_empty() {
            let pairs = circuit.pairs.iter().map(|pair| {
                vec![
                    Line::default().list(pair.wires.iter().map(name)),
                    value(Some(&pair.scc)),
                    value(pair.inject.as_ref()),
                ]
            });
            document.table(["pair", "designed SCC", "injected SCC"], pairs);
        }
        document
    }

    fn json(&self) -> Json {
        let circuit = self.0;
        let names = |wires: &[WireId]| wires.iter().map(|wire| circuit.name(*wire)).collect::<Json>();
        let value = |setting: Option<&Setting>| setting.map(|setting| json::formula(&setting.expr));
        let inputs: Json = circuit
            .inputs()
            .iter()
            .map(|wire| json!({ "name": circuit.name(*wire), "probability": value(circuit.input(*wire)) }))
            .collect();
        let gates = circuit.gates().map(|(wire, gate)| {
            json!({
                "name": circuit.name(wire), "function": circuit.gate_text(wire), "operands": names(&gate.operands),
                "fault": value(gate.fault()), "correlator": value(gate.correlator.as_ref()),
            })
        });
        let pairs = circuit.pairs.iter().map(|pair| json!({ "wires": names(&pair.wires), "scc": value(Some(&pair.scc)), "inject": value(pair.inject.as_ref()) }));
        json!({
            "title": circuit.title, "note": circuit.note, "outputs": names(&circuit.outputs), "inputs": inputs,
            "gates": gates.collect::<Json>(), "pairs": pairs.collect::<Json>(),
        })
    }
}

/// The bundled circuits, by name.
pub(crate) struct ListReport(pub Vec<(&'static str, Circuit)>);

impl Report for ListReport {
    fn document(&self) -> Document {
        let mut document = Document::titled("Bundled circuits");
        let symbols = |circuit: &Circuit| {
            Line::default().list(circuit.symbols().into_iter().map(|symbol| Line::default().math(symbol)))
        };
        document.table(
            ["name", "title", "symbols"],
            self.0.iter().map(|(name, circuit)| vec![code(*name), circuit.title.as_str().into(), symbols(circuit)]),
        );
        document
    }

    fn json(&self) -> Json {
        let entry = |(name, circuit): &(&str, Circuit)| json!({ "name": name, "title": circuit.title, "symbols": circuit.symbols().iter().map(ToString::to_string).collect::<Json>() });
        json!({ "derivations": self.0.iter().map(entry).collect::<Json>() })
    }
}
