//! Reports of probabilities: outputs, reliability and sensitivity.

use super::{
    Document, Report,
    circuit::{assumptions, header, opening, truncation},
    document::{Label, Line, code, figure},
    json, long_run, objective, sizes,
};
use crate::{
    circuit::Circuit,
    derive::{self, Measure, OutputValue, Precision, Reliability, Sensitivity, Value, WireScc},
    engine::{Model, Options},
    formula::{Expr, Rational, number},
    input::{Result, name_of},
};
use serde_json::{Value as Json, json};
use std::borrow::Cow;

/// A result, and what it was computed for.
pub(crate) struct Computed<'a, T> {
    circuit: Cow<'a, Circuit>,
    model: Model,
    precision: Precision,
    pub result: T,
}

impl<'a> Computed<'a, Evaluation> {
    /// Each output's value, and the SCC of each of `pairs` of wires.
    pub fn evaluation(
        circuit: &'a Circuit,
        options: &Options,
        precision: Precision,
        pairs: &[[&str; 2]],
    ) -> Result<Self> {
        let scc = |wires: &[&str; 2]| derive::scc(circuit, options, *wires, precision);
        let result = Evaluation {
            scc: pairs.iter().map(scc).collect::<Result<_>>()?,
            outputs: derive::evaluate(circuit, options, precision)?,
        };
        Ok(Self::new(circuit, options, precision, result))
    }
}

impl<'a> Computed<'a, Reliability> {
    pub fn reliability(
        circuit: &'a Circuit,
        options: &Options,
        precision: Precision,
    ) -> Result<Self> {
        let result = derive::reliability(circuit, options, precision)?;
        Ok(Self::new(circuit, options, precision, result))
    }
}

impl Computed<'_, Ranking> {
    /// A flip rate without a value is taken as 0, and the report's opening says so.
    pub fn ranking(
        circuit: &Circuit,
        options: &Options,
        measure: Measure,
        precision: Precision,
        rows: usize,
    ) -> Result<Self> {
        let circuit = circuit.clone().with_open_rates_at_zero()?;
        let outputs = derive::sensitivity(&circuit, options, measure, precision)?;
        Ok(Self {
            circuit: Cow::Owned(circuit),
            model: options.model,
            precision: Precision::Exact,
            result: Ranking {
                measure,
                rows,
                outputs,
            },
        })
    }
}

fn add_value(document: &mut Document, label: impl Into<Label>, value: &Value) {
    match value {
        Value::Float(number) => document.number(
            label,
            &Rational::from_float(*number).unwrap_or_default(),
            false,
        ),
        Value::Exact(pieces) => document.piecewise(label, pieces.clone()),
    }
}

impl<'a, T> Computed<'a, T> {
    pub fn new(circuit: &'a Circuit, options: &Options, precision: Precision, result: T) -> Self {
        Self {
            circuit: Cow::Borrowed(circuit),
            model: options.model,
            precision,
            result,
        }
    }

    fn opening<'v>(&self, mut values: impl Iterator<Item = &'v Value>) -> Document {
        let mut document = opening(&self.circuit, self.model);
        if self.circuit.sizes.is_some()
            || values.any(|value| matches!(value, Value::Exact(pieces) if pieces.len() > 1))
        {
            assumptions(&self.circuit, &mut document);
        }
        truncation(self.order(), &mut document);
        document.is_unabridged = self.order().is_some();
        document
    }

    fn json_with(&self, fields: Json) -> Json {
        json::merged([
            header(&self.circuit, self.model),
            json!({ "order": self.order() }),
            fields,
        ])
    }

    fn order(&self) -> Option<u16> {
        if let Precision::Order(order) = self.precision {
            Some(order)
        } else {
            None
        }
    }
}

fn float_cell(value: &Value) -> Line {
    value
        .float()
        .map_or_else(Line::default, |value| number::significant(value, 12).into())
}

/// What `eval` gives.
pub(crate) struct Evaluation {
    pub outputs: Vec<OutputValue>,
    pub scc: Vec<WireScc>,
}

/// An output's quantities by their names in JSON.
pub(super) fn quantities(output: &OutputValue) -> impl Iterator<Item = (&'static str, &Value)> {
    let all = [
        Some(&output.target),
        Some(&output.output),
        output.variance.as_ref(),
        output.mse.as_ref(),
    ];
    ["target", "output", "variance", "mse"]
        .into_iter()
        .zip(all)
        .filter_map(|(name, value)| Some((name, value?)))
}

/// A quantity's name for people, given its name in JSON.
pub(super) fn shown(name: &str) -> &str {
    if name == "mse" { "MSE" } else { name }
}

/// A number with the digits that a bound on its error leaves meaningful, and one more.
pub(super) fn within_bound(value: f64, bound: f64) -> Rational {
    let digits = (value.abs() / bound).log10().clamp(0.0, 11.0) as usize + 2;
    let rounded = format!("{value:.*e}", digits - 1).parse::<Expr>();
    rounded
        .ok()
        .and_then(|rounded| rounded.value())
        .unwrap_or_default()
}

pub(super) fn integration_note(bound: f64, what: &str) -> String {
    // The bound is rounded up.
    let bound = number::significant(bound * 1.05, 2);
    format!(
        "An averaged symbol is in a denominator, or not linear in a branch's edge, so the mean was integrated numerically. {what} is within {bound} of the truth."
    )
}

impl Evaluation {
    pub(super) fn json(&self) -> Json {
        let output = |output: &OutputValue| {
            let values = quantities(output).map(|(name, value)| (name, json::value(value)));
            json::merged([
                json!({ "name": output.name }),
                json::object(values),
                json::object(
                    output
                        .error_bound
                        .map(|bound| ("error_bound", json!(bound))),
                ),
                sizes::limit_json(&output.limit),
                long_run::output_json(&output.chains),
            ])
        };
        let scc = |scc: &WireScc| json!({ "wires": scc.wires, "value": scc.value.as_ref().map(json::value), "target": scc.target.as_ref().map(json::value) });
        let mut fields = json!({ "outputs": self.outputs.iter().map(output).collect::<Json>() });
        if !self.scc.is_empty() {
            fields["scc"] = self.scc.iter().map(scc).collect();
        }
        fields
    }
}

/// All outputs in one table, and then the chain behind each.
fn add_float_table(document: &mut Document, outputs: &[OutputValue]) {
    let row = |output: &OutputValue| {
        let values = quantities(output).map(|(_, value)| float_cell(value));
        [code(&output.name)].into_iter().chain(values).collect()
    };
    let names = outputs
        .iter()
        .take(1)
        .flat_map(quantities)
        .map(|(name, _)| shown(name));
    document.table(["wire"].into_iter().chain(names), outputs.iter().map(row));
    for output in outputs
        .iter()
        .filter(|output| output.chains.output.is_some())
    {
        if outputs.len() > 1 {
            document.heading(2, Line::from("Output ").code(&output.name));
        }
        long_run::describe_output(document, &output.chains);
    }
}

fn add_output(document: &mut Document, circuit: &Circuit, output: &OutputValue) {
    document.heading(2, objective::heading(circuit, &output.name));
    for (name, value) in quantities(output) {
        match value.float().zip(output.error_bound) {
            Some((value, bound)) => {
                document.number(shown(name), &within_bound(value, bound), false)
            }
            None => add_value(document, shown(name), value),
        }
    }
    if let Some(bound) = output.error_bound {
        document.remark(integration_note(bound, "Each value"));
    }
    sizes::add_limit(circuit.sizes.as_ref(), &output.limit, document);
    long_run::describe_output(document, &output.chains);
}

fn add_scc(document: &mut Document, scc: &WireScc) {
    let [a, b] = &scc.wires;
    document.heading(2, Line::from("SCC of ").code(a).text(" and ").code(b));
    for (label, value) in [("as designed", &scc.target), ("with faults", &scc.value)] {
        match value {
            Some(value) => add_value(document, label, value),
            None => document.remark(format!(
                "It is undefined {label}, since a stream is constant."
            )),
        }
    }
}

impl Report for Computed<'_, Evaluation> {
    fn document(&self) -> Document {
        let Evaluation { outputs, scc } = &self.result;
        let values = outputs.iter().flat_map(quantities).map(|(_, value)| value);
        let mut document = self.opening(
            values.chain(
                scc.iter()
                    .flat_map(|scc| scc.target.iter().chain(&scc.value)),
            ),
        );
        if self.precision == Precision::Float
            && outputs.iter().all(|output| output.error_bound.is_none())
        {
            add_float_table(&mut document, outputs);
        } else {
            outputs
                .iter()
                .for_each(|output| add_output(&mut document, &self.circuit, output));
        }
        scc.iter().for_each(|scc| add_scc(&mut document, scc));
        document
    }

    fn json(&self) -> Json {
        self.json_with(self.result.json())
    }
}

impl Report for Computed<'_, Reliability> {
    fn document(&self) -> Document {
        let Reliability {
            joint,
            outputs,
            chain,
        } = &self.result;
        let mut document = self.opening(outputs.iter().map(|(_, value)| value).chain([joint]));
        if outputs.len() > 1 {
            document.heading(2, "All outputs at once");
            add_value(&mut document, "reliability", joint);
        }
        for (name, value) in outputs {
            document.heading(2, Line::from("Output ").code(name));
            add_value(&mut document, "reliability", value);
        }
        long_run::describe(&mut document, &[(*chain, "the reliability")]);
        document
    }

    fn json(&self) -> Json {
        self.json_with(reliability_json(&self.result))
    }
}

pub(super) fn reliability_json(result: &Reliability) -> Json {
    let output = |(name, value): &(String, Value)| json!({ "name": name, "reliability": json::value(value) });
    let fields = json!({ "reliability": json::value(&result.joint), "outputs": result.outputs.iter().map(output).collect::<Json>() });
    json::merged([fields, long_run::json(&[("chain", result.chain)])])
}

/// The gates of each output by their derivatives. Tables show the first `rows`; JSON has all.
pub(crate) struct Ranking {
    pub measure: Measure,
    pub rows: usize,
    pub outputs: Vec<Sensitivity>,
}

impl Report for Computed<'_, Ranking> {
    fn document(&self) -> Document {
        let (shown, outputs) = (self.result.rows, &self.result.outputs);
        let what = match self.result.measure {
            Measure::Error => "output - target",
            Measure::Mse => "MSE",
            Measure::Unreliability => "1 - reliability",
        };
        let cell = |value: &Value| value.float().map(figure).unwrap_or_default();
        let mut document = self.opening(std::iter::empty());
        document.paragraph(format!(
            "Gates by the derivative of {what} in their own flip rate."
        ));
        for output in outputs {
            document.heading(
                2,
                Line::from("Output ")
                    .code(&output.output)
                    .text(format!(": {what} = {}", cell(&output.error))),
            );
            let rows = output
                .gates
                .iter()
                .take(shown)
                .zip(1..)
                .map(|((gate, slope), rank)| {
                    vec![format!("{rank}").into(), code(gate), cell(slope).into()]
                });
            document.table(["rank", "gate", "derivative"], rows);
            if output.gates.len() > shown {
                document.remark(
                    Line::from(format!("{} more; see ", output.gates.len() - shown))
                        .code("--rows")
                        .text("."),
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
        let measure = name_of(self.result.measure);
        self.json_with(
            json!({ "measure": measure, "outputs": self.result.outputs.iter().map(output).collect::<Json>() }),
        )
    }
}
