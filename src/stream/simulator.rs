//! A circuit that runs one block of cycles at a time.

use super::{
    BitBlock, Run,
    dealer::Dealer,
    hardware::Correlator,
    noise::Noise,
    sequencer::{NumberHistory, Sequencer},
    source::{self, Channel, Probability, Random, generator},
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

impl Coupling {
    /// What a gate reads in block `number` in place of its `operands`.
    fn pass(&mut self, operands: [BitBlock; 2], number: u64, random: &mut Random) -> [BitBlock; 2] {
        match self {
            Self::Ideal(densities, scc) => {
                source::pair(*densities, *scc, [Channel::Random; 3], number, random)
            }
            Self::Real(correlator) => correlator.pass(operands),
        }
    }
}

/// What computes some wires of a block, from those of earlier stages.
#[derive(Clone)]
enum BlockStage<'a> {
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
    stages: Vec<BlockStage<'a>>,
    seed: u64,
    numbers: NumberHistory,
    /// Whether a block depends on those before it.
    pub(super) has_memory: bool,
    /// Each wire in the last block.
    pub wires: Vec<BitBlock>,
    /// The same without faults, if that was asked for.
    pub(super) clean: Vec<BitBlock>,
    /// What each correlator handed on in the last block, by the first wire of its pair or by its gate.
    pub(super) coupled: Vec<(WireId, [BitBlock; 2])>,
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
        let density = given_density(circuit, joint.wires[*position])?;
        Ok(if joint.is_inverted(*position) {
            1.0 - density
        } else {
            density
        })
    };
    positions.iter().map(level).collect()
}

fn given_density(circuit: &Circuit, wire: WireId) -> Result<f64> {
    circuit.input(wire).map_or(Ok(0.0), Setting::float)
}

/// The stage that draws `wire`, one of the sorted `inputs`. The wires of a joint are all drawn with the first of them,
/// so the others get nothing.
fn input_stage<'a>(
    circuit: &'a Circuit,
    wire: WireId,
    inputs: &[WireId],
    depth: Option<u32>,
    mut channel: impl FnMut() -> Channel,
) -> Result<Option<BlockStage<'a>>> {
    let joint = circuit.joint_of(wire).map(|joint| &circuit.joints[joint]);
    let members = joint.iter().flat_map(|joint| &joint.wires);
    let positions = members.positions(|wire| inputs.binary_search(wire).is_ok());
    let positions = positions.collect_vec();
    let Some(joint) = joint.filter(|_| positions.len() > 1) else {
        let probability = Probability::new(given_density(circuit, wire)?);
        return Ok(Some(BlockStage::Input(wire, probability, channel())));
    };
    if wire != joint.wires[positions[0]] {
        return Ok(None);
    }
    let Some(pair) = joint.pair() else {
        return Ok(Some(BlockStage::Shared {
            joint,
            levels: levels(circuit, joint, &positions)?,
            positions,
            channel: channel(),
        }));
    };
    let aim = pair.inject.map(Setting::float).transpose()?;
    let [a, b] = pair.wires.map(|wire| given_density(circuit, wire));
    Ok(Some(BlockStage::Pair {
        wires: pair.wires,
        densities: [a?, b?],
        scc: match (aim, depth) {
            (Some(aim), None) => aim,
            _ => pair.scc.float()?,
        },
        channels: [channel(), channel(), channel()],
        real: aim
            .zip(depth)
            .map(|(aim, depth)| Correlator::new(aim, depth)),
        injected: aim.is_some(),
    }))
}

/// The correlator in front of a gate, if it has one: hardware if there is a `depth`, and otherwise ideal.
fn coupling(
    circuit: &Circuit,
    gate: &Gate,
    depth: Option<u32>,
    densities: &[f64],
) -> Result<Option<Coupling>> {
    let Some(scc) = &gate.correlator else {
        return Ok(None);
    };
    let density = |pin: usize| match gate.operands[pin] {
        wire if is_measured(circuit, wire) => Ok(densities[wire.0]),
        wire => given_density(circuit, wire),
    };
    Ok(Some(match depth {
        Some(depth) => Coupling::Real(Correlator::new(scc.float()?, depth)),
        None => Coupling::Ideal([density(0)?, density(1)?], scc.float()?),
    }))
}

fn noise(circuit: &Circuit, wire: WireId) -> Result<Option<Noise>> {
    circuit.fault(wire).map(Noise::new).transpose()
}

/// The stages that draw the sorted `inputs`, followed by those for their faults.
fn input_stages<'a>(
    circuit: &'a Circuit,
    inputs: &[WireId],
    depth: Option<u32>,
    mut channel: impl FnMut() -> Channel,
) -> Result<Vec<BlockStage<'a>>> {
    let mut stages = Vec::new();
    if circuit.objective.is_hypergeometric() {
        stages.extend(Dealer::all(circuit)?.into_iter().map(BlockStage::Dealt));
    } else {
        for &wire in inputs {
            stages.extend(input_stage(circuit, wire, inputs, depth, &mut channel)?);
        }
    }
    for &wire in inputs {
        stages.extend(noise(circuit, wire)?.map(|noise| BlockStage::Disturb(wire, noise)));
    }
    Ok(stages)
}

/// The stages for the wires that are no inputs. With more than gates, all between two correlators runs cycle by cycle.
/// No correlator is on a loop.
fn logic_stages<'a>(
    circuit: &'a Circuit,
    mut wires: Vec<WireId>,
    depth: Option<u32>,
    densities: &[f64],
    mut channel: impl FnMut() -> Channel,
) -> Result<Vec<BlockStage<'a>>> {
    let is_sequenced = wires.iter().any(|wire| circuit.element(*wire).is_some());
    let depths = is_sequenced.then(|| circuit.correlator_depths());
    let segment = |wire: &WireId| {
        let correlator = circuit.gate_correlator(*wire);
        Some((depths.as_ref()?[wire.0], correlator.is_none()))
    };
    let is_stepped = |wire: &WireId| matches!(segment(wire), Some((_, true)));
    wires.sort_by_key(segment);
    let mut stages = Vec::new();
    for wires in wires.chunk_by(|a, b| segment(a) == segment(b) && is_stepped(a)) {
        let wire = wires[0];
        stages.push(match circuit.gate(wire) {
            Some(gate) if !is_stepped(&wire) => BlockStage::Gate {
                wire,
                gate,
                noise: noise(circuit, wire)?,
                coupling: coupling(circuit, gate, depth, densities)?,
            },
            _ => BlockStage::Sequenced(Sequencer::new(circuit, wires, &mut channel)?),
        });
    }
    Ok(stages)
}

/// The block of the wire at `position` in a joint, which is the `index`th of those needed. `below` has, for each of the
/// joint's [`levels`], the cycles in which the random number is below it.
fn shared_bits(joint: &Joint, below: &[BitBlock], index: usize, position: usize) -> BitBlock {
    match joint.law {
        Law::General(_) => (1..below.len())
            .filter(|pattern| pattern >> position & 1 == 1)
            .fold(BitBlock::default(), |bits, pattern| {
                bits | below[pattern] & !below[pattern - 1]
            }),
        _ if joint.is_inverted(position) => !below[index],
        _ => below[index],
    }
}

/// A gate's block before its fault, from the blocks of all wires.
pub(super) fn gate_bits(gate: &Gate, wires: &[BitBlock]) -> BitBlock {
    gate.logic
        .on_words(&|operand| wires[gate.operands[operand].0])
}

impl<'a> Simulator<'a> {
    /// A simulator for the wires that `roots` depend on. `densities` has those that ideal correlators need measured.
    /// With `with_clean` a fault-free copy runs on the same input bits.
    pub(super) fn new(
        circuit: &'a Circuit,
        roots: &[WireId],
        run: &Run,
        densities: &[f64],
        with_clean: bool,
    ) -> Result<Self> {
        let mut channels = source::channels(run.source, run.seed);
        let mut channel = || channels.next().unwrap_or(Channel::Random);
        circuit.check_joints(&Setting::float)?;
        let cone = circuit.cone(roots);
        let (inputs, others): (Vec<WireId>, Vec<WireId>) = cone
            .iter()
            .partition(|wire| circuit.input(**wire).is_some());
        let mut stages = input_stages(circuit, &inputs, run.depth, &mut channel)?;
        stages.extend(logic_stages(
            circuit,
            others,
            run.depth,
            densities,
            &mut channel,
        )?);
        // A dealer drives every input, needed or not.
        let is_dealt = circuit.objective.is_hypergeometric();
        let wire_count = match is_dealt {
            true => circuit.wires.len(),
            false => cone.last().map_or(0, |last| last.0 + 1),
        };
        Ok(Self {
            stages,
            seed: run.seed,
            numbers: NumberHistory::default(),
            has_memory: is_dealt
                || run.depth.is_some()
                || cone.iter().any(|wire| circuit.is_memory(*wire)),
            wires: vec![BitBlock::default(); wire_count],
            clean: vec![BitBlock::default(); if with_clean { wire_count } else { 0 }],
            coupled: Vec::new(),
        })
    }

    /// Where the correlators are, in the order of `coupled`.
    pub(super) fn sites(&self) -> Vec<WireId> {
        let site = |stage: &BlockStage<'_>| match stage {
            BlockStage::Pair {
                wires,
                injected: true,
                ..
            } => Some(wires[0]),
            BlockStage::Gate {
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
                if let Some(clean) = clean.get_mut(wire.0) {
                    *clean = bits;
                }
            };
            match stage {
                BlockStage::Input(wire, probability, Channel::Random) => {
                    drive(*wire, probability.draw(random))
                }
                BlockStage::Input(wire, probability, channel) => {
                    drive(*wire, channel.below([probability.value], number, random)[0])
                }
                BlockStage::Pair {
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
                    drive(halves[0], pair[0]);
                    drive(halves[1], pair[1]);
                    coupled.extend(injected.then_some((halves[0], pair)));
                }
                BlockStage::Shared {
                    joint,
                    positions,
                    levels,
                    channel,
                } => {
                    let below = channel.below_each(levels, number, random);
                    for (index, position) in positions.iter().enumerate() {
                        let bits = shared_bits(joint, &below, index, *position);
                        drive(joint.wires[*position], bits);
                    }
                }
                BlockStage::Dealt(dealer) => dealer
                    .deal(random)
                    .for_each(|(wire, bits)| drive(wire, bits)),
                BlockStage::Sequenced(sequencer) => {
                    sequencer.step(number, [wires, clean], numbers, random)
                }
                BlockStage::Disturb(wire, noise) => {
                    wires[wire.0] = noise.disturb(wires[wire.0], random)
                }
                BlockStage::Gate {
                    wire,
                    gate,
                    noise,
                    coupling,
                } => {
                    let pair = coupling.as_mut().map(|coupling| {
                        let operands = [0, 1].map(|pin| wires[gate.operands[pin].0]);
                        coupling.pass(operands, number, random)
                    });
                    coupled.extend(pair.map(|pair| (*wire, pair)));
                    let value = pair.map_or_else(
                        || gate_bits(gate, wires),
                        |pair| gate.logic.on_words(&|operand| pair[operand]),
                    );
                    wires[wire.0] = noise
                        .as_ref()
                        .map_or(value, |noise| noise.disturb(value, random));
                    if !clean.is_empty() {
                        clean[wire.0] = gate_bits(gate, clean);
                    }
                }
            }
        }
    }
}
