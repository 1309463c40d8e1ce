//! The probabilities in a whole circuit, without ever writing its whole transfer matrix.
//!
//! Each part uses only those above it:
//!
//! - `network` lowers a question about a circuit to random bits and noisy functions of them.
//! - `decision` evaluates a network by a binary decision diagram, which pays when few gates flip.
//! - `elimination` evaluates it by variable elimination, which is the default.
//! - `contraction` chooses between those two by their estimated cost.
//! - `modular` gets a large contraction's exact result from its values modulo primes.
//! - `chain` solves a circuit with feedback as a Markov chain.
//! - `program` puts contractions and chains in sequence, and runs them in a ring.
//!
//! `dense` is the paper's own method, which does write the matrix. It is for small circuits.

mod chain;
mod contraction;
mod decision;
mod dense;
mod elimination;
mod modular;
mod network;
mod options;
mod program;

pub(crate) use chain::{Diagram, Transition};
pub use chain::{LongRun, Start};
pub(crate) use contraction::Contraction;
pub(crate) use network::{
    Parameter,
    draw::{AllOnes, Recipe, Site, independent_bits, level, stretches},
    scenario::{Faults, Origin, Scenario},
};
pub use options::{Model, Options};
pub(crate) use program::{
    Program, State,
    compiler::Compiler,
    domain::{ChainDomain, Domain, Numeric, Rounded},
    stages::{Stage, stages},
};
