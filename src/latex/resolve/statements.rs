//! A sentence into the statements that the judge takes: one, or one for each case.

use super::{
    Purpose,
    conditions::{self, Qualifiers},
    formula::Resolver,
    left,
    scope::Scope,
    sentences::{Selection, Sentence},
};
use crate::{
    formula::{Condition, Expr, NotReal, Operation, Relation, Symbol},
    input::{Place, Result},
    latex::{
        Ambiguity,
        ink::{all_marks, plain_text},
        statement::{Left, Side, Statement},
        syntax::{Atom, Clause, ClauseBody, Introduction, Link, ParsedSide, RelationChain, Remark},
    },
};
use std::{collections::BTreeSet, ops::RangeInclusive};

/// Italic letters on the left, of which some come again on the right.
const LETTERS: Ambiguity = Ambiguity {
    meanings: &["a name for the next side", "a product"],
    has_default: false,
};

/// A side, and the relation that it is read with.
type Linked<'a> = (Option<Link>, &'a ParsedSide);

fn linked<'a>(sides: &'a [ParsedSide], scope: &Scope) -> Result<Vec<Linked<'a>>> {
    let mut signs = sides.iter().filter_map(|side| side.sign.as_ref());
    match signs.find(|sign| !scope.open && sign.is('∈')) {
        Some(sign) => Err(sign.place.error("a range can only be a condition")),
        None => Ok(sides.iter().map(|side| (side.link(), side)).collect()),
    }
}

fn placed(link: Option<Link>, formula: Expr, place: &Place) -> Side {
    Side {
        link,
        formula,
        place: Some(place.clone()),
    }
}

/// Reads the first side, and says what it is.
fn first_side(side: &ParsedSide, resolver: &mut Resolver<'_>) -> Result<(Expr, Left)> {
    let scope = resolver.scope;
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
    let Some(naming) = &scope.quantity else {
        return Ok((formula, Left::Formula));
    };
    let standing_for = (&formula.symbols() & &naming.symbols).pop_first();
    let speaks_of_output = formula.wires().iter().any(|wire| naming.output.has(wire));
    Ok(match resolver.adopted.clone().or(standing_for) {
        None if speaks_of_output => (formula, Left::Apart),
        Some(name) if formula.as_symbol().is_some() => (formula, Left::Name(name)),
        Some(name) => (formula, Left::Uses(name)),
        None => (formula, Left::Formula),
    })
}

/// The value of an index at a point where different letters have unrelated values.
fn fingerprint(index: &Expr) -> Option<f64> {
    let root = |byte| f64::from(byte).sqrt();
    let value = |symbol: &Symbol| Some(symbol.name().bytes().map(root).sum());
    index.float_at(&value).ok()
}

/// Whether two formulas are one name. Their indices are compared by value, so `n - 1 - k` is `n - k - 1`.
fn is_same_name(a: &Expr, b: &Expr) -> bool {
    let agree = |(a, b): (&Expr, &Expr)| {
        a == b
            || matches!((fingerprint(a), fingerprint(b)), (Some(a), Some(b)) if (a - b).abs() < 1e-9)
    };
    match (a.operation(), b.operation()) {
        (Some((Operation::Indexed { .. }, a)), Some((Operation::Indexed { .. }, b))) => {
            a.len() == b.len() && a[0] == b[0] && a[1..].iter().zip(&b[1..]).all(agree)
        }
        _ => a == b,
    }
}

/// The formula of a left side that was taken for a mere name, if it turns out to be a variable of plain algebra or a
/// wire that is compared with wires.
fn as_formula(
    first: &ParsedSide,
    statement: &Statement,
    resolver: &mut Resolver<'_>,
) -> Option<Expr> {
    let scope = resolver.scope;
    let later = || statement.sides[1..].iter().map(|side| &side.formula);
    let formula = (scope.open || scope.has_bits).then(|| resolver.side(first).ok())??;
    if !scope.open {
        return (formula.is_bit() && later().any(Expr::is_bit)).then_some(formula);
    }
    let symbols = formula.free_symbols();
    let others: BTreeSet<Symbol> = later().flat_map(Expr::free_symbols).collect();
    let name = match formula.operation() {
        Some((Operation::NotReal(_), [name])) => name,
        _ => &formula,
    };
    if scope.purpose == Purpose::Definition {
        return name.indexed_name().map(|_| name.clone());
    }
    let is_defined = |symbol: &Symbol| {
        scope.defined.contains(symbol)
            || scope.assumed.contains(symbol)
            || resolver.families.contains_key(symbol)
    };
    let comes_again = later()
        .flat_map(Expr::descendants)
        .any(|part| is_same_name(name, part));
    // `y = a = b` only names `a`, if nothing else speaks of `y`.
    let is_formula = match name.operation() {
        _ if name.as_symbol().is_some() || name.indexed_name().is_some() => {
            let head = name.children().first().copied().unwrap_or(name);
            statement.sides.len() == 2 || comes_again || head.as_symbol().is_some_and(is_defined)
        }
        Some(_) if symbols.is_empty() => {
            statement.sides.len() == 2 || others.is_empty() || comes_again
        }
        Some(_) => statement.sides.len() == 2 || !symbols.is_disjoint(&others),
        // `xyz` is a product if its letters come again.
        None if symbols.is_subset(&others) => true,
        None => {
            !symbols.is_disjoint(&others)
                && scope.choices.choose(LETTERS, &plain_text(&first.ink)) == 1
        }
    };
    is_formula.then_some(formula)
}

/// Whether a clause after an equation may be a further claim: no word introduces it, and it gives no name a value in
/// the equation's own column.
fn is_unintroduced(clause: &Clause, conditions: &[Condition], equation: &Clause) -> bool {
    let restricts = |name: &Expr, other: &Expr| {
        name.as_symbol()
            .is_some_and(|name| !other.symbols().contains(name))
    };
    let is_of_name = |condition: &Condition| {
        let is_beside = condition.relation != Relation::Equal || clause.column == equation.column;
        is_beside
            && (restricts(&condition.left, &condition.right)
                || restricts(&condition.right, &condition.left))
    };
    clause.introduction == Introduction::None && !conditions.iter().any(is_of_name)
}

struct SentenceReader<'a> {
    scope: &'a Scope,
    sentence: &'a Sentence<'a>,
    /// The sentence's conditions and remarks that come under the claim's number.
    attached: Vec<&'a Clause>,
    /// Other equations of the display, which may define its names.
    neighbours: &'a [&'a Clause],
}

/// Adds conditions and remarks to a statement.
fn qualify(statement: &mut Statement, conditions: Qualifiers) {
    statement.when.extend(conditions.when);
    statement.reals.extend(conditions.reals);
    let restricts = |remark: &Remark| remark.qualifies && !remark.text.contains("small");
    if conditions.remarks.iter().any(restricts) {
        statement
            .small
            .get_or_insert_default()
            .extend(conditions.small);
    }
    statement.qualified |= conditions.remarks.iter().any(|remark| remark.qualifies);
    let texts = conditions.remarks.into_iter().map(|remark| remark.text);
    statement.remarks.extend(texts);
}

/// Stands for a side that cannot be read.
fn unread_formula() -> Expr {
    Expr::from(Symbol::ellipsis()).not_real(NotReal::Unknown)
}

/// Stands for a sentence that cannot be read.
pub(super) fn unread(place: &Place) -> Statement {
    Statement {
        sides: vec![placed(None, unread_formula(), place)],
        is_partly_read: true,
        ..Statement::default()
    }
}

impl SentenceReader<'_> {
    /// Reads each side by itself, for a scan, so that one which cannot be read does not cost the others.
    fn side_by_side(&self, sides: &[Linked<'_>], case: &[Clause]) -> Statement {
        let mut resolver = Resolver::new(self.scope);
        let mut statement = Statement {
            is_consequence: self.sentence.equation.is_consequence,
            ..Statement::default()
        };
        for (link, side) in sides {
            let name = || left::name(side, self.scope).filter(|_| link.is_none());
            let formula = resolver.side(side).ok().or_else(|| name().map(Expr::from));
            statement.is_partly_read |= formula.is_none();
            let formula = formula.unwrap_or_else(unread_formula);
            statement.sides.push(placed(*link, formula, &side.place));
        }
        let beside = self.attached.iter().chain(&self.sentence.perhaps).copied();
        match conditions::read(case.iter().chain(beside), &mut resolver) {
            Ok(conditions) => qualify(&mut statement, conditions),
            Err(_) => (statement.qualified, statement.is_partly_read) = (true, true),
        }
        statement
    }

    /// The statement that `sides` make. With `skips`, the claim starts at a later step of a chain, and the first side
    /// is kept only if it names the quantity.
    fn statement(
        &self,
        sides: &[Linked<'_>],
        skips: bool,
        case: &[Clause],
        earlier: &[Vec<Condition>],
    ) -> Result<Statement> {
        if self.scope.purpose == Purpose::Steps {
            return Ok(self.side_by_side(sides, case));
        }
        let mut resolver = Resolver::new(self.scope);
        let clauses = [&self.attached[..], self.neighbours].concat();
        let first = sides.first().map(|(_, first)| *first);
        let (definitions, mut attached) = resolver.named_parts(&clauses, first);
        attached.retain(|clause| {
            self.attached
                .iter()
                .any(|kept| std::ptr::eq(*kept, *clause))
        });
        let mut statement = Statement {
            definitions,
            ..Statement::default()
        };
        let mut rest = sides;
        if let [(None, first), others @ ..] = sides
            && !others.is_empty()
        {
            rest = others;
            if !skips || self.scope.quantity.is_some() {
                let formula;
                (formula, statement.left) = first_side(first, &mut resolver)?;
                if !skips || statement.left != Left::Formula {
                    statement.sides.push(placed(None, formula, &first.place));
                }
            }
        }
        for (link, side) in rest {
            let link = link.filter(|_| !(skips && statement.sides.is_empty()));
            let formula = resolver.side(side)?;
            statement.sides.push(placed(link, formula, &side.place));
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
        self.add_conditions(&mut statement, case, &attached, earlier, resolver)?;
        Ok(statement)
    }

    /// Adds the conditions of the statement's case, those `attached` to its equation, and those that may be meant for it.
    fn add_conditions(
        &self,
        statement: &mut Statement,
        case: &[Clause],
        attached: &[&Clause],
        earlier: &[Vec<Condition>],
        mut resolver: Resolver<'_>,
    ) -> Result<()> {
        let case = conditions::read(case, &mut resolver)?;
        let outer = conditions::read(attached.iter().copied(), &mut resolver)?;
        statement.unless = (case.otherwise || outer.otherwise).then(|| earlier.to_vec());
        // After "for", the further clauses are conditions too.
        for clause in attached
            .iter()
            .take_while(|clause| clause.introduction < Introduction::If)
        {
            let alone = conditions::read([*clause], &mut resolver);
            let when = alone.map(|alone| alone.when).unwrap_or_default();
            if is_unintroduced(clause, &when, self.sentence.equation) {
                let kept = when
                    .into_iter()
                    .filter(|condition| outer.when.contains(condition));
                statement.unintroduced.extend(kept);
            }
        }
        qualify(statement, case);
        qualify(statement, outer);
        resolver.check_functions()?;
        match conditions::read(self.sentence.perhaps.iter().copied(), &mut resolver) {
            Ok(later) => statement.perhaps = later.when,
            Err(_) => statement.qualified = true,
        }
        Ok(())
    }
}

/// The `chosen` sides of a chain, after the side before them, which a numbered step is judged against. If that skips the
/// left side, it is put back in front, since it may name the quantity; the flag says so.
fn chosen_sides<'a>(
    chain: &'a RelationChain,
    chosen: RangeInclusive<usize>,
    scope: &Scope,
) -> Result<(Vec<Linked<'a>>, bool)> {
    let from = chosen.start().saturating_sub(1);
    let skips = from > 0 && chain.sides[0].sign.is_none();
    let mut sides = linked(&chain.sides[from..=*chosen.end()], scope)?;
    if skips {
        let mut skipped = chain.sides[1..=from].iter().map(ParsedSide::link);
        let weaker = skipped.rfind(|link| *link != Some(Link::EQUAL));
        sides[0].0 = weaker.unwrap_or(Some(Link::EQUAL));
        sides.insert(0, (None, &chain.sides[0]));
    }
    Ok((sides, skips))
}

/// The statements of `sentence` that `selection` names. `earlier` has the conditions of each alternative before it.
pub(super) fn read(
    sentence: &Sentence<'_>,
    selection: &Selection<'_>,
    scope: &Scope,
    earlier: &[Vec<Condition>],
    neighbours: &[&Clause],
) -> Result<Vec<Statement>> {
    let all = sentence.rows();
    let chain = match &sentence.equation.body {
        ClauseBody::Chain(chain) if sentence.equation.introduction < Introduction::If => chain,
        ClauseBody::Unread(error) => return Err(error.clone()),
        _ => return Err(sentence.equation.place.error("expected a formula here")),
    };
    let Some(chosen) = selection.sides(chain, &all) else {
        return Ok(Vec::new());
    };
    let (mut sides, skips) = chosen_sides(chain, chosen, scope)?;
    let attached = sentence
        .attached
        .iter()
        .copied()
        .filter(|clause| !selection.is_later(&clause.rows, &all))
        .collect();
    let reader = SentenceReader {
        scope,
        sentence,
        attached,
        neighbours,
    };
    let Some(Atom::Cases(cases)) = sides.last().and_then(|(_, last)| last.atom()) else {
        return Ok(vec![reader.statement(&sides, skips, &[], earlier)?]);
    };
    let link = sides.pop().and_then(|(link, _)| link);
    let mut statements = Vec::new();
    let mut earlier = Vec::new();
    for case in cases {
        let mut value = linked(&case.value.sides, scope)?;
        value[0].0 = value[0].0.or(link);
        if selection.names(case.rows.clone(), &all) {
            let sides = [&sides[..], &value].concat();
            let statement = reader.statement(&sides, skips, &case.conditions, &earlier)?;
            statements.push(Statement {
                is_case: cases.len() > 1,
                ..statement
            });
        }
        let mut resolver = Resolver::new(scope);
        resolver.named_parts(
            &[&reader.attached[..], neighbours].concat(),
            Some(&chain.sides[0]),
        );
        earlier.push(conditions::read(&case.conditions, &mut resolver)?.when);
    }
    Ok(statements)
}

/// The conditions of a sentence, for a later "otherwise".
pub(super) fn conditions_of(sentence: &Sentence<'_>, scope: &Scope) -> Result<Vec<Condition>> {
    let mut resolver = Resolver::new(scope);
    Ok(conditions::read(sentence.attached.iter().copied(), &mut resolver)?.when)
}

/// A display that is a list of conditions, as one formula that is 1 where they all hold. Those after a word such as "for"
/// say where that is claimed.
pub(super) fn of_conditions(clauses: &[&Clause], scope: &Scope) -> Result<Statement> {
    let mut resolver = Resolver::new(scope);
    let (definitions, clauses) = resolver.named_parts(clauses, None);
    let given = clauses
        .iter()
        .skip(1)
        .position(|clause| clause.introduction >= Introduction::If);
    let (claimed, given) = clauses.split_at(given.map_or(clauses.len(), |at| at + 1));
    let is_always = |clause: &&Clause| {
        let sides = clause.chain().map(|chain| &chain.sides[..]);
        matches!(sides, Some([only]) if plain_text(&only.ink) == "always")
    };
    let stated = claimed.iter().copied().filter(|clause| !is_always(clause));
    let mut stated = conditions::read(stated, &mut resolver)?;
    let when = std::mem::take(&mut stated.when);
    let is_in_words = stated.otherwise || stated.remarks.iter().any(|remark| remark.qualifies);
    if let Some(first) = claimed.first()
        && (is_in_words || when.is_empty() && !claimed.iter().any(is_always))
    {
        return Err(first
            .place
            .error("expected inequalities, or the word \"always\""));
    }
    let mut statement = Statement {
        definitions,
        ..Statement::of(Expr::holds(&when))
    };
    let given = conditions::read(given.iter().copied(), &mut resolver)?;
    qualify(&mut statement, stated);
    qualify(&mut statement, given);
    Ok(statement)
}
