//! A sentence into the statements that the judge takes: one, or one for each case.

use super::{
    conditions::{self, Conditions},
    formula::Resolver,
    left,
    scope::Scope,
    sentences::{Choice, Sentence},
};
use crate::{
    formula::{Condition, Expr, Symbol},
    input::Result,
    latex::{
        ink::{all_marks, plain_text},
        statement::{self, Definition, Left, Statement},
        syntax::{Atom, Body, Chain, Clause, Introduction, Link, Side},
    },
};

/// A side, and the relation that it is read with.
type Linked<'a> = (Option<Link>, &'a Side);

fn linked<'a>(side: &'a Side, scope: &Scope) -> Result<Linked<'a>> {
    match (&side.sign, side.link()) {
        (Some(sign), Some(Link::Other(_))) if !scope.open && sign.is('∈') => {
            Err(sign.place.error("a range can only be a condition"))
        }
        (_, link) => Ok((link, side)),
    }
}

/// Reads the first side, and says what it is.
fn first_side(side: &Side, resolver: &mut Resolver<'_>, scope: &Scope) -> Result<(Expr, Left)> {
    if let Some(name) = left::name(side, scope) {
        // A name for the next side is not a symbol that the later ones could use.
        resolver
            .known
            .extend(scope.quantity.as_ref().map(|_| name.clone()));
        return Ok((name.clone().into(), Left::Name(name)));
    }
    resolver.adopts = scope.quantity.is_some();
    let formula = resolver.side(side);
    resolver.adopts = false;
    let formula = formula?;
    let standing_for = scope.quantity.as_ref().and_then(|naming| {
        formula
            .symbols()
            .intersection(&naming.symbols)
            .next()
            .cloned()
    });
    let speaks_of_output = scope
        .quantity
        .as_ref()
        .is_some_and(|naming| formula.wires().iter().any(|wire| naming.output.has(wire)));
    Ok(match resolver.adopted.clone().or(standing_for) {
        None if speaks_of_output => (formula, Left::Apart),
        Some(name) if formula.as_symbol().is_some() => (formula, Left::Name(name)),
        Some(name) => (formula, Left::Uses(name)),
        None => (formula, Left::Formula),
    })
}

/// A left side that looks like a mere name, if it is more: a symbol of plain algebra, or a wire among wires.
fn as_formula(first: &Side, statement: &Statement, resolver: &mut Resolver<'_>) -> Option<Expr> {
    let scope = resolver.scope;
    let later = || statement.sides[1..].iter().map(|side| &side.formula);
    let formula = (scope.open || scope.has_bits).then(|| resolver.side(first).ok())??;
    if !scope.open {
        return (formula.is_bit() && later().any(Expr::is_bit)).then_some(formula);
    }
    // `xyz` is a product if its letters come again, and `y = a = b` only names `a` if `y` does not.
    let own = formula.symbols();
    let others = later().flat_map(Expr::symbols).collect();
    let is_one = formula.as_symbol().is_some() || formula.has_operation();
    (own.is_subset(&others) && !own.is_empty()
        || is_one
            && (statement.sides.len() == 2 || formula.has_operation() && !own.is_disjoint(&others)))
    .then_some(formula)
}

/// `where q = 1 - 2p`, for a name that has no meaning yet.
fn definition(
    clause: &Clause,
    sides: &[Linked<'_>],
    resolver: &mut Resolver<'_>,
) -> Option<Definition> {
    let Body::Chain(Chain { sides: own }) = &clause.body else {
        return None;
    };
    let [name, meaning] = &own[..] else {
        return None;
    };
    let is_left = sides
        .first()
        .is_some_and(|(_, first)| plain_text(&first.ink) == plain_text(&name.ink));
    let is_new = |name: &Symbol| {
        !resolver.known.contains(name) && !is_left && meaning.link() == Some(Link::EQUAL)
    };
    let name = left::lone_name(name.factors()?, resolver.scope).filter(is_new)?;
    // In plain algebra `for n = 2` and `if x = y` are conditions like any other.
    let meaning = resolver.side(meaning).ok().filter(|meaning| {
        !meaning.symbols().contains(&name)
            && !(resolver.open && (meaning.value().is_some() || meaning.as_symbol().is_some()))
    });
    resolver
        .known
        .extend(meaning.as_ref().map(|_| name.clone()));
    meaning.map(|meaning| Definition {
        name,
        parameters: Vec::new(),
        meaning,
    })
}

struct Reader<'a> {
    scope: &'a Scope,
    sentence: &'a Sentence<'a>,
    /// The sentence's conditions and remarks that come under the claim's number.
    attached: Vec<&'a Clause>,
}

impl Reader<'_> {
    /// `sides` with `own` conditions. If `skips`, the first is only a left side, which the steps after it may not need.
    fn statement(
        &self,
        sides: &[Linked<'_>],
        skips: bool,
        own: &[Clause],
        earlier: &[Vec<Condition>],
    ) -> Result<Statement> {
        let mut resolver = Resolver::new(self.scope);
        let mut statement = Statement::default();
        let mut rest = sides;
        let mut attached = Vec::new();
        for clause in &self.attached {
            match definition(clause, sides, &mut resolver) {
                Some(definition) => statement.definitions.push(definition),
                None => attached.push(*clause),
            }
        }
        if let [(None, first), others @ ..] = sides
            && !others.is_empty()
        {
            rest = others;
            if !skips || self.scope.quantity.is_some() {
                let formula;
                (formula, statement.left) = first_side(first, &mut resolver, self.scope)?;
                let needed = !skips || statement.left != Left::Formula;
                statement.sides.extend(needed.then_some(statement::Side {
                    link: None,
                    formula,
                }));
            }
        }
        for (link, side) in rest {
            let link = link.filter(|_| !(skips && statement.sides.is_empty()));
            statement.sides.push(statement::Side {
                link,
                formula: resolver.side(side)?,
            });
        }
        if let (Left::Name(_), [(_, first), ..]) = (&statement.left, sides)
            && let Some(formula) = as_formula(first, &statement, &mut resolver)
        {
            (statement.sides[0].formula, statement.left) = (formula, Left::Formula);
        }
        let marks = sides
            .iter()
            .flat_map(|(_, side)| side.sign.iter().chain(all_marks(&side.ink)));
        statement
            .remarks
            .extend(marks.filter_map(|ink| ink.note.as_deref()).map(plain_text));
        let case = conditions::read(own, &mut resolver, self.scope)?;
        let outer = conditions::read(attached, &mut resolver, self.scope)?;
        statement.unless = (case.otherwise || outer.otherwise).then(|| earlier.to_vec());
        for Conditions { when, remarks, .. } in [case, outer] {
            statement.when.extend(when);
            statement.qualified |= remarks.iter().any(|remark| remark.qualifies);
            statement
                .remarks
                .extend(remarks.into_iter().map(|remark| remark.text));
        }
        resolver.check_functions()?;
        match conditions::read(
            self.sentence.perhaps.iter().copied(),
            &mut resolver,
            self.scope,
        ) {
            Ok(later) => statement.perhaps = later.when,
            Err(_) => statement.qualified = true,
        }
        Ok(statement)
    }
}

/// The statements of `sentence` that `choice` names. `earlier` has the conditions of each alternative before it.
pub(super) fn read(
    sentence: &Sentence<'_>,
    choice: &Choice<'_>,
    scope: &Scope,
    earlier: &[Vec<Condition>],
) -> Result<Vec<Statement>> {
    let all = sentence.rows();
    let chain = match &sentence.equation.body {
        Body::Chain(chain) if sentence.equation.introduction < Introduction::If => chain,
        Body::Unread(error) => return Err(error.clone()),
        _ => return Err(sentence.equation.place.error("expected a formula here")),
    };
    let Some(chosen) = choice.sides(chain, &all) else {
        return Ok(Vec::new());
    };
    // A numbered step is judged against the step before it. The left side stays, since it may name the quantity.
    let from = chosen.start().saturating_sub(1);
    let skips = from > 0 && chain.sides[0].sign.is_none();
    let mut sides: Vec<Linked<'_>> = chain.sides[from..=*chosen.end()]
        .iter()
        .map(|side| linked(side, scope))
        .collect::<Result<_>>()?;
    if skips {
        let mut weaker = chain.sides[1..=from]
            .iter()
            .map(Side::link)
            .filter(|link| *link != Some(Link::EQUAL));
        sides[0].0 = weaker.next_back().unwrap_or(Some(Link::EQUAL));
        sides.insert(0, (None, &chain.sides[0]));
    }
    let attached = sentence
        .attached
        .iter()
        .copied()
        .filter(|clause| !choice.is_later(&clause.rows, &all))
        .collect();
    let reader = Reader {
        scope,
        sentence,
        attached,
    };
    let Some(Atom::Cases(cases)) = sides.last().and_then(|(_, last)| last.atom()) else {
        return Ok(vec![reader.statement(&sides, skips, &[], earlier)?]);
    };
    let link = sides.pop().and_then(|(link, _)| link);
    let mut statements = Vec::new();
    let mut earlier = Vec::new();
    for case in cases {
        let mut own: Vec<Linked<'_>> = case
            .value
            .sides
            .iter()
            .map(|side| linked(side, scope))
            .collect::<Result<_>>()?;
        own[0].0 = own[0].0.or(link);
        if choice.names(case.rows.clone(), &all) {
            let statement = reader.statement(
                &[&sides[..], &own].concat(),
                skips,
                &case.conditions,
                &earlier,
            )?;
            statements.push(Statement {
                is_case: cases.len() > 1,
                ..statement
            });
        }
        earlier.push(conditions::read(&case.conditions, &mut Resolver::new(scope), scope)?.when);
    }
    Ok(statements)
}

/// The conditions of a sentence, for a later "otherwise".
pub(super) fn conditions_of(sentence: &Sentence<'_>, scope: &Scope) -> Result<Vec<Condition>> {
    let mut resolver = Resolver::new(scope);
    Ok(conditions::read(sentence.attached.iter().copied(), &mut resolver, scope)?.when)
}
