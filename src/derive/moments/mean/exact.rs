//! Exact integration over a region that polynomials cut out, one symbol at a time.
//!
//! If each constraint is affine in x, it bounds x from below or from above. For each choice of the tightest lower and
//! the tightest upper bound, the integral is a difference of antiderivatives, and "these are the tightest, and in
//! order" is a new list of constraints without x. That fails if no order of the symbols keeps the constraints affine,
//! with slopes that no later symbol changes, or if a denominator has the symbol: the integral then has logarithms or roots in it.

use super::{Part, averaged};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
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
    parts: &[Part],
    averages: &[Average],
    region: &Region,
) -> Option<Vec<Part>> {
    let mut integrator = Integrator {
        region,
        budget: PARTS,
    };
    let mut all = Vec::<Part>::new();
    for part in parts {
        for done in integrator.over_all(part, averages)? {
            let is_same = |other: &&mut Part| other.region.constraints == done.region.constraints;
            let Some(same) = all.iter_mut().find(is_same) else {
                all.push(done);
                continue;
            };
            let add = |(sum, value): (&mut Fraction, _)| {
                *sum = RationalFunctions::default().add(sum, value)
            };
            same.value.iter_mut().zip(&done.value).for_each(add);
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
    let whole = antiderivative(poly, symbol);
    (&whole.at(symbol, high) - &whole.at(symbol, low)).scaled(&(high - low).recip())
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
                Some(_) => {
                    let signs = factored
                        .factors
                        .iter()
                        .map(|(factor, _)| [(factor.clone(), false), (-factor, true)]);
                    let odd = factored.constant.is_negative();
                    let ways = signs
                        .multi_cartesian_product()
                        .filter(|way| !way.iter().fold(odd, |odd, sign| odd ^ sign.1));
                    ways.map(|way| way.into_iter().map(|(factor, _)| factor).collect())
                        .collect()
                }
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

    fn over_all(&mut self, part: &Part, averages: &[Average]) -> Option<Vec<Part>> {
        let mut all = Vec::new();
        for constraints in self.irreducible(&part.region.constraints, averages) {
            let part = Part {
                region: self.region.with(constraints),
                value: part.value.clone(),
            };
            if averages.is_empty() {
                all.push(part);
                continue;
            }
            // A symbol that no constraint has costs nothing, and no other order can do better than starting with it.
            let uses = |index: &usize| {
                part.region
                    .constraints
                    .iter()
                    .filter(|poly| poly.degree(&averages[*index].symbol) > 0)
                    .count()
            };
            let order = (0..averages.len()).sorted_by_key(uses).collect_vec();
            let tried = if uses(&order[0]) == 0 { 1 } else { order.len() };
            all.extend(order.into_iter().take(tried).find_map(|index| {
                let rest = [&averages[..index], &averages[index + 1..]].concat();
                let parts = self.over_one(&part, &averages[index], &rest)?;
                Some(
                    parts
                        .iter()
                        .map(|part| self.over_all(part, &rest))
                        .collect::<Option<Vec<_>>>()?
                        .concat(),
                )
            })?);
        }
        Some(all)
    }

    /// The mean over one symbol, where `rest` are still to come.
    fn over_one(&mut self, part: &Part, average: &Average, rest: &[Average]) -> Option<Vec<Part>> {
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
        let between = |(from, to): (&Fraction, &Fraction)| {
            let tightest = lower
                .iter()
                .map(|other| at_most(other, from))
                .chain(upper.iter().map(|other| at_most(to, other)));
            let constraints = others
                .iter()
                .cloned()
                .chain(tightest)
                .chain([at_most(from, to)])
                .collect();
            let mean = |value: &Fraction| {
                let below = Some(value.denominator()).filter(|below| below.degree(symbol) == 0)?;
                let whole = Fraction::new(&antiderivative(&value.numerator(), symbol), &below)?;
                let integral = ring.sub(
                    &whole.substitute(symbol, to)?,
                    &whole.substitute(symbol, from)?,
                );
                ring.divide(&integral, &ring.number(&(high - low)))
            };
            let [target, output, variance, mse] = part.value.each_ref().map(mean);
            Some(Part {
                region: self.region.with(constraints),
                value: [target?, output?, variance?, mse?],
            })
        };
        itertools::iproduct!(&lower, &upper)
            .filter(|(from, to)| from != to)
            .map(between)
            .collect()
    }
}
