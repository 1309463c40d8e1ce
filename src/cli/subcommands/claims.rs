//! `check`, `paper` and `export`.

use crate::{
    check::Claims,
    cli::{
        Outcome,
        args::{
            DetailArgs, Edits, EngineArgs, FormatArgs, GeneralArgs, ObjectiveArgs, StyleArgs,
            places,
        },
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
    /// Judge only this claim, or the group whose ids start with it and a dash (repeatable)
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
pub(in crate::cli) struct Check {
    /// A claims file
    claims: PathBuf,
    #[command(flatten)]
    filter: Filter,

    /// Print each claim that does not hold as FILE:LINE: MESSAGE, for editors and CI
    #[arg(long, conflicts_with_all = ["format", "name", "width", "label"])]
    lines: bool,

    /// Print a unified diff that mends the claims that fail; `patch -p1` applies it
    #[arg(long, conflicts_with_all = ["format", "lines", "name", "width", "label"])]
    diff: bool,

    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Check {
    pub fn run(self) -> Result<Outcome> {
        let audit = self.filter.audit(Claims::read(&self.claims)?)?;
        print(if self.diff {
            audit.diff(&self.claims)?
        } else if self.lines {
            audit.lines().into_bytes()
        } else {
            self.style
                .presentation()
                .render(&audit, self.format.get())?
                .into_bytes()
        })?;
        Ok(if !audit.mistakes.is_empty() {
            Outcome::Mistakes(audit.mistakes)
        } else if audit
            .judgements
            .iter()
            .all(|judgement| judgement.verdict.passes())
        {
            Outcome::Done
        } else {
            Outcome::ClaimDoesNotHold
        })
    }
}

#[derive(Args)]
pub(in crate::cli) struct Paper {
    /// The same as --id
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    #[command(flatten)]
    filter: Filter,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    format: FormatArgs,
}

impl Paper {
    pub fn run(mut self) -> Result<()> {
        self.filter.id.append(&mut self.ids);
        let audit = self.filter.audit(paper::audit::claims()?)?;
        print(
            self.style
                .presentation()
                .render(&audit, self.format.get())?,
        )
    }
}

#[derive(Args)]
pub(in crate::cli) struct Export {
    /// A circuit, a claims file, or `paper` for the bundled audit
    subject: PathBuf,

    /// What to write [default: by the file's ending, .py, .m or .v, or else document]
    #[arg(long = "as", value_enum, value_name = "FORM", ignore_case = true)]
    form: Option<Form>,

    /// The file to write, instead of stdout
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// The letters that each macro's name starts with
    #[arg(long, value_name = "LETTERS", default_value = "reco")]
    prefix: String,

    /// The symbol to give in terms of the others: an SCC, an input or any other [default: the first SCC]
    #[arg(long, value_name = "SYMBOL")]
    solve_for: Option<String>,

    #[command(flatten)]
    detail: DetailArgs,
    #[command(flatten)]
    style: StyleArgs,
    #[command(flatten)]
    edits: Edits,
    #[command(flatten)]
    objective: ObjectiveArgs,
    #[command(flatten)]
    general: GeneralArgs,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    filter: Filter,
}

impl Export {
    fn export(&self) -> Result<commands::Export> {
        let form = self
            .form
            .unwrap_or(match self.out.as_deref().map(files::ending).as_deref() {
                Some("py") => Form::Python,
                Some("m") => Form::Matlab,
                Some("v" | "sv") => Form::Verilog,
                _ => Form::Document,
            });
        let mut export = commands::Export::new(form);
        export.prefix.clone_from(&self.prefix);
        export.presentation = self.detail.presentation(
            &self.style,
            self.solve_for.clone(),
            self.general.get(&self.edits)?,
        );
        if let Some(stem) = self.out.as_deref().and_then(Path::file_stem) {
            export.module = stem.to_string_lossy().into_owned();
        }
        Ok(export)
    }

    pub fn run(self) -> Result<Outcome> {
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
            Outcome::Done
        } else {
            Outcome::Mistakes(mistakes)
        })
    }

    /// The text, and the mistakes in the claims file.
    fn of_claims(&self, claims: Claims) -> Result<(String, Vec<Error>)> {
        if self.edits != Edits::default()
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
