//! Names for the parts of a formula that are not rational, chosen so that equal formulas get equal names.
//!
//! A logarithm is split over its argument's factors, each taken with its sign on the branch. A power is the
//! exponential of its exponent times that, and an exponential is split over the terms of its argument. So
//! `(1 - p)^(n + 1)` and `(1 - p)^n (1 - p)` are one polynomial. What is proved in the names is true wherever
//! both sides have a value; what is not proved may still be true.

use super::lowered::{self, written};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    check::fraction_matrix::{self, FractionMatrix},
    formula::{Expr, Operation, Rational, Ring, Symbol, number},
    input::{Error, Result},
    piecewise::Path,
};
use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
};

/// A whole number is split over the primes below this, and a power of a kernel is at most this.
const SMALL: i32 = 1_000;

#[derive(Clone)]
enum Kernel {
    /// The logarithm of a positive polynomial.
    Ln(Poly),
    /// The exponential of a value.
    Exp(Fraction),
    /// An irrational number that was derived.
    Isolated(Expr),
    Other,
}

#[derive(Default)]
pub(in crate::check) struct Kernels {
    known: RefCell<Vec<(Symbol, Kernel)>>,
    /// Each says that a power of a kernel is a value in earlier ones.
    relations: RefCell<Vec<(Symbol, usize, Fraction)>>,
    /// Set where a formula has no value on the branch.
    undefined: Cell<bool>,
    /// The exponents at which a negative base is known to have a value: whole symbols, and any term that is a whole
    /// exponent by itself on this branch.
    whole: RefCell<Vec<Poly>>,
    /// Set when a sign got a name of its own, since its exponent was not known to be whole.
    has_loose_sign: Cell<bool>,
}

fn ring() -> RationalFunctions {
    RationalFunctions::default()
}

fn power(value: &Fraction, exponent: i32) -> Result<Fraction> {
    let size = ring().pow(value, exponent.unsigned_abs());
    if exponent < 0 {
        ring().divide(&ring().integer(1), &size)
    } else {
        Some(size)
    }
    .ok_or_else(|| Error::input("the formula divides by zero"))
}

fn small(value: &BigInt) -> Option<i32> {
    value.to_i32().filter(|value| value.abs() <= SMALL)
}

/// The small prime factors of a positive number with their powers, and what is left.
fn primes(whole: &BigInt) -> Vec<(BigInt, i64)> {
    let mut rest = whole.clone();
    let mut found = Vec::new();
    for divisor in 2..SMALL {
        let mut count = 0;
        while (&rest % divisor).is_zero() {
            (rest, count) = (rest / divisor, count + 1);
        }
        found.extend((count > 0).then(|| (divisor.into(), count)));
    }
    found.extend((!rest.is_one()).then_some((rest, 1)));
    found
}

/// The whole part of a polynomial's constant term, and the rest of it.
fn split_whole(value: &Fraction) -> (i32, Fraction) {
    let whole = value
        .as_poly()
        .and_then(|poly| small(&poly.constant_term().floor().to_integer()))
        .unwrap_or(0);
    (
        whole,
        ring().sub(value, &Poly::integer(whole.into()).into()),
    )
}

/// The formula with each bound variable named after its depth, so that `\sum_j a_j` and `\sum_k a_k` are one kernel.
fn with_standard_variables(formula: &Expr) -> Expr {
    fn depth(formula: &Expr) -> usize {
        let inner = formula.children().into_iter().map(depth).max();
        inner.unwrap_or(0) + usize::from(formula.bound_variable().is_some())
    }
    let formula = formula.map(with_standard_variables);
    let name = format!("ι{}", depth(&formula));
    formula.with_bound_variable(&Symbol::printed_as(&name, "\\iota"))
}

impl Kernels {
    fn kind(&self, poly: &Poly) -> Option<Kernel> {
        let formula = Some(poly).filter(|poly| poly.term_count() == 1)?.expanded();
        self.known
            .borrow()
            .iter()
            .find(|(name, _)| formula.as_symbol() == Some(name))
            .map(|(_, kernel)| kernel.clone())
    }

    fn named(&self, formula: &Expr, kernel: Kernel) -> Symbol {
        let name = match formula.operation() {
            Some((Operation::Ellipsis, [number])) => format!("...{number}"),
            _ => formula.to_string(),
        };
        let symbol = Symbol::printed_as(&name, &formula.to_latex());
        let mut known = self.known.borrow_mut();
        if known.iter().all(|(other, _)| *other != symbol) {
            known.push((symbol.clone(), kernel));
        }
        symbol
    }

    fn opaque(&self, formula: &Expr) -> Fraction {
        Poly::symbol(&self.named(&with_standard_variables(formula), Kernel::Other)).into()
    }

    /// Whether a polynomial has the name of a kernel in it.
    pub fn are_in(&self, poly: &Poly) -> bool {
        let known = self.known.borrow();
        poly.degree(&lowered::pi()) > 0 || known.iter().any(|(name, _)| poly.degree(name) > 0)
    }

    /// A fraction, or the name of an irrational number that was derived.
    pub fn number(&self, formula: &Expr) -> Poly {
        formula.value().as_ref().map_or_else(
            || Poly::symbol(&self.named(formula, Kernel::Isolated(formula.clone()))),
            Poly::number,
        )
    }

    /// The square of a kernel that is a square root.
    fn square(&self, symbol: &Symbol) -> Option<Fraction> {
        let is_positive = matches!(self.kind(&Poly::symbol(symbol)), Some(Kernel::Exp(_)));
        let relations = self.relations.borrow();
        let own = relations
            .iter()
            .find(|(name, degree, _)| is_positive && name == symbol && *degree == 2);
        own.map(|(.., square)| square.clone())
    }

    /// Whether `poly >= 0` on `path`. Square roots are squared away, so that the path's constraints have none.
    pub fn decide(&self, poly: &Poly, path: &mut Path) -> bool {
        let poly = self.reduced(poly).sign_poly();
        let mut roots = poly
            .symbols()
            .into_iter()
            .filter_map(|symbol| Some((self.square(&symbol)?, symbol)));
        let Some((square, root)) = roots.next_back() else {
            let value = self
                .are_in(&poly)
                .then(|| self.with_numbers(&poly.expanded()).enclosure(&[]))
                .flatten();
            return value.map_or_else(
                || path.decide_by_factors(&poly),
                |value| !value.high.is_negative(),
            );
        };
        let [rest, slope] = &poly.coefficients(&root)[..] else {
            return path.decide(&poly);
        };
        // Where the two terms differ in sign, the one with the larger square wins.
        let excess =
            &(&(rest * rest) * &square.denominator()) - &(&(slope * slope) * &square.numerator());
        let excess = &excess * &square.denominator();
        match [rest, slope].map(|term| self.decide(term, path)) {
            [true, false] => self.decide(&excess, path),
            [false, true] => self.decide(&-&excess, path),
            [both, _] => both,
        }
    }

    /// `formula` with each such number, and each square root, in place of its name.
    pub fn with_numbers(&self, formula: &Expr) -> Expr {
        formula.substitute(&|symbol| {
            let known = self
                .known
                .borrow()
                .iter()
                .find(|(name, _)| name == symbol)?
                .1
                .clone();
            match known {
                Kernel::Isolated(number) => Some(number),
                _ => Some(
                    Operation::Root.of(vec![self.with_numbers(&self.square(symbol)?.readable())]),
                ),
            }
        })
    }

    /// Whether `value` is zero at some root of the polynomial of a derived number in it.
    pub fn is_zero_at_a_root(&self, value: &Fraction) -> bool {
        let above = value.numerator();
        above.symbols().iter().any(|symbol| {
            let number = self.with_numbers(&symbol.clone().into());
            let Some((_, [_, _, coefficients @ ..])) = number.operation() else {
                return false;
            };
            let horner = |sum: Poly, coefficient: &Expr| {
                &(&sum * &Poly::symbol(symbol))
                    + &Poly::number(&coefficient.value().unwrap_or_default())
            };
            let polynomial = coefficients.iter().rev().fold(Poly::integer(0), horner);
            match &above.coefficients(symbol)[..] {
                _ if polynomial.is_zero() => false,
                [rest, slope] => {
                    self.is_zero(&polynomial.substitute_ratio(symbol, &-rest, slope).into())
                }
                _ => above.divided(&polynomial).is_some(),
            }
        })
    }

    /// Runs `evaluate`, which gives the values of a relation's sides on one branch, with `whole` for the symbols that are
    /// whole numbers. It runs again if a later power has shown that an earlier exponent is whole.
    pub fn with_whole<T>(&self, whole: &BTreeSet<Symbol>, mut evaluate: impl FnMut() -> T) -> T {
        self.whole.replace(whole.iter().map(Poly::symbol).collect());
        self.has_loose_sign.set(false);
        let first = evaluate();
        if self.has_loose_sign.get() && self.whole.borrow().len() > whole.len() {
            evaluate()
        } else {
            first
        }
    }

    fn relate(&self, symbol: &Symbol, degree: usize, value: Fraction) {
        let mut relations = self.relations.borrow_mut();
        if relations.iter().all(|(known, ..)| known != symbol) {
            relations.push((symbol.clone(), degree, value));
        }
    }

    /// `poly` with each kernel's power below the degree of its relation.
    fn reduced(&self, poly: &Poly) -> Fraction {
        let relations = self.relations.borrow();
        relations.iter().rev().fold(
            poly.clone().into(),
            |so_far: Fraction, (symbol, degree, value)| {
                let term = |(power, part): (usize, Poly)| {
                    let kept = ring().pow(&Poly::symbol(symbol).into(), (power % degree) as u32);
                    let replaced = ring().pow(value, (power / degree) as u32);
                    ring().mul(&ring().mul(&part.into(), &kept), &replaced)
                };
                let terms = so_far
                    .numerator()
                    .coefficients(symbol)
                    .into_iter()
                    .enumerate()
                    .map(term);
                let sum = terms.fold(ring().integer(0), |sum, term| ring().add(&sum, &term));
                ring()
                    .divide(&sum, &so_far.denominator().into())
                    .expect("a denominator is not zero")
            },
        )
    }

    /// Whether a value is zero, given the relations.
    pub fn is_zero(&self, value: &Fraction) -> bool {
        self.reduced(&value.numerator()).is_zero()
    }

    /// Whether a value that is not zero is positive on the branch, and the logarithm of its size.
    fn logarithm(&self, value: &Fraction, path: &mut Path) -> (bool, Fraction) {
        let mut positive = true;
        let mut sum = ring().integer(0);
        let mut add = |factor: Poly, times: i64| {
            let logarithm = match self.kind(&factor) {
                Some(Kernel::Exp(exponent)) => exponent,
                _ => Poly::symbol(&self.named(
                    &Operation::Ln.of(vec![factor.expanded()]),
                    Kernel::Ln(factor),
                ))
                .into(),
            };
            sum = ring().add(&sum, &ring().mul(&logarithm, &Poly::integer(times).into()));
        };
        for (poly, side) in [(&value.numerator(), 1), (&value.denominator(), -1)] {
            let factored = poly.factors();
            positive ^= factored.constant.is_negative();
            for (whole, side) in [
                (factored.constant.numer().abs(), side),
                (factored.constant.denom().clone(), -side),
            ] {
                primes(&whole)
                    .into_iter()
                    .for_each(|(prime, count)| add(Poly::number(&prime.into()), side * count));
            }
            for (factor, count) in factored.factors {
                let is_positive = path.decide(&factor);
                positive ^= !is_positive && count % 2 == 1;
                add(
                    if is_positive { factor } else { -&factor },
                    side * count as i64,
                );
            }
        }
        (positive, sum)
    }

    fn exponential(&self, exponent: &Fraction, path: &mut Path) -> Result<Fraction> {
        let below = exponent.denominator().normalised();
        let scale = exponent
            .denominator()
            .divided(&below)
            .and_then(|scale| scale.constant())
            .unwrap_or_else(Rational::one);
        let mut product = ring().integer(1);
        for (monomial, size) in exponent.numerator().terms() {
            let unit = Poly::from_terms(&[(monomial, Rational::one())]);
            let size = size / &scale;
            let Some(unit) = Fraction::new(&unit, &below) else {
                continue;
            };
            let mut kernel = |share: &Rational| {
                let exponent = ring().mul(&unit, &ring().number(share));
                // A power of zero is zero.
                let is_power =
                    unit.numerator().symbols().iter().any(|symbol| {
                        matches!(self.kind(&Poly::symbol(symbol)), Some(Kernel::Ln(_)))
                    });
                let symbol = self.named(
                    &Operation::Exp.of(vec![written(&exponent)]),
                    Kernel::Exp(exponent),
                );
                path.region.assume(Poly::symbol(&symbol), !is_power);
                symbol
            };
            let Some((times, degree)) = small(size.numer()).zip(small(size.denom())) else {
                product = ring().mul(&product, &Poly::symbol(&kernel(&size)).into());
                continue;
            };
            let whole: Fraction = match unit.as_poly().and_then(|poly| self.kind(&poly)) {
                Some(Kernel::Ln(argument)) => argument.into(),
                _ => Poly::symbol(&kernel(&Rational::one())).into(),
            };
            product = ring().mul(&product, &power(&whole, times.div_euclid(degree))?);
            if degree > 1 {
                let root = kernel(&number::ratio(1, degree.into()));
                self.relate(&root, degree as usize, whole);
                product = ring().mul(
                    &product,
                    &power(&Poly::symbol(&root).into(), times.rem_euclid(degree))?,
                );
            }
        }
        Ok(product)
    }

    /// -1 to a power. It splits over the terms of the exponent only where they are whole: at a = 1/2, (-1)^(2a) is not 1.
    fn sign(&self, exponent: &Fraction) -> Fraction {
        let raised = |exponent: Expr| Operation::Raised.of(vec![Expr::integer(-1), exponent]);
        if let Some(value) = exponent.constant() {
            self.undefined
                .set(self.undefined.get() || !value.denom().bit(0));
            return ring().integer(if value.numer().bit(0) { -1 } else { 1 });
        }
        let Some(exponent) = exponent.as_poly() else {
            return self.opaque(&raised(written(exponent)));
        };
        let named = |exponent: &Poly| {
            let symbol = self.named(&raised(exponent.expanded()), Kernel::Other);
            self.relate(&symbol, 2, ring().integer(1));
            Fraction::from(Poly::symbol(&symbol))
        };
        let mut whole = self.whole.borrow_mut();
        let mut product = ring().integer(1);
        let mut rest = Poly::integer(0);
        for (monomial, size) in exponent.terms() {
            let unit = Poly::from_terms(&[(monomial, Rational::one())]);
            let is_whole = |symbol: &Symbol| whole.contains(&Poly::symbol(symbol));
            if !size.is_integer() || !whole.contains(&unit) && !unit.symbols().iter().all(is_whole)
            {
                rest = &rest + &unit.scaled(&size);
            } else if size.numer().bit(0) {
                let sign = unit
                    .constant()
                    .map_or_else(|| named(&unit), |_| ring().integer(-1));
                product = ring().mul(&product, &sign);
            }
        }
        if rest.is_zero() {
            return product;
        }
        // The power has a value, so what is left of its exponent is whole.
        let rest = rest.normalised().scaled(&rest.content());
        self.has_loose_sign.set(true);
        whole.extend(Some(rest.clone()).filter(|rest| rest.term_count() == 1));
        ring().mul(&product, &named(&rest))
    }

    fn factorial(&self, value: &Fraction) -> Result<Fraction> {
        self.undefined.set(
            self.undefined.get()
                || value
                    .constant()
                    .is_some_and(|value| value.is_negative() && value.is_integer()),
        );
        let (shift, base) = if value.constant().is_some() {
            (0, value.clone())
        } else {
            split_whole(value)
        };
        let mut product = self.opaque(&Operation::Factorial.of(vec![written(&base)]));
        for step in shift.min(0) + 1..=shift.max(0) {
            product = ring().mul(
                &product,
                &power(
                    &ring().add(&base, &Poly::integer(step.into()).into()),
                    shift.signum(),
                )?,
            );
        }
        Ok(product)
    }

    fn call(
        &self,
        formula: &Expr,
        operation: Operation,
        parts: &[Expr],
        path: &mut Path,
    ) -> Result<Fraction> {
        match operation {
            Operation::Exp | Operation::Ln | Operation::Raised | Operation::Factorial => {}
            Operation::Root if let [square] = parts => {
                let parts = [square.clone(), number::ratio(1, 2).into()];
                return self.call(formula, Operation::Raised, &parts, path);
            }
            Operation::Isolated => return Ok(self.number(formula).into()),
            Operation::Pi => {
                let pi = Poly::symbol(&lowered::pi());
                let [low, high] =
                    [314_159, 314_160].map(|end| Poly::number(&number::ratio(end, 100_000)));
                path.region.assume(&pi - &low, true);
                path.region.assume(&high - &pi, true);
                return Ok(pi.into());
            }
            _ => {
                // No case applies.
                self.undefined
                    .set(self.undefined.get() || operation == Operation::Cases && parts.is_empty());
                return Ok(self.opaque(formula));
            }
        }
        let values = parts
            .iter()
            .map(|part| self.grid(part, path)?.scalar().cloned())
            .collect::<Result<Vec<_>>>()?;
        Ok(match (operation, &values[..]) {
            (Operation::Exp, [exponent]) => self.exponential(exponent, path)?,
            (Operation::Factorial, [value]) => self.factorial(value)?,
            (Operation::Ln, [value]) => {
                let logarithm = (!self.is_zero(value))
                    .then(|| self.logarithm(value, path))
                    .filter(|(positive, _)| *positive);
                self.undefined
                    .set(self.undefined.get() || logarithm.is_none());
                logarithm.map_or_else(|| ring().integer(1), |(_, logarithm)| logarithm)
            }
            (_, [base, exponent]) if !self.is_zero(base) => {
                let (positive, logarithm) = self.logarithm(base, path);
                let size = self.exponential(&ring().mul(exponent, &logarithm), path)?;
                if positive {
                    size
                } else {
                    ring().mul(&self.sign(exponent), &size)
                }
            }
            (_, [_, exponent]) if exponent.constant().is_some_and(|value| value.is_positive()) => {
                ring().integer(0)
            }
            _ => self.opaque(formula),
        })
    }

    fn replaced(&self, formula: &Expr, path: &mut Path) -> Result<Expr> {
        if let Some((operation, parts)) = formula.operation() {
            return Ok(written(&self.call(formula, operation, parts, path)?));
        }
        formula.try_map(|part| self.replaced(part, path))
    }

    fn grid(&self, formula: &Expr, path: &mut Path) -> Result<FractionMatrix> {
        let rational = self.replaced(formula, path)?;
        let values = rational
            .symbols()
            .into_iter()
            .map(|symbol| (symbol.clone(), Poly::symbol(&symbol).into()))
            .collect();
        let grid = fraction_matrix::evaluate(&rational, &values, &mut |value| {
            path.decide(&value.sign_poly())
        })?;
        match grid
            .entries
            .iter()
            .any(|entry| self.is_zero(&entry.denominator().into()))
        {
            true => Err(Error::input("the formula divides by zero")),
            false => Ok(grid),
        }
    }

    /// The value of a lowered formula; nothing if it has none on this branch.
    pub fn value(&self, formula: &Expr, path: &mut Path) -> Result<Option<FractionMatrix>> {
        self.undefined.set(false);
        let grid = self.grid(formula, path);
        if self.undefined.get() {
            Ok(None)
        } else {
            grid.map(Some)
        }
    }
}
