//! Seeded random circuits, and their probabilities by plain enumeration. Nothing here uses the engine.

use itertools::Itertools;
use num_traits::{FromPrimitive, Num, Signed};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus;
use reco::{Circuit, Rational};
use std::collections::BTreeMap;

pub type Random = Xoshiro256PlusPlus;

pub fn random(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

pub fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::new(numerator.into(), denominator.into())
}

/// Fractions or floats.
pub trait Number: Num + Signed + Clone + PartialOrd + FromPrimitive {}
impl<T: Num + Signed + Clone + PartialOrd + FromPrimitive> Number for T {}

/// Every value in a sketch is a whole number of these parts.
pub const PARTS: i64 = 40;

fn number<T: Number>(parts: i64) -> T {
    T::from_i64(parts).unwrap() / T::from_i64(PARTS).unwrap()
}

#[derive(Clone, Debug)]
pub struct Gate {
    pub kind: &'static str,
    pub operands: Vec<usize>,
    pub flip: i64,
    pub correlator: Option<i64>,
}

/// Wire k is `w{k}`, inputs first. Pair k joins inputs 2k and 2k + 1, with a designed and an injected SCC.
#[derive(Clone, Debug)]
pub struct Sketch {
    pub inputs: Vec<i64>,
    pub gates: Vec<Gate>,
    pub pairs: Vec<(i64, Option<i64>)>,
    pub outputs: Vec<usize>,
}

/// The probabilities of 00, 01, 10 and 11.
pub fn joint<T: Number>(a: &T, b: &T, scc: &T) -> [T; 4] {
    let (a, b) = (a.clone(), b.clone());
    let overlap = a.clone() + b.clone() - T::one();
    let extreme = match scc.is_negative() {
        true if overlap.is_positive() => overlap.clone(),
        true => T::zero(),
        false if a < b => a.clone(),
        false => b.clone(),
    };
    let both = (T::one() - scc.abs()) * a.clone() * b.clone() + scc.abs() * extreme;
    [
        both.clone() - overlap,
        b - both.clone(),
        a - both.clone(),
        both,
    ]
}

pub fn truth(kind: &str, bits: &[bool]) -> bool {
    let ones = bits.iter().filter(|bit| **bit).count();
    match kind {
        "and" | "buf" => ones == bits.len(),
        "or" => ones > 0,
        "xor" => ones % 2 == 1,
        "nand" | "not" => ones < bits.len(),
        "nor" => ones == 0,
        "xnor" => ones % 2 == 0,
        "mux" => bits[1 + usize::from(bits[0])],
        _ => unreachable!("{kind}"),
    }
}

/// The probability of each pattern of the wires so far.
type States<T> = BTreeMap<u64, T>;

impl Sketch {
    /// Without correlators. `widest` is the most operands of an AND, OR or XOR.
    pub fn new(random: &mut Random, inputs: usize, gates: usize, widest: usize) -> Self {
        let gate = |wires: usize| {
            let kind = *[
                "and", "or", "xor", "nand", "nor", "xnor", "and", "or", "xor", "not", "buf", "mux",
            ]
            .choose(random)
            .unwrap();
            let count = match kind {
                "not" | "buf" => 1,
                "mux" => 3,
                _ => random
                    .random_range(2..=widest)
                    .min(random.random_range(2..=widest + 1)),
            };
            // The first operand is recent, so that the last gates depend on most of the circuit.
            let operands = (0..count)
                .map(|pin| {
                    random.random_range(if pin == 0 { wires.saturating_sub(2) } else { 0 }..wires)
                })
                .collect();
            Gate {
                kind,
                operands,
                flip: if random.random_bool(0.7) {
                    random.random_range(1..PARTS / 4)
                } else {
                    0
                },
                correlator: None,
            }
        };
        let gates = (inputs..inputs + gates).map(gate).collect_vec();
        let pairs = (0..random.random_range(0..=inputs / 2))
            .map(|_| (random.random_range(-PARTS..=PARTS), None))
            .collect();
        Self {
            outputs: vec![inputs + gates.len() - 1],
            inputs: (0..inputs).map(|_| random.random_range(1..PARTS)).collect(),
            gates,
            pairs,
        }
    }

    /// The gates that can take a correlator.
    pub fn sites(&self) -> Vec<usize> {
        self.gates
            .iter()
            .positions(|gate| gate.operands.len() == 2)
            .collect()
    }

    pub fn add_correlators(&mut self, random: &mut Random, at_gates: usize) {
        for pair in &mut self.pairs {
            pair.1 = random
                .random_bool(0.5)
                .then(|| random.random_range(-PARTS..=PARTS));
        }
        for site in self.sites().choose_multiple(random, at_gates) {
            self.gates[*site].correlator = Some(random.random_range(-PARTS..=PARTS));
        }
    }

    pub fn without_correlators(&self) -> Self {
        let mut plain = self.clone();
        plain.pairs.iter_mut().for_each(|pair| pair.1 = None);
        plain
            .gates
            .iter_mut()
            .for_each(|gate| gate.correlator = None);
        plain
    }

    pub fn fault_free(&self) -> Self {
        let mut plain = self.without_correlators();
        plain.gates.iter_mut().for_each(|gate| gate.flip = 0);
        plain
    }

    /// A derivation file, with `value(name, parts)` for each value. The gates are in reverse order.
    pub fn toml_with(&self, mut value: impl FnMut(String, i64) -> String) -> String {
        let mut lines = vec![format!(
            "outputs = [{}]\n[inputs]",
            self.outputs
                .iter()
                .map(|wire| format!("'w{wire}'"))
                .join(", ")
        )];
        lines.extend(
            self.inputs
                .iter()
                .enumerate()
                .map(|(wire, parts)| format!("w{wire} = '{}'", value(format!("p_{wire}"), *parts))),
        );
        let gates = || {
            self.gates
                .iter()
                .zip(self.inputs.len()..self.inputs.len() + self.gates.len())
                .rev()
        };
        lines.push("[gates]".into());
        lines.extend(gates().map(|(gate, wire)| {
            format!(
                "w{wire} = '{}({})'",
                gate.kind,
                gate.operands
                    .iter()
                    .map(|operand| format!("w{operand}"))
                    .join(", ")
            )
        }));
        lines.push("[faults]".into());
        lines.extend(
            gates()
                .filter(|(gate, _)| gate.flip > 0)
                .map(|(gate, wire)| {
                    format!("w{wire} = '{}'", value(format!("e_{wire}"), gate.flip))
                }),
        );
        lines.push("[correlators]".into());
        lines.extend(gates().filter_map(|(gate, wire)| {
            Some(format!(
                "w{wire} = '{}'",
                value(format!("SCC_{wire}"), gate.correlator?)
            ))
        }));
        for (index, (designed, injected)) in self.pairs.iter().enumerate() {
            lines.push(format!(
                "[[pairs]]\nwires = ['w{}', 'w{}']\nscc = '{}'",
                2 * index,
                2 * index + 1,
                value(format!("d_{index}"), *designed)
            ));
            lines.extend(
                injected
                    .map(|parts| format!("inject = '{}'", value(format!("SCC_p{index}"), parts))),
            );
        }
        lines.join("\n")
    }

    pub fn circuit(&self) -> Circuit {
        Circuit::parse(&self.toml_with(|_, parts| format!("{parts}/{PARTS}"))).unwrap()
    }

    fn input_states<T: Number>(&self) -> States<T> {
        let weight = |pattern: u64| {
            let bit = |wire: usize| (pattern >> wire & 1) as usize;
            let paired = self
                .pairs
                .iter()
                .enumerate()
                .map(|(index, (designed, injected))| {
                    let [a, b] = [2 * index, 2 * index + 1];
                    joint::<T>(
                        &number(self.inputs[a]),
                        &number(self.inputs[b]),
                        &number(injected.unwrap_or(*designed)),
                    )[2 * bit(a) + bit(b)]
                    .clone()
                });
            let alone = (2 * self.pairs.len()..self.inputs.len())
                .map(|wire| number([PARTS - self.inputs[wire], self.inputs[wire]][bit(wire)]));
            paired
                .chain(alone)
                .fold(T::one(), |product, factor| product * factor)
        };
        (0..1 << self.inputs.len())
            .map(|pattern| (pattern, weight(pattern)))
            .collect()
    }

    /// Adds each gate's wire to `states`. `chosen` gives correlators at any SCC, by gate.
    fn propagate<T: Number>(&self, mut states: States<T>, chosen: &[(usize, T)]) -> States<T> {
        for (index, gate) in self.gates.iter().enumerate() {
            let scc = chosen
                .iter()
                .find(|(site, _)| *site == index)
                .map(|(_, scc)| scc.clone())
                .or(gate.correlator.map(number));
            let fresh = scc.map(|scc| {
                let pair = joint(
                    &ones(&states, gate.operands[0]),
                    &ones(&states, gate.operands[1]),
                    &scc,
                );
                (0..4)
                    .filter(|row| truth(gate.kind, &[row >> 1 == 1, row & 1 == 1]))
                    .fold(T::zero(), |sum, row| sum + pair[row].clone())
            });
            let split = |(pattern, weight): (u64, T)| {
                let bits = gate
                    .operands
                    .iter()
                    .map(|wire| pattern >> wire & 1 == 1)
                    .collect_vec();
                let clean = fresh.clone().unwrap_or_else(|| {
                    if truth(gate.kind, &bits) {
                        T::one()
                    } else {
                        T::zero()
                    }
                });
                let one = weight.clone()
                    * (number::<T>(gate.flip) + clean * number(PARTS - 2 * gate.flip));
                [
                    (pattern, weight - one.clone()),
                    (pattern | 1 << (self.inputs.len() + index), one),
                ]
            };
            states = states
                .into_iter()
                .flat_map(split)
                .filter(|(_, weight)| !weight.is_zero())
                .collect();
        }
        states
    }

    /// P(1) at each output.
    pub fn outputs<T: Number>(&self, chosen: &[(usize, T)]) -> Vec<T> {
        let states = self.propagate(self.input_states(), chosen);
        self.outputs
            .iter()
            .map(|wire| ones(&states, *wire))
            .collect()
    }

    /// P(1) at the first output when only marginals are carried from gate to gate.
    pub fn independent_output(&self) -> Rational {
        let mut marginals: Vec<Rational> = self.inputs.iter().map(|parts| number(*parts)).collect();
        for gate in &self.gates {
            let pins = gate.operands.len();
            let pair = |first: usize, second: usize| {
                let (a, b) = (gate.operands[first], gate.operands[second]);
                let firsts = gate.operands.iter().position(|wire| *wire == a) == Some(first)
                    && gate.operands.iter().position(|wire| *wire == b) == Some(second);
                let declared = self
                    .pairs
                    .get(a / 2)
                    .filter(|_| a ^ 1 == b && firsts)
                    .map(|(designed, injected)| injected.unwrap_or(*designed));
                gate.correlator
                    .or(declared)
                    .map(|scc| joint(&marginals[a], &marginals[b], &number(scc)))
            };
            let weight = |bits: &[bool]| {
                let mut weight = ratio(1, 1);
                let mut alone = vec![true; pins];
                for (first, second) in (0..pins).tuple_combinations() {
                    if let Some(table) = pair(first, second) {
                        weight *= &table[2 * usize::from(bits[first]) + usize::from(bits[second])];
                        (alone[first], alone[second]) = (false, false);
                    }
                }
                let single = |pin: usize| {
                    if bits[pin] {
                        marginals[gate.operands[pin]].clone()
                    } else {
                        ratio(1, 1) - &marginals[gate.operands[pin]]
                    }
                };
                (0..pins)
                    .filter(|pin| alone[*pin])
                    .map(single)
                    .product::<Rational>()
                    * weight
            };
            let clean: Rational = (0..pins)
                .map(|_| [false, true])
                .multi_cartesian_product()
                .filter(|bits| truth(gate.kind, bits))
                .map(|bits| weight(&bits))
                .sum();
            marginals.push(
                number::<Rational>(gate.flip) + clean * number::<Rational>(PARTS - 2 * gate.flip),
            );
        }
        marginals.swap_remove(self.outputs[0])
    }

    /// The probability of each pattern of the outputs, the first being the highest bit, for one pattern of the inputs.
    pub fn row(&self, inputs: u64) -> Vec<Rational> {
        let mut row = vec![ratio(0, 1); 1 << self.outputs.len()];
        for (pattern, weight) in self.propagate([(inputs, ratio(1, 1))].into(), &[]) {
            row[self.outputs.iter().fold(0, |column, wire| {
                column << 1 | (pattern >> wire & 1) as usize
            })] += weight;
        }
        row
    }

    pub fn reliability(&self) -> Rational {
        let right = |inputs: u64| {
            self.row(inputs)
                .into_iter()
                .zip(self.fault_free().row(inputs))
                .map(|(faulty, clean)| faulty * clean)
                .sum::<Rational>()
        };
        self.input_states::<Rational>()
            .into_iter()
            .map(|(inputs, weight)| weight * right(inputs))
            .sum()
    }
}

fn ones<T: Number>(states: &States<T>, wire: usize) -> T {
    states
        .iter()
        .filter(|(pattern, _)| *pattern >> wire & 1 == 1)
        .fold(T::zero(), |sum, (_, weight)| sum + weight.clone())
}
