//! A circuit that runs one block of cycles at a time.

use super::{
    BitBlock, Source,
    dealer::Dealer,
    hardware::Correlator,
    noise::Noise,
    sequencer::{Numbers, Sequencer},
    source::{self, Channel, Probability, generator},
};
use crate::{
    circuit::{Circuit, Gate, Joint, Law, Setting, WireId},
    formula::Floats,
    input::Result,
};
use itertools::Itertools;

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
    /// A source compares one number with a level for each wire. A general joint has one for each pattern.
    Shared {
        joint: &'a Joint,
        /// For a source, the positions of the wires that are needed.
        positions: Vec<usize>,
        levels: Vec<f64>,
        channel: Channel,
    },
    Dealt(Dealer),
    /// The fault of an input.
    Disturb(WireId, Noise),
    Gate {
        wire: WireId,
        gate: &'a Gate,
        noise: Option<Noise>,
        coupling: Option<Coupling>,
    },
    Sequenced(Sequencer<'a>),
}

#[derive(Clone)]
pub(crate) struct Simulator<'a> {
    stages: Vec<Stage<'a>>,
    seed: u64,
    numbers: Numbers,
    /// Whether a block depends on those before it.
    pub(super) has_memory: bool,
    /// Each wire in the last block.
    pub wires: Vec<BitBlock>,
    /// The same without faults, if that was asked for.
    pub(super) clean: Vec<BitBlock>,
    /// What each correlator handed on in the last block, by the first wire of its pair or by its gate.
    pub(super) coupled: Vec<(WireId, [BitBlock; 2])>,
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

/// Whether a wire's density is not given, so that an ideal correlator needs it measured.
pub(super) fn is_measured(circuit: &Circuit, wire: WireId) -> bool {
    circuit.input(wire).is_none() || circuit.fault(wire).is_some()
}

/// The levels of a source's wires, or where each pattern of a general joint ends when they are laid end to end.
fn levels(circuit: &Circuit, joint: &Joint, positions: &[usize]) -> Result<Vec<f64>> {
    if let Some(patterns) = circuit.general_patterns(joint, &Floats, &Setting::float)? {
        return Ok((1..=patterns.len())
            .map(|count| patterns[..count].iter().sum())
            .collect());
    }
    let level = |position: &usize| {
        let density = circuit
            .input(joint.wires[*position])
            .map_or(Ok(0.0), Setting::float)?;
        Ok(if joint.is_inverted(*position) {
            1.0 - density
        } else {
            density
        })
    };
    positions.iter().map(level).collect()
}

impl<'a> Simulator<'a> {
    /// A simulator for the wires that `roots` depend on.
    pub(super) fn new(circuit: &'a Circuit, roots: &[WireId], build: Build<'_>) -> Result<Self> {
        let mut channels = source::channels(build.source, build.seed);
        let mut channel = || channels.next().unwrap_or(Channel::Random);
        circuit.check_joints(&Setting::float)?;
        let given = |wire: WireId| circuit.input(wire).map_or(Ok(0.0), Setting::float);
        let density = |wire: WireId| {
            if is_measured(circuit, wire) {
                Ok(build.densities[wire.0])
            } else {
                given(wire)
            }
        };
        let cone = circuit.cone(roots);
        let mut stages = Vec::new();
        let (inputs, gates): (Vec<WireId>, Vec<WireId>) = cone
            .iter()
            .partition(|wire| circuit.input(**wire).is_some());
        let is_dealt = circuit.objective.is_hypergeometric();
        if is_dealt {
            stages.extend(Dealer::all(circuit)?.into_iter().map(Stage::Dealt));
        }
        for &wire in inputs.iter().filter(|_| !is_dealt) {
            let joint = circuit.joint_of(wire).map(|joint| &circuit.joints[joint]);
            let needed = |joint: &Joint| {
                joint
                    .wires
                    .iter()
                    .positions(|wire| inputs.binary_search(wire).is_ok())
                    .collect_vec()
            };
            let Some((joint, positions)) = joint
                .map(|joint| (joint, needed(joint)))
                .filter(|(_, needed)| needed.len() > 1)
            else {
                stages.push(Stage::Input(
                    wire,
                    Probability::new(given(wire)?),
                    channel(),
                ));
                continue;
            };
            if wire != joint.wires[positions[0]] {
                continue;
            }
            stages.push(match joint.pair() {
                Some(pair) => {
                    let aim = pair.inject.map(Setting::float).transpose()?;
                    Stage::Pair {
                        wires: pair.wires,
                        densities: [given(pair.wires[0])?, given(pair.wires[1])?],
                        scc: aim
                            .filter(|_| build.depth.is_none())
                            .map_or_else(|| pair.scc.float(), Ok)?,
                        channels: [channel(), channel(), channel()],
                        real: aim
                            .zip(build.depth)
                            .map(|(aim, depth)| Correlator::new(aim, depth)),
                        injected: aim.is_some(),
                    }
                }
                None => Stage::Shared {
                    joint,
                    levels: levels(circuit, joint, &positions)?,
                    positions,
                    channel: channel(),
                },
            });
        }
        let noise = |wire: WireId| circuit.fault(wire).map(Noise::new).transpose();
        for &wire in &inputs {
            stages.extend(noise(wire)?.map(|noise| Stage::Disturb(wire, noise)));
        }
        // With more than gates, all between two correlators runs cycle by cycle. No correlator is on a loop.
        let is_sequenced = gates.iter().any(|wire| circuit.element(*wire).is_some());
        let depths = if is_sequenced {
            circuit.correlator_depths()
        } else {
            Vec::new()
        };
        let segment = |wire: &WireId| {
            let is_correlated = circuit
                .gate(*wire)
                .is_some_and(|gate| gate.correlator.is_some());
            depths.get(wire.0).map(|depth| (*depth, !is_correlated))
        };
        let gates = gates.into_iter().sorted_by_key(segment).collect_vec();
        for wires in gates.chunk_by(|a, b| {
            segment(a) == segment(b) && segment(a).is_some_and(|(_, together)| together)
        }) {
            let wire = wires[0];
            let Some(gate) = circuit
                .gate(wire)
                .filter(|_| segment(&wire).is_none_or(|(_, together)| !together))
            else {
                stages.push(Stage::Sequenced(Sequencer::new(
                    circuit,
                    wires,
                    &mut channel,
                )?));
                continue;
            };
            let coupling: Option<Result<_>> =
                gate.correlator.as_ref().map(|scc| match build.depth {
                    Some(depth) => Ok(Coupling::Real(Correlator::new(scc.float()?, depth))),
                    None => Ok(Coupling::Ideal(
                        [density(gate.operands[0])?, density(gate.operands[1])?],
                        scc.float()?,
                    )),
                });
            stages.push(Stage::Gate {
                wire,
                gate,
                noise: noise(wire)?,
                coupling: coupling.transpose()?,
            });
        }
        let blank = vec![
            BitBlock::default();
            cone.last().map_or(0, |last| last.0 + 1).max(if is_dealt {
                circuit.wires.len()
            } else {
                0
            })
        ];
        Ok(Self {
            stages,
            seed: build.seed,
            numbers: Numbers::default(),
            has_memory: is_dealt
                || build.depth.is_some()
                || cone.iter().any(|wire| circuit.is_memory(*wire)),
            clean: if build.with_clean {
                blank.clone()
            } else {
                Vec::new()
            },
            wires: blank,
            coupled: Vec::new(),
        })
    }

    /// Where the correlators are, in the order of `coupled`.
    pub(super) fn sites(&self) -> Vec<WireId> {
        let site = |stage: &Stage<'_>| match stage {
            Stage::Pair {
                wires,
                injected: true,
                ..
            } => Some(wires[0]),
            Stage::Gate {
                wire,
                coupling: Some(_),
                ..
            } => Some(*wire),
            _ => None,
        };
        self.stages.iter().filter_map(site).collect()
    }

    /// Computes block `number`. With a memory, the blocks must come in order.
    pub fn step(&mut self, number: u64) {
        let Self {
            stages,
            wires,
            clean,
            coupled,
            seed,
            numbers,
            ..
        } = self;
        let random = &mut generator(*seed, number);
        coupled.clear();
        for stage in stages {
            let mut drive = |wire: WireId, bits: BitBlock| {
                wires[wire.0] = bits;
                clean
                    .get_mut(wire.0)
                    .into_iter()
                    .for_each(|clean| *clean = bits);
            };
            match stage {
                Stage::Input(wire, probability, Channel::Random) => {
                    drive(*wire, probability.draw(random))
                }
                Stage::Input(wire, probability, channel) => {
                    drive(*wire, channel.below([probability.value], number, random)[0])
                }
                Stage::Pair {
                    wires: halves,
                    densities,
                    scc,
                    channels,
                    real,
                    injected,
                } => {
                    let made = source::pair(*densities, *scc, *channels, number, random);
                    let pair = real
                        .as_mut()
                        .map_or(made, |correlator| correlator.pass(made));
                    halves
                        .iter()
                        .zip(pair)
                        .for_each(|(wire, bits)| drive(*wire, bits));
                    coupled.extend(injected.then_some((halves[0], pair)));
                }
                Stage::Shared {
                    joint,
                    positions,
                    levels,
                    channel,
                } => {
                    let below = channel.below_each(levels, number, random);
                    for (index, position) in positions.iter().enumerate() {
                        let has_one = |pattern: &usize| pattern >> position & 1 == 1;
                        let bits = match joint.law {
                            Law::General(_) => (1..below.len())
                                .filter(has_one)
                                .fold(BitBlock::default(), |bits, pattern| {
                                    bits | below[pattern] & !below[pattern - 1]
                                }),
                            _ if joint.is_inverted(*position) => !below[index],
                            _ => below[index],
                        };
                        drive(joint.wires[*position], bits);
                    }
                }
                Stage::Dealt(dealer) => dealer
                    .deal(random)
                    .for_each(|(wire, bits)| drive(wire, bits)),
                Stage::Sequenced(sequencer) => {
                    sequencer.step(number, [wires, clean], numbers, random)
                }
                Stage::Disturb(wire, noise) => wires[wire.0] = noise.disturb(wires[wire.0], random),
                Stage::Gate {
                    wire,
                    gate,
                    noise,
                    coupling,
                } => {
                    let of = |values: &[BitBlock]| {
                        gate.logic
                            .on_words(&|operand| values[gate.operands[operand].0])
                    };
                    let pair = coupling.as_mut().map(|coupling| match coupling {
                        Coupling::Ideal(densities, scc) => {
                            source::pair(*densities, *scc, [Channel::Random; 3], number, random)
                        }
                        Coupling::Real(correlator) => {
                            correlator.pass([0, 1].map(|pin| wires[gate.operands[pin].0]))
                        }
                    });
                    coupled.extend(pair.map(|pair| (*wire, pair)));
                    let value = pair.map_or_else(
                        || of(wires),
                        |pair| gate.logic.on_words(&|operand| pair[operand]),
                    );
                    wires[wire.0] = noise
                        .as_ref()
                        .map_or(value, |noise| noise.disturb(value, random));
                    if !clean.is_empty() {
                        clean[wire.0] = of(clean);
                    }
                }
            }
        }
    }
}
