//! `scan`.

use crate::{
    check::scan::USUAL_CIRCUITS,
    cli::{
        Outcome,
        args::{FormatArgs, StyleArgs, places, progress, sides},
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
    #[arg(default_values = USUAL_CIRCUITS)]
    circuits: Vec<String>,

    /// What a name in the manuscript means, as in '\epsilon=p_e' (repeatable)
    #[arg(long, value_name = "TEX=SYMBOL")]
    alias: Vec<String>,

    /// List every display with its status, after the findings
    #[arg(long)]
    all: bool,

    /// Exit with 1 if there is a finding
    #[arg(long)]
    deny: bool,

    /// Write a new claims file for `check`
    #[arg(short, long, value_name = "CLAIMS")]
    out: Option<PathBuf>,

    /// Let -o replace a file that exists
    #[arg(long, requires = "out")]
    force: bool,

    /// Print each finding as FILE:LINE: MESSAGE, for editors and CI
    #[arg(long, conflicts_with_all = ["format", "name", "width", "label"])]
    lines: bool,

    /// Print a unified diff with each proved repair; `patch -p1` applies it
    #[arg(long, conflicts_with_all = ["format", "lines", "name", "width", "label"])]
    diff: bool,

    #[command(flatten)]
    style: StyleArgs,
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
    pub fn run(self) -> Result<Outcome> {
        let aliases = places("--alias", &self.alias)
            .iter()
            .map(alias)
            .try_collect()?;
        let scan = commands::scan_with(
            &self.manuscript,
            &self.circuits.iter().map(String::as_str).collect_vec(),
            aliases,
            &progress(),
        )?;
        let scan = if self.all { scan.listing_all() } else { scan };
        self.out
            .iter()
            .try_for_each(|path| scan.write_claims(path, self.force))?;
        print(if self.diff {
            scan.diff()?
        } else if self.lines {
            scan.lines().into_bytes()
        } else {
            self.style
                .presentation()
                .render(&scan.0, self.format.get())?
                .into_bytes()
        })?;
        Ok(if self.deny && scan.has_findings() {
            Outcome::ClaimDoesNotHold
        } else {
            Outcome::Done
        })
    }
}
