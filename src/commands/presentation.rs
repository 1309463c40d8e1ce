//! What a derivation's report shows, and in whose notation.

use crate::{
    circuit::Circuit,
    derive::{self, Listing, Request},
    engine::Options,
    input::{Error, Place, Result},
    report::{
        Document, Notation, Width,
        derivation::{DerivationReport, Detail},
    },
};

/// What a derivation's report shows, and in whose notation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Presentation {
    /// The symbol to give in terms of the others; by default the first SCC.
    pub solve_for: Option<String>,
    /// The parameter to keep as a symbol, for formulas that hold at every size.
    pub general: Option<String>,
    /// What stands beside the closed form.
    pub detail: Detail,
    /// The width that typeset formulas are broken to; by default a page's.
    pub width: Option<Width>,
    /// Each is `SYMBOL=LATEX`.
    pub(crate) names: Vec<Place>,
}

impl Presentation {
    /// Prints a symbol in another notation, such as `p_e` as `\epsilon`.
    pub fn name(mut self, symbol: &str, latex: &str) -> Self {
        self.names
            .push(Place::of("name", &format!("{symbol}={latex}")));
        self
    }

    pub(super) fn notation(&self) -> Result<Notation> {
        Notation::read(&self.names)
    }

    /// Fails if a name or a width was given, since `what` has no use for them.
    pub(super) fn refuse_style(&self, what: &str) -> Result<()> {
        match self.names.is_empty() && self.width.is_none() {
            true => Ok(()),
            false => Err(Error::input(format!(
                "other names and a width do not apply to {what}"
            ))),
        }
    }

    pub(super) fn asks_for_a_derivation(&self) -> bool {
        self.solve_for.is_some() || self.general.is_some() || self.detail != Detail::Usual
    }

    pub(super) fn styled(&self, mut document: Document) -> Result<Document> {
        self.notation()?.rename(&mut document)?;
        Ok(document.at_width(self.width.unwrap_or_default()))
    }

    /// Derives what is shown, and hands its report to `write`. `usual` says which branches are needed if none in
    /// particular are asked for.
    pub(super) fn derive(
        &self,
        circuit: &Circuit,
        options: &Options,
        usual: Request<'_>,
        write: impl FnOnce(&DerivationReport<'_>) -> Result<String>,
    ) -> Result<String> {
        let report = |circuit, derivation, method| DerivationReport {
            circuit,
            model: options.model,
            derivation,
            detail: self.detail,
            method,
        };
        if let Some(parameter) = &self.general {
            if matches!(self.detail, Detail::Order(_) | Detail::Steps) {
                return Err(Error::input(
                    "steps and an order are shown for one size, not for every size",
                ));
            }
            let general =
                derive::derive_general(circuit, options, parameter, self.solve_for.as_deref())?;
            return write(&report(&general.circuit, general.result, false));
        }
        let usual = Request {
            solve_for: self.solve_for.as_deref(),
            ..usual
        };
        let request = match self.detail {
            Detail::Usual => usual,
            Detail::Compact => Request {
                listing: Listing::None,
                ..usual
            },
            Detail::Branches => Request {
                listing: Listing::All,
                ..usual
            },
            Detail::Order(order) => Request {
                listing: Listing::All,
                order: Some(order),
                ..usual
            },
            Detail::Steps => Request {
                listing: Listing::All,
                steps: true,
                matrix: false,
                ..usual
            },
        };
        write(&report(
            circuit,
            derive::derive_as(circuit, options, request)?,
            request.matrix,
        ))
    }
}
