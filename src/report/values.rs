//! Reports of probabilities: outputs, reliability and sensitivity.

use super::{
    Document, Report,
    circuit::{assumptions, header, opening, truncation},
    document::{Label, Line, code, figure},
    json,
};
use crate::{
    circuit::Circuit,
    derive::{Measure, OutputValue, Precision, Reliability, Sensitivity, Value},
    formula::{Rational, number},
    ptm::Model,
};
use serde_json::{Value as Json, json};

/// A result, and what it was computed for.
pub(crate) struct Computed<'a, T> {
    pub circuit: &'a Circuit,
    pub model: Model,
    pub precision: Precision,
    pub result: T,
}

fn add_value(document: &mut Document, label: impl Into<Label>, value: &Value) {
    match value {
        Value::Float(number) => document.number(label, &Rational::from_float(*number).unwrap_or_default(), false),
        Value::Exact(pieces) => {
            document.piecewise(label, pieces.iter().map(|piece| (piece.formula.clone(), piece.when.clone())).collect())
        }
    }
}

impl<T> Computed<'_, T> {
    fn opening<'v>(&self, mut values: impl Iterator<Item = &'v Value>) -> Document {
        let mut document = opening(self.circuit, self.model);
        if values.any(|value| matches!(value, Value::Exact(pieces) if pieces.len() > 1)) {
            assumptions(self.circuit, &mut document);
        }
        truncation(self.order(), &mut document);
        document.whole = self.order().is_some();
        document
    }

    fn json_with(&self, fields: Json) -> Json {
        json::merged(json::merged(header(self.circuit, self.model), json!({ "order": self.order() })), fields)
    }

    fn order(&self) -> Option<u16> {
        if let Precision::Order(order) = self.precision { Some(order) } else { None }
    }
}

fn float_cell(value: &Value) -> Line {
    value.float().map_or_else(Line::default, |value| number::significant(value, 12).into())
}

impl Report for Computed<'_, Vec<OutputValue>> {
    fn document(&self) -> Document {
        let mut document = self.opening(self.result.iter().flat_map(|output| [&output.target, &output.output]));
        if self.precision == Precision::Float {
            let rows = self
                .result
                .iter()
                .map(|output| vec![code(&output.name), float_cell(&output.target), float_cell(&output.output)]);
            document.table(["wire", "target", "output"], rows);
            return document;
        }
        for output in &self.result {
            document.heading(2, Line::from("Output ").code(&output.name));
            add_value(&mut document, "target", &output.target);
            add_value(&mut document, "output", &output.output);
        }
        document
    }

    fn json(&self) -> Json {
        let output = |output: &OutputValue| json!({ "name": output.name, "target": json::value(&output.target), "output": json::value(&output.output) });
        self.json_with(json!({ "outputs": self.result.iter().map(output).collect::<Json>() }))
    }
}

impl Report for Computed<'_, Reliability> {
    fn document(&self) -> Document {
        let Reliability { joint, outputs } = &self.result;
        let mut document = self.opening(outputs.iter().map(|(_, value)| value).chain([joint]));
        if outputs.len() > 1 {
            document.heading(2, "All outputs at once");
            add_value(&mut document, "reliability", joint);
        }
        for (name, value) in outputs {
            document.heading(2, Line::from("Output ").code(name));
            add_value(&mut document, "reliability", value);
        }
        document
    }

    fn json(&self) -> Json {
        let outputs: Json = self
            .result
            .outputs
            .iter()
            .map(|(name, value)| json!({ "name": name, "reliability": json::value(value) }))
            .collect();
        self.json_with(json!({ "reliability": json::value(&self.result.joint), "outputs": outputs }))
    }
}

/// The gates of each output by their derivatives. Tables show the first `top`; JSON has all.
pub(crate) struct Ranking {
    pub measure: Measure,
    pub top: usize,
    pub outputs: Vec<Sensitivity>,
}

impl Report for Computed<'_, Ranking> {
    fn document(&self) -> Document {
        let Ranking { measure, top, outputs } = &self.result;
        let what = match measure {
            Measure::Error => "output - target",
            Measure::Mse => "MSE",
            Measure::Unreliability => "1 - reliability",
        };
        let cell = |value: &Value| value.float().map(figure).unwrap_or_default();
        let mut document = self.opening(std::iter::empty());
        document.paragraph(format!("Gates by the derivative of {what} in their own flip rate."));
        for output in outputs {
            document.heading(
                2,
                Line::from("Output ").code(&output.output).text(format!(": {what} = {}", cell(&output.error))),
            );
            let rows = output
                .gates
                .iter()
                .take(*top)
                .zip(1..)
                .map(|((gate, slope), rank)| vec![format!("{rank}").into(), code(gate), cell(slope).into()]);
            document.table(["rank", "gate", "derivative"], rows);
            if output.gates.len() > *top {
                document.remark(
                    Line::from(format!("{} more gates; see ", output.gates.len() - top)).code("--top").text("."),
                );
            }
        }
        document
    }

    fn json(&self) -> Json {
        let output = |output: &Sensitivity| {
            let gates: Json = output
                .gates
                .iter()
                .map(|(name, slope)| json!({ "name": name, "derivative": json::value(slope) }))
                .collect();
            json!({ "name": output.output, "error": json::value(&output.error), "gates": gates })
        };
        let measure = format!("{:?}", self.result.measure).to_lowercase();
        self.json_with(
            json!({ "measure": measure, "outputs": self.result.outputs.iter().map(output).collect::<Json>() }),
        )
    }
}
