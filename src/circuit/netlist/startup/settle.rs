//! The start state, found by holding the resets active until the state settles.
//!
//! It is a three-valued simulation from the initial values, in which every input that is no constant is unknown. So a
//! register gets a start only if it has that value whatever the streams are. This one mechanism serves synchronous,
//! asynchronous and partial resets, and seeds that come through ports.

use super::{
    machine::{AsyncLoad, Levels, Machine},
    resets::Reset,
};
use crate::input::{Result, error::excerpt};
use rustc_hash::FxHashMap;

/// A reset is held for at most this many cycles, and for fewer if their gates together would be more than `MOST_GATES`.
const MOST_CYCLES: usize = 1_024;
const MOST_GATES: usize = 4_000_000;

/// The states in which the circuit may start.
pub(super) struct Starts {
    /// The first is the one that is used. There are several if some register keeps running while the reset is held.
    pub states: Vec<Levels>,
    /// Whether those are all that it can come to.
    pub is_complete: bool,
}

fn most_cycles(machine: &Machine) -> usize {
    (MOST_GATES / machine.circuit.wires.len()).clamp(64, MOST_CYCLES)
}

/// `inputs` with each reset at the level that `is_active` gives it.
pub(super) fn with_resets(
    inputs: &Levels,
    resets: &[Reset],
    is_active: fn(&Reset) -> bool,
) -> Levels {
    let mut inputs = inputs.clone();
    for reset in resets {
        inputs[reset.input] = Some(reset.active == is_active(reset));
    }
    inputs
}

/// The cycle of states that the machine falls into while `inputs` are held. If none closes within the limit, the later
/// half of the run stands in for it.
fn hold(machine: &Machine, inputs: &Levels, mut state: Levels) -> Starts {
    let mut cycle_of = FxHashMap::default();
    let mut states = Vec::new();
    while states.len() < most_cycles(machine) {
        state = machine.simulate(inputs, &state).next_levels();
        if let Some(first) = cycle_of.insert(state.clone(), states.len()) {
            return Starts {
                states: states.split_off(first),
                is_complete: true,
            };
        }
        states.push(state.clone());
    }
    Starts {
        states: states.split_off(states.len() / 2),
        is_complete: false,
    }
}

/// What two states have in common.
pub(super) fn common(a: &Levels, b: &Levels) -> Levels {
    a.iter().zip(b).map(|(a, b)| a.filter(|_| a == b)).collect()
}

/// The first of `loads` that may be active in this state, and the next state.
fn step<'a>(
    machine: &Machine,
    inputs: &Levels,
    state: &Levels,
    loads: &'a [AsyncLoad],
) -> (Option<&'a AsyncLoad>, Levels) {
    let cycle = machine.simulate(inputs, state);
    let active = loads
        .iter()
        .find(|load| load.is_active(&cycle.wires).level() != Some(false));
    (active, cycle.next_levels())
}

/// The state once all of `loads` have let go, which behind a reset synchronizer takes a few cycles.
fn release(machine: &Machine, inputs: &Levels, mut state: Levels, loads: &[AsyncLoad]) -> Levels {
    for _ in 0..most_cycles(machine) {
        match step(machine, inputs, &state, loads) {
            (Some(_), next) if next != state => state = next,
            _ => break,
        }
    }
    state
}

/// Fails unless `loads` stay inactive for ever. It is a fixed-point iteration: a register that changes becomes unknown,
/// until `state` covers every later one.
fn require_inactive(
    machine: &Machine,
    inputs: &Levels,
    mut state: Levels,
    loads: &[AsyncLoad],
) -> Result<()> {
    loop {
        let (active, next) = step(machine, inputs, &state, loads);
        if let Some(load) = active {
            let unknown = vec![None; state.len()];
            let wires = machine.simulate(inputs, &unknown).wires;
            let fault = match load.is_active(&wires).level() {
                Some(true) => "is always active",
                _ => "is made by logic, and can act between the clock's edges after the start",
            };
            let name = excerpt(machine.register_name(load.register));
            return Err(load
                .place
                .error(format!("the asynchronous reset of `{name}` {fault}")));
        }
        let wider = common(&state, &next);
        if wider == state {
            return Ok(());
        }
        state = wider;
    }
}

/// The starts, from which none of `idle_loads` ever acts again.
pub(super) fn starts(
    machine: &Machine,
    inputs: &Levels,
    resets: &[Reset],
    idle_loads: &[AsyncLoad],
) -> Result<Starts> {
    let initial = machine
        .registers
        .iter()
        .map(|register| register.initial)
        .collect();
    let held = with_resets(inputs, resets, |reset| reset.gives_start);
    let mut starts = match resets.iter().any(|reset| reset.gives_start) {
        true => hold(machine, &held, initial),
        false => Starts {
            states: vec![initial],
            is_complete: true,
        },
    };
    if !idle_loads.is_empty() {
        let running = with_resets(inputs, resets, |_| false);
        for state in &mut starts.states {
            *state = release(machine, &running, std::mem::take(state), idle_loads);
            require_inactive(machine, &running, state.clone(), idle_loads)?;
        }
    }
    Ok(starts)
}
