//! What the text round a display may assume of it, as names and conditions. It can withhold a verdict, and never gives one.

use super::{
    expand::{self, Macros},
    ink::Ink,
    parse, print,
    prose::{Context, Kind},
    readings::Choices,
    resolve::{self, Purpose, Scope},
    statement::{Definition, Reach, Statement},
    syntax::{Body, Chain, Clause},
};
use crate::{
    formula::{Condition, Expr, HOLE, Operation, Relation, Symbol},
    input::Place,
};
use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct Surroundings {
    /// The names that the text describes, each with what it is said to be.
    described: Vec<(Symbol, Kind)>,
    /// The inline formulas nearby that have a sign in them.
    inline: Vec<(Place, Vec<Clause>)>,
    restriction: Option<String>,
    reach: Reach,
    may_be_narrower: bool,
}

fn bound(name: &Symbol, relation: Relation, end: i64) -> Condition {
    Condition::new(name.clone().into(), relation, Expr::integer(end))
}

/// An inline formula as a list of conditions.
fn read((place, clauses): &(Place, Vec<Clause>), scope: &Scope) -> Option<Vec<Statement>> {
    let scope = Scope {
        purpose: Purpose::Conditions,
        choices: Choices::default(),
        usage: resolve::Usage::of(clauses, false).into(),
        ..scope.clone()
    };
    let paragraphs = resolve::Paragraphs::of(clauses, &[]);
    resolve::statements(clauses, &paragraphs, &[], None, &scope, place).ok()
}

impl Surroundings {
    pub fn of(context: Context, macros: &Macros) -> Self {
        let marks = |text: &Place| -> Option<Vec<Ink>> {
            print::print(&expand::formula(text, macros).ok()?).ok()
        };
        let name = |(name, kind): (Place, Kind)| {
            Some((resolve::symbol(&marks(&name)?, &name).ok()?, kind))
        };
        let clauses = |text: Place| Some((text.clone(), parse::clauses(&marks(&text)?, &[]).ok()?));
        let inline = context
            .conditions
            .into_iter()
            .filter(|text| text.text().contains(['=', '<', '>', '\\']));
        Self {
            described: context.names.into_iter().filter_map(name).collect(),
            inline: inline.filter_map(clauses).collect(),
            restriction: context.restriction,
            reach: context.reach,
            may_be_narrower: context.may_be_narrower,
        }
    }

    /// The names, and their families, of which the text last said that they are no real numbers.
    pub fn declared(&self) -> BTreeSet<Symbol> {
        let mut declared = BTreeSet::new();
        for (name, kind) in &self.described {
            let stem = name.name().split_once('_').map(|(stem, _)| stem);
            let family = stem.map(|stem| Symbol::new(&format!("{stem}_{HOLE}")));
            for name in [name.clone()].into_iter().chain(family) {
                match kind {
                    Kind::NoNumber => declared.insert(name),
                    Kind::Real => declared.remove(&name),
                    _ => false,
                };
            }
        }
        declared
    }

    /// An inline formula that starts with one of `used` and a relation, and is not understood as a condition.
    fn unread(&self, scope: &Scope, used: &BTreeSet<Symbol>) -> Option<String> {
        let is_about_one = |(place, clauses): &&(Place, Vec<Clause>)| {
            let Some(Body::Chain(Chain { sides })) = clauses.first().map(|clause| &clause.body)
            else {
                return false;
            };
            let name = resolve::symbol(&sides[0].ink, place).ok();
            let is_membership = sides
                .get(1)
                .and_then(|side| side.sign.as_ref())
                .is_some_and(|sign| sign.is('∈'));
            let is_described =
                |name: &Symbol| is_membership && self.described.iter().any(|(own, _)| own == name);
            sides.len() > 1 && name.is_some_and(|name| used.contains(&name) && !is_described(&name))
        };
        let mut about = self.inline.iter().filter(is_about_one);
        let found = about.find(|inline| read(inline, scope).is_none())?;
        Some(found.0.text().to_owned())
    }

    /// Every relation that the text states, in formulas or in words.
    fn conditions(&self, scope: &Scope) -> Vec<Condition> {
        let equation =
            |own: Definition| Condition::new(own.name.into(), Relation::Equal, own.meaning);
        let mut conditions = Vec::new();
        for inline in self
            .inline
            .iter()
            .filter_map(|inline| read(inline, scope))
            .flatten()
        {
            let relations = inline.sides[0].formula.children().into_iter();
            conditions.extend(relations.filter_map(Expr::as_condition).chain(inline.when));
            conditions.extend(
                inline
                    .definitions
                    .into_iter()
                    .filter(|own| !own.is_function())
                    .map(equation),
            );
        }
        for (name, kind) in &self.described {
            conditions.extend(match kind {
                Kind::Positive => vec![bound(name, Relation::Above, 0)],
                Kind::NotNegative => vec![bound(name, Relation::AtLeast, 0)],
                Kind::Negative => vec![bound(name, Relation::Below, 0)],
                Kind::Probability => vec![
                    bound(name, Relation::AtLeast, 0),
                    bound(name, Relation::AtMost, 1),
                ],
                Kind::NoNumber | Kind::Real | Kind::Whole => Vec::new(),
            });
        }
        conditions
    }

    /// Adds to a statement of plain algebra what the text may assume of its symbols.
    pub fn qualify(&self, statement: &mut Statement, scope: &Scope) {
        let used = statement.names_in_use();
        let is_unknown = |own| {
            matches!(
                own,
                Operation::Applied | Operation::NotReal(_) | Operation::Operator
            )
        };
        let (unknown, known): (Vec<_>, Vec<_>) = self
            .conditions(scope)
            .into_iter()
            .partition(|own| own.difference().has(&is_unknown));
        let concerns =
            |condition: &Condition| !condition.difference().free_symbols().is_disjoint(&used);
        statement.perhaps.extend(known.into_iter().filter(concerns));
        // In `s = \pm 1`, nothing is known of the values that s is kept to.
        let restricts =
            |own: &&Condition| own.left.as_symbol().is_some_and(|name| used.contains(name));
        let unknown = unknown.iter().find(restricts).map(Condition::to_string);
        let whole = self
            .described
            .iter()
            .filter(|(_, kind)| *kind == Kind::Whole);
        statement.whole.extend(whole.map(|(name, _)| name.clone()));
        statement.restriction = self
            .restriction
            .clone()
            .or(unknown)
            .or_else(|| self.unread(scope, &used));
        statement.reach = self.reach;
        let symbols = |conditions: &[Condition]| -> BTreeSet<Symbol> {
            conditions
                .iter()
                .flat_map(|own| own.difference().symbols())
                .collect()
        };
        let sides = || statement.sides.iter().map(|side| &side.formula);
        let mut unstated: BTreeSet<Symbol> = sides().flat_map(Expr::free_symbols).collect();
        for stated in [
            &symbols(&statement.when),
            &scope.assumed,
            &scope.symbols,
            &scope.defined,
        ] {
            unstated.retain(|name| !stated.contains(name));
        }
        let open = &unstated - &symbols(&statement.perhaps);
        statement.without_range = match self.reach {
            _ if self.may_be_narrower => unstated.first().cloned(),
            Reach::NoText | Reach::Reals => None,
            Reach::Range | Reach::Unstated => open.first().cloned(),
        };
        // A length, a frequency or a standard deviation is positive by its nature, and papers take roots of them freely.
        if self.reach == Reach::Unstated
            && sides()
                .any(|side| side.has(&|own| matches!(own, Operation::Root | Operation::Raised)))
        {
            statement
                .perhaps
                .extend(open.iter().map(|name| bound(name, Relation::Above, 0)));
        }
    }
}
