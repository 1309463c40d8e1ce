//! An erratum for a journal: what each false formula should read, under its own number, and what was wrong.

use super::{Audit, claim::add_named_statement, words};
use crate::{
    check::{Correction, Finding, Gap, Judgement, Verdict},
    formula::{Condition, Expr, Node, Piece},
    input::Result,
    latex::Statement,
    report::{
        Document,
        document::{DocumentPart, Label, Line, equalities},
    },
};
use itertools::Itertools;

/// A longer formula is not quoted within a sentence.
const QUOTED: usize = 14;

fn is_short(formula: &Expr) -> bool {
    formula.leaves() <= QUOTED && !matches!(formula.node(), Node::Matrix { .. })
}

/// How the text refers to a formula: by its number if it has one.
fn reference(judgement: &Judgement, starts_sentence: bool) -> Line {
    let place = judgement
        .about
        .line
        .as_ref()
        .map(|line| format!(" ({line})"))
        .unwrap_or_default();
    match &judgement.about.number {
        Some(number) => format!("Eq. ({number})").into(),
        None => Line::from(if starts_sentence {
            "The formula "
        } else {
            "the formula "
        })
        .code(&judgement.id)
        .text(place),
    }
}

/// One sentence on what was wrong: a finding, or else the gap to the right formula, or else a counterexample.
fn cause(judgement: &Judgement) -> Line {
    if judgement.is_false_by_definition() {
        return "It was false with its names as they were defined, so a definition may be at fault.".into();
    }
    let mut findings = judgement.findings.iter();
    findings
        .find_map(|finding| cause_by_finding(judgement, finding))
        .or_else(|| cause_by_gap(judgement))
        .or_else(|| cause_by_example(judgement))
        .unwrap_or_default()
}

/// Conditions in the names that the manuscript uses.
fn in_authors_names(judgement: &Judgement, conditions: &[Condition]) -> Vec<Condition> {
    let renamed = |formula: &Expr| judgement.in_own_names(formula);
    conditions
        .iter()
        .map(|condition| condition.map(&renamed))
        .collect()
}

fn cause_by_finding(judgement: &Judgement, finding: &Finding) -> Option<Line> {
    Some(match finding {
        Finding::Repair(repair) => match repair.term.clone() {
            [before, _] if !is_short(&before) => {
                format!("One {} was wrong.", words::slip_name(repair.slip)).into()
            }
            [before, after] if after.is_zero() => Line::from("The term ")
                .math(before)
                .text(" did not belong."),
            [before, after] => Line::from("It had ")
                .math(before)
                .text(" in place of ")
                .math(after)
                .text("."),
        },
        Finding::OtherBranch { when, .. } => Line::from("The printed formula is the one for ")
            .conditions(&in_authors_names(judgement, when))
            .text("."),
        Finding::WrongSum(_) => "The printed entries do not sum to 1.".into(),
        Finding::SquareMissing => "The square was missing.".into(),
        Finding::NotTheCondition { sufficient: true } => {
            "The printed condition is sufficient, but not necessary.".into()
        }
        Finding::NotTheCondition { .. } => "The printed condition is not sufficient.".into(),
        Finding::WrongRange { too_wide: true } => "The printed range was too wide.".into(),
        Finding::WrongRange { .. } => "The printed range was too narrow.".into(),
        _ => return None,
    })
}

/// The factor or the term by which the printed formula is off.
fn cause_by_gap(judgement: &Judgement) -> Option<Line> {
    let (words, formula) = match judgement.discrepancy.as_ref()?.gap.as_ref()? {
        Gap::Times(factor) if factor.clone().negated().is_one() => {
            return Some("The sign of the whole formula was wrong.".into());
        }
        Gap::Times(factor) => ("has the extra factor", factor),
        Gap::Plus(excess) => match excess.node() {
            Node::Negative(missing) => ("lacks", missing),
            _ => ("exceeds this by", excess),
        },
    };
    let line = Line::from(format!("The printed formula {words} "));
    Some(line.math(judgement.in_own_names(formula)).text("."))
}

fn cause_by_example(judgement: &Judgement) -> Option<Line> {
    let example = judgement.counterexample.as_ref()?;
    let point = in_authors_names(judgement, &equalities(words::involved_point(example)));
    let what = example.entry.map_or("the printed formula".into(), |entry| {
        format!("the printed entry {entry}")
    });
    let statements = judgement.printed.iter();
    let sides = statements.filter_map(|statement| statement.sides.last());
    let line = match sides.exactly_one() {
        Ok(only) if point.is_empty() && is_short(&only.formula) => {
            Line::from("It was printed as ").math(only.formula.clone())
        }
        _ => Line::from(if point.is_empty() { "Here" } else { "At " })
            .conditions(&point)
            .text(format!(" {what} gives "))
            .math(example.printed.clone())
            .text(" in place of ")
            .math(example.derived.clone()),
    };
    Some(line.text("."))
}

/// A corrected claim: its cases as one formula, or else each of its statements with its conditions.
fn add_statements(document: &mut Document, statements: &[Statement], name: Label) {
    let is_case = |statement: &Statement| statement.is_case && statement.sides.len() <= 2;
    let left = |statement: &Statement| {
        statement
            .sides
            .first()
            .filter(|_| statement.sides.len() > 1)
            .map(|side| side.formula.clone())
    };
    for group in statements.chunk_by(|a, b| is_case(a) && is_case(b) && left(a) == left(b)) {
        if let [only] = group {
            add_named_statement(document, only, &name);
        } else {
            let piece = |statement: &Statement| {
                Piece::new(
                    statement.when.clone(),
                    statement.sides[statement.sides.len() - 1].formula.clone(),
                )
            };
            document.piecewise(
                left(&group[0]).map_or(name.clone(), Label::Math),
                group.iter().map(piece).collect(),
            );
        }
    }
}

/// What stands for a false condition, range or bitstream, which has no side to replace.
fn right_formula(judgement: &Judgement) -> Option<(Label, Expr)> {
    let label = judgement.findings.iter().find_map(|found| match found {
        Finding::NotTheCondition { .. } => Some(Label::Math(Expr::integer(0))),
        Finding::WrongRange { .. } => Some("".into()),
        _ => None,
    });
    let correct = judgement.correct.as_ref()?;
    match &judgement.discrepancy {
        Some(discrepancy) => Some((label?, discrepancy.renamed(correct))),
        None => Some(("".into(), correct.clone())),
    }
}

fn add_entry(
    document: &mut Document,
    judgement: &Judgement,
    source: Option<&Judgement>,
) -> Result<()> {
    let assumed = [equalities(&judgement.about.set), judgement.assume.clone()].concat();
    let assumed = in_authors_names(judgement, &assumed);
    let opening = match assumed.is_empty() {
        true => reference(judgement, true),
        false => Line::from("For ")
            .conditions(&assumed)
            .text(", ")
            .then(reference(judgement, false)),
    };
    let (correction, formula) = (judgement.correction()?, right_formula(judgement));
    let faults = correction
        .as_ref()
        .map_or(std::slice::from_ref(judgement), |correction| {
            &correction.faults
        });
    let causes = match source {
        Some(source) => Line::from("It followed from the error in ")
            .then(reference(source, false))
            .text("."),
        None => Line::default().joined(faults.iter().map(cause).unique_by(Line::plain), " "),
    };
    if correction.is_none() && formula.is_none() {
        document.paragraph(opening.text(" does not hold. ").then(causes));
        return Ok(());
    }
    document.paragraph(opening.text(" should read"));
    document
        .blocks
        .extend(judgement.about.number.clone().map(DocumentPart::Tag));
    if let Some(Correction { statements, .. }) = &correction {
        add_statements(
            document,
            statements,
            judgement.name.as_ref().map_or("".into(), Label::from),
        );
    } else if let Some((label, formula)) = formula {
        document.equation(label, &formula);
    }
    document.punctuate(".");
    let is_unreal = |finding: &Finding| matches!(finding, Finding::RealOnlyWhen { on, validity } if on.is_empty() && validity.conditions == [Condition::never()]);
    let unreal = judgement
        .findings
        .iter()
        .any(is_unreal)
        .then_some(" The right value lies outside its branch, so it is no real SCC.");
    document.remark(causes.text(unreal.unwrap_or_default()));
    Ok(())
}

impl Audit {
    pub(crate) fn erratum(&self) -> Result<Document> {
        let mut document = Document::titled(match self.title.starts_with("Claims in ") {
            true => "Erratum".into(),
            false => format!("Erratum: {}", self.title),
        });
        document.is_unabridged = true;
        let failed = self
            .judgements
            .iter()
            .filter(|judgement| judgement.verdict == Verdict::Fails)
            .collect_vec();
        document.paragraph(match failed.len() {
            0 => "No formula was found to be false.",
            _ => "The following formulas are corrected. Probabilities lie strictly between 0 and 1, and flip rates below 1/2. \
                An error that follows from another stands under it.",
        });
        // The earlier error that each one follows from, if any. Each chain of errors is listed together.
        let sources = (0..failed.len())
            .map(|index| {
                failed[..index]
                    .iter()
                    .position(|earlier| failed[index].follows_from(earlier))
            })
            .collect_vec();
        let root = |index: usize| {
            std::iter::successors(Some(index), |later| sources[*later])
                .last()
                .unwrap_or(index)
        };
        let mut section = None;
        for index in (0..failed.len()).sorted_by_key(|index| root(*index)) {
            let wanted = failed[root(index)].about.section.as_ref();
            if let Some(title) =
                wanted.filter(|_| std::mem::replace(&mut section, wanted) != wanted)
            {
                document.heading(2, title);
            }
            add_entry(
                &mut document,
                failed[index],
                sources[index].map(|source| failed[source]),
            )?;
        }
        let open = self
            .judgements
            .iter()
            .filter(|judgement| {
                matches!(judgement.verdict, Verdict::Unreadable | Verdict::Undecided)
            })
            .collect_vec();
        if !open.is_empty() {
            document.heading(2, "Not judged");
        }
        for judgement in open {
            document.paragraph(
                reference(judgement, true)
                    .text(": ")
                    .then(words::summary(judgement))
                    .text("."),
            );
        }
        Ok(document)
    }
}
