//! A formula's structure, for programs outside this crate.

use super::{Expr, Function, Node, Operation, Rational, Symbol};
use crate::input::name_of;

/// The outermost part of an [`Expr`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Tree<'a> {
    /// A number. It is never negative: a minus sign is always a [`Tree::Negative`].
    Number(&'a Rational),
    /// An unknown.
    Symbol(&'a Symbol),
    /// Minus a formula.
    Negative(&'a Expr),
    /// The sum of some terms.
    Sum(&'a [Expr]),
    /// The product of some factors.
    Product(&'a [Expr]),
    /// The first formula over the second.
    Quotient(&'a Expr, &'a Expr),
    /// A base to a whole power.
    Power(&'a Expr, i32),
    /// A function's name and its arguments. Derived formulas have `min`, `max`, `abs` and `sqrt`.
    Call(String, &'a [Expr]),
    /// The number of columns, and the entries row by row.
    Matrix(usize, &'a [Expr]),
}

impl Expr {
    /// Its outermost part.
    ///
    /// ```
    /// let formula: reco::Expr = "p/(1 - q)".parse()?;
    /// let reco::Tree::Quotient(_, denominator) = formula.tree() else { panic!() };
    /// assert_eq!(denominator.to_string(), "1 - q");
    /// # Ok::<(), reco::Error>(())
    /// ```
    pub fn tree(&self) -> Tree<'_> {
        match self.node() {
            Node::Number(value) | Node::Decimal(value, _) => Tree::Number(value),
            Node::Symbol(symbol) => Tree::Symbol(symbol),
            Node::Negative(inner) => Tree::Negative(inner),
            Node::Sum(terms) => Tree::Sum(terms),
            Node::Product(factors) => Tree::Product(factors),
            Node::Quotient(numerator, denominator) => Tree::Quotient(numerator, denominator),
            Node::Power(base, exponent) => Tree::Power(base, *exponent),
            Node::Call(Function::Of(Operation::Root), parts) if parts.len() == 1 => {
                Tree::Call("sqrt".into(), parts)
            }
            Node::Call(Function::Of(operation), parts) => {
                Tree::Call(name_of(operation).to_lowercase(), parts)
            }
            Node::Call(function, parts) => Tree::Call(name_of(function).to_lowercase(), parts),
            Node::Matrix { columns, entries } => Tree::Matrix(*columns, entries),
        }
    }
}
