//! The clauses after an equation, as conditions and remarks.

use super::{formula::Resolver, left::lone_name, scope::Scope};
use crate::{
    formula::{Condition, Expr, Node, Operation, Relation, Symbol},
    input::Result,
    latex::{
        ink::{Letter, all_marks, plain_text},
        syntax::{Atom, Body, Chain, Clause, Introduction, Link, Remark, Side},
    },
};

#[derive(Default)]
pub(super) struct Conditions {
    pub when: Vec<Condition>,
    pub otherwise: bool,
    pub remarks: Vec<Remark>,
    /// The symbols that a remark such as `x \ll 1` says are small.
    pub small: Vec<Symbol>,
    /// The symbols whose range is the whole real line.
    pub reals: Vec<Symbol>,
}

fn is_real_line(side: &Side) -> bool {
    let is_real = |letter: Letter| letter.c == 'R' && letter.font.is_some();
    matches!(&side.ink[..], [only] if only.letter().is_some_and(is_real))
}

/// The symbols that a chain says are much less than something, or tend to 0.
fn small_symbols(chain: &Chain, resolver: &mut Resolver<'_>) -> Vec<Symbol> {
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
        Node::Quotient(above, _) => above.free_symbols(),
        _ => formula.free_symbols(),
    };
    small
        .filter_map(|side| resolver.side(side).ok())
        .flat_map(symbols)
        .collect()
}

/// `subject \in [a, b)`.
fn range(subject: &Expr, side: &Side, resolver: &mut Resolver<'_>) -> Result<Vec<Condition>> {
    if is_real_line(side) {
        return Ok(Vec::new());
    } else if let Some(Atom::Bracket {
        open: open @ ('(' | '['),
        close: close @ ('(' | '['),
        items,
        signs,
    }) = side.atom()
        && let [Chain { sides: low }, Chain { sides: high }] = &items[..]
        && let ([low], [high]) = (&low[..], &high[..])
        && signs[..] == [',']
        && low.sign.is_none()
        && high.sign.is_none()
    {
        let below = |bracket: char| {
            if bracket == '[' {
                Relation::AtMost
            } else {
                Relation::Below
            }
        };
        let (low, high) = (resolver.side(low)?, resolver.side(high)?);
        return Ok(vec![
            Condition::new(low, below(*open), subject.clone()),
            Condition::new(subject.clone(), below(*close), high),
        ]);
    }
    Err(side.place.error("expected an interval such as [0, 1]"))
}

/// The conditions of a chain whose first side stands for each of `subjects`.
fn chained(
    mut subjects: Vec<Expr>,
    sides: &[Side],
    resolver: &mut Resolver<'_>,
) -> Result<Vec<Condition>> {
    let mut conditions = Vec::new();
    for side in sides {
        match side.link() {
            Some(Link::Exact(relation)) => {
                let right = resolver.side(side)?;
                conditions.extend(
                    subjects
                        .drain(..)
                        .map(|left| Condition::new(left, relation, right.clone())),
                );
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
fn shared_bound(earlier: Option<&Chain>, chain: &Chain, scope: &Scope) -> bool {
    let rising = |side: &Side| {
        matches!(
            side.link(),
            Some(Link::Exact(Relation::Below | Relation::AtMost))
        )
    };
    let lone = |side: &Side| {
        side.factors()
            .and_then(|factors| lone_name(factors, scope))
            .is_some()
    };
    matches!((earlier.map(|earlier| &earlier.sides[..]), &chain.sides[..]),
        (Some([low, first]), [second, high]) if rising(first) && rising(high) && lone(first) && lone(second) && !lone(low) && !lone(high))
}

/// Whether a clause restricts a symbol in a way that no inequality can: by a set, or by a list with dots.
fn is_in_words(clause: &Clause, scope: &Scope) -> bool {
    let Body::Chain(chain) = &clause.body else {
        return false;
    };
    let is_set = |side: &Side| match side.link() {
        Some(Link::Other(_)) => {
            !matches!(side.atom(), Some(Atom::Bracket { open: '(' | '[', items, .. }) if items.len() == 2)
                && !is_real_line(side)
        }
        _ => false,
    };
    let has_dots = |side: &Side| all_marks(&side.ink).iter().any(|ink| ink.is_any("…∞"));
    let goes_on = matches!(&chain.sides[..], [only] if only.sign.is_none() && matches!(only.atom(), Some(Atom::Number { .. })));
    chain
        .sides
        .iter()
        .any(|side| is_set(side) || has_dots(side))
        || scope.open && goes_on
}

pub(super) fn read<'a>(
    clauses: impl IntoIterator<Item = &'a Clause>,
    resolver: &mut Resolver<'_>,
    scope: &Scope,
) -> Result<Conditions> {
    let clauses: Vec<&Clause> = clauses.into_iter().collect();
    // Such a clause may have commas in it, so those beside it cannot be trusted as conditions either.
    let in_words = clauses.iter().any(|clause| is_in_words(clause, scope));
    let (worded, clauses): (Vec<_>, Vec<_>) = clauses
        .into_iter()
        .partition(|clause| in_words && matches!(clause.body, Body::Chain(_)));
    let mut texts = Vec::new();
    let mut small = Vec::new();
    for clause in worded {
        let Body::Chain(chain) = &clause.body else {
            continue;
        };
        chain
            .sides
            .iter()
            .try_for_each(|side| side.formula.as_ref().map(drop).map_err(Clone::clone))?;
        small.extend(small_symbols(chain, resolver));
        texts.push(plain_text(
            &chain
                .sides
                .iter()
                .flat_map(|side| side.sign.iter().chain(&side.ink[..]))
                .cloned()
                .collect::<Vec<_>>(),
        ));
    }
    let mut found = exact(clauses, resolver, scope)?;
    found.small = small;
    found.remarks.extend(in_words.then(|| Remark {
        text: texts.join(", "),
        qualifies: true,
    }));
    Ok(found)
}

fn exact(clauses: Vec<&Clause>, resolver: &mut Resolver<'_>, scope: &Scope) -> Result<Conditions> {
    let mut found = Conditions::default();
    // Names that wait for a relation, as in `x, y \le 1`, and the chain before them.
    let mut listed = Vec::<(Expr, &Clause)>::new();
    let mut earlier = None;
    for clause in clauses {
        match &clause.body {
            Body::Unread(error) => return Err(error.clone()),
            Body::Otherwise => found.otherwise = true,
            Body::Remark(remark)
                if resolver
                    .known
                    .contains(&Symbol::new(remark.text.trim_matches(['(', ')']))) =>
            {
                return Err(clause
                    .place
                    .error("ambiguous: this may be a remark or a factor"));
            }
            Body::Remark(remark) => found.remarks.push(remark.clone()),
            Body::Chain(Chain { sides }) if sides[0].sign.is_some() => {
                return Err(clause.place.error("this condition has no left side"));
            }
            Body::Chain(Chain { sides }) if sides.len() == 1 => {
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
            Body::Chain(chain) => {
                let mut subjects: Vec<Expr> = listed.drain(..).map(|(name, _)| name).collect();
                subjects.push(resolver.side(&chain.sides[0])?);
                if let Some(low) = found.when.last().cloned().filter(|_| {
                    clause.introduction == Introduction::None && shared_bound(earlier, chain, scope)
                }) {
                    found.when.extend(
                        subjects.iter().map(|name| {
                            Condition::new(low.left.clone(), low.relation, name.clone())
                        }),
                    );
                    subjects.insert(0, low.right);
                }
                if is_real_line(&chain.sides[1]) {
                    found
                        .reals
                        .extend(subjects.iter().filter_map(Expr::as_symbol).cloned());
                }
                found
                    .when
                    .extend(chained(subjects, &chain.sides[1..], resolver)?);
                earlier = Some(chain);
            }
        }
    }
    // "For all x, y" restricts nothing.
    match listed.first() {
        Some((_, clause)) if clause.introduction != Introduction::All => {
            Err(clause.place.error("expected a condition or a remark here"))
        }
        Some(_) => {
            let text = format!(
                "for all {}",
                listed
                    .iter()
                    .map(|(name, _)| name.to_string())
                    .collect::<Vec<_>>()
                    .join(", ")
            );
            found.remarks.push(Remark {
                text,
                qualifies: false,
            });
            Ok(found)
        }
        None => Ok(found),
    }
}
