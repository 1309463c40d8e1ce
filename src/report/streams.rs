//! Reports of what was measured on bitstreams: simulations, SCCs, blocks and fault estimates.

use super::{
    Document, Report,
    circuit::{header, opening, patterns},
    document::{Label, Line, code, figure},
    json,
};
use crate::{
    circuit::Circuit,
    derive::Affordable,
    engine::Model,
    formula::{Expr, Rational, number},
    input::name_of,
    stream::{Bits, Estimate, Overlap, RUNS, Run, Simulation, Source, faults::Observed},
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// Longer streams are counted but not shown in text.
const SHOWN_BITS: usize = 80;

pub(super) fn optional(value: Option<f64>) -> Line {
    value.map_or("-".into(), figure).into()
}

/// The start of a table's row: `names`, an estimate and its interval.
pub(super) fn estimate_row(
    names: impl IntoIterator<Item = Line>,
    estimate: &Estimate,
) -> Vec<Line> {
    let interval = format!("{} to {}", figure(estimate.low), figure(estimate.high));
    let numbers = [figure(estimate.value).into(), interval.into()];
    names.into_iter().chain(numbers).collect()
}

pub(super) fn estimate_json(estimate: &Estimate) -> Json {
    json!({ "estimate": estimate.value, "low": estimate.low, "high": estimate.high })
}

pub(crate) struct SimulationReport<'a> {
    pub circuit: &'a Circuit,
    pub run: &'a Run,
    /// One run with ideal correlators, or one for each depth of real ones.
    pub runs: Vec<(Option<u32>, Simulation)>,
    pub exact: Affordable,
    /// Each output's target, where real correlators are judged by it.
    pub targets: Vec<f64>,
}

impl SimulationReport<'_> {
    /// The intervals assume independent cycles. A low-discrepancy source or a hardware correlator breaks that.
    fn is_only_a_guide(&self) -> bool {
        !self.circuit.has_memory(&self.circuit.outputs)
            && (self.run.source == Source::LowDiscrepancy || self.runs[0].0.is_some())
    }

    fn add_ideal(&self, document: &mut Document, simulation: &Simulation) {
        let row = |name: Line, estimate: &Estimate, exact: Option<f64>| {
            [estimate_row([name], estimate), vec![optional(exact)]].concat()
        };
        let outputs = simulation.outputs.iter().zip(&self.exact.outputs);
        let outputs = outputs.map(|((name, estimate), exact)| {
            row(code(name), estimate, exact.map(|exact| exact.output))
        });
        let reliability = simulation
            .reliability
            .iter()
            .map(|estimate| row("reliability".into(), estimate, self.exact.reliability));
        document.table(
            ["output", "estimate", "95% interval", "exact"],
            outputs.chain(reliability),
        );
        if simulation.reliability.is_none() {
            document.paragraph(
                "Reliability is not defined with a correlator at a gate, which replaces the gate's input bits.",
            );
        }
        if !simulation.correlators.is_empty() {
            let rows = simulation.correlators.iter().map(|(name, aim, reached)| {
                vec![code(name), figure(*aim).into(), optional(*reached)]
            });
            document.table(["ideal correlator", "SCC", "measured"], rows);
        }
    }

    fn add_hardware(&self, document: &mut Document) {
        let (mut reached_rows, mut error_rows) = (Vec::new(), Vec::new());
        for (depth, simulation) in &self.runs {
            let depth = Line::from(depth.unwrap_or_default().to_string());
            for (name, aim, reached) in &simulation.correlators {
                let (aim, reached) = (figure(*aim).into(), optional(*reached));
                reached_rows.push(vec![depth.clone(), code(name), aim, reached]);
            }
            for ((name, estimate), target) in simulation.outputs.iter().zip(&self.targets) {
                let error = estimate.value - target;
                let mut row = estimate_row([depth.clone(), code(name)], estimate);
                row.extend(
                    [*target, error, error * error]
                        .map(|value| Line::from(number::significant(value, 4))),
                );
                error_rows.push(row);
            }
        }
        document.heading(2, "SCC reached by hardware correlators");
        document.table(["depth", "correlator", "aim", "reached"], reached_rows);
        document.heading(2, "Error left");
        document.table(
            [
                "depth",
                "output",
                "estimate",
                "95% interval",
                "target",
                "error",
                "MSE",
            ],
            error_rows,
        );
    }

    fn run_json(&self, depth: Option<u32>, simulation: &Simulation) -> Json {
        let outputs = simulation.outputs.iter().enumerate().map(|(index, (name, estimate))| {
            let exact = self.exact.outputs[index];
            let target = self.targets.get(index).copied();
            let error = target.map(|target| estimate.value - target);
            let beside = json!({ "exact": exact.map(|exact| exact.output), "target": target.or(exact.map(|exact| exact.target)) });
            let left = error.map_or(json!({}), |error| json!({ "error": error, "mse": error * error }));
            json::merged([json!({ "name": name }), estimate_json(estimate), beside, left])
        });
        let correlators = simulation
            .correlators
            .iter()
            .map(|(name, aim, reached)| json!({ "name": name, "aim": aim, "reached": reached }));
        let reliability = simulation.reliability.map(|estimate| {
            json::merged([
                estimate_json(&estimate),
                json!({ "exact": self.exact.reliability }),
            ])
        });
        let fields = json!({ "depth": depth, "intervals_are_a_guide": self.is_only_a_guide(), "outputs": outputs.collect::<Json>(), "reliability": reliability, "correlators": correlators.collect::<Json>() });
        let is_clocked = self.circuit.has_memory(&self.circuit.outputs);
        let drifting = is_clocked.then(|| json!({ "drifting": simulation.is_drifting }));
        json::merged([fields, drifting.into()])
    }
}

impl Report for SimulationReport<'_> {
    fn document(&self) -> Document {
        let mut document = opening(self.circuit, Model::Exact);
        document.paragraph(format!(
            "{} cycles, seed {}, {} source.",
            self.run.cycles,
            self.run.seed,
            name_of(self.run.source)
        ));
        if self.circuit.has_memory(&self.circuit.outputs) {
            document.paragraph(format!(
                "The cycles are those of {RUNS} independent runs, each after a warm-up as long as itself."
            ));
            if self
                .runs
                .iter()
                .any(|(_, simulation)| simulation.is_drifting)
            {
                document.paragraph("The outputs are still drifting, so the intervals are too narrow. Run more cycles.");
            }
        } else if self.is_only_a_guide() {
            document.paragraph("The intervals assume independent cycles, which these are not; take them as a guide.");
        }
        match &self.runs[..] {
            [(None, simulation)] => self.add_ideal(&mut document, simulation),
            _ => self.add_hardware(&mut document),
        }
        document
    }

    /// The last run's fields stand at the top; with real correlators, `depths` has every run.
    fn json(&self) -> Json {
        let runs = self
            .runs
            .iter()
            .map(|(depth, simulation)| self.run_json(*depth, simulation))
            .collect_vec();
        let settings = json!({ "cycles": self.run.cycles, "seed": self.run.seed, "source": name_of(self.run.source) });
        let depths = self.runs[0].0.map(|_| json!({ "depths": runs })).into();
        let last = runs[runs.len() - 1].clone();
        json::merged([header(self.circuit, Model::Exact), settings, last, depths])
    }
}

pub(crate) struct SccReport(pub Overlap);

impl SccReport {
    fn undefined_because(&self) -> Option<String> {
        let constant = |(name, ones): (&str, u64)| {
            (ones == 0 || ones == self.0.cycles()).then(|| {
                format!(
                    "the {name} stream is constant (all {})",
                    if ones == 0 { "zeros" } else { "ones" }
                )
            })
        };
        let reasons = ["first", "second"]
            .into_iter()
            .zip(self.0.ones())
            .filter_map(constant)
            .join(" and ");
        (!reasons.is_empty())
            .then(|| format!("{reasons}, so every order of the bits gives the same overlap"))
    }

    fn densities(&self) -> [Rational; 2] {
        self.0
            .ones()
            .map(|ones| Rational::new(ones.into(), self.0.cycles().into()))
    }
}

impl Report for SccReport {
    fn document(&self) -> Document {
        let mut document =
            Document::titled(format!("SCC of two streams of {} bits", self.0.cycles()));
        if let Some(scc) = self.0.scc() {
            document.number("SCC", &scc, true);
        }
        for (name, density) in ["p_x", "p_y"].into_iter().zip(self.densities()) {
            document.number(Label::Math(Expr::symbol(name)), &density, true);
        }
        document.table(
            patterns(2).into_iter().map(|pattern| format!("n{pattern}")),
            [self.0.0.map(|count| count.to_string().into()).into()],
        );
        if let Some(reason) = self.undefined_because() {
            document.paragraph(format!("The SCC is undefined: {reason}."));
        }
        document
    }

    fn json(&self) -> Json {
        let counts = json::object(
            patterns(2)
                .into_iter()
                .zip(self.0.0)
                .map(|(pattern, count)| (format!("n{pattern}"), count.into())),
        );
        let [x, y] = self.densities().map(|density| density.to_string());
        let fields = json!({
            "scc": self.0.scc().map(|scc| scc.to_string()), "scc_decimal": self.0.rough_scc(), "undefined_because": self.undefined_because(),
            "length": self.0.cycles(), "p_x": x, "p_y": y,
        });
        json::merged([fields, counts])
    }
}

/// A hardware block's input and output streams.
pub(crate) struct BlockReport {
    pub name: String,
    pub sides: [Vec<Bits>; 2],
}

fn scc_of(streams: &[Bits]) -> Option<f64> {
    Overlap::of(streams.first()?, streams.get(1)?)
        .ok()?
        .rough_scc()
}

impl Report for BlockReport {
    fn document(&self) -> Document {
        let mut document = Document::titled(&self.name);
        let mut rows = Vec::new();
        for (side, streams) in ["in", "out"].into_iter().zip(&self.sides) {
            for (index, bits) in streams.iter().enumerate() {
                let shown = match bits.len() <= SHOWN_BITS {
                    true => code(bits.to_string()),
                    false => "(see JSON)".into(),
                };
                let value = format!("{}/{}", bits.ones(), bits.len()).into();
                let scc = (index == 1).then(|| optional(scc_of(streams)));
                rows.push(vec![side.into(), shown, value, scc.unwrap_or_default()]);
            }
        }
        document.table(["stream", "bits", "value", "SCC"], rows);
        document
    }

    fn json(&self) -> Json {
        let [inputs, outputs] = self.sides.each_ref().map(|streams| json!({ "streams": streams.iter().map(Bits::to_string).collect::<Json>(), "scc": scc_of(streams) }));
        json!({ "block": self.name.to_lowercase(), "in": inputs, "out": outputs })
    }
}

pub(crate) struct FaultsReport<'a> {
    pub circuit: &'a Circuit,
    pub observed: &'a Observed,
}

impl Report for FaultsReport<'_> {
    fn document(&self) -> Document {
        let Observed { vectors, flips } = self.observed;
        let mut document = opening(self.circuit, Model::Exact);
        let faulty = flips.iter().filter(|(_, flips)| *flips > 0).collect_vec();
        document.paragraph(format!(
            "Of {} gates, {} flipped in {vectors} test vectors.",
            flips.len(),
            faulty.len()
        ));
        let row = |(gate, flips): &&(String, u64)| {
            let names = [code(gate), flips.to_string().into()];
            estimate_row(names, &self.observed.rate(*flips))
        };
        if !faulty.is_empty() {
            document.table(
                ["gate", "flips", "rate", "95% interval"],
                faulty.iter().map(row),
            );
        }
        if faulty.len() < flips.len() {
            document.paragraph(format!(
                "A gate that never flipped has a rate below {} (95%).",
                number::significant(self.observed.rate(0).high, 2)
            ));
        }
        document
    }

    fn json(&self) -> Json {
        let gate = |(gate, flips): &(_, u64)| {
            json::merged([
                json!({ "name": gate, "flips": flips }),
                estimate_json(&self.observed.rate(*flips)),
            ])
        };
        json::merged([
            header(self.circuit, Model::Exact),
            json!({ "vectors": self.observed.vectors, "gates": self.observed.flips.iter().map(gate).collect::<Json>() }),
        ])
    }
}
