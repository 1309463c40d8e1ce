//! Definitions in a manuscript, which serve the claims after them.

use crate::{
    formula::{Expr, Operation, Symbol, parse},
    input::{Error, Result, limits},
    latex::{Definition, Excerpt, Link, Scope, Statement},
};
use std::collections::{BTreeMap, BTreeSet};

/// Where each name was last defined, and whether it is a function.
#[derive(Default)]
pub(super) struct Definitions(BTreeMap<Symbol, (Excerpt, bool)>);

/// The definition that a statement is: a name or a function of names, and a formula without it.
fn stated(statement: &Statement) -> Option<Definition> {
    let [left, right, ..] = &statement.sides[..] else {
        return None;
    };
    let (name, parameters) = match left.formula.operation() {
        Some((Operation::Applied, [name, parameters @ ..])) if !parameters.is_empty() => {
            (name, parameters)
        }
        _ => (&left.formula, &[][..]),
    };
    let name = name
        .as_symbol()
        .filter(|name| !right.formula.symbols().contains(name))?
        .clone();
    let parameters: Vec<Symbol> = parameters
        .iter()
        .map(|parameter| parameter.as_symbol().cloned())
        .collect::<Option<_>>()?;
    let is_plain = left.link.is_none()
        && right.link == Some(Link::EQUAL)
        && statement.when.is_empty()
        && statement.unless.is_none();
    // `P(A) = p` and `E[X] = m` speak of one event and one variable, and define no function.
    let uses_all = parameters
        .iter()
        .all(|parameter| right.formula.free_symbols().contains(parameter));
    let meaning = expanded(statement).ok()?.sides.swap_remove(1).formula;
    (is_plain && uses_all && !statement.qualified).then_some(Definition {
        name,
        parameters,
        meaning,
    })
}

fn defined_in(excerpt: &Excerpt, scope: &Scope) -> Vec<Definition> {
    let scope = Scope {
        open: true,
        quantity: None,
        has_bits: false,
        ..scope.clone()
    };
    excerpt
        .read(&scope)
        .unwrap_or_default()
        .iter()
        .filter_map(stated)
        .collect()
}

fn applied(formula: &Expr, definitions: &[Definition]) -> Expr {
    fn calls(formula: &Expr, definitions: &[Definition]) -> Expr {
        let formula = formula.map(|part| calls(part, definitions));
        let Some((Operation::Applied, [name, arguments @ ..])) = formula.operation() else {
            return formula;
        };
        let fits = |known: &&Definition| {
            name.as_symbol() == Some(&known.name) && known.parameters.len() == arguments.len()
        };
        // `f(x | y)` is not f of one formula.
        let are_values = !arguments
            .iter()
            .any(|argument| matches!(argument.operation(), Some((Operation::Infix(_), _))));
        definitions.iter().find(fits).filter(|_| are_values).map_or(
            formula.clone(),
            |Definition {
                 parameters,
                 meaning,
                 ..
             }| {
                meaning.with_values(&|symbol| {
                    Some(
                        arguments[parameters
                            .iter()
                            .position(|parameter| parameter == symbol)?]
                        .clone(),
                    )
                })
            },
        )
    }
    let meaning = |symbol: &Symbol| {
        definitions
            .iter()
            .find(|known| known.name == *symbol && known.parameters.is_empty())
    };
    calls(formula, definitions)
        .with_values(&|symbol| meaning(symbol).map(|known| known.meaning.clone()))
}

/// The statement with the meaning of each defined name in its place.
pub(super) fn expanded(statement: &Statement) -> Result<Statement> {
    let mut current = statement.clone();
    for _ in 0..=statement.definitions.len() {
        let next = current.map(&|formula| applied(formula, &statement.definitions));
        if next.formulas().eq(current.formulas()) {
            return Ok(current);
        }
        next.formulas().try_for_each(|formula| {
            limits::LOWERING_STEPS
                .check(formula.leaves())
                .and_then(|()| parse::check_size(formula))
        })?;
        current = next;
    }
    Err(Error::input(
        "the definitions that this uses go round in a circle",
    ))
}

impl Definitions {
    /// Takes in whatever `excerpt` defines, and returns that.
    pub fn add(&mut self, excerpt: &Excerpt) -> Vec<Definition> {
        let functions = self
            .0
            .iter()
            .filter(|(_, (_, is_function))| *is_function)
            .map(|(name, _)| name.clone())
            .collect();
        let found = defined_in(
            excerpt,
            &Scope {
                functions,
                ..Scope::default()
            },
        );
        self.0.extend(found.iter().map(|found| {
            (
                found.name.clone(),
                (excerpt.clone(), !found.parameters.is_empty()),
            )
        }));
        found
    }

    /// Reads `excerpt`, in which a name that has no other meaning may be a defined one.
    pub fn read(&self, excerpt: &Excerpt, scope: &Scope) -> Result<Vec<Statement>> {
        let plain = excerpt.read(scope);
        if self.0.is_empty() {
            return plain;
        }
        // A left side that is one name stands for the claim's quantity, however it was defined.
        let left = |statement: &Statement| {
            statement.sides[0]
                .formula
                .as_symbol()
                .filter(|_| statement.sides.len() > 1)
                .cloned()
        };
        let mut usable: BTreeSet<&Symbol> = self
            .0
            .keys()
            .filter(|name| !scope.symbols.contains(name))
            .collect();
        let mut wider = scope.clone();
        let mut statements = Vec::new();
        for _ in 0..2 {
            let (functions, symbols): (Vec<_>, Vec<_>) = usable
                .iter()
                .copied()
                .cloned()
                .partition(|name| self.0[name].1);
            wider = Scope {
                functions: functions.into_iter().collect(),
                ..scope.clone()
            };
            wider.symbols.extend(
                symbols
                    .into_iter()
                    .filter(|name| !scope.open || name.name().len() > 1),
            );
            statements = match excerpt.read(&wider) {
                Ok(statements) => statements,
                Err(error) => return plain.or(Err(error)),
            };
            let named = statements
                .iter()
                .filter_map(left)
                .filter(|_| scope.quantity.is_some());
            if named.filter(|name| usable.remove(name)).count() == 0 {
                break;
            }
        }
        for statement in &mut statements {
            let meanings = statement.definitions.iter().map(|own| &own.meaning);
            let mut open: Vec<Symbol> = statement
                .formulas()
                .chain(meanings)
                .flat_map(Expr::symbols)
                .collect();
            while let Some(name) = open.pop() {
                let is_new = usable.contains(&name)
                    && statement.definitions.iter().all(|known| known.name != name)
                    && statement.name() != Some(&name);
                let found = is_new
                    .then(|| {
                        defined_in(&self.0[&name].0, &wider)
                            .into_iter()
                            .find(|found| found.name == name)
                    })
                    .flatten();
                open.extend(found.iter().flat_map(|found| found.meaning.symbols()));
                statement.definitions.extend(found);
            }
        }
        Ok(statements)
    }
}
