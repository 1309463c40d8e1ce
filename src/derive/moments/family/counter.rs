//! The long run of a counter with any number of levels.
//!
//! A counter that moves by at most one step is a birth-death chain, or with other memories as its phases a
//! quasi-birth-death chain. On a stretch of levels with equal transitions its stationary law is geometric. So there is
//! one unknown for each phase of each stretch and of each level between them, and the balance equations fix those.

use super::{
    levels::{CounterLevels, saturating_integer},
    powers::{Powers, raised, ring},
    recurrence::variable,
};
use crate::{
    algebra::{Fraction, Poly, determinant, dot, null_vector},
    circuit::{Circuit, WireId},
    engine::Diagram,
    formula::{Ring, number},
    input::{Error, Result},
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// A stretch of fixed length that is no longer than this is taken level by level.
const SHORT: i64 = 6;

/// Levels in a row, from `first` on. At the step k of the sizes there are `count + growth*k`.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    first: i64,
    count: i64,
    growth: i64,
}

/// The chain at the first size, whose levels stand for those of every larger one.
pub(super) struct Ladder {
    diagram: Diagram<Fraction>,
    /// Each state's level and phase.
    states: Vec<(i64, Vec<i64>)>,
}

/// An unknown: the weight of a phase at the first level of a stretch, from where it grows by `ratio` each level.
struct Mode {
    stretch: Stretch,
    phase: Vec<i64>,
    ratio: Fraction,
}

impl Stretch {
    fn last(self) -> i64 {
        self.first + self.count - 1
    }

    fn contains(self, level: i64) -> bool {
        (self.first..=self.last()).contains(&level)
    }

    /// The counter's levels from the lowest on. Nothing if the first size leaves a stretch too short.
    pub fn all(
        levels: &CounterLevels,
        [low, high]: [i64; 2],
        powers: &Powers,
    ) -> Option<Vec<Self>> {
        let sizes = &powers.sizes;
        let breaks = levels.breaks.iter().flat_map(|line| {
            let level = line.at(sizes.origin);
            let growth = saturating_integer(&(&line.slope * number::integer(sizes.modulus)));
            [level.floor(), level.ceil()].map(|level| (saturating_integer(&level), growth))
        });
        let breaks: BTreeSet<_> = breaks
            .filter(|(level, _)| (low..=high).contains(level))
            .collect();
        let single = |first| Self {
            first,
            count: 1,
            growth: 0,
        };
        let mut all = vec![single(low)];
        for ((start, slower), (end, faster)) in breaks.into_iter().tuple_windows() {
            let margin = levels.margin();
            let inner = Self {
                first: start + 1 + margin,
                count: end - start - 1 - 2 * margin,
                growth: faster - slower,
            };
            if inner.growth == 0 && inner.count <= SHORT {
                all.extend((start + 1..=end).map(single));
                continue;
            }
            (inner.count >= 3).then_some(())?;
            all.extend((start + 1..inner.first).map(single).chain([inner]));
            all.extend((inner.last() + 1..=end).map(single));
        }
        Some(all)
    }
}

impl Ladder {
    pub fn new(diagram: Diagram<Fraction>, circuit: &Circuit, counter: WireId) -> Result<Self> {
        let slot = diagram
            .memories
            .iter()
            .position(|name| name == circuit.name(counter));
        let slot = slot.ok_or_else(|| {
            Error::input("a correlator at a gate stands between the counter and the output")
        })?;
        let split = |(values, _): &(Vec<i64>, bool)| {
            let mut phase = values.clone();
            (phase.remove(slot), phase)
        };
        let ladder = Self {
            states: diagram.states.iter().map(split).collect(),
            diagram,
        };
        let jumps = |from: usize| {
            ladder
                .successors(from)
                .any(|to| (ladder.level(to) - ladder.level(from)).abs() > 1)
        };
        match (0..ladder.states.len()).any(jumps) {
            true => Err(Error::input(
                "the counter moves by more than one step in a cycle",
            )),
            false => Ok(ladder),
        }
    }

    fn level(&self, state: usize) -> i64 {
        self.states[state].0
    }

    fn at_level(&self, level: i64) -> impl Iterator<Item = usize> + Clone {
        (0..self.states.len()).filter(move |state| self.level(*state) == level)
    }

    fn phases(&self, level: i64) -> BTreeSet<&Vec<i64>> {
        self.at_level(level)
            .map(|state| &self.states[state].1)
            .collect()
    }

    fn successors(&self, state: usize) -> impl Iterator<Item = usize> {
        self.diagram.transitions[state]
            .iter()
            .filter(|transition| !transition.probability.is_zero())
            .map(|transition| transition.to)
    }

    /// The probability of the transitions from a level and a phase that `is_wanted` takes, by their state and their event.
    fn chance(
        &self,
        level: i64,
        phase: &[i64],
        is_wanted: impl Fn(&(i64, Vec<i64>), bool) -> bool,
    ) -> Fraction {
        let states = self
            .at_level(level)
            .filter(|at| self.states[*at].1 == phase);
        states
            .flat_map(|state| &self.diagram.transitions[state])
            .filter(|step| is_wanted(&self.states[step.to], step.event))
            .fold(ring().integer(0), |sum, step| {
                ring().add(&sum, &step.probability)
            })
    }

    /// The states that one reaches without leaving the levels next to its own.
    fn reached_nearby(&self, from: usize) -> BTreeSet<usize> {
        let (mut reached, mut open) = (BTreeSet::from([from]), vec![from]);
        while let Some(state) = open.pop() {
            let near = self
                .successors(state)
                .filter(|to| (self.level(*to) - self.level(from)).abs() <= 1);
            open.extend(near.filter(|to| reached.insert(*to)));
        }
        reached
    }

    /// Whether every state leads to one state of `level`, by moves between neighbouring levels. Those are the same at
    /// every size, so the stationary law is then unique at every size.
    fn is_drawn_to(&self, level: i64) -> bool {
        let approaches = |state: usize| {
            let distance = |state: usize| (self.level(state) - level).abs();
            distance(state) == 0
                || self
                    .reached_nearby(state)
                    .into_iter()
                    .any(|to| distance(to) < distance(state))
        };
        let common = self
            .at_level(level)
            .map(|state| self.reached_nearby(state))
            .reduce(|a, b| &a & &b);
        common.is_some_and(|common| !common.is_empty()) && (0..self.states.len()).all(approaches)
    }

    /// What flows into a phase of `level`, less what is there, if the levels round it have these weights in the phase
    /// `from`.
    fn balance(
        &self,
        level: i64,
        phase: &[i64],
        from: &[i64],
        weight: impl Fn(i64) -> Fraction,
    ) -> Fraction {
        let chance = |source: i64| {
            let inflow = self.chance(source, from, |to, _| to.0 == level && to.1 == phase);
            let is_there = source == level && from == phase;
            ring().sub(&inflow, &ring().integer(is_there.into()))
        };
        let sources = level - 1..=level + 1;
        let chances = sources.clone().map(chance).collect_vec();
        dot(&chances, &sources.map(weight).collect_vec())
    }

    /// The rational ratios from level to level that balance the inside of a stretch. A law that neither grows nor falls
    /// would carry a net flow, unless there is no other.
    fn ratios(&self, stretch: Stretch) -> Vec<Fraction> {
        let (x, level) = (variable(), stretch.first + 1);
        let phases = self.phases(level);
        let weight = |source: i64| raised(&Poly::symbol(&x).into(), source - stretch.first);
        let row = |to: &&Vec<i64>| {
            phases
                .iter()
                .map(|from| self.balance(level, to, from, weight))
                .map(|entry| entry.as_poly().unwrap_or_else(|| entry.numerator()))
                .collect()
        };
        let factors = determinant(phases.iter().map(row).collect())
            .factors()
            .factors;
        let root = |(factor, _): &(Poly, usize)| match &factor.coefficients(&x)[..] {
            [offset, slope] if !offset.is_zero() => Fraction::new(&-offset, slope),
            _ => None,
        };
        let mut ratios = factors
            .iter()
            .filter_map(root)
            .filter(|ratio| *ratio != ring().integer(1))
            .collect_vec();
        ratios.extend(ratios.is_empty().then(|| ring().integer(1)));
        ratios
    }

    /// The unknowns: one for each phase and each ratio of each stretch.
    fn modes(&self, stretches: &[Stretch]) -> Result<Vec<Mode>> {
        let mut modes = Vec::new();
        for stretch in stretches.iter().copied() {
            let phases = (stretch.first..=stretch.last())
                .map(|level| self.phases(level))
                .all_equal_value();
            let phases = phases.map_err(|_| Error::input("the states that recur, with those of any other memory, differ between neighbouring levels of the counter"))?;
            let ratios = if stretch.count == 1 {
                vec![ring().integer(1)]
            } else {
                self.ratios(stretch)
            };
            let each = phases.into_iter().cartesian_product(ratios);
            modes.extend(each.map(|(phase, ratio)| Mode {
                stretch,
                phase: phase.clone(),
                ratio,
            }));
        }
        Ok(modes)
    }

    /// The balance equations: at both ends of each stretch, and inside it for each ratio, which serves all its inner levels.
    fn equations(
        &self,
        stretches: &[Stretch],
        modes: &[Mode],
        powers: &Powers,
    ) -> Vec<Vec<Fraction>> {
        let mut rows = Vec::new();
        for stretch in stretches {
            for level in [stretch.first, stretch.last()].into_iter().dedup() {
                // Seen from the last level of a stretch or beyond, its levels are counted from its moving end.
                rows.extend(self.equations_at(level, modes, |mode, source| {
                    let is_beyond = level >= mode.stretch.last();
                    let growth = if is_beyond { mode.stretch.growth } else { 0 };
                    powers.power(&mode.ratio, growth, source - mode.stretch.first)
                }));
            }
            let is_inner = |mode: &&Mode| stretch.count > 1 && mode.stretch.first == stretch.first;
            for inner in modes.iter().filter(is_inner) {
                rows.extend(self.equations_at(stretch.first + 1, modes, |mode, source| {
                    match mode.ratio == inner.ratio {
                        true => raised(&mode.ratio, source - stretch.first),
                        false => ring().integer(0),
                    }
                }));
            }
        }
        rows
    }

    /// The balance equation of each phase of `level`. `weight` gives a mode's weight at a level of its stretch.
    fn equations_at(
        &self,
        level: i64,
        modes: &[Mode],
        weight: impl Fn(&Mode, i64) -> Fraction,
    ) -> Vec<Vec<Fraction>> {
        let entry = |mode: &Mode, phase: &[i64]| {
            self.balance(level, phase, &mode.phase, |source| {
                match mode.stretch.contains(source) {
                    true => weight(mode, source),
                    false => ring().integer(0),
                }
            })
        };
        let phases = self.phases(level).into_iter();
        phases
            .map(|phase| modes.iter().map(|mode| entry(mode, phase)).collect())
            .collect()
    }

    /// The long-run share of cycles with the event, for every size of `powers`.
    pub fn probability(&self, stretches: &[Stretch], powers: &Powers) -> Result<Fraction> {
        if !stretches
            .iter()
            .any(|stretch| stretch.count == 1 && self.is_drawn_to(stretch.first))
        {
            return Err(Error::input(
                "the counter may end in several sets of states, so its long run depends on the start",
            ));
        }
        let modes = self.modes(stretches)?;
        let equations = self.equations(stretches, &modes, powers);
        let law = null_vector(equations.clone(), modes.len());
        let law = law.filter(|law| equations.iter().all(|row| dot(row, law).is_zero()));
        let unsolved = || {
            Error::input(
                "no law that is geometric between the thresholds meets the balance equations",
            )
        };
        let mass = |(mode, weight): (&Mode, Fraction)| {
            let Stretch { growth, count, .. } = mode.stretch;
            ring().mul(&weight, &powers.geometric_sum(&mode.ratio, growth, count))
        };
        let masses = modes
            .iter()
            .zip(law.ok_or_else(unsolved)?)
            .map(mass)
            .collect_vec();
        let events = modes
            .iter()
            .map(|mode| self.chance(mode.stretch.first, &mode.phase, |_, event| event));
        let total = dot(&masses, &vec![ring().integer(1); masses.len()]);
        ring()
            .divide(&dot(&masses, &events.collect_vec()), &total)
            .ok_or_else(unsolved)
    }

    /// The same where each probability is linear in the share x of the levels that lie below the counter. If it cannot
    /// push against its ends, its law is binomial, and the mean of x is where as much flows up as down.
    pub fn binomial_probability(&self, [low, high]: [i64; 2]) -> Result<Fraction> {
        // The values at x = 0 and at x = 1, from two levels that no end holds back.
        let ends = |is_wanted: &dyn Fn(i64, bool) -> bool| {
            let [first, second] = [low + 1, low + 2]
                .map(|level| self.chance(level, &[], |to, event| is_wanted(to.0 - level, event)));
            let slope = ring().sub(&second, &first);
            [-1, high - low - 1]
                .map(|steps| ring().add(&first, &ring().mul(&slope, &Poly::integer(steps).into())))
        };
        let ([rise, rise_at_top], [fall_at_bottom, fall]) =
            (ends(&|step, _| step > 0), ends(&|step, _| step < 0));
        let [lowest, highest] = ends(&|_, event| event);
        let is_binomial = rise_at_top.is_zero()
            && fall_at_bottom.is_zero()
            && self.states.len() as i64 == high - low + 1;
        let mean = ring()
            .divide(&rise, &ring().add(&rise, &fall))
            .filter(|_| is_binomial && !rise.is_zero());
        let mean = mean.ok_or_else(|| {
            Error::input("the counter pushes against its ends, as it does with a fault on its loop, so its law is no binomial one")
        })?;
        Ok(ring().add(&lowest, &ring().mul(&ring().sub(&highest, &lowest), &mean)))
    }
}
