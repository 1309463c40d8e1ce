//! The fourth stage: the syntax tree's letters become the names of a scope, and its clauses become statements.

mod arguments;
mod conditions;
mod formula;
mod free_names;
mod functions;
mod indices;
mod left;
mod named_parts;
mod names;
mod operators;
mod reach;
mod roles;
mod scope;
mod sentences;
mod spelling;
mod statements;
mod usage;
mod wires;

pub(crate) use scope::{Naming, Scope, Wires};
pub(super) use sentences::Paragraphs;
pub(super) use usage::Usage;

use super::{
    ink::Ink,
    parse,
    statement::{Left, Statement},
    syntax::{Atom, Body, Clause, Factor},
};
use crate::{
    formula::Symbol,
    input::{Place, Result},
};
use itertools::Itertools;
use sentences::{Choice, Sentence};

/// No more equations of a display are tried as definitions.
const NAMED_PARTS: usize = 40;

/// What a display is read as.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Purpose {
    #[default]
    Claim,
    /// Its left side is the name that it defines, whatever else that name might mean.
    Definition,
    /// A list of conditions, with no equation before them.
    Conditions,
    /// Chains whose steps are tested one by one, so that each side is read by itself.
    Steps,
}

fn has_otherwise(sentence: &Sentence<'_>) -> bool {
    sentence
        .attached
        .iter()
        .any(|clause| matches!(clause.body, Body::Otherwise))
}

pub(super) fn equation_rows(
    clauses: &[Clause],
    numbered: &[bool],
) -> Vec<std::ops::RangeInclusive<usize>> {
    sentences::gather(clauses, numbered, &Scope::default())
        .iter()
        .map(Sentence::rows)
        .collect()
}

/// A formula for the claim's quantity that cannot be read without the display's other equations, which define its
/// parts. Nothing if that would leave one that the claim names unjudged.
fn with_named_parts(
    clauses: &[Clause],
    paragraphs: &Paragraphs,
    sentences: &[Sentence<'_>],
    choice: &Choice<'_>,
    scope: &Scope,
) -> Option<Vec<Statement>> {
    scope.quantity.as_ref()?;
    let is_chosen =
        |sentence: &&Sentence<'_>| choice.row.is_none_or(|row| sentence.rows().contains(&row));
    let chosen = sentences.iter().filter(is_chosen).collect_vec();
    chosen.iter().take(NAMED_PARTS).find_map(|main| {
        statements::read(main, choice, scope, &[], &[]).err()?;
        let others = paragraphs
            .all(clauses)
            .flat_map(|own| sentences::gather(own, choice.numbered, scope))
            .filter(|other| !std::ptr::eq(other.equation, main.equation));
        let neighbours = others
            .filter(|other| other.attached.is_empty())
            .take(NAMED_PARTS);
        let neighbours = neighbours.map(|other| other.equation).collect_vec();
        let mut statements = statements::read(main, choice, scope, &[], &neighbours).ok()?;
        statements
            .iter_mut()
            .for_each(Statement::drop_unused_definitions);
        let used = statements
            .iter()
            .flat_map(|statement| &statement.definitions);
        let used = used
            .map(|definition| definition.left().to_string())
            .collect_vec();
        let is_covered = |other: &&Sentence<'_>| {
            let defined = || formula::Resolver::new(scope).defined_by(other.equation);
            std::ptr::eq(*other, *main)
                || defined().is_some_and(|name| used.contains(&name.to_string()))
        };
        (!statements.is_empty() && chosen.iter().all(is_covered)).then_some(statements)
    })
}

/// The names that the first side of a display has, with their families, however little else of it can be read.
pub(super) fn left_names(clauses: &[Clause]) -> Vec<Symbol> {
    let Some(Body::Chain(chain)) = clauses.first().map(|clause| &clause.body) else {
        return Vec::new();
    };
    let factors = chain.sides[0].factors().map(names::run).unwrap_or_default();
    let names = [names::spelt(factors, false), names::family(factors, false)];
    names.into_iter().flatten().collect()
}

/// The statements that stand under the number of `row`, or all of the display's.
pub(super) fn statements(
    clauses: &[Clause],
    paragraphs: &Paragraphs,
    numbered: &[bool],
    row: Option<usize>,
    scope: &Scope,
    place: &Place,
) -> Result<Vec<Statement>> {
    let nothing = || place.error("no formula is printed here");
    if scope.purpose == Purpose::Conditions {
        let is_chosen = |clause: &&Clause| row.is_none_or(|row| clause.rows.contains(&row));
        let chosen = clauses.iter().filter(is_chosen).collect_vec();
        Some(())
            .filter(|()| !chosen.is_empty())
            .ok_or_else(nothing)?;
        return Ok(vec![statements::of_conditions(&chosen, scope)?]);
    }
    // "Otherwise" refers to the equations above it, and steps are those of the whole display.
    let nearby = row
        .filter(|_| scope.purpose != Purpose::Steps)
        .map(|row| paragraphs.at(clauses, row))
        .filter(|own| {
            !own.iter()
                .any(|clause| matches!(clause.body, Body::Otherwise))
        })
        .unwrap_or(clauses);
    let sentences = sentences::gather(nearby, numbered, scope);
    let has_several = sentences.len() > 1 || nearby.len() < clauses.len();
    let choice = Choice { numbered, row };
    if scope.purpose == Purpose::Steps {
        let read = |sentence: &Sentence<'_>| {
            statements::read(sentence, &choice, scope, &[], &[]).unwrap_or_else(|_| {
                let sides = vec![statements::unread_side(None, &sentence.equation.place)];
                vec![Statement {
                    sides,
                    is_partly_read: true,
                    ..Statement::default()
                }]
            })
        };
        return Ok(sentences.iter().flat_map(read).collect());
    }
    let is_chosen = |clause: &&Clause| row.is_none_or(|row| clause.rows.contains(&row));
    if let Some(implied) = nearby
        .iter()
        .filter(is_chosen)
        .find(|clause| clause.follows_on_its_line())
    {
        let error = implied
            .place
            .error("an implication is not judged as one claim");
        return Err(error.help("a scan tests that it follows"));
    }
    if has_several
        && let Some(statements) = with_named_parts(clauses, paragraphs, &sentences, &choice, scope)
    {
        return Ok(statements);
    }
    let mut statements = Vec::<Statement>::new();
    for (index, sentence) in sentences.iter().enumerate() {
        if row.is_some_and(|row| !sentence.rows().contains(&row)) {
            continue;
        }
        // "Otherwise" excludes the equations just above it that have conditions.
        let above = sentences[..index]
            .iter()
            .rev()
            .take_while(|above| has_otherwise(sentence) && !has_otherwise(above));
        let earlier: Vec<_> = above
            .map(|above| statements::conditions_of(above, scope))
            .try_collect()?;
        let earlier = earlier
            .into_iter()
            .take_while(|when| !when.is_empty())
            .collect_vec();
        let mut own = statements::read(sentence, &choice, scope, &earlier, &[])?;
        let first = statements.first().filter(|_| scope.quantity.is_some());
        for statement in &mut own {
            statement.is_case |=
                has_several && (!statement.when.is_empty() || statement.unless.is_some());
            match (
                statements.iter().find_map(Statement::name),
                statement.name(),
            ) {
                (Some(name), Some(other)) if name != other && scope.quantity.is_some() => {
                    let message =
                        format!("both `{name}` and `{other}` would have to stand for the quantity");
                    return Err(sentence
                        .equation
                        .place
                        .error(message)
                        .help("give one of them an alias"));
                }
                _ => {}
            }
            let is_further = statement.left == Left::Formula
                && statement.sides.len() > 1
                && statement.sides[0].link.is_none();
            if is_further
                && first.is_some_and(|first| first.sides[0].formula != statement.sides[0].formula)
            {
                statement.left = Left::Apart;
            }
        }
        statements.extend(own);
    }
    // An equation before the one that names the quantity does not speak of it either.
    if scope.quantity.is_some()
        && statements
            .iter()
            .any(|statement| statement.name().is_some())
    {
        let plain = statements
            .iter_mut()
            .filter(|statement| statement.left == Left::Formula && statement.sides.len() > 1);
        plain.for_each(|statement| statement.left = Left::Apart);
    }
    if statements.is_empty() {
        Err(nothing())
    } else {
        Ok(statements)
    }
}

/// The symbol that `marks` print, if they are one name, as an alias's key must be.
pub(super) fn symbol(marks: &[Ink], place: &Place) -> Result<Symbol> {
    let chain = parse::chain(marks, place, 0);
    let side = chain
        .sides
        .iter()
        .exactly_one()
        .ok()
        .filter(|side| side.sign.is_none());
    if let Some(Err(error)) = side.map(|side| &side.formula) {
        return Err(error.clone());
    }
    let is_name = |factors: &&[Factor]| {
        let starts = matches!(factors[0].atom, Atom::Letter)
            || matches!(factors[0].atom, Atom::Bracket { .. }) && factors[0].marked;
        starts && names::reach(factors) == factors.len()
    };
    let symbol = side
        .and_then(|side| side.factors())
        .filter(is_name)
        .and_then(|factors| names::spelt(factors, true));
    symbol.ok_or_else(|| place.error("expected one symbol, such as `q`, `\\epsilon` or `p_{in}`"))
}
