//! Combinational `always` blocks. A simulator runs one only at its events, and Yosys makes gates that follow every signal.
//! The two differ where the simulator is left with an old value.

use super::{
    edits::TextEdits,
    objections::Objection,
    parameters,
    words::{TokenRange, Words},
};
use crate::input::error::excerpt;
use rustc_hash::FxHashSet;

/// What makes a simulator run a block.
enum BlockEvents {
    /// `always @(a, b)`.
    Listed(TokenRange),
    /// `always @*`: a change of anything that the block reads.
    Implied,
    /// `always_comb`: the same, and the start of the run.
    ImpliedAndStart,
}

pub(super) struct CombinationalBlock {
    events: BlockEvents,
    pub body: TokenRange,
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

    pub fn all(words: &Words<'_>, module: &TokenRange) -> Vec<Self> {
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
        let computed = self.body.clone().filter(|at| words.is_blocking(*at));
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

/// The names of a module's signals, other than arrays.
fn signal_names<'a>(words: &Words<'a>, module: &TokenRange) -> FxHashSet<&'a str> {
    parameters::signals(words, module)
        .into_iter()
        .filter(|declared| declared.dimensions.is_empty())
        .map(|declared| words.text(declared.name))
        .collect()
}

/// A signal that a block reads and its list of events leaves out.
pub(super) fn incomplete_list(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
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
