//! A printed formula's value in floats. It only chooses what is worth the judge's time.

use crate::formula::{Condition, Expr, Function, Node, Operation, Symbol, number};
use itertools::Itertools;

/// No more nodes are visited for one value.
const STEPS: usize = 20_000;

/// The step of a central difference.
const DIFFERENCE: f64 = 1e-5;

/// An integral is cut into so many parts, each with Gauss's three-point rule.
const PANELS: u32 = 24;

/// An infinite sum has a value only if its terms are negligible after so many.
const SERIES_TERMS: i32 = 300;

/// A value for each symbol. A later entry hides an earlier one.
pub(super) type SamplePoint = Vec<(Symbol, f64)>;

/// A number, or a matrix row by row.
#[derive(Clone)]
enum FloatValue {
    Number(f64),
    Matrix(usize, Vec<f64>),
}

struct FloatEvaluation<'a> {
    point: &'a [(Symbol, f64)],
    bound: SamplePoint,
    steps: usize,
}

impl FloatValue {
    fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Number(value) => Self::Number(value * factor),
            Self::Matrix(columns, entries) => Self::Matrix(
                columns,
                entries.iter().map(|entry| entry * factor).collect(),
            ),
        }
    }

    fn plus(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => Some(Self::Number(a + b)),
            (Self::Matrix(columns, a), Self::Matrix(others, b))
                if columns == others && a.len() == b.len() =>
            {
                Some(Self::Matrix(
                    columns,
                    a.iter().zip(&b).map(|(a, b)| a + b).collect(),
                ))
            }
            _ => None,
        }
    }

    fn times(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Number(factor), value) | (value, Self::Number(factor)) => {
                Some(value.scaled(factor))
            }
            (Self::Matrix(inner, a), Self::Matrix(columns, b)) => {
                let entry = |(row, column): (&[f64], usize)| {
                    row.iter()
                        .zip(b.iter().skip(column).step_by(columns))
                        .map(|(a, b)| a * b)
                        .sum()
                };
                let entries = a.chunks(inner).cartesian_product(0..columns).map(entry);
                (b.len() == inner * columns).then(|| Self::Matrix(columns, entries.collect()))
            }
        }
    }
}

fn small_integer(value: f64) -> Option<i32> {
    (value.fract() == 0.0 && value.abs() <= 1_000.0).then_some(value as i32)
}

fn elementary(function: Function, parts: &[f64]) -> Option<f64> {
    use Operation::*;
    let operation = match (function, parts) {
        (Function::Abs, [value]) => return Some(value.abs()),
        (Function::Min, _) => return parts.iter().copied().reduce(f64::min),
        (Function::Max, _) => return parts.iter().copied().reduce(f64::max),
        (Function::Of(operation), _) => operation,
        _ => return None,
    };
    Some(match (operation, parts) {
        (Pi, []) => std::f64::consts::PI,
        (Raised, [base, exponent]) => base.powf(*exponent),
        (Root, [value]) => value.sqrt(),
        (Root, [value, degree]) => value.powf(degree.recip()),
        (Exp, [value]) => value.exp(),
        (Ln | Log, [value]) => value.ln(),
        (Log, [value, base]) => value.log(*base),
        (Sinh, [value]) => value.sinh(),
        (Cosh, [value]) => value.cosh(),
        (Tanh, [value]) => value.tanh(),
        (Factorial, [value]) if *value >= 0.0 => {
            (1..=small_integer(*value)?).map(f64::from).product()
        }
        (Binomial, [top, bottom]) if *bottom >= 0.0 => (1..=small_integer(*bottom)?)
            .map(f64::from)
            .map(|k| (top + 1.0 - k) / k)
            .product(),
        (Enclosed('⌊', _), [value]) => (value + 1e-9).floor(),
        (Enclosed('⌈', _), [value]) => (value - 1e-9).ceil(),
        _ => return None,
    })
}

/// The sum of the terms from `first` on, once four in a row are negligible.
fn infinite_sum(first: f64, mut term_at: impl FnMut(f64) -> Option<f64>) -> Option<f64> {
    let (mut sum, mut negligible) = (0.0, 0);
    for k in 0..SERIES_TERMS {
        let term = term_at(first + f64::from(k))?;
        sum += term;
        let is_negligible = term.abs() < 1e-12 * sum.abs();
        negligible = if is_negligible { negligible + 1 } else { 0 };
        if negligible == 4 {
            return Some(sum);
        }
    }
    None
}

/// Composite Gauss-Legendre quadrature with three nodes.
fn integral(low: f64, high: f64, mut at: impl FnMut(f64) -> Option<f64>) -> Option<f64> {
    let half = (high - low) / f64::from(2 * PANELS);
    let offset = half * 0.6_f64.sqrt();
    let panels = (0..PANELS).map(|k| {
        let middle = low + half * f64::from(2 * k + 1);
        let sum = 5.0 * at(middle - offset)? + 8.0 * at(middle)? + 5.0 * at(middle + offset)?;
        Some(half * sum / 9.0)
    });
    panels.sum()
}

impl FloatEvaluation<'_> {
    fn symbol(&self, symbol: &Symbol) -> Option<f64> {
        let mut known = self.point.iter().chain(&self.bound).rev();
        known
            .find(|(name, _)| name == symbol)
            .map(|(_, value)| *value)
    }

    fn number(&mut self, formula: &Expr) -> Option<f64> {
        match self.value(formula)? {
            FloatValue::Number(value) => Some(value),
            FloatValue::Matrix(..) => None,
        }
    }

    fn numbers(&mut self, formulas: &[Expr]) -> Option<Vec<f64>> {
        formulas
            .iter()
            .map(|formula| self.number(formula))
            .collect()
    }

    /// A sum, a product, a derivative, an integral or an evaluation, whose first part is its variable.
    fn with_variable(&mut self, operation: Operation, parts: &[Expr]) -> Option<f64> {
        let [variable, limits @ .., body] = parts else {
            return None;
        };
        // The upper limit of an infinite sum has no value.
        let count = limits.len() - usize::from(limits.last().is_some_and(Expr::is_infinity));
        let (variable, limits) = (variable.as_symbol()?, self.numbers(&limits[..count])?);
        let current = self.symbol(variable);
        let mut at = |value: f64| {
            self.bound.push((variable.clone(), value));
            let value = self.number(body);
            self.bound.pop();
            value
        };
        match (operation, &limits[..]) {
            (Operation::Sum, [first, last]) => (small_integer(*first)?..=small_integer(*last)?)
                .map(|k| at(k.into()))
                .sum(),
            (Operation::Sum, [first]) => infinite_sum(*first, at),
            (Operation::Product, [first, last]) => (small_integer(*first)?..=small_integer(*last)?)
                .map(|k| at(k.into()))
                .product(),
            (Operation::Derivative, []) => {
                Some((at(current? + DIFFERENCE)? - at(current? - DIFFERENCE)?) / (2.0 * DIFFERENCE))
            }
            (Operation::At, [value]) => at(*value),
            (Operation::At, [low, high]) => Some(at(*high)? - at(*low)?),
            (Operation::Integral, [low, high]) => integral(*low, *high, at),
            _ => None,
        }
    }

    fn fold(
        &mut self,
        parts: &[Expr],
        join: fn(FloatValue, FloatValue) -> Option<FloatValue>,
    ) -> Option<FloatValue> {
        let (first, rest) = parts.split_first()?;
        let first = self.value(first)?;
        rest.iter()
            .try_fold(first, |so_far, part| join(so_far, self.value(part)?))
    }

    fn value(&mut self, formula: &Expr) -> Option<FloatValue> {
        self.steps = self.steps.checked_sub(1)?;
        Some(FloatValue::Number(match formula.node() {
            Node::Number(value) | Node::Decimal(value, _) => number::float(value),
            Node::Symbol(symbol) => self.symbol(symbol)?,
            Node::Negative(inner) => return Some(self.value(inner)?.scaled(-1.0)),
            Node::Sum(terms) => return self.fold(terms, FloatValue::plus),
            Node::Product(factors) => return self.fold(factors, FloatValue::times),
            Node::Quotient(numerator, denominator) => {
                return Some(
                    self.value(numerator)?
                        .scaled(self.number(denominator)?.recip()),
                );
            }
            Node::Power(base, exponent) => match self.value(base)? {
                FloatValue::Number(base) => base.powi(*exponent),
                matrix if (1..=16).contains(exponent) => {
                    return (1..*exponent)
                        .try_fold(matrix.clone(), |power, _| power.times(matrix.clone()));
                }
                FloatValue::Matrix(..) => return None,
            },
            Node::Matrix { columns, entries } => {
                return Some(FloatValue::Matrix(*columns, self.numbers(entries)?));
            }
            Node::Call(Function::Of(operation), parts)
                if operation.binds() || *operation == Operation::Derivative =>
            {
                self.with_variable(*operation, parts)?
            }
            Node::Call(function, parts) => elementary(*function, &self.numbers(parts)?)?,
        }))
    }
}

/// The entries of a formula's value, or nothing if floats cannot give them.
pub(super) fn entries(formula: &Expr, point: &[(Symbol, f64)]) -> Option<Vec<f64>> {
    let mut evaluation = FloatEvaluation {
        point,
        bound: Vec::new(),
        steps: STEPS,
    };
    let entries = match evaluation.value(formula)? {
        FloatValue::Number(value) => vec![value],
        FloatValue::Matrix(_, entries) => entries,
    };
    entries
        .iter()
        .all(|entry| entry.is_finite())
        .then_some(entries)
}

pub(super) fn value(formula: &Expr, point: &[(Symbol, f64)]) -> Option<f64> {
    entries(formula, point)?.into_iter().exactly_one().ok()
}

/// Nothing if a side has no value there.
pub(super) fn holds(condition: &Condition, point: &[(Symbol, f64)]) -> Option<bool> {
    let order = value(&condition.left, point)?.partial_cmp(&value(&condition.right, point)?)?;
    Some(condition.relation.admits(order))
}

/// A number in [0, 1) that depends only on a name and a seed.
pub(super) fn arbitrary(symbol: &Symbol, seed: usize) -> f64 {
    use rand::{Rng, SeedableRng};
    let mix = |hash: u64, byte: u8| hash.wrapping_mul(1_000_003).wrapping_add(byte.into());
    let seed = symbol.name().bytes().fold(seed as u64, mix);
    rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed).random()
}
