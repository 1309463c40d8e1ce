//! `check`, `paper` and `export`.

use super::formulas::derivation;
use crate::{
    check::{Claims, paper},
    cli::{
        Outcome,
        args::{DetailArgs, Edits, EngineArgs, FormatArgs, ObjectiveArgs, StyleArgs, places},
        deliver, present, print,
    },
    derive::{Listing, Request},
    input::{Error, Result, files},
    report::{
        Medium, Report,
        audit::Audit,
        code::{self, Language},
        derivation::Detail,
        macros, standalone, verilog,
    },
};
use clap::{Args, ValueEnum};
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
    fn audit(&self, mut claims: Claims) -> Result<Audit> {
        claims.select(&places("--id", &self.id))?;
        Ok(Audit {
            judgements: claims.judge()?,
            mistakes: claims.mistakes(),
            title: claims.title,
            only_failures: self.failures,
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
    #[arg(long, conflicts_with = "format")]
    lines: bool,

    #[command(flatten)]
    format: FormatArgs,
}

impl Check {
    pub fn run(self) -> Result<Outcome> {
        let audit = self.filter.audit(Claims::read(&self.claims)?)?;
        if self.lines { print(audit.lines().as_bytes()) } else { present(&audit, self.format.format) }?;
        Ok(if !audit.mistakes.is_empty() {
            Outcome::Mistakes(audit.mistakes)
        } else if audit.judgements.iter().all(|judgement| judgement.verdict.passes()) {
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
    format: FormatArgs,
}

impl Paper {
    pub fn run(mut self) -> Result<()> {
        self.filter.id.append(&mut self.ids);
        present(&self.filter.audit(paper::claims()?)?, self.format.format)
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Form {
    /// A LaTeX document: a derivation as a short section, or an errata sheet
    Document,
    /// LaTeX macros to \input into a manuscript
    Macros,
    /// Python functions
    Python,
    /// MATLAB functions
    Matlab,
    /// The circuit itself, as synthesisable Verilog
    Verilog,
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
    #[arg(long, value_name = "LETTERS", default_value = "reco", value_parser = letters)]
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
    engine: EngineArgs,
    #[command(flatten)]
    filter: Filter,
}

fn letters(text: &str) -> std::result::Result<String, &'static str> {
    if !text.is_empty() && text.chars().all(|c| c.is_ascii_alphabetic()) {
        Ok(text.into())
    } else {
        Err("a LaTeX macro's name can hold only letters")
    }
}

impl Export {
    pub fn run(self) -> Result<Outcome> {
        let form = self.form.unwrap_or(match self.out.as_deref().map(files::ending).as_deref() {
            Some("py") => Form::Python,
            Some("m") => Form::Matlab,
            Some("v" | "sv") => Form::Verilog,
            _ => Form::Document,
        });
        let claims = match self.subject == Path::new("paper") && !self.subject.is_file() {
            true => Some(paper::claims()?),
            false => Claims::read_if_claims(&self.subject)?,
        };
        let (text, mistakes) = match claims {
            Some(claims) => self.of_claims(claims, form)?,
            None => (self.of_circuit(form)?, Vec::new()),
        };
        deliver(self.out.as_deref(), text.as_bytes())?;
        Ok(if mistakes.is_empty() { Outcome::Done } else { Outcome::Mistakes(mistakes) })
    }

    /// The text, and the mistakes in the claims file.
    fn of_claims(&self, claims: Claims, form: Form) -> Result<(String, Vec<Error>)> {
        if self.edits != Edits::default()
            || self.objective != ObjectiveArgs::default()
            || self.solve_for.is_some()
            || self.detail.detail() != Detail::Usual
            || self.engine.model != Default::default()
        {
            return Err(Error::input("options that change a circuit do not apply to claims")
                .help("each claim has its own `set`, `output`, `model`, `length` and so on"));
        }
        if matches!(form, Form::Python | Form::Matlab | Form::Verilog) {
            return Err(Error::input("functions and Verilog are exported from a circuit, not from claims"));
        }
        let audit = self.filter.audit(claims)?;
        let text = self.typeset(&audit, form, |style| macros::of_audit(&audit, style))?;
        Ok((text, audit.mistakes))
    }

    fn of_circuit(&self, form: Form) -> Result<String> {
        if self.filter.failures || !self.filter.id.is_empty() {
            return Err(Error::input("--id and --failures apply to claims, not to a circuit"));
        }
        let circuit = self.edits.load(&self.subject, &self.objective)?;
        if form == Form::Verilog {
            self.style.refuse("Verilog")?;
            circuit.objective.refuse("Verilog")?;
            if self.solve_for.is_some()
                || self.detail.detail() != Detail::Usual
                || self.engine.model != Default::default()
            {
                return Err(Error::input("Verilog is the circuit itself, so the options of a derivation do not apply"));
            }
            return verilog::write(&circuit);
        }
        let (detail, is_code) = (self.detail.detail(), matches!(form, Form::Python | Form::Matlab));
        if is_code {
            self.style.refuse("functions")?;
        }
        if is_code && detail != Detail::Usual || form == Form::Macros && detail == Detail::Steps {
            return Err(Error::input(
                "--branches and --compact apply to documents and macros, and --steps to documents",
            ));
        }
        let listing = match form {
            Form::Document => Listing::Few,
            Form::Macros => Listing::All,
            _ => Listing::Unsolved,
        };
        let usual = Request {
            solve_for: self.solve_for.as_deref(),
            listing,
            matrix: form == Form::Document,
            ..Request::default()
        };
        let report = derivation(&circuit, &self.engine, detail, usual)?;
        let module =
            self.out.as_deref().and_then(Path::file_stem).map_or("reco_formulas".into(), |stem| stem.to_string_lossy());
        match form {
            Form::Python => code::write(&report, Language::Python, &module),
            Form::Matlab => code::write(&report, Language::Matlab, &module),
            _ => self.typeset(&report, form, |style| macros::of_derivation(&report, style)),
        }
    }

    /// The document, or the macros that `as_macros` writes. The document is made either way, since it checks the names.
    fn typeset(
        &self,
        report: &dyn Report,
        form: Form,
        as_macros: impl FnOnce(&macros::Style<'_>) -> String,
    ) -> Result<String> {
        let (document, notation) = (self.style.apply(report.document_on(Medium::Page))?, self.style.notation()?);
        let style =
            macros::Style { prefix: &self.prefix, notation: &notation, width: self.style.width.unwrap_or_default() };
        Ok(if form == Form::Macros { as_macros(&style) } else { standalone(&document) })
    }
}
