//! The report of the image study.

use super::{
    Document, Report,
    circuit::opening,
    document::{Line, code, figure},
    json,
};
use crate::{circuit::Circuit, engine::Model, stream::Run};
use serde_json::{Value as Json, json};

/// The SSIMs of one choice of faulty gates.
pub(crate) struct Scores {
    pub gates: Vec<String>,
    pub faulty: f64,
    pub corrected: f64,
    pub levels_reached: usize,
}

pub(crate) struct ContrastReport<'a> {
    pub circuit: &'a Circuit,
    pub run: &'a Run,
    pub size: (usize, usize),
    pub rate: f64,
    pub noise_only: f64,
    pub cases: Vec<Scores>,
    /// What each written image shows, and its file.
    pub files: Vec<(&'static str, String)>,
}

impl Report for ContrastReport<'_> {
    fn document(&self) -> Document {
        let percent = |ssim: f64| format!("{:.2}", 100.0 * ssim);
        let mut document = opening(self.circuit, Model::Exact);
        document.paragraph(format!(
            "{} by {} pixels, {} cycles each, seed {}, flip rate {}.",
            self.size.0,
            self.size.1,
            self.run.cycles,
            self.run.seed,
            figure(self.rate)
        ));
        document.paragraph(format!("SSIM is in percent, against the exact fault-free image. The bitstreams' own noise, with no fault, leaves {}.", percent(self.noise_only)));
        let rows = self.cases.iter().map(|case| {
            vec![
                Line::default().list(case.gates.iter().map(code)),
                percent(case.faulty).into(),
                percent(case.corrected).into(),
                format!("{}/256", case.levels_reached).into(),
            ]
        });
        document.table(
            [
                "faulty gates",
                "SSIM faulty",
                "SSIM corrected",
                "levels restored",
            ],
            rows,
        );
        if !self.files.is_empty() {
            document.paragraph(
                Line::from("Written: ")
                    .list(self.files.iter().map(|(_, path)| code(path)))
                    .text("."),
            );
        }
        document
    }

    fn json(&self) -> Json {
        let cases = self.cases.iter().map(|case| json!({ "faulty_gates": case.gates, "ssim_faulty": case.faulty, "ssim_corrected": case.corrected, "levels_restored": case.levels_reached }));
        json!({
            "title": self.circuit.title, "width": self.size.0, "height": self.size.1, "cycles": self.run.cycles, "seed": self.run.seed, "rate": self.rate,
            "ssim_noise_only": self.noise_only, "cases": cases.collect::<Json>(), "files": json::object(self.files.iter().map(|(what, path)| (what, json!(path)))),
        })
    }
}
