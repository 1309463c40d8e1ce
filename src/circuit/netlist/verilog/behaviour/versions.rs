//! What some versions of Yosys misread without a word. Each kind comes with a small design that tells whether the
//! installed version does.

use super::{
    names,
    objections::Objection,
    words::{TokenRange, Words},
};

/// A module whose output `ok` is 1 where Yosys reads it rightly.
#[derive(Clone, Copy)]
pub(in crate::circuit::netlist) struct Probe(pub &'static str);

/// The first place of each kind in a module. Its objection stands only if its probe fails.
pub(super) fn objections(words: &Words<'_>, module: &TokenRange) -> Vec<(Probe, Objection)> {
    [
        inout_argument(words, module),
        packed_array_of_type(words, module),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// A task's `inout` argument, which Yosys 0.23 does not write back.
fn inout_argument(words: &Words<'_>, module: &TokenRange) -> Option<(Probe, Objection)> {
    let is_called = |task: &TokenRange| {
        let name = words.text(names::task_name(words, task));
        module
            .clone()
            .any(|at| !task.contains(&at) && words.text(at) == name)
    };
    let procedures = words.procedures(module.clone()).into_iter();
    let tasks = procedures.filter(|run| words.is(run.start, "task") && is_called(run));
    let objection = Objection {
        at: tasks.flatten().find(|at| words.is(*at, "inout"))?,
        cause: "the installed Yosys does not write a task's `inout` argument back".to_owned(),
        advice: "use an `input` and an `output`, or a newer Yosys",
    };
    let probe = "module probe(output reg ok); task set(inout v); v = 1; endtask
        always @* begin ok = 0; set(ok); end endmodule";
    Some((Probe(probe), objection))
}

/// `word_t [3:0] words`, which Yosys 0.23 gives the wrong width.
fn packed_array_of_type(words: &Words<'_>, module: &TokenRange) -> Option<(Probe, Objection)> {
    let types = words.defined_types(module.end);
    let is_array = |at: &usize| {
        words.is(at + 1, "[")
            && types.contains(&words.text(*at))
            && words.is_name(words.after(at + 1))
    };
    let objection = Objection {
        at: module.clone().find(is_array)?,
        cause: "the installed Yosys gives a packed array of a `typedef` the wrong width".to_owned(),
        advice: "use one vector or an unpacked array, or a newer Yosys",
    };
    let probe = "module probe(output ok); typedef logic [2:0] word; word [1:0] words;
        assign words = 6'b101010; assign ok = words[1] == 5; endmodule";
    Some((Probe(probe), objection))
}
