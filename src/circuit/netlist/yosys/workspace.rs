//! The scratch folder in which Yosys runs, on copies with fixed names.

use crate::input::{Error, ErrorKind, Hint, Result, files};
use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant},
};

const LOG: &str = "log.txt";

/// Yosys looks for a file such as `../table.mem` from its own folder first, so that is put far from any other file.
const NESTING: &str = "0/1/2/3/4/5/6/7";

pub(super) struct Workspace<'a> {
    /// The design's file, for messages.
    design: &'a Path,
    root: tempfile::TempDir,
    time_limit: Duration,
    deadline: Instant,
}

/// How a run of Yosys ended.
pub(super) struct Log {
    pub succeeded: bool,
    pub text: String,
}

impl<'a> Workspace<'a> {
    /// All runs together may take `time_limit`.
    pub fn new(design: &'a Path, time_limit: Duration) -> Result<Self> {
        let root = tempfile::tempdir()
            .and_then(|root| fs::create_dir_all(root.path().join(NESTING)).map(|()| root));
        Ok(Self {
            design,
            root: root.map_err(|cause| files::failure("run Yosys on", design, &cause))?,
            time_limit,
            deadline: Instant::now() + time_limit,
        })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(NESTING).join(name)
    }

    fn failure(&self, cause: &io::Error) -> Error {
        files::failure("run Yosys on", self.design, cause)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        fs::write(self.path(name), bytes).map_err(|cause| self.failure(&cause))
    }

    pub fn read(&self, name: &str) -> Result<String> {
        Ok(String::from_utf8_lossy(&files::read(&self.path(name))?).into_owned())
    }

    /// Lets Yosys reach the folder that holds `file`, as `name`. Only Unix has the links for that.
    pub fn link_folder_of(&self, file: &Path, name: &str) -> Result<()> {
        #[cfg(unix)]
        if let Some(folder) = std::path::absolute(file)
            .map_err(|cause| self.failure(&cause))?
            .parent()
        {
            std::os::unix::fs::symlink(folder, self.path(name))
                .map_err(|cause| self.failure(&cause))?;
        }
        Ok(())
    }

    /// Runs Yosys with these arguments. Nothing if there is no Yosys.
    pub fn run(&self, arguments: &[&str]) -> Result<Option<Log>> {
        match self.run_until_deadline(arguments) {
            Ok(log) => Ok(Some(log)),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(cause) if cause.kind() == io::ErrorKind::TimedOut => {
                let message = format!(
                    "Yosys did not finish {} within the limit of {:?}",
                    self.design.display(),
                    self.time_limit
                );
                Err(Error::new(ErrorKind::Limit, message)
                    .help("allow it more time")
                    .hint(Hint::YosysTime))
            }
            Err(cause) => Err(self.failure(&cause)),
        }
    }

    fn run_until_deadline(&self, arguments: &[&str]) -> io::Result<Log> {
        let log = File::create(self.path(LOG))?;
        let mut child = Command::new("yosys")
            .args(arguments)
            .current_dir(self.path(""))
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log)
            .spawn()?;
        let status = loop {
            match child.try_wait()? {
                Some(status) => break status,
                None if Instant::now() < self.deadline => thread::sleep(Duration::from_millis(3)),
                None => {
                    child.kill()?;
                    child.wait()?;
                    return Err(io::ErrorKind::TimedOut.into());
                }
            }
        };
        Ok(Log {
            succeeded: status.success(),
            text: String::from_utf8_lossy(&fs::read(self.path(LOG))?).into_owned(),
        })
    }
}
