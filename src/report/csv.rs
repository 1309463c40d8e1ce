//! CSV in which a name can never become a spreadsheet's formula.

use crate::input::{Error, ErrorKind, Result};

pub(crate) struct Sheet(csv::Writer<Vec<u8>>);

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::System,
        format!("cannot write the table: {cause}"),
    )
}

impl Default for Sheet {
    fn default() -> Self {
        Self(csv::Writer::from_writer(Vec::new()))
    }
}

impl Sheet {
    /// A name that starts like a formula gets an apostrophe before it, which spreadsheets read as "text".
    pub fn header(&mut self, names: impl IntoIterator<Item = String>) -> Result<()> {
        let guarded = |name: String| {
            if name.starts_with(['=', '+', '-', '@', '\'']) {
                format!("'{name}")
            } else {
                name
            }
        };
        self.0
            .write_record(names.into_iter().map(guarded))
            .map_err(failed)
    }

    #[cfg(feature = "pictures")]
    pub fn numbers(&mut self, values: impl IntoIterator<Item = f64>) -> Result<()> {
        self.0
            .write_record(
                values
                    .into_iter()
                    .map(|value| crate::formula::number::significant(value, 12)),
            )
            .map_err(failed)
    }

    pub fn bits(&mut self, bits: impl IntoIterator<Item = bool>) -> Result<()> {
        self.0
            .write_record(bits.into_iter().map(|bit| if bit { "1" } else { "0" }))
            .map_err(failed)
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        self.0.into_inner().map_err(failed)
    }
}
