//! Results for people and for programs.
//!
//! Each result builds a [`Document`], which text, Markdown and LaTeX all render, and a JSON value.

pub(crate) mod audit;
pub(crate) mod circuit;
pub(crate) mod code;
pub(crate) mod csv;
pub(crate) mod derivation;
mod document;
mod json;
pub(crate) mod macros;
pub(crate) mod plan;
pub(crate) mod plot;
mod render;
pub(crate) mod streams;
pub(crate) mod studies;
mod summary;
pub(crate) mod values;

pub(crate) use document::Document;
pub(crate) use render::latex::standalone;

use serde_json::Value as Json;

/// The version of every JSON document.
const JSON_VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    #[default]
    Text,
    Latex,
    Markdown,
    Json,
}

pub(crate) trait Report {
    fn document(&self) -> Document;

    /// A JSON object; the version is added to it.
    fn json(&self) -> Json;

    /// With `styled`, the text has terminal colours.
    fn text(&self, styled: bool) -> String {
        render::text::render(&self.document(), styled)
    }

    fn render(&self, format: Format, styled: bool) -> String {
        match format {
            Format::Text => self.text(styled),
            Format::Markdown => render::markdown::render(&self.document()),
            Format::Latex => render::latex::fragment(&self.document()),
            Format::Json => {
                format!("{:#}\n", json::merged(serde_json::json!({ "version": JSON_VERSION }), self.json()))
            }
        }
    }
}
