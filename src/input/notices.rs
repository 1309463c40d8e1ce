//! What a reader assumed or passed over, such as a guessed encoding.
//!
//! A notice goes to the sink of the call that caused it. Work that a call hands to another thread is wrapped in
//! `carried`, so that it keeps that sink.

use std::{
    cell::RefCell,
    collections::BTreeSet,
    sync::{Arc, Mutex, PoisonError},
};

#[derive(Clone, Default)]
struct Sink(Arc<Mutex<BTreeSet<String>>>);

thread_local! {
    static CURRENT: RefCell<Sink> = RefCell::default();
}

/// Puts a thread's earlier sink back, also when its job unwinds.
struct Restore(Sink);

impl Drop for Restore {
    fn drop(&mut self) {
        CURRENT.set(self.0.clone());
    }
}

impl Sink {
    fn collect<T>(self, job: impl FnOnce() -> T) -> T {
        let _earlier = Restore(CURRENT.replace(self));
        job()
    }
}

pub(crate) fn add(notice: String) {
    CURRENT.with_borrow(|sink| {
        sink.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(notice)
    });
}

/// `job` for another thread, with its notices still going to this thread's sink.
pub(crate) fn carried<T>(job: impl FnOnce() -> T + Send) -> impl FnOnce() -> T + Send {
    let sink = CURRENT.with_borrow(Sink::clone);
    move || sink.collect(job)
}

/// Runs `job`, and returns its result with what the readers assumed or passed over during it. No other call sees those.
///
/// ```
/// let (circuit, notices) = reco::with_notices(|| reco::Circuit::load("and"));
/// assert!(circuit.is_ok() && notices.is_empty());
/// ```
pub fn with_notices<T>(job: impl FnOnce() -> T) -> (T, BTreeSet<String>) {
    Sink::default().collect(|| (job(), take_notices()))
}

/// The notices of this thread's calls since it last took them. [`with_notices`] gives those of one call.
pub fn take_notices() -> BTreeSet<String> {
    CURRENT.with_borrow(|sink| {
        std::mem::take(&mut *sink.0.lock().unwrap_or_else(PoisonError::into_inner))
    })
}
