//! When a root that is a rational function lies on its branch.
//!
//! The root is put into each demand, and the denominators are cleared without changing the sign. Factors whose sign the
//! region proves are dropped, and what remains is a condition on the other symbols.

use crate::{
    algebra::{Fraction, Poly},
    formula::{Condition, Rational, Relation, Symbol},
    piecewise::{
        Region, at_least_zero, compared_with_zero, not_zero, odd_factors, real_roots, solved_for,
        spans,
    },
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// When a solution is a real correlation, as a person would say it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Validity {
    pub conditions: Vec<Condition>,
    /// The flip rate, if the conditions are only for when it is above 0.
    pub positive: Option<Symbol>,
}

#[derive(Clone, Copy)]
pub(super) struct RationalRoot<'a> {
    pub value: &'a Fraction,
    pub unknown: &'a Symbol,
    /// What it must keep at least zero.
    pub demands: &'a [Poly],
    /// What is known of the other symbols.
    pub region: &'a Region,
}

/// False if `poly` is in one symbol, and each of its roots is outside the region.
fn may_vanish(poly: &Poly, region: &Region) -> bool {
    let Ok(symbol) = poly.symbols().into_iter().exactly_one() else {
        return true;
    };
    let Some((low, high)) = region.bounds(&symbol) else {
        return true;
    };
    // A root that is shared with a constraint lies on the boundary, where a rounded value cannot tell.
    let mut unrelated = region.constraints.clone();
    unrelated.retain(|constraint| constraint.gcd(poly).constant().is_some());
    let is_outside = |root: &Rational| {
        let mut values = unrelated
            .iter()
            .filter_map(|poly| poly.at(&symbol, root).constant());
        values.any(|value| value.is_negative())
    };
    let roots = real_roots(poly, &symbol, &low, &high);
    roots.iter().any(|root| !is_outside(&root.value))
}

impl RationalRoot<'_> {
    /// Its conditions, solved for `rate` where they can be, and without the case in which it is 0.
    pub fn validity(&self, rate: Option<&Symbol>) -> Validity {
        let rate = rate.filter(|rate| self.starts_at_zero(rate));
        let vanishes = |rate: &&Symbol| {
            let mut needed = self
                .demands
                .iter()
                .map(|demand| self.as_nonnegative(demand));
            needed.any(|poly| poly.at(rate, &Rational::zero()).is_zero())
        };
        self.validity_where(rate.filter(vanishes), rate)
    }

    /// Whether `rate` is another symbol than the unknown, with a range from 0 up.
    pub fn starts_at_zero(&self, rate: &Symbol) -> bool {
        let range = self.region.bounds(rate);
        rate != self.unknown && range.is_some_and(|(low, _)| low.is_zero())
    }

    /// Its conditions where `positive` is above 0, solved for `bounded` where they can be.
    pub fn validity_where(&self, positive: Option<&Symbol>, bounded: Option<&Symbol>) -> Validity {
        let mut region = self.region.clone();
        if let Some(rate) = positive {
            region.assume(Poly::symbol(rate), true);
        }
        let region = &region;
        Validity {
            conditions: RationalRoot { region, ..*self }.conditions(bounded),
            positive: positive.cloned(),
        }
    }

    /// Conditions that, within the branch, hold exactly when it lies on the branch.
    pub fn conditions(&self, rate: Option<&Symbol>) -> Vec<Condition> {
        let mut conditions = Vec::new();
        let mut known = self.region.clone();
        for demand in self.demands {
            let needed = self.as_nonnegative(demand);
            if known.proves(&needed) {
                continue;
            }
            if self.region.strict_sign(&needed) == Some(false) {
                return vec![Condition::never()];
            }
            // What cannot be positive can only be zero.
            if known.proves(&-&needed) {
                // The solution has no value where its denominator is zero too.
                let denominator = self.region.reduce(&self.value.denominator());
                let mut factors = needed.factors().factors.into_iter();
                let is_pole =
                    factors.all(|(factor, _)| factor.gcd(&denominator).constant().is_none());
                if is_pole || !may_vanish(&needed, self.region) {
                    return vec![Condition::never()];
                }
                conditions.push(compared_with_zero(&needed, Relation::Equal));
            } else {
                let bound = rate.and_then(|rate| solved_for(&needed, rate, &known));
                conditions.push(bound.unwrap_or_else(|| at_least_zero(&needed)));
                known.constraints.push(needed);
            }
        }
        conditions.extend(not_zero(&self.value.denominator(), self.region));
        conditions
    }

    /// Where the solution is valid, as intervals, if one symbol is left and the conditions are not linear in it.
    pub fn valid_spans(&self) -> Option<(Symbol, Vec<[Rational; 2]>)> {
        self.value.symbols().into_iter().at_most_one().ok()?;
        let needed = self
            .demands
            .iter()
            .map(|demand| self.as_nonnegative(demand))
            .filter(|poly| poly.constant().is_none_or(|value| value.is_negative()));
        let polys = needed
            .chain(self.region.constraints.iter().cloned())
            .collect_vec();
        let symbol = polys
            .iter()
            .flat_map(Poly::symbols)
            .all_equal_value()
            .ok()
            .filter(|symbol| polys.iter().any(|poly| poly.degree(symbol) > 1))?;
        let (low, high) = self.region.bounds(&symbol)?;
        Some((symbol.clone(), spans(&polys, &symbol, &low, &high)))
            .filter(|(_, spans)| !spans.is_empty())
    }

    /// A polynomial that is at least zero exactly when the solution meets `demand`, wherever the denominator is not zero.
    pub fn as_nonnegative(&self, demand: &Poly) -> Poly {
        let (numerator, denominator) = (&self.value.numerator(), &self.value.denominator());
        let cleared = self
            .region
            .reduce(&demand.substitute_ratio(self.unknown, numerator, denominator))
            .factors();
        let mut product = Poly::number(&cleared.constant.signum());
        let mut include = |factor: &Poly, power: usize, sign: Option<bool>| match sign {
            Some(false) if power % 2 == 1 => product = -&product,
            Some(_) => {}
            None if power % 2 == 1 => product = &product * factor,
            None => product = &(&product * factor) * factor,
        };
        for (factor, power) in &cleared.factors {
            include(factor, *power, self.region.strict_sign(factor));
        }
        if demand.degree(self.unknown) % 2 == 1 {
            let factored = self.region.reduce(denominator).factors();
            include(denominator, 1, Some(factored.constant.is_positive()));
            for factor in odd_factors(&factored) {
                include(factor, 1, self.region.weak_sign(factor));
            }
        }
        product
    }
}
