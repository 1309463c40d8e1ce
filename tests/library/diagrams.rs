//! Circuits that are too wide for elimination and have few faults, against enumeration.

use crate::circuits::ratio;
use itertools::Itertools;
use num_traits::{One, ToPrimitive, Zero};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use reco::{Circuit, ErrorKind, Options, Precision, Rational};

const INPUTS: usize = 8;
const GATES: usize = 260;
const KINDS: [&str; 4] = ["nand", "xor", "mux", "xnor"];

/// Two gates flip at p_e = 1/7, and the third only rises, at 1/4.
const FAULTY: [usize; 3] = [20, 90, 150];

/// The first two inputs are a pair, and the next three share a source.
const HEAD: &str = "outputs = ['w267', 'w266']
    inputs = { w0 = 0.5, w1 = 0.25, w2 = 0.2, w3 = 0.6, w4 = 0.9, w5 = 0.3, w6 = 0.3, w7 = 0.3 }
    pairs = [{ wires = ['w0', 'w1'], scc = 0.5 }]
    sources = [{ wires = ['w2', 'w3', 'w4'] }]
    faults = { w20 = 'p_e', w90 = 'p_e', w150 = { rise = 0.25 } }";

/// The probability of a pattern of the inputs, and then of the faults.
fn weight(pattern: usize) -> Rational {
    let bit = |position: usize, p: Rational| {
        if pattern >> position & 1 == 1 {
            p
        } else {
            Rational::one() - p
        }
    };
    let pair = ratio([7, 5, 1, 3][pattern & 3], 16);
    let source = ratio([1, 0, 0, 0, 3, 0, 4, 2][pattern >> 2 & 7], 10);
    let others: Rational = (5..8).map(|position| bit(position, ratio(3, 10))).product();
    pair * source * others * bit(8, ratio(1, 7)) * bit(9, ratio(1, 7)) * bit(10, ratio(1, 4))
}

fn outputs(gates: &[(usize, [usize; 3])], pattern: usize) -> [bool; 2] {
    let mut wires = (0..INPUTS)
        .map(|input| pattern >> input & 1 == 1)
        .collect_vec();
    for (kind, operands) in gates {
        let [a, b, c] = operands.map(|operand| wires[operand]);
        let clean = [!(a && b), a != b, if a { c } else { b }, a == b][*kind];
        let fault = FAULTY
            .iter()
            .position(|wire| *wire == wires.len())
            .filter(|k| pattern >> (INPUTS + k) & 1 == 1);
        wires.push(fault.map_or(clean, |fault| fault == 2 || !clean));
    }
    [wires[267], wires[266]]
}

#[test]
fn floats_fractions_and_polynomials_equal_enumeration() {
    let mut options = Options::default();
    options.max_memory = 256 << 20;
    for seed in 0..2 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        // Each gate reads the one before it, so all are in the outputs' cones.
        let gate = |wire: usize| {
            (
                random.random_range(0..4),
                [
                    wire - 1,
                    random.random_range(0..wire - 1),
                    random.random_range(0..wire),
                ],
            )
        };
        let gates = (INPUTS..INPUTS + GATES).map(gate).collect_vec();
        let line = |((kind, operands), wire): (&(usize, [usize; 3]), usize)| {
            let operands = operands[..2 + usize::from(*kind == 2)]
                .iter()
                .map(|operand| format!("w{operand}"))
                .join(", ");
            format!("w{wire} = '{}({operands})'", KINDS[*kind])
        };
        let text = format!(
            "{HEAD}\n[gates]\n{}",
            gates.iter().zip(INPUTS..).map(line).join("\n")
        );
        let mut wanted = [Rational::zero(), Rational::zero()];
        for pattern in 0..1 << (INPUTS + FAULTY.len()) {
            let faulty = outputs(&gates, pattern);
            let events = [
                faulty[0],
                faulty == outputs(&gates, pattern % (1 << INPUTS)),
            ];
            events
                .iter()
                .positions(|event| *event)
                .for_each(|event| wanted[event] += weight(pattern));
        }
        let both = |circuit: &Circuit, precision| {
            let output = reco::evaluate(circuit, &options, precision)
                .unwrap()
                .remove(0)
                .output;
            [
                output,
                reco::reliability(circuit, &options, precision)
                    .unwrap()
                    .joint,
            ]
        };
        let mut circuit = Circuit::parse(&text).unwrap();
        let formulas = both(&circuit, Precision::Exact);
        assert_eq!(
            formulas.map(|value| value
                .formula()
                .unwrap()
                .evaluate(&[("p_e", "1/7")])
                .unwrap()),
            wanted,
            "seed {seed}"
        );
        circuit.set("p_e", "1/7").unwrap();
        assert_eq!(
            both(&circuit, Precision::Exact).map(|value| value.fraction().unwrap()),
            wanted
        );
        for (float, exact) in both(&circuit, Precision::Float).iter().zip(&wanted) {
            assert!((float.float().unwrap() - exact.to_f64().unwrap()).abs() < 1e-13);
        }
        // With every gate faulty there is only elimination, which shows that it did not give the values above.
        let all_faulty =
            Circuit::parse(&text.replace("faults = {", "faults = { '*' = 0.1,")).unwrap();
        assert_eq!(
            reco::evaluate(&all_faulty, &options, Precision::Float)
                .unwrap_err()
                .kind(),
            ErrorKind::Limit
        );
    }
}
