//! Twins: variables that have the same power as each other in every term, as the inputs of a wide AND do.
//!
//! Symbolica multiplies and divides in an array with an entry for every combination of powers, so a dozen terms in 22
//! variables take millions of entries. Twins in two polynomials are twins in their product, their quotient and their gcd,
//! so one of them can stand for all.

use super::RawPoly;
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// With no more variables than this, that array is small.
const FEW_VARIABLES: usize = 12;

/// The result of `operation`, which sees only the first of each set of twins. `a` and `b` have the same variables.
pub(super) fn merged(
    a: &RawPoly,
    b: &RawPoly,
    operation: impl FnOnce(&RawPoly, &RawPoly) -> Option<RawPoly>,
) -> Option<RawPoly> {
    let twins = find(a, b);
    if twins.is_empty() {
        return operation(a, b);
    }
    // Terms are sorted by their powers from the first variable on, so changing a later twin keeps their order.
    let rewrite = |mut poly: RawPoly, power: fn(u16) -> u16| {
        for powers in poly.exponents.chunks_mut(a.nvars()) {
            for (first, later) in &twins {
                powers[*later] = power(powers[*first]);
            }
        }
        poly
    };
    let result = operation(&rewrite(a.clone(), |_| 0), &rewrite(b.clone(), |_| 0))?;
    Some(rewrite(result, |of_first| of_first))
}

/// The first of a set of twins, paired with each later one. It is empty where merging would not pay.
fn find(a: &RawPoly, b: &RawPoly) -> Vec<(usize, usize)> {
    let is_present = |variable: &usize| a.contains(*variable) || b.contains(*variable);
    let present = || (0..a.nvars()).filter(is_present);
    if a.nvars() <= FEW_VARIABLES || present().count() <= FEW_VARIABLES {
        return Vec::new();
    }
    let mut firsts = FxHashMap::default();
    let with_first = |variable: usize| {
        let all = a.exponents.iter().chain(&b.exponents);
        let powers = all.skip(variable).step_by(a.nvars()).collect_vec();
        (*firsts.entry(powers).or_insert(variable), variable)
    };
    let pairs = present().map(with_first);
    pairs.filter(|(first, later)| first != later).collect()
}
