//! Comparisons between formulas.

use super::{Expr, Node};
use crate::input::Result;
use std::cmp::Ordering;

/// How the two sides of a [`Condition`] compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `<`
    Below,
    /// `<=`
    AtMost,
    /// `=`
    Equal,
    /// `!=`
    Unequal,
    /// `>=`
    AtLeast,
    /// `>`
    Above,
}

impl Relation {
    /// Whether it holds for a left side that compares so with the right.
    pub(crate) fn admits(self, order: Ordering) -> bool {
        match self {
            Self::Below => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::AtLeast => order.is_ge(),
            Self::Above => order.is_gt(),
        }
    }

    /// The relation with its sides exchanged.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Below => Self::Above,
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Above => Self::Below,
            same => same,
        }
    }

    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Below => Self::AtLeast,
            Self::AtMost => Self::Above,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::AtLeast => Self::Below,
            Self::Above => Self::AtMost,
        }
    }
}

/// A comparison such as `p_x + p_y <= 1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub(crate) left: Expr,
    pub(crate) relation: Relation,
    pub(crate) right: Expr,
}

impl Condition {
    pub(crate) fn new(left: Expr, relation: Relation, right: Expr) -> Self {
        Self { left, relation, right }
    }

    /// The condition that nothing meets.
    pub(crate) fn never() -> Self {
        Self::new(Expr::integer(1), Relation::AtMost, Expr::integer(0))
    }

    /// The same comparison of changed sides.
    pub(crate) fn map(&self, change: &impl Fn(&Expr) -> Expr) -> Self {
        Self::new(change(&self.left), self.relation, change(&self.right))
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

    /// The left side less the right.
    pub(crate) fn difference(&self) -> Expr {
        Expr::sum(vec![self.left.clone(), self.right.clone().negated()])
    }

    /// Whether it holds at a point, given as names and numbers.
    pub fn holds(&self, point: &[(&str, &str)]) -> Result<bool> {
        Ok(self.relation.admits(self.left.evaluate(point)?.cmp(&self.right.evaluate(point)?)))
    }
}
