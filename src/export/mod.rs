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
