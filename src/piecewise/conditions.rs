//! Writing a constraint the way a person would: `p_e <= p_x*p_y`, not `-p_e + p_x*p_y >= 0`.

use super::region::Region;
use crate::{
    algebra::{Factored, Poly},
    formula::{Condition, Expr, Rational, Relation, Symbol, number},
};
use num_traits::{Signed, Zero};

/// The condition `poly >= 0`.
pub(crate) fn at_least_zero(poly: &Poly) -> Condition {
    compared_with_zero(poly, Relation::AtLeast)
}

/// Whether `poly` is positive on the region, or negative, by itself or once a multiple of a constraint is taken from it.
fn slope_sign(poly: &Poly, region: &Region) -> Option<bool> {
    let positive = |poly: &Poly| region.never_zero(poly) && region.proves(poly);
    let multiples = region.constraints.iter().flat_map(|known| {
        [(1, 1), (2, 1), (1, 2)].map(|(a, b)| known.scaled(&number::ratio(a, b)))
    });
    let multiples: Vec<Poly> = multiples.collect();
    let proved = |poly: &Poly| {
        positive(poly)
            || multiples
                .iter()
                .any(|multiple| positive(&(poly - multiple)))
    };
    [true, false]
        .into_iter()
        .find(|sign| proved(&if *sign { poly.clone() } else { -poly }))
}

/// `poly >= 0` as a bound on `rate`, if it is affine in that with a slope of known sign.
pub(crate) fn solved_for(poly: &Poly, rate: &Symbol, region: &Region) -> Option<Condition> {
    let [rest, slope] = &poly.coefficients(rate)[..] else {
        return None;
    };
    let (relation, bound) = match slope_sign(slope, region)? {
        true => (Relation::AtLeast, Factored::ratio(&-rest, slope)),
        false => (Relation::AtMost, Factored::ratio(rest, &-slope)),
    };
    Some(Condition::new(rate.clone().into(), relation, bound))
}

/// `poly` in this relation to zero, as the first that fits of: a bound on one symbol, the sign of a product, the terms of
/// one symbol against the rest, and the positive terms against the negative ones.
pub(crate) fn compared_with_zero(poly: &Poly, relation: Relation) -> Condition {
    let facing = |forward: bool| match forward {
        true => relation,
        false => relation.mirrored(),
    };
    if let Some((symbol, end, rising)) = poly.threshold() {
        return Condition::new(symbol.into(), facing(rising), end.into());
    }
    let mut factored = poly.factors();
    if factored.factors.len() > 1 {
        let forward = factored.constant.is_positive();
        factored.constant = number::integer(1);
        return Condition::new(factored.write(), facing(forward), Expr::integer(0));
    }
    let poly = poly.scaled(&poly.content().recip());
    let linear = poly
        .terms()
        .iter()
        .all(|(monomial, _)| matches!(monomial[..], [] | [(_, 1)]));
    if let Some(bounded) = poly.bounded_symbol().filter(|_| !linear) {
        // Its terms go on the left, and the others on the right.
        let rest = poly.at(&bounded, &Rational::zero());
        let terms = &poly - &rest;
        let forward = match rest.is_zero() {
            true => terms.factors().constant.is_positive(),
            false => rest.factors().constant.is_negative(),
        };
        let (left, right) = match forward {
            true => (terms, -&rest),
            false => (-&terms, rest),
        };
        return Condition::new(left.unsigned(), facing(forward), right.unsigned());
    }
    let (plus, minus): (Vec<_>, Vec<_>) = poly
        .terms()
        .into_iter()
        .partition(|(_, value)| value.is_positive());
    let greater = Poly::from_terms(&plus);
    let lesser = -&Poly::from_terms(&minus);
    // A number goes on the right; of two lone symbols the first goes on the left; otherwise the lesser side does.
    let lone = |side: &Poly| side.expanded().as_symbol().cloned();
    let forward = lesser.constant().is_some()
        || lone(&greater)
            .zip(lone(&lesser))
            .is_some_and(|(greater, lesser)| greater < lesser);
    let (left, right) = if forward {
        (greater, lesser)
    } else {
        (lesser, greater)
    };
    Condition::new(left.expanded(), facing(forward), right.expanded())
}

/// That each factor of `poly` is not zero, where `region` leaves that in doubt.
pub(crate) fn not_zero(poly: &Poly, region: &Region) -> Vec<Condition> {
    let factors = region.reduce(poly).factors().factors.into_iter();
    let doubtful = factors.filter(|(factor, _)| region.strict_sign(factor).is_none());
    doubtful
        .map(|(factor, _)| compared_with_zero(&factor, Relation::Unequal))
        .collect()
}
