//! A scan as a claims file: a claim for each display with a status, and a stub in comments for each other.

use super::{Cause, Equation, Match, Scan, ScanFinding, Status};
use crate::latex::Address;
use itertools::Itertools;
use std::{
    collections::BTreeSet,
    path::{Component, Path},
};

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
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

fn about(found: &Match, folder: &Path) -> Vec<String> {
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
    lines.extend(
        found
            .output
            .iter()
            .map(|output| format!("output = {}", quoted(output))),
    );
    lines.extend(
        found
            .unknown
            .iter()
            .map(|unknown| format!("solve_for = {}", quoted(unknown.name()))),
    );
    let assume = found
        .when
        .iter()
        .map(|condition| quoted(&condition.to_string()))
        .join(", ");
    lines.extend((!assume.is_empty()).then(|| format!("assume = [{assume}]")));
    lines
}

impl Scan {
    fn address(&self, Equation { listed, .. }: &Equation, folder: &Path) -> String {
        match &listed.address {
            Some(Address::Label(label)) => format!("label = {}", quoted(label)),
            Some(Address::Number(number)) => format!("equation = {}", quoted(number)),
            Some(Address::Line) => {
                let file = seen_from(folder, Path::new(&listed.start.source.name));
                format!(
                    "at = {}",
                    quoted(&format!("{file}:{}", listed.start.line()))
                )
            }
            None => format!("latex = {}", quoted(listed.excerpt.place.text().trim())),
        }
    }

    /// Whether a display has a false step, and would be proved without it.
    fn has_one_false_step(&self, equation: &Equation) -> bool {
        let own = &equation.listed.excerpt.place;
        let is_its_step = |finding: &ScanFinding| {
            let is_within = finding.place.source.name == own.source.name
                && own.span.contains(&finding.place.span.start);
            is_within
                && matches!(finding.cause, Cause::Step)
                && finding.values.is_empty()
                && finding.counterexample.is_some()
        };
        matches!(equation.status, Status::Open(proved, steps) if proved + 1 == steps)
            && self.findings.iter().any(is_its_step)
    }

    /// The text of a claims file that is to be kept at `path`. It starts with `findings`, one to a line, as comments.
    pub fn claims_file(&self, path: &Path, findings: &str) -> String {
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut text = format!(
            "version = 1\nsource = {}\n",
            quoted(&seen_from(folder, &self.manuscript))
        );
        text.push_str(if findings.is_empty() { "" } else { "\n" });
        text.extend(
            findings
                .lines()
                .map(|line| format!("# {}\n", line.replace(char::is_control, " "))),
        );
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
            let mut claim = |name: String, keys: Vec<String>| {
                let id = [name.clone()]
                    .into_iter()
                    .chain((2..).map(|count| format!("{name}.{count}")))
                    .find(|id| ids.insert(id.clone()));
                [
                    vec![
                        "[[claim]]".into(),
                        format!("id = {}", quoted(&id.unwrap_or(name))),
                        self.address(equation, folder),
                    ],
                    keys,
                ]
                .concat()
                .join("\n")
            };
            let quantity = |name: &str| format!("quantity = \"{name}\"");
            let mut stub = |reason: &str| {
                format!(
                    "{reason}\n{}",
                    claim(name.clone(), vec!["derivation = \"\"".into(), quantity("")])
                )
            };
            let (comment, live) = match &equation.status {
                Status::Identity => (
                    String::new(),
                    claim(name.clone(), vec![quantity("equation")]),
                ),
                Status::Matches(found) => {
                    (String::new(), claim(name.clone(), about(found, folder)))
                }
                Status::Suspect(found, repair, _) => (
                    format!("Suspect: it would hold as {}", repair.formula),
                    claim(name.clone(), about(found, folder)),
                ),
                Status::Open(..) if self.has_one_false_step(equation) => (
                    "A step of this is false.".into(),
                    claim(name.clone(), vec![quantity("equation")]),
                ),
                Status::Open(..) if defining.contains(&index) => Default::default(),
                Status::Open(..) => {
                    let source = listed.excerpt.place.text().split_whitespace().join(" ");
                    (
                        stub(&format!(
                            "Open: {}",
                            source.chars().take(100).collect::<String>()
                        )),
                        String::new(),
                    )
                }
                Status::Unreadable(error) => (
                    stub(&format!("Unreadable: {}", error.message)),
                    String::new(),
                ),
            };
            let comment = comment
                .lines()
                .map(|line| format!("# {}", line.replace(char::is_control, " ")))
                .chain((!live.is_empty()).then_some(live))
                .join("\n");
            let definition = defining
                .contains(&index)
                .then(|| claim(format!("{name}-definition"), vec![quantity("definition")]));
            text.extend(
                [comment]
                    .into_iter()
                    .chain(definition)
                    .filter(|part| !part.is_empty())
                    .map(|part| format!("\n{part}\n")),
            );
        }
        text
    }
}
