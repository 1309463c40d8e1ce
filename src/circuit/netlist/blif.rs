//! The BLIF reader. `#` starts a comment, and `\` at the end of a line joins it to the next.
//!
//! ```text
//! file  = [ ".model" name ] { line } [ ".exdc" ... ] [ ".end" ]
//! line  = ".inputs" { name } | ".outputs" { name }
//!       | ".names" { name } name { [ cube ] ( "0" | "1" ) }      one gate; rows give its on-set or its off-set
//!       | ".latch" name name [ ( "re" | "fe" ) clock ] [ start ]  a register; a start of 2 or 3 is unknown, and is taken as 0
//!       | ".clock" { name }
//!       | ( ".conn" | ".barbuf" ) name name                       a second name for a wire
//!       | an annotation of delay, area or origin, which says nothing about the logic
//! ```
//!
//! The network after `.exdc` lists don't-care inputs and is no part of the circuit. Nor is the clock.

use super::{hierarchical, sequential, uncommented};
use crate::{
    circuit::{
        Logic,
        draft::{Definition, Draft, Name, Operands},
    },
    input::{Place, Result, error::excerpt, limits, notices},
};

const ANNOTATIONS: &str = ".area .delay .wire_load_slope .wire .input_arrival .default_input_arrival .output_required \
    .default_output_required .input_drive .default_input_drive .max_input_load .default_max_input_load .output_load \
    .default_output_load .and_gate_delay .attr .param .cname";

/// The words of each line that has any, with continued lines joined.
fn statements(text: &str) -> impl Iterator<Item = Vec<&str>> {
    let mut lines = text.lines().map(uncommented);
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

pub(super) fn read(file: &Place) -> Result<Draft> {
    let name = |word: &str| Name::from(file.of_slice(word));
    let mut draft = Draft::default();
    let mut statements = statements(file.text()).peekable();
    let (mut begun, mut ended, mut latches) = (false, false, Latches::default());
    while let Some(words) = statements.next() {
        let keyword = file.of_slice(words[0]);
        match (words[0].to_lowercase().as_str(), &words[1..]) {
            (".model", _) if begun => return Err(hierarchical(&keyword)),
            _ if ended => return Err(keyword.error("unknown line after `.end`")),
            (".model", _) => {}
            (".end", _) => ended = true,
            (".exdc", _) => while statements.next_if(|words| !words[0].eq_ignore_ascii_case(".end")).is_some() {},
            (".inputs", wires) => wires.iter().try_for_each(|wire| draft.input(name(wire)))?,
            (".outputs", wires) => draft.outputs.extend(wires.iter().map(|wire| name(wire))),
            (".names", [inputs @ .., output]) => {
                let mut operands = Operands::default();
                let columns: Vec<Logic> = inputs.iter().map(|input| operands.read(name(input))).collect();
                let rows = std::iter::from_fn(|| statements.next_if(|words| !words[0].starts_with('.')));
                draft.gate(name(output), Definition::new(cover(file, &columns, rows)?, operands.names))?;
            }
            (".conn" | ".barbuf", [from, to]) => draft.gate(name(to), Definition::alias(name(from)))?,
            (".latch", [stored, own, rest @ ..]) => {
                draft.gate(name(own), Definition::register(name(stored), latches.read(file, &keyword, rest)?))?;
            }
            (".names" | ".conn" | ".barbuf" | ".latch", _) => {
                return Err(keyword.error("this line names the wrong number of wires"));
            }
            (".clock", clocks) => latches.declared.extend(clocks.iter().map(|clock| file.of_slice(clock))),
            (".mlatch" | ".clock_event" | ".cycle" | ".start_kiss", _) => {
                return Err(sequential(&keyword));
            }
            (".subckt" | ".gate", [cell, ..]) if cell.to_lowercase().contains("dff") => {
                return Err(sequential(&file.of_slice(cell)));
            }
            (".subckt" | ".gate" | ".search" | ".blackbox", _) => return Err(hierarchical(&keyword)),
            (other, _) if ANNOTATIONS.split_whitespace().any(|known| known == other) => {}
            _ => return Err(keyword.error(format!("unknown line: `{}` is no BLIF keyword", excerpt(words[0])))),
        }
        begun = true;
    }
    latches.finish(&mut draft)?;
    Ok(draft)
}

/// What the `.latch` lines say of the clock and the start.
#[derive(Default)]
struct Latches {
    declared: Vec<Place>,
    /// The edge and the clock that the first to name one has.
    clock: Option<[Place; 2]>,
    unknown_starts: usize,
}

impl Latches {
    /// Reads what follows a latch's two wires, and returns its start.
    fn read(&mut self, file: &Place, keyword: &Place, words: &[&str]) -> Result<bool> {
        let (clocking, start) = words.split_at(words.len() - words.len() % 2);
        match clocking {
            [] => {}
            [edge, clock] => self.add_clock([edge, clock].map(|word| file.of_slice(word)))?,
            _ => return Err(keyword.error("expected `.latch IN OUT [EDGE CLOCK] [START]`")),
        }
        match start.first().copied() {
            Some(bit @ ("0" | "1")) => return Ok(bit == "1"),
            Some("2" | "3") | None => self.unknown_starts += 1,
            Some(other) => return Err(file.of_slice(other).error("a latch's start is 0, 1, 2 or 3")),
        }
        Ok(false)
    }

    fn add_clock(&mut self, [edge, clock]: [Place; 2]) -> Result<()> {
        match edge.text().to_lowercase().as_str() {
            "re" | "fe" => {}
            "ah" | "al" | "as" => {
                return Err(edge.error("this latch is not triggered by an edge, so it is no register"));
            }
            _ => return Err(edge.error("expected the edge `re` or `fe`")),
        }
        let [first_edge, first] = self.clock.get_or_insert_with(|| [edge.clone(), clock.clone()]);
        if first.text() != clock.text() {
            Err(clock.error("this is a second clock, and a circuit can have only one").at(first))
        } else if !first_edge.text().eq_ignore_ascii_case(edge.text()) {
            Err(edge.error("latches on both edges of the clock cannot be read").at(first_edge))
        } else {
            Ok(())
        }
    }

    /// Takes the clock out of the inputs.
    fn finish(self, draft: &mut Draft) -> Result<()> {
        let named = self.clock.iter().map(|[_, clock]| clock).filter(|clock| clock.text() != "NIL");
        for clock in self.declared.iter().chain(named) {
            if draft.is_driven(clock.text()) {
                return Err(
                    clock.error("this clock is made by a gate or a latch, and a gated or divided clock cannot be read")
                );
            } else if let Some(place) = draft.first_use(clock.text()) {
                return Err(place.error("the clock is used as data here, and has no value as a stream").at(clock));
            }
            draft.forget_input(clock.text());
        }
        if let [first, second, ..] = &self.declared[..]
            && self.clock.is_none()
        {
            return Err(second.error("this is a second clock, and a circuit can have only one").at(first));
        }
        if self.unknown_starts > 0 {
            notices::add(format!("{} of the latches have no known start, and start at 0", self.unknown_starts));
        }
        Ok(())
    }
}

fn cover<'a>(file: &Place, columns: &[Logic], rows: impl Iterator<Item = Vec<&'a str>>) -> Result<Logic> {
    let (mut cubes, mut on_set, mut size) = (Vec::new(), None, 0);
    for row in rows {
        let here = || file.of_slice(row[0]);
        // A continuation may fall anywhere in a row, so the words are read as one.
        let text = row.concat();
        let Some((cube, value @ ("0" | "1"))) = text.split_at_checked(columns.len()) else {
            return Err(here().error(format!("this row needs {} input columns and then a 0 or a 1", columns.len())));
        };
        if *on_set.get_or_insert(value == "1") != (value == "1") {
            return Err(here().error("a cover cannot mix rows for output 0 with rows for output 1"));
        }
        size += 1 + cube.bytes().filter(|entry| *entry != b'-').count();
        limits::OPERATIONS.check(size).map_err(|error| error.at(&here()))?;
        let literal = |(entry, column): (char, &Logic)| match entry {
            '0' | '1' => Some(Ok(column.clone().with_sign(entry == '1'))),
            '-' => None,
            _ => Some(Err(here().error("a cover row may hold only 0, 1 and -"))),
        };
        cubes.push(Logic::And(cube.chars().zip(columns).filter_map(literal).collect::<Result<_>>()?));
    }
    let union = if cubes.len() == 1 { cubes.remove(0) } else { Logic::Or(cubes) };
    Ok(union.with_sign(on_set.unwrap_or(true)))
}
