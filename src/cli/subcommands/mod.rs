//! The commands. Each reads its arguments, calls the library and prints the result.

mod circuits;
mod claims;
mod formulas;
mod planning;
mod scan;
mod streams;
mod studies;

use super::{Exit, Reco, args::FormatArgs, command_line::CommandLine, print};
use crate::{commands, input::Result};
use clap::{CommandFactory, Subcommand};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Derive the SCC that cancels the error, on each branch, with its conditions
    #[command(
        after_help = "Example:\n  reco derive and --set p_x=0.3 --set p_y=0.6 --set p_e=0.15"
    )]
    Derive(formulas::DeriveArgs),

    /// Give each output's value with and without faults, its MSE, and the SCC of two wires
    #[command(after_help = "Example:\n  reco eval miso --set p_e=0.2")]
    Eval(formulas::EvalArgs),

    /// Give the probability that the faulty circuit agrees with the fault-free one
    #[command(after_help = "Example:\n  reco reliability mimo --order 1")]
    Reliability(formulas::ReliabilityArgs),

    /// Rank gates by how fast their flips raise the error; a rate without a value is 0
    #[command(after_help = "Example:\n  reco sensitivity miso --set p_e=0.05")]
    Sensitivity(formulas::SensitivityArgs),

    /// Show the circuit's probabilistic transfer matrix
    #[command(after_help = "Example:\n  reco ptm xor")]
    Ptm(circuits::PtmArgs),

    /// Find a manuscript's slips: false steps, wrong examples and wrong gate formulas
    #[command(
        after_help = "Example:\n  reco scan manuscript.tex --alias s=SCC_i -o scanned.toml\n\n\
    A change applies to each circuit that it fits, and a note names each other circuit."
    )]
    Scan(scan::ScanArgs),

    /// Check a manuscript's formulas against derived ones; `scan -o` writes the claims file
    #[command(
        after_help = "Example:\n  reco check claims.toml --failures\n\nIt exits with 1 if a claim does not hold."
    )]
    Check(claims::CheckArgs),

    /// Audit the formulas of the ReCo paper
    #[command(after_help = "Example:\n  reco paper --id eq28")]
    Paper(claims::PaperArgs),

    /// Write the formulas as LaTeX, Python or MATLAB, or the circuit as Verilog
    #[command(
        after_help = "Examples:\n  reco export and -o and.tex\n  reco export paper --failures -o errata.tex"
    )]
    Export(claims::ExportArgs),

    /// Choose which gates get a correlator, and at what SCC
    #[command(after_help = "Example:\n  reco plan miso --set p_e=0.05 -o planned.toml")]
    Plan(planning::PlanArgs),

    /// Compute the paper's Tables 1 and 2 again, beside the printed cells
    #[command(after_help = "Example:\n  reco tables")]
    Tables(FormatArgs),

    /// Draw the MSE, the region of cancellation, a transfer curve, the circuit or its states
    #[command(
        after_help = "Example:\n  reco plot scc and --set p_x=0.3 --set p_y=0.6 -o mse.svg -o mse.csv"
    )]
    Plot(planning::PlotArgs),

    /// Run the circuit on bitstreams
    #[command(
        after_help = "Example:\n  reco simulate miso --set p_e=0.05 --cycles 100000 --seed 1"
    )]
    Simulate(streams::SimulateArgs),

    /// Give the SCC and the overlaps of two bitstreams
    #[command(after_help = "Example:\n  reco scc 101100010101 111111000101")]
    Scc(streams::SccArgs),

    /// Run one hardware block on bitstreams, cycle by cycle
    #[command(after_help = "Example:\n  reco block synchronizer 10101010 01100101 --depth 2")]
    Block(streams::BlockArgs),

    /// Estimate each gate's flip rate from test vectors and observed gate outputs
    #[command(after_help = "Example:\n  reco faults miso --set p_e=0.05 -o estimated.toml")]
    Faults(streams::FaultsArgs),

    /// Run the paper's error detector, and let it steer a correlator
    #[command(
        after_help = "Example:\n  reco detect and --set p_x=0.3 --set p_y=0.6 --set p_e=0.15 --cycles 65536"
    )]
    Detect(studies::DetectArgs),

    /// Stretch an image's contrast through a faulty circuit, with and without correlators
    #[command(after_help = "Example:\n  reco contrast photo.png --faulty excess,double -o results")]
    Contrast(studies::ContrastArgs),

    /// List the bundled circuits
    #[command(after_help = "Example:\n  reco list")]
    List(FormatArgs),

    /// Show a circuit; as text, it is a derivation file to start from
    #[command(after_help = "Example:\n  reco show multilevel")]
    Show(circuits::ShowArgs),

    /// Write a shell's completion script
    #[command(after_help = "Example:\n  reco completions bash")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// `typed` is the same command as the user wrote it.
    pub fn run(self, typed: &CommandLine) -> Result<Exit> {
        match self {
            Self::Derive(command) => command.run(typed),
            Self::Eval(command) => command.run(typed),
            Self::Reliability(command) => command.run(),
            Self::Sensitivity(command) => command.run(typed),
            Self::Scan(command) => return command.run(typed),
            Self::Ptm(command) => command.run(typed),
            Self::Check(command) => return command.run(typed),
            Self::Paper(command) => command.run(),
            Self::Export(command) => return command.run(typed),
            Self::Plan(command) => command.run(typed),
            Self::Tables(format) => print(commands::tables(format.get())?),
            Self::Plot(command) => command.run(),
            Self::Simulate(command) => command.run(),
            Self::Scc(command) => command.run(),
            Self::Block(command) => command.run(typed),
            Self::Faults(command) => command.run(typed),
            Self::Detect(command) => command.run(),
            Self::Contrast(command) => command.run(),
            Self::List(format) => print(commands::list(format.get())?),
            Self::Show(command) => command.run(typed),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Reco::command(), "reco", &mut script);
                print(script)
            }
        }
        .map(|()| Exit::Done)
    }
}
