//! The limit of a general formula for large sizes, by dominant terms.
//!
//! The numerator and the denominator are each a sum of terms c * size^d * base^k. The term with the largest base in size,
//! and then the highest degree, dominates, and the limit is the quotient of the two that do. Which base is largest may
//! depend on the symbols, so the limit comes in branches.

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
struct GrowthTerm {
    coefficient: Poly,
    degree: usize,
    base: Fraction,
}

/// The terms of a polynomial, each with only its highest power of the size. Nothing if it has a recurrence in it.
/// Bases that are equal on the region are one, and a base of 0 leaves no term.
fn terms(poly: &Poly, powers: &Powers, region: &Region) -> Option<Vec<GrowthTerm>> {
    let mut all = vec![(poly.clone(), ring().integer(1))];
    for (name, sequence) in powers.occurring_in(&poly.symbols()) {
        let Sequence::Power(factor) = sequence else {
            return None;
        };
        for (part, base) in std::mem::take(&mut all) {
            let parts = part.coefficients(&name).into_iter().zip(0..);
            for (part, power) in parts.filter(|(part, _)| !part.is_zero()) {
                let further = raised(&factor.clone().into(), power);
                all.push((part, ring().mul(&base, &further)));
            }
        }
    }
    let mut merged: Vec<(Poly, Fraction)> = Vec::new();
    for (part, base) in all {
        let base = region.reduce_fraction(&base)?;
        let part = region.reduce(&part);
        match merged.iter_mut().find(|(_, known)| *known == base) {
            Some((sum, _)) => *sum = &*sum + &part,
            None => merged.push((part, base)),
        }
    }
    merged.retain(|(part, base)| !part.is_zero() && !base.is_zero());
    let term = |(part, base): (Poly, Fraction)| {
        let mut coefficients = part.coefficients(&powers.sizes.parameter);
        Some(GrowthTerm {
            coefficient: coefficients.pop()?,
            degree: coefficients.len(),
            base,
        })
    };
    merged.into_iter().map(term).collect()
}

/// By how much the square of one base exceeds that of another.
fn lead(a: &GrowthTerm, b: &GrowthTerm) -> Fraction {
    ring().sub(&ring().pow(&a.base, 2), &ring().pow(&b.base, 2))
}

/// The limit on one branch, and the polynomials that must not vanish for it.
fn on_path(
    numerator: &[GrowthTerm],
    denominator: &[GrowthTerm],
    path: &mut Path,
) -> Option<(Fraction, Vec<Poly>)> {
    let faster = |a, b| match path.decide(&lead(a, b).sign_poly()) {
        true => a,
        false => b,
    };
    let fastest = denominator.iter().chain(numerator).reduce(faster)?;
    let (level, slower): (Vec<_>, Vec<_>) = denominator
        .iter()
        .chain(numerator)
        .partition(|term| lead(fastest, term).is_zero());
    let leading =
        |terms: &[GrowthTerm]| terms.iter().find(|term| term.base == fastest.base).cloned();
    let (top, bottom) = (leading(numerator), leading(denominator)?);
    // A base of the same size and another sign makes the value swing.
    level
        .iter()
        .all(|term| term.base == fastest.base)
        .then_some(())?;
    let value = match top.filter(|top| top.degree >= bottom.degree) {
        Some(top) => Fraction::new(&top.coefficient, &bottom.coefficient)
            .filter(|_| top.degree == bottom.degree)?,
        None => ring().integer(0),
    };
    let leads = slower.iter().map(|term| lead(fastest, term).numerator());
    Some((value, leads.chain([bottom.coefficient]).collect()))
}

/// The value without its recurrences, and what must not vanish for those to tend to 0. By Jury's test, both roots of
/// x^2 - a x - b lie inside the unit circle if 1 + b, 1 - b - a and 1 - b + a are positive.
fn without_recurrences(
    value: &Fraction,
    powers: &Powers,
    region: &Region,
) -> Option<(Fraction, Vec<Poly>)> {
    let (mut rest, mut margins) = (value.clone(), Vec::new());
    for (name, sequence) in powers.occurring_in(&value.symbols()) {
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
type ConditionalLimit = (Vec<Condition>, Fraction);

/// The limit wherever it is shown to exist. Where two bases meet, as p and 1 - p do at 1/2, it is taken afresh.
pub(crate) fn limits(
    value: &Fraction,
    powers: &Powers,
    region: &Region,
) -> Result<Vec<ConditionalLimit>> {
    let mut edges = Vec::new();
    let mut found = off_edges(value, powers, region, &mut edges)?;
    for edge in edges {
        let Some((symbol, poly)) = edge.solved_for_last() else {
            continue;
        };
        let mut on_edge = region.clone();
        on_edge.bind(&symbol, poly);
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
) -> Result<Vec<ConditionalLimit>> {
    let Some((value, margins)) = without_recurrences(value, powers, region) else {
        return Ok(Vec::new());
    };
    let [Some(numerator), Some(denominator)] =
        [value.numerator(), value.denominator()].map(|poly| terms(&poly, powers, region))
    else {
        return Ok(Vec::new());
    };
    let mut found = Vec::new();
    for leaf in explore(region, |path| Ok(on_path(&numerator, &denominator, path)))? {
        let Some((limit, nonzero)) = leaf.value else {
            continue;
        };
        let mut open = leaf.region.constraints[region.constraints.len()..].to_vec();
        let factors = nonzero
            .iter()
            .chain(&margins)
            .map(|poly| region.reduce(poly))
            .flat_map(|poly| poly.factors().factors)
            .map(|(factor, _)| factor);
        let mut when = Vec::new();
        for factor in factors.filter(|factor| leaf.region.strict_sign(factor).is_none()) {
            open.retain(|poly| poly.normalised() != factor);
            edges.extend((!edges.contains(&factor)).then(|| factor.clone()));
            let condition = match leaf.region.weak_sign(&factor) {
                Some(true) => compared_with_zero(&factor, Relation::Above),
                Some(false) => compared_with_zero(&-&factor, Relation::Above),
                None => compared_with_zero(&factor, Relation::Unequal),
            };
            when.extend((!when.contains(&condition)).then_some(condition));
        }
        let conditions = open.iter().map(at_least_zero).chain(when);
        found.push((conditions.collect(), limit));
    }
    Ok(found)
}
