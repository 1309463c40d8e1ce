//! A gate as a derivation file writes it, read and written.
//!
//! ```text
//! gate    = kind "(" [ operand { "," operand } ] ")"
//! operand = gate | name | "'" quoted name "'"          a quote inside quotes is doubled
//! kind    = and | or | xor | nand | nor | xnor | not | buf | mux | zero | one
//! ```
//!
//! A nested expression is one gate: it flips once, at its output.

use super::{
    GateKind, Logic, Nature,
    draft::{Definition, Name, Operands},
};
use crate::input::{Place, Result, limits};
use itertools::Itertools;

const CONSTANTS: [&str; 2] = ["zero", "one"];

enum Term {
    Wire(Name),
    Call(Place, Vec<Term>),
}

fn is_plain(c: char) -> bool {
    !c.is_whitespace() && !"(),'".contains(c)
}

pub(super) fn read(place: &Place) -> Result<Definition> {
    let mut rest = place.text();
    let term = term(place, &mut rest, 0)?;
    if !rest.is_empty() {
        return Err(place.of_slice(rest).error("unexpected text after the gate"));
    }
    let Term::Call(kind, parts) = &term else {
        return Err(place.error("expected a gate such as `and(x, y)`").help("to copy a wire, write `buf(x)`"));
    };
    let flat = parts.iter().map(|part| match part {
        Term::Wire(name) => Some(name.clone()),
        Term::Call(..) => None,
    });
    if let Some(names) = flat.collect::<Option<Vec<Name>>>() {
        return Ok(Definition::new(apply(kind, (0..names.len()).map(Logic::Operand).collect())?, names));
    }
    let mut operands = Operands::default();
    Ok(Definition { logic: logic(&term, &mut operands)?, operands: operands.names, nature: Nature::Hardware })
}

fn logic(term: &Term, operands: &mut Operands) -> Result<Logic> {
    match term {
        Term::Wire(name) => Ok(operands.read(name.clone())),
        Term::Call(kind, parts) => apply(kind, parts.iter().map(|part| logic(part, operands)).collect::<Result<_>>()?),
    }
}

fn apply(kind: &Place, parts: Vec<Logic>) -> Result<Logic> {
    match CONSTANTS.iter().position(|name| name.eq_ignore_ascii_case(kind.text())) {
        Some(value) if parts.is_empty() => Ok(Logic::constant(value == 1)),
        Some(_) => Err(kind.error("a constant takes no operands")),
        None => GateKind::named(kind.text()).and_then(|known| known.apply(parts)).map_err(|error| error.at(kind)),
    }
}

fn eat(rest: &mut &str, sign: char) -> bool {
    let after = rest.trim_start().strip_prefix(sign);
    *rest = after.unwrap_or(rest).trim_start();
    after.is_some()
}

fn term(place: &Place, rest: &mut &str, depth: usize) -> Result<Term> {
    *rest = rest.trim_start();
    let here = place.of_slice(rest);
    // A netlist's deepest expression must fit when it is written back.
    limits::NESTING.check(depth / 4).map_err(|error| error.at(&here))?;
    if rest.starts_with('\'') {
        let mut pieces = Vec::new();
        while let Some(inside) = rest.strip_prefix('\'') {
            let (piece, after) = inside.split_once('\'').ok_or_else(|| here.error("unclosed quote"))?;
            pieces.push(piece);
            *rest = after;
        }
        *rest = rest.trim_start();
        return Ok(Term::Wire(Name { text: pieces.join("'"), place: here }));
    }
    let (word, after) = rest.split_at(rest.find(|c| !is_plain(c)).unwrap_or(rest.len()));
    if word.is_empty() {
        return Err(here.error("expected a wire or a gate"));
    }
    let word = place.of_slice(word);
    *rest = after;
    if !eat(rest, '(') {
        return Ok(Term::Wire(word.into()));
    }
    let mut parts = Vec::new();
    while !eat(rest, ')') {
        if !parts.is_empty() && !eat(rest, ',') {
            return Err(place.of_slice(rest).error("expected `,` or `)`"));
        }
        parts.push(term(place, rest, depth + 1)?);
    }
    Ok(Term::Call(word, parts))
}

pub(super) fn write(logic: &Logic, operands: &[&str], nature: Nature) -> String {
    let text = spell(logic, operands);
    let bare = matches!(logic, Logic::Operand(_)) || logic.parts().is_empty() && nature != Nature::Constant;
    if bare { format!("buf({text})") } else { text }
}

fn spell(logic: &Logic, operands: &[&str]) -> String {
    let call =
        |kind: &str, parts: &[Logic]| format!("{kind}({})", parts.iter().map(|part| spell(part, operands)).join(", "));
    match logic {
        Logic::Operand(index) if operands[*index].chars().all(is_plain) => operands[*index].to_owned(),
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
