//! The reader for observed wires: CSV with commas, semicolons or tabs.
//!
//! ```text
//! observations = { any row } header { row }      blank rows are skipped
//! header       = the row that names the wires, in any letter case; columns that name none are passed over
//! row          = a 0 or a 1 under each wire: one test vector and what the gates gave
//! ```

use super::BitBlock;
use crate::{
    circuit::{Circuit, WireId},
    input::{Place, Result, SourceText, error::excerpt, notices},
};
use csv::{Position, Reader, ReaderBuilder, StringRecord, Trim};
use itertools::Itertools;
use std::{
    cmp::Reverse,
    collections::{HashMap, HashSet},
    path::Path,
};

fn line_at(file: &Place, position: Option<&Position>) -> Place {
    let rest = file
        .text()
        .get(position.map_or(0, |position| position.byte() as usize)..)
        .unwrap_or(file.text())
        .trim_start_matches('\n');
    file.of_slice(&rest[..rest.find('\n').unwrap_or(rest.len())])
}

/// The wires by the names that a header may give them.
struct WireNames<'a> {
    circuit: &'a Circuit,
    in_lower_case: HashMap<String, Vec<WireId>>,
}

impl<'a> WireNames<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        Self {
            circuit,
            in_lower_case: circuit
                .ids()
                .into_group_map_by(|wire| circuit.name(*wire).to_lowercase()),
        }
    }

    /// A name may have the apostrophe that keeps a spreadsheet from reading it as a formula.
    fn exactly(&self, name: &str) -> Option<WireId> {
        name.strip_prefix('\'')
            .and_then(|bare| self.circuit.lookup(bare))
            .or_else(|| self.circuit.lookup(name))
    }

    /// It may also be in another letter case, if only one wire is spelt so.
    fn wire(&self, name: &str) -> Option<WireId> {
        let alike = || {
            self.in_lower_case
                .get(&name.strip_prefix('\'').unwrap_or(name).to_lowercase())
        };
        self.exactly(name)
            .or_else(|| alike()?.iter().copied().exactly_one().ok())
    }
}

fn reader(text: &str, delimiter: u8) -> Reader<&[u8]> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
}

/// The delimiter, and the position of the header: whichever row names the most wires, among the first to name any.
fn layout(text: &str, names: &WireNames<'_>) -> Option<(u8, usize)> {
    /// Titles and remarks above the header may name a wire by chance.
    const CANDIDATES: usize = 8;
    let headers = |delimiter: u8| {
        let rows = reader(text, delimiter)
            .into_records()
            .map_while(std::result::Result::ok)
            .take(10_000);
        let named = rows.map(|row| {
            row.iter()
                .filter_map(|name| names.wire(name))
                .unique()
                .count()
        });
        named
            .enumerate()
            .filter(|(_, count)| *count > 0)
            .take(CANDIDATES)
            .map(move |(row, count)| (count, delimiter, row))
    };
    let best = [b',', b';', b'\t']
        .into_iter()
        .flat_map(headers)
        .min_by_key(|(count, ..)| Reverse(*count));
    best.map(|(_, delimiter, row)| (delimiter, row))
}

/// Spreadsheets also write 1.0 and 0.00E+00.
fn bit(cell: &str) -> Option<bool> {
    cell.parse::<f64>()
        .ok()
        .filter(|value| [0.0, 1.0].contains(value))
        .map(|value| value == 1.0)
}

/// The position of each needed wire's column.
fn columns(
    names: &WireNames<'_>,
    needed: &[WireId],
    header: &StringRecord,
    line: &Place,
) -> Result<Vec<usize>> {
    let spelt_exactly: HashSet<WireId> = header
        .iter()
        .filter_map(|name| names.exactly(name))
        .collect();
    let wire = |name: &str| {
        names.exactly(name).or(names
            .wire(name)
            .filter(|wire| !spelt_exactly.contains(wire)))
    };
    let others = header
        .iter()
        .filter(|name| !name.is_empty() && wire(name).is_none())
        .join(", ");
    if !others.is_empty() {
        notices::add(format!(
            "{line}: these columns name no wire and were passed over: {}",
            excerpt(&others)
        ));
    }
    let found = header
        .iter()
        .enumerate()
        .filter_map(|(column, name)| Some((wire(name)?, column)))
        .into_group_map();
    let only = |wire: &WireId| match found.get(wire).map(Vec::as_slice) {
        Some([column]) => Ok(*column),
        _ => Err(line.error(format!(
            "exactly one column is needed for the wire `{}`",
            excerpt(names.circuit.name(*wire))
        ))),
    };
    needed.iter().map(only).collect()
}

/// Hands the `needed` wires to `take` a block at a time, with the mask of its rows. Returns the number of rows.
pub(super) fn read(
    circuit: &Circuit,
    needed: &[WireId],
    path: &Path,
    take: &mut dyn FnMut(&[BitBlock], BitBlock),
) -> Result<u64> {
    let file = Place::whole(&SourceText::read(path)?);
    let names = WireNames::new(circuit);
    let no_header = || file.error("no row names the circuit's wires");
    let (delimiter, skipped) = layout(file.text(), &names).ok_or_else(no_header)?;
    let records = reader(file.text(), delimiter).into_records().skip(skipped);
    let records = records.map(|record| {
        record.map_err(|cause| line_at(&file, cause.position()).error(cause.to_string()))
    });
    let mut records = records.filter_ok(|record| record.iter().any(|cell| !cell.is_empty()));
    let header = records.next().ok_or_else(no_header)??;
    let heading = line_at(&file, header.position());
    let columns = columns(&names, needed, &header, &heading)?;
    let mut total = 0;
    for chunk in &records.chunks(BitBlock::CYCLES) {
        let mut wires = vec![BitBlock::default(); circuit.wires.len()];
        let mut rows = 0;
        for record in chunk {
            let record = record?;
            let wrong = |message: String| line_at(&file, record.position()).error(message);
            let mut extra = record.iter().skip(header.len());
            if extra.any(|cell| !cell.is_empty()) {
                return Err(wrong("this row has more cells than the header".into()));
            }
            for (wire, column) in needed.iter().zip(&columns) {
                let value = record.get(*column).and_then(bit);
                let Some(value) = value else {
                    let name = excerpt(&header[*column]);
                    return Err(wrong(format!("expected a 0 or a 1 under `{name}`")));
                };
                wires[wire.0].put(rows, value);
            }
            rows += 1;
        }
        take(&wires, BitBlock::first(rows as u64));
        total += rows as u64;
    }
    if total == 0 {
        Err(heading.error("no test vectors follow the header"))
    } else {
        Ok(total)
    }
}
