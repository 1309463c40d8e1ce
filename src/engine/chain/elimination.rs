//! Solving a chain in which every state reaches every other, by taking its states out one at a time.
//!
//! With a state gone, each path through it is one transition, and whatever is collected there goes to the states that
//! lead to it. In the end one state is left, with all that is collected between two visits to it. This is Grassmann,
//! Taksar and Heyman's method. It never subtracts, so floats keep their digits, and it does not mind a period. The
//! state with the fewest paths through it goes first, so a counter costs as much as it has states.

use super::effort::Effort;
use crate::{formula::Ring, input::Result};
use itertools::Itertools;
use std::{cmp::Reverse, collections::BinaryHeap};

/// The probabilities of going to other states, in their order.
pub(crate) type Row<V> = Vec<(usize, V)>;

/// A state at the moment when it was eliminated.
struct Pivot<V> {
    state: usize,
    /// The probability of going to another state that is still there.
    leaving: V,
    /// The mean number of cycles in this state that follow one in each of those.
    from: Row<V>,
    to: Row<V>,
}

pub(super) struct Elimination<V> {
    pivots: Vec<Pivot<V>>,
    last: usize,
}

pub(super) fn sum<R: Ring>(ring: &R, terms: impl IntoIterator<Item = R::Value>) -> R::Value {
    terms
        .into_iter()
        .reduce(|a, b| ring.add(&a, &b))
        .unwrap_or_else(|| ring.integer(0))
}

fn quotient<R: Ring>(ring: &R, numerator: &R::Value, denominator: &R::Value) -> R::Value {
    ring.divide(numerator, denominator)
        .expect("a sum of probabilities that are not zero is not zero")
}

impl<V: Clone> Elimination<V> {
    /// Eliminates every state but one, which `last` may name.
    pub fn new<R: Ring<Value = V>>(
        ring: &R,
        mut rows: Vec<Row<V>>,
        last: Option<usize>,
        effort: &mut Effort<'_>,
    ) -> Result<Self> {
        // A list of predecessors may hold states that are gone; the count does not.
        let mut before = vec![Vec::new(); rows.len()];
        let mut gone = vec![false; rows.len()];
        for (state, row) in rows.iter().enumerate() {
            row.iter().for_each(|(to, _)| before[*to].push(state));
        }
        let mut counts = before.iter().map(Vec::len).collect_vec();
        let mut held: usize = counts.iter().sum();
        // Among equals, the state that has taken in the fewest others goes first, which keeps exact values short.
        let mut sizes = vec![1usize; rows.len()];
        let rank = |state: usize, rows: &[Row<V>], counts: &[usize], sizes: &[usize]| {
            let paths = counts[state] * rows[state].len();
            Reverse((last == Some(state), paths, sizes[state], state))
        };
        let mut waiting: BinaryHeap<_> = (0..rows.len())
            .map(|state| rank(state, &rows, &counts, &sizes))
            .collect();
        let mut pivots = Vec::new();
        while let Some(next @ Reverse((.., state))) = waiting.pop() {
            if gone[state] || next != rank(state, &rows, &counts, &sizes) {
                continue;
            } else if pivots.len() + 1 == rows.len() {
                return Ok(Self {
                    pivots,
                    last: state,
                });
            }
            // Its neighbours are about to be a full matrix.
            effort.foresee((counts[state].min(rows[state].len()) as u64).pow(3) / 30)?;
            gone[state] = true;
            let to = std::mem::take(&mut rows[state]);
            let leaving = sum(ring, to.iter().map(|(_, weight)| weight.clone()));
            let mut from = Vec::new();
            let predecessors = std::mem::take(&mut before[state]);
            for earlier in predecessors.into_iter().filter(|earlier| !gone[*earlier]) {
                let mut row = std::mem::take(&mut rows[earlier]);
                let (_, entering) = row.remove(row.partition_point(|(other, _)| *other < state));
                let visits = quotient(ring, &entering, &leaving);
                effort.spend((row.len() + to.len()) as u64 / 20 + 1)?;
                let mut place = 0;
                let known = row.len();
                for (other, onward) in to.iter().filter(|(other, _)| *other != earlier) {
                    while place < known && row[place].0 < *other {
                        place += 1;
                    }
                    let path = ring.mul(&visits, onward);
                    if place < known && row[place].0 == *other {
                        row[place].1 = ring.add(&row[place].1, &path);
                    } else {
                        row.push((*other, path));
                        before[*other].push(earlier);
                        counts[*other] += 1;
                    }
                }
                if row.len() > known {
                    held += row.len() - known;
                    row.sort_by_key(|(other, _)| *other);
                }
                rows[earlier] = row;
                sizes[earlier] = sizes[earlier].max(sizes[state] + 1);
                from.push((earlier, visits));
            }
            effort.hold(held)?;
            to.iter().for_each(|(other, _)| counts[*other] -= 1);
            for (other, _) in from.iter().chain(&to) {
                waiting.push(rank(*other, &rows, &counts, &sizes));
            }
            pivots.push(Pivot {
                state,
                leaving,
                from,
                to,
            });
            let progress = &effort.options.progress;
            progress.report(pivots.len() as u64, rows.len() as u64);
        }
        unreachable!("a chain has a state")
    }

    /// The products that it took.
    pub fn products(&self) -> usize {
        self.pivots
            .iter()
            .map(|pivot| pivot.from.len() * pivot.to.len())
            .sum()
    }

    /// The forward pass: each state's reward, with those of the states that were eliminated into it.
    fn gathered<R: Ring<Value = V>>(&self, ring: &R, mut rewards: Vec<V>) -> Vec<V> {
        for Pivot { state, from, .. } in &self.pivots {
            for (earlier, visits) in from {
                if !ring.is_zero(&rewards[*state]) {
                    rewards[*earlier] =
                        ring.add(&rewards[*earlier], &ring.mul(visits, &rewards[*state]));
                }
            }
        }
        rewards
    }

    /// The ratio of two rewards' long-run averages.
    pub fn ratio<R: Ring<Value = V>>(&self, ring: &R, rewards: [Vec<V>; 2]) -> V {
        let [numerator, denominator] =
            rewards.map(|rewards| self.gathered(ring, rewards).swap_remove(self.last));
        quotient(ring, &numerator, &denominator)
    }

    /// The stationary vector, scaled so that the last state has 1.
    pub fn weights<R: Ring<Value = V>>(&self, ring: &R) -> Vec<V> {
        let mut weights = vec![ring.integer(1); self.pivots.len() + 1];
        for Pivot { state, from, .. } in self.pivots.iter().rev() {
            let flows = from
                .iter()
                .map(|(at, visits)| ring.mul(&weights[*at], visits));
            weights[*state] = sum(ring, flows);
        }
        weights
    }

    /// From each state, the mean sum of the rewards until the last state is reached.
    pub fn sums_to_last<R: Ring<Value = V>>(&self, ring: &R, rewards: Vec<V>) -> Vec<V> {
        let mut sums = self.gathered(ring, rewards);
        sums[self.last] = ring.integer(0);
        for pivot in self.pivots.iter().rev() {
            let onward = pivot.to.iter().map(|(to, p)| ring.mul(p, &sums[*to]));
            let total = ring.add(&sums[pivot.state], &sum(ring, onward));
            sums[pivot.state] = quotient(ring, &total, &pivot.leaving);
        }
        sums
    }
}
