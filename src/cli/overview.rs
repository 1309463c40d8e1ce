//! The program's own help, with the commands grouped by job.

use clap::{Command, builder::StyledStr};
use std::fmt::Write;

/// Any command that is not listed goes under the last heading.
const GROUPS: [(&str, &[&str]); 5] = [
    (
        "Derive",
        &["derive", "eval", "reliability", "sensitivity", "ptm"],
    ),
    ("Check", &["scan", "check", "paper"]),
    ("Export", &["export", "plot"]),
    (
        "Plan and simulate",
        &[
            "plan", "tables", "simulate", "scc", "block", "faults", "detect", "contrast",
        ],
    ),
    ("Other", &[]),
];

pub(super) fn grouped(program: Command) -> Command {
    let header = *program.get_styles().get_header();
    let literal = *program.get_styles().get_literal();
    let group_of = |command: &Command| {
        GROUPS
            .iter()
            .position(|(_, names)| names.contains(&command.get_name()))
            .unwrap_or(GROUPS.len() - 1)
    };
    let mut template = StyledStr::from("{about}\n\n{usage-heading} {usage}\n");
    // Writing to a string cannot fail.
    for (group, (heading, _)) in GROUPS.iter().enumerate() {
        let _ = writeln!(template, "\n{header}{heading}:{header:#}");
        for command in program
            .get_subcommands()
            .filter(|command| group_of(command) == group)
        {
            let about = command.get_about().cloned().unwrap_or_default();
            let _ = writeln!(
                template,
                "  {literal}{:12}{literal:#} {about}",
                command.get_name()
            );
        }
    }
    let _ = write!(
        template,
        "\n{header}Options:{header:#}\n{{options}}{{after-help}}"
    );
    program.help_template(template)
}
