//! The report of a scan: each display's place and status.

use super::{
    Document, Medium, Report,
    audit::words::repair,
    document::{Inline, Line, code},
    json,
};
use crate::check::scan::{Equation, Match, Scan, Status};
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

fn place(equation: &Equation) -> String {
    format!(
        "{}:{}",
        equation.listed.start.source.name,
        equation.listed.start.line()
    )
}

impl Scan {
    /// What there is to say beside the status.
    fn finding(&self, equation: &Equation) -> Line {
        let line = match &equation.status {
            Status::Identity => "every step is proved".into(),
            Status::Matches(found) => quantity(found),
            Status::Suspect(found, mended) => Line::from("nearly ")
                .list([quantity(found)])
                .text(". ")
                .list([repair(mended)]),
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

    /// One `file:line: message` for each display that is not simply open.
    pub fn lines(&self) -> String {
        let said = self
            .equations
            .iter()
            .map(|equation| (equation, self.finding(equation).plain()))
            .filter(|(_, text)| !text.is_empty());
        said.map(|(equation, text)| {
            super::diagnostic_line(
                &place(equation),
                &format!("{}: {text}", equation.status.name()),
            )
        })
        .collect()
    }
}

impl Report for Scan {
    fn document(&self) -> Document {
        self.document_on(Medium::Screen)
    }

    fn document_on(&self, medium: Medium) -> Document {
        let mut document = Document::titled(
            Line::from("Displays in ").code(self.manuscript.display().to_string()),
        );
        let counts = Status::NAMES
            .iter()
            .map(|name| format!("{} {name}", self.count(name)))
            .join(", ");
        document.paragraph(format!("{} in all: {counts}.", self.equations.len()));
        document.gap();
        for equation in &self.equations {
            let listed = &equation.listed;
            let status = equation.status.name();
            let is_main = listed.start.source.name == self.manuscript.display().to_string();
            let names = [
                Some(if is_main {
                    format!("line {}", listed.start.line()).into()
                } else {
                    code(place(equation))
                }),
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
            let finding = self.finding(equation);
            document.remark(if finding.0.is_empty() {
                line
            } else {
                line.text(": ").list([finding])
            });
            if let Status::Suspect(_, mended) = &equation.status {
                document.equation(
                    "repaired",
                    &if medium == Medium::Page {
                        mended.marked()
                    } else {
                        mended.formula.clone()
                    },
                );
            }
        }
        document
    }

    fn json(&self) -> Json {
        let one = |equation: &Equation| {
            let listed = &equation.listed;
            let mut fields = json!({
                "file": listed.start.source.name, "line": listed.start.line(), "label": listed.label, "number": listed.number,
                "status": equation.status.name(), "latex": listed.excerpt.place.text().trim(), "message": self.finding(equation).plain(),
                "definitions": equation.uses,
            });
            if let Status::Matches(found) | Status::Suspect(found, _) = &equation.status {
                let about = json!({
                    "circuit": found.circuit, "quantity": found.quantity, "output": found.output,
                    "solve_for": found.unknown.as_ref().map(|unknown| unknown.name()), "when": json::conditions(&found.when),
                });
                fields = json::merged(fields, about);
            }
            match &equation.status {
                Status::Suspect(_, mended) => fields["repaired"] = json::formula(&mended.formula),
                Status::Open(proved, steps) => {
                    fields["steps"] = json!({ "proved": proved, "all": steps })
                }
                _ => {}
            }
            fields
        };
        let totals = json::object(Status::NAMES.map(|name| (name, self.count(name).into())));
        json!({ "manuscript": self.manuscript.display().to_string(), "totals": totals, "equations": self.equations.iter().map(one).collect::<Json>() })
    }
}
