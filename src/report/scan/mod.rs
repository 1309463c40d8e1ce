//! The report of a scan: its findings, what it covered, and each display's place and status.

mod findings;

use super::{
    Document, Medium, Report,
    audit::words::repair,
    document::{Inline, Line, code},
    json,
};
use crate::{
    check::{
        Repair,
        scan::{Match, Scan, ScanFinding, ScannedEquation, Status},
    },
    input::Place,
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

fn quantity(found: &Match) -> Line {
    let mut line = Line::from(format!("the {} of ", found.quantity)).code(&found.circuit);
    line = found
        .output
        .iter()
        .fold(line, |line, output| line.text(" at ").code(output));
    line = found.unknown.iter().fold(line, |line, unknown| {
        line.text(" in ").math(unknown.clone())
    });
    let conditions = found
        .when
        .iter()
        .map(|condition| Line::default().conditions(std::slice::from_ref(condition)));
    if found.when.is_empty() {
        line
    } else {
        line.text(", for ").joined(conditions, " and ")
    }
}

/// The repaired formula. On a page the changed part is boxed.
fn add_repair(document: &mut Document, repair: &Repair, medium: Medium) {
    match medium {
        Medium::Screen => document.equation("repaired", &repair.formula),
        Medium::Page => document.equation("repaired", &repair.marked()),
    }
}

impl Scan {
    /// What there is to say beside the status.
    fn remark(&self, equation: &ScannedEquation) -> Line {
        let line = match &equation.status {
            Status::Identity => "every step is proved".into(),
            Status::Matches(found) => quantity(found),
            Status::Suspect(found, mended, _) => Line::from("nearly ")
                .then(quantity(found))
                .text(". ")
                .then(repair(mended)),
            Status::Open(0, _) => Line::default(),
            Status::Open(proved, steps) => format!("{proved} of its {steps} steps proved").into(),
            Status::Unreadable(error) => error.message.as_str().into(),
        };
        let lines = equation
            .uses
            .iter()
            .map(|index| self.equations[*index].listed.start.line())
            .join(", ");
        if lines.is_empty() {
            line
        } else {
            line.text(format!(" (with the definitions on line {lines})"))
        }
    }

    fn count(&self, name: &str) -> usize {
        self.equations
            .iter()
            .filter(|equation| equation.status.name() == name)
            .count()
    }

    /// The place and the text of a note for each file or display that was not read, and of one if there was no formula at all.
    fn notes(&self) -> Vec<(String, String)> {
        let manuscript = self.manuscript.display().to_string();
        let passed = self.passed_over.iter().map(|error| {
            (
                error
                    .places
                    .first()
                    .map_or(manuscript.clone(), Place::to_string),
                error.message.clone(),
            )
        });
        let is_empty = self.equations.is_empty() && self.inline.is_empty();
        let nothing = is_empty.then(|| {
            (
                format!("{manuscript}:1"),
                "no formula was found, so nothing was checked".to_owned(),
            )
        });
        passed.chain(nothing).collect()
    }

    /// One sentence that keeps "no findings" from being taken for "all correct".
    fn covered(&self) -> String {
        let read = |all: &[ScannedEquation]| {
            all.iter()
                .filter(|equation| !matches!(equation.status, Status::Unreadable(_)))
                .count()
        };
        let more = [
            (self.count("suspect"), "suspect"),
            (self.ignored, "ignored"),
        ];
        let more = more
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, what)| format!("; {count} {what}"));
        format!(
            "Read {} of {} displays and {} of {} inline formulas, and compared {} of their {} steps{}. The rest is not checked.",
            read(&self.equations),
            self.equations.len(),
            read(&self.inline),
            self.inline.len(),
            self.coverage.compared,
            self.coverage.steps,
            more.format(""),
        )
    }

    /// One `file:line: kind: message` for each finding.
    pub fn finding_lines(&self) -> String {
        let line = |finding: &ScanFinding| {
            let (printed, message) = (
                findings::printed(finding).plain(),
                findings::message(finding).plain(),
            );
            let repaired = finding.repair.as_ref().map_or_else(String::new, |mended| {
                format!(" Repaired: {}", mended.formula)
            });
            super::diagnostic_line(
                &finding.place.to_string(),
                &format!("{}: {printed}. {message}{repaired}", finding.cause.kind()),
            )
        };
        self.findings.iter().map(line).collect()
    }

    /// The same, then one for each note, and one for each display that is not simply open.
    pub fn lines(&self) -> String {
        let notes = self
            .notes()
            .into_iter()
            .map(|(place, note)| super::diagnostic_line(&place, &format!("note: {note}")));
        [self.finding_lines(), notes.collect(), self.status_lines()].concat()
    }

    fn status_lines(&self) -> String {
        let said = self
            .equations
            .iter()
            .map(|equation| (equation, self.remark(equation).plain()))
            .filter(|(_, text)| !text.is_empty());
        said.map(|(equation, text)| {
            super::diagnostic_line(
                &equation.listed.start.to_string(),
                &format!("{}: {text}", equation.status.name()),
            )
        })
        .collect()
    }

    /// A line of the main file, or the file and line of another.
    fn place(&self, place: &Place) -> Line {
        match place.source.name == self.manuscript.display().to_string() {
            true => format!("line {}", place.line()).into(),
            false => code(place.to_string()),
        }
    }

    fn list_findings(&self, document: &mut Document, medium: Medium) {
        for finding in &self.findings {
            let heading = self
                .place(&finding.place)
                .text(format!(", {}: ", finding.cause.kind()));
            document.paragraph(heading.then(findings::printed(finding)));
            document.remark(findings::message(finding));
            match (&finding.repair, &finding.correct) {
                (Some(repair), _) => add_repair(document, repair, medium),
                (None, Some(correct)) => document.equation("correct", correct),
                (None, None) => document.gap(),
            }
        }
    }

    fn list_displays(&self, document: &mut Document, medium: Medium) {
        let counts = Status::NAMES
            .iter()
            .map(|name| format!("{} {name}", self.count(name)))
            .join(", ");
        document.paragraph(format!("{} displays: {counts}.", self.equations.len()));
        document.gap();
        for equation in &self.equations {
            let listed = &equation.listed;
            let status = equation.status.name();
            let names = [
                Some(self.place(&listed.start)),
                listed
                    .number
                    .as_ref()
                    .map(|number| format!("({number})").into()),
                listed.label.as_ref().map(code),
            ];
            let mut line = Line::default()
                .joined(names.into_iter().flatten(), " ")
                .text(": ");
            line.0.push(match equation.status {
                Status::Open(..) | Status::Unreadable(_) => Inline::Text(status.into()),
                _ => Inline::Verdict(status, !matches!(equation.status, Status::Suspect(..))),
            });
            let remark = self.remark(equation);
            document.remark(if remark.0.is_empty() {
                line
            } else {
                line.text(": ").then(remark)
            });
            if let Status::Suspect(_, mended, _) = &equation.status {
                add_repair(document, mended, medium);
            }
        }
    }
}

impl Report for Scan {
    fn document(&self) -> Document {
        self.document_on(Medium::Screen)
    }

    fn document_on(&self, medium: Medium) -> Document {
        let count = match self.findings.len() {
            0 => "No findings".into(),
            1 => "1 finding".into(),
            count => format!("{count} findings"),
        };
        let mut document = Document::titled(
            Line::from(format!("{count} in ")).code(self.manuscript.display().to_string()),
        );
        document.gap();
        self.list_findings(&mut document, medium);
        document.paragraph(self.covered());
        for (place, note) in self.notes() {
            document.paragraph(code(place).text(format!(": {note}.")));
        }
        if self.lists_all {
            document.gap();
            self.list_displays(&mut document, medium);
        }
        document
    }

    fn json(&self) -> Json {
        let equation_json = |equation: &ScannedEquation| {
            let listed = &equation.listed;
            let mut fields = json!({
                "file": listed.start.source.name, "line": listed.start.line(), "label": listed.label, "number": listed.number,
                "status": equation.status.name(), "latex": listed.excerpt.place.text().trim(), "message": self.remark(equation).plain(),
                "definitions": equation.uses,
            });
            if let Status::Matches(found) | Status::Suspect(found, ..) = &equation.status {
                let about = json!({
                    "circuit": found.circuit, "quantity": found.quantity, "output": found.output,
                    "solve_for": found.unknown.as_ref().map(|unknown| unknown.name()), "when": json::conditions(&found.when),
                });
                fields = json::merged([fields, about]);
            }
            match &equation.status {
                Status::Suspect(_, mended, _) => {
                    fields["repaired"] = json::formula(&mended.formula)
                }
                Status::Open(proved, steps) => {
                    fields["steps"] = json!({ "proved": proved, "all": steps })
                }
                _ => {}
            }
            fields
        };
        let totals = json::object(Status::NAMES.map(|name| (name, self.count(name).into())));
        json!({
            "manuscript": self.manuscript.display().to_string(),
            "findings": self.findings.iter().map(findings::json).collect::<Json>(),
            "coverage": { "steps": self.coverage.steps, "compared": self.coverage.compared, "ignored": self.ignored },
            "notes": self.notes().iter().map(|(place, note)| format!("{place}: {note}")).collect::<Json>(),
            "totals": totals,
            "equations": self.equations.iter().map(equation_json).collect::<Json>(),
            "inline": self.inline.iter().map(equation_json).collect::<Json>(),
        })
    }
}
