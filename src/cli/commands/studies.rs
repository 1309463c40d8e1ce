//! `detect` and `contrast`.

use crate::{
    circuit::{Circuit, Encoding, Role, Setting},
    cli::{
        args::{CircuitArgs, FormatArgs, SeedArgs, count, depth, places, probability},
        present,
    },
    derive::{self, Precision},
    formula::Symbol,
    input::{Error, Place, Result, files},
    ptm::Options,
    report::studies::{ClosedLoop, ContrastReport, DetectorReport, Scores},
    stream::{
        Run,
        detector::{self, Design},
    },
    study::{
        Picture,
        contrast::{Case, Study},
    },
};
use clap::Args;
use itertools::Itertools;
use std::path::PathBuf;

#[derive(Args)]
pub(in crate::cli) struct Detect {
    #[command(flatten)]
    circuit: CircuitArgs,

    /// The MSE above which the comparator gives an alarm
    #[arg(long, value_name = "D", default_value = "0.0001", value_parser = probability)]
    delta: f64,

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
    format: FormatArgs,
}

/// The one output's target and exact MSE.
fn exact(circuit: &Circuit) -> Result<(f64, f64)> {
    let value = derive::evaluate(circuit, &Options::default(), Precision::Float)?.remove(0);
    let [target, output] = [value.target, value.output].map(|value| value.float().unwrap_or_default());
    Ok((target, (output - target).powi(2)))
}

fn unipolar(circuit: &Circuit, why: &str) -> Result<()> {
    match circuit.encoding {
        Encoding::Unipolar => Ok(()),
        _ => Err(Error::input(format!("{why}, so it takes no other encoding"))),
    }
}

impl Detect {
    pub fn run(self) -> Result<()> {
        let circuit = &self.circuit.load()?;
        circuit.require_plain("the detector is modelled only behind gates alone")?;
        unipolar(circuit, "the detector subtracts and squares unipolar streams")?;
        let output = circuit
            .outputs
            .iter()
            .copied()
            .exactly_one()
            .map_err(|_| Error::input("the detector watches one output").help("choose it with --output"))?;
        let unknown = circuit
            .unknowns()
            .into_iter()
            .at_most_one()
            .map_err(|_| Error::input("the loop steers one SCC").help("give the others a value with --set"))?;
        if self.delta <= 0.0 {
            return Err(Error::input("delta must be above 0"));
        }
        let design = Design { delta: self.delta, depth: self.synchronizer_depth, shuffle_depth: self.shuffle_depth };
        let run = &Run { depth: self.depth, ..self.seed.run(self.cycles) };
        let unsteered = if unknown.is_some() { circuit.without_correlators() } else { circuit.clone() };
        let (target, mse) = exact(&unsteered)?;
        let close = |unknown: Symbol| {
            let trace = detector::close_loop(circuit, output, &unknown, design, run)?;
            let exact = trace
                .windows
                .iter()
                .map(|(scc, _)| Ok(exact(&circuit.with_float(&unknown, *scc)?)?.1))
                .collect::<Result<_>>()?;
            let best = derive::derive(circuit, &Options::default())?.outputs.remove(0).best;
            Ok::<_, Error>(ClosedLoop {
                unknown,
                trace,
                exact,
                best: best.ok_or_else(|| Error::input("every symbol but the SCC needs a value"))?,
            })
        };
        let (open, closed) =
            ((detector::watch(&unsteered, output, design, run)?, mse), unknown.map(close).transpose()?);
        present(
            &DetectorReport {
                circuit,
                design,
                run,
                open,
                closed,
                resolution: detector::resolution(target, design, run),
            },
            self.format.format,
        )
    }
}

#[derive(Args)]
pub(in crate::cli) struct Contrast {
    /// A PNG or JPEG image, grey or colour
    image: PathBuf,

    /// The gates that flip [default: those that the circuit marks as faulty]
    #[arg(long, value_name = "G1,G2", value_delimiter = ',')]
    faulty: Vec<String>,

    /// Their flip rate
    #[arg(long, value_name = "P", default_value = "0.2", allow_hyphen_values = true)]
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

fn scores(case: &Case) -> Scores {
    Scores {
        gates: case.gates.clone(),
        faulty: case.faulty.ssim,
        corrected: case.corrected.ssim,
        levels_reached: case.levels_reached,
    }
}

impl Contrast {
    pub fn run(self) -> Result<()> {
        let circuit = &self.circuit.as_ref().map_or_else(|| Circuit::bundled("contrast"), Circuit::load)?;
        let (picture, run) = (Picture::read(&self.image)?, &self.seed.run(self.cycles));
        circuit.require_plain("the study starts each pixel afresh, on gates alone")?;
        unipolar(circuit, "a grey level is a unipolar value")?;
        if let Some((_, fault)) = circuit.faults().find(|(_, fault)| fault.flip().is_none()) {
            return Err(fault.by_bit()[0]
                .place
                .error("the study flips wires at one rate, so it takes no one-sided fault"));
        }
        let rate = Setting::read(&Place::of("--rate", &self.rate), Role::Flip)?;
        let gates: Vec<_> = match self.faulty.is_empty() {
            true => circuit.faults().map(|(wire, _)| wire).collect(),
            false => places("--faulty", &self.faulty).iter().map(|name| circuit.named_gate(name)).try_collect()?,
        };
        let (size, rate_value, study) =
            ((picture.width, picture.height), rate.float()?, Study::new(circuit, &picture, run)?);
        let noise = study.noise_only()?;
        let mut report = ContrastReport {
            circuit,
            run,
            size,
            rate: rate_value,
            noise_only: noise.ssim,
            cases: Vec::new(),
            files: Vec::new(),
        };
        if self.survey {
            report.cases = study
                .choices()?
                .iter()
                .map(|gates| study.case(gates, &rate).map(|case| scores(&case)))
                .try_collect()?;
            return present(&report, self.format.format);
        }
        let (case, folder) = (study.case(&gates, &rate)?, self.out.unwrap_or_default());
        std::fs::create_dir_all(&folder).map_err(|cause| files::failure("create", &folder, &cause))?;
        let stem = self.image.file_stem().unwrap_or_default().to_string_lossy();
        let images = [
            ("fault-free", &study.fault_free),
            ("noise-only", &noise.picture),
            ("faulty", &case.faulty.picture),
            ("corrected", &case.corrected.picture),
        ];
        for (what, picture) in images {
            let path = folder.join(format!("{stem}-{what}.png"));
            files::write(&path, &picture.png()?)?;
            report.files.push((what, path.display().to_string()));
        }
        report.cases.push(scores(&case));
        present(&report, self.format.format)
    }
}
