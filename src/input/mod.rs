//! Everything that touches a user's files: decoding, places, errors, limits and atomic writes.

pub(crate) mod error;
pub(crate) mod files;
pub(crate) mod limits;
pub(crate) mod notices;
pub(crate) mod source;
pub(crate) mod table;

pub use error::{Error, ErrorKind, Result};
pub(crate) use source::{Place, Source};
