//! One formula for all branches.
//!
//! Branches come only from covariances: a correlated pair has P(11) = a*b + C, and C is the SCC times one of two
//! bounds. So each C gets a name, and is never multiplied out. `walk` goes through the circuit stage by stage and
//! names the wires too, so the work grows with the number of correlators and not with that of branches.
//!
//! The output is affine in a covariance that no other correlator sees: output = u + G*C. The covariance that
//! cancels the error is then D = (target - u)/G, and the SCC is D over the bound on its side. `write` writes that.

mod assemble;
mod form;
mod gathered;
mod names;
mod walk;
mod write;

pub(crate) use assemble::{closed_form, wire_symbol};
pub use form::{ClosedForm, Definition};
pub(crate) use form::{Correlation, Obstacle, needed};
pub(crate) use gathered::Solved;
pub(crate) use names::WireRole;
