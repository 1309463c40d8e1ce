//! `simulate`, `scc`, `block` and `faults`.

use crate::{
    circuit::{Circuit, Role},
    cli::{
        args::{CircuitArgs, FormatArgs, ObjectiveArgs, SeedArgs, count, depth, scc},
        present,
    },
    derive,
    input::{Error, Place, Result, Source as Text, files, limits},
    ptm::Model,
    report::{
        csv::Sheet,
        scatter::ScatterReport,
        streams::{BlockReport, FaultsReport, SccReport, SimulationReport},
    },
    stream::{self, Bits, Block, Layout, Machine, Overlap, Run, Source, faults, hardware::Kind},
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

fn write_trace(circuit: &Circuit, run: &Run, path: &Path) -> Result<()> {
    let wires = circuit.cone(&circuit.outputs).into_iter().filter(|wire| !circuit.is_number(*wire)).collect_vec();
    let bytes = (run.cycles as usize + 8).saturating_mul(2 * wires.len());
    limits::FILE_BYTES.check(bytes).map_err(|error| error.help("a trace of so many cycles could not be read back"))?;
    let (mut sheet, (mut machine, _)) = (Sheet::default(), Machine::prepare(circuit, &circuit.outputs, run, false)?);
    sheet.header(wires.iter().map(|wire| circuit.name(*wire).to_owned()))?;
    for (number, mask) in Block::covering(run.cycles) {
        machine.step(number);
        (0..mask.ones() as usize)
            .try_for_each(|cycle| sheet.bits(wires.iter().map(|wire| machine.wires[wire.0].get(cycle))))?;
    }
    files::write(path, &sheet.finish()?)
}

impl Simulate {
    pub fn run(self) -> Result<()> {
        if self.model == Model::Independent {
            return Err(Error::input("real bitstreams reconverge, so the independent model cannot be simulated")
                .help("use `reco eval --model independent`"));
        }
        let circuit = &self.circuit.load_for(&self.objective)?;
        let usual = if circuit.objective.is_plain() { 100_000 } else { Layout::usual_cycles(circuit)? };
        let run = &Run { source: self.source, ..self.seed.run(self.cycles.unwrap_or(usual)) };
        if !self.depth.is_empty() && circuit.settings().all(|setting| setting.role != Role::Correlator) {
            return Err(Error::input("--depth sets the depth of correlators, and the circuit has none")
                .help("add one with --correlate GATE=SCC"));
        }
        self.trace.iter().try_for_each(|_| circuit.objective.refuse("a trace, which is one run at one point"))?;
        self.trace.iter().try_for_each(|path| write_trace(circuit, run, path))?;
        let depths = self.depth.iter().copied().map(Some).chain(self.depth.is_empty().then_some(None));
        let runs = depths
            .map(|depth| stream::simulate(circuit, &Run { depth, ..run.clone() }).map(|simulation| (depth, simulation)))
            .try_collect()?;
        if !circuit.objective.is_plain() {
            let (layout, exact) = (Layout::new(circuit, run.cycles)?, derive::affordable_statistics(circuit));
            return present(&ScatterReport { circuit, run, layout, runs, exact }, self.format.format);
        }
        let exact = derive::affordable(circuit);
        let targets = match exact.outputs.iter().map(|exact| Some(exact.as_ref()?.target)).collect::<Option<Vec<_>>>() {
            _ if self.depth.is_empty() => Vec::new(),
            Some(targets) => targets,
            None => stream::simulate(&circuit.fault_free(), run)?
                .outputs
                .iter()
                .map(|(_, estimate)| estimate.value)
                .collect(),
        };
        present(&SimulationReport { circuit, run, runs, exact, targets }, self.format.format)
    }
}

/// An argument of bits alone is a stream; anything else names a file, if there is one or it looks like a name.
fn read_stream(argument: &str) -> Result<Bits> {
    let path = Path::new(argument);
    let literal = argument.chars().all(|c| c == '0' || c == '1' || c.is_whitespace());
    let file = !literal && (path.exists() || argument.contains(['.', '/']) && !argument.starts_with(['0', '1']));
    Bits::read(&if file { Place::whole(&Text::read(path)?) } else { Place::of("argument", argument) })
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
        present(&SccReport(Overlap::of(&read_stream(&self.first)?, &read_stream(&self.second)?)?), self.format.format)
    }
}

#[derive(Args)]
pub(in crate::cli) struct RunBlock {
    /// The block to run
    #[arg(value_enum, ignore_case = true)]
    block: Kind,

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
        if self.streams.len() != self.block.inputs() {
            return Err(Error::input(format!(
                "this block takes {} of input, not {}",
                if self.block.inputs() == 1 { "one stream" } else { "two streams" },
                self.streams.len()
            )));
        }
        let inputs: Vec<Bits> = self.streams.iter().map(|argument| read_stream(argument)).try_collect()?;
        Overlap::of(&inputs[0], &inputs[inputs.len() - 1])?;
        let outputs = self.block.run(&inputs, self.depth, self.scc.unwrap_or_default(), self.seed);
        present(&BlockReport { name: format!("{:?}", self.block), sides: [inputs, outputs] }, self.format.format)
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
            || faults::from_run(circuit, &self.seed.run(self.cycles)),
            |path| faults::from_file(circuit, path),
        )?;
        if let Some(path) = &self.out {
            files::write(path, observed.apply(circuit)?.to_toml().as_bytes())?;
        }
        present(&FaultsReport { circuit, observed }, self.format.format)
    }
}
