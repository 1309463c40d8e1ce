//! Why a structural reader stopped.

use crate::input::{Error, Place};

pub(super) enum Refusal {
    /// The netlist is wrong, or has no meaning as a circuit.
    Final(Error),
    /// It holds more than plain gates, or something that the reader does not know.
    NeedsYosys(Error),
}

pub(super) type ReadResult<T> = Result<T, Refusal>;

/// A final refusal, at `place`.
pub(super) fn refuse<T>(place: &Place, message: impl Into<String>) -> ReadResult<T> {
    Err(place.error(message).into())
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Final(error) | Refusal::NeedsYosys(error) => error,
        }
    }
}
