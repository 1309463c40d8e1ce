//! The text of `-h` and `--help`.
//!
//! clap's own long form spreads each option over several lines, and its headings are set option by option. Here a flag
//! has one heading on every command, and one line in both forms.

use clap::{Arg, ArgAction, Command, builder::Styles};
use itertools::Itertools;

const COLUMNS: usize = 100;

/// The commands that the program's help leads with.
const JOBS: [&str; 3] = ["derive", "check", "export"];

/// The other commands, by purpose.
const OTHER_COMMANDS: [(&str, &str); 6] = [
    ("to derive", "eval reliability sensitivity ptm"),
    ("to check", "scan paper"),
    ("to export", "plot"),
    ("to plan", "plan faults tables"),
    ("to simulate", "simulate scc block detect contrast"),
    ("to look up", "list show completions"),
];

const EXIT_CODES: &str = "Exit codes: 0 done; 1 a claim given to `check` does not hold, or `scan --deny` has a finding;\n\
    2 bad input or a limit.";

/// Each heading and its flags. A flag that is not listed goes under the first.
const HEADINGS: [(&str, &str); 7] = [
    ("Options", ""),
    (
        "Circuit",
        "set inputs faults correlate pair target output encoding model",
    ),
    ("Netlist", "top with reset liberty yosys-seconds"),
    ("Error measure", "length sampling average"),
    ("Claims", "id failures"),
    (
        "Output",
        "out as format lines diff force prefix name width label",
    ),
    ("Limits", "max-memory max-seconds threads"),
];

/// The flags that only `--help` shows.
const RARE: &str = "pair target encoding model top with reset liberty yosys-seconds sampling assume order \
    priority budget prefix width label max-memory max-seconds threads";

#[derive(Clone, Copy, PartialEq)]
enum Length {
    /// `-h`
    Short,
    /// `--help`
    Long,
}

/// One line of a list: what the user types, and what that does.
type HelpRow = (String, String);

/// `program` with the help of this module in place of clap's.
pub(super) fn install(program: Command) -> Command {
    // Building adds `--help` and the global options to each command, and fixes whether it has a long help.
    let mut built = program.clone();
    built.build();
    with_text(program, |length| overview(&built, length)).mut_subcommands(|command| {
        let built = subcommand(&built, command.get_name());
        with_text(command, |length| command_help(built, length))
    })
}

fn with_text(command: Command, text: impl Fn(Length) -> String) -> Command {
    command
        .help_template("{about}\n\n{usage-heading} {usage}{after-help}")
        .after_help(text(Length::Short))
        .after_long_help(text(Length::Long))
}

fn subcommand<'a>(program: &'a Command, name: &str) -> &'a Command {
    program.find_subcommand(name).expect("it is a command")
}

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').contains(&name)
}

/// The three jobs with an example of each, and then the other commands.
fn overview(program: &Command, length: Length) -> String {
    let row = |name| {
        (
            String::from(name),
            text_of(subcommand(program, name).get_about()),
        )
    };
    let jobs = JOBS.map(|name| {
        let examples = text_of(subcommand(program, name).get_after_help());
        let (name, about) = row(name);
        (
            name,
            format!("{about}\n{}", examples.lines().nth(1).unwrap_or_default()),
        )
    });
    let mut parts = vec![section("The three jobs", &jobs, 11)];
    if length == Length::Short {
        let rows =
            OTHER_COMMANDS.map(|(purpose, names)| (purpose.into(), names.replace(' ', ", ")));
        parts.push(section("Other commands", &rows, 11));
        parts.push(
            "`reco --help` says what each does, and `reco COMMAND -h` gives its options.".into(),
        );
    } else {
        parts.extend(OTHER_COMMANDS.map(|(purpose, names)| {
            section(
                &format!("More {purpose}"),
                &names.split(' ').map(row).collect_vec(),
                11,
            )
        }));
        let options = program.get_arguments().map(|arg| argument_row(arg, length));
        parts.push(section("Options", &options.collect_vec(), 15));
        parts.push(EXIT_CODES.into());
    }
    parts.join("\n\n")
}

/// A command's arguments and options under their headings, and its examples.
fn command_help(command: &Command, length: Length) -> String {
    let is_rare = |arg: &&Arg| arg.get_long().is_some_and(|flag| is_among(RARE, flag));
    let (left_out, shown): (Vec<_>, Vec<_>) = command
        .get_arguments()
        .filter(|arg| !arg.is_hide_set() && arg.get_id() != "help")
        .partition(|arg| length == Length::Short && is_rare(arg));
    let width = shown
        .iter()
        .map(|arg| synopsis(arg).len())
        .max()
        .unwrap_or(0);
    let headings = ["Arguments"]
        .into_iter()
        .chain(HEADINGS.map(|(heading, _)| heading));
    let sections = headings.filter_map(|heading| {
        let members = shown.iter().filter(|arg| heading_of(arg) == heading);
        let rows = members.map(|arg| argument_row(arg, length)).collect_vec();
        (!rows.is_empty()).then(|| section(heading, &rows, width))
    });
    let repeats = shown
        .iter()
        .any(|arg| is_repeatable(arg))
        .then(|| "* may be repeated.".to_owned());
    let more = (!left_out.is_empty()).then(|| {
        let options = if left_out.len() == 1 {
            "option"
        } else {
            "options"
        };
        format!(
            "`reco {} --help` has {} more {options}.",
            command.get_name(),
            left_out.len()
        )
    });
    let footer = repeats.into_iter().chain(more).join(" ");
    sections
        .chain([text_of(command.get_after_help()), footer])
        .filter(|part| !part.is_empty())
        .join("\n\n")
}

fn heading_of(arg: &Arg) -> &'static str {
    let Some(flag) = arg.get_long() else {
        return "Arguments";
    };
    let listed = HEADINGS.iter().find(|(_, flags)| is_among(flags, flag));
    listed.unwrap_or(&HEADINGS[0]).0
}

fn text_of(text: Option<impl ToString>) -> String {
    text.map_or_else(String::new, |text| text.to_string())
}

fn is_repeatable(arg: &Arg) -> bool {
    !arg.is_positional() && matches!(arg.get_action(), ArgAction::Append)
}

/// An argument as it is typed, such as `-o, --out FILE`.
fn synopsis(arg: &Arg) -> String {
    let value = arg
        .get_value_names()
        .filter(|_| arg.get_action().takes_values());
    let words = [
        arg.get_short().map(|letter| format!("-{letter},")),
        arg.get_long().map(|flag| format!("--{flag}")),
        value.map(|names| names.iter().join(" ")),
        is_repeatable(arg).then(|| "*".into()),
    ];
    words.into_iter().flatten().join(" ")
}

/// An argument with its default and its choices. The long form explains each choice on a line of its own.
fn argument_row(arg: &Arg, length: Length) -> HelpRow {
    let mut text = text_of(arg.get_help());
    if !arg.get_action().takes_values() {
        return (synopsis(arg), text);
    }
    let choices = arg.get_possible_values();
    let explains_choices = length == Length::Long
        && arg.get_id() != "format"
        && choices.iter().any(|choice| choice.get_help().is_some());
    if !choices.is_empty() && !explains_choices {
        let names = choices.iter().map(|choice| choice.get_name()).join(", ");
        // The choices go before a default that the text gives in words.
        text.insert_str(text.find(" [").unwrap_or(text.len()), &format!(": {names}"));
    }
    if !arg.get_default_values().is_empty() {
        let defaults = arg.get_default_values().iter().map(|value| value.display());
        text += &format!(" [default: {}]", defaults.format(" "));
    }
    if explains_choices {
        for choice in choices {
            text += &format!("\n- {}: {}", choice.get_name(), text_of(choice.get_help()));
        }
    }
    (synopsis(arg), text)
}

/// A heading over two columns, of which the first is `width` wide.
fn section(heading: &str, rows: &[HelpRow], width: usize) -> String {
    let styles = Styles::default();
    let (header, literal) = (styles.get_header(), styles.get_literal());
    let indent = width + 4;
    let lines = rows.iter().map(|(typed, text)| {
        let mut wrapped = text.lines().flat_map(|line| wrap(line, COLUMNS - indent));
        let text = wrapped.join(&format!("\n{:indent$}", ""));
        format!("  {literal}{typed:width$}{literal:#}  {text}")
    });
    format!("{header}{heading}:{header:#}\n{}", lines.format("\n"))
}

/// Breaks a line at spaces into lines of at most `width` characters.
fn wrap(line: &str, width: usize) -> Vec<String> {
    let words = line.split(' ').map(String::from);
    words
        .coalesce(|line, word| match line.len() + word.len() < width {
            true => Ok(format!("{line} {word}")),
            false => Err((line, word)),
        })
        .collect()
}
