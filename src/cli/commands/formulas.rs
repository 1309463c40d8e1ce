//! `derive`, `eval`, `reliability` and `sensitivity`.

use crate::{
    circuit::Circuit,
    cli::{
        args::{CircuitArgs, EngineArgs, FormatArgs, PrecisionArgs},
        present,
    },
    derive::{self, Measure, Precision, Request},
    input::Result,
    ptm::Options,
    report::{
        Report,
        derivation::DerivationReport,
        values::{Computed, Ranking},
    },
};
use clap::Args;

#[derive(Args)]
pub(in crate::cli) struct Derive {
    #[command(flatten)]
    circuit: CircuitArgs,

    /// Show the work: input vector, matrix, product, expanded MSE and derivative
    #[arg(long)]
    steps: bool,

    /// With several unknown SCCs, the one to give in terms of the others
    #[arg(long, value_name = "SYMBOL")]
    solve_for: Option<String>,

    /// Leave out the powers of the flip rate above N; the solution becomes a series
    #[arg(long, value_name = "N", conflicts_with = "steps")]
    order: Option<u16>,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn derivation<'a>(
    circuit: &'a Circuit,
    engine: &EngineArgs,
    request: Request<'_>,
) -> Result<DerivationReport<'a>> {
    Ok(DerivationReport {
        circuit,
        model: engine.model,
        derivation: derive::derive_as(circuit, &engine.options(), request)?,
        steps: request.steps,
        order: request.order,
    })
}

impl Derive {
    pub fn run(self) -> Result<()> {
        let request = Request { solve_for: self.solve_for.as_deref(), steps: self.steps, order: self.order };
        present(&derivation(&self.circuit.load()?, &self.engine, request)?, self.format.format)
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
