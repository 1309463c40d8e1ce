//! What a report says about a netlist's resets and its start.

use super::{
    machine::{Levels, Machine},
    resets::Reset,
};
use crate::{circuit::wires::bus_bit, input::error::excerpt};
use itertools::Itertools;
use std::cmp::Reverse;

/// More registers than this are counted, not named.
const LISTED: usize = 8;

fn listed(items: Vec<String>) -> String {
    match items.len().saturating_sub(LISTED) {
        0 => items.join(", "),
        more => format!("{} and {more} more", items[..LISTED].join(", ")),
    }
}

/// Registers by their buses, each with its bits' indices and positions, the highest first.
fn by_bus(
    machine: &Machine,
    registers: impl Iterator<Item = usize>,
) -> Vec<(&str, Vec<(Option<i64>, usize)>)> {
    let split = |register: usize| {
        let name = machine.register_name(register);
        bus_bit(name).map_or((name, (None, register)), |(bus, index)| {
            (bus, (Some(index), register))
        })
    };
    let mut buses = registers
        .map(split)
        .into_group_map()
        .into_iter()
        .sorted()
        .collect_vec();
    buses
        .iter_mut()
        .for_each(|(_, bits)| bits.sort_by_key(|bit| Reverse(*bit)));
    buses
}

/// Names such as `r[3:0]`, each with the positions of its registers.
fn ranges(machine: &Machine, registers: impl Iterator<Item = usize>) -> Vec<(String, Vec<usize>)> {
    let mut ranges = Vec::new();
    for (bus, bits) in by_bus(machine, registers) {
        for run in bits.chunk_by(|(high, _), (low, _)| {
            high.zip(*low).is_some_and(|(high, low)| high - 1 == low)
        }) {
            let name = match (run[0].0, run[run.len() - 1].0) {
                (Some(high), Some(low)) if high != low => format!("{}[{high}:{low}]", excerpt(bus)),
                _ => excerpt(machine.register_name(run[0].1)),
            };
            ranges.push((name, run.iter().map(|(_, register)| *register).collect()));
        }
    }
    ranges
}

pub(super) fn register_names(machine: &Machine, registers: &[usize]) -> String {
    listed(
        ranges(machine, registers.iter().copied())
            .into_iter()
            .map(|(name, _)| name)
            .collect(),
    )
}

/// The state as in `r[3:0] = 1001, t = 0`, with 0 for what is unknown.
fn state_text(machine: &Machine, state: &Levels) -> String {
    let with_bits = |(name, registers): (String, Vec<usize>)| {
        let bits = registers
            .iter()
            .map(|register| u8::from(state[*register] == Some(true)))
            .join("");
        format!("{name} = {}", excerpt(&bits))
    };
    listed(
        ranges(machine, 0..state.len())
            .into_iter()
            .map(with_bits)
            .collect(),
    )
}

/// The resets and the start that they give. Nothing if there is no reset.
pub(super) fn of_resets(machine: &Machine, resets: &[Reset], start: &Levels) -> Option<String> {
    let name = |reset: &Reset| excerpt(machine.input_name(reset.input));
    let held = resets
        .iter()
        .map(|reset| format!("{} at {}", name(reset), u8::from(!reset.active)));
    let held = listed(held.collect());
    let giving = resets
        .iter()
        .filter(|reset| reset.gives_start)
        .map(name)
        .collect_vec();
    match giving.len() {
        _ if resets.is_empty() => None,
        count if count == 0 || start.is_empty() => {
            Some(format!("The reset is held inactive: {held}."))
        }
        count => Some(format!(
            "The {} {} the start {}, and {} then held inactive: {held}.",
            if count == 1 { "reset" } else { "resets" },
            listed(giving) + if count == 1 { " gives" } else { " give" },
            state_text(machine, start),
            if count == 1 { "is" } else { "are" },
        )),
    }
}
