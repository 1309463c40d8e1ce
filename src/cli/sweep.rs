//! `--sweep`, and the formats of a result that may be a table.

use super::{
    args::FormatArgs,
    circuit::{EditArgs, places, sides},
};
use crate::{
    circuit::Circuit,
    commands::{self, Columns, Detail, Format, Presentation},
    engine::Options,
    input::{Error, Result},
};
use clap::Args;
use itertools::Itertools;

/// The forms of a result that may be a table.
#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum TableFormat {
    /// Plain text
    #[default]
    Text,
    /// A piece of a LaTeX document
    Latex,
    /// Markdown with LaTeX mathematics
    Markdown,
    /// One JSON object
    Json,
    /// The numbers of a sweep
    Csv,
}

#[derive(Args)]
pub(super) struct SweepArgs {
    /// Give a table over values: p_e=0.1,0.2 or p_e=0..0.25:0.05
    #[arg(long, value_name = "NAME=VALUES")]
    sweep: Vec<String>,

    /// The format
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: TableFormat,
}

impl SweepArgs {
    pub fn is_given(&self) -> bool {
        !self.sweep.is_empty()
    }

    /// The format of anything but CSV.
    pub fn format(&self) -> Result<Format> {
        let format = match self.format {
            TableFormat::Text => Format::Text,
            TableFormat::Latex => Format::Latex,
            TableFormat::Markdown => Format::Markdown,
            TableFormat::Json => Format::Json,
            TableFormat::Csv => {
                return Err(
                    Error::input("CSV is the format of a table").help("ask for one with --sweep")
                );
            }
        };
        Ok(FormatArgs { format }.get())
    }

    /// The table, in its format.
    pub fn table(
        &self,
        circuit: &Circuit,
        edits: &EditArgs,
        options: &Options,
        columns: Columns<'_>,
        presentation: &Presentation,
    ) -> Result<Vec<u8>> {
        if presentation.general.is_some()
            || presentation.detail != Detail::Usual
            || !presentation.assume.is_empty()
        {
            return Err(Error::input(
                "a table has numbers, so it takes no option that chooses formulas",
            ));
        }
        for (name, _) in places("--sweep", &self.sweep).iter().filter_map(sides) {
            if edits.place_of_set(name.text()).is_some() {
                return Err(name.error(format!("`{}` is both set and swept", name.text())));
            }
        }
        let table = commands::sweep(
            circuit,
            options,
            &self.sweep.iter().map(String::as_str).collect_vec(),
            columns,
        )?;
        match self.format {
            TableFormat::Csv => presentation.refuse_style("CSV").and_then(|()| table.csv()),
            _ => table
                .report(presentation, self.format()?)
                .map(String::into_bytes),
        }
    }
}
