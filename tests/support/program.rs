//! Running the `reco` binary. A test binary that uses this must not call Symbolica itself.

use serde_json::Value;
use std::{
    path::{Path, PathBuf},
    process::Command,
};

pub struct Finished {
    pub code: i32,
    pub stdout: String,
    /// Without Symbolica's notice and the message that it is being waited for.
    pub stderr: String,
    pub started_symbolica: bool,
}

/// A scratch folder in which commands run.
pub struct Folder(tempfile::TempDir);

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Arguments are split at spaces.
pub fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_reco"));
    command
        .current_dir(folder)
        .args(arguments.split_whitespace());
    // The tests expect plain text, and the notice of a Symbolica without a key.
    for variable in [
        "CLICOLOR_FORCE",
        "SYMBOLICA_LICENSE",
        "SYMBOLICA_HIDE_BANNER",
    ] {
        command.env_remove(variable);
    }
    // Only the external tests may find Yosys, so the others give the same on every machine.
    if env!("CARGO_CRATE_NAME") != "external" {
        command.env("PATH", "");
    }
    command
}

pub fn finish(command: &mut Command) -> Finished {
    let output = command
        .output()
        .unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    let stderr = String::from_utf8_lossy(&output.stderr).replace("\n┌─", "┌─");
    let notice = |line: &&str| {
        line.starts_with(['┌', '│', '└']) && line.ends_with(['┐', '│', '┘'])
            || line.starts_with("reco: waiting")
    };
    Finished {
        code: output
            .status
            .code()
            .unwrap_or_else(|| panic!("{command:?} was killed: {stderr}")),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        started_symbolica: stderr.contains("restricted Symbolica"),
        stderr: stderr
            .lines()
            .filter(|line| !notice(line))
            .map(|line| format!("{line}\n"))
            .collect(),
    }
}

impl Finished {
    pub fn succeeded(self) -> String {
        assert_eq!(self.code, 0, "{}{}", self.stdout, self.stderr);
        self.stdout
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        files
            .iter()
            .for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn run(&self, arguments: &str) -> Finished {
        finish(&mut command(self.0.path(), arguments))
    }

    pub fn text(&self, arguments: &str) -> String {
        self.run(arguments).succeeded()
    }

    /// The JSON result, whether or not the claims in it hold.
    pub fn json(&self, arguments: &str) -> Value {
        let finished = self.run(&format!("{arguments} --format json"));
        let value: Value = serde_json::from_str(&finished.stdout)
            .unwrap_or_else(|_| panic!("{arguments}: {}", finished.stderr));
        assert_eq!(value["version"], 1);
        value
    }
}
