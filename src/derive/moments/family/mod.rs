//! Probabilities for every size of a circuit at once.
//!
//! `stages` treats a chain of equal stages and `counter` a state with a growing range. Both give rational functions in
//! the symbols of `powers`, so the solver takes them like any others, and `written` puts the powers back.

mod cases;
mod class;
mod counter;
mod levels;
mod limit;
mod powers;
mod recurrence;
mod stages;
mod written;

pub(in crate::derive) use cases::{SizeCase, SizeCases};
pub(in crate::derive) use class::out_of_reach;
pub(crate) use class::{OutputEvent, SizeClass, Version};
pub(in crate::derive) use limit::limits;
pub(crate) use powers::Powers;
pub(in crate::derive) use written::PowerWriter;
