//! What each command of the program prints or writes, as a function of the same name.
//!
//! These give text. For values to compute with, use the functions at the top of the crate.
//!
//! ```
//! use reco::commands::{self, Export, Form};
//!
//! let circuit = reco::Circuit::load("and")?;
//! let macros = commands::export(&circuit, &reco::Options::default(), &Export::new(Form::Macros))?;
//! assert!(macros.contains(r"\newcommand{\recoSolution}"));
//! # Ok::<(), reco::Error>(())
//! ```

mod claims;
mod export;
mod formulas;
#[cfg(feature = "pictures")]
mod pictures;
mod planning;
mod presentation;
mod streams;
mod sweep;

pub use crate::report::{Format, Width, audit::Audit, derivation::Detail};
pub use claims::{Scanned, check, paper, scan};
pub use export::{Export, Form, export};
pub use formulas::{
    derive, draw_circuit, draw_schematic, draw_states, eval, eval_general, list, ptm, ptm_steps,
    reliability, sensitivity, show,
};
#[cfg(feature = "pictures")]
pub use pictures::{Contrast, Graph, GraphFormat, GraphKind, contrast, plot};
pub use planning::{plan, tables};
pub use presentation::Presentation;
pub use streams::{block, detect, faults, scc, simulate, trace};
pub use sweep::{Columns, Table, sweep};

#[cfg(feature = "cli")]
pub(crate) use {claims::audit, formulas::request_for, streams::simulation_report};
