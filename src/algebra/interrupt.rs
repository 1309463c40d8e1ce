//! Ending a job at a limit. Arithmetic operators return no `Result`, so the error travels by unwinding.

use crate::input::{Error, ErrorKind, Result, limits};
use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
};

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

thread_local! {
    /// The terms that the current part of a job may still compute.
    static ALLOWANCE: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Counts terms that have been computed.
pub(super) fn spend(terms: usize) {
    if let Some(left) = ALLOWANCE.get() {
        ALLOWANCE.set(Some(left.saturating_sub(terms + 1)));
        if left <= terms {
            give_up(limits::REFINEMENT.exceeded());
        }
    }
}

/// Runs a part of a job that only refines a result, and may compute one of `shares` equal parts of the limit for that.
/// It gives nothing if it meets that or another limit.
pub(crate) fn refinement<T>(shares: usize, part: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    let outer = ALLOWANCE.get();
    let allowed = (limits::REFINEMENT.most / shares).min(outer.unwrap_or(usize::MAX));
    ALLOWANCE.set(Some(allowed));
    let outcome = guarded(part);
    let spent = allowed - ALLOWANCE.get().unwrap_or(0);
    ALLOWANCE.set(outer.map(|left| left - spent));
    limits::optional(outcome.map(Some))
}
