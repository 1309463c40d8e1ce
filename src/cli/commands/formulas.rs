//! `derive`, `eval`, `reliability` and `sensitivity`.

use crate::{
    circuit::Circuit,
    cli::{
        args::{CircuitArgs, DetailArgs, EngineArgs, FormatArgs, PrecisionArgs, StyleArgs},
        present, present_document,
    },
    derive::{self, Listing, Measure, Precision, Request},
    input::{Error, Result},
    ptm::Options,
    report::{
        Format, Report,
        derivation::{DerivationReport, Detail},
        values::{Computed, Ranking},
    },
};
use clap::Args;

#[derive(Args)]
pub(in crate::cli) struct Derive {
    #[command(flatten)]
    circuit: CircuitArgs,

    #[command(flatten)]
    detail: DetailArgs,

    /// With several unknown SCCs, the one to give in terms of the others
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
        let (format, circuit) = (self.format.format, self.circuit.load()?);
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
    fn run<T>(self, compute: fn(&Circuit, &Options, Precision) -> Result<T>) -> Result<()>
    where
        for<'a> Computed<'a, T>: Report,
    {
        let (circuit, precision) = (&self.circuit.load()?, self.precision.precision());
        let result = compute(circuit, &self.engine.options(), precision)?;
        present(&Computed { circuit, model: self.engine.model, precision, result }, self.format.format)
    }

    pub fn outputs(self) -> Result<()> {
        self.run(derive::evaluate)
    }

    pub fn reliability(self) -> Result<()> {
        self.run(derive::reliability)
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
