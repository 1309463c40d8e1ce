//! The refusals and notes for what a netlist leaves unknown.

use super::{
    machine::Levels,
    sentences,
    settle::{Starts, common},
    unknown::{Harm, Runs, SAMPLED_CYCLES},
};
use crate::{
    circuit::{WireId, netlist::origins::Origins},
    input::{Error, Hint, Result, error::excerpt, notices},
};
use itertools::Itertools;

/// How many outputs, and how many lines, are tried by themselves to name the one that is to blame.
const SUSPECTS: usize = 16;

/// The first observed wire for which `is_harmed` holds by itself.
fn first_harmed(runs: Runs<'_>, is_harmed: impl Fn(Runs<'_>) -> bool) -> Option<WireId> {
    let alone =
        |observed: &&[WireId]| runs.observed.len() == 1 || is_harmed(Runs { observed, ..runs });
    runs.observed
        .chunks(1)
        .take(SUSPECTS)
        .find(alone)
        .map(|wire| wire[0])
}

/// The runs with only `output` observed, if there is one to blame.
fn narrowed<'a>(runs: Runs<'a>, output: Option<&'a WireId>) -> Runs<'a> {
    let observed = output.map_or(runs.observed, std::slice::from_ref);
    Runs { observed, ..runs }
}

fn output_words(runs: Runs<'_>, output: Option<WireId>) -> String {
    output.map_or("an output".to_owned(), |wire| {
        format!("the output `{}`", excerpt(runs.machine.circuit.name(wire)))
    })
}

/// The refusal of an x or a z that reaches an output, at the line that makes it.
fn unknown_value(runs: Runs<'_>, start: &Levels, origins: &Origins) -> Error {
    let is_harmed =
        |runs: Runs<'_>, readers: &[WireId]| runs.judge_values(start, readers) == Harm::Harmful;
    let output = first_harmed(runs, |alone| is_harmed(alone, &alone.readers_of_unknown()));
    let alone = narrowed(runs, output.as_ref());
    let places = &runs.machine.places;
    let readers = alone.readers_of_unknown().into_iter();
    let by_line = readers.into_group_map_by(|wire| {
        let lines = origins.lines(&places[wire.0]);
        lines.iter().map(ToString::to_string).collect_vec()
    });
    let mut suspects = by_line
        .into_iter()
        .filter(|(lines, _)| !lines.is_empty())
        .sorted()
        .take(SUSPECTS);
    let culprit = suspects
        .find(|(_, readers)| is_harmed(alone, readers))
        .map(|(_, readers)| &places[readers[0].0]);
    let mentioned = || origins.last_mention(runs.machine.circuit.name(alone.observed[0]));
    let mut error = Error::input(format!(
        "{} can be unknown or undriven, and x and z have no probability",
        output_words(runs, output)
    ));
    error.places.extend(culprit.cloned().or_else(mentioned));
    error
        .help("an index past the end, a division by zero, a word that nothing filled, an `always @*` that reads nothing, a variable that its block reads before assigning it, and a test of an x or a z give x too")
}

/// Fails if an x or a z can reach an observed wire. Otherwise gives a sentence for the report, if there is any x.
pub(super) fn check_values(
    runs: Runs<'_>,
    start: &Levels,
    origins: &Origins,
) -> Result<Option<String>> {
    let readers = runs.readers_of_unknown();
    if readers.is_empty() && !runs.has_unknown(runs.observed) {
        return Ok(None);
    }
    match runs.judge_values(start, &readers) {
        Harm::Harmful => Err(unknown_value(runs, start, origins)),
        Harm::Harmless => Ok(Some(
            "Without faults no unknown value (x) reaches an output; with them, the gates give it some value."
                .to_owned(),
        )),
        Harm::NotSeen => {
            let sentence = format!(
                "Unknown values (x) are taken as 0. None reached an output in {} random cycles; the design is too \
                 large to prove that none can.",
                64 * SAMPLED_CYCLES
            );
            notices::add(sentence.clone());
            Ok(Some(sentence))
        }
    }
}

/// The registers that have no one start and whose start can outlast the first cycles, since they feed a loop.
fn open_registers(runs: Runs<'_>, certain: &Levels) -> Vec<usize> {
    let circuit = &runs.machine.circuit;
    let on_feedback = circuit.on_feedback();
    let mut looped = runs.cone();
    looped.retain(|wire| on_feedback.contains(wire));
    let feeding = circuit.cone(&looped);
    let registers = runs.machine.registers.iter().zip(certain);
    registers
        .positions(|(register, level)| {
            level.is_none() && feeding.binary_search(&register.wire).is_ok()
        })
        .collect()
}

/// Fails if an average can depend on a start that the design does not give, unless that `may_be_zero`. Otherwise gives
/// a sentence for the report, if the choice is not proved harmless.
pub(super) fn check_starts(
    runs: Runs<'_>,
    starts: &Starts,
    may_be_zero: bool,
) -> Result<Option<String>> {
    let machine = runs.machine;
    let first = &starts.states[0];
    if let unknown @ 1.. = first.iter().filter(|level| level.is_none()).count() {
        notices::add(format!(
            "{unknown} of the flip-flops have no known start, and start at 0"
        ));
    }
    let certain = starts
        .states
        .iter()
        .fold(first.clone(), |all, state| common(&all, state));
    let judge = |runs: Runs<'_>| {
        let open = open_registers(runs, &certain)
            .into_iter()
            .map(|register| machine.registers[register].wire);
        match &open.collect_vec()[..] {
            [] => Harm::Harmless,
            _ if may_be_zero => Harm::NotSeen,
            open => runs.judge_starts(&starts.states, open),
        }
    };
    match judge(runs) {
        Harm::Harmless if starts.is_complete => Ok(None),
        Harm::Harmful => {
            let output = first_harmed(runs, |alone| judge(alone) == Harm::Harmful);
            let open = open_registers(narrowed(runs, output.as_ref()), &certain);
            Err(unknown_start(runs, output, &open, starts))
        }
        _ => {
            let open = open_registers(runs, &certain);
            let names = sentences::register_names(machine, &open);
            Ok((!open.is_empty()).then(|| match starts.states.len() {
                1 => format!("The design gives {names} no start, so that is taken as 0."),
                _ => format!(
                    "{names} keeps running while the reset is held, so its start is one of many."
                ),
            }))
        }
    }
}

fn unknown_start(runs: Runs<'_>, output: Option<WireId>, open: &[usize], starts: &Starts) -> Error {
    let machine = runs.machine;
    let is_running = |register: &usize| starts.states[0][*register].is_some();
    let cause = match open.iter().all(is_running) {
        true => "which keeps running while the reset is held",
        false => "which no reset or initial value fixes",
    };
    let message = format!(
        "{} can depend for ever on the start of {}, {cause}",
        output_words(runs, output),
        sentences::register_names(machine, open)
    );
    let mut error = Error::input(message);
    error.places.extend(
        open.first()
            .map(|register| machine.places[machine.registers[*register].wire.0].clone()),
    );
    error
        .help("name the reset, give each bit of a seed the value 0 or 1, or use [start] in a derivation file")
        .hint(Hint::Reset)
        .hint(Hint::ConstantInput)
}
