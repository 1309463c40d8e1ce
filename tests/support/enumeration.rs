//! The value of a derivation file of gates, by listing every pattern of its wires. It shares no code with reco.

use crate::circuits::{joint, truth};
use itertools::Itertools;
use std::collections::BTreeMap;
use toml::{Table, Value};

/// Patterns of the wires so far, with their probabilities.
type Cases<'a> = Vec<Case<'a>>;
type Case<'a> = (BTreeMap<&'a str, bool>, f64);

fn is_name(c: char) -> bool {
    c.is_alphanumeric() || "_[]".contains(c)
}

/// Reads one wire or one call from the front of `text`.
fn bit(text: &mut &str, wires: &BTreeMap<&str, bool>) -> bool {
    let rest = text.trim_start_matches([',', ' ']);
    let (word, rest) = rest.split_at(rest.find(|c| !is_name(c)).unwrap_or(rest.len()));
    *text = rest;
    let Some(inside) = rest.strip_prefix('(') else {
        return wires[word];
    };
    *text = inside;
    let mut operands = Vec::new();
    while !text.starts_with(')') {
        operands.push(bit(text, wires));
    }
    *text = &text[1..];
    if operands.is_empty() {
        word == "one"
    } else {
        truth(word, &operands)
    }
}

fn operands(gate: &str) -> Vec<&str> {
    let words = gate
        .split_inclusive(|c| !is_name(c))
        .filter(|word| !word.ends_with('('));
    words
        .map(|word| word.trim_matches(|c| !is_name(c)))
        .filter(|word| !word.is_empty())
        .unique()
        .collect()
}

/// Each case with each of `patterns` of some more wires. The first wire is a pattern's highest bit.
fn extended<'a>(cases: &Cases<'a>, wires: &[&'a str], patterns: &[f64]) -> Cases<'a> {
    let with = |((known, weight), (pattern, chance)): (&Case<'a>, (usize, &f64))| {
        let bits = wires
            .iter()
            .rev()
            .enumerate()
            .map(|(place, wire)| (*wire, pattern >> place & 1 == 1));
        (
            known.clone().into_iter().chain(bits).collect(),
            weight * chance,
        )
    };
    cases
        .iter()
        .cartesian_product(
            patterns
                .iter()
                .enumerate()
                .filter(|(_, chance)| **chance != 0.0),
        )
        .map(with)
        .collect()
}

fn ones(cases: &Cases<'_>, wire: &str) -> f64 {
    cases
        .iter()
        .filter(|(wires, _)| wires[wire])
        .map(|(_, weight)| weight)
        .sum()
}

/// The first output's value, with the file's faults and correlators or without. `number` gives a formula's value.
pub fn first_output(text: &str, is_faulty: bool, number: &dyn Fn(&str) -> f64) -> f64 {
    let file: Table = text.parse().unwrap();
    let empty = Table::new();
    let table = |key: &str| {
        file.get(key)
            .map_or(&empty, |table| table.as_table().unwrap())
    };
    let list = |key: &str| {
        file.get(key)
            .into_iter()
            .flat_map(|list| list.as_array().unwrap())
    };
    let value = |value: &Value| {
        number(
            &value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned),
        )
    };
    let is_bipolar = file
        .get("encoding")
        .is_some_and(|encoding| encoding.as_str() == Some("bipolar"));
    let density = |wire: &str| {
        if is_bipolar {
            (value(&table("inputs")[wire]) + 1.0) / 2.0
        } else {
            value(&table("inputs")[wire])
        }
    };
    fn names<'a>(entry: &'a Value, key: &str) -> Vec<&'a str> {
        entry
            .get(key)
            .into_iter()
            .flat_map(|list| list.as_array().unwrap())
            .map(|name| name.as_str().unwrap())
            .collect()
    }

    let mut cases: Cases<'_> = vec![(BTreeMap::new(), 1.0)];
    for pair in list("pairs") {
        let wires = names(pair, "wires");
        let scc = pair
            .get("inject")
            .filter(|_| is_faulty)
            .or(pair.get("scc"))
            .map_or(0.0, value);
        cases = extended(
            &cases,
            &wires,
            &joint(&density(wires[0]), &density(wires[1]), &scc),
        );
    }
    for source in list("sources") {
        let wires = names(source, "wires");
        let is_inverted = |wire: &str| names(source, "inverted").contains(&wire);
        let edge = |wire: &str| {
            if is_inverted(wire) {
                1.0 - density(wire)
            } else {
                density(wire)
            }
        };
        let mut patterns = vec![0.0; 1 << wires.len()];
        for (low, high) in wires
            .iter()
            .map(|wire| edge(wire))
            .chain([0.0, 1.0])
            .sorted_by(f64::total_cmp)
            .tuple_windows()
        {
            let bit = |wire: &str| {
                usize::from((f64::midpoint(low, high) < edge(wire)) != is_inverted(wire))
            };
            patterns[wires
                .iter()
                .fold(0, |pattern, wire| pattern << 1 | bit(wire))] += high - low;
        }
        cases = extended(&cases, &wires, &patterns);
    }
    for general in list("joints") {
        let wires = names(general, "wires");
        let all_ones = |set: usize| {
            let key: String = (0..wires.len())
                .rev()
                .map(|place| if set >> place & 1 == 1 { '1' } else { '-' })
                .collect();
            match set.count_ones() {
                0 => 1.0,
                1 => density(wires[key.find('1').unwrap()]),
                _ => value(&general["ones"][&key]),
            }
        };
        let exactly = |pattern: usize| {
            let supersets = (0..1 << wires.len()).filter(|set| set & pattern == pattern);
            supersets
                .map(|set| all_ones(set) * (-1f64).powi((set ^ pattern).count_ones() as i32))
                .sum()
        };
        cases = extended(
            &cases,
            &wires,
            &(0..1 << wires.len()).map(exactly).collect_vec(),
        );
    }

    let output = file["outputs"][0].as_str().unwrap();
    let mut waiting = table("inputs")
        .keys()
        .chain(table("gates").keys())
        .map(String::as_str)
        .collect_vec();
    let reads = |wire: &str| {
        table("gates")
            .get(wire)
            .map_or(Vec::new(), |gate| operands(gate.as_str().unwrap()))
    };
    while let Some(next) = waiting
        .iter()
        .position(|wire| reads(wire).iter().all(|operand| !waiting.contains(operand)))
    {
        let wire = waiting.remove(next);
        let gate = table("gates").get(wire).map(|gate| gate.as_str().unwrap());
        if let Some((gate, scc)) = gate
            .zip(table("correlators").get(wire))
            .filter(|_| is_faulty)
        {
            let pair = reads(wire);
            let fresh = joint(&ones(&cases, pair[0]), &ones(&cases, pair[1]), &value(scc));
            let fresh = extended(&vec![(BTreeMap::new(), 1.0)], &pair, &fresh);
            let chance: f64 = fresh
                .iter()
                .filter(|(wires, _)| bit(&mut { gate }, wires))
                .map(|case| case.1)
                .sum();
            cases = extended(&cases, &[wire], &[1.0 - chance, chance]);
        } else if let Some(gate) = gate {
            for (wires, _) in &mut cases {
                wires.insert(wire, bit(&mut { gate }, wires));
            }
        } else if !cases[0].0.contains_key(wire) {
            cases = extended(&cases, &[wire], &[1.0 - density(wire), density(wire)]);
        }
        if let Some(fault) = table("faults")
            .get(wire)
            .or(gate.and(table("faults").get("*")))
            .filter(|_| is_faulty)
        {
            let rate = |bit: bool| match fault.as_table() {
                Some(rates) => rates
                    .get(if bit { "fall" } else { "rise" })
                    .map_or(0.0, value),
                None => value(fault),
            };
            let both = |(wires, weight): (BTreeMap<_, bool>, f64)| {
                let rate = rate(wires[wire]);
                let mut flipped = wires.clone();
                flipped.insert(wire, !wires[wire]);
                [(wires, weight * (1.0 - rate)), (flipped, weight * rate)]
            };
            cases = cases.into_iter().flat_map(both).collect();
        }
        // Cases that differ only in wires that nothing will read are one case.
        let is_needed = |known: &str| {
            known == output
                || waiting
                    .iter()
                    .any(|wire| *wire == known || reads(wire).contains(&known))
        };
        let needed = cases[0]
            .0
            .keys()
            .copied()
            .filter(|known| is_needed(known))
            .collect_vec();
        let kept = cases.into_iter().map(|(wires, weight)| {
            (
                needed
                    .iter()
                    .map(|wire| (*wire, wires[wire]))
                    .collect::<BTreeMap<_, _>>(),
                weight,
            )
        });
        cases = kept.into_grouping_map().sum().into_iter().collect();
    }
    if is_bipolar {
        2.0 * ones(&cases, output) - 1.0
    } else {
        ones(&cases, output)
    }
}
