//! The formula tree.

use super::{Operation, Rational, Symbol, number};
use num_traits::{One, Signed, Zero};
use std::{collections::BTreeSet, sync::Arc};

/// A formula, in the form in which it is written. It parses from and displays as plain infix.
///
/// ```
/// let formula: reco::Expr = "p_x*(1 - p_y)".parse()?;
/// let value = formula.evaluate(&[("p_x", "0.3"), ("p_y", "60%")])?;
/// assert_eq!(value.to_string(), "3/25");
/// # Ok::<(), reco::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Expr(Arc<Node>);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Node {
    /// Never negative: a minus sign is always a `Negative`.
    Number(Rational),
    /// A number that was written with this many decimals.
    Decimal(Rational, usize),
    Symbol(Symbol),
    Negative(Expr),
    Sum(Vec<Expr>),
    Product(Vec<Expr>),
    Quotient(Expr, Expr),
    Power(Expr, i32),
    /// Calls and matrices occur in claims and reports, never in a circuit.
    Call(Function, Vec<Expr>),
    Matrix {
        columns: usize,
        entries: Vec<Expr>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub(crate) enum Function {
    Min,
    Max,
    Abs,
    Transpose,
    Kronecker,
    /// Only a claim has one.
    Of(Operation),
    /// The polynomial in its first argument whose Bernstein coefficients are the others. Only exported code has it.
    Bernstein,
    /// Its argument, set off as the part that a repair changed. Only a report has it.
    Changed,
    /// The same for a term of which only the sign was changed.
    ChangedSign,
}

impl From<Node> for Expr {
    fn from(node: Node) -> Self {
        Self(Arc::new(node))
    }
}

impl From<Rational> for Expr {
    fn from(value: Rational) -> Self {
        let size = Self::from(Node::Number(value.abs()));
        if value.is_negative() {
            size.negated()
        } else {
            size
        }
    }
}

impl From<Symbol> for Expr {
    fn from(symbol: Symbol) -> Self {
        Node::Symbol(symbol).into()
    }
}

impl Expr {
    pub(crate) fn node(&self) -> &Node {
        &self.0
    }

    /// Equal for clones of one formula, which lets a netlist's shared rate be evaluated once.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    pub(crate) fn integer(value: i64) -> Self {
        number::integer(value).into()
    }

    pub(crate) fn symbol(name: &str) -> Self {
        Symbol::new(name).into()
    }

    pub(crate) fn sum(mut terms: Vec<Self>) -> Self {
        match terms.len() {
            0 => Self::integer(0),
            1 => terms.remove(0),
            _ => Node::Sum(terms).into(),
        }
    }

    /// A sum that starts with a positive term if it has one.
    pub(crate) fn sum_from_positive(mut terms: Vec<Self>) -> Self {
        match terms.iter().position(|term| !term.is_negated()) {
            Some(1..) if terms.len() <= 4 => terms.sort_by_key(Self::is_negated),
            Some(first) => terms[..=first].rotate_right(1),
            None => {}
        }
        Self::sum(terms)
    }

    /// One sum of all the terms of `parts`, without zeros, and with no bracket after a minus sign.
    pub(crate) fn signed_sum(parts: Vec<Self>) -> Self {
        fn terms(part: &Expr) -> Vec<Expr> {
            match part.node() {
                Node::Sum(inner) => inner.iter().flat_map(terms).collect(),
                Node::Negative(inner) => terms(inner).into_iter().map(Expr::negated).collect(),
                _ if part.is_zero() => Vec::new(),
                _ => vec![part.clone()],
            }
        }
        let mut terms: Vec<Self> = parts.iter().flat_map(terms).collect();
        if let Some(first) = terms.iter().position(|term| !term.is_negated()) {
            terms[..=first].rotate_right(1);
        }
        Self::sum(terms)
    }

    pub(crate) fn product(mut factors: Vec<Self>) -> Self {
        match factors.len() {
            0 => Self::integer(1),
            1 => factors.remove(0),
            _ => Node::Product(factors).into(),
        }
    }

    pub(crate) fn matrix(columns: usize, entries: Vec<Self>) -> Self {
        Node::Matrix { columns, entries }.into()
    }

    pub(crate) fn negated(self) -> Self {
        match self.node() {
            Node::Negative(inner) => inner.clone(),
            _ => Node::Negative(self).into(),
        }
    }

    /// Whether it has a minus sign in front.
    pub(crate) fn is_negated(&self) -> bool {
        matches!(self.node(), Node::Negative(_))
    }

    /// Without a minus sign in front.
    pub(crate) fn unsigned(&self) -> Self {
        match self.node() {
            Node::Negative(inner) => inner.clone(),
            _ => self.clone(),
        }
    }

    pub(crate) fn power(self, exponent: i32) -> Self {
        if exponent == 1 {
            self
        } else {
            Node::Power(self, exponent).into()
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        matches!(self.node(), Node::Number(value) | Node::Decimal(value, _) if value.is_zero())
    }

    pub(crate) fn is_one(&self) -> bool {
        matches!(self.node(), Node::Number(value) if value.is_one())
    }

    pub(crate) fn as_symbol(&self) -> Option<&Symbol> {
        match self.node() {
            Node::Symbol(symbol) => Some(symbol),
            _ => None,
        }
    }

    pub(crate) fn children(&self) -> Vec<&Self> {
        match self.node() {
            Node::Number(_) | Node::Decimal(..) | Node::Symbol(_) => Vec::new(),
            Node::Negative(inner) | Node::Power(inner, _) => vec![inner],
            Node::Quotient(numerator, denominator) => vec![numerator, denominator],
            Node::Sum(parts)
            | Node::Product(parts)
            | Node::Call(_, parts)
            | Node::Matrix { entries: parts, .. } => parts.iter().collect(),
        }
    }

    /// [`Self::map`] with a change that may fail.
    pub(crate) fn try_map<E>(
        &self,
        change: impl FnMut(&Self) -> std::result::Result<Self, E>,
    ) -> std::result::Result<Self, E> {
        let parts = self.children().into_iter().map(change);
        let mut parts = parts
            .collect::<std::result::Result<Vec<_>, E>>()?
            .into_iter();
        Ok(self.map(|old| parts.next().unwrap_or_else(|| old.clone())))
    }

    /// The same node over other children, visited in the order of `children`.
    pub(crate) fn map(&self, mut change: impl FnMut(&Self) -> Self) -> Self {
        let mut all = |parts: &[Self]| parts.iter().map(&mut change).collect();
        match self.node() {
            Node::Number(_) | Node::Decimal(..) | Node::Symbol(_) => return self.clone(),
            Node::Sum(parts) => Node::Sum(all(parts)),
            Node::Product(parts) => Node::Product(all(parts)),
            Node::Call(function, parts) => Node::Call(*function, all(parts)),
            Node::Matrix { columns, entries } => Node::Matrix {
                columns: *columns,
                entries: all(entries),
            },
            Node::Negative(inner) => Node::Negative(change(inner)),
            Node::Power(base, exponent) => Node::Power(change(base), *exponent),
            Node::Quotient(numerator, denominator) => {
                Node::Quotient(change(numerator), change(denominator))
            }
        }
        .into()
    }

    /// The same formula with another part in the place of one.
    pub(crate) fn with_child(&self, index: usize, child: &Self) -> Self {
        let mut position = 0..;
        self.map(|old| match position.next() == Some(index) {
            true => child.clone(),
            false => old.clone(),
        })
    }

    pub(crate) fn substitute(&self, value_of: &impl Fn(&Symbol) -> Option<Self>) -> Self {
        match self.as_symbol() {
            Some(symbol) => value_of(symbol).unwrap_or_else(|| self.clone()),
            None => self.map(|child| child.substitute(value_of)),
        }
    }

    /// With `formula` in place of `name`, and any minus sign of its moved to the front of its product.
    pub(crate) fn with_written_out(&self, name: &Symbol, formula: &Self) -> Self {
        let changed = self.map(|part| part.with_written_out(name, formula));
        match changed.node() {
            Node::Symbol(symbol) if symbol == name => formula.clone(),
            Node::Negative(inner) => inner.clone().negated(),
            Node::Call(Function::Abs, _) => changed.map(Self::unsigned),
            Node::Product(_) | Node::Quotient(..) => {
                let parts = changed.children().into_iter();
                let signs = parts.filter(|part| part.is_negated()).count();
                let size = changed.map(Self::unsigned);
                match size.node() {
                    _ if signs % 2 == 0 => size,
                    Node::Quotient(numerator, _) if matches!(numerator.node(), Node::Sum(_)) => {
                        size.with_child(0, &Self::signed_sum(vec![numerator.clone().negated()]))
                    }
                    _ => size.negated(),
                }
            }
            _ => changed,
        }
    }

    /// The number of symbols and numbers written: a measure of length.
    pub(crate) fn leaves(&self) -> usize {
        self.children()
            .into_iter()
            .map(Self::leaves)
            .sum::<usize>()
            .max(1)
    }

    /// The symbols that occur.
    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let mut found = BTreeSet::new();
        let mut open = vec![self];
        while let Some(expr) = open.pop() {
            found.extend(expr.as_symbol().cloned());
            open.extend(expr.children());
        }
        found
    }
}
