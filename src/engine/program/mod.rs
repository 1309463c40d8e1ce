//! A program: the sequence of contractions, chains and correlations that gives one probability.
//!
//! One network is not always enough, since a correlator needs its operands' marginals first. `compiler` makes the
//! program for a question, and `domain` chooses the engine for each of its steps by the ring in which it is run.
//! `stages` cuts a circuit into smaller contractions, which a closed form can name.

pub(super) mod compiler;
pub(super) mod domain;
mod linker;
pub(super) mod stages;

use super::{
    ChainDomain, Diagram, Domain, LongRun, Numeric, Options, Origin, Rounded, Start,
    chain::Chain,
    contraction::Contraction,
    elimination::schedule::Footprint,
    network::draw::{Site, level},
};
use crate::{
    circuit::{Direction, Encoding, WireId, patterns_from_sets},
    formula::Ring,
    input::{Error, Result},
    ptm::{Decide, SccBranch},
};
use itertools::Itertools;
use num_traits::Signed;
use std::{iter::repeat, sync::Arc};

/// Operands are the positions of earlier instructions.
pub(super) enum Instruction {
    Given(Origin),
    /// P(11) from two marginals and an SCC.
    Both(Site, [usize; 3]),
    Constant(i8),
    /// The first value of a draw, from the probability that each set of its wires is all 1.
    Patterns(Vec<usize>),
    /// The first value of a source, from its inputs, each perhaps inverted; and its number among its contraction's draws.
    Source(Vec<(usize, bool)>, usize),
    /// The next value of the same draw.
    Drawn,
    Contract(Arc<Contraction>, Vec<usize>),
    LongRun(Box<Chain>, Vec<usize>),
    /// N times the variance of the mean of N cycles, as N grows, from P(1) and P(1 in both of two cycles) at each distance.
    Spread(usize, Vec<usize>),
    /// What cannot be computed, and why.
    Refused(Error),
    /// The bipolar value of a probability.
    Bipolar(usize),
}

/// Instructions in order; the last gives the result.
pub(crate) struct Program {
    pub(super) instructions: Vec<Instruction>,
    pub(super) options: Options,
}

/// A program's values from its last run. The next run repeats only the contractions whose parameters changed.
pub(crate) struct State<V> {
    values: Vec<V>,
    branches: Vec<(usize, SccBranch)>,
}

impl<V> Default for State<V> {
    fn default() -> Self {
        Self {
            values: Vec::new(),
            branches: Vec::new(),
        }
    }
}

impl Program {
    fn contractions(&self) -> impl Iterator<Item = &Contraction> {
        self.instructions
            .iter()
            .filter_map(|instruction| match instruction {
                Instruction::Contract(contraction, _) => Some(&**contraction),
                _ => None,
            })
    }

    /// Whether it solves a chain, so that its result need be no polynomial.
    pub fn has_chain(&self) -> bool {
        self.chain_count() > 0
    }

    fn chain_count(&self) -> usize {
        let is_chain = |instruction: &&Instruction| matches!(instruction, Instruction::LongRun(..));
        self.instructions.iter().filter(is_chain).count()
    }

    /// The multiplications of one run in floats, roughly. A chain's are not known beforehand.
    pub fn cost(&self) -> f64 {
        self.contractions().map(Contraction::rough_cost).sum()
    }

    /// Refuses, before any arithmetic, if one of `programs` cannot fit in memory. Those that get decision diagrams
    /// share the work of building them.
    pub fn admit<'a>(programs: impl IntoIterator<Item = &'a Self>) -> Result<()> {
        let mut all = Vec::new();
        for program in programs {
            all.extend(program.contractions().zip(repeat(&program.options)));
        }
        if let Some((_, options)) = all.first() {
            Contraction::try_diagrams(all.iter().map(|(contraction, _)| *contraction), 1, options);
        }
        all.into_iter()
            .filter(|(contraction, options)| !contraction.surely_fits(Footprint::FLOAT, options))
            .sorted_by(|a, b| b.0.rough_cost().total_cmp(&a.0.rough_cost()))
            .try_for_each(|(contraction, options)| {
                contraction.schedule(1, Footprint::FLOAT, options).map(drop)
            })
    }

    /// Refuses at once what is so far over the memory limit that no better order is likely to save it.
    pub fn within_reach(self) -> Result<Self> {
        const FAR: usize = 64;
        let generous = Options {
            max_memory: self.options.max_memory.saturating_mul(FAR as u64),
            ..Options::default()
        };
        let is_hopeless = |contraction: &Contraction| {
            !contraction.may_get_a_diagram()
                && !contraction.surely_fits(Footprint::FLOAT, &generous)
        };
        if self.contractions().any(is_hopeless) {
            Self::admit([&self])?;
        }
        Ok(self)
    }

    /// The values that the program reads.
    pub fn origins(&self) -> impl Iterator<Item = Origin> {
        self.instructions
            .iter()
            .filter_map(|instruction| match instruction {
                Instruction::Given(origin) => Some(*origin),
                _ => None,
            })
    }

    pub fn run<D: Domain>(
        &self,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        decide: &mut Decide<'_, D::Value>,
        state: &mut State<D::Value>,
    ) -> Result<D::Value> {
        self.run_first(self.instructions.len(), domain, given, decide, state)?;
        Ok(state.values[state.values.len() - 1].clone())
    }

    /// Runs the first `count` instructions, and leaves their values in `state`.
    fn run_first<D: Domain>(
        &self,
        count: usize,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        decide: &mut Decide<'_, D::Value>,
        state: &mut State<D::Value>,
    ) -> Result<()> {
        let old = std::mem::take(state).values;
        let State { values, branches } = state;
        let mut drawn = Vec::new().into_iter();
        for (index, instruction) in self.instructions[..count].iter().enumerate() {
            let value = match instruction {
                Instruction::Given(origin) => given(*origin)?,
                Instruction::Constant(value) => domain.integer(*value),
                Instruction::Refused(error) => return Err(error.clone()),
                Instruction::Patterns(_) | Instruction::Source(..) | Instruction::Drawn => {
                    if let Instruction::Patterns(slots) = instruction {
                        drawn = patterns_from_sets(domain, gather(values, slots)).into_iter();
                    } else if let Instruction::Source(inputs, draw) = instruction {
                        let levels = inputs
                            .iter()
                            .map(|(slot, inverted)| level(domain, &values[*slot], *inverted));
                        drawn = domain
                            .source(&levels.collect_vec(), *draw, decide)?
                            .into_iter();
                    }
                    drawn
                        .next()
                        .expect("a draw has an operation for each of its values")
                }
                Instruction::Bipolar(probability) => {
                    Encoding::Bipolar.value(domain, &values[*probability])
                }
                Instruction::Both(_, slots) => {
                    let operands = slots.map(|slot| &values[slot]);
                    let branch = SccBranch::choose(domain, operands, decide)?;
                    branches.push((index, branch));
                    branch.both(domain, operands)
                }
                Instruction::Contract(_, slots) | Instruction::LongRun(_, slots)
                    if index < old.len()
                        && slots.iter().all(|slot| old[*slot] == values[*slot]) =>
                {
                    old[index].clone()
                }
                Instruction::Contract(contraction, slots) => {
                    domain.contract(contraction, &gather(values, slots), &self.options)?
                }
                Instruction::LongRun(chain, slots) => {
                    domain.long_run(chain, &gather(values, slots), &self.options)?
                }
                Instruction::Spread(mean, pairs) => {
                    spread(domain, &values[*mean], &gather(values, pairs))
                }
            };
            values.push(value);
        }
        Ok(())
    }

    /// Gives its last chain, if it has one, and that chain's parameters to `job`.
    fn with_last_chain<D: ChainDomain, T>(
        &self,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        decide: &mut Decide<'_, D::Value>,
        job: impl FnOnce(&Chain, &[[<D::Field as Ring>::Value; 2]]) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        for (index, instruction) in self.instructions.iter().enumerate().rev() {
            match instruction {
                Instruction::LongRun(chain, slots) => {
                    let mut state = State::default();
                    self.run_first(index, domain, given, decide, &mut state)?;
                    return job(chain, &domain.chances(&gather(&state.values, slots)));
                }
                Instruction::Refused(error) => return Err(error.clone()),
                _ => {}
            }
        }
        Ok(None)
    }

    /// The states and closed classes of the chain behind the result, if it has one.
    pub fn survey<D: ChainDomain>(
        &self,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        decide: &mut Decide<'_, D::Value>,
    ) -> Result<Option<LongRun>> {
        let mut found = self.with_last_chain(domain, given, decide, |chain, chances| {
            chain.survey::<D::Field>(chances, &self.options)
        })?;
        // The chains before a correlator give only its densities, and are not surveyed.
        if let Some(found) = &mut found
            && self.chain_count() > 1
        {
            found.start = found.start.max(Start::Unknown);
        }
        Ok(found)
    }

    pub fn diagram<D: ChainDomain>(
        &self,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        decide: &mut Decide<'_, D::Value>,
    ) -> Result<Option<Diagram<<D::Field as Ring>::Value>>> {
        self.with_last_chain(domain, given, decide, |chain, chances| {
            chain.diagram::<D::Field>(chances, &self.options).map(Some)
        })
    }

    /// Runs on numbers, which choose their own branches.
    pub fn number<D: Numeric>(
        &self,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        state: &mut State<D::Value>,
    ) -> Result<D::Value> {
        let zero = domain.integer(0);
        if self.has_chain() && domain.meant(&zero).is_some() {
            let meant = |origin: Origin| Ok(domain.meant(&given(origin)?).unwrap_or_default());
            let state = &mut State::default();
            let value = self.run(&Rounded, &meant, &mut |x| Ok(!x.is_negative()), state)?;
            return Ok(domain.number(&value));
        }
        self.run(domain, given, &mut |value| Ok(*value >= zero), state)
    }

    /// Each correlation of the last run: its site, its marginals and SCC, and its branch.
    pub fn correlations<'a, V>(
        &'a self,
        state: &'a State<V>,
    ) -> impl Iterator<Item = (Site, [&'a V; 3], SccBranch)> {
        state
            .branches
            .iter()
            .filter_map(|(index, branch)| match &self.instructions[*index] {
                Instruction::Both(site, slots) => {
                    Some((*site, slots.map(|slot| &state.values[slot]), *branch))
                }
                _ => None,
            })
    }

    /// The derivative of the last run's result in each flip rate, by the chain rule from the end.
    pub fn flip_derivatives<D: Numeric>(
        &self,
        domain: &D,
        state: &State<D::Value>,
    ) -> Result<Vec<(WireId, Direction, D::Value)>> {
        let mut slopes = vec![domain.integer(0); self.instructions.len() - 1];
        slopes.push(domain.integer(1));
        let mut found = Vec::new();
        let mut branches = state.branches.iter().rev();
        for (index, instruction) in self.instructions.iter().enumerate().rev() {
            let slope = slopes[index].clone();
            let (slots, partials): (&[usize], _) = match instruction {
                Instruction::Given(Origin::Rate(wire, direction)) => {
                    found.push((*wire, *direction, slope));
                    continue;
                }
                Instruction::Patterns(slots) => {
                    // Inclusion and exclusion, transposed: that is the same rule on the complementary sets.
                    let mut reversed = slopes[index..index + slots.len()].to_vec();
                    reversed.reverse();
                    let of_sets = patterns_from_sets(domain, reversed);
                    for (slot, slope) in slots.iter().rev().zip(of_sets) {
                        slopes[*slot] = domain.add(&slopes[*slot], &slope);
                    }
                    continue;
                }
                Instruction::Bipolar(slot) => (std::slice::from_ref(slot), vec![domain.integer(2)]),
                // No fault comes before these.
                Instruction::Given(_)
                | Instruction::Constant(_)
                | Instruction::Source(..)
                | Instruction::Drawn => continue,
                Instruction::LongRun(..) | Instruction::Spread(..) | Instruction::Refused(_) => {
                    unreachable!("derivatives are taken of contractions alone")
                }
                Instruction::Both(_, slots) => {
                    let operands = slots.map(|slot| &state.values[slot]);
                    let partials = branches.next().map(|(_, at)| at.slopes(domain, operands));
                    (slots, partials.map_or_else(Vec::new, Vec::from))
                }
                Instruction::Contract(contraction, slots) => (
                    slots,
                    domain.gradient(contraction, &gather(&state.values, slots), &self.options)?,
                ),
            };
            let unit = slope == domain.integer(1);
            for (slot, partial) in slots.iter().zip(partials) {
                let change = if unit {
                    partial
                } else {
                    domain.mul(&slope, &partial)
                };
                slopes[*slot] = if domain.is_zero(&slopes[*slot]) {
                    change
                } else {
                    domain.add(&slopes[*slot], &change)
                };
            }
        }
        found.reverse();
        Ok(found)
    }
}

/// The variance of one cycle, plus twice its covariance with each later one. `pairs` has P(both are 1) at each distance.
fn spread<R: Ring>(ring: &R, mean: &R::Value, pairs: &[R::Value]) -> R::Value {
    let square = ring.mul(mean, mean);
    pairs.iter().fold(ring.sub(mean, &square), |sum, both| {
        ring.add(&sum, &ring.mul(&ring.integer(2), &ring.sub(both, &square)))
    })
}

fn gather<V: Clone>(values: &[V], slots: &[usize]) -> Vec<V> {
    slots.iter().map(|slot| values[*slot].clone()).collect()
}
