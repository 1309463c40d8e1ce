//! `simulate`, `scc`, `block` and `faults`.

use crate::{
    cli::{
        args::{FormatArgs, ReportArgs, SeedArgs},
        circuit::{CircuitArgs, ObjectiveArgs},
        command_line::CommandLine,
        numbers::{count, depth, scc},
        print,
    },
    commands,
    engine::Model,
    input::{Error, Result, files},
    report::streams::FaultsReport,
    stream::{Bits, HardwareBlock, Layout, Run, Source, observe_faults, simulate_faults},
};
use clap::Args;
use itertools::Itertools;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub(in crate::cli) struct SimulateArgs {
    #[command(flatten)]
    circuit: CircuitArgs,

    #[command(flatten)]
    objective: ObjectiveArgs,

    /// The length of every stream [default: 100000]; if clocked, or with --length or --average, of all together
    #[arg(long, value_name = "N", value_parser = count)]
    cycles: Option<u64>,

    #[command(flatten)]
    seed: SeedArgs,

    /// Where the inputs' random numbers come from
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    source: Source,

    /// Use hardware correlators, not ideal ones, at each of these depths
    #[arg(long, value_name = "D1,D2", value_delimiter = ',', value_parser = depth)]
    depth: Vec<u32>,

    /// Write every bit of every cycle to this CSV, for `reco faults`
    #[arg(long, value_name = "FILE", conflicts_with = "depth")]
    trace: Option<PathBuf>,

    /// Bitstreams follow the exact model
    #[arg(long, value_enum, default_value_t, hide = true)]
    model: Model,

    #[command(flatten)]
    report: ReportArgs,
}

impl SimulateArgs {
    pub fn run(self) -> Result<()> {
        if self.model == Model::Independent {
            return Err(Error::input(
                "real bitstreams reconverge, so the independent model cannot be simulated",
            )
            .help("use `reco eval --model independent`"));
        }
        let circuit = &self.circuit.load_for(&self.objective)?;
        let usual = if circuit.objective.is_squared_bias() {
            100_000
        } else {
            Layout::usual_cycles(circuit)?
        };
        let run = &Run {
            source: self.source,
            ..self.seed.run(self.cycles.unwrap_or(usual))
        };
        self.trace
            .iter()
            .try_for_each(|path| files::write(path, &commands::trace(circuit, run)?))?;
        self.report
            .print(&*commands::simulation_report(circuit, run, &self.depth)?)
    }
}

/// An argument of bits alone is a stream; anything else names a file, if there is one or it looks like a name.
fn read_stream(argument: &str) -> Result<Bits> {
    let path = Path::new(argument);
    let literal = argument
        .chars()
        .all(|c| c == '0' || c == '1' || c.is_whitespace());
    let file = !literal
        && (path.exists() || argument.contains(['.', '/']) && !argument.starts_with(['0', '1']));
    if file {
        Bits::load(path)
    } else {
        argument.parse()
    }
}

#[derive(Args)]
pub(in crate::cli) struct SccArgs {
    /// The first stream: its bits, or a file of them
    #[arg(value_name = "BITS")]
    first: String,
    /// The second stream
    #[arg(value_name = "BITS")]
    second: String,
    #[command(flatten)]
    format: FormatArgs,
}

impl SccArgs {
    pub fn run(self) -> Result<()> {
        print(commands::scc(
            &read_stream(&self.first)?,
            &read_stream(&self.second)?,
            self.format.get(),
        )?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct BlockArgs {
    /// The block to run
    #[arg(value_enum, ignore_case = true)]
    block: HardwareBlock,

    /// Its input streams: their bits, or files of them
    #[arg(value_name = "BITS", required = true)]
    streams: Vec<String>,

    /// The most ones that the block holds back
    #[arg(long, value_name = "D", default_value = "1", value_parser = depth)]
    depth: u32,

    /// The SCC that a correlator aims at
    #[arg(long, alias = "scc", value_name = "S", value_parser = scc, allow_hyphen_values = true, required_if_eq("block", "correlator"))]
    aim: Option<f64>,

    /// The seed of a shuffle buffer's choices
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    format: FormatArgs,
}

impl BlockArgs {
    pub fn run(self, typed: &CommandLine) -> Result<()> {
        if self.block != HardwareBlock::Correlator {
            typed.note_unused(&["aim"], "on a block that is no correlator");
        }
        if self.block != HardwareBlock::Shuffle {
            typed.note_unused(&["seed"], "on a block that is no shuffle buffer");
        }
        let inputs: Vec<Bits> = self
            .streams
            .iter()
            .map(|argument| read_stream(argument))
            .try_collect()?;
        print(commands::block(
            self.block,
            &inputs,
            self.depth,
            self.aim.unwrap_or_default(),
            self.seed,
            self.format.get(),
        )?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct FaultsArgs {
    #[command(flatten)]
    circuit: CircuitArgs,

    /// A CSV with a column for each wire and a row for each test vector [default: observe a simulation]
    #[arg(long, value_name = "FILE")]
    observations: Option<PathBuf>,

    /// The number of test vectors to simulate
    #[arg(long, value_name = "N", default_value = "100000", value_parser = count, conflicts_with = "observations")]
    cycles: u64,

    #[command(flatten)]
    seed: SeedArgs,

    /// Write the circuit with the estimated rates as a derivation file
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,
}

impl FaultsArgs {
    pub fn run(self, typed: &CommandLine) -> Result<()> {
        let circuit = &self.circuit.load()?;
        let observed = &match &self.observations {
            Some(path) => {
                typed.note_unused(&["seed", "threads"], "with --observations");
                observe_faults(circuit, path)?
            }
            None => simulate_faults(circuit, &self.seed.run(self.cycles))?,
        };
        let next = match &self.out {
            None => Some(typed.to("faults").writing("estimated", "toml")),
            Some(file) => {
                let estimated = observed.apply(circuit)?;
                files::write(file, estimated.to_toml().as_bytes())?;
                // The file has the user's changes, and a plan needs a number for each symbol but the SCCs.
                let plan = typed.to("plan").on(file).keeping(|_, _| false);
                (estimated.symbols() == estimated.unknowns() && files::ending(file) == "toml")
                    .then_some(plan)
            }
        };
        self.report
            .print_with_next(&FaultsReport { circuit, observed }, next)
    }
}
