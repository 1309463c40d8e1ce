//! Symbolica's rational functions, which it keeps cancelled.

use super::{
    Factored, Poly,
    poly::{self, IntegerPoly, within},
    watch,
};
use crate::{
    formula::{Expr, Rational, Ring, Symbol, number},
    input::{
        Result,
        limits::{self, Limit},
    },
};
use num_traits::Signed;
use std::{cell::Cell, marker::PhantomData};
use symbolica::domains::{
    integer::{IntegerRing, Z},
    rational_polynomial::{FromNumeratorAndDenominator, RationalPolynomial},
};

pub(super) type RawFraction = RationalPolynomial<IntegerRing, u16>;

/// Like a [`Poly`], it cannot leave the algebra thread.
#[derive(Clone, Debug)]
pub(crate) struct Fraction(pub(super) RawFraction, PhantomData<*const ()>);

pub(super) fn wrap(inner: RawFraction) -> Fraction {
    watch::check();
    within(
        limits::TERMS,
        inner.numerator.nterms().max(inner.denominator.nterms()),
    );
    Fraction(inner, PhantomData)
}

impl From<Poly> for Fraction {
    fn from(poly: Poly) -> Self {
        let (numerator, denominator) = poly.aligned(&Poly::integer(1));
        wrap(RawFraction::from_num_den(numerator, denominator, &Z, false))
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        let (mut a, mut b) = (self.0.clone(), other.0.clone());
        a.unify_variables(&mut b);
        a == b
    }
}

impl Fraction {
    pub fn from_expr(formula: &Expr) -> Result<Self> {
        formula.compute(&RationalFunctions::default(), &|symbol| {
            Some(Poly::symbol(symbol).into())
        })
    }

    /// Nothing if `denominator` is zero.
    pub fn new(numerator: &Poly, denominator: &Poly) -> Option<Self> {
        if denominator.is_zero() {
            return None;
        } else if numerator.is_zero() {
            return Some(numerator.clone().into());
        }
        let (numerator, denominator) = numerator.aligned(denominator);
        Some(wrap(RawFraction::from_num_den(
            numerator,
            denominator,
            &Z,
            true,
        )))
    }

    /// The numerator, which for a polynomial is all of it.
    pub fn numerator(&self) -> Poly {
        match self.0.denominator.is_constant() {
            true => poly::over(&self.0.numerator, &self.0.denominator.lcoeff()),
            false => poly::over(&self.0.numerator, &1.into()),
        }
    }

    /// The denominator: never zero, and 1 whenever it has no symbols.
    pub fn denominator(&self) -> Poly {
        if self.0.denominator.is_constant() {
            Poly::integer(1)
        } else {
            poly::over(&self.0.denominator, &1.into())
        }
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    pub fn is_polynomial(&self) -> bool {
        self.0.denominator.is_constant()
    }

    pub fn term_count(&self) -> usize {
        self.0.numerator.nterms() + self.0.denominator.nterms()
    }

    pub fn as_poly(&self) -> Option<Poly> {
        self.is_polynomial().then(|| self.numerator())
    }

    pub fn constant(&self) -> Option<Rational> {
        self.0.is_constant().then(|| self.numerator().constant())?
    }

    pub fn symbols(&self) -> std::collections::BTreeSet<Symbol> {
        &self.numerator().symbols() | &self.denominator().symbols()
    }

    fn highest_power(&self) -> usize {
        let of = |poly: &IntegerPoly| poly.exponents.iter().copied().max().unwrap_or(0);
        of(&self.0.numerator).max(of(&self.0.denominator)).into()
    }

    pub fn derivative(&self, symbol: &Symbol) -> Self {
        let (numerator, denominator) = (self.numerator(), self.denominator());
        let quotient = match denominator.degree(symbol) {
            0 => Self::new(&numerator.derivative(symbol), &denominator),
            _ => Self::new(
                &(&(&numerator.derivative(symbol) * &denominator)
                    - &(&numerator * &denominator.derivative(symbol))),
                &(&denominator * &denominator),
            ),
        };
        quotient.expect("the denominator is not zero")
    }

    /// A polynomial with the same sign wherever the fraction has a value.
    pub fn sign_poly(&self) -> Poly {
        &self.numerator() * &self.denominator()
    }

    /// With values for some symbols, unless the denominator is zero there.
    pub fn at_point(&self, point: &[(Symbol, Rational)]) -> Option<Self> {
        Self::new(
            &self.numerator().at_point(point),
            &self.denominator().at_point(point),
        )
    }

    /// The exact value at a point that gives every symbol, unless the denominator is zero there.
    pub fn value_at(&self, point: &[(Symbol, Rational)]) -> Option<Rational> {
        self.at_point(point)?.constant()
    }

    /// With `value` for `symbol`, unless that makes the denominator zero.
    pub fn substitute(&self, symbol: &Symbol, value: &Self) -> Option<Self> {
        let (numerator, denominator) = (self.numerator(), self.denominator());
        let degree = numerator.degree(symbol).max(denominator.degree(symbol));
        if degree == 0 {
            return Some(self.clone());
        }
        let (top, bottom) = (value.numerator(), value.denominator());
        let cleared = |poly: &Poly| {
            let cleared = poly.substitute_ratio(symbol, &top, &bottom);
            (poly.degree(symbol)..degree).fold(cleared, |product, _| &product * &bottom)
        };
        Self::new(&cleared(&numerator), &cleared(&denominator))
    }

    /// A polynomial whose square this is, if it has symbols and there is one.
    pub fn square_root(&self) -> Option<Self> {
        let Factored { constant, factors } = self.as_poly()?.factors();
        if factors.is_empty() || constant.is_negative() {
            return None;
        }
        let size = Poly::number(&Rational::new(
            constant.numer().sqrt(),
            constant.denom().sqrt(),
        ));
        let root = factors
            .iter()
            .flat_map(|(factor, power)| std::iter::repeat_n(factor, power / 2))
            .fold(size, |product, factor| &product * factor);
        (&root * &root == self.numerator()).then(|| root.into())
    }

    /// The terms of the power series in `symbol` up to `order` that are not zero, unless the denominator vanishes with `symbol`.
    pub fn series_terms(&self, symbol: &Symbol, order: u16) -> Option<Vec<Self>> {
        let ring = RationalFunctions::default();
        let [numerator, denominator] = [self.numerator(), self.denominator()].map(|poly| {
            poly.coefficients(symbol)
                .into_iter()
                .map(Self::from)
                .collect::<Vec<_>>()
        });
        let last = if denominator.len() == 1 {
            usize::from(order).min(numerator.len())
        } else {
            order.into()
        };
        // Long division: the series times the denominator must give the numerator, power by power.
        let mut series: Vec<Self> = Vec::new();
        for power in 0..=last {
            let known = series
                .iter()
                .rev()
                .zip(&denominator[1..])
                .map(|(earlier, factor)| ring.mul(earlier, factor));
            let rest = known.fold(
                numerator
                    .get(power)
                    .cloned()
                    .unwrap_or_else(|| ring.integer(0)),
                |rest, known| ring.sub(&rest, &known),
            );
            series.push(ring.divide(&rest, &denominator[0])?);
        }
        let powers = std::iter::successors(Some(Poly::integer(1)), |power| {
            Some(power * &Poly::symbol(symbol))
        });
        let terms = series
            .iter()
            .zip(powers)
            .filter(|(value, _)| !value.is_zero())
            .map(|(value, power)| ring.mul(value, &power.into()));
        Some(terms.collect())
    }

    /// The sum of `series_terms`, unless it is no shorter than the fraction.
    pub fn series(&self, symbol: &Symbol, order: u16) -> Option<Expr> {
        let is_shorter = usize::from(order)
            < self.numerator().degree(symbol) + self.denominator().degree(symbol) + 2;
        let terms = is_shorter.then(|| self.series_terms(symbol, order))??;
        Some(Expr::sum(terms.iter().map(Self::factored).collect()))
    }

    pub fn factored(&self) -> Expr {
        Factored::quotient(self.numerator().factors(), self.denominator().factors())
    }

    /// Factored for a symbol `large` that is above 1, so that a factor reads `N - 1` and not `1 - N`.
    pub fn factored_with(&self, large: Option<&Symbol>) -> Expr {
        Self::factored_product(std::slice::from_ref(self), large)
    }

    /// Like `factored_with`, for a product, which is not multiplied out first.
    pub fn factored_product(values: &[Self], large: Option<&Symbol>) -> Expr {
        if values.iter().any(Self::is_zero) {
            return Expr::integer(0);
        }
        let [numerator, denominator] = [Self::numerator, Self::denominator].map(|side| {
            let mut factored = Factored::product(&values.iter().map(side).collect::<Vec<_>>());
            for (factor, power) in &mut factored.factors {
                if large.is_some_and(|large| factor.leads_negative(large)) {
                    *factor = -&*factor;
                    factored.constant *= number::integer(-1).pow(*power as i32);
                }
            }
            factored
        });
        Factored::quotient(numerator, denominator)
    }

    /// The shortest form of a polynomial; a true fraction is factored.
    pub fn readable(&self) -> Expr {
        self.as_poly()
            .map_or_else(|| self.factored(), |poly| poly.readable())
    }
}

impl Poly {
    /// Whether it has `symbol`, and the coefficient of the highest power of that is a negative number.
    fn leads_negative(&self, symbol: &Symbol) -> bool {
        let leading = self
            .coefficients(symbol)
            .pop()
            .and_then(|last| last.constant());
        self.degree(symbol) > 0 && leading.is_some_and(|value| value.is_negative())
    }
}

/// The field of fractions.
pub(crate) struct RationalFunctions {
    /// Products of terms so far: a long run of medium products is refused like one large one.
    work: Cell<usize>,
    limit: Limit,
}

impl Default for RationalFunctions {
    fn default() -> Self {
        Self::within(limits::TERM_PRODUCTS)
    }
}

impl RationalFunctions {
    /// With another limit on its products of terms.
    pub fn within(limit: Limit) -> Self {
        Self {
            work: Cell::new(0),
            limit,
        }
    }

    /// Ends the current job if multiplying polynomials of these sizes, from these fractions, is over a limit.
    fn admit(&self, [a, b]: [&Fraction; 2], products: usize) {
        let degree = a.highest_power() + b.highest_power();
        // The coefficients grow about as long as the degree is high, and their products cost the square of that.
        self.work
            .set(self.work.get() + products * (1 + (degree / 256).pow(2)));
        within(self.limit, self.work.get());
        within(limits::DEGREE, degree);
    }

    fn admit_sum(&self, a: &Fraction, b: &Fraction) {
        let [[p, q], [r, s]] =
            [a, b].map(|value| [value.0.numerator.nterms(), value.0.denominator.nterms()]);
        if !(a.0.denominator.is_constant() && b.0.denominator.is_constant()) {
            let products = match a.0.denominator == b.0.denominator {
                true => p + r,
                false => p * s + r * q + q * s,
            };
            self.admit([a, b], products);
        }
    }
}

impl Ring for RationalFunctions {
    type Value = Fraction;

    fn number(&self, value: &Rational) -> Fraction {
        Poly::number(value).into()
    }
    fn add(&self, a: &Fraction, b: &Fraction) -> Fraction {
        self.admit_sum(a, b);
        wrap(&a.0 + &b.0)
    }
    fn sub(&self, a: &Fraction, b: &Fraction) -> Fraction {
        self.admit_sum(a, b);
        wrap(&a.0 - &b.0)
    }
    fn mul(&self, a: &Fraction, b: &Fraction) -> Fraction {
        let products =
            |side: fn(&RawFraction) -> &IntegerPoly| side(&a.0).nterms() * side(&b.0).nterms();
        self.admit(
            [a, b],
            products(|value| &value.numerator) + products(|value| &value.denominator),
        );
        wrap(&a.0 * &b.0)
    }
    fn is_zero(&self, a: &Fraction) -> bool {
        a.is_zero()
    }
    fn divide(&self, a: &Fraction, b: &Fraction) -> Option<Fraction> {
        (!b.is_zero()).then(|| self.mul(a, &wrap(b.0.clone().inv())))
    }
}
