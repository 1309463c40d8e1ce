//! From moments to answers: the unknown's value on each branch, the best values, and the largest rate.
//!
//! `equation` is the one solver and `least` the one minimiser. Both work on rational functions.

mod best;
mod branch;
mod equation;
mod largest_rate;
mod least;
mod parameters;
mod quadratic;
mod rational;
pub(crate) mod search;
mod solution;

pub use best::Best;
pub(super) use best::{best_values, is_multi_affine};
pub use branch::Branch;
pub(super) use branch::written_branches;
pub(crate) use equation::{Equation, WrittenEquation};
pub(super) use largest_rate::largest_rate;
pub use least::Minimum;
pub(crate) use least::least_mse;
pub use parameters::Least;
pub(super) use parameters::least_parameters;
pub(crate) use rational::Validity;
pub(crate) use solution::{NoSolution, Root, Solution};
