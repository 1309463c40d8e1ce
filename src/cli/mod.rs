//! The command line: arguments, streams and exit codes.

mod args;
mod diagnostic;
mod overview;
mod subcommands;
mod sweep;

use crate::{
    algebra,
    input::{Error, Result, files},
};
use clap::{CommandFactory, FromArgMatches, Parser};
use std::{
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

/// Exact closed forms for stochastic-computing circuits whose gates flip bits, and for the
/// correlations (SCC) that cancel the error.
#[derive(Parser)]
#[command(
    version,
    after_help = "Example:\n  reco derive and --set p_x=0.3 --set p_y=0.6 --set p_e=0.15\n\n\
    Exit codes: 0 done; 1 a claim given to `check` does not hold, or `scan --deny` has a finding; 2 bad input or a limit."
)]
struct Reco {
    #[command(subcommand)]
    command: subcommands::Command,

    /// End a piece of algebra that takes longer than this, and so free the lock
    #[arg(long, global = true, value_name = "S", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..), display_order = 900)]
    max_seconds: u32,
}

/// How a command that ran to its end came out.
enum Outcome {
    Done,
    ClaimDoesNotHold,
    /// Bad input that cost only a part of the result.
    Mistakes(Vec<Error>),
}

/// Runs the `reco` program on the process's arguments.
pub fn main() -> ExitCode {
    let matches = overview::grouped(Reco::command()).get_matches();
    let arguments = Reco::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    algebra::limit_time(arguments.max_seconds, |error| {
        diagnostic::show(&error);
        std::process::exit(2)
    });
    let outcome = arguments.command.run();
    diagnostic::show_notices();
    match outcome {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::ClaimDoesNotHold) => ExitCode::from(1),
        Ok(Outcome::Mistakes(errors)) => {
            errors.iter().for_each(diagnostic::show);
            ExitCode::from(2)
        }
        Err(error) => {
            diagnostic::show(&error);
            ExitCode::from(2)
        }
    }
}

/// Writes to stdout. A reader that has gone away is no error.
fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(bytes.as_ref())
        .and_then(|()| stdout.flush())
    {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(files::failure(
            "write",
            Path::new("the standard output"),
            &cause,
        )),
        _ => Ok(()),
    }
}

/// Writes to the file if one is named, and otherwise to stdout.
fn deliver(file: Option<&Path>, bytes: &[u8]) -> Result<()> {
    file.map_or_else(|| print(bytes), |path| files::write(path, bytes))
}
