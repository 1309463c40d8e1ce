//! `show` and `ptm`.

use crate::{
    cli::{
        args::{CircuitArgs, EngineArgs, FormatArgs, StyleArgs},
        print,
    },
    commands::{self, Detail, Presentation},
    input::Result,
};
use clap::Args;

#[derive(Args)]
pub(in crate::cli) struct Describe {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Describe {
    pub fn show(self) -> Result<()> {
        print(commands::show(&self.circuit.load()?, self.format.get()))
    }
}

#[derive(Args)]
pub(in crate::cli) struct Matrix {
    #[command(flatten)]
    describe: Describe,

    /// Show the circuit as a series of Kronecker products, with each factor's matrix
    #[arg(long)]
    steps: bool,

    #[command(flatten)]
    style: StyleArgs,
}

impl Matrix {
    pub fn run(self) -> Result<()> {
        let Describe {
            circuit,
            engine,
            format,
        } = &self.describe;
        let detail = if self.steps {
            Detail::Steps
        } else {
            Detail::Usual
        };
        let presentation = Presentation {
            detail,
            ..self.style.presentation()
        };
        print(commands::matrix_report(
            &circuit.load()?,
            &engine.options(),
            &presentation,
            format.get(),
        )?)
    }
}
