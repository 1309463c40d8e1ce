//! The relations that a statement asserts, each as something to prove.

use super::{
    claims::Claim,
    derived::Quantities,
    general::as_logic,
    obligation::Obligation,
    quantity::{Quantity, Question},
};
use crate::{
    formula::{Condition, Expr, Operation, Relation, Sign},
    input::{Error, Result},
    latex::{Left, Link, Side, Statement},
};
use itertools::Itertools;

/// What a `condition` claim must be equivalent to.
pub(super) fn exactness() -> Condition {
    Condition::new(
        Expr::symbol("output"),
        Relation::Equal,
        Expr::symbol("target"),
    )
}

/// Whether a statement is a derivative that is printed already set to zero.
pub(super) fn is_set_to_zero(claim: &Claim, statement: &Statement) -> bool {
    let ends_in_zero = matches!(statement.members(), [_, .., last] if last.link == Some(Link::EQUAL) && last.formula.is_zero());
    claim.question.quantity() == Some(Quantity::Dmse)
        && ends_in_zero
        && matches!(statement.left, Left::Formula | Left::Name(_))
}

/// What is to be proved under a statement's conditions alone.
pub(super) fn premises<'a>(
    claim: &Claim,
    quantities: &'a Quantities<'a>,
    statement: &Statement,
    derived: (Expr, bool),
) -> Obligation<'a> {
    let quantity = if let Question::Value(quantity) = &claim.question {
        Some(quantity.clone())
    } else {
        None
    };
    Obligation {
        name: statement.name().cloned().zip(quantity),
        when: [&claim.assume[..], &statement.when].concat(),
        unless: statement.unless.clone().unwrap_or_default(),
        ..Obligation::new(quantities, derived.0.clone(), derived)
    }
}

pub(super) fn obligations<'a>(
    claim: &Claim,
    quantities: &'a Quantities<'a>,
    statement: &Statement,
) -> Result<Vec<Obligation<'a>>> {
    if statement.unless.as_ref().is_some_and(Vec::is_empty) && claim.assume.is_empty() {
        return Err(Error::input("\"otherwise\" has no case before it")
            .help("state its condition with `assume`"));
    }
    let members = statement.members();
    let (mut reference, rest) = match (&claim.question, &statement.left, members) {
        (Question::Value(quantity), Left::Formula | Left::Name(_), _) => (
            (quantity.clone(), false),
            &members[..members.len() - usize::from(is_set_to_zero(claim, statement))],
        ),
        (Question::Condition, _, [left, right])
            if left.link.is_none() && right.link == Some(Link::EQUAL) =>
        {
            let printed =
                Condition::new(left.formula.clone(), Relation::Equal, right.formula.clone());
            let error = exactness();
            let mut enough = Obligation {
                printed: Expr::integer(0),
                ..premises(claim, quantities, statement, (error.difference(), true))
            };
            let mut needed = Obligation {
                printed: printed.difference(),
                ..premises(claim, quantities, statement, (Expr::integer(0), false))
            };
            enough.when.push(printed);
            needed.when.push(error);
            return Ok(vec![enough, needed]);
        }
        (Question::Value(_) | Question::Equation, _, [first, rest @ ..])
            if !rest.is_empty() && matches!(first.link, None | Some(Link::EQUAL)) =>
        {
            ((first.formula.clone(), true), rest)
        }
        _ => {
            return Err(Error::input(
                "expected an equation with known symbols on both sides",
            ));
        }
    };
    if claim.question == Question::Equation && members.iter().any(|side| side.formula.is_bit()) {
        let broken = |(a, b): (&Side, &Side)| {
            let Some(Link::Exact(relation)) = b.link else {
                return Err(Error::input("wires are equal or not, and never roughly so"));
            };
            let event = as_logic(&Expr::infix(
                Sign::character_of(relation.opposite()),
                vec![a.formula.clone(), b.formula.clone()],
            ));
            Ok(Obligation {
                printed: Operation::Probability.of(vec![event]),
                ..premises(claim, quantities, statement, (Expr::integer(0), true))
            })
        };
        return members.iter().tuple_windows().map(broken).collect();
    }
    // Equal sides are all compared with the first, which names the one that is wrong.
    let obligation = |side: &Side| {
        let link = side.link.unwrap_or(Link::EQUAL);
        let obligation = Obligation {
            printed: side.formula.clone(),
            link,
            ..premises(claim, quantities, statement, reference.clone())
        };
        if link != Link::EQUAL {
            reference = (side.formula.clone(), true);
        }
        obligation
    };
    Ok(rest.iter().map(obligation).collect())
}
