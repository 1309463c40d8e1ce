//! The paper's Tables 1 and 2, computed again on the reconstructed circuits in the independent model.

use crate::{
    circuit::{Circuit, WireId},
    engine::{Model, Options},
    input::{Error, Place, Result},
    plan::{Goal, descent::mse, error_function::ErrorFunction, solve::solve},
};
use itertools::Itertools;
use serde::Deserialize;

/// The paper searches in steps of this size, so its SCCs are no closer than that.
const STEP: f64 = 0.001;

#[derive(Deserialize)]
struct Printed {
    table: Vec<PrintedTable>,
}

#[derive(Deserialize)]
struct PrintedTable {
    title: String,
    derivation: String,
    /// The gates with correlators in each column.
    columns: Vec<Vec<String>>,
    rows: Vec<PrintedRow>,
}

#[derive(Deserialize)]
struct PrintedRow {
    rate: String,
    faulty: Vec<String>,
    uncorrected: String,
    scc: Vec<String>,
    mse: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellVerdict {
    Agrees,
    Differs,
    /// No circuit gives it: an SCC outside [-1, 1].
    OutOfRange,
    /// No circuit gives it in this model: with the extra correlators at SCC 0, the row itself shows less.
    AboveItsOwnRow,
}

pub(crate) struct Cell {
    pub printed: String,
    pub computed: Vec<f64>,
    pub mark: CellVerdict,
}

pub(crate) struct RecomputedRow {
    pub rate: String,
    pub faulty: Vec<String>,
    pub uncorrected: Cell,
    /// For each column, its gates, its SCC cell and its MSE cell.
    pub columns: Vec<(Vec<String>, Cell, Cell)>,
}

pub(crate) struct RecomputedTable {
    pub title: String,
    pub derivation: String,
    pub rows: Vec<RecomputedRow>,
}

/// A printed number, and half a unit of its last digit. A whole number is taken as exact.
fn number(printed: &str) -> Result<(f64, f64)> {
    let text = printed.trim();
    let value = text
        .parse()
        .map_err(|_| Error::input(format!("`{printed}` is not a number")))?;
    let half_unit = |(_, digits): (_, &str)| 0.5 / 10f64.powi(digits.len() as i32);
    Ok((value, text.split_once('.').map_or(0.0, half_unit)))
}

fn mse_cell(printed: &str, computed: f64, ceiling: f64, goal: &Goal) -> Result<Cell> {
    let (value, slack) = number(printed)?;
    let mark = match (computed - value).abs() <= if value == 0.0 { goal.tolerance } else { slack } {
        _ if value - slack > ceiling => CellVerdict::AboveItsOwnRow,
        true => CellVerdict::Agrees,
        false => CellVerdict::Differs,
    };
    Ok(Cell {
        printed: printed.into(),
        computed: vec![computed],
        mark,
    })
}

/// The most that the MSE with correlators at `gates` can be: the least that the row prints for some of those, or none.
fn ceiling(table: &PrintedTable, row: &PrintedRow, gates: &[String], goal: &Goal) -> Result<f64> {
    let fewer = table.columns.iter().zip(&row.mse).filter(|(other, _)| {
        other.len() < gates.len() && other.iter().all(|gate| gates.contains(gate))
    });
    let mut ceiling = f64::INFINITY;
    for printed in fewer.map(|(_, mse)| mse).chain([&row.uncorrected]) {
        let (value, slack) = number(printed)?;
        ceiling = ceiling.min(value + slack.max(goal.tolerance));
    }
    Ok(ceiling)
}

fn row(table: &PrintedTable, printed: &PrintedRow) -> Result<RecomputedRow> {
    let mut circuit = Circuit::bundled(&table.derivation)?.fault_free();
    for gate in &printed.faulty {
        circuit.set_fault(Some(gate), &printed.rate)?;
    }
    let options = Options::from(Model::Independent);
    let goal = Goal::default();
    let mut function = ErrorFunction::new(&circuit, &options)?;
    let mut columns = Vec::new();
    for (gates, scc, least) in itertools::izip!(&table.columns, &printed.scc, &printed.mse) {
        let sites: Vec<WireId> = gates
            .iter()
            .map(|gate| circuit.named_site(&Place::of("table", gate)))
            .try_collect()?;
        let best = solve(&mut function, &goal, &sites, None)?;
        let (values, slacks): (Vec<f64>, Vec<f64>) = scc
            .split(',')
            .map(number)
            .process_results(|numbers| numbers.unzip())?;
        let mut placement = function.place(&sites)?;
        // Two SCCs have a whole curve of best values, so a printed pair is judged by the error that it leaves.
        let mark = match values[..] {
            _ if values.iter().any(|scc| scc.abs() > 1.0) => CellVerdict::OutOfRange,
            [only] if (only - best.scc[0]).abs() <= slacks[0].max(STEP) => CellVerdict::Agrees,
            [_, _]
                if mse(&function.errors(&mut placement, &values)?) <= best.mse + goal.tolerance =>
            {
                CellVerdict::Agrees
            }
            _ => CellVerdict::Differs,
        };
        let scc = Cell {
            printed: scc.clone(),
            computed: best.scc.clone(),
            mark,
        };
        let ceiling = ceiling(table, printed, gates, &goal)?;
        let least = mse_cell(least, best.mse, ceiling, &goal)?;
        columns.push((gates.clone(), scc, least));
    }
    let before = mse(&function.before);
    let uncorrected = mse_cell(&printed.uncorrected, before, f64::INFINITY, &goal)?;
    Ok(RecomputedRow {
        rate: printed.rate.clone(),
        faulty: printed.faulty.clone(),
        uncorrected,
        columns,
    })
}

pub(crate) fn regenerate() -> Result<Vec<RecomputedTable>> {
    let printed: Printed = toml::from_str(include_str!("../../derivations/paper/tables.toml"))
        .map_err(|cause| Error::input(cause.to_string()))?;
    let tables = printed.table.iter().map(|table| {
        let rows = table.rows.iter().map(|printed| row(table, printed));
        Ok(RecomputedTable {
            title: table.title.clone(),
            derivation: table.derivation.clone(),
            rows: rows.try_collect()?,
        })
    });
    tables.collect()
}
