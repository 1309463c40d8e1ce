//! A polynomial's coefficients in the Bernstein basis on a range.

use super::Poly;
use crate::formula::{Rational, Symbol, number};

impl Poly {
    /// Maps [low, high] to t in [0, ∞]: substitutes `x = (low + high*t)/(1 + t)` and clears the denominator.
    /// The symbol then stands for t.
    pub fn stretched(&self, symbol: &Symbol, [low, high]: [&Rational; 2]) -> Self {
        let t = Self::symbol(symbol);
        self.substitute_ratio(
            symbol,
            &(&Self::number(low) + &t.scaled(high)),
            &(&Self::integer(1) + &t),
        )
    }

    /// Degree elevation: the same stretched polynomial, for a basis whose order is `more` higher.
    pub fn elevated(self, symbol: &Symbol, more: usize) -> Self {
        let factor = &Self::integer(1) + &Self::symbol(symbol);
        (0..more).fold(self, |poly, _| &poly * &factor)
    }

    /// The Bernstein coefficients of a stretched polynomial: its coefficient of t^k, divided by C(order, k).
    pub fn bernstein_coefficients(&self, symbol: &Symbol, order: usize) -> Vec<Self> {
        let mut coefficients = self.coefficients(symbol);
        coefficients.resize(order + 1, Self::integer(0));
        let mut binomial = number::integer(1);
        for (k, coefficient) in coefficients.iter_mut().enumerate() {
            *coefficient = coefficient.scaled(&binomial.recip());
            binomial *= number::ratio((order - k) as i64, k as i64 + 1);
        }
        coefficients
    }
}
