//! Kernels: symbols for the parts of a formula that are not rational, chosen so that equal formulas get equal symbols.
//!
//! A logarithm is split over its argument's factors, each taken with its sign on the branch. A power is the
//! exponential of its exponent times that, and an exponential is split over the terms of its argument. So
//! `(1 - p)^(n + 1)` and `(1 - p)^n (1 - p)` are one polynomial. What is proved in the names is true wherever
//! both sides have a value; what is not proved may still be true.

use super::{
    elementary::{self, pi, ring, written},
    fraction_matrix::{FractionMatrix, evaluate_on},
};
use crate::{
    algebra::{Fraction, Poly},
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
enum KernelKind {
    /// The logarithm of a positive polynomial.
    Ln(Poly),
    /// The exponential of a value.
    Exp(Fraction),
    /// An irrational number that was derived.
    Isolated(Expr),
    Other,
}

#[derive(Default)]
pub(super) struct Kernels {
    known: RefCell<Vec<(Symbol, KernelKind)>>,
    /// Each says that a power of a kernel is a value in earlier ones.
    relations: RefCell<Vec<(Symbol, usize, Fraction)>>,
    /// Set where a formula has no value on the branch.
    undefined: Cell<bool>,
    /// The exponents at which a negative base is known to have a value: whole symbols, and any term that is a whole
    /// exponent by itself on this branch.
    integers: RefCell<Vec<Poly>>,
    /// Set when a sign got a name of its own, since its exponent was not known to be whole.
    has_loose_sign: Cell<bool>,
}

fn power(value: &Fraction, exponent: i32) -> Result<Fraction> {
    elementary::power(value, exponent).ok_or_else(|| Error::input("the formula divides by zero"))
}

fn small(value: &BigInt) -> Option<i32> {
    value.to_i32().filter(|value| value.abs() <= SMALL)
}

/// The small prime factors of a positive number with their powers, by trial division, and then the cofactor.
fn primes(integer: &BigInt) -> Vec<(BigInt, i64)> {
    let mut rest = integer.clone();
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
    fn undefined_if(&self, has_no_value: bool) {
        self.undefined.set(self.undefined.get() || has_no_value);
    }

    fn lookup(&self, symbol: &Symbol) -> Option<KernelKind> {
        let known = self.known.borrow();
        Some(known.iter().find(|(name, _)| name == symbol)?.1.clone())
    }

    /// The kernel that a polynomial is, if it is one symbol.
    fn kind(&self, poly: &Poly) -> Option<KernelKind> {
        let formula = Some(poly).filter(|poly| poly.term_count() == 1)?.expanded();
        self.lookup(formula.as_symbol()?)
    }

    /// The symbol for a formula, which is registered on first use.
    fn named(&self, formula: &Expr, kernel: KernelKind) -> Symbol {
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

    /// A kernel of which nothing is known but that it equals itself.
    fn opaque(&self, formula: &Expr) -> Fraction {
        Poly::symbol(&self.named(&with_standard_variables(formula), KernelKind::Other)).into()
    }

    /// Whether a polynomial has the name of a kernel in it.
    pub fn are_in(&self, poly: &Poly) -> bool {
        let known = self.known.borrow();
        poly.degree(&pi()) > 0 || known.iter().any(|(name, _)| poly.degree(name) > 0)
    }

    /// A fraction, or the name of an irrational number that was derived.
    pub fn number(&self, formula: &Expr) -> Poly {
        formula.value().as_ref().map_or_else(
            || Poly::symbol(&self.named(formula, KernelKind::Isolated(formula.clone()))),
            Poly::number,
        )
    }

    /// The square of a kernel that is a square root.
    fn square(&self, symbol: &Symbol) -> Option<Fraction> {
        let is_positive = matches!(self.kind(&Poly::symbol(symbol)), Some(KernelKind::Exp(_)));
        let relations = self.relations.borrow();
        let relation = relations
            .iter()
            .find(|(name, degree, _)| is_positive && name == symbol && *degree == 2);
        relation.map(|(.., square)| square.clone())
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

    /// `formula` with each derived irrational number and each square root in place of its symbol.
    pub fn with_numbers(&self, formula: &Expr) -> Expr {
        formula.substitute(&|symbol| match self.lookup(symbol)? {
            KernelKind::Isolated(number) => Some(number),
            _ => {
                Some(Operation::Root.of(vec![self.with_numbers(&self.square(symbol)?.readable())]))
            }
        })
    }

    /// Whether `value` is zero at some root of the polynomial of a derived number in it.
    pub fn is_zero_at_a_root(&self, value: &Fraction) -> bool {
        let numerator = value.numerator();
        numerator.symbols().iter().any(|symbol| {
            let number = self.with_numbers(&symbol.clone().into());
            let Some((_, [_, _, coefficients @ ..])) = number.operation() else {
                return false;
            };
            let horner = |sum: Poly, coefficient: &Expr| {
                &(&sum * &Poly::symbol(symbol))
                    + &Poly::number(&coefficient.value().unwrap_or_default())
            };
            let polynomial = coefficients.iter().rev().fold(Poly::integer(0), horner);
            match &numerator.coefficients(symbol)[..] {
                _ if polynomial.is_zero() => false,
                [rest, slope] => {
                    self.is_zero(&polynomial.substitute_ratio(symbol, &-rest, slope).into())
                }
                _ => numerator.divided(&polynomial).is_some(),
            }
        })
    }

    /// Runs `evaluate`, which gives the values of a relation's sides on one branch, with `integers` for the symbols that are
    /// whole numbers. It runs again if a later power has shown that an earlier exponent is whole.
    pub fn with_integers<T>(
        &self,
        integers: &BTreeSet<Symbol>,
        mut evaluate: impl FnMut() -> T,
    ) -> T {
        self.integers
            .replace(integers.iter().map(Poly::symbol).collect());
        self.has_loose_sign.set(false);
        let first = evaluate();
        if self.has_loose_sign.get() && self.integers.borrow().len() > integers.len() {
            evaluate()
        } else {
            first
        }
    }

    /// Records that `symbol` to the power `degree` is `value`.
    fn relate(&self, symbol: &Symbol, degree: usize, value: Fraction) {
        let mut relations = self.relations.borrow_mut();
        if relations.iter().all(|(known, ..)| known != symbol) {
            relations.push((symbol.clone(), degree, value));
        }
    }

    /// `poly` with each kernel's power below the degree of its relation.
    fn reduced(&self, poly: &Poly) -> Fraction {
        let mut reduced = Fraction::from(poly.clone());
        for (symbol, degree, value) in self.relations.borrow().iter().rev() {
            let mut sum = ring().integer(0);
            let coefficients = reduced.numerator().coefficients(symbol);
            for (power, part) in coefficients.into_iter().enumerate() {
                let kept = ring().pow(&Poly::symbol(symbol).into(), (power % degree) as u32);
                let replaced = ring().pow(value, (power / degree) as u32);
                let term = ring().mul(&ring().mul(&part.into(), &kept), &replaced);
                sum = ring().add(&sum, &term);
            }
            let quotient = ring().divide(&sum, &reduced.denominator().into());
            reduced = quotient.expect("a denominator is not zero");
        }
        reduced
    }

    /// Whether a value is zero, given the relations.
    pub fn is_zero(&self, value: &Fraction) -> bool {
        self.reduced(&value.numerator()).is_zero()
    }

    /// The logarithm of one positive factor. That of an exponential is its exponent.
    fn ln(&self, factor: Poly) -> Fraction {
        if let Some(KernelKind::Exp(exponent)) = self.kind(&factor) {
            return exponent;
        }
        let formula = Operation::Ln.of(vec![factor.expanded()]);
        Poly::symbol(&self.named(&formula, KernelKind::Ln(factor))).into()
    }

    /// Whether a value that is not zero is positive on the branch, and the logarithm of its size.
    fn logarithm(&self, value: &Fraction, path: &mut Path) -> (bool, Fraction) {
        let mut positive = true;
        let mut sum = ring().integer(0);
        let mut add = |factor: Poly, times: i64| {
            let term = ring().mul(&self.ln(factor), &Poly::integer(times).into());
            sum = ring().add(&sum, &term);
        };
        for (poly, side) in [(&value.numerator(), 1), (&value.denominator(), -1)] {
            let factored = poly.factors();
            positive ^= factored.constant.is_negative();
            let (numerator, denominator) = (factored.constant.numer(), factored.constant.denom());
            for (integer, side) in [(&numerator.abs(), side), (denominator, -side)] {
                for (prime, count) in primes(integer) {
                    add(Poly::number(&prime.into()), side * count);
                }
            }
            for (factor, count) in factored.factors {
                let is_positive = path.decide(&factor);
                positive ^= !is_positive && count % 2 == 1;
                let size = if is_positive { factor } else { -&factor };
                add(size, side * count as i64);
            }
        }
        (positive, sum)
    }

    /// The kernel `exp(share * unit)`, with its sign assumed on `path`.
    fn exp(&self, unit: &Fraction, share: &Rational, path: &mut Path) -> Symbol {
        let exponent = ring().mul(unit, &ring().number(share));
        // With a logarithm in it this is a power, and a power of zero is zero.
        let is_ln = |symbol: &Symbol| matches!(self.lookup(symbol), Some(KernelKind::Ln(_)));
        let is_power = unit.numerator().symbols().iter().any(is_ln);
        let formula = Operation::Exp.of(vec![written(&exponent)]);
        let symbol = self.named(&formula, KernelKind::Exp(exponent));
        path.region.assume(Poly::symbol(&symbol), !is_power);
        symbol
    }

    /// `exp(exponent)` as a product over the exponent's terms. A term `(a/b) u` gives integer powers of `exp(u)` and of its b-th root.
    fn exponential(&self, exponent: &Fraction, path: &mut Path) -> Result<Fraction> {
        let denominator = exponent.denominator().normalised();
        let scale = exponent
            .denominator()
            .divided(&denominator)
            .and_then(|scale| scale.constant())
            .unwrap_or_else(Rational::one);
        let mut product = ring().integer(1);
        for (monomial, size) in exponent.numerator().terms() {
            let unit = Poly::from_terms(&[(monomial, Rational::one())]);
            let size = size / &scale;
            let Some(unit) = Fraction::new(&unit, &denominator) else {
                continue;
            };

            let Some((times, degree)) = small(size.numer()).zip(small(size.denom())) else {
                let kernel = self.exp(&unit, &size, path);
                product = ring().mul(&product, &Poly::symbol(&kernel).into());
                continue;
            };
            let base: Fraction = match unit.as_poly().and_then(|poly| self.kind(&poly)) {
                Some(KernelKind::Ln(argument)) => argument.into(),
                _ => Poly::symbol(&self.exp(&unit, &Rational::one(), path)).into(),
            };
            product = ring().mul(&product, &power(&base, times.div_euclid(degree))?);
            if degree > 1 {
                let root = self.exp(&unit, &number::ratio(1, degree.into()), path);
                self.relate(&root, degree as usize, base);
                let rest = power(&Poly::symbol(&root).into(), times.rem_euclid(degree))?;
                product = ring().mul(&product, &rest);
            }
        }
        Ok(product)
    }

    /// -1 to a power. It splits over the terms of the exponent only where they are whole: at a = 1/2, (-1)^(2a) is not 1.
    fn sign(&self, exponent: &Fraction) -> Fraction {
        let raised = |exponent: Expr| Operation::Raised.of(vec![Expr::integer(-1), exponent]);
        if let Some(value) = exponent.constant() {
            self.undefined_if(!value.denom().bit(0));
            return ring().integer(if value.numer().bit(0) { -1 } else { 1 });
        }
        let Some(exponent) = exponent.as_poly() else {
            return self.opaque(&raised(written(exponent)));
        };
        let named = |exponent: &Poly| {
            let symbol = self.named(&raised(exponent.expanded()), KernelKind::Other);
            self.relate(&symbol, 2, ring().integer(1));
            Fraction::from(Poly::symbol(&symbol))
        };
        let mut integers = self.integers.borrow_mut();
        let mut product = ring().integer(1);
        let mut rest = Poly::integer(0);
        for (monomial, size) in exponent.terms() {
            let unit = Poly::from_terms(&[(monomial, Rational::one())]);
            let is_integer = |symbol: &Symbol| integers.contains(&Poly::symbol(symbol));
            if !size.is_integer()
                || !integers.contains(&unit) && !unit.symbols().iter().all(is_integer)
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
        integers.extend(Some(rest.clone()).filter(|rest| rest.term_count() == 1));
        ring().mul(&product, &named(&rest))
    }

    /// `(x + c)!` as the kernel `x!` times linear factors, for an integer c.
    fn factorial(&self, value: &Fraction) -> Result<Fraction> {
        let constant = value.constant();
        self.undefined_if(constant.iter().any(|n| n.is_negative() && n.is_integer()));
        let poly = value.as_poly().filter(|_| constant.is_none());
        let shift = poly.and_then(|poly| small(&poly.constant_term().floor().to_integer()));
        let shift = shift.unwrap_or(0);
        let base = ring().sub(value, &Poly::integer(shift.into()).into());
        let mut product = self.opaque(&Operation::Factorial.of(vec![written(&base)]));
        for step in shift.min(0) + 1..=shift.max(0) {
            let factor = ring().add(&base, &Poly::integer(step.into()).into());
            product = ring().mul(&product, &power(&factor, shift.signum())?);
        }
        Ok(product)
    }

    /// The value of one operation, `formula`, in kernels.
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
                let pi = Poly::symbol(&pi());
                let [low, high] =
                    [314_159, 314_160].map(|end| Poly::number(&number::ratio(end, 100_000)));
                path.region.assume(&pi - &low, true);
                path.region.assume(&high - &pi, true);
                return Ok(pi.into());
            }
            _ => {
                // No case applies.
                self.undefined_if(operation == Operation::Cases && parts.is_empty());
                return Ok(self.opaque(formula));
            }
        }
        let values = parts
            .iter()
            .map(|part| self.matrix(part, path)?.scalar().cloned())
            .collect::<Result<Vec<_>>>()?;
        Ok(match (operation, &values[..]) {
            (Operation::Exp, [exponent]) => self.exponential(exponent, path)?,
            (Operation::Factorial, [value]) => self.factorial(value)?,
            (Operation::Ln, [value]) => {
                let logarithm = (!self.is_zero(value))
                    .then(|| self.logarithm(value, path))
                    .filter(|(positive, _)| *positive);
                self.undefined_if(logarithm.is_none());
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

    /// The formula with kernels in place of its operations.
    fn replaced(&self, formula: &Expr, path: &mut Path) -> Result<Expr> {
        if let Some((operation, parts)) = formula.operation() {
            return Ok(written(&self.call(formula, operation, parts, path)?));
        }
        formula.try_map(|part| self.replaced(part, path))
    }

    fn matrix(&self, formula: &Expr, path: &mut Path) -> Result<FractionMatrix> {
        let rational = self.replaced(formula, path)?;
        let values = rational
            .symbols()
            .into_iter()
            .map(|symbol| (symbol.clone(), Poly::symbol(&symbol).into()))
            .collect();
        let matrix = evaluate_on(&rational, &values, path)?;
        let mut entries = matrix.entries.iter();
        if entries.any(|entry| self.is_zero(&entry.denominator().into())) {
            return Err(Error::input("the formula divides by zero"));
        }
        Ok(matrix)
    }

    /// The value of a lowered formula; nothing if it has none on this branch.
    pub fn value(&self, formula: &Expr, path: &mut Path) -> Result<Option<FractionMatrix>> {
        self.undefined.set(false);
        let matrix = self.matrix(formula, path);
        if self.undefined.get() {
            Ok(None)
        } else {
            matrix.map(Some)
        }
    }
}
