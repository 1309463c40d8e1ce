//! Functions that come in branches: regions, proofs of signs, and real roots. Nothing here knows of a circuit.
//!
//! A computation asks its [`Path`] for the sign of a polynomial, and [`explore`] runs it once for each answer that the
//! [`Region`] cannot rule out. The result is a [`Piecewise`] value.

mod conditions;
mod interval;
mod paths;
mod points;
mod refutation;
mod region;
mod roots;
mod sign;

pub(crate) use conditions::{at_least_zero, compared_with_zero, not_zero, solved_for};
pub(crate) use paths::{Leaf, Path, Piecewise, branches, explore, map_values, merge};
pub(crate) use points::Point;
pub(crate) use region::{Region, Sign, odd_factors};
pub use roots::Real;
pub(crate) use roots::{real_roots, roots_below};
pub(crate) use sign::spans;
