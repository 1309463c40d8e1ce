//! A chain of equal stages, cut in two places with one stage between them.
//!
//! Away from its ends, each stage of a family is the one before with every index moved by one. So a circuit that is one
//! size larger is the same circuit with that stage once more.

use super::{
    Circuit, Driver, Gate, GateClass, Joint, Law, Logic, Role, Setting, Wire, WireId,
    indices::IndexShape,
};
use crate::{
    formula::{Symbol, number},
    input::{Error, Place, Result, error::excerpt, limits},
};
use itertools::Itertools;
use std::{
    collections::{BTreeMap, BTreeSet},
    ops::RangeInclusive,
};

/// For each wire of a stage, its name without the index, and the index.
type Positions = BTreeMap<WireId, (String, i64)>;

pub(crate) struct Cut {
    /// With each wide gate as a chain of faultless ones. Its one output is the wire that was asked for.
    pub circuit: Circuit,
    /// The wires that cross the first cut, and in the same order those that cross the second.
    pub before: Vec<WireId>,
    pub after: Vec<WireId>,
}

impl IndexShape {
    /// How far apart the indices in one stage may be.
    fn span(&self) -> i64 {
        self.offsets[1] - self.offsets[0]
    }

    /// The indices that neither end of the circuit touches.
    fn inner(&self, size: i64) -> RangeInclusive<i64> {
        self.last_fixed + self.offsets[1] + 1..=size - self.end_reach + self.offsets[0] - 1
    }

    /// The index after which the first cut lies. It leaves room for two stages, and for what they read.
    fn cut_index(&self, size: i64) -> i64 {
        self.inner(size).end() - self.span() - 2
    }
}

/// The gate without the operands that it does not read.
fn without_unread(gate: Gate) -> Gate {
    fn renumbered(logic: &Logic, read: &[usize]) -> Logic {
        match logic {
            Logic::Operand(pin) => Logic::Operand(read.partition_point(|other| other < pin)),
            _ => logic.map_parts(|part| renumbered(part, read)),
        }
    }
    let read = (0..gate.operands.len())
        .filter(|pin| gate.logic.reads(*pin))
        .collect_vec();
    Gate {
        logic: renumbered(&gate.logic, &read),
        operands: read.iter().map(|pin| gate.operands[*pin]).collect(),
        ..gate
    }
}

/// The wires of a circuit in which wide gates are being replaced by chains, with one link in each stage.
struct Chainer<'a> {
    wires: Vec<Wire>,
    positions: Positions,
    /// The indices that neither end of the circuit touches.
    inner: &'a RangeInclusive<i64>,
}

impl Chainer<'_> {
    /// The logic of the gate `name`, with a chain for each AND, OR and XOR that reads an inner stage. The last link of
    /// each chain is added to `operands`, after the gate's own.
    fn chained(
        &mut self,
        name: &str,
        gate: &Gate,
        logic: &Logic,
        operands: &mut Vec<WireId>,
    ) -> Logic {
        let logic = logic.map_parts(|part| self.chained(name, gate, part, operands));
        let join = match logic {
            Logic::And(_) => Logic::And,
            Logic::Or(_) => Logic::Or,
            Logic::Xor(_) => Logic::Xor,
            _ => return logic,
        };
        let (mut kept, mut by_stage) = (Vec::new(), BTreeMap::<i64, Vec<WireId>>::new());
        for part in logic.parts() {
            if let Logic::Operand(pin) = part
                && let Some(wire) = gate.operands.get(*pin)
                && let Some((_, index)) = self.positions.get(wire)
            {
                by_stage.entry(*index).or_default().push(*wire);
            } else {
                kept.push(part.clone());
            }
        }
        if !by_stage.keys().any(|index| self.inner.contains(index)) {
            return logic;
        }
        let stem = format!("{name} {}", self.wires.len());
        let mut last_link = None;
        for (index, mut joined) in by_stage {
            let link = WireId(self.wires.len());
            joined.extend(last_link.replace(link));
            let unique = joined.iter().copied().unique().collect_vec();
            let pins = joined
                .iter()
                .filter_map(|wire| unique.iter().position(|known| known == wire));
            let logic = join(pins.map(Logic::Operand).collect());
            self.positions.insert(link, (stem.clone(), index));
            self.wires.push(Wire {
                name: name.to_owned(),
                driver: Driver::Gate(Gate::new(logic, unique, GateClass::Alias)),
                fault: None,
            });
        }
        kept.push(Logic::Operand(operands.len()));
        operands.extend(last_link);
        join(kept)
    }
}

impl Circuit {
    /// The least size at which its stages can be cut. It is an error if they are not all alike.
    pub(crate) fn least_size_to_cut(&self, size: &Symbol) -> Result<i64> {
        let shape = self.shape(size)?;
        if let Some(error) = shape.irregular {
            return Err(error);
        }
        let least = shape.inner(0).start() + (shape.span() - 1).max(0) - shape.cut_index(0);
        Ok(if self.is_family() { least } else { 1 })
    }

    /// `roots`, all that they read, and the inputs that are drawn together with those.
    fn closure(&self, roots: impl IntoIterator<Item = WireId>) -> BTreeSet<WireId> {
        let cone = self.cone(&roots.into_iter().collect_vec());
        let joints = cone.iter().filter_map(|wire| self.joint_of(*wire));
        joints
            .flat_map(|joint| self.joints[joint].wires.clone())
            .chain(cone.iter().copied())
            .collect()
    }

    /// The wires that `root` needs, and with each wire of a stage that of every other stage.
    fn needed_in_every_stage(&self, root: WireId, positions: &Positions) -> BTreeSet<WireId> {
        let mut needed = self.closure([root]);
        loop {
            let stems: BTreeSet<_> = needed
                .iter()
                .filter_map(|wire| Some(&positions.get(wire)?.0))
                .collect();
            let alike = positions
                .iter()
                .filter(|(_, (stem, _))| stems.contains(stem));
            let more = self.closure(alike.map(|(wire, _)| *wire).chain([root]));
            if more == needed {
                return needed;
            }
            needed = more;
        }
    }

    /// A copy in which a gate that reads every stage gathers its operands stage by stage, in gates that never flip.
    fn with_wide_gates_as_chains(
        &self,
        root: WireId,
        positions: &Positions,
        inner: &RangeInclusive<i64>,
    ) -> (Self, Positions) {
        let mut chainer = Chainer {
            wires: Vec::new(),
            positions: Positions::new(),
            inner,
        };
        let mut ids = Vec::<WireId>::new();
        for (old, mut wire) in self.ids().zip(self.wires.clone()) {
            if let Driver::Gate(gate) = &mut wire.driver {
                for operand in &mut gate.operands {
                    *operand = ids[operand.0];
                }
                if !positions.contains_key(&old) {
                    let mut operands = gate.operands.clone();
                    gate.logic = chainer.chained(&wire.name, gate, &gate.logic, &mut operands);
                    gate.operands = operands;
                }
                *gate = without_unread(gate.clone());
            }
            let new = WireId(chainer.wires.len());
            if let Some(position) = positions.get(&old) {
                chainer.positions.insert(new, position.clone());
            }
            ids.push(new);
            chainer.wires.push(wire);
        }
        let mut joints = self.joints.clone();
        for wire in joints.iter_mut().flat_map(|joint| &mut joint.wires) {
            *wire = ids[wire.0];
        }
        let circuit = Self {
            wires: chainer.wires,
            joints,
            outputs: vec![ids[root.0]],
            ..Self::empty()
        };
        (circuit, chainer.positions)
    }

    /// The wires that cross the cuts after the indices `first` and `first + 1`, and those of the stage between them.
    /// Nothing unless that stage is like the next, and what comes before a cut stays clear of the circuit's end.
    fn crossings(
        &self,
        positions: &Positions,
        inner: &RangeInclusive<i64>,
        first: i64,
    ) -> Option<([Vec<WireId>; 2], Vec<WireId>)> {
        let root = self.outputs[0];
        let needed = self.needed_in_every_stage(root, positions);
        let staged = || positions.iter().filter(|(wire, _)| needed.contains(wire));
        let before = [0, 1, 2].map(|step| {
            let early = staged().filter(|(_, (_, index))| *index <= first + step);
            self.closure(early.map(|(wire, _)| *wire))
        });
        let crossing = |before: &BTreeSet<WireId>| -> BTreeSet<WireId> {
            let read = needed
                .difference(before)
                .flat_map(|wire| self.operands(*wire));
            read.copied().filter(|wire| before.contains(wire)).collect()
        };
        let by_position: BTreeMap<_, _> = staged()
            .map(|(wire, (stem, index))| ((stem, *index), *wire))
            .collect();
        let next = |wire: &WireId| match positions
            .get(wire)
            .filter(|(_, index)| index >= inner.start())
        {
            Some((stem, index)) => by_position.get(&(stem, index + 1)).copied(),
            None => Some(*wire),
        };
        let shifted = |wires: &BTreeSet<WireId>| wires.iter().map(next).collect::<Option<Vec<_>>>();
        let is_same =
            |wires: &[WireId], others: &BTreeSet<WireId>| wires.iter().sorted().eq(others);
        let (entering, stage) = (crossing(&before[0]), &before[1] - &before[0]);
        let leaving = shifted(&entering)?;
        let mut reached = before[2].iter().filter_map(|wire| positions.get(wire));
        let is_repeated = reached.all(|(_, index)| index <= inner.end())
            && is_same(&leaving, &crossing(&before[1]))
            && is_same(&shifted(&stage)?, &(&before[2] - &before[1]));
        let cuts = [Vec::from_iter(entering), leaving];
        is_repeated.then(|| (cuts, Vec::from_iter(stage)))
    }

    /// The cuts for the bit `root`. Nothing if no stage is behind it. The size must be at least `least_size_to_cut`.
    pub(crate) fn cut(&self, size: &Symbol, root: WireId) -> Result<Option<Cut>> {
        let shape = self.shape(size)?;
        let positions = shape
            .stages
            .iter()
            .filter_map(|(name, position)| Some((self.lookup(name)?, position.clone())));
        let positions: Positions = positions.collect();
        let cone = self.cone(&[root]);
        if !cone.iter().any(|wire| positions.contains_key(wire)) {
            return Ok(None);
        } else if let Some((wire, element)) = self.elements().next() {
            let name = excerpt(self.name(wire));
            return Err(element.place.error(format!(
                "`{name}` is {}, and a chain of stages may have only gates",
                element.noun()
            )));
        }
        let present_size = self.size(size);
        let inner = shape.inner(present_size);
        let mirrored = |(wire, (stem, index)): (&WireId, &(String, i64))| {
            (*wire, (stem.clone(), inner.start() + inner.end() - index))
        };
        // A chain may run from the high indices to the low.
        for positions in [positions.clone(), positions.iter().map(mirrored).collect()] {
            let (circuit, positions) = self.with_wide_gates_as_chains(root, &positions, &inner);
            let Some(([before, after], stage)) =
                circuit.crossings(&positions, &inner, shape.cut_index(present_size))
            else {
                continue;
            };
            limits::CROSSING_WIRES.check(before.len())?;
            if let Some(scc) = stage.iter().find_map(|wire| circuit.gate_correlator(*wire)) {
                return Err(scc.place.error("a correlator at a gate of every stage is not linear, so the stage has no transfer matrix"));
            }
            return Ok(Some(Cut {
                circuit,
                before,
                after,
            }));
        }
        Err(Error::input(
            "the stages do not form a chain: what one reads, or is drawn with, reaches to both ends",
        ))
    }

    /// A copy in which `wires` are inputs of one general joint, which is its last. Their values are only stand-ins.
    pub(crate) fn with_inputs_for(&self, wires: &[WireId]) -> Result<Self> {
        let mut opened = self.clone();
        let all_ones =
            |set: usize, role| Setting::chosen(number::ratio(1, 1 << set.count_ones()), role);
        for wire in wires {
            let joint = (wires.len() > 1).then_some(self.joints.len());
            opened.wires[wire.0].driver = Driver::Input {
                value: all_ones(1, Role::Input)?,
                joint,
            };
            opened.wires[wire.0].fault = None;
        }
        opened.joints.push(Joint {
            wires: wires.to_vec(),
            law: Law::general(1 << wires.len(), all_ones)?,
            place: Place::of("joint", "cut"),
        });
        Ok(opened)
    }
}
