//! Finite bitstreams, and the SCC of two of them.
//!
//! ```text
//! stream = { "0" | "1" | white space }      at least one bit
//! ```

use super::sequencer::{self, CycleOrder};
use crate::{
    circuit::{Circuit, ElementKind, WireId},
    formula::Rational,
    input::{Error, Place, Result, SourceText, error::visible},
};
use num_bigint::BigInt;
use num_traits::Zero;
use std::{fmt, path::Path, str::FromStr};

/// A stream of bits. It parses from and displays as the characters 0 and 1.
///
/// ```
/// let x: reco::Bits = "1100".parse()?;
/// assert_eq!(x.scc(&"0011".parse()?)?.unwrap().to_string(), "-1");
/// # Ok::<(), reco::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bits(Vec<bool>);

/// How often two streams show 00, 01, 10 and 11.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Overlap(pub [u64; 4]);

impl Bits {
    /// Reads a file of 0s and 1s, in which white space is ignored.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Place::whole(&SourceText::read(path.as_ref())?))
    }

    /// Its SCC with another stream of the same length. There is none if either is constant.
    pub fn scc(&self, other: &Self) -> Result<Option<Rational>> {
        Ok(Overlap::of(self, other)?.scc())
    }

    pub(crate) fn read(place: &Place) -> Result<Self> {
        let bit = |(at, c): (usize, char)| match c {
            '0' | '1' => Ok(c == '1'),
            _ => Err(place.part(at..at + c.len_utf8()).error(format!(
                "stray character `{}`: a bitstream holds only 0, 1, spaces and line breaks",
                visible(c)
            ))),
        };
        let bits: Vec<bool> = place
            .text()
            .char_indices()
            .filter(|(_, c)| !c.is_whitespace())
            .map(bit)
            .collect::<Result<_>>()?;
        if bits.is_empty() {
            Err(place.error("the bitstream is empty"))
        } else {
            Ok(Self(bits))
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Its bits, from the first cycle on.
    pub fn iter(&self) -> impl Iterator<Item = bool> {
        self.0.iter().copied()
    }

    /// How many of them are 1.
    pub fn ones(&self) -> usize {
        self.iter().filter(|bit| *bit).count()
    }

    /// How often each pattern occurs in streams of one length. The first stream is the highest bit.
    pub(crate) fn pattern_counts(streams: &[impl std::borrow::Borrow<Self>]) -> Vec<u64> {
        let mut counts = vec![0; 1 << streams.len()];
        for cycle in 0..streams[0].borrow().len() {
            counts[streams.iter().fold(0, |pattern, stream| {
                pattern << 1 | usize::from(stream.borrow().0[cycle])
            })] += 1;
        }
        counts
    }

    /// The fault-free stream at `wire`, given a stream for each input.
    pub(crate) fn through(circuit: &Circuit, inputs: &[Self], wire: WireId) -> Result<Self> {
        let cone = circuit.cone(&[wire]);
        if let Some(uniform) = cone
            .iter()
            .filter_map(|wire| circuit.element(*wire))
            .find(|element| matches!(element.kind, ElementKind::Uniform(_)))
        {
            return Err(uniform
                .place
                .error("this number is random, so the inputs' bits do not fix the output's"));
        }
        let order = CycleOrder::new(circuit, &cone);
        let mut values = sequencer::at_start(circuit);
        let wires = circuit.inputs();
        let at = |cycle: usize| {
            wires
                .iter()
                .zip(inputs)
                .for_each(|(wire, stream)| values[wire.0] = stream.0[cycle].into());
            order.settle(&mut values, |_, value| value);
            let bit = values[wire.0] == 1;
            order.tick(&mut values, |_, value| value);
            bit
        };
        Ok(Self((0..inputs[0].len()).map(at).collect()))
    }
}

impl From<Vec<bool>> for Bits {
    fn from(bits: Vec<bool>) -> Self {
        Self(bits)
    }
}

impl FromStr for Bits {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(&Place::of("argument", text))
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|bit| write!(out, "{}", u8::from(*bit)))
    }
}

impl Overlap {
    pub fn of(x: &Bits, y: &Bits) -> Result<Self> {
        if x.len() != y.len() {
            return Err(Error::input(format!(
                "the streams have unequal lengths: {} and {} bits",
                x.len(),
                y.len()
            )));
        }
        let counts = Bits::pattern_counts(&[x, y]);
        Ok(Self(std::array::from_fn(|pattern| counts[pattern])))
    }

    pub fn cycles(self) -> u64 {
        self.0.iter().sum()
    }

    /// The ones in each stream.
    pub fn ones(self) -> [u64; 2] {
        [self.0[2] + self.0[3], self.0[1] + self.0[3]]
    }

    /// The SCC's numerator and denominator, in cycles squared.
    fn ratio(self) -> (i128, i128) {
        let [x, y] = self.ones().map(i128::from);
        let cycles = i128::from(self.cycles());
        // The covariance, over the largest that these marginals allow in the same direction.
        let excess = cycles * i128::from(self.0[3]) - x * y;
        match excess > 0 {
            true => (excess, cycles * x.min(y) - x * y),
            false => (excess, x * y - cycles * (x + y - cycles).max(0)),
        }
    }

    /// Nothing if a stream is constant.
    pub fn scc(self) -> Option<Rational> {
        let (excess, room) = self.ratio();
        (!room.is_zero()).then(|| Rational::new(BigInt::from(excess), BigInt::from(room)))
    }

    pub fn rough_scc(self) -> Option<f64> {
        let (excess, room) = self.ratio();
        (room != 0).then(|| excess as f64 / room as f64)
    }
}
