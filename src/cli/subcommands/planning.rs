//! `plan` and `plot`.

use crate::{
    circuit::GateKind,
    cli::{
        args::{CircuitArgs, EngineArgs, FormatArgs, ObjectiveArgs, StyleArgs, probability, real},
        print,
    },
    commands::{self, GraphFormat, GraphKind},
    input::{Error, Result, files},
    plan::{self, Goal, Strategy},
    stream::observe_faults,
};
use clap::{Args, ValueEnum};
use std::path::PathBuf;

#[derive(Args)]
pub(in crate::cli) struct Plan {
    #[command(flatten)]
    circuit: CircuitArgs,

    #[command(flatten)]
    objective: ObjectiveArgs,

    /// How to search
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    strategy: Strategy,

    /// The gates that may get a correlator, or an input of a pair that has one [default: all]
    #[arg(long, value_name = "G1,G2", value_delimiter = ',')]
    sites: Vec<String>,

    /// The MSE that is good enough
    #[arg(long, value_name = "T", default_value = "0.0001", value_parser = real, allow_hyphen_values = true)]
    tolerance: f64,

    /// The largest size of SCC that a correlator can reach
    #[arg(long, value_name = "S", default_value = "1", value_parser = probability, allow_hyphen_values = true)]
    max_scc: f64,

    /// The most correlators that may be used
    #[arg(long, value_name = "N")]
    max_correlators: Option<usize>,

    /// The order in which miso and mimo try gates; the paper's listing has xor,or,and
    #[arg(long, value_name = "KINDS", default_value = "xor,and,or", value_delimiter = ',', value_parser = gate_kind)]
    priority: Vec<GateKind>,

    /// The circuit evaluations that `optimal` may spend [default: about a second's worth]
    #[arg(long, value_name = "N")]
    budget: Option<u64>,

    /// Start from the flip rates estimated from this CSV of observed wires; see `reco faults`
    #[arg(long, value_name = "FILE")]
    observations: Option<PathBuf>,

    /// Write the circuit with its planned correlators as a derivation file
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    format: FormatArgs,
}

fn gate_kind(text: &str) -> std::result::Result<GateKind, String> {
    GateKind::named(text.trim()).map_err(|error| error.to_string())
}

impl Plan {
    pub fn run(self) -> Result<()> {
        let mut circuit = self.circuit.load_for(&self.objective)?;
        if let Some(path) = &self.observations {
            circuit = observe_faults(&circuit, path)?.apply(&circuit)?;
        }
        let Self {
            strategy,
            sites,
            tolerance,
            max_scc,
            max_correlators,
            priority,
            budget,
            ..
        } = self;
        let goal = Goal {
            strategy,
            sites,
            tolerance,
            max_scc,
            max_correlators,
            priority,
            budget,
        };
        let options = &self.engine.options();
        let plan = plan::plan(&circuit, options, &goal)?;
        if let Some(path) = &self.out {
            files::write(path, plan.apply(&circuit)?.to_toml().as_bytes())?;
        }
        let report = commands::plan_report(&circuit, options, &goal, &plan);
        print(
            self.style
                .presentation()
                .render(&report, self.format.get())?,
        )
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    /// MSE against the flip rate, with and without correction
    Rate,
    /// MSE against one SCC for several rates, with the minima marked
    Scc,
    /// MSE against the length of the streams, with and without correction
    Length,
    /// MSE over two SCCs
    Heat,
    /// The region of two input probabilities in which the error can be cancelled
    Region,
    /// An output's value against that of one input
    Transfer,
    /// The circuit with its faults and correlators, for Graphviz or circuitikz
    Circuit,
    /// The state diagram behind the first output, for Graphviz
    States,
}

#[derive(Args)]
pub(in crate::cli) struct Draw {
    /// What to draw
    #[arg(value_enum, ignore_case = true)]
    kind: Kind,

    #[command(flatten)]
    circuit: CircuitArgs,

    #[command(flatten)]
    objective: ObjectiveArgs,

    /// A file to write: .svg, .png, .csv or .tex; .dot or .tex for a circuit; .dot for states (repeatable) [default: CSV or DOT on stdout]
    #[arg(short, long, value_name = "FILE")]
    out: Vec<PathBuf>,

    /// For `scc`: up to eight flip rates, each for every faulty gate [default: the circuit's own, or 0.05 to 0.25]
    #[arg(long, value_name = "R1,R2", value_parser = rates)]
    rates: Option<Rates>,

    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

#[derive(Clone)]
struct Rates(Vec<f64>);

fn rates(text: &str) -> std::result::Result<Rates, String> {
    let parts: Vec<&str> = text.split(',').collect();
    if parts.windows(2).any(|pair| {
        pair[0].trim() == "0"
            && !pair[1].is_empty()
            && pair[1].bytes().all(|byte| byte.is_ascii_digit())
    }) {
        return Err(
            "`0,` before digits is ambiguous: a comma separates rates here, so write a decimal point, as in 0.3".into(),
        );
    }
    if parts.len() > 8 {
        return Err("at most eight rates can be told apart".into());
    }
    parts
        .into_iter()
        .map(probability)
        .collect::<std::result::Result<_, _>>()
        .map(Rates)
}

impl Draw {
    pub fn run(self) -> Result<()> {
        let mut objective = self.objective.clone();
        if self.kind == Kind::Length {
            objective.length.get_or_insert_with(|| "length".into());
        }
        let circuit = self.circuit.load_for(&objective)?;
        let options = self.engine.options();
        let endings: &[&str] = match self.kind {
            Kind::States => &["dot", "gv"],
            Kind::Circuit => &["dot", "gv", "tex"],
            _ => &["svg", "png", "csv", "tex"],
        };
        // A picture is as wide as the line that it stands in, so either width suits it.
        let presentation = &self.style.presentation();
        if self.out.iter().all(|path| files::ending(path) != "tex") {
            presentation.refuse_style("a picture that is not LaTeX")?;
        } else if presentation.label.is_some() {
            return Err(Error::input("a picture has no labels"));
        }
        for path in &self.out {
            files::check_writable(path)?;
            if !endings.contains(&files::ending(path).as_str()) {
                return Err(Error::input(format!(
                    "{} must end in .{}",
                    path.display(),
                    endings.join(" or .")
                )));
            }
        }
        let kind = match (self.kind, &self.rates) {
            (Kind::Scc, rates) => {
                GraphKind::Scc(rates.clone().map_or_else(Vec::new, |Rates(rates)| rates))
            }
            (_, Some(_)) => return Err(Error::input("--rates applies only to the `scc` plot")),
            (Kind::Rate, None) => GraphKind::Rate,
            (Kind::Length, None) => GraphKind::Length,
            (Kind::Heat, None) => GraphKind::Heat,
            (Kind::Region, None) => GraphKind::Region,
            (Kind::Transfer, None) => GraphKind::Transfer,
            (Kind::States, None) => {
                return self
                    .write(|_| commands::draw_states(&circuit, &options).map(String::into_bytes));
            }
            (Kind::Circuit, None) => {
                return self.write(|ending| {
                    match ending {
                        "tex" => commands::draw_schematic(&circuit, presentation),
                        _ => commands::draw_circuit(&circuit),
                    }
                    .map(String::into_bytes)
                });
            }
        };
        let graph = commands::plot(&circuit, &options, &kind)?;
        self.write(|ending| match ending {
            "svg" => graph.bytes(GraphFormat::Svg),
            "png" => graph.bytes(GraphFormat::Png),
            "tex" => graph.latex(presentation).map(String::into_bytes),
            _ => graph.bytes(GraphFormat::Csv),
        })
    }

    fn write(&self, content: impl Fn(&str) -> Result<Vec<u8>>) -> Result<()> {
        if self.out.is_empty() {
            return print(content("")?);
        }
        self.out
            .iter()
            .try_for_each(|path| files::write(path, &content(&files::ending(path))?))
    }
}
