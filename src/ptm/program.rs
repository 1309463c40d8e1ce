//! The sequence of contractions and correlations that gives one probability.

use super::{
    Decide, Domain, Model, Numeric, Options, Origin, SccBranch, Scenario,
    network::{Builder, Parameter},
    schedule::{Contraction, Footprint},
};
use crate::{
    circuit::{Circuit, WireId},
    input::{Error, Result, error::excerpt, limits},
};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::{collections::BTreeMap, sync::Arc};

/// A place where two streams are correlated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Site {
    Pair(usize),
    Gate(WireId),
}

/// Operands are the positions of earlier operations.
enum Operation {
    Given(Origin),
    /// P(11) from two marginals and an SCC.
    Both(Site, [usize; 3]),
    Contract(Arc<Contraction>, Vec<usize>),
}

/// Operations in order; the last gives the result.
pub(crate) struct Program {
    operations: Vec<Operation>,
    options: Options,
}

/// A program's values from its last run. The next run repeats only the contractions whose parameters changed.
pub(crate) struct State<V> {
    values: Vec<V>,
    branches: Vec<(usize, SccBranch)>,
}

impl<V> Default for State<V> {
    fn default() -> Self {
        Self { values: Vec::new(), branches: Vec::new() }
    }
}

/// Makes programs for one circuit, and shares contractions between them.
pub(crate) struct Compiler<'a> {
    pub circuit: &'a Circuit,
    options: &'a Options,
    known: FxHashMap<(WireId, Scenario), Arc<Contraction>>,
    /// The tables held by `known`.
    held: usize,
}

/// The cache is emptied when it holds this many tables.
const CACHED_TABLES: usize = 300_000;

impl<'a> Compiler<'a> {
    pub fn new(circuit: &'a Circuit, options: &'a Options) -> Self {
        Self { circuit, options, known: FxHashMap::default(), held: 0 }
    }

    /// A compiler for every output. Each holds its own cone, so their sizes add up.
    pub fn for_outputs(circuit: &'a Circuit, options: &'a Options) -> Result<Self> {
        let size = |wire: WireId| circuit.gate(wire).map_or(1, |gate| gate.logic.size());
        circuit.outputs.iter().try_fold(0, |so_far, output| {
            let total = so_far + circuit.cone(&[*output]).into_iter().map(size).sum::<usize>();
            limits::OPERATIONS
                .check(total)
                .map(|()| total)
                .map_err(|error| error.help("choose fewer outputs with --output, or use `reco simulate`"))
        })?;
        Ok(Self::new(circuit, options))
    }

    /// P(`wire` = 1).
    pub fn marginal(&mut self, wire: WireId, scenario: &Scenario) -> Program {
        let mut linker = self.link(vec![wire], scenario);
        // For an input, nothing has been emitted yet.
        linker.slot(Parameter::Marginal(wire));
        linker.program
    }

    /// The probability that every one of `outputs` equals its fault-free value.
    pub fn reliability(&mut self, outputs: &[WireId], scenario: &Scenario) -> Result<Program> {
        let circuit = self.circuit;
        if let Some(correlator) =
            circuit.correlated_gates(outputs).first().and_then(|site| circuit.gate(*site)?.correlator.as_ref())
        {
            return Err(correlator
                .place
                .error("reliability is not defined with a correlator at a gate: it hands the gate fresh bits, so there is no fault-free run on the same bits to compare with")
                .help("remove the correlator, or inject the SCC on an input pair"));
        }
        if self.options.model == Model::Independent {
            return Err(Error::input(
                "reliability compares two runs on the same bits, which the independent model does not have",
            )
            .help("use --model exact"));
        }
        let subject = match outputs {
            [only] => format!("the reliability of `{}`", excerpt(circuit.name(*only))),
            _ => format!("the joint reliability of {} outputs", outputs.len()),
        };
        let mut linker = self.link(Vec::new(), scenario);
        linker.contract(Arc::new(Contraction::new(Builder::new(circuit, scenario).agreement(outputs), subject)));
        Ok(linker.program)
    }

    /// A program that holds the marginals of `open` and of all that they need.
    fn link<'b>(&mut self, mut open: Vec<WireId>, scenario: &'b Scenario) -> Linker<'b>
    where
        'a: 'b,
    {
        let mut needed = BTreeMap::new();
        while let Some(wire) = open.pop() {
            if !needed.contains_key(&wire)
                && let Some(contraction) = self.contraction(wire, scenario)
            {
                open.extend(contraction.parameters.iter().filter_map(|parameter| match parameter {
                    Parameter::Marginal(source) => Some(*source),
                    _ => None,
                }));
                needed.insert(wire, contraction);
            }
        }
        let program = Program { operations: Vec::new(), options: self.options.clone() };
        let mut linker = Linker { circuit: self.circuit, scenario, program, slots: FxHashMap::default() };
        for (wire, contraction) in needed {
            let slot = linker.contract(contraction);
            linker.slots.insert(Parameter::Marginal(wire), slot);
        }
        linker
    }

    /// Nothing for an input.
    fn contraction(&mut self, wire: WireId, scenario: &Scenario) -> Option<Arc<Contraction>> {
        let circuit = self.circuit;
        let gate = circuit.gate(wire)?;
        let lone = self.options.model == Model::Independent || scenario.cuts(wire);
        let cone = if lone { vec![wire] } else { circuit.cone_through(&[wire], |inner| !scenario.cuts(inner)) };
        let sites = cone.iter().copied().filter(|inner| scenario.cuts(*inner)).collect();
        if self.held > CACHED_TABLES {
            (self.known, self.held) = Default::default();
        }
        let contraction = self.known.entry((wire, Scenario { sites, ..*scenario })).or_insert_with(|| {
            let builder = Builder::new(circuit, scenario);
            let network = if lone { builder.lone_gate(wire, gate) } else { builder.cone(&cone) };
            let contraction = Contraction::new(network, format!("the wire `{}`", excerpt(circuit.name(wire))));
            self.held += contraction.tables.tables.len();
            Arc::new(contraction)
        });
        Some(contraction.clone())
    }
}

struct Linker<'a> {
    circuit: &'a Circuit,
    scenario: &'a Scenario,
    program: Program,
    slots: FxHashMap<Parameter, usize>,
}

impl Linker<'_> {
    fn push(&mut self, operation: Operation) -> usize {
        self.program.operations.push(operation);
        self.program.operations.len() - 1
    }

    fn contract(&mut self, contraction: Arc<Contraction>) -> usize {
        let slots = contraction.parameters.iter().map(|parameter| self.slot(*parameter)).collect();
        self.push(Operation::Contract(contraction, slots))
    }

    /// A gate's marginal is always in place before anything asks for it.
    fn slot(&mut self, parameter: Parameter) -> usize {
        if let Some(slot) = self.slots.get(&parameter) {
            return *slot;
        }
        let operation = match parameter {
            Parameter::Flip(wire) => Operation::Given(Origin::Flip(wire)),
            Parameter::Marginal(input) => Operation::Given(Origin::Input(input)),
            Parameter::PairBoth(pair) => self.both(Site::Pair(pair)),
            Parameter::GateBoth(wire) => self.both(Site::Gate(wire)),
        };
        let slot = self.push(operation);
        self.slots.insert(parameter, slot);
        slot
    }

    fn both(&mut self, site: Site) -> Operation {
        let [a, b] = site.wires(self.circuit).map(|wire| self.slot(Parameter::Marginal(wire)));
        Operation::Both(site, [a, b, self.push(Operation::Given(self.scenario.origin(self.circuit, site)))])
    }
}

impl Scenario {
    /// Where the SCC at `site` comes from.
    pub fn origin(&self, circuit: &Circuit, site: Site) -> Origin {
        match site {
            Site::Pair(pair) => self.scc_of(circuit, pair),
            Site::Gate(wire) => Origin::Correlator(wire),
        }
    }
}

impl Site {
    /// The two streams.
    pub fn wires(self, circuit: &Circuit) -> [WireId; 2] {
        match self {
            Self::Pair(pair) => circuit.pairs[pair].wires,
            Self::Gate(wire) => [0, 1].map(|pin| circuit.gate(wire).map_or(wire, |gate| gate.operands[pin])),
        }
    }
}

impl Program {
    fn contractions(&self) -> impl Iterator<Item = &Contraction> {
        self.operations.iter().filter_map(|operation| match operation {
            Operation::Contract(contraction, _) => Some(&**contraction),
            _ => None,
        })
    }

    /// The multiplications of one run in floats, roughly.
    pub fn cost(&self) -> f64 {
        self.contractions().map(Contraction::rough_cost).sum()
    }

    /// Refuses, before any arithmetic, if one of `programs` cannot fit in memory.
    pub fn admit<'a>(programs: impl IntoIterator<Item = &'a Self>) -> Result<()> {
        let all = programs
            .into_iter()
            .flat_map(|program| program.contractions().map(|contraction| (contraction, &program.options)));
        all.filter(|(contraction, options)| !contraction.surely_fits(Footprint::FLOAT, options))
            .sorted_by(|a, b| b.0.rough_cost().total_cmp(&a.0.rough_cost()))
            .try_for_each(|(contraction, options)| contraction.schedule(1, Footprint::FLOAT, options).map(drop))
    }

    /// Refuses at once what is so far over the memory limit that no better order is likely to save it.
    pub fn within_reach(self) -> Result<Self> {
        const FAR: usize = 64;
        let generous = Options { max_memory: self.options.max_memory.saturating_mul(FAR as u64), ..Options::default() };
        if self.contractions().any(|contraction| !contraction.surely_fits(Footprint::FLOAT, &generous)) {
            Self::admit([&self])?;
        }
        Ok(self)
    }

    /// The values that the program reads.
    pub fn origins(&self) -> impl Iterator<Item = Origin> {
        self.operations.iter().filter_map(|operation| match operation {
            Operation::Given(origin) => Some(*origin),
            _ => None,
        })
    }

    pub fn run<D: Domain>(
        &self,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        decide: &mut Decide<'_, D::Value>,
        state: &mut State<D::Value>,
    ) -> Result<D::Value> {
        let old = std::mem::take(state).values;
        let State { values, branches } = state;
        for (index, operation) in self.operations.iter().enumerate() {
            let value = match operation {
                Operation::Given(origin) => given(*origin)?,
                Operation::Both(_, slots) => {
                    let operands = slots.map(|slot| &values[slot]);
                    let branch = SccBranch::choose(domain, operands, decide)?;
                    branches.push((index, branch));
                    branch.both(domain, operands)
                }
                Operation::Contract(_, slots)
                    if index < old.len() && slots.iter().all(|slot| old[*slot] == values[*slot]) =>
                {
                    old[index].clone()
                }
                Operation::Contract(contraction, slots) => {
                    domain.contract(contraction, &gather(values, slots), &self.options)?
                }
            };
            values.push(value);
        }
        Ok(values[values.len() - 1].clone())
    }

    /// Runs on numbers, which choose their own branches.
    pub fn number<D: Numeric>(
        &self,
        domain: &D,
        given: &dyn Fn(Origin) -> Result<D::Value>,
        state: &mut State<D::Value>,
    ) -> Result<D::Value> {
        let zero = domain.integer(0);
        self.run(domain, given, &mut |value| Ok(*value >= zero), state)
    }

    /// Each correlation of the last run: its site, its marginals and SCC, and its branch.
    pub fn correlations<'a, V>(&'a self, state: &'a State<V>) -> impl Iterator<Item = (Site, [&'a V; 3], SccBranch)> {
        state.branches.iter().filter_map(|(index, branch)| match &self.operations[*index] {
            Operation::Both(site, slots) => Some((*site, slots.map(|slot| &state.values[slot]), *branch)),
            _ => None,
        })
    }

    /// The derivative of the last run's result in each flip rate, by the chain rule from the end.
    pub fn flip_derivatives<D: Numeric>(&self, domain: &D, state: &State<D::Value>) -> Result<Vec<(WireId, D::Value)>> {
        let mut slopes = vec![domain.integer(0); self.operations.len() - 1];
        slopes.push(domain.integer(1));
        let (mut found, mut branches) = (Vec::new(), state.branches.iter().rev());
        for (index, operation) in self.operations.iter().enumerate().rev() {
            let slope = slopes[index].clone();
            let (slots, partials): (&[usize], _) = match operation {
                Operation::Given(Origin::Flip(wire)) => {
                    found.push((*wire, slope));
                    continue;
                }
                Operation::Given(_) => continue,
                Operation::Both(_, slots) => {
                    let operands = slots.map(|slot| &state.values[slot]);
                    (
                        slots,
                        branches.next().map_or_else(Vec::new, |(_, branch)| branch.slopes(domain, operands).to_vec()),
                    )
                }
                Operation::Contract(contraction, slots) => {
                    (slots, domain.gradient(contraction, &gather(&state.values, slots), &self.options)?)
                }
            };
            let unit = slope == domain.integer(1);
            for (slot, partial) in slots.iter().zip(partials) {
                let change = if unit { partial } else { domain.mul(&slope, &partial) };
                slopes[*slot] =
                    if domain.is_zero(&slopes[*slot]) { change } else { domain.add(&slopes[*slot], &change) };
            }
        }
        found.reverse();
        Ok(found)
    }
}

fn gather<V: Clone>(values: &[V], slots: &[usize]) -> Vec<V> {
    slots.iter().map(|slot| values[*slot].clone()).collect()
}
