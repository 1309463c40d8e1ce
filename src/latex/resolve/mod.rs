//! The fourth stage: the syntax tree's letters become the names of a scope, and its clauses become statements.

mod arguments;
mod atoms;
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
    syntax::{Clause, ClauseBody, Factor},
};
use crate::{
    formula::{Condition, Symbol},
    input::{Place, Result},
};
use itertools::Itertools;
use sentences::{Selection, Sentence};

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

fn has_otherwise<'a>(clauses: impl IntoIterator<Item = &'a Clause>) -> bool {
    let mut clauses = clauses.into_iter();
    clauses.any(|clause| matches!(clause.body, ClauseBody::Otherwise))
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

/// Reads a formula for the claim's quantity with the display's other equations as definitions of its parts, if it
/// cannot be read without them. Nothing if an equation that the claim names would then go unjudged.
fn with_named_parts(
    clauses: &[Clause],
    paragraphs: &Paragraphs,
    sentences: &[Sentence<'_>],
    selection: &Selection<'_>,
    scope: &Scope,
) -> Option<Vec<Statement>> {
    scope.quantity.as_ref()?;
    let is_chosen = |sentence: &&Sentence<'_>| {
        selection
            .row
            .is_none_or(|row| sentence.rows().contains(&row))
    };
    let chosen = sentences.iter().filter(is_chosen).collect_vec();
    chosen.iter().take(NAMED_PARTS).find_map(|main| {
        statements::read(main, selection, scope, &[], &[]).err()?;
        let others = paragraphs
            .all(clauses)
            .flat_map(|paragraph| sentences::gather(paragraph, selection.numbered, scope))
            .filter(|other| !std::ptr::eq(other.equation, main.equation));
        let neighbours = others
            .filter(|other| other.attached.is_empty())
            .take(NAMED_PARTS);
        let neighbours = neighbours.map(|other| other.equation).collect_vec();
        let mut statements = statements::read(main, selection, scope, &[], &neighbours).ok()?;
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
    let Some(chain) = clauses.first().and_then(Clause::chain) else {
        return Vec::new();
    };
    let factors = chain.sides[0].factors().map(names::run).unwrap_or_default();
    let names = [names::spelt(factors, false), names::family(factors, false)];
    names.into_iter().flatten().collect()
}

/// What "otherwise" in the sentence at `index` excludes: the conditions of the equations just above it.
fn excluded(
    sentences: &[Sentence<'_>],
    index: usize,
    scope: &Scope,
) -> Result<Vec<Vec<Condition>>> {
    let is_otherwise = |sentence: &Sentence<'_>| has_otherwise(sentence.attached.iter().copied());
    let above = sentences[..index].iter().rev();
    let above = above.take_while(|above| is_otherwise(&sentences[index]) && !is_otherwise(above));
    let all: Vec<_> = above
        .map(|above| statements::conditions_of(above, scope))
        .try_collect()?;
    Ok(all
        .into_iter()
        .take_while(|when| !when.is_empty())
        .collect())
}

/// Decides whether a statement speaks of the claim's quantity, given the `earlier` ones. Only one name can stand for it.
fn relate_to_quantity(
    statement: &mut Statement,
    earlier: &[Statement],
    place: &Place,
) -> Result<()> {
    if let Some((name, other)) = earlier
        .iter()
        .find_map(Statement::name)
        .zip(statement.name())
        && name != other
    {
        let message = format!("both `{name}` and `{other}` would have to stand for the quantity");
        return Err(place.error(message).help("give one of them an alias"));
    }
    if let (Left::Formula, [left, _, ..]) = (&statement.left, &statement.sides[..])
        && left.link.is_none()
        && earlier
            .first()
            .is_some_and(|first| first.sides[0].formula != left.formula)
    {
        statement.left = Left::Apart;
    }
    Ok(())
}

/// The statements of each chosen sentence in turn. `has_several` says that the display has more than one.
fn read_sentences(
    sentences: &[Sentence<'_>],
    selection: &Selection<'_>,
    has_several: bool,
    scope: &Scope,
) -> Result<Vec<Statement>> {
    let mut all = Vec::<Statement>::new();
    for (index, sentence) in sentences.iter().enumerate() {
        if selection
            .row
            .is_some_and(|row| !sentence.rows().contains(&row))
        {
            continue;
        }
        let earlier = excluded(sentences, index, scope)?;
        let mut read = statements::read(sentence, selection, scope, &earlier, &[])?;
        for statement in &mut read {
            statement.is_case |=
                has_several && (!statement.when.is_empty() || statement.unless.is_some());
            if scope.quantity.is_some() {
                relate_to_quantity(statement, &all, &sentence.equation.place)?;
            }
        }
        all.extend(read);
    }
    // An equation before the one that names the quantity does not speak of it either.
    if scope.quantity.is_some() && all.iter().any(|statement| statement.name().is_some()) {
        for statement in &mut all {
            if statement.left == Left::Formula && statement.sides.len() > 1 {
                statement.left = Left::Apart;
            }
        }
    }
    Ok(all)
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
    let is_chosen = |clause: &&Clause| row.is_none_or(|row| clause.rows.contains(&row));
    if scope.purpose == Purpose::Conditions {
        return match &clauses.iter().filter(is_chosen).collect_vec()[..] {
            [] => Err(nothing()),
            chosen => Ok(vec![statements::of_conditions(chosen, scope)?]),
        };
    }
    // "Otherwise" refers to the equations above it, and steps are those of the whole display.
    let nearby = row
        .filter(|_| scope.purpose != Purpose::Steps)
        .map(|row| paragraphs.at(clauses, row))
        .filter(|paragraph| !has_otherwise(*paragraph))
        .unwrap_or(clauses);
    let sentences = sentences::gather(nearby, numbered, scope);
    let has_several = sentences.len() > 1 || nearby.len() < clauses.len();
    let selection = Selection { numbered, row };
    if scope.purpose == Purpose::Steps {
        let read = |sentence: &Sentence<'_>| {
            statements::read(sentence, &selection, scope, &[], &[])
                .unwrap_or_else(|_| vec![statements::unread(&sentence.equation.place)])
        };
        return Ok(sentences.iter().flat_map(read).collect());
    }
    let mut chosen = nearby.iter().filter(is_chosen);
    if let Some(Clause { place, .. }) = chosen.find(|clause| clause.follows_on_its_line()) {
        let error = place.error("an implication is not judged as one claim");
        return Err(error.help("a scan tests that it follows"));
    }
    if has_several
        && let Some(statements) =
            with_named_parts(clauses, paragraphs, &sentences, &selection, scope)
    {
        return Ok(statements);
    }
    match read_sentences(&sentences, &selection, has_several, scope)? {
        statements if statements.is_empty() => Err(nothing()),
        statements => Ok(statements),
    }
}

/// The symbol that `marks` print, if they are one name, as an alias's key must be.
pub(super) fn symbol(marks: &[Ink], place: &Place) -> Result<Symbol> {
    let chain = parse::chain(marks, place, 0);
    let side = chain.only_side();
    if let Some(Err(error)) = side.map(|side| &side.formula) {
        return Err(error.clone());
    }
    let is_name = |factors: &&[Factor]| {
        let starts = factors[0].is_letter() || factors[0].is_bracket() && factors[0].marked;
        starts && names::reach(factors) == factors.len()
    };
    let symbol = side
        .and_then(|side| side.factors())
        .filter(is_name)
        .and_then(|factors| names::spelt(factors, true));
    symbol.ok_or_else(|| place.error("expected one symbol, such as `q`, `\\epsilon` or `p_{in}`"))
}
