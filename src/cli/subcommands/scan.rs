//! `scan`.

use crate::{
    check::scan::{Scan, USUAL_CIRCUITS},
    cli::{
        Exit,
        args::{EditorArgs, ReportArgs, progress},
        circuit::{EditArgs, ObjectiveArgs, places, sides},
        command_line::CommandLine,
        print,
    },
    commands::Scanned,
    input::{Error, Place, Result, files},
};
use clap::Args;
use itertools::Itertools;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub(in crate::cli) struct ScanArgs {
    /// A LaTeX file, a Markdown file or a Jupyter notebook
    manuscript: PathBuf,

    /// The circuits to compare its formulas with
    #[arg(default_values = USUAL_CIRCUITS)]
    circuits: Vec<String>,

    /// What a name in the manuscript means, as in '\epsilon=p_e'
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

    #[command(flatten)]
    edits: EditArgs,
    #[command(flatten)]
    objective: ObjectiveArgs,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    editor: EditorArgs,
}

/// The name may have an equals sign of its own, as `P(X = 1)` has.
fn alias(given: &Place) -> Result<[Place; 2]> {
    sides(given)
        .map(Into::into)
        .ok_or_else(|| given.error("expected TEX=SYMBOL"))
}

impl ScanArgs {
    pub fn run(self, typed: &CommandLine) -> Result<Exit> {
        if self.out.is_some() && self.changes_circuits() {
            let why = "a claim names its circuit, so a claims file would lose the changes to it";
            return Err(Error::input(why).help(
                "save the changed circuit with `reco show CIRCUIT OPTIONS > changed.toml`, and scan with that file",
            ));
        }
        let aliases = places("--alias", &self.alias)
            .iter()
            .map(alias)
            .try_collect()?;
        let circuits = self.edits.load_each(&self.circuits, &self.objective)?;
        let scan = Scanned(Scan::of(
            &self.manuscript,
            &circuits,
            self.changes_circuits(),
            aliases,
            &progress(),
        )?);
        let scan = if self.all { scan.listing_all() } else { scan };
        if let Some(path) = &self.out {
            scan.write_claims(path, self.force)?;
        }
        if self.editor.diff {
            typed.note_unused(&["all"], "on a diff");
            print(scan.diff()?)?;
        } else if self.editor.lines {
            print(scan.lines())?;
        } else {
            self.report
                .print_with_next(&scan.0, self.next(&scan.0, typed))?;
        }
        Ok(if self.deny && scan.has_findings() {
            Exit::ClaimDoesNotHold
        } else {
            Exit::Done
        })
    }

    fn changes_circuits(&self) -> bool {
        self.edits != EditArgs::default() || self.objective != ObjectiveArgs::default()
    }

    /// `-o`, and after that `check` of the file, if it would hold a claim.
    fn next(&self, scan: &Scan, typed: &CommandLine) -> Option<CommandLine> {
        let claims = scan.claims_file(Path::new("claims.toml"), "");
        if self.changes_circuits() || !claims.lines().contains(&"[[claim]]") {
            return None;
        }
        let Some(file) = &self.out else {
            return Some(typed.to("scan").writing("claims", "toml"));
        };
        // The report of `check` may lack a symbol that this one has, and would then refuse a name for it.
        let check = typed.to("check").on(file).keeping(|flag, _| flag != "name");
        (files::ending(file) == "toml").then_some(check)
    }
}
