//! Files for other tools: LaTeX, Python, SymPy, MATLAB and Verilog.

use super::Presentation;
use crate::{
    circuit::Circuit,
    derive::{Listing, Request},
    engine::{Model, Options},
    export::{
        code::{self, Language},
        macros, sympy, verilog,
    },
    input::{Error, Result},
    report::{Medium, Report, audit::Audit, derivation::Detail, standalone},
};

/// What is exported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Form {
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
    /// A Python module of SymPy expressions
    Sympy,
    /// For claims: a LaTeX document that says what each false formula should read
    Erratum,
}

/// What is exported, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// The kind of file.
    pub form: Form,
    /// The letters that each macro's name starts with; `reco` by default.
    pub prefix: String,
    /// The name of the file without its ending, which MATLAB needs to know; `reco_formulas` by default.
    pub module: String,
    /// What a derivation shows, and in whose notation.
    pub presentation: Presentation,
}

impl Export {
    /// With the defaults.
    pub fn new(form: Form) -> Self {
        Self {
            form,
            prefix: "reco".into(),
            module: "reco_formulas".into(),
            presentation: Presentation::default(),
        }
    }

    /// The document, or the macros that `as_macros` writes. The document is made either way, since it checks the names.
    fn typeset(
        &self,
        report: &dyn Report,
        as_macros: impl FnOnce(&macros::MacroStyle<'_>) -> String,
    ) -> Result<String> {
        if self.prefix.is_empty() || !self.prefix.chars().all(|c| c.is_ascii_alphabetic()) {
            return Err(Error::input("a LaTeX macro's name can hold only letters"));
        }
        let document = self.presentation.styled(report.document_on(Medium::Page))?;
        if self.form == Form::Macros && self.presentation.label.is_some() {
            return Err(Error::input("macros have no labels"));
        }
        let notation = &self.presentation.notation()?;
        let style = macros::MacroStyle {
            prefix: &self.prefix,
            notation,
            width: self.presentation.width.unwrap_or_default(),
        };
        Ok(if self.form == Form::Macros {
            as_macros(&style)
        } else {
            standalone(&document)
        })
    }
}

/// A circuit's derivation as LaTeX or as functions, or the circuit itself as Verilog.
pub fn export(circuit: &Circuit, options: &Options, export: &Export) -> Result<String> {
    let Export {
        form, presentation, ..
    } = export;
    if *form == Form::Erratum {
        return Err(Error::input(
            "an erratum is exported from claims, not from a circuit",
        ));
    } else if *form == Form::Verilog {
        presentation.refuse_style("Verilog")?;
        circuit.objective.refuse("Verilog")?;
        if presentation.asks_for_a_derivation() || options.model != Model::Exact {
            return Err(Error::input(
                "Verilog is the circuit itself, so the options of a derivation do not apply",
            ));
        }
        return verilog::write(circuit);
    }
    let is_code = matches!(form, Form::Python | Form::Matlab | Form::Sympy);
    if is_code {
        presentation.refuse_style("functions")?;
    }
    if is_code && presentation.detail != Detail::Usual
        || *form == Form::Macros && presentation.detail == Detail::Steps
    {
        return Err(Error::input(
            "a choice of branches applies to documents and macros, and steps to documents",
        ));
    }
    let listing = match form {
        Form::Document => Listing::Few,
        Form::Macros | Form::Sympy => Listing::All,
        _ => Listing::Unsolved,
    };
    let usual = Request {
        listing,
        matrix: *form == Form::Document,
        ..Request::default()
    };
    presentation.derive(circuit, options, usual, |report| match form {
        Form::Python => code::write(report, Language::Python, &export.module),
        Form::Sympy => sympy::write(report),
        Form::Matlab => code::write(report, Language::Matlab, &export.module),
        _ => export.typeset(report, |style| macros::of_derivation(report, style)),
    })
}

impl Audit {
    /// An errata sheet, or macros with the right formulas.
    pub fn export(&self, export: &Export) -> Result<String> {
        if export.presentation.asks_for_a_derivation() {
            return Err(Error::input(
                "the options of a derivation do not apply to claims",
            ));
        } else if export.form == Form::Erratum {
            return Ok(standalone(&export.presentation.styled(self.erratum()?)?));
        } else if !matches!(export.form, Form::Document | Form::Macros) {
            return Err(Error::input(
                "code, such as functions and Verilog, is exported from a circuit, not from claims",
            ));
        }
        export.typeset(self, |style| macros::of_audit(self, style))
    }
}
