//! `scan`.

use crate::{
    cli::{
        args::{FormatArgs, places, sides},
        print,
    },
    commands,
    input::{Place, Result},
};
use clap::Args;
use itertools::Itertools;
use std::path::PathBuf;

#[derive(Args)]
pub(in crate::cli) struct Scan {
    /// A LaTeX file, a Markdown file or a Jupyter notebook
    manuscript: PathBuf,

    /// The circuits whose quantities its formulas are compared with
    #[arg(default_values = ["and", "or", "xor", "mux"])]
    circuits: Vec<String>,

    /// What a name in the manuscript means, as in '\epsilon=p_e' (repeatable)
    #[arg(long, value_name = "TEX=SYMBOL")]
    alias: Vec<String>,

    /// Write a new claims file for `check`
    #[arg(short, long, value_name = "CLAIMS")]
    out: Option<PathBuf>,

    /// Let -o replace a file that exists
    #[arg(long, requires = "out")]
    force: bool,

    /// Print each finding as FILE:LINE: MESSAGE, for editors and CI
    #[arg(long, conflicts_with = "format")]
    lines: bool,

    #[command(flatten)]
    format: FormatArgs,
}

/// The name may have an equals sign of its own, as `P(X = 1)` has.
fn alias(given: &Place) -> Result<[Place; 2]> {
    sides(given)
        .map(Into::into)
        .ok_or_else(|| given.error("expected TEX=SYMBOL"))
}

impl Scan {
    pub fn run(self) -> Result<()> {
        let aliases = places("--alias", &self.alias)
            .iter()
            .map(alias)
            .try_collect()?;
        let scan = commands::scan_with(
            &self.manuscript,
            &self.circuits.iter().map(String::as_str).collect_vec(),
            aliases,
        )?;
        self.out
            .iter()
            .try_for_each(|path| scan.write_claims(path, self.force))?;
        print(if self.lines {
            scan.lines()
        } else {
            scan.report(self.format.get())
        })
    }
}
