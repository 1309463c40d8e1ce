//! The basis in which a polynomial's coefficients are recovered from their residues. Smaller coefficients need fewer
//! primes.
//!
//! A flip has the probabilities 1 - p and p. In powers of p their coefficients' sizes sum to 3, and in terms of
//! 1 - p and p themselves to 2. So the second basis needs 1 bit for each faulty gate where the first needs 1.58.

use crate::{
    algebra::Terms,
    formula::{Rational, number},
};
use itertools::Itertools;
use num_traits::Signed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// Products of powers of the symbols.
    Powers,
    /// p^k (1 - p)^(n - k) for the one symbol p, where n is the bound on the degree.
    Bernstein,
}

/// The constant term, and the other coefficients.
fn split(terms: &Terms) -> (Rational, Vec<&Rational>) {
    let (constant, others): (Vec<_>, Vec<_>) =
        terms.iter().partition(|(monomial, _)| monomial.is_empty());
    (
        constant.into_iter().map(|(_, value)| value).sum(),
        others.into_iter().map(|(_, value)| value).collect(),
    )
}

impl Basis {
    /// The bases for products of `polys`. Bernstein's needs them all to be linear in one symbol.
    pub fn for_products_of(polys: &[Terms]) -> &'static [Self] {
        let powers = polys.iter().flatten().flat_map(|(monomial, _)| monomial);
        match powers.dedup().exactly_one() {
            Ok((_, 1)) => &[Self::Powers, Self::Bernstein],
            _ => &[Self::Powers],
        }
    }

    /// The sum of the sizes of the coefficients of `offset - poly`, one of a list of factors. Bernstein's
    /// basis gives a whole list the same degree, and a + bp is then a(1 - p) + (a + b)p.
    pub fn size(self, offset: i64, poly: &Terms, list_is_constant: bool) -> Rational {
        let (constant, others) = split(poly);
        let at_zero = constant - number::integer(offset);
        let rest = if self == Self::Bernstein && !list_is_constant {
            (others.into_iter().sum::<Rational>() + &at_zero).abs()
        } else {
            others.into_iter().map(Signed::abs).sum()
        };
        at_zero.abs() + rest
    }

    /// From powers to this basis if `combine` adds, and back if it subtracts: Horner's rule for the sum of
    /// c_k t^k (1 ± t)^(n - k).
    pub fn change<T>(self, coefficients: &mut [T], combine: impl Fn(&mut T, &T)) {
        if self == Self::Powers {
            return;
        }
        for degree in 1..coefficients.len() {
            for k in (1..=degree).rev() {
                let (lower, upper) = coefficients.split_at_mut(k);
                combine(&mut upper[0], &lower[k - 1]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parity_of_four_flips_has_binomial_coefficients_in_bernsteins_basis() {
        // 4p(1 - p)^3 + 4p^3(1 - p) = (1 - (1 - 2p)^4)/2
        let powers = [0, 4, -12, 16, -8];
        let mut coefficients = powers;
        Basis::Bernstein.change(&mut coefficients, |sum, other| *sum += other);
        assert_eq!(coefficients, [0, 4, 0, 4, 0]);
        Basis::Bernstein.change(&mut coefficients, |sum, other| *sum -= other);
        assert_eq!(coefficients, powers);
    }
}
