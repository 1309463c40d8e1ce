//! Questions about all the runs of a finite-state machine, answered on sets of states.
//!
//! This is symbolic model checking (Burch, Clarke, McMillan, Dill and Hwang, 1990). A set of states is a diagram over
//! the state's bits, and one more diagram relates each state to those that can follow it. The inputs are free in every
//! cycle. Each answer is `None` if the budget runs out first.

use super::{
    graph::{Edge, LogicGraph},
    race,
};
use crate::progress::Progress;
use biodivine_lib_bdd::{Bdd, BddVariable, op_function};
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::cell::Cell;

/// One bit of the state: a variable for its present value, and its neighbour for the next.
#[derive(Clone, Copy)]
pub(crate) struct StateBit {
    pub present: Edge,
    next: Edge,
}

/// What a variable of the diagrams stands for.
#[derive(Clone, Copy, PartialEq)]
enum VariableKind {
    Input,
    Present,
    Next,
}

pub(crate) struct Transitions {
    /// Whether some input leads from the present state to the next.
    relation: Bdd,
    /// Whether the next state equals the present one. It moves a set from one kind of variable to the other.
    identity: Bdd,
    roles: Vec<VariableKind>,
    steps_left: Cell<u64>,
}

impl StateBit {
    pub fn new(graph: &mut LogicGraph) -> Self {
        let first = graph.variables(2, false);
        Self {
            present: Edge::to(first),
            next: Edge::to(first + 1),
        }
    }
}

/// The diagram of each root, and the node of the variable at each level.
fn diagrams(graph: &LogicGraph, roots: &[Edge], budget: u64) -> Option<(Vec<Bdd>, Vec<usize>)> {
    let nodes = roots.iter().map(|root| root.node).collect_vec();
    let attempt = race::run(graph, &nodes, budget, &Progress::default())?;
    let of_root = |root: &Edge| {
        let diagram = attempt.diagrams[root.node].as_ref()?;
        Some(if root.inverted {
            diagram.not()
        } else {
            diagram.clone()
        })
    };
    let diagrams = roots.iter().map(of_root).collect::<Option<_>>()?;
    Some((diagrams, attempt.order))
}

/// Whether some values of the variables make `function` true.
pub(crate) fn is_satisfiable(graph: &LogicGraph, function: Edge, budget: u64) -> Option<bool> {
    if function.node == Edge::TRUE.node {
        return Some(!function.inverted);
    }
    Some(!diagrams(graph, &[function], budget)?.0[0].is_false())
}

impl Transitions {
    /// The machine in which each bit takes the value of its function in the next cycle, and for each of `conditions`
    /// the set of states in which some input meets it.
    pub fn new<const SETS: usize>(
        graph: &mut LogicGraph,
        bits: &[(StateBit, Edge)],
        conditions: [Edge; SETS],
        budget: u64,
    ) -> Option<(Self, [Bdd; SETS])> {
        let mut next_equals = |value: fn(&(StateBit, Edge)) -> Edge| {
            let equalities = bits
                .iter()
                .map(|bit| !graph.xor(vec![bit.0.next, value(bit)]));
            let equalities = equalities.collect();
            graph.and(equalities)
        };
        let mut roots = vec![next_equals(|bit| bit.1), next_equals(|bit| bit.0.present)];
        roots.extend(conditions);
        let (diagrams, order) = diagrams(graph, &roots, budget)?;
        let mut by_node = vec![VariableKind::Input; graph.nodes.len()];
        for (bit, _) in bits {
            by_node[bit.present.node] = VariableKind::Present;
            by_node[bit.next.node] = VariableKind::Next;
        }
        let mut machine = Self {
            relation: diagrams[0].clone(),
            identity: diagrams[1].clone(),
            roles: order.iter().map(|node| by_node[*node]).collect(),
            steps_left: Cell::new(budget),
        };
        let for_some_input = |diagram: &Bdd| machine.project(diagram, diagram, VariableKind::Input);
        let sets: Vec<Bdd> = diagrams[2..]
            .iter()
            .map(for_some_input)
            .collect::<Option<_>>()?;
        machine.relation = for_some_input(&machine.relation)?;
        Some((machine, sets.try_into().ok()?))
    }

    /// An operator that spends a step of the budget on each use. Its answer is constant once none is left, which ends
    /// the apply algorithm at once.
    fn counted(
        &self,
        operator: race::Operator,
    ) -> impl Fn(Option<bool>, Option<bool>) -> Option<bool> {
        move |left, right| match self.steps_left.get() {
            0 => Some(false),
            steps => {
                self.steps_left.set(steps - 1);
                operator(left, right)
            }
        }
    }

    fn within_budget(&self, result: Bdd) -> Option<Bdd> {
        (self.steps_left.get() > 0).then_some(result)
    }

    fn apply(&self, operator: race::Operator, a: &Bdd, b: &Bdd) -> Option<Bdd> {
        self.within_budget(Bdd::binary_op(a, b, self.counted(operator)))
    }

    /// The relational product: `a` and `b`, with the variables that have `role` quantified existentially.
    fn project(&self, a: &Bdd, b: &Bdd, role: VariableKind) -> Option<Bdd> {
        let has_role = |variable: BddVariable| self.roles[variable.to_index()] == role;
        let [and, or] = [op_function::and, op_function::or].map(|operator| self.counted(operator));
        self.within_budget(Bdd::binary_op_nested(a, b, has_role, and, or))
    }

    /// The image of `states`.
    fn successors(&self, states: &Bdd) -> Option<Bdd> {
        let next = self.project(states, &self.relation, VariableKind::Present)?;
        self.project(&next, &self.identity, VariableKind::Next)
    }

    /// The preimage of `states`.
    fn predecessors(&self, states: &Bdd) -> Option<Bdd> {
        let next = self.project(states, &self.identity, VariableKind::Present)?;
        self.project(&next, &self.relation, VariableKind::Next)
    }

    /// The set of just one of `states`.
    fn one_of(&self, states: &Bdd) -> Option<Bdd> {
        let point = Bdd::from(states.first_valuation()?);
        let point = self.project(&point, &point, VariableKind::Input)?;
        self.project(&point, &point, VariableKind::Next)
    }

    /// `from`, and all that repeating `step` adds to it.
    fn closure(&self, from: &Bdd, step: impl Fn(&Bdd) -> Option<Bdd>) -> Option<Bdd> {
        let (mut all, mut newest) = (from.clone(), from.clone());
        while !newest.is_false() {
            newest = self.apply(op_function::and_not, &step(&newest)?, &all)?;
            all = self.apply(op_function::or, &all, &newest)?;
        }
        Some(all)
    }

    fn reachable(&self, from: &Bdd) -> Option<Bdd> {
        self.closure(from, |states| self.successors(states))
    }

    /// The states of `within` that cannot reach `goal`. No transition may leave `within`.
    fn cut_off_from(&self, goal: &Bdd, within: &Bdd) -> Option<Bdd> {
        let step = |states: &Bdd| self.apply(op_function::and, &self.predecessors(states)?, within);
        let reaching = self.closure(&self.apply(op_function::and, goal, within)?, step)?;
        self.apply(op_function::and_not, within, &reaching)
    }

    /// Whether some run from `start` comes to `goal`.
    ///
    /// It follows the set of each cycle until one repeats. Their union is never formed, since that of a long LFSR's
    /// states is large.
    pub fn can_reach(&self, start: &Bdd, goal: &Bdd) -> Option<bool> {
        let mut seen = FxHashSet::default();
        let mut states = start.clone();
        while self.apply(op_function::and, &states, goal)?.is_false() {
            let next = self.successors(&states)?;
            if !seen.insert(states) {
                return Some(false);
            }
            states = next;
        }
        Some(true)
    }

    /// Whether, with a probability above 0, a run from `start` comes to `goal` again and again for ever.
    pub fn can_recur(&self, start: &Bdd, goal: &Bdd) -> Option<bool> {
        let reachable = self.reachable(start)?;
        let past_the_goal = self.cut_off_from(goal, &reachable)?;
        Some(!self.cut_off_from(&past_the_goal, &reachable)?.is_false())
    }

    /// Whether all runs from `start` end in the same closed class, so that their long-run averages are the same.
    pub fn has_one_closed_class(&self, start: &Bdd) -> Option<bool> {
        let mut candidates = start.clone();
        // A state is in a closed class if all that it reaches can come back to it. Otherwise look among those that cannot.
        let recurrent = loop {
            let state = self.one_of(&candidates)?;
            candidates = self.cut_off_from(&state, &self.reachable(&state)?)?;
            if candidates.is_false() {
                break state;
            }
        };
        let stranded = self.cut_off_from(&recurrent, &self.reachable(start)?)?;
        Some(stranded.is_false())
    }
}
