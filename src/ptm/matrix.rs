//! Transfer matrices and their series and Kronecker products.

use crate::{
    circuit::{GateKind, Logic},
    formula::Ring,
    input::{Error, Result, limits},
};
use std::{collections::BTreeMap, fmt};

/// A transfer matrix: entry (i, j) is the probability of output pattern j given input pattern i.
/// The first wire is the highest bit of a pattern. Only entries that are not zero are stored.
///
/// ```
/// use reco::{Expr, Formulas, GateKind, Matrix, SccBranch};
///
/// let [x, y, scc, rate] = ["p_x", "p_y", "SCC_i", "p_e"].map(|name| name.parse::<Expr>().unwrap());
/// let inputs = Matrix::<Formulas>::pair(&x, &y, &scc, SccBranch::NegativeSparse);
/// let outputs = inputs.series(&Matrix::gate(GateKind::And, &rate))?;
/// assert_eq!(
///     reco::expand(&outputs.entry(0, 1))?.to_string(),
///     "p_e + p_x*p_y - 2*p_e*p_x*p_y + p_x*p_y*SCC_i - 2*p_e*p_x*p_y*SCC_i",
/// );
/// # Ok::<(), reco::Error>(())
/// ```
pub struct Matrix<R: Ring> {
    columns: usize,
    rows: Vec<Vec<(usize, R::Value)>>,
}

impl<R: Ring + Default> Matrix<R> {
    /// A matrix of one row.
    pub fn row(entries: Vec<R::Value>) -> Self {
        Self {
            columns: entries.len(),
            rows: vec![Self::sparse(entries.into_iter().enumerate())],
        }
    }

    fn sparse(entries: impl IntoIterator<Item = (usize, R::Value)>) -> Vec<(usize, R::Value)> {
        let ring = R::default();
        entries
            .into_iter()
            .filter(|(_, value)| !ring.is_zero(value))
            .collect()
    }

    /// A gate that flips its output at `rate`. It has two operands unless its kind fixes another number.
    pub fn gate(kind: GateKind, rate: &R::Value) -> Self {
        let count = kind.arity().unwrap_or(2);
        let logic = kind.logic(count).expect("every kind takes its own arity");
        Self::of_logic(&logic, count, [rate, rate])
    }

    /// A function whose 0 becomes 1 at the rate `rise`, and whose 1 becomes 0 at the rate `fall`.
    pub(crate) fn of_logic(logic: &Logic, count: usize, [rise, fall]: [&R::Value; 2]) -> Self {
        let ring = R::default();
        let keep = |rate| ring.sub(&ring.integer(1), rate);
        let rows = [[keep(rise), rise.clone()], [fall.clone(), keep(fall)]];
        let row = |row| rows[usize::from(logic.on_row(row, count))].clone();
        Self {
            columns: 2,
            rows: (0..1 << count)
                .map(|index| Self::sparse(row(index).into_iter().enumerate()))
                .collect(),
        }
    }

    /// Fault-free wiring from `wires` inputs: output k copies input `taps[k]`.
    pub fn wiring(wires: usize, taps: &[usize]) -> Result<Self> {
        limits::DENSE_WIRES.check(wires.max(taps.len()))?;
        if let Some(tap) = taps.iter().find(|tap| **tap >= wires) {
            return Err(Error::input(format!(
                "there is no wire {tap} among {wires}"
            )));
        }
        let one = R::default().integer(1);
        let column = |row: usize| {
            taps.iter()
                .fold(0, |column, tap| column << 1 | row >> (wires - 1 - tap) & 1)
        };
        Ok(Self {
            columns: 1 << taps.len(),
            rows: (0..1 << wires)
                .map(|row| vec![(column(row), one.clone())])
                .collect(),
        })
    }

    /// `wires` wires that pass straight through.
    pub fn identity(wires: usize) -> Result<Self> {
        limits::DENSE_WIRES.check(wires)?;
        Self::wiring(wires, &(0..wires).collect::<Vec<_>>())
    }

    /// One wire split into `copies`.
    pub fn fan_out(copies: usize) -> Result<Self> {
        limits::DENSE_WIRES.check(copies)?;
        Self::wiring(1, &vec![0; copies])
    }

    /// Two wires that cross.
    pub fn swap() -> Self {
        Self::wiring(2, &[1, 0]).expect("two wires are within every limit")
    }

    /// This stage followed by `next`: the matrix product.
    pub fn series(&self, next: &Self) -> Result<Self> {
        if self.columns != next.rows.len() {
            return Err(Error::input(format!(
                "a stage with {} columns cannot feed one with {} rows",
                self.columns,
                next.rows.len()
            )));
        }
        let ring = R::default();
        let row = |row: &Vec<(usize, R::Value)>| {
            let mut sums = BTreeMap::<usize, R::Value>::new();
            for (middle, left) in row {
                for (column, right) in &next.rows[*middle] {
                    let product = ring.mul(left, right);
                    sums.entry(*column)
                        .and_modify(|sum| *sum = ring.add(sum, &product))
                        .or_insert(product);
                }
            }
            Self::sparse(sums)
        };
        Ok(Self {
            columns: next.columns,
            rows: self.rows.iter().map(row).collect(),
        })
    }

    /// This stage beside `other`, whose wires are the lower bits: the Kronecker product.
    pub fn kronecker(&self, other: &Self) -> Self {
        let ring = R::default();
        let rows = itertools::iproduct!(&self.rows, &other.rows).map(|(upper, lower)| {
            itertools::iproduct!(upper, lower)
                .map(|((i, a), (j, b))| (i * other.columns + j, ring.mul(a, b)))
                .collect()
        });
        Self {
            columns: self.columns * other.columns,
            rows: rows.collect(),
        }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns)
    }

    /// One entry. Outside the matrix it is zero.
    pub fn entry(&self, row: usize, column: usize) -> R::Value {
        let stored = self
            .rows
            .get(row)
            .and_then(|row| Some(&row[row.binary_search_by_key(&column, |entry| entry.0).ok()?]));
        stored.map_or_else(|| R::default().integer(0), |(_, value)| value.clone())
    }

    /// Every entry, row by row.
    pub fn entries(&self) -> Vec<R::Value> {
        itertools::iproduct!(0..self.rows.len(), 0..self.columns)
            .map(|(row, column)| self.entry(row, column))
            .collect()
    }

    pub(crate) fn from_entries(columns: usize, entries: &[R::Value]) -> Self {
        Self {
            columns,
            rows: entries
                .chunks(columns)
                .map(|row| Self::sparse(row.iter().cloned().enumerate()))
                .collect(),
        }
    }
}

impl<R: Ring> Clone for Matrix<R> {
    fn clone(&self) -> Self {
        Self {
            columns: self.columns,
            rows: self.rows.clone(),
        }
    }
}

impl<R: Ring<Value: fmt::Debug>> fmt::Debug for Matrix<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Matrix")
            .field("columns", &self.columns)
            .field("rows", &self.rows)
            .finish()
    }
}
