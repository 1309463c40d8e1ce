//! Plots, and the image study.

use super::Presentation;
use crate::{
    circuit::{Circuit, Role, Setting},
    engine::Options,
    export::pgfplots,
    input::{Error, Place, Result, files},
    plot,
    report::{
        Format, Report,
        contrast::{ContrastReport, Scores},
        plot::Plot,
    },
    stream::Run,
    study::{
        Picture,
        contrast::{Case, Study},
    },
};
use itertools::Itertools;
use std::path::{Path, PathBuf};

/// The rates of an SCC plot whose circuit has none of its own.
const RATES: [f64; 5] = [0.05, 0.1, 0.15, 0.2, 0.25];

/// What a plot shows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum GraphKind {
    /// The MSE against the flip rate, with and without correction.
    Rate,
    /// The MSE against one SCC, for each of up to eight flip rates. With none, for the circuit's own, or for 0.05 to 0.25.
    Scc(Vec<f64>),
    /// The MSE against the circuit's length, which must be a symbol.
    Length,
    /// The MSE over two SCCs.
    Heat,
    /// The region of two input probabilities in which the error can be cancelled.
    Region,
    /// An output's value against that of one input.
    Transfer,
}

/// The kinds of file that a plot is written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphFormat {
    /// A vector drawing.
    Svg,
    /// A bitmap.
    Png,
    /// The numbers alone.
    Csv,
    /// A pgfplots picture to `\input`.
    Latex,
}

/// A plot whose numbers have been computed.
pub struct Graph(Plot);

impl Graph {
    /// The contents of its file.
    pub fn bytes(&self, format: GraphFormat) -> Result<Vec<u8>> {
        match format {
            GraphFormat::Svg => self.0.svg(),
            GraphFormat::Png => self.0.png(),
            GraphFormat::Csv => self.0.csv(),
            GraphFormat::Latex => self.latex(&Presentation::default()).map(String::into_bytes),
        }
    }

    /// The pgfplots picture, with the names that `presentation` gives to symbols.
    pub fn latex(&self, presentation: &Presentation) -> Result<String> {
        pgfplots::write(&self.0, &presentation.notation()?)
    }
}

/// Computes a plot. Every symbol that it does not vary needs a number.
pub fn plot(circuit: &Circuit, options: &Options, kind: &GraphKind) -> Result<Graph> {
    let has_own_rates = circuit
        .rate_symbols()
        .iter()
        .all(|rate| circuit.objective.averages(rate));
    let figure = match kind {
        GraphKind::Scc(rates)
            if rates.len() > 8 || !rates.iter().all(|rate| (0.0..=1.0).contains(rate)) =>
        {
            Err(Error::input(
                "at most eight rates can be told apart, and each must be from 0 to 1",
            ))
        }
        GraphKind::Scc(rates) if rates.is_empty() && !has_own_rates => {
            plot::against_scc(circuit, options, &RATES)
        }
        GraphKind::Scc(rates) => plot::against_scc(circuit, options, rates),
        GraphKind::Rate => plot::against_rate(circuit, options),
        GraphKind::Length => plot::against_length(circuit, options),
        GraphKind::Heat => plot::heat(circuit, options),
        GraphKind::Region => plot::region(circuit, options),
        GraphKind::Transfer => plot::transfer(circuit, options),
    };
    Ok(Graph(Plot::new(circuit, options.model, figure?)))
}

/// The faults of the image study.
#[derive(Clone, Debug)]
pub struct Contrast {
    pub(crate) rate: Place,
    pub(crate) faulty: Vec<Place>,
    /// The folder for the images; nothing for a survey.
    pub(crate) folder: Option<PathBuf>,
}

impl Contrast {
    /// These gates flip at `rate`, or with none those that the circuit marks as faulty. Four images go to `folder`.
    pub fn images(rate: &str, faulty: &[&str], folder: impl Into<PathBuf>) -> Self {
        let faulty = faulty.iter().map(|gate| Place::of("gate", gate)).collect();
        Self {
            faulty,
            folder: Some(folder.into()),
            ..Self::survey(rate)
        }
    }

    /// Every choice of one and of two gates flips at `rate` in turn, and no image is written.
    pub fn survey(rate: &str) -> Self {
        Self {
            rate: Place::of("rate", rate),
            faulty: Vec::new(),
            folder: None,
        }
    }
}

fn scores(case: &Case) -> Scores {
    Scores {
        gates: case.gates.clone(),
        faulty: case.faulty.ssim,
        corrected: case.corrected.ssim,
        levels_reached: case.levels_reached,
    }
}

/// Stretches the contrast of a PNG or JPEG image through a faulty circuit, such as the bundled `contrast`, with and
/// without correlators.
pub fn contrast(
    circuit: &Circuit,
    image: impl AsRef<Path>,
    faults: &Contrast,
    run: &Run,
    format: Format,
) -> Result<String> {
    let image = image.as_ref();
    let picture = Picture::read(image)?;
    circuit.require_gates(
        &circuit.outputs,
        "the study starts each pixel afresh, on gates alone",
    )?;
    circuit.require_unipolar("a grey level is a unipolar value")?;
    circuit.objective.refuse("the image study")?;
    circuit.refuse_target("the image study")?;
    if let Some((_, fault)) = circuit.faults().find(|(_, fault)| fault.flip().is_none()) {
        return Err(fault.by_bit()[0]
            .place
            .error("the study flips wires at one rate, so it takes no one-sided fault"));
    }
    let rate = Setting::read(&faults.rate, Role::Flip)?;
    let gates: Vec<_> = match faults.faulty.is_empty() {
        true => circuit.faults().map(|(wire, _)| wire).collect(),
        false => faults
            .faulty
            .iter()
            .map(|name| circuit.named_gate(name))
            .try_collect()?,
    };
    let rate_value = rate.float()?;
    let study = Study::new(circuit, &picture, run)?;
    let noise = study.noise_only()?;
    let size = (picture.width, picture.height);
    let mut report = ContrastReport {
        circuit,
        run,
        size,
        rate: rate_value,
        noise_only: noise.ssim,
        cases: Vec::new(),
        files: Vec::new(),
    };
    let Some(folder) = &faults.folder else {
        report.cases = study
            .choices()?
            .iter()
            .map(|gates| study.case(gates, &rate).map(|case| scores(&case)))
            .try_collect()?;
        return Ok(report.render(format));
    };
    let case = study.case(&gates, &rate)?;
    std::fs::create_dir_all(folder).map_err(|cause| files::failure("create", folder, &cause))?;
    let stem = image.file_stem().unwrap_or_default().to_string_lossy();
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
    Ok(report.render(format))
}
