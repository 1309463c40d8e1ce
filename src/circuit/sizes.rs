//! The sizes for which a general formula holds.

use super::{Circuit, element::unknown_parameter};
use crate::{
    formula::{Condition, Expr, Operation, Relation, Symbol},
    input::{Error, Result},
};
use itertools::Itertools;
use num_traits::ToPrimitive;

/// The values of a parameter for which formulas have been proved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sizes {
    /// The parameter that stays a symbol.
    pub parameter: Symbol,
    /// The smallest of them.
    pub least: i64,
    /// A size counts if it leaves one of `remainders` on division by this.
    pub modulus: i64,
    /// In rising order.
    pub remainders: Vec<i64>,
    /// The coefficients of each linear recurrence that the formulas name, by its number.
    pub(crate) recurrences: Vec<Vec<Expr>>,
}

impl Sizes {
    /// Whether the formulas hold for this size.
    pub fn contains(&self, size: i64) -> bool {
        size >= self.least && self.remainders.contains(&size.rem_euclid(self.modulus))
    }

    /// The condition `parameter mod modulus`, `relation`, `remainder`.
    pub(crate) fn remainder(
        parameter: &Symbol,
        modulus: i64,
        relation: Relation,
        remainder: i64,
    ) -> Condition {
        let left = Operation::Mod.of(vec![parameter.clone().into(), Expr::integer(modulus)]);
        Condition::new(left, relation, Expr::integer(remainder))
    }

    /// What a whole number must meet to be one of them.
    pub fn conditions(&self) -> Vec<Condition> {
        let least = Condition::new(
            self.parameter.clone().into(),
            Relation::AtLeast,
            Expr::integer(self.least),
        );
        let leaves = |relation, remainder| {
            Self::remainder(&self.parameter, self.modulus, relation, remainder)
        };
        let others = (0..self.modulus).filter(|other| !self.remainders.contains(other));
        let remainders = match self.remainders[..] {
            [only] if self.modulus > 1 => vec![leaves(Relation::Equal, only)],
            _ => others
                .map(|other| leaves(Relation::Unequal, other))
                .collect(),
        };
        [vec![least], remainders].concat()
    }
}

impl Circuit {
    /// The parameter with this name.
    pub(crate) fn named_parameter(&self, name: &str) -> Result<Symbol> {
        let found = self.parameters.iter().find(|known| known.name() == name);
        found.cloned().ok_or_else(|| match self.parameters[..] {
            [] => Error::input(format!(
                "the circuit has no parameter `{name}`, nor any other"
            ))
            .help("a derivation file has them under [parameters]"),
            _ => unknown_parameter(name, &self.parameters),
        })
    }

    /// The present value of a parameter.
    pub(crate) fn size(&self, parameter: &Symbol) -> i64 {
        let value = self.assigned_value(parameter).and_then(Expr::value);
        value.and_then(|value| value.to_i64()).unwrap_or(0)
    }

    /// A copy for a report on all of `sizes`, in which a wire that is counted from the end has a name such as `g[n]`.
    pub(crate) fn for_sizes(&self, sizes: &Sizes) -> Result<Self> {
        let mut general = self.clone();
        for (name, renamed) in self.shape(&sizes.parameter)?.end_names.into_iter().sorted() {
            if let Some(wire) = general.by_name.remove(&name) {
                general.wires[wire.0].name.clone_from(&renamed);
                general.by_name.insert(renamed, wire);
            }
        }
        general.sizes = Some(sizes.clone());
        Ok(general)
    }
}
