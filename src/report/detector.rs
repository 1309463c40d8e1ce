//! The report of the error detector.

use super::{
    Document, Report,
    circuit::{header, opening},
    document::{Line, figure, math},
    json,
};
use crate::{
    circuit::Circuit,
    engine::Model,
    formula::number,
    input::Result,
    stream::{
        Run,
        detector::{self, DetectorDesign, Reading, Resolution, TRIALS},
    },
    study::{self, ClosedLoop, Detection},
};
use serde_json::{Value as Json, json};

pub(crate) struct DetectorReport<'a> {
    circuit: &'a Circuit,
    design: DetectorDesign,
    run: &'a Run,
    detection: Detection,
    resolution: Vec<Resolution>,
}

fn verdict(reading: Reading) -> &'static str {
    if reading.quiet { "quiet" } else { "alarm" }
}

fn short(value: f64) -> Line {
    number::significant(value, 3).into()
}

impl<'a> DetectorReport<'a> {
    pub fn compute(circuit: &'a Circuit, design: DetectorDesign, run: &'a Run) -> Result<Self> {
        let detection = study::detect(circuit, design, run)?;
        let resolution = detector::resolution(detection.target, design, run);
        Ok(Self {
            circuit,
            design,
            run,
            detection,
            resolution,
        })
    }

    /// Each window of the loop, and where it ends beside the closed form.
    fn add_closed_loop(&self, document: &mut Document, closed_loop: &ClosedLoop) {
        let ClosedLoop {
            unknown,
            trace,
            exact,
            best,
        } = closed_loop;
        document.heading(
            2,
            self.run.depth.map_or("Closed loop".into(), |depth| {
                format!("Closed loop, with a hardware correlator of depth {depth}")
            }),
        );
        let rows =
            trace
                .windows
                .iter()
                .zip(exact)
                .zip(1..)
                .map(|(((scc, reading), exact), window)| {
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
                math(unknown.clone()),
                "MSE read".into(),
                "exact, if ideal".into(),
                "comparator".into(),
            ],
            rows,
        );
        let (scc, reading) = trace.windows[trace.settled];
        let closed_form = best
            .scc
            .first()
            .map_or(0.0, |(_, value)| number::float(&value.value));
        let ending = if reading.quiet {
            "settles"
        } else {
            "finds no quiet setting and stops"
        };
        document.paragraph(format!(
            "The loop {ending} at {}. The closed form gives {}, with an MSE of {}.",
            figure(scc),
            figure(closed_form),
            figure(number::float(&best.mse.value))
        ));
    }

    /// How often the comparator is right, for each length of window.
    fn add_resolution(&self, document: &mut Document) {
        document.heading(2, "Cycles that delta needs");
        let rows = self.resolution.iter().map(|row| {
            vec![
                row.cycles.to_string().into(),
                format!("{}/{TRIALS}", row.accepted).into(),
                format!("{}/{TRIALS}", row.rejected).into(),
            ]
        });
        document.table(
            ["window", "quiet at MSE delta/4", "alarm at MSE 4 delta"],
            rows,
        );
        let one = format!(
            "A stream of density delta has a single 1 in {} cycles.",
            figure(1.0 / self.design.delta)
        );
        document.paragraph(match self.cycles_needed() {
            Some(cycles) => {
                format!("{one} The comparator is right 19 times in 20, both ways, from {cycles} cycles on.")
            }
            None => {
                format!("{one} No window tried is right 19 times in 20 both ways; try more cycles or deeper blocks.")
            }
        });
    }

    /// The shortest window that is right often enough, as are all longer ones.
    fn cycles_needed(&self) -> Option<u64> {
        self.resolution
            .iter()
            .rev()
            .take_while(|row| row.suffices())
            .last()
            .map(|row| row.cycles)
    }
}

impl Report for DetectorReport<'_> {
    fn document(&self) -> Document {
        let design = self.design;
        let mut document = opening(self.circuit, Model::Exact);
        document.paragraph(format!(
            "Detector: delta {}, synchronizer depth {}, shuffle depth {}. Each reading takes {} cycles after {} of warm-up; seed {}.",
            figure(design.delta), design.depth, design.shuffle_depth, self.run.cycles, design.warm_up(), self.run.seed
        ));
        document.heading(
            2,
            if self.detection.closed_loop.is_some() {
                "Without correction"
            } else {
                "Reading"
            },
        );
        document.table(
            ["MSE read", "exact", "comparator"],
            [vec![
                short(self.detection.reading.mse),
                short(self.detection.exact_mse),
                verdict(self.detection.reading).into(),
            ]],
        );
        if let Some(closed_loop) = &self.detection.closed_loop {
            self.add_closed_loop(&mut document, closed_loop);
        }
        self.add_resolution(&mut document);
        document
    }

    fn json(&self) -> Json {
        let reading = |reading: Reading, exact: f64| json!({ "mse": reading.mse, "exact": exact, "quiet": reading.quiet });
        let closed = self.detection.closed_loop.as_ref().map(|ClosedLoop { unknown, trace, exact, best }| {
            let windows: Json = trace.windows.iter().zip(exact).map(|((scc, read), exact)| json::merged([json!({ "scc": scc }), reading(*read, *exact)])).collect();
            let (scc, last) = trace.windows[trace.settled];
            let closed_form = best.scc.first().map(|(_, value)| json::real(value));
            json!({ "symbol": unknown.name(), "scc": scc, "quiet": last.quiet, "exact_mse": exact[trace.settled], "closed_form": closed_form, "windows": windows })
        });
        let resolution: Json = self.resolution.iter().map(|row| json!({ "cycles": row.cycles, "trials": TRIALS, "accepted": row.accepted, "rejected": row.rejected })).collect();
        let fields = json!({
            "delta": self.design.delta, "cycles": self.run.cycles, "seed": self.run.seed, "open": reading(self.detection.reading, self.detection.exact_mse), "loop": closed,
            "resolution": resolution, "cycles_needed": self.cycles_needed(),
        });
        json::merged([header(self.circuit, Model::Exact), fields])
    }
}
