//! Writing out a statement's definitions.

use crate::{
    formula::{Condition, Expr, Operation, Relation, Symbol, parse},
    input::{Error, Result, limits},
    latex::{NamedFormula, Statement},
};
use std::cell::{OnceCell, RefCell};

#[derive(Clone)]
enum Expanded {
    Unread,
    /// It is being written out, so a use of it now is a circle.
    Open,
    Done(Expr),
}

struct Expansion<'a> {
    definitions: &'a [NamedFormula],
    meanings: RefCell<Vec<Expanded>>,
}

/// The indices of a family's member, from its subscript: `12` is one index or two.
fn numbers(subscript: &str, count: usize) -> Option<Vec<Expr>> {
    let texts: Vec<String> = match count {
        2.. if !subscript.contains(',') => subscript.chars().map(String::from).collect(),
        _ => subscript.split(',').map(String::from).collect(),
    };
    let numbers = texts
        .iter()
        .map(|text| text.parse().ok().map(Expr::integer));
    numbers
        .collect::<Option<Vec<_>>>()
        .filter(|numbers| numbers.len() == count)
}

fn within_limits(formula: Expr) -> Result<Expr> {
    limits::LOWERING_STEPS.check(formula.leaves())?;
    parse::check_size(&formula).map(|()| formula)
}

impl Expansion<'_> {
    /// The meaning of the first definition that `wanted` accepts, with `arguments` for its parameters.
    fn applied(
        &self,
        wanted: impl Fn(&NamedFormula) -> bool,
        arguments: &[Expr],
    ) -> Result<Option<Expr>> {
        let Some(index) = self.definitions.iter().position(wanted) else {
            return Ok(None);
        };
        let definition = &self.definitions[index];
        let known = std::mem::replace(&mut self.meanings.borrow_mut()[index], Expanded::Open);
        let meaning = match known {
            Expanded::Unread => self.formula(&definition.meaning)?,
            Expanded::Open => {
                return Err(Error::input(
                    "the definitions that this uses go round in a circle",
                ));
            }
            Expanded::Done(meaning) => meaning,
        };
        self.meanings.borrow_mut()[index] = Expanded::Done(meaning.clone());
        let parameters = definition.parameters.iter().cloned();
        let values = parameters.zip(arguments.iter().cloned());
        within_limits(meaning.with_values(&values.collect())).map(Some)
    }

    fn named(&self, name: &str) -> Result<Option<Expr>> {
        self.applied(
            |known| known.name.name() == name && !known.is_function(),
            &[],
        )
    }

    /// A name with indices: the members that are defined one by one as cases, and then the family's formula.
    fn member(&self, unexpanded: &Expr, family: &Symbol, indices: &[Expr]) -> Result<Expr> {
        let is_family = |known: &NamedFormula| {
            known.family.as_ref() == Some(family) && known.parameters.len() == indices.len()
        };
        let name = unexpanded.indexed_name().unwrap_or_default();
        let is_constant =
            |known: &NamedFormula| known.name.name() == name && known.parameters.is_empty();
        if let Some(meaning) = self.applied(is_constant, &[])? {
            return Ok(meaning);
        }
        let general = self
            .applied(is_family, indices)?
            .unwrap_or(unexpanded.clone());
        let mut cases = Vec::new();
        if unexpanded.free_symbols().is_empty() {
            return Ok(general);
        }
        for NamedFormula { name, .. } in self.definitions {
            let subscript = family.indices_of(name);
            let Some(numbers) = subscript.and_then(|text| numbers(text, indices.len())) else {
                continue;
            };
            let pairs = indices.iter().cloned().zip(numbers);
            let equal = pairs.map(|(index, number)| Condition::new(index, Relation::Equal, number));
            cases.push(Expr::holds(&Vec::from_iter(equal)));
            cases.extend(self.named(name.name())?);
        }
        if cases.is_empty() {
            return Ok(general);
        }
        cases.extend([Expr::holds(&[]), general]);
        Ok(Operation::Cases.of(cases))
    }

    fn formula(&self, formula: &Expr) -> Result<Expr> {
        if let Some(symbol) = formula.as_symbol() {
            return Ok(self.named(symbol.name())?.unwrap_or(formula.clone()));
        }
        let Some((operation, parts)) = formula.operation() else {
            return formula.try_map(|part| self.formula(part));
        };
        let (names, values) = parts.split_at(operation.names());
        let values: Vec<Expr> = values
            .iter()
            .map(|part| self.formula(part))
            .collect::<Result<_>>()?;
        let unexpanded = operation.of([names, &values].concat());
        // `f(x | y)` is not f of one formula.
        let is_value = |part: &Expr| !matches!(part.operation(), Some((Operation::Infix(_), _)));
        match (operation, names.first().and_then(Expr::as_symbol)) {
            (Operation::Applied, Some(name)) if values.iter().all(is_value) => {
                let fits = |known: &NamedFormula| {
                    known.is_function()
                        && known.name == *name
                        && known.parameters.len() == values.len()
                };
                Ok(self.applied(fits, &values)?.unwrap_or(unexpanded))
            }
            (Operation::Indexed { .. }, Some(family)) => self.member(&unexpanded, family, &values),
            _ => Ok(unexpanded),
        }
    }
}

/// The statement with the meaning of each defined name in its place. Its binders must have been renamed apart.
pub(in crate::check) fn expanded(statement: &Statement) -> Result<Statement> {
    if statement.definitions.is_empty() {
        return Ok(statement.clone());
    }
    let expansion = Expansion {
        definitions: &statement.definitions,
        meanings: vec![Expanded::Unread; statement.definitions.len()].into(),
    };
    let failure = OnceCell::new();
    let written = statement.map(&|formula| {
        let written = expansion.formula(formula).and_then(within_limits);
        written.unwrap_or_else(|error| {
            failure.get_or_init(|| error);
            formula.clone()
        })
    });
    failure.into_inner().map_or(Ok(written), Err)
}
