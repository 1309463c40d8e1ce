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
pub(crate) struct PairView<'a> {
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

impl Law {
    /// The general law on this many patterns, from the probability that each set of wires is all 1.
    pub(super) fn general(
        patterns: usize,
        all_ones: impl Fn(usize, Role) -> Result<Setting>,
    ) -> Result<Self> {
        let sets = (0..patterns).filter(|set| set.count_ones() > 1);
        let values = sets.map(|set| Ok((set, all_ones(set, Role::AllOnes)?)));
        values.collect::<Result<_>>().map(Self::General)
    }
}

impl Joint {
    pub fn pair(&self) -> Option<PairView<'_>> {
        match &self.law {
            Law::Pair { scc, inject } => Some(PairView {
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

    pub(crate) fn pair_of(&self, wire: WireId) -> Option<PairView<'_>> {
        self.joints[self.joint_of(wire)?].pair()
    }

    /// A wire, or the first of those that it is drawn with.
    pub(crate) fn draw_of(&self, wire: WireId) -> WireId {
        self.joint_of(wire)
            .map_or(wire, |joint| self.joints[joint].wires[0])
    }

    /// The pairs, each with its index among the joints.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, PairView<'_>)> {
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

    /// Makes two inputs a pair, and puts a correlator on it. Its SCC is a number or a symbol, and `SCC_i` if none is given.
    ///
    /// ```
    /// let mut circuit = reco::Circuit::load("mux")?;
    /// circuit.pair(["s", "a"], None)?;
    /// let derivation = reco::derive(&circuit, &reco::Options::default())?;
    /// assert_eq!(derivation.outputs[0].unknown.as_ref().unwrap().name(), "SCC_i");
    /// # Ok::<(), reco::Error>(())
    /// ```
    pub fn pair(&mut self, inputs: [&str; 2], scc: Option<&str>) -> Result<()> {
        let mut changed = self.clone();
        let scc = scc.map(|scc| Place::of("SCC", scc));
        let names = inputs.map(|name| Place::of("input", name));
        changed.change_and_start_up(|circuit| circuit.read_pair(&names, scc.as_ref(), true))?;
        *self = changed;
        Ok(())
    }

    /// Makes two inputs a pair with a correlator. `is_alone` says whether it is the only new pair. A pair that exists
    /// keeps its designed SCC.
    pub(crate) fn read_pair(
        &mut self,
        names: &[Place; 2],
        scc: Option<&Place>,
        is_alone: bool,
    ) -> Result<()> {
        let [a, b] = [self.named_input(&names[0])?, self.named_input(&names[1])?];
        let is_pair = a != b && self.joint_of(a) == self.joint_of(b) && self.pair_of(a).is_some();
        if !is_pair {
            for (wire, name) in [a, b].into_iter().zip(names) {
                self.release(wire, name)?;
            }
            let scc = Setting::chosen(Expr::integer(0), Role::DesignedScc)?;
            self.add_joint(names, Law::Pair { scc, inject: None }, &names[0])?;
        }
        let known = self.pair_of(a).and_then(|pair| pair.inject.cloned());
        let (kept_names, given) = (names.clone(), scc.cloned());
        let scc = match (scc, known) {
            (Some(scc), _) => Setting::read(scc, Role::Correlator)?,
            (None, Some(known)) if known.number.is_none() => known,
            (None, _) => self.new_scc(&[self.name(a), self.name(b)].concat(), is_alone)?,
        };
        self.check_no_parameter(&scc.expr, &scc.place)?;
        self.inject(a, scc);
        self.remember(names, move |circuit| {
            circuit.read_pair(&kept_names, given.as_ref(), is_alone)
        });
        Ok(())
    }

    /// Puts a correlator on the pair that `wire` is in.
    pub(super) fn inject(&mut self, wire: WireId, scc: Setting) {
        if let Some(Law::Pair { inject, .. }) =
            self.joint_of(wire).map(|joint| &mut self.joints[joint].law)
        {
            *inject = Some(scc);
        }
    }

    /// Frees an input for another pair. It can leave only a pair that is independent by design, since the SCCs of two
    /// pairs do not determine the joint of their three wires.
    fn release(&mut self, wire: WireId, name: &Place) -> Result<()> {
        let Some(index) = self.joint_of(wire) else {
            return Ok(());
        };
        let joint = &self.joints[index];
        let wires = excerpt(&joint.wires.iter().map(|wire| self.name(*wire)).join(", "));
        if !joint.pair().is_some_and(|pair| pair.scc.is_zero()) {
            let why = "and one more SCC does not determine the joint of all those wires";
            let message = format!(
                "`{}` is in the {} of {wires}, {why}",
                excerpt(name.text()),
                joint.noun()
            );
            return Err(name
                .error(message)
                .help("give them one of the [[joints]] of a derivation file"));
        }
        self.add_note(&format!(
            "The pair of {wires} and its correlator are set aside."
        ));
        self.joints.remove(index);
        for wire in &mut self.wires {
            if let Driver::Input { joint, .. } = &mut wire.driver {
                *joint = joint
                    .filter(|other| *other != index)
                    .map(|other| other - usize::from(other > index));
            }
        }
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
        let values = (0..1 << joint.wires.len()).map(of_set).try_collect()?;
        Ok(Some(patterns_from_sets(ring, values)))
    }

    /// Refuses a general joint to which these numbers give a negative probability.
    pub(crate) fn check_joints(&self, value: &dyn Fn(&Setting) -> Result<f64>) -> Result<()> {
        for joint in &self.joints {
            // A pattern that depends on a symbol is NaN, and passes.
            let known = |setting: &Setting| Ok(value(setting).unwrap_or(f64::NAN));
            let patterns = self
                .general_patterns(joint, &Floats, &known)?
                .unwrap_or_default();
            if let Some(pattern) = patterns.iter().position(|p| *p < -1e-14) {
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
            let within = (0..patterns.len()).filter(|pattern| pattern & set == set);
            let terms = within.map(|pattern| patterns[pattern].clone());
            Setting::chosen(Expr::sum(terms.collect()), role)
        };
        for (bit, wire) in wires.iter().enumerate() {
            driven.wires[wire.0].driver = Driver::Input {
                value: all_ones(1 << bit, Role::Input)?,
                joint: Some(0),
            };
        }
        driven.joints = vec![Joint {
            wires,
            law: Law::general(patterns.len(), all_ones)?,
            place: Place::of("joint", "general"),
        }];
        Ok(driven)
    }
}
