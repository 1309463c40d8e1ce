//! The third stage: marks become a syntax tree, in which every mark belongs to exactly one node.
//!
//! ```text
//! display = line { break line }
//! line    = clause { separator clause }          a comma, a gap, a column, or a word such as "if"
//! clause  = chain | "otherwise" | remark
//! chain   = [ relation ] formula { relation formula }
//! formula = sum { ( "∨" | "⊕" | "∧" ) sum }
//! sum     = [ sign ] product { sign product }
//! product = factor { [ "·" | "/" | "⊗" ] factor }
//! factor  = atom [ subscript ] [ superscript ]
//! atom    = letter | number | bracket chain { ( "," | ";" | "|" ) chain } bracket
//!         | fraction | root | binomial | matrix | cases | operator
//! cases   = { chain separator clause { separator clause } break }
//! ```
//!
//! `pieces` cuts a line at its separators, `rows` decides which lines carry on the one above, `cases`
//! pairs values with conditions, and `formula` reads what is left. A fault stays in the node that has it.

mod cases;
mod formula;
mod pieces;
mod rows;
mod words;

pub(super) use formula::{chain, formula, list};
pub(super) use rows::clauses;
