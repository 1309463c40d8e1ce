//! The Boolean function of each bit of an expression.
//!
//! As the standard has it, an expression takes the width of its widest operand or of its target, and is signed only if
//! all its operands are. Both are handed down to the operands, which are extended before any operator acts.

use super::signal::{Join, Signal, SignalForm, part_at};
use crate::{
    circuit::{
        Logic,
        unsorted::{Operands, PlacedName, WireDefinition},
    },
    input::{Result, limits},
};

/// Deeper logic is split, so that a derivation file can hold it and later work need not recurse so far.
const DEEPEST: usize = 60;

/// The width and the signedness at which an expression is evaluated.
#[derive(Clone, Copy)]
pub(super) struct Sizing {
    width: usize,
    is_signed: bool,
}

impl Sizing {
    /// Of a signal that is assigned to `width` bits.
    pub fn assigning(signal: &Signal, width: usize) -> Self {
        Self {
            width: signal.width.max(width),
            is_signed: signal.is_signed,
        }
    }

    /// Of a signal that stands alone.
    pub fn of(signal: &Signal) -> Self {
        Self::assigning(signal, 0)
    }
}

fn joined(join: Join, mut parts: Vec<Logic>) -> Logic {
    match join {
        _ if parts.len() == 1 => parts.remove(0),
        Join::And => Logic::And(parts),
        Join::Or => Logic::Or(parts),
        Join::Xor => Logic::Xor(parts),
    }
}

/// Turns bits of signals into logic, within one budget for the whole file.
#[derive(Default)]
pub(super) struct BitBlaster {
    pub operands: Operands,
    operations: usize,
}

impl BitBlaster {
    pub fn spend(&mut self, operations: usize) -> Result<()> {
        self.operations += operations;
        limits::OPERATIONS.check(self.operations)
    }

    /// The logic of one bit of a signal, once it is extended to the width of `context`.
    pub fn bit(&mut self, signal: &Signal, bit: usize, context: Sizing) -> Result<Logic> {
        self.spend(1)?;
        Ok(match &signal.form {
            _ if bit >= context.width => Logic::constant(false),
            SignalForm::Not(inner) => self.bit(inner, bit, context)?.inverted(),
            SignalForm::Bitwise(join, parts) => {
                let mut bits = Vec::new();
                for part in parts {
                    bits.push(self.bit(part, bit, context)?);
                }
                joined(*join, bits)
            }
            SignalForm::Choice(parts) => {
                let [select, no, yes] = &**parts;
                let select = self.bit(select, 0, Sizing::of(select))?;
                Logic::Mux(Box::new([
                    select,
                    self.bit(no, bit, context)?,
                    self.bit(yes, bit, context)?,
                ]))
            }
            SignalForm::Shift(parts) => self.shifted(parts, parts[1].width, bit, context)?,
            _ if bit >= signal.width && context.is_signed => {
                self.bit(signal, signal.width - 1, context)?
            }
            _ if bit >= signal.width => Logic::constant(false),
            SignalForm::Wire(..) => signal
                .wire_at(bit)
                .map_or(Logic::constant(false), |name| self.operands.read(name)),
            SignalForm::Constant(value) => Logic::constant(value.bit(bit as u64)),
            SignalForm::Reduce(join, positive, inner) => {
                let mut bits = Vec::new();
                for bit in 0..inner.width {
                    bits.push(self.bit(inner, bit, Sizing::of(inner))?);
                }
                joined(*join, bits).with_sign(*positive)
            }
            SignalForm::Concat(parts) => {
                let (part, bit) = part_at(parts, bit);
                self.bit(part, bit, Sizing::of(part))?
            }
        })
    }

    /// A right shift by the lowest `bits` bits of the amount: how Yosys writes a lookup table.
    fn shifted(
        &mut self,
        parts: &[Signal; 2],
        bits: usize,
        bit: usize,
        context: Sizing,
    ) -> Result<Logic> {
        let [value, amount] = parts;
        if let SignalForm::Constant(fixed) = &amount.form {
            let far = u32::try_from(fixed).map_or(context.width, |fixed| bit + fixed as usize);
            return self.bit(value, far, context);
        }
        let Some(top) = bits.checked_sub(1).filter(|_| bit < context.width) else {
            return self.bit(value, bit, context);
        };
        limits::NETLIST_NESTING.check(bits)?;
        let select = self.bit(amount, top, Sizing::of(amount))?;
        let far = bit + (1 << top.min(30));
        Ok(Logic::Mux(Box::new([
            select,
            self.shifted(parts, top, bit, context)?,
            self.shifted(parts, top, far, context)?,
        ])))
    }
}

fn parts_mut(logic: &mut Logic) -> &mut [Logic] {
    match logic {
        Logic::Operand(_) => &mut [],
        Logic::Not(inner) => std::slice::from_mut(inner),
        Logic::And(parts) | Logic::Or(parts) | Logic::Xor(parts) => parts,
        Logic::Mux(parts) => &mut parts[..],
    }
}

/// Numbers the operands of `logic` afresh, and returns the ones among `names` that it reads.
fn renumber(logic: &mut Logic, names: &[PlacedName]) -> Vec<PlacedName> {
    let mut operands = Operands::default();
    let mut open = vec![logic];
    while let Some(part) = open.pop() {
        match part {
            Logic::Operand(index) => *part = operands.read(names[*index].clone()),
            _ => open.extend(parts_mut(part).iter_mut().rev()),
        }
    }
    operands.names
}

/// Moves the deep parts of the gate at `wire` to wires of their own, which do not flip, and returns those.
pub(super) fn split_deep(
    wire: &PlacedName,
    logic: &mut Logic,
    operands: &mut Vec<PlacedName>,
) -> Vec<(PlacedName, WireDefinition)> {
    fn depth(
        logic: &mut Logic,
        wire: &PlacedName,
        names: &mut Vec<PlacedName>,
        moved: &mut Vec<(PlacedName, WireDefinition)>,
    ) -> usize {
        let mut deepest = 0;
        for part in parts_mut(logic) {
            let mut height = depth(part, wire, names, moved);
            if height >= DEEPEST {
                // No name in Verilog has a space.
                let name = wire.with_text(format!("{} part {}", wire.text, moved.len() + 1));
                let mut inner = std::mem::replace(part, Logic::Operand(names.len()));
                let operands = renumber(&mut inner, names);
                moved.push((name.clone(), WireDefinition::faultless(inner, operands)));
                names.push(name);
                height = 1;
            }
            deepest = deepest.max(height);
        }
        deepest + 1
    }
    let mut moved = Vec::new();
    depth(logic, wire, operands, &mut moved);
    if !moved.is_empty() {
        *operands = renumber(logic, operands);
    }
    moved
}
