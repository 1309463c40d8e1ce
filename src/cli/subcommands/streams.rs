//! `simulate`, `scc`, `block` and `faults`.

use crate::{
    cli::{
        args::{CircuitArgs, FormatArgs, ObjectiveArgs, SeedArgs, count, depth, scc},
        print,
    },
    commands,
    engine::Model,
    input::{Error, Result, files},
    stream::{Bits, HardwareBlock, Layout, Run, Source, observe_faults, simulate_faults},
};
use clap::Args;
use itertools::Itertools;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub(in crate::cli) struct Simulate {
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

    /// Use hardware correlators instead of ideal ones, at each of these depths
    #[arg(long, value_name = "D1,D2", value_delimiter = ',', value_parser = depth)]
    depth: Vec<u32>,

    /// Write every bit in every cycle to this CSV, which `reco faults` reads
    #[arg(long, value_name = "FILE", conflicts_with = "depth")]
    trace: Option<PathBuf>,

    /// Bitstreams follow the exact model
    #[arg(long, value_enum, default_value_t, hide = true)]
    model: Model,

    #[command(flatten)]
    format: FormatArgs,
}

impl Simulate {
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
        print(commands::simulate(
            circuit,
            run,
            &self.depth,
            self.format.get(),
        )?)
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
pub(in crate::cli) struct Scc {
    /// The first stream: its bits, or a file of them
    #[arg(value_name = "BITS")]
    first: String,
    /// The second stream
    #[arg(value_name = "BITS")]
    second: String,
    #[command(flatten)]
    format: FormatArgs,
}

impl Scc {
    pub fn run(self) -> Result<()> {
        print(commands::scc(
            &read_stream(&self.first)?,
            &read_stream(&self.second)?,
            self.format.get(),
        )?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct RunBlock {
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
    #[arg(long, value_name = "S", value_parser = scc, allow_hyphen_values = true, required_if_eq("block", "correlator"))]
    scc: Option<f64>,

    /// The seed of a shuffle buffer's choices
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,

    #[command(flatten)]
    format: FormatArgs,
}

impl RunBlock {
    pub fn run(self) -> Result<()> {
        let inputs: Vec<Bits> = self
            .streams
            .iter()
            .map(|argument| read_stream(argument))
            .try_collect()?;
        print(commands::block(
            self.block,
            &inputs,
            self.depth,
            self.scc.unwrap_or_default(),
            self.seed,
            self.format.get(),
        )?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct Faults {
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

    /// Write the circuit with the estimated rates as a derivation file, for `reco plan`
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    format: FormatArgs,
}

impl Faults {
    pub fn run(self) -> Result<()> {
        let circuit = &self.circuit.load()?;
        let observed = &self.observations.as_ref().map_or_else(
            || simulate_faults(circuit, &self.seed.run(self.cycles)),
            |path| observe_faults(circuit, path),
        )?;
        if let Some(path) = &self.out {
            files::write(path, observed.apply(circuit)?.to_toml().as_bytes())?;
        }
        print(commands::faults(circuit, observed, self.format.get()))
    }
}
