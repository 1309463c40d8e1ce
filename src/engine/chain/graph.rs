//! A chain's states and transitions, and the long-run quantities of a reward on them.

use super::{
    cycle::Way,
    determinants::Determinants,
    effort::Effort,
    elimination::{Elimination, Row, sum},
    field::Field,
    wide::WideFloats,
};
use crate::{circuit::components, formula::Ring, input::Result};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// A chain that takes more products than this for each state is dense.
const SPARSE: usize = 6;

#[derive(PartialEq)]
pub(crate) struct Transition<V> {
    pub to: usize,
    /// Whether the event holds in that cycle, if it is in the same cycle.
    pub event: bool,
    pub probability: V,
}

pub(super) struct StateGraph<V> {
    pub states: Vec<Way>,
    pub start: Vec<Transition<V>>,
    pub transitions: Vec<Vec<Transition<V>>>,
    /// From each state, the probability of the event.
    pub rewards: Vec<V>,
}

/// The row of the state `from`, with the transitions to each other state summed. `number` renumbers their ends.
fn row<R: Ring>(
    ring: &R,
    from: usize,
    steps: &[Transition<R::Value>],
    number: impl Fn(usize) -> usize,
) -> Row<R::Value> {
    steps
        .iter()
        .map(|step| (number(step.to), step.probability.clone()))
        .filter(|(to, _)| *to != from)
        .sorted_by_key(|(to, _)| *to)
        .coalesce(|a, b| match a.0 == b.0 {
            true => Ok((a.0, ring.add(&a.1, &b.1))),
            false => Err((a, b)),
        })
        .collect()
}

/// The ratio of two rewards' long-run averages, where every state reaches every other.
fn ratio<F: Field>(
    field: &F,
    rows: Vec<Row<F::Value>>,
    rewards: [Vec<F::Value>; 2],
    effort: &mut Effort<'_>,
) -> Result<F::Value> {
    if F::PRICE > 1 && rows.len() > 3 {
        // An elimination in floats on the same pattern of entries counts the products that an exact one would take.
        let one = WideFloats.integer(1);
        let ones = |row: &Row<F::Value>| row.iter().map(|(to, _)| (*to, one)).collect();
        let pattern = rows.iter().map(ones).collect();
        let products = Elimination::new(&WideFloats, pattern, None, effort)?.products();
        if products > SPARSE * rows.len()
            && let Some(determinants) = Determinants::new(&rows, &rewards, |p| field.terms(p))
            && let Some(sides) = determinants.solve(effort.options)
            && let Some(value) = field.of_terms(sides)
        {
            return Ok(value);
        }
        effort.foresee(products as u64)?;
    }
    Ok(Elimination::new(field, rows, None, effort)?.ratio(field, rewards))
}

impl<V: Clone + PartialEq> StateGraph<V> {
    /// The sets of states that all reach each other, and that are never left.
    pub fn closed_classes(&self) -> Vec<Vec<usize>> {
        let rows = self.transitions.iter().enumerate();
        let edges = rows.flat_map(|(from, row)| row.iter().map(move |step| (from, step.to)));
        let sets = components(self.states.len(), edges);
        let mut set_of = vec![0; self.states.len()];
        for (index, set) in sets.iter().enumerate() {
            set.iter().for_each(|state| set_of[*state] = index);
        }
        let stays = |state: &usize| {
            self.transitions[*state]
                .iter()
                .all(|step| set_of[step.to] == set_of[*state])
        };
        let closed = sets.into_iter().filter(|set| set.iter().all(stays));
        closed
            .map(|set| set.into_iter().sorted().collect())
            .sorted()
            .collect()
    }

    /// The transition matrix within a closed class.
    fn rows<F: Field<Value = V>>(&self, field: &F, class: &[usize]) -> Vec<Row<V>> {
        let number = |to| class.partition_point(|state| *state < to);
        let rows = class.iter().enumerate();
        rows.map(|(from, state)| row(field, from, &self.transitions[*state], number))
            .collect()
    }

    /// The long-run share of cycles with the event, within a closed class.
    pub fn mean<F: Field<Value = V>>(
        &self,
        field: &F,
        class: &[usize],
        effort: &mut Effort<'_>,
    ) -> Result<V> {
        let rewards = class
            .iter()
            .map(|state| self.rewards[*state].clone())
            .collect_vec();
        if let Ok(only) = rewards.iter().all_equal_value() {
            return Ok(only.clone());
        }
        let cycles = vec![field.integer(1); class.len()];
        ratio(field, self.rows(field, class), [rewards, cycles], effort)
    }

    /// N times the variance of the mean of N cycles, as N grows, within a closed class whose mean is `mean`.
    ///
    /// This is the martingale form of the asymptotic variance, in which h solves Poisson's equation.
    /// Let h(s) be the mean sum of event - mean, from the state s until some fixed state is reached. Then the terms
    /// event - mean + h(next) - h(s) are uncorrelated, and their sum is that of event - mean up to a bounded amount.
    /// So the limit is the long-run average of their squares.
    pub fn spread<F: Field<Value = V>>(
        &self,
        field: &F,
        class: &[usize],
        mean: &V,
        effort: &mut Effort<'_>,
    ) -> Result<V> {
        let rows = self.rows(field, class);
        let mut solved = Elimination::new(field, rows.clone(), None, effort)?;
        // The way to a rare state is so long that floats would lose the differences of h.
        if let Some(likeliest) = field.largest(|| solved.weights(field)) {
            solved = Elimination::new(field, rows, Some(likeliest), effort)?;
        }
        let centred = class.iter().map(|at| field.sub(&self.rewards[*at], mean));
        let h = solved.sums_to_last(field, centred.collect());
        let excess = [0, 1].map(|bit| field.sub(&field.integer(bit), mean));
        let mut squares = Vec::new();
        for (from, state) in class.iter().enumerate() {
            let terms = self.transitions[*state].iter().map(|step| {
                let to = class.partition_point(|state| *state < step.to);
                let change = field.sub(&h[to], &h[from]);
                let term = field.add(&excess[usize::from(step.event)], &change);
                field.mul(&step.probability, &field.mul(&term, &term))
            });
            squares.push(sum(field, terms));
        }
        Ok(solved.ratio(field, [squares, vec![field.integer(1); class.len()]]))
    }

    /// The mean, from the start, of the value of the closed class in which the chain ends.
    ///
    /// Entering a class is taken to collect its value and to begin again, which makes one class of the start and the
    /// other states. The answer is what is collected for each visit to the start.
    pub fn absorbed<F: Field<Value = V>>(
        &self,
        field: &F,
        classes: &[Vec<usize>],
        values: &[V],
        effort: &mut Effort<'_>,
    ) -> Result<V> {
        if values.iter().all(|value| field.same(value, &values[0])) {
            return Ok(values[0].clone());
        }
        let ends: FxHashMap<usize, &V> = classes
            .iter()
            .zip(values)
            .flat_map(|(class, value)| class.iter().map(move |state| (*state, value)))
            .collect();
        let transient = (0..self.states.len())
            .filter(|state| !ends.contains_key(state))
            .collect_vec();
        let all = [&self.start]
            .into_iter()
            .chain(transient.iter().map(|state| &self.transitions[*state]))
            .collect_vec();
        let number = |to| transient.binary_search(&to).map_or(0, |place| place + 1);
        let rows = all.iter().enumerate();
        let rows = rows.map(|(from, steps)| row(field, from, steps, number));
        let rows = rows.collect();
        let gain = |step: &Transition<V>| Some(field.mul(&step.probability, ends.get(&step.to)?));
        let collected = all
            .iter()
            .map(|steps| sum(field, steps.iter().filter_map(gain)));
        let visits = (0..all.len()).map(|from| field.integer((from == 0).into()));
        ratio(field, rows, [collected.collect(), visits.collect()], effort)
    }
}
