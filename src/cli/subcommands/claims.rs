//! `check`, `paper` and `export`.

use crate::{
    check::{Claims, Judgement, Verdict},
    cli::{
        Exit,
        args::{DerivationArgs, EditorArgs, EngineArgs, ReportArgs, StyleArgs},
        circuit::{EditArgs, ObjectiveArgs, places},
        command_line::CommandLine,
        deliver, print,
    },
    commands::{self, Audit, Form},
    input::{Error, Result, files},
    paper,
};
use clap::Args;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub(in crate::cli) struct Filter {
    /// Judge only this claim, or those whose ids start with `ID-`
    #[arg(long, value_name = "ID")]
    id: Vec<String>,

    /// Show only the claims that do not hold
    #[arg(long)]
    failures: bool,
}

impl Filter {
    fn audit(&self, claims: Claims) -> Result<Audit> {
        Ok(Audit {
            only_failures: self.failures,
            ..commands::audit(claims, &places("--id", &self.id))?
        })
    }
}

#[derive(Args)]
pub(in crate::cli) struct CheckArgs {
    /// A claims file
    claims: PathBuf,
    #[command(flatten)]
    filter: Filter,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    editor: EditorArgs,
}

impl CheckArgs {
    pub fn run(self, typed: &CommandLine) -> Result<Exit> {
        let audit = self.filter.audit(Claims::read(&self.claims)?)?;
        if self.editor.diff {
            print(audit.diff(&self.claims)?)?;
        } else if self.editor.lines {
            print(audit.lines())?;
        } else {
            self.report
                .print_with_next(&audit, self.next(&audit, typed))?;
        }
        let passes = |judgement: &Judgement| judgement.verdict.passes();
        Ok(if !audit.mistakes.is_empty() {
            Exit::Mistakes(audit.mistakes)
        } else if audit.judgements.iter().all(passes) {
            Exit::Done
        } else {
            Exit::ClaimDoesNotHold
        })
    }

    /// `--diff`, if a claim fails. A diff reaches only the files in or below the claims file's folder.
    fn next(&self, audit: &Audit, typed: &CommandLine) -> Option<CommandLine> {
        let folder = self.claims.parent()?;
        let is_in_reach = |judgement: &Judgement| {
            let file = Path::new(&judgement.source.source.name).strip_prefix(folder);
            file.is_ok_and(|file| file.is_relative() && file.iter().all(|part| part != ".."))
        };
        let mut failed = audit
            .judgements
            .iter()
            .filter(|judgement| judgement.verdict == Verdict::Fails)
            .peekable();
        (audit.mistakes.is_empty() && failed.peek().is_some() && failed.all(is_in_reach)).then(
            || {
                typed
                    .to("check")
                    .keeping(|flag, _| flag != "name")
                    .with("diff", None)
            },
        )
    }
}

#[derive(Args)]
pub(in crate::cli) struct PaperArgs {
    /// The same as --id
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    #[command(flatten)]
    filter: Filter,
    #[command(flatten)]
    report: ReportArgs,
}

impl PaperArgs {
    pub fn run(mut self) -> Result<()> {
        self.filter.id.append(&mut self.ids);
        self.report
            .print(&self.filter.audit(paper::audit::claims()?)?)
    }
}

#[derive(Args)]
pub(in crate::cli) struct ExportArgs {
    /// A circuit, a claims file, or `paper` for the bundled audit
    subject: PathBuf,

    /// What to write [default: by the ending .py, .m or .v, or document]
    #[arg(long = "as", value_enum, value_name = "FORM", ignore_case = true)]
    form: Option<Form>,

    /// The file to write, instead of stdout
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// The letters that each macro's name starts with
    #[arg(long, value_name = "LETTERS", default_value = "reco")]
    prefix: String,

    #[command(flatten)]
    derivation: DerivationArgs,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    edits: EditArgs,
    #[command(flatten)]
    objective: ObjectiveArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    filter: Filter,
}

impl ExportArgs {
    fn form(&self) -> Form {
        let ending = self.out.as_deref().map(files::ending);
        self.form.unwrap_or(match ending.as_deref() {
            Some("py") => Form::Python,
            Some("m") => Form::Matlab,
            Some("v" | "sv") => Form::Verilog,
            _ => Form::Document,
        })
    }

    fn export(&self) -> Result<commands::Export> {
        let mut export = commands::Export::new(self.form());
        export.prefix.clone_from(&self.prefix);
        export.presentation = self.derivation.presentation(&self.style, &self.edits)?;
        if let Some(stem) = self.out.as_deref().and_then(Path::file_stem) {
            export.module = stem.to_string_lossy().into_owned();
        }
        Ok(export)
    }

    pub fn run(self, typed: &CommandLine) -> Result<Exit> {
        if self.form() != Form::Macros {
            typed.note_unused(&["prefix"], "without --as macros");
        }
        let claims = match self.subject == Path::new("paper") && !self.subject.is_file() {
            true => Some(paper::audit::claims()?),
            false => Claims::read_if_claims(&self.subject)?,
        };
        let (text, mistakes) = match claims {
            Some(claims) => self.of_claims(claims)?,
            None => (self.of_circuit()?, Vec::new()),
        };
        deliver(self.out.as_deref(), text.as_bytes())?;
        Ok(if mistakes.is_empty() {
            Exit::Done
        } else {
            Exit::Mistakes(mistakes)
        })
    }

    /// The text, and the mistakes in the claims file.
    fn of_claims(&self, claims: Claims) -> Result<(String, Vec<Error>)> {
        if self.edits != EditArgs::default()
            || self.objective != ObjectiveArgs::default()
            || self.engine.model != Default::default()
        {
            return Err(
                Error::input("options that change a circuit do not apply to claims")
                    .help("each claim has its own `set`, `output`, `model`, `length` and so on"),
            );
        }
        let audit = self.filter.audit(claims)?;
        Ok((audit.export(&self.export()?)?, audit.mistakes))
    }

    fn of_circuit(&self) -> Result<String> {
        if self.filter.failures || !self.filter.id.is_empty() {
            return Err(Error::input(
                "--id and --failures apply to claims, not to a circuit",
            ));
        }
        commands::export(
            &self.edits.load(&self.subject, &self.objective)?,
            &self.engine.options(),
            &self.export()?,
        )
    }
}
