//! The ReCo paper: the audit of its formulas, and its tables computed again.

pub(crate) mod audit;
pub(crate) mod results;
