//! Variable elimination: a network is a product of small tables, whose variables are summed out one at a time.
//!
//! This is the default engine for a circuit without feedback. Its cost is exponential in the *width*, the most
//! variables that one product holds, and does not depend on how many gates flip.
//!
//! `tables` writes the network as tables, `order` chooses the order of elimination, `schedule` turns that into
//! products of two tables, and `kernel` runs those in any ring. For wide covers, `cases` first fixes a few inputs.

pub(super) mod cases;
pub(super) mod kernel;
pub(super) mod order;
pub(super) mod schedule;
pub(super) mod tables;
