//! The limit of a general formula for large sizes: the quotient of the terms that grow fastest above and below its bar.

use super::powers::{Powers, Sequence, raised, ring};
use crate::{
    algebra::{Fraction, Poly},
    formula::{Condition, Relation, Ring},
    input::Result,
    piecewise::{Path, Region, Sign, at_least_zero, compared_with_zero, explore},
};
use itertools::Itertools;

/// `coefficient * size^degree * base^k`.
#[derive(Clone)]
struct Term {
    coefficient: Poly,
    degree: usize,
    base: Fraction,
}

/// The terms of a polynomial, each with only its highest power of the size. Nothing if it has a recurrence in it.
/// Bases that are equal on the region are one, and a base of 0 leaves no term.
fn terms(poly: &Poly, powers: &Powers, region: &Region) -> Option<Vec<Term>> {
    let mut all = vec![(poly.clone(), ring().integer(1))];
    for (name, sequence) in powers
        .all()
        .into_iter()
        .filter(|(name, _)| poly.degree(name) > 0)
    {
        let Sequence::Power(own) = sequence else {
            return None;
        };
        let split = |(part, base): (Poly, Fraction)| {
            let each = part
                .coefficients(&name)
                .into_iter()
                .zip(0..)
                .filter(|(part, _)| !part.is_zero());
            each.map(|(part, power)| (part, ring().mul(&base, &raised(&own.clone().into(), power))))
                .collect_vec()
        };
        all = all.into_iter().flat_map(split).collect();
    }
    let mut merged: Vec<(Poly, Fraction)> = Vec::new();
    for (part, base) in all {
        let base = Fraction::new(
            &region.reduce(&base.numerator()),
            &region.reduce(&base.denominator()),
        )?;
        let part = region.reduce(&part);
        match merged.iter_mut().find(|(_, known)| *known == base) {
            Some((sum, _)) => *sum = &*sum + &part,
            None => merged.push((part, base)),
        }
    }
    merged.retain(|(part, base)| !part.is_zero() && !base.is_zero());
    let term = |(part, base): (Poly, Fraction)| {
        let mut coefficients = part.coefficients(&powers.sizes.parameter);
        Some(Term {
            coefficient: coefficients.pop()?,
            degree: coefficients.len(),
            base,
        })
    };
    merged.into_iter().map(term).collect()
}

/// By how much the square of one base exceeds that of another.
fn lead(a: &Term, b: &Term) -> Fraction {
    ring().sub(&ring().pow(&a.base, 2), &ring().pow(&b.base, 2))
}

/// The limit on one branch, and the polynomials that must not vanish for it.
fn on_path(above: &[Term], below: &[Term], path: &mut Path) -> Option<(Fraction, Vec<Poly>)> {
    let faster = |a, b| {
        if path.decide(&lead(a, b).sign_poly()) {
            a
        } else {
            b
        }
    };
    let fastest = below.iter().chain(above).reduce(faster)?;
    let (level, slower): (Vec<_>, Vec<_>) = below
        .iter()
        .chain(above)
        .partition(|own| lead(fastest, own).is_zero());
    let leading = |terms: &[Term]| terms.iter().find(|own| own.base == fastest.base).cloned();
    let (top, bottom) = (leading(above), leading(below)?);
    // A base of the same size and another sign makes the value swing.
    level
        .iter()
        .all(|own| own.base == fastest.base)
        .then_some(())?;
    let value = match top.filter(|top| top.degree >= bottom.degree) {
        Some(top) => Fraction::new(&top.coefficient, &bottom.coefficient)
            .filter(|_| top.degree == bottom.degree)?,
        None => ring().integer(0),
    };
    Some((
        value,
        slower
            .into_iter()
            .map(|own| lead(fastest, own).numerator())
            .chain([bottom.coefficient])
            .collect(),
    ))
}

/// The value without its recurrences, and what must not vanish for those to tend to 0. By Jury's test, both roots of
/// x^2 - a x - b lie inside the unit circle if 1 + b, 1 - b - a and 1 - b + a are positive.
fn without_recurrences(
    value: &Fraction,
    powers: &Powers,
    region: &Region,
) -> Option<(Fraction, Vec<Poly>)> {
    let (mut rest, mut margins) = (value.clone(), Vec::new());
    for (name, sequence) in powers
        .all()
        .into_iter()
        .filter(|(name, _)| value.symbols().contains(name))
    {
        let Sequence::Recurrent { coefficients, .. } = sequence else {
            continue;
        };
        let ([a, b], one) = (coefficients.into_iter().collect_array()?, Poly::integer(1));
        margins.extend([&one + &b, &(&one - &b) - &a, &(&one - &b) + &a]);
        // No other factor may make up for its fall.
        let factor = value.numerator().coefficients(&name).pop()?;
        (!powers.are_among(&(&factor.symbols() | &value.denominator().symbols()))).then_some(())?;
        rest = rest.at_point(&[(name, Default::default())])?;
    }
    let is_positive = |margin: &Poly| {
        !region.reduce(margin).is_zero() && matches!(region.sign(margin), Sign::Known(true))
    };
    margins.iter().all(is_positive).then_some((rest, margins))
}

/// A limit, and its conditions beyond those of the region.
type Limit = (Vec<Condition>, Fraction);

/// The limit wherever it is shown to exist. Where two bases meet, as p and 1 - p do at 1/2, it is taken afresh.
pub(crate) fn limits(value: &Fraction, powers: &Powers, region: &Region) -> Result<Vec<Limit>> {
    let mut edges = Vec::new();
    let mut found = off_edges(value, powers, region, &mut edges)?;
    for edge in edges {
        let Some((symbol, own)) = edge.solved_for_last() else {
            continue;
        };
        let mut on_edge = region.clone();
        on_edge.bind(&symbol, own);
        for (mut when, limit) in off_edges(value, powers, &on_edge, &mut Vec::new())? {
            when.insert(0, compared_with_zero(&edge, Relation::Equal));
            found.push((when, limit));
        }
    }
    Ok(found)
}

/// The limits on the branches of a region. What must not vanish for them is added to `edges`.
fn off_edges(
    value: &Fraction,
    powers: &Powers,
    region: &Region,
    edges: &mut Vec<Poly>,
) -> Result<Vec<Limit>> {
    let Some((value, margins)) = without_recurrences(value, powers, region) else {
        return Ok(Vec::new());
    };
    let [Some(above), Some(below)] =
        [value.numerator(), value.denominator()].map(|own| terms(&own, powers, region))
    else {
        return Ok(Vec::new());
    };
    let mut found = Vec::new();
    for leaf in explore(region, |path| Ok(on_path(&above, &below, path)))? {
        let Some((limit, nonzero)) = leaf.value else {
            continue;
        };
        let mut open = leaf.region.constraints[region.constraints.len()..].to_vec();
        let factors = nonzero
            .iter()
            .chain(&margins)
            .map(|own| region.reduce(own))
            .flat_map(|own| own.factors().factors)
            .map(|(factor, _)| factor);
        let mut when = Vec::new();
        for factor in factors.filter(|factor| leaf.region.strict_sign(factor).is_none()) {
            open.retain(|own| own.normalised() != factor);
            edges.extend((!edges.contains(&factor)).then(|| factor.clone()));
            let condition = match leaf.region.weak_sign(&factor) {
                Some(is_positive) => compared_with_zero(
                    &if is_positive { factor } else { -&factor },
                    Relation::Above,
                ),
                None => compared_with_zero(&factor, Relation::Unequal),
            };
            when.extend((!when.contains(&condition)).then_some(condition));
        }
        found.push((
            [open.iter().map(at_least_zero).collect(), when].concat(),
            limit,
        ));
    }
    Ok(found)
}
