//! The circuit that a command works on, and the options that change it.

use crate::{
    circuit::{Assignment, ChosenReset, Circuit, Encoding, Fault, NetlistOptions, Sampling},
    input::{Error, Place, Result, notices},
};
use clap::Args;
use itertools::Itertools;
use std::{
    path::{Path, PathBuf},
    time::Duration,
};

#[derive(Args)]
pub(super) struct CircuitArgs {
    /// A derivation file, a netlist (.bench, .blif, .v, .sv, .aag, .aig), a name from `reco list`, or gate text such as "nand(x, y)"
    pub circuit: PathBuf,

    #[command(flatten)]
    pub edits: EditArgs,
}

#[derive(Args, Clone, Default, PartialEq)]
pub(super) struct EditArgs {
    /// Give a symbol or a parameter a value: 0.3, 3/10, 30% or a formula
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,

    /// The value of every input, or of one input or bus [netlists: 1/2]
    #[arg(long, value_name = "[NAME=]EXPR", allow_hyphen_values = true)]
    inputs: Vec<String>,

    /// The flip rate, or RISE:FALL, of every gate or one [netlists: p_e]
    #[arg(long, value_name = "[WIRE=]EXPR", allow_hyphen_values = true)]
    faults: Vec<String>,

    /// Put a correlator at a two-input gate [default SCC: a new symbol]
    #[arg(long, value_name = "GATE[=SCC]")]
    correlate: Vec<String>,

    /// Make two inputs a pair with a correlator [default SCC: SCC_i]
    #[arg(long, value_name = "A,B[=SCC]")]
    pair: Vec<String>,

    /// The value to reach, instead of the fault-free output; it may divide, and use min, max and abs
    #[arg(long, value_name = "[OUTPUT=]FORMULA", allow_hyphen_values = true)]
    target: Vec<String>,

    /// Use this wire as an output, instead of the circuit's own
    #[arg(long, value_name = "NAME")]
    output: Vec<String>,

    /// What a density stands for [default: the file's, or unipolar]
    #[arg(long, value_enum, ignore_case = true)]
    encoding: Option<Encoding>,

    /// The top module [default: the one no other uses; in BLIF, the first]
    #[arg(long, value_name = "MODULE")]
    pub top: Vec<String>,

    /// A further source file, for the modules that the netlist uses
    #[arg(long, value_name = "FILE")]
    with: Vec<PathBuf>,

    /// Start in the state that this input leads to, and then hold it inactive; =0 if it is active low
    #[arg(long, value_name = "NAME[=0]")]
    reset: Vec<String>,

    /// The Liberty file of the netlist's library cells; this takes Yosys
    #[arg(long, value_name = "FILE")]
    liberty: Option<PathBuf>,

    /// Stop Yosys after this long [default: 60]
    #[arg(long, value_name = "S", value_parser = clap::value_parser!(u32).range(1..))]
    yosys_seconds: Option<u32>,
}

#[derive(Args, Clone, Default, PartialEq)]
pub(super) struct ObjectiveArgs {
    /// Count N cycles, a number or a symbol, so the MSE has the variance
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub length: Option<String>,

    /// How the input bits of those cycles are drawn [default: bernoulli]
    #[arg(long, value_enum, ignore_case = true)]
    sampling: Option<Sampling>,

    /// Take the mean over a uniform symbol, as in p_x or p_x=0.2..0.8
    #[arg(long, value_name = "SYMBOL[=A..B]")]
    average: Vec<String>,
}

/// The two sides of the last `=`, trimmed. A formula never holds one, and a wire's name may.
pub(super) fn sides(argument: &Place) -> Option<(Place, Place)> {
    let (name, value) = argument.text().rsplit_once('=')?;
    Some((
        argument.of_slice(name.trim()),
        argument.of_slice(value.trim()),
    ))
}

pub(super) fn places(flag: &str, arguments: &[String]) -> Vec<Place> {
    arguments
        .iter()
        .map(|argument| Place::of(flag, argument))
        .collect()
}

/// Each `[NAME=]VALUE`, in the order in which the more particular wins: those for every wire, for buses, and for single wires.
fn general_first(
    circuit: &Circuit,
    flag: &str,
    arguments: &[String],
) -> Vec<(Option<Place>, Place)> {
    let split = |argument: Place| {
        sides(&argument).map_or((None, argument), |(name, value)| (Some(name), value))
    };
    let mut values = places(flag, arguments).into_iter().map(split).collect_vec();
    values.sort_by_key(|(name, _)| circuit.particularity(name.as_ref()));
    values
}

fn assignment(argument: &Place) -> Result<Assignment> {
    let (name, value) =
        sides(argument).ok_or_else(|| argument.error("expected NAME=VALUE, as in p_e=0.15"))?;
    Ok(Assignment { name, value })
}

impl CircuitArgs {
    pub fn load(&self) -> Result<Circuit> {
        self.load_for(&ObjectiveArgs::default())
    }

    pub fn load_for(&self, objective: &ObjectiveArgs) -> Result<Circuit> {
        self.edits.load(&self.circuit, objective)
    }
}

impl EditArgs {
    /// Where `--set` names this symbol, if it does.
    pub fn place_of_set(&self, symbol: &str) -> Option<Place> {
        let set = places("--set", &self.set);
        let mut names = set.iter().filter_map(sides).map(|(name, _)| name);
        names.find(|name| name.text() == symbol)
    }

    /// The circuit called `name`, with these changes. Sizes come first, since they decide which wires there are, and the
    /// other values come after the changes that bring in symbols.
    pub fn load(&self, name: &Path, objective: &ObjectiveArgs) -> Result<Circuit> {
        let assignments: Vec<_> = places("--set", &self.set)
            .iter()
            .map(assignment)
            .try_collect()?;
        let options = self.netlist_options(&assignments)?;
        let mut circuit = Circuit::find(name, &name.to_string_lossy(), self.encoding, &options)?;
        circuit.assign_sizes(&assignments)?;
        circuit.select_outputs(&places("--output", &self.output))?;
        for (name, value) in general_first(&circuit, "--inputs", &self.inputs) {
            circuit.read_inputs(name.as_ref(), &value)?;
        }
        for (name, value) in general_first(&circuit, "--faults", &self.faults) {
            circuit.set_faults(name.as_ref(), &Fault::read(&value)?)?;
        }
        self.add_pairs(&mut circuit)?;
        self.add_correlators(&mut circuit)?;
        self.add_targets(&mut circuit)?;
        objective.add_length(&mut circuit)?;
        circuit.assign(&assignments)?;
        circuit.start_up()?;
        circuit.note_inputs_without_a_value();
        objective.add_averages(&mut circuit)?;
        Ok(circuit)
    }

    /// Several circuits, each with the changes that fit it. A note tells of each change that a circuit goes
    /// without, and a change that fits none of them is an error.
    pub fn load_each(
        &self,
        names: &[String],
        objective: &ObjectiveArgs,
    ) -> Result<Vec<(String, Circuit)>> {
        let mut circuits = Vec::new();
        let mut skipped = Vec::new();
        for name in names {
            let (mut edits, mut objective) = (self.clone(), objective.clone());
            let circuit = loop {
                let error = match edits.load(Path::new(name), &objective) {
                    Ok(circuit) => break circuit,
                    Err(error) => error,
                };
                let Some(option) = edits.take_cause(&mut objective, &error) else {
                    return Err(error);
                };
                skipped.push((option, name, error));
            };
            circuits.push((name.clone(), circuit));
        }
        let misfits = skipped.iter().counts_by(|(option, ..)| option);
        if let Some((.., error)) = skipped
            .iter()
            .find(|(option, ..)| misfits[option] == names.len())
        {
            return Err(error.clone());
        }
        for (option, name, error) in &skipped {
            notices::add(format!(
                "{option} is not applied to `{name}`: {}",
                error.message
            ));
        }
        Ok(circuits)
    }

    /// If `error` points at an option, takes that option out and returns it as it was typed.
    fn take_cause(&mut self, objective: &mut ObjectiveArgs, error: &Error) -> Option<String> {
        let place = error.places.first()?;
        let (flag, argument) = (place.source.name.as_str(), &place.source.text);
        let arguments = match flag {
            "--set" => &mut self.set,
            "--inputs" => &mut self.inputs,
            "--faults" => &mut self.faults,
            "--correlate" => &mut self.correlate,
            "--pair" => &mut self.pair,
            "--target" => &mut self.target,
            "--output" => &mut self.output,
            "--average" => &mut objective.average,
            _ => return None,
        };
        let taken = arguments.extract_if(.., |other| other == argument).count();
        (taken > 0).then(|| format!("{flag} {argument}"))
    }

    fn netlist_options(&self, assignments: &[Assignment]) -> Result<NetlistOptions> {
        let top = places("--top", &self.top).into_iter().at_most_one();
        Ok(NetlistOptions {
            top: top.map_err(|_| Error::input("--top names one module"))?,
            liberty: self.liberty.clone(),
            further_files: self.with.clone(),
            resets: places("--reset", &self.reset)
                .iter()
                .map(ChosenReset::read)
                .try_collect()?,
            assignments: assignments.to_vec(),
            time_limit: self
                .yosys_seconds
                .map(|seconds| Duration::from_secs(seconds.into())),
            ..NetlistOptions::default()
        })
    }

    fn add_pairs(&self, circuit: &mut Circuit) -> Result<()> {
        let mut paired = Vec::new();
        for argument in places("--pair", &self.pair) {
            let (wires, scc) =
                sides(&argument).map_or((argument, None), |(wires, scc)| (wires, Some(scc)));
            let names: [Place; 2] = wires
                .text()
                .split(',')
                .map(|name| wires.of_slice(name.trim()))
                .collect_array()
                .ok_or_else(|| wires.error("expected two inputs, as in x,y"))?;
            let is_paired = |name: &&Place| paired.contains(&name.text().to_owned());
            if let Some(again) = names.iter().find(is_paired) {
                let why = "and their SCCs do not determine the joint of three wires";
                return Err(again.error(format!("`{}` is in two pairs, {why}", again.text())));
            }
            paired.extend(names.iter().map(|name| name.text().to_owned()));
            circuit.read_pair(&names, scc.as_ref(), self.pair.len() == 1)?;
        }
        Ok(())
    }

    fn add_correlators(&self, circuit: &mut Circuit) -> Result<()> {
        let mut symbolic = Vec::new();
        for argument in places("--correlate", &self.correlate) {
            // A gate's own name may hold an equals sign.
            match sides(&argument).filter(|_| circuit.lookup(argument.text()).is_none()) {
                Some((gate, scc)) => circuit.read_correlator(&gate, &scc)?,
                None => symbolic.push(argument),
            }
        }
        circuit.correlate_symbolically(&symbolic)
    }

    fn add_targets(&self, circuit: &mut Circuit) -> Result<()> {
        let targets = general_first(circuit, "--target", &self.target);
        let output = |(name, _): &&(Option<Place>, Place)| {
            let name = name.as_ref().filter(|_| circuit.outputs.len() > 1);
            name.map(|name| name.text().to_owned())
        };
        if let Some((_, again)) = targets.iter().duplicates_by(output).next() {
            return Err(again.error("this output has been given a target already"));
        }
        targets
            .iter()
            .try_for_each(|(name, formula)| circuit.read_target(name.as_ref(), formula))
    }
}

impl ObjectiveArgs {
    fn add_length(&self, circuit: &mut Circuit) -> Result<()> {
        match (&self.length, self.sampling) {
            (Some(length), sampling) => {
                circuit.read_length(&Place::of("--length", length), sampling.unwrap_or_default())
            }
            (None, Some(_)) => {
                Err(Error::input("--sampling needs a length").help("give one with --length N"))
            }
            (None, None) => Ok(()),
        }
    }

    fn add_averages(&self, circuit: &mut Circuit) -> Result<()> {
        for argument in places("--average", &self.average) {
            // A comma between two symbols is a list, and one between digits is refused as a number.
            let is_list = argument
                .text()
                .split(',')
                .all(|part| part.trim_start().starts_with(char::is_alphabetic));
            let mut parts = argument.text().split(|c| c == ',' && is_list);
            parts.try_for_each(|part| circuit.read_average(&argument.of_slice(part)))?;
        }
        Ok(())
    }
}
