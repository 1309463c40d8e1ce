//! The limit on how long one job may keep the algebra, and with it the machine-wide lock.
//!
//! Every other limit counts steps. This one is the last resort, for what Symbolica does within one call. An overdue job
//! ends at its next operation. If it does not come to one, only the end of the process frees the lock.

use super::interrupt::give_up;
use crate::input::{Error, ErrorKind, Hint};
use std::{
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

const TICKS_PER_SECOND: u64 = 4;

/// The ticks that an overdue job has to end by itself.
const GRACE: u64 = 2 * TICKS_PER_SECOND;

struct TimeLimit {
    seconds: u64,
    /// Reports the error, and ends the process.
    exit: fn(Error) -> !,
}

static LIMIT: OnceLock<TimeLimit> = OnceLock::new();
static IS_RUNNING: AtomicBool = AtomicBool::new(false);
static TICKS: AtomicU64 = AtomicU64::new(0);

impl TimeLimit {
    /// It is not of the kind `Limit`, so that no part of a result is left out on a slow machine.
    fn error(&self) -> Error {
        let message = format!(
            "over the limit of {} seconds for one piece of algebra",
            self.seconds
        );
        let error = Error::new(ErrorKind::System, message);
        error
            .help("give more of the symbols a number, or allow more time")
            .hint(Hint::Values)
            .hint(Hint::Time)
    }
}

/// Sets the limit. It must come before the algebra starts; without it there is none.
#[cfg(feature = "cli")]
pub(crate) fn limit_time(seconds: u32, exit: fn(Error) -> !) {
    LIMIT.get_or_init(|| TimeLimit {
        seconds: seconds.into(),
        exit,
    });
}

/// Starts the thread that counts the time, if there is a limit.
pub(super) fn start() -> std::io::Result<()> {
    let Some(limit) = LIMIT.get() else {
        return Ok(());
    };
    let count = move || loop {
        thread::sleep(Duration::from_millis(1_000 / TICKS_PER_SECOND));
        if IS_RUNNING.load(Relaxed)
            && TICKS.fetch_add(1, Relaxed) >= limit.seconds * TICKS_PER_SECOND + GRACE
        {
            (limit.exit)(limit.error());
        }
    };
    thread::Builder::new().spawn(count).map(drop)
}

/// Runs a job, which must not unwind, with all the time that the limit allows.
pub(super) fn timed<T>(job: impl FnOnce() -> T) -> T {
    TICKS.store(0, Relaxed);
    IS_RUNNING.store(true, Relaxed);
    let result = job();
    IS_RUNNING.store(false, Relaxed);
    result
}

/// Runs a part of a job that does no algebra and has a limit of its own, without counting its time.
pub(crate) fn untimed<T>(part: impl FnOnce() -> T) -> T {
    let was_running = IS_RUNNING.swap(false, Relaxed);
    let result = part();
    IS_RUNNING.store(was_running, Relaxed);
    result
}

/// Ends the current job if it is overdue.
pub(super) fn check() {
    if let Some(limit) = LIMIT
        .get()
        .filter(|limit| TICKS.load(Relaxed) > limit.seconds * TICKS_PER_SECOND)
    {
        give_up(limit.error());
    }
}
