//! The reader for observed wires: CSV with commas, semicolons or tabs.
//!
//! ```text
//! observations = { any row } header { row }      blank rows are skipped
//! header       = the first row that names a wire; columns that name none are passed over
//! row          = a 0 or a 1 under each wire: one test vector and what the gates gave
//! ```

use super::Block;
use crate::{
    circuit::{Circuit, WireId},
    input::{Place, Result, Source, error::excerpt, notices},
};
use csv::{Position, ReaderBuilder, StringRecord, Trim};
use itertools::Itertools;
use std::path::Path;

fn line_at(file: &Place, position: Option<&Position>) -> Place {
    let rest = file
        .text()
        .get(position.map_or(0, |position| position.byte() as usize)..)
        .unwrap_or(file.text())
        .trim_start_matches('\n');
    file.of_slice(&rest[..rest.find('\n').unwrap_or(rest.len())])
}

/// A name may have the apostrophe that keeps a spreadsheet from reading it as a formula.
fn wire_named(circuit: &Circuit, name: &str) -> Option<WireId> {
    name.strip_prefix('\'').and_then(|bare| circuit.lookup(bare)).or_else(|| circuit.lookup(name))
}

/// Spreadsheets also write 1.0 and 0.00E+00.
fn bit(cell: &str) -> Option<bool> {
    cell.parse::<f64>().ok().filter(|value| [0.0, 1.0].contains(value)).map(|value| value == 1.0)
}

/// The position of each needed wire's column.
fn columns(circuit: &Circuit, needed: &[WireId], header: &StringRecord, line: &Place) -> Result<Vec<usize>> {
    let others = header.iter().filter(|name| !name.is_empty() && wire_named(circuit, name).is_none()).join(", ");
    if !others.is_empty() {
        notices::add(format!("{line}: these columns name no wire and were passed over: {}", excerpt(&others)));
    }
    let found = header
        .iter()
        .enumerate()
        .filter_map(|(column, name)| Some((wire_named(circuit, name)?, column)))
        .into_group_map();
    let only = |wire: &WireId| match found.get(wire).map(Vec::as_slice) {
        Some([column]) => Ok(*column),
        _ => Err(line.error(format!("exactly one column is needed for the wire `{}`", excerpt(circuit.name(*wire))))),
    };
    needed.iter().map(only).collect()
}

/// Hands the `needed` wires to `take` a block at a time, with the mask of its rows. Returns the number of rows.
pub(super) fn read(
    circuit: &Circuit,
    needed: &[WireId],
    path: &Path,
    take: &mut dyn FnMut(&[Block], Block),
) -> Result<u64> {
    let file = Place::whole(&Source::read(path)?);
    // A row of bits shows the delimiter more surely than a row of names.
    let last = file.text().lines().rfind(|line| line.contains(['0', '1'])).unwrap_or_default();
    let delimiter =
        [b';', b'\t'].into_iter().find(|sign| last.as_bytes().contains(sign) && !last.contains(',')).unwrap_or(b',');
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .delimiter(delimiter)
        .from_reader(file.text().as_bytes());
    let records = reader
        .records()
        .map(|record| record.map_err(|cause| line_at(&file, cause.position()).error(cause.to_string())));
    let mut records = records.filter_ok(|record| record.iter().any(|cell| !cell.is_empty()));
    let header =
        records.by_ref().filter_ok(|record| record.iter().any(|name| wire_named(circuit, name).is_some())).next();
    let header = header.ok_or_else(|| file.error("no row names the circuit's wires"))??;
    let heading = line_at(&file, header.position());
    let (columns, mut total) = (columns(circuit, needed, &header, &heading)?, 0);
    for chunk in &records.chunks(Block::CYCLES) {
        let (mut wires, mut rows) = (vec![Block::default(); circuit.wires.len()], 0);
        for record in chunk {
            let record = record?;
            let wrong = |message: String| line_at(&file, record.position()).error(message);
            if record.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
                return Err(wrong("this row has more cells than the header".into()));
            }
            for (wire, column) in needed.iter().zip(&columns) {
                let value = record.get(*column).and_then(bit);
                wires[wire.0].put(
                    rows,
                    value.ok_or_else(|| wrong(format!("expected a 0 or a 1 under `{}`", excerpt(&header[*column]))))?,
                );
            }
            rows += 1;
        }
        take(&wires, Block::first(rows as u64));
        total += rows as u64;
    }
    if total == 0 { Err(heading.error("no test vectors follow the header")) } else { Ok(total) }
}
