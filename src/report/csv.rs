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

/// A name that starts like a formula gets an apostrophe before it, which spreadsheets read as "text".
fn guarded(name: String) -> String {
    if name.starts_with(['=', '+', '-', '@', '\'']) {
        format!("'{name}")
    } else {
        name
    }
}

impl Sheet {
    pub fn header(&mut self, names: impl IntoIterator<Item = String>) -> Result<()> {
        self.0
            .write_record(names.into_iter().map(guarded))
            .map_err(failed)
    }

    /// A row of numbers, of which some may be missing, after its name if it has one.
    pub fn named_numbers(
        &mut self,
        name: Option<&str>,
        values: impl Iterator<Item = Option<f64>>,
    ) -> Result<()> {
        let text = |value: Option<f64>| {
            value
                .map(|value| crate::formula::number::significant(value, 12))
                .unwrap_or_default()
        };
        let name = name.map(|name| guarded(name.to_owned()));
        self.0
            .write_record(name.into_iter().chain(values.map(text)))
            .map_err(failed)
    }

    #[cfg(feature = "pictures")]
    pub fn numbers(&mut self, values: impl IntoIterator<Item = f64>) -> Result<()> {
        self.named_numbers(None, values.into_iter().map(Some))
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
