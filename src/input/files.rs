//! Bounded reads and atomic writes. No file that this process has read is ever written.

use super::{Error, ErrorKind, Result, limits};
use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

fn inputs() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    static READ: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    READ.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn failure(verb: &str, path: &Path, cause: &io::Error) -> Error {
    Error::new(
        ErrorKind::System,
        format!("cannot {verb} {}: {cause}", path.display()),
    )
}

thread_local! {
    /// The texts that `with_texts` has put in place of files.
    static STAND_INS: RefCell<BTreeMap<PathBuf, String>> = const { RefCell::new(BTreeMap::new()) };
}

/// Runs `job`, during which this thread reads each of `texts` in place of its file.
pub(crate) fn with_texts<T>(texts: &BTreeMap<PathBuf, String>, job: impl FnOnce() -> T) -> T {
    let outer = STAND_INS.replace(texts.clone());
    let result = job();
    STAND_INS.set(outer);
    result
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    if let Some(text) = STAND_INS.with_borrow(|texts| texts.get(path).cloned()) {
        return Ok(text.into_bytes());
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| {
            file.take(limits::FILE_BYTES.most as u64 + 1)
                .read_to_end(&mut bytes)
        })
        .map_err(|cause| failure("read", path, &cause))?;
    limits::FILE_BYTES
        .check(bytes.len())
        .map_err(|error| error.help(format!("{} is larger", path.display())))?;
    inputs().extend(path.canonicalize());
    Ok(bytes)
}

/// The file ending in lower case, or nothing.
pub(crate) fn ending(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

/// A path as written inside the file `from`: relative to it, with either kind of slash.
pub(crate) fn beside(from: &Path, written: &str) -> PathBuf {
    from.parent()
        .unwrap_or(Path::new(""))
        .join(written.replace('\\', "/"))
}

/// Fails if writing `path` would replace one of this run's inputs.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    if path
        .canonicalize()
        .is_ok_and(|real| inputs().contains(&real))
    {
        return Err(Error::input(format!(
            "{} is an input of this run and will not be overwritten",
            path.display()
        ))
        .help("choose another name for the output"));
    }
    Ok(())
}

/// Replaces `path` in one step, so that an interrupted run leaves the old file or the new one.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    check_writable(path)?;
    replace(path, bytes).map_err(|cause| failure("write", path, &cause))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // A device or a pipe must be written to, not replaced.
        return fs::write(path, bytes);
    }
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = real
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let fill = |mut file: &File| {
        file.write_all(bytes)?;
        if let Some(old) = &old {
            file.set_permissions(old.permissions())?;
        }
        file.sync_all()
    };
    let mut scratch = tempfile::Builder::new();
    scratch.prefix(".reco-");
    #[cfg(target_os = "linux")]
    if let Some(file) = unnamed_file(folder) {
        fill(&file)?;
        if link(&file, &real).is_ok() {
            return Ok(());
        }
        // A link cannot replace a file, so the finished one has a scratch name until the next call renames it.
        if let Ok(named) = scratch.make_in(folder, |name| link(&file, name)) {
            return Ok(named.persist(real)?);
        }
    }
    let named = scratch.make_in(folder, |name| File::create_new(name))?;
    fill(named.as_file())?;
    named.persist(real)?;
    Ok(())
}

/// A file that vanishes with the process, however that ends, unless `link` names it. Not every file system has them.
#[cfg(target_os = "linux")]
fn unnamed_file(folder: &Path) -> Option<File> {
    use std::os::unix::fs::OpenOptionsExt;
    let mut options = File::options();
    options.write(true).custom_flags(libc::O_TMPFILE);
    options.open(folder).ok()
}

/// Gives an open file a name that is not yet taken.
#[cfg(target_os = "linux")]
fn link(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    use std::os::fd::AsRawFd;
    let open = format!("/proc/self/fd/{}", file.as_raw_fd());
    Ok(linkat(CWD, open, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}
