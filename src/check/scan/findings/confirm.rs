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
    formula::{Condition, Expr, Relation},
    input::{Place, Result},
    latex::{Left, Link, Reading, Side, Statement},
};

pub(super) struct Confirmer {
    plain: Subject,
}

impl Confirmer {
    pub fn new() -> Self {
        Self {
            plain: Subject::of(Circuit::empty()),
        }
    }

    fn judged(
        &self,
        sides: &Equality,
        link: Link,
        when: &[Condition],
        place: &Place,
    ) -> Result<Option<Judgement>> {
        let side = |link, formula: &Expr| Side {
            link,
            formula: formula.clone(),
            place: None,
        };
        let symbols = sides.symbols();
        let applies = |own: &&Condition| {
            own.relation != Relation::Equal && own.difference().free_symbols().is_subset(&symbols)
        };
        let statement = Statement {
            sides: vec![side(None, &sides.left), side(Some(link), &sides.right)],
            left: Left::Apart,
            when: when.iter().filter(applies).cloned().collect(),
            ..Statement::default()
        };
        verdict(&Claim::of(
            &self.plain,
            Question::Equation,
            vec![Reading::only(Ok(vec![statement]))],
            place,
        ))
    }

    /// A point at which the sides are not related as `link` says.
    pub fn refuted(
        &self,
        sides: &Equality,
        link: Link,
        when: &[Condition],
        place: &Place,
    ) -> Result<Option<Counterexample>> {
        Ok(self
            .judged(sides, link, when, place)?
            .and_then(|judgement| judgement.counterexample))
    }

    pub fn is_proved(&self, sides: &Equality, when: &[Condition], place: &Place) -> Result<bool> {
        let judgement = self.judged(sides, Link::EQUAL, when, place)?;
        Ok(judgement.is_some_and(|judgement| judgement.verdict == Verdict::Holds))
    }
}
