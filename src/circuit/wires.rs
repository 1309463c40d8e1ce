//! A circuit's wires, for programs outside this crate.

use super::{Circuit, GateKind, WireId};
use crate::formula::Expr;

/// One wire of a circuit.
#[derive(Clone, Copy, Debug)]
pub struct WireView<'a> {
    circuit: &'a Circuit,
    wire: WireId,
}

/// The bus and the index in a name such as `a[3]`.
pub(super) fn bus_bit(name: &str) -> Option<(&str, i64)> {
    let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((bus, index.parse().ok()?))
}

impl Circuit {
    /// Every wire. An operand comes before what reads it, unless that is a register or a state.
    pub fn wires(&self) -> impl Iterator<Item = WireView<'_>> {
        self.ids().map(|wire| WireView {
            circuit: self,
            wire,
        })
    }

    /// The outputs, in order.
    pub fn outputs(&self) -> impl Iterator<Item = WireView<'_>> {
        self.outputs.iter().map(|wire| WireView {
            circuit: self,
            wire: *wire,
        })
    }
}

impl<'a> WireView<'a> {
    /// Its name.
    pub fn name(self) -> &'a str {
        self.circuit.name(self.wire)
    }

    /// If it is an input, its value in the circuit's encoding.
    pub fn input(self) -> Option<&'a Expr> {
        Some(self.circuit.input(self.wire)?.written())
    }

    /// If one of the named gates drives it, which.
    pub fn kind(self) -> Option<GateKind> {
        self.circuit.gate(self.wire)?.kind()
    }

    /// What a gate, a register or a comparison computes, as a derivation file writes it.
    pub fn definition(self) -> Option<String> {
        self.circuit.gate_text(self.wire)
    }

    /// The wires that it reads.
    pub fn operands(self) -> impl Iterator<Item = Self> {
        let operands = self.circuit.operands(self.wire).iter();
        operands.map(move |&wire| Self { wire, ..self })
    }

    /// If it has a fault, the rate at which a 0 becomes 1 and that at which a 1 becomes 0.
    pub fn fault(self) -> Option<[&'a Expr; 2]> {
        let rates = self.circuit.fault(self.wire)?.by_bit();
        Some(rates.map(|rate| &rate.expr))
    }

    /// If a correlator stands before its gate, the SCC.
    pub fn correlator(self) -> Option<&'a Expr> {
        Some(&self.circuit.gate_correlator(self.wire)?.expr)
    }
}
