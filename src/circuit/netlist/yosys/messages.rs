//! What the user is told when Yosys fails, or is not there.

use super::script::LIBRARY;
use crate::{
    circuit::{
        NetlistOptions,
        netlist::{options::NetlistFormat, origins::Origins},
    },
    input::{Error, Hint},
};
use itertools::Itertools;
use std::path::Path;

/// Yosys's own words, with the user's file names, at the line that they name. `cause` is why it was run.
pub(super) fn pass_on(
    log: &str,
    design: &Path,
    origins: &Origins,
    options: &NetlistOptions,
    cause: &Error,
) -> Error {
    let lines = log.lines().map(str::trim).filter(|line| !line.is_empty());
    let stated = lines.clone().find(|line| line.contains("ERROR"));
    let problem = lines
        .clone()
        .find(|line| line.contains("conflicting drivers") || line.contains("logic loop"));
    let said = problem
        .filter(|_| log.contains("check -assert"))
        .or(stated)
        .unwrap_or("it stopped without a word");
    let place = origins.named_line(said);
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
        .replace(LIBRARY, &library)
        .replace("reco_top", "the top model");
    let said = origins.files.iter().fold(said, |said, (name, file)| {
        said.replace(name, &file.source.name)
    });
    let said: String = said
        .trim_end_matches(':')
        .chars()
        .filter(|c| !c.is_control())
        .take(400)
        .collect();
    let mut error = Error::input(format!("Yosys cannot read {}: {said}", design.display()));
    if log.contains("is not part of the design") {
        let missing = said
            .split(['`', '\''])
            .nth(1)
            .map(|name| name.trim_start_matches('\\'));
        error.places.extend(
            missing
                .and_then(|name| origins.last_mention(name))
                .or(cause.places.first().cloned()),
        );
        return error
            .help("give the file that defines that module, or a Liberty file of the cells")
            .hint(Hint::FurtherFile)
            .hint(Hint::Liberty);
    }
    error.places.extend(place);
    let cause = Error {
        help: None,
        ..cause.clone()
    };
    error.help(format!("Yosys was run because {cause}"))
}

/// The refusal where there is no Yosys, with a command for a machine that has it.
pub(super) fn advise(
    design: &Path,
    format: NetlistFormat,
    top: &str,
    options: &NetlistOptions,
    mut cause: Error,
) -> Error {
    let needs_cells = options.liberty.is_some() || cause.message.contains("library cell");
    let quoted = |path: &Path| {
        let relative = Path::new(".").join(path).display().to_string();
        format!("'{}'", relative.replace('\'', r"'\''"))
    };
    let is_safe_in_a_script =
        !top.is_empty() && top.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let top = if is_safe_in_a_script {
        format!("-top {top}")
    } else {
        "-auto-top".to_owned()
    };
    let (library, cells) = match needs_cells {
        true => (
            format!(" (with its cell library copied to {LIBRARY})"),
            format!("read_liberty -ignore_miss_func {LIBRARY}; "),
        ),
        false => Default::default(),
    };
    let frontend = match format {
        NetlistFormat::Blif => "blif",
        NetlistFormat::Aiger => "aiger",
        _ => "'verilog -sv'",
    };
    let files = options
        .further_files
        .iter()
        .map(|path| quoted(path))
        .chain([quoted(design)])
        .join(" ");
    cause.message += "; reading that takes Yosys, which is not on the PATH";
    cause.help(format!(
        "install Yosys, or run this where it is installed{library} and read flat.blif:\n\
         yosys -q -f {frontend} -p '{cells}synth -flatten -nofsm {top}; dffunmap; write_blif -conn flat.blif' {files}",
    ))
}
