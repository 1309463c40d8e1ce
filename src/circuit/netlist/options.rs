//! A netlist's format, and the choices that its text leaves open.

use crate::input::{Error, Place, Result, files};
use std::{
    path::{Path, PathBuf},
    time::Duration,
};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::circuit) enum Format {
    Bench,
    Blif,
    Verilog,
    SystemVerilog,
    Aiger,
}

impl Format {
    pub const ENDINGS: &str = ".bench, .blif, .v, .sv, .aag or .aig";

    pub fn of(path: &Path) -> Option<Self> {
        match files::ending(path).as_str() {
            "bench" => Some(Self::Bench),
            "blif" => Some(Self::Blif),
            "v" => Some(Self::Verilog),
            "sv" => Some(Self::SystemVerilog),
            "aag" | "aig" => Some(Self::Aiger),
            _ => None,
        }
    }
}

/// How [`Circuit::load_with`](crate::Circuit::load_with) reads a netlist.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NetlistOptions {
    pub(crate) top: Option<Place>,
    pub(crate) liberty: Option<PathBuf>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) forbids_yosys: bool,
}

impl NetlistOptions {
    /// The module to read. By default that is the one Verilog module that no other uses, or the first BLIF model.
    pub fn top(self, module: &str) -> Self {
        Self {
            top: Some(Place::of("top", module)),
            ..self
        }
    }

    /// A Liberty file that gives the functions of the netlist's library cells. Reading it takes Yosys.
    pub fn liberty(self, file: impl Into<PathBuf>) -> Self {
        Self {
            liberty: Some(file.into()),
            ..self
        }
    }

    /// How long Yosys may run. The default is a minute.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self {
            time_limit: Some(limit),
            ..self
        }
    }

    /// Refuses what is more than plain gates, so that no other process is started.
    pub fn without_yosys(self) -> Self {
        Self {
            forbids_yosys: true,
            ..self
        }
    }

    /// Fails if a module or a library was chosen, since `what` has no use for them.
    pub(crate) fn refuse(&self, what: &str) -> Result<()> {
        match (&self.top, &self.liberty) {
            (None, None) => Ok(()),
            (Some(top), _) => Err(top.error(format!("a top module does not apply to {what}"))),
            (None, Some(_)) => Err(Error::input(format!(
                "a Liberty file does not apply to {what}"
            ))),
        }
    }
}
