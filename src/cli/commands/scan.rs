//! `scan`.

use crate::{
    check::scan,
    circuit::Circuit,
    cli::{
        args::{FormatArgs, places},
        present, print,
    },
    input::{Error, Place, Result, files},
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
    let (name, meaning) = given.text().rsplit_once('=').ok_or_else(|| given.error("expected TEX=SYMBOL"))?;
    Ok([name, meaning].map(|part| given.of_slice(part.trim())))
}

impl Scan {
    pub fn run(self) -> Result<()> {
        let circuits: Vec<_> =
            self.circuits.iter().map(|name| Ok::<_, Error>((name.clone(), Circuit::load(name)?))).try_collect()?;
        let scan = scan::Scan::of(
            &self.manuscript,
            &circuits,
            places("--alias", &self.alias).iter().map(alias).try_collect()?,
        )?;
        if let Some(path) = &self.out {
            let text = scan.claims_file(path);
            // A claims file is edited after it is written.
            let would_lose =
                path.is_file() && std::fs::read(path).is_ok_and(|old| !old.is_empty() && old != text.as_bytes());
            if would_lose && !self.force {
                return Err(Error::input(format!("{} exists, and has other contents", path.display()))
                    .help("name a new file, or replace it with --force"));
            }
            files::write(path, text.as_bytes())?;
        }
        if self.lines { print(scan.lines().as_bytes()) } else { present(&scan, self.format.format) }
    }
}
