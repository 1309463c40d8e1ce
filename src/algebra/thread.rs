//! The one thread that calls Symbolica.
//!
//! Without a key Symbolica allows one instance and one core on a machine, and aborts the process
//! otherwise. So every call goes through one long-lived thread, which first takes a machine-wide
//! file lock.
//!
//! Symbolica also claims rayon's global pool as it starts, so nothing in this crate may use that pool.

use super::{factoring, forms, interrupt::guarded, lock, poly, watch};
use crate::input::{Error, ErrorKind, Result, files, notices};
use filedescriptor::{FileDescriptor, StdioDescriptor};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::{
    fs::File,
    io::{self, Write},
    panic::{self},
    sync::OnceLock,
};

struct AlgebraThread {
    thread: ThreadPool,
    _lock: File,
}

static INSTANCE: OnceLock<Result<AlgebraThread>> = OnceLock::new();

/// Runs `job` on the algebra thread, starting Symbolica on first use.
pub(crate) fn run<T: Send>(job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let mut result = None;
    run_boxed(Box::new(|| job().map(|value| result = Some(value))))?;
    Ok(result.expect("a job that succeeds has stored its result"))
}

/// The part of `run` that is not generic, so that the hand-over between threads is compiled once.
fn run_boxed(job: Box<dyn FnOnce() -> Result<()> + Send + '_>) -> Result<()> {
    if matches!(INSTANCE.get(), Some(Ok(instance)) if instance.thread.current_thread_index().is_some())
    {
        return guarded(job);
    }
    let job = notices::carried(job);
    let hand_over = || {
        let instance = INSTANCE.get_or_init(start).as_ref().map_err(Error::clone)?;
        instance.thread.install(|| {
            poly::forget_symbols();
            forms::forget_forms();
            factoring::forget_factors();
            watch::timed(|| guarded(job))
        })
    };
    if rayon::current_thread_index().is_none() {
        return hand_over();
    }
    // While it waits for another pool, a worker of the caller's pool takes up more of the caller's jobs, and one of
    // those would then wait for this one. A plain thread only waits.
    std::thread::scope(|scope| {
        let waiter = std::thread::Builder::new().spawn_scoped(scope, hand_over);
        let waiter = waiter.map_err(|cause| {
            Error::new(ErrorKind::System, format!("cannot start a thread: {cause}"))
        })?;
        waiter
            .join()
            .unwrap_or_else(|cause| panic::resume_unwind(cause))
    })
}

fn start() -> Result<AlgebraThread> {
    let path = lock::path();
    let lock = lock::take(&path).map_err(|cause| files::failure("lock", &path, &cause))?;
    let unable = |cause: String| {
        Error::new(
            ErrorKind::System,
            format!("cannot start Symbolica: {cause}"),
        )
    };
    let thread = ThreadPoolBuilder::new()
        .num_threads(1)
        .stack_size(32 << 20)
        .thread_name(|_| "reco-algebra".into())
        .build()
        .map_err(|cause| unable(cause.to_string()))?;
    thread.install(|| {
        guarded(|| show_notice_on_stderr().map_err(|cause| unable(cause.to_string())))
    })?;
    watch::start().map_err(|cause| unable(cause.to_string()))?;
    Ok(AlgebraThread {
        thread,
        _lock: lock,
    })
}

/// Symbolica prints its licence notice on stdout at its first call. That call is made here, with
/// stdout pointing at stderr, and locked so that no other thread's output goes astray.
fn show_notice_on_stderr() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let mut stdout = io::stdout().lock();
    stdout.flush()?;
    // A failed print would end Symbolica's start, so an empty line first shows whether stderr can be written.
    let saved = if writeln!(io::stderr()).is_ok() {
        FileDescriptor::redirect_stdio(&io::stderr(), StdioDescriptor::Stdout)?
    } else {
        let open = |device: &str| File::options().write(true).open(device);
        let [terminal, nowhere] = if cfg!(unix) {
            ["/dev/tty", "/dev/null"]
        } else {
            ["CONOUT$", "NUL"]
        };
        FileDescriptor::redirect_stdio(
            &open(terminal).or_else(|_| open(nowhere))?,
            StdioDescriptor::Stdout,
        )?
    };
    let started = panic::catch_unwind(|| poly::variable(0));
    let flushed = stdout.flush();
    FileDescriptor::redirect_stdio(&saved, StdioDescriptor::Stdout)?;
    started.map_err(
        |_| "it must be the first to use rayon's global pool; give your own work a ThreadPool",
    )?;
    Ok(flushed?)
}
