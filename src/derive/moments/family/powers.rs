//! Symbols for what depends on the size other than rationally, so that a general formula is a rational function.
//!
//! The sizes of one class are `origin + modulus*k`, for k = 0, 1, 2 and so on. Each irreducible factor f of a base gets a
//! symbol for f^k, and each linear recurrence of order d one for each of d terms in a row. What is proved of the symbols,
//! within their ranges, is true for every k.

use crate::{
    algebra::{Fraction, Poly, RationalFunctions, dot},
    formula::{Placeholder, Rational, Ring, Symbol, number},
    piecewise::{Path, Region, Sign},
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
        self.sequences
            .borrow()
            .iter()
            .cloned()
            .enumerate()
            .map(|(index, own)| (symbol(index), own))
            .collect()
    }

    /// Whether one of `symbols` is one of its own.
    pub fn are_among(&self, symbols: &BTreeSet<Symbol>) -> bool {
        self.all().iter().any(|(name, _)| symbols.contains(name))
    }

    /// Whether a value depends on `unknown` through a base.
    pub fn hide(&self, unknown: &Symbol, value: &Fraction) -> bool {
        let symbols = value.symbols();
        self.all()
            .iter()
            .filter(|(name, _)| symbols.contains(name))
            .any(|(_, own)| match own {
                Sequence::Power(base) => base.degree(unknown) > 0,
                Sequence::Recurrent { coefficients, .. } => {
                    coefficients.iter().any(|own| own.degree(unknown) > 0)
                }
            })
    }

    /// The symbols for powers of positive bases.
    pub fn positive(&self) -> impl Iterator<Item = Symbol> {
        let is_positive = |own: &Sequence| matches!(own, Sequence::Power(base) if self.standing.strict_sign(base) == Some(true));
        self.all()
            .into_iter()
            .filter(move |(_, own)| is_positive(own))
            .map(|(name, _)| name)
    }

    /// Tells a region the ranges of the size and of the symbols.
    pub fn bound(&self, region: &mut Region) {
        region.assume(self.sizes.steps(), false);
        for (fact, is_strict) in self.facts.borrow().iter() {
            region.assume(fact.clone(), *is_strict);
        }
    }

    fn named(&self, sequence: Sequence) -> Poly {
        let mut sequences = self.sequences.borrow_mut();
        let known = sequences.iter().position(|own| *own == sequence);
        let own = Poly::symbol(&symbol(known.unwrap_or(sequences.len())));
        if let (None, Sequence::Power(base)) = (known, &sequence) {
            let one = Poly::integer(1);
            let (is_above, is_below) = (
                self.standing.proves(&(&one + base)),
                self.standing.proves(&(&one - base)),
            );
            let is_nonnegative = self.standing.proves(base);
            let facts = [
                (
                    is_nonnegative,
                    own.clone(),
                    self.standing.strict_sign(base).is_some(),
                ),
                (is_above && is_below, &one - &own, false),
                (is_above && is_below, &one + &own, false),
                (self.standing.proves(&(base - &one)), &own - &one, false),
            ];
            let facts = facts.into_iter().filter(|(holds, ..)| *holds);
            self.facts
                .borrow_mut()
                .extend(facts.map(|(_, fact, is_strict)| (fact, is_strict)));
        }
        sequences.extend(known.is_none().then_some(sequence));
        own
    }

    /// A positive number to the power k, in the numbers that have symbols already as far as that shortens it.
    fn of_number(&self, value: &Rational) -> Fraction {
        let known = self.all().into_iter().filter_map(|(name, own)| match own {
            Sequence::Power(base) => Some((name, base.constant().filter(Signed::is_positive)?)),
            Sequence::Recurrent { .. } => None,
        });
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
            false => ring().mul(
                &power,
                &self.named(Sequence::Power(Poly::number(&rest))).into(),
            ),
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
                let own = self.named(Sequence::Power(if is_negative { -&factor } else { factor }));
                power = ring().mul(&power, &raised(&own.into(), i64::from(side) * count as i64));
            }
        }
        let mut power = raised(&ring().mul(&power, &self.of_number(&constant.abs())), slope);
        if constant.is_negative() && slope % 2 != 0 {
            power = ring().mul(
                &power,
                &self.named(Sequence::Power(Poly::integer(-1))).into(),
            );
        }
        ring().mul(&power, &raised(base, offset))
    }

    /// `base` to an exponent that is linear in the size, and whole at every size. Nothing for another.
    pub fn of_size(&self, base: &Fraction, exponent: &Poly) -> Option<Fraction> {
        let Progression {
            parameter,
            origin,
            modulus,
        } = &self.sizes;
        let at = |size: i64| {
            exponent
                .at(parameter, &number::integer(size))
                .constant()
                .filter(Rational::is_integer)?
                .to_i16()
        };
        let (first, second) = (i64::from(at(*origin)?), i64::from(at(origin + modulus)?));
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
        if !self.ratios.borrow().contains(ratio) {
            self.ratios.borrow_mut().push(ratio.clone());
        }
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
                return ring().mul(
                    &Poly::symbol(name).into(),
                    &raised(&base.clone().into(), by),
                );
            }
            Sequence::Recurrent {
                coefficients,
                ahead,
            } => (coefficients, *ahead),
        };
        let mut terms = self.recurrent(coefficients);
        // The weight of the oldest term comes first, and with that of the new term they make zero.
        let mut weights = coefficients
            .iter()
            .rev()
            .map(|own| Fraction::from(-own))
            .collect_vec();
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
        terms.swap_remove(if by < 0 {
            terms.len() - 1 - ahead
        } else {
            ahead
        })
    }

    /// The same value in the symbols of a progression that starts `by` steps later. They keep their names.
    pub(super) fn rebased(&self, value: &Fraction, by: i64) -> Option<Fraction> {
        let symbols = value.symbols();
        let own = self
            .all()
            .into_iter()
            .filter(|(name, _)| by != 0 && symbols.contains(name));
        substituted(
            value,
            &own.map(|(name, own)| (name.clone(), self.later(&name, &own, by)))
                .collect_vec(),
        )
    }

    /// The value at k + 1.
    pub(super) fn next(&self, value: &Fraction) -> Option<Fraction> {
        let parameter = &self.sizes.parameter;
        let size = &Poly::symbol(parameter) + &Poly::integer(self.sizes.modulus);
        substituted(
            &self.rebased(value, 1)?,
            &[(parameter.clone(), size.into())],
        )
    }

    /// The value at one k, which may be negative.
    pub(super) fn at(&self, value: &Fraction, steps: i64) -> Option<Fraction> {
        let start = |(name, own): (Symbol, Sequence)| match own {
            Sequence::Recurrent {
                coefficients,
                ahead,
            } if ahead + 1 < coefficients.len() => (name, number::integer(0)),
            _ => (name, number::integer(1)),
        };
        let Progression {
            parameter,
            origin,
            modulus,
        } = self.sizes.clone();
        let size = (parameter, number::integer(origin + steps * modulus));
        self.rebased(value, steps)?.at_point(
            &self
                .all()
                .into_iter()
                .map(start)
                .chain([size])
                .collect_vec(),
        )
    }

    /// The derivative of a polynomial in the symbols, by one that their bases may have. Nothing with a recurrence in it.
    pub(super) fn derivative(&self, poly: &Poly, variable: &Symbol) -> Option<Fraction> {
        let mut own = self
            .all()
            .into_iter()
            .filter(|(name, _)| poly.degree(name) > 0);
        own.try_fold(poly.derivative(variable).into(), |sum, (name, sequence)| {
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
                .is_some_and(|own| own.numerator().divided(factor).is_some())
        })
    }

    /// A polynomial without powers that has the sign of `value`, if that is clear from ratio^k >= 1, for a ratio that is
    /// at least 1. The power is written as 1 + g, and each factor must have coefficients in g of one sign.
    fn sign_by_growth(&self, value: &Fraction, ratio: &Fraction, region: &Region) -> Option<Poly> {
        let (power, growth) = (self.power(ratio, 1, 0), symbol(usize::MAX / 2));
        let (above, below) = (power.numerator(), power.denominator());
        let name = power
            .symbols()
            .into_iter()
            .find(|name| above.degree(name) + below.degree(name) == 1)?;
        let grown = Fraction::from(&Poly::integer(1) + &Poly::symbol(&growth));
        let factor = raised(
            &ring().divide(&grown, &power)?,
            if above.degree(&name) == 1 { 1 } else { -1 },
        );
        let value = value.substitute(&name, &ring().mul(&Poly::symbol(&name).into(), &factor))?;
        let sign = |part: Poly| match region.sign(&part) {
            Sign::Known(is_positive) => Some(is_positive),
            Sign::Open(_) => None,
        };
        let mut rest = Poly::integer(1);
        for factored in [value.numerator(), value.denominator()].map(|poly| poly.factors()) {
            rest = rest.scaled(&factored.constant);
            for (factor, _) in factored
                .factors
                .into_iter()
                .filter(|(_, count)| count % 2 == 1)
            {
                if factor.degree(&growth) == 0 && !self.are_among(&factor.symbols()) {
                    rest = &rest * &factor;
                    continue;
                }
                let parts = factor
                    .coefficients(&growth)
                    .into_iter()
                    .filter(|part| !part.is_zero());
                rest = if parts.map(sign).all_equal_value().ok()?? {
                    rest
                } else {
                    -&rest
                };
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
                self.sign_by_growth(
                    value,
                    &raised(ratio, if rises { 1 } else { -1 }),
                    &path.region,
                )
            });
        path.decide(&simple.unwrap_or_else(|| value.sign_poly()))
    }
}
