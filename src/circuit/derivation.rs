//! The derivation file reader.
//!
//! ```text
//! version, title, note          optional
//! outputs = [wire, ...]         optional with a netlist
//! netlist = "FILE"              instead of [gates]
//! [inputs]       wire = value   with a netlist, "*" stands for every input not named
//! [gates]        wire = gate    see `gate_text`
//! [faults]       gate = value   "*" stands for every gate not named
//! [[pairs]]      wires = [a, b], scc = value, inject = value
//! [correlators]  gate = value
//! ```

use super::{Circuit, Driver, Pair, Role, Setting, WireId, draft::Draft, gate_text, netlist};
use crate::{
    formula::Expr,
    input::{
        Place, Result, Source, files,
        table::{self, Item, Record},
    },
};
use itertools::Itertools;
use std::{path::Path, sync::Arc};

const KEYS: [&str; 10] =
    ["version", "title", "note", "outputs", "netlist", "inputs", "gates", "faults", "pairs", "correlators"];

/// The key that stands for every wire not named.
const EVERY: &str = "*";

pub(super) fn read(source: &Arc<Source>, path: &Path) -> Result<Circuit> {
    let document = table::parse(source)?;
    let file = document.record(&KEYS)?;
    let mut circuit = structure(&file, path)?;
    if let Some(title) = file.text("title")? {
        circuit.title = title.to_owned();
    }
    circuit.note = file.text("note")?.map(str::to_owned);
    if file.get("outputs").is_some() || circuit.outputs.is_empty() {
        let listed = file.require("outputs")?;
        let names: Vec<Place> = listed.list().iter().map(|name| name.scalar().cloned()).try_collect()?;
        if names.is_empty() {
            return Err(listed.place.error("a circuit needs at least one output"));
        }
        circuit.select_outputs(&names)?;
    }
    for (name, value) in general_first(&circuit, file.entries("inputs")?) {
        circuit.set_inputs(name, &Setting::read(value.scalar()?, Role::Input)?)?;
    }
    for (name, value) in general_first(&circuit, file.entries("faults")?) {
        circuit.set_faults(name, &Setting::read(value.scalar()?, Role::Flip)?)?;
    }
    for pair in file.list("pairs") {
        add_pair(&mut circuit, pair)?;
    }
    for (name, value) in file.entries("correlators")? {
        circuit.set_correlator(circuit.named_site(name)?, Setting::read(value.scalar()?, Role::Correlator)?);
    }
    Ok(circuit)
}

/// The entries by wire, after the one for every wire, which has no name.
fn general_first<'a>(circuit: &Circuit, entries: &'a [(Place, Item)]) -> Vec<(Option<&'a Place>, &'a Item)> {
    let named = |name: &'a Place| Some(name).filter(|name| name.text() != EVERY || circuit.lookup(EVERY).is_some());
    entries.iter().map(|(name, value)| (named(name), value)).sorted_by_key(|(name, _)| name.is_some()).collect()
}

fn structure(file: &Record<'_>, path: &Path) -> Result<Circuit> {
    if let Some(netlist) = file.get("netlist") {
        if let Some(gates) = file.get("gates") {
            return Err(netlist.place.error("give either `netlist` or `[gates]`, not both").at(&gates.place));
        }
        return netlist::read(&files::beside(path, netlist.text()?)).map_err(|error| error.or_at(&netlist.place));
    }
    let mut draft = Draft::default();
    for (name, _) in file.require("inputs")?.entries()? {
        draft.input(name.clone().into())?;
    }
    for (name, gate) in file.entries("gates")? {
        draft.gate(name.clone().into(), gate_text::read(gate.scalar()?)?)?;
    }
    draft.finish(path.file_stem().unwrap_or_default().to_string_lossy().into_owned())
}

fn add_pair(circuit: &mut Circuit, item: &Item) -> Result<()> {
    let entry = item.record(&["wires", "scc", "inject"])?;
    let listed = entry.require("wires")?;
    let [first, second] = listed.list() else {
        return Err(listed.place.error("a pair has exactly two wires"));
    };
    let index = circuit.pairs.len();
    let mut claim = |name: &Place| -> Result<WireId> {
        let wire = circuit.named_input(name)?;
        if let Driver::Input { pair, .. } = &mut circuit.wires[wire.0].driver
            && let Some(earlier) = pair.replace(index)
        {
            let fault = if earlier == index { "cannot be paired with itself" } else { "is in two pairs" };
            return Err(name.error(format!("the wire `{}` {fault}", name.text())));
        }
        Ok(wire)
    };
    let wires = [claim(first.scalar()?)?, claim(second.scalar()?)?];
    let setting = |key, role| entry.get(key).map(|value| Setting::read(value.scalar()?, role)).transpose();
    let independent = || Setting::chosen(Expr::integer(0), Role::DesignedScc);
    let scc = setting("scc", Role::DesignedScc)?.map_or_else(independent, Ok)?;
    circuit.pairs.push(Pair { wires, scc, inject: setting("inject", Role::Correlator)? });
    Ok(())
}
