//! Symbolica's polynomials over the rationals, behind this crate's own types.

use super::{
    RawPoly,
    interrupt::{give_up, spend},
    numbers::{coefficient, rational},
    twins, watch,
};
use crate::{
    formula::{Expr, Rational, Ring, Symbol, number},
    input::{
        Hint, Result,
        limits::{self, Limit},
    },
};
use itertools::Itertools;
use num_traits::{One, Signed, Zero};
use std::{
    borrow::Cow,
    cell::RefCell,
    cmp::Reverse,
    collections::BTreeSet,
    marker::PhantomData,
    ops,
    sync::{Arc, atomic::Ordering},
};
use symbolica::{
    GLOBAL_SETTINGS,
    domains::{
        integer::{Integer, IntegerRing, Z},
        rational::{Q, Rational as Coefficient},
    },
    poly::{PolyVariable, factor::Factorize, polynomial::MultivariatePolynomial},
    symbol,
};

/// Hu and Monagan's gcd is the faster on long polynomials. But it packs the exponents of all the symbols into 32 bits,
/// and once they overflow it takes all the memory there is. A job with more symbols than this gets Zippel's.
const PACKED_SYMBOLS: usize = 6;

/// A product is done by `sparse_product` if a factor has at most `SHORT_TERMS` terms and there are more than
/// `MANY_VARIABLES` variables. With no such short factor, it is done over the integers.
const SHORT_TERMS: usize = 16;
const MANY_VARIABLES: usize = 64;

pub(super) type IntegerPoly = MultivariatePolynomial<IntegerRing, u16>;

/// The symbols of the current job. Symbol `i` is Symbolica's variable `i` in every polynomial, so
/// no name of a user's reaches Symbolica's parser.
#[derive(Default)]
struct Symbols {
    names: Vec<Symbol>,
    variables: Arc<Vec<PolyVariable>>,
}

thread_local! {
    static SYMBOLS: RefCell<Symbols> = RefCell::default();
}

pub(super) fn forget_symbols() {
    SYMBOLS.take();
}

/// The number of symbols that the current job has met.
pub(crate) fn symbol_count() -> usize {
    SYMBOLS.with_borrow(|known| known.names.len())
}

pub(super) fn variable(index: usize) -> PolyVariable {
    symbol!(format!("v{index}")).into()
}

fn index_of(symbol: &Symbol) -> usize {
    SYMBOLS.with_borrow_mut(|known| {
        if let Some(index) = known.names.iter().position(|name| name == symbol) {
            return index;
        }
        let index = known.names.len();
        within(limits::SYMBOLS, index + 1);
        let gcd = &GLOBAL_SETTINGS.use_hu_monagan_poly_gcd;
        gcd.store(index < PACKED_SYMBOLS, Ordering::Relaxed);
        known.names.push(symbol.clone());
        Arc::make_mut(&mut known.variables).push(variable(index));
        index
    })
}

/// Ends the current job if `needed` is over the limit.
pub(crate) fn within(limit: Limit, needed: usize) {
    if let Err(error) = limit.check(needed) {
        give_up(
            error
                .help("give more of the symbols a number, or truncate the series")
                .hint(Hint::Values)
                .hint(Hint::Order),
        );
    }
}

/// Symbols and their positive powers, in writing order.
pub(crate) type Monomial = Vec<(Symbol, u16)>;

pub(super) fn total_degree(monomial: &Monomial) -> usize {
    monomial.iter().map(|(_, power)| usize::from(*power)).sum()
}

/// A polynomial as plain data, which may pass from one job to another.
pub(crate) type Terms = Vec<(Monomial, Rational)>;

/// An expanded polynomial. It cannot leave the algebra thread.
#[derive(Clone, Debug)]
pub(crate) struct Poly(RawPoly, PhantomData<*const ()>);

fn wrap(inner: RawPoly) -> Poly {
    watch::check();
    spend(inner.nterms());
    within(limits::TERMS, inner.nterms());
    Poly(inner, PhantomData)
}

/// A polynomial over the integers, divided by an integer.
pub(super) fn over(poly: &IntegerPoly, divisor: &Integer) -> Poly {
    let divisor = (!divisor.is_one()).then(|| Coefficient::from(divisor));
    let divided = |value: Coefficient| match &divisor {
        Some(divisor) => &value / divisor,
        None => value,
    };
    wrap(poly.map_coeff(|value| divided(value.into()), Q))
}

/// `poly` with the variables of `wider`, which start with its own. Symbolica's way searches the list for each variable.
fn widened(poly: &RawPoly, wider: &RawPoly) -> RawPoly {
    let mut exponents = vec![0; poly.nterms() * wider.nvars()];
    if poly.nvars() > 0 {
        let rows = poly.exponents.chunks(poly.nvars());
        for (new, old) in exponents.chunks_mut(wider.nvars()).zip(rows) {
            new[..old.len()].copy_from_slice(old);
        }
    }
    let mut result = wider.zero();
    (result.coefficients, result.exponents) = (poly.coefficients.clone(), exponents);
    result
}

/// The product of a short polynomial and any other in many variables. Symbolica's own product hashes or scans every
/// exponent, though nearly all of them are 0.
fn sparse_product(short: &RawPoly, long: &RawPoly) -> RawPoly {
    let parts = (0..short.nterms()).map(|term| {
        let mut part = long.clone().mul_coeff(short.coefficients[term].clone());
        let powers = short.exponents(term).iter().enumerate();
        for (variable, power) in powers.filter(|(_, power)| **power > 0) {
            let column = part.exponents.iter_mut().skip(variable);
            column
                .step_by(long.nvars())
                .for_each(|exponent| *exponent += power);
        }
        part
    });
    parts
        .reduce(|sum, part| sum + part)
        .unwrap_or_else(|| short.clone())
}

fn empty() -> RawPoly {
    let variables = SYMBOLS.with_borrow(|known| known.variables.clone());
    RawPoly::new(&Q, None, variables)
}

impl Poly {
    pub fn number(value: &Rational) -> Self {
        wrap(empty().constant(coefficient(value)))
    }

    pub fn integer(value: i64) -> Self {
        wrap(empty().constant(value.into()))
    }

    pub fn symbol(symbol: &Symbol) -> Self {
        Self::from_terms(&[(vec![(symbol.clone(), 1)], Rational::one())])
    }

    pub fn from_expr(formula: &Expr) -> Result<Self> {
        formula.compute(&Polynomials::default(), &|symbol| {
            Some(Self::symbol(symbol))
        })
    }

    pub fn from_terms(terms: &[(Monomial, Rational)]) -> Self {
        // Every symbol gets its variable before the polynomial is made.
        let mut indexed = Vec::new();
        for (monomial, value) in terms {
            let powers = monomial
                .iter()
                .map(|(symbol, power)| (index_of(symbol), *power));
            indexed.push((powers.collect_vec(), value));
        }
        let mut sum = empty();
        let dense = indexed.into_iter().map(|(powers, value)| {
            let mut exponents = vec![0; sum.nvars()];
            powers
                .into_iter()
                .for_each(|(index, power)| exponents[index] = power);
            (exponents, value)
        });
        for (exponents, value) in dense.sorted_by(|a, b| a.0.cmp(&b.0)) {
            sum.append_monomial(coefficient(value), &exponents);
        }
        wrap(sum)
    }

    /// The terms, lowest degree first and then in the order of their symbols.
    pub fn terms(&self) -> Terms {
        // A job may have a thousand symbols, of which most polynomials have a few.
        let present = (0..self.0.nvars()).filter(|index| self.0.contains(*index));
        let names = SYMBOLS.with_borrow(|known| {
            let named = present.map(|index| (known.names[index].clone(), index));
            named.sorted().collect_vec()
        });
        let mut terms = (0..self.0.nterms())
            .map(|term| {
                let exponents = if names.is_empty() {
                    &[]
                } else {
                    self.0.exponents(term)
                };
                let powers = names.iter().filter(|(_, index)| exponents[*index] > 0);
                let monomial: Monomial = powers
                    .map(|(symbol, index)| (symbol.clone(), exponents[*index]))
                    .collect();
                (monomial, rational(&self.0.coefficients[term]))
            })
            .collect_vec();
        terms.sort_by_cached_key(|(monomial, _)| {
            let powers = monomial
                .iter()
                .map(|(symbol, power)| (symbol.clone(), Reverse(*power)));
            (total_degree(monomial), powers.collect_vec())
        });
        terms
    }

    pub fn term_count(&self) -> usize {
        self.0.nterms()
    }

    /// A bound on the number of terms in the square.
    pub fn square_terms(&self) -> usize {
        let dense = self.symbols().iter().fold(1usize, |size, symbol| {
            size.saturating_mul(2 * self.degree(symbol) + 1)
        });
        dense.min(self.term_count() * (self.term_count() + 1) / 2)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    /// The term without symbols.
    pub fn constant_term(&self) -> Rational {
        let lowest = self.terms().into_iter().next();
        lowest
            .filter(|(monomial, _)| monomial.is_empty())
            .map(|(_, value)| value)
            .unwrap_or_default()
    }

    /// The value, if there are no symbols.
    pub fn constant(&self) -> Option<Rational> {
        let value = || {
            self.0
                .coefficients
                .first()
                .map_or_else(Rational::zero, rational)
        };
        self.0.is_constant().then(value)
    }

    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let present = (0..self.0.nvars()).filter(|index| self.0.contains(*index));
        SYMBOLS.with_borrow(|known| present.map(|index| known.names[index].clone()).collect())
    }

    /// The index of the symbol's variable, if the symbol occurs here.
    fn position(&self, symbol: &Symbol) -> Option<usize> {
        Some(index_of(symbol)).filter(|index| *index < self.0.nvars() && self.0.contains(*index))
    }

    pub fn degree(&self, symbol: &Symbol) -> usize {
        self.position(symbol)
            .map_or(0, |index| self.0.degree(index).into())
    }

    fn highest_power(&self) -> usize {
        self.0.exponents.iter().copied().max().unwrap_or(0).into()
    }

    /// The coefficient of each power of `symbol`, from power 0 up.
    pub fn coefficients(&self, symbol: &Symbol) -> Vec<Self> {
        let Some(index) = self.position(symbol) else {
            return vec![self.clone()];
        };
        let mut all = vec![Self::integer(0); self.degree(symbol) + 1];
        for (part, power) in self.0.to_univariate_polynomial_list(index) {
            all[usize::from(power)] = wrap(part);
        }
        all
    }

    /// The value of `symbol` at which this is zero, and whether it rises with `symbol`, if its slope is a number.
    pub fn solved_for(&self, symbol: &Symbol) -> Option<(Self, bool)> {
        let [rest, slope] = &self.coefficients(symbol)[..] else {
            return None;
        };
        let slope = slope.constant()?;
        Some((rest.scaled(&-slope.recip()), slope.is_positive()))
    }

    /// The last symbol that it can be solved for, and that symbol's value at its zero.
    pub fn solved_for_last(&self) -> Option<(Symbol, Self)> {
        let solved = |symbol: Symbol| self.solved_for(&symbol).map(|(value, _)| (symbol, value));
        self.symbols().into_iter().rev().find_map(solved)
    }

    /// The symbol, the zero and whether it rises, if it is affine in one symbol and has no other.
    pub fn threshold(&self) -> Option<(Symbol, Rational, bool)> {
        let symbol = self.symbols().pop_first()?;
        let (zero, rising) = self.solved_for(&symbol)?;
        Some((symbol, zero.constant()?, rising))
    }

    pub fn derivative(&self, symbol: &Symbol) -> Self {
        self.position(symbol)
            .map_or_else(|| Self::integer(0), |index| wrap(self.0.derivative(index)))
    }

    /// Without the powers of `symbol` above `order`.
    pub fn truncated(&self, symbol: &Symbol, order: u16) -> Self {
        self.position(symbol).map_or_else(
            || self.clone(),
            |index| wrap(self.0.mod_var(index, order.saturating_add(1))),
        )
    }

    pub fn at(&self, symbol: &Symbol, value: &Rational) -> Self {
        self.position(symbol).map_or_else(
            || self.clone(),
            |index| wrap(self.0.replace(index, &coefficient(value))),
        )
    }

    pub fn at_point(&self, point: &[(Symbol, Rational)]) -> Self {
        point
            .iter()
            .fold(self.clone(), |poly, (symbol, value)| poly.at(symbol, value))
    }

    /// With a quotient for `symbol`, times its denominator to the degree in `symbol`, by Horner's rule.
    pub fn substitute_ratio(&self, symbol: &Symbol, numerator: &Self, denominator: &Self) -> Self {
        let mut coefficients = self.coefficients(symbol).into_iter().rev();
        let mut sum = coefficients.next().unwrap_or_else(|| self.clone());
        let mut scale = Self::integer(1);
        for next in coefficients {
            scale = &scale * denominator;
            sum = &(&sum * numerator) + &(&next * &scale);
        }
        sum
    }

    pub fn substitute(&self, symbol: &Symbol, value: &Self) -> Self {
        self.substitute_ratio(symbol, value, &Self::integer(1))
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        self * &Self::number(factor)
    }

    /// The positive number that leaves whole, coprime coefficients when divided out.
    pub fn content(&self) -> Rational {
        if self.is_zero() {
            Rational::one()
        } else {
            rational(&self.0.content()).abs()
        }
    }

    /// Whether no coefficient is negative.
    pub fn has_no_negative_term(&self) -> bool {
        !self.0.coefficients.iter().any(Coefficient::is_negative)
    }

    /// Both polynomials over one list of variables, as Symbolica needs them.
    pub(super) fn aligned(&self, other: &Self) -> (RawPoly, RawPoly) {
        let wider = if self.0.nvars() < other.0.nvars() {
            other
        } else {
            self
        };
        (widened(&self.0, &wider.0), widened(&other.0, &wider.0))
    }

    /// The quotient, if it is exact.
    pub fn divided(&self, divisor: &Self) -> Option<Self> {
        match divisor.constant() {
            Some(value) => (!value.is_zero()).then(|| self.scaled(&value.recip())),
            None if self.is_zero() => Some(self.clone()),
            None => {
                let (a, b) = self.aligned(divisor);
                twins::merged(&a, &b, RawPoly::try_div).map(wrap)
            }
        }
    }

    /// With `factor` divided out as often as it goes, and how often that is. Neither may be zero, nor `factor` a number.
    pub fn without_factor(&self, factor: &Self) -> (Self, usize) {
        let (mut rest, mut power) = (self.clone(), 0);
        while let Some(quotient) = rest.divided(factor) {
            (rest, power) = (quotient, power + 1);
        }
        (rest, power)
    }

    pub fn lcm(&self, other: &Self) -> Self {
        self * &other.divided(&self.gcd(other)).expect("it divides both")
    }

    pub fn gcd(&self, other: &Self) -> Self {
        if self.0.is_constant() && !self.is_zero() || other.0.is_constant() && !other.is_zero() {
            return Self::integer(1);
        }
        let (a, b) = self.aligned(other);
        wrap(twins::merged(&a, &b, |a, b| Some(a.gcd(b))).expect("there is a gcd"))
    }

    /// Symbolica's own factors, without a constant.
    pub(super) fn searched_factors(&self) -> Vec<(Self, usize)> {
        let factors = self
            .0
            .factor()
            .into_iter()
            .filter(|(factor, _)| !factor.is_constant());
        factors
            .map(|(factor, power)| (wrap(factor), power))
            .collect()
    }

    /// With each repeated factor in `symbol` taken once.
    pub fn square_free(&self, symbol: &Symbol) -> Self {
        self.divided(&self.gcd(&self.derivative(symbol)))
            .unwrap_or_else(|| self.clone())
    }
}

impl PartialEq for Poly {
    fn eq(&self, other: &Self) -> bool {
        // Terms are sorted by their powers, and later variables only add zeros to those.
        if self.0.coefficients != other.0.coefficients {
            false
        } else if self.0.nvars() == other.0.nvars() {
            self.0.exponents == other.0.exponents
        } else {
            let (a, b) = self.aligned(other);
            a.exponents == b.exponents
        }
    }
}

impl ops::Add for &Poly {
    type Output = Poly;

    fn add(self, other: &Poly) -> Poly {
        let (a, b) = self.aligned(other);
        wrap(a + b)
    }
}

impl ops::Sub for &Poly {
    type Output = Poly;

    fn sub(self, other: &Poly) -> Poly {
        let (a, b) = self.aligned(other);
        wrap(a - b)
    }
}

impl ops::Neg for &Poly {
    type Output = Poly;

    fn neg(self) -> Poly {
        wrap(-self.0.clone())
    }
}

impl ops::Mul for &Poly {
    type Output = Poly;

    fn mul(self, other: &Poly) -> Poly {
        within(
            limits::TERM_PRODUCTS,
            self.term_count() * other.term_count(),
        );
        within(limits::DEGREE, self.highest_power() + other.highest_power());
        let is_short = self.term_count().min(other.term_count()) <= SHORT_TERMS;
        let (a, b) = match self.0.nvars() == other.0.nvars() {
            true => (Cow::Borrowed(&self.0), Cow::Borrowed(&other.0)),
            false => {
                let (a, b) = self.aligned(other);
                (Cow::Owned(a), Cow::Owned(b))
            }
        };
        if is_short && a.nvars() > MANY_VARIABLES {
            let (short, long) = if a.nterms() < b.nterms() {
                (a, b)
            } else {
                (b, a)
            };
            return wrap(sparse_product(&short, &long));
        } else if is_short {
            return wrap(twins::merged(&a, &b, |a, b| Some(a * b)).expect("there is a product"));
        }
        // Over the integers no product of terms needs a gcd.
        let scale = &a.content() * &b.content();
        let primitive = |poly: RawPoly| poly.make_primitive().map_coeff(Coefficient::numerator, Z);
        wrap(
            (&primitive(a.into_owned()) * &primitive(b.into_owned()))
                .map_coeff(|value| &scale * &Coefficient::from(value), Q),
        )
    }
}

/// The ring of polynomials, optionally cut off above an order in one symbol.
#[derive(Default)]
pub(crate) struct Polynomials {
    pub order: Option<(Symbol, u16)>,
    /// Products of terms so far: a long run of medium products is refused like one large one.
    work: std::cell::Cell<usize>,
}

impl Polynomials {
    pub fn truncated(order: Option<(Symbol, u16)>) -> Self {
        Self {
            order,
            ..Self::default()
        }
    }

    pub fn cut(&self, poly: Poly) -> Poly {
        match &self.order {
            Some((symbol, order)) => poly.truncated(symbol, *order),
            None => poly,
        }
    }
}

impl Ring for Polynomials {
    type Value = Poly;

    fn number(&self, value: &Rational) -> Poly {
        Poly::number(value)
    }
    fn integer(&self, value: i8) -> Poly {
        Poly::integer(value.into())
    }
    fn add(&self, a: &Poly, b: &Poly) -> Poly {
        a + b
    }
    fn sub(&self, a: &Poly, b: &Poly) -> Poly {
        a - b
    }
    fn mul(&self, a: &Poly, b: &Poly) -> Poly {
        self.work
            .set(self.work.get() + a.term_count() * b.term_count());
        within(limits::TERM_PRODUCTS, self.work.get());
        self.cut(a * b)
    }
    /// Where a gate ignores an operand, as a MUX does one of its two, the same factor meets p and 1 - p. Multiplying
    /// each out would make many terms that only cancel.
    fn sum_of_two_products(&self, a: [&Poly; 2], b: [&Poly; 2]) -> Poly {
        if a[0] == a[1] {
            self.mul(a[0], &(b[0] + b[1]))
        } else if b[0] == b[1] {
            self.mul(&(a[0] + a[1]), b[0])
        } else {
            &self.mul(a[0], b[0]) + &self.mul(a[1], b[1])
        }
    }
    fn is_zero(&self, a: &Poly) -> bool {
        a.is_zero()
    }
    fn divide(&self, a: &Poly, b: &Poly) -> Option<Poly> {
        Some(a.scaled(&(number::integer(1) / b.constant()?)))
    }
}
