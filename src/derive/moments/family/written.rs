//! General formulas as a paper prints them: `(1 - 2*p_e)^n`, rather than a symbol for a power times a further factor.

use super::powers::{Powers, Sequence, raised, ring};
use crate::{
    algebra::{Fraction, Poly, over, times},
    derive::moments::intern,
    formula::{Condition, Expr, Node, Operation, Rational, Relation, Ring, Symbol, number},
};
use itertools::Itertools;
use num_traits::{One, Signed, Zero};
use std::cell::RefCell;

/// A condition on a number's power is turned into one on the size if that changes within so many steps.
const STEPS: i32 = 20_000;

/// A number times whole powers of polynomials.
struct Product {
    constant: Rational,
    factors: Vec<(Poly, i32)>,
}

/// `base^(slope*k + offset)`.
struct SizePower {
    base: Poly,
    slope: i32,
    offset: i32,
}

/// Writes the formulas of one case.
pub(crate) struct PowerWriter<'a> {
    pub powers: &'a Powers,
    /// The coefficients of the recurrences that have been named so far, in any case.
    pub recurrences: &'a RefCell<Vec<Vec<Expr>>>,
}

impl Product {
    fn of(value: &Fraction) -> Self {
        let [numerator, denominator] =
            [value.numerator(), value.denominator()].map(|poly| poly.factors());
        let signed = |factors: Vec<(Poly, usize)>, sign: i32| {
            factors
                .into_iter()
                .map(move |(factor, count)| (factor, sign * count as i32))
        };
        Self {
            constant: numerator.constant / denominator.constant,
            factors: signed(numerator.factors, 1)
                .chain(signed(denominator.factors, -1))
                .collect(),
        }
    }

    /// Divides by the power of `base` that it has, and gives that power.
    fn take(&mut self, base: &Poly) -> i32 {
        let normalised = base.normalised();
        let count: i32 = self
            .factors
            .extract_if(.., |(factor, _)| *factor == normalised)
            .map(|(_, count)| count)
            .sum();
        self.constant *= number::integer(if normalised == *base { 1 } else { -1 }).pow(count);
        count
    }
}

/// For each term of a sum, whether it has a minus sign. Any other formula counts as one term without.
fn minus_signs(sum: &Expr) -> Vec<bool> {
    let Node::Sum(terms) = sum.node() else {
        return vec![false];
    };
    terms.iter().map(Expr::is_negated).collect()
}

fn written_product(number: Rational, factors: Vec<(Expr, i32)>) -> Expr {
    let number = (!number.is_one()).then(|| number.into());
    let powers = factors.into_iter().map(|(base, count)| base.power(count));
    Expr::product(number.into_iter().chain(powers).collect())
}

impl PowerWriter<'_> {
    /// `slope*k + offset`, written in the size.
    fn exponent(&self, slope: i32, offset: i32) -> Expr {
        let sizes = &self.powers.sizes;
        let rate = number::ratio(slope.into(), sizes.modulus);
        let rest = number::integer(offset.into()) - &rate * number::integer(sizes.origin);
        let [factor, divisor] =
            [rate.numer(), rate.denom()].map(|part| Expr::from(Rational::from(part.clone())));
        let size = times(&factor, &sizes.parameter.clone().into());
        match rest.is_integer() {
            true => Expr::signed_sum(vec![over(&size, divisor), rest.into()]),
            false => {
                let rest = rest * Rational::from(rate.denom().clone());
                over(&Expr::signed_sum(vec![size, rest.into()]), divisor)
            }
        }
    }

    /// The steps from the remainder of the class to its first size.
    fn lead(&self) -> i32 {
        (self.powers.sizes.origin / self.powers.sizes.modulus) as i32
    }

    /// Takes the symbols for powers out of a product, each with the further factors of its base.
    fn take_powers(&self, product: &mut Product) -> Vec<SizePower> {
        let mut found: Vec<SizePower> = Vec::new();
        let bases = self.powers.bases();
        for (name, base) in
            bases.sorted_by_key(|(_, base)| base.constant().map(|value| value.is_negative()))
        {
            let slope = product.take(&Poly::symbol(&name));
            let offset = match base.constant() {
                _ if slope == 0 => continue,
                Some(value) if value.is_positive() => slope * self.lead(),
                Some(sign) => {
                    // A sign goes into a base that has the same exponent.
                    let alike = found.iter().find(|power| power.slope == slope);
                    let offset = alike.map_or(slope * self.lead(), |power| power.offset);
                    product.constant *= sign.pow(offset);
                    offset
                }
                None => product.take(&base),
            };
            match found
                .iter_mut()
                .find(|power| (power.slope, power.offset) == (slope, offset))
            {
                Some(alike) => alike.base = &alike.base * &base,
                None => found.push(SizePower {
                    base,
                    slope,
                    offset,
                }),
            }
        }
        found
    }

    /// A term of a recurrence, which is numbered when it is first met.
    fn recurrent(&self, coefficients: &[Poly], ahead: usize) -> Expr {
        let coefficients = coefficients.iter().map(Poly::readable).collect_vec();
        let number = intern(&mut self.recurrences.borrow_mut(), coefficients.clone());
        let head = vec![Expr::integer(number as i64), self.exponent(1, ahead as i32)];
        Operation::Recurrent.of([head, coefficients].concat())
    }

    /// An irreducible factor: a sum with one term for each product of powers.
    fn factor(&self, poly: &Poly) -> Expr {
        let sequences = self.powers.occurring_in(&poly.symbols());
        if sequences.is_empty() {
            return poly.readable();
        }
        if let [(_, only)] = &sequences[..]
            && let Sequence::Recurrent {
                coefficients,
                ahead,
            } = only
            && poly.term_count() == 1
        {
            return self.recurrent(coefficients, *ahead);
        }
        let is_sequence =
            |(name, _): &&(Symbol, u16)| sequences.iter().any(|(known, _)| known == name);
        let groups = poly.terms().into_iter().into_group_map_by(|(monomial, _)| {
            monomial.iter().filter(is_sequence).cloned().collect_vec()
        });
        let groups = groups.into_iter().sorted_by(|(a, _), (b, _)| a.cmp(b));
        let terms = groups.map(|(_, terms)| self.product(&Poly::from_terms(&terms).into()));
        Expr::signed_sum(terms.collect())
    }

    /// The factors of the numerator (`sign` 1) or the denominator (-1) that are sums of powers. Two are multiplied out if
    /// that leaves fewer terms.
    fn sums(&self, factors: &[(Poly, i32)], sign: i32) -> Vec<(Poly, i32)> {
        let sums = factors.iter().filter(|(factor, count)| {
            count.signum() == sign && self.powers.are_among(&factor.symbols())
        });
        let terms = |poly: &Poly| self.factor(poly).children().len();
        let mut merged: Vec<(Poly, i32)> = Vec::new();
        for (factor, count) in sums {
            match merged.last_mut() {
                Some((last, times))
                    if times == count
                        && last.term_count().min(factor.term_count()) > 1
                        && terms(&(&*last * factor)) <= terms(last).min(terms(factor)) =>
                {
                    *last = &*last * factor
                }
                _ => merged.push((factor.clone(), *count)),
            }
        }
        merged
    }

    /// The factors of the numerator (`sign` 1) or the denominator (-1), each with its exponent: first those without
    /// powers, then the powers, and then the sums of powers.
    fn side(&self, product: &Product, powers: &[SizePower], sign: i32) -> Vec<(Expr, i32)> {
        let written = |(factor, count): &(Poly, i32)| (self.factor(factor), count.abs());
        let fixed = product.factors.iter().filter(|(factor, count)| {
            count.signum() == sign && !self.powers.are_among(&factor.symbols())
        });
        let sums = self.sums(&product.factors, sign);
        let mut factors = fixed.map(written).collect_vec();
        for power in powers.iter().filter(|power| power.slope.signum() == sign) {
            let base = power.base.factors().write();
            let exponent = self.exponent(power.slope * sign, power.offset * sign);
            factors.push((Operation::Raised.of(vec![base, exponent]), 1));
        }
        factors.extend(sums.iter().map(written));
        factors
    }

    /// A value in which the symbol for a positive number's power counts from the remainder of the class.
    fn product(&self, value: &Fraction) -> Expr {
        let mut product = Product::of(value);
        let powers = self.take_powers(&mut product);
        let [mut numerator, mut denominator] =
            [1, -1].map(|sign| self.side(&product, &powers, sign));
        let mut is_negative = product.constant.is_negative();
        for (sum, count) in numerator.iter_mut().chain(&mut denominator) {
            if !minus_signs(sum).contains(&false) {
                *sum = Expr::signed_sum(vec![sum.clone().negated()]);
                is_negative ^= *count % 2 == 1;
            }
        }
        // A sum takes up a minus sign, unless it is one such as `1 - 2*p_e`, which is known in that form.
        let takes_sign = |(sum, count): &&mut (Expr, i32)| {
            let symbols = sum.symbols();
            *count % 2 == 1
                && minus_signs(sum).contains(&true)
                && (symbols.len() > 1 || symbols.contains(&self.powers.sizes.parameter))
        };
        let mut factors = numerator.iter_mut().rev().chain(&mut denominator);
        if is_negative && let Some((sum, _)) = factors.find(takes_sign) {
            (*sum, is_negative) = (Expr::signed_sum(vec![sum.clone().negated()]), false);
        }
        let numerator = written_product(product.constant.numer().abs().into(), numerator);
        let denominator = written_product(product.constant.denom().clone().into(), denominator);
        let size = match denominator.is_one() {
            true => numerator,
            false => Node::Quotient(numerator, denominator).into(),
        };
        if is_negative { size.negated() } else { size }
    }

    /// A rational function in the symbols for powers, with the powers written out.
    pub fn value(&self, value: &Fraction) -> Expr {
        if value.is_zero() {
            return Expr::integer(0);
        }
        let mut value = value.clone();
        for (name, base) in self.powers.bases() {
            if base.constant().is_some_and(|base| base.is_positive()) {
                let shift = raised(&base.into(), (-self.lead()).into());
                let earlier = ring().mul(&Poly::symbol(&name).into(), &shift);
                value = value.substitute(&name, &earlier).unwrap_or(value);
            }
        }
        self.product(&value)
    }

    /// A formula that was written with the symbols for powers. A square or a root in it stays.
    pub fn formula(&self, formula: &Expr) -> Expr {
        let is_kept = |part: &Expr| match part.node() {
            Node::Power(base, _) => {
                base.as_symbol().is_none() && self.powers.are_among(&base.symbols())
            }
            _ => false,
        };
        if !self.powers.are_among(&formula.symbols()) {
            return formula.clone();
        }
        match (!formula.descendants().any(is_kept)).then(|| Fraction::from_expr(formula).ok()) {
            Some(Some(value)) => self.value(&value),
            _ => formula.map(|part| self.formula(part)),
        }
    }

    /// `base^k` compared with a number, as a bound on the size.
    fn bound_on_size(
        &self,
        base: &Rational,
        relation: Relation,
        bound: &Rational,
    ) -> Option<Condition> {
        let is_order = !matches!(relation, Relation::Equal | Relation::Unequal);
        let holds = |steps: i32| relation.admits(base.pow(steps).cmp(bound));
        let guess = (number::float(bound).ln() / number::float(base).ln()).floor();
        let guess = Some(guess as i32).filter(|guess| is_order && (0..STEPS).contains(guess))?;
        let last =
            ((guess - 1).max(0)..=guess + 1).find(|steps| holds(*steps) != holds(steps + 1))?;
        let sizes = &self.powers.sizes;
        let relation = match holds(last) {
            true => Relation::AtMost,
            false => Relation::Above,
        };
        let size = Expr::integer(sizes.origin + i64::from(last) * sizes.modulus);
        Some(Condition::new(
            sizes.parameter.clone().into(),
            relation,
            size,
        ))
    }

    /// A bound on the symbol for a power of a positive base, as one on that power or on the size.
    fn bound_on_power(&self, condition: &Condition) -> Option<Condition> {
        let mut positive = self.powers.positive();
        let name = positive.find(|name| condition.left.as_symbol() == Some(name))?;
        let (_, base) = self.powers.bases().find(|(known, _)| *known == name)?;
        let bound = Fraction::from_expr(&condition.right)
            .ok()
            .filter(|bound| !bound.is_zero())?;
        let offset = match (base.constant(), bound.constant()) {
            (Some(base), Some(bound)) => {
                return self.bound_on_size(&base, condition.relation, &bound);
            }
            (Some(_), None) => 0,
            (None, _) => bound.denominator().without_factor(&base).1,
        };
        let scale = ring().pow(&base.into(), offset as u32);
        let [left, right] =
            [Poly::symbol(&name).into(), bound].map(|side| ring().mul(&side, &scale));
        let right = match self.powers.are_among(&right.symbols()) {
            true => self.value(&right),
            false => right.factored(),
        };
        Some(Condition::new(self.value(&left), condition.relation, right))
    }

    /// The condition with the terms that have powers on its left, where they can take up further factors of their bases.
    fn with_powers_on_left(&self, condition: &Condition) -> Option<Condition> {
        if condition.right.is_zero() || !self.powers.are_among(&condition.symbols()) {
            return None;
        }
        let difference = Fraction::from_expr(&condition.difference())
            .ok()?
            .as_poly()?;
        let names = self.powers.all().into_iter().map(|(name, _)| name);
        let rest = difference.at_point(&names.map(|name| (name, Rational::zero())).collect_vec());
        let [left, right] = [&difference - &rest, -&rest].map(Fraction::from);
        let (left, relation) = (self.value(&left), condition.relation);
        Some(match left.node() {
            Node::Negative(size) => {
                Condition::new(size.clone(), relation.mirrored(), rest.readable())
            }
            _ => Condition::new(left, relation, right.readable()),
        })
    }

    /// A condition. If it is linear in one power of a positive base, and has no other, that stands alone on its left.
    pub fn condition(&self, condition: &Condition) -> Condition {
        self.bound_on_power(condition)
            .or_else(|| self.with_powers_on_left(condition))
            .unwrap_or_else(|| condition.map(&|side| self.formula(side)))
    }
}
