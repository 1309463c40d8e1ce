//! Pairing each value of `cases` with its conditions. A value runs over lines until its condition has come.

use super::pieces::{Content, LinePiece, lines};
use crate::{
    input::{Place, Result},
    latex::{
        ink::{Ink, OPERATORS, carry_on, has_relation},
        syntax::Introduction,
    },
};

/// A case whose formulas have not been read yet.
pub(super) struct CutCase {
    pub value: Vec<Ink>,
    pub conditions: Vec<LinePiece>,
}

/// Cuts the lines of a `cases` block into cases. `place` is where to point if there are none.
pub(super) fn cut(marks: &[Ink], place: &Place) -> Result<Vec<CutCase>> {
    let mut cases = Vec::<CutCase>::new();
    let mut value = Vec::<Ink>::new();
    let mut was_indented = false;
    for line in lines(marks, true) {
        let mut pieces = line.pieces;
        let first = &pieces[0];
        let unfinished = cases
            .last_mut()
            .and_then(|case| case.conditions.last_mut())
            .filter(|_| value.is_empty());
        let is_condition = first.introduction != Introduction::None
            || first.has_inequality()
            || !first.is_mathematics();
        let indented = line.ink[0].is_blank();
        // A sign at the start of an indented line carries on a condition that lacks its relation, or that stands on an
        // indented line of its own.
        let carries_on = |condition: &LinePiece| {
            let goes_on = first.ink[0].is_relation()
                || !has_relation(&condition.ink)
                || was_indented && !first.has_inequality();
            indented && first.ink[0].is_connective() && condition.is_mathematics() && goes_on
        };
        match unfinished {
            Some(condition) if condition.dangles() || carries_on(condition) => {
                carry_on(&mut condition.ink, pieces.remove(0).ink)
            }
            Some(_) if pieces.len() == 1 && indented && first.ink[0].is_any(OPERATORS) => {
                return Err(first
                    .place()
                    .error("ambiguous: this line may carry on a condition or start a case"));
            }
            _ if is_condition => {}
            _ if first.ink[0].is_digit()
                && value.last().is_some_and(|last| last.sign().is_none()) =>
            {
                return Err(value[0].place.error("this case has no condition"));
            }
            _ => carry_on(&mut value, pieces.remove(0).ink),
        }
        was_indented = indented;
        match cases.last_mut() {
            _ if pieces.is_empty() => {}
            Some(last) if value.is_empty() => last.conditions.extend(pieces),
            None if value.is_empty() => {
                return Err(pieces[0]
                    .place()
                    .error("this condition has no value before it"));
            }
            _ => cases.push(CutCase {
                value: std::mem::take(&mut value),
                conditions: pieces,
            }),
        }
    }
    let in_words = |case: &&CutCase| {
        case.conditions
            .iter()
            .all(|piece| matches!(piece.content, Content::Remark(_)))
    };
    match (value.first(), cases.iter().find(in_words)) {
        (Some(first), _) => Err(first.place.error("this case has no condition")),
        (_, Some(case)) => Err(case.conditions[0]
            .place()
            .error("this condition is in words, which are not read")),
        _ if cases.is_empty() => Err(place.error("there are no cases")),
        _ => Ok(cases),
    }
}
