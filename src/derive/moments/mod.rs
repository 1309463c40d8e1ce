//! From a circuit to an output's target, value and variance. Only this module knows whether there are registers, a
//! length or an average: what it gives is numbers, or rational functions on branches.

mod chains;
mod extrema;
mod family;
mod formulas;
mod given;
mod mean;
mod programs;
mod symbolic;
mod values;

pub use chains::Chains;
pub(crate) use chains::{chain_derivatives, diagram, survey};
pub(super) use extrema::{Extrema, WithExtrema};
pub(super) use family::{Case, Cases, PowerWriter, limits, out_of_reach};
pub(crate) use family::{Event, Powers, SizeClass, Version};
pub(crate) use formulas::Formulas;
pub(crate) use given::{assumptions, rate_symbol, value_of};
pub(super) use given::{floats, fractions, given_poly, given_target, is_numeric};
pub(super) use programs::{Layout, has_stages};
pub(crate) use programs::{Programs, States};
pub(crate) use symbolic::SymbolicRun;
pub(super) use symbolic::{Order, check_branch_count};
pub(crate) use values::{Moments, MseForm};
