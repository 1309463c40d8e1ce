//! Symbols for what depends on the size other than rationally, so that a general formula is a rational function.
//!
//! The sizes of one class are `origin + modulus*k`, for k = 0, 1, 2 and so on. Each irreducible factor f of a base gets a
//! symbol for f^k, and each linear recurrence of order d one for each of d terms in a row. What is proved of the symbols,
//! within their ranges, is true for every k.

use crate::{
    algebra::{Fraction, Poly, RationalFunctions, dot},
    derive::moments::intern,
    formula::{Placeholder, Rational, Ring, Symbol, number},
    piecewise::{Path, Region, Sign, odd_factors},
};
use itertools::Itertools;
use num_traits::{One, Signed, ToPrimitive};
use std::{cell::RefCell, collections::BTreeSet};

/// The sizes `origin`, `origin + modulus`, and so on.
#[derive(Clone, Debug)]
pub(crate) struct Progression {
    pub parameter: Symbol,
    pub origin: i64,
    pub modulus: i64,
}

#[derive(Clone, PartialEq)]
pub(super) enum Sequence {
    /// This base to the power k.
    Power(Poly),
    /// U(k + `ahead`), where U(j) is the sum of `coefficients[i - 1]*U(j - i)`, and starts with zeros and then a 1.
    Recurrent {
        coefficients: Vec<Poly>,
        ahead: usize,
    },
}

/// The symbols that one case has given to powers and recurrences.
#[derive(Clone)]
pub(crate) struct Powers {
    pub sizes: Progression,
    /// What is known of the bases on every branch.
    standing: Region,
    sequences: RefCell<Vec<Sequence>>,
    /// What is known of the symbols: each is at least zero, or above it where marked.
    facts: RefCell<Vec<(Poly, bool)>>,
    /// The positive ratios of the geometric sums that have been met.
    ratios: RefCell<Vec<Fraction>>,
}

pub(super) fn ring() -> RationalFunctions {
    RationalFunctions::default()
}

/// A value that is not zero, to any whole power.
pub(super) fn raised(base: &Fraction, exponent: i64) -> Fraction {
    let size = ring().pow(base, exponent.unsigned_abs() as u32);
    match exponent < 0 {
        true => ring()
            .divide(&ring().integer(1), &size)
            .expect("the base is not zero"),
        false => size,
    }
}

fn bits(value: &Rational) -> u64 {
    value.numer().bits() + value.denom().bits()
}

fn symbol(index: usize) -> Symbol {
    Placeholder::Sequence(index).into()
}

/// All the values put in at once.
fn substituted(value: &Fraction, values: &[(Symbol, Fraction)]) -> Option<Fraction> {
    let spare = |index: usize| symbol(usize::MAX - index);
    let mut renamed = values.iter().enumerate();
    let value = renamed.try_fold(value.clone(), |value, (index, (name, _))| {
        value.substitute(name, &Poly::symbol(&spare(index)).into())
    })?;
    values
        .iter()
        .enumerate()
        .try_fold(value, |value, (index, (_, new))| {
            value.substitute(&spare(index), new)
        })
}

impl Progression {
    /// k, as a polynomial in the parameter.
    pub fn steps(&self) -> Poly {
        (&Poly::symbol(&self.parameter) - &Poly::integer(self.origin))
            .scaled(&number::ratio(1, self.modulus))
    }
}

impl Powers {
    pub fn new(sizes: Progression, standing: &Region) -> Self {
        Self {
            sizes,
            standing: standing.clone(),
            sequences: RefCell::default(),
            facts: RefCell::default(),
            ratios: RefCell::default(),
        }
    }

    /// Each symbol, with what it stands for.
    pub(super) fn all(&self) -> Vec<(Symbol, Sequence)> {
        (0..)
            .map(symbol)
            .zip(self.sequences.borrow().clone())
            .collect()
    }

    /// Those that are among `symbols`.
    pub(super) fn occurring_in(&self, symbols: &BTreeSet<Symbol>) -> Vec<(Symbol, Sequence)> {
        let mut all = self.all();
        all.retain(|(name, _)| symbols.contains(name));
        all
    }

    /// Each symbol for a power, with its base.
    pub(super) fn bases(&self) -> impl Iterator<Item = (Symbol, Poly)> + use<> {
        self.all().into_iter().filter_map(|entry| match entry {
            (name, Sequence::Power(base)) => Some((name, base)),
            (_, Sequence::Recurrent { .. }) => None,
        })
    }

    /// Whether one of `symbols` stands for a power or a recurrence.
    pub fn are_among(&self, symbols: &BTreeSet<Symbol>) -> bool {
        !self.occurring_in(symbols).is_empty()
    }

    /// Whether a value depends on `unknown` through a base.
    pub fn hide(&self, unknown: &Symbol, value: &Fraction) -> bool {
        let has_unknown = |poly: &Poly| poly.degree(unknown) > 0;
        let sequences = self.occurring_in(&value.symbols());
        sequences.iter().any(|(_, sequence)| match sequence {
            Sequence::Power(base) => has_unknown(base),
            Sequence::Recurrent { coefficients, .. } => coefficients.iter().any(has_unknown),
        })
    }

    /// The symbols for powers of positive bases.
    pub fn positive(&self) -> impl Iterator<Item = Symbol> {
        self.bases()
            .filter(|(_, base)| self.standing.strict_sign(base) == Some(true))
            .map(|(name, _)| name)
    }

    /// Tells a region the ranges of the size and of the symbols.
    pub fn bound(&self, region: &mut Region) {
        region.assume(self.sizes.steps(), false);
        for (fact, is_strict) in self.facts.borrow().iter() {
            region.assume(fact.clone(), *is_strict);
        }
    }

    /// The symbol for a sequence. A new power gets the bounds that follow from those of its base.
    fn named(&self, sequence: Sequence) -> Poly {
        let mut sequences = self.sequences.borrow_mut();
        let count = sequences.len();
        let power = Poly::symbol(&symbol(intern(&mut sequences, sequence)));
        if let Some(Sequence::Power(base)) = sequences.get(count) {
            let (one, known) = (Poly::integer(1), &self.standing);
            let mut facts = self.facts.borrow_mut();
            let is_small = known.proves(&(&one + base)) && known.proves(&(&one - base));
            if known.proves(base) {
                facts.push((power.clone(), known.strict_sign(base).is_some()));
            }
            if is_small {
                facts.extend([(&one - &power, false), (&one + &power, false)]);
            }
            if known.proves(&(base - &one)) {
                facts.push((&power - &one, false));
            }
        }
        power
    }

    /// The symbol for `base^k`.
    fn power_symbol(&self, base: Poly) -> Fraction {
        self.named(Sequence::Power(base)).into()
    }

    /// A positive number to the power k, in the numbers that have symbols already as far as that shortens it.
    fn of_number(&self, value: &Rational) -> Fraction {
        let known = self
            .bases()
            .filter_map(|(name, base)| Some((name, base.constant().filter(Signed::is_positive)?)));
        let (mut rest, mut power) = (value.clone(), ring().integer(1));
        for (name, base) in known {
            let left = |times: &i32| &rest / base.pow(*times);
            // A new base should lie on the same side of 1, which is what bounds its powers.
            let fits = |times: &i32| {
                left(times).is_one()
                    || *times >= 0 && (left(times) < Rational::one()) == (rest < Rational::one())
            };
            let times = [0, 1, -1, 2, -2, 3, -3, 4, -4]
                .into_iter()
                .filter(fits)
                .min_by_key(|times| bits(&left(times)));
            let times = times.unwrap_or(0);
            power = ring().mul(&power, &raised(&Poly::symbol(&name).into(), times.into()));
            rest = left(&times);
        }
        match rest.is_one() {
            true => power,
            false => ring().mul(&power, &self.power_symbol(Poly::number(&rest))),
        }
    }

    /// `base`, which is not zero, to the power `slope*k + offset`.
    pub fn power(&self, base: &Fraction, slope: i64, offset: i64) -> Fraction {
        let (mut power, mut constant) = (ring().integer(1), Rational::one());
        for (poly, side) in [(base.numerator(), 1), (base.denominator(), -1)]
            .into_iter()
            .filter(|_| slope != 0)
        {
            let factored = poly.factors();
            constant *= factored.constant.pow(side);
            for (factor, count) in factored.factors {
                let is_negative = self.standing.weak_sign(&factor) == Some(false);
                constant *= number::integer(if is_negative && count % 2 == 1 { -1 } else { 1 });
                let name = self.power_symbol(if is_negative { -&factor } else { factor });
                power = ring().mul(&power, &raised(&name, i64::from(side) * count as i64));
            }
        }
        let mut power = raised(&ring().mul(&power, &self.of_number(&constant.abs())), slope);
        if constant.is_negative() && slope % 2 != 0 {
            power = ring().mul(&power, &self.power_symbol(Poly::integer(-1)));
        }
        ring().mul(&power, &raised(base, offset))
    }

    /// `base` to an exponent that is linear in the size, and whole at every size. Nothing for another.
    pub fn of_size(&self, base: &Fraction, exponent: &Poly) -> Option<Fraction> {
        let (parameter, origin) = (&self.sizes.parameter, self.sizes.origin);
        let at = |size: i64| {
            let value = exponent.at(parameter, &number::integer(size)).constant();
            value.filter(Rational::is_integer)?.to_i16().map(i64::from)
        };
        let (first, second) = (at(origin)?, at(origin + self.sizes.modulus)?);
        let is_fixed = !base.is_zero()
            && !base.symbols().contains(parameter)
            && !self.are_among(&base.symbols());
        (is_fixed && exponent.degree(parameter) == 1)
            .then(|| self.power(base, second - first, first))
    }

    /// The sum of the first `slope*k + offset` powers of a ratio that is positive.
    pub(super) fn geometric_sum(&self, ratio: &Fraction, slope: i64, offset: i64) -> Fraction {
        let one = ring().integer(1);
        if *ratio == one {
            return (&self.sizes.steps().scaled(&number::integer(slope)) + &Poly::integer(offset))
                .into();
        }
        intern(&mut self.ratios.borrow_mut(), ratio.clone());
        let rise = ring().sub(&self.power(ratio, slope, offset), &one);
        ring()
            .divide(&rise, &ring().sub(ratio, &one))
            .expect("the ratio is not 1")
    }

    /// U(k), U(k + 1) and so on, as many as the recurrence has coefficients.
    pub(super) fn recurrent(&self, coefficients: &[Poly]) -> Vec<Fraction> {
        let term = |ahead| {
            self.named(Sequence::Recurrent {
                coefficients: coefficients.to_vec(),
                ahead,
            })
            .into()
        };
        (0..coefficients.len()).map(term).collect()
    }

    /// What a symbol is `by` steps later.
    fn later(&self, name: &Symbol, sequence: &Sequence, by: i64) -> Fraction {
        let (coefficients, ahead) = match sequence {
            Sequence::Power(base) => {
                let growth = raised(&base.clone().into(), by);
                return ring().mul(&Poly::symbol(name).into(), &growth);
            }
            Sequence::Recurrent {
                coefficients,
                ahead,
            } => (coefficients, *ahead),
        };
        let mut terms = self.recurrent(coefficients);
        // The weight of the oldest term comes first, and with that of the new term they make zero.
        let mut weights = Vec::from_iter(coefficients.iter().rev().map(|c| Fraction::from(-c)));
        weights.push(ring().integer(1));
        if by < 0 {
            terms.reverse();
            weights.reverse();
        }
        let last = weights.pop().expect("it has just been added");
        for _ in 0..by.abs() {
            let sum = ring().sub(&ring().integer(0), &dot(&weights, &terms));
            terms.remove(0);
            terms.push(ring().divide(&sum, &last).expect("no root is zero"));
        }
        if by < 0 {
            terms.reverse();
        }
        terms.swap_remove(ahead)
    }

    /// The same value in the symbols of a progression that starts `by` steps later. They keep their names.
    pub(super) fn rebased(&self, value: &Fraction, by: i64) -> Option<Fraction> {
        let sequences = self.occurring_in(&value.symbols()).into_iter();
        let later = sequences
            .filter(|_| by != 0)
            .map(|(name, sequence)| (name.clone(), self.later(&name, &sequence, by)));
        substituted(value, &later.collect_vec())
    }

    /// The value at k + 1.
    pub(super) fn next(&self, value: &Fraction) -> Option<Fraction> {
        let parameter = &self.sizes.parameter;
        let size = &Poly::symbol(parameter) + &Poly::integer(self.sizes.modulus);
        let rebased = self.rebased(value, 1)?;
        substituted(&rebased, &[(parameter.clone(), size.into())])
    }

    /// The value at one k, which may be negative.
    pub(super) fn at(&self, value: &Fraction, steps: i64) -> Option<Fraction> {
        let start = |(name, sequence): (Symbol, Sequence)| match sequence {
            Sequence::Recurrent {
                coefficients,
                ahead,
            } if ahead + 1 < coefficients.len() => (name, number::integer(0)),
            _ => (name, number::integer(1)),
        };
        let size = number::integer(self.sizes.origin + steps * self.sizes.modulus);
        let rebased = self.rebased(value, steps)?;
        let mut point = self.all().into_iter().map(start).collect_vec();
        point.push((self.sizes.parameter.clone(), size));
        rebased.at_point(&point)
    }

    /// The derivative of a polynomial in the symbols, by one that their bases may have. Nothing with a recurrence in it.
    pub(super) fn derivative(&self, poly: &Poly, variable: &Symbol) -> Option<Fraction> {
        let mut sequences = self.occurring_in(&poly.symbols()).into_iter();
        sequences.try_fold(poly.derivative(variable).into(), |sum, (name, sequence)| {
            let Sequence::Power(base) = sequence else {
                return None;
            };
            let rise = &(&(&poly.derivative(&name) * &Poly::symbol(&name)) * &self.sizes.steps())
                * &base.derivative(variable);
            Some(ring().add(&sum, &Fraction::new(&rise, &base)?))
        })
    }

    /// Whether a polynomial in the symbols is a multiple of `factor` at every size. It is a sum of so many kinds of
    /// sequence that its first terms, as many as those, decide.
    pub(super) fn is_multiple(&self, poly: &Poly, factor: &Poly) -> bool {
        let varies = |(name, _): &&(Symbol, u16)| {
            *name == self.sizes.parameter || self.are_among(&[name.clone()].into())
        };
        let kinds = poly
            .terms()
            .into_iter()
            .map(|(monomial, _)| monomial.iter().filter(varies).cloned().collect_vec())
            .unique()
            .count();
        let count = kinds * (poly.degree(&self.sizes.parameter) + 1);
        (0..count as i64).all(|steps| {
            self.at(&poly.clone().into(), steps)
                .is_some_and(|value| value.numerator().divided(factor).is_some())
        })
    }

    /// A polynomial without powers that has the sign of `value`, if that is clear from ratio^k >= 1, for a ratio that is
    /// at least 1. The power is written as 1 + g, and each factor must have coefficients in g of one sign.
    fn sign_by_growth(&self, value: &Fraction, ratio: &Fraction, region: &Region) -> Option<Poly> {
        let (power, growth) = (self.power(ratio, 1, 0), symbol(usize::MAX / 2));
        let (numerator, denominator) = (power.numerator(), power.denominator());
        let name = power
            .symbols()
            .into_iter()
            .find(|name| numerator.degree(name) + denominator.degree(name) == 1)?;
        let grown = Fraction::from(&Poly::integer(1) + &Poly::symbol(&growth));
        let side = if numerator.degree(&name) == 1 { 1 } else { -1 };
        let factor = raised(&ring().divide(&grown, &power)?, side);
        let value = value.substitute(&name, &ring().mul(&Poly::symbol(&name).into(), &factor))?;
        let mut rest = Poly::integer(1);
        for factored in [value.numerator(), value.denominator()].map(|poly| poly.factors()) {
            rest = rest.scaled(&factored.constant);
            for factor in odd_factors(&factored) {
                if factor.degree(&growth) == 0 && !self.are_among(&factor.symbols()) {
                    rest = &rest * factor;
                    continue;
                }
                let parts = factor.coefficients(&growth);
                let parts = parts.iter().filter(|part| !part.is_zero());
                let mut signs = parts.map(|part| match region.sign(part) {
                    Sign::Known(is_positive) => Some(is_positive),
                    Sign::Open(_) => None,
                });
                if !signs.all_equal_value().ok()?? {
                    rest = -&rest;
                }
            }
        }
        Some(rest)
    }

    /// Whether `value >= 0` on a path.
    pub fn decide(&self, value: &Fraction, path: &mut Path) -> bool {
        self.bound(&mut path.region);
        let ratios = self.ratios.borrow().clone();
        let simple = ratios
            .iter()
            .filter(|_| self.are_among(&value.symbols()))
            .find_map(|ratio| {
                let rises = path.decide(&ring().sub(ratio, &ring().integer(1)).sign_poly());
                let growing = raised(ratio, if rises { 1 } else { -1 });
                self.sign_by_growth(value, &growing, &path.region)
            });
        path.decide(&simple.unwrap_or_else(|| value.sign_poly()))
    }
}
