//! The places where synthesis reads a design otherwise than a simulator does. Each is rewritten or refused.

use super::{
    edits::Edits,
    words::{Run, SIGNALS, Words},
};
use crate::input::error::excerpt;
use itertools::Itertools;
use rustc_hash::FxHashSet;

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

/// The token at which a design is refused, with the cause and the advice.
pub(super) struct Objection {
    pub at: usize,
    pub cause: String,
    pub advice: &'static str,
}

/// Takes out the statements that change no value: printing, and assertions.
pub(super) fn remove_silent_statements(words: &Words<'_>, module: &Run, edits: &mut Edits) {
    let procedures = words.procedures(module.clone());
    for at in module.clone() {
        let procedure = procedures.get(procedures.partition_point(|procedure| procedure.end <= at));
        let procedure = procedure.filter(|procedure| procedure.contains(&at));
        let is_task = PRINTING
            .iter()
            .any(|start| words.text(at).starts_with(start))
            || words.is(at, STOPPING)
                && procedure.is_some_and(|procedure| !words.is(procedure.start, "initial"));
        if is_task && procedure.is_some() {
            edits.replace(words.span(&(at..words.find(at, ";"))), "");
        } else if words.is(at, "assert assume cover") && words.is(at + 1, "( property final #") {
            let end = words.after_statement(at);
            let action = words.after(words.find(at, "("))..end;
            let has_label = words.is(at.wrapping_sub(1), ":")
                && words.is(at.wrapping_sub(3), "; begin end endproperty");
            if !action
                .into_iter()
                .any(|at| words.is_name(at) && words.is_assigned(at))
            {
                let start = if has_label && procedure.is_none() {
                    at - 2
                } else {
                    at
                };
                edits.replace(
                    words.span(&(start..end)),
                    if procedure.is_some() { ";" } else { "" },
                );
            }
        } else if words.is(at, "property") && words.is(at.wrapping_sub(1), "; end endproperty") {
            if let Some(last) = (at..module.end).find(|at| words.is(*at, "endproperty")) {
                edits.replace(words.span(&(at..last + 1)), "");
            }
        }
    }
}

/// The offset of each comment such as `/* synopsys translate_off */`, and of the word `translate` in it.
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
pub(super) fn reveal_hidden_code(words: &Words<'_>, text: &str, edits: &mut Edits) {
    let ends = pragmas(text, "translate_on").collect_vec();
    for start in pragmas(text, "translate_off") {
        let end = ends.iter().find(|end| **end > start).copied();
        let mut hidden = words.within(start..end.unwrap_or(text.len()));
        let is_harmless_procedure = |run: &Run| {
            !run.clone()
                .any(|at| words.is(at, "= <= $readmemb $readmemh"))
        };
        let procedures = words.procedures(hidden.clone());
        // Anything but whole blocks without an assignment may be a part of the design.
        let is_harmless = hidden.all(|at| procedures.iter().any(|run| run.contains(&at)))
            && procedures.iter().all(is_harmless_procedure);
        if !is_harmless {
            [start]
                .into_iter()
                .chain(end)
                .for_each(|offset| edits.insert(offset, "no_"));
        }
    }
}

/// A file that is loaded over words which already have initial values. Yosys keeps those, whichever comes first.
pub(super) fn load_over_initial_values(words: &Words<'_>, module: &Run) -> Option<Objection> {
    let procedures = words.procedures(module.clone()).into_iter();
    let initials = procedures
        .filter(|run| !words.text(run.start).starts_with("always"))
        .collect_vec();
    let is_overwritten = |load: &usize| {
        let memory = words.text(words.find(load + 2, ", )") + 1);
        // Within one block, a later assignment wins in a simulator too.
        let mut earlier = initials
            .iter()
            .flat_map(|run| run.start..if run.contains(load) { *load } else { run.end });
        earlier.any(|at| words.text(at) == memory && words.is(at + 1, "[") && words.is_assigned(at))
    };
    let mut loads = module
        .clone()
        .filter(|at| words.is(*at, "$readmemb $readmemh"));
    Some(Objection {
        at: loads.find(is_overwritten)?,
        cause:
            "this file is loaded over words that already have values, and Yosys would keep those"
                .to_owned(),
        advice: "take out the earlier assignments, and list every word in the file",
    })
}

/// An `initial` block that waits before it assigns. Yosys drops the waiting, and takes the last value as the first.
pub(super) fn timed_initial_block(words: &Words<'_>, module: &Run) -> Option<Objection> {
    let mut blocks = words
        .procedures(module.clone())
        .into_iter()
        .filter(|run| words.is(run.start, "initial"));
    let at = blocks.find_map(|block| {
        let wait = block
            .clone()
            .find(|at| words.is(*at, "# @ wait") && words.text(at + 1) != "0")?;
        (wait - 1..block.end)
            .any(|at| words.is(at, "= <="))
            .then_some(wait)
    })?;
    Some(Objection {
        at,
        cause: "this `initial` block waits and then assigns, which hardware cannot do".to_owned(),
        advice: "move it to a test bench",
    })
}

/// A signal that a block reads and its list of events leaves out. A simulator then keeps an old value, and Yosys does not.
pub(super) fn incomplete_event_list(words: &Words<'_>, module: &Run) -> Option<Objection> {
    let declared = words.declarations(module.clone(), SIGNALS).into_iter();
    let signals: FxHashSet<&str> = declared
        .filter(|own| own.dimensions.is_empty())
        .map(|own| words.text(own.name))
        .collect();
    let has_list = |block: &Run| words.is(block.start, "always") && words.is(block.start + 1, "@");
    let at = words
        .procedures(module.clone())
        .into_iter()
        .filter(has_list)
        .find_map(|block| {
            let events = block.start + 2..words.after(block.start + 2);
            if events.clone().any(|at| words.is(at, "* posedge negedge")) {
                return None;
            }
            let mut body = events.end..block.end;
            let assigned = body.clone().filter(|at| words.is_assigned(*at));
            let covered: FxHashSet<&str> =
                events.chain(assigned).map(|at| words.text(at)).collect();
            body.find(|at| signals.contains(words.text(*at)) && !covered.contains(words.text(*at)))
        })?;
    Some(Objection {
        at,
        cause: format!(
            "`{}` is read here and is not among the block's events, so a simulator and synthesis disagree",
            excerpt(words.text(at))
        ),
        advice: "write `always @*`",
    })
}
