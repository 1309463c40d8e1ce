//! General formulas as a paper prints them: `(1 - 2*p_e)^n`, rather than a symbol for a power times a further factor.

use super::powers::{Powers, Sequence, raised, ring};
use crate::{
    algebra::{Fraction, Poly, over, times},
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
struct Power {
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
        let [above, below] = [value.numerator(), value.denominator()].map(|poly| poly.factors());
        let signed = |factors: Vec<(Poly, usize)>, sign: i32| {
            factors
                .into_iter()
                .map(move |(own, count)| (own, sign * count as i32))
        };
        Self {
            constant: above.constant / below.constant,
            factors: signed(above.factors, 1)
                .chain(signed(below.factors, -1))
                .collect(),
        }
    }

    /// Divides by the power of `base` that it has, and gives that power.
    fn take(&mut self, base: &Poly) -> i32 {
        let normalised = base.normalised();
        let count: i32 = self
            .factors
            .extract_if(.., |(own, _)| *own == normalised)
            .map(|(_, count)| count)
            .sum();
        self.constant *= number::integer(if normalised == *base { 1 } else { -1 }).pow(count);
        count
    }
}

impl PowerWriter<'_> {
    fn exponent(&self, slope: i32, offset: i32) -> Expr {
        let sizes = &self.powers.sizes;
        let rate = number::ratio(slope.into(), sizes.modulus);
        let rest = number::integer(offset.into()) - &rate * number::integer(sizes.origin);
        let [factor, divisor] =
            [rate.numer(), rate.denom()].map(|own| Expr::from(Rational::from(own.clone())));
        let size = times(&factor, &sizes.parameter.clone().into());
        match rest.is_integer() {
            true => Expr::signed_sum(vec![over(&size, divisor), rest.into()]),
            false => over(
                &Expr::signed_sum(vec![
                    size,
                    (rest * Rational::from(rate.denom().clone())).into(),
                ]),
                divisor,
            ),
        }
    }

    /// The steps from the remainder of the class to its first size.
    fn lead(&self) -> i32 {
        (self.powers.sizes.origin / self.powers.sizes.modulus) as i32
    }

    /// Takes the symbols for powers out of a product, each with the further factors of its base.
    fn take_powers(&self, product: &mut Product) -> Vec<Power> {
        let mut found: Vec<Power> = Vec::new();
        let bases = self
            .powers
            .all()
            .into_iter()
            .filter_map(|(name, own)| match own {
                Sequence::Power(base) => Some((name, base)),
                Sequence::Recurrent { .. } => None,
            });
        for (name, base) in
            bases.sorted_by_key(|(_, base)| base.constant().map(|own| own.is_negative()))
        {
            let slope = product.take(&Poly::symbol(&name));
            let offset = match base.constant() {
                _ if slope == 0 => continue,
                Some(value) if value.is_positive() => slope * self.lead(),
                Some(sign) => {
                    // A sign goes into a base that has the same exponent.
                    let alike = found.iter().find(|own| own.slope == slope);
                    let offset = alike.map_or(slope * self.lead(), |own| own.offset);
                    product.constant *= sign.pow(offset);
                    offset
                }
                None => product.take(&base),
            };
            match found
                .iter_mut()
                .find(|own| (own.slope, own.offset) == (slope, offset))
            {
                Some(alike) => alike.base = &alike.base * &base,
                None => found.push(Power {
                    base,
                    slope,
                    offset,
                }),
            }
        }
        found
    }

    fn recurrent(&self, coefficients: &[Poly], ahead: usize) -> Expr {
        let coefficients = coefficients.iter().map(Poly::readable).collect_vec();
        let mut known = self.recurrences.borrow_mut();
        let number = known
            .iter()
            .position(|own| *own == coefficients)
            .unwrap_or(known.len());
        if number == known.len() {
            known.push(coefficients.clone());
        }
        Operation::Recurrent.of([
            vec![Expr::integer(number as i64), self.exponent(1, ahead as i32)],
            coefficients,
        ]
        .concat())
    }

    /// An irreducible factor: a sum with one term for each product of powers.
    fn factor(&self, poly: &Poly) -> Expr {
        let own = self
            .powers
            .all()
            .into_iter()
            .filter(|(name, _)| poly.degree(name) > 0)
            .collect_vec();
        match &own[..] {
            [] => return poly.readable(),
            [
                (
                    _,
                    Sequence::Recurrent {
                        coefficients,
                        ahead,
                    },
                ),
            ] if poly.term_count() == 1 => return self.recurrent(coefficients, *ahead),
            _ => {}
        }
        let is_own = |(name, _): &&(Symbol, u16)| own.iter().any(|(symbol, _)| symbol == name);
        let groups = poly.terms().into_iter().into_group_map_by(|(monomial, _)| {
            monomial.iter().filter(is_own).cloned().collect_vec()
        });
        let groups = groups.into_iter().sorted_by(|(a, _), (b, _)| a.cmp(b));
        Expr::signed_sum(
            groups
                .map(|(_, terms)| self.product(&Poly::from_terms(&terms).into()))
                .collect(),
        )
    }

    /// The factors above the bar or below it that are sums of powers. Two are multiplied out if that leaves fewer terms.
    fn sums(&self, factors: &[(Poly, i32)], sign: i32) -> Vec<(Poly, i32)> {
        let own = factors
            .iter()
            .filter(|(own, count)| count.signum() == sign && self.powers.are_among(&own.symbols()));
        let terms = |poly: &Poly| self.factor(poly).children().len();
        let mut merged: Vec<(Poly, i32)> = Vec::new();
        for (factor, count) in own {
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

    /// A value in which the symbol for a positive number's power counts from the remainder of the class.
    fn product(&self, value: &Fraction) -> Expr {
        let mut product = Product::of(value);
        let powers = self.take_powers(&mut product);
        let [mut above, mut below] = [1, -1].map(|sign| {
            let written = |(own, count): &(Poly, i32)| (self.factor(own), count.abs());
            let plain = product.factors.iter().filter(|(own, count)| {
                count.signum() == sign && !self.powers.are_among(&own.symbols())
            });
            let power = |own: &Power| {
                Operation::Raised.of(vec![
                    own.base.factors().write(),
                    self.exponent(own.slope * sign, own.offset * sign),
                ])
            };
            let raised = powers
                .iter()
                .filter(|own| own.slope.signum() == sign)
                .map(|own| (power(own), 1));
            plain
                .map(written)
                .chain(raised)
                .chain(self.sums(&product.factors, sign).iter().map(written))
                .collect_vec()
        });
        let signs = |sum: &Expr| match sum.node() {
            Node::Sum(terms) => terms
                .iter()
                .map(|term| matches!(term.node(), Node::Negative(_)))
                .collect_vec(),
            _ => vec![false],
        };
        let mut is_negative = product.constant.is_negative();
        for (sum, count) in above
            .iter_mut()
            .chain(&mut below)
            .filter(|(sum, _)| !signs(sum).contains(&false))
        {
            *sum = Expr::signed_sum(vec![sum.clone().negated()]);
            is_negative ^= *count % 2 == 1;
        }
        // A sum takes up a minus sign, unless it is one such as `1 - 2*p_e`, which is known in that form.
        let takes_sign = |(sum, count): &&mut (Expr, i32)| {
            let symbols = sum.symbols();
            *count % 2 == 1
                && signs(sum).contains(&true)
                && (symbols.len() > 1 || symbols.contains(&self.powers.sizes.parameter))
        };
        if let Some((sum, _)) = above
            .iter_mut()
            .rev()
            .chain(&mut below)
            .find(takes_sign)
            .filter(|_| is_negative)
        {
            (*sum, is_negative) = (Expr::signed_sum(vec![sum.clone().negated()]), false);
        }
        let [above, below] = [
            (product.constant.numer().abs(), above),
            (product.constant.denom().clone(), below),
        ]
        .map(|(number, factors)| {
            let number = (!number.is_one()).then(|| Rational::from(number).into());
            Expr::product(
                number
                    .into_iter()
                    .chain(factors.into_iter().map(|(own, count)| own.power(count)))
                    .collect(),
            )
        });
        let size = if below.is_one() {
            above
        } else {
            Node::Quotient(above, below).into()
        };
        if is_negative { size.negated() } else { size }
    }

    pub fn value(&self, value: &Fraction) -> Expr {
        let from_remainder = |value: Fraction, (name, own): (Symbol, Sequence)| match own {
            Sequence::Power(base) if base.constant().is_some_and(|base| base.is_positive()) => {
                let earlier = ring().mul(
                    &Poly::symbol(&name).into(),
                    &raised(&base.into(), (-self.lead()).into()),
                );
                value.substitute(&name, &earlier).unwrap_or(value)
            }
            _ => value,
        };
        match value.is_zero() {
            true => Expr::integer(0),
            false => self.product(
                &self
                    .powers
                    .all()
                    .into_iter()
                    .fold(value.clone(), from_remainder),
            ),
        }
    }

    fn fraction(formula: &Expr) -> Option<Fraction> {
        formula
            .compute(&ring(), &|name| Some(Poly::symbol(name).into()))
            .ok()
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
        let whole = (!formula.descendants().any(is_kept))
            .then(|| Self::fraction(formula))
            .flatten();
        whole.map_or_else(
            || formula.map(|part| self.formula(part)),
            |value| self.value(&value),
        )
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
        let relation = if holds(last) {
            Relation::AtMost
        } else {
            Relation::Above
        };
        Some(Condition::new(
            sizes.parameter.clone().into(),
            relation,
            Expr::integer(sizes.origin + i64::from(last) * sizes.modulus),
        ))
    }

    /// A condition. If it is linear in one power of a positive base, and has no other, that stands alone on its left.
    pub fn condition(&self, condition: &Condition) -> Condition {
        let solved = || {
            let name = self
                .powers
                .positive()
                .find(|name| condition.left.as_symbol() == Some(name))?;
            let (_, Sequence::Power(base)) = self
                .powers
                .all()
                .into_iter()
                .find(|(own, _)| *own == name)?
            else {
                return None;
            };
            let bound = Self::fraction(&condition.right).filter(|bound| !bound.is_zero())?;
            let offset = match (base.constant(), bound.constant()) {
                (Some(base), Some(bound)) if !bound.is_zero() => {
                    return self.bound_on_size(&base, condition.relation, &bound);
                }
                (Some(_), _) => 0,
                (None, _) => bound.denominator().without_factor(&base).1,
            };
            let scale = ring().pow(&base.into(), offset as u32);
            let [left, right] =
                [Poly::symbol(&name).into(), bound].map(|side| ring().mul(&side, &scale));
            let right = if self.powers.are_among(&right.symbols()) {
                self.value(&right)
            } else {
                right.factored()
            };
            Some(Condition::new(self.value(&left), condition.relation, right))
        };
        // Otherwise the terms with powers go on the left, where they can take up the further factors of their bases.
        let gathered = || {
            let is_spread = !condition.right.is_zero()
                && self.powers.are_among(&condition.difference().symbols());
            let difference =
                is_spread.then(|| Self::fraction(&condition.difference())?.as_poly())??;
            let zeros = self
                .powers
                .all()
                .into_iter()
                .map(|(name, _)| (name, Rational::zero()))
                .collect_vec();
            let rest = difference.at_point(&zeros);
            let [left, right] = [&difference - &rest, -&rest].map(Fraction::from);
            Some(match self.value(&left).node() {
                Node::Negative(size) => {
                    Condition::new(size.clone(), condition.relation.mirrored(), rest.readable())
                }
                _ => Condition::new(self.value(&left), condition.relation, right.readable()),
            })
        };
        solved()
            .or_else(gathered)
            .unwrap_or_else(|| condition.map(&|side| self.formula(side)))
    }
}
