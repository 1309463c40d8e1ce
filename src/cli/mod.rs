//! The command line: arguments, streams and exit codes.

mod args;
mod circuit;
mod command_line;
mod diagnostic;
mod help;
mod numbers;
mod subcommands;
mod sweep;

use crate::{
    algebra,
    input::{Error, Result, files},
};
use clap::{CommandFactory, FromArgMatches, Parser};
use command_line::CommandLine;
use std::{
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

#[derive(Parser)]
#[command(
    version,
    about = "Exact closed forms for stochastic-computing circuits whose gates flip bits, and for the\n\
    correlations (SCC) that cancel the error."
)]
struct Reco {
    #[command(subcommand)]
    command: subcommands::Command,

    /// End any piece of algebra that takes longer
    #[arg(long, global = true, value_name = "S", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    max_seconds: u32,
}

/// How a command that ran to its end came out.
enum Exit {
    Done,
    ClaimDoesNotHold,
    /// Bad input that cost only a part of the result.
    Mistakes(Vec<Error>),
}

/// Runs the `reco` program on the process's arguments.
pub fn main() -> ExitCode {
    let outcome = run();
    diagnostic::show_notices();
    match outcome {
        Ok(Exit::Done) => ExitCode::SUCCESS,
        Ok(Exit::ClaimDoesNotHold) => ExitCode::from(1),
        Ok(Exit::Mistakes(errors)) => {
            errors.iter().for_each(diagnostic::show);
            ExitCode::from(2)
        }
        Err(error) => {
            diagnostic::show(&error);
            ExitCode::from(2)
        }
    }
}

fn run() -> Result<Exit> {
    // The help is laid out only if the arguments are not a command to run.
    let parsed = Reco::command()
        .try_get_matches()
        .or_else(|_| help::install(Reco::command()).try_get_matches())
        .and_then(|matches| Ok((Reco::from_arg_matches(&matches)?, matches)));
    let (arguments, matches) = match parsed {
        Ok(parsed) => parsed,
        Err(mistake) if mistake.use_stderr() => mistake.exit(),
        // The help and the version come as errors too, and clap's `exit` would ignore a failure to print them.
        Err(help) => return finish_printing(help.print()).map(|()| Exit::Done),
    };
    algebra::limit_time(arguments.max_seconds, |error| {
        diagnostic::show(&error);
        std::process::exit(2)
    });
    arguments
        .command
        .run(&CommandLine::typed(&Reco::command(), &matches))
}

/// Writes to stdout.
fn print(bytes: impl AsRef<[u8]>) -> Result<()> {
    finish_printing(io::stdout().write_all(bytes.as_ref()))
}

/// Flushes stdout after a write to it, and reports a failure of either. A reader that has gone away is no error.
fn finish_printing(written: io::Result<()>) -> Result<()> {
    match written.and_then(|()| io::stdout().flush()) {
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
