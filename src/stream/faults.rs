//! The paper's FaultEvaluation: each gate's flip rate, from observed wires.
//!
//! A gate is compared with its function of the operands that it was *observed* to get, so an error
//! that it only passes on is not counted against it.
//!
//! ```text
//! observations = header row { row }      CSV with commas, semicolons or tabs; blank lines are skipped
//! header row   = a wire's name for each column
//! row          = 0 or 1 for each column: one test vector and what the gates gave
//! ```

use super::{Block, Estimate, Machine, Run, simulate::tally};
use crate::{
    circuit::{Circuit, Gate, Nature, Role, Setting, WireId},
    formula::Rational,
    input::{Place, Result, Source},
};
use itertools::Itertools;
use std::path::Path;

pub(crate) struct Observed {
    pub vectors: u64,
    /// Each gate, and how often its output was not its function of its operands.
    pub flips: Vec<(WireId, u64)>,
}

impl Observed {
    pub fn rate(&self, flips: u64) -> Estimate {
        Estimate::new(flips, self.vectors)
    }

    /// The circuit with the estimates as its flip rates.
    pub fn apply(&self, circuit: &Circuit) -> Result<Circuit> {
        let mut estimated = circuit.clone();
        for (wire, flips) in &self.flips {
            let rate = Setting::chosen(Rational::new((*flips).into(), self.vectors.into()), Role::Flip)?;
            estimated.gate_mut(*wire).into_iter().for_each(|gate| gate.flip = Some(rate.clone()));
        }
        Ok(estimated)
    }
}

fn gates(circuit: &Circuit) -> Vec<(WireId, &Gate)> {
    circuit
        .cone(&circuit.outputs)
        .into_iter()
        .filter_map(|wire| Some((wire, circuit.gate(wire).filter(|gate| gate.nature != Nature::Constant)?)))
        .collect()
}

fn count(gates: &[(WireId, &Gate)], wires: &[Block], mask: Block, flips: &mut [u64]) {
    for ((wire, gate), flips) in gates.iter().zip(flips) {
        *flips += ((wires[wire.0] ^ gate.logic.on_words(&|operand| wires[gate.operands[operand].0])) & mask).ones();
    }
}

/// Observes a simulation of the circuit, without its correlators.
pub(crate) fn from_run(circuit: &Circuit, run: &Run) -> Result<Observed> {
    let plain = circuit.without_correlators();
    let (gates, (machine, _)) = (gates(&plain), Machine::prepare(&plain, &plain.outputs, run, false)?);
    let flips = tally(&machine, run, gates.len(), |machine, mask, flips| count(&gates, &machine.wires, mask, flips));
    Ok(Observed { vectors: run.cycles, flips: gates.iter().map(|(wire, _)| *wire).zip(flips).collect() })
}

pub(crate) fn from_file(circuit: &Circuit, path: &Path) -> Result<Observed> {
    let file = Place::whole(&Source::read(path)?);
    // A row of bits shows the delimiter more surely than a row of names.
    let last = file.text().lines().rfind(|line| line.contains(['0', '1'])).unwrap_or_default();
    let delimiter =
        [b';', b'\t'].into_iter().find(|sign| last.as_bytes().contains(sign) && !last.contains(',')).unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .delimiter(delimiter)
        .from_reader(file.text().as_bytes());
    let line_at = |position: Option<&csv::Position>| {
        let rest = file
            .text()
            .get(position.map_or(0, |position| position.byte() as usize)..)
            .unwrap_or(file.text())
            .trim_start_matches('\n');
        file.of_slice(&rest[..rest.find('\n').unwrap_or(rest.len())])
    };
    let records =
        reader.records().map(|record| record.map_err(|cause| line_at(cause.position()).error(cause.to_string())));
    let mut records = records.filter_ok(|record| record.iter().any(|cell| !cell.is_empty()));
    let header = records.next().ok_or_else(|| file.error("the file has no header row of wire names"))??;
    let names = header.iter().collect_vec();
    let names = &names[..names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1)];
    let column = |name: &&str| {
        let name = name.strip_prefix('\'').filter(|bare| circuit.lookup(bare).is_some()).unwrap_or(name);
        circuit.named_wire(&Place::of("column", name)).map_err(|mut error| {
            error.places = vec![line_at(header.position())];
            error
        })
    };
    let columns: Vec<WireId> = names.iter().map(column).try_collect()?;
    let (gates, present) = (gates(circuit), columns.iter().counts());
    if let Some(wire) = gates
        .iter()
        .flat_map(|(wire, gate)| gate.operands.iter().chain([wire]))
        .find(|wire| present.get(wire) != Some(&1))
    {
        return Err(line_at(header.position())
            .error(format!("exactly one column is needed for the wire `{}`", circuit.name(*wire))));
    }
    let (mut flips, mut vectors) = (vec![0; gates.len()], 0);
    for chunk in &records.chunks(Block::CYCLES) {
        let (mut wires, mut rows) = (vec![Block::default(); circuit.wires.len()], 0);
        for record in chunk {
            let record = record?;
            if record.len() < columns.len()
                || !record.iter().enumerate().all(|(index, cell)| {
                    if index < columns.len() { cell == "0" || cell == "1" } else { cell.is_empty() }
                })
            {
                return Err(line_at(record.position())
                    .error(format!("expected a 0 or a 1 in each of {} columns", columns.len())));
            }
            columns.iter().zip(&record).for_each(|(wire, cell)| wires[wire.0].put(rows, cell == "1"));
            rows += 1;
        }
        count(&gates, &wires, Block::first(rows as u64), &mut flips);
        vectors += rows as u64;
    }
    if vectors == 0 {
        return Err(line_at(header.position()).error("no test vectors follow the header"));
    }
    Ok(Observed { vectors, flips: gates.iter().map(|(wire, _)| *wire).zip(flips).collect() })
}
