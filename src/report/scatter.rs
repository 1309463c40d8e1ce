//! The report of a simulation that measures variances and MSEs.

use super::{
    Document, Report,
    circuit::{header, opening},
    document::{Line, code},
    json,
    streams::{estimate_cells, estimate_json, optional},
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

    fn source(&self) -> String {
        name_of(self.run.source)
    }

    fn run_json(&self, (depth, simulation): &(Option<u32>, Simulation)) -> Json {
        let output = |(index, (name, _)): (usize, &(String, Estimate))| {
            let target = self
                .exact
                .as_ref()
                .and_then(|exact| exact[index].target.float());
            self.quantities(simulation, index).into_iter().fold(
                json!({ "name": name, "target": target }),
                |fields, (name, measured, exact)| {
                    json::merged(
                        fields,
                        match name {
                            "mean" => {
                                json::merged(estimate_json(&measured), json!({ "exact": exact }))
                            }
                            _ => json::object([
                                (name.to_owned(), json!(measured.value)),
                                (format!("{name}_low"), json!(measured.low)),
                                (format!("{name}_high"), json!(measured.high)),
                                (format!("{name}_exact"), json!(exact)),
                            ]),
                        },
                    )
                },
            )
        };
        json!({ "depth": depth, "outputs": simulation.outputs.iter().enumerate().map(output).collect::<Json>() })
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
        let source = self.source();
        document.paragraph(format!(
            "{} streams of {length} cycles in {batches} independent batches, seed {seed}, {source} source.",
            batches * streams
        ));
        if self.run.source != Default::default() || self.runs[0].0.is_some() {
            document.paragraph("The model's values are for random sources and ideal correlators.");
        }
        for (depth, simulation) in &self.runs {
            depth.iter().for_each(|depth| {
                document.heading(2, format!("Hardware correlators of depth {depth}"))
            });
            let rows = simulation
                .outputs
                .iter()
                .enumerate()
                .flat_map(|(index, (wire, _))| {
                    self.quantities(simulation, index).into_iter().map(
                        move |(name, measured, exact)| {
                            let name = Line::from(if name == "mse" { "MSE" } else { name });
                            [
                                vec![code(wire), name],
                                estimate_cells(&measured).into(),
                                vec![optional(exact)],
                            ]
                            .concat()
                        },
                    )
                });
            document.table(
                ["output", "quantity", "measured", "95% interval", "model"],
                rows,
            );
        }
        document
    }

    /// The last run's fields stand at the top; with real correlators, `depths` has every run.
    fn json(&self) -> Json {
        let Layout {
            batches,
            streams,
            length,
        } = self.layout;
        let own = json!({ "cycles": batches * streams * length, "streams": batches * streams, "seed": self.run.seed, "source": self.source() });
        let depths = self.runs[0]
            .0
            .map(|_| json!({ "depths": self.runs.iter().map(|run| self.run_json(run)).collect::<Json>() }));
        [own]
            .into_iter()
            .chain(self.runs.last().map(|run| self.run_json(run)))
            .chain(depths)
            .fold(header(self.circuit, Model::Exact), json::merged)
    }
}
