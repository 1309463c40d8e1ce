//! `show` and `ptm`.

use crate::{
    cli::{
        args::{CircuitArgs, EngineArgs, FormatArgs},
        print,
    },
    commands,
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

    pub fn matrix(self) -> Result<()> {
        print(commands::ptm(
            &self.circuit.load()?,
            &self.engine.options(),
            self.format.get(),
        )?)
    }
}
