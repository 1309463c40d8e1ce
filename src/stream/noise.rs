//! Faults on blocks of bits.

use super::{
    BitBlock,
    source::{Probability, Random},
};
use crate::{circuit::Fault, input::Result};

/// A fault, ready to be drawn.
#[derive(Clone)]
pub(super) enum Noise {
    Flip(Probability),
    OneSided([Probability; 2]),
}

impl Noise {
    pub fn new(fault: &Fault) -> Result<Self> {
        let [rise, fall] = fault
            .by_bit()
            .map(|rate| rate.float().map(Probability::new));
        Ok(if fault.flip().is_some() {
            Self::Flip(rise?)
        } else {
            Self::OneSided([rise?, fall?])
        })
    }

    pub fn disturb(&self, bits: BitBlock, random: &mut Random) -> BitBlock {
        match self {
            Self::Flip(rate) => bits ^ rate.draw(random),
            Self::OneSided([rise, fall]) => !bits & rise.draw(random) | bits & !fall.draw(random),
        }
    }
}
