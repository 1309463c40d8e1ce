//! Yosys's word-level cells, in which some changes of meaning still show.

use crate::{
    circuit::netlist::{origins::Origins, verilog::behaviour::Preprocessed},
    input::{Error, Result},
};
use itertools::Itertools;

/// A cell in Yosys's dump.
struct DumpedCell<'a> {
    kind: &'a str,
    /// Its source position, as in `FILE:3.14-4.25`.
    source: &'a str,
    /// Its ports, and what each is connected to.
    ports: Vec<(&'a str, &'a str)>,
}

fn cells(dump: &str) -> Vec<DumpedCell<'_>> {
    let mut cells: Vec<DumpedCell<'_>> = Vec::new();
    let mut source = "";
    for line in dump.lines() {
        let words = line.trim().splitn(3, ' ').collect_vec();
        match (&words[..], cells.last_mut()) {
            (["attribute", "\\src", value], _) => source = value.trim_matches('"'),
            (["cell", kind, _], _) => cells.push(DumpedCell {
                kind,
                source: std::mem::take(&mut source),
                ports: Vec::new(),
            }),
            (["connect", name, value], Some(cell)) => cell.ports.push((name, value)),
            _ => {}
        }
    }
    cells
}

/// Each real number that Yosys says it rounded: where, its value, and the constant that took its place.
fn rounded_reals(log: &str) -> impl DoubleEndedIterator<Item = (&str, f64, &str)> {
    log.lines().filter_map(|line| {
        let (position, rest) = line.split_once("converting real value ")?;
        let (value, constant) = rest.split_once(" to binary ")?;
        let constant = constant.trim_end_matches('.');
        Some((position, value.parse().ok()?, constant))
    })
}

fn real_operand(position: &str, value: f64, origins: &Origins) -> Error {
    let mut error = Error::input(format!(
        "the real number {value} meets a signal here, and Yosys would round it where a simulator does not"
    ));
    error.places.extend(origins.named_line(position));
    error.help("make it a whole number first, as with $rtoi or `localparam integer`")
}

/// The refusal of a real operand, if Yosys crashed on one.
pub(super) fn crash_on_real(log: &str, origins: &Origins) -> Option<Error> {
    let (position, value, _) = rounded_reals(log).next_back()?;
    (log.contains("Found error in internal cell") || !log.contains("ERROR"))
        .then(|| real_operand(position, value, origins))
}

/// Fails if an operator computes with a rounded real number.
pub(super) fn check(
    dump: &str,
    log: &str,
    design: &Preprocessed<'_>,
    origins: &Origins,
) -> Result<()> {
    let reals = rounded_reals(log).collect_vec();
    for cell in cells(dump) {
        let is_comparison = ["$lt", "$le", "$gt", "$ge", "$eq", "$ne"].contains(&cell.kind);
        let is_operand = |constant: &str| {
            cell.ports
                .iter()
                .any(|(port, value)| ["\\A", "\\B"].contains(port) && *value == constant)
        };
        let mut suspects = reals.iter().filter(|(_, value, constant)| {
            is_operand(constant) && !(is_comparison && value.to_string() == *constant)
        });
        if let Some((_, value, _)) = suspects.next().filter(|_| cell.may_have_real(design)) {
            return Err(real_operand(cell.source, *value, origins));
        }
    }
    Ok(())
}

impl DumpedCell<'_> {
    /// Whether its text may have a real number. A constant that was made whole before is none.
    fn may_have_real(&self, design: &Preprocessed<'_>) -> bool {
        let lines = || {
            let (file, span) = self.source.rsplit_once(':')?;
            let [first, last] = span
                .split('-')
                .filter_map(|end| end.split('.').next()?.parse::<usize>().ok())
                .collect_array()?;
            (first > 0).then_some((file, first..last + 1))
        };
        lines().is_none_or(|(file, lines)| design.may_have_real(file, lines))
    }
}

/// Whether Yosys has made registers of the array `name`, and reads or writes them by a variable index.
pub(super) fn has_indexed_registers(dump: &str, name: &str) -> bool {
    let arrays = dump
        .split("$mem2reg_")
        .skip(1)
        .filter_map(|rest| rest.split('$').nth(1));
    arrays
        .filter_map(|path| path.rsplit(['\\', '.']).next())
        .any(|array| array == name)
}
