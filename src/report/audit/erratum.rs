//! An erratum for a journal: what each false formula should read, under its own number, and what was wrong.

use super::{Audit, words};
use crate::{
    check::{Finding, Gap, Judgement, Slip, Verdict},
    formula::{Condition, Expr, Node, Relation},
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
    let renamed = |formula: &Expr| {
        judgement
            .discrepancy
            .as_ref()
            .map_or(formula.clone(), |own| own.renamed(formula))
    };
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

/// The left side as the author has it, or else the quantity's usual name.
fn left_side(judgement: &Judgement) -> Label {
    let own = judgement
        .printed
        .iter()
        .find(|own| own.sides.len() > 1 && own.sides[0].link.is_none());
    let own = own
        .map(|own| own.sides[0].formula.clone())
        .filter(|own| own.leaves() <= 2 * QUOTED);
    own.or(judgement.name.clone().map(Expr::from))
        .map_or("".into(), Label::Math)
}

fn add_entry(document: &mut Document, judgement: &Judgement, source: Option<&Judgement>) {
    let renamed = |formula: &Expr| {
        judgement
            .discrepancy
            .as_ref()
            .map_or(formula.clone(), |own| own.renamed(formula))
    };
    let assumed = judgement
        .assume
        .iter()
        .map(|own| own.map(&renamed))
        .collect_vec();
    let mut opening = reference(judgement, true);
    if !assumed.is_empty() {
        opening = Line::from("For ")
            .conditions(&assumed)
            .text(", ")
            .list([reference(judgement, false)]);
    }
    let is_condition = judgement
        .findings
        .iter()
        .any(|own| matches!(own, Finding::NotTheCondition { .. }));
    let is_range = judgement
        .findings
        .iter()
        .any(|own| matches!(own, Finding::WrongRange { .. }));
    let (left, right) = match judgement.corrections().into_iter().next() {
        Some(pieces) => (left_side(judgement), Some(pieces)),
        None => {
            let left = if is_condition {
                Label::Math(Expr::integer(0))
            } else if is_range {
                "".into()
            } else {
                left_side(judgement)
            };
            (
                left,
                judgement
                    .correct
                    .as_ref()
                    .filter(|_| is_condition || is_range || judgement.discrepancy.is_none())
                    .map(|own| vec![crate::formula::Piece::always(renamed(own))]),
            )
        }
    };
    let cause = match source {
        Some(source) => Line::from("It followed from the error in ")
            .list([reference(source, false)])
            .text("."),
        None => cause(judgement),
    };
    let Some(right) = right else {
        return document.paragraph(opening.text(" does not hold. ").list([cause]));
    };
    document.paragraph(opening.text(" should read"));
    document
        .blocks
        .extend(judgement.about.number.clone().map(DocumentPart::Tag));
    document.piecewise(left, right);
    document.punctuate(".");
    let is_unreal = |own: &Finding| matches!(own, Finding::RealOnlyWhen { on, validity } if on.is_empty() && validity.conditions == [Condition::never()]);
    let unreal = judgement
        .findings
        .iter()
        .any(is_unreal)
        .then_some(" The right value lies outside its branch, so it is no real SCC.");
    document.remark(cause.text(unreal.unwrap_or_default()));
    document.gap();
}

impl Audit {
    pub(crate) fn erratum(&self) -> Document {
        let mut document = Document::titled(format!("Erratum: {}", self.title));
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
            );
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
        document
    }
}
