//! Comparisons between formulas.

use super::{Expr, Node, Relation, Symbol};
use crate::input::Result;
use num_traits::ToPrimitive;
use std::{
    cmp::Ordering::{Equal, Greater, Less},
    collections::BTreeSet,
};

/// A comparison such as `p_x + p_y <= 1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub(crate) left: Expr,
    pub(crate) relation: Relation,
    pub(crate) right: Expr,
}

impl Condition {
    pub(crate) fn new(left: Expr, relation: Relation, right: Expr) -> Self {
        Self {
            left,
            relation,
            right,
        }
    }

    /// The condition that nothing meets.
    pub(crate) fn never() -> Self {
        Self::new(Expr::integer(1), Relation::AtMost, Expr::integer(0))
    }

    /// The same comparison of changed sides.
    pub(crate) fn map(&self, change: &impl Fn(&Expr) -> Expr) -> Self {
        Self::new(change(&self.left), self.relation, change(&self.right))
    }

    pub(crate) fn sides_mut(&mut self) -> [&mut Expr; 2] {
        [&mut self.left, &mut self.right]
    }

    /// The least and the greatest integer that it allows, if it compares `symbol` with a number.
    fn bounds_on_integer(&self, symbol: &Symbol) -> Option<[Option<i64>; 2]> {
        let is_symbol = [&self.left, &self.right].map(|side| side.as_symbol() == Some(symbol));
        let (relation, bound) = match is_symbol {
            [true, false] => (self.relation, self.right.value()?),
            [false, true] => (self.relation.mirrored(), self.left.value()?),
            _ => return None,
        };
        let floor = i64::from(bound.floor().to_i32()?);
        let ceiling = i64::from(bound.ceil().to_i32()?);
        let (low, high) = match relation.admits(Equal) {
            true => (ceiling, floor),
            false => (floor + 1, ceiling - 1),
        };
        Some([
            (!relation.admits(Less)).then_some(low),
            (!relation.admits(Greater)).then_some(high),
        ])
    }

    /// The least and the greatest whole value of a symbol, as far as conditions compare it with numbers.
    pub(crate) fn integer_bounds(conditions: &[Self], symbol: &Symbol) -> [Option<i64>; 2] {
        let all = || {
            conditions
                .iter()
                .filter_map(|when| when.bounds_on_integer(symbol))
        };
        [
            all().filter_map(|[low, _]| low).max(),
            all().filter_map(|[_, high]| high).min(),
        ]
    }

    /// `a <= 0` for `-a >= 0`.
    pub(crate) fn without_leading_sign(&self) -> Self {
        match self.left.node() {
            Node::Negative(inner) if self.right.is_zero() => {
                Self::new(inner.clone(), self.relation.mirrored(), self.right.clone())
            }
            _ => self.clone(),
        }
    }

    /// The one relation between its sides that says what it and `other` say together, if there is one.
    fn merged_with(&self, other: &Self) -> Option<Relation> {
        let relation = match (&self.left, &self.right) {
            sides if sides == (&other.left, &other.right) => other.relation,
            sides if sides == (&other.right, &other.left) => other.relation.mirrored(),
            _ => return None,
        };
        let orders = [Less, Equal, Greater];
        let both = orders.map(|order| relation.admits(order) && self.relation.admits(order));
        [relation, self.relation, Relation::Below, Relation::Above]
            .into_iter()
            .find(|merged| orders.map(|order| merged.admits(order)) == both)
    }

    /// The conditions, with two that compare the same sides as one: `a != b` and `a <= b` give `a < b`.
    pub(crate) fn conjunction<'a>(conditions: impl IntoIterator<Item = &'a Self>) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for next in conditions {
            let mut earlier = all.iter_mut();
            match earlier.find_map(|known| Some((known.merged_with(next)?, known))) {
                Some((relation, known)) => known.relation = relation,
                None => all.push(next.clone()),
            }
        }
        all
    }

    /// The left side less the right.
    pub(crate) fn difference(&self) -> Expr {
        Expr::sum(vec![self.left.clone(), self.right.clone().negated()])
    }

    /// The symbols on both sides.
    pub(crate) fn symbols(&self) -> BTreeSet<Symbol> {
        self.difference().symbols()
    }

    /// The formula on the left.
    pub fn left(&self) -> &Expr {
        &self.left
    }

    /// How the left side compares with the right.
    pub fn relation(&self) -> Relation {
        self.relation
    }

    /// The formula on the right.
    pub fn right(&self) -> &Expr {
        &self.right
    }

    /// Whether it holds at a point, given as names and numbers.
    pub fn holds(&self, point: &[(&str, &str)]) -> Result<bool> {
        Ok(self
            .relation
            .admits(self.left.evaluate(point)?.cmp(&self.right.evaluate(point)?)))
    }
}
