//! The relations that a statement asserts, each as something to prove.

use super::{
    claims::Claim,
    derived::Quantities,
    general::as_logic,
    obligation::{Obligation, Reference},
    quantity::{Quantity, Question},
};
use crate::{
    algebra::Poly,
    formula::{Condition, Expr, InfixSign, Operation, Relation, Symbol},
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

/// The sides that a statement asserts to be related, which leaves out the 0 that a derivative is set to.
pub(super) fn asserted_sides<'a>(claim: &Claim, statement: &'a Statement) -> &'a [Side] {
    let members = statement.members();
    &members[..members.len() - usize::from(is_set_to_zero(claim, statement))]
}

/// The obligation that `reference` equals itself under a statement's conditions. Callers put in the printed side.
pub(super) fn premises<'a>(
    claim: &Claim,
    quantities: &'a Quantities<'a>,
    statement: &Statement,
    reference: Reference,
) -> Obligation<'a> {
    let quantity = claim.question.formula();
    let meant = |name: &Symbol| match claim.aliases.get(name) {
        Some(alias) if alias.subject.is_none() => alias.meaning.symbols(),
        _ => [name.clone()].into(),
    };
    let symbols = statement.symbols();
    let aliased = symbols
        .iter()
        .filter(|name| claim.aliases.contains_key(name));
    let is_of_solution = aliased
        .flat_map(meant)
        .chain(quantity.into_iter().flat_map(Expr::symbols))
        .any(|name| Quantity::named(&name) == Some(Quantity::Solution));
    let small = statement.small.as_ref();
    Obligation {
        integers: statement.integers.clone(),
        small: small.map(|small| small.iter().flat_map(meant).collect()),
        unknown: quantities.subject.sole_unknown().filter(|_| is_of_solution),
        name: statement.name().cloned().zip(quantity.cloned()),
        when: [&claim.assume[..], &statement.when].concat(),
        unless: statement.unless.clone().unwrap_or_default(),
        ..Obligation::new(quantities, reference)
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
    let validity = Reference::quantity(Quantity::ValidWhen.formula());
    let inside = premises(claim, quantities, statement, validity).with_printed(printed.clone());
    let region = inside.region()?;
    let parts = printed.children().into_iter();
    let conditions = parts.filter_map(Expr::as_condition).collect_vec();
    let mut obligations = Vec::new();
    for (index, condition) in conditions.iter().enumerate() {
        let difference = inside
            .sole_difference(condition, &region)?
            .map(|value| value.numerator());
        let unknown = quantities.subject.sole_unknown();
        if let Some(unknown) = unknown.filter(|unknown| condition.symbols().contains(unknown)) {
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
            obligations.push(inside.with_printed(Expr::integer(0)).assuming(&when));
        }
    }
    obligations.insert(0, inside);
    Ok(obligations)
}

/// All that must be proved for a statement, whose definitions have been written out.
pub(super) fn obligations<'a>(
    claim: &Claim,
    quantities: &'a Quantities<'a>,
    statement: &Statement,
) -> Result<Vec<Obligation<'a>>> {
    if statement.unless.as_ref().is_some_and(Vec::is_empty) && claim.assume.is_empty() {
        return Err(Error::input("\"otherwise\" has no case before it")
            .help("state its condition with `assume`"));
    }
    if claim.question.quantity() == Some(Quantity::ValidWhen) {
        return of_validity(claim, quantities, statement);
    }
    let members = statement.members();
    let zero = Expr::integer(0);
    let against = |reference| premises(claim, quantities, statement, reference);
    let (mut reference, rest) = match (&claim.question, &statement.left, members) {
        (Question::Value(quantity), Left::Formula | Left::Name(_), _) => (
            Reference::quantity(quantity.clone()),
            asserted_sides(claim, statement),
        ),
        (Question::Condition, _, [left, right])
            if left.link.is_none() && right.link == Some(Link::EQUAL) =>
        {
            let printed =
                Condition::new(left.formula.clone(), Relation::Equal, right.formula.clone());
            let exact = exactness();
            let sufficient =
                against(Reference::printed(exact.difference())).with_printed(zero.clone());
            let necessary = against(Reference::quantity(zero)).with_printed(printed.difference());
            return Ok(vec![
                sufficient.assuming(&[printed]),
                necessary.assuming(&[exact]),
            ]);
        }
        (Question::Value(_) | Question::Equation, _, [first, rest @ ..])
            if !rest.is_empty() && matches!(first.link, None | Some(Link::EQUAL)) =>
        {
            (Reference::printed(first.formula.clone()), rest)
        }
        _ => {
            return Err(Error::input(
                "expected an equation with known symbols on both sides",
            ));
        }
    };
    let mut obligations = Vec::new();
    if claim.question == Question::Equation && members.iter().any(|side| side.formula.is_bit()) {
        // Wires are related in every cycle if the opposite relation has probability 0.
        for (a, b) in members.iter().tuple_windows() {
            let Some(Link::Exact(relation)) = b.link else {
                return Err(Error::input("wires are equal or not, and never roughly so"));
            };
            let sides = vec![a.formula.clone(), b.formula.clone()];
            let event = as_logic(&Expr::infix(
                InfixSign::character_of(relation.opposite()),
                sides,
            ));
            let chance = Operation::Probability.of(vec![event]);
            obligations.push(against(Reference::printed(zero.clone())).with_printed(chance));
        }
        return Ok(obligations);
    }
    // Equal sides are all compared with the first, which names the one that is wrong.
    for side in rest {
        let mut obligation = against(reference.clone()).with_printed(side.formula.clone());
        obligation.link = side.link.unwrap_or(Link::EQUAL);
        if obligation.link != Link::EQUAL {
            reference = Reference::printed(side.formula.clone());
        }
        obligations.push(obligation);
    }
    Ok(obligations)
}
