//! The joint distribution of a pair of streams at a given SCC.

use super::Matrix;
use crate::{circuit::patterns_from_sets, formula::Ring, input::Result};

/// Says whether a value is at least zero. For a symbolic value this is where a derivation branches.
pub(crate) type Decide<'a, V> = dyn FnMut(&V) -> Result<bool> + 'a;

/// The four pieces of a pair's distribution, for marginals `a` and `b` and correlation `s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SccBranch {
    /// `s <= 0` and `a + b <= 1`.
    NegativeSparse,
    /// `s <= 0` and `a + b >= 1`.
    NegativeDense,
    /// `s >= 0` and `a <= b`.
    PositiveRising,
    /// `s >= 0` and `a >= b`.
    PositiveFalling,
}

impl SccBranch {
    /// Every branch.
    pub const ALL: [Self; 4] = [
        Self::NegativeSparse,
        Self::NegativeDense,
        Self::PositiveRising,
        Self::PositiveFalling,
    ];

    pub(crate) fn choose<R: Ring>(
        ring: &R,
        [a, b, scc]: [&R::Value; 3],
        decide: &mut Decide<'_, R::Value>,
    ) -> Result<Self> {
        if ring.is_zero(scc) {
            // The branches agree at zero.
            return Ok(Self::NegativeSparse);
        }
        Ok(match decide(&ring.sub(&ring.integer(0), scc))? {
            true if decide(&ring.sub(&ring.integer(1), &ring.add(a, b)))? => Self::NegativeSparse,
            true => Self::NegativeDense,
            false if decide(&ring.sub(b, a))? => Self::PositiveRising,
            false => Self::PositiveFalling,
        })
    }

    /// P(11) is `a*b + s*u*v`, where `u` is `a` or `1 - a` and `v` is `b` or `1 - b`. This says which are complements.
    fn complements(self) -> [bool; 2] {
        match self {
            Self::NegativeSparse => [false, false],
            Self::NegativeDense => [true, true],
            Self::PositiveRising => [false, true],
            Self::PositiveFalling => [true, false],
        }
    }

    fn sides<R: Ring>(self, ring: &R, marginals: [&R::Value; 2]) -> [R::Value; 2] {
        [0, 1].map(|side| {
            if self.complements()[side] {
                ring.sub(&ring.integer(1), marginals[side])
            } else {
                marginals[side].clone()
            }
        })
    }

    /// P(11).
    pub(crate) fn both<R: Ring>(self, ring: &R, [a, b, scc]: [&R::Value; 3]) -> R::Value {
        let [u, v] = self.sides(ring, [a, b]);
        ring.add(&ring.mul(a, b), &ring.mul(scc, &ring.mul(&u, &v)))
    }

    /// The derivatives of P(11) in `a` and in `b`.
    pub(crate) fn slopes<R: Ring>(self, ring: &R, [a, b, scc]: [&R::Value; 3]) -> [R::Value; 2] {
        let sides = self.sides(ring, [a, b]);
        [0, 1].map(|side| {
            let other = [b, a][side];
            let change = ring.mul(scc, &sides[1 - side]);
            if self.complements()[side] {
                ring.sub(other, &change)
            } else {
                ring.add(other, &change)
            }
        })
    }
}

impl<R: Ring + Default> Matrix<R> {
    /// The row vector of one stream: the probabilities of 0 and 1.
    pub fn stream(probability: &R::Value) -> Self {
        let ring = R::default();
        Self::row(vec![
            ring.sub(&ring.integer(1), probability),
            probability.clone(),
        ])
    }

    /// The row vector of a pair on one branch: the probabilities of 00, 01, 10 and 11.
    pub fn pair(a: &R::Value, b: &R::Value, scc: &R::Value, branch: SccBranch) -> Self {
        let ring = R::default();
        let both = branch.both(&ring, [a, b, scc]);
        Self::row(patterns_from_sets(
            &ring,
            vec![ring.integer(1), b.clone(), a.clone(), both],
        ))
    }
}
