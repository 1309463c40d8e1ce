//! Three-valued logic, as a Verilog simulator has it: a wire is 0, 1 or unknown.
//!
//! It is written once over `BitAlgebra`, for simulation on words of 64 cases and for the functions that become diagrams.

use crate::{
    circuit::Logic,
    diagram::{Edge, LogicGraph},
};
use std::ops::Not;

/// Two-valued operations on some kind of bit.
pub(super) trait BitAlgebra {
    type Bit: Copy + Not<Output = Self::Bit>;
    const ONE: Self::Bit;

    fn both(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit;
    fn differ(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit;

    fn either(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        !self.both(!a, !b)
    }

    fn choose(&mut self, select: Self::Bit, at_zero: Self::Bit, at_one: Self::Bit) -> Self::Bit {
        let [low, high] = [self.both(!select, at_zero), self.both(select, at_one)];
        self.either(low, high)
    }
}

/// Each bit of a word is a case of its own.
pub(super) struct Parallel64;

impl BitAlgebra for Parallel64 {
    type Bit = u64;
    const ONE: u64 = u64::MAX;

    fn both(&mut self, a: u64, b: u64) -> u64 {
        a & b
    }

    fn differ(&mut self, a: u64, b: u64) -> u64 {
        a ^ b
    }
}

impl BitAlgebra for LogicGraph {
    type Bit = Edge;
    const ONE: Edge = Edge::TRUE;

    fn both(&mut self, a: Edge, b: Edge) -> Edge {
        self.and(vec![a, b])
    }

    fn differ(&mut self, a: Edge, b: Edge) -> Edge {
        self.xor(vec![a, b])
    }
}

/// A wire's value in dual-rail form: where `unknown` is set, `value` means nothing.
pub(super) struct Ternary<B: BitAlgebra> {
    pub value: B::Bit,
    pub unknown: B::Bit,
}

impl<B: BitAlgebra> Clone for Ternary<B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<B: BitAlgebra> Copy for Ternary<B> {}

impl<B: BitAlgebra> Not for Ternary<B> {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            value: !self.value,
            ..self
        }
    }
}

impl<B: BitAlgebra> Ternary<B> {
    pub fn known(value: B::Bit) -> Self {
        Self {
            value,
            unknown: !B::ONE,
        }
    }

    /// A constant, which is unknown if there is no `level`.
    pub fn constant(level: Option<bool>) -> Self {
        let bit = |is_one: bool| if is_one { B::ONE } else { !B::ONE };
        Self {
            value: bit(level == Some(true)),
            unknown: bit(level.is_none()),
        }
    }

    pub fn and(bits: &mut B, a: Self, b: Self) -> Self {
        let [a_may_be_one, b_may_be_one] = [a, b].map(|side| bits.either(side.value, side.unknown));
        let may_be_one = bits.both(a_may_be_one, b_may_be_one);
        let has_unknown = bits.either(a.unknown, b.unknown);
        Self {
            value: bits.both(a.value, b.value),
            unknown: bits.both(may_be_one, has_unknown),
        }
    }

    fn xor(bits: &mut B, a: Self, b: Self) -> Self {
        Self {
            value: bits.differ(a.value, b.value),
            unknown: bits.either(a.unknown, b.unknown),
        }
    }

    /// An unknown `select` does no harm where both choices are the same.
    pub fn mux(bits: &mut B, select: Self, at_zero: Self, at_one: Self) -> Self {
        let difference = Self::xor(bits, at_zero, at_one);
        let may_differ = bits.either(difference.value, difference.unknown);
        let of_select = bits.both(select.unknown, may_differ);
        let of_choice = bits.choose(select.value, at_zero.unknown, at_one.unknown);
        Self {
            value: bits.choose(select.value, at_zero.value, at_one.value),
            unknown: bits.either(of_select, of_choice),
        }
    }

    pub fn of_logic(bits: &mut B, logic: &Logic, operand: &dyn Fn(usize) -> Self) -> Self {
        let mut fold = |first: bool, join: fn(&mut B, Self, Self) -> Self| {
            logic
                .parts()
                .iter()
                .fold(Self::constant(Some(first)), |all, part| {
                    let part = Self::of_logic(bits, part, operand);
                    join(bits, all, part)
                })
        };
        match logic {
            Logic::Operand(index) => operand(*index),
            Logic::And(_) => fold(true, Self::and),
            Logic::Or(_) => fold(false, |bits, a, b| !Self::and(bits, !a, !b)),
            Logic::Xor(_) => fold(false, Self::xor),
            Logic::Not(inner) => !Self::of_logic(bits, inner, operand),
            Logic::Mux(parts) => {
                let [select, at_zero, at_one] = parts
                    .each_ref()
                    .map(|part| Self::of_logic(bits, part, operand));
                Self::mux(bits, select, at_zero, at_one)
            }
        }
    }
}

impl Ternary<Parallel64> {
    /// The value in the first case, if it is known.
    pub fn level(self) -> Option<bool> {
        (self.unknown & 1 == 0).then_some(self.value & 1 == 1)
    }
}
