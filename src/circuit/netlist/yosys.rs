//! Running Yosys on what is more than plain gates.
//!
//! It works in a scratch folder on copies with fixed names, so its script is made of constants alone. The script
//! merges no gates and re-encodes no states: a design that repeats its logic on purpose keeps the copies.

use super::options::NetlistOptions;
use crate::input::{Error, ErrorKind, Hint, Place, Result, SourceText, files, limits};
use itertools::Itertools;
use std::{
    fs::{self, File},
    io,
    path::Path,
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant},
};

const TIME_LIMIT: Duration = Duration::from_secs(60);

const DESIGN: &str = "design.in";
const LIBRARY: &str = "cells.lib";
const GATES: &str = "gates.blif";
/// The same, with the design's lines. Its attributes can hold any text, so it serves only to place errors.
const PLACED_GATES: &str = "placed.blif";
const LOG: &str = "log.txt";

/// Yosys joins two drivers of one wire without a word, so a copy with a buffer in each connection is checked first.
const TO_GATES: &str = "proc -noopt; flatten; \
    design -push-copy; insbuf; techmap; setundef -undriven -undef; check -assert; design -pop; \
    opt_expr -keepdc; opt_clean; memory; techmap; setundef -undriven -undef; opt_expr -keepdc; opt_clean; dffunmap; \
    rename -enumerate";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Language {
    Verilog,
    SystemVerilog,
    Blif,
    Aiger,
}

/// A design's text for Yosys, with its lines where the user has them, and the name of its top module.
pub(super) struct Prepared {
    pub text: String,
    pub top: Option<String>,
}

pub(super) struct Design<'a> {
    path: &'a Path,
    name: String,
    language: Language,
    /// The text as the user wrote it, for the places in errors.
    source: Option<&'a Place>,
    bytes: Vec<u8>,
    top: Option<String>,
}

/// What Yosys wrote.
pub(super) struct Synthesis {
    /// The design as BLIF.
    pub gates: Place,
    folder: tempfile::TempDir,
}

/// What Yosys printed when it failed.
struct Failure(String);

impl Language {
    fn script(self) -> String {
        let verilog = |flag: &str| {
            format!(
                "read_verilog {flag} -defer -noblackbox -noassert -noassume -I beside {DESIGN}; hierarchy -check; \
                 {TO_GATES}"
            )
        };
        match self {
            Self::Verilog => verilog(""),
            Self::SystemVerilog => verilog("-sv"),
            Self::Blif => format!("read_blif {DESIGN}; hierarchy -check -top reco_top; {TO_GATES}"),
            Self::Aiger => format!("read_aiger {DESIGN}"),
        }
    }

    fn frontend(self) -> &'static str {
        match self {
            Self::Verilog | Self::SystemVerilog => "'verilog -sv'",
            Self::Blif => "blif",
            Self::Aiger => "aiger",
        }
    }
}

impl<'a> Design<'a> {
    pub fn new(path: &'a Path, language: Language, source: &'a Place, prepared: Prepared) -> Self {
        let name = path.display().to_string();
        Self {
            path,
            name,
            language,
            source: Some(source),
            bytes: prepared.text.into_bytes(),
            top: prepared.top,
        }
    }

    pub fn aiger(path: &'a Path, bytes: Vec<u8>) -> Result<Self> {
        let name = path.display().to_string();
        let header = String::from_utf8_lossy(
            bytes
                .split(|byte| *byte == b'\n')
                .next()
                .unwrap_or_default(),
        );
        let words = header.split_whitespace().collect_vec();
        let counts: Option<Vec<usize>> =
            words.iter().skip(1).map(|word| word.parse().ok()).collect();
        let Some(counts) =
            counts.filter(|counts| counts.len() >= 5 && ["aag", "aig"].contains(&words[0]))
        else {
            return Err(Error::input(format!(
                "{name}:1: expected an AIGER header, as in `aag 3 2 0 1 1`"
            )));
        };
        if counts.iter().skip(6).any(|count| *count > 0) {
            return Err(Error::input(format!(
                "{name}:1: constraints, justice and fairness have no meaning for streams"
            )));
        }
        counts
            .iter()
            .try_for_each(|count| limits::WIRES.check(*count))?;
        Ok(Self {
            path,
            name,
            language: Language::Aiger,
            source: None,
            bytes,
            top: None,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Runs Yosys, which `cause` made necessary.
    pub fn synthesise(&self, options: &NetlistOptions, cause: Error) -> Result<Synthesis> {
        let library = options
            .liberty
            .as_deref()
            .map(SourceText::read)
            .transpose()?;
        let unable = |cause: io::Error| files::failure("run Yosys on", self.path, &cause);
        let folder = self.scratch_folder(library.as_deref()).map_err(unable)?;
        let limit = options.time_limit.unwrap_or(TIME_LIMIT);
        let deadline = Instant::now() + limit;
        let attempt = |language: Language| {
            let cells = library
                .as_ref()
                .map(|_| format!("read_liberty -ignore_miss_func {LIBRARY}; "));
            let script = format!(
                "{}{}; write_blif -conn {GATES}; write_blif -conn -attr -iattr {PLACED_GATES}",
                cells.unwrap_or_default(),
                language.script()
            );
            run(folder.path(), &script, deadline)
        };
        let mut outcome = attempt(self.language);
        // Many files that end in .v are SystemVerilog, whose keywords are names in others.
        if self.language == Language::Verilog
            && matches!(&outcome, Ok(Some(Failure(log))) if is_syntax_error(log))
        {
            outcome = attempt(Language::SystemVerilog);
        }
        match outcome {
            Ok(None) => {
                let gates = files::read(&folder.path().join(GATES))?;
                let gates = Place::of(
                    &format!("Yosys's gates for {}", self.name),
                    &String::from_utf8_lossy(&gates),
                );
                Ok(Synthesis { gates, folder })
            }
            Ok(Some(failure)) => Err(self.pass_on(&failure, options, &cause)),
            Err(missing) if missing.kind() == io::ErrorKind::NotFound => {
                Err(self.advise(cause, options))
            }
            Err(late) if late.kind() == io::ErrorKind::TimedOut => {
                let message = format!(
                    "Yosys did not finish {} within the limit of {limit:?}",
                    self.name
                );
                Err(Error::new(ErrorKind::Limit, message)
                    .help("allow it more time")
                    .hint(Hint::YosysTime))
            }
            Err(other) => Err(unable(other)),
        }
    }

    fn scratch_folder(&self, library: Option<&SourceText>) -> io::Result<tempfile::TempDir> {
        let folder = tempfile::tempdir()?;
        fs::write(folder.path().join(DESIGN), &self.bytes)?;
        library.map_or(Ok(()), |library| {
            fs::write(folder.path().join(LIBRARY), &library.text)
        })?;
        // Included files are looked for beside the design.
        #[cfg(unix)]
        if let Some(beside) = std::path::absolute(self.path)?.parent() {
            std::os::unix::fs::symlink(beside, folder.path().join("beside"))?;
        }
        Ok(folder)
    }

    /// The user's line at a position as Yosys writes it: `design.in:12: ...` or `design.in:12.2-12.66`.
    fn line(&self, position: &str) -> Option<Place> {
        let rest = position.strip_prefix(DESIGN)?.strip_prefix(':')?;
        let line: usize = rest.split([':', '.']).next()?.parse().ok()?;
        let file = self.source?;
        Some(file.of_slice(file.text().lines().nth(line.checked_sub(1)?)?.trim()))
    }

    /// Moves an error in Yosys's gates to the lines that they were made from, where Yosys names those.
    pub fn trace_back(&self, mut error: Error, synthesis: &Synthesis) -> Error {
        let Ok(placed) = files::read(&synthesis.folder.path().join(PLACED_GATES)) else {
            return error;
        };
        let placed = String::from_utf8_lossy(&placed);
        let origins = |place: Place| {
            let lines = positions(&placed, place.line()).filter_map(|each| self.line(each));
            let lines = lines.collect_vec();
            if lines.is_empty() { vec![place] } else { lines }
        };
        let places = error.places.into_iter().flat_map(origins);
        error.places = places.unique_by(Place::to_string).collect();
        error
    }

    /// Yosys's own words, with the user's file names, at the line that they name.
    fn pass_on(&self, Failure(log): &Failure, options: &NetlistOptions, cause: &Error) -> Error {
        let lines = log.lines().map(str::trim).filter(|line| !line.is_empty());
        let stated = lines.clone().find(|line| line.contains("ERROR"));
        let problem = lines
            .clone()
            .find(|line| line.contains("conflicting drivers") || line.contains("logic loop"));
        let said = problem
            .filter(|_| log.contains("check -assert"))
            .or(stated)
            .unwrap_or("it stopped without a word");
        let place = self.line(said);
        let said = match place {
            Some(_) => said.split_once("ERROR: ").map_or(said, |(_, rest)| rest),
            None => said,
        };
        let library = options
            .liberty
            .as_ref()
            .map_or(String::new(), |path| path.display().to_string());
        let said = said
            .replace("ERROR: ", "")
            .replace("Warning: ", "")
            .replace("beside/", "");
        let said = said
            .replace(LIBRARY, &library)
            .replace(DESIGN, &self.name)
            .replace("reco_top", "the top model");
        let said: String = said
            .trim_end_matches(':')
            .chars()
            .filter(|c| !c.is_control())
            .take(400)
            .collect();
        let mut error = Error::input(format!("Yosys cannot read {}: {said}", self.name));
        if log.contains("is not part of the design") {
            error.places.clone_from(&cause.places);
            return error
                .help("define or `include that module, or give a Liberty file of the cells")
                .hint(Hint::Liberty);
        }
        error.places.extend(place);
        error.help(format!(
            "Yosys was run because {}",
            Error {
                help: None,
                ..cause.clone()
            }
        ))
    }

    /// The refusal where there is no Yosys, with a command for a machine that has it.
    fn advise(&self, mut cause: Error, options: &NetlistOptions) -> Error {
        let needs_cells = options.liberty.is_some() || cause.message.contains("library cell");
        let quoted = |path: &Path| {
            let path = Path::new(".").join(path).display().to_string();
            format!("'{}'", path.replace('\'', r"'\''"))
        };
        let is_plain = |name: &&String| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let top = self
            .top
            .as_ref()
            .filter(is_plain)
            .map_or("-auto-top".to_owned(), |name| format!("-top {name}"));
        let (library, cells) = match needs_cells {
            true => (
                format!(" (with its cell library copied to {LIBRARY})"),
                format!("read_liberty -ignore_miss_func {LIBRARY}; "),
            ),
            false => Default::default(),
        };
        cause.message += "; reading that takes Yosys, which is not on the PATH";
        cause.help(format!(
            "install Yosys, or run this where it is installed{library} and read flat.blif:\n\
             yosys -q -f {} -p '{cells}synth -flatten -nofsm {top}; dffunmap; write_blif -conn flat.blif' {}",
            self.language.frontend(),
            quoted(self.path),
        ))
    }
}

/// The positions that `placed` gives for the cell on a line of the plain BLIF: its statement and instances, in any order.
fn positions(placed: &str, line: usize) -> impl Iterator<Item = &str> {
    let is_attribute = |text: &&str| text.starts_with(".attr ");
    let mut lines = placed.lines();
    lines
        .by_ref()
        .filter(|text| !is_attribute(text))
        .nth(line - 1);
    lines
        .skip_while(|text| !text.starts_with('.'))
        .take_while(is_attribute)
        .filter_map(|text| text.strip_prefix(".attr src "))
        .flat_map(|value| value.trim_matches('"').split('|'))
}

fn is_syntax_error(log: &str) -> bool {
    log.contains("syntax error") || log.contains("SystemVerilog")
}

/// Runs a script in `folder`, and stops it at the deadline.
fn run(folder: &Path, script: &str, deadline: Instant) -> io::Result<Option<Failure>> {
    let log = File::create(folder.join(LOG))?;
    let mut command = Command::new("yosys");
    command
        .args(["-q", "-p", script])
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(log.try_clone()?)
        .stderr(log);
    let mut child = command.spawn()?;
    let status = loop {
        match child.try_wait()? {
            Some(status) => break status,
            None if Instant::now() < deadline => thread::sleep(Duration::from_millis(3)),
            None => {
                child.kill()?;
                child.wait()?;
                return Err(io::ErrorKind::TimedOut.into());
            }
        }
    };
    let printed = String::from_utf8_lossy(&fs::read(folder.join(LOG))?).into_owned();
    Ok((!status.success()).then_some(Failure(printed)))
}
