//! A circuit cut into stages, each of which reads only the probabilities of earlier ones.
//!
//! A gate is a *module* if everything behind it reaches the output only through it. Its bit is then
//! independent of the rest, so the rest needs only its probability. One depth-first search finds every
//! module (Dutuit and Rauzy's method): a gate is one exactly when all visits to the wires behind it fall
//! between entering and leaving it. A gate with a correlator ends a stage too, since its bits are fresh.

use crate::{
    circuit::{Circuit, WireId},
    engine::{
        Domain, Model, Options, Scenario,
        contraction::Contraction,
        network::{Parameter, draw::Draw, lowering::NetworkBuilder, marginals},
    },
    input::{Result, error::excerpt},
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// What gives one wire's probability.
pub(crate) struct Stage {
    pub wire: WireId,
    contraction: Contraction,
}

impl Stage {
    /// The values that it reads.
    pub fn parameters(&self) -> &[Parameter] {
        &self.contraction.parameters
    }

    pub fn draws(&self) -> &[Draw] {
        &self.contraction.draws
    }

    /// The earlier stages and the inputs whose marginals it reads.
    pub fn marginals(&self, circuit: &Circuit) -> Vec<WireId> {
        marginals(circuit, self.parameters(), self.draws())
            .unique()
            .collect()
    }

    /// The multiplications of one run, roughly.
    pub fn cost(&self) -> f64 {
        self.contraction.rough_cost()
    }

    pub fn run<D: Domain>(
        &self,
        domain: &D,
        operands: &[D::Value],
        options: &Options,
    ) -> Result<D::Value> {
        domain.contract(&self.contraction, operands, options)
    }
}

/// The modules behind `root`, as far back as the correlators.
fn modules(circuit: &Circuit, root: WireId, scenario: &Scenario) -> FxHashSet<WireId> {
    let behind = |wire: WireId| {
        circuit
            .gate(wire)
            .filter(|_| !scenario.cuts(wire))
            .map_or(&[][..], |gate| &gate.operands)
    };
    // The wires of a joint count as one wire, since they are not independent.
    let merged = |wire: WireId| circuit.draw_of(wire);
    // When each wire was first and last met, and when it was left.
    let mut met = FxHashMap::<WireId, [usize; 2]>::default();
    let mut left = FxHashMap::default();
    let mut path = vec![(root, 0)];
    let mut clock = 0;
    met.insert(root, [0, 0]);
    while let Some((wire, next)) = path.pop() {
        clock += 1;
        let Some(operand) = behind(wire).get(next).map(|operand| merged(*operand)) else {
            left.insert(wire, clock);
            continue;
        };
        path.push((wire, next + 1));
        let dates = met.entry(operand).or_insert([clock, clock]);
        dates[1] = clock;
        path.extend((dates[0] == clock).then_some((operand, 0)));
    }
    // The earliest and the latest date of anything behind each wire, or of the wire itself.
    let mut spans = FxHashMap::<WireId, [usize; 2]>::default();
    let mut modules = FxHashSet::default();
    for wire in met.keys().copied().sorted() {
        let join = |a: [usize; 2], b: [usize; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let below = behind(wire)
            .iter()
            .map(|operand| spans[&merged(*operand)])
            .reduce(join);
        if below.is_some_and(|[first, last]| first > met[&wire][0] && last < left[&wire]) {
            modules.insert(wire);
        }
        spans.insert(wire, below.into_iter().fold(met[&wire], join));
    }
    modules
}

/// The stages that give P(`output` = 1), each after those that it reads. An input that does not flip has none.
pub(crate) fn stages(
    circuit: &Circuit,
    output: WireId,
    scenario: &Scenario,
    model: Model,
) -> Vec<Stage> {
    let mut found = BTreeMap::new();
    let mut roots = vec![output];
    while let Some(root) = roots.pop() {
        let is_lone = |wire: WireId| model == Model::Independent || scenario.cuts(wire);
        let modules = if found.contains_key(&root) || is_lone(root) {
            Default::default()
        } else {
            modules(circuit, root, scenario)
        };
        let mut open = vec![root];
        while let Some(wire) = open.pop() {
            if found.contains_key(&wire)
                || circuit.gate(wire).is_none() && !scenario.flips(circuit, wire)
            {
                continue;
            }
            let network = if let Some(gate) = circuit.gate(wire).filter(|_| is_lone(wire)) {
                roots.extend(&gate.operands);
                NetworkBuilder::new(circuit, scenario).lone_gate(wire, gate)
            } else {
                let ends = |inner: WireId| {
                    inner != wire && (scenario.cuts(inner) || modules.contains(&inner))
                };
                let cone = circuit.cone_through(&[wire], |inner| !ends(inner));
                let mut sites = cone.clone();
                sites.retain(|inner| ends(*inner));
                open.extend(&sites);
                NetworkBuilder::new(circuit, &Scenario { sites, ..*scenario }).cone(&cone)
            };
            let subject = format!("the wire `{}`", excerpt(circuit.name(wire)));
            let contraction = Contraction::new(network, subject);
            found.insert(wire, Stage { wire, contraction });
        }
    }
    found.into_values().collect()
}
