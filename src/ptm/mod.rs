//! Probabilistic transfer matrices, and the contraction that multiplies them at scale.
//!
//! [`Matrix`] is the paper's method. For whole circuits, `network` lowers a cone of gates to small
//! tables, `order` and `schedule` choose how to multiply them, and `kernel` does so in any ring.
//! `program` chains such contractions, since a correlator needs its operands' marginals first.

mod dense;
mod domain;
mod kernel;
mod matrix;
mod modular;
mod network;
mod options;
mod order;
mod program;
mod residues;
mod schedule;
mod stages;
mod tables;
mod vector;

pub(crate) use domain::{Domain, Numeric};
pub use matrix::Matrix;
pub(crate) use network::{Faults, Origin, Scenario};
pub use options::{Model, Options};
pub(crate) use program::{Compiler, Program, Site, State};
pub(crate) use stages::{Operand, Stage, stages};
pub(crate) use vector::Decide;
pub use vector::SccBranch;
