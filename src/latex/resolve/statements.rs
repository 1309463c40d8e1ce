//! A sentence into the statements that the judge takes: one, or one for each case.

use super::{
    conditions::{self, Conditions},
    formula::Resolver,
    left,
    scope::Scope,
    sentences::{Choice, Sentence},
};
use crate::{
    formula::{Condition, Expr},
    input::Result,
    latex::{
        ink::{all_marks, plain_text},
        statement::{self, Left, Statement},
        syntax::{Atom, Body, Clause, Introduction, Link, Side},
    },
};

/// A side, and the relation that it is read with.
type Linked<'a> = (Option<Link>, &'a Side);

fn linked(side: &Side) -> Result<Linked<'_>> {
    match (&side.sign, side.link()) {
        (Some(sign), None) => Err(sign.place.error("a range can only be a condition")),
        (_, link) => Ok((link, side)),
    }
}

/// Reads the first side, and says what it is.
fn first_side(side: &Side, resolver: &mut Resolver<'_>, scope: &Scope) -> Result<(Expr, Left)> {
    if let Some(name) = left::name(side, scope)? {
        // A name for the next side is not a symbol that the later ones could use.
        resolver.known.extend(scope.quantity.as_ref().map(|_| name.clone()));
        return Ok((name.clone().into(), Left::Name(name)));
    }
    resolver.adopts = scope.quantity.is_some();
    let formula = resolver.side(side);
    resolver.adopts = false;
    let formula = formula?;
    let standing_for =
        scope.quantity.as_ref().and_then(|naming| formula.symbols().intersection(&naming.symbols).next().cloned());
    Ok(match resolver.adopted.clone().or(standing_for) {
        Some(name) if formula.as_symbol().is_some() => (formula, Left::Name(name)),
        Some(name) => (formula, Left::Uses(name)),
        None => (formula, Left::Formula),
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
        let mut resolver = Resolver::new(&self.scope.symbols, &self.scope.free);
        let mut statement = Statement::default();
        let mut rest = sides;
        if let [(None, first), others @ ..] = sides
            && !others.is_empty()
        {
            rest = others;
            if !skips || self.scope.quantity.is_some() {
                let formula;
                (formula, statement.left) = first_side(first, &mut resolver, self.scope)?;
                let needed = !skips || statement.left != Left::Formula;
                statement.sides.extend(needed.then_some(statement::Side { link: None, formula }));
            }
        }
        for (link, side) in rest {
            let link = link.filter(|_| !(skips && statement.sides.is_empty()));
            statement.sides.push(statement::Side { link, formula: resolver.side(side)? });
        }
        let marks = sides.iter().flat_map(|(_, side)| side.sign.iter().chain(all_marks(&side.ink)));
        statement.remarks.extend(marks.filter_map(|ink| ink.note.as_deref()).map(plain_text));
        let case = conditions::read(own, &mut resolver, self.scope)?;
        let outer = conditions::read(self.attached.iter().copied(), &mut resolver, self.scope)?;
        statement.unless = (case.otherwise || outer.otherwise).then(|| earlier.to_vec());
        for Conditions { when, remarks, .. } in [case, outer] {
            statement.when.extend(when);
            statement.qualified |= remarks.iter().any(|remark| remark.qualifies);
            statement.remarks.extend(remarks.into_iter().map(|remark| remark.text));
        }
        resolver.check_functions()?;
        match conditions::read(self.sentence.perhaps.iter().copied(), &mut resolver, self.scope) {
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
    let Some(chosen) = choice.sides(chain, &all) else { return Ok(Vec::new()) };
    // A numbered step is judged against the step before it. The left side stays, since it may name the quantity.
    let from = chosen.start().saturating_sub(1);
    let skips = from > 0 && chain.sides[0].sign.is_none();
    let mut sides: Vec<Linked<'_>> = chain.sides[from..=*chosen.end()].iter().map(linked).collect::<Result<_>>()?;
    if skips {
        let mut weaker = chain.sides[1..=from].iter().map(Side::link).filter(|link| *link != Some(Link::EQUAL));
        sides[0].0 = weaker.next_back().unwrap_or(Some(Link::EQUAL));
        sides.insert(0, (None, &chain.sides[0]));
    }
    let attached = sentence.attached.iter().copied().filter(|clause| !choice.is_later(&clause.rows, &all)).collect();
    let reader = Reader { scope, sentence, attached };
    let Some(Atom::Cases(cases)) = sides.last().and_then(|(_, last)| last.atom()) else {
        return Ok(vec![reader.statement(&sides, skips, &[], earlier)?]);
    };
    let link = sides.pop().and_then(|(link, _)| link);
    let (mut statements, mut earlier) = (Vec::new(), Vec::new());
    for case in cases {
        let mut own: Vec<Linked<'_>> = case.value.sides.iter().map(linked).collect::<Result<_>>()?;
        own[0].0 = own[0].0.or(link);
        if choice.names(case.rows.clone(), &all) {
            let statement = reader.statement(&[&sides[..], &own].concat(), skips, &case.conditions, &earlier)?;
            statements.push(Statement { is_case: cases.len() > 1, ..statement });
        }
        earlier.push(conditions::read(&case.conditions, &mut Resolver::new(&scope.symbols, &scope.free), scope)?.when);
    }
    Ok(statements)
}

/// The conditions of a sentence, for a later "otherwise".
pub(super) fn conditions_of(sentence: &Sentence<'_>, scope: &Scope) -> Result<Vec<Condition>> {
    let mut resolver = Resolver::new(&scope.symbols, &scope.free);
    Ok(conditions::read(sentence.attached.iter().copied(), &mut resolver, scope)?.when)
}
