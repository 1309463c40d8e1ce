//! The machine-wide lock that lets one process at a time run Symbolica.

use std::{
    fs::{File, TryLockError},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
    time::Duration,
};

/// The same file for every user and every `TMPDIR`, since the limit is per machine.
pub(super) fn path() -> PathBuf {
    let folder = if cfg!(unix) {
        PathBuf::from("/tmp")
    } else {
        std::env::temp_dir()
    };
    folder.join("reco-symbolica.lock")
}

/// Reading is enough to lock, and works on a file that another user made.
fn open(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    // Opening a pipe would wait for ever, and a link could lead anywhere.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(
        &mut options,
        libc::O_NONBLOCK | libc::O_NOFOLLOW,
    );
    let file = options.read(true).open(path)?;
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("it is not a plain file; remove it"));
    }
    share(&file);
    Ok(file)
}

/// Lets every user read the file, whatever the umask. Only its owner can, and for anyone else there is no need.
fn share(_file: &File) {
    #[cfg(unix)]
    let _ = _file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o644));
}

/// The file appears under its name only once it is readable. Another process may be first, which is as good.
fn create(path: &Path) -> io::Result<()> {
    let new = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    share(new.as_file());
    match new.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => Err(failure.error),
        _ => Ok(()),
    }
}

/// Waits for the lock. The system releases it when the process ends, however it ends.
pub(super) fn take(path: &Path) -> io::Result<File> {
    let file = match open(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => {
            create(path).and_then(|()| open(path))?
        }
        opened => opened?,
    };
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

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use std::{
        fs::{self, Permissions},
        os::unix::fs::{PermissionsExt, symlink},
    };

    #[test]
    fn every_user_can_read_the_file_even_if_it_was_made_private() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lock");
        for _ in 0..2 {
            drop(take(&path).unwrap());
            assert_eq!(
                fs::metadata(&path).unwrap().permissions().mode() & 0o777,
                0o644
            );
            fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
        }
    }

    #[test]
    fn what_is_no_plain_file_is_refused_at_once() {
        let folder = tempfile::tempdir().unwrap();
        let [pipe, link, private] =
            ["pipe", "link", "private"].map(|name| folder.path().join(name));
        fs::write(&private, "").unwrap();
        symlink(&private, &link).unwrap();
        assert!(
            std::process::Command::new("mkfifo")
                .arg(&pipe)
                .status()
                .unwrap()
                .success()
        );
        assert!(
            [&pipe, &link, folder.path()]
                .iter()
                .all(|path| take(path).is_err())
        );
    }
}
