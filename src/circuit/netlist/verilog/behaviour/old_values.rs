//! Combinational blocks that may read a variable before they assign it. A block's own `=` does not run it again,
//! so a simulator reads the value of the run before, where Yosys wires in the new one.
//!
//! Where the text shows such a read, it is refused at its line. Where that depends on an index, a call or the turn of a
//! loop, the block is made to start by setting the variable to x, and the search for unknown values decides.

use super::{
    arrays::ArrayBounds,
    edits::TextEdits,
    events::CombinationalBlock,
    names::{BlockVariable, ModuleNames, is_whole},
    objections::Objection,
    words::{Declarator, SIGNALS, TokenRange, Words},
};
use crate::input::error::excerpt;
use itertools::Itertools;

const LOOPS: &str = "for while repeat foreach";

impl BlockVariable<'_> {
    /// Whether a loop of the block holds both tokens, so that either may run first.
    fn share_a_loop(&self, words: &Words<'_>, one: usize, other: usize) -> bool {
        (self.body.start..one.min(other))
            .any(|at| words.is(at, LOOPS) && words.after_statement(at) > one.max(other))
    }

    /// The first read whose value the block's first assignment then changes.
    fn early_read(&self, words: &Words<'_>) -> Option<usize> {
        let assignment = self.assignments[0];
        let before = self.reads.iter().copied();
        before.take_while(|read| *read < assignment).find(|read| {
            let is_member = words.is(read + 1, ".") || words.is(words.after(read + 1), ".");
            (is_whole(words, *read)
                || is_whole(words, assignment)
                || !is_member && words.with_select(*read) == words.with_select(assignment))
                && !self.share_a_loop(words, *read, assignment)
        })
    }

    /// Whether some read may run before some assignment. The header of a `for` gives its counter a value first.
    fn may_be_read_early(&self, words: &Words<'_>, names: &ModuleNames<'_>) -> bool {
        let first = self.assignments[0];
        let last = self.assignments[self.assignments.len() - 1];
        let is_counter = words.is(first - 2, "for") || first == self.declared.name;
        !is_counter && names.is_used_by_subroutine(self.declared)
            || self.reads.first().is_some_and(|read| {
                *read < first
                    || !is_counter && (*read < last || self.share_a_loop(words, *read, last))
            })
    }
}

/// A read that the text shows to be early, as in `z = t; t = a;`.
pub(super) fn first_objection(words: &Words<'_>, module: &TokenRange) -> Option<Objection> {
    let names = ModuleNames::new(words, module);
    let at = CombinationalBlock::all(words, module)
        .iter()
        .flat_map(|block| names.variables(&block.body))
        .filter(|variable| variable.declared.dimensions.is_empty())
        .filter_map(|variable| variable.early_read(words))
        .min()?;
    Some(Objection {
        at,
        cause: format!(
            "`{}` is read here before the block assigns it, so a simulator uses its old value and synthesis its new one",
            excerpt(words.text(at))
        ),
        advice: "assign it first",
    })
}

/// Sets each variable that may be read early to x, at the start of its block or else after its declaration there.
pub(super) fn make_unknown(words: &Words<'_>, module: &TokenRange, edits: &mut TextEdits) {
    let names = ModuleNames::new(words, module);
    for block in CombinationalBlock::all(words, module) {
        let (locals, others): (Vec<_>, Vec<_>) = names
            .variables(&block.body)
            .into_iter()
            .filter(|variable| {
                variable.may_be_read_early(words, &names) && names.has_one_driver(variable)
            })
            .map(|variable| variable.declared)
            .partition(|declared| block.body.contains(&declared.name));
        for local in locals {
            let mut end = words.find(local.name, ";");
            while words.is(end + 1, SIGNALS)
                || words.is(end + 1, "localparam automatic static real")
            {
                end = words.find(end + 1, ";");
            }
            edits.insert(
                words.bytes(end).end,
                unknown_assignment(words, local, &block.body),
            );
        }
        if !others.is_empty() {
            let statements = others
                .iter()
                .map(|declared| unknown_assignment(words, declared, &block.body));
            let bytes = words.span(&block.body);
            edits.insert(bytes.start, format!(" begin {}", statements.format("")));
            edits.insert(bytes.end, " end ");
        }
    }
}

/// A statement for the block `body` that sets every bit of a variable to x.
///
/// The x comes from a register that nothing assigns, since Yosys takes a constant x in a condition as false.
/// That register is signed, so it fills any width.
fn unknown_assignment(words: &Words<'_>, declared: &Declarator, body: &TokenRange) -> String {
    let mut target = words.source(&(declared.name..declared.name + 1));
    let (mut counters, mut loops) = (String::new(), String::new());
    for range in &declared.dimensions {
        let bounds = ArrayBounds::of(words, range);
        let (lowest, highest) = (bounds.lowest(), bounds.highest());
        let index = format!("\\index:{} ", range.start);
        counters += &format!("integer {index}; ");
        loops += &format!("for ({index} = {lowest}; {index} <= {highest}; {index} = {index} + 1) ");
        target += &format!("[{index}]");
    }
    let label = format!("\\unknown:{}:{} ", body.start, declared.name);
    format!(" begin : {label} reg signed \\old: ; {counters}{loops}{target} = \\old: ; end ")
}
