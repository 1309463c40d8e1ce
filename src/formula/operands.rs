//! Building formulas with operations, and finding the symbols and wires in them. A sum's index is bound within its body.

use super::{Expr, Function, Node, Operation, Sign, Symbol};
use itertools::Itertools;
use std::collections::BTreeSet;

impl Operation {
    pub fn of(self, parts: Vec<Expr>) -> Expr {
        Node::Call(Function::Of(self), parts).into()
    }
}

impl Expr {
    pub(crate) fn operation(&self) -> Option<(Operation, &[Self])> {
        match self.node() {
            Node::Call(Function::Of(operation), parts) => Some((*operation, parts)),
            _ => None,
        }
    }

    /// The operands with the sign between them; a lone one as it is.
    pub(crate) fn infix(sign: char, mut operands: Vec<Self>) -> Self {
        match Sign::of(sign).filter(|_| operands.len() != 1) {
            Some(sign) => Operation::Infix(sign).of(operands),
            None => operands.remove(0),
        }
    }

    /// Whether it has an operation that `wanted` accepts, at any depth.
    pub(crate) fn has(&self, wanted: &impl Fn(Operation) -> bool) -> bool {
        self.operation()
            .is_some_and(|(operation, _)| wanted(operation))
            || self.children().into_iter().any(|part| part.has(wanted))
    }

    /// Whether it is more than arithmetic, `min`, `max`, `|x|` and matrices.
    pub(crate) fn has_operation(&self) -> bool {
        self.has(&|_| true)
    }

    /// The wires that it speaks of, as the circuit names them.
    pub(crate) fn wires(&self) -> BTreeSet<Symbol> {
        match self.operation() {
            Some((Operation::Wire, [_, wire])) => wire.symbols(),
            _ => self.children().into_iter().flat_map(Self::wires).collect(),
        }
    }

    /// Whether it has a wire outside every probability and expectation, and so changes from cycle to cycle.
    pub(crate) fn is_bit(&self) -> bool {
        match self.operation() {
            Some((Operation::Wire, _)) => true,
            Some((Operation::Probability | Operation::Expectation | Operation::Variance, _)) => {
                false
            }
            _ => self.children().into_iter().any(Self::is_bit),
        }
    }

    /// The symbols that need a value: no index of a sum, no wire and no function's name.
    pub(crate) fn free_symbols(&self) -> BTreeSet<Symbol> {
        let Some((operation, parts)) = self.operation() else {
            return self
                .as_symbol()
                .cloned()
                .into_iter()
                .chain(self.children().into_iter().flat_map(Self::free_symbols))
                .collect();
        };
        let mut each = parts[operation.names()..]
            .iter()
            .map(Self::free_symbols)
            .collect_vec();
        if let (Operation::Sum | Operation::Product, Some(index), Some(body)) =
            (operation, parts[0].as_symbol(), each.last_mut())
        {
            body.remove(index);
        }
        each.into_iter()
            .flatten()
            .filter(|symbol| !symbol.name().is_empty())
            .collect()
    }

    /// With a value in place of each free symbol that has one.
    pub(crate) fn with_values(&self, value_of: &dyn Fn(&Symbol) -> Option<Self>) -> Self {
        let Some((operation, parts)) = self.operation() else {
            return self
                .as_symbol()
                .and_then(value_of)
                .unwrap_or_else(|| self.map(|part| part.with_values(value_of)));
        };
        let index = parts[0]
            .as_symbol()
            .filter(|_| matches!(operation, Operation::Sum | Operation::Product));
        let part = |(position, part): (usize, &Self)| match position {
            _ if position < operation.names() => part.clone(),
            _ if position + 1 == parts.len() => {
                part.with_values(&|symbol| value_of(symbol).filter(|_| Some(symbol) != index))
            }
            _ => part.with_values(value_of),
        };
        operation.of(parts.iter().enumerate().map(part).collect())
    }
}
