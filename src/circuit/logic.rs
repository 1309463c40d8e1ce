//! What a gate computes when it does not flip.

use crate::input::{Error, Result};
use std::ops::{BitAnd, BitOr, BitXor, Not};

/// The named gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GateKind {
    /// 1 when every operand is 1.
    And,
    /// 1 when any operand is 1.
    Or,
    /// 1 when an odd number of operands are 1.
    Xor,
    /// The complement of AND.
    Nand,
    /// The complement of OR.
    Nor,
    /// The complement of XOR.
    Xnor,
    /// The complement of its operand.
    Not,
    /// Its operand.
    Buf,
    /// `mux(select, a, b)`: `a` when `select` is 0, and `b` when it is 1.
    Mux,
}

/// A Boolean function of a gate's operands. An empty `And` is 1 and an empty `Or` is 0.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Logic {
    Operand(usize),
    Not(Box<Logic>),
    And(Vec<Logic>),
    Or(Vec<Logic>),
    Xor(Vec<Logic>),
    Mux(Box<[Logic; 3]>),
}

impl GateKind {
    pub(crate) const ALL: [Self; 9] = [
        Self::Buf,
        Self::Not,
        Self::And,
        Self::Or,
        Self::Xor,
        Self::Nand,
        Self::Nor,
        Self::Xnor,
        Self::Mux,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::And => "and",
            Self::Or => "or",
            Self::Xor => "xor",
            Self::Nand => "nand",
            Self::Nor => "nor",
            Self::Xnor => "xnor",
            Self::Not => "not",
            Self::Buf => "buf",
            Self::Mux => "mux",
        }
    }

    /// The kind called `name`, in any letter case.
    pub(crate) fn named(name: &str) -> Result<Self> {
        let name = if name.eq_ignore_ascii_case("buff") {
            "buf"
        } else {
            name
        };
        let known = Self::ALL
            .into_iter()
            .find(|kind| kind.name().eq_ignore_ascii_case(name));
        known.ok_or_else(|| Error::unknown("gate kind", name, Self::ALL.map(Self::name)))
    }

    /// The number of operands, where the kind fixes it.
    pub(crate) fn arity(self) -> Option<usize> {
        match self {
            Self::Not | Self::Buf => Some(1),
            Self::Mux => Some(3),
            _ => None,
        }
    }

    /// The gate applied to `parts`, if it takes that many.
    pub(crate) fn apply(self, mut parts: Vec<Logic>) -> Result<Logic> {
        let count = parts.len();
        if count == 0 || self.arity().is_some_and(|arity| arity != count) {
            let wanted = match self.arity() {
                Some(1) => "one operand",
                Some(_) => "three operands (select, a, b)",
                None => "at least one operand",
            };
            return Err(Error::input(format!(
                "`{}` takes {wanted}, not {count}",
                self.name()
            )));
        }
        Ok(match self {
            Self::And => Logic::And(parts),
            Self::Or => Logic::Or(parts),
            Self::Xor => Logic::Xor(parts),
            Self::Nand => Logic::And(parts).inverted(),
            Self::Nor => Logic::Or(parts).inverted(),
            Self::Xnor => Logic::Xor(parts).inverted(),
            Self::Not => parts.remove(0).inverted(),
            Self::Buf => parts.remove(0),
            Self::Mux => Logic::Mux(Box::new([(); 3].map(|()| parts.remove(0)))),
        })
    }

    /// The gate applied to its first `count` operands.
    pub(crate) fn logic(self, count: usize) -> Result<Logic> {
        self.apply((0..count).map(Logic::Operand).collect())
    }
}

impl Logic {
    pub fn constant(value: bool) -> Self {
        if value {
            Self::And(Vec::new())
        } else {
            Self::Or(Vec::new())
        }
    }

    pub fn inverted(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    /// This function when `positive`, and otherwise its complement.
    pub fn with_sign(self, positive: bool) -> Self {
        if positive { self } else { self.inverted() }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Operand(_) => &[],
            Self::Not(inner) => std::slice::from_ref(inner),
            Self::And(parts) | Self::Or(parts) | Self::Xor(parts) => parts,
            Self::Mux(parts) => &parts[..],
        }
    }

    /// The same operation on other parts.
    pub(super) fn map_parts(&self, mut change: impl FnMut(&Self) -> Self) -> Self {
        match self {
            Self::Operand(_) => self.clone(),
            Self::Not(inner) => Self::Not(change(inner).into()),
            Self::And(parts) => Self::And(parts.iter().map(change).collect()),
            Self::Or(parts) => Self::Or(parts.iter().map(change).collect()),
            Self::Xor(parts) => Self::Xor(parts.iter().map(change).collect()),
            Self::Mux(parts) => Self::Mux(parts.each_ref().map(change).into()),
        }
    }

    /// The number of operations and operands written.
    pub fn size(&self) -> usize {
        1 + self.parts().iter().map(Self::size).sum::<usize>()
    }

    pub fn reads(&self, operand: usize) -> bool {
        *self == Self::Operand(operand) || self.parts().iter().any(|part| part.reads(operand))
    }

    /// The function on as many cases at once as a word has bits.
    pub fn on_words<W>(&self, operand: &impl Fn(usize) -> W) -> W
    where
        W: Copy
            + Default
            + BitAnd<Output = W>
            + BitOr<Output = W>
            + BitXor<Output = W>
            + Not<Output = W>,
    {
        let value = |part: &Self| match part {
            Self::Operand(index) => operand(*index),
            deeper => deeper.on_words(operand),
        };
        match self {
            Self::Operand(index) => operand(*index),
            Self::Not(inner) => !value(inner),
            Self::And(parts) => parts
                .iter()
                .fold(!W::default(), |all, part| all & value(part)),
            Self::Or(parts) => parts
                .iter()
                .fold(W::default(), |any, part| any | value(part)),
            Self::Xor(parts) => parts
                .iter()
                .fold(W::default(), |odd, part| odd ^ value(part)),
            Self::Mux(parts) => {
                let select = value(&parts[0]);
                !select & value(&parts[1]) | select & value(&parts[2])
            }
        }
    }

    /// The value on row `row` of the truth table, where operand 0 is the highest of `count` bits.
    pub fn on_row(&self, row: usize, count: usize) -> bool {
        self.on_words(&|operand| (row >> (count - 1 - operand)) as u64) & 1 == 1
    }

    /// The named gate that computes this function of `count` operands, if there is one.
    pub fn kind(&self, count: usize) -> Option<GateKind> {
        let same = |other: Self| match count {
            0..=6 => (0..1 << count).all(|row| self.on_row(row, count) == other.on_row(row, count)),
            _ => *self == other,
        };
        GateKind::ALL
            .into_iter()
            .find(|kind| kind.logic(count).is_ok_and(same))
    }
}
