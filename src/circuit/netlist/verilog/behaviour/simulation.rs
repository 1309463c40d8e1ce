//! Rewrites that make Yosys read a design as a simulator does.

use super::{
    edits::TextEdits,
    words::{SIGNALS, TokenRange, Words, run_around},
};
use itertools::Itertools;

/// The starts of the names of system tasks that only print.
const PRINTING: [&str; 14] = [
    "$display",
    "$write",
    "$strobe",
    "$monitor",
    "$fdisplay",
    "$fwrite",
    "$fstrobe",
    "$fmonitor",
    "$fflush",
    "$fclose",
    "$dump",
    "$info",
    "$warning",
    "$timeformat",
];

/// In an `initial` block these check parameters, and are left for Yosys to obey.
const STOPPING: &str = "$finish $stop $error $fatal";

/// Takes out the statements that change no value: printing, and assertions.
pub(super) fn remove_silent_statements(
    words: &Words<'_>,
    module: &TokenRange,
    edits: &mut TextEdits,
) {
    let procedures = words.procedures(module.clone());
    for at in module.clone() {
        let procedure = run_around(&procedures, at);
        let is_task = PRINTING
            .iter()
            .any(|start| words.text(at).starts_with(start))
            || words.is(at, STOPPING)
                && procedure.is_some_and(|procedure| !words.is(procedure.start, "initial"));
        if is_task && procedure.is_some() {
            edits.replace(words.span(&(at..words.find(at, ";"))), "");
        } else if words.is(at, "assert assume cover") && words.is(at + 1, "( property final #") {
            let end = words.after_statement(at);
            let mut action = words.after(words.find(at, "("))..end;
            let has_label = words.is(at.wrapping_sub(1), ":")
                && words.is(at.wrapping_sub(3), "; begin end endproperty");
            if !action.any(|at| words.is_name(at) && words.is_assigned(at)) {
                // Within a procedure an empty statement takes its place. Outside, its label goes with it.
                let (start, text) = match procedure {
                    Some(_) => (at, ";"),
                    None if has_label => (at - 2, ""),
                    None => (at, ""),
                };
                edits.replace(words.span(&(start..end)), text);
            }
        } else if words.is(at, "property")
            && words.is(at.wrapping_sub(1), "; end endproperty")
            && let Some(last) = (at..module.end).find(|at| words.is(*at, "endproperty"))
        {
            edits.replace(words.span(&(at..last + 1)), "");
        }
    }
}

/// The offset of `word` in each comment such as `/* synopsys translate_off */`.
fn pragmas<'a>(text: &'a str, word: &'a str) -> impl Iterator<Item = usize> {
    let is_pragma = |offset: &usize| {
        let before = text[..*offset].trim_end();
        let vendor = before
            .strip_suffix("synopsys")
            .or(before.strip_suffix("synthesis"));
        vendor.is_some_and(|opening| opening.trim_end().ends_with("/*"))
    };
    text.match_indices(word)
        .map(|(offset, _)| offset)
        .filter(is_pragma)
}

/// Lets Yosys see what stands between `translate_off` and `translate_on`, as a simulator does, if it can change a value.
pub(super) fn reveal_hidden_code(words: &Words<'_>, text: &str, edits: &mut TextEdits) {
    let ends = pragmas(text, "translate_on").collect_vec();
    for start in pragmas(text, "translate_off") {
        let end = ends.iter().find(|end| **end > start).copied();
        let mut hidden = words.within(start..end.unwrap_or(text.len()));
        let procedures = words.procedures(hidden.clone());
        // Anything but whole blocks without an assignment may be a part of the design.
        let is_harmless = hidden.all(|at| run_around(&procedures, at).is_some())
            && !procedures
                .iter()
                .any(|run| words.has(run.clone(), "= <= $readmemb $readmemh"));
        if !is_harmless {
            [start]
                .into_iter()
                .chain(end)
                .for_each(|offset| edits.insert(offset, "no_"));
        }
    }
}

/// In a block with two asynchronous inputs, makes the second one wait for the first. Older versions of Yosys lose their order.
pub(super) fn order_async_inputs(words: &Words<'_>, module: &TokenRange, edits: &mut TextEdits) {
    for block in words.procedures(module.clone()) {
        let events = block.start + 2..words.after(block.start + 2);
        let edges = events
            .clone()
            .filter(|at| words.is(*at, "posedge negedge"))
            .collect_vec();
        let Some(first_if) = (events.end..events.end + 4)
            .find(|at| words.is(*at, "if"))
            .filter(|_| edges.len() == 3)
        else {
            continue;
        };
        let first = first_if + 1..words.after(first_if + 1);
        let otherwise = words.after_statement(first.end);
        let second_if = otherwise + 1 + usize::from(words.is(otherwise + 1, "begin"));
        let second = second_if + 1..words.after(second_if + 1);
        let event = edges.iter().map(|edge| *edge..words.find(*edge, "or , )"));
        let mut event = event.filter(|event| {
            second
                .clone()
                .any(|at| words.with_select(at) == words.with_select(event.start + 1))
        });
        let is_module_item = !words.is(block.start - 1, ") else");
        if let Some(event) = event
            .next()
            .filter(|_| is_module_item && words.is(otherwise, "else") && words.is(second_if, "if"))
        {
            let wire = format!("\\second:{} ", block.start);
            let declaration = format!(
                "wire {wire} = {} && !{}; ",
                words.source(&second),
                words.source(&first)
            );
            edits.insert(words.bytes(block.start).start, declaration);
            edits.replace(words.span(&event), format!("posedge {wire}"));
            edits.replace(words.span(&second), format!("({wire})"));
        }
    }
}

/// Gives registers of two-valued types, such as `bit`, the initial value 0 that the language gives them.
pub(super) fn start_two_valued_at_zero(
    words: &Words<'_>,
    module: &TokenRange,
    edits: &mut TextEdits,
) {
    let procedures = words.procedures(module.clone());
    let assigned_in = |keyword: &str| -> Vec<&str> {
        let blocks = procedures
            .iter()
            .filter(|block| words.has(block.start..block.start + 4, keyword));
        blocks
            .cloned()
            .flatten()
            .filter(|at| words.is_assigned(*at))
            .map(|at| words.text(at))
            .collect()
    };
    let (clocked, initialised) = (assigned_in("posedge negedge"), assigned_in("initial"));
    for signal in words.declarations(module.clone(), SIGNALS) {
        let name = words.text(signal.name);
        let is_two_valued = words.has(
            signal.keyword..signal.kind.end.max(signal.keyword + 1),
            "bit byte shortint int longint",
        );
        let is_bare =
            signal.value.is_none() && signal.dimensions.is_empty() && !initialised.contains(&name);
        if is_two_valued
            && is_bare
            && clocked.contains(&name)
            && run_around(&procedures, signal.name).is_none()
        {
            edits.insert(words.bytes(signal.name).end, " = 0");
        }
    }
}
