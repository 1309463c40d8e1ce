//! A chain's states and transitions, and the long-run quantities of a reward on them.

use super::{
    cycle::Way,
    effort::Effort,
    elimination::{Elimination, Row, sum},
    field::{Field, by_determinants},
    wide::WideFloats,
};
use crate::{
    circuit::components,
    formula::Ring,
    input::{Error, ErrorKind, Result},
};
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

pub(super) struct Graph<V> {
    pub states: Vec<Way>,
    pub start: Vec<Transition<V>>,
    pub transitions: Vec<Vec<Transition<V>>>,
    /// From each state, the probability of the event.
    pub rewards: Vec<V>,
}

/// The row of state `own`, with the transitions to each other state summed.
fn row<R: Ring>(
    ring: &R,
    own: usize,
    entries: impl Iterator<Item = (usize, R::Value)>,
) -> Row<R::Value> {
    let others = entries
        .filter(|(to, _)| *to != own)
        .sorted_by_key(|(to, _)| *to);
    others
        .coalesce(|a, b| {
            if a.0 == b.0 {
                Ok((a.0, ring.add(&a.1, &b.1)))
            } else {
                Err((a, b))
            }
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
        let pattern = rows
            .iter()
            .map(|row| {
                row.iter()
                    .map(|(to, _)| (*to, WideFloats.integer(1)))
                    .collect()
            })
            .collect();
        let products = Elimination::new(&WideFloats, pattern, None, effort)?.products();
        if products > SPARSE * rows.len()
            && let Some(value) = by_determinants(field, &rows, &rewards, effort)
        {
            return Ok(value);
        }
        effort.foresee(products as u64)?;
    }
    Ok(Elimination::new(field, rows, None, effort)?.ratio(field, rewards))
}

impl<V: Clone + PartialEq> Graph<V> {
    /// The sets of states that all reach each other, and that are never left.
    pub fn closed_classes(&self) -> Vec<Vec<usize>> {
        let edges = || {
            self.transitions
                .iter()
                .enumerate()
                .flat_map(|(from, row)| row.iter().map(move |step| (from, step.to)))
        };
        let sets = components(self.states.len(), edges());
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

    fn rows<F: Field<Value = V>>(&self, field: &F, class: &[usize]) -> Vec<Row<V>> {
        let entry = |step: &Transition<V>| {
            (
                class.partition_point(|state| *state < step.to),
                step.probability.clone(),
            )
        };
        class
            .iter()
            .enumerate()
            .map(|(own, state)| row(field, own, self.transitions[*state].iter().map(entry)))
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
        match rewards.iter().all_equal_value() {
            Ok(only) => Ok(only.clone()),
            Err(_) => ratio(
                field,
                self.rows(field, class),
                [rewards, vec![field.integer(1); class.len()]],
                effort,
            ),
        }
    }

    /// N times the variance of the mean of N cycles, as N grows, within a closed class whose mean is `mean`.
    ///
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
        let sums = solved.sums_to_last(
            field,
            class
                .iter()
                .map(|state| field.sub(&self.rewards[*state], mean))
                .collect(),
        );
        let excess = [0, 1].map(|bit| field.sub(&field.integer(bit), mean));
        let square = |own: usize, step: &Transition<V>| {
            let change = field.sub(
                &sums[class.partition_point(|state| *state < step.to)],
                &sums[own],
            );
            let term = field.add(&excess[usize::from(step.event)], &change);
            field.mul(&step.probability, &field.mul(&term, &term))
        };
        let of_state = |(own, state): (usize, &usize)| {
            sum(
                field,
                self.transitions[*state]
                    .iter()
                    .map(|step| square(own, step)),
            )
        };
        Ok(solved.ratio(
            field,
            [
                class.iter().enumerate().map(of_state).collect(),
                vec![field.integer(1); class.len()],
            ],
        ))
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
        let passing = (0..self.states.len())
            .filter(|state| !ends.contains_key(state))
            .collect_vec();
        let all = [&self.start]
            .into_iter()
            .chain(passing.iter().map(|state| &self.transitions[*state]))
            .collect_vec();
        let entry = |step: &Transition<V>| {
            (
                passing.binary_search(&step.to).map_or(0, |place| place + 1),
                step.probability.clone(),
            )
        };
        let rows = all
            .iter()
            .enumerate()
            .map(|(own, steps)| row(field, own, steps.iter().map(entry)))
            .collect();
        let collected = |steps: &&Vec<Transition<V>>| {
            sum(
                field,
                steps
                    .iter()
                    .filter_map(|step| Some(field.mul(&step.probability, ends.get(&step.to)?))),
            )
        };
        let visits = (0..all.len())
            .map(|own| field.integer((own == 0).into()))
            .collect();
        ratio(
            field,
            rows,
            [all.iter().map(collected).collect(), visits],
            effort,
        )
    }
}

pub(super) fn is_limit(error: &Error) -> bool {
    error.kind() == ErrorKind::Limit
}
