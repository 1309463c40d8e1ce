//! `show` and `ptm`.

use crate::{
    cli::{
        args::{CircuitArgs, EngineArgs, FormatArgs, StyleArgs},
        print,
    },
    commands::{self, Detail, Presentation},
    input::Result,
    report::show::CircuitReport,
};
use clap::Args;

#[derive(Args)]
pub(in crate::cli) struct Describe {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Describe {
    pub fn show(self) -> Result<()> {
        print(
            self.style
                .presentation()
                .render(&CircuitReport(&self.circuit.load()?), self.format.get())?,
        )
    }
}

#[derive(Args)]
pub(in crate::cli) struct Matrix {
    #[command(flatten)]
    describe: Describe,

    /// Show the circuit as a series of Kronecker products, with each factor's matrix
    #[arg(long)]
    steps: bool,
}

impl Matrix {
    pub fn run(self) -> Result<()> {
        let Describe {
            circuit,
            engine,
            style,
            format,
        } = &self.describe;
        let detail = if self.steps {
            Detail::Steps
        } else {
            Detail::Usual
        };
        let presentation = Presentation {
            detail,
            ..style.presentation()
        };
        print(commands::matrix_report(
            &circuit.load()?,
            &engine.options(),
            &presentation,
            format.get(),
        )?)
    }
}
