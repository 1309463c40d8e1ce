//! Building the diagrams in several orders at once, until one order has them all.
//!
//! The race goes in rounds, each with twice the work of the one before. The order that has come furthest gets a whole
//! share and the others a part of one, so a good order loses little and a bad one is never followed for long. Work is
//! counted in steps of the apply algorithm, never in time, so every run has the same winner.

use super::{
    graph::{Edge, LogicGraph, LogicNode},
    orders,
};
use crate::{parallel, progress::Progress};
use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet, op_function};
use std::{cell::Cell, cmp::Reverse, sync::Mutex};

/// The steps of each order in the first round.
pub(crate) const FIRST_SHARE: u64 = 50_000;

/// The leader's share is this many times another's.
const LEADER_ADVANTAGE: u64 = 4;

/// biodivine-lib-bdd numbers its variables in 16 bits.
const MOST_VARIABLES: usize = 60_000;

/// The diagrams of one order so far.
pub(crate) struct OrderAttempt {
    /// The node of each variable.
    pub order: Vec<usize>,
    pub diagrams: Vec<Option<Bdd>>,
    /// How many nodes of the cone are done, and how many operands of the next.
    position: (usize, usize),
    partial: Option<Bdd>,
    spent: u64,
}

/// The work that is the same in every order.
struct Course<'a> {
    graph: &'a LogicGraph,
    cone: Vec<usize>,
    /// The position in the cone after which each node is not needed.
    last_read: Vec<usize>,
}

pub(super) type Operator = fn(Option<bool>, Option<bool>) -> Option<bool>;

/// Applies an operator to two diagrams, each perhaps inverted. Nothing comes of it if that takes more than `allowed`
/// steps. Returns the steps taken.
fn apply(operator: Operator, [a, b]: [(&Bdd, bool); 2], allowed: u64) -> (Option<Bdd>, u64) {
    let steps = Cell::new(0);
    let result = Bdd::binary_op(a.0, b.0, |left, right| {
        steps.set(steps.get() + 1);
        // A constant answer to every question ends the algorithm at once.
        if steps.get() > allowed {
            Some(false)
        } else {
            operator(left.map(|bit| bit != a.1), right.map(|bit| bit != b.1))
        }
    });
    ((steps.get() <= allowed).then_some(result), steps.get())
}

impl OrderAttempt {
    fn new(graph: &LogicGraph, order: Vec<usize>) -> Self {
        let variables = BddVariableSet::new_anonymous(order.len() as u16);
        let mut diagrams = vec![None; graph.nodes.len()];
        diagrams[Edge::TRUE.node] = Some(variables.mk_true());
        for (level, node) in order.iter().enumerate() {
            diagrams[*node] = Some(variables.mk_var(BddVariable::from_index(level)));
        }
        Self {
            order,
            diagrams,
            position: (0, 1),
            partial: None,
            spent: 0,
        }
    }

    /// Goes on for about `share` steps.
    fn advance(&mut self, course: &Course<'_>, share: u64) {
        let end = self.spent + share;
        while let Some(&node) = course.cone.get(self.position.0) {
            let gate = &course.graph.nodes[node];
            // The small operands go first, which keeps the partial results small.
            let mut operands = gate.operands().to_vec();
            operands.sort_by_key(|operand| self.diagrams[operand.node].as_ref().map(Bdd::size));
            let operator: Operator = if matches!(gate, LogicNode::Xor(_)) {
                op_function::xor
            } else {
                op_function::and
            };
            while let Some(next) = operands.get(self.position.1) {
                if self.spent >= end {
                    return;
                }
                let of = |edge: &Edge| {
                    let diagram = self.diagrams[edge.node].as_ref();
                    (diagram.expect("operands come first"), edge.inverted)
                };
                let so_far = match &self.partial {
                    Some(partial) => (partial, false),
                    None => of(&operands[0]),
                };
                let (result, steps) = apply(operator, [so_far, of(next)], share);
                self.spent += steps;
                if result.is_none() {
                    return;
                }
                self.partial = result;
                self.position.1 += 1;
            }
            if self.partial.is_some() {
                self.diagrams[node] = self.partial.take();
            }
            for Edge { node, .. } in operands {
                if course.last_read[node] == self.position.0 {
                    self.diagrams[node] = None;
                }
            }
            self.position = (self.position.0 + 1, 1);
        }
    }
}

/// The attempt that finishes first, or else the one that has come furthest when `budget` steps are spent.
/// Earlier roots are built first.
pub(crate) fn run(
    graph: &LogicGraph,
    roots: &[usize],
    budget: u64,
    progress: &Progress,
) -> Option<OrderAttempt> {
    let cone = graph.cone(roots);
    let mut last_read = vec![usize::MAX; graph.nodes.len()];
    for (position, node) in cone.iter().enumerate() {
        for operand in graph.nodes[*node].operands() {
            last_read[operand.node] = position;
        }
    }
    roots.iter().for_each(|root| last_read[*root] = usize::MAX);
    let orders = orders::candidates(graph, roots, &cone)
        .into_iter()
        .filter(|order| order.len() <= MOST_VARIABLES);
    let mut attempts: Vec<OrderAttempt> = orders
        .map(|order| OrderAttempt::new(graph, order))
        .collect();
    let course = Course {
        graph,
        cone,
        last_read,
    };
    let mut shares = [FIRST_SHARE; 2];
    loop {
        let left = budget.saturating_sub(attempts.iter().map(|attempt| attempt.spent).sum());
        let done = attempts.first()?.position.0;
        progress.report(done as u64, course.cone.len() as u64);
        if done == course.cone.len() || left < FIRST_SHARE {
            return attempts.into_iter().next();
        }
        let [leading, following] = shares.map(|share| share.min(left / 2));
        let slots: Vec<Mutex<&mut OrderAttempt>> = attempts.iter_mut().map(Mutex::new).collect();
        let job = |(): &mut (), place: usize| {
            if let Ok(mut attempt) = slots[place].lock() {
                attempt.advance(&course, if place == 0 { leading } else { following });
            }
        };
        parallel::map(slots.len(), parallel::cores(), || (), job);
        attempts.sort_by_key(|attempt| (Reverse(attempt.position), attempt.spent));
        shares = [2 * leading, 2 * leading / LEADER_ADVANTAGE];
    }
}
