//! A computed quantity: formulas with their conditions, or a float.

use crate::formula::{Expr, Piece, Rational, number};

/// The form in which a probability is wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// A fraction, or a polynomial in the symbols left.
    #[default]
    Exact,
    /// A polynomial without the powers of the flip rate above this one.
    Order(u16),
    /// A double-precision number. Every symbol must have a value.
    Float,
}

/// A computed probability.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// One piece for each branch.
    Exact(Vec<Piece>),
    /// The result of [`Precision::Float`].
    Float(f64),
}

impl Value {
    pub(crate) fn plain(formula: Expr) -> Self {
        Self::Exact(vec![Piece::always(formula)])
    }

    /// The formula, if there is just one.
    pub fn formula(&self) -> Option<&Expr> {
        match self {
            Self::Exact(pieces) if pieces.len() == 1 => Some(&pieces[0].formula),
            _ => None,
        }
    }

    /// The number as a float, if no symbol is left.
    pub fn float(&self) -> Option<f64> {
        match self {
            Self::Float(number) => Some(*number),
            Self::Exact(_) => self.fraction().as_ref().map(number::float),
        }
    }

    /// The exact number, if no symbol is left.
    pub fn fraction(&self) -> Option<Rational> {
        self.formula()?.value()
    }
}
