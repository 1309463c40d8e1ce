//! A command line as data: the one that the user typed, and the one that a report ends by suggesting.
//!
//! A flag means the same on every command that has it. So a suggestion starts from the user's own line, and keeps each
//! option that the next command takes.

use super::{Reco, print};
use crate::{
    commands::Format,
    input::{Result, notices},
    report::Medium,
};
use clap::{ArgMatches, CommandFactory, parser::ValueSource};
use itertools::Itertools;
use std::{fmt, path::Path};

#[derive(Clone)]
pub(super) struct CommandLine {
    command: String,
    /// The positional arguments.
    operands: Vec<String>,
    /// Each flag without its dashes, and its value if it takes one, in the order typed.
    options: Vec<(String, Option<String>)>,
}

impl CommandLine {
    /// What the user typed, without the defaults.
    pub fn typed(program: &clap::Command, matches: &ArgMatches) -> Self {
        let (name, matches) = matches.subcommand().expect("clap requires a command");
        let mut words = Vec::new();
        for arg in arguments_of(program, name) {
            let id = arg.get_id().as_str();
            if matches.value_source(id) == Some(ValueSource::CommandLine) {
                let positions = matches.indices_of(id).into_iter().flatten();
                let values = matches.get_raw(id).into_iter().flatten();
                words.extend(
                    positions
                        .zip(values)
                        .map(|(position, value)| (position, arg, value)),
                );
            }
        }
        words.sort_by_key(|(position, ..)| *position);
        let (mut operands, mut options) = (Vec::new(), Vec::new());
        for (_, arg, value) in words {
            let value = value.to_string_lossy().into_owned();
            match arg.get_long() {
                Some(flag) => options.push((
                    flag.into(),
                    arg.get_action().takes_values().then_some(value),
                )),
                None => operands.push(value),
            }
        }
        Self {
            command: name.into(),
            operands,
            options,
        }
    }

    /// Says on stderr which of `flags` were given, since they have no effect. `when` ends that sentence.
    pub fn note_unused(&self, flags: &[&str], when: &str) {
        for (flag, _) in self
            .options
            .iter()
            .filter(|(flag, _)| flags.contains(&flag.as_str()))
        {
            notices::add(format!("--{flag} has no effect {when}"));
        }
    }

    /// Another command on the same operands, with the options that it takes.
    pub fn to(&self, command: &str) -> Self {
        let program = Reco::command();
        let flags = arguments_of(&program, command)
            .filter_map(clap::Arg::get_long)
            .collect_vec();
        let next = Self {
            command: command.into(),
            ..self.clone()
        };
        // Only a text report has a suggestion, and text is the default.
        next.keeping(|flag, _| flag != "format" && flags.contains(&flag))
    }

    /// The same command on another file.
    pub fn on(self, file: &Path) -> Self {
        Self {
            operands: vec![file.to_string_lossy().into_owned()],
            ..self
        }
    }

    /// With only the options whose flag and value `is_kept` accepts.
    pub fn keeping(mut self, is_kept: impl Fn(&str, &str) -> bool) -> Self {
        self.options
            .retain(|(flag, value)| is_kept(flag, value.as_deref().unwrap_or_default()));
        self
    }

    /// With one more option.
    pub fn with(mut self, flag: &str, value: Option<&str>) -> Self {
        self.options.push((flag.into(), value.map(String::from)));
        self
    }

    /// With `-o` and a file that does not exist yet, so that pasting the line overwrites nothing.
    pub fn writing(self, stem: &str, ending: &str) -> Self {
        let numbered = (2..).map(|number| format!("{stem}-{number}.{ending}"));
        let mut names = [format!("{stem}.{ending}")].into_iter().chain(numbered);
        let free = names.find(|name| Path::new(name).symlink_metadata().is_err());
        self.with("out", free.as_deref())
    }

    /// Whether one line of text can give it. That rules out a line break, and a file name that is not UTF-8.
    fn can_be_pasted(&self) -> bool {
        let is_unprintable = |c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER;
        !self.to_string().contains(is_unprintable)
            && !self.operands.iter().any(|operand| operand.starts_with('-'))
    }
}

/// A command's own arguments, and the global ones.
fn arguments_of<'a>(
    program: &'a clap::Command,
    command: &str,
) -> impl Iterator<Item = &'a clap::Arg> {
    let command = program.find_subcommand(command).expect("it is a command");
    command.get_arguments().chain(program.get_arguments())
}

/// A word as a POSIX shell reads it back.
fn quoted(word: &str) -> String {
    let is_literal = |c: char| c.is_ascii_alphanumeric() || "_-+=.,:/%@".contains(c);
    match !word.is_empty() && word.chars().all(is_literal) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

impl fmt::Display for CommandLine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "reco {}", self.command)?;
        for operand in &self.operands {
            write!(out, " {}", quoted(operand))?;
        }
        self.options
            .iter()
            .try_for_each(|(flag, value)| match value {
                None => write!(out, " --{flag}"),
                // After a space, this value would be read as a flag.
                Some(value) if value.starts_with('-') => write!(out, " --{flag}={}", quoted(value)),
                Some(value) if flag == "out" => write!(out, " -o {}", quoted(value)),
                Some(value) => write!(out, " --{flag} {}", quoted(value)),
            })
    }
}

/// Ends a report with the command to run next, if there is one. Programs read the formats other than text, so those get none.
pub(super) fn suggest(format: Format, next: Option<CommandLine>) -> Result<()> {
    match next.filter(|next| format.medium() == Medium::Screen && next.can_be_pasted()) {
        Some(next) => print(format!("\nNext: {next}\n")),
        None => Ok(()),
    }
}
