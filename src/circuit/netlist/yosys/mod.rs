//! Running Yosys on what is more than plain gates.
//!
//! Verilog takes two runs. The first only preprocesses it, so that `verilog::behaviour` can rewrite the places where
//! Yosys would change its meaning. The second makes the gates.

mod liberty;
mod messages;
mod operators;
mod script;
mod workspace;

use super::{
    blif,
    options::{NetlistFormat, NetlistOptions},
    origins::Origins,
    verilog::{
        self,
        behaviour::{Preprocessed, Probe, SourceLine, parameters::ModuleParameter},
    },
};
use crate::input::{Error, Place, Result, SourceText, files, limits};
use itertools::Itertools;
use std::{path::Path, time::Duration};
use workspace::{Log, Workspace};

const TIME_LIMIT: Duration = Duration::from_secs(60);

const DESIGN: &str = "design.in";
const PROBE: &str = "probe.sv";
const EXPANDED: &str = "expanded.txt";

/// The clock that AIGER's latches are given.
const AIGER_CLOCK: &str = "reco_clock";

/// What Yosys made of a design.
pub(super) struct Synthesis {
    /// The design as BLIF.
    pub gates: Place,
    /// What the names of Yosys's own wires start with.
    pub generated: String,
    pub origins: Origins,
    pub parameters: Vec<ModuleParameter>,
}

/// One design on its way through Yosys.
struct Job<'a> {
    path: &'a Path,
    format: NetlistFormat,
    options: &'a NetlistOptions,
    /// Why it needs Yosys.
    cause: Error,
    top: String,
    workspace: Workspace<'a>,
    origins: Origins,
    parameters: Vec<ModuleParameter>,
    generated: String,
}

/// The name under which Yosys reaches the folder of the source file at this position.
fn folder(position: usize) -> String {
    format!("beside{position}")
}

/// Runs Yosys, which `cause` made necessary. `sources` has the text of `path` and of the further files, unless it is AIGER.
pub(super) fn synthesise(
    path: &Path,
    format: NetlistFormat,
    sources: &[Place],
    options: &NetlistOptions,
    cause: Error,
) -> Result<Synthesis> {
    if options.forbids_yosys {
        return Err(cause.help("reading that takes Yosys"));
    }
    let mut job = Job {
        path,
        format,
        options,
        cause,
        top: String::new(),
        workspace: Workspace::new(path, options.time_limit.unwrap_or(TIME_LIMIT))?,
        origins: Origins::default(),
        parameters: Vec::new(),
        generated: script::generated_prefix(sources.iter().map(Place::text)),
    };
    if let Some(library) = &options.liberty {
        job.workspace.write(
            script::LIBRARY,
            liberty::with_floating_outputs(&SourceText::read(library)?.text),
        )?;
    }
    for (name, text) in [script::RULES, script::GUARD] {
        job.workspace.write(name, text)?;
    }
    match format {
        NetlistFormat::Aiger => job.read_aiger(),
        NetlistFormat::Blif => job.read_blif(sources),
        _ => job.read_verilog(sources),
    }?;
    let gates = Place::of(
        &format!("Yosys's gates for {}", path.display()),
        &job.workspace.read(script::GATES)?,
    );
    // Without the source positions an error is shown in the gates, so a design too large for them is no failure.
    job.origins.add_gates(
        &gates,
        &job.workspace.read(script::PLACED_GATES).unwrap_or_default(),
    );
    Ok(Synthesis {
        gates,
        generated: job.generated,
        origins: job.origins,
        parameters: job.parameters,
    })
}

impl Job<'_> {
    fn run(&self, arguments: &[&str]) -> Result<Log> {
        self.workspace.run(arguments)?.ok_or_else(|| {
            let cause = self.cause.clone();
            messages::advise(self.path, self.format, &self.top, self.options, cause)
        })
    }

    /// The error for a run that failed and printed `log`.
    fn failure(&self, log: &str) -> Error {
        messages::pass_on(log, self.path, &self.origins, self.options, &self.cause)
    }

    /// Runs the commands that read the design, and those that make gates of it.
    fn make_gates(&self, reading: &str) -> Result<Log> {
        let cells = self
            .options
            .liberty
            .as_ref()
            .map(|_| format!("read_liberty -ignore_miss_func {}; ", script::LIBRARY));
        let commands = [
            reading,
            &script::to_gates(&self.generated),
            &script::write_gates(),
        ]
        .join("; ");
        self.run(&["-q", "-p", &(cells.unwrap_or_default() + commands.as_str())])
    }

    /// The text of a run that succeeded.
    fn require(&self, log: Log) -> Result<String> {
        if log.succeeded {
            return Ok(log.text);
        }
        let crash = operators::crash_on_real(&log.text, &self.origins);
        Err(crash.unwrap_or_else(|| self.failure(&log.text)))
    }

    fn read_aiger(&mut self) -> Result<()> {
        let bytes = files::read(self.path)?;
        let has_latches = aiger_latches(self.path, &bytes)? > 0;
        self.workspace.write(DESIGN, bytes)?;
        // Without a clock, Yosys reads the latches of the binary form as cells that BLIF cannot hold.
        let clock = if has_latches {
            format!("-clk_name {AIGER_CLOCK}")
        } else {
            String::new()
        };
        let commands = format!(
            "read_aiger {clock} {DESIGN}; simplemap; {}",
            script::write_gates()
        );
        self.require(self.run(&["-q", "-p", &commands])?).map(drop)
    }

    fn read_blif(&mut self, sources: &[Place]) -> Result<()> {
        let texts;
        (texts, self.top) = blif::top_marked(sources, self.options.top.as_ref())?;
        let mut reading = String::new();
        for (position, (text, source)) in texts.iter().zip(sources).enumerate() {
            let name = format!("source{position}.in");
            self.workspace.write(&name, text)?;
            reading += &format!("read_blif {name}; ");
            self.origins.files.push((name, source.clone()));
        }
        self.require(self.make_gates(&(reading + "hierarchy -check -top reco_top"))?)
            .map(drop)
    }

    /// The sources as one text, with macros expanded and files included. Each is named as if it stood in its own folder,
    /// so that Yosys looks for the files of `$readmemb` there.
    fn preprocess(&mut self, sources: &[Place]) -> Result<Place> {
        let paths = self.options.source_paths(self.path);
        for (position, (path, source)) in paths.zip(sources).enumerate() {
            self.workspace.write(
                &format!("source{position}.in"),
                format!("{}\n", source.text()),
            )?;
            self.workspace.link_folder_of(path, &folder(position))?;
            self.origins
                .files
                .push((format!("{}/{DESIGN}", folder(position)), source.clone()));
        }
        // A further file may define macros for the design, or use those of the design.
        let mut order = (1..sources.len()).chain([0]).collect_vec();
        let mut text = self.expand_macros(&order)?;
        if sources.len() > 1 && has_undefined_macro(&text) {
            order.rotate_right(1);
            text = self.expand_macros(&order)?;
        }
        for position in 0..sources.len() {
            text = text.replace(
                &format!("`file_push \"source{position}.in\""),
                &format!("`file_push \"{}/{DESIGN}\"", folder(position)),
            );
        }
        Ok(Place::of(
            &format!("{} after its macros", self.path.display()),
            &text.replace('\u{feff}', ""),
        ))
    }

    /// Runs only Yosys's preprocessor, on the sources in this order.
    fn expand_macros(&self, order: &[usize]) -> Result<String> {
        // The first line is a syntax error, which spares Yosys the parsing. A simulator does not define SYNTHESIS.
        const STOP: &str = ")))";
        let includes = order
            .iter()
            .map(|position| format!("`include \"source{position}.in\"\n"))
            .join("");
        self.workspace
            .write(DESIGN, format!("{STOP}\n`undef SYNTHESIS\n{includes}"))?;
        let folders = (0..order.len())
            .map(|position| format!("-I {}", folder(position)))
            .join(" ");
        let command = format!("read_verilog -sv -ppdump {folders} {DESIGN}");
        let log = self.run(&["-q", "-l", EXPANDED, "-p", &command])?;
        let transcript = self.workspace.read(EXPANDED)?;
        let dump = transcript.split_once("-- Verilog code after preprocessor --\n");
        let dump = dump.and_then(|(_, rest)| rest.rsplit_once("-- END OF DUMP --"));
        let (text, _) = dump.ok_or_else(|| self.failure(&log.text))?;
        Ok(text.replacen(STOP, "", 1))
    }

    /// Reads the files that the sources include, so that errors can be shown in them.
    fn add_included_files(&mut self, design: &Preprocessed<'_>) {
        for name in design.files().filter(|name| !name.ends_with(DESIGN)) {
            let mut sources = self.options.source_paths(self.path).enumerate();
            let path = sources
                .find_map(|(position, source)| {
                    let relative = name.strip_prefix(&folder(position))?.strip_prefix('/')?;
                    Some(files::beside(source, relative))
                })
                .unwrap_or(name.into());
            // Yosys has read it, so a failure here only costs an error its line.
            if let Ok(source) = SourceText::read(&path) {
                self.origins
                    .files
                    .push((name.to_owned(), Place::whole(&source)));
            }
        }
    }

    fn read_verilog(&mut self, sources: &[Place]) -> Result<()> {
        self.top = verilog::top(sources, self.options.top.as_ref())?;
        let text = self.preprocess(sources)?;
        self.generated = script::generated_prefix([text.text()].into_iter());
        let mut design = Preprocessed::new(&text, &self.top)
            .map_err(|error| error.or_at(&sources[0].part(0..0)))?;
        self.add_included_files(&design);
        if let Some((mut error, position)) = self.objection(&design)? {
            error.places.extend(self.origins.line(&position));
            return Err(error);
        }
        design
            .memory_files()
            .iter()
            .try_for_each(|(name, position)| self.check_memory_file(name, position))?;
        self.parameters = design.set_parameters(self.options)?;
        let first = design.rewritten(&|_| false);
        let log = self.elaborate(&first)?;
        let dump = self.workspace.read(script::OPERATORS)?;
        operators::check(&dump, &log, &design, &self.origins)?;
        // Only Yosys knows which arrays it turns into registers.
        let second = design.rewritten(&|array| operators::has_indexed_registers(&dump, array));
        if second != first {
            self.elaborate(&second)?;
        }
        Ok(())
    }

    /// The first thing in the design that has no one meaning, or that the installed Yosys misreads.
    fn objection(&self, design: &Preprocessed<'_>) -> Result<Option<(Error, SourceLine)>> {
        for (Probe(text), objection) in design.version_objections() {
            self.workspace.write(PROBE, text)?;
            let commands = format!("read_verilog -sv {PROBE}; proc; sat -verify -prove ok 1");
            if !self.run(&["-q", "-p", &commands])?.succeeded {
                return Ok(Some(objection));
            }
        }
        Ok(design.objection())
    }

    /// Refuses a memory file whose addresses go back. Yosys stops at the memory's last word, and would drop the rest.
    fn check_memory_file(&self, name: &str, position: &SourceLine) -> Result<()> {
        let line = self.origins.line(position);
        // Yosys reports a file that is missing.
        let Some(Ok(file)) =
            line.map(|line| SourceText::read(&files::beside(Path::new(&line.source.name), name)))
        else {
            return Ok(());
        };
        let outside_comments = file
            .text
            .split("/*")
            .enumerate()
            .map(|(index, part)| match index {
                0 => part,
                _ => part.split_once("*/").map_or("", |(_, after)| after),
            });
        let words = outside_comments
            .flat_map(str::lines)
            .flat_map(|line| line.split("//").next().unwrap_or(line).split_whitespace());
        let mut next = 0;
        for word in words.filter(|word| {
            word.chars()
                .all(|c| c.is_ascii_hexdigit() || "@_xzXZ".contains(c))
        }) {
            let digits = word.strip_prefix('@');
            next = match digits.and_then(|digits| u64::from_str_radix(digits, 16).ok()) {
                Some(address) if address < next => {
                    let error = Place::whole(&file)
                        .of_slice(word)
                        .error("this address goes back, and Yosys may drop what follows");
                    return Err(error.help("list the words in the order of their addresses"));
                }
                Some(address) => address,
                None => next.saturating_add(1),
            };
        }
        Ok(())
    }

    /// Makes the gates of rewritten Verilog, and returns what Yosys printed.
    fn elaborate(&self, text: &str) -> Result<String> {
        self.workspace.write(DESIGN, text)?;
        let attempt = |language: &str| {
            self.make_gates(&format!(
                "read_verilog {language} -nopp -defer -noblackbox -noassert -noassume {DESIGN}; hierarchy -check"
            ))
        };
        let is_system_verilog = self.format == NetlistFormat::SystemVerilog;
        let mut log = attempt(if is_system_verilog { "-sv" } else { "" })?;
        // Many files that end in .v are SystemVerilog, whose keywords are names in others.
        let is_syntax_error =
            log.text.contains("syntax error") || log.text.contains("SystemVerilog");
        if self.format == NetlistFormat::Verilog && !log.succeeded && is_syntax_error {
            log = attempt("-sv")?;
        }
        self.require(log)
    }
}

/// Whether preprocessed text still has a name after a backtick that is no directive.
fn has_undefined_macro(text: &str) -> bool {
    let directives = [
        "file_",
        "default_nettype",
        "celldefine",
        "endcelldefine",
        "line",
        "resetall",
    ];
    text.split('`').skip(1).any(|rest| {
        !directives
            .iter()
            .any(|directive| rest.starts_with(directive))
    })
}

/// The number of latches that an AIGER file's header gives, if the file has a meaning for streams.
fn aiger_latches(path: &Path, bytes: &[u8]) -> Result<usize> {
    let name = path.display();
    let first_line = bytes.split(|byte| *byte == b'\n').next();
    let header = String::from_utf8_lossy(first_line.unwrap_or_default());
    let words = header.split_whitespace().collect_vec();
    let counts: Option<Vec<usize>> = words.iter().skip(1).map(|word| word.parse().ok()).collect();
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
    Ok(counts[2])
}
