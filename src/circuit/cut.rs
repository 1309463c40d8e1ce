//! A chain of equal stages, cut in two places with one stage between them.
//!
//! Away from its ends, each stage of a family is the one before with every index moved by one. So a circuit that is one
//! size larger is the same circuit with that stage once more.

use super::{
    Circuit, Driver, Gate, GateClass, Joint, Law, Logic, Role, Setting, Wire, WireId,
    indices::Shape,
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

impl Shape {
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

/// Replaces the operands that each AND, OR and XOR in `logic` has in the stages by one, which `chain` makes from them.
fn with_chains(
    logic: &Logic,
    chain: &mut impl FnMut(fn(Vec<Logic>) -> Logic, &[Logic]) -> Vec<Logic>,
) -> Logic {
    let parts = logic
        .parts()
        .iter()
        .map(|part| with_chains(part, chain))
        .collect_vec();
    match logic {
        Logic::Operand(_) => logic.clone(),
        Logic::Not(_) => Logic::Not(parts[0].clone().into()),
        Logic::Mux(_) => Logic::Mux([0, 1, 2].map(|pin| parts[pin].clone()).into()),
        Logic::And(_) => Logic::And(chain(Logic::And, &parts)),
        Logic::Or(_) => Logic::Or(chain(Logic::Or, &parts)),
        Logic::Xor(_) => Logic::Xor(chain(Logic::Xor, &parts)),
    }
}

/// The gate without the operands that it does not read.
fn without_unread(gate: Gate) -> Gate {
    fn renumbered(logic: &Logic, read: &[usize]) -> Logic {
        let parts = || {
            logic
                .parts()
                .iter()
                .map(|part| renumbered(part, read))
                .collect_vec()
        };
        match logic {
            Logic::Operand(pin) => Logic::Operand(read.partition_point(|own| own < pin)),
            Logic::Not(inner) => Logic::Not(renumbered(inner, read).into()),
            Logic::Mux(pins) => Logic::Mux(pins.each_ref().map(|pin| renumbered(pin, read)).into()),
            Logic::And(_) => Logic::And(parts()),
            Logic::Or(_) => Logic::Or(parts()),
            Logic::Xor(_) => Logic::Xor(parts()),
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
        let (mut wires, mut ids, mut moved) =
            (Vec::<Wire>::new(), Vec::<WireId>::new(), Positions::new());
        for (old, wire) in self.ids().zip(&self.wires) {
            let mut wire = wire.clone();
            if let Driver::Gate(gate) = &mut wire.driver {
                gate.operands
                    .iter_mut()
                    .for_each(|operand| *operand = ids[operand.0]);
                let mut operands = gate.operands.clone();
                let mut chain = |join: fn(Vec<Logic>) -> Logic, parts: &[Logic]| {
                    let in_stage = |part: &Logic| match part {
                        Logic::Operand(pin) => {
                            Some((moved.get(gate.operands.get(*pin)?)?.1, gate.operands[*pin]))
                        }
                        _ => None,
                    };
                    let (mut kept, staged): (Vec<_>, Vec<_>) = parts
                        .iter()
                        .cloned()
                        .partition(|part| in_stage(part).is_none());
                    let staged = staged.iter().filter_map(in_stage).into_group_map();
                    if positions.contains_key(&old)
                        || !staged.keys().any(|index| inner.contains(index))
                    {
                        return parts.to_vec();
                    }
                    let stem = format!("{} {}", wire.name, wires.len());
                    let mut so_far = None;
                    for (index, mut own) in staged.into_iter().sorted() {
                        own.extend(so_far.replace(WireId(wires.len())));
                        let unique = own.iter().copied().unique().collect_vec();
                        let pins = own
                            .iter()
                            .filter_map(|wire| unique.iter().position(|known| known == wire));
                        let logic = join(pins.map(Logic::Operand).collect());
                        let link = Gate {
                            logic,
                            operands: unique,
                            class: GateClass::Alias,
                            correlator: None,
                        };
                        moved.insert(WireId(wires.len()), (stem.clone(), index));
                        wires.push(Wire {
                            name: wire.name.clone(),
                            driver: Driver::Gate(link),
                            fault: None,
                        });
                    }
                    kept.push(Logic::Operand(operands.len()));
                    operands.extend(so_far);
                    kept
                };
                let logic = with_chains(&gate.logic, &mut chain);
                *gate = without_unread(Gate {
                    logic,
                    operands,
                    ..gate.clone()
                });
            }
            moved.extend(
                positions
                    .get(&old)
                    .map(|own| (WireId(wires.len()), own.clone())),
            );
            ids.push(WireId(wires.len()));
            wires.push(wire);
        }
        let mut joints = self.joints.clone();
        joints
            .iter_mut()
            .flat_map(|joint| &mut joint.wires)
            .for_each(|wire| *wire = ids[wire.0]);
        (
            Self {
                wires,
                joints,
                outputs: vec![ids[root.0]],
                ..Self::empty()
            },
            moved,
        )
    }

    /// The wires that cross the cuts after the indices `first` and `first + 1`. Nothing unless the stage between them is
    /// like the next, and what comes before a cut stays clear of the circuit's end.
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
            self.closure(
                staged()
                    .filter(|(_, (_, index))| *index <= first + step)
                    .map(|(wire, _)| *wire),
            )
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
        let is_clear = |wire: &WireId| {
            positions
                .get(wire)
                .is_none_or(|(_, index)| index <= inner.end())
        };
        let is_repeated = before[2].iter().all(is_clear)
            && is_same(&leaving, &crossing(&before[1]))
            && is_same(&shifted(&stage)?, &(&before[2] - &before[1]));
        is_repeated.then(|| {
            (
                [entering.into_iter().collect(), leaving],
                stage.into_iter().collect(),
            )
        })
    }

    /// The cuts for the bit `root`. Nothing if no stage is behind it. The size must be at least `least_size_to_cut`.
    pub(crate) fn cut(&self, size: &Symbol, root: WireId) -> Result<Option<Cut>> {
        let shape = self.shape(size)?;
        let positions = shape
            .stages
            .iter()
            .filter_map(|(name, own)| Some((self.lookup(name)?, own.clone())));
        let positions: Positions = positions.collect();
        if !self
            .cone(&[root])
            .iter()
            .any(|wire| positions.contains_key(wire))
        {
            return Ok(None);
        } else if let Some((wire, element)) = self.elements().next() {
            let name = excerpt(self.name(wire));
            return Err(element.place.error(format!(
                "`{name}` is {}, and a chain of stages may have only gates",
                element.noun()
            )));
        }
        let own_size = self.size(size);
        let inner = shape.inner(own_size);
        let mirrored = |(wire, (stem, index)): (&WireId, &(String, i64))| {
            (*wire, (stem.clone(), inner.start() + inner.end() - index))
        };
        // A chain may run from the high indices to the low.
        for positions in [positions.clone(), positions.iter().map(mirrored).collect()] {
            let (circuit, positions) = self.with_wide_gates_as_chains(root, &positions, &inner);
            let Some(([before, after], stage)) =
                circuit.crossings(&positions, &inner, shape.cut_index(own_size))
            else {
                continue;
            };
            limits::CROSSING_WIRES.check(before.len())?;
            if let Some(scc) = stage
                .iter()
                .find_map(|wire| circuit.gate(*wire)?.correlator.as_ref())
            {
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
        let sets = (0..1usize << wires.len()).filter(|set| set.count_ones() > 1);
        let sets = sets
            .map(|set| Ok((set, all_ones(set, Role::AllOnes)?)))
            .collect::<Result<_>>()?;
        opened.joints.push(Joint {
            wires: wires.to_vec(),
            law: Law::General(sets),
            place: Place::of("joint", "cut"),
        });
        Ok(opened)
    }
}
