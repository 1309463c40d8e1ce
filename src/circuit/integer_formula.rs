//! Arithmetic on whole numbers, as a state's next value and a comparison use it.

use crate::{
    formula::{Expr, Node, Symbol},
    input::{Error, Result},
};
use num_integer::Integer;
use num_traits::ToPrimitive;

/// No part of a formula may be able to reach this size, so nothing overflows.
const LARGEST: f64 = (1u64 << 61) as f64;

/// The least and the greatest value, both included.
pub(crate) type Span = [i64; 2];

/// A polynomial with integer coefficients in an element's operands.
#[derive(Clone, Debug)]
pub(crate) enum IntegerFormula {
    Constant(i64),
    Operand(usize),
    Sum(Vec<IntegerFormula>),
    Product(Vec<IntegerFormula>),
}

fn too_large() -> Error {
    Error::input("this can reach numbers beyond 2^61")
}

impl IntegerFormula {
    /// A polynomial in `operands`, as a whole formula over a positive denominator.
    pub(super) fn of(formula: &Expr, operands: &[Symbol]) -> Result<(Self, i64)> {
        if let Some(value) = formula.value() {
            let constant = value.numer().to_i64().map(Self::Constant);
            return constant.zip(value.denom().to_i64()).ok_or_else(too_large);
        }
        let all = |parts: Vec<&Expr>| {
            parts
                .into_iter()
                .map(|part| Self::of(part, operands))
                .collect::<Result<Vec<_>>>()
        };
        let factors = match formula.node() {
            Node::Symbol(symbol) => {
                let operand = operands.iter().take_while(|name| *name != symbol).count();
                return Ok((Self::Operand(operand), 1));
            }
            Node::Sum(_) => {
                let terms = all(formula.children())?;
                let common = |so_far: i64, (_, denominator): &(Self, i64)| {
                    so_far.checked_mul(denominator / denominator.gcd(&so_far))
                };
                let common = terms.iter().try_fold(1, common).ok_or_else(too_large)?;
                let terms = terms
                    .into_iter()
                    .map(|(term, denominator)| term.times(common / denominator));
                return Ok((Self::Sum(terms.collect()), common));
            }
            Node::Negative(inner) => {
                return Self::of(inner, operands)
                    .map(|(inner, denominator)| (inner.times(-1), denominator));
            }
            Node::Product(_) => all(formula.children())?,
            Node::Power(base, exponent @ 0..) => all(vec![base; *exponent as usize])?,
            Node::Quotient(numerator, denominator)
                if let Some(divisor) = denominator
                    .value()
                    .filter(|value| *value.numer() != 0.into()) =>
            {
                all(vec![numerator, &divisor.recip().into()])?
            }
            _ => {
                return Err(Error::input(
                    "this divides by zero, or by something that changes from cycle to cycle",
                ));
            }
        };
        let denominator = factors.iter().try_fold(1i64, |so_far, (_, denominator)| {
            so_far.checked_mul(*denominator)
        });
        Ok((
            Self::Product(factors.into_iter().map(|(factor, _)| factor).collect()),
            denominator.ok_or_else(too_large)?,
        ))
    }

    pub fn times(self, factor: i64) -> Self {
        if factor == 1 {
            self
        } else {
            Self::Product(vec![Self::Constant(factor), self])
        }
    }

    /// A bound on the size of the value and of each step towards it.
    pub fn size(&self, operand: &impl Fn(usize) -> Span) -> f64 {
        let largest = |[low, high]: Span| (low as f64).abs().max((high as f64).abs()).max(1.0);
        match self {
            Self::Constant(value) => largest([*value; 2]),
            Self::Operand(index) => largest(operand(*index)),
            Self::Sum(terms) => terms.iter().map(|term| term.size(operand)).sum(),
            Self::Product(factors) => factors.iter().map(|factor| factor.size(operand)).product(),
        }
    }

    pub(super) fn check_size(&self, operand: &impl Fn(usize) -> Span) -> Result<()> {
        if self.size(operand) < LARGEST {
            Ok(())
        } else {
            Err(too_large())
        }
    }

    pub fn value(&self, operand: &impl Fn(usize) -> i64) -> i64 {
        match self {
            Self::Constant(value) => *value,
            Self::Operand(index) => operand(*index),
            Self::Sum(terms) => terms.iter().map(|term| term.value(operand)).sum(),
            Self::Product(factors) => factors.iter().map(|factor| factor.value(operand)).product(),
        }
    }

    /// Interval arithmetic: a span that holds every value that it takes while its operands stay in theirs.
    pub fn span(&self, operand: &impl Fn(usize) -> Span) -> Span {
        match self {
            Self::Constant(value) => [*value; 2],
            Self::Operand(index) => operand(*index),
            Self::Sum(terms) => terms
                .iter()
                .map(|term| term.span(operand))
                .fold([0, 0], |[a, b], [c, d]| [a + c, b + d]),
            Self::Product(factors) => {
                factors
                    .iter()
                    .map(|factor| factor.span(operand))
                    .fold([1, 1], |[a, b], [c, d]| {
                        let mut corners = [a * c, a * d, b * c, b * d];
                        corners.sort_unstable();
                        [corners[0], corners[3]]
                    })
            }
        }
    }
}
