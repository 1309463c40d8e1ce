//! `plan` and `plot`.

use crate::{
    circuit::{Circuit, GateKind},
    cli::{
        args::{EngineArgs, ReportArgs, StyleArgs},
        circuit::{CircuitArgs, ObjectiveArgs},
        command_line::CommandLine,
        numbers::{Rates, probability, rates, real},
        print,
    },
    commands::{self, GraphFormat, GraphKind, Presentation},
    input::{Error, Result, files},
    plan::{self, Goal, Strategy},
    report::plan::PlanReport,
    stream::observe_faults,
};
use clap::{Args, ValueEnum};
use std::path::PathBuf;

#[derive(Args)]
pub(in crate::cli) struct PlanArgs {
    #[command(flatten)]
    circuit: CircuitArgs,

    #[command(flatten)]
    objective: ObjectiveArgs,

    /// The search
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    strategy: Strategy,

    /// The gates, or pairs by an input, to choose from [default: all]
    #[arg(long, value_name = "G1,G2", value_delimiter = ',')]
    sites: Vec<String>,

    /// The MSE that is good enough
    #[arg(long, value_name = "T", default_value = "0.0001", value_parser = real, allow_hyphen_values = true)]
    tolerance: f64,

    /// The largest |SCC| that a correlator can reach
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

    /// Estimate the flip rates from this CSV first; see `reco faults`
    #[arg(long, value_name = "FILE")]
    observations: Option<PathBuf>,

    /// Write the circuit with its correlators as a derivation file
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    report: ReportArgs,
}

fn gate_kind(text: &str) -> std::result::Result<GateKind, String> {
    GateKind::named(text.trim()).map_err(|error| error.to_string())
}

impl PlanArgs {
    pub fn run(self, typed: &CommandLine) -> Result<()> {
        match self.strategy {
            Strategy::Optimal => typed.note_unused(&["priority"], "on the optimal search"),
            _ => typed.note_unused(&["budget"], "on the paper's algorithms"),
        }
        let mut circuit = self.circuit.load_for(&self.objective)?;
        if let Some(path) = &self.observations {
            circuit = observe_faults(&circuit, path)?.apply(&circuit)?;
        }
        let goal = &Goal {
            strategy: self.strategy,
            sites: self.sites.clone(),
            tolerance: self.tolerance,
            max_scc: self.max_scc,
            max_correlators: self.max_correlators,
            priority: self.priority.clone(),
            budget: self.budget,
        };
        let plan = &plan::plan(&circuit, &self.engine.options(), goal)?;
        if let Some(path) = &self.out {
            files::write(path, plan.apply(&circuit)?.to_toml().as_bytes())?;
        }
        let report = PlanReport {
            circuit: &circuit,
            model: self.engine.model,
            goal,
            plan,
        };
        let next = self
            .next(&circuit, typed)
            .filter(|_| !plan.correlators.is_empty());
        self.report.print_with_next(&report, next)
    }

    /// `-o`, and after that `eval` of the file, which has the circuit's changes but not its length or its averages.
    fn next(&self, circuit: &Circuit, typed: &CommandLine) -> Option<CommandLine> {
        let Some(file) = &self.out else {
            return Some(typed.to("plan").writing("planned", "toml"));
        };
        let kept = ["average", "model", "max-memory", "max-seconds"];
        let mut eval = typed
            .to("eval")
            .on(file)
            .keeping(|flag, _| kept.contains(&flag));
        if let Some(cycles) = circuit.objective.cycles() {
            eval = eval.with("length", Some(&cycles.to_string()));
        }
        (files::ending(file) == "toml").then(|| eval.with("float", None))
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum PlotKind {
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
pub(in crate::cli) struct PlotArgs {
    /// What to draw
    #[arg(value_enum, ignore_case = true)]
    kind: PlotKind,

    #[command(flatten)]
    circuit: CircuitArgs,

    #[command(flatten)]
    objective: ObjectiveArgs,

    /// Write .svg, .png, .csv or .tex; .dot or .tex for a circuit; .dot for states [default: CSV or DOT on stdout]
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

impl PlotArgs {
    pub fn run(self) -> Result<()> {
        let mut objective = self.objective.clone();
        if self.kind == PlotKind::Length {
            objective.length.get_or_insert_with(|| "length".into());
        }
        let circuit = self.circuit.load_for(&objective)?;
        let options = self.engine.options();
        let presentation = &self.style.presentation();
        self.check_files(presentation)?;
        let kind = match (self.kind, &self.rates) {
            (PlotKind::Scc, rates) => {
                GraphKind::Scc(rates.clone().map_or_else(Vec::new, |Rates(rates)| rates))
            }
            (_, Some(_)) => return Err(Error::input("--rates applies only to the `scc` plot")),
            (PlotKind::Rate, None) => GraphKind::Rate,
            (PlotKind::Length, None) => GraphKind::Length,
            (PlotKind::Heat, None) => GraphKind::Heat,
            (PlotKind::Region, None) => GraphKind::Region,
            (PlotKind::Transfer, None) => GraphKind::Transfer,
            (PlotKind::States, None) => {
                return self
                    .write(|_| commands::draw_states(&circuit, &options).map(String::into_bytes));
            }
            (PlotKind::Circuit, None) => {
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

    /// Refuses a file that cannot be written or has the wrong ending, and a notation that no file would use.
    fn check_files(&self, presentation: &Presentation) -> Result<()> {
        let endings: &[&str] = match self.kind {
            PlotKind::States => &["dot", "gv"],
            PlotKind::Circuit => &["dot", "gv", "tex"],
            _ => &["svg", "png", "csv", "tex"],
        };
        // A picture is as wide as the line that it stands in, so either width suits it.
        if self.out.iter().all(|path| files::ending(path) != "tex") {
            presentation.refuse_style("a picture that is not LaTeX")?;
        } else if presentation.label.is_some() {
            return Err(Error::input("a picture has no labels"));
        }
        for path in &self.out {
            files::check_writable(path)?;
            if !endings.contains(&files::ending(path).as_str()) {
                let endings = endings.join(" or .");
                return Err(Error::input(format!(
                    "{} must end in .{endings}",
                    path.display()
                )));
            }
        }
        Ok(())
    }

    /// Writes each file, or stdout, with what `content` gives for its ending.
    fn write(&self, content: impl Fn(&str) -> Result<Vec<u8>>) -> Result<()> {
        if self.out.is_empty() {
            return print(content("")?);
        }
        self.out
            .iter()
            .try_for_each(|path| files::write(path, &content(&files::ending(path))?))
    }
}
