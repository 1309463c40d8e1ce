//! Conditioning: splitting a contraction into cases on the inputs that many gates read.
//!
//! Once such an input is known, each cube of a cover that needs its other value is gone, with all that only that cube
//! read. In two-level logic the two cases together are then far cheaper than the whole, and their tables fit in a cache.

use super::{
    order::OrderSearch,
    schedule::{ConditionedCase, Schedule},
    tables::Tables,
};
use crate::engine::network::{GateForm, Literal, Network, NetworkNode, NoisyGate};

/// Finding the orders of two more cases takes about as long as this many products.
const SEARCH_PRODUCTS: f64 = 1e6;

const MOST_INPUTS: usize = 10;

/// Constant propagation: drops a gate's known operands. Returns its value before any flip, if that is now known.
fn simplify(gate: &mut NoisyGate, known: &[Option<bool>]) -> Option<bool> {
    let value = |operand: &Literal| known[operand.node].map(|value| value == operand.positive);
    let mut values = gate.operands.iter().filter_map(value);
    match gate.form {
        GateForm::Table(_) => return None,
        GateForm::Xor => values.for_each(|value| gate.inverted ^= value),
        GateForm::And if values.any(|value| !value) => {
            gate.operands.clear();
            gate.inverted ^= true;
        }
        GateForm::And => {}
    }
    gate.operands.retain(|operand| value(operand).is_none());
    let of_no_operands = (gate.form == GateForm::And) != gate.inverted;
    gate.operands.is_empty().then_some(of_no_operands)
}

/// The network in which the node `input` is a constant.
fn given(network: &Network, input: usize, value: bool) -> Network {
    let mut nodes = network.nodes.clone();
    nodes[input] = NetworkNode::Function(NoisyGate {
        form: GateForm::And,
        operands: Vec::new(),
        inverted: !value,
        flip: None,
    });
    let mut known = vec![None; nodes.len()];
    for (index, node) in nodes.iter_mut().enumerate() {
        if let NetworkNode::Function(gate) = node {
            known[index] = simplify(gate, &known).filter(|_| gate.flip.is_none());
        }
    }
    Network {
        nodes,
        parameters: network.parameters.clone(),
        draws: Vec::new(),
    }
}

/// The random bit that the most ANDs read, and its parameter.
fn busiest_input(network: &Network) -> Option<(usize, usize)> {
    let mut is_needed = vec![false; network.nodes.len()];
    let mut readers = vec![0; network.nodes.len()];
    *is_needed.last_mut()? = true;
    for (index, node) in network.nodes.iter().enumerate().rev() {
        if let (NetworkNode::Function(gate), true) = (node, is_needed[index]) {
            for operand in &gate.operands {
                is_needed[operand.node] = true;
                readers[operand.node] += usize::from(gate.form == GateForm::And);
            }
        }
    }
    let nodes = network.nodes.iter().enumerate();
    let bits = nodes.filter_map(|(index, node)| match node {
        NetworkNode::Bit(parameter) if readers[index] > 1 => Some((index, *parameter)),
        _ => None,
    });
    bits.max_by_key(|(index, _)| readers[*index])
}

fn case(network: &Network, values: Vec<(usize, bool)>) -> ConditionedCase {
    let tables = Tables::new(network);
    let schedule = Schedule::new(&tables, &OrderSearch::of(&tables).greedy());
    ConditionedCase {
        values,
        tables,
        schedule,
    }
}

/// Splits greedily, as long as each split saves products over `passes` runs. Nothing if the first split does not.
pub(crate) fn split(network: &Network, passes: usize) -> Option<Schedule> {
    let mut open = vec![(network.clone(), case(network, Vec::new()))];
    let mut cases = Vec::new();
    while let Some((network, whole)) = open.pop() {
        let products = whole.schedule.products;
        let is_worth_it =
            products * passes as f64 > SEARCH_PRODUCTS && whole.values.len() < MOST_INPUTS;
        let halves = busiest_input(&network)
            .filter(|_| is_worth_it)
            .map(|(input, parameter)| {
                [false, true].map(|value| {
                    let network = given(&network, input, value);
                    let values = [&whole.values[..], &[(parameter, value)]].concat();
                    let half = case(&network, values);
                    (network, half)
                })
            });
        match halves.filter(|[(_, a), (_, b)]| a.schedule.products + b.schedule.products < products)
        {
            Some(halves) => open.extend(halves),
            None => cases.push(whole),
        }
    }
    (cases.len() > 1).then(|| Schedule::of_cases(cases))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        circuit::Circuit,
        engine::{
            Scenario,
            elimination::kernel::{Kernel, with_half},
            network::lowering::NetworkBuilder,
        },
        formula::{Fractions, number},
    };

    #[test]
    fn the_cases_sum_to_the_whole() {
        let text = "g = xor(a, b, c); h = nand(a, g); m = mux(a, b, h); k = nor(b, c);\
            z = or(and(a, b, g, m), and(not(a), c, h, k), and(not(b), a, k, g, d), and(not(c), not(a), m, xor(a, d)))";
        let circuit = Circuit::load(text).unwrap();
        let network = NetworkBuilder::new(&circuit, &Scenario::corrected(&circuit))
            .cone(&circuit.cone(&circuit.outputs));
        let values: Vec<_> = (3..)
            .take(network.parameters.len())
            .map(|denominator| number::ratio(1, denominator))
            .collect();
        let whole = case(&network, Vec::new());
        let cases = split(&network, 1_000_000).unwrap();
        let value = |schedule| {
            Kernel::new(&whole.tables, schedule, None)
                .value(&Fractions, &with_half(&Fractions, &values))
        };
        assert!(cases.cases.len() > 3);
        assert_eq!(value(&cases), value(&whole.schedule));
    }
}
