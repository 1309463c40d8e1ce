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
use cycle::{Chances, CyclePlan, Occupied, Slot, Way};
use effort::Effort;
use elimination::sum;
use graph::StateGraph;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use wide::Wide;

/// Other starts are tried if there are no more than 2 to this power.
const START_BITS: f64 = 16.0;

/// What a chain is asked.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ChainQuestion {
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
        let changed = |step: &Transition<V>| Transition {
            to: step.to,
            event: step.event,
            probability: change(&step.probability),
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
    start: CyclePlan,
    step: CyclePlan,
    /// Nothing if the step gives the event too.
    window: Option<CyclePlan>,
    question: ChainQuestion,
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

impl Chain {
    pub(super) fn new(
        unrolled: Unrolled,
        question: ChainQuestion,
        subject: String,
    ) -> Result<Self> {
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
            CyclePlan::new(&network.nodes, &results, &slots, occupied.clone()).ok_or_else(too_wide)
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
        self.question == ChainQuestion::Mean
    }

    /// The base-2 logarithm of the number of states that the memories could have.
    fn possible_bits(&self) -> f64 {
        let spans = self.kept.iter().map(|(kept, _)| kept.span);
        spans
            .map(|[low, high]| ((high - low + 1) as f64).log2())
            .sum()
    }

    fn every_state(&self) -> Vec<Way> {
        let mut states = vec![Way::default()];
        for (kept, slot) in &self.kept {
            let extended = itertools::iproduct!(states, kept.span[0]..=kept.span[1]);
            states = extended.map(|(way, value)| slot.put(way, value)).collect();
        }
        states
    }

    /// The states that can be reached from the start and from `seeds`, and their transitions.
    fn explore<R: Ring>(
        &self,
        values: (&R, &Chances<R::Value>),
        seeds: &[Way],
        effort: &mut Effort<'_>,
    ) -> Result<StateGraph<R::Value>> {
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
            let window = match &self.window {
                Some(window) => &window.run(nodes, values, &state, effort)?,
                None => &ways,
            };
            let with_event = window.iter().filter(|(way, _)| self.event.get(way) == 1);
            rewards.push(sum(ring, with_event.map(|(_, chance)| chance.clone())));
            held += ways.len();
            let row = ways.into_iter().map(|way| transition(way, &mut states));
            transitions.push(row.collect_vec());
            effort.states = (states.len(), false);
            // The states that are waiting will take about as much as those so far, so a refusal need not wait for them.
            let done = transitions.len();
            let waiting = states.len() - transitions.len();
            effort.hold(held + held / done * waiting / 2)?;
            effort.foresee((effort.spent() - before) / done as u64 * waiting as u64 / 2)?;
        }
        effort.states = (states.len(), true);
        Ok(StateGraph {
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
        self.solve::<F, _>(chances, options, |solver| solver.answer())
    }

    /// Counts its states and closed classes, and finds out whether the start matters. Nothing if it has no state.
    pub fn survey<F: Field>(
        &self,
        chances: &Chances<F::Value>,
        options: &Options,
    ) -> Result<Option<LongRun>> {
        if self.kept.is_empty() {
            return Ok(None);
        }
        let (states, closed_classes, is_random) =
            self.solve::<F, _>(chances, options, |solver| solver.census(&[]))?;
        let start = match self.possible_bits() {
            _ if is_random => Start::Matters,
            bits if (states as f64).log2() > bits - 1e-9 => Start::Irrelevant,
            ..=START_BITS => {
                let mut hasty = options.clone();
                hasty.chain_steps /= 8;
                let seeds = self.every_state();
                match self.solve::<F, _>(chances, &hasty, |solver| solver.census(&seeds)) {
                    Ok((.., true)) => Start::Matters,
                    Ok(_) => Start::Irrelevant,
                    Err(error) if error.kind() == ErrorKind::Limit => Start::Unknown,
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
            limits::DRAWN_STATES.check(count).map_err(|limit| {
                let error = solver.effort.refusal(&format!("is {}", limit.message));
                error
                    .help("draw it with smaller parameters")
                    .hint(Hint::Values)
            })?;
            let graph = solver.graph(&[])?;
            let closed = graph.closed_classes().concat();
            let state = |(index, way): (usize, &Way)| {
                let values = self.kept.iter().map(|(_, slot)| slot.get(way));
                (values.collect(), closed.contains(&index))
            };
            let names = self.kept.iter().map(|(kept, _)| kept.name.clone());
            Ok(Diagram {
                memories: names.collect(),
                states: graph.states.iter().enumerate().map(state).collect(),
                transitions: graph.transitions,
            })
        })
    }
}

impl<F: Field> Solver<'_, F> {
    /// The mean or the spread within each closed class, weighted by the chance of ending in it.
    fn answer(&mut self) -> Result<F::Value> {
        let graph = self.graph(&[])?;
        let classes = graph.closed_classes();
        let mut values = self.means(&graph, &classes)?;
        if self.chain.question == ChainQuestion::Spread {
            if self.differ(&values) {
                let subject = &self.chain.subject;
                let message = format!(
                    "{subject} settles at different averages in different runs, so its variance does not fall with the length"
                );
                return Err(Error::input(message)
                    .help("the state diagram shows the sets of states that are never left")
                    .hint(Hint::DrawStates));
            }
            for (class, value) in classes.iter().zip(&mut values) {
                *value = graph.spread(&self.field, class, value, &mut self.effort)?;
            }
        }
        graph.absorbed(&self.field, &classes, &values, &mut self.effort)
    }

    /// From the start and `seeds`: the numbers of states and of closed classes, and whether those classes' means differ.
    fn census(&mut self, seeds: &[Way]) -> Result<(usize, usize, bool)> {
        let pattern = self.pattern(seeds)?;
        let classes = pattern.closed_classes();
        let mut means = Vec::new();
        if classes.len() != 1 {
            let graph = self.graph(seeds)?;
            means = self.means(&graph, &classes)?;
        }
        Ok((pattern.states.len(), classes.len(), self.differ(&means)))
    }

    /// The graph in floats, with 1/2 for every parameter that is not zero. It has the real one's states and edges.
    fn pattern(&mut self, seeds: &[Way]) -> Result<StateGraph<Wide>> {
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

    fn graph(&mut self, seeds: &[Way]) -> Result<StateGraph<F::Value>> {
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

    fn means(
        &mut self,
        graph: &StateGraph<F::Value>,
        classes: &[Vec<usize>],
    ) -> Result<Vec<F::Value>> {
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
