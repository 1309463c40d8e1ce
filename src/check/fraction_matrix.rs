//! The value of a printed formula, which may be a matrix and may use `min`, `max` and `|x|`.

use crate::{
    algebra::{Fraction, RationalFunctions},
    formula::{Expr, Function, Interpretation, Rational, Ring, Symbol, by_cases},
    input::{Error, Result, limits},
    piecewise::Path,
    ptm::Matrix,
};
use itertools::Itertools;
use std::collections::BTreeMap;

/// A matrix, row by row. A scalar has one entry.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct FractionMatrix {
    pub columns: usize,
    pub entries: Vec<Fraction>,
}

/// The values of a formula's symbols.
pub(super) type MatrixValues = BTreeMap<Symbol, FractionMatrix>;

impl<T: Into<Fraction>> From<T> for FractionMatrix {
    fn from(scalar: T) -> Self {
        Self {
            columns: 1,
            entries: vec![scalar.into()],
        }
    }
}

impl FractionMatrix {
    pub fn of<R: Ring<Value: Into<Fraction>> + Default>(matrix: &Matrix<R>) -> Self {
        Self {
            columns: matrix.shape().1,
            entries: matrix.entries().into_iter().map(Into::into).collect(),
        }
    }

    pub fn rows(&self) -> usize {
        self.entries.len() / self.columns
    }

    pub fn has_shape_of(&self, other: &Self) -> bool {
        (self.columns, self.entries.len()) == (other.columns, other.entries.len())
    }

    pub fn is_vector(&self) -> bool {
        self.columns == 1 || self.rows() == 1
    }

    pub fn scalar(&self) -> Result<&Fraction> {
        self.entries.iter().exactly_one().map_err(|_| {
            Error::input(format!(
                "a {} matrix stands where a number is needed",
                self.shape()
            ))
        })
    }

    pub fn shape(&self) -> String {
        format!("{} by {}", self.rows(), self.columns)
    }

    pub fn map(&self, change: impl FnMut(&Fraction) -> Option<Fraction>) -> Option<Self> {
        Some(Self {
            columns: self.columns,
            entries: self.entries.iter().map(change).collect::<Option<_>>()?,
        })
    }

    pub fn write(&self, form: impl Fn(&Fraction) -> Expr) -> Expr {
        match &self.entries[..] {
            [scalar] => form(scalar),
            entries => Expr::matrix(self.columns, entries.iter().map(form).collect()),
        }
    }

    fn matrix(&self) -> Matrix<RationalFunctions> {
        Matrix::from_entries(self.columns, &self.entries)
    }
}

/// Evaluates `formula`. `decide` says whether a value is at least zero.
pub(super) fn evaluate(
    formula: &Expr,
    values: &MatrixValues,
    decide: &mut dyn FnMut(&Fraction) -> bool,
) -> Result<FractionMatrix> {
    formula.interpret(&mut Evaluator {
        ring: RationalFunctions::default(),
        values,
        decide,
    })
}

/// Evaluates `formula` on one branch, which `min`, `max` and `|x|` may split.
pub(super) fn evaluate_on(
    formula: &Expr,
    values: &MatrixValues,
    path: &mut Path,
) -> Result<FractionMatrix> {
    evaluate(formula, values, &mut |value| {
        path.decide(&value.sign_poly())
    })
}

struct Evaluator<'a> {
    ring: RationalFunctions,
    values: &'a MatrixValues,
    decide: &'a mut dyn FnMut(&Fraction) -> bool,
}

impl Evaluator<'_> {
    fn scaled(&self, mut matrix: FractionMatrix, factor: &Fraction) -> FractionMatrix {
        for entry in &mut matrix.entries {
            *entry = self.ring.mul(entry, factor);
        }
        matrix
    }

    fn inverse(&self, value: &Fraction) -> Result<Fraction> {
        self.ring
            .divide(&self.ring.integer(1), value)
            .ok_or_else(|| Error::input("the formula divides by zero"))
    }
}

impl Interpretation for Evaluator<'_> {
    type Value = FractionMatrix;
    type Error = Error;

    fn number(&mut self, value: &Rational) -> FractionMatrix {
        self.ring.number(value).into()
    }

    fn symbol(&mut self, symbol: &Symbol) -> Result<FractionMatrix> {
        self.values
            .get(symbol)
            .cloned()
            .ok_or_else(|| Error::input(format!("`{symbol}` has no value")))
    }

    fn negative(&mut self, a: FractionMatrix) -> Result<FractionMatrix> {
        Ok(self.scaled(a, &self.ring.integer(-1)))
    }

    fn sum(&mut self, a: FractionMatrix, b: FractionMatrix) -> Result<FractionMatrix> {
        if !a.has_shape_of(&b) {
            return Err(Error::input(format!(
                "a {} and a {} matrix cannot be added",
                a.shape(),
                b.shape()
            )));
        }
        let pairs = a.entries.iter().zip(&b.entries);
        let entries = pairs.map(|(a, b)| self.ring.add(a, b)).collect();
        Ok(FractionMatrix { entries, ..a })
    }

    fn product(&mut self, a: FractionMatrix, b: FractionMatrix) -> Result<FractionMatrix> {
        match (a.entries.len(), b.entries.len()) {
            (_, 1) => Ok(self.scaled(a, &b.entries[0])),
            (1, _) => Ok(self.scaled(b, &a.entries[0])),
            _ => {
                limits::TERMS.check(a.entries.len() * b.columns)?;
                Ok(FractionMatrix::of(&a.matrix().series(&b.matrix())?))
            }
        }
    }

    fn quotient(&mut self, a: FractionMatrix, b: FractionMatrix) -> Result<FractionMatrix> {
        Ok(self.scaled(a, &self.inverse(b.scalar()?)?))
    }

    fn power(&mut self, base: FractionMatrix, exponent: i32) -> Result<FractionMatrix> {
        let base = if exponent < 0 {
            &self.inverse(base.scalar()?)?
        } else {
            base.scalar()?
        };
        Ok(self.ring.pow(base, exponent.unsigned_abs()).into())
    }

    fn call(
        &mut self,
        function: Function,
        mut parts: Vec<FractionMatrix>,
    ) -> Result<FractionMatrix> {
        // π has no parts, and is no fraction.
        if parts.is_empty() {
            return Err(Error::input("this cannot stand in a claim"));
        }
        let first = parts.remove(0);
        match function {
            Function::Transpose if first.entries.len() == 1 => {
                Err(Error::input("a number has no transpose")
                    .help("if T is an exponent, list it in `symbols`"))
            }
            Function::Transpose => {
                let entries = itertools::iproduct!(0..first.columns, 0..first.rows())
                    .map(|(column, row)| first.entries[row * first.columns + column].clone());
                Ok(FractionMatrix {
                    columns: first.rows(),
                    entries: entries.collect(),
                })
            }
            Function::Kronecker => parts.into_iter().try_fold(first, |a, b| {
                limits::TERMS.check(a.entries.len() * b.entries.len())?;
                Ok(FractionMatrix::of(&a.matrix().kronecker(&b.matrix())))
            }),
            _ => {
                let scalars = [&first].into_iter().chain(&parts);
                let scalars = scalars.map(|part| part.scalar().cloned()).try_collect()?;
                let value = by_cases(&self.ring, function, scalars, &mut self.decide);
                value
                    .map(Into::into)
                    .ok_or_else(|| Error::input("this cannot stand in a claim"))
            }
        }
    }

    fn matrix(&mut self, columns: usize, entries: Vec<FractionMatrix>) -> Result<FractionMatrix> {
        let scalars = entries.iter().map(|entry| entry.scalar().cloned());
        let entries = scalars.try_collect()?;
        Ok(FractionMatrix { columns, entries })
    }
}
