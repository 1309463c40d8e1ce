//! Telling whoever is watching how far long work has come.

use std::{fmt, sync::Arc};

/// Takes how much of the current piece of work is done, and of how much. By default nobody is watching.
#[derive(Clone, Default)]
pub(crate) struct Progress(Option<Arc<dyn Fn(u64, u64) + Send + Sync>>);

impl Progress {
    #[cfg(feature = "cli")]
    pub fn new(watcher: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(watcher)))
    }

    pub fn report(&self, done: u64, total: u64) {
        if let Some(watcher) = &self.0 {
            watcher(done, total);
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Progress")
    }
}
