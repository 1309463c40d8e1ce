//! What a simulator and synthesis read differently, and no rewrite can mend. A design that has any of it is refused.

use super::{
    parameters,
    words::{Declarator, TokenRange, Words, run_around},
};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// How many assignments in a row are compared with each other.
const NEIGHBOURS: usize = 64;

/// The token at which a design is refused, with the cause and the advice.
pub(super) struct Objection {
    pub at: usize,
    pub cause: String,
    pub advice: &'static str,
}

pub(super) fn first(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
    let checks = [
        timed_initial_block,
        load_over_initial_values,
        real_condition,
        initial_value_from_signal,
        blocking_after_nonblocking,
    ];
    checks.iter().find_map(|check| check(words, module))
}

/// A file that is loaded over words which already have initial values. Yosys keeps those, whichever comes first.
fn load_over_initial_values(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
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
fn timed_initial_block(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
    let mut blocks = words
        .procedures(module.clone())
        .into_iter()
        .filter(|run| words.is(run.start, "initial"));
    let at = blocks.find_map(|block| {
        let wait = block
            .clone()
            .find(|at| words.is(*at, "# @ wait") && words.text(at + 1) != "0")?;
        words.has(wait - 1..block.end, "= <=").then_some(wait)
    })?;
    Some(Objection {
        at,
        cause: "this `initial` block waits and then assigns, which hardware cannot do".to_owned(),
        advice: "move it to a test bench",
    })
}

/// A real number that is a whole condition. Yosys rounds it first, so that 0.3 is false.
fn real_condition(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
    let is_real = |declared: &&Declarator| match &declared.value {
        Some(value) if declared.kind.is_empty() => {
            value.len() == 1 && words.is_real_number(value.start)
        }
        _ => words.has(declared.kind.clone(), "real realtime"),
    };
    let declared = parameters::declared(words, module);
    let reals: FxHashSet<&str> = declared
        .iter()
        .filter(is_real)
        .map(|declared| words.text(declared.name))
        .collect();
    let is_condition = |at: usize| {
        words.is(at + 1, "?") && words.is(at - 1, "= ( , : ?")
            || words.is(at - 1, "(")
                && words.is(at + 1, ")")
                && (words.is(at - 2, "if")
                    || words.is(at + 2, "?") && !words.text(at - 2).starts_with('$'))
    };
    Some(Objection {
        at: module.clone().skip(2).find(|at| {
            (words.is_real_number(*at) || reals.contains(words.text(*at))) && is_condition(*at)
        })?,
        cause:
            "a real number is a condition here, and Yosys would round it where a simulator does not"
                .to_owned(),
        advice: "compare it with 0",
    })
}

/// A variable whose declaration reads a signal. A simulator does that once, and Yosys all the time.
fn initial_value_from_signal(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
    let declared = parameters::signals(words, module);
    let signals: FxHashSet<&str> = declared
        .iter()
        .map(|declared| words.text(declared.name))
        .collect();
    let procedures = words.procedures(module.clone());
    let is_variable = |declared: &&Declarator| {
        words.is(declared.keyword, "reg logic bit")
            && words.is(declared.keyword - 1, "; end")
            && run_around(&procedures, declared.name).is_none()
    };
    let mut values = declared
        .iter()
        .filter(is_variable)
        .filter_map(|declared| declared.value.clone())
        .flatten();
    Some(Objection {
        at: values.find(|at| {
            words.is_name(*at)
                && signals.contains(words.text(*at))
                && !words.is(at - 2, "$bits $size")
        })?,
        cause: "this is a variable's initial value, so a simulator reads the signal only once"
            .to_owned(),
        advice: "declare a `wire`, or use `assign`",
    })
}

/// `q <= a; q = b;` in a row. The first wins in a simulator, and the second in Yosys.
fn blocking_after_nonblocking(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
    let starts_statement = |at: &usize| words.is(at - 1, "; begin") && words.is_name(*at);
    let is_with = |at: usize, sign: &str| words.is(words.find(at, "= <= ; ("), sign);
    let overriding = |first: usize| {
        let next = |at: &usize| {
            Some(words.find(*at, ";") + 1)
                .filter(|next| words.is_name(*next) && words.is_assigned(*next))
        };
        let mut later = std::iter::successors(next(&first), next).take(NEIGHBOURS);
        later.find(|at| words.with_select(*at) == words.with_select(first) && is_with(*at, "="))
    };
    let statements = words
        .procedures(module.clone())
        .into_iter()
        .flatten()
        .filter(starts_statement);
    Some(Objection {
        at: statements.filter(|at| words.is_assigned(*at) && is_with(*at, "<=")).find_map(overriding)?,
        cause: "this `=` follows a `<=` to the same variable, and a simulator and synthesis disagree on which wins".to_owned(),
        advice: "use one kind of assignment",
    })
}
