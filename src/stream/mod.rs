//! Bit-level simulation and the hardware blocks.

mod bits;

pub(crate) use bits::{Bits, Overlap};
