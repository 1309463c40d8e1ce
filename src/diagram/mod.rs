//! Binary decision diagrams of Boolean functions, with a limit on the work.
//!
//! A `graph` holds the functions, `orders` proposes orders of their variables, and `race` builds the diagrams in all of
//! those side by side. `transitions` explores the states of a machine with them.

mod graph;
mod orders;
pub(crate) mod race;
mod transitions;

pub(crate) use graph::{Edge, LogicGraph};
pub(crate) use transitions::{StateBit, Transitions, is_satisfiable};
