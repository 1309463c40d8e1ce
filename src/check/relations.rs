//! The relations that a statement asserts, each as something to prove.

use super::{
    claims::Claim,
    derived::Quantities,
    general::as_logic,
    obligation::Obligation,
    quantity::{Quantity, Question},
};
use crate::{
    algebra::Poly,
    formula::{Condition, Expr, Operation, Relation, Sign, Symbol},
    input::{Error, Result},
    latex::{Left, Link, Side, Statement},
};
use itertools::Itertools;
use std::cmp::Ordering;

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
    let meant = |name: &Symbol| match claim.aliases.get(name) {
        Some(alias) if alias.subject.is_none() => alias.meaning.symbols(),
        _ => [name.clone()].into(),
    };
    let aliased = statement
        .symbols()
        .into_iter()
        .filter(|name| claim.aliases.contains_key(name));
    let mut named = aliased
        .flat_map(|name| meant(&name))
        .chain(quantity.iter().flat_map(Expr::symbols));
    let is_of_solution = named.any(|name| Quantity::named(&name) == Some(Quantity::Solution));
    Obligation {
        whole: statement.whole.clone(),
        small: statement
            .small
            .as_ref()
            .map(|small| small.iter().flat_map(meant).collect()),
        unknown: quantities.subject.sole_unknown().filter(|_| is_of_solution),
        name: statement.name().cloned().zip(quantity),
        when: [&claim.assume[..], &statement.when].concat(),
        unless: statement.unless.clone().unwrap_or_default(),
        ..Obligation::new(quantities, derived.0.clone(), derived)
    }
}

/// That a printed condition is equivalent to the solution's: inside the branches, and on the boundary that each strict
/// inequality leaves out.
fn of_validity<'a>(
    claim: &Claim,
    quantities: &'a Quantities<'a>,
    statement: &Statement,
) -> Result<Vec<Obligation<'a>>> {
    let printed = &statement.sides[0].formula;
    let inside = Obligation {
        printed: printed.clone(),
        ..premises(
            claim,
            quantities,
            statement,
            (Quantity::ValidWhen.formula(), false),
        )
    };
    let region = inside.region()?;
    let conditions = printed
        .children()
        .into_iter()
        .filter_map(Expr::as_condition)
        .collect_vec();
    let mut obligations = Vec::new();
    for (index, condition) in conditions.iter().enumerate() {
        let difference = inside
            .sole_difference(condition, &region)?
            .map(|value| value.numerator());
        let unknown = quantities.subject.sole_unknown();
        if let Some(unknown) =
            unknown.filter(|unknown| condition.difference().symbols().contains(unknown))
        {
            return Err(Error::input(format!(
                "a condition for a real SCC cannot name `{unknown}`"
            ))
            .help("write the solution in its place, and state its branch with `assume`"));
        }
        // A boundary at the end of a symbol's range, such as a flip rate of 0, is no part of the claim.
        let is_outside = |poly: &Poly| {
            region.never_zero(poly) || region.touches_only(poly) || region.touches_only(&-poly)
        };
        if !condition.relation.admits(Ordering::Equal)
            && !difference.as_ref().is_some_and(is_outside)
        {
            let mut when = conditions.clone();
            when[index].relation = Relation::Equal;
            when.swap(0, index);
            obligations.push(Obligation {
                printed: Expr::integer(0),
                when: [&inside.when[..], &when].concat(),
                ..inside.clone()
            });
        }
    }
    obligations.insert(0, inside);
    Ok(obligations)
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
    if claim.question.quantity() == Some(Quantity::ValidWhen) {
        return of_validity(claim, quantities, statement);
    }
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
