//! Files for other programs: functions, macros, Verilog, drawings and patches.

pub(crate) mod code;
pub(crate) mod dot;
pub(crate) mod macros;
pub(crate) mod patch;
#[cfg(feature = "pictures")]
pub(crate) mod pgfplots;
pub(crate) mod schematic;
pub(crate) mod sympy;
pub(crate) mod verilog;

use std::collections::BTreeSet;

/// `name`, with as many of `filler` after it as make it new. It is then taken too.
fn unique(mut name: String, filler: char, taken: &mut BTreeSet<String>) -> String {
    while !taken.insert(name.clone()) {
        name.push(filler);
    }
    name
}

/// Text that cannot break out of a line comment.
fn on_one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c.is_whitespace(), " ")
}
