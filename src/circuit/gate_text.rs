//! A gate as a derivation file writes it, read and written.
//!
//! ```text
//! text    = gate | "dff(" operand ")" | comparison     a comparison is read as a formula is: `0 < s <= N/2`
//! gate    = kind "(" [ operand { "," operand } ] ")"
//! operand = gate | name | "'" quoted name "'"          a quote inside quotes is doubled
//! kind    = and | or | xor | nand | nor | xnor | not | buf | mux | zero | one
//! ```
//!
//! A nested expression is one gate: it flips once, at its output.

use super::{
    ElementKind, GateClass, GateKind, Logic, WrittenValue, check_limit,
    unsorted::{DefinedAs, Operands, PlacedName, WireDefinition},
};
use crate::{
    formula::{Condition, Symbol, parse},
    input::{Place, Result, limits},
};
use itertools::Itertools;

const CONSTANTS: [&str; 2] = ["zero", "one"];
const REGISTER: &str = "dff";

enum GateTerm {
    Wire(PlacedName),
    Call(Place, Vec<GateTerm>),
}

fn is_bare_name_character(c: char) -> bool {
    !c.is_whitespace() && !"(),'".contains(c)
}

/// Whether a relation stands outside all brackets and quotes. Inside them it may be a part of a wire's name.
pub(super) fn is_comparison(text: &str) -> bool {
    let mut depth = 0;
    let mut quoted = false;
    text.chars().any(|c| {
        quoted ^= c == '\'';
        if !quoted {
            depth += i64::from(c == '(') - i64::from(c == ')');
        }
        depth == 0 && !quoted && "<>=≤≥≠".contains(c)
    })
}

/// The length of the first name, quoted name or sign of a text. A name's brackets may hold anything.
pub(super) fn word_length(text: &str) -> usize {
    if let Some(quoted) = text.strip_prefix('\'') {
        return quoted.find('\'').map_or(text.len(), |end| end + 2);
    }
    let mut depth = 0;
    let end = text.find(|c: char| {
        depth += i64::from(c == '[') - i64::from(c == ']');
        depth <= 0 && !is_bare_name_character(c)
    });
    end.unwrap_or(text.len()).max(text.ceil_char_boundary(1))
}

pub(super) fn read(place: &Place, parameters: &[Symbol]) -> Result<WireDefinition> {
    if is_comparison(place.text()) {
        let sides = parse::conditions(place)?
            .iter()
            .map(Condition::difference)
            .collect_vec();
        let kind = ElementKind::Comparison(WrittenValue {
            text: place.clone(),
            value: Vec::new(),
        });
        return Ok(WireDefinition::numeric(kind, &sides, place, parameters));
    }
    let mut rest = place.text();
    let term = term(place, &mut rest, 0)?;
    if !rest.is_empty() {
        return Err(place.of_slice(rest).error("unexpected text after the gate"));
    }
    let GateTerm::Call(kind, parts) = &term else {
        return Err(place
            .error("expected a gate such as `and(x, y)`")
            .help("to copy a wire, write `buf(x)`"));
    };
    let mut operands = Operands::default();
    if kind.text().eq_ignore_ascii_case(REGISTER) {
        let [stored] = &parts[..] else {
            return Err(kind.error("`dff` takes one operand; the clock is not written"));
        };
        let kind = ElementKind::Register {
            logic: logic(stored, &mut operands)?,
            start: false,
        };
        return Ok(WireDefinition {
            operands: operands.names,
            body: DefinedAs::Element(kind),
        });
    }
    let flat = parts.iter().map(|part| match part {
        GateTerm::Wire(name) => Some(name.clone()),
        GateTerm::Call(..) => None,
    });
    if let Some(names) = flat.collect::<Option<Vec<PlacedName>>>() {
        return Ok(WireDefinition::new(
            apply(kind, (0..names.len()).map(Logic::Operand).collect())?,
            names,
        ));
    }
    Ok(WireDefinition::hardware(
        logic(&term, &mut operands)?,
        operands.names,
    ))
}

fn logic(term: &GateTerm, operands: &mut Operands) -> Result<Logic> {
    match term {
        GateTerm::Wire(name) => Ok(operands.read(name.clone())),
        GateTerm::Call(kind, parts) => apply(
            kind,
            parts
                .iter()
                .map(|part| logic(part, operands))
                .collect::<Result<_>>()?,
        ),
    }
}

fn apply(kind: &Place, parts: Vec<Logic>) -> Result<Logic> {
    match CONSTANTS
        .iter()
        .position(|name| name.eq_ignore_ascii_case(kind.text()))
    {
        Some(value) if parts.is_empty() => Ok(Logic::constant(value == 1)),
        Some(_) => Err(kind.error("a constant takes no operands")),
        None if kind.text().eq_ignore_ascii_case(REGISTER) => Err(kind
            .error("a register is a wire of its own")
            .help("name it, as in d = \"dff(x)\", and use that name here")),
        None => GateKind::named(kind.text())
            .and_then(|known| known.apply(parts))
            .map_err(|error| error.at(kind)),
    }
}

fn eat(rest: &mut &str, sign: char) -> bool {
    let after = rest.trim_start().strip_prefix(sign);
    *rest = after.unwrap_or(rest).trim_start();
    after.is_some()
}

fn term(place: &Place, rest: &mut &str, depth: usize) -> Result<GateTerm> {
    *rest = rest.trim_start();
    let here = place.of_slice(rest);
    // A netlist's deepest expression must fit when it is written back.
    check_limit(limits::NESTING, depth / 4, &here)?;
    if rest.starts_with('\'') {
        let mut pieces = Vec::new();
        while let Some(inside) = rest.strip_prefix('\'') {
            let (piece, after) = inside
                .split_once('\'')
                .ok_or_else(|| here.error("unclosed quote"))?;
            pieces.push(piece);
            *rest = after;
        }
        *rest = rest.trim_start();
        return Ok(GateTerm::Wire(PlacedName {
            text: pieces.join("'"),
            place: here,
        }));
    }
    let (word, after) = rest.split_at(
        rest.find(|c| !is_bare_name_character(c))
            .unwrap_or(rest.len()),
    );
    if word.is_empty() {
        return Err(here.error("expected a wire or a gate"));
    }
    let word = place.of_slice(word);
    *rest = after;
    if !eat(rest, '(') {
        return Ok(GateTerm::Wire(word.into()));
    }
    let mut parts = Vec::new();
    while !eat(rest, ')') {
        if !parts.is_empty() && !eat(rest, ',') {
            let error = place.of_slice(rest).error("expected `,` or `)`");
            return Err(if is_comparison(rest) {
                error.help("a comparison is a gate of its own, so name it")
            } else {
                error
            });
        }
        parts.push(term(place, rest, depth + 1)?);
    }
    Ok(GateTerm::Call(word, parts))
}

pub(super) fn write(logic: &Logic, operands: &[&str], class: GateClass) -> String {
    let text = spell(logic, operands);
    let bare = matches!(logic, Logic::Operand(_))
        || logic.parts().is_empty() && class != GateClass::Constant;
    if bare { format!("buf({text})") } else { text }
}

pub(super) fn write_register(logic: &Logic, operands: &[&str]) -> String {
    format!("{REGISTER}({})", spell(logic, operands))
}

fn spell(logic: &Logic, operands: &[&str]) -> String {
    let call = |kind: &str, parts: &[Logic]| {
        format!(
            "{kind}({})",
            parts.iter().map(|part| spell(part, operands)).join(", ")
        )
    };
    match logic {
        Logic::Operand(index) if operands[*index].chars().all(is_bare_name_character) => {
            operands[*index].to_owned()
        }
        Logic::Operand(index) => format!("'{}'", operands[*index].replace('\'', "''")),
        Logic::And(parts) if parts.is_empty() => call(CONSTANTS[1], parts),
        Logic::Or(parts) | Logic::Xor(parts) if parts.is_empty() => call(CONSTANTS[0], parts),
        Logic::And(parts) => call("and", parts),
        Logic::Or(parts) => call("or", parts),
        Logic::Xor(parts) => call("xor", parts),
        Logic::Mux(parts) => call("mux", &parts[..]),
        Logic::Not(inner) => match &**inner {
            Logic::And(parts) if !parts.is_empty() => call("nand", parts),
            Logic::Or(parts) if !parts.is_empty() => call("nor", parts),
            Logic::Xor(parts) if !parts.is_empty() => call("xnor", parts),
            _ => call("not", logic.parts()),
        },
    }
}
