//! Readers for netlists.

mod bench;
mod blif;
mod verilog;

use super::Circuit;
use crate::input::{Error, Place, Result, Source, files};
use std::path::Path;

#[derive(Clone, Copy)]
pub(super) enum Format {
    Bench,
    Blif,
    Verilog,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        match files::ending(path).as_str() {
            "bench" => Some(Self::Bench),
            "blif" => Some(Self::Blif),
            "v" => Some(Self::Verilog),
            _ => None,
        }
    }
}

/// The netlist at `path`, with every input at 1/2 and no faults.
pub(super) fn read(path: &Path) -> Result<Circuit> {
    let format = Format::of(path).ok_or_else(|| Error::input("a netlist's name must end in .bench, .blif or .v"))?;
    let file = Place::whole(&Source::read(path)?);
    let draft = match format {
        Format::Bench => bench::read(&file)?,
        Format::Blif => blif::read(&file)?,
        Format::Verilog => verilog::read(&file)?,
    };
    if draft.outputs.is_empty() {
        return Err(file.part(0..0).error("the netlist declares no outputs"));
    }
    draft.finish(path.file_stem().unwrap_or_default().to_string_lossy().into_owned())
}

fn sequential(place: &Place) -> Error {
    place.error(format!("`{}` means a kind of flip-flop or latch that cannot be read", place.text())).help(
        "a register is `DFF(d)` in .bench and `.latch` in BLIF, which Yosys writes after `synth -flatten; dffunmap`",
    )
}

fn hierarchical(place: &Place) -> Error {
    place
        .error(format!("`{}` brings in another module or a library cell, and hierarchy cannot be read", place.text()))
        .help("flatten the design to plain gates first, as Yosys does with `synth -flatten`")
}

/// The part of a line before its `#` comment, trimmed.
fn uncommented(line: &str) -> &str {
    line.split('#').next().unwrap_or(line).trim()
}
