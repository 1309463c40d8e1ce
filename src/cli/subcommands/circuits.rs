//! `show` and `ptm`.

use crate::{
    cli::{
        args::{EngineArgs, ReportArgs},
        circuit::CircuitArgs,
        command_line::CommandLine,
    },
    input::Result,
    report::{circuit::MatrixReport, show::CircuitReport},
};
use clap::Args;

#[derive(Args)]
#[command(mut_arg("model", |arg| arg.hide(true)), mut_arg("max_memory", |arg| arg.hide(true)))]
pub(in crate::cli) struct ShowArgs {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl ShowArgs {
    pub fn run(self, typed: &CommandLine) -> Result<()> {
        typed.note_unused(
            &["model", "max-memory"],
            "on `show`, which computes nothing",
        );
        self.report.print(&CircuitReport(&self.circuit.load()?))
    }
}

#[derive(Args)]
#[command(mut_arg("max_memory", |arg| arg.hide(true)))]
pub(in crate::cli) struct PtmArgs {
    #[command(flatten)]
    circuit: CircuitArgs,

    /// Show the work: a series of Kronecker products, and each factor
    #[arg(long)]
    steps: bool,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl PtmArgs {
    pub fn run(self, typed: &CommandLine) -> Result<()> {
        typed.note_unused(&["max-memory"], "on `ptm`, whose limit is on the wires");
        let circuit = &self.circuit.load()?;
        self.report.print(&MatrixReport::compute(
            circuit,
            self.engine.model,
            self.steps,
        )?)
    }
}
