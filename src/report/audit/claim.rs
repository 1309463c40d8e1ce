//! One claim in a report: its printed formula, the derived one and the verdict.

use super::words::{context, counterexample, finding, ignored_joint, legend, obstacle, quoted};
use crate::{
    check::Judgement,
    formula::{Expr, Piece},
    latex::{Left, Link, Statement},
    report::{
        Document, Medium,
        document::{DisplayedEquation, Inline, Label, Line, code},
    },
};
use itertools::Itertools;

/// A left side of more characters gets a line of its own.
const SHORT_SIDE: usize = 32;

/// The statement as it was read: each side with its relation, then its conditions and remarks.
fn add_statement(document: &mut Document, statement: &Statement, unnamed: Label) {
    let (mut label, sides) = match &statement.sides[..] {
        [left, rest @ ..]
            if !rest.is_empty()
                && left.link.is_none()
                && left.formula.to_string().len() <= SHORT_SIDE =>
        {
            (Label::Math(left.formula.clone()), rest)
        }
        sides => (unnamed, sides),
    };
    for side in sides {
        let link = side.link.unwrap_or(Link::EQUAL);
        document.add_equation(DisplayedEquation {
            label: std::mem::replace(&mut label, "".into()),
            formula: side.formula.clone(),
            link,
            tail: "",
        });
    }
    let mut parts = Vec::new();
    parts.extend(statement.unless.as_ref().map(|_| Line::from("otherwise")));
    parts.extend(
        (!statement.when.is_empty()).then(|| Line::from("if ").conditions(&statement.when)),
    );
    parts.extend(
        statement
            .remarks
            .iter()
            .map(|remark| Line::from("not judged: ").code(quoted(remark))),
    );
    if !parts.is_empty() {
        document.remark(Line::default().list(parts));
    }
}

/// The same, under `name` if the statement has no left side of its own.
pub(super) fn add_named_statement(document: &mut Document, statement: &Statement, name: &Label) {
    let has_left = statement.sides.len() > 1 && statement.sides[0].link.is_none();
    let label = if has_left { "".into() } else { name.clone() };
    add_statement(document, statement, label);
}

/// The derived formulas, one to a display, unless they are the cases of one.
fn derived_rows(judgement: &Judgement) -> Vec<Vec<Piece>> {
    let rows = judgement.derived.iter().cloned();
    match judgement.derived.iter().all(|piece| piece.when.is_empty()) {
        true => rows.map(|row| vec![row]).collect(),
        false => vec![rows.collect()],
    }
}

fn is_condition(judgement: &Judgement) -> bool {
    judgement.about.quantity.eq_ignore_ascii_case("condition")
}

/// The formulas under each other, each with a word for what it is.
fn list_formulas(document: &mut Document, judgement: &Judgement) {
    judgement
        .printed
        .iter()
        .for_each(|statement| add_statement(document, statement, "printed".into()));
    let label = if is_condition(judgement) {
        "derived error"
    } else {
        "derived"
    };
    derived_rows(judgement)
        .into_iter()
        .for_each(|rows| document.piecewise(label, rows));
    judgement
        .repairs()
        .for_each(|repair| document.equation("repaired", &repair.formula));
}

/// The formulas in sentences, under the quantity's symbol.
fn typeset_formulas(document: &mut Document, judgement: &Judgement) {
    let is_equation = judgement.about.quantity.eq_ignore_ascii_case("equation");
    // The author's own name for it is better than ours.
    let authors_name = match &judgement.printed[..] {
        _ if is_condition(judgement) => None,
        [only] if is_equation => only
            .members()
            .first()
            .map(|side| side.formula.clone())
            .filter(|_| only.members().len() == 2),
        all => all
            .iter()
            .filter(|_| !is_equation)
            .find_map(Statement::name)
            .cloned()
            .map(Expr::from),
    };
    let authors_name =
        authors_name.filter(|name| name.to_string().len() <= SHORT_SIDE && name.value().is_none());
    let name = authors_name
        .or(judgement.name.clone().map(Expr::from))
        .map_or("".into(), Label::Math);
    for (index, statement) in judgement.printed.iter().enumerate() {
        document.remark(if index == 0 {
            "It is printed as"
        } else {
            "and"
        });
        add_named_statement(document, statement, &name);
    }
    let start = match is_equation {
        true if matches!(name, Label::Word(_)) => "Derived, the first side is",
        false if is_condition(judgement) => "Derived, the output's error is",
        _ => "The derivation gives",
    };
    // `y = y` says nothing, and neither does the same value again.
    let says_more = |rows: &Vec<Piece>| !matches!((&name, &rows[..]), (Label::Math(name), [Piece { formula, .. }]) if name == formula);
    for (index, rows) in derived_rows(judgement)
        .into_iter()
        .dedup()
        .filter(says_more)
        .enumerate()
    {
        document.punctuate(if index == 0 { "." } else { "," });
        document.remark(if index == 0 { start } else { "and" });
        document.piecewise(name.clone(), rows);
    }
    // After a left side such as `1 - p_z`, the repaired side is not the quantity itself.
    let is_other = judgement
        .printed
        .iter()
        .any(|statement| matches!(statement.left, Left::Uses(_) | Left::Apart));
    for repair in judgement.repairs() {
        document.punctuate(".");
        document.remark("It holds with the boxed part changed:");
        document.equation(
            if is_other { "".into() } else { name.clone() },
            &repair.marked(),
        );
    }
    document.punctuate(".");
}

pub(super) fn add_claim(document: &mut Document, judgement: &Judgement, medium: Medium) {
    let mut heading = code(&judgement.id).text(": ");
    heading.0.push(Inline::Verdict(
        judgement.verdict.name(),
        judgement.verdict.passes(),
    ));
    document.heading(3, heading);
    let context = context(judgement);
    if !context.0.is_empty() {
        document.remark(context);
    }
    if judgement.printed.is_empty() {
        document.remark(Line::from("Source: ").code(quoted(judgement.source.text())));
    }
    match medium {
        Medium::Screen => list_formulas(document, judgement),
        Medium::Page => typeset_formulas(document, judgement),
    }
    let example = judgement.counterexample.as_ref().and_then(counterexample);
    let remarks = legend(judgement)
        .into_iter()
        .chain(
            judgement
                .obstacle
                .iter()
                .map(|error| obstacle(error, judgement)),
        )
        .chain(example)
        .chain(ignored_joint(judgement))
        .chain(judgement.findings.iter().map(finding));
    remarks
        .chain(judgement.about.note.iter().map(Line::from))
        .for_each(|line| document.remark(line));
}
