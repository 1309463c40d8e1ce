//! `derive`, `eval`, `reliability` and `sensitivity`.

use crate::{
    circuit::Circuit,
    cli::{
        args::{
            CircuitArgs, DetailArgs, EngineArgs, FormatArgs, GeneralArgs, ObjectiveArgs,
            PrecisionArgs, StyleArgs,
        },
        print,
        sweep::SweepArgs,
    },
    commands::{self, Columns, Detail, Presentation},
    derive::{Measure, Precision},
    input::{Error, Place, Result},
};
use clap::Args;
use itertools::Itertools;

#[derive(Args)]
pub(in crate::cli) struct Derive {
    #[command(flatten)]
    circuit: CircuitArgs,

    #[command(flatten)]
    objective: ObjectiveArgs,
    #[command(flatten)]
    general: GeneralArgs,
    #[command(flatten)]
    detail: DetailArgs,

    /// The symbol to give in terms of the others: an SCC, an input or any other [default: the first SCC]
    #[arg(long, value_name = "SYMBOL")]
    solve_for: Option<String>,

    /// Leave out the powers of the flip rate above N; the solution becomes a series
    #[arg(long, value_name = "N", conflicts_with_all = ["steps", "compact"])]
    order: Option<u16>,

    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    sweep: SweepArgs,
}

impl Derive {
    pub fn run(self) -> Result<()> {
        let (edits, options) = (&self.circuit.edits, &self.engine.options());
        let circuit = &self.circuit.load_for(&self.objective)?;
        let mut presentation = self.detail.presentation(
            &self.style,
            self.solve_for.clone(),
            self.general.get(edits)?,
        );
        presentation.detail = self.order.map_or(presentation.detail, Detail::Order);
        if self.sweep.is_given() {
            return print(self.sweep.table(
                circuit,
                edits,
                options,
                Columns::Best(self.solve_for.as_deref()),
                &presentation,
            )?);
        }
        print(commands::derive(
            circuit,
            options,
            &presentation,
            self.sweep.format()?,
        )?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct Evaluate {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    precision: PrecisionArgs,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    sweep: SweepArgs,
}

impl Evaluate {
    pub fn reliability(self) -> Result<()> {
        let (circuit, options) = (&self.circuit.load()?, &self.engine.options());
        let (precision, presentation) = (self.precision.precision(), &self.style.presentation());
        if self.sweep.is_given() {
            return print(self.sweep.table(
                circuit,
                &self.circuit.edits,
                options,
                Columns::Reliability(precision),
                presentation,
            )?);
        }
        print(commands::reliability_report(
            circuit,
            options,
            precision,
            presentation,
            self.sweep.format()?,
        )?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct Outputs {
    #[command(flatten)]
    evaluate: Evaluate,
    #[command(flatten)]
    objective: ObjectiveArgs,
    #[command(flatten)]
    general: GeneralArgs,

    /// Also give the SCC of two wires (repeatable)
    #[arg(long, value_name = "A,B")]
    scc: Vec<String>,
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

impl Outputs {
    pub fn run(self) -> Result<()> {
        let Evaluate {
            circuit: given,
            precision,
            style,
            engine,
            sweep,
        } = &self.evaluate;
        let presentation = &Presentation {
            general: self.general.get(&given.edits)?,
            ..style.presentation()
        };
        let (circuit, options, precision) = (
            &given.load_for(&self.objective)?,
            &engine.options(),
            precision.precision(),
        );
        let pairs: Vec<_> = self
            .scc
            .iter()
            .map(|wires| two_wires(circuit, wires))
            .try_collect()?;
        if sweep.is_given() {
            return print(sweep.table(
                circuit,
                &given.edits,
                options,
                Columns::Values(precision, &pairs),
                presentation,
            )?);
        }
        print(match &presentation.general {
            None => commands::evaluation(
                circuit,
                options,
                precision,
                &pairs,
                presentation,
                sweep.format()?,
            ),
            Some(_) if precision != Precision::Exact => Err(Error::input(
                "--float and --order are for one size, and do not go with --general",
            )),
            Some(parameter) => commands::general_evaluation(
                circuit,
                options,
                parameter,
                &pairs,
                presentation,
                sweep.format()?,
            ),
        }?)
    }
}

#[derive(Args)]
#[command(mut_arg("top", |top| top.value_name("N|MODULE").help(
    "How many gates a table shows [default: 20], or the netlist's top module; give it twice for both"
)))]
pub(in crate::cli) struct Sensitivity {
    #[command(flatten)]
    circuit: CircuitArgs,

    /// The error to differentiate
    #[arg(long, value_enum, default_value_t = Measure::Error)]
    measure: Measure,

    /// Compute in floating point instead of fractions
    #[arg(long)]
    float: bool,

    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Sensitivity {
    pub fn run(mut self) -> Result<()> {
        let numbers = self
            .circuit
            .edits
            .top
            .extract_if(.., |top| top.parse::<usize>().is_ok());
        let rows = numbers
            .last()
            .and_then(|rows| rows.parse().ok())
            .unwrap_or(20);
        let precision = if self.float {
            Precision::Float
        } else {
            Precision::Exact
        };
        let circuit = &self.circuit.load()?;
        print(commands::ranking(
            circuit,
            &self.engine.options(),
            self.measure,
            precision,
            rows,
            &self.style.presentation(),
            self.format.get(),
        )?)
    }
}
