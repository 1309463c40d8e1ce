//! Combinational `always` blocks. A simulator runs one only at its events, and Yosys makes gates that follow every signal.
//! The two differ where the simulator is left with an old value.

use super::{
    edits::TextEdits,
    objections::Objection,
    parameters,
    words::{TokenRange, Words},
};
use crate::input::error::excerpt;
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// The first read in a module that gives a simulator an old value.
pub(super) fn first_objection(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
    let checks = [incomplete_list, read_before_assignment];
    checks.iter().find_map(|check| check(words, module))
}

/// What makes a simulator run a block.
enum BlockEvents {
    /// `always @(a, b)`.
    Listed(TokenRange),
    /// `always @*`: a change of anything that the block reads.
    Implied,
    /// `always_comb`: the same, and the start of the run.
    ImpliedAndStart,
}

struct CombinationalBlock {
    events: BlockEvents,
    body: TokenRange,
}

impl CombinationalBlock {
    fn read(words: &Words<'_>, procedure: TokenRange) -> Option<Self> {
        let keyword = procedure.start;
        let list = keyword + 2..words.after(keyword + 2);
        let (events, start) = if words.is(keyword, "always_comb") {
            (BlockEvents::ImpliedAndStart, keyword + 1)
        } else if !words.is(keyword, "always")
            || !words.is(keyword + 1, "@")
            || words.has(list.clone(), "posedge negedge")
        {
            return None;
        } else if words.has(list.clone(), "*") {
            (BlockEvents::Implied, list.end)
        } else {
            (BlockEvents::Listed(list.clone()), list.end)
        };
        Some(Self {
            events,
            body: start..procedure.end,
        })
    }

    fn all(words: &Words<'_>, module: &TokenRange) -> Vec<Self> {
        let procedures = words.procedures(module.clone()).into_iter();
        procedures
            .filter_map(|procedure| Self::read(words, procedure))
            .collect()
    }

    /// The first read of one of `signals` whose changes do not run the block.
    fn unlisted_read(&self, words: &Words<'_>, signals: &FxHashSet<&str>) -> Option<usize> {
        let BlockEvents::Listed(list) = &self.events else {
            return None;
        };
        let computed = self.body.clone().filter(|at| is_blocking(words, *at));
        let covered: FxHashSet<String> = list
            .clone()
            .map(|at| words.with_select(at))
            .chain(computed.map(|at| words.text(at).to_owned()))
            .collect();
        self.body.clone().find(|at| {
            signals.contains(words.text(*at))
                && !words.is_assigned(*at)
                && !covered.contains(words.text(*at))
                && !covered.contains(&words.with_select(*at))
        })
    }

    /// The first read of one of `signals` that comes before the block's first `=` to it.
    fn early_read(&self, words: &Words<'_>, signals: &FxHashSet<&str>) -> Option<usize> {
        let locals = parameters::signals(words, &self.body);
        let is_mention = |at: &usize| {
            signals.contains(words.text(*at))
                && !words.is(at - 1, ".")
                && !words.is(at - 2, "$bits $size")
                && !locals
                    .iter()
                    .any(|local| local.name == *at && local.value.is_none())
        };
        let mentions = self.body.clone().filter(is_mention);
        let by_name = mentions.into_group_map_by(|at| words.text(*at));
        let early = by_name.values().filter_map(|mentions| {
            let first = mentions.iter().position(|at| words.is_assigned(*at))?;
            let (reads, assignment) = (&mentions[..first], mentions[first]);
            reads
                .iter()
                .find(|read| self.overwrites(words, **read, assignment))
        });
        early.min().copied()
    }

    /// Whether an assignment changes what an earlier read has used. Within one loop the read may be of a later turn.
    fn overwrites(&self, words: &Words<'_>, read: usize, assignment: usize) -> bool {
        let is_whole = |at: usize| !words.is(at + 1, "[");
        let mut loops =
            (self.body.start..read).filter(|at| words.is(*at, "for while repeat foreach"));
        is_blocking(words, assignment)
            && (is_whole(read)
                || is_whole(assignment)
                || words.with_select(read) == words.with_select(assignment))
            && !loops.any(|at| words.after_statement(at) > assignment)
    }

    /// Whether it is an `always @*` that assigns, and reads nothing but `constants`.
    fn never_runs(&self, words: &Words<'_>, constants: &FxHashSet<&str>) -> bool {
        let (assigned, read): (Vec<usize>, Vec<usize>) = self
            .body
            .clone()
            .filter(|at| {
                words.is_name(*at) && !words.is(*at, "begin end if else case endcase default")
            })
            .partition(|at| words.is_assigned(*at));
        matches!(self.events, BlockEvents::Implied)
            && !assigned.is_empty()
            && read.iter().all(|at| constants.contains(words.text(*at)))
    }
}

/// Whether the name at `at` is assigned with `=`, which takes effect at once.
fn is_blocking(words: &Words<'_>, at: usize) -> bool {
    words.is_assigned(at) && words.is(words.find(at, "= <= ;"), "=")
}

/// The names of a module's signals, other than arrays.
fn signal_names<'a>(words: &Words<'a>, module: &TokenRange) -> FxHashSet<&'a str> {
    parameters::signals(words, module)
        .into_iter()
        .filter(|declared| declared.dimensions.is_empty())
        .map(|declared| words.text(declared.name))
        .collect()
}

/// A signal that a block reads and its list of events leaves out.
fn incomplete_list(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
    let signals = signal_names(words, module);
    let at = CombinationalBlock::all(words, module)
        .iter()
        .find_map(|block| block.unlisted_read(words, &signals))?;
    Some(Objection {
        at,
        cause: format!(
            "`{}` is read here and is not among the block's events, so a simulator and synthesis disagree",
            excerpt(words.text(at))
        ),
        advice: "write `always @*`",
    })
}

/// `z = t; t = a;`. A block's own `=` does not run it again, so a simulator's `z` has the `t` of the run before.
fn read_before_assignment(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
    let signals = signal_names(words, module);
    let at = CombinationalBlock::all(words, module)
        .iter()
        .find_map(|block| block.early_read(words, &signals))?;
    Some(Objection {
        at,
        cause: format!(
            "`{}` is read here before the block assigns it, so a simulator uses its old value and synthesis its new one",
            excerpt(words.text(at))
        ),
        advice: "assign it first",
    })
}

/// Empties each block such as `always @* z = 1;`. It has no event, so a simulator leaves `z` as it started.
pub(super) fn empty_blocks_that_never_run(
    words: &Words<'_>,
    module: &TokenRange,
    edits: &mut TextEdits,
) {
    let constants = parameters::declared(words, module)
        .iter()
        .map(|parameter| words.text(parameter.name))
        .collect();
    for block in CombinationalBlock::all(words, module) {
        if block.never_runs(words, &constants) {
            edits.replace(words.span(&block.body), " begin end ");
        }
    }
}
