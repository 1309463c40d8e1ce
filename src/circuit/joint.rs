//! Inputs that are drawn together: a pair, a shared source, or any joint distribution.

use super::{Circuit, Driver, Role, Setting, WireId};
use crate::{
    formula::{Expr, Floats, Ring},
    input::{Error, Place, Result, error::excerpt},
};
use itertools::Itertools;
use std::collections::BTreeMap;

/// Inputs whose bits in one cycle depend on each other, and on no other input's.
#[derive(Clone, Debug)]
pub(crate) struct Joint {
    pub wires: Vec<WireId>,
    pub law: Law,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) enum Law {
    /// Two inputs with a designed SCC, and perhaps a correlator that replaces it.
    Pair {
        scc: Setting,
        inject: Option<Setting>,
    },
    /// One uniform number u a cycle. A wire is 1 if u is below its probability, or if it is inverted, 1 - u.
    Source { inverted: Vec<bool> },
    /// For each set of two or more wires, the probability that all are 1. Wire k is bit k of a set.
    General(BTreeMap<usize, Setting>),
}

/// A joint that is a pair.
#[derive(Clone, Copy)]
pub(crate) struct Pair<'a> {
    pub wires: [WireId; 2],
    pub scc: &'a Setting,
    pub inject: Option<&'a Setting>,
}

/// From the probability that each set of wires is all 1 to that of each pattern, by inclusion and exclusion.
pub(crate) fn patterns_from_sets<R: Ring>(ring: &R, mut values: Vec<R::Value>) -> Vec<R::Value> {
    for (bit, set) in itertools::iproduct!(0..values.len().ilog2(), 0..values.len()) {
        if set >> bit & 1 == 0 {
            values[set] = ring.sub(&values[set], &values[set | 1 << bit]);
        }
    }
    values
}

impl Joint {
    pub fn pair(&self) -> Option<Pair<'_>> {
        match &self.law {
            Law::Pair { scc, inject } => Some(Pair {
                wires: [self.wires[0], self.wires[1]],
                scc,
                inject: inject.as_ref(),
            }),
            _ => None,
        }
    }

    /// What a message calls it.
    pub fn noun(&self) -> &'static str {
        match self.law {
            Law::Pair { .. } => "pair",
            Law::Source { .. } => "source",
            Law::General(_) => "joint",
        }
    }

    pub fn is_inverted(&self, position: usize) -> bool {
        matches!(&self.law, Law::Source { inverted } if inverted[position])
    }

    pub fn inverted(&self) -> Vec<WireId> {
        (0..self.wires.len())
            .filter(|position| self.is_inverted(*position))
            .map(|position| self.wires[position])
            .collect()
    }

    /// The error for values that give `pattern` a negative probability.
    pub fn impossible(&self, pattern: usize) -> Error {
        let bits = self.set_name(pattern).replace('-', "0");
        self.place.error(format!(
            "no distribution has these values: the pattern {bits} gets a negative probability"
        ))
    }

    /// A set of wires as a file writes it: `1-1` is the first and the third.
    pub fn set_name(&self, set: usize) -> String {
        (0..self.wires.len())
            .map(|bit| if set >> bit & 1 == 1 { '1' } else { '-' })
            .collect()
    }

    pub(super) fn settings(&self) -> Vec<&Setting> {
        match &self.law {
            Law::Pair { scc, inject } => [scc].into_iter().chain(inject).collect(),
            Law::Source { .. } => Vec::new(),
            Law::General(sets) => sets.values().collect(),
        }
    }

    pub(super) fn settings_mut(&mut self) -> Vec<&mut Setting> {
        match &mut self.law {
            Law::Pair { scc, inject } => [scc].into_iter().chain(inject).collect(),
            Law::Source { .. } => Vec::new(),
            Law::General(sets) => sets.values_mut().collect(),
        }
    }
}

impl Circuit {
    /// The index of the joint that an input belongs to.
    pub(crate) fn joint_of(&self, wire: WireId) -> Option<usize> {
        match self.wires[wire.0].driver {
            Driver::Input { joint, .. } => joint,
            _ => None,
        }
    }

    pub(crate) fn pair_of(&self, wire: WireId) -> Option<Pair<'_>> {
        self.joints[self.joint_of(wire)?].pair()
    }

    /// A wire, or the first of those that it is drawn with.
    pub(crate) fn draw_of(&self, wire: WireId) -> WireId {
        self.joint_of(wire)
            .map_or(wire, |joint| self.joints[joint].wires[0])
    }

    /// The pairs, each with its index among the joints.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, Pair<'_>)> {
        self.joints
            .iter()
            .enumerate()
            .filter_map(|(index, joint)| Some((index, joint.pair()?)))
    }

    pub(super) fn add_joint(&mut self, names: &[Place], law: Law, place: &Place) -> Result<()> {
        let index = self.joints.len();
        let mut joint = Joint {
            wires: Vec::new(),
            law,
            place: place.clone(),
        };
        for name in names {
            let wire = self.named_input(name)?;
            if self.controls().any(|(control, _)| control == wire) {
                return Err(name.error(format!(
                    "`{}` is a control, which is independent of the inputs",
                    excerpt(name.text())
                )));
            }
            if let Driver::Input { joint: slot, .. } = &mut self.wires[wire.0].driver
                && let Some(earlier) = slot.replace(index)
            {
                let noun = joint.noun();
                let fault = match self.joints.get(earlier).map(Joint::noun) {
                    None if matches!(joint.law, Law::Pair { .. }) => {
                        "cannot be paired with itself".to_owned()
                    }
                    None => format!("is in this {noun} twice"),
                    Some(other) if other == noun => format!("is in two {noun}s"),
                    Some(other) => format!("is in a {other} and in a {noun}"),
                };
                return Err(name.error(format!("the wire `{}` {fault}", excerpt(name.text()))));
            }
            joint.wires.push(wire);
        }
        self.joints.push(joint);
        Ok(())
    }

    /// The probability of each pattern of a general joint, wire k being bit k. Nothing for another law.
    pub(crate) fn general_patterns<R: Ring>(
        &self,
        joint: &Joint,
        ring: &R,
        value: &dyn Fn(&Setting) -> Result<R::Value>,
    ) -> Result<Option<Vec<R::Value>>> {
        let Law::General(sets) = &joint.law else {
            return Ok(None);
        };
        let of_set = |set: usize| {
            let single = || self.input(*joint.wires.get(set.trailing_zeros() as usize)?);
            sets.get(&set)
                .or_else(single)
                .map_or(Ok(ring.integer(1)), value)
        };
        Ok(Some(patterns_from_sets(
            ring,
            (0..1 << joint.wires.len()).map(of_set).try_collect()?,
        )))
    }

    /// Refuses a general joint to which these numbers give a negative probability.
    pub(crate) fn check_joints(&self, value: &dyn Fn(&Setting) -> Result<f64>) -> Result<()> {
        for joint in &self.joints {
            // A pattern that depends on a symbol is NaN, and passes.
            let known = |setting: &Setting| Ok(value(setting).unwrap_or(f64::NAN));
            let patterns = self
                .general_patterns(joint, &Floats, &known)?
                .unwrap_or_default();
            if let Some(pattern) = patterns
                .iter()
                .position(|probability| *probability < -1e-14)
            {
                return Err(joint.impossible(pattern));
            }
        }
        Ok(())
    }

    /// The circuit with all its inputs in one general joint. The first input is the highest bit of a pattern.
    pub(crate) fn with_patterns(&self, patterns: &[Expr]) -> Result<Self> {
        let mut driven = self.clone();
        let wires = self.inputs().into_iter().rev().collect_vec();
        let all_ones = |set: usize, role| {
            let within = patterns
                .iter()
                .enumerate()
                .filter(|(pattern, _)| pattern & set == set);
            Setting::chosen(
                Expr::sum(within.map(|(_, probability)| probability.clone()).collect()),
                role,
            )
        };
        for (bit, wire) in wires.iter().enumerate() {
            driven.wires[wire.0].driver = Driver::Input {
                value: all_ones(1 << bit, Role::Input)?,
                joint: Some(0),
            };
        }
        let sets = (0..patterns.len()).filter(|set| set.count_ones() > 1);
        let sets = sets
            .map(|set| Ok((set, all_ones(set, Role::AllOnes)?)))
            .collect::<Result<_>>()?;
        driven.joints = vec![Joint {
            wires,
            law: Law::General(sets),
            place: Place::of("joint", "general"),
        }];
        Ok(driven)
    }
}
