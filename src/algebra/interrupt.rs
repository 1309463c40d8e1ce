//! Ending a job at a limit. Arithmetic operators return no `Result`, so the error travels by unwinding.

use crate::input::{Error, ErrorKind, Result};
use std::panic::{self, AssertUnwindSafe};

/// Ends the current job with `error`.
pub(super) fn give_up(error: Error) -> ! {
    if cfg!(panic = "abort") {
        // Nothing can catch it, so at least the process ends with the reason.
        panic!("reco met a limit, and cannot return it with panic = \"abort\": {error}");
    }
    panic::resume_unwind(Box::new(error))
}

/// Runs a part of a job, so that meeting a limit ends only that part.
pub(crate) fn guarded<T>(job: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|cause| {
        match cause.downcast::<Error>() {
            Ok(error) => Err(*error),
            Err(_) => Err(Error::new(
                ErrorKind::System,
                "the computer algebra failed; the message above says where",
            )),
        }
    })
}
