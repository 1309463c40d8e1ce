//! One claim as JSON.

use super::words::{finding, obstacle};
use crate::{
    check::{Finding, Judgement},
    latex::{Link, Side, Statement},
    report::json::{self, SymPy},
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

pub(super) fn claim_json(judgement: &Judgement) -> Json {
    let about = &judgement.about;
    let (notes, diagnosis): (Vec<_>, Vec<_>) =
        judgement.findings.iter().partition(|found| found.is_note());
    let sentences = |findings: Vec<&Finding>| {
        findings
            .into_iter()
            .map(|found| finding(found).plain())
            .collect_vec()
    };
    let notation = SymPy::with_matrices(&judgement.shapes);
    let statement = |statement: &Statement| {
        let side = |side: &Side| json!({ "relation": side.link.map(Link::sign), "formula": notation.formula(&side.formula) });
        // A left side that is one symbol is not among the formulas.
        let lone = matches!(&statement.sides[..], [left, _, ..] if left.link.is_none() && left.formula.as_symbol().is_some());
        json!({
            "formulas": statement.sides[lone.into()..].iter().map(|side| notation.formula(&side.formula)).collect::<Json>(),
            "when": json::conditions(&statement.when), "otherwise": statement.unless.is_some(),
            "sides": statement.sides.iter().map(side).collect::<Json>(),
            "name": statement.name().map(|name| json::formula(&name.clone().into())), "remarks": statement.remarks,
        })
    };
    let mut fields = json!({
        "id": judgement.id, "verdict": judgement.verdict.name(), "section": about.section, "derivation": about.circuit, "quantity": about.quantity,
        "set": json::assignments(&about.set), "assume": json::conditions(&judgement.assume),
        "latex": judgement.source.text().trim(), "printed": judgement.printed.iter().map(statement).collect::<Json>(),
        "aliases": json::object(judgement.aliases.iter().map(|(alias, meaning)| (alias, meaning.as_str().into()))),
        "derived": (!judgement.derived.is_empty()).then(|| json::pieces(&judgement.derived)),
        "diagnosis": sentences(diagnosis), "notes": sentences(notes).into_iter().chain(about.note.clone()).collect_vec(),
    });
    if let (Some(correct), Some(example)) = (&judgement.correct, &judgement.counterexample) {
        fields["correct"] = json::formula(correct);
        fields["counterexample"] = json!({
            "at": json::point(&example.at),
            "printed": json::formula(&example.printed), "derived": json::formula(&example.derived), "entry": example.entry,
        });
        if let Some(power) = example.accuracy {
            fields["counterexample"]["error_bound"] = format!("1e{power}").into();
        }
    }
    for repair in judgement.repairs() {
        fields["repaired"] = notation.formula(&repair.formula);
    }
    if let Some(error) = &judgement.obstacle {
        fields["reason"] = obstacle(error, judgement).plain().into();
    }
    fields
}
