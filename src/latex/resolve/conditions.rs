//! The clauses after an equation, as conditions and remarks.

use super::{formula::Resolver, left::side_name, scope::Scope};
use crate::{
    formula::{Condition, Expr, Node, Operation, Relation, Symbol},
    input::Result,
    latex::{
        ink::{all_marks, plain_text},
        syntax::{Atom, Clause, ClauseBody, Introduction, Link, ParsedSide, RelationChain, Remark},
    },
};
use itertools::Itertools;

#[derive(Default)]
pub(super) struct Qualifiers {
    pub when: Vec<Condition>,
    pub otherwise: bool,
    pub remarks: Vec<Remark>,
    /// The symbols that a remark such as `x \ll 1` says are small.
    pub small: Vec<Symbol>,
    /// The symbols whose range is the whole real line.
    pub reals: Vec<Symbol>,
}

fn is_real_line(side: &ParsedSide) -> bool {
    matches!(&side.ink[..], [only] if only.is_letter_in("R") && only.has_font())
}

/// The symbols that a chain says are much less than something, or tend to 0.
fn small_symbols(chain: &RelationChain, resolver: &mut Resolver<'_>) -> Vec<Symbol> {
    let small = chain
        .sides
        .windows(2)
        .filter_map(|pair| match &pair[1].sign {
            Some(sign) if sign.is('≫') => Some(&pair[1]),
            Some(sign) if sign.is('≪') || sign.is('→') && plain_text(&pair[1].ink) == "0" => {
                Some(&pair[0])
            }
            _ => None,
        });
    // If 1/x is small, x is not.
    let symbols = |formula: Expr| match formula.node() {
        Node::Quotient(numerator, _) => numerator.free_symbols(),
        _ => formula.free_symbols(),
    };
    small
        .filter_map(|side| resolver.side(side).ok())
        .flat_map(symbols)
        .collect()
}

/// `subject \in [a, b)`.
fn range(subject: &Expr, side: &ParsedSide, resolver: &mut Resolver<'_>) -> Result<Vec<Condition>> {
    if is_real_line(side) {
        return Ok(Vec::new());
    } else if let Some(Atom::Bracket {
        open: open @ ('(' | '['),
        close: close @ ('(' | '['),
        items,
        signs,
    }) = side.atom()
        && let [low, high] = &items[..]
        && let Some((low, high)) = low.only_side().zip(high.only_side())
        && signs[..] == [',']
    {
        let relation = |bracket| match bracket {
            '[' => Relation::AtMost,
            _ => Relation::Below,
        };
        let (low, high) = (resolver.side(low)?, resolver.side(high)?);
        return Ok(vec![
            Condition::new(low, relation(*open), subject.clone()),
            Condition::new(subject.clone(), relation(*close), high),
        ]);
    }
    Err(side.place.error("expected an interval such as [0, 1]"))
}

/// The conditions of a chain whose first side stands for each of `subjects`.
fn chained(
    mut subjects: Vec<Expr>,
    sides: &[ParsedSide],
    resolver: &mut Resolver<'_>,
) -> Result<Vec<Condition>> {
    let mut conditions = Vec::new();
    for side in sides {
        match side.link() {
            Some(Link::Exact(relation)) => {
                let right = resolver.side(side)?;
                for left in subjects.drain(..) {
                    conditions.push(Condition::new(left, relation, right.clone()));
                }
                subjects.push(right);
            }
            Some(Link::Approximate) => {
                return Err(side
                    .place
                    .error("an approximate condition has no exact meaning"));
            }
            Some(Link::Other(sign)) if sign.character() != '∈' => {
                return Err(side
                    .place
                    .error("this relation is no condition that can be used"));
            }
            _ if subjects.is_empty() => return Err(side.place.error("this follows an interval")),
            _ => {
                for subject in subjects.drain(..) {
                    conditions.extend(range(&subject, side, resolver)?);
                }
            }
        }
    }
    Ok(conditions)
}

/// Whether two chains are the halves of `0 < x, y < 1`, in which both bounds are meant for both names.
fn shared_bound(earlier: Option<&RelationChain>, chain: &RelationChain, scope: &Scope) -> bool {
    let rising = |side: &ParsedSide| {
        matches!(
            side.link(),
            Some(Link::Exact(Relation::Below | Relation::AtMost))
        )
    };
    let lone = |side| side_name(side, scope).is_some();
    matches!((earlier.map(|earlier| &earlier.sides[..]), &chain.sides[..]),
        (Some([low, first]), [second, high]) if rising(first) && rising(high) && lone(first) && lone(second) && !lone(low) && !lone(high))
}

/// Whether a clause restricts a symbol in a way that no inequality can: by a set, or by a list with dots.
fn is_in_words(clause: &Clause, scope: &Scope) -> bool {
    let Some(chain) = clause.chain() else {
        return false;
    };
    let is_set = |side: &ParsedSide| match side.link() {
        Some(Link::Other(_)) => {
            !matches!(side.atom(), Some(Atom::Bracket { open: '(' | '[', items, .. }) if items.len() == 2)
                && !is_real_line(side)
        }
        _ => false,
    };
    let has_dots = |side: &ParsedSide| all_marks(&side.ink).iter().any(|ink| ink.is_any("…∞"));
    let goes_on = matches!(
        chain.only_side().and_then(ParsedSide::atom),
        Some(Atom::Number { .. })
    );
    chain
        .sides
        .iter()
        .any(|side| is_set(side) || has_dots(side))
        || scope.open && goes_on
}

/// Reads clauses as conditions. If one of them is no inequality that can be used, they all become a remark.
pub(super) fn read<'a>(
    clauses: impl IntoIterator<Item = &'a Clause>,
    resolver: &mut Resolver<'_>,
) -> Result<Qualifiers> {
    let scope = resolver.scope;
    let clauses: Vec<&Clause> = clauses.into_iter().collect();
    // Such a clause may have commas in it, so those beside it cannot be trusted as conditions either.
    let in_words = clauses.iter().any(|clause| is_in_words(clause, scope));
    let (worded, clauses): (Vec<_>, Vec<_>) = clauses
        .into_iter()
        .partition(|clause| in_words && clause.chain().is_some());
    let mut texts = Vec::new();
    let mut small = Vec::new();
    for chain in worded.into_iter().filter_map(Clause::chain) {
        for side in &chain.sides {
            side.formula.as_ref().map_err(Clone::clone)?;
        }
        small.extend(small_symbols(chain, resolver));
        texts.push(plain_text(&chain.marks()));
    }
    let mut found = exact(clauses, resolver)?;
    found.small = small;
    found.remarks.extend(in_words.then(|| Remark {
        text: texts.join(", "),
        qualifies: true,
    }));
    Ok(found)
}

/// Reads clauses that are all comparisons, intervals or remarks.
fn exact(clauses: Vec<&Clause>, resolver: &mut Resolver<'_>) -> Result<Qualifiers> {
    let mut found = Qualifiers::default();
    // Names that wait for a relation, as in `x, y \le 1`, and the chain before them.
    let mut listed = Vec::<(Expr, &Clause)>::new();
    let mut earlier = None;
    for clause in clauses {
        match &clause.body {
            ClauseBody::Unread(error) => return Err(error.clone()),
            ClauseBody::Otherwise => found.otherwise = true,
            ClauseBody::Remark(remark) => {
                let as_symbol = Symbol::new(remark.text.trim_matches(['(', ')']));
                if resolver.known.contains(&as_symbol) {
                    return Err(clause
                        .place
                        .error("ambiguous: this may be a remark or a factor"));
                }
                found.remarks.push(remark.clone());
            }
            ClauseBody::Chain(RelationChain { sides }) if sides[0].sign.is_some() => {
                return Err(clause.place.error("this condition has no left side"));
            }
            ClauseBody::Chain(RelationChain { sides }) if sides.len() == 1 => {
                let name = resolver.side(&sides[0])?;
                let is_name = name.as_symbol().is_some()
                    || matches!(
                        name.operation(),
                        Some((Operation::Indexed { .. } | Operation::NotReal(_), _))
                    );
                if !is_name {
                    return Err(clause.place.error("expected a condition or a remark here"));
                }
                listed.push((name, clause));
            }
            ClauseBody::Chain(chain) => {
                let mut subjects: Vec<Expr> = listed.drain(..).map(|(name, _)| name).collect();
                subjects.push(resolver.side(&chain.sides[0])?);
                if clause.introduction == Introduction::None
                    && shared_bound(earlier, chain, resolver.scope)
                    && let Some(low) = found.when.last().cloned()
                {
                    let bound = |name| Condition::new(low.left.clone(), low.relation, name);
                    found.when.extend(subjects.iter().cloned().map(bound));
                    subjects.insert(0, low.right);
                }
                if is_real_line(&chain.sides[1]) {
                    let symbols = subjects.iter().filter_map(Expr::as_symbol);
                    found.reals.extend(symbols.cloned());
                }
                let conditions = chained(subjects, &chain.sides[1..], resolver)?;
                found.when.extend(conditions);
                earlier = Some(chain);
            }
        }
    }
    // "For all x, y" restricts nothing.
    if let Some((_, clause)) = listed.first() {
        if clause.introduction != Introduction::All {
            return Err(clause.place.error("expected a condition or a remark here"));
        }
        found.remarks.push(Remark {
            text: format!("for all {}", listed.iter().map(|(name, _)| name).join(", ")),
            qualifies: false,
        });
    }
    Ok(found)
}
