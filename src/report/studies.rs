//! Reports of the error detector and of the image study.

use super::{
    Document, Report,
    circuit::{header, opening},
    document::{Line, code, figure},
    json,
};
use crate::{
    circuit::Circuit,
    derive::Best,
    formula::{Symbol, number},
    ptm::Model,
    stream::{
        Run,
        detector::{Design, Reading, Resolution, TRIALS, Trace},
    },
};
use serde_json::{Value as Json, json};

pub(crate) struct DetectorReport<'a> {
    pub circuit: &'a Circuit,
    pub design: Design,
    pub run: &'a Run,
    /// The reading with nothing steered, and the exact MSE there.
    pub open: (Reading, f64),
    pub closed: Option<ClosedLoop>,
    pub resolution: Vec<Resolution>,
}

pub(crate) struct ClosedLoop {
    pub unknown: Symbol,
    pub trace: Trace,
    /// The exact MSE of an ideal correlator at each window's SCC.
    pub exact: Vec<f64>,
    pub best: Best,
}

fn verdict(reading: Reading) -> &'static str {
    if reading.quiet { "quiet" } else { "alarm" }
}

fn short(value: f64) -> Line {
    number::significant(value, 3).into()
}

impl DetectorReport<'_> {
    /// The shortest window that is right often enough, as are all longer ones.
    fn cycles_needed(&self) -> Option<u64> {
        self.resolution.iter().rev().take_while(|row| row.suffices()).last().map(|row| row.cycles)
    }
}

impl Report for DetectorReport<'_> {
    fn document(&self) -> Document {
        let (design, mut document) = (self.design, opening(self.circuit, Model::Exact));
        document.paragraph(format!(
            "Detector: delta {}, synchronizer depth {}, shuffle depth {}. Each reading takes {} cycles after {} of warm-up; seed {}.",
            figure(design.delta), design.depth, design.shuffle_depth, self.run.cycles, design.warm_up(), self.run.seed
        ));
        document.heading(2, if self.closed.is_some() { "Without correction" } else { "Reading" });
        document.table(
            ["MSE read", "exact", "comparator"],
            [vec![short(self.open.0.mse), short(self.open.1), verdict(self.open.0).into()]],
        );
        if let Some(ClosedLoop { unknown, trace, exact, best }) = &self.closed {
            document.heading(
                2,
                self.run.depth.map_or("Closed loop".into(), |depth| {
                    format!("Closed loop, with a hardware correlator of depth {depth}")
                }),
            );
            let rows = trace.windows.iter().zip(exact).zip(1..).map(|(((scc, reading), exact), window)| {
                vec![
                    format!("{window}").into(),
                    figure(*scc).into(),
                    short(reading.mse),
                    short(*exact),
                    verdict(*reading).into(),
                ]
            });
            document.table(
                [
                    Line::from("window"),
                    Line::default().math(unknown.clone()),
                    "MSE read".into(),
                    "exact, if ideal".into(),
                    "comparator".into(),
                ],
                rows,
            );
            let (scc, reading) = trace.windows[trace.settled];
            let closed_form = best.scc.first().map_or(0.0, |(_, value)| number::float(&value.value));
            let ending = if reading.quiet { "settles" } else { "finds no quiet setting and stops" };
            document.paragraph(format!(
                "The loop {ending} at {}. The closed form gives {}, with an MSE of {}.",
                figure(scc),
                figure(closed_form),
                figure(number::float(&best.mse.value))
            ));
        }
        document.heading(2, "Cycles that delta needs");
        let rows = self.resolution.iter().map(|row| {
            vec![
                row.cycles.to_string().into(),
                format!("{}/{TRIALS}", row.accepted).into(),
                format!("{}/{TRIALS}", row.rejected).into(),
            ]
        });
        document.table(["window", "quiet at MSE delta/4", "alarm at MSE 4 delta"], rows);
        let one = format!("A stream of density delta has a single 1 in {} cycles.", figure(1.0 / design.delta));
        document.paragraph(match self.cycles_needed() {
            Some(cycles) => {
                format!("{one} The comparator is right 19 times in 20, both ways, from {cycles} cycles on.")
            }
            None => {
                format!("{one} No window tried is right 19 times in 20 both ways; try more cycles or deeper blocks.")
            }
        });
        document
    }

    fn json(&self) -> Json {
        let reading =
            |reading: Reading, exact: f64| json!({ "mse": reading.mse, "exact": exact, "quiet": reading.quiet });
        let closed = self.closed.as_ref().map(|ClosedLoop { unknown, trace, exact, best }| {
            let windows: Json = trace.windows.iter().zip(exact).map(|((scc, read), exact)| json::merged(json!({ "scc": scc }), reading(*read, *exact))).collect();
            let (scc, last) = trace.windows[trace.settled];
            let closed_form = best.scc.first().map(|(_, value)| json::real(value));
            json!({ "symbol": unknown.name(), "scc": scc, "quiet": last.quiet, "exact_mse": exact[trace.settled], "closed_form": closed_form, "windows": windows })
        });
        let resolution: Json = self.resolution.iter().map(|row| json!({ "cycles": row.cycles, "trials": TRIALS, "accepted": row.accepted, "rejected": row.rejected })).collect();
        let fields = json!({
            "delta": self.design.delta, "cycles": self.run.cycles, "seed": self.run.seed, "open": reading(self.open.0, self.open.1), "loop": closed,
            "resolution": resolution, "cycles_needed": self.cycles_needed(),
        });
        json::merged(header(self.circuit, Model::Exact), fields)
    }
}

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
        document.table(["faulty gates", "SSIM faulty", "SSIM corrected", "levels restored"], rows);
        if !self.files.is_empty() {
            document.paragraph(Line::from("Written: ").list(self.files.iter().map(|(_, path)| code(path))).text("."));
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
