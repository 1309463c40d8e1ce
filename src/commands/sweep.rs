//! Tables of results over ranges of values.

use super::Presentation;
use crate::{
    circuit::Circuit,
    derive::{self, Precision, Sweep},
    engine::Options,
    input::{Error, Place, Result},
    report::{Format, sweep::SweepReport, values::Evaluation},
};
use itertools::Itertools;

/// What each row of a table has.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Columns<'a> {
    /// The best SCCs and the MSE before and after, or the best value of the symbol with this name.
    Best(Option<&'a str>),
    /// The outputs' values, and the SCC of each of these pairs of wires.
    Values(Precision, &'a [[&'a str; 2]]),
    /// The reliability.
    Reliability(Precision),
}

/// A table whose numbers have been computed.
pub struct Table(SweepReport);

impl Table {
    /// Its report. As LaTeX it is a bare `tabular` for booktabs.
    pub fn report(&self, presentation: &Presentation, format: Format) -> Result<String> {
        presentation.render(&self.0, format)
    }

    /// Its numbers, under one row of names.
    pub fn csv(&self) -> Result<Vec<u8>> {
        self.0.csv()
    }
}

/// A table with a row for each combination of values. Each axis is `NAME=A,B,C` or `NAME=A..B:STEP`.
///
/// ```
/// use reco::commands::{Columns, sweep};
///
/// let mut circuit = reco::Circuit::load("and")?;
/// circuit.set("p_x", "0.5")?;
/// circuit.set("p_y", "0.5")?;
/// let table = sweep(&circuit, &reco::Options::default(), &["p_e=0..0.25:0.25"], Columns::Best(None))?;
/// assert_eq!(table.csv()?, b"p_e,SCC_i,mse_before,mse_after\n0,0,0,0\n0.25,-1,0.015625,0\n");
/// # Ok::<(), reco::Error>(())
/// ```
pub fn sweep(
    circuit: &Circuit,
    options: &Options,
    axes: &[&str],
    columns: Columns<'_>,
) -> Result<Table> {
    let axes = axes
        .iter()
        .map(|axis| Place::of("sweep", axis))
        .collect_vec();
    let sweep = Sweep::new(circuit, options, &axes)?;
    let (model, points) = (options.model, sweep.points.clone());
    let report = match columns {
        Columns::Values(Precision::Order(_), _) | Columns::Reliability(Precision::Order(_)) => Err(
            Error::input("a table has exact numbers, so it takes no order"),
        ),
        Columns::Best(unknown) => SweepReport::new(circuit, model, points, sweep.best(unknown)?),
        Columns::Reliability(precision) => {
            SweepReport::new(circuit, model, points, sweep.reliabilities(precision)?)
        }
        Columns::Values(precision, pairs) => {
            let with_scc = |(outputs, point)| {
                let scc = |wires: &[&str; 2]| {
                    derive::scc(&sweep.circuit_at(point)?, options, *wires, precision)
                };
                Ok::<_, Error>(Evaluation {
                    outputs,
                    scc: pairs.iter().map(scc).try_collect()?,
                })
            };
            let rows: Vec<_> = sweep
                .values(precision)?
                .into_iter()
                .zip(&sweep.points)
                .map(with_scc)
                .try_collect()?;
            SweepReport::new(circuit, model, points, rows)
        }
    };
    report.map(Table)
}
