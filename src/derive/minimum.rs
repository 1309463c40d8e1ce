//! The value of one unknown that leaves the least MSE, over all of its branches and ends, in the other symbols.

use super::{Leaf, Path, Region, explore, merge, region::threshold};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    formula::{Condition, Expr, Rational, Ring, Symbol},
    input::Result,
};
use itertools::Itertools;
use num_traits::Signed;

/// The best value of the unknown under some conditions on the other symbols.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// Empty if it always holds.
    pub when: Vec<Condition>,
    /// The unknown's value.
    pub value: Expr,
    /// The MSE there.
    pub mse: Expr,
    /// Whether the derivative is zero there. If not, the value is the end of a range or of a branch.
    pub stationary: bool,
}

#[derive(Clone)]
pub(crate) struct Least {
    pub value: Fraction,
    pub mse: Fraction,
    pub stationary: bool,
}

/// The MSE where `when` holds and the unknown lies between two numbers: a parabola, by its coefficients.
struct Parabola {
    when: Vec<Poly>,
    ends: [Rational; 2],
    coefficients: [Fraction; 3],
}

impl Parabola {
    fn new(branch: &Region, mse: &Fraction, unknown: &Symbol) -> Option<Self> {
        let (mut low, mut high) = branch.bounds(unknown)?;
        let mut when = Vec::new();
        for constraint in &branch.constraints {
            match threshold(constraint) {
                _ if constraint.degree(unknown) == 0 => when.push(constraint.clone()),
                Some((_, end, true)) => low = low.max(end),
                Some((_, end, false)) => high = high.min(end),
                None => return None,
            }
        }
        let above = Some(mse.above().coefficients(unknown))
            .filter(|above| above.len() <= 3 && mse.below().degree(unknown) == 0)?;
        let coefficient = |power: usize| {
            above
                .get(power)
                .and_then(|above| Fraction::new(above, &mse.below()))
        };
        let coefficients =
            [0, 1, 2].map(|power| coefficient(power).unwrap_or_else(|| Poly::integer(0).into()));
        Some(Self {
            when,
            ends: [low, high],
            coefficients,
        })
    }

    /// The points at which it can be least on this path.
    fn candidates(&self, path: &mut Path) -> Vec<Least> {
        let ring = RationalFunctions::default();
        let [constant, linear, square] = &self.coefficients;
        let at = |value: &Fraction, stationary| {
            let mse = ring.add(
                constant,
                &ring.mul(value, &ring.add(linear, &ring.mul(value, square))),
            );
            Least {
                value: value.clone(),
                mse,
                stationary,
            }
        };
        let [low, high] = self.ends.each_ref().map(|end| ring.number(end));
        let twice = ring.add(square, square);
        let slope = |value: &Fraction| ring.add(linear, &ring.mul(value, &twice)).sign_poly();
        if ring.is_zero(square) || !path.decide(&square.sign_poly()) {
            vec![at(&low, false), at(&high, false)]
        } else if path.decide(&-&slope(&high)) {
            vec![at(&high, false)]
        } else if !path.decide(&-&slope(&low)) {
            vec![at(&low, false)]
        } else {
            ring.divide(&ring.sub(&ring.integer(0), linear), &twice)
                .iter()
                .map(|vertex| at(vertex, true))
                .collect()
        }
    }
}

fn least_on(parabolas: &[Parabola], path: &mut Path) -> Option<Least> {
    let open = parabolas
        .iter()
        .filter(|parabola| parabola.when.iter().all(|when| path.decide(when)))
        .collect_vec();
    let own = open
        .iter()
        .map(|parabola| parabola.candidates(path))
        .collect_vec();
    // An end that a neighbour shares, and does better than, needs no comparing.
    let is_beaten = |candidate: &&Least| {
        let value = candidate.value.constant().filter(|_| !candidate.stationary);
        let beats = |(parabola, own): (&&Parabola, &Vec<Least>)| {
            value
                .as_ref()
                .is_some_and(|value| parabola.ends.contains(value))
                && own.iter().all(|own| own.value != candidate.value)
        };
        open.iter().zip(&own).any(beats)
    };
    let better = |a: Least, b: Least| {
        if path.decide(&RationalFunctions::default().sub(&b.mse, &a.mse).sign_poly()) {
            a
        } else {
            b
        }
    };
    let size = |candidate: &&Least| candidate.value.constant().map(|value| value.abs());
    own.iter()
        .flatten()
        .filter(|candidate| !is_beaten(candidate))
        .sorted_by_key(size)
        .cloned()
        .reduce(better)
}

/// Nothing unless the MSE is a parabola in `unknown` on each branch, between ends that are numbers.
pub(super) fn least(
    region: &Region,
    branches: &[(&Region, Fraction)],
    unknown: &Symbol,
) -> Result<Option<Vec<Leaf<Least>>>> {
    let parabolas = branches
        .iter()
        .map(|(branch, mse)| Parabola::new(branch, mse, unknown));
    let Some(parabolas) = parabolas.collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let leaves = explore(region, |path| Ok(least_on(&parabolas, path)))?;
    let leaves = leaves
        .into_iter()
        .filter_map(|leaf| {
            Some(Leaf {
                value: leaf.value?,
                region: leaf.region,
            })
        })
        .collect();
    Ok(Some(merge(region, leaves, |a, b| {
        a.value == b.value && a.mse == b.mse
    })))
}
