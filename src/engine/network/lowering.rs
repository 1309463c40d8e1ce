//! A question about a circuit, lowered to a network.

use super::{
    GateForm, Literal, Network, NetworkNode, NoisyGate, Parameter,
    draw::{Draw, Site},
    outcome_bits,
};
use crate::{
    circuit::{Circuit, Direction, Gate, Logic, Setting, WireId},
    engine::Scenario,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Operand k's column of a truth table of 64 rows.
const COLUMNS: [u64; 6] = [
    0xAAAA_AAAA_AAAA_AAAA,
    0xCCCC_CCCC_CCCC_CCCC,
    0xF0F0_F0F0_F0F0_F0F0,
    0xFF00_FF00_FF00_FF00,
    0xFFFF_0000_FFFF_0000,
    0xFFFF_FFFF_0000_0000,
];

const MUX: GateForm =
    GateForm::Table((!COLUMNS[0] & COLUMNS[1] | COLUMNS[0] & COLUMNS[2]) as u8 as u16);

/// Functions of more operands are split into ANDs, ORs and XORs.
const TABLE_OPERANDS: usize = 4;

pub(crate) struct NetworkBuilder<'a> {
    pub circuit: &'a Circuit,
    pub scenario: &'a Scenario,
    pub network: Network,
    /// Whether a wide AND or XOR takes its operands one at a time, so that they need not all be known at once.
    pub in_twos: bool,
}

/// The literal of each of a gate's operands.
fn read(gate: &Gate, literal: impl Fn(&WireId) -> Literal) -> Vec<Literal> {
    gate.operands.iter().map(literal).collect()
}

impl<'a> NetworkBuilder<'a> {
    pub fn new(circuit: &'a Circuit, scenario: &'a Scenario) -> Self {
        Self {
            circuit,
            scenario,
            network: Network::default(),
            in_twos: false,
        }
    }

    /// P(the last of `cone` is 1), where gates with a correlator are independent bits.
    pub fn cone(mut self, cone: &[WireId]) -> Network {
        let (gates, sources): (Vec<_>, Vec<_>) = cone
            .iter()
            .partition(|wire| self.circuit.gate(**wire).is_some() && !self.scenario.cuts(**wire));
        let drawn = self.sources(&sources);
        self.cycle(&sources, drawn, &gates);
        self.network
    }

    /// P(the last of `cone` is 1 in each of two different cycles), under hypergeometric sampling.
    ///
    /// Among N cycles, a draw's outcomes in two of them are i and j with the probability p_i (N p_j - [i = j])/(N - 1).
    /// That is as if the second cycle repeated the first with the negative "probability" -1/(N - 1), and otherwise
    /// drew afresh. Sums and products do not mind the sign.
    pub fn two_cycles(mut self, cone: &[WireId]) -> Network {
        let (inputs, gates): (Vec<_>, Vec<_>) = cone
            .iter()
            .partition(|wire| self.circuit.gate(**wire).is_none());
        let [first, fresh] = [(); 2].map(|()| self.sources(&inputs));
        let mut repeats = FxHashMap::default();
        let mut second = Vec::new();
        for (wire, first, fresh) in itertools::izip!(&inputs, &first, fresh) {
            let draw = self.circuit.draw_of(*wire);
            let repeat = *repeats
                .entry(draw)
                .or_insert_with(|| self.bit(Parameter::Repeat));
            second.push(self.node(MUX, vec![repeat, fresh, *first], false, None));
        }
        let outputs =
            [first, second].map(|drawn| self.cycle(&inputs, drawn, &gates)[&cone[cone.len() - 1]]);
        self.node(GateForm::And, outputs.to_vec(), false, None);
        self.network
    }

    /// P(gate = 1) from its operands' marginals alone.
    pub fn lone_gate(mut self, wire: WireId, gate: &Gate) -> Network {
        let operands = if self.scenario.cuts(wire) {
            self.draw(Draw {
                site: Site::Gate(wire),
                positions: vec![0, 1],
            })
        } else {
            let drawn = self.sources(&gate.operands);
            gate.operands
                .iter()
                .zip(drawn)
                .map(|(operand, bit)| self.after_input(*operand, bit))
                .collect()
        };
        self.faulty(wire, &gate.logic, &operands);
        self.network
    }

    /// P(the faulty and the fault-free circuit agree on every one of `outputs`).
    pub fn agreement(mut self, outputs: &[WireId]) -> Network {
        let circuit = self.circuit;
        let cone = circuit.cone(outputs);
        let mut inputs = cone.clone();
        inputs.retain(|wire| circuit.gate(*wire).is_none());
        let mut clean: FxHashMap<WireId, Literal> =
            inputs.iter().copied().zip(self.sources(&inputs)).collect();
        let mut faulty = FxHashMap::<WireId, Literal>::default();
        for wire in cone {
            let flips = self.scenario.flips(circuit, wire);
            let Some(gate) = circuit.gate(wire) else {
                faulty.extend(flips.then(|| (wire, self.after_input(wire, clean[&wire]))));
                continue;
            };
            let operands = read(gate, |wire| clean[wire]);
            clean.insert(wire, self.function(&gate.logic, &operands, None));
            if flips || gate.operands.iter().any(|wire| faulty.contains_key(wire)) {
                let operands = read(gate, |wire| *faulty.get(wire).unwrap_or(&clean[wire]));
                faulty.insert(wire, self.faulty(wire, &gate.logic, &operands));
            }
        }
        let affected = outputs.iter().filter(|output| faulty.contains_key(output));
        let agree = affected
            .map(|output| {
                self.node(
                    GateForm::Xor,
                    vec![clean[output], faulty[output]],
                    true,
                    None,
                )
            })
            .collect();
        self.node(GateForm::And, agree, false, None);
        self.network
    }

    /// Every wire in one cycle, given the bits that were drawn for `sources`.
    fn cycle(
        &mut self,
        sources: &[WireId],
        drawn: Vec<Literal>,
        gates: &[WireId],
    ) -> FxHashMap<WireId, Literal> {
        let mut literals: FxHashMap<_, _> = sources
            .iter()
            .zip(drawn)
            .map(|(wire, bit)| (*wire, self.after_input(*wire, bit)))
            .collect();
        for &wire in gates {
            if let Some(gate) = self.circuit.gate(wire) {
                let operands = read(gate, |wire| literals[wire]);
                literals.insert(wire, self.faulty(wire, &gate.logic, &operands));
            }
        }
        literals
    }

    pub fn push(&mut self, node: NetworkNode) -> Literal {
        self.network.nodes.push(node);
        Literal {
            node: self.network.nodes.len() - 1,
            positive: true,
        }
    }

    fn parameters(&mut self, parameters: impl IntoIterator<Item = Parameter>) -> Range<usize> {
        let start = self.network.parameters.len();
        self.network.parameters.extend(parameters);
        start..self.network.parameters.len()
    }

    fn bit(&mut self, probability: Parameter) -> Literal {
        let probability = self.parameters([probability]).start;
        self.push(NetworkNode::Bit(probability))
    }

    /// The bits of a draw's wires.
    fn draw(&mut self, draw: Draw) -> Vec<Literal> {
        let index = self.network.draws.len();
        let outcomes = draw.outcomes(self.circuit);
        let row = |row: usize| {
            (row * outcomes..(row + 1) * outcomes)
                .map(|value| Parameter::Drawn { draw: index, value })
        };
        let probabilities = self.parameters(row(0));
        let mut bits = vec![self.push(NetworkNode::Outcome(probabilities))];
        bits.extend((1..outcome_bits(outcomes)).map(|_| self.push(NetworkNode::HigherBit)));
        if let (true, Site::Joint(joint)) = (draw.is_source(self.circuit), draw.site) {
            let wire = |(wire, position): (usize, &usize)| {
                let rows = self.parameters(row(wire + 1));
                let below = self.push(NetworkNode::Lookup {
                    operands: bits.clone(),
                    rows,
                    falls: false,
                });
                below.inverted_if(self.circuit.joints[joint].is_inverted(*position))
            };
            bits = draw.positions.iter().enumerate().map(wire).collect();
        }
        self.network.draws.push(draw);
        bits
    }

    /// A random bit for each of `wires`, before any input's fault. They are independent, except within a joint.
    pub fn sources(&mut self, wires: &[WireId]) -> Vec<Literal> {
        let circuit = self.circuit;
        let backwards = wires.iter().copied().zip(0..wires.len()).rev();
        let first_at: FxHashMap<WireId, usize> = backwards.collect();
        let mut literals = vec![None; wires.len()];
        let joints = wires.iter().filter_map(|wire| circuit.joint_of(*wire));
        for index in joints.unique() {
            let members = &circuit.joints[index].wires;
            let scc = self.scenario.scc_of(circuit, index).setting(circuit);
            let needed = members.iter().positions(|wire| first_at.contains_key(wire));
            let positions = needed.collect_vec();
            if positions.len() > 1 && !scc.is_some_and(Setting::is_zero) {
                let bits = self.draw(Draw {
                    site: Site::Joint(index),
                    positions: positions.clone(),
                });
                for (position, bit) in positions.into_iter().zip(bits) {
                    literals[first_at[&members[position]]] = Some(bit);
                }
            }
        }
        let bit = |(literal, wire): (Option<Literal>, &WireId)| match literal {
            Some(drawn) => drawn,
            None if circuit.input(*wire).is_some() => self.bit(Parameter::Input(*wire)),
            None => self.bit(Parameter::Marginal(*wire)),
        };
        literals.into_iter().zip(wires).map(bit).collect()
    }

    /// The bit that was drawn for `wire`, after its fault if it is an input.
    pub fn after_input(&mut self, wire: WireId, drawn: Literal) -> Literal {
        let flips = self.circuit.input(wire).is_some() && self.scenario.flips(self.circuit, wire);
        if flips {
            self.faulty(wire, &Logic::Operand(0), &[drawn])
        } else {
            drawn
        }
    }

    /// A function, followed by the fault of `wire`.
    pub fn faulty(&mut self, wire: WireId, logic: &Logic, operands: &[Literal]) -> Literal {
        let rate = |direction| Parameter::Rate(wire, direction);
        let fault = self.circuit.wires[wire.0].fault.as_ref();
        if !self.scenario.flips(self.circuit, wire) {
            self.function(logic, operands, None)
        } else if fault.is_some_and(|fault| fault.flip().is_none()) {
            // A one-sided fault has one rate for a 0 and another for a 1.
            let operands = vec![self.function(logic, operands, None)];
            let rows = self.parameters([Direction::Rise, Direction::Fall].map(rate));
            self.push(NetworkNode::Lookup {
                operands,
                rows,
                falls: true,
            })
        } else {
            let flip = self.parameters([rate(Direction::Either)]).start;
            self.function(logic, operands, Some(flip))
        }
    }

    pub fn node(
        &mut self,
        mut form: GateForm,
        mut operands: Vec<Literal>,
        inverted: bool,
        flip: Option<usize>,
    ) -> Literal {
        if let ([first, middle @ .., last], true, GateForm::And | GateForm::Xor) =
            (&operands[..], self.in_twos, form)
            && !middle.is_empty()
        {
            let mut so_far = *first;
            for next in middle {
                so_far = self.node(form, vec![so_far, *next], false, None);
            }
            operands = vec![so_far, *last];
        }
        if form == GateForm::And && operands.len() == 1 {
            form = GateForm::Xor;
        }
        self.push(NetworkNode::Function(NoisyGate {
            form,
            operands,
            inverted,
            flip,
        }))
    }

    /// A narrow function is known by its truth table, however it was written.
    pub fn function(
        &mut self,
        logic: &Logic,
        operands: &[Literal],
        flip: Option<usize>,
    ) -> Literal {
        let count = operands.len();
        if count <= COLUMNS.len() {
            let rows = u64::MAX >> (64 - (1 << count));
            let table = logic.on_words(&|operand| COLUMNS[operand]) & rows;
            let parity = COLUMNS[..count].iter().fold(0, |odd, column| odd ^ column) & rows;
            for (inverted, table) in [(false, table), (true, !table & rows)] {
                if table == parity {
                    return self.node(GateForm::Xor, operands.to_vec(), inverted, flip);
                }
                if table.count_ones() == 1 {
                    // A function that is 1 in one row is an AND of the literals of that row.
                    let row = table.trailing_zeros();
                    let literals = operands
                        .iter()
                        .zip(0..)
                        .map(|(operand, bit)| operand.inverted_if(row >> bit & 1 == 0));
                    return self.node(GateForm::And, literals.collect(), inverted, flip);
                }
            }
            if count <= TABLE_OPERANDS {
                return self.node(
                    GateForm::Table(table as u16),
                    operands.to_vec(),
                    false,
                    flip,
                );
            }
        }
        self.split(logic, operands, false, flip)
    }

    /// A wide function as a tree of nodes, of which only the root flips. An OR becomes an AND by De Morgan's law.
    fn split(
        &mut self,
        logic: &Logic,
        operands: &[Literal],
        inverted: bool,
        flip: Option<usize>,
    ) -> Literal {
        let mut part = |part: &Logic| match (part, part.parts()) {
            (Logic::Operand(index), _) => operands[*index],
            (Logic::Not(_), [Logic::Operand(index)]) => operands[*index].inverted_if(true),
            _ => self.split(part, operands, false, None),
        };
        let (form, parts, inverted) = match logic {
            Logic::Not(inner) => return self.split(inner, operands, !inverted, flip),
            Logic::Operand(_) => (GateForm::Xor, vec![part(logic)], inverted),
            Logic::And(parts) => (GateForm::And, parts.iter().map(part).collect(), inverted),
            Logic::Or(parts) => {
                let complements = parts.iter().map(|term| part(term).inverted_if(true));
                (GateForm::And, complements.collect(), !inverted)
            }
            Logic::Xor(parts) => (GateForm::Xor, parts.iter().map(part).collect(), inverted),
            Logic::Mux(parts) => (MUX, parts.iter().map(part).collect(), inverted),
        };
        self.node(form, parts, inverted, flip)
    }
}
