//! What floats have suggested goes to the judge of `check`, and only what it confirms is reported.

use super::equality::Equality;
use crate::{
    check::{
        Counterexample, Judgement, Verdict,
        claims::Claim,
        quantity::{Question, Subject},
        scan::verdict,
    },
    circuit::Circuit,
    formula::{Condition, Relation},
    input::{Place, Result},
    latex::{Interpretation, Left, Link, Side, Statement},
};

/// The judgement on two sides as plain algebra, under those inequalities of `when` that are in their symbols.
fn judged(
    sides: &Equality,
    link: Link,
    when: &[Condition],
    place: &Place,
) -> Result<Option<Judgement>> {
    let mut statement = Statement::of(sides.left.clone());
    statement.sides.push(Side {
        link: Some(link),
        formula: sides.right.clone(),
        place: None,
    });
    statement.left = Left::Apart;
    let symbols = sides.symbols();
    let applicable = when.iter().filter(|when| {
        when.relation != Relation::Equal && when.difference().free_symbols().is_subset(&symbols)
    });
    statement.when = applicable.cloned().collect();
    let readings = vec![Interpretation::only(Ok(vec![statement]))];
    let subject = Subject::of(Circuit::empty());
    verdict(&Claim::of(&subject, Question::Equation, readings, place))
}

/// A point at which the sides are not related as `link` says.
pub(super) fn refuted(
    sides: &Equality,
    link: Link,
    when: &[Condition],
    place: &Place,
) -> Result<Option<Counterexample>> {
    Ok(judged(sides, link, when, place)?.and_then(|judgement| judgement.counterexample))
}

pub(super) fn is_proved(sides: &Equality, when: &[Condition], place: &Place) -> Result<bool> {
    let judgement = judged(sides, Link::EQUAL, when, place)?;
    Ok(judgement.is_some_and(|judgement| judgement.verdict == Verdict::Holds))
}
