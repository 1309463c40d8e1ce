//! Behavioural Verilog on its way to Yosys.
//!
//! Yosys is a synthesis tool, and in a few places it gives a design another meaning than a simulator does. This module
//! takes the text that Yosys has preprocessed, and rewrites or refuses those places. Every line keeps its number.

mod arrays;
mod edits;
mod events;
mod lines;
mod names;
mod objections;
mod old_values;
pub(in crate::circuit) mod parameters;
mod simulation;
mod versions;
mod words;

pub(in crate::circuit::netlist) use lines::SourceLine;

use crate::{
    circuit::NetlistOptions,
    input::{Error, Place, Result, error::excerpt},
};
use edits::TextEdits;
use itertools::Itertools;
use lines::Lines;
use objections::Objection;
use parameters::ModuleParameter;
use rustc_hash::FxHashSet;
use std::ops::Range;
pub(in crate::circuit::netlist) use versions::Probe;
use words::{TokenRange, Words};

/// The system functions whose value is real.
const REAL_FUNCTIONS: &str = "$itor $ln $log10 $exp $sqrt $pow $floor $ceil $sin $cos $tan $asin $acos $atan $atan2 \
    $hypot $sinh $cosh $tanh $asinh $acosh $atanh $bitstoreal";

pub(in crate::circuit::netlist) struct Preprocessed<'a> {
    text: &'a str,
    words: Words<'a>,
    lines: Lines<'a>,
    /// The top module first, and then those that it uses.
    modules: Vec<TokenRange>,
    edits: TextEdits,
}

impl<'a> Preprocessed<'a> {
    pub fn new(file: &'a Place, top: &str) -> Result<Self> {
        let mut design = Self {
            text: file.text(),
            words: Words::new(file)?,
            lines: Lines::new(file.text()),
            modules: Vec::new(),
            edits: TextEdits::default(),
        };
        design.keep_used_modules(top);
        let Self {
            text,
            words,
            modules,
            edits,
            ..
        } = &mut design;
        let Some(first) = modules.first() else {
            let message = format!(
                "the module `{}` is left out by an `ifdef`, or never ends",
                excerpt(top)
            );
            return Err(Error::input(message));
        };
        // An attribute of the file's own may mark another top module, and the last one counts.
        for module in modules.iter() {
            edits.insert(
                words.bytes(module.start).start,
                format!("(* top = {} *) ", u8::from(module == first)),
            );
            simulation::remove_silent_statements(words, module, edits);
            old_values::make_unknown(words, module, edits);
            simulation::order_async_inputs(words, module, edits);
            events::empty_blocks_that_never_run(words, module, edits);
            simulation::start_two_valued_at_zero(words, module, edits);
        }
        simulation::reveal_hidden_code(words, text, edits);
        Ok(design)
    }

    /// Takes out test benches, other unused modules, and the copies of a module whose file is included twice.
    fn keep_used_modules(&mut self, top: &str) {
        let words = &self.words;
        let all = words.modules();
        let name = |module: &TokenRange| {
            let has_lifetime = words.is(module.start + 1, "automatic static");
            words.text(module.start + 1 + usize::from(has_lifetime))
        };
        let distinct = all
            .iter()
            .unique_by(|module| (*module).clone().map(|at| words.text(at)).collect_vec());
        let mut by_name = distinct.cloned().into_group_map_by(name);
        self.modules = by_name.remove(top).unwrap_or_default();
        let mut done = 0;
        while let Some(module) = self.modules.get(done).cloned() {
            let used = module.filter_map(|at| by_name.remove(words.text(at)));
            self.modules.extend(used.flatten());
            done += 1;
        }
        let used: FxHashSet<&TokenRange> = self.modules.iter().collect();
        for module in all.iter().filter(|module| !used.contains(module)) {
            // Its name stays, with nothing in it, for the attributes before it.
            let bytes = words.span(module);
            self.edits.replace(
                bytes.clone(),
                format!("(* top = 0 *) module \\unused:{} ; endmodule ", bytes.start),
            );
        }
    }

    /// Yosys's names for the files that the text is made of.
    pub fn files(&self) -> impl Iterator<Item = &'a str> {
        self.lines.files().dedup().unique()
    }

    /// The first thing that has no one meaning as hardware, and its line.
    pub fn objection(&self) -> Option<(Error, SourceLine)> {
        let objection = self.modules.iter().find_map(|module| {
            objections::first(&self.words, module)
                .or_else(|| events::incomplete_list(&self.words, module))
                .or_else(|| old_values::first_objection(&self.words, module))
        })?;
        Some(self.refusal(objection))
    }

    /// What some versions of Yosys misread, each with the probe that tells whether to refuse it.
    pub fn version_objections(&self) -> Vec<(Probe, (Error, SourceLine))> {
        self.modules
            .iter()
            .flat_map(|module| versions::objections(&self.words, module))
            .unique_by(|(probe, _)| probe.0)
            .map(|(probe, objection)| (probe, self.refusal(objection)))
            .collect()
    }

    fn refusal(&self, objection: Objection) -> (Error, SourceLine) {
        let position = self.lines.position(self.words.bytes(objection.at).start);
        (
            Error::input(objection.cause).help(objection.advice),
            position,
        )
    }

    /// Gives the top module's parameters the values that `options` has for them, and lists them all.
    pub fn set_parameters(&mut self, options: &NetlistOptions) -> Result<Vec<ModuleParameter>> {
        let mut listed = Vec::new();
        let declared = parameters::declared(&self.words, &self.modules[0]);
        for parameter in declared
            .iter()
            .unique_by(|parameter| self.words.text(parameter.name))
        {
            let name = self.words.text(parameter.name);
            let is_local = self.words.is(parameter.keyword, "localparam");
            let assigned = options.assignments.iter().filter(|_| !is_local);
            let given = assigned
                .chain(&options.parameters)
                .find(|given| given.name.text() == name);
            let mut value = None;
            if let Some(given) = given {
                let (number, text) = parameters::read_value(&given.value)?;
                parameters::check_type(&self.words, parameter, given, &number)?;
                match &parameter.value {
                    Some(default) => self.edits.replace(self.words.span(default), text),
                    None => self
                        .edits
                        .insert(self.words.bytes(parameter.name).end, format!(" = {text}")),
                }
                value = Some(number.into());
            }
            listed.extend((!is_local).then(|| ModuleParameter {
                name: name.to_owned(),
                value,
            }));
        }
        Ok(listed)
    }

    /// The text for Yosys. `is_cut_short` names the arrays whose indices Yosys cuts to the bits that it needs.
    pub fn rewritten(&self, is_cut_short: &dyn Fn(&str) -> bool) -> String {
        let mut edits = self.edits.clone();
        for module in &self.modules {
            arrays::rewrite(&self.words, module, is_cut_short, &mut edits);
        }
        edits.apply(self.text)
    }

    /// Whether these lines of a file have a real number or a name that may stand for one, other than in a parameter's value.
    pub fn may_have_real(&self, file: &str, lines: Range<usize>) -> bool {
        let words = &self.words;
        let declared = words.declarations(words.all(), "parameter localparam function");
        let may_be_real = declared
            .iter()
            .filter(|parameter| words.may_be_real(parameter));
        let names: FxHashSet<&str> = may_be_real
            .map(|parameter| words.text(parameter.name))
            .collect();
        let is_declaring = |at: &usize| {
            declared.iter().any(|parameter| {
                parameter.name == *at
                    || parameter
                        .value
                        .as_ref()
                        .is_some_and(|value| value.contains(at))
            })
        };
        let tokens = self
            .lines
            .bytes(file, lines)
            .flat_map(|bytes| words.within(bytes));
        tokens
            .filter(|at| {
                words.is_real_number(*at)
                    || words.is(*at, REAL_FUNCTIONS)
                    || names.contains(words.text(*at))
            })
            .any(|at| !is_declaring(&at))
    }

    /// The file that each `$readmemb` or `$readmemh` names in quotes, and its line.
    pub fn memory_files(&self) -> Vec<(&'a str, SourceLine)> {
        let words = &self.words;
        let loads = self
            .modules
            .iter()
            .cloned()
            .flatten()
            .filter(|at| words.is(*at, "$readmemb $readmemh"));
        let named = loads.filter_map(|at| {
            let name = words.text(at + 2).strip_prefix('"')?.strip_suffix('"')?;
            Some((name, self.lines.position(words.bytes(at).start)))
        });
        named.collect()
    }
}

/// The level of `signal` at which `if` and `?` take their first branch, if all that test it alone agree. Designers mostly
/// put the reset's branch first.
pub(in crate::circuit::netlist) fn first_branch_level<'a>(
    files: impl Iterator<Item = &'a Place>,
    signal: &str,
) -> Option<bool> {
    let levels = files
        .filter_map(|file| Words::new(file).ok())
        .flat_map(|words| {
            let uses = words.all().skip(3).filter(|at| words.text(*at) == signal);
            uses.filter_map(|at| tested_level(&words, at)).collect_vec()
        });
    levels.dedup().exactly_one().ok()
}

/// The level that takes the first branch, if the signal at `at` is the whole condition of an `if` or a `?`.
fn tested_level(words: &Words<'_>, at: usize) -> Option<bool> {
    let is_inverted = words.is(at - 1, "! ~");
    let is_compared = words.is(at + 1, "== != === !==");
    let before = at - 1 - usize::from(is_inverted);
    let after = at + 1 + 2 * usize::from(is_compared);
    let is_alone = words.is(after, "?") && words.is(before, "= <= (")
        || words.is(before - 1, "if") && words.is(after, ")");
    let is_against_zero =
        is_compared && words.text(at + 2).ends_with('0') == words.is(at + 1, "== ===");
    is_alone.then_some(is_inverted == is_against_zero)
}
