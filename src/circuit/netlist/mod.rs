//! Readers for netlists.
//!
//! Structural netlists are read here, so that each written gate is one gate of the circuit. A reader that meets
//! anything else says so, and then Yosys turns the whole file into BLIF.

mod bench;
mod blif;
mod clocking;
mod hierarchy;
mod options;
mod refusal;
mod unknown;
mod verilog;
mod yosys;

pub(super) use options::Format;
pub use options::NetlistOptions;

use super::Circuit;
use crate::input::{Error, Place, Result, SourceText, files, notices};
use hierarchy::Module;
use refusal::Refusal;
use std::path::Path;
use yosys::{Design, Language};

/// The netlist at `path`, with every input at 1/2 and no faults.
pub(super) fn read(path: &Path, options: &NetlistOptions) -> Result<Circuit> {
    let unknown = || Error::input(format!("a netlist's name must end in {}", Format::ENDINGS));
    let format = Format::of(path).ok_or_else(unknown)?;
    let title = path
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    if matches!(format, Format::Bench | Format::Aiger) {
        options.refuse("this format, which has neither modules nor cells")?;
    }
    if format == Format::Aiger {
        let design = Design::aiger(path, files::read(path)?)?;
        return synthesised(
            &design,
            options,
            Error::input(format!("{} is an AIGER file", path.display())),
            title,
        );
    }
    let file = Place::whole(&SourceText::read(path)?);
    let top = options.top.as_ref();
    let structural = match format {
        _ if options.liberty.is_some() => Err(Refusal::NeedsYosys(Error::input(
            "a Liberty file gives library cells",
        ))),
        Format::Bench => bench::read(&file).map_err(Refusal::Final),
        Format::Blif => blif::read(&file, top),
        _ => verilog::read(&file, top),
    };
    let cause = match structural {
        Ok(module) => return circuit(module, &file, title),
        Err(Refusal::Final(error)) => return Err(error),
        Err(Refusal::NeedsYosys(cause)) => cause,
    };
    let design = match format {
        Format::Blif => Design::new(path, Language::Blif, &file, blif::top_marked(&file, top)?),
        Format::SystemVerilog => Design::new(
            path,
            Language::SystemVerilog,
            &file,
            verilog::top_marked(&file, top)?,
        ),
        _ => Design::new(
            path,
            Language::Verilog,
            &file,
            verilog::top_marked(&file, top)?,
        ),
    };
    synthesised(&design, options, cause, title)
}

fn circuit(module: Module, file: &Place, title: String) -> Result<Circuit> {
    if module.outputs.is_empty() {
        return Err(file.part(0..0).error("the netlist declares no outputs"));
    }
    let (unsorted, note) = clocking::resolve(module)?;
    Ok(Circuit {
        note,
        ..unsorted.finish(title)?
    })
}

/// The circuit that Yosys makes of a design, which needs it for `cause`.
fn synthesised(
    design: &Design<'_>,
    options: &NetlistOptions,
    cause: Error,
    title: String,
) -> Result<Circuit> {
    if options.forbids_yosys {
        return Err(cause.help("reading that takes Yosys"));
    }
    let synthesis = design.synthesise(options, cause)?;
    let mut circuit = blif::read_from_yosys(&synthesis.gates)
        .and_then(|module| circuit(module, &synthesis.gates, title))
        .map_err(|error| design.trace_back(error, &synthesis))?;
    unknown::check(&circuit, design.name())?;
    let origin = "The gates, and so the fault sites, are those that Yosys made of the design.";
    notices::add(format!("{}: {origin}", design.name()));
    circuit.add_note(origin);
    Ok(circuit)
}
