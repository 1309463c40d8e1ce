//! `list`, `show` and `ptm`.

use crate::{
    circuit::{Circuit, bundled},
    cli::{
        args::{CircuitArgs, EngineArgs, FormatArgs},
        present,
    },
    derive,
    input::{Error, Result},
    ptm::Model,
    report::{
        Format,
        circuit::MatrixReport,
        show::{CircuitReport, ListReport},
    },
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
        present(&CircuitReport(&self.circuit.load()?), self.format.format)
    }

    pub fn matrix(self) -> Result<()> {
        if self.engine.model == Model::Independent {
            return Err(Error::input("the independent model works on marginals, so it has no transfer matrix")
                .help("use --model exact"));
        }
        let circuit = &self.circuit.load()?;
        present(&MatrixReport { circuit, matrix: derive::circuit_matrix(circuit)? }, self.format.format)
    }
}

pub(super) fn list(format: Format) -> Result<()> {
    let circuits = bundled::names().map(|name| Ok((name, Circuit::bundled(name)?)));
    present(&ListReport(circuits.collect::<Result<_>>()?), format)
}
