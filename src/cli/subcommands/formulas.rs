//! `derive`, `eval`, `reliability` and `sensitivity`.

use crate::{
    circuit::Circuit,
    cli::{
        args::{DerivationArgs, EngineArgs, GeneralArgs, PrecisionArgs, ReportArgs, StyleArgs},
        circuit::{CircuitArgs, ObjectiveArgs},
        command_line::{CommandLine, suggest},
        print,
        sweep::SweepArgs,
    },
    commands::{self, Columns, Presentation},
    derive::{Measure, Precision},
    input::{Error, Place, Result},
    report::{
        derivation::FollowUp,
        values::{Computed, Ranking},
    },
};
use clap::Args;
use itertools::Itertools;

/// Whether `derive` is worth suggesting after a cheaper command. Its exact algebra may reach a limit on a large circuit.
fn is_small(circuit: &Circuit) -> bool {
    circuit.cone(&circuit.outputs).len() <= 40
}

#[derive(Args)]
pub(in crate::cli) struct DeriveArgs {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    objective: ObjectiveArgs,
    #[command(flatten)]
    derivation: DerivationArgs,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

impl DeriveArgs {
    pub fn run(self, typed: &CommandLine) -> Result<()> {
        let (edits, options) = (&self.circuit.edits, &self.engine.options());
        let circuit = &self.circuit.load_for(&self.objective)?;
        let presentation = &self.derivation.presentation(&self.style, edits)?;
        if self.sweep.is_given() {
            let columns = Columns::Best(presentation.solve_for.as_deref());
            return print(
                self.sweep
                    .table(circuit, edits, options, columns, presentation)?,
            );
        }
        let format = self.sweep.format()?;
        presentation.derive(circuit, options, commands::request_for(format), |report| {
            print(presentation.render(report, format)?)?;
            suggest(format, Some(self.next(report.follow_up(), typed)))
        })
    }

    /// What the report leaves to ask for, or else `export`.
    fn next(&self, follow_up: Option<FollowUp>, typed: &CommandLine) -> CommandLine {
        match follow_up {
            Some(FollowUp::Correlate(gate)) => typed.to("derive").with("correlate", Some(&gate)),
            Some(FollowUp::SolveFor(symbol)) => typed
                .to("derive")
                .keeping(|flag, _| flag != "solve-for")
                .with("solve-for", Some(symbol.name())),
            Some(FollowUp::Branches) => typed.to("derive").with("branches", None),
            None => {
                let stem = self
                    .circuit
                    .circuit
                    .file_stem()
                    .and_then(|stem| stem.to_str());
                let is_gate_text = self.circuit.circuit.to_string_lossy().contains('(');
                let stem = stem.filter(|_| !is_gate_text).unwrap_or("derivation");
                typed.to("export").writing(stem, "tex")
            }
        }
    }
}

#[derive(Args)]
pub(in crate::cli) struct ReliabilityArgs {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    precision: PrecisionArgs,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

impl ReliabilityArgs {
    pub fn run(self) -> Result<()> {
        let (edits, options) = (&self.circuit.edits, &self.engine.options());
        let circuit = &self.circuit.load()?;
        let (precision, presentation) = (self.precision.precision(), &self.style.presentation());
        if self.sweep.is_given() {
            let columns = Columns::Reliability(precision);
            return print(
                self.sweep
                    .table(circuit, edits, options, columns, presentation)?,
            );
        }
        let format = self.sweep.format()?;
        let report = Computed::reliability(circuit, options, precision)?;
        print(presentation.render(&report, format)?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct EvalArgs {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    objective: ObjectiveArgs,

    /// Also give the SCC of two wires
    #[arg(long, value_name = "A,B")]
    scc: Vec<String>,

    #[command(flatten)]
    precision: PrecisionArgs,
    #[command(flatten)]
    general: GeneralArgs,
    #[command(flatten)]
    sweep: SweepArgs,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

/// The two wires of `A,B`. A wire's name may hold a comma too.
fn two_wires<'a>(circuit: &Circuit, argument: &'a str) -> Result<[&'a str; 2]> {
    let splits = argument
        .match_indices(',')
        .map(|(at, _)| [argument[..at].trim(), argument[at + 1..].trim()])
        .collect_vec();
    let known = splits
        .iter()
        .filter(|wires| wires.iter().all(|wire| circuit.lookup(wire).is_some()));
    let only = known
        .exactly_one()
        .ok()
        .or(splits.iter().exactly_one().ok());
    only.copied()
        .ok_or_else(|| Place::of("--scc", argument).error("expected two wires, as in x,y"))
}

impl EvalArgs {
    pub fn run(self, typed: &CommandLine) -> Result<()> {
        let (edits, options) = (&self.circuit.edits, &self.engine.options());
        let presentation = &Presentation {
            general: self.general.get(edits)?,
            ..self.style.presentation()
        };
        let circuit = &self.circuit.load_for(&self.objective)?;
        let precision = self.precision.precision();
        let pairs = self.scc.iter().map(|wires| two_wires(circuit, wires));
        let pairs: &Vec<_> = &pairs.try_collect()?;
        if self.sweep.is_given() {
            let columns = Columns::Values(precision, pairs);
            return print(
                self.sweep
                    .table(circuit, edits, options, columns, presentation)?,
            );
        }
        let format = self.sweep.format()?;
        print(match &presentation.general {
            None => presentation.render(
                &Computed::evaluation(circuit, options, precision, pairs)?,
                format,
            ),
            Some(_) if precision != Precision::Exact => Err(Error::input(
                "--float and --order are for one size, and do not go with --general",
            )),
            Some(parameter) => {
                commands::eval_general(circuit, options, parameter, pairs, presentation, format)
            }
        }?)?;
        // With every SCC given there is nothing to solve for, and a chain in floats may be too large to solve exactly.
        let is_corrected = circuit.has_correction() && circuit.unknowns().is_empty();
        let is_float_chain = precision == Precision::Float && circuit.has_loop(&circuit.outputs);
        let can_derive = is_small(circuit) && !is_corrected && !is_float_chain;
        suggest(format, can_derive.then(|| typed.to("derive")))
    }
}

#[derive(Args)]
pub(in crate::cli) struct SensitivityArgs {
    #[command(flatten)]
    circuit: CircuitArgs,

    /// The error to differentiate
    #[arg(long, value_enum, default_value_t = Measure::Error)]
    measure: Measure,

    /// How many gates a table shows [default: 20]
    #[arg(long, value_name = "N")]
    rows: Option<usize>,

    /// Compute in floating point instead of fractions
    #[arg(long)]
    float: bool,

    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

/// Whether a value of `--top` is a number, which is the older spelling of `--rows`.
fn is_row_count(top: &str) -> bool {
    top.parse::<usize>().is_ok()
}

impl SensitivityArgs {
    pub fn run(mut self, typed: &CommandLine) -> Result<()> {
        let counts = self
            .circuit
            .edits
            .top
            .extract_if(.., |top| is_row_count(top));
        let top = counts.last().and_then(|count| count.parse().ok());
        if top.is_some() && self.rows.is_some() {
            return Err(
                Error::input("--rows and --top both give the number of rows")
                    .help("keep --rows; --top names a netlist's module"),
            );
        }
        let rows = self.rows.or(top).unwrap_or(20);
        let precision = if self.float {
            Precision::Float
        } else {
            Precision::Exact
        };
        let (circuit, options) = (&self.circuit.load()?, &self.engine.options());
        let report = Computed::ranking(circuit, options, self.measure, precision, rows)?;
        let typed = typed
            .clone()
            .keeping(|flag, value| flag != "top" || !is_row_count(value));
        self.report
            .print_with_next(&report, Self::next(circuit, &report.result, &typed))
    }

    /// `plan` if every flip rate is a number, and otherwise `derive` with a correlator at the first gate that can take one.
    fn next(circuit: &Circuit, ranking: &Ranking, typed: &CommandLine) -> Option<CommandLine> {
        circuit.faults().next()?;
        let is_site = |gate: &&str| circuit.named_site(&Place::of("gate", gate)).is_ok();
        let ranked = ranking.outputs.iter().flat_map(|output| &output.gates);
        let gate = ranked.map(|(gate, _)| gate.as_str()).find(is_site)?;
        if circuit.symbols().is_empty() {
            return Some(typed.to("plan"));
        }
        (is_small(circuit) && !circuit.has_correction() && circuit.has_only_gates(&circuit.outputs))
            .then(|| typed.to("derive").with("correlate", Some(gate)))
    }
}
