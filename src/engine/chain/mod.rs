//! The long run of a clocked circuit, as a Markov chain over its reachable states. It is chosen when an output
//! depends on feedback or on a whole number, so that it cannot be written out as a network of bits alone.
//!
//! `cycle` gives the transitions from one state, `graph` finds the closed classes and what each contributes, and
//! `elimination` or `determinants` solves one class. A transition whose probability is exactly zero does not exist, so
//! a boundary value gets the chain that it really has.

mod cycle;
mod determinants;
mod effort;
mod elimination;
mod field;
mod graph;
mod wide;

pub(crate) use field::{Field, LongFractions};
pub(crate) use graph::Transition;
pub(crate) use wide::WideFloats;

use super::{
    Options,
    network::{
        Network,
        timeline::{Kept, Unrolled},
    },
};
use crate::{
    formula::{Ring, number},
    input::{Error, ErrorKind, Hint, Result, limits},
};
use cycle::{Chances, Cycle, Occupied, Slot, Way};
use effort::Effort;
use elimination::sum;
use graph::{Graph, is_limit};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use wide::Wide;

/// Other starts are tried if there are no more than 2 to this power.
const START_BITS: f64 = 16.0;

/// What a chain is asked.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Question {
    /// The long-run share of cycles with the event.
    Mean,
    /// N times the variance of that share over N cycles, as N grows.
    Spread,
}

/// Whether a long-run average would be another from another start state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Start {
    /// Every start gives the same.
    Irrelevant,
    /// There are too many states to try them all.
    Unknown,
    /// Some start gives another.
    Matters,
}

/// The chain behind a long-run average.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LongRun {
    /// The states that can be reached from the start. Delays outside any loop mostly add none.
    pub states: usize,
    /// The sets of those states that are never left, and within which each reaches every other.
    pub closed_classes: usize,
    /// Whether those sets have different averages, so that the value is a mean over runs and no one run need have it.
    pub is_random: bool,
    /// Whether the start matters.
    pub start: Start,
}

/// A chain, for a drawing.
#[derive(PartialEq)]
pub(crate) struct Diagram<V> {
    pub memories: Vec<String>,
    /// Each state's values, and whether it is in a closed class. The first is the start.
    pub states: Vec<(Vec<i64>, bool)>,
    pub transitions: Vec<Vec<Transition<V>>>,
}

impl<V> Diagram<V> {
    pub fn map<W>(self, change: impl Fn(&V) -> W) -> Diagram<W> {
        let changed = |Transition {
                           to,
                           event,
                           probability,
                       }: &Transition<V>| Transition {
            to: *to,
            event: *event,
            probability: change(probability),
        };
        let transitions = self
            .transitions
            .iter()
            .map(|row| row.iter().map(changed).collect())
            .collect();
        Diagram {
            memories: self.memories,
            states: self.states,
            transitions,
        }
    }
}

pub(crate) struct Chain {
    pub(super) network: Network,
    kept: Vec<(Kept, Slot)>,
    event: Slot,
    start: Cycle,
    step: Cycle,
    /// Nothing if the step gives the event too.
    window: Option<Cycle>,
    question: Question,
    /// What is being computed, for messages.
    subject: String,
}

/// A chain at some values of its parameters.
struct Solver<'a, F: Field> {
    chain: &'a Chain,
    field: F,
    chances: &'a Chances<F::Value>,
    effort: Effort<'a>,
}

/// Each parameter beside its complement.
pub(crate) fn chances<R: Ring, V>(
    ring: &R,
    parameters: &[R::Value],
    convert: impl Fn(&R::Value) -> V,
) -> Vec<[V; 2]> {
    parameters
        .iter()
        .map(|value| [convert(&ring.sub(&ring.integer(1), value)), convert(value)])
        .collect()
}

impl Chain {
    pub(super) fn new(unrolled: Unrolled, question: Question, subject: String) -> Result<Self> {
        let Unrolled {
            network,
            kept,
            start,
            next,
            event: holds,
            is_one_cycle,
        } = unrolled;
        let too_wide = || {
            let message = format!(
                "{subject} depends on {} registers and states, and one cycle needs more than 512 bits at once",
                kept.len()
            );
            Error::new(ErrorKind::Limit, message)
                .help("estimate it by simulation")
                .hint(Hint::Simulate)
        };
        let mut occupied = Occupied::default();
        let event = occupied.take([0, 1]).ok_or_else(too_wide)?;
        let slots: Vec<Slot> = kept
            .iter()
            .map(|kept| occupied.take(kept.span))
            .collect::<Option<_>>()
            .ok_or_else(too_wide)?;
        let cycle = |values: Vec<_>, with_event: bool| {
            let results = values
                .into_iter()
                .zip(slots.iter().copied())
                .chain(with_event.then_some((holds, event)))
                .collect_vec();
            Cycle::new(&network.nodes, &results, &slots, occupied.clone()).ok_or_else(too_wide)
        };
        let start = cycle(start, false)?;
        let step = cycle(next, is_one_cycle)?;
        let window = (!is_one_cycle)
            .then(|| cycle(Vec::new(), true))
            .transpose()?;
        Ok(Self {
            kept: kept.into_iter().zip(slots).collect(),
            network,
            event,
            start,
            step,
            window,
            question,
            subject,
        })
    }

    pub fn is_probability(&self) -> bool {
        self.question == Question::Mean
    }

    fn possible_bits(&self) -> f64 {
        self.kept
            .iter()
            .map(
                |(
                    Kept {
                        span: [low, high], ..
                    },
                    _,
                )| ((high - low + 1) as f64).log2(),
            )
            .sum()
    }

    fn every_state(&self) -> Vec<Way> {
        self.kept.iter().fold(
            vec![Way::default()],
            |states,
             (
                Kept {
                    span: [low, high], ..
                },
                slot,
            )| {
                itertools::iproduct!(states, *low..=*high)
                    .map(|(state, value)| slot.put(state, value))
                    .collect()
            },
        )
    }

    /// The states that can be reached from the start and from `seeds`, and their transitions.
    fn explore<R: Ring>(
        &self,
        values: (&R, &Chances<R::Value>),
        seeds: &[Way],
        effort: &mut Effort<'_>,
    ) -> Result<Graph<R::Value>> {
        let ring = values.0;
        let nodes = &self.network.nodes;
        let before = effort.spent();
        let mut states = Vec::new();
        let mut numbers = FxHashMap::default();
        let mut transition = |(way, probability): (Way, R::Value), states: &mut Vec<Way>| {
            let state = self.event.put(way, 0);
            let to = *numbers.entry(state).or_insert(states.len());
            states.extend((to == states.len()).then_some(state));
            Transition {
                to,
                event: self.event.get(&way) == 1,
                probability,
            }
        };
        let start = self.start.run(nodes, values, &Way::default(), effort)?;
        let start = start
            .into_iter()
            .map(|way| transition(way, &mut states))
            .collect();
        seeds
            .iter()
            .for_each(|seed| drop(transition((*seed, ring.integer(0)), &mut states)));
        let mut transitions = Vec::new();
        let mut rewards = Vec::new();
        let mut held = 0;
        while let Some(state) = states.get(transitions.len()).copied() {
            let ways = self.step.run(nodes, values, &state, effort)?;
            let window = self
                .window
                .as_ref()
                .map(|window| window.run(nodes, values, &state, effort))
                .transpose()?;
            let with_event = window
                .as_ref()
                .unwrap_or(&ways)
                .iter()
                .filter(|(way, _)| self.event.get(way) == 1);
            rewards.push(sum(
                ring,
                with_event.map(|(_, probability)| probability.clone()),
            ));
            held += ways.len();
            transitions.push(
                ways.into_iter()
                    .map(|way| transition(way, &mut states))
                    .collect_vec(),
            );
            effort.states = (states.len(), false);
            // The states that are waiting will take about as much as those so far, so a refusal need not wait for them.
            let done = transitions.len();
            let waiting = states.len() - transitions.len();
            effort.hold(held + held / done * waiting / 2)?;
            effort.foresee((effort.spent() - before) / done as u64 * waiting as u64 / 2)?;
        }
        effort.states = (states.len(), true);
        Ok(Graph {
            states,
            start,
            transitions,
            rewards,
        })
    }

    /// Runs `job` on a solver, and turns a limit that its values meet into a refusal.
    fn solve<F: Field, T>(
        &self,
        chances: &Chances<F::Value>,
        options: &Options,
        job: impl FnOnce(&mut Solver<'_, F>) -> Result<T>,
    ) -> Result<T> {
        let effort = Effort::new(&self.subject, self.possible_bits(), options, F::PRICE);
        let mut solver = Solver {
            chain: self,
            field: F::fresh(),
            chances,
            effort,
        };
        match F::guarded(|| job(&mut solver)) {
            Ok(Some(result)) if !solver.field.is_exhausted() => Ok(result),
            Err(error) if !solver.field.is_exhausted() => Err(error),
            _ => Err(solver
                .effort
                .refusal("the exact result for them is too long")),
        }
    }

    /// The answer to its question.
    pub fn answer<F: Field>(
        &self,
        chances: &Chances<F::Value>,
        options: &Options,
    ) -> Result<F::Value> {
        self.solve::<F, _>(chances, options, |solver| {
            let graph = solver.graph(&[])?;
            let classes = graph.closed_classes();
            let mut values = solver.means(&graph, &classes)?;
            if self.question == Question::Spread {
                if solver.differ(&values) {
                    let message = format!("{} settles at different averages in different runs, so its variance does not fall with the length", self.subject);
                    return Err(Error::input(message).help("the state diagram shows the sets of states that are never left").hint(Hint::DrawStates));
                }
                let spreads = classes.iter().zip(&values).map(|(class, mean)| graph.spread(&solver.field, class, mean, &mut solver.effort));
                values = spreads.try_collect()?;
            }
            graph.absorbed(&solver.field, &classes, &values, &mut solver.effort)
        })
    }

    /// Nothing if it has no state.
    pub fn survey<F: Field>(
        &self,
        chances: &Chances<F::Value>,
        options: &Options,
    ) -> Result<Option<LongRun>> {
        if self.kept.is_empty() {
            return Ok(None);
        }
        let from = |seeds: &[Way], options: &Options| {
            self.solve::<F, _>(chances, options, |solver| {
                let pattern = solver.pattern(seeds)?;
                let states = pattern.states.len();
                let classes = pattern.closed_classes();
                let means = if classes.len() == 1 {
                    Vec::new()
                } else {
                    solver
                        .graph(seeds)
                        .and_then(|graph| solver.means(&graph, &classes))?
                };
                Ok((states, classes.len(), solver.differ(&means)))
            })
        };
        let (states, closed_classes, is_random) = from(&[], options)?;
        let start = match self.possible_bits() {
            _ if is_random => Start::Matters,
            bits if (states as f64).log2() > bits - 1e-9 => Start::Irrelevant,
            ..=START_BITS => {
                match from(
                    &self.every_state(),
                    &Options {
                        chain_steps: options.chain_steps / 8,
                        ..options.clone()
                    },
                ) {
                    Ok((.., true)) => Start::Matters,
                    Ok(_) => Start::Irrelevant,
                    Err(error) if is_limit(&error) => Start::Unknown,
                    Err(error) => return Err(error),
                }
            }
            _ => Start::Unknown,
        };
        Ok(Some(LongRun {
            states,
            closed_classes,
            is_random,
            start,
        }))
    }

    pub fn diagram<F: Field>(
        &self,
        chances: &Chances<F::Value>,
        options: &Options,
    ) -> Result<Diagram<F::Value>> {
        self.solve::<F, _>(chances, options, |solver| {
            let count = solver.pattern(&[])?.states.len();
            let too_many = |limit: Error| {
                solver
                    .effort
                    .refusal(&format!("is {}", limit.message))
                    .help("draw it with smaller parameters")
                    .hint(Hint::Values)
            };
            limits::DRAWN_STATES.check(count).map_err(too_many)?;
            let graph = solver.graph(&[])?;
            let closed = graph.closed_classes().concat();
            let state = |(index, way): (usize, &Way)| {
                (
                    self.kept.iter().map(|(_, slot)| slot.get(way)).collect(),
                    closed.contains(&index),
                )
            };
            Ok(Diagram {
                memories: self
                    .kept
                    .iter()
                    .map(|(kept, _)| kept.name.clone())
                    .collect(),
                states: graph.states.iter().enumerate().map(state).collect(),
                transitions: graph.transitions,
            })
        })
    }
}

impl<F: Field> Solver<'_, F> {
    /// The graph in floats that only stand for the real values. Its states are numbered as the real one's.
    fn pattern(&mut self, seeds: &[Way]) -> Result<Graph<Wide>> {
        let stand_in = |value: &F::Value| {
            WideFloats.number(&number::ratio((!self.field.is_zero(value)).into(), 2))
        };
        let chances = self
            .chances
            .iter()
            .map(|pair| pair.each_ref().map(stand_in))
            .collect_vec();
        self.chain
            .explore((&WideFloats, &chances), seeds, &mut self.effort)
    }

    fn graph(&mut self, seeds: &[Way]) -> Result<Graph<F::Value>> {
        // Floats find out sooner whether it is too large.
        if F::PRICE > 1 {
            self.pattern(seeds)?;
        }
        let known = self.effort.states;
        let graph = self
            .chain
            .explore((&self.field, self.chances), seeds, &mut self.effort);
        self.effort.states = self.effort.states.max(known);
        graph
    }

    fn means(&mut self, graph: &Graph<F::Value>, classes: &[Vec<usize>]) -> Result<Vec<F::Value>> {
        classes
            .iter()
            .map(|class| graph.mean(&self.field, class, &mut self.effort))
            .collect()
    }

    fn differ(&self, values: &[F::Value]) -> bool {
        values
            .iter()
            .any(|value| !self.field.same(value, &values[0]))
    }
}
