//! Which number a stream stands for.

use crate::formula::{Rational, Ring, number};

/// Which number a stream with P(1) = p stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Encoding {
    /// p, in [0, 1]
    #[default]
    Unipolar,
    /// 2p - 1, in [-1, 1]
    Bipolar,
}

impl Encoding {
    pub(crate) const ALL: [Self; 2] = [Self::Unipolar, Self::Bipolar];

    /// The value of a stream of zeros. That of a stream of ones is 1.
    pub(crate) fn lowest(self) -> i8 {
        match self {
            Self::Unipolar => 0,
            Self::Bipolar => -1,
        }
    }

    /// The value of a stream with as many ones as zeros.
    pub(crate) fn middle(self) -> Rational {
        number::ratio((self.lowest() + 1).into(), 2)
    }

    /// The width of the range of values.
    pub(crate) fn span(self) -> i8 {
        1 - self.lowest()
    }

    pub(crate) fn value<R: Ring>(self, ring: &R, probability: &R::Value) -> R::Value {
        match self {
            Self::Unipolar => probability.clone(),
            Self::Bipolar => ring.sub(&ring.add(probability, probability), &ring.integer(1)),
        }
    }

    pub(crate) fn probability<R: Ring>(self, ring: &R, value: &R::Value) -> R::Value {
        match self {
            Self::Unipolar => value.clone(),
            Self::Bipolar => ring.mul(
                &ring.add(value, &ring.integer(1)),
                &ring.number(&number::ratio(1, 2)),
            ),
        }
    }
}
