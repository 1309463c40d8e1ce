//! The sentences about a claim.

use crate::{
    check::{Agreement, Counterexample, Finding, Judgement, Repair, Slip, Verdict},
    engine::Model,
    formula::{Condition, Expr, Function, Node, Rational, Relation, Symbol},
    input::{Error, Place},
    latex::Statement,
    paper::audit::SOURCE_NAME,
    report::{
        document::{Line, code, equalities, equality, math},
        objective,
    },
};
use itertools::Itertools;

/// Unread source longer than this is cut short.
const QUOTED: usize = 400;

pub(super) fn quoted(text: &str) -> String {
    let flat = text.split_whitespace().join(" ");
    if flat.chars().count() > QUOTED {
        flat.chars().take(QUOTED).chain("...".chars()).collect()
    } else {
        flat
    }
}

/// The part of a counterexample's point that the formulas involve.
pub(in crate::report) fn involved_point(
    example: &Counterexample,
) -> impl Iterator<Item = &(Symbol, Rational)> {
    example
        .at
        .iter()
        .filter(|(symbol, _)| example.involved.contains(symbol))
}

pub(super) fn slip_name(slip: Slip) -> &'static str {
    match slip {
        Slip::Sign => "sign",
        Slip::Symbol => "symbol",
        Slip::Exponent => "exponent",
        Slip::Coefficient => "coefficient",
    }
}

pub(in crate::report) fn repair(repair: &Repair) -> Line {
    let what = slip_name(repair.slip);
    let [before, after] = repair.term.clone();
    match before.leaves() > 8 {
        _ if after.is_zero() => Line::from("It holds without the term ")
            .math(before)
            .text("."),
        true => format!("It holds with one {what} changed, as in the repaired formula.").into(),
        false => Line::from(format!("It holds with one {what} changed: "))
            .math(after)
            .text(" in place of ")
            .math(before)
            .text("."),
    }
}

fn at_least(symbol: &Symbol, least: i64) -> Condition {
    Condition::new(
        symbol.clone().into(),
        Relation::AtLeast,
        Expr::integer(least),
    )
}

/// `|ratio| < 1`, under which a geometric series converges.
fn is_contracting(ratio: &Expr) -> Condition {
    let size = Node::Call(Function::Abs, vec![ratio.unsigned()]);
    Condition::new(size.into(), Relation::Below, Expr::integer(1))
}

pub(super) fn finding(finding: &Finding) -> Line {
    match finding {
        Finding::OtherBranch { when, partly } => {
            Line::from("It holds on the branch ").conditions(when).text(if *partly { " only." } else { " instead." })
        }
        Finding::WrongSum(sum) => Line::from("The entries do not sum to 1; their sum is ").math(sum.clone()).text("."),
        Finding::SquareMissing => "The square is missing: squared, it holds.".into(),
        Finding::Repair(mended) => repair(mended),
        Finding::RealOnlyWhen { on, validity } => {
            let start = if on.is_empty() {
                Line::from("The")
            } else {
                Line::from("On the branch ").conditions(on).text(", the")
            };
            let valid_when = &validity.conditions;
            let end = match &validity.positive {
                Some(rate) => {
                    Line::from(", unless ").conditions(&[equality(rate, Expr::integer(0))]).text(".")
                }
                None => ".".into(),
            };
            let line = match *valid_when == [Condition::never()] {
                true => start.text(" derived solution is no real SCC: it lies outside its branch"),
                false => start.text(" derived solution is a real SCC only when ").conditions(valid_when),
            };
            line.then(end)
        }
        Finding::Approximately(Agreement::Series(symbol, order)) => {
            Line::from("It holds as a series in ").math(symbol.clone()).text(format!(", to order {order}."))
        }
        Finding::Approximately(_) => "It holds as a rounded number.".into(),
        Finding::NotJudged(case) => format!("Case {case} lies outside the assumptions, and was not judged.").into(),
        Finding::Bits => {
            "The sides are bits. The probability that the relation is broken in a cycle is compared with 0.".into()
        }
        Finding::ReadAs(choice) => {
            code(&choice.printed).text(format!(" is read as {}. In another reading it fails.", choice.meaning()))
        }
        Finding::EverySize(parameter, least) => Line::from("It is proved for every ")
            .conditions(&[at_least(parameter, *least)])
            .text(" at which the circuit exists and its conditions hold."),
        Finding::FromOne(counts) => Line::from("It is judged for whole numbers ")
            .conditions(&counts.iter().map(|count| at_least(count, 1)).collect_vec())
            .text("."),
        Finding::Converges(ratios) => Line::from("Its infinite sums converge, and it is judged, where ")
            .conditions(&ratios.iter().map(is_contracting).collect_vec())
            .text("."),
        Finding::Sizes(sizes) => {
            let sizes = sizes.iter().map(|size| Line::default().conditions(&equalities(size)));
            Line::from("It was judged at ").joined(sizes, "; ").text(", and at no other size.")
        }
        Finding::WrongRange { too_wide: true } => {
            "There the printed condition is met (1), but the solution is no real SCC (0).".into()
        }
        Finding::WrongRange { .. } => {
            "There the printed condition is not met (0), but the solution is a real SCC (1).".into()
        }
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

pub(super) fn counterexample(example: &Counterexample) -> Option<Line> {
    // A joint vector is shown whole, since its entries depend on each other.
    let of_vector = |symbol: &Symbol| symbol.name().starts_with("i_");
    let shown = |symbol: &Symbol| {
        example.involved.contains(symbol)
            || of_vector(symbol) && example.involved.iter().any(of_vector)
    };
    let point = equalities(example.at.iter().filter(|(symbol, _)| shown(symbol)));
    let entry = example
        .entry
        .map_or_else(String::new, |entry| format!("entry {entry} is "));
    let line = match point.is_empty() {
        true => Line::from("Printed "),
        false => Line::from("At ")
            .conditions(&point)
            .text(format!(", {entry}printed ")),
    };
    let line = line.math(example.printed.clone());
    let line = line.text(" and derived ").math(example.derived.clone());
    match example.accuracy {
        Some(power) => Some(
            line.text(", each certified to within ")
                .math(Expr::integer(10).power(power))
                .text("."),
        ),
        None => (!point.is_empty()).then(|| line.text(".")),
    }
}

/// The text round the place where reading stopped, with that place marked.
fn marked(place: &Place, formula: &Place) -> Option<String> {
    const CONTEXT: usize = 24;
    let inside = std::sync::Arc::ptr_eq(&place.source, &formula.source)
        && formula.span.start <= place.span.start
        && place.span.end <= formula.span.end;
    let text = &place.source.text;
    (inside && place.span != formula.span).then(|| {
        let before = text.ceil_char_boundary(
            place
                .span
                .start
                .saturating_sub(CONTEXT)
                .max(formula.span.start),
        );
        let after = text.floor_char_boundary((place.span.end + CONTEXT).min(formula.span.end));
        quoted(&format!(
            "{} >>>{}<<< {}",
            &text[before..place.span.start],
            place.text(),
            &text[place.span.end..after]
        ))
    })
}

/// Why a claim could not be read or decided, and where.
pub(super) fn obstacle(error: &Error, judgement: &Judgement) -> Line {
    let help = error
        .help
        .as_ref()
        .map_or_else(String::new, |help| format!(" ({help})"));
    let what = if judgement.verdict == Verdict::Undecided {
        "Not decided"
    } else {
        "Not understood"
    };
    let line = Line::from(format!("{what}: {}{help}", error.message));
    let place = error.places.first();
    let line = match place
        .filter(|place| judgement.about.line.is_none() || place.source.name != SOURCE_NAME)
    {
        Some(place) => line.text(", at ").code(place.to_string()),
        None => line,
    };
    match place.and_then(|place| marked(place, &judgement.source)) {
        Some(context) => line.text(": ").code(context),
        None => line.text("."),
    }
}

/// What a claim is about: its quantity and circuit, and all that it assumes.
pub(super) fn context(judgement: &Judgement) -> Line {
    let about = &judgement.about;
    let mut parts = Vec::new();
    if !about.circuit.is_empty() {
        parts.push(code(&about.quantity).text(" of ").code(&about.circuit));
    }
    parts.extend(
        (about.circuit.is_empty() && about.quantity.eq_ignore_ascii_case("equation"))
            .then(|| "plain algebra, in real numbers".into()),
    );
    parts.extend((about.model == Model::Independent).then(|| "independent model".into()));
    parts.extend(
        about
            .is_clocked
            .then(|| "in the long run, strictly inside each range and branch".into())
            .filter(|_| !about.quantity.eq_ignore_ascii_case("bits")),
    );
    parts.extend(objective::phrases(&about.objective, about.encoding));
    parts.extend(
        about
            .targets
            .iter()
            .map(|target| Line::from("with the target ").math(target.clone())),
    );
    parts.extend(about.line.as_ref().map(Line::from));
    let conditions = [equalities(&about.set), judgement.assume.clone()].concat();
    parts.extend((!conditions.is_empty()).then(|| Line::from("for ").conditions(&conditions)));
    Line::default().list(parts)
}

/// Why a formula can fail for the target though it holds for the fault-free output.
pub(super) fn ignored_joint(judgement: &Judgement) -> Option<Line> {
    let remark = "The target does not follow the joint distribution: its inputs are independent, unless the \
        circuit correlates them.";
    let is_derived = judgement.about.targets.is_empty();
    (judgement.target_ignores_joint && is_derived && judgement.verdict == Verdict::Fails)
        .then(|| remark.into())
}

/// What the printed names were taken to mean.
pub(super) fn legend(judgement: &Judgement) -> Option<Line> {
    let is_value =
        !["equation", "condition"].contains(&judgement.about.quantity.to_lowercase().as_str());
    let names = judgement
        .printed
        .iter()
        .filter_map(Statement::name)
        .unique()
        .collect_vec();
    let stands = names.iter().map(|name| {
        let line = math((*name).clone());
        if is_value {
            line.text(" stands for ").code(&judgement.about.quantity)
        } else {
            line.text(" only names the next side")
        }
    });
    let aliases = judgement
        .aliases
        .iter()
        .filter(|(alias, _)| !names.contains(&alias));
    let definitions = judgement
        .printed
        .iter()
        .flat_map(|statement| &statement.definitions)
        .unique_by(|definition| &definition.name);
    let defined = definitions.map(|definition| {
        math(definition.left())
            .text(" is defined as ")
            .math(definition.meaning.clone())
    });
    let parts = stands
        .chain(defined)
        .chain(aliases.map(|(alias, meaning)| math(alias.clone()).text(" is ").code(meaning)))
        .collect_vec();
    (!parts.is_empty()).then(|| Line::from("Here ").list(parts).text("."))
}

/// What a table says of a claim that does not pass.
pub(super) fn summary(judgement: &Judgement) -> Line {
    let word = |found: &Finding| match found {
        Finding::Repair(repair) if repair.term[1].is_zero() => Some("a term too many"),
        Finding::Repair(repair) => Some(match repair.slip {
            Slip::Sign => "a wrong sign",
            Slip::Symbol => "a wrong symbol",
            Slip::Exponent => "a wrong exponent",
            Slip::Coefficient => "a wrong coefficient",
        }),
        Finding::OtherBranch { partly: true, .. } => Some("holds on some branches only"),
        Finding::OtherBranch { .. } => Some("belongs to another branch"),
        Finding::WrongSum(_) => Some("entries do not sum to 1"),
        Finding::WrongRange { too_wide: true } => Some("its range is too wide"),
        Finding::WrongRange { .. } => Some("its range is too narrow"),
        Finding::SquareMissing => Some("a missing square"),
        Finding::NotTheCondition { sufficient: true } => Some("not necessary"),
        Finding::NotTheCondition { .. } => Some("not sufficient"),
        _ => None,
    };
    let words = judgement
        .findings
        .iter()
        .filter_map(word)
        .unique()
        .join("; ");
    match &judgement.obstacle {
        _ if !words.is_empty() => words.into(),
        Some(error) => error.message.as_str().into(),
        None => "differs from the derived value".into(),
    }
}
