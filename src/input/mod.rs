//! Everything that touches a user's files: decoding, places, errors, limits and atomic writes.

mod decode;
pub(crate) mod error;
pub(crate) mod files;
mod hint;
pub(crate) mod limits;
mod names;
pub(crate) mod notices;
pub(crate) mod source;
pub(crate) mod table;

pub use error::{Error, ErrorKind, Location, Result};
pub(crate) use hint::Hint;
pub(crate) use names::{name_of, named};
pub(crate) use source::{Place, SourceText};
