//! The one thread that calls Symbolica.
//!
//! Without a key Symbolica allows one instance and one core on a machine, and aborts the process
//! otherwise. So every call goes through one long-lived thread, which first takes a machine-wide
//! file lock. The system releases that lock when the process ends, however it ends.
//!
//! Symbolica also claims rayon's global pool as it starts, so nothing in this crate may use that pool.

use super::{forms, poly};
use crate::input::{Error, ErrorKind, Result, files};
use filedescriptor::{FileDescriptor, StdioDescriptor};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::{
    fs::{File, TryLockError},
    io::{self, Write},
    panic::{self, AssertUnwindSafe},
    path::{Path, PathBuf},
    sync::OnceLock,
    time::Duration,
};

struct Instance {
    thread: ThreadPool,
    _lock: File,
}

/// Runs `job` on the algebra thread, starting Symbolica on first use.
pub(crate) fn run<T: Send>(job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    static INSTANCE: OnceLock<Result<Instance>> = OnceLock::new();
    let instance = INSTANCE.get_or_init(start).as_ref().map_err(Error::clone)?;
    let nested = instance.thread.current_thread_index().is_some();
    instance.thread.install(|| {
        if !nested {
            poly::forget_symbols();
            forms::forget_forms();
        }
        guarded(job)
    })
}

/// Ends the current job with `error`. Arithmetic operators, which return no `Result`, meet limits this way.
pub(super) fn give_up(error: Error) -> ! {
    panic::resume_unwind(Box::new(error))
}

/// Runs a part of a job, so that meeting a limit ends only that part.
pub(crate) fn guarded<T>(job: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|cause| match cause.downcast::<Error>() {
        Ok(error) => Err(*error),
        Err(_) => Err(Error::new(ErrorKind::System, "the computer algebra failed; the message above says where")),
    })
}

fn start() -> Result<Instance> {
    let path = lock_path();
    let lock = take_lock(&path).map_err(|cause| files::failure("lock", &path, &cause))?;
    let unable = |cause: String| Error::new(ErrorKind::System, format!("cannot start Symbolica: {cause}"));
    let thread = ThreadPoolBuilder::new()
        .num_threads(1)
        .stack_size(32 << 20)
        .thread_name(|_| "reco-algebra".into())
        .build()
        .map_err(|cause| unable(cause.to_string()))?;
    thread.install(|| guarded(|| show_notice_on_stderr().map_err(|cause| unable(cause.to_string()))))?;
    Ok(Instance { thread, _lock: lock })
}

/// The same file for every user and every `TMPDIR`, since the limit is per machine.
fn lock_path() -> PathBuf {
    let folder = if cfg!(unix) { PathBuf::from("/tmp") } else { std::env::temp_dir() };
    folder.join("reco-symbolica.lock")
}

fn take_lock(path: &Path) -> io::Result<File> {
    // Reading is enough to lock, and works on a file that another user made.
    let file = File::open(path).or_else(|_| File::options().append(true).create(true).open(path))?;
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::Error(cause)) => return Err(cause),
        Err(TryLockError::WouldBlock) => {
            // A closed stderr is no reason to fail.
            let _ = writeln!(
                io::stderr(),
                "reco: waiting for another run to finish with Symbolica (one instance per machine)"
            );
            file.lock()?;
            // The system frees a dying process's lock and its Symbolica instance in no fixed order.
            std::thread::sleep(Duration::from_millis(25));
        }
    }
    Ok(file)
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
        let [terminal, nowhere] = if cfg!(unix) { ["/dev/tty", "/dev/null"] } else { ["CONOUT$", "NUL"] };
        FileDescriptor::redirect_stdio(&open(terminal).or_else(|_| open(nowhere))?, StdioDescriptor::Stdout)?
    };
    let started = panic::catch_unwind(|| poly::variable(0));
    let flushed = stdout.flush();
    FileDescriptor::redirect_stdio(&saved, StdioDescriptor::Stdout)?;
    started.map_err(|_| "it must be the first to use rayon's global pool; give your own work a ThreadPool")?;
    Ok(flushed?)
}
