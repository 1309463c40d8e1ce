//! Matrices of enclosed numbers. A number is a matrix of one entry.

use super::{Lack, OrLack};
use crate::formula::{Enclosure, number};
use itertools::{Itertools, iproduct};

#[derive(Clone, PartialEq)]
pub(super) struct Grid {
    pub columns: usize,
    pub entries: Vec<Enclosure>,
}

impl<T: Into<Enclosure>> From<T> for Grid {
    fn from(value: T) -> Self {
        Self {
            columns: 1,
            entries: vec![value.into()],
        }
    }
}

pub(super) fn integer(value: i64) -> Enclosure {
    number::integer(value).into()
}

impl Grid {
    fn rows(&self) -> usize {
        self.entries.len() / self.columns
    }

    fn entry(&self, row: usize, column: usize) -> &Enclosure {
        &self.entries[row * self.columns + column]
    }

    fn filled(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Enclosure) -> Self {
        let entries = iproduct!(0..rows, 0..columns).map(|(row, column)| entry(row, column));
        Self {
            columns,
            entries: entries.collect(),
        }
    }

    pub fn scalar(self) -> OrLack<Enclosure> {
        self.entries
            .into_iter()
            .exactly_one()
            .map_err(|_| Lack::OutOfReach)
    }

    pub fn plus(&self, other: &Self) -> OrLack<Self> {
        if (self.columns, self.rows()) != (other.columns, other.rows()) {
            return Err(Lack::OutOfReach);
        }
        Ok(Self::filled(self.rows(), self.columns, |row, column| {
            self.entry(row, column).plus(other.entry(row, column))
        }))
    }

    pub fn times(&self, other: &Self) -> OrLack<Self> {
        if self.entries.len() == 1 || other.entries.len() == 1 {
            return Ok(self.kronecker(other));
        } else if self.columns != other.rows() {
            return Err(Lack::OutOfReach);
        }
        Ok(Self::filled(self.rows(), other.columns, |row, column| {
            let terms = (0..self.columns).map(|k| self.entry(row, k).times(other.entry(k, column)));
            terms.fold(integer(0), |sum, term| sum.plus(&term))
        }))
    }

    pub fn kronecker(&self, other: &Self) -> Self {
        let (rows, columns) = (other.rows(), other.columns);
        Self::filled(self.rows() * rows, self.columns * columns, |row, column| {
            self.entry(row / rows, column / columns)
                .times(other.entry(row % rows, column % columns))
        })
    }

    pub fn transposed(&self) -> Self {
        Self::filled(self.columns, self.rows(), |row, column| {
            self.entry(column, row).clone()
        })
    }

    /// The entries that a relation compares. A probability may be printed as its wire's vector.
    pub fn pairs(&self, printed: &Self) -> Option<Vec<(Enclosure, Enclosure)>> {
        let derived = match (&self.entries[..], printed.entries.len()) {
            ([one], 2) => vec![integer(1).minus(one), one.clone()],
            (entries, count) if entries.len() == count => entries.to_vec(),
            _ => return None,
        };
        Some(derived.into_iter().zip(printed.entries.clone()).collect())
    }
}
