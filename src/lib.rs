//! Exact closed forms for stochastic-computing circuits whose gates flip bits, and for the
//! correlation (SCC) that cancels the error.
//!
//! ```
//! use reco::{Circuit, Options};
//!
//! let mut circuit = Circuit::load("and")?;
//! let derivation = reco::derive(&circuit, &Options::default())?;
//! let branch = &derivation.outputs[0].branches[0];
//! assert_eq!(branch.when[1].to_string(), "p_x + p_y <= 1");
//! assert_eq!(
//!     branch.solution.as_ref().unwrap().to_latex(),
//!     r"\frac{p_e (2 p_x p_y - 1)}{p_x p_y (1 - 2 p_e)}",
//! );
//! assert_eq!(branch.valid_when[0].to_string(), "p_e <= p_x*p_y");
//!
//! for (symbol, value) in [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15")] {
//!     circuit.set(symbol, value)?;
//! }
//! let derivation = reco::derive(&circuit, &Options::default())?;
//! let best = derivation.outputs[0].best.as_ref().unwrap();
//! assert_eq!(best.scc[0].1.value.to_string(), "-16/21");
//! # Ok::<(), reco::Error>(())
//! ```
//!
//! [`Circuit`] is the way in. [`derive()`], [`evaluate`] and [`reliability`] compute formulas,
//! [`check()`] judges a manuscript's, [`plan()`] places correlators, and [`simulate`] runs bitstreams.
//! A [`ClosedForm`] is one formula for all branches, and [`derive_compact`] gives it alone.
//! [`derive_general`] and [`evaluate_general`] keep a circuit's size a symbol.
//! In a clocked circuit each value is a long-run average, and [`LongRun`] describes the chain behind it.
//! [`Matrix`] is the transfer-matrix method itself, and [`commands`] has what each command of the program prints.
//!
//! # Features
//!
//! `cli`, the default, builds the program. Without it, `pictures` still gives plots and the image study.
//!
//! # Symbolica
//!
//! The computer algebra is [Symbolica](https://symbolica.io)'s, which has a licence of its own; see
//! the README. Without a key it runs on one thread of one process on a machine. This crate keeps to
//! that for you: call it from any thread, and the calls take turns. From the first symbolic call
//! until it ends, your process holds a machine-wide lock that other users of this crate wait for.
//! These are yours to avoid:
//!
//! - Do not use rayon's global pool before the first symbolic call. Symbolica claims that pool, and
//!   limits it to one thread; give your own work a `ThreadPool`.
//! - Do not hold the lock on stdout across the first symbolic call. Symbolica prints its licence
//!   notice then, which this crate sends to stderr.
//! - Start child processes before the first symbolic call. Afterwards Symbolica may take a child that is just
//!   starting for a second instance, and abort yours. Loading a design that needs Yosys starts one too.
//! - Do not build with `panic = "abort"`. A limit on the algebra ends the job by unwinding, so without that it ends
//!   the process, with a message that names the limit.

#![warn(missing_docs)]

mod algebra;
mod check;
mod circuit;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod commands;
mod derive;
mod diagram;
mod engine;
mod export;
mod formula;
mod input;
mod latex;
mod paper;
mod parallel;
mod piecewise;
mod plan;
#[cfg(feature = "pictures")]
mod plot;
mod progress;
mod ptm;
mod report;
mod stream;
mod study;

#[cfg(doctest)]
#[doc = include_str!("../book/src/library.md")]
struct LibraryChapter;

pub use algebra::expand;
pub use check::{Counterexample, Judgement, Verdict, check};
pub use circuit::{
    Circuit, CircuitBuilder, Encoding, GateKind, NetlistOptions, Sampling, Sizes, WireView,
};
pub use derive::{
    Best, Branch, Chains, CircuitMatrix, ClosedForm, Definition, Derivation, General, Halving,
    Least, Measure, Minimum, OutputDerivation, OutputValue, Precision, Reliability, Sensitivity,
    Value, WireScc, circuit_matrix, derive, derive_compact, derive_for, derive_general, evaluate,
    evaluate_general, reliability, scc, sensitivity,
};
pub use engine::{LongRun, Model, Options, Start};
pub use formula::{
    Condition, Expr, Floats, Formulas, Fractions, Piece, Rational, Relation, Ring, Symbol, Tree,
};
pub use input::{
    Error, ErrorKind, Location, Result,
    notices::{take_notices, with_notices},
};
pub use piecewise::Real;
pub use plan::{Goal, Plan, Strategy, plan};
pub use ptm::{Matrix, SccBranch};
pub use stream::{
    Bits, DetectorDesign, Estimate, HardwareBlock, Observed, Reading, Run, Scatter, Simulation,
    Source, Steering, observe_faults, simulate, simulate_faults,
};
pub use study::{ClosedLoop, Detection, detect};
