//! Every way in which a network can go from one state, with its probability.
//!
//! The nodes are taken in order. A *way* holds the values of those that are still to be read, packed into a few words,
//! and ways that agree on all of them are merged. A uniform number is held as a span, which is halved only as far as
//! a formula needs, so comparing it with a state costs the logarithm of its size.

use super::effort::Effort;
use crate::{
    circuit::{IntegerFormula, Span, digits},
    engine::network::{Integer, Literal, NetworkNode, Readout},
    formula::{Rational, Ring, number},
    input::Result,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

const WORDS: usize = 8;

/// More ways than this in one cycle are refused.
const MOST_WAYS: usize = 1 << 19;

pub(super) type Way = [u64; WORDS];

/// A place in a way. It holds a value's offset from `lowest`.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Slot {
    word: usize,
    shift: u32,
    bits: u32,
    lowest: i64,
}

/// The bits of a way that are in use.
#[derive(Clone, Default)]
pub(super) struct Occupied(Way);

enum Action {
    Compute(usize),
    /// A result goes to its place in the next state.
    Store(Literal, Slot),
}

pub(super) struct CyclePlan {
    /// Each with the bits that are needed after it, if it is the last to read some.
    actions: Vec<(Action, Option<Way>)>,
    slots: FxHashMap<usize, Slot>,
    state: Vec<Slot>,
}

/// For each parameter, one minus it and itself.
pub(super) type Chances<V> = [[V; 2]];

impl Slot {
    fn mask(self) -> u64 {
        u64::MAX.checked_shr(64 - self.bits).unwrap_or(0) << self.shift
    }

    pub fn get(self, way: &Way) -> i64 {
        ((way[self.word] & self.mask()) >> self.shift) as i64 + self.lowest
    }

    pub fn put(self, mut way: Way, value: i64) -> Way {
        way[self.word] =
            way[self.word] & !self.mask() | ((value - self.lowest) as u64) << self.shift;
        way
    }

    /// Where a uniform number, which has a whole word, holds the ends of its span.
    fn halves(self) -> [Self; 2] {
        [0, 32].map(|shift| Self {
            shift,
            bits: 32,
            ..self
        })
    }

    fn span(self, way: &Way) -> Span {
        if self.bits == 64 {
            self.halves().map(|half| half.get(way))
        } else {
            [self.get(way); 2]
        }
    }

    fn with_span(self, way: Way, [low, high]: Span) -> Way {
        let [first, second] = self.halves();
        second.put(first.put(way, low), high)
    }
}

impl Occupied {
    fn take_bits(&mut self, bits: u32, lowest: i64) -> Option<Slot> {
        let mut places =
            itertools::iproduct!(0..WORDS, 0..=64 - bits.max(1)).map(|(word, shift)| Slot {
                word,
                shift,
                bits,
                lowest,
            });
        places
            .find(|slot| self.0[slot.word] & slot.mask() == 0)
            .inspect(|slot| self.0[slot.word] |= slot.mask())
    }

    /// A free slot for the values in `span`, if there is room.
    pub fn take(&mut self, span: Span) -> Option<Slot> {
        self.take_bits(digits(span), span[0])
    }
}

impl Readout {
    /// The result, if it is the same for every value in the span.
    fn of(self, [low, high]: Span) -> Option<i64> {
        let [first, middle, last] = [low, 0.clamp(low, high), high].map(|value| match self {
            Self::Saturated([least, most]) => value.clamp(least, most),
            Self::Test(relation) => relation.admits(value.cmp(&0)).into(),
            Self::Digit { lowest, digit } => (value - lowest) >> digit & 1,
        });
        (first == middle && middle == last).then_some(first)
    }
}

/// The outcome that the node at `index` is a bit of.
fn outcome_of(nodes: &[NetworkNode], index: usize) -> usize {
    nodes[..=index]
        .iter()
        .rposition(|node| !matches!(node, NetworkNode::HigherBit))
        .unwrap_or_default()
}

/// The nodes whose values the one at `index` needs.
fn reads(nodes: &[NetworkNode], index: usize) -> Vec<usize> {
    match &nodes[index] {
        NetworkNode::HigherBit => vec![outcome_of(nodes, index)],
        node => node.operands().iter().map(|operand| operand.node).collect(),
    }
}

/// Depth first from each result, so that a random bit is drawn only just before it is read.
fn in_order(nodes: &[NetworkNode], results: &[(Literal, Slot)]) -> Vec<Action> {
    let mut seen = vec![false; nodes.len()];
    let mut actions = Vec::new();
    for (result, slot) in results {
        let mut open = vec![(result.node, false)];
        while let Some((node, is_ready)) = open.pop() {
            if is_ready {
                actions.push(Action::Compute(node));
            } else if !std::mem::replace(&mut seen[node], true) {
                open.push((node, true));
                open.extend(reads(nodes, node).iter().rev().map(|read| (*read, false)));
            }
        }
        actions.push(Action::Store(*result, *slot));
    }
    actions
}

/// Clears all but the `needed` bits of each way, and adds up the probabilities of those that are then equal.
fn merged<R: Ring>(ring: &R, ways: Vec<(Way, R::Value)>, needed: &Way) -> Vec<(Way, R::Value)> {
    const SCANNED: usize = 16;
    let mut kept = Vec::<(Way, R::Value)>::with_capacity(ways.len());
    let mut places = FxHashMap::default();
    let is_few = ways.len() <= SCANNED;
    for (way, weight) in ways {
        let way = std::array::from_fn(|word| way[word] & needed[word]);
        let place = match is_few {
            true => kept.iter().take_while(|(other, _)| *other != way).count(),
            false => *places.entry(way).or_insert(kept.len()),
        };
        match kept.get_mut(place) {
            Some((_, sum)) => *sum = ring.add(sum, &weight),
            None => kept.push((way, weight)),
        }
    }
    kept
}

impl CyclePlan {
    /// `state` says where each kept value is, and `occupied` has the slots of all results. Nothing if too many
    /// values are needed at once.
    pub fn new(
        nodes: &[NetworkNode],
        results: &[(Literal, Slot)],
        state: &[Slot],
        mut occupied: Occupied,
    ) -> Option<Self> {
        let order = in_order(nodes, results);
        let read_by = |action: &Action| match action {
            Action::Compute(node) => reads(nodes, *node),
            Action::Store(result, _) => vec![result.node],
        };
        let last_read: FxHashMap<usize, usize> = order
            .iter()
            .enumerate()
            .flat_map(|(step, action)| read_by(action).into_iter().map(move |node| (node, step)))
            .collect();
        let mut slots = FxHashMap::<usize, Slot>::default();
        let mut actions = Vec::new();
        for (step, action) in order.into_iter().enumerate() {
            if let Action::Compute(node) = action {
                let slot = match &nodes[node] {
                    NetworkNode::Outcome(outcomes) => occupied.take([0, outcomes.len() as i64 - 1]),
                    NetworkNode::Number(Integer::Kept(index)) => {
                        occupied.take_bits(state[*index].bits, state[*index].lowest)
                    }
                    NetworkNode::Number(Integer::Uniform([low, _])) => occupied.take_bits(64, *low),
                    NetworkNode::Number(Integer::Computed {
                        reading: Readout::Saturated(span),
                        ..
                    }) => occupied.take(*span),
                    _ => occupied.take([0, 1]),
                };
                slots.insert(node, slot?);
            }
            let mut ended = read_by(&action);
            ended.retain(|node| last_read[node] == step);
            for slot in ended.iter().map(|node| slots[node]) {
                occupied.0[slot.word] &= !slot.mask();
            }
            actions.push((action, (!ended.is_empty()).then_some(occupied.0)));
        }
        Some(Self {
            actions,
            slots,
            state: state.to_vec(),
        })
    }

    /// The slot from which a literal is read, and whether it is to be inverted.
    fn source(&self, nodes: &[NetworkNode], literal: &Literal) -> (Slot, bool) {
        let mut slot = self.slots[&literal.node];
        if matches!(nodes[literal.node], NetworkNode::Outcome(_)) {
            slot.bits = 1;
        }
        (slot, !literal.positive)
    }

    /// The ways from `state`. Each holds the results alone.
    pub fn run<R: Ring>(
        &self,
        nodes: &[NetworkNode],
        (ring, chances): (&R, &Chances<R::Value>),
        state: &Way,
        effort: &mut Effort<'_>,
    ) -> Result<Vec<(Way, R::Value)>> {
        let mut ways = vec![(Way::default(), ring.integer(1))];
        for (action, needed) in &self.actions {
            match action {
                Action::Compute(node) => {
                    ways = self.compute(nodes, *node, (ring, chances), state, ways, effort)?
                }
                Action::Store(result, slot) => {
                    let source = self.source(nodes, result);
                    ways.iter_mut()
                        .for_each(|(way, _)| *way = slot.put(*way, span(source, way)[0]));
                }
            }
            effort.spend(ways.len() as u64)?;
            if let Some(needed) = needed {
                ways = merged(ring, ways, needed);
            }
            check_ways(ways.len(), effort)?;
        }
        Ok(ways)
    }

    /// Extends each way by the value of `node`. A random node splits a way into several.
    fn compute<R: Ring>(
        &self,
        nodes: &[NetworkNode],
        node: usize,
        (ring, chances): (&R, &Chances<R::Value>),
        state: &Way,
        ways: Vec<(Way, R::Value)>,
        effort: &mut Effort<'_>,
    ) -> Result<Vec<(Way, R::Value)>> {
        let slot = self.slots[&node];
        let mut after = Vec::with_capacity(ways.len());
        let operands = nodes[node].operands().iter();
        let sources = operands.map(|read| self.source(nodes, read)).collect_vec();
        for (way, weight) in ways {
            let row = || {
                sources
                    .iter()
                    .enumerate()
                    .map(|(bit, source)| (span(*source, &way)[0] as usize) << bit)
                    .sum::<usize>()
            };
            // The value, and the parameter at which it is inverted.
            let (value, flip) = match &nodes[node] {
                NetworkNode::Bit(parameter) => (0, Some(*parameter)),
                NetworkNode::HigherBit => {
                    let outcome = outcome_of(nodes, node);
                    (self.slots[&outcome].get(&way) >> (node - outcome) & 1, None)
                }
                NetworkNode::Lookup { rows, falls, .. } => (
                    i64::from(*falls && row() % 2 == 1),
                    Some(rows.start + row()),
                ),
                NetworkNode::Function(gate) => {
                    let value = gate.form.on_row(row(), sources.len());
                    ((value != gate.inverted).into(), gate.flip)
                }
                NetworkNode::Number(Integer::Kept(index)) => (self.state[*index].get(state), None),
                NetworkNode::Number(Integer::Uniform(range)) => {
                    after.push((slot.with_span(way, *range), weight));
                    continue;
                }
                NetworkNode::Outcome(outcomes) => {
                    let possible = chances[outcomes.clone()]
                        .iter()
                        .zip(0..)
                        .filter(|([_, chance], _)| !ring.is_zero(chance));
                    after.extend(possible.map(|([_, chance], outcome)| {
                        (slot.put(way, outcome), ring.mul(&weight, chance))
                    }));
                    check_ways(after.len(), effort)?;
                    continue;
                }
                NetworkNode::Number(Integer::Computed {
                    formula, reading, ..
                }) => {
                    let parts = settled(formula, *reading, &sources, way, effort)?;
                    let is_unsplit = parts.len() == 1;
                    after.extend(parts.into_iter().map(|(part, value)| {
                        let weight = if is_unsplit {
                            weight.clone()
                        } else {
                            ring.mul(&weight, &ring.number(&share(&sources, &part, &way)))
                        };
                        (slot.put(part, value), weight)
                    }));
                    check_ways(after.len(), effort)?;
                    continue;
                }
            };
            match flip.map(|parameter| &chances[parameter]) {
                Some([stays, _]) if ring.is_zero(stays) => {
                    after.push((slot.put(way, 1 - value), weight))
                }
                Some([stays, flips]) if !ring.is_zero(flips) => {
                    after.push((slot.put(way, value), ring.mul(&weight, stays)));
                    after.push((slot.put(way, 1 - value), ring.mul(&weight, flips)));
                }
                _ => after.push((slot.put(way, value), weight)),
            }
        }
        Ok(after)
    }
}

fn check_ways(count: usize, effort: &Effort<'_>) -> Result<()> {
    if count <= MOST_WAYS {
        Ok(())
    } else {
        Err(effort.refusal(&format!("one cycle can go more than {MOST_WAYS} ways")))
    }
}

fn span((slot, inverted): (Slot, bool), way: &Way) -> Span {
    slot.span(way)
        .map(|value| if inverted { 1 - value } else { value })
}

/// The share of `whole`'s uniform numbers that are in `part`.
fn share(sources: &[(Slot, bool)], part: &Way, whole: &Way) -> Rational {
    let size = |slot: &Slot, way: &Way| slot.span(way)[1] - slot.span(way)[0] + 1;
    let narrowed = sources
        .iter()
        .filter(|(slot, _)| size(slot, part) < size(slot, whole));
    narrowed
        .map(|(slot, _)| number::ratio(size(slot, part), size(slot, whole)))
        .product()
}

/// Bisects the way's uniform numbers until the formula has one reading in each part. Returns the parts and readings.
fn settled(
    formula: &IntegerFormula,
    reading: Readout,
    sources: &[(Slot, bool)],
    way: Way,
    effort: &mut Effort<'_>,
) -> Result<Vec<(Way, i64)>> {
    let mut open = vec![way];
    let mut parts = Vec::<(Way, i64)>::new();
    while let Some(way) = open.pop() {
        effort.spend(1)?;
        let Some(value) = reading.of(formula.span(&|operand| span(sources[operand], &way))) else {
            let widest = sources
                .iter()
                .map(|(slot, _)| (slot, slot.span(&way)))
                .max_by_key(|(_, [low, high])| high - low);
            let (slot, [low, high]) = widest.expect("a formula of known values has one value");
            let middle = low + (high - low) / 2;
            open.extend([[middle + 1, high], [low, middle]].map(|half| slot.with_span(way, half)));
            continue;
        };
        let last = parts.last().filter(|(_, last)| *last == value);
        let joined = last.and_then(|(before, _)| join(sources, before, &way));
        parts.truncate(parts.len() - usize::from(joined.is_some()));
        parts.push((joined.unwrap_or(way), value));
        check_ways(parts.len(), effort)?;
    }
    Ok(parts)
}

/// The union of two ways, if they differ only in one uniform number, whose spans in them are adjacent.
fn join(sources: &[(Slot, bool)], before: &Way, after: &Way) -> Option<Way> {
    let mut uniforms = sources.iter().filter(|(slot, _)| slot.bits == 64);
    uniforms.find_map(|(slot, _)| {
        let ([first, last], next) = (slot.span(before), slot.span(after));
        (last + 1 == next[0] && slot.with_span(*before, next) == *after)
            .then(|| slot.with_span(*after, [first, next[1]]))
    })
}
