//! The order in which variables are summed out: greedy minimum fill, with seeded restarts.
//!
//! Summing a variable out joins all its neighbours in one table. Its *fill* is the number of new edges that this adds
//! to the graph of variables that share a table, and the heuristic always takes the variable with the least.
//! Effort is counted in steps, never in time, so the same input always gets the same order.

use super::tables::{FactorTable, Tables};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashSet;
use std::{cmp::Reverse, collections::BinaryHeap};

/// A search stops once it would hold more wires than this at once.
pub(crate) const WIDEST: usize = 63;

/// No restart brings an order this wide within reach.
const HOPELESS: usize = 42;

/// The most steps spent on restarts: about half a second.
const MOST_STEPS: f64 = 4e7;

/// Restarts may take this many steps for each multiplication that the best order would cost.
const STEPS_PER_PRODUCT: f64 = 0.06;

#[derive(Clone, Default)]
pub(crate) struct VariableOrder {
    pub variables: Vec<usize>,
    /// The most variables held at once; above `WIDEST` the order is unfinished.
    pub width: usize,
    products: f64,
}

impl VariableOrder {
    /// For a network that is a tree once its shared inputs are known: each operand before its gate, and those inputs
    /// last. This is Pearl's cutset conditioning, and every table is then one wire's probability given the shared inputs.
    pub fn from_the_leaves(tables: &Tables) -> Option<Self> {
        let mut holders = vec![0; tables.variables];
        let mut is_input = vec![false; tables.variables];
        let mut widest = 0;
        for FactorTable { scope, .. } in &tables.tables {
            for variable in scope {
                holders[*variable] += 1;
                is_input[*variable] |= scope.len() == 1;
            }
            widest = widest.max(scope.len());
        }
        // A wire of a tree is in two tables: its gate's and its reader's.
        let (shared, tree): (Vec<_>, Vec<_>) =
            (0..tables.variables).partition(|variable| holders[*variable] > 2);
        shared
            .iter()
            .all(|variable| is_input[*variable])
            .then(|| Self {
                width: shared.len() + widest,
                variables: [tree, shared].concat(),
                ..Self::default()
            })
    }
}

/// Which variables share a table, and how many pairs of each one's neighbours do not.
#[derive(Clone)]
struct FillGraph {
    near: Vec<FxHashSet<u32>>,
    fill: Vec<u64>,
    /// Variables whose fill has changed.
    touched: Vec<u32>,
    steps: usize,
}

impl FillGraph {
    fn new(variables: usize) -> Self {
        Self {
            near: vec![FxHashSet::default(); variables],
            fill: vec![0; variables],
            touched: Vec::new(),
            steps: 0,
        }
    }

    fn link(&mut self, a: usize, b: usize) {
        self.steps += 1;
        if self.near[a].contains(&(b as u32)) {
            return;
        }
        let before = self.touched.len();
        self.touched
            .extend(self.near[a].intersection(&self.near[b]));
        let common = self.touched.len() - before;
        self.touched[before..]
            .iter()
            .for_each(|shared| self.fill[*shared as usize] -= 1);
        self.steps += 4 + self.near[a].len().min(self.near[b].len());
        for (one, other) in [(a, b), (b, a)] {
            self.fill[one] += (self.near[one].len() - common) as u64;
            self.near[one].insert(other as u32);
        }
    }

    fn link_all(&mut self, clique: &[usize]) {
        for (index, a) in clique.iter().enumerate() {
            clique[..index].iter().for_each(|b| self.link(*a, *b));
        }
    }

    fn remove(&mut self, variable: usize) {
        let clique: Vec<usize> = self.near[variable]
            .iter()
            .map(|other| *other as usize)
            .collect();
        if self.fill[variable] > 0 {
            self.link_all(&clique);
        }
        for &other in &clique {
            self.fill[other] -= (self.near[other].len() - clique.len()) as u64;
            self.near[other].remove(&(variable as u32));
            self.touched.push(other as u32);
        }
        self.near[variable] = FxHashSet::default();
    }

    /// Removes the variable with the lowest score while any has one.
    fn eliminate(&mut self, score: impl Fn(&Self, usize) -> Option<u64>) -> VariableOrder {
        let mut order = VariableOrder::default();
        let mut scores: Vec<Option<u64>> = (0..self.near.len())
            .map(|variable| score(self, variable))
            .collect();
        let mut heap: BinaryHeap<_> = scores
            .iter()
            .enumerate()
            .filter_map(|(variable, score)| Some(Reverse(((*score)?, variable))))
            .collect();
        let mut gone = vec![false; scores.len()];
        while let Some(Reverse((listed, variable))) = heap.pop() {
            self.steps += 4;
            if gone[variable] || scores[variable] != Some(listed) {
                continue;
            }
            let held = self.near[variable].len() + 1;
            order.width = order.width.max(held);
            order.products += (held as f64).exp2();
            if held > WIDEST {
                break;
            }
            gone[variable] = true;
            order.variables.push(variable);
            self.touched.clear();
            self.remove(variable);
            for &other in &self.touched {
                let other = other as usize;
                let new = score(self, other);
                if !gone[other] && std::mem::replace(&mut scores[other], new) != new {
                    heap.extend(new.map(|new| Reverse((new, other))));
                }
            }
        }
        order
    }
}

/// The variables that are safe to eliminate first (those of degree at most 2, or without fill), and the core that is
/// left to search.
pub(crate) struct OrderSearch {
    easy: VariableOrder,
    core: FillGraph,
    /// The variable behind each of the core's.
    names: Vec<usize>,
    first: VariableOrder,
}

impl OrderSearch {
    pub fn of(tables: &Tables) -> Self {
        let variables = tables.variables;
        let mut graph = FillGraph::new(variables);
        for table in &tables.tables {
            graph.link_all(&table.scope);
        }
        let easy = graph.eliminate(|graph, variable| {
            let degree = graph.near[variable].len();
            (degree <= 2 || graph.fill[variable] == 0 && degree < WIDEST).then_some(degree as u64)
        });
        let names: Vec<usize> = (0..variables)
            .filter(|variable| !graph.near[*variable].is_empty())
            .collect();
        let renamed =
            |variable: &u32| names.partition_point(|name| *name < *variable as usize) as u32;
        let near = names
            .iter()
            .map(|name| graph.near[*name].iter().map(renamed).collect())
            .collect();
        let core = FillGraph {
            near,
            fill: names.iter().map(|name| graph.fill[*name]).collect(),
            ..FillGraph::new(0)
        };
        let first = core.clone().eliminate(|graph, variable| {
            Some((graph.fill[variable] << 20) + graph.near[variable].len() as u64)
        });
        Self {
            easy,
            core,
            names,
            first,
        }
    }

    /// The easy variables, followed by an order of the core.
    fn completed(&self, core: &VariableOrder) -> VariableOrder {
        let rest = core.variables.iter().map(|variable| self.names[*variable]);
        VariableOrder {
            variables: self.easy.variables.iter().copied().chain(rest).collect(),
            width: self.easy.width.max(core.width),
            products: self.easy.products + core.products,
        }
    }

    pub fn greedy(&self) -> VariableOrder {
        self.completed(&self.first)
    }

    /// A better order than the greedy one, if a search worth `passes` contractions finds one.
    pub fn improved(&self, passes: f64) -> Option<VariableOrder> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut best = self.first.clone();
        let mut steps = 200 * self.names.len();
        while best.width < HOPELESS
            && (steps as f64) < (best.products * passes * STEPS_PER_PRODUCT).min(MOST_STEPS)
        {
            let noise = 1 << random.random_range(4..9);
            let weights = (0..self.names.len()).map(|_| 256 + random.random_range(0..noise));
            let weights: Vec<u64> = weights.collect();
            let per_neighbour = random.random_range(0..3);
            let mut graph = self.core.clone();
            let order = graph.eliminate(|graph, variable| {
                let fill = graph.fill[variable];
                let degree = graph.near[variable].len() as u64;
                // The mean fill per neighbour often finds what the plain fill misses.
                let base = if per_neighbour == 0 {
                    fill * 64
                } else {
                    fill * 64 / degree.max(1)
                };
                Some(base * weights[variable])
            });
            steps += graph.steps + 20 * self.names.len();
            if order.products < best.products {
                best = order;
            }
        }
        (best.products < self.first.products).then(|| self.completed(&best))
    }
}
