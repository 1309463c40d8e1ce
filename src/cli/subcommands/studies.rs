//! `detect` and `contrast`.

use crate::{
    circuit::Circuit,
    cli::{
        args::{FormatArgs, ReportArgs, SeedArgs},
        circuit::{CircuitArgs, places},
        numbers::{count, depth, probability},
        print,
    },
    commands,
    input::{Place, Result},
    report::detector::DetectorReport,
    stream::{DetectorDesign, Run},
};
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub(in crate::cli) struct DetectArgs {
    #[command(flatten)]
    circuit: CircuitArgs,

    /// The MSE that is good enough, the paper's delta; above it the comparator gives an alarm
    #[arg(long, alias = "delta", value_name = "T", default_value = "0.0001", value_parser = probability)]
    tolerance: f64,

    /// The cycles of one reading
    #[arg(long, value_name = "N", default_value = "1048576", value_parser = count)]
    cycles: u64,

    /// The depth of the detector's synchronizers
    #[arg(long, value_name = "D", default_value = "128", value_parser = depth)]
    synchronizer_depth: u32,

    /// The depth of the squarer's shuffle buffer; the paper's has 3
    #[arg(long, value_name = "D", default_value = "16384", value_parser = depth)]
    shuffle_depth: u32,

    /// Steer a hardware correlator of this depth instead of an ideal one
    #[arg(long, value_name = "D", value_parser = depth)]
    depth: Option<u32>,

    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl DetectArgs {
    pub fn run(self) -> Result<()> {
        let design = DetectorDesign {
            delta: self.tolerance,
            depth: self.synchronizer_depth,
            shuffle_depth: self.shuffle_depth,
        };
        let run = &Run {
            depth: self.depth,
            ..self.seed.run(self.cycles)
        };
        let circuit = &self.circuit.load()?;
        self.report
            .print(&DetectorReport::compute(circuit, design, run)?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct ContrastArgs {
    /// A PNG or JPEG image, grey or colour
    image: PathBuf,

    /// The gates that flip [default: those that the circuit marks as faulty]
    #[arg(long, value_name = "G1,G2", value_delimiter = ',')]
    faulty: Vec<String>,

    /// Their flip rate
    #[arg(
        long,
        value_name = "P",
        default_value = "0.2",
        allow_hyphen_values = true
    )]
    rate: String,

    /// Report every choice of one and of two faulty gates, and write no images
    #[arg(long, conflicts_with_all = ["faulty", "out"])]
    survey: bool,

    /// The folder for the images [default: the current one]
    #[arg(short, long, value_name = "FOLDER")]
    out: Option<PathBuf>,

    /// Another circuit, with one output and inputs in the pixel value `x`
    #[arg(long, value_name = "CIRCUIT")]
    circuit: Option<PathBuf>,

    /// The cycles for each pixel
    #[arg(long, value_name = "N", default_value = "1024", value_parser = count)]
    cycles: u64,

    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl ContrastArgs {
    pub fn run(self) -> Result<()> {
        let circuit = &self
            .circuit
            .as_ref()
            .map_or_else(|| Circuit::bundled("contrast"), Circuit::load)?;
        let faults = commands::Contrast {
            rate: Place::of("--rate", &self.rate),
            faulty: places("--faulty", &self.faulty),
            folder: (!self.survey).then(|| self.out.unwrap_or_default()),
        };
        print(commands::contrast(
            circuit,
            &self.image,
            &faults,
            &self.seed.run(self.cycles),
            self.format.get(),
        )?)
    }
}
