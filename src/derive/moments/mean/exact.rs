//! Exact integration over a region that polynomials cut out, one symbol at a time.
//!
//! If each constraint is affine in x, it bounds x from below or from above. For each choice of the tightest lower and
//! the tightest upper bound, the integral is a difference of antiderivatives, and "these are the tightest, and in
//! order" is a new list of constraints without x. That fails if no order of the symbols keeps the constraints affine,
//! with slopes that no later symbol changes, or if a denominator has the symbol: the integral then has logarithms or roots in it.

use super::{Summand, averaged};
use crate::{
    algebra::{Factored, Fraction, Poly, RationalFunctions},
    circuit::Average,
    formula::{Ring, Symbol, number},
    piecewise::{Region, Sign},
};
use itertools::Itertools;
use num_traits::Signed;

/// The most parts that are integrated, over all symbols and attempts.
const PARTS: usize = 20_000;

struct Integrator<'a> {
    /// What is known of every symbol, with the averaged ones on their ranges.
    region: &'a Region,
    budget: usize,
}

/// The means over `averages`, as parts in the other symbols.
pub(super) fn integrate(
    parts: &[Summand],
    averages: &[Average],
    region: &Region,
) -> Option<Vec<Summand>> {
    let mut integrator = Integrator {
        region,
        budget: PARTS,
    };
    let mut all = Vec::<Summand>::new();
    for part in parts {
        for done in integrator.over_all(part, averages)? {
            let is_same =
                |other: &&mut Summand| other.region.constraints == done.region.constraints;
            let Some(same) = all.iter_mut().find(is_same) else {
                all.push(done);
                continue;
            };
            for (sum, value) in same.value.iter_mut().zip(&done.value) {
                *sum = RationalFunctions::default().add(sum, value);
            }
        }
    }
    Some(all)
}

fn antiderivative(poly: &Poly, symbol: &Symbol) -> Poly {
    let x = Poly::symbol(symbol);
    let raised = |sum: Poly, (power, part): (usize, &Poly)| {
        &(&sum + &part.scaled(&number::ratio(1, power as i64 + 1))) * &x
    };
    let coefficients = poly.coefficients(symbol);
    let terms = coefficients.iter().enumerate().rev();
    terms.fold(Poly::integer(0), raised)
}

pub(super) fn mean_of_polynomial(poly: &Poly, average: &Average) -> Poly {
    let (symbol, [low, high]) = (&average.symbol, &average.range);
    let primitive = antiderivative(poly, symbol);
    (&primitive.at(symbol, high) - &primitive.at(symbol, low)).scaled(&(high - low).recip())
}

/// Each choice of a sign for every factor that makes the product positive, as the factors with those signs.
fn nonnegative_signings(factored: &Factored) -> Vec<Vec<Poly>> {
    let factors = factored.factors.iter();
    let signs = factors.map(|(factor, _)| [(factor.clone(), false), (-factor, true)]);
    let odd = factored.constant.is_negative();
    signs
        .multi_cartesian_product()
        .filter(|way| !way.iter().fold(odd, |odd, sign| odd ^ sign.1))
        .map(|way| way.into_iter().map(|(factor, _)| factor).collect())
        .collect()
}

/// The part of the mean over `average` that lies between two bounds. Nothing if the denominator has its symbol.
fn partial_mean(
    value: &Fraction,
    average: &Average,
    [from, to]: [&Fraction; 2],
) -> Option<Fraction> {
    let (symbol, [low, high]) = (&average.symbol, &average.range);
    let ring = RationalFunctions::default();
    let denominator = Some(value.denominator()).filter(|poly| poly.degree(symbol) == 0)?;
    let primitive = Fraction::new(&antiderivative(&value.numerator(), symbol), &denominator)?;
    let at = |end| primitive.substitute(symbol, end);
    ring.divide(&ring.sub(&at(to)?, &at(from)?), &ring.number(&(high - low)))
}

impl Integrator<'_> {
    /// Lists of irreducible constraints that together, and without overlap, cover what `constraints` do.
    fn irreducible(&self, constraints: &[Poly], averages: &[Average]) -> Vec<Vec<Poly>> {
        let mut lists = vec![Vec::<Poly>::new()];
        for constraint in constraints {
            let open = match self.region.sign(constraint) {
                Sign::Known(true) => continue,
                Sign::Known(false) => return Vec::new(),
                Sign::Open(open) => open,
            };
            let factored = open.factors();
            let ways = match averaged(&open, averages) {
                None => vec![vec![open]],
                Some(_) => nonnegative_signings(&factored),
            };
            let extended = |(list, way): (&Vec<Poly>, &Vec<Poly>)| {
                way.iter().try_fold(list.clone(), |mut list, next| {
                    match self.region.with(list.clone()).sign(next) {
                        Sign::Known(holds) => holds.then_some(())?,
                        Sign::Open(_) => list.push(next.clone()),
                    }
                    Some(list)
                })
            };
            lists = itertools::iproduct!(&lists, &ways)
                .filter_map(extended)
                .collect();
        }
        lists
    }

    /// The mean of a part over all of `averages`, in the first order of the symbols that works.
    fn over_all(&mut self, part: &Summand, averages: &[Average]) -> Option<Vec<Summand>> {
        let mut all = Vec::new();
        for constraints in self.irreducible(&part.region.constraints, averages) {
            let part = Summand {
                region: self.region.with(constraints),
                value: part.value.clone(),
            };
            if averages.is_empty() {
                all.push(part);
                continue;
            }
            // A symbol that no constraint has costs nothing, and no other order can do better than starting with it.
            let uses = |index: &usize| part.region.constraints_on(&averages[*index].symbol).count();
            let order = (0..averages.len()).sorted_by_key(uses).collect_vec();
            let tried = if uses(&order[0]) == 0 { 1 } else { order.len() };
            all.extend(order.into_iter().take(tried).find_map(|index| {
                let rest = [&averages[..index], &averages[index + 1..]].concat();
                let parts = self.over_one(&part, &averages[index], &rest)?;
                let means = parts.iter().map(|part| self.over_all(part, &rest));
                Some(means.collect::<Option<Vec<_>>>()?.concat())
            })?);
        }
        Some(all)
    }

    /// The mean over one symbol, where `rest` are still to come.
    fn over_one(
        &mut self,
        part: &Summand,
        average: &Average,
        rest: &[Average],
    ) -> Option<Vec<Summand>> {
        self.budget = self.budget.checked_sub(1)?;
        let symbol = &average.symbol;
        let [low, high] = &average.range;
        let ring = RationalFunctions::default();
        let mut lower = vec![ring.number(low)];
        let mut upper = vec![ring.number(high)];
        let mut others = Vec::new();
        for constraint in &part.region.constraints {
            match &constraint.coefficients(symbol)[..] {
                [_] => others.push(constraint.clone()),
                [offset, slope]
                    if averaged(slope, rest).is_none() && self.region.never_zero(slope) =>
                {
                    let rising = self.region.weak_sign(slope)?;
                    let bound = Fraction::new(&-offset, slope)?;
                    let bounds = if rising { &mut lower } else { &mut upper };
                    bounds.extend((!bounds.contains(&bound)).then_some(bound));
                }
                _ => return None,
            }
        }
        let at_most = |a: &Fraction, b: &Fraction| ring.sub(b, a).sign_poly();
        let mut parts = Vec::new();
        for (from, to) in itertools::iproduct!(&lower, &upper).filter(|(from, to)| from != to) {
            let mut constraints = others.clone();
            constraints.extend(lower.iter().map(|other| at_most(other, from)));
            constraints.extend(upper.iter().map(|other| at_most(to, other)));
            constraints.push(at_most(from, to));
            let mean = |value| partial_mean(value, average, [from, to]);
            let [target, output, variance, mse, share] = part.value.each_ref().map(mean);
            parts.push(Summand {
                region: self.region.with(constraints),
                value: [target?, output?, variance?, mse?, share?],
            });
        }
        Some(parts)
    }
}
