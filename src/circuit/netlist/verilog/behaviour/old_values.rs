//! Combinational blocks that may read a variable before they assign it. A block's own `=` does not run it again,
//! so a simulator reads the value of the run before, where Yosys wires in the new one.
//!
//! Where the text shows such a read, it is refused at its line. Where that depends on an index or on the turn of a loop,
//! the block is made to start by setting the variable to x, and the search for unknown values decides.

use super::{
    arrays::ArrayBounds,
    edits::TextEdits,
    events::CombinationalBlock,
    objections::Objection,
    parameters,
    words::{Declarator, SIGNALS, TokenRange, Words},
};
use crate::input::error::excerpt;
use itertools::Itertools;
use std::collections::HashMap;

const LOOPS: &str = "for while repeat foreach";

/// Where a module declares and mentions each name.
struct ModuleNames<'a> {
    words: &'a Words<'a>,
    procedures: Vec<TokenRange>,
    declarations: HashMap<&'a str, Vec<Declarator>>,
    /// After the module's header, and other than as the name of an instance's port.
    mentions: HashMap<&'a str, Vec<usize>>,
    generate_loops: Vec<usize>,
}

impl<'a> ModuleNames<'a> {
    fn new(words: &'a Words<'a>, module: &TokenRange) -> Self {
        let items = words.find(module.start, ";")..module.end;
        let mentions = items
            .clone()
            .filter(|at| words.is_name(*at) && !words.is(at - 1, "."));
        let signals = parameters::signals(words, module).into_iter();
        let mut names = Self {
            words,
            procedures: words.procedures(module.clone()),
            declarations: signals.into_group_map_by(|signal| words.text(signal.name)),
            mentions: mentions.into_group_map_by(|at| words.text(*at)),
            generate_loops: Vec::new(),
        };
        names.generate_loops = items
            .filter(|at| words.is(*at, "for") && !names.is_in_procedure(*at))
            .collect();
        names
    }

    fn is_in_procedure(&self, at: usize) -> bool {
        let next = self.procedures.partition_point(|run| run.end <= at);
        self.procedures
            .get(next)
            .is_some_and(|run| run.contains(&at))
    }

    /// The signal that is read or assigned at `at`, within the block `body`.
    fn signal_used(&self, at: usize, body: &TokenRange) -> Option<&Declarator> {
        let words = self.words;
        let mut visible = self
            .declarations
            .get(words.text(at))?
            .iter()
            .filter(|signal| body.contains(&signal.name) || !self.is_in_procedure(signal.name));
        // A name that is declared in several scopes means the nearest one before it.
        let declared = visible
            .clone()
            .rfind(|signal| signal.name <= at)
            .or_else(|| visible.next())?;
        let is_use = !words.is(at - 1, ".")
            && !words.is(at - 2, "$bits $size")
            && (declared.name != at || declared.value.is_some());
        is_use.then_some(declared)
    }

    /// The variables that the block `body` assigns with `=`, in the order of the text.
    fn variables(&self, body: &TokenRange) -> Vec<BlockVariable<'_>> {
        let words = self.words;
        let uses = body
            .clone()
            .filter_map(|at| Some((self.signal_used(at, body)?, at)));
        let by_signal = uses.into_group_map_by(|(declared, _)| declared.name);
        let variables = by_signal.into_values().map(|uses| {
            let places = uses.iter().map(|(_, at)| *at);
            let (assignments, reads) = places.partition(|at| words.is_assigned(*at));
            BlockVariable {
                declared: uses[0].0,
                body: body.clone(),
                reads,
                assignments,
            }
        });
        variables
            .filter(|variable| variable.assignments.iter().any(|at| words.is_blocking(*at)))
            .sorted_by_key(|variable| variable.assignments[0])
            .collect()
    }

    /// Whether a variable's block can set all of it without overwriting bits that get their value elsewhere.
    fn has_one_driver(&self, variable: &BlockVariable<'_>) -> bool {
        let (words, name, body) = (self.words, variable.declared.name, &variable.body);
        if variable.assignments.iter().any(|at| is_whole(words, *at)) {
            return true;
        }
        // A `generate` loop makes copies of the block, which may share the bits out.
        let may_be_copied = self
            .generate_loops
            .iter()
            .any(|at| (name..body.start).contains(at));
        let may_be_set_elsewhere = self
            .mentions
            .get(words.text(name))
            .into_iter()
            .flatten()
            .filter(|at| **at != name && !body.contains(*at))
            .any(|at| words.is_assigned(*at) || is_argument(words, *at));
        variable.declared.value.is_none() && !may_be_copied && !may_be_set_elsewhere
    }
}

/// A variable that a combinational block assigns with `=`.
struct BlockVariable<'a> {
    declared: &'a Declarator,
    body: TokenRange,
    reads: Vec<usize>,
    assignments: Vec<usize>,
}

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
            words.is_blocking(assignment)
                && (is_whole(words, *read)
                    || is_whole(words, assignment)
                    || words.with_select(*read) == words.with_select(assignment))
                && !self.share_a_loop(words, *read, assignment)
        })
    }

    /// Whether some read may run before some assignment. The header of a `for` gives its counter a value first.
    fn may_be_read_early(&self, words: &Words<'_>) -> bool {
        let first = self.assignments[0];
        let last = self.assignments[self.assignments.len() - 1];
        let is_counter = words.is(first - 2, "for") || first == self.declared.name;
        self.reads.first().is_some_and(|read| {
            *read < first || !is_counter && (*read < last || self.share_a_loop(words, *read, last))
        })
    }
}

fn is_whole(words: &Words<'_>, at: usize) -> bool {
    !words.is(at + 1, "[")
}

/// Whether the name at `at` is passed to an instance or a task, which may drive it.
fn is_argument(words: &Words<'_>, at: usize) -> bool {
    let start = (0..at).rfind(|before| words.is(*before, ";"));
    let end = words.find(at, ";");
    words.is(at - 1, "( , {")
        && words.is(end - 1, ")")
        && !words.has(start.unwrap_or(0)..end, "assign = <=")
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
            .filter(|variable| variable.may_be_read_early(words) && names.has_one_driver(variable))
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

/// A statement for the block `body` that sets every bit of a variable to x. A signed x fills any width.
fn unknown_assignment(words: &Words<'_>, declared: &Declarator, body: &TokenRange) -> String {
    let name = format!("{} ", words.source(&(declared.name..declared.name + 1)));
    if declared.dimensions.is_empty() {
        return format!(" {name} = 1'sbx; ");
    }
    let (mut counters, mut loops, mut word) = (String::new(), String::new(), name);
    for range in &declared.dimensions {
        let bounds = ArrayBounds::of(words, range);
        let (index, lowest, highest) = (
            format!("\\index:{} ", range.start),
            bounds.lowest(),
            bounds.highest(),
        );
        counters += &format!("integer {index}; ");
        loops += &format!("for ({index} = {lowest}; {index} <= {highest}; {index} = {index} + 1) ");
        word += &format!("[{index}]");
    }
    let label = format!("\\unknown:{}:{} ", body.start, declared.name);
    format!(" begin : {label} {counters}{loops}{word} = 1'sbx; end ")
}
