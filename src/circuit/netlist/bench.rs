//! The ISCAS `.bench` reader. Keywords may be in any letter case, and `#` starts a comment.
//!
//! ```text
//! line = "INPUT(" name ")" | "OUTPUT(" name ")"
//!      | name "=" kind "(" name { "," name } ")"
//!      | name "=" "DFF(" name ")"                          a register, which starts at 0
//!      | name "=" "LUT" hex "(" name { "," name } ")"      as ABC writes; the first name is the lowest bit
//!      | name "=" ( "gnd" | "vdd" )
//! ```

use super::hierarchy::{FlipFlop, NetlistModule};
use crate::{
    circuit::{
        GateKind, Logic, check_limit,
        unsorted::{PlacedName, WireDefinition},
    },
    input::{Place, Result, limits, notices},
};
use num_bigint::BigUint;

/// ABC's own bound on the inputs of a LUT.
const LUT_INPUTS: usize = 15;

pub(super) fn read(file: &Place) -> Result<NetlistModule> {
    let mut module = NetlistModule::default();
    let lines = file
        .text()
        .lines()
        .map(|line| line.split('#').next().unwrap_or(line).trim());
    for line in lines.filter(|line| !line.is_empty()) {
        let name = |text: &str| PlacedName::from(file.of_slice(text.trim()));
        match (line.split_once('='), call(line)) {
            (Some((wire, gate)), _) => match stored_wire(file, gate.trim())? {
                Some(data) => module.flip_flops.push(FlipFlop {
                    output: name(wire),
                    data,
                    clock: None,
                    loads: Vec::new(),
                    start: Some(false),
                }),
                None => module
                    .gates
                    .push((name(wire), definition(file, gate.trim())?)),
            },
            (None, Some((word, wire))) if word.eq_ignore_ascii_case("input") => {
                module.inputs.push(name(wire))
            }
            (None, Some((word, wire))) if word.eq_ignore_ascii_case("output") => {
                module.outputs.push(name(wire))
            }
            _ => {
                return Err(file
                    .of_slice(line)
                    .error("unknown line: expected INPUT(x), OUTPUT(x) or `z = GATE(x, y)`"));
            }
        }
        check_limit(limits::WIRES, module.gates.len(), &file.of_slice(line))?;
    }
    Ok(module)
}

/// The word before the brackets and the text inside them.
fn call(text: &str) -> Option<(&str, &str)> {
    let (word, inside) = text.strip_suffix(')')?.split_once('(')?;
    let depth = |depth: usize, c| match c {
        '(' => Some(depth + 1),
        ')' => depth.checked_sub(1),
        _ => Some(depth),
    };
    (inside.chars().try_fold(0, depth)? == 0).then_some((word.trim(), inside))
}

/// The operand, if `text` is a `DFF`.
fn stored_wire(file: &Place, text: &str) -> Result<Option<PlacedName>> {
    match call(text).filter(|(word, _)| word.eq_ignore_ascii_case("dff")) {
        Some((word, inside)) if inside.trim().is_empty() || inside.contains(',') => Err(file
            .of_slice(word)
            .error("`DFF` takes one operand; the clock is not written")),
        register => Ok(register.map(|(_, inside)| file.of_slice(inside.trim()).into())),
    }
}

fn definition(file: &Place, text: &str) -> Result<WireDefinition> {
    if let Some(value) = ["gnd", "vdd"]
        .iter()
        .position(|name| name.eq_ignore_ascii_case(text))
    {
        return Ok(WireDefinition::new(Logic::constant(value == 1), Vec::new()));
    }
    let (word, inside) = call(text).ok_or_else(|| {
        file.of_slice(text)
            .error("expected a gate such as `NAND(x, y)`")
    })?;
    let kind = file.of_slice(word);
    let word = word.to_lowercase();
    let names = inside
        .split(',')
        .map(str::trim)
        .filter(|_| !inside.trim().is_empty());
    let operands: Vec<PlacedName> = names.map(|name| file.of_slice(name).into()).collect();
    let logic = if word.starts_with("dff") || word == "latch" {
        return Err(
            kind.error("this kind of flip-flop or latch cannot be read; a register is `DFF(d)`")
        );
    } else if let Some(table) = word.strip_prefix("lut") {
        lookup_table(table.trim(), operands.len()).ok_or_else(|| {
            kind.error(format!("expected a hexadecimal truth table that fits its inputs, at most {LUT_INPUTS} of them"))
        })?
    } else {
        GateKind::named(kind.text())
            .and_then(|known| known.logic(operands.len()))
            .map_err(|error| error.at(&kind))?
    };
    if word == "mux" {
        notices::add(format!(
            "{}: MUX(s, a, b) is read as a when s is 0 and b when s is 1; ABC means the reverse",
            file.source.name
        ));
    }
    Ok(WireDefinition::new(logic, operands))
}

/// A hexadecimal truth table as a sum of minterms.
fn lookup_table(hex: &str, count: usize) -> Option<Logic> {
    let rows = (count <= LUT_INPUTS).then(|| 1u64 << count)?;
    let table = BigUint::parse_bytes(hex.strip_prefix("0x")?.as_bytes(), 16)
        .filter(|table| table.bits() <= rows.max(4))?;
    let cube = |row: u64| {
        let literals = (0..count).map(|bit| Logic::Operand(bit).with_sign(row >> bit & 1 == 1));
        Logic::And(literals.collect())
    };
    Some(Logic::Or(
        (0..rows).filter(|row| table.bit(*row)).map(cube).collect(),
    ))
}
