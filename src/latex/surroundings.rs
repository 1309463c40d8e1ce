//! What the text round a display may assume of it, as names and conditions. It can withhold a verdict, and never gives one.

use super::{
    expand::{self, Macros},
    ink::Ink,
    parse, print,
    prose::{Description, NearbyText},
    readings::Choices,
    resolve::{self, Purpose, Scope},
    statement::{Reach, Statement},
    syntax::{Clause, RelationChain},
};
use crate::{
    formula::{Condition, Expr, HOLE, Operation, Relation, Symbol},
    input::Place,
};
use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct Surroundings {
    /// The names that the text describes, each with what it is said to be.
    described: Vec<(Symbol, Description)>,
    /// The inline formulas nearby that have a sign in them.
    inline: Vec<(Place, Vec<Clause>)>,
    restriction: Option<String>,
    reach: Reach,
    may_be_narrower: bool,
}

fn bound(name: &Symbol, relation: Relation, end: i64) -> Condition {
    Condition::new(name.clone().into(), relation, Expr::integer(end))
}

fn symbols_of(conditions: &[Condition]) -> BTreeSet<Symbol> {
    conditions.iter().flat_map(Condition::symbols).collect()
}

fn has_unknown_part(condition: &Condition) -> bool {
    use Operation::{Applied, NotReal, Operator};
    let is_unknown = |operation| matches!(operation, Applied | NotReal(_) | Operator);
    condition.difference().has(&is_unknown)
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
    pub fn of(context: NearbyText, macros: &Macros) -> Self {
        let marks = |text: &Place| -> Option<Vec<Ink>> {
            print::print(&expand::formula(text, macros).ok()?).ok()
        };
        let name = |(name, kind): (Place, Description)| {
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
                    Description::NoNumber => declared.insert(name),
                    Description::Real => declared.remove(&name),
                    _ => false,
                };
            }
        }
        declared
    }

    /// An inline formula that starts with one of `used` and a relation, and is not understood as a condition.
    fn unread(&self, scope: &Scope, used: &BTreeSet<Symbol>) -> Option<String> {
        let is_about_one = |(place, clauses): &&(Place, Vec<Clause>)| {
            let Some(RelationChain { sides }) = clauses.first().and_then(Clause::chain) else {
                return false;
            };
            let name = resolve::symbol(&sides[0].ink, place).ok();
            let is_membership = sides.get(1).is_some_and(|side| side.follows('∈'));
            let is_described = |name: &Symbol| {
                is_membership && self.described.iter().any(|(said, _)| said == name)
            };
            sides.len() > 1 && name.is_some_and(|name| used.contains(&name) && !is_described(&name))
        };
        let mut about = self.inline.iter().filter(is_about_one);
        let found = about.find(|inline| read(inline, scope).is_none())?;
        Some(found.0.text().to_owned())
    }

    /// Every relation that the text states, in formulas or in words.
    fn conditions(&self, scope: &Scope) -> Vec<Condition> {
        let mut conditions = Vec::new();
        let statements = self.inline.iter().filter_map(|inline| read(inline, scope));
        for inline in statements.flatten() {
            let relations = inline.sides[0].formula.children().into_iter();
            conditions.extend(relations.filter_map(Expr::as_condition).chain(inline.when));
            for named in inline
                .definitions
                .into_iter()
                .filter(|named| !named.is_function())
            {
                conditions.push(Condition::new(
                    named.name.into(),
                    Relation::Equal,
                    named.meaning,
                ));
            }
        }
        for (name, kind) in &self.described {
            conditions.extend(match kind {
                Description::Positive => vec![bound(name, Relation::Above, 0)],
                Description::NotNegative => vec![bound(name, Relation::AtLeast, 0)],
                Description::Negative => vec![bound(name, Relation::Below, 0)],
                Description::Probability => vec![
                    bound(name, Relation::AtLeast, 0),
                    bound(name, Relation::AtMost, 1),
                ],
                Description::NoNumber | Description::Real | Description::Integer => Vec::new(),
            });
        }
        conditions
    }

    /// Adds to statements of plain algebra what the text may assume of their symbols.
    pub fn qualify(&self, statements: &mut [Statement], scope: &Scope) {
        let (unknown, known): (Vec<_>, Vec<_>) = self
            .conditions(scope)
            .into_iter()
            .partition(has_unknown_part);
        for statement in statements {
            self.qualify_one(statement, scope, &known, &unknown);
        }
    }

    /// `unknown` has the text's conditions that have an unknown part, and `known` the others.
    fn qualify_one(
        &self,
        statement: &mut Statement,
        scope: &Scope,
        known: &[Condition],
        unknown: &[Condition],
    ) {
        let used = statement.names_in_use();
        let concerns =
            |condition: &&Condition| !condition.difference().free_symbols().is_disjoint(&used);
        statement
            .perhaps
            .extend(known.iter().filter(concerns).cloned());
        // In `s = \pm 1`, nothing is known of the values that s is kept to.
        let restricts = |when: &&Condition| {
            when.left
                .as_symbol()
                .is_some_and(|name| used.contains(name))
        };
        let unknown = unknown.iter().find(restricts).map(Condition::to_string);
        let integers = self
            .described
            .iter()
            .filter(|(_, kind)| *kind == Description::Integer);
        statement
            .integers
            .extend(integers.map(|(name, _)| name.clone()));
        statement.restriction = self
            .restriction
            .clone()
            .or(unknown)
            .or_else(|| self.unread(scope, &used));
        statement.reach = self.reach;
        self.note_missing_ranges(statement, scope);
    }

    /// Finds a symbol for which no range is stated, since a counterexample may lie outside the range that was meant.
    fn note_missing_ranges(&self, statement: &mut Statement, scope: &Scope) {
        let sides = || statement.sides.iter().map(|side| &side.formula);
        let mut unstated: BTreeSet<Symbol> = sides().flat_map(Expr::free_symbols).collect();
        let restricted = symbols_of(&statement.when);
        let stated = [&restricted, &scope.assumed, &scope.symbols, &scope.defined];
        unstated.retain(|name| !stated.iter().any(|names| names.contains(name)));
        let open = &unstated - &symbols_of(&statement.perhaps);
        statement.without_range = match self.reach {
            _ if self.may_be_narrower => unstated.first().cloned(),
            Reach::NoText | Reach::Reals => None,
            Reach::Range | Reach::Unstated => open.first().cloned(),
        };
        // A length, a frequency or a standard deviation is positive by its nature, and papers take roots of them freely.
        let is_root = |operation| matches!(operation, Operation::Root | Operation::Raised);
        if self.reach == Reach::Unstated && sides().any(|side| side.has(&is_root)) {
            let positive = open.iter().map(|name| bound(name, Relation::Above, 0));
            statement.perhaps.extend(positive);
        }
    }
}
