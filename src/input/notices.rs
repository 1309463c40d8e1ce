//! What a reader assumed or passed over. The program shows these on stderr as it ends.

use std::{
    collections::BTreeSet,
    sync::{Mutex, PoisonError},
};

static NOTICES: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

pub(crate) fn add(notice: String) {
    NOTICES
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .insert(notice);
}

/// What the readers have assumed or passed over since the last call, such as a guessed encoding or an unknown start.
pub fn take_notices() -> BTreeSet<String> {
    std::mem::take(&mut NOTICES.lock().unwrap_or_else(PoisonError::into_inner))
}
