//! Results for people and for programs.
//!
//! Each result builds a [`Document`], which text, Markdown and LaTeX all render, and a JSON value.

pub(crate) mod audit;
pub(crate) mod circuit;
#[cfg(feature = "pictures")]
pub(crate) mod contrast;
pub(crate) mod csv;
pub(crate) mod derivation;
pub(crate) mod detector;
pub(crate) mod document;
pub(crate) mod json;
pub(crate) mod long_run;
mod notation;
pub(crate) mod objective;
pub(crate) mod plan;
#[cfg(feature = "pictures")]
pub(crate) mod plot;
pub(crate) mod render;
mod scan;
pub(crate) mod scatter;
mod series;
pub(crate) mod show;
pub(crate) mod sizes;
pub(crate) mod streams;
pub(crate) mod summary;
pub(crate) mod sweep;
pub(crate) mod values;

pub(crate) use document::Document;
pub use document::Width;
pub(crate) use notation::AuthorNotation;
pub(crate) use render::latex::standalone;

use document::LabelStem;
use serde_json::Value as Json;

/// The version of every JSON document.
const JSON_VERSION: u32 = 1;

/// The form of a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// Plain text
    #[default]
    Text,
    /// Text with a terminal's colours
    #[cfg_attr(feature = "cli", value(skip))]
    Terminal,
    /// A piece of a LaTeX document
    Latex,
    /// Markdown with LaTeX mathematics
    Markdown,
    /// One JSON object
    Json,
}

/// Where a document is read, which decides its wording.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Medium {
    /// A terminal: short labels.
    Screen,
    /// Typeset: sentences, and mathematical names.
    Page,
}

impl Medium {
    fn choose<T>(self, screen: T, page: T) -> T {
        if self == Self::Screen { screen } else { page }
    }
}

impl Format {
    pub(crate) fn medium(self) -> Medium {
        if matches!(self, Self::Text | Self::Terminal) {
            Medium::Screen
        } else {
            Medium::Page
        }
    }
}

impl Document {
    pub fn at_width(self, width: Width) -> Self {
        Self { width, ..self }
    }

    /// JSON is not made from a document, and gives text too.
    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Markdown => render::markdown::render(self),
            Format::Latex => render::latex::fragment(self),
            Format::Text | Format::Terminal | Format::Json => {
                render::text::render(self, format == Format::Terminal)
            }
        }
    }
}

/// A finding as editors and CI read them.
fn diagnostic_line(place: &str, message: &str) -> String {
    format!(
        "{}\n",
        format!("{place}: {message}").replace(char::is_control, " ")
    )
}

pub(crate) trait Report {
    fn document(&self) -> Document;

    fn document_on(&self, _medium: Medium) -> Document {
        self.document()
    }

    /// Whether no other report has its title, so that its LaTeX labels need no hash to keep them apart.
    fn has_unique_title(&self) -> bool {
        false
    }

    /// The document for a format. Only a LaTeX fragment asks whether the title is unique, since that can be slow.
    fn document_in(&self, format: Format) -> Document {
        let mut document = self.document_on(format.medium());
        if format == Format::Latex && self.has_unique_title() {
            document.labels = LabelStem::Title;
        }
        document
    }

    /// A JSON object; the version is added to it.
    fn json(&self) -> Json;

    /// With `styled`, the text has terminal colours.
    fn text(&self, styled: bool) -> String {
        render::text::render(&self.document(), styled)
    }

    fn render(&self, format: Format) -> String {
        match format {
            Format::Text | Format::Terminal => self.text(format == Format::Terminal),
            Format::Markdown | Format::Latex => self.document_in(format).render(format),
            Format::Json => {
                let all =
                    json::merged([serde_json::json!({ "version": JSON_VERSION }), self.json()]);
                serde_json::to_string_pretty(&all).expect("a JSON value can be written") + "\n"
            }
        }
    }
}
