//! The value of a printed formula, which may be a matrix and may use `min`, `max` and `|x|`.

use crate::{
    algebra::{Fraction, RationalFunctions},
    formula::{Expr, Function, Node, Ring, Symbol},
    input::{Error, Result, limits},
    ptm::Matrix,
};
use itertools::Itertools;
use std::collections::BTreeMap;

/// A matrix, row by row. A scalar has one entry.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Grid {
    pub columns: usize,
    pub entries: Vec<Fraction>,
}

/// The values of a formula's symbols.
pub(super) type Values = BTreeMap<Symbol, Grid>;

impl<T: Into<Fraction>> From<T> for Grid {
    fn from(scalar: T) -> Self {
        Self { columns: 1, entries: vec![scalar.into()] }
    }
}

impl Grid {
    pub fn of<R: Ring<Value: Into<Fraction>> + Default>(matrix: &Matrix<R>) -> Self {
        Self { columns: matrix.shape().1, entries: matrix.entries().into_iter().map(Into::into).collect() }
    }

    pub fn rows(&self) -> usize {
        self.entries.len() / self.columns
    }

    pub fn is_vector(&self) -> bool {
        self.columns == 1 || self.rows() == 1
    }

    pub fn scalar(&self) -> Result<&Fraction> {
        self.entries
            .iter()
            .exactly_one()
            .map_err(|_| Error::input(format!("a {} matrix stands where a number is needed", self.shape())))
    }

    pub fn shape(&self) -> String {
        format!("{} by {}", self.rows(), self.columns)
    }

    pub fn map(&self, change: impl FnMut(&Fraction) -> Option<Fraction>) -> Option<Self> {
        Some(Self { columns: self.columns, entries: self.entries.iter().map(change).collect::<Option<_>>()? })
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
pub(super) fn evaluate(formula: &Expr, values: &Values, decide: &mut dyn FnMut(&Fraction) -> bool) -> Result<Grid> {
    Evaluator { ring: RationalFunctions::default(), values, decide }.value(formula)
}

struct Evaluator<'a> {
    ring: RationalFunctions,
    values: &'a Values,
    decide: &'a mut dyn FnMut(&Fraction) -> bool,
}

impl Evaluator<'_> {
    fn scalar(&mut self, formula: &Expr) -> Result<Fraction> {
        self.value(formula)?.scalar().cloned()
    }

    fn fold(&mut self, parts: &[Expr], join: impl Fn(&mut Self, Grid, Grid) -> Result<Grid>) -> Result<Grid> {
        let first = self.value(&parts[0])?;
        parts[1..].iter().try_fold(first, |so_far, part| {
            let next = self.value(part)?;
            join(self, so_far, next)
        })
    }

    fn times(&self, a: Grid, b: Grid) -> Result<Grid> {
        let scale = |grid: Grid, by: &Fraction| Grid {
            entries: grid.entries.iter().map(|entry| self.ring.mul(entry, by)).collect(),
            ..grid
        };
        match (a.entries.len(), b.entries.len()) {
            (_, 1) => Ok(scale(a, &b.entries[0])),
            (1, _) => Ok(scale(b, &a.entries[0])),
            _ => {
                limits::TERMS.check(a.entries.len() * b.columns)?;
                Ok(Grid::of(&a.matrix().series(&b.matrix())?))
            }
        }
    }

    fn inverse(&self, value: &Fraction) -> Result<Fraction> {
        self.ring.divide(&self.ring.integer(1), value).ok_or_else(|| Error::input("the formula divides by zero"))
    }

    fn value(&mut self, formula: &Expr) -> Result<Grid> {
        Ok(match formula.node() {
            Node::Number(value) | Node::Decimal(value, _) => self.ring.number(value).into(),
            Node::Symbol(symbol) => {
                self.values.get(symbol).cloned().ok_or_else(|| Error::input(format!("`{symbol}` has no value")))?
            }
            Node::Negative(inner) => {
                let inner = self.value(inner)?;
                self.times(inner, self.ring.integer(-1).into())?
            }
            Node::Sum(terms) => self.fold(terms, |this, a, b| {
                if (a.columns, a.entries.len()) != (b.columns, b.entries.len()) {
                    return Err(Error::input(format!("a {} and a {} matrix cannot be added", a.shape(), b.shape())));
                }
                Ok(Grid { entries: a.entries.iter().zip(&b.entries).map(|(a, b)| this.ring.add(a, b)).collect(), ..a })
            })?,
            Node::Product(factors) => self.fold(factors, |this, a, b| this.times(a, b))?,
            Node::Quotient(above, below) => {
                let (above, below) = (self.value(above)?, self.scalar(below)?);
                self.times(above, self.inverse(&below)?.into())?
            }
            Node::Power(base, exponent) => {
                let base = self.scalar(base)?;
                self.ring.pow(&if *exponent < 0 { self.inverse(&base)? } else { base }, exponent.unsigned_abs()).into()
            }
            Node::Matrix { columns, entries } => {
                Grid { columns: *columns, entries: entries.iter().map(|entry| self.scalar(entry)).try_collect()? }
            }
            Node::Call(Function::Transpose, inner) => {
                let inner = self.value(&inner[0])?;
                if inner.entries.len() == 1 {
                    return Err(
                        Error::input("a number has no transpose").help("if T is an exponent, list it in `symbols`")
                    );
                }
                let entries = itertools::iproduct!(0..inner.columns, 0..inner.rows())
                    .map(|(column, row)| inner.entries[row * inner.columns + column].clone());
                Grid { columns: inner.rows(), entries: entries.collect() }
            }
            Node::Call(Function::Kronecker, factors) => self.fold(factors, |_, a, b| {
                limits::TERMS.check(a.entries.len() * b.entries.len())?;
                Ok(Grid::of(&a.matrix().kronecker(&b.matrix())))
            })?,
            Node::Call(Function::Abs, inner) => {
                let inner = self.scalar(&inner[0])?;
                if (self.decide)(&inner) { inner } else { self.ring.sub(&self.ring.integer(0), &inner) }.into()
            }
            Node::Call(Function::Of(_) | Function::Bernstein | Function::Changed | Function::ChangedSign, _) => {
                return Err(Error::input("this cannot stand in a claim"));
            }
            Node::Call(extreme, parts) => self.fold(parts, |this, a, b| {
                let rising = (this.decide)(&this.ring.sub(b.scalar()?, a.scalar()?));
                Ok(if rising == (*extreme == Function::Min) { a } else { b })
            })?,
        })
    }
}
