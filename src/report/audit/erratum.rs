//! An erratum for a journal: what each false formula should read, under its own number, and what was wrong.

use super::{Audit, claim::add_statement, words};
use crate::{
    check::{Correction, Finding, Gap, Judgement, Slip, Verdict},
    formula::{Condition, Expr, Node, Piece, Relation},
    input::Result,
    latex::Statement,
    report::{
        Document,
        document::{DocumentPart, Label, Line},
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

/// One sentence on what was wrong.
fn cause(judgement: &Judgement) -> Line {
    let renamed = |formula: &Expr| judgement.in_own_names(formula);
    if judgement.is_false_by_definition() {
        return "It was false with its names as they were defined, so a definition may be at fault.".into();
    }
    let of_finding = |found: &Finding| match found {
        Finding::Repair(repair) => Some(match (repair.term.clone(), repair.slip) {
            ([before, after], _) if after.is_zero() && is_short(&before) => Line::from("The term ")
                .math(before)
                .text(" did not belong."),
            ([before, after], _) if is_short(&before) => Line::from("It had ")
                .math(before)
                .text(" in place of ")
                .math(after)
                .text("."),
            (_, Slip::Sign) => "One sign was wrong.".into(),
            (_, Slip::Symbol) => "One symbol was wrong.".into(),
            (_, Slip::Exponent) => "One exponent was wrong.".into(),
            (_, Slip::Coefficient) => "One coefficient was wrong.".into(),
        }),
        Finding::OtherBranch { when, .. } => {
            let when = when.iter().map(|own| own.map(&renamed)).collect_vec();
            Some(
                Line::from("The printed formula is the one for ")
                    .conditions(&when)
                    .text("."),
            )
        }
        Finding::WrongSum(_) => Some("The printed entries do not sum to 1.".into()),
        Finding::SquareMissing => Some("The square was missing.".into()),
        Finding::NotTheCondition { sufficient: true } => {
            Some("The printed condition is sufficient, but not necessary.".into())
        }
        Finding::NotTheCondition { .. } => Some("The printed condition is not sufficient.".into()),
        Finding::WrongRange { too_wide } => Some(
            format!(
                "The printed range was too {}.",
                if *too_wide { "wide" } else { "narrow" }
            )
            .into(),
        ),
        _ => None,
    };
    let of_gap = || match judgement.discrepancy.as_ref()?.gap.as_ref()? {
        Gap::Times(factor) if factor.clone().negated().is_one() => {
            Some("The sign of the whole formula was wrong.".into())
        }
        Gap::Times(factor) => Some(
            Line::from("The printed formula has the extra factor ")
                .math(renamed(factor))
                .text("."),
        ),
        Gap::Plus(excess) => Some(match excess.node() {
            Node::Negative(missing) => Line::from("The printed formula lacks ")
                .math(renamed(missing))
                .text("."),
            _ => Line::from("The printed formula exceeds this by ")
                .math(renamed(excess))
                .text("."),
        }),
    };
    let by_example = || {
        let example = judgement.counterexample.as_ref()?;
        let own = example
            .at
            .iter()
            .filter(|(symbol, _)| example.involved.contains(symbol));
        let point = own
            .map(|(symbol, value)| {
                Condition::new(
                    renamed(&symbol.clone().into()),
                    Relation::Equal,
                    value.clone().into(),
                )
            })
            .collect_vec();
        let what = example.entry.map_or("the printed formula".into(), |entry| {
            format!("the printed entry {entry}")
        });
        let sides = judgement
            .printed
            .iter()
            .filter_map(|own| own.sides.last())
            .collect_vec();
        Some(match &sides[..] {
            [only] if point.is_empty() && is_short(&only.formula) => {
                Line::from("It was printed as ")
                    .math(only.formula.clone())
                    .text(".")
            }
            _ => Line::from(if point.is_empty() { "Here" } else { "At " })
                .conditions(&point)
                .text(format!(" {what} gives "))
                .math(example.printed.clone())
                .text(" in place of ")
                .math(example.derived.clone())
                .text("."),
        })
    };
    judgement
        .findings
        .iter()
        .find_map(of_finding)
        .or_else(of_gap)
        .or_else(by_example)
        .unwrap_or_default()
}

/// A corrected claim: its cases as one formula, or else each of its statements with its conditions.
fn add_statements(document: &mut Document, statements: &[Statement], name: Label) {
    let is_case = |own: &Statement| {
        own.is_case && own.members().len() <= 2 - usize::from(own.members().len() < own.sides.len())
    };
    let left = |own: &Statement| {
        own.sides
            .first()
            .filter(|_| own.sides.len() > 1)
            .map(|side| side.formula.clone())
    };
    for group in statements.chunk_by(|a, b| is_case(a) && is_case(b) && left(a) == left(b)) {
        if let [only] = group {
            let has_left = only.sides.len() > 1 && only.sides[0].link.is_none();
            add_statement(
                document,
                only,
                if has_left { "".into() } else { name.clone() },
            );
        } else {
            let piece = |own: &Statement| {
                Piece::new(
                    own.when.clone(),
                    own.sides[own.sides.len() - 1].formula.clone(),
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
    let renamed = |formula: &Expr| judgement.in_own_names(formula);
    let assumed = [
        words::equalities(&judgement.about.set),
        judgement.assume.clone(),
    ]
    .concat();
    let assumed = assumed.iter().map(|own| own.map(&renamed)).collect_vec();
    let opening = match assumed.is_empty() {
        true => reference(judgement, true),
        false => Line::from("For ")
            .conditions(&assumed)
            .text(", ")
            .list([reference(judgement, false)]),
    };
    let (correction, formula) = (judgement.correction()?, right_formula(judgement));
    let faults = correction
        .as_ref()
        .map_or(std::slice::from_ref(judgement), |own| &own.faults);
    let causes = match source {
        Some(source) => Line::from("It followed from the error in ")
            .list([reference(source, false)])
            .text("."),
        None => Line::default().joined(faults.iter().map(cause).unique_by(Line::plain), " "),
    };
    if correction.is_none() && formula.is_none() {
        document.paragraph(opening.text(" does not hold. ").list([causes]));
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
            judgement
                .name
                .clone()
                .map_or("".into(), |name| Label::Math(name.into())),
        );
    } else if let Some((label, formula)) = formula {
        document.equation(label, &formula);
    }
    document.punctuate(".");
    let is_unreal = |own: &Finding| matches!(own, Finding::RealOnlyWhen { on, validity } if on.is_empty() && validity.conditions == [Condition::never()]);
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
        document.whole = true;
        let failed = self
            .judgements
            .iter()
            .filter(|own| own.verdict == Verdict::Fails)
            .collect_vec();
        document.paragraph(match failed.len() {
            0 => "No formula was found to be false.",
            _ => "The following formulas are corrected. Probabilities lie strictly between 0 and 1, and flip rates below 1/2. \
                An error that follows from another stands under it.",
        });
        let sources = (0..failed.len())
            .map(|index| {
                failed[..index]
                    .iter()
                    .position(|earlier| failed[index].follows_from(earlier))
            })
            .collect_vec();
        let root = |index: usize| {
            std::iter::successors(Some(index), |own| sources[*own])
                .last()
                .unwrap_or(index)
        };
        let mut section = None;
        for index in (0..failed.len()).sorted_by_key(|index| root(*index)) {
            let own = failed[root(index)].about.section.as_ref();
            if let Some(title) = own.filter(|_| std::mem::replace(&mut section, own) != own) {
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
            .filter(|own| matches!(own.verdict, Verdict::Unreadable | Verdict::Undecided))
            .collect_vec();
        if !open.is_empty() {
            document.heading(2, "Not judged");
        }
        for judgement in open {
            document.paragraph(
                reference(judgement, true)
                    .text(": ")
                    .list([words::summary(judgement)])
                    .text("."),
            );
        }
        Ok(document)
    }
}
