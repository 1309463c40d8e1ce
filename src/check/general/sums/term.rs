//! Hypergeometric terms: a rational function of the index, times a power and factorials of linear forms in it.

use crate::check::elementary::{factorial, power, raised, ring, written};
use crate::{
    algebra::{Factored, Fraction, Poly},
    formula::{Expr, Node, Operation, Placeholder, Rational, Ring, Symbol, number},
};
use itertools::Itertools;
use num_traits::{Signed, ToPrimitive};

/// No formula is split into more terms, and no factorial is shifted further.
const MOST: usize = 64;

/// `rational * ratio^k * (a k + b)!^e * ...`, for the index k.
#[derive(Clone)]
pub(super) struct HyperTerm {
    pub rational: Fraction,
    pub ratio: Fraction,
    /// Each argument and its exponent. Two arguments never differ by a whole number.
    pub factorials: Vec<(Poly, i32)>,
}

/// The index of a sum, and the parts without it that are no rational functions, each of which has a symbol.
pub(super) struct Index {
    pub symbol: Symbol,
    constants: Vec<Expr>,
}

/// A whole number that is small enough to step through.
pub(super) fn small(value: &Poly) -> Option<i64> {
    value
        .constant()
        .filter(Rational::is_integer)?
        .to_i64()
        .filter(|value| value.unsigned_abs() as usize <= MOST)
}

/// `(argument + shift)!/argument!`.
pub(super) fn rising(argument: &Poly, shift: i64) -> Option<Fraction> {
    let factors = (shift.min(0) + 1..=shift.max(0)).map(|step| argument + &Poly::integer(step));
    let product = factors.fold(Poly::integer(1), |product, factor| &product * &factor);
    power(&product.into(), shift.signum() as i32)
}

impl HyperTerm {
    pub fn rational(value: Fraction) -> Self {
        Self {
            rational: value,
            ratio: ring().integer(1),
            factorials: Vec::new(),
        }
    }

    /// Multiplied by `argument!` to a power. The integer part of the argument's constant moves into the rational factor.
    pub fn with_factorial(mut self, argument: &Poly, exponent: i32) -> Option<Self> {
        let shift = Poly::number(&argument.constant_term().floor());
        let base = argument - &shift;
        let factor = power(&rising(&base, small(&shift)?)?, exponent)?;
        self.rational = ring().mul(&self.rational, &factor);
        let earlier: i32 = self
            .factorials
            .extract_if(.., |(argument, _)| *argument == base)
            .map(|(_, times)| times)
            .sum();
        self.factorials
            .extend((earlier + exponent != 0).then_some((base, earlier + exponent)));
        Some(self)
    }

    /// Multiplied by a whole power of another.
    fn times(&self, other: &Self, exponent: i32) -> Option<Self> {
        let mut product = Self {
            rational: ring().mul(&self.rational, &power(&other.rational, exponent)?),
            ratio: ring().mul(&self.ratio, &power(&other.ratio, exponent)?),
            factorials: self.factorials.clone(),
        };
        for (argument, times) in &other.factorials {
            product = product.with_factorial(argument, times * exponent)?;
        }
        Some(product)
    }

    /// Whether the two are similar terms, which differ only by a rational factor.
    fn is_like(&self, other: &Self) -> bool {
        self.ratio == other.ratio
            && self.factorials.len() == other.factorials.len()
            && self
                .factorials
                .iter()
                .all(|factor| other.factorials.contains(factor))
    }
}

/// The terms, with those that differ by a rational factor added up.
fn gathered(terms: impl IntoIterator<Item = HyperTerm>) -> Option<Vec<HyperTerm>> {
    let mut all: Vec<HyperTerm> = Vec::new();
    for term in terms {
        match all.iter_mut().find(|like| like.is_like(&term)) {
            Some(like) => like.rational = ring().add(&like.rational, &term.rational),
            None => all.push(term),
        }
    }
    all.retain(|term| !term.rational.is_zero());
    (all.len() <= MOST).then_some(all)
}

/// The sum `a` times a power of the sum `b`, multiplied out. Only a single term can have a negative power.
fn product(a: &[HyperTerm], b: &[HyperTerm], exponent: i32) -> Option<Vec<HyperTerm>> {
    if let [only] = b {
        return a.iter().map(|term| term.times(only, exponent)).collect();
    }
    let count = usize::try_from(exponent).ok().filter(|n| *n <= MOST)?;
    (0..count).try_fold(a.to_vec(), |so_far, _| {
        let pairs = so_far.iter().cartesian_product(b);
        let terms: Option<Vec<_>> = pairs.map(|(a, b)| a.times(b, 1)).collect();
        gathered(terms?)
    })
}

impl Index {
    pub fn new(symbol: Symbol) -> Self {
        Self {
            symbol,
            constants: Vec::new(),
        }
    }

    pub fn plus(&self, step: i64) -> Poly {
        &Poly::symbol(&self.symbol) + &Poly::integer(step)
    }

    /// `poly` at the index plus `step`.
    pub fn shifted(&self, poly: &Poly, step: i64) -> Poly {
        poly.substitute(&self.symbol, &self.plus(step))
    }

    /// The slope and the rest of a form that is linear in the index with a whole slope.
    pub fn linear(&self, form: &Poly) -> Option<(i64, Poly)> {
        match &form.coefficients(&self.symbol)[..] {
            [rest] => Some((0, rest.clone())),
            [rest, slope] => Some((small(slope)?, rest.clone())),
            _ => None,
        }
    }

    /// The value of a formula without the index.
    pub fn constant(&mut self, formula: &Expr) -> Option<Fraction> {
        fn named(formula: &Expr, constants: &mut Vec<Expr>) -> Expr {
            if !matches!(formula.node(), Node::Call(..)) {
                return formula.map(|part| named(part, constants));
            }
            let number = constants
                .iter()
                .position(|known| known == formula)
                .unwrap_or(constants.len());
            constants.extend((number == constants.len()).then(|| formula.clone()));
            Symbol::from(Placeholder::Constant(number)).into()
        }
        Fraction::from_expr(&named(formula, &mut self.constants)).ok()
    }

    /// A value as a formula, with each constant in place of its symbol.
    pub fn written(&self, value: &Fraction) -> Expr {
        let constant = |symbol: &Symbol| {
            let mut all = self.constants.iter().enumerate();
            all.find(|(number, _)| Symbol::from(Placeholder::Constant(*number)) == *symbol)
                .map(|(_, constant)| constant.clone())
        };
        written(value).substitute(&constant)
    }

    fn polynomial(&mut self, formula: &Expr) -> Option<Poly> {
        match &self.terms(formula)?[..] {
            [] => Some(Poly::integer(0)),
            [only] if only.is_like(&HyperTerm::rational(ring().integer(1))) => {
                only.rational.as_poly()
            }
            _ => None,
        }
    }

    /// A power whose base is without the index, and whose exponent is linear in it. `write` writes one.
    fn exponential(&mut self, exponent: &Expr, write: impl Fn(Expr) -> Expr) -> Option<HyperTerm> {
        let coefficients = self.polynomial(exponent)?.coefficients(&self.symbol);
        let [rest, slope] = coefficients
            .into_iter()
            .collect_array()?
            .map(|poly| write(self.written(&poly.into())));
        let ratio = self.constant(&slope).filter(|ratio| !ratio.is_zero())?;
        Some(HyperTerm {
            rational: self.constant(&rest)?,
            ratio,
            factorials: Vec::new(),
        })
    }

    /// A lowered formula as a sum of terms, if it is one.
    pub fn terms(&mut self, formula: &Expr) -> Option<Vec<HyperTerm>> {
        let integer = |value| [HyperTerm::rational(ring().integer(value))];
        if !formula.symbols().contains(&self.symbol) || formula.as_symbol().is_some() {
            return gathered([HyperTerm::rational(self.constant(formula)?)]);
        }
        match (formula.node(), formula.operation()) {
            (Node::Sum(parts), _) => {
                let terms: Option<Vec<_>> = parts.iter().map(|part| self.terms(part)).collect();
                gathered(terms?.concat())
            }
            (Node::Negative(inner), _) => product(&self.terms(inner)?, &integer(-1), 1),
            (Node::Product(parts), _) => {
                parts.iter().try_fold(integer(1).to_vec(), |so_far, part| {
                    product(&so_far, &self.terms(part)?, 1)
                })
            }
            (Node::Quotient(numerator, denominator), _) => {
                product(&self.terms(numerator)?, &self.terms(denominator)?, -1)
            }
            (Node::Power(base, exponent), _) => product(&integer(1), &self.terms(base)?, *exponent),
            (_, Some((Operation::Exp, [exponent]))) => {
                Some(vec![self.exponential(exponent, |power| {
                    Operation::Exp.of(vec![power])
                })?])
            }
            (_, Some((Operation::Raised, [base, exponent])))
                if !base.symbols().contains(&self.symbol) =>
            {
                Some(vec![self.exponential(exponent, |power| {
                    raised(base.clone(), power)
                })?])
            }
            (_, Some((Operation::Factorial, [argument]))) => {
                let argument = self
                    .polynomial(argument)
                    .filter(|form| self.linear(form).is_some())?;
                match argument.degree(&self.symbol) {
                    0 => Some(vec![HyperTerm::rational(
                        self.constant(&factorial(self.written(&argument.into())))?,
                    )]),
                    _ => Some(vec![integer(1)[0].clone().with_factorial(&argument, 1)?]),
                }
            }
            _ => None,
        }
    }

    /// The term as one in twice the index, if each factorial takes two steps for one and the ratio is a square.
    pub fn doubled(&self, term: &HyperTerm) -> Option<HyperTerm> {
        let half = self.plus(0).scaled(&number::ratio(1, 2));
        let root = |poly: Poly| {
            let Factored { constant, factors } = poly.factors();
            let start = Poly::number(&number::square_root(&constant.abs())?);
            let root = factors
                .iter()
                .flat_map(|(factor, count)| vec![factor; count / 2])
                .fold(start, |product, factor| &product * factor);
            Some(root)
        };
        let ratio = Fraction::new(
            &root(term.ratio.numerator())?,
            &root(term.ratio.denominator())?,
        )?;
        let halved = |(argument, exponent): &(Poly, i32)| {
            (self.linear(argument)?.0.abs() == 2)
                .then(|| (argument.substitute(&self.symbol, &half), *exponent))
        };
        let factorials = term.factorials.iter().map(halved).collect::<Option<_>>()?;
        let rational = term
            .rational
            .substitute(&self.symbol, &half.clone().into())?;
        (ring().pow(&ratio, 2) == term.ratio).then_some(HyperTerm {
            rational,
            ratio,
            factorials,
        })
    }

    /// The next term over this one, without the rational part.
    pub fn growth(&self, term: &HyperTerm) -> Option<Fraction> {
        let mut product = term.ratio.clone();
        for (argument, exponent) in &term.factorials {
            let step = rising(argument, self.linear(argument)?.0)?;
            product = ring().mul(&product, &power(&step, *exponent)?);
        }
        Some(product)
    }

    pub fn raised(&self, base: &Fraction, exponent: &Poly) -> Expr {
        match base.constant() == Some(number::integer(1)) {
            true => Expr::integer(1),
            false => raised(self.written(base), self.written(&exponent.clone().into())),
        }
    }

    /// A product of whole powers of factorials. One over that of a negative number is 0.
    pub fn factorials(&self, factorials: impl IntoIterator<Item = (Poly, i32)>) -> Option<Expr> {
        let is_pole = |value: Rational| value.is_integer() && value.is_negative();
        let (poles, others): (Vec<_>, Vec<_>) = factorials
            .into_iter()
            .partition(|(argument, _)| argument.constant().is_some_and(is_pole));
        let factor = |(argument, exponent): (Poly, i32)| {
            factorial(self.written(&argument.into())).power(exponent)
        };
        match poles.iter().map(|(_, exponent)| *exponent).max() {
            None => Some(Expr::product(others.into_iter().map(factor).collect())),
            Some(exponent) => (exponent < 0).then(|| Expr::integer(0)),
        }
    }

    /// The value of a term at one index.
    pub fn at(&self, term: &HyperTerm, index: &Poly) -> Option<Expr> {
        let rational = term
            .rational
            .substitute(&self.symbol, &index.clone().into())?;
        let factorials = term
            .factorials
            .iter()
            .map(|(argument, exponent)| (argument.substitute(&self.symbol, index), *exponent));
        Some(Expr::product(vec![
            self.written(&rational),
            self.raised(&term.ratio, index),
            self.factorials(factorials)?,
        ]))
    }
}
