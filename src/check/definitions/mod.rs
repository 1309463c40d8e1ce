//! Definitions in a manuscript, which serve the claims after them.

mod expansion;
mod hygiene;

pub(super) use expansion::expanded;

use crate::{
    formula::{Expr, HOLE, Operation, Symbol},
    input::Result,
    latex::{Excerpt, Interpretation, Link, NamedFormula, Purpose, Scope, Statement},
};
use itertools::Itertools;
use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct Definitions {
    /// The latest definition of each name, oldest first, with the display that has it.
    known: Vec<(NamedFormula, Excerpt)>,
    /// The names and families of which a definition says something that is not followed.
    constrained: BTreeSet<Symbol>,
}

/// The definition that some statements with one left side are: one formula, or one for each case.
fn stated(cases: &[Statement]) -> Option<NamedFormula> {
    let mut parts = Vec::new();
    for case in cases {
        let case = expanded(case).ok().filter(|case| !case.qualified)?;
        let [left, right, ..] = &case.sides[..] else {
            return None;
        };
        (left.link.is_none() && right.link == Some(Link::EQUAL)).then_some(())?;
        parts.extend([Expr::holds(&case.when), right.formula.clone()]);
    }
    let meaning = match cases[0].when[..] {
        [] => cases[0].unless.is_none().then(|| parts.swap_remove(1))?,
        _ => Operation::Cases.of(parts),
    };
    NamedFormula::of(&cases[0].sides[0].formula, meaning)
}

/// The statements of `excerpt` as a definition has them, in groups with one left side.
fn groups(excerpt: &Excerpt, scope: &Scope) -> Vec<Vec<Statement>> {
    let scope = Scope {
        open: true,
        quantity: None,
        has_bits: false,
        purpose: Purpose::Definition,
        ..scope.clone()
    };
    let statements = excerpt.read(&scope).unwrap_or_default();
    let groups = statements.chunk_by(|a, b| a.sides[0].formula == b.sides[0].formula);
    groups.map(<[Statement]>::to_vec).collect()
}

/// The names on the left of a relation that defines nothing by itself, such as `p + q = 1` or a recurrence.
fn constrained_by(statement: &Statement) -> BTreeSet<Symbol> {
    fn names(formula: &Expr) -> BTreeSet<Symbol> {
        match formula.operation() {
            Some((Operation::Applied, _)) => BTreeSet::new(),
            Some((Operation::Indexed { .. }, parts)) => parts[0].symbols(),
            _ if formula.as_symbol().is_some() => formula.symbols(),
            _ => formula.children().into_iter().flat_map(names).collect(),
        }
    }
    let mut by_side = statement.sides.iter().map(|side| names(&side.formula));
    let is_function = matches!(
        statement.sides[0].formula.operation(),
        Some((Operation::Applied, _))
    );
    by_side
        .find(|names| is_function || !names.is_empty())
        .unwrap_or_default()
}

/// What a definition may speak of beside what it defines: `f` for `f(x)`, and every `c_j` for `c_k = 2`.
fn implied_by(definition: &NamedFormula) -> Option<Symbol> {
    if definition.is_function() {
        return Some(definition.name.clone());
    }
    let (stem, index) = definition.name.name().split_once('_')?;
    let index = Symbol::new(index);
    let is_index = index.is_counting_letter() || definition.meaning.symbols().contains(&index);
    (is_index && definition.family.is_none()).then(|| Symbol::new(&format!("{stem}_{HOLE}")))
}

impl Definitions {
    pub fn is_empty(&self) -> bool {
        self.known.is_empty() && self.constrained.is_empty()
    }

    /// Takes in whatever `excerpt` defines, and returns that.
    pub fn add(&mut self, excerpt: &Excerpt) -> Vec<NamedFormula> {
        let mut scope = Scope::default();
        let known = self.known.iter().map(|(definition, _)| definition);
        self.widen(&mut scope, &known.collect_vec());
        scope.symbols.clear();
        let groups = groups(excerpt, &scope);
        let mut found = Vec::new();
        let mut constrained = if groups.is_empty() {
            excerpt.left_names()
        } else {
            Vec::new()
        };
        for cases in &groups {
            match stated(cases) {
                Some(definition) => found.push(definition),
                None => constrained.extend(constrained_by(&cases[0])),
            }
        }
        let is_replaced = |old: &NamedFormula| {
            found.iter().any(|new: &NamedFormula| {
                new.name == old.name || new.family.is_some() && new.family == old.family
            })
        };
        // A name that is defined anew, in a way that is not followed, has lost its old meaning too.
        let is_lost = |old: &NamedFormula| {
            groups.len() <= 1 && constrained.first() == Some(&old.name) && constrained.len() <= 2
        };
        self.known
            .retain(|(old, _)| !is_replaced(old) && !is_lost(old));
        let implied = found.iter().filter_map(implied_by);
        self.constrained
            .extend(constrained.into_iter().chain(implied));
        self.known
            .extend(found.iter().map(|new| (new.clone(), excerpt.clone())));
        found
    }

    /// Lets `scope` read the names of `usable`.
    fn widen(&self, scope: &mut Scope, usable: &[&NamedFormula]) {
        scope.constrained = self.constrained.clone();
        for definition in usable {
            let name = definition.name.clone();
            if definition.is_function() {
                scope.functions.insert(name);
                continue;
            }
            let family = definition.family.clone();
            scope
                .families
                .extend(family.map(|family| (family, definition.parameters.len())));
            // In plain algebra one letter is a name already, and `b_k` is read as one of its family.
            if !scope.open || name.name().len() > 1 && definition.family.is_none() {
                scope.symbols.insert(name.clone());
            }
            scope.defined.insert(name);
        }
    }

    /// Every reading of `excerpt`, in which a name that has no other meaning may be a defined one.
    pub fn readings(&self, excerpt: &Excerpt, scope: &Scope) -> Vec<Interpretation> {
        Interpretation::all(|choices| {
            let scope = Scope {
                choices: choices.clone(),
                ..scope.clone()
            };
            let statements = self.read(excerpt, &scope)?;
            Ok(statements
                .iter()
                .map(|read| hygiene::renamed_apart(read, &scope))
                .collect())
        })
    }

    /// The statements of `excerpt` in one reading, each with the definitions that it uses.
    fn read(&self, excerpt: &Excerpt, scope: &Scope) -> Result<Vec<Statement>> {
        let all = self.known.iter().map(|(known, _)| known);
        let mut usable = all
            .filter(|known| !scope.symbols.contains(&known.name))
            .collect_vec();
        let widened = |usable: &[&NamedFormula]| {
            let mut wider = scope.clone();
            self.widen(&mut wider, usable);
            wider
        };
        let mut wider = widened(&usable);
        let mut statements = excerpt.read(&wider);
        // A left side that is one name stands for the claim's quantity, however it was defined.
        let chains = statements
            .iter()
            .flatten()
            .filter(|chain| chain.sides.len() > 1 && scope.quantity.is_some());
        let named = chains
            .filter_map(|chain| chain.sides[0].formula.as_symbol())
            .collect_vec();
        let count = usable.len();
        usable.retain(|definition| !named.contains(&&definition.name));
        if usable.len() < count {
            wider = widened(&usable);
            statements = excerpt.read(&wider);
        }
        let mut statements = match statements {
            Err(error) if !usable.is_empty() && !scope.open => {
                return excerpt.read(scope).or(Err(error));
            }
            statements => statements?,
        };
        for statement in &mut statements {
            self.attach(statement, usable.clone(), &wider)?;
            let known = [&wider.symbols, &wider.defined, &wider.assumed];
            let definitions = statement.definitions.iter();
            let attached = definitions.map(|used| used.name.clone()).collect_vec();
            if scope.open && scope.quantity.is_none() {
                statement.settle_left(|name| {
                    attached.contains(name) || known.iter().any(|set| set.contains(name))
                });
            }
        }
        Ok(statements)
    }

    /// Gives a statement those of `unused` that it needs, each read again with the names of `scope`.
    fn attach(
        &self,
        statement: &mut Statement,
        mut unused: Vec<&NamedFormula>,
        scope: &Scope,
    ) -> Result<()> {
        let is_own = |name: &Symbol| {
            statement.name() == Some(name)
                || statement.definitions.iter().any(|used| used.name == *name)
        };
        unused.retain(|definition| !is_own(&definition.name));
        loop {
            let names = statement.names_in_use();
            let needed = unused.extract_if(.., |known| names.iter().any(|name| known.serves(name)));
            let needed = needed.collect_vec();
            if needed.is_empty() {
                return Ok(());
            }
            for (definition, excerpt) in self.known.iter().rev() {
                if !needed.iter().any(|used| used.name == definition.name) {
                    continue;
                }
                let name = &definition.name;
                let groups = groups(excerpt, scope);
                let mut again = groups.iter().filter_map(|cases| stated(cases));
                let Some(again) = again.rfind(|read| read.name == *name) else {
                    let message = format!("the definition of `{name}` cannot be read here");
                    return Err(excerpt.place.error(message));
                };
                statement.definitions.push(again);
            }
        }
    }
}
