//! A table with a row for each point of a sweep.

use super::{
    Document, Report,
    circuit::{header, opening},
    csv::Sheet,
    derivation::json::output_json,
    document::{Line, code, math},
    json,
    summary::rounded,
    values::{Evaluation, integration_note, quantities},
};
use crate::{
    circuit::Circuit,
    derive::{OutputDerivation, Reliability, Value},
    engine::Model,
    formula::{Rational, Symbol, number},
    input::{Error, Hint, Result},
    piecewise::Point,
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// The significant digits of a cell that people read.
const DIGITS: i32 = 6;

/// One number of a row, with its column's names. It is missing where it is undefined.
struct SweepCell {
    /// As a CSV file has it.
    name: String,
    symbol: Symbol,
    value: Option<Rational>,
}

/// One output's cells at one point.
pub(crate) struct SweepRow {
    output: String,
    cells: Vec<SweepCell>,
    error_bound: Option<f64>,
}

/// What a command gives at one point.
pub(crate) trait Swept {
    /// `None` if a result still has a symbol, and so is no number.
    fn rows(&self) -> Option<Vec<SweepRow>>;
    fn fields(&self) -> Json;
}

fn cell(name: &str, value: Option<Rational>) -> SweepCell {
    let (word, latex) = match name {
        "mse" => ("MSE".into(), "\\mathrm{MSE}".into()),
        _ if let Some(when) = name.strip_prefix("mse_") => (
            format!("MSE {when}"),
            format!("\\mathrm{{MSE}}_{{\\mathrm{{{when}}}}}"),
        ),
        _ => (
            name.to_owned(),
            format!("\\text{{{}}}", crate::latex::escape(name)),
        ),
    };
    SweepCell {
        name: name.into(),
        symbol: Symbol::printed_as(&word, &latex),
        value,
    }
}

fn symbol_cell(symbol: &Symbol, value: &Rational) -> SweepCell {
    SweepCell {
        name: symbol.to_string(),
        symbol: symbol.clone(),
        value: Some(value.clone()),
    }
}

fn number_in(value: &Value) -> Option<Rational> {
    value
        .fraction()
        .or_else(|| Rational::from_float(value.float()?))
}

impl Swept for Vec<OutputDerivation> {
    fn rows(&self) -> Option<Vec<SweepRow>> {
        let row = |output: &OutputDerivation| {
            let cells = match (
                &output.best,
                output.unknown.as_ref().zip(output.best_value.as_ref()),
            ) {
                (_, Some((unknown, [value, mse]))) => vec![
                    symbol_cell(unknown, &value.value),
                    cell("mse", Some(mse.value.clone())),
                ],
                (best, None) => {
                    let best = best.as_ref()?;
                    let mses = [
                        cell("mse_before", Some(best.mse_before.clone())),
                        cell("mse_after", Some(best.mse.value.clone())),
                    ];
                    best.scc
                        .iter()
                        .map(|(symbol, scc)| symbol_cell(symbol, &scc.value))
                        .chain(mses)
                        .collect()
                }
            };
            Some(SweepRow {
                output: output.name.clone(),
                cells,
                error_bound: output.error_bound,
            })
        };
        self.iter().map(row).collect()
    }

    fn fields(&self) -> Json {
        let outputs = self.iter().map(|output| output_json(output, false));
        json::object([("outputs", outputs.collect())])
    }
}

impl Swept for Evaluation {
    fn rows(&self) -> Option<Vec<SweepRow>> {
        let mut rows = Vec::new();
        for output in &self.outputs {
            let mut cells: Vec<_> = quantities(output)
                .map(|(name, value)| Some(cell(name, Some(number_in(value)?))))
                .collect::<Option<_>>()?;
            for scc in &self.scc {
                let value = scc
                    .value
                    .as_ref()
                    .map_or(Some(None), |value| number_in(value).map(Some))?;
                cells.push(cell(&format!("SCC({})", scc.wires.join(", ")), value));
            }
            rows.push(SweepRow {
                output: output.name.clone(),
                cells,
                error_bound: output.error_bound,
            });
        }
        Some(rows)
    }

    fn fields(&self) -> Json {
        self.json()
    }
}

impl Swept for Reliability {
    fn rows(&self) -> Option<Vec<SweepRow>> {
        let mut cells = vec![cell("reliability", Some(number_in(&self.joint)?))];
        for (name, value) in self.outputs.iter().filter(|_| self.outputs.len() > 1) {
            cells.push(cell(&format!("of {name}"), Some(number_in(value)?)));
        }
        Some(vec![SweepRow {
            output: String::new(),
            cells,
            error_bound: None,
        }])
    }

    fn fields(&self) -> Json {
        super::values::reliability_json(self)
    }
}

pub(crate) struct SweepReport {
    circuit: Circuit,
    model: Model,
    results: Vec<(Point, Box<dyn Swept>)>,
    rows: Vec<SweepRow>,
}

impl SweepReport {
    pub fn new<T: Swept + 'static>(
        circuit: &Circuit,
        model: Model,
        points: Vec<Point>,
        results: Vec<T>,
    ) -> Result<Self> {
        let mut circuit = circuit.clone();
        let is_swept = |symbol: &Symbol| {
            points
                .iter()
                .take(1)
                .flatten()
                .any(|(name, _)| name == symbol)
        };
        circuit.assigned.retain(|(name, _)| !is_swept(name));
        let symbol_left = || {
            let is_open =
                |symbol: &Symbol| !is_swept(symbol) && !circuit.objective.averages(symbol);
            let open = circuit
                .symbols()
                .into_iter()
                .filter(is_open)
                .min_by_key(|symbol| circuit.unknowns().contains(symbol));
            let open = open.map(|symbol| symbol.to_string()).unwrap_or_default();
            Error::input(format!("`{open}` has no value, and a table needs numbers"))
                .help("sweep it too, or give it a number")
                .hint(Hint::ValueOf(open))
        };
        let mut rows = Vec::new();
        for (point, result) in points.iter().zip(&results) {
            for mut row in result.rows().ok_or_else(symbol_left)? {
                let swept = point
                    .iter()
                    .map(|(symbol, value)| symbol_cell(symbol, value));
                row.cells.splice(0..0, swept);
                rows.push(row);
            }
        }
        let results = points
            .into_iter()
            .zip(results)
            .map(|(point, result)| (point, Box::new(result) as Box<dyn Swept>));
        Ok(Self {
            circuit,
            model,
            results: results.collect(),
            rows,
        })
    }

    fn has_several_outputs(&self) -> bool {
        self.rows.len() > self.results.len()
    }

    /// The first cell of each column. Outputs may differ in their unknowns.
    fn columns(&self) -> Vec<&SweepCell> {
        self.rows
            .iter()
            .flat_map(|row| &row.cells)
            .unique_by(|cell| &cell.name)
            .sorted_by_key(|cell| cell.name.starts_with("mse_"))
            .collect()
    }

    /// Each row's output, if there are several, and its number in each column.
    fn grid(&self, columns: &[&SweepCell]) -> Vec<(Option<&str>, Vec<Option<&Rational>>)> {
        let is_named = self.has_several_outputs();
        let rows = self.rows.iter().map(|row| {
            let value = |column: &&SweepCell| {
                row.cells
                    .iter()
                    .find(|cell| cell.name == column.name)?
                    .value
                    .as_ref()
            };
            (
                is_named.then_some(row.output.as_str()),
                columns.iter().map(value).collect(),
            )
        });
        rows.collect()
    }

    pub fn csv(&self) -> Result<Vec<u8>> {
        let (mut sheet, columns) = (Sheet::default(), self.columns());
        let wire = self.has_several_outputs().then(|| "wire".to_owned());
        sheet.header(
            wire.into_iter()
                .chain(columns.iter().map(|cell| cell.name.clone())),
        )?;
        for (name, values) in self.grid(&columns) {
            sheet.named_numbers(name, values.iter().map(|value| value.map(number::float)))?;
        }
        sheet.finish()
    }
}

impl Report for SweepReport {
    fn document(&self) -> Document {
        let (mut document, columns) = (opening(&self.circuit, self.model), self.columns());
        document.is_table = true;
        let bounds = self.rows.iter().filter_map(|row| row.error_bound);
        document.paragraphs(
            bounds
                .reduce(f64::max)
                .map(|bound| integration_note(bound, "Each mean")),
        );
        document.paragraph(format!(
            "Numbers are rounded to {DIGITS} significant digits."
        ));
        let wire = self.has_several_outputs().then(|| Line::from("wire"));
        let header = columns.iter().map(|cell| math(cell.symbol.clone()));
        let shown = |value: Option<&Rational>| {
            value.map_or("-".into(), |value| math(rounded(value, DIGITS)))
        };
        let rows = self.grid(&columns).into_iter().map(|(name, values)| {
            name.map(code)
                .into_iter()
                .chain(values.into_iter().map(shown))
                .collect()
        });
        document.table(wire.into_iter().chain(header), rows);
        document
    }

    fn json(&self) -> Json {
        let head = header(&self.circuit, self.model);
        let row = |(point, result): &(Point, Box<dyn Swept>)| {
            let set = json::merged([head["set"].clone(), json::point(point)]);
            json::merged([json!({ "set": set }), result.fields()])
        };
        let rows = json::object([("sweep", self.results.iter().map(row).collect())]);
        json::merged([head, rows])
    }
}
