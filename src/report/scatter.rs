//! The report of a simulation that measures variances and MSEs.

use super::{
    Document, Report,
    circuit::{header, opening},
    document::code,
    json,
    streams::{estimate_json, estimate_row, optional},
    values::shown,
};
use crate::{
    circuit::Circuit,
    derive::{OutputValue, Value},
    engine::Model,
    input::name_of,
    stream::{Estimate, Layout, Run, Simulation},
};
use serde_json::{Value as Json, json};

pub(crate) struct ScatterReport<'a> {
    pub circuit: &'a Circuit,
    pub run: &'a Run,
    pub layout: Layout,
    /// One run with ideal correlators, or one for each depth of real ones.
    pub runs: Vec<(Option<u32>, Simulation)>,
    /// The model's values, if they are cheap.
    pub exact: Option<Vec<OutputValue>>,
}

impl ScatterReport<'_> {
    /// Each quantity that was measured of one output, with the model's value.
    fn quantities(
        &self,
        simulation: &Simulation,
        output: usize,
    ) -> Vec<(&'static str, Estimate, Option<f64>)> {
        let scatter = &simulation.scatter[output];
        let exact = self.exact.as_ref().map(|exact| &exact[output]);
        let all = [
            (
                "mean",
                Some(simulation.outputs[output].1),
                exact.map(|exact| &exact.output),
            ),
            (
                "variance",
                scatter.variance,
                exact.and_then(|exact| exact.variance.as_ref()),
            ),
            (
                "mse",
                Some(scatter.mse),
                exact.and_then(|exact| exact.mse.as_ref()),
            ),
        ];
        all.into_iter()
            .filter_map(|(name, measured, exact)| {
                Some((name, measured?, exact.and_then(Value::float)))
            })
            .collect()
    }

    fn run_json(&self, (depth, simulation): &(Option<u32>, Simulation)) -> Json {
        let output = |(index, (name, _)): (usize, &(String, Estimate))| {
            let target = self
                .exact
                .as_ref()
                .and_then(|exact| exact[index].target.float());
            let quantities = self
                .quantities(simulation, index)
                .into_iter()
                .map(quantity_json);
            json::merged([
                json!({ "name": name, "target": target }),
                json::merged(quantities),
            ])
        };
        json!({ "depth": depth, "outputs": simulation.outputs.iter().enumerate().map(output).collect::<Json>() })
    }
}

/// The mean has the fields of any estimate, and each other quantity has its name before them.
fn quantity_json((name, measured, exact): (&str, Estimate, Option<f64>)) -> Json {
    match name {
        "mean" => json::merged([estimate_json(&measured), json!({ "exact": exact })]),
        _ => json::object([
            (name.to_owned(), json!(measured.value)),
            (format!("{name}_low"), json!(measured.low)),
            (format!("{name}_high"), json!(measured.high)),
            (format!("{name}_exact"), json!(exact)),
        ]),
    }
}

impl Report for ScatterReport<'_> {
    fn document(&self) -> Document {
        let mut document = opening(self.circuit, Model::Exact);
        let Layout {
            batches,
            streams,
            length,
        } = self.layout;
        let seed = self.run.seed;
        let source = name_of(self.run.source);
        document.paragraph(format!(
            "{} streams of {length} cycles in {batches} independent batches, seed {seed}, {source} source.",
            batches * streams
        ));
        if self.run.source != Default::default() || self.runs[0].0.is_some() {
            document.paragraph("The model's values are for random sources and ideal correlators.");
        }
        for (depth, simulation) in &self.runs {
            if let Some(depth) = depth {
                document.heading(2, format!("Hardware correlators of depth {depth}"));
            }
            let mut rows = Vec::new();
            for (index, (wire, _)) in simulation.outputs.iter().enumerate() {
                for (name, measured, exact) in self.quantities(simulation, index) {
                    let row = estimate_row([code(wire), shown(name).into()], &measured);
                    rows.push([row, vec![optional(exact)]].concat());
                }
            }
            document.table(
                ["output", "quantity", "measured", "95% interval", "model"],
                rows,
            );
        }
        document
    }

    /// The last run's fields stand at the top; with real correlators, `depths` has every run.
    fn json(&self) -> Json {
        let streams = self.layout.batches * self.layout.streams;
        let runs: Vec<_> = self.runs.iter().map(|run| self.run_json(run)).collect();
        json::merged([
            header(self.circuit, Model::Exact),
            json!({ "cycles": streams * self.layout.length, "streams": streams, "seed": self.run.seed, "source": name_of(self.run.source) }),
            runs.last().cloned().into(),
            self.runs[0].0.map(|_| json!({ "depths": runs })).into(),
        ])
    }
}
