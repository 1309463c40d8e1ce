//! The commands that Yosys is given. They merge no gates and re-encode no states, so a design that repeats its logic on
//! purpose keeps the copies. None holds a name of the user's.

use itertools::{Itertools, iproduct};

pub(super) const LIBRARY: &str = "cells.lib";
pub(super) const GATES: &str = "gates.blif";
/// The same, with the design's lines. Its attributes can hold any text, so it serves only to place errors.
pub(super) const PLACED_GATES: &str = "placed.blif";
/// The operators and the arrays that became registers, before they are gates.
pub(super) const OPERATORS: &str = "operators.il";
pub(super) const RULES: (&str, &str) = ("unknowns.v", include_str!("unknowns.v"));
pub(super) const GUARD: (&str, &str) = (
    "guard.v",
    "module reco_guard (input A, WHEN, output Y); endmodule\n",
);

/// A simulator runs the first item of a `case` that matches, whatever a comment or `unique` promises.
const ELABORATE: &str = "attrmap -remove parallel_case; proc -noopt";

/// From a design that has been read to gates, of which Yosys's own are called `generated`, a number and `_`.
pub(super) fn to_gates(generated: &str) -> String {
    let rules = format!("techmap -max_iter 1 -map {}", RULES.0);
    let operators = "lt le gt ge eq ne add sub mul div mod pow neg mux logic_*"
        .split(' ')
        .map(|cell| format!("t:${cell}"));
    [
        ELABORATE,
        &format!(
            "dump -o {OPERATORS} {} w:$mem2reg_*_ADDR",
            operators.format(" ")
        ),
        "flatten",
        // Yosys joins two drivers of one wire without a word, so a copy with a buffer in each connection is checked.
        &format!("design -push-copy; {rules} t:$aldff; insbuf; techmap"),
        "setundef -undriven -undef; check -assert; design -pop",
        &format!("read_verilog -lib {}", GUARD.0),
        "opt_expr -keepdc; opt_clean; memory_memx",
        &format!("{rules} t:$adff t:$shiftx t:$div t:$mod c:$auto$memory_memx*"),
        "memory_collect; memory_map; setundef -undriven -anyseq; techmap",
        &format!("{rules} t:$anyseq"),
        "setundef -undriven -undef; opt_expr -keepdc; opt_clean; dffunmap",
        &format!("rename -enumerate -pattern {generated}%_"),
        &initial_values_as_parameters(),
    ]
    .join("; ")
}

/// BLIF has no place for the initial value of a flip-flop with asynchronous pins, so that becomes a parameter of its
/// cell. Yosys allows that only under another name.
fn initial_values_as_parameters() -> String {
    let levels = ["P", "N"];
    let cells = iproduct!(levels, levels).flat_map(|(clock, pin)| {
        let cell = |kind: &str, last: &str| format!("{kind}_{clock}{pin}{last}_");
        [
            cell("DFF", "0"),
            cell("DFF", "1"),
            cell("DFFSR", "P"),
            cell("DFFSR", "N"),
            cell("ALDFF", ""),
        ]
    });
    let renamed = cells
        .clone()
        .map(|cell| format!("chtype -map $_{cell} $__{cell}"));
    let with_initial = cells.map(|cell| format!("-ff $__{cell} Q INIT"));
    format!(
        "{}; dffinit {}",
        renamed.format("; "),
        with_initial.format(" ")
    )
}

pub(super) fn write_gates() -> String {
    format!("write_blif -conn -param {GATES}; write_blif -conn -param -attr -iattr {PLACED_GATES}")
}

/// What the names of Yosys's own wires start with: as few underscores as keep them apart from every name in `texts`.
pub(super) fn generated_prefix<'a>(texts: impl Iterator<Item = &'a str>) -> String {
    let underscores = |word: &str| {
        let number = word.strip_suffix('_')?.trim_start_matches('_');
        let is_number = !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| word.len() - number.len() - 1)
    };
    let words = texts.flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_'));
    "_".repeat(words.filter_map(underscores).max().unwrap_or(0) + 1)
}
