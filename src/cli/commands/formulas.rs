//! `derive`, `eval`, `reliability` and `sensitivity`.

use crate::{
    circuit::Circuit,
    cli::{
        args::{CircuitArgs, DetailArgs, EngineArgs, FormatArgs, ObjectiveArgs, PrecisionArgs, StyleArgs},
        present, present_document,
    },
    derive::{self, Listing, Measure, Precision, Request},
    input::{Error, Place, Result},
    report::{
        Format, Report,
        derivation::{DerivationReport, Detail},
        values::{Computed, Evaluation, Ranking},
    },
};
use clap::Args;
use itertools::Itertools;

#[derive(Args)]
pub(in crate::cli) struct Derive {
    #[command(flatten)]
    circuit: CircuitArgs,

    #[command(flatten)]
    objective: ObjectiveArgs,
    #[command(flatten)]
    detail: DetailArgs,

    /// The symbol to give in terms of the others: an SCC, an input or any other [default: the first SCC]
    #[arg(long, value_name = "SYMBOL")]
    solve_for: Option<String>,

    /// Leave out the powers of the flip rate above N; the solution becomes a series
    #[arg(long, value_name = "N", conflicts_with_all = ["steps", "compact"])]
    order: Option<u16>,

    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    format: FormatArgs,
}

/// Derives what `detail` shows. `usual` says which branches are needed if it asks for none in particular.
pub(super) fn derivation<'a>(
    circuit: &'a Circuit,
    engine: &EngineArgs,
    detail: Detail,
    usual: Request<'_>,
) -> Result<DerivationReport<'a>> {
    let request = match detail {
        Detail::Usual => usual,
        Detail::Compact => Request { listing: Listing::None, ..usual },
        Detail::Branches => Request { listing: Listing::All, ..usual },
        Detail::Order(order) => Request { listing: Listing::All, order: Some(order), ..usual },
        Detail::Steps => Request { listing: Listing::All, steps: true, matrix: false, ..usual },
    };
    let derivation = derive::derive_as(circuit, &engine.options(), request)?;
    Ok(DerivationReport { circuit, model: engine.model, derivation, detail, method: request.matrix })
}

impl Derive {
    pub fn run(self) -> Result<()> {
        let (format, circuit) = (self.format.format, self.circuit.load_for(&self.objective)?);
        if format == Format::Json {
            self.style.refuse("JSON")?;
        } else if format == Format::Text && self.style.width.is_some() {
            return Err(Error::input("--width applies to LaTeX and Markdown, not to text"));
        }
        let listing = if format == Format::Json { Listing::All } else { Listing::Few };
        let usual = Request { solve_for: self.solve_for.as_deref(), listing, ..Request::default() };
        let report = derivation(&circuit, &self.engine, self.order.map_or(self.detail.detail(), Detail::Order), usual)?;
        match format {
            Format::Json => present(&report, format),
            _ => present_document(&self.style.apply(report.document_on(format.medium()))?, format),
        }
    }
}

#[derive(Args)]
pub(in crate::cli) struct Evaluate {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    precision: PrecisionArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Evaluate {
    fn present<T>(&self, circuit: &Circuit, result: T) -> Result<()>
    where
        for<'a> Computed<'a, T>: Report,
    {
        present(
            &Computed { circuit, model: self.engine.model, precision: self.precision.precision(), result },
            self.format.format,
        )
    }

    pub fn reliability(self) -> Result<()> {
        let circuit = &self.circuit.load()?;
        self.present(circuit, derive::reliability(circuit, &self.engine.options(), self.precision.precision())?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct Outputs {
    #[command(flatten)]
    evaluate: Evaluate,
    #[command(flatten)]
    objective: ObjectiveArgs,

    /// Also give the SCC of two wires (repeatable)
    #[arg(long, value_name = "A,B")]
    scc: Vec<String>,
}

/// The two wires of `A,B`. A wire's name may hold a comma too.
fn two_wires<'a>(circuit: &Circuit, argument: &'a str) -> Result<[&'a str; 2]> {
    let splits =
        argument.match_indices(',').map(|(at, _)| [argument[..at].trim(), argument[at + 1..].trim()]).collect_vec();
    let known = splits.iter().filter(|wires| wires.iter().all(|wire| circuit.lookup(wire).is_some()));
    let only = known.exactly_one().ok().or(splits.iter().exactly_one().ok());
    only.copied().ok_or_else(|| Place::of("--scc", argument).error("expected two wires, as in x,y"))
}

impl Outputs {
    pub fn run(self) -> Result<()> {
        let Evaluate { circuit, precision, engine, .. } = &self.evaluate;
        let (circuit, precision, options) =
            (&circuit.load_for(&self.objective)?, precision.precision(), engine.options());
        let scc = self
            .scc
            .iter()
            .map(|wires| derive::scc(circuit, &options, two_wires(circuit, wires)?, precision))
            .try_collect()?;
        self.evaluate.present(circuit, Evaluation { scc, outputs: derive::evaluate(circuit, &options, precision)? })
    }
}

#[derive(Args)]
pub(in crate::cli) struct Sensitivity {
    #[command(flatten)]
    circuit: CircuitArgs,

    /// The error to differentiate
    #[arg(long, value_enum, default_value_t = Measure::Error)]
    measure: Measure,

    /// How many gates a table shows; JSON has them all
    #[arg(long, value_name = "N", default_value_t = 20)]
    top: usize,

    /// Compute in floating point instead of fractions
    #[arg(long)]
    float: bool,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Sensitivity {
    pub fn run(self) -> Result<()> {
        let circuit = &self.circuit.load()?.with_open_rates_at_zero()?;
        let outputs = derive::sensitivity(circuit, &self.engine.options(), self.measure, self.float)?;
        let result = Ranking { measure: self.measure, top: self.top, outputs };
        present(
            &Computed { circuit, model: self.engine.model, precision: Precision::Exact, result },
            self.format.format,
        )
    }
}
