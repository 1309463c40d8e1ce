//! The probabilities in a whole circuit, without ever writing its whole transfer matrix.
//!
//! `lowering` turns a cone of gates into a `network`, and `tables` writes that as small
//! tables. `order` and `schedule` choose how to multiply them, and `kernel` does so in any ring.
//! Where few gates flip, `contraction` may choose a `decision` diagram instead, and for wide covers
//! it may split the work into `cases`.
//! `program` chains such contractions, since a correlator needs its operands' marginals first.
//! A clocked circuit is written out over time by `timeline`, and its loops are solved by `chain`.

mod basis;
mod cases;
mod chain;
mod compiler;
mod contraction;
mod decision;
mod dense;
mod domain;
mod draw;
mod interpolation;
mod kernel;
mod lowering;
mod modular;
mod network;
mod options;
mod order;
mod program;
mod residues;
mod scenario;
mod schedule;
mod stages;
mod tables;
mod timeline;

pub(crate) use chain::{Diagram, Transition};
pub use chain::{LongRun, Start};
pub(crate) use compiler::Compiler;
pub(crate) use contraction::Contraction;
pub(crate) use domain::{ChainDomain, Domain, Numeric, Rounded};
pub(crate) use draw::{AllOnes, Recipe, Site, independent_bits, level, stretches};
pub(crate) use network::Parameter;
pub use options::{Model, Options};
pub(crate) use program::{Program, State};
pub(crate) use scenario::{Faults, Origin, Scenario};
pub(crate) use stages::{Stage, stages};
