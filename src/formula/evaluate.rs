//! The one walk that gives a formula a value. An [`Interpretation`] says what kind of value that is.

use super::{
    Expr, Floats, Fractions, Function, Node, Operation, Rational, Ring, Symbol, number, recurrent,
};
use crate::input::{Error, Hint, Result};
use num_traits::{Signed, ToPrimitive, Zero};

/// The largest exponent, and the largest index of a recurrence, at which a formula is evaluated.
const LARGEST_SIZE: u32 = 10_000;

/// A meaning for each kind of node, given the values of its parts.
pub(crate) trait Interpretation {
    type Value;
    type Error;

    fn number(&mut self, value: &Rational) -> Self::Value;
    fn symbol(&mut self, symbol: &Symbol) -> Outcome<Self>;
    fn negative(&mut self, a: Self::Value) -> Outcome<Self>;
    fn sum(&mut self, a: Self::Value, b: Self::Value) -> Outcome<Self>;
    fn product(&mut self, a: Self::Value, b: Self::Value) -> Outcome<Self>;
    fn quotient(&mut self, numerator: Self::Value, denominator: Self::Value) -> Outcome<Self>;
    fn power(&mut self, base: Self::Value, exponent: i32) -> Outcome<Self>;
    fn call(&mut self, function: Function, parts: Vec<Self::Value>) -> Outcome<Self>;
    fn matrix(&mut self, columns: usize, entries: Vec<Self::Value>) -> Outcome<Self>;
}

pub(crate) type Outcome<I> =
    std::result::Result<<I as Interpretation>::Value, <I as Interpretation>::Error>;

/// The functions that a ring has beyond its arithmetic.
type Calls<'a, V> = &'a mut dyn FnMut(Function, Vec<V>) -> Option<V>;

struct InRing<'a, R: Ring> {
    ring: &'a R,
    value_of: &'a dyn Fn(&Symbol) -> Option<R::Value>,
    calls: Calls<'a, R::Value>,
}

fn misplaced() -> Error {
    Error::input("a matrix or a function cannot stand here")
}

impl<R: Ring> Interpretation for InRing<'_, R> {
    type Value = R::Value;
    type Error = Error;

    fn number(&mut self, value: &Rational) -> R::Value {
        self.ring.number(value)
    }
    fn symbol(&mut self, symbol: &Symbol) -> Outcome<Self> {
        let missing = || Error::input(format!("`{symbol}` has no value")).help("give it a number");
        (self.value_of)(symbol).ok_or_else(|| missing().hint(Hint::ValueOf(symbol.to_string())))
    }
    fn negative(&mut self, a: R::Value) -> Outcome<Self> {
        Ok(self.ring.sub(&self.ring.integer(0), &a))
    }
    fn sum(&mut self, a: R::Value, b: R::Value) -> Outcome<Self> {
        Ok(self.ring.add(&a, &b))
    }
    fn product(&mut self, a: R::Value, b: R::Value) -> Outcome<Self> {
        Ok(self.ring.mul(&a, &b))
    }
    fn quotient(&mut self, numerator: R::Value, denominator: R::Value) -> Outcome<Self> {
        if self.ring.is_zero(&denominator) {
            return Err(Error::input("division by zero"));
        }
        self.ring
            .divide(&numerator, &denominator)
            .ok_or_else(|| Error::input("a division by a symbol is not a polynomial"))
    }
    fn power(&mut self, base: R::Value, exponent: i32) -> Outcome<Self> {
        let power = self.ring.pow(&base, exponent.unsigned_abs());
        if exponent < 0 {
            self.quotient(self.ring.integer(1), power)
        } else {
            Ok(power)
        }
    }
    fn call(&mut self, function: Function, parts: Vec<R::Value>) -> Outcome<Self> {
        (self.calls)(function, parts).ok_or_else(|| match function {
            Function::Of(Operation::Root) => Error::input("this square root has no value here"),
            _ => misplaced(),
        })
    }
    fn matrix(&mut self, _: usize, _: Vec<R::Value>) -> Outcome<Self> {
        Err(misplaced())
    }
}

/// A minimum, a maximum or a size, in a ring where `is_nonnegative` tells signs.
pub(crate) fn by_cases<R: Ring>(
    ring: &R,
    function: Function,
    parts: Vec<R::Value>,
    is_nonnegative: &mut dyn FnMut(&R::Value) -> bool,
) -> Option<R::Value> {
    match (function, &parts[..]) {
        (Function::Abs, [value]) if is_nonnegative(value) => Some(value.clone()),
        (Function::Abs, [value]) => Some(ring.sub(&ring.integer(0), value)),
        (Function::Min | Function::Max, _) => parts.into_iter().reduce(|a, b| {
            let rises = is_nonnegative(&ring.sub(&b, &a));
            if rises == (function == Function::Min) {
                a
            } else {
                b
            }
        }),
        _ => None,
    }
}

fn on_fractions(function: Function, parts: Vec<Rational>) -> Option<Rational> {
    match (function, &parts[..]) {
        (Function::Of(Operation::Root), [square]) => number::square_root(square),
        (Function::Of(Operation::Isolated), [low, ..]) => Some(low.clone()),
        (Function::Of(Operation::Raised), [base, exponent]) if exponent.is_integer() => {
            let exponent = exponent.to_i32()?;
            let has_value =
                exponent.unsigned_abs() <= LARGEST_SIZE && (exponent >= 0 || !base.is_zero());
            has_value.then(|| base.pow(exponent))
        }
        (Function::Of(Operation::Mod), [value, divisor]) if divisor.is_positive() => {
            Some(value - (value / divisor).floor() * divisor)
        }
        (Function::Of(Operation::Recurrent), [_, index, coefficients @ ..])
            if index.is_integer() =>
        {
            let index = index.to_u32().filter(|index| *index <= LARGEST_SIZE)?;
            Some(recurrent::term(&Fractions, index as usize, coefficients))
        }
        _ => by_cases(&Fractions, function, parts, &mut |value| {
            !value.is_negative()
        }),
    }
}

fn on_floats(function: Function, parts: Vec<f64>) -> Option<f64> {
    match (function, &parts[..]) {
        (Function::Of(Operation::Root), [square]) => (*square >= 0.0).then(|| square.sqrt()),
        (Function::Of(Operation::Isolated), [low, ..]) => Some(*low),
        (Function::Of(Operation::Raised), [base, exponent]) => {
            Some(base.powf(*exponent)).filter(|value| value.is_finite())
        }
        (Function::Of(Operation::Mod), [value, divisor]) => Some(value.rem_euclid(*divisor)),
        (Function::Of(Operation::Recurrent), [_, index, coefficients @ ..]) => {
            let is_index = index.fract() == 0.0 && (0.0..=LARGEST_SIZE.into()).contains(index);
            is_index.then(|| recurrent::term(&Floats, *index as usize, coefficients))
        }
        _ => by_cases(&Floats, function, parts, &mut |value| *value >= 0.0),
    }
}

impl Expr {
    pub(crate) fn interpret<I: Interpretation>(&self, meaning: &mut I) -> Outcome<I> {
        let mut values = |parts: &[Self]| -> std::result::Result<Vec<I::Value>, I::Error> {
            parts.iter().map(|part| part.interpret(meaning)).collect()
        };
        match self.node() {
            Node::Number(value) | Node::Decimal(value, _) => Ok(meaning.number(value)),
            Node::Symbol(symbol) => meaning.symbol(symbol),
            Node::Negative(inner) => inner
                .interpret(meaning)
                .and_then(|inner| meaning.negative(inner)),
            Node::Sum(terms) => Self::fold(terms, 0, meaning, I::sum),
            Node::Product(factors) => Self::fold(factors, 1, meaning, I::product),
            Node::Quotient(numerator, denominator) => {
                let numerator = numerator.interpret(meaning)?;
                let denominator = denominator.interpret(meaning)?;
                meaning.quotient(numerator, denominator)
            }
            Node::Power(base, exponent) => base
                .interpret(meaning)
                .and_then(|base| meaning.power(base, *exponent)),
            Node::Call(function, parts) => {
                values(parts).and_then(|parts| meaning.call(*function, parts))
            }
            Node::Matrix { columns, entries } => {
                values(entries).and_then(|entries| meaning.matrix(*columns, entries))
            }
        }
    }

    fn fold<I: Interpretation>(
        parts: &[Self],
        neutral: i64,
        meaning: &mut I,
        join: fn(&mut I, I::Value, I::Value) -> Outcome<I>,
    ) -> Outcome<I> {
        let Some((first, rest)) = parts.split_first() else {
            return Ok(meaning.number(&number::integer(neutral)));
        };
        let first = first.interpret(meaning)?;
        rest.iter().try_fold(first, |so_far, part| {
            part.interpret(meaning)
                .and_then(|next| join(meaning, so_far, next))
        })
    }

    fn in_ring<'a, R: Ring>(
        &self,
        ring: &'a R,
        value_of: &'a dyn Fn(&Symbol) -> Option<R::Value>,
        calls: Calls<'a, R::Value>,
    ) -> Result<R::Value> {
        self.interpret(&mut InRing {
            ring,
            value_of,
            calls,
        })
    }

    /// The value in any ring.
    pub(crate) fn compute<R: Ring>(
        &self,
        ring: &R,
        value_of: &dyn Fn(&Symbol) -> Option<R::Value>,
    ) -> Result<R::Value> {
        self.in_ring(ring, value_of, &mut |_, _| None)
    }

    /// The same for a formula that may take minima, maxima and sizes.
    pub(crate) fn compute_by_cases<R: Ring>(
        &self,
        ring: &R,
        value_of: &dyn Fn(&Symbol) -> Option<R::Value>,
        is_nonnegative: &mut dyn FnMut(&R::Value) -> bool,
    ) -> Result<R::Value> {
        let calls = &mut |function, parts| by_cases(ring, function, parts, is_nonnegative);
        self.in_ring(ring, value_of, calls)
    }

    /// Whether it has a function in it, such as a minimum.
    pub(crate) fn has_call(&self) -> bool {
        self.descendants()
            .any(|part| matches!(part.node(), Node::Call(..)))
    }

    /// The exact value, if the formula has no symbols and divides by no zero.
    pub fn value(&self) -> Option<Rational> {
        self.compute(&Fractions, &|_| None).ok()
    }

    /// The exact value at a point, given as names and numbers. A square root that is irrational is taken to 48
    /// decimals, and the root of a higher equation to 15.
    pub fn evaluate(&self, point: &[(&str, &str)]) -> Result<Rational> {
        let values: Vec<Expr> = point
            .iter()
            .map(|(_, value)| value.parse())
            .collect::<Result<_>>()?;
        self.value_near(&|symbol| {
            values[point.iter().position(|(name, _)| *name == symbol.name())?].value()
        })
    }

    /// The value, which may take a minimum, a maximum, a size or a square root. Only a root is rounded.
    pub(crate) fn value_near(
        &self,
        value_of: &dyn Fn(&Symbol) -> Option<Rational>,
    ) -> Result<Rational> {
        self.in_ring(&Fractions, value_of, &mut on_fractions)
    }

    /// The value in double precision at a point, given as names and numbers.
    ///
    /// ```
    /// let formula: reco::Expr = "p*(1 - p)".parse()?;
    /// assert_eq!(formula.float(&[("p", 0.25)])?, 0.1875);
    /// # Ok::<(), reco::Error>(())
    /// ```
    pub fn float(&self, point: &[(&str, f64)]) -> Result<f64> {
        self.float_at(&|symbol| Some(point.iter().find(|(name, _)| *name == symbol.name())?.1))
    }

    pub(crate) fn float_at(&self, value_of: &dyn Fn(&Symbol) -> Option<f64>) -> Result<f64> {
        self.in_ring(&Floats, value_of, &mut on_floats)
    }
}
