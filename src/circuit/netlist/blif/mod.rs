//! The BLIF reader. `#` starts a comment, and `\` at the end of a line joins it to the next.
//!
//! ```text
//! file  = model { model }                                         the first is the top one
//! model = [ ".model" name ] { line } [ ".exdc" ... ] [ ".end" ]
//! line  = ".inputs" { name } | ".outputs" { name }
//!       | ".names" { name } name { [ cube ] ( "0" | "1" ) }       one gate; rows give its on-set or its off-set
//!       | ".latch" name name [ ( "re" | "fe" ) clock ] [ start ]  a register; a start of 2 or 3 is unknown
//!       | ".subckt" name { port "=" name }                        a model, or one of Yosys's flip-flops
//!       | ".clock" { name }
//!       | ( ".conn" | ".barbuf" ) name name                       a second name for a wire
//!       | an annotation of delay, area or origin, which says nothing about the logic
//! ```
//!
//! The network after `.exdc` lists don't-care inputs and is no part of the circuit.

mod exchange;

pub(super) use exchange::{read_from_yosys, remove_guards, remove_unused, top_marked};

use super::{
    hierarchy::{self, FlipFlop, Instance, NetlistModule, Trigger, UNKNOWN},
    refusal::{ReadResult, Refusal, refuse},
};
use crate::{
    circuit::{
        Logic, check_limit,
        unsorted::{Operands, PlacedName, WireDefinition},
    },
    input::{Error, Place, Result, error::excerpt, limits, notices},
};
use itertools::{Itertools, chain};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;

const ANNOTATIONS: &str = ".area .delay .wire_load_slope .wire .input_arrival .default_input_arrival .output_required \
    .default_output_required .input_drive .default_input_drive .max_input_load .default_max_input_load .output_load \
    .default_output_load .and_gate_delay .attr .param .cname";

/// The words of each line that has any, with continued lines joined.
fn statements(text: &str) -> impl Iterator<Item = Vec<&str>> {
    let mut lines = text
        .lines()
        .map(|line| line.split('#').next().unwrap_or(line).trim());
    std::iter::from_fn(move || {
        let mut words = Vec::new();
        for line in lines.by_ref() {
            words.extend(line.strip_suffix('\\').unwrap_or(line).split_whitespace());
            if !line.ends_with('\\') && !words.is_empty() {
                break;
            }
        }
        (!words.is_empty()).then_some(words)
    })
}

/// Each model's name and text in a file, or else the whole file as a model with no name.
fn models_of(file: &Place) -> Vec<(&str, &str)> {
    let text = file.text();
    let mut starts = Vec::new();
    for words in statements(text) {
        let is_heading = words[0].eq_ignore_ascii_case(".model");
        if is_heading || starts.is_empty() {
            let name = words
                .get(1)
                .filter(|_| is_heading)
                .copied()
                .unwrap_or(&words[0][..0]);
            starts.push((name, file.of_slice(words[0]).span.start));
        }
    }
    if starts.is_empty() {
        return vec![(&text[..0], text)];
    }
    let ends = starts
        .iter()
        .skip(1)
        .map(|(_, start)| *start)
        .chain([text.len()]);
    starts
        .iter()
        .zip(ends)
        .map(|((name, start), end)| (*name, &text[*start..end]))
        .collect()
}

/// The models of all the files, in order.
struct Models<'a> {
    /// Each one's name, its text and its file.
    texts: Vec<(&'a str, &'a str, &'a Place)>,
    positions: FxHashMap<&'a str, usize>,
}

impl<'a> Models<'a> {
    fn new(files: &'a [Place]) -> Result<Self> {
        let mut texts = Vec::new();
        for file in files {
            let models = models_of(file).into_iter();
            texts.extend(models.map(|(name, text)| (name, text, file)));
        }
        if let Some((name, _, file)) = texts.iter().duplicates_by(|(name, ..)| *name).next() {
            return Err(file.of_slice(name).error("another model has this name"));
        }
        Ok(Self {
            positions: texts.iter().map(|(name, ..)| *name).zip(0..).collect(),
            texts,
        })
    }

    fn top(&self, chosen: Option<&Place>) -> Result<&'a str> {
        let Some(chosen) = chosen else {
            return Ok(self.texts[0].0);
        };
        let names = self.texts.iter().map(|(name, ..)| *name);
        let found = names.clone().find(|name| *name == chosen.text());
        found.ok_or_else(|| Error::unknown("model", chosen.text(), names).at(chosen))
    }

    fn read(&self, model: &str) -> ReadResult<NetlistModule> {
        let (_, text, file) = self.texts[self.positions[model]];
        let name = |word: &str| PlacedName::from(file.of_slice(word));
        let mut module = NetlistModule::default();
        let mut statements = statements(text).peekable();
        let mut ended = false;
        while let Some(words) = statements.next() {
            let keyword = file.of_slice(words[0]);
            let wrong = |message: &str| refuse(&keyword, message);
            match (words[0].to_lowercase().as_str(), &words[1..]) {
                _ if ended => return wrong("unknown line after `.end`"),
                (".model", _) => {}
                (".end", _) => ended = true,
                (".exdc", _) => {
                    while statements
                        .next_if(|words| !words[0].eq_ignore_ascii_case(".end"))
                        .is_some()
                    {}
                }
                (".inputs", wires) => module.inputs.extend(wires.iter().map(|wire| name(wire))),
                (".outputs", wires) => module.outputs.extend(wires.iter().map(|wire| name(wire))),
                (".clock", wires) => module.clocks.extend(wires.iter().map(|wire| name(wire))),
                (".names", [inputs @ .., output]) => {
                    let mut operands = Operands::default();
                    let columns: Vec<Logic> = inputs
                        .iter()
                        .map(|input| operands.read(name(input)))
                        .collect();
                    let rows = std::iter::from_fn(|| {
                        statements.next_if(|words| !words[0].starts_with('.'))
                    });
                    let gate = WireDefinition::new(cover(file, &columns, rows)?, operands.names);
                    module.gates.push((name(output), gate));
                }
                (".conn" | ".barbuf", [from, to]) => module
                    .gates
                    .push((name(to), WireDefinition::alias(name(from)))),
                (".latch", [data, output, rest @ ..]) => {
                    module
                        .flip_flops
                        .push(latch(file, name(data), name(output), rest)?);
                }
                (".subckt" | ".gate", [cell, pins @ ..]) => {
                    let is_annotation =
                        |words: &Vec<&str>| [".attr", ".param", ".cname"].contains(&words[0]);
                    let annotations = std::iter::from_fn(|| statements.next_if(is_annotation));
                    let start = annotations
                        .filter_map(|words| exchange::initial_value(&words))
                        .last();
                    let pins = pins.iter().map(|pin| file.of_slice(pin)).collect_vec();
                    self.add_cell(&mut module, name(cell), &pins, start)?
                }
                (".names" | ".conn" | ".barbuf" | ".latch" | ".subckt" | ".gate", _) => {
                    return wrong("this line names the wrong number of wires");
                }
                (".mlatch" | ".clock_event" | ".cycle" | ".start_kiss", _) => {
                    return wrong(
                        "this kind of flip-flop or state table cannot be read; a register is a `.latch`",
                    );
                }
                (".search", _) => {
                    return wrong(
                        "models in other files cannot be read; put them in this one, or give those files too",
                    );
                }
                (".blackbox", _) => {
                    return Err(Refusal::NeedsYosys(
                        keyword.error("this model is a library cell with no function"),
                    ));
                }
                (other, _) if ANNOTATIONS.split_whitespace().any(|known| known == other) => {}
                _ => {
                    return wrong(&format!(
                        "unknown line: `{}` is no BLIF keyword",
                        excerpt(words[0])
                    ));
                }
            }
            check_limit(limits::WIRES, module.gates.len(), &keyword)?;
        }
        Ok(module)
    }

    /// Adds a `.subckt`: an instance of a model, one of Yosys's flip-flops, or a guard.
    fn add_cell(
        &self,
        module: &mut NetlistModule,
        cell: PlacedName,
        pins: &[Place],
        start: Option<bool>,
    ) -> ReadResult<()> {
        let mut connections = Vec::new();
        for pin in pins {
            let wrong = || pin.error("expected PORT=WIRE");
            let (port, wire) = pin
                .text()
                .split_once('=')
                .filter(|(_, wire)| !wire.is_empty())
                .ok_or_else(wrong)?;
            connections.push((port.to_owned(), PlacedName::from(pin.of_slice(wire))));
        }
        if let Some((port, wire)) = connections.iter().duplicates_by(|(port, _)| port).next() {
            let message = format!("the port `{}` is connected twice", excerpt(port));
            return refuse(&wire.place, message);
        }
        if self.positions.contains_key(cell.text.as_str()) {
            let name = format!("{}_{}", cell.text, module.instances.len() + 1);
            module.instances.push(Instance {
                module: cell,
                name,
                connections,
            });
        } else if let Some(flip_flop) = exchange::yosys_flip_flop(&cell.text, &connections) {
            module.flip_flops.push(FlipFlop { start, ..flip_flop });
        } else if let Some(guard) = exchange::guard(&cell, &connections) {
            module.gates.push(guard);
        } else {
            let what = if cell.text.starts_with('$') {
                "one of Yosys's cells"
            } else {
                "a library cell"
            };
            let message = format!(
                "`{}` is {what}, and no model of this file",
                excerpt(&cell.text)
            );
            return Err(Refusal::NeedsYosys(cell.place.error(message)));
        }
        Ok(())
    }

    fn flatten(&self, top: &str) -> ReadResult<NetlistModule> {
        let mut modules = FxHashMap::default();
        let mut open = vec![top.to_owned()];
        while let Some(name) = open.pop() {
            if let Entry::Vacant(unread) = modules.entry(name) {
                let module = self.read(unread.key())?;
                let instances = module.instances.iter();
                open.extend(instances.map(|instance| instance.module.text.clone()));
                unread.insert(module);
            }
        }
        self.check_ports(&modules)?;
        Ok(hierarchy::flatten(modules, top)?)
    }

    /// Refuses the first connection, in the order of the files, to a port that its model does not have.
    fn check_ports(&self, modules: &FxHashMap<String, NetlistModule>) -> Result<()> {
        let mut ports = FxHashMap::<_, FxHashSet<&str>>::default();
        for (name, module) in modules {
            let all = chain!(&module.inputs, &module.outputs, &module.clocks);
            ports.insert(name, all.map(|port| &*port.text).collect());
        }
        let in_order = self
            .texts
            .iter()
            .filter_map(|(name, ..)| modules.get(*name));
        for instance in in_order.flat_map(|module| &module.instances) {
            let known = &ports[&instance.module.text];
            for (port, wire) in &instance.connections {
                if !known.contains(port.as_str()) {
                    let names = known.iter().copied().sorted();
                    return Err(Error::unknown("port", port, names).at(&wire.place));
                }
            }
        }
        Ok(())
    }
}

pub(super) fn read(files: &[Place], top: Option<&Place>) -> ReadResult<NetlistModule> {
    let file = &files[0];
    let models = Models::new(files)?;
    let module = models.flatten(models.top(top)?)?;
    let name = &file.source.name;
    let is_from_yosys = file.text().starts_with("# Generated by Yosys")
        || module
            .gates
            .iter()
            .any(|(name, _)| ["$true", "$false", UNKNOWN].contains(&name.text.as_str()));
    let gates = module.gates.iter().map(|(_, gate)| gate);
    let buffers =
        gates.filter(|gate| gate.is_hardware() && matches!(gate.copied(), Some((_, false))));
    if is_from_yosys && let buffers @ 1.. = buffers.count() {
        notices::add(format!(
            "{name}: its {buffers} buffers are gates and flip; Yosys writes them for a wire's second name, unless it is \
             told `write_blif -conn`"
        ));
    }
    Ok(module)
}

/// A `.latch`, where `words` follow its two wires.
fn latch(file: &Place, data: PlacedName, output: PlacedName, words: &[&str]) -> Result<FlipFlop> {
    let (clocking, start) = words.split_at(words.len() - words.len() % 2);
    let clock = match clocking {
        [] => None,
        [edge, clock] => {
            let level = match edge.to_lowercase().as_str() {
                "re" => true,
                "fe" => false,
                "ah" | "al" | "as" => {
                    let message = format!(
                        "the latch `{}` is not triggered by an edge, so it is no register",
                        excerpt(&output.text)
                    );
                    return Err(file.of_slice(edge).error(message));
                }
                _ => return Err(file.of_slice(edge).error("expected the edge `re` or `fe`")),
            };
            Some(Trigger {
                wire: file.of_slice(clock).into(),
                level,
            })
        }
        _ => {
            return Err(output
                .place
                .error("expected `.latch IN OUT [EDGE CLOCK] [START]`"));
        }
    };
    let start = match start.first().copied() {
        Some(bit @ ("0" | "1")) => Some(bit == "1"),
        Some("2" | "3") | None => None,
        Some(other) => {
            return Err(file
                .of_slice(other)
                .error("a latch's start is 0, 1, 2 or 3"));
        }
    };
    Ok(FlipFlop {
        output,
        data,
        clock,
        loads: Vec::new(),
        start,
    })
}

/// The rows of a `.names` as a sum of products, inverted if they list the off-set.
fn cover<'a>(
    file: &Place,
    columns: &[Logic],
    rows: impl Iterator<Item = Vec<&'a str>>,
) -> Result<Logic> {
    let mut cubes = Vec::new();
    let mut on_set = None;
    let mut size = 0;
    for row in rows {
        let here = || file.of_slice(row[0]);
        // A continuation may fall anywhere in a row, so the words are read as one.
        let text = row.concat();
        let Some((cube, value @ ("0" | "1"))) = text.split_at_checked(columns.len()) else {
            return Err(here().error(format!(
                "this row needs {} input columns and then a 0 or a 1",
                columns.len()
            )));
        };
        if *on_set.get_or_insert(value == "1") != (value == "1") {
            return Err(here().error("a cover cannot mix rows for output 0 with rows for output 1"));
        }
        size += 1 + cube.bytes().filter(|entry| *entry != b'-').count();
        check_limit(limits::OPERATIONS, size, &here())?;
        let mut literals = Vec::new();
        for (entry, column) in cube.chars().zip(columns) {
            match entry {
                '0' | '1' => literals.push(column.clone().with_sign(entry == '1')),
                '-' => {}
                _ => return Err(here().error("a cover row may hold only 0, 1 and -")),
            }
        }
        cubes.push(Logic::And(literals));
    }
    let union = if cubes.len() == 1 {
        cubes.remove(0)
    } else {
        Logic::Or(cubes)
    };
    Ok(union.with_sign(on_set.unwrap_or(true)))
}
