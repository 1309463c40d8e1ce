//! A scan's findings in words.

use super::{
    super::{audit::words::repair, document::Line, json},
    quantity,
};
use crate::{
    check::{
        Counterexample,
        scan::{Cause, ScanFinding},
    },
    formula::{Condition, Expr, Relation, number},
    input::Place,
    latex::Link,
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// Where an earlier equation stands, seen from a finding.
fn earlier(source: &Place, finding: &ScanFinding) -> String {
    match source.source.name == finding.place.source.name {
        true if source.line() == finding.place.line() => "the equation before it".into(),
        true => format!("the equation on line {}", source.line()),
        false => format!("the equation at {}:{}", source.source.name, source.line()),
    }
}

fn with_values(line: Line, finding: &ScanFinding) -> Line {
    let values = finding
        .values
        .iter()
        .map(|(name, value)| Condition::new(name.clone().into(), Relation::Equal, value.clone()));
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

fn claim(finding: &ScanFinding) -> Line {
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
        Cause::Suspect(found) => Line::from("It is not quite ").list([quantity(found)]),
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

fn evidence(finding: &ScanFinding) -> Line {
    let Some(Counterexample {
        at,
        involved,
        entry,
        printed,
        derived,
        ..
    }) = &finding.counterexample
    else {
        return Line::from("The right divides by zero, whatever its symbols are.");
    };
    let point = at.iter().filter(|(symbol, _)| involved.contains(symbol));
    let point = point.map(|(symbol, value)| {
        Condition::new(symbol.clone().into(), Relation::Equal, value.clone().into())
    });
    let line = match &point.collect_vec()[..] {
        [] => Line::from("In numbers, "),
        point => Line::from("At ").conditions(point).text(", "),
    };
    let line = entry
        .iter()
        .fold(line, |line, entry| line.text(format!("in entry {entry}, ")));
    let values = |line: Line, [first, second]: [&str; 2], [a, b]: [&Expr; 2]| {
        line.text(first)
            .list([with_decimals(a)])
            .text(second)
            .list([with_decimals(b)])
            .text(".")
    };
    match finding.cause {
        Cause::Step => values(
            line,
            ["the left is ", " and the right "],
            [derived, printed],
        ),
        Cause::Circuit { .. }
        | Cause::Suspect(_)
        | Cause::Follows {
            compares_values: true,
            ..
        }
        | Cause::Example {
            compares_values: true,
            ..
        } => values(line, ["it is ", " and should be "], [printed, derived]),
        Cause::Follows { .. } | Cause::Example { .. } => values(
            line,
            [
                "where one of the two equations holds, the sides of the other are ",
                " and ",
            ],
            [derived, printed],
        ),
    }
}

/// A value, with its decimals if it is an awkward fraction.
fn with_decimals(value: &Expr) -> Line {
    let line = Line::default().math(value.clone());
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
    let line = claim(finding).list([evidence(finding)]);
    let line = finding
        .repair
        .iter()
        .fold(line, |line, mended| line.text(" ").list([repair(mended)]));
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
        _ => Line::default()
            .math(left.clone())
            .text(" is about ")
            .math(right.clone()),
    }
}

pub(super) fn json(finding: &ScanFinding) -> Json {
    let at = finding.counterexample.iter().flat_map(|example| {
        example
            .at
            .iter()
            .filter(|(symbol, _)| example.involved.contains(symbol))
    });
    let at = json::object(at.map(|(symbol, value)| (symbol.name(), value.to_string().into())));
    json!({
        "file": finding.place.source.name, "line": finding.place.line(), "kind": finding.cause.kind(),
        "message": message(finding).plain(), "printed": printed(finding).plain(), "at": at,
        "repaired": finding.repair.as_ref().map(|mended| json::formula(&mended.formula)),
        "correct": finding.correct.as_ref().map(json::formula),
        "carried": finding.carried.iter().map(Place::line).dedup().collect_vec(),
    })
}
