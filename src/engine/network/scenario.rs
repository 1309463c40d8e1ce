//! Which version of a circuit is computed, and which of its values that reads.

use super::draw::Site;
use crate::circuit::{Circuit, Direction, Law, Setting, WireId};

/// Which gates flip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Faults {
    None,
    AsGiven,
    /// Also those at rate zero, so that every gate has a derivative.
    Everywhere,
}

/// The version of a circuit that is being computed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Scenario {
    pub faults: Faults,
    /// Whether pairs are at their injected SCC instead of their designed one, and controls at their value instead of 0.
    pub injected: bool,
    /// The gates that have a correlator, in order.
    pub sites: Vec<WireId>,
}

/// A value that the circuit gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Input(WireId),
    Rate(WireId, Direction),
    Designed(usize),
    Injected(usize),
    Correlator(WireId),
    /// P(all 1) of a set of a general joint's wires.
    AllOnes(usize, usize),
    Length,
    /// The value that an output has been given to reach.
    Target(WireId),
    /// The weight with which a second cycle repeats the first. Whoever runs the program works it out from the length.
    Repeat,
}

impl Scenario {
    pub const FAULT_FREE: Self = Self {
        faults: Faults::None,
        injected: false,
        sites: Vec::new(),
    };
    pub const UNCORRECTED: Self = Self {
        faults: Faults::AsGiven,
        injected: false,
        sites: Vec::new(),
    };

    /// With the circuit's faults and its own correlators.
    pub fn corrected(circuit: &Circuit) -> Self {
        let sites = circuit
            .gates()
            .filter(|(_, gate)| gate.correlator.is_some())
            .map(|(wire, _)| wire)
            .collect();
        let injected = circuit.pairs().any(|(_, pair)| pair.inject.is_some())
            || circuit.controls().next().is_some();
        Self {
            faults: Faults::AsGiven,
            injected,
            sites,
        }
    }

    /// Whether `wire` has a correlator. Its bits are then fresh, so a cone ends there.
    pub(in crate::engine) fn cuts(&self, wire: WireId) -> bool {
        self.sites.binary_search(&wire).is_ok()
    }

    pub(in crate::engine) fn flips(&self, circuit: &Circuit, wire: WireId) -> bool {
        match self.faults {
            Faults::None => false,
            Faults::AsGiven => circuit.fault(wire).is_some(),
            Faults::Everywhere => {
                circuit.wires[wire.0].fault.is_some() || circuit.wires[wire.0].is_hardware()
            }
        }
    }

    /// Where the SCC at `site` comes from.
    pub fn origin(&self, circuit: &Circuit, site: Site) -> Origin {
        match site {
            Site::Joint(pair) => self.scc_of(circuit, pair),
            Site::Gate(wire) => Origin::Correlator(wire),
        }
    }

    pub(in crate::engine) fn scc_of(&self, circuit: &Circuit, pair: usize) -> Origin {
        if self.injected
            && circuit.joints[pair]
                .pair()
                .is_some_and(|pair| pair.inject.is_some())
        {
            Origin::Injected(pair)
        } else {
            Origin::Designed(pair)
        }
    }
}

impl Origin {
    /// What the circuit says; nothing stands for zero.
    pub fn setting(self, circuit: &Circuit) -> Option<&Setting> {
        match self {
            Self::Input(wire) => circuit.input(wire),
            Self::Rate(wire, direction) => circuit.wires[wire.0].fault.as_ref()?.rate(direction),
            Self::Designed(pair) => Some(circuit.joints[pair].pair()?.scc),
            Self::Injected(pair) => circuit.joints[pair].pair()?.inject,
            Self::AllOnes(joint, set) => match &circuit.joints[joint].law {
                Law::General(sets) => sets.get(&set),
                _ => None,
            },
            Self::Target(wire) => circuit.target(wire),
            Self::Length | Self::Repeat => circuit.objective.length.as_ref(),
            Self::Correlator(wire) => circuit.gate_correlator(wire),
        }
    }
}
