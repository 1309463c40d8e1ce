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
pub(crate) use family::{OutputEvent, Powers, SizeClass, Version};
pub(super) use family::{PowerWriter, SizeCase, SizeCases, limits, out_of_reach};
pub(crate) use formulas::MomentFormulas;
pub(crate) use given::{assumptions, rate_symbol, sorted_unknowns, value_of};
pub(super) use given::{floats, fractions, given_poly, given_target, is_numeric, value_in};
pub(super) use programs::{PolyLayout, has_stages};
pub(crate) use programs::{Programs, States};
pub(crate) use symbolic::SymbolicRun;
pub(super) use symbolic::{Truncation, check_branch_count};
pub(crate) use values::{Moments, MseForm};
pub(super) use values::{errors, mses};

/// The position of `item` in `list`, to which it is added if it is new.
fn intern<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    let position = list.iter().position(|known| *known == item);
    position.unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
