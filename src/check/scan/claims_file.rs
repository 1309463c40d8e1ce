//! A scan as a claims file: a claim for each display with a status, and a stub in comments for each other.

use super::{Cause, Match, Scan, ScanFinding, ScannedEquation, Status};
use crate::latex::Address;
use itertools::Itertools;
use std::{
    collections::BTreeSet,
    path::{Component, Path},
};

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// Each line of `text` as a TOML comment.
fn commented(text: &str) -> String {
    text.lines()
        .map(|line| format!("# {}\n", line.replace(char::is_control, " ")))
        .collect()
}

/// `name`, or else the first of `name.2`, `name.3`, ... that is not yet taken.
fn fresh_id(name: &str, taken: &mut BTreeSet<String>) -> String {
    let numbered = (2..).map(|count| format!("{name}.{count}"));
    let mut ids = [name.to_owned()].into_iter().chain(numbered);
    ids.find(|id| taken.insert(id.clone())).unwrap_or_default()
}

/// `path` as a file in `folder` must name it.
fn seen_from(folder: &Path, path: &Path) -> String {
    let real = |path: &Path| Path::new(".").join(path).canonicalize().ok();
    let Some((folder, path)) = real(folder).zip(real(path)) else {
        return path.display().to_string();
    };
    let common = folder
        .components()
        .zip(path.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = folder
        .components()
        .skip(common)
        .map(|_| Component::ParentDir);
    up.chain(path.components().skip(common))
        .map(|part| part.as_os_str().to_string_lossy())
        .join("/")
}

/// The keys of a claim that a formula is the quantity that was found.
fn about(found: &Match, folder: &Path) -> String {
    let circuit = Path::new(&found.circuit);
    let circuit = if circuit.is_file() {
        seen_from(folder, circuit)
    } else {
        found.circuit.clone()
    };
    let mut lines = vec![
        format!("derivation = {}", quoted(&circuit)),
        format!("quantity = {}", quoted(found.quantity)),
    ];
    if let Some(output) = &found.output {
        lines.push(format!("output = {}", quoted(output)));
    }
    if let Some(unknown) = &found.unknown {
        lines.push(format!("solve_for = {}", quoted(unknown.name())));
    }
    let assume = found
        .when
        .iter()
        .map(|condition| quoted(&condition.to_string()))
        .join(", ");
    lines.extend((!assume.is_empty()).then(|| format!("assume = [{assume}]")));
    lines.join("\n")
}

impl Scan {
    fn address(&self, ScannedEquation { listed, .. }: &ScannedEquation, folder: &Path) -> String {
        match &listed.address {
            Some(Address::Label(label)) => format!("label = {}", quoted(label)),
            Some(Address::Number(number)) => format!("equation = {}", quoted(number)),
            Some(Address::Line) => {
                let file = seen_from(folder, Path::new(&listed.start.source.name));
                let line = listed.start.line();
                format!("at = {}", quoted(&format!("{file}:{line}")))
            }
            None => format!("latex = {}", quoted(listed.excerpt.place.text().trim())),
        }
    }

    /// Whether a display has a false step, and would be proved without it.
    fn has_one_false_step(&self, equation: &ScannedEquation) -> bool {
        let is_its_step = |finding: &ScanFinding| {
            equation.contains(&finding.place)
                && matches!(finding.cause, Cause::Step)
                && finding.values.is_empty()
                && finding.counterexample.is_some()
        };
        matches!(equation.status, Status::Open(proved, steps) if proved + 1 == steps)
            && self.findings.iter().any(is_its_step)
    }

    /// The comment for a display, and the keys of its claim if there is something to claim.
    fn entry(&self, equation: &ScannedEquation, folder: &Path) -> (String, Option<String>) {
        let as_algebra = Some("quantity = \"equation\"".into());
        match &equation.status {
            Status::Identity => (String::new(), as_algebra),
            Status::Matches(found) => (String::new(), Some(about(found, folder))),
            Status::Suspect(found, repair, _) => (
                format!("Suspect: it would hold as {}", repair.formula),
                Some(about(found, folder)),
            ),
            Status::Open(..) if self.has_one_false_step(equation) => {
                ("A step of this is false.".into(), as_algebra)
            }
            Status::Open(..) => {
                let source = equation.listed.excerpt.place.text();
                let source = source.split_whitespace().join(" ");
                (format!("Open: {source:.100}"), None)
            }
            Status::Unreadable(error) => (format!("Unreadable: {}", error.message), None),
        }
    }

    /// The text of a claims file that is to be kept at `path`. It starts with `findings`, one to a line, as comments.
    pub fn claims_file(&self, path: &Path, findings: &str) -> String {
        let folder = path.parent().unwrap_or(Path::new(""));
        let source = quoted(&seen_from(folder, &self.manuscript));
        let mut text = format!("version = 1\nsource = {source}\n");
        if !findings.is_empty() {
            text += &format!("\n{}", commented(findings));
        }
        if !self.aliases.is_empty() {
            let table = self
                .aliases
                .iter()
                .map(|[key, meaning]| (key.text().to_owned(), meaning.text().into()));
            text.push_str(&format!("\n[aliases]\n{}", table.collect::<toml::Table>()));
        }
        let defining = self
            .equations
            .iter()
            .flat_map(|equation| &equation.uses)
            .collect::<BTreeSet<_>>();
        let mut ids = BTreeSet::new();
        for (index, equation) in self.equations.iter().enumerate() {
            let listed = &equation.listed;
            let name = listed
                .label
                .clone()
                .or(listed.number.as_ref().map(|number| format!("eq{number}")));
            let name = name.unwrap_or_else(|| format!("line{}", listed.start.line()));
            let mut claim = |name: &str, keys: &str| {
                let id = quoted(&fresh_id(name, &mut ids));
                let address = self.address(equation, folder);
                format!("[[claim]]\nid = {id}\n{address}\n{keys}\n")
            };
            let is_definition = defining.contains(&index);
            match self.entry(equation, folder) {
                (_, None) if is_definition && matches!(equation.status, Status::Open(..)) => {}
                (comment, None) => {
                    let stub = claim(&name, "derivation = \"\"\nquantity = \"\"");
                    text += &format!("\n{}", commented(&format!("{comment}\n{stub}")));
                }
                (comment, Some(keys)) => {
                    text += &format!("\n{}{}", commented(&comment), claim(&name, &keys))
                }
            }
            if is_definition {
                let definition = claim(&format!("{name}-definition"), "quantity = \"definition\"");
                text += &format!("\n{definition}");
            }
        }
        text
    }
}
