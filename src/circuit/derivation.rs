//! The derivation file reader.
//!
//! ```text
//! version, title, note          optional
//! encoding = unipolar | bipolar optional: how the inputs are written
//! outputs = [wire, ...]         optional with a netlist
//! target = formula              optional: the value to reach; or a table, with one for each of some outputs
//! netlist = "FILE"              instead of [gates]
//! top, liberty                  optional with a netlist: its top module, and a file of library cells
//! with = ["FILE", ...]          optional with a netlist: further source files
//! reset = ["NAME[=0]", ...]     optional with a netlist
//! [inputs]       wire = value   with a netlist, "*" stands for every input not named
//! [controls]     wire = value   inputs that are 0 in the target
//! [parameters]   name = whole number; with a netlist, those of its top module
//! [search]       parameter = [low, high]
//! [uniform]      wire = [low, high]
//! [states.WIRE]  range = [low, high], start = number, next = formula
//! [gates]        wire = gate    see `gate_text`
//! [start]        register = 0 | 1
//! [faults]       wire = value | { rise = value, fall = value }     "*" stands for every gate not named
//! [[pairs]]      wires = [a, b], scc = value, inject = value
//! [[sources]]    wires = [wire, ...], inverted = [wire, ...]
//! [[joints]]     wires = [wire, ...], ones = { "1-1" = value, ... }
//! [correlators]  gate = value
//! [[repeat]]     for = name, range = [low, high], and any of the tables of wires; see `repeat` and `indices`
//! ```

use super::{
    Assignment, ChosenReset, Circuit, Encoding, Fault, Law, NetlistOptions, Role, Setting,
    check_limit, clocked_keys, gate_text,
    indices::{IndexShape, Indexer},
    netlist, repeat, title_of,
    unsorted::UnsortedWires,
};
use crate::{
    formula::{Expr, Symbol},
    input::{
        Place, Result, SourceText,
        error::excerpt,
        files, limits, named,
        table::{self, Item, Record},
    },
};
use itertools::Itertools;
use std::{collections::BTreeMap, path::PathBuf, sync::Arc};

const KEYS: [&str; 25] = [
    "version",
    "title",
    "note",
    "outputs",
    "netlist",
    "top",
    "liberty",
    "with",
    "reset",
    "inputs",
    "gates",
    "faults",
    "pairs",
    "correlators",
    "sources",
    "joints",
    "encoding",
    "controls",
    "parameters",
    "search",
    "uniform",
    "states",
    "start",
    "target",
    "repeat",
];

/// The key that stands for every wire not named.
const EVERY: &str = "*";

/// A file, and what it is read with.
#[derive(Clone)]
pub(super) struct Template {
    pub source: Arc<SourceText>,
    pub path: PathBuf,
    /// The encoding, if the file names none.
    pub usual: Encoding,
    pub options: NetlistOptions,
}

/// The circuit with the values of `given` for its parameters, and whether its wires depend on those.
pub(super) fn read(template: &Template, given: &[(Symbol, Expr)]) -> Result<(Circuit, bool)> {
    let mut document = table::parse(&template.source)?;
    let file = document.record(&KEYS)?;
    let parameters = match file.get("netlist") {
        Some(_) => Vec::new(),
        None => clocked_keys::parameters(&file, given)?,
    };
    let has_repeat = file.get("repeat").is_some();
    let mut indexer = Indexer::new(&parameters, has_repeat, None);
    if has_repeat || !parameters.is_empty() || template.source.text.contains("..") {
        document = repeat::written_out(&document, &KEYS, &parameters, &mut indexer)?;
    }
    let circuit = of_file(&document.record(&KEYS)?, template, &parameters)?;
    Ok((circuit, indexer.uses_parameters))
}

/// How the indices of the file and of `names` depend on the parameter `size`.
pub(super) fn shape(
    template: &Template,
    parameters: &[(Symbol, Expr)],
    size: &Symbol,
    names: &[Place],
) -> Result<IndexShape> {
    let document = table::parse(&template.source)?;
    let has_repeat = document.record(&KEYS)?.get("repeat").is_some();
    let mut indexer = Indexer::new(parameters, has_repeat, Some(size));
    repeat::written_out(&document, &KEYS, parameters, &mut indexer)?;
    names
        .iter()
        .try_for_each(|name| indexer.names(name, false).map(drop))?;
    Ok(indexer.shape)
}

/// The circuit of a file whose repeats and indices have been written out.
fn of_file(
    file: &Record<'_>,
    template: &Template,
    parameters: &[(Symbol, Expr)],
) -> Result<Circuit> {
    let mut circuit = structure(file, template, parameters)?;
    circuit.set_encoding(file.get("encoding").map_or(Ok(template.usual), |name| {
        named("encoding", name.scalar()?, &Encoding::ALL)
    })?)?;
    if let Some(title) = file.text("title")? {
        circuit.title = title.to_owned();
    }
    file.text("note")?
        .into_iter()
        .for_each(|note| circuit.add_note(note));
    if file.get("outputs").is_some() || circuit.outputs.is_empty() {
        let listed = file.require("outputs")?;
        let names = file.scalars("outputs")?;
        if names.is_empty() {
            return Err(listed.place.error("a circuit needs at least one output"));
        }
        circuit.select_outputs(&names)?;
    }
    clocked_keys::complete(&mut circuit, file)?;
    for (name, value) in general_first(&circuit, file.entries("inputs")?) {
        circuit.read_inputs(name, value.scalar()?)?;
    }
    for (name, value) in general_first(&circuit, file.entries("faults")?) {
        circuit.set_faults(name, &fault(value)?)?;
    }
    for pair in file.list("pairs") {
        add_pair(&mut circuit, pair)?;
    }
    for source in file.list("sources") {
        add_source(&mut circuit, source)?;
    }
    for joint in file.list("joints") {
        add_general(&mut circuit, joint)?;
    }
    for (name, value) in file.entries("correlators")? {
        circuit.read_correlator(name, value.scalar()?)?;
    }
    file.get("target")
        .map_or(Ok(()), |item| circuit.read_targets(item))?;
    circuit
        .settings()
        .try_for_each(|setting| circuit.check_no_parameter(&setting.expr, &setting.place))?;
    Ok(circuit)
}

/// The entries from the most general to the most particular, so that the latter win. The key `*` becomes `None`.
fn general_first<'a>(
    circuit: &Circuit,
    entries: &'a [(Place, Item)],
) -> Vec<(Option<&'a Place>, &'a Item)> {
    let named = |name: &'a Place| {
        Some(name).filter(|name| name.text() != EVERY || circuit.lookup(EVERY).is_some())
    };
    entries
        .iter()
        .map(|(name, value)| (named(name), value))
        .sorted_by_key(|(name, _)| circuit.particularity(*name))
        .collect()
}

fn optional_scalar(record: &Record<'_>, key: &str) -> Result<Option<Place>> {
    let item = record.get(key);
    item.map(|item| item.scalar().cloned()).transpose()
}

/// The netlist that the file names.
fn read_netlist(file: &Record<'_>, netlist: &Item, template: &Template) -> Result<Circuit> {
    for key in ["gates", "controls", "uniform", "states"] {
        if let Some(table) = file.get(key) {
            return Err(netlist
                .place
                .error(format!("give either `netlist` or `[{key}]`, not both"))
                .at(&table.place));
        }
    }
    let beside = |name: &str| files::beside(&template.path, name);
    let mut options = template.options.clone();
    options.top = optional_scalar(file, "top")?;
    options.liberty = file.text("liberty")?.map(beside);
    let further = file.scalars("with")?;
    options.further_files = further.iter().map(|name| beside(name.text())).collect();
    let resets = file.scalars("reset")?;
    options.resets = resets.iter().map(ChosenReset::read).try_collect()?;
    options.parameters.clear();
    for (name, value) in file.entries("parameters")? {
        let (name, value) = (name.clone(), value.scalar()?.clone());
        options.parameters.push(Assignment { name, value });
    }
    netlist::read(&beside(netlist.text()?), &options).map_err(|error| error.or_at(&netlist.place))
}

/// The wires and gates, from the file's own tables or from its netlist, before any values are set.
fn structure(file: &Record<'_>, template: &Template, values: &[(Symbol, Expr)]) -> Result<Circuit> {
    if let Some(netlist) = file.get("netlist") {
        return read_netlist(file, netlist, template);
    }
    if let Some(item) = ["top", "liberty", "with", "reset"]
        .iter()
        .find_map(|key| file.get(key))
    {
        return Err(item.place.error("this needs a `netlist`"));
    }
    let mut unsorted = UnsortedWires::default();
    unsorted.parameters = values.to_vec();
    let parameters = values.iter().map(|(name, _)| name.clone()).collect_vec();
    // A counter may run without inputs.
    let inputs = if file.get("gates").is_some() {
        file.entries("inputs")?
    } else {
        file.require("inputs")?.entries()?
    };
    inputs
        .iter()
        .try_for_each(|(name, _)| unsorted.input(name.clone().into()))?;
    clocked_keys::declare(&mut unsorted, file, &parameters)?;
    for (name, gate) in file.entries("gates")? {
        unsorted.gate(
            name.clone().into(),
            gate_text::read(gate.scalar()?, &parameters)?,
        )?;
    }
    unsorted.finish(title_of(&template.path))
}

fn fault(item: &Item) -> Result<Fault> {
    if item.entries().is_err() {
        return Fault::read(item.scalar()?);
    }
    let entry = item.record(&["rise", "fall"])?;
    match ["rise", "fall"].map(|key| optional_scalar(&entry, key)) {
        [Ok(None), Ok(None)] => Err(item.place.error("a one-sided fault needs `rise` or `fall`")),
        [rise, fall] => Fault::one_sided([rise?, fall?]),
    }
}

fn add_pair(circuit: &mut Circuit, item: &Item) -> Result<()> {
    let entry = item.record(&["wires", "scc", "inject"])?;
    let listed = entry.require("wires")?;
    if listed.list().len() != 2 {
        let error = listed.place.error("a pair has exactly two wires");
        return Err(if listed.list().len() > 2 {
            error.help("put more on one of the [[sources]]")
        } else {
            error
        });
    }
    let scc = match entry.get("scc") {
        Some(scc) => Setting::read(scc.scalar()?, Role::DesignedScc)?,
        None => Setting::chosen(Expr::integer(0), Role::DesignedScc)?,
    };
    let inject = optional_scalar(&entry, "inject")?
        .map(|scc| Setting::read(&scc, Role::Correlator))
        .transpose()?;
    let law = Law::Pair { scc, inject };
    circuit.add_joint(&entry.scalars("wires")?, law, &listed.place)
}

fn add_source(circuit: &mut Circuit, item: &Item) -> Result<()> {
    let entry = item.record(&["wires", "inverted"])?;
    let listed = entry.require("wires")?;
    let wires = entry.scalars("wires")?;
    if wires.is_empty() {
        return Err(listed.place.error("a source needs at least one wire"));
    }
    check_limit(limits::SOURCE_WIRES, wires.len(), &listed.place)?;
    let mut inverted = vec![false; wires.len()];
    for name in entry.scalars("inverted")? {
        let fault =
            |fault: &str| name.error(format!("the wire `{}` {fault}", excerpt(name.text())));
        let position = wires.iter().position(|wire| wire.text() == name.text());
        let position = position.ok_or_else(|| fault("is not among this source's `wires`"))?;
        if std::mem::replace(&mut inverted[position], true) {
            return Err(fault("is inverted twice"));
        }
    }
    circuit.add_joint(&wires, Law::Source { inverted }, &listed.place)
}

fn add_general(circuit: &mut Circuit, item: &Item) -> Result<()> {
    let entry = item.record(&["wires", "ones"])?;
    let listed = entry.require("wires")?;
    let ones = entry.require("ones")?;
    let count = listed.list().len();
    if count < 2 {
        return Err(listed.place.error("a joint needs at least two wires"));
    }
    check_limit(limits::JOINT_WIRES, count, &listed.place)?;
    let mut sets = BTreeMap::new();
    for (key, value) in ones.entries()? {
        let marks = key.text().bytes().take(count);
        let set: usize = marks
            .positions(|mark| mark == b'1')
            .map(|bit| 1 << bit)
            .sum();
        if key.text().len() != count
            || key.text().contains(|mark| !"1-".contains(mark))
            || set.count_ones() < 2
        {
            let error = key.error(format!(
                "expected a 1 or a - for each of the {count} wires, with at least two 1s"
            ));
            return Err(error
                .help("\"1-1\" is the probability that the first and the third wire are both 1"));
        }
        sets.insert(set, Setting::read(value.scalar()?, Role::AllOnes)?);
    }
    let missing = (0..1usize << count).find(|set| set.count_ones() > 1 && !sets.contains_key(set));
    circuit.add_joint(&entry.scalars("wires")?, Law::General(sets), &listed.place)?;
    match missing.zip(circuit.joints.last()) {
        Some((set, joint)) => Err(ones.place.error(format!(
            "the value for \"{}\" is missing",
            joint.set_name(set)
        ))),
        None => Ok(()),
    }
}
