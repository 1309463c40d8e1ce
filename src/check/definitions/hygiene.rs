//! Renaming bound variables, so that none captures a name in a definition.
//!
//! After `q = 1 - p`, a reader takes the q in `\int_0^1 q \, dp` to vary with p, and a binder that is meant so keeps its
//! name. Where the letter also has a life outside the binder, and under every sum, both readings are made.

use crate::{
    formula::{Expr, Operation, Symbol},
    latex::{Ambiguity, NamedFormula, Scope, Statement},
};
use std::{cell::RefCell, collections::BTreeSet};

const SHARED: Ambiguity = Ambiguity {
    meanings: &[
        "a variable of its own where it is bound",
        "the variable that a definition uses",
    ],
    has_default: false,
};

/// What binds a variable.
#[derive(Clone, Copy, PartialEq)]
enum Binder {
    /// A sum or a product.
    Index,
    /// An integral or an evaluation.
    Calculus,
    Parameter,
}

struct BinderRenaming<'a> {
    definitions: &'a [NamedFormula],
    scope: &'a Scope,
    /// The names that are free in the statement as it is printed.
    free: BTreeSet<Symbol>,
    taken: RefCell<BTreeSet<Symbol>>,
}

impl BinderRenaming<'_> {
    /// The definitions that `body` leads to, in which `variable` is free.
    fn users_of(&self, variable: &Symbol, body: &Expr) -> Vec<NamedFormula> {
        let mut reached = Statement {
            definitions: self.definitions.to_vec(),
            ..Statement::of(body.clone())
        };
        reached.drop_unused_definitions();
        reached
            .definitions
            .retain(|user| user.free_symbols().any(|symbol| symbol == *variable));
        reached.definitions
    }

    /// A new name for `variable`, if it needs one in this reading.
    fn new_name(&self, binder: Binder, variable: &Symbol, body: &Expr) -> Option<Symbol> {
        let users = self.users_of(variable, body);
        let is_defined = self.definitions.iter().any(|known| known.name == *variable);
        let is_apart = || self.scope.choices.choose(SHARED, variable.name()) == 0;
        let renames = match binder {
            _ if is_defined => true,
            _ if users.is_empty() => false,
            // A function says what it varies with.
            Binder::Index | Binder::Parameter
                if users.iter().all(|user| !user.parameters.is_empty()) =>
            {
                true
            }
            Binder::Index => is_apart(),
            Binder::Calculus if self.scope.symbols.contains(variable) => false,
            Binder::Calculus | Binder::Parameter => self.free.contains(variable) && is_apart(),
        };
        renames.then(|| variable.fresh(&mut self.taken.borrow_mut()))
    }

    fn formula(&self, formula: &Expr) -> Expr {
        let formula = formula.map(|part| self.formula(part));
        let (Some(variable), Some((operation, [.., body]))) =
            (formula.bound_variable(), formula.operation())
        else {
            return formula;
        };
        let binder = match operation {
            Operation::Sum | Operation::Product => Binder::Index,
            _ => Binder::Calculus,
        };
        self.new_name(binder, variable, body)
            .map_or(formula.clone(), |name| formula.with_bound_variable(&name))
    }

    fn definition(&self, definition: &NamedFormula) -> NamedFormula {
        let mut renamed = NamedFormula {
            meaning: self.formula(&definition.meaning),
            ..definition.clone()
        };
        for parameter in &mut renamed.parameters {
            if let Some(name) = self.new_name(Binder::Parameter, parameter, &renamed.meaning) {
                renamed.meaning = renamed.meaning.with_value(parameter, &name.clone().into());
                *parameter = name;
            }
        }
        renamed
    }
}

/// The statement with a fresh name for each bound variable that must not capture one in a definition.
pub(super) fn renamed_apart(statement: &Statement, scope: &Scope) -> Statement {
    if statement.definitions.is_empty() {
        return statement.clone();
    }
    let renaming = BinderRenaming {
        definitions: &statement.definitions,
        scope,
        free: statement.formulas().flat_map(Expr::free_symbols).collect(),
        taken: statement.names_in_use().into(),
    };
    Statement {
        definitions: statement
            .definitions
            .iter()
            .map(|known| renaming.definition(known))
            .collect(),
        ..statement.map(&|formula| renaming.formula(formula))
    }
}
