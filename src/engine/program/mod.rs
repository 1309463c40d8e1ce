//! A program: the sequence of contractions, chains and correlations that gives one probability.
//!
//! One network is not always enough, since a correlator needs its operands' marginals first. `compiler` makes the
//! program for a question, and `domain` chooses the engine for each of its steps by the ring in which it is run.
//! `stages` cuts a circuit into smaller contractions, which a closed form can name.

pub(super) mod compiler;
pub(super) mod domain;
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
use std::sync::Arc;

/// Operands are the positions of earlier operations.
pub(super) enum Operation {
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

/// Operations in order; the last gives the result.
pub(crate) struct Program {
    pub(super) operations: Vec<Operation>,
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
        self.operations
            .iter()
            .filter_map(|operation| match operation {
                Operation::Contract(contraction, _) => Some(&**contraction),
                _ => None,
            })
    }

    /// Whether it solves a chain, so that its result need be no polynomial.
    pub fn has_chain(&self) -> bool {
        self.operations
            .iter()
            .any(|operation| matches!(operation, Operation::LongRun(..)))
    }

    /// The multiplications of one run in floats, roughly. A chain's are not known beforehand.
    pub fn cost(&self) -> f64 {
        self.contractions().map(Contraction::rough_cost).sum()
    }

    /// Refuses, before any arithmetic, if one of `programs` cannot fit in memory. Those that get decision diagrams
    /// share the work of building them.
    pub fn admit<'a>(programs: impl IntoIterator<Item = &'a Self>) -> Result<()> {
        let all = programs
            .into_iter()
            .flat_map(|program| {
                program
                    .contractions()
                    .map(|contraction| (contraction, &program.options))
            })
            .collect_vec();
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
        self.operations
            .iter()
            .filter_map(|operation| match operation {
                Operation::Given(origin) => Some(*origin),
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
        self.run_first(self.operations.len(), domain, given, decide, state)?;
        Ok(state.values[state.values.len() - 1].clone())
    }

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
        for (index, operation) in self.operations[..count].iter().enumerate() {
            let value = match operation {
                Operation::Given(origin) => given(*origin)?,
                Operation::Constant(value) => domain.integer(*value),
                Operation::Refused(error) => return Err(error.clone()),
                Operation::Patterns(_) | Operation::Source(..) | Operation::Drawn => {
                    if let Operation::Patterns(slots) = operation {
                        drawn = patterns_from_sets(domain, gather(values, slots)).into_iter();
                    } else if let Operation::Source(inputs, draw) = operation {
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
                Operation::Bipolar(probability) => {
                    Encoding::Bipolar.value(domain, &values[*probability])
                }
                Operation::Both(_, slots) => {
                    let operands = slots.map(|slot| &values[slot]);
                    let branch = SccBranch::choose(domain, operands, decide)?;
                    branches.push((index, branch));
                    branch.both(domain, operands)
                }
                Operation::Contract(_, slots) | Operation::LongRun(_, slots)
                    if index < old.len()
                        && slots.iter().all(|slot| old[*slot] == values[*slot]) =>
                {
                    old[index].clone()
                }
                Operation::Contract(contraction, slots) => {
                    domain.contract(contraction, &gather(values, slots), &self.options)?
                }
                Operation::LongRun(chain, slots) => {
                    domain.long_run(chain, &gather(values, slots), &self.options)?
                }
                Operation::Spread(mean, pairs) => {
                    let square = domain.mul(&values[*mean], &values[*mean]);
                    pairs
                        .iter()
                        .fold(domain.sub(&values[*mean], &square), |sum, both| {
                            domain.add(
                                &sum,
                                &domain
                                    .mul(&domain.integer(2), &domain.sub(&values[*both], &square)),
                            )
                        })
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
        let last =
            self.operations.iter().enumerate().rev().find_map(
                |(index, operation)| match operation {
                    Operation::LongRun(chain, slots) => Some(Ok((index, chain, slots))),
                    Operation::Refused(error) => Some(Err(error.clone())),
                    _ => None,
                },
            );
        let (Some((index, chain, slots)), mut state) = (last.transpose()?, State::default()) else {
            return Ok(None);
        };
        self.run_first(index, domain, given, decide, &mut state)?;
        job(chain, &domain.chances(&gather(&state.values, slots)))
    }

    /// What there is to say of the chain behind the result, if it has one.
    pub fn survey<D: ChainDomain>(
        &self,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        decide: &mut Decide<'_, D::Value>,
    ) -> Result<Option<LongRun>> {
        let chains = self
            .operations
            .iter()
            .filter(|operation| matches!(operation, Operation::LongRun(..)))
            .count();
        let found = self.with_last_chain(domain, given, decide, |chain, chances| {
            chain.survey::<D::Field>(chances, &self.options)
        })?;
        // The chains before a correlator give only its densities, and are not surveyed.
        Ok(found.map(|found| LongRun {
            start: found.start.max(if chains > 1 {
                Start::Unknown
            } else {
                found.start
            }),
            ..found
        }))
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
            let value = self.run(
                &Rounded,
                &meant,
                &mut |value| Ok(!value.is_negative()),
                &mut State::default(),
            )?;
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
            .filter_map(|(index, branch)| match &self.operations[*index] {
                Operation::Both(site, slots) => {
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
        let mut slopes = vec![domain.integer(0); self.operations.len() - 1];
        slopes.push(domain.integer(1));
        let mut found = Vec::new();
        let mut branches = state.branches.iter().rev();
        for (index, operation) in self.operations.iter().enumerate().rev() {
            let slope = slopes[index].clone();
            let (slots, partials): (&[usize], _) = match operation {
                Operation::Given(Origin::Rate(wire, direction)) => {
                    found.push((*wire, *direction, slope));
                    continue;
                }
                Operation::Patterns(slots) => {
                    // Inclusion and exclusion, transposed: that is the same rule on the complementary sets.
                    let reversed = slopes[index..index + slots.len()]
                        .iter()
                        .rev()
                        .cloned()
                        .collect();
                    for (slot, slope) in
                        slots.iter().rev().zip(patterns_from_sets(domain, reversed))
                    {
                        slopes[*slot] = domain.add(&slopes[*slot], &slope);
                    }
                    continue;
                }
                Operation::Bipolar(slot) => (std::slice::from_ref(slot), vec![domain.integer(2)]),
                // No fault comes before these.
                Operation::Given(_)
                | Operation::Constant(_)
                | Operation::Source(..)
                | Operation::Drawn => continue,
                Operation::LongRun(..) | Operation::Spread(..) | Operation::Refused(_) => {
                    unreachable!("derivatives are taken of contractions alone")
                }
                Operation::Both(_, slots) => {
                    let operands = slots.map(|slot| &state.values[slot]);
                    (
                        slots,
                        branches.next().map_or_else(Vec::new, |(_, branch)| {
                            branch.slopes(domain, operands).to_vec()
                        }),
                    )
                }
                Operation::Contract(contraction, slots) => (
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

fn gather<V: Clone>(values: &[V], slots: &[usize]) -> Vec<V> {
    slots.iter().map(|slot| values[*slot].clone()).collect()
}
