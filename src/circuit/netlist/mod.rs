//! Readers for netlists.
//!
//! Structural netlists are read here, so that each written gate is one gate of the circuit. A reader that meets
//! anything else says so, and then Yosys turns the whole design into BLIF. Either way the result is a flat `NetlistModule`.
//! `clocking` takes out its clock, and `startup` later deals with its resets and its unknown values.

mod bench;
mod blif;
mod clocking;
mod hierarchy;
mod options;
mod origins;
mod refusal;
mod startup;
mod verilog;
mod yosys;

pub(crate) use options::ChosenReset;
pub(super) use options::NetlistFormat;
pub use options::NetlistOptions;
pub(super) use startup::Startup;
pub(super) use verilog::behaviour::parameters::{
    ModuleParameter, read_value as read_parameter_value,
};

use super::{Circuit, title_of};
use crate::{
    formula::Symbol,
    input::{Error, Place, Result, SourceText, notices},
};
use hierarchy::NetlistModule;
use itertools::Itertools;
use origins::Origins;
use refusal::Refusal;
use std::path::Path;
use yosys::Synthesis;

/// The netlist at `path`, with every input at 1/2 and no faults. Its resets are inputs until it is started up.
pub(super) fn read(path: &Path, options: &NetlistOptions) -> Result<Circuit> {
    let unknown = || {
        Error::input(format!(
            "a netlist's name must end in {}",
            NetlistFormat::ENDINGS
        ))
    };
    let format = NetlistFormat::of(path).ok_or_else(unknown)?;
    if matches!(format, NetlistFormat::Bench | NetlistFormat::Aiger) {
        options.refuse_modules("this format, which has neither modules nor cells")?;
    }
    let sources = match format {
        NetlistFormat::Aiger => Vec::new(),
        _ => sources(path, format, options)?,
    };
    let needs_yosys = |cause: String| Err(Refusal::NeedsYosys(Error::input(cause)));
    let top = options.top.as_ref();
    let structural = match format {
        NetlistFormat::Aiger => needs_yosys(format!("{} is an AIGER file", path.display())),
        _ if options.liberty.is_some() => {
            needs_yosys("a Liberty file gives library cells".to_owned())
        }
        NetlistFormat::Bench => bench::read(&sources[0]).map_err(Refusal::Final),
        NetlistFormat::Blif => blif::read(&sources, top),
        NetlistFormat::Verilog | NetlistFormat::SystemVerilog => verilog::read(&sources, top),
    };
    let mut circuit = match structural {
        Ok(module) => of_module(module, &sources[0], options, None)?,
        Err(Refusal::Final(error)) => return Err(error),
        Err(Refusal::NeedsYosys(cause)) => of_synthesis(
            &yosys::synthesise(path, format, &sources, options, cause)?,
            path,
            options,
        )?,
    };
    for given in &options.parameters {
        if !circuit.has_module_parameter(given.name.text()) {
            let known = circuit.module_parameters.iter().map(|known| &*known.name);
            return Err(Error::unknown("parameter", given.name.text(), known).at(&given.name));
        }
    }
    circuit.title = title_of(path);
    Ok(circuit)
}

/// The design's file, and then the further ones.
fn sources(path: &Path, format: NetlistFormat, options: &NetlistOptions) -> Result<Vec<Place>> {
    let is_other_language = |file: &&std::path::PathBuf| match NetlistFormat::of(file) {
        Some(NetlistFormat::Verilog | NetlistFormat::SystemVerilog) | None => {
            format == NetlistFormat::Blif
        }
        Some(other) => other != format,
    };
    if let Some(file) = options.further_files.iter().find(is_other_language) {
        return Err(Error::input(format!(
            "{} is not in the language of {}",
            file.display(),
            path.display()
        )));
    }
    options
        .source_paths(path)
        .map(|path| Ok(Place::whole(&SourceText::read(path)?)))
        .try_collect()
}

/// The circuit of a flat module in `file`, which may be what Yosys wrote.
fn of_module(
    mut module: NetlistModule,
    file: &Place,
    options: &NetlistOptions,
    synthesis: Option<&Synthesis>,
) -> Result<Circuit> {
    if module.outputs.is_empty() {
        return Err(file.part(0..0).error("the netlist declares no outputs"));
    }
    clocking::remove_clock(&mut module)?;
    let origins = synthesis.map_or_else(Origins::default, |synthesis| synthesis.origins.clone());
    let startup = Startup::new(&module, &options.resets, origins)?;
    if let Some(synthesis) = synthesis {
        blif::remove_guards(&mut module);
        blif::remove_unused(&mut module, &synthesis.generated);
    }
    Ok(Circuit {
        startup,
        ..module.into_wires()?.finish(String::new())?
    })
}

fn of_synthesis(synthesis: &Synthesis, path: &Path, options: &NetlistOptions) -> Result<Circuit> {
    let mut circuit = blif::read_from_yosys(&synthesis.gates)
        .and_then(|mut module| {
            blif::remove_unused(&mut module, &synthesis.generated);
            of_module(module, &synthesis.gates, options, Some(synthesis))
        })
        .map_err(|error| synthesis.origins.trace(error))?;
    let given = synthesis
        .parameters
        .iter()
        .filter_map(|parameter| Some((Symbol::new(&parameter.name), parameter.value.clone()?)));
    circuit.assigned.extend(given);
    circuit.module_parameters.clone_from(&synthesis.parameters);
    let origin = "The gates, and so the fault sites, are those that Yosys made of the design.";
    notices::add(format!("{}: {origin}", path.display()));
    circuit.add_note(origin);
    Ok(circuit)
}
