//! A netlist's format, and the choices that its text leaves open.

use crate::{
    circuit::Assignment,
    input::{Error, Place, Result, files},
};
use std::{
    path::{Path, PathBuf},
    time::Duration,
};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::circuit) enum NetlistFormat {
    Bench,
    Blif,
    Verilog,
    SystemVerilog,
    Aiger,
}

impl NetlistFormat {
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

/// An input that the user calls a reset, and the level at which it is active if that is stated.
#[derive(Clone, Debug)]
pub(crate) struct ChosenReset {
    pub name: Place,
    pub active: Option<bool>,
}

impl ChosenReset {
    /// Reads `NAME`, `NAME=0` or `NAME=1`.
    pub fn read(text: &Place) -> Result<Self> {
        let sides = text.text().rsplit_once('=');
        let (name, active) = match sides.map(|(name, level)| (name, level.trim())) {
            None => (text.text(), None),
            Some((name, level @ ("0" | "1"))) => (name, Some(level == "1")),
            Some((_, level)) => {
                return Err(text
                    .of_slice(level)
                    .error("expected the level at which the reset is active, 0 or 1"));
            }
        };
        Ok(Self {
            name: text.of_slice(name.trim()),
            active,
        })
    }
}

/// How [`Circuit::load_with`](crate::Circuit::load_with) reads a netlist.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NetlistOptions {
    pub(crate) top: Option<Place>,
    pub(crate) liberty: Option<PathBuf>,
    pub(crate) further_files: Vec<PathBuf>,
    pub(crate) resets: Vec<ChosenReset>,
    /// Values for parameters of the top module.
    pub(crate) parameters: Vec<Assignment>,
    /// Values for names that may be such parameters, or else are symbols. They win over `parameters`.
    pub(crate) assignments: Vec<Assignment>,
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

    /// One more source file, for the modules that the design uses.
    pub fn with_file(mut self, file: impl Into<PathBuf>) -> Self {
        self.further_files.push(file.into());
        self
    }

    /// An input that is a reset, and the level at which it is active; without one, that is read off the design. The
    /// circuit starts in the state that holding it active leads to, and it then stays inactive. By default an input
    /// with a name such as `rst` or `reset_n` is taken so, until it is given a value.
    pub fn reset(mut self, input: &str, active: Option<bool>) -> Self {
        let name = Place::of("reset", input);
        self.resets.push(ChosenReset { name, active });
        self
    }

    /// A value for a parameter of the top Verilog module.
    pub fn parameter(mut self, name: &str, value: &str) -> Self {
        self.parameters.push(Assignment {
            name: Place::of("parameter", name),
            value: Place::of("value", value),
        });
        self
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

    /// The design's file, and then the further ones.
    pub(super) fn source_paths<'a>(&'a self, design: &'a Path) -> impl Iterator<Item = &'a Path> {
        let further = self.further_files.iter().map(AsRef::as_ref);
        [design].into_iter().chain(further)
    }

    /// Fails if a module, a library or a further file was chosen, since `what` has no use for them.
    pub(crate) fn refuse_modules(&self, what: &str) -> Result<()> {
        let files = [
            ("a Liberty file", self.liberty.is_some()),
            ("a further source file", !self.further_files.is_empty()),
        ];
        if let Some(top) = &self.top {
            Err(top.error(format!("a top module does not apply to {what}")))
        } else if let Some((file, _)) = files.iter().find(|(_, is_given)| *is_given) {
            Err(Error::input(format!("{file} does not apply to {what}")))
        } else {
            Ok(())
        }
    }

    /// Fails if anything was chosen that only a netlist has a use for.
    pub(crate) fn refuse_all(&self, what: &str) -> Result<()> {
        self.refuse_modules(what)?;
        match (self.resets.first(), self.parameters.first()) {
            (Some(reset), _) => Err(reset
                .name
                .error(format!("a reset does not apply to {what}"))),
            (_, Some(parameter)) => Err(parameter
                .name
                .error(format!("a module's parameter does not apply to {what}"))),
            (None, None) => Ok(()),
        }
    }
}
