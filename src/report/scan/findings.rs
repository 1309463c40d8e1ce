//! A scan's findings in words.

use super::quantity;
use crate::{
    check::scan::{Cause, ScanFinding},
    formula::{Condition, Expr, number},
    input::Place,
    latex::Link,
    report::{
        audit::words::{involved_point, repair},
        document::{Line, equalities, equality, math},
        json,
    },
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// Where an earlier equation stands, seen from a finding.
fn earlier(source: &Place, finding: &ScanFinding) -> String {
    match source.source.name == finding.place.source.name {
        true if source.line() == finding.place.line() => "the equation before it".into(),
        true => format!("the equation on line {}", source.line()),
        false => format!("the equation at {source}"),
    }
}

fn with_values(line: Line, finding: &ScanFinding) -> Line {
    let values = finding.values.iter();
    let values = values.map(|(name, value)| equality(name, value.clone()));
    match &values.collect_vec()[..] {
        [] => line,
        values => line.text(", with ").conditions(values),
    }
}

fn on_branch(line: Line, when: &[Condition]) -> Line {
    if when.is_empty() {
        line
    } else {
        line.text(" for ").conditions(when)
    }
}

/// What is wrong, as one sentence.
fn accusation(finding: &ScanFinding) -> Line {
    let line = match &finding.cause {
        Cause::Step if finding.printed.1.sign() == "=" => Line::from("The sides differ"),
        Cause::Step => Line::from("The relation is false"),
        Cause::Follows {
            source,
            variable: None,
            ..
        } => format!("It does not follow from {}", earlier(source, finding)).into(),
        Cause::Follows {
            source,
            variable: Some(variable),
            ..
        } => Line::from(format!(
            "It does not follow from differentiating {} in ",
            earlier(source, finding)
        ))
        .math(variable.clone()),
        Cause::Example { source, .. } => {
            format!("It is not what {} gives", earlier(source, finding)).into()
        }
        Cause::Suspect(found) => Line::from("It is not quite ").then(quantity(found)),
        Cause::Circuit {
            gate,
            quantity,
            designed,
            when,
            holds_when,
        } => {
            let name = match *quantity {
                "mse" => "MSE",
                "dmse" => "MSE's derivative",
                "solution" => "SCC that cancels the error",
                "joint" => "input vector",
                "target" => "fault-free output",
                "uncorrected" => "uncorrected output",
                other => other,
            };
            let line = Line::from(format!(
                "The text names the {} gate",
                gate.name().to_uppercase()
            ));
            let line = designed.iter().fold(line, |line, scc| {
                line.text(" at an SCC of ").math(scc.clone())
            });
            let line = on_branch(line.text(format!(", and this is not its {name}")), when);
            holds_when.iter().fold(line, |line, other| {
                on_branch(line.text("; it is that"), other)
            })
        }
    };
    with_values(line, finding).text(". ")
}

/// The values at a counterexample, as one sentence.
fn evidence(finding: &ScanFinding) -> Line {
    let Some(example) = &finding.counterexample else {
        return Line::from("The right divides by zero, whatever its symbols are.");
    };
    let (printed, derived) = (&example.printed, &example.derived);
    let line = match &equalities(involved_point(example))[..] {
        [] => Line::from("In numbers, "),
        point => Line::from("At ").conditions(point).text(", "),
    };
    let entry = example.entry.map(|entry| format!("in entry {entry}, "));
    let (before, first, between, second) = match finding.cause {
        Cause::Step => ("the left is ", derived, " and the right ", printed),
        Cause::Follows {
            compares_values, ..
        }
        | Cause::Example {
            compares_values, ..
        } if !compares_values => {
            let before = "where one of the two equations holds, the sides of the other are ";
            (before, derived, " and ", printed)
        }
        _ => ("it is ", printed, " and should be ", derived),
    };
    line.text(entry.unwrap_or_default())
        .text(before)
        .then(with_decimals(first))
        .text(between)
        .then(with_decimals(second))
        .text(".")
}

/// A value, with its decimals if it is an awkward fraction.
fn with_decimals(value: &Expr) -> Line {
    let line = math(value.clone());
    match value.value().filter(|exact| {
        (exact.denom().bits() > 4 || exact.denom() % 5u8 == 0.into())
            && !value.to_string().contains('.')
    }) {
        Some(exact) => line.text(format!(
            " ({})",
            number::significant(number::float(&exact), 4)
        )),
        None => line,
    }
}

/// What is wrong, the evidence, and the repair if one is proved.
pub(super) fn message(finding: &ScanFinding) -> Line {
    let line = accusation(finding).then(evidence(finding));
    let line = finding
        .repair
        .iter()
        .fold(line, |line, mended| line.text(" ").then(repair(mended)));
    match &finding
        .carried
        .iter()
        .map(Place::line)
        .dedup()
        .collect_vec()[..]
    {
        [] => line,
        [only] => line.text(format!(" Line {only} inherits it.")),
        lines => line.text(format!(" Lines {} inherit it.", lines.iter().join(", "))),
    }
}

pub(super) fn printed(finding: &ScanFinding) -> Line {
    let (left, link, right) = &finding.printed;
    match link {
        Link::Exact(relation) => {
            Line::default().conditions(&[Condition::new(left.clone(), *relation, right.clone())])
        }
        _ => math(left.clone()).text(" is about ").math(right.clone()),
    }
}

pub(super) fn json(finding: &ScanFinding) -> Json {
    let at = json::point(finding.counterexample.iter().flat_map(involved_point));
    json!({
        "file": finding.place.source.name, "line": finding.place.line(), "kind": finding.cause.kind(),
        "message": message(finding).plain(), "printed": printed(finding).plain(), "at": at,
        "repaired": finding.repair.as_ref().map(|mended| json::formula(&mended.formula)),
        "correct": finding.correct.as_ref().map(json::formula),
        "carried": finding.carried.iter().map(Place::line).dedup().collect_vec(),
    })
}
