//! A question about a circuit, lowered to simple random bits and noisy functions of them.

use crate::circuit::{Circuit, Gate, Logic, Nature, Setting, WireId};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// Which gates flip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Faults {
    None,
    AsGiven,
    /// Also those at rate zero, so that every gate has a derivative.
    Everywhere,
}

/// The version of a circuit that is being computed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Scenario {
    pub faults: Faults,
    /// Whether pairs are at their injected SCC instead of their designed one.
    pub injected: bool,
    /// The gates that have a correlator, in order.
    pub sites: Vec<WireId>,
}

/// A value that the circuit gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Input(WireId),
    Flip(WireId),
    Designed(usize),
    Injected(usize),
    Correlator(WireId),
}

/// A value that a network needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Parameter {
    Flip(WireId),
    /// P(wire = 1).
    Marginal(WireId),
    /// P(11) of a declared pair.
    PairBoth(usize),
    /// P(11) of the fresh pair at a gate.
    GateBoth(WireId),
}

/// A node's value, or its complement.
#[derive(Clone, Copy, Debug)]
pub(super) struct Literal {
    pub node: usize,
    pub positive: bool,
}

/// Parameters are named by their index in the network's list.
#[derive(Debug)]
pub(super) enum Node {
    Bit(usize),
    /// The first of a pair, with both marginals and P(11). The next node is the second.
    Pair([usize; 3]),
    Second,
    Function {
        form: Form,
        operands: Vec<Literal>,
        inverted: bool,
        flip: Option<usize>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    And,
    Xor,
    /// A truth table, with operand k as bit k of the row.
    Table(u16),
}

/// Nodes in order. The question is the probability that the last one is 1.
#[derive(Debug, Default)]
pub(super) struct Network {
    pub nodes: Vec<Node>,
    pub parameters: Vec<Parameter>,
}

/// Operand k's column of a truth table of 64 rows.
const COLUMNS: [u64; 6] = [
    0xAAAA_AAAA_AAAA_AAAA,
    0xCCCC_CCCC_CCCC_CCCC,
    0xF0F0_F0F0_F0F0_F0F0,
    0xFF00_FF00_FF00_FF00,
    0xFFFF_0000_FFFF_0000,
    0xFFFF_FFFF_0000_0000,
];

/// Functions of more operands are split into ANDs, ORs and XORs.
const TABLE_OPERANDS: usize = 4;

impl Scenario {
    pub const TARGET: Self = Self { faults: Faults::None, injected: false, sites: Vec::new() };
    pub const UNCORRECTED: Self = Self { faults: Faults::AsGiven, injected: false, sites: Vec::new() };

    /// With the circuit's faults and its own correlators.
    pub fn corrected(circuit: &Circuit) -> Self {
        let sites = circuit.gates().filter(|(_, gate)| gate.correlator.is_some()).map(|(wire, _)| wire).collect();
        Self { faults: Faults::AsGiven, injected: circuit.pairs.iter().any(|pair| pair.inject.is_some()), sites }
    }

    pub(super) fn cuts(&self, wire: WireId) -> bool {
        self.sites.binary_search(&wire).is_ok()
    }

    fn flips(&self, gate: &Gate) -> bool {
        match self.faults {
            Faults::None => false,
            Faults::AsGiven => gate.fault().is_some(),
            Faults::Everywhere => gate.fault().is_some() || gate.nature == Nature::Hardware,
        }
    }

    pub(super) fn scc_of(&self, circuit: &Circuit, pair: usize) -> Origin {
        if self.injected && circuit.pairs[pair].inject.is_some() {
            Origin::Injected(pair)
        } else {
            Origin::Designed(pair)
        }
    }
}

impl Origin {
    /// What the circuit says; nothing stands for zero.
    pub fn setting(self, circuit: &Circuit) -> Option<&Setting> {
        match self {
            Self::Input(wire) => circuit.input(wire),
            Self::Flip(wire) => circuit.gate(wire)?.flip.as_ref(),
            Self::Designed(pair) => Some(&circuit.pairs[pair].scc),
            Self::Injected(pair) => circuit.pairs[pair].inject.as_ref(),
            Self::Correlator(wire) => circuit.gate(wire)?.correlator.as_ref(),
        }
    }
}

impl Literal {
    fn inverted(self) -> Self {
        Self { positive: !self.positive, ..self }
    }
}

pub(super) struct Builder<'a> {
    circuit: &'a Circuit,
    scenario: &'a Scenario,
    network: Network,
}

impl<'a> Builder<'a> {
    pub fn new(circuit: &'a Circuit, scenario: &'a Scenario) -> Self {
        Self { circuit, scenario, network: Network::default() }
    }

    /// P(the last of `cone` is 1), where gates with a correlator are independent bits.
    pub fn cone(mut self, cone: &[WireId]) -> Network {
        let (gates, sources): (Vec<_>, Vec<_>) =
            cone.iter().partition(|wire| self.circuit.gate(**wire).is_some() && !self.scenario.cuts(**wire));
        let mut literals: FxHashMap<WireId, Literal> = sources.iter().copied().zip(self.sources(&sources)).collect();
        for wire in gates {
            literals.insert(wire, self.gate(wire, &|operand| literals[&operand], true));
        }
        self.network
    }

    /// P(gate = 1) from its operands' marginals alone.
    pub fn lone_gate(mut self, wire: WireId, gate: &Gate) -> Network {
        let operands = match gate.operands[..] {
            [a, b] if self.scenario.cuts(wire) => self.pair([a, b], Parameter::GateBoth(wire)).to_vec(),
            _ => self.sources(&gate.operands),
        };
        let flip = self.flip(wire, gate);
        self.function(&gate.logic, &operands, flip);
        self.network
    }

    /// P(the faulty and the fault-free circuit agree on every one of `outputs`).
    pub fn agreement(mut self, outputs: &[WireId]) -> Network {
        let (inputs, gates): (Vec<_>, Vec<_>) =
            self.circuit.cone(outputs).into_iter().partition(|wire| self.circuit.gate(*wire).is_none());
        let mut good: FxHashMap<WireId, Literal> = inputs.iter().copied().zip(self.sources(&inputs)).collect();
        let mut bad = FxHashMap::<WireId, Literal>::default();
        for wire in gates {
            good.insert(wire, self.gate(wire, &|operand| good[&operand], false));
            if self.circuit.gate(wire).is_some_and(|gate| {
                self.scenario.flips(gate) || gate.operands.iter().any(|operand| bad.contains_key(operand))
            }) {
                bad.insert(wire, self.gate(wire, &|operand| *bad.get(&operand).unwrap_or(&good[&operand]), true));
            }
        }
        let affected = outputs.iter().filter(|output| bad.contains_key(output));
        let agree = affected.map(|output| self.node(Form::Xor, vec![good[output], bad[output]], true, None)).collect();
        self.node(Form::And, agree, false, None);
        self.network
    }

    fn push(&mut self, node: Node) -> Literal {
        self.network.nodes.push(node);
        Literal { node: self.network.nodes.len() - 1, positive: true }
    }

    fn parameter(&mut self, parameter: Parameter) -> usize {
        self.network.parameters.push(parameter);
        self.network.parameters.len() - 1
    }

    fn pair(&mut self, [a, b]: [WireId; 2], both: Parameter) -> [Literal; 2] {
        let parameters =
            [Parameter::Marginal(a), Parameter::Marginal(b), both].map(|parameter| self.parameter(parameter));
        [self.push(Node::Pair(parameters)), self.push(Node::Second)]
    }

    /// A random bit for each of `wires`: independent, except for a correlated pair with both halves among them.
    fn sources(&mut self, wires: &[WireId]) -> Vec<Literal> {
        let circuit = self.circuit;
        let first_at: FxHashMap<WireId, usize> =
            wires.iter().enumerate().rev().map(|(index, wire)| (*wire, index)).collect();
        let mut literals = vec![None; wires.len()];
        for index in wires.iter().filter_map(|wire| circuit.pair_of(*wire)).unique() {
            let halves = circuit.pairs[index].wires;
            let correlated = self.scenario.scc_of(circuit, index).setting(circuit).is_some_and(|scc| !scc.is_zero());
            if let (true, Some(a), Some(b)) = (correlated, first_at.get(&halves[0]), first_at.get(&halves[1])) {
                [literals[*a], literals[*b]] = self.pair(halves, Parameter::PairBoth(index)).map(Some);
            }
        }
        let bit = |(literal, wire): (Option<Literal>, &WireId)| {
            literal.unwrap_or_else(|| {
                let probability = self.parameter(Parameter::Marginal(*wire));
                self.push(Node::Bit(probability))
            })
        };
        literals.into_iter().zip(wires).map(bit).collect()
    }

    fn flip(&mut self, wire: WireId, gate: &Gate) -> Option<usize> {
        self.scenario.flips(gate).then(|| self.parameter(Parameter::Flip(wire)))
    }

    fn gate(&mut self, wire: WireId, literal_of: &dyn Fn(WireId) -> Literal, faulty: bool) -> Literal {
        let gate = self.circuit.gate(wire).expect("inputs are sources");
        let operands = gate.operands.iter().map(|operand| literal_of(*operand)).collect_vec();
        let flip = if faulty { self.flip(wire, gate) } else { None };
        self.function(&gate.logic, &operands, flip)
    }

    fn node(&mut self, form: Form, operands: Vec<Literal>, inverted: bool, flip: Option<usize>) -> Literal {
        let form = if form == Form::And && operands.len() == 1 { Form::Xor } else { form };
        self.push(Node::Function { form, operands, inverted, flip })
    }

    /// A narrow function is known by its truth table, however it was written.
    fn function(&mut self, logic: &Logic, operands: &[Literal], flip: Option<usize>) -> Literal {
        let count = operands.len();
        if count <= COLUMNS.len() {
            let rows = u64::MAX >> (64 - (1 << count));
            let table = logic.on_words(&|operand| COLUMNS[operand]) & rows;
            let parity = COLUMNS[..count].iter().fold(0, |odd, column| odd ^ column) & rows;
            for (inverted, table) in [(false, table), (true, !table & rows)] {
                if table == parity {
                    return self.node(Form::Xor, operands.to_vec(), inverted, flip);
                }
                if table.count_ones() == 1 {
                    let wanted = |(bit, literal): (usize, &Literal)| {
                        if table.trailing_zeros() >> bit & 1 == 1 { *literal } else { literal.inverted() }
                    };
                    return self.node(Form::And, operands.iter().enumerate().map(wanted).collect(), inverted, flip);
                }
            }
            if count <= TABLE_OPERANDS {
                return self.node(Form::Table(table as u16), operands.to_vec(), false, flip);
            }
        }
        self.split(logic, operands, false, flip)
    }

    fn split(&mut self, logic: &Logic, operands: &[Literal], inverted: bool, flip: Option<usize>) -> Literal {
        let mut part = |part: &Logic| match (part, part.parts()) {
            (Logic::Operand(index), _) => operands[*index],
            (Logic::Not(_), [Logic::Operand(index)]) => operands[*index].inverted(),
            _ => self.split(part, operands, false, None),
        };
        let (form, parts, inverted) = match logic {
            Logic::Not(inner) => return self.split(inner, operands, !inverted, flip),
            Logic::Operand(_) => (Form::Xor, vec![part(logic)], inverted),
            Logic::And(parts) => (Form::And, parts.iter().map(part).collect(), inverted),
            Logic::Or(parts) => (Form::And, parts.iter().map(|each| part(each).inverted()).collect(), !inverted),
            Logic::Xor(parts) => (Form::Xor, parts.iter().map(part).collect(), inverted),
            Logic::Mux(parts) => {
                let table = (!COLUMNS[0] & COLUMNS[1] | COLUMNS[0] & COLUMNS[2]) as u8;
                (Form::Table(table.into()), parts.iter().map(part).collect(), inverted)
            }
        };
        self.node(form, parts, inverted, flip)
    }
}
