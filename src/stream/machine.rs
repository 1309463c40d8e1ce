//! A circuit that runs one block of cycles at a time.

use super::{
    Block, Source,
    hardware::Correlator,
    source::{self, Channel, Probability, generator},
};
use crate::{
    circuit::{Circuit, Gate, Setting, WireId},
    input::Result,
};

/// What stands where the circuit has a correlator.
#[derive(Clone)]
enum Coupling {
    /// A fresh pair with these densities, at this SCC.
    Ideal([f64; 2], f64),
    Real(Correlator),
}

#[derive(Clone)]
enum Stage<'a> {
    Input(WireId, Probability, Channel),
    /// A pair is made at an SCC, and a real correlator may then change it.
    Pair {
        wires: [WireId; 2],
        densities: [f64; 2],
        scc: f64,
        channels: [Channel; 3],
        real: Option<Correlator>,
        injected: bool,
    },
    Gate {
        wire: WireId,
        gate: &'a Gate,
        flip: Option<Probability>,
        coupling: Option<Coupling>,
    },
}

#[derive(Clone)]
pub(crate) struct Machine<'a> {
    stages: Vec<Stage<'a>>,
    seed: u64,
    /// Each wire in the last block.
    pub wires: Vec<Block>,
    /// The same without faults, if that was asked for.
    pub(super) clean: Vec<Block>,
    /// What each correlator handed on in the last block, by the first wire of its pair or by its gate.
    pub(super) coupled: Vec<(WireId, [Block; 2])>,
}

/// How a machine is to be built.
#[derive(Clone, Copy)]
pub(super) struct Build<'a> {
    pub source: Source,
    pub seed: u64,
    /// With a depth, correlators are real ones.
    pub depth: Option<u32>,
    /// Each wire's density, where an ideal correlator needs it.
    pub densities: &'a [f64],
    pub with_clean: bool,
}

impl<'a> Machine<'a> {
    /// A machine for the wires that `roots` depend on.
    pub(super) fn new(circuit: &'a Circuit, roots: &[WireId], build: Build<'_>) -> Result<Self> {
        let mut channels = source::channels(build.source, build.seed);
        let mut channel = || channels.next().unwrap_or(Channel::Random);
        let density = |wire: WireId| circuit.input(wire).map_or(Ok(build.densities[wire.0]), Setting::float);
        let (cone, mut stages) = (circuit.cone(roots), Vec::new());
        for &wire in &cone {
            let pair = circuit
                .pair_of(wire)
                .map(|pair| &circuit.pairs[pair])
                .filter(|pair| pair.wires.iter().all(|half| cone.binary_search(half).is_ok()));
            stages.push(match (circuit.gate(wire), pair) {
                (Some(gate), _) => {
                    let coupling = gate.correlator.as_ref().map(|scc| match build.depth {
                        Some(depth) => Ok(Coupling::Real(Correlator::new(scc.float()?, depth))),
                        None => {
                            Ok(Coupling::Ideal([density(gate.operands[0])?, density(gate.operands[1])?], scc.float()?))
                        }
                    });
                    Stage::Gate {
                        wire,
                        gate,
                        flip: gate.fault().map(Setting::float).transpose()?.map(Probability::new),
                        coupling: coupling.transpose()?,
                    }
                }
                (None, None) => Stage::Input(wire, Probability::new(density(wire)?), channel()),
                (None, Some(pair)) if wire == pair.wires[0] => {
                    let aim = pair.inject.as_ref().map(Setting::float).transpose()?;
                    let scc = aim.filter(|_| build.depth.is_none()).map_or_else(|| pair.scc.float(), Ok)?;
                    let real = aim.zip(build.depth).map(|(aim, depth)| Correlator::new(aim, depth));
                    let densities = [density(pair.wires[0])?, density(pair.wires[1])?];
                    Stage::Pair {
                        wires: pair.wires,
                        densities,
                        scc,
                        channels: [channel(), channel(), channel()],
                        real,
                        injected: aim.is_some(),
                    }
                }
                (None, Some(_)) => continue,
            });
        }
        let blank = vec![Block::default(); cone.last().map_or(0, |last| last.0 + 1)];
        Ok(Self {
            stages,
            seed: build.seed,
            clean: if build.with_clean { blank.clone() } else { Vec::new() },
            wires: blank,
            coupled: Vec::new(),
        })
    }

    /// Where the correlators are, in the order of `coupled`.
    pub(super) fn sites(&self) -> Vec<WireId> {
        let site = |stage: &Stage<'_>| match stage {
            Stage::Pair { wires, injected: true, .. } => Some(wires[0]),
            Stage::Gate { wire, coupling: Some(_), .. } => Some(*wire),
            _ => None,
        };
        self.stages.iter().filter_map(site).collect()
    }

    /// Computes block `number`. A real correlator has a memory, so with one the blocks must come in order.
    pub fn step(&mut self, number: u64) {
        let Self { stages, wires, clean, coupled, seed } = self;
        let random = &mut generator(*seed, number);
        coupled.clear();
        for stage in stages {
            let mut drive = |wire: WireId, bits: Block| {
                wires[wire.0] = bits;
                clean.get_mut(wire.0).into_iter().for_each(|clean| *clean = bits);
            };
            match stage {
                Stage::Input(wire, probability, Channel::Random) => drive(*wire, probability.draw(random)),
                Stage::Input(wire, probability, channel) => {
                    drive(*wire, channel.below([probability.value], number, random)[0])
                }
                Stage::Pair { wires: halves, densities, scc, channels, real, injected } => {
                    let made = source::pair(*densities, *scc, *channels, number, random);
                    let pair = real.as_mut().map_or(made, |correlator| correlator.pass(made));
                    halves.iter().zip(pair).for_each(|(wire, bits)| drive(*wire, bits));
                    coupled.extend(injected.then_some((halves[0], pair)));
                }
                Stage::Gate { wire, gate, flip, coupling } => {
                    let of = |values: &[Block]| gate.logic.on_words(&|operand| values[gate.operands[operand].0]);
                    let pair = coupling.as_mut().map(|coupling| match coupling {
                        Coupling::Ideal(densities, scc) => {
                            source::pair(*densities, *scc, [Channel::Random; 3], number, random)
                        }
                        Coupling::Real(correlator) => correlator.pass([0, 1].map(|pin| wires[gate.operands[pin].0])),
                    });
                    coupled.extend(pair.map(|pair| (*wire, pair)));
                    let value = pair.map_or_else(|| of(wires), |pair| gate.logic.on_words(&|operand| pair[operand]));
                    wires[wire.0] = flip.as_ref().map_or(value, |flip| value ^ flip.draw(random));
                    if !clean.is_empty() {
                        clean[wire.0] = of(clean);
                    }
                }
            }
        }
    }
}
