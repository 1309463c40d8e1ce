//! Probabilistic transfer matrices: the paper's method, for gates and for pairs of streams.
//!
//! A [`Matrix`] has a row for each pattern of its inputs, so whole circuits go to `engine` instead.

pub(crate) mod layout;
mod matrix;
mod vector;

pub use matrix::Matrix;
pub(crate) use vector::Decide;
pub use vector::SccBranch;
