//! What a derivation's report shows, and in whose notation.

use crate::{
    circuit::Circuit,
    derive::{self, Listing, Request},
    engine::Options,
    input::{Error, Place, Result},
    report::{
        AuthorNotation, Document, Format, Medium, Report, Width,
        derivation::{DerivationReport, Detail},
        document::LabelStem,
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
    /// The conditions that choose among the branches.
    pub(crate) assume: Vec<Place>,
    /// What the labels of LaTeX equations start with, after `eq:`. By default that comes from the title.
    pub label: Option<String>,
}

impl Presentation {
    /// Prints a symbol in another notation, such as `p_e` as `\epsilon`.
    pub fn name(mut self, symbol: &str, latex: &str) -> Self {
        self.names
            .push(Place::of("name", &format!("{symbol}={latex}")));
        self
    }

    /// Keeps only the branches that a condition such as `SCC_i <= 0` leaves.
    #[must_use]
    pub fn assume(mut self, condition: &str) -> Self {
        self.assume.push(Place::of("assume", condition));
        self
    }

    /// A report in this notation and at this width.
    pub(crate) fn render(&self, report: &dyn Report, format: Format) -> Result<String> {
        if format == Format::Json {
            self.refuse_style("JSON")?;
        } else if format.medium() == Medium::Screen && self.width.is_some() {
            return Err(Error::input(
                "a width applies to LaTeX and Markdown, not to text",
            ));
        } else if format != Format::Latex && self.label.is_some() {
            return Err(Error::input("a label applies to LaTeX"));
        }
        if !self.has_style() {
            return Ok(report.render(format));
        }
        let document = match self.label {
            Some(_) => report.document_on(format.medium()),
            None => report.document_in(format),
        };
        Ok(self.styled(document)?.render(format))
    }

    fn has_style(&self) -> bool {
        !self.names.is_empty() || self.width.is_some() || self.label.is_some()
    }

    pub(super) fn notation(&self) -> Result<AuthorNotation> {
        AuthorNotation::read(&self.names)
    }

    /// Fails if a name or a width was given, since `what` has no use for them.
    pub(crate) fn refuse_style(&self, what: &str) -> Result<()> {
        match self.has_style() {
            false => Ok(()),
            true => Err(Error::input(format!(
                "other names and a width do not apply to {what}"
            ))),
        }
    }

    pub(super) fn asks_for_a_derivation(&self) -> bool {
        self.solve_for.is_some()
            || self.general.is_some()
            || self.detail != Detail::Usual
            || !self.assume.is_empty()
    }

    pub(super) fn styled(&self, mut document: Document) -> Result<Document> {
        self.notation()?.rename(&mut document)?;
        if let Some(label) = &self.label {
            if label.is_empty()
                || !label
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "-:.".contains(c))
            {
                return Err(Error::input(
                    "a label holds only letters, digits, `-`, `:` and `.`",
                ));
            }
            document.labels = LabelStem::Given(label.clone());
        }
        Ok(document.at_width(self.width.unwrap_or_default()))
    }

    /// Derives what is shown, and hands its report to `write`. `usual` says which branches are needed if none in
    /// particular are asked for.
    pub(crate) fn derive<T>(
        &self,
        circuit: &Circuit,
        options: &Options,
        usual: Request<'_>,
        write: impl FnOnce(&DerivationReport<'_>) -> Result<T>,
    ) -> Result<T> {
        if !self.assume.is_empty() && self.detail == Detail::Compact {
            return Err(Error::input(
                "an assumption chooses among the branches, and the compact form has none",
            ));
        }
        let report = |circuit, mut derivation: derive::Derivation, method| {
            let assumed = derive::read_conditions(circuit, &self.assume)?;
            if let Some(first) = self.assume.first() {
                derivation
                    .narrow(circuit, &assumed)
                    .map_err(|error| error.or_at(first))?;
            }
            Ok::<_, Error>(DerivationReport {
                circuit,
                model: options.model,
                derivation,
                detail: self.detail,
                assumed,
                is_restyled: self.solve_for.is_some() || !self.names.is_empty(),
                method,
            })
        };
        if let Some(parameter) = &self.general {
            if matches!(self.detail, Detail::Order(_) | Detail::Steps) {
                return Err(Error::input(
                    "steps and an order are shown for one size, not for every size",
                ));
            }
            let general =
                derive::derive_general(circuit, options, parameter, self.solve_for.as_deref())?;
            return write(&report(&general.circuit, general.result, false)?);
        }
        let usual = Request {
            solve_for: self.solve_for.as_deref(),
            ..usual
        };
        let request = match self.detail {
            Detail::Usual if self.assume.is_empty() => usual,
            Detail::Compact => Request {
                listing: Listing::None,
                ..usual
            },
            Detail::Usual | Detail::Branches => Request {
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
        )?)
    }
}
