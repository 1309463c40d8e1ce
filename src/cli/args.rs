//! The arguments that several commands share.

use crate::{
    circuit::{Assignment, ChosenReset, Circuit, Encoding, Fault, NetlistOptions, Sampling},
    commands::{Detail, Format, Presentation, Width},
    derive::Precision,
    engine::{Model, Options},
    formula::{number, parse},
    input::{Error, Place, Result},
    progress::Progress,
    stream::Run,
};
use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use itertools::Itertools;
use std::{
    io::IsTerminal,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

#[derive(Args)]
pub(super) struct CircuitArgs {
    /// A derivation file, a netlist (.bench, .blif, .v, .sv, .aag, .aig), a name from `reco list`, or gate text such as "nand(x, y)"
    pub circuit: PathBuf,

    #[command(flatten)]
    pub edits: Edits,
}

#[derive(Args, Default, PartialEq)]
pub(super) struct Edits {
    /// Give a symbol or a parameter a value: 0.3, 3/10, 30% or a formula (repeatable)
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,

    /// The value of every input, or of one input or bus (repeatable) [netlists: probability 1/2]
    #[arg(long, value_name = "[NAME=]EXPR", allow_hyphen_values = true)]
    inputs: Vec<String>,

    /// The flip rate of every gate, or of one gate or input; RISE:FALL is one-sided (repeatable) [netlists: p_e]
    #[arg(long, value_name = "[WIRE=]EXPR", allow_hyphen_values = true)]
    faults: Vec<String>,

    /// Put a correlator at a two-input gate; its SCC is a new symbol unless given (repeatable)
    #[arg(long, value_name = "GATE[=SCC]")]
    correlate: Vec<String>,

    /// Make two inputs a pair with a correlator; its SCC is SCC_i unless given (repeatable)
    #[arg(long, value_name = "A,B[=SCC]")]
    pair: Vec<String>,

    /// The value to reach, instead of the fault-free output; it may divide, and use min, max and abs (repeatable)
    #[arg(long, value_name = "[OUTPUT=]FORMULA", allow_hyphen_values = true)]
    target: Vec<String>,

    /// Use this wire as an output, instead of the circuit's own (repeatable)
    #[arg(long, value_name = "NAME")]
    output: Vec<String>,

    /// What a stream's density stands for, in inputs and results [default: the file's, or unipolar]
    #[arg(long, value_enum, ignore_case = true)]
    encoding: Option<Encoding>,

    /// The netlist's top module [default: the one that no other uses; in BLIF, the first]
    #[arg(long, value_name = "MODULE")]
    pub top: Vec<String>,

    /// A further source file, for the modules that the netlist uses (repeatable)
    #[arg(long, value_name = "FILE")]
    with: Vec<PathBuf>,

    /// Start in the state that this input leads to, and then hold it inactive; =0 if it is active low (repeatable)
    #[arg(long, value_name = "NAME[=0]")]
    reset: Vec<String>,

    /// The Liberty file that gives the netlist's library cells; this takes Yosys
    #[arg(long, value_name = "FILE")]
    liberty: Option<PathBuf>,

    /// Stop Yosys after this long [default: 60]
    #[arg(long, value_name = "S", value_parser = clap::value_parser!(u32).range(1..))]
    yosys_seconds: Option<u32>,
}

#[derive(Args, Clone, Default, PartialEq)]
pub(super) struct ObjectiveArgs {
    /// Count N cycles, a number or a symbol, so that the MSE includes the variance
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub length: Option<String>,

    /// How the input bits of those cycles are drawn [default: bernoulli]
    #[arg(long, value_enum, ignore_case = true)]
    sampling: Option<Sampling>,

    /// Take the mean over a uniform symbol, as in p_x or p_x=0.2..0.8 (repeatable)
    #[arg(long, value_name = "SYMBOL[=LOW..HIGH]")]
    average: Vec<String>,
}

#[derive(Args)]
pub(super) struct GeneralArgs {
    /// Keep this parameter a symbol, for formulas that are proved for every size
    #[arg(long, value_name = "NAME")]
    general: Option<String>,
}

impl GeneralArgs {
    pub fn get(&self, edits: &Edits) -> Result<Option<String>> {
        let set = places("--set", &edits.set);
        let mut names = set.iter().filter_map(sides).map(|(name, _)| name);
        match names.find(|name| self.general.as_deref() == Some(name.text())) {
            Some(name) => Err(name.error(format!(
                "`{}` is to stay a symbol, so it cannot have a value",
                name.text()
            ))),
            None => Ok(self.general.clone()),
        }
    }
}

#[derive(Args)]
pub(super) struct EngineArgs {
    /// How the correlation between a gate's operands is treated
    #[arg(long, value_enum, default_value_t)]
    pub model: Model,

    /// Refuse work whose tables need more memory than this, such as 512M or 8GiB
    #[arg(long, value_name = "SIZE", default_value = "4GiB", value_parser = bytes)]
    max_memory: u64,
}

#[derive(Args)]
pub(super) struct SeedArgs {
    /// The same seed gives the same result, on any number of threads
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    /// The threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
}

#[derive(Args)]
pub(super) struct FormatArgs {
    /// The form of the result
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub format: Format,
}

#[derive(Args)]
pub(super) struct DetailArgs {
    /// List every branch, multiplied out
    #[arg(long)]
    branches: bool,

    /// Give the closed form alone, without the branches
    #[arg(long, conflicts_with_all = ["branches", "steps"])]
    pub compact: bool,

    /// Show the work: input vector, matrix, product, output, MSE and derivative
    #[arg(long)]
    steps: bool,

    /// Keep only the branches that this leaves, as in 'SCC_i <= 0' (repeatable)
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    assume: Vec<String>,
}

#[derive(Args)]
pub(super) struct StyleArgs {
    /// Print a symbol in your own notation, as in p_e='\epsilon' (repeatable)
    #[arg(long, value_name = "SYMBOL=LATEX")]
    name: Vec<String>,

    /// The width that formulas are broken to [default: page]
    #[arg(long, value_enum, ignore_case = true)]
    pub width: Option<Width>,

    /// What the labels of LaTeX equations start with, after `eq:`
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
}

impl FormatArgs {
    /// Text gets colours if stdout takes them.
    pub fn get(&self) -> Format {
        let is_styled =
            anstream::AutoStream::choice(&std::io::stdout()) != anstream::ColorChoice::Never;
        if self.format == Format::Text && is_styled {
            Format::Terminal
        } else {
            self.format
        }
    }
}

impl StyleArgs {
    pub fn presentation(&self) -> Presentation {
        Presentation {
            width: self.width,
            names: places("--name", &self.name),
            label: self.label.clone(),
            ..Presentation::default()
        }
    }
}

impl DetailArgs {
    /// What a derivation shows, in the notation of `style`.
    pub fn presentation(
        &self,
        style: &StyleArgs,
        solve_for: Option<String>,
        general: Option<String>,
    ) -> Presentation {
        Presentation {
            solve_for,
            general,
            detail: self.detail(),
            assume: places("--assume", &self.assume),
            ..style.presentation()
        }
    }

    fn detail(&self) -> Detail {
        let flags = [
            (self.steps, Detail::Steps),
            (self.branches, Detail::Branches),
            (self.compact, Detail::Compact),
        ];
        flags
            .into_iter()
            .find(|(given, _)| *given)
            .map_or(Detail::Usual, |(_, detail)| detail)
    }
}

#[derive(Args)]
pub(super) struct PrecisionArgs {
    /// Compute in floating point; every symbol needs a value
    #[arg(long)]
    float: bool,

    /// Leave out the powers of the flip rate above N
    #[arg(long, value_name = "N", conflicts_with = "float")]
    order: Option<u16>,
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

/// The values for every wire, then those for buses, and then those for single wires.
fn general_first(
    circuit: &Circuit,
    flag: &str,
    arguments: &[String],
) -> std::vec::IntoIter<(Option<Place>, Place)> {
    let split = |argument: Place| {
        sides(&argument).map_or((None, argument), |(name, value)| (Some(name), value))
    };
    places(flag, arguments)
        .into_iter()
        .map(split)
        .sorted_by_key(|(name, _)| circuit.particularity(name.as_ref()))
}

impl CircuitArgs {
    pub fn load(&self) -> Result<Circuit> {
        self.load_for(&ObjectiveArgs::default())
    }

    pub fn load_for(&self, objective: &ObjectiveArgs) -> Result<Circuit> {
        self.edits.load(&self.circuit, objective)
    }
}

impl Edits {
    fn add_pairs(&self, circuit: &mut Circuit) -> Result<()> {
        let mut named = Vec::new();
        for argument in places("--pair", &self.pair) {
            let (wires, scc) =
                sides(&argument).map_or((argument, None), |(wires, scc)| (wires, Some(scc)));
            let names = wires
                .text()
                .split(',')
                .map(|name| wires.of_slice(name.trim()));
            let names: [Place; 2] = names
                .collect_array()
                .ok_or_else(|| wires.error("expected two inputs, as in x,y"))?;
            if let Some(again) = names
                .iter()
                .find(|name| named.contains(&name.text().to_owned()))
            {
                let why = "and their SCCs do not determine the joint of three wires";
                return Err(again.error(format!("`{}` is in two pairs, {why}", again.text())));
            }
            named.extend(names.iter().map(|name| name.text().to_owned()));
            circuit.read_pair(&names, scc.as_ref(), self.pair.len() == 1)?;
        }
        Ok(())
    }

    fn add_targets(&self, circuit: &mut Circuit) -> Result<()> {
        let targets = general_first(circuit, "--target", &self.target).collect_vec();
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

    pub fn load(&self, name: &Path, objective: &ObjectiveArgs) -> Result<Circuit> {
        let assignment = |argument: &Place| {
            let (name, value) = sides(argument)
                .ok_or_else(|| argument.error("expected NAME=VALUE, as in p_e=0.15"))?;
            Ok::<_, Error>(Assignment { name, value })
        };
        let assignments: Vec<_> = places("--set", &self.set)
            .iter()
            .map(assignment)
            .try_collect()?;
        let several = |_| Error::input("--top names one module");
        let options = NetlistOptions {
            top: places("--top", &self.top)
                .into_iter()
                .at_most_one()
                .map_err(several)?,
            liberty: self.liberty.clone(),
            further_files: self.with.clone(),
            resets: places("--reset", &self.reset)
                .iter()
                .map(ChosenReset::read)
                .try_collect()?,
            parameters: Vec::new(),
            assignments: assignments.clone(),
            time_limit: self
                .yosys_seconds
                .map(|seconds| Duration::from_secs(seconds.into())),
            forbids_yosys: false,
        };
        let mut circuit = Circuit::find(name, &name.to_string_lossy(), self.encoding, &options)?;
        circuit.assign_sizes(&assignments)?;
        circuit.select_outputs(&places("--output", &self.output))?;
        for (name, value) in general_first(&circuit, "--inputs", &self.inputs) {
            circuit.set_inputs(name.as_ref(), &circuit.read_input(&value)?)?;
        }
        for (name, value) in general_first(&circuit, "--faults", &self.faults) {
            circuit.set_faults(name.as_ref(), &Fault::read(&value)?)?;
        }
        self.add_pairs(&mut circuit)?;
        let mut symbolic = Vec::new();
        for argument in places("--correlate", &self.correlate) {
            match sides(&argument).filter(|_| circuit.lookup(argument.text()).is_none()) {
                Some((gate, scc)) => circuit.read_correlator(&gate, &scc)?,
                None => symbolic.push(argument),
            }
        }
        circuit.correlate_symbolically(&symbolic)?;
        self.add_targets(&mut circuit)?;
        match (&objective.length, objective.sampling) {
            (Some(length), sampling) => {
                circuit.read_length(&Place::of("--length", length), sampling.unwrap_or_default())?
            }
            (None, Some(_)) => {
                return Err(
                    Error::input("--sampling needs a length").help("give one with --length N")
                );
            }
            (None, None) => {}
        }
        circuit.assign(&assignments)?;
        circuit.start_up()?;
        for argument in places("--average", &objective.average) {
            // A comma between two symbols is a list, and one between digits is refused as a number.
            let is_list = argument
                .text()
                .split(',')
                .all(|part| part.trim_start().starts_with(char::is_alphabetic));
            let mut parts = argument.text().split(|c| c == ',' && is_list);
            parts.try_for_each(|part| circuit.read_average(&argument.of_slice(part)))?;
        }
        Ok(circuit)
    }
}

impl EngineArgs {
    pub fn options(&self) -> Options {
        Options {
            model: self.model,
            max_memory: self.max_memory.min(memory_cap().unwrap_or(u64::MAX)),
            progress: progress(),
            ..Options::default()
        }
    }
}

/// Half of the address space that `ulimit -v` allows, so that large work is refused instead of failing to allocate.
fn memory_cap() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let line = limits
        .lines()
        .find_map(|line| line.strip_prefix("Max address space"))?;
    line.split_whitespace()
        .next()?
        .parse::<u64>()
        .ok()
        .map(|bytes| bytes / 2)
}

/// A bar on stderr, if that is a terminal. It appears only once the work has proved long.
pub(super) fn progress() -> Progress {
    let style = ProgressStyle::with_template("{elapsed:>4} [{wide_bar}] {percent:>3}%");
    let Some(style) = style.ok().filter(|_| std::io::stderr().is_terminal()) else {
        return Progress::default();
    };
    let bar = ProgressBar::no_length()
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear);
    let start = Instant::now();
    Progress::new(move |done, total| {
        if start.elapsed() > Duration::from_millis(500) {
            bar.set_length(total);
            bar.set_position(done);
        }
    })
}

impl SeedArgs {
    pub fn run(&self, cycles: u64) -> Run {
        let run = Run::new(cycles, self.seed);
        Run {
            threads: self.threads.map_or(run.threads, usize::from),
            progress: progress(),
            ..run
        }
    }
}

impl PrecisionArgs {
    pub fn precision(&self) -> Precision {
        if self.float {
            Precision::Float
        } else {
            self.order.map_or(Precision::Exact, Precision::Order)
        }
    }
}

/// A number written in any of the ways that files allow.
pub(super) fn real(text: &str) -> std::result::Result<f64, String> {
    let formula = parse::expr(&Place::of("number", text)).map_err(|error| error.message)?;
    formula
        .value()
        .map(|value| number::float(&value))
        .filter(|value| value.is_finite())
        .ok_or_else(|| "expected a number".to_owned())
}

fn within(text: &str, low: f64, high: f64, whole: bool) -> std::result::Result<f64, String> {
    let fits = |value: &f64| (low..=high).contains(value) && (!whole || value.fract() == 0.0);
    Some(real(text)?).filter(fits).ok_or_else(|| {
        format!(
            "expected a {}number from {low} to {high}",
            if whole { "whole " } else { "" }
        )
    })
}

pub(super) fn probability(text: &str) -> std::result::Result<f64, String> {
    within(text, 0.0, 1.0, false)
}

pub(super) fn scc(text: &str) -> std::result::Result<f64, String> {
    within(text, -1.0, 1.0, false)
}

/// A number of cycles, such as 1000000, 1e6 or 2^20.
pub(super) fn count(text: &str) -> std::result::Result<u64, String> {
    within(text, 1.0, 1e13, true).map(|count| count as u64)
}

pub(super) fn depth(text: &str) -> std::result::Result<u32, String> {
    within(text, 1.0, 1e6, true).map(|depth| depth as u32)
}

/// A size in bytes. K, M, G and T are powers of 1024, with or without `B` or `iB`.
fn bytes(text: &str) -> std::result::Result<u64, String> {
    let lower = text.trim().to_lowercase();
    let stem = lower
        .strip_suffix("ib")
        .or(lower.strip_suffix('b'))
        .unwrap_or(&lower);
    let unit = ['k', 'm', 'g', 't']
        .iter()
        .position(|letter| stem.ends_with(*letter))
        .map_or(0, |index| index as i32 + 1);
    let size = real(&stem[..stem.len() - usize::from(unit > 0)])
        .ok()
        .map(|size| size * 1024f64.powi(unit));
    size.filter(|size| (1.0..=2f64.powi(50)).contains(size))
        .map(|size| size as u64)
        .ok_or_else(|| "expected a size such as 512M or 8GiB".to_owned())
}
