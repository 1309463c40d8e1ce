//! What a report says about a netlist's resets and its start.

use super::{
    machine::{Levels, Machine},
    resets::Reset,
};
use crate::{circuit::wires::bus_bit, input::error::excerpt};
use itertools::Itertools;
use std::{cmp::Reverse, collections::BTreeMap};

/// More registers than this are counted, not named.
const LISTED: usize = 8;

pub(super) fn listed(items: impl IntoIterator<Item = String>) -> String {
    let items = Vec::from_iter(items);
    match items.len().saturating_sub(LISTED) {
        0 => items.join(", "),
        more => format!("{} and {more} more", items[..LISTED].join(", ")),
    }
}

/// Registers by their buses, each with its bits' indices and positions.
fn by_bus(
    machine: &Machine,
    registers: impl Iterator<Item = usize>,
) -> BTreeMap<&str, Vec<(Option<i64>, usize)>> {
    let mut buses = BTreeMap::<_, Vec<_>>::new();
    for register in registers {
        let name = machine.register_name(register);
        let (bus, index) = bus_bit(name).unzip();
        let bits = buses.entry(bus.unwrap_or(name)).or_default();
        bits.push((index, register));
    }
    buses
}

/// Names such as `r[3:0]`, each with the positions of its registers.
fn ranges(machine: &Machine, registers: impl Iterator<Item = usize>) -> Vec<(String, Vec<usize>)> {
    let mut ranges = Vec::new();
    for (bus, mut bits) in by_bus(machine, registers) {
        bits.sort_by_key(|bit| Reverse(*bit));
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
    let ranges = ranges(machine, registers.iter().copied());
    listed(ranges.into_iter().map(|(name, _)| name))
}

/// The state as in `r[3:0] = 1001, t = 0`, with 0 for what is unknown.
fn state_text(machine: &Machine, state: &Levels) -> String {
    let ranges = ranges(machine, 0..state.len());
    listed(ranges.into_iter().map(|(name, registers)| {
        let mut bits = registers
            .iter()
            .map(|at| u8::from(state[*at] == Some(true)));
        format!("{name} = {}", excerpt(&bits.join("")))
    }))
}

/// The resets and the start that they give. Nothing if there is no reset.
pub(super) fn of_resets(machine: &Machine, resets: &[Reset], start: &Levels) -> Option<String> {
    let name = |reset: &Reset| machine.input_excerpt(reset.input);
    let held = resets
        .iter()
        .map(|reset| format!("{} at {}", name(reset), u8::from(!reset.active)));
    let held = listed(held);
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
