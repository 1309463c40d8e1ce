//! What a report says of a clocked circuit: what its values mean, and the chains behind them.

use super::{Document, json};
use crate::{
    circuit::Circuit,
    derive::Chains,
    engine::{LongRun, Start},
};
use itertools::Itertools;
use serde_json::{Value as Json, json};

/// What the values are, and where their formulas hold.
pub(crate) fn meaning(circuit: &Circuit) -> Option<String> {
    let has_symbol = circuit
        .symbols()
        .iter()
        .any(|symbol| circuit.objective.length_symbol() != Some(symbol));
    let ends = match has_symbol && circuit.has_loop(&circuit.outputs) {
        true => {
            " Formulas hold strictly inside their ranges and branches: on an edge, such as a flip rate of 0, an average can jump."
        }
        false => "",
    };
    circuit
        .has_memory(&circuit.outputs)
        .then(|| format!("Values are long-run averages from the start state.{ends}"))
}

fn caution(chain: &LongRun, subject: &str) -> Option<String> {
    match chain.start {
        _ if chain.is_random => Some(format!(
            "A run ends in one of {} sets of states with different averages, so {subject} is a mean over runs, and depends on the start.",
            chain.closed_classes
        )),
        Start::Matters => Some(format!("From another start {subject} would be another.")),
        Start::Unknown => Some(format!(
            "Whether {subject} depends on the start was not worked out."
        )),
        _ => None,
    }
}

/// The number of states, and whatever depends on the start. `chains` has each with what it gives.
pub(super) fn describe(document: &mut Document, chains: &[(Option<LongRun>, &str)]) {
    let known = chains
        .iter()
        .filter_map(|(chain, subject)| Some(((*chain)?, *subject)))
        .collect_vec();
    let Some(states) = known.iter().map(|(chain, _)| chain.states).max() else {
        return;
    };
    let count = if states == 1 {
        "1 reachable state".to_owned()
    } else {
        format!("{states} reachable states")
    };
    let cautions = match &known[..] {
        [(first, _), (second, _)] if first == second => {
            caution(first, "each value").into_iter().collect_vec()
        }
        _ => known
            .iter()
            .filter_map(|(chain, subject)| caution(chain, subject))
            .collect(),
    };
    document.remark(match cautions.is_empty() {
        true => format!("The chain has {count}, and the start does not matter."),
        false => format!("The chain has {count}. {}", cautions.join(" ")),
    });
}

pub(super) fn describe_output(document: &mut Document, chains: &Chains) {
    describe(
        document,
        &[(chains.target, "the target"), (chains.output, "the output")],
    );
}

/// The fields of those chains that there are.
pub(super) fn json(chains: &[(&str, Option<LongRun>)]) -> Json {
    let fields = |chain: LongRun| {
        let depends = (chain.start != Start::Unknown).then_some(chain.start == Start::Matters);
        json!({ "states": chain.states, "closed_classes": chain.closed_classes, "random": chain.is_random, "depends_on_start": depends })
    };
    json::object(
        chains
            .iter()
            .filter_map(|(name, chain)| Some((*name, fields((*chain)?)))),
    )
}

pub(super) fn output_json(chains: &Chains) -> Json {
    json(&[("chain", chains.output), ("target_chain", chains.target)])
}
