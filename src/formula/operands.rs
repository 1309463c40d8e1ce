//! Building formulas with operations, and finding the wires and the other parts in them.

use super::{Condition, Expr, Function, HOLE, InfixSign, Node, NotReal, Operation, Symbol};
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
        match InfixSign::of(sign).filter(|_| operands.len() != 1) {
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

    pub(crate) fn is_infinity(&self) -> bool {
        matches!(
            self.operation(),
            Some((Operation::NotReal(NotReal::Infinite), _))
        )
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

    /// 1 where all of `conditions` hold, and otherwise 0.
    pub(crate) fn holds(conditions: &[Condition]) -> Self {
        let relation = |condition: &Condition| {
            let sides = vec![condition.left.clone(), condition.right.clone()];
            Self::infix(InfixSign::character_of(condition.relation), sides)
        };
        Operation::Holds.of(conditions.iter().map(relation).collect())
    }

    /// The condition that it is, if it is one relation between two formulas.
    pub(crate) fn as_condition(&self) -> Option<Condition> {
        let (Operation::Infix(sign), [left, right]) = self.operation()? else {
            return None;
        };
        let relation = sign.relation()?;
        Some(Condition::new(left.clone(), relation, right.clone()))
    }

    /// The name of the symbol that it is, if it has indices: `a_12` for the indices 1 and 2 of `a`.
    pub(crate) fn indexed_name(&self) -> Option<String> {
        self.indexed(
            |name| name.as_symbol().map_or("", Symbol::name).into(),
            |index| index.to_string().replace(' ', ""),
        )
    }

    /// The same with the name and each index written in any way.
    pub(crate) fn indexed(
        &self,
        name: fn(&Self) -> String,
        index: fn(&Self) -> String,
    ) -> Option<String> {
        let (Operation::Indexed { commas }, [family, indices @ ..]) = self.operation()? else {
            return None;
        };
        let is_long = |index: &Self| {
            index.as_symbol().is_none()
                && index
                    .operation()
                    .is_none_or(|(inner, _)| inner != Operation::Applied)
                && index.to_string().len() > 1
        };
        let commas = commas || indices.iter().any(is_long);
        let indices = indices
            .iter()
            .map(index)
            .join(if commas { "," } else { "" });
        Some(name(family).replace(HOLE, &indices))
    }

    pub(crate) fn not_real(self, why: NotReal) -> Self {
        Operation::NotReal(why).of(vec![self])
    }

    /// It and all its parts, each before its own parts.
    pub(crate) fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut open = vec![self];
        std::iter::from_fn(move || {
            let next = open.pop()?;
            open.extend(next.children().into_iter().rev());
            Some(next)
        })
    }
}
