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

pub(super) fn estimate_cells(estimate: &Estimate) -> [Line; 2] {
    [
        figure(estimate.value).into(),
        format!("{} to {}", figure(estimate.low), figure(estimate.high)).into(),
    ]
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
    fn source(&self) -> String {
        name_of(self.run.source)
    }

    /// Whether the intervals assume independent cycles, and those are not.
    fn is_only_a_guide(&self) -> bool {
        !self.circuit.has_memory(&self.circuit.outputs)
            && (self.run.source == Source::LowDiscrepancy || self.runs[0].0.is_some())
    }

    fn add_ideal(&self, document: &mut Document, simulation: &Simulation) {
        let row = |name: Line, estimate: &Estimate, exact: Option<f64>| {
            [
                vec![name],
                estimate_cells(estimate).into(),
                vec![optional(exact)],
            ]
            .concat()
        };
        let outputs =
            simulation
                .outputs
                .iter()
                .zip(&self.exact.outputs)
                .map(|((name, estimate), exact)| {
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

    fn add_real(&self, document: &mut Document) {
        let runs = || {
            self.runs.iter().map(|(depth, simulation)| {
                (
                    Line::from(depth.unwrap_or_default().to_string()),
                    simulation,
                )
            })
        };
        document.heading(2, "SCC reached by hardware correlators");
        let rows = runs().flat_map(|(depth, simulation)| {
            simulation
                .correlators
                .iter()
                .map(move |(name, aim, reached)| {
                    vec![
                        depth.clone(),
                        code(name),
                        figure(*aim).into(),
                        optional(*reached),
                    ]
                })
        });
        document.table(["depth", "correlator", "aim", "reached"], rows);
        document.heading(2, "Error left");
        let rows =
            runs().flat_map(|(depth, simulation)| {
                simulation.outputs.iter().zip(&self.targets).map(
                    move |((name, estimate), target)| {
                        let error = estimate.value - target;
                        [
                            vec![depth.clone(), code(name)],
                            estimate_cells(estimate).into(),
                            [*target, error, error * error]
                                .map(|value| number::significant(value, 4).into())
                                .into(),
                        ]
                        .concat()
                    },
                )
            });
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
            rows,
        );
    }

    fn run_json(&self, depth: Option<u32>, simulation: &Simulation) -> Json {
        let outputs = simulation.outputs.iter().enumerate().map(|(index, (name, estimate))| {
            let exact = self.exact.outputs[index];
            let target = self.targets.get(index).copied();
            let error = target.map(|target| estimate.value - target);
            let beside = json!({ "exact": exact.map(|exact| exact.output), "target": target.or(exact.map(|exact| exact.target)) });
            let left = error.map_or(json!({}), |error| json!({ "error": error, "mse": error * error }));
            [estimate_json(estimate), beside, left].into_iter().fold(json!({ "name": name }), json::merged)
        });
        let correlators = simulation
            .correlators
            .iter()
            .map(|(name, aim, reached)| json!({ "name": name, "aim": aim, "reached": reached }));
        let reliability = simulation.reliability.map(|estimate| {
            json::merged(
                estimate_json(&estimate),
                json!({ "exact": self.exact.reliability }),
            )
        });
        let fields = json!({ "depth": depth, "intervals_are_a_guide": self.is_only_a_guide(), "outputs": outputs.collect::<Json>(), "reliability": reliability, "correlators": correlators.collect::<Json>() });
        json::merged(
            fields,
            json::object(
                self.circuit
                    .has_memory(&self.circuit.outputs)
                    .then(|| ("drifting", json!(simulation.is_drifting))),
            ),
        )
    }
}

impl Report for SimulationReport<'_> {
    fn document(&self) -> Document {
        let mut document = opening(self.circuit, Model::Exact);
        document.paragraph(format!(
            "{} cycles, seed {}, {} source.",
            self.run.cycles,
            self.run.seed,
            self.source()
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
            _ => self.add_real(&mut document),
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
        let settings =
            json!({ "cycles": self.run.cycles, "seed": self.run.seed, "source": self.source() });
        let depths = if self.runs[0].0.is_some() {
            json!({ "depths": runs })
        } else {
            json!({})
        };
        [settings, runs[runs.len() - 1].clone(), depths]
            .into_iter()
            .fold(header(self.circuit, Model::Exact), json::merged)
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
        self.0
            .scc()
            .into_iter()
            .for_each(|scc| document.number("SCC", &scc, true));
        for (name, density) in ["p_x", "p_y"].into_iter().zip(self.densities()) {
            document.number(Label::Math(Expr::symbol(name)), &density, true);
        }
        document.table(
            patterns(2).into_iter().map(|pattern| format!("n{pattern}")),
            [self.0.0.map(|count| count.to_string().into()).into()],
        );
        self.undefined_because()
            .into_iter()
            .for_each(|reason| document.paragraph(format!("The SCC is undefined: {reason}.")));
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
        json::merged(fields, counts)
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
        let rows = ["in", "out"]
            .into_iter()
            .zip(&self.sides)
            .flat_map(|(side, streams)| {
                streams.iter().enumerate().map(move |(index, bits)| {
                    let shown = if bits.len() <= SHOWN_BITS {
                        code(bits.to_string())
                    } else {
                        "(see JSON)".into()
                    };
                    vec![
                        side.into(),
                        shown,
                        format!("{}/{}", bits.ones(), bits.len()).into(),
                        if index == 1 {
                            optional(scc_of(streams))
                        } else {
                            Line::default()
                        },
                    ]
                })
            });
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
            [
                vec![code(gate), flips.to_string().into()],
                estimate_cells(&self.observed.rate(*flips)).into(),
            ]
            .concat()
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
            json::merged(
                json!({ "name": gate, "flips": flips }),
                estimate_json(&self.observed.rate(*flips)),
            )
        };
        json::merged(
            header(self.circuit, Model::Exact),
            json!({ "vectors": self.observed.vectors, "gates": self.observed.flips.iter().map(gate).collect::<Json>() }),
        )
    }
}
