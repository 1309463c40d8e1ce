//! The report on claims: totals first, then each claim's printed formula, derived formula and verdict.

use super::{
    Document, Report,
    document::{Equation, Inline, Label, Line, code},
    json::{self, SymPy},
};
use crate::{
    check::{Agreement, Counterexample, Finding, Judgement, Slip, Verdict, paper::SOURCE_NAME},
    formula::{Condition, Expr, Rational, Relation, Symbol},
    input::{Error, Place},
    latex::{Link, Side, Statement},
    ptm::Model,
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// Unread source longer than this is cut short.
const QUOTED: usize = 400;

/// A left side of more characters gets a line of its own.
const SHORT_SIDE: usize = 32;

const STANDING: &str = "Every claim assumes that symbolic inputs lie strictly between 0 and 1, flip rates in [0, 1/2) \
    and SCCs in [-1, 1].";

pub(crate) struct Audit {
    pub title: String,
    pub judgements: Vec<Judgement>,
    /// The bad labels, numbers and aliases of the claims file.
    pub mistakes: Vec<Error>,
    /// Whether to leave out the claims that pass. The totals count them all the same.
    pub only_failures: bool,
}

fn quoted(text: &str) -> String {
    let flat = text.split_whitespace().join(" ");
    if flat.chars().count() > QUOTED { flat.chars().take(QUOTED).chain("...".chars()).collect() } else { flat }
}

fn equalities<V: Clone + Into<Expr>>(values: &[(Symbol, V)]) -> Vec<Condition> {
    values
        .iter()
        .map(|(symbol, value)| Condition::new(symbol.clone().into(), Relation::Equal, value.clone().into()))
        .collect()
}

fn finding(finding: &Finding) -> Line {
    match finding {
        Finding::OtherBranch { when, partly } => {
            Line::from("It holds on the branch ").conditions(when).text(if *partly { " only." } else { " instead." })
        }
        Finding::WrongSum(sum) => Line::from("The entries do not sum to 1; their sum is ").math(sum.clone()).text("."),
        Finding::SquareMissing => "The square is missing: squared, it holds.".into(),
        Finding::Repair(repair) => {
            let what = match repair.slip {
                Slip::Sign => "sign",
                Slip::Symbol => "symbol",
                Slip::Coefficient => "coefficient",
            };
            let [before, after] = repair.term.clone();
            match before.leaves() > 8 {
                _ if after.is_zero() => Line::from("It holds without the term ").math(before).text("."),
                true => format!("It holds with one {what} changed, as in the repaired formula.").into(),
                false => Line::from(format!("It holds with one {what} changed: "))
                    .math(after)
                    .text(" in place of ")
                    .math(before)
                    .text("."),
            }
        }
        Finding::RealOnlyWhen { on, valid_when } => {
            let start = if on.is_empty() {
                Line::from("The")
            } else {
                Line::from("On the branch ").conditions(on).text(", the")
            };
            match *valid_when == [Condition::never()] {
                true => start.text(" derived solution is no real SCC: it lies outside its branch."),
                false => start.text(" derived solution is a real SCC only when ").conditions(valid_when).text("."),
            }
        }
        Finding::Approximately(Agreement::Series(symbol, order)) => {
            Line::from("It holds as a series in ").math(symbol.clone()).text(format!(", to order {order}."))
        }
        Finding::Approximately(_) => "It holds as a rounded number.".into(),
        Finding::NotJudged(case) => format!("Case {case} lies outside the assumptions, and was not judged.").into(),
        Finding::SetToZero => "The last side is taken as setting the derivative to zero.".into(),
        Finding::NotTheCondition { sufficient: true } => {
            "The condition is sufficient but not necessary: its sides can differ while the output is exact.".into()
        }
        Finding::NotTheCondition { sufficient: false } => {
            "The output can miss the target while the condition is met. It is exact when the derived formula is 0."
                .into()
        }
    }
}

fn counterexample(example: &Counterexample) -> Option<Line> {
    // A joint vector is shown whole, since its entries depend on each other.
    let of_vector = |symbol: &Symbol| symbol.name().starts_with("i_");
    let shown = |symbol: &Symbol| {
        example.involved.contains(symbol) || of_vector(symbol) && example.involved.iter().any(of_vector)
    };
    let own: Vec<(Symbol, Rational)> = example.at.iter().filter(|(symbol, _)| shown(symbol)).cloned().collect();
    let entry = example.entry.map_or_else(String::new, |entry| format!("entry {entry} is "));
    let line = Line::from("At ")
        .conditions(&equalities(&own))
        .text(format!(", {entry}printed "))
        .math(example.printed.clone());
    (!own.is_empty()).then(|| line.text(" and derived ").math(example.derived.clone()).text("."))
}

/// The text round the place where reading stopped, with that place marked.
fn marked(place: &Place, formula: &Place) -> Option<String> {
    const CONTEXT: usize = 24;
    let inside = std::sync::Arc::ptr_eq(&place.source, &formula.source)
        && formula.span.start <= place.span.start
        && place.span.end <= formula.span.end;
    let text = &place.source.text;
    (inside && place.span != formula.span).then(|| {
        let before = text.ceil_char_boundary(place.span.start.saturating_sub(CONTEXT).max(formula.span.start));
        let after = text.floor_char_boundary((place.span.end + CONTEXT).min(formula.span.end));
        quoted(&format!("{} >>>{}<<< {}", &text[before..place.span.start], place.text(), &text[place.span.end..after]))
    })
}

fn obstacle(error: &Error, judgement: &Judgement) -> Line {
    let help = error.help.as_ref().map_or_else(String::new, |help| format!(" ({help})"));
    let what = if judgement.verdict == Verdict::Undecided { "Not decided" } else { "Not understood" };
    let line = Line::from(format!("{what}: {}{help}", error.message));
    let place = error.places.first();
    let line = match place.filter(|place| judgement.about.line.is_none() || place.source.name != SOURCE_NAME) {
        Some(place) => line.text(", at ").code(place.to_string()),
        None => line,
    };
    match place.and_then(|place| marked(place, &judgement.source)) {
        Some(context) => line.text(": ").code(context),
        None => line.text("."),
    }
}

fn context(judgement: &Judgement) -> Line {
    let about = &judgement.about;
    let mut parts = Vec::new();
    if !about.circuit.is_empty() {
        parts.push(code(&about.quantity).text(" of ").code(&about.circuit));
    }
    parts.extend((about.model == Model::Independent).then(|| "independent model".into()));
    parts.extend(about.line.as_ref().map(Line::from));
    let conditions = [equalities(&about.set), judgement.assume.clone()].concat();
    parts.extend((!conditions.is_empty()).then(|| Line::from("for ").conditions(&conditions)));
    Line::default().list(parts)
}

/// The statement as it was read: each side with its relation, then its conditions and remarks.
fn add_statement(document: &mut Document, statement: &Statement) {
    let (mut label, mut sides) = (Label::from("printed"), &statement.sides[..]);
    match sides {
        [left, _, ..] if left.link.is_none() && left.formula.to_string().len() <= SHORT_SIDE => {
            (label, sides) = (Label::Math(left.formula.clone()), &sides[1..]);
        }
        _ => {}
    }
    for side in sides {
        let link = side.link.unwrap_or(Link::EQUAL);
        document.add_equation(Equation {
            label: std::mem::replace(&mut label, "".into()),
            formula: side.formula.clone(),
            link,
        });
    }
    let mut parts = Vec::new();
    parts.extend(statement.unless.as_ref().map(|_| Line::from("otherwise")));
    parts.extend((!statement.when.is_empty()).then(|| Line::from("if ").conditions(&statement.when)));
    parts.extend(statement.remarks.iter().map(|remark| Line::from("not judged: ").code(quoted(remark))));
    if !parts.is_empty() {
        document.remark(Line::default().list(parts));
    }
}

/// What the printed names were taken to mean.
fn legend(judgement: &Judgement) -> Option<Line> {
    let is_value = !["equation", "condition"].contains(&judgement.about.quantity.to_lowercase().as_str());
    let names = judgement.printed.iter().filter_map(Statement::name).unique().collect_vec();
    let stands = names.iter().map(|name| {
        let line = Line::default().math((*name).clone());
        if is_value {
            line.text(" stands for ").code(&judgement.about.quantity)
        } else {
            line.text(" only names the next side")
        }
    });
    let aliases = judgement.aliases.iter().filter(|(alias, _)| !names.contains(&alias));
    let parts = stands
        .chain(aliases.map(|(alias, meaning)| Line::default().math(alias.clone()).text(" is ").code(meaning)))
        .collect_vec();
    (!parts.is_empty()).then(|| Line::from("Here ").list(parts).text("."))
}

fn add_claim(document: &mut Document, judgement: &Judgement) {
    let mut heading = code(&judgement.id).text(": ");
    heading.0.push(Inline::Verdict(judgement.verdict.name(), judgement.verdict.passes()));
    document.heading(3, heading);
    let context = context(judgement);
    if !context.0.is_empty() {
        document.remark(context);
    }
    if judgement.printed.is_empty() {
        document.remark(Line::from("Source: ").code(quoted(judgement.source.text())));
    }
    judgement.printed.iter().for_each(|statement| add_statement(document, statement));
    let condition = judgement.about.quantity.eq_ignore_ascii_case("condition");
    let label = if condition { "derived error" } else { "derived" };
    if judgement.derived.iter().all(|piece| piece.when.is_empty()) {
        judgement.derived.iter().for_each(|piece| document.equation(label, &piece.formula));
    } else {
        document.piecewise(
            label,
            judgement.derived.iter().map(|piece| (piece.formula.clone(), piece.when.clone())).collect(),
        );
    }
    for found in &judgement.findings {
        if let Finding::Repair(repair) = found {
            document.equation("repaired", &repair.formula);
        }
    }
    let example = judgement.counterexample.as_ref().and_then(counterexample);
    let remarks = legend(judgement)
        .into_iter()
        .chain(judgement.obstacle.iter().map(|error| obstacle(error, judgement)))
        .chain(example)
        .chain(judgement.findings.iter().map(finding));
    remarks.chain(judgement.about.note.iter().map(Line::from)).for_each(|line| document.remark(line));
}

impl Audit {
    pub(super) fn shown(&self) -> impl Iterator<Item = &Judgement> {
        self.judgements.iter().filter(|judgement| !self.only_failures || !judgement.verdict.passes())
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.judgements.iter().filter(|judgement| judgement.verdict == verdict).count()
    }

    fn totals(&self) -> String {
        let part = |count: usize, one: &str, many: &str| format!("{count} {}", if count == 1 { one } else { many });
        let words = [
            ("holds", "hold"),
            ("fails", "fail"),
            ("is unreadable", "are unreadable"),
            ("is a definition", "are definitions"),
            ("is undecided", "are undecided"),
        ];
        let counts = Verdict::ALL.into_iter().zip(words).filter(|(verdict, _)| {
            !matches!(verdict, Verdict::Definition | Verdict::Undecided) || self.count(*verdict) > 0
        });
        format!(
            "{}: {}.",
            part(self.judgements.len(), "claim", "claims"),
            counts.map(|(verdict, (one, many))| part(self.count(verdict), one, many)).join(", ")
        )
    }
}

fn claim_json(judgement: &Judgement) -> Json {
    let about = &judgement.about;
    let (notes, diagnosis): (Vec<_>, Vec<_>) = judgement.findings.iter().partition(|found| found.is_note());
    let sentences = |findings: Vec<&Finding>| findings.into_iter().map(|found| finding(found).plain()).collect_vec();
    let notation = SymPy::with_matrices(&judgement.shapes);
    let statement = |statement: &Statement| {
        let side =
            |side: &Side| json!({ "relation": side.link.map(Link::sign), "formula": notation.formula(&side.formula) });
        // A left side that is one symbol is not among the formulas.
        let lone =
            matches!(&statement.sides[..], [left, _, ..] if left.link.is_none() && left.formula.as_symbol().is_some());
        json!({
            "formulas": statement.sides[lone.into()..].iter().map(|side| notation.formula(&side.formula)).collect::<Json>(),
            "when": json::conditions(&statement.when), "otherwise": statement.unless.is_some(),
            "sides": statement.sides.iter().map(side).collect::<Json>(),
            "name": statement.name().map(|name| json::formula(&name.clone().into())), "remarks": statement.remarks,
        })
    };
    let mut fields = json!({
        "id": judgement.id, "verdict": judgement.verdict.name(), "section": about.section, "derivation": about.circuit, "quantity": about.quantity,
        "set": json::object(about.set.iter().map(|(symbol, value)| (symbol, json::formula(value)))), "assume": json::conditions(&judgement.assume),
        "latex": judgement.source.text().trim(), "printed": judgement.printed.iter().map(statement).collect::<Json>(),
        "aliases": json::object(judgement.aliases.iter().map(|(alias, meaning)| (alias, meaning.as_str().into()))),
        "derived": (!judgement.derived.is_empty()).then(|| json::pieces(&judgement.derived)),
        "diagnosis": sentences(diagnosis), "notes": sentences(notes).into_iter().chain(about.note.clone()).collect_vec(),
    });
    if let (Some(correct), Some(example)) = (&judgement.correct, &judgement.counterexample) {
        fields["correct"] = json::formula(correct);
        fields["counterexample"] = json!({
            "at": json::object(example.at.iter().map(|(symbol, value)| (symbol, value.to_string().into()))),
            "printed": json::formula(&example.printed), "derived": json::formula(&example.derived), "entry": example.entry,
        });
    }
    for found in &judgement.findings {
        if let Finding::Repair(repair) = found {
            fields["repaired"] = notation.formula(&repair.formula);
        }
    }
    if let Some(error) = &judgement.obstacle {
        fields["reason"] = obstacle(error, judgement).plain().into();
    }
    fields
}

impl Report for Audit {
    fn document(&self) -> Document {
        let mut document = Document::titled(&self.title);
        document.paragraph(self.totals());
        document.paragraph(STANDING);
        for (section, judgements) in &self.shown().chunk_by(|judgement| &judgement.about.section) {
            if let Some(section) = section {
                document.heading(2, section);
            }
            judgements.for_each(|judgement| add_claim(&mut document, judgement));
        }
        document
    }

    fn json(&self) -> Json {
        let totals = json::object(Verdict::ALL.map(|verdict| (verdict.name(), self.count(verdict).into())));
        json!({ "title": self.title, "totals": totals, "claims": self.shown().map(claim_json).collect::<Json>() })
    }
}
