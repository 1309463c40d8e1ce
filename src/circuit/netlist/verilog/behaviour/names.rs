//! Which signal a name in a block means, and where the module reads and assigns it.

use super::{
    parameters,
    words::{Declarator, TokenRange, Words, run_around},
};
use itertools::Itertools;
use std::collections::{HashMap, HashSet};

/// Where a module declares and mentions each name.
pub(super) struct ModuleNames<'a> {
    words: &'a Words<'a>,
    procedures: Vec<TokenRange>,
    declarations: HashMap<&'a str, Vec<Declarator>>,
    /// After the module's header, and other than as the name of an instance's port.
    mentions: HashMap<&'a str, Vec<usize>>,
    generate_loops: Vec<usize>,
    /// The names that are passed to a task's `output` or `inout`.
    task_outputs: HashSet<usize>,
}

impl<'a> ModuleNames<'a> {
    pub fn new(words: &'a Words<'a>, module: &TokenRange) -> Self {
        let items = words.find(module.start, ";")..module.end;
        let mentions = items
            .clone()
            .filter(|at| words.is_name(*at) && !words.is(at - 1, "."));
        let signals = parameters::signals(words, module)
            .into_iter()
            .chain(signals_of_other_types(words, module))
            .sorted_by_key(|signal| signal.name);
        let mut names = Self {
            words,
            procedures: words.procedures(module.clone()),
            declarations: signals.into_group_map_by(|signal| words.text(signal.name)),
            mentions: mentions.into_group_map_by(|at| words.text(*at)),
            generate_loops: Vec::new(),
            task_outputs: HashSet::new(),
        };
        names.generate_loops = items
            .filter(|at| words.is(*at, "for") && !names.is_in_procedure(*at))
            .collect();
        names.task_outputs = names.find_task_outputs();
        names
    }

    fn find_task_outputs(&self) -> HashSet<usize> {
        let words = self.words;
        let mut outputs = HashSet::new();
        for task in self
            .procedures
            .iter()
            .filter(|run| words.is(run.start, "task"))
        {
            let calls = self
                .mentions_of(task_name(words, task))
                .filter(|at| !task.contains(at) && words.is(at + 1, "("));
            outputs.extend(calls.flat_map(|call| outputs_of_call(words, task, call)));
        }
        outputs
    }

    /// Every mention of the name at `at`.
    fn mentions_of(&self, at: usize) -> impl Iterator<Item = usize> {
        self.mentions
            .get(self.words.text(at))
            .into_iter()
            .flatten()
            .copied()
    }

    fn is_in_procedure(&self, at: usize) -> bool {
        run_around(&self.procedures, at).is_some()
    }

    /// Whether a function or a task mentions the name of a signal, and so may read it at any call.
    pub fn is_used_by_subroutine(&self, signal: &Declarator) -> bool {
        self.mentions_of(signal.name)
            .filter_map(|at| run_around(&self.procedures, at))
            .any(|run| self.words.is(run.start, "function task"))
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

    /// The variables that the block `body` assigns at once, in the order of the text.
    pub fn variables(&self, body: &TokenRange) -> Vec<BlockVariable<'_>> {
        let words = self.words;
        let uses = body
            .clone()
            .filter_map(|at| Some((self.signal_used(at, body)?, at)));
        let by_signal = uses.into_group_map_by(|(declared, _)| declared.name);
        let variables = by_signal.into_values().map(|uses| {
            let places = uses.iter().map(|(_, at)| *at);
            let (assignments, mut reads): (Vec<_>, Vec<_>) =
                places.partition(|at| words.is_blocking(*at) || self.task_outputs.contains(at));
            reads.retain(|at| !words.is_assigned(*at));
            BlockVariable {
                declared: uses[0].0,
                body: body.clone(),
                reads,
                assignments,
            }
        });
        variables
            .filter(|variable| !variable.assignments.is_empty())
            .sorted_by_key(|variable| variable.assignments[0])
            .collect()
    }

    /// Whether a variable's block can set all of it without overwriting bits that get their value elsewhere.
    pub fn has_one_driver(&self, variable: &BlockVariable<'_>) -> bool {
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
            .mentions_of(name)
            .filter(|at| *at != name && !body.contains(at))
            .any(|at| words.is_assigned(at) || is_argument(words, at));
        variable.declared.value.is_none() && !may_be_copied && !may_be_set_elsewhere
    }
}

/// A variable that a block assigns at once, with `=` or through a task.
pub(super) struct BlockVariable<'a> {
    pub declared: &'a Declarator,
    pub body: TokenRange,
    pub reads: Vec<usize>,
    pub assignments: Vec<usize>,
}

/// Whether the name at `at` has neither a select nor a member after it.
pub(super) fn is_whole(words: &Words<'_>, at: usize) -> bool {
    !words.is(at + 1, "[ .")
}

/// Whether the name at `at` is passed to an instance or a task, which may drive it.
fn is_argument(words: &Words<'_>, at: usize) -> bool {
    let start = (0..at).rfind(|before| words.is(*before, ";"));
    let end = words.find(at, ";");
    words.is(at - 1, "( , {")
        && words.is(end - 1, ")")
        && !words.has(start.unwrap_or(0)..end, "assign = <=")
}

/// The signals whose type is a `struct` or has a name of its own.
fn signals_of_other_types(words: &Words<'_>, module: &TokenRange) -> Vec<Declarator> {
    let types = words.defined_types(module.end);
    let mut found = Vec::new();
    for at in module.clone() {
        if words.is(at, "struct") && !words.is(at - 1, "typedef") {
            let closing = words.after(words.find(at, "{")) - 1;
            words.read_declaration(closing, "struct", &mut found);
        } else if types.contains(&words.text(at)) && words.is(at - 1, "; : begin end") {
            words.read_declaration(at, "struct", &mut found);
        }
    }
    found
}

pub(super) fn task_name(words: &Words<'_>, task: &TokenRange) -> usize {
    words.find(task.start, "( ;") - 1
}

/// The arguments that a call of `task`, whose name is at `call`, gives a value.
fn outputs_of_call(words: &Words<'_>, task: &TokenRange, call: usize) -> Vec<usize> {
    let next = |at: &usize| Some(words.find(*at, ", )") + 1).filter(|at| words.is(at - 1, ","));
    let arguments = std::iter::successors(Some(call + 2), next);
    let ports = words.declarations(task.clone(), "input output inout");
    arguments
        .zip(ports)
        .filter(|(_, port)| !words.is(port.keyword, "input"))
        .map(|(at, _)| at)
        .collect()
}
