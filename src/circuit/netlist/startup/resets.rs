//! Which inputs are resets, and at which level each is active.
//!
//! An input is a reset if the user says so, if its name plainly says so, or if it works a flip-flop's asynchronous pin.
//! Its level is read off the design, since a port called `reset` is often active low.

use super::{
    machine::{AsyncLoad, Levels, Machine, constants},
    names,
    ternary::{Ternary, Words},
};
use crate::input::{Error, Hint, Place, Result, error::excerpt, notices};
use itertools::Itertools;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::{cmp::Ordering, collections::BTreeMap};

/// The cycles for which each level of a reset is tried, to see which of them clears more.
const TRIAL_CYCLES: usize = 4;

/// An input that the user calls a reset.
#[derive(Debug)]
pub(super) struct Chosen {
    pub input: usize,
    pub active: Option<bool>,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Reset {
    /// The position among the inputs.
    pub input: usize,
    pub active: bool,
    /// Whether it is active before the start. Either way it is inactive from then on.
    pub gives_start: bool,
}

/// An input that alone works some asynchronous pins, once the inputs found before it are inactive.
pub(super) struct AsyncInput {
    pub active: bool,
    /// Positions among the machine's loads.
    pub loads: Vec<usize>,
}

/// The inputs that a load's trigger is computed from within one cycle.
fn inputs_behind(machine: &Machine, load: &AsyncLoad) -> Vec<usize> {
    let circuit = &machine.circuit;
    let cone = circuit.cone_through(&[load.trigger], |wire| !circuit.is_memory(wire));
    cone.iter()
        .filter_map(|wire| machine.inputs.binary_search(wire).ok())
        .collect()
}

/// Whether each load is active, whatever the state is.
pub(super) fn activity(machine: &Machine, inputs: &Levels) -> Levels {
    let state = vec![None; machine.registers.len()];
    let cycle = machine.cycle(
        &mut Words,
        [&constants(inputs), &constants(&state)],
        &[],
        &|_| true,
    );
    machine
        .loads
        .iter()
        .map(|load| load.is_active(&cycle.wires).level())
        .collect()
}

/// The level of `input` that makes some load active when it has that level, and not when it has the other.
fn as_async_input(
    machine: &Machine,
    inputs: &Levels,
    input: usize,
    must_decide: bool,
) -> Option<AsyncInput> {
    let [at_zero, at_one] = [false, true].map(|level| {
        let mut inputs = inputs.clone();
        inputs[input] = Some(level);
        activity(machine, &inputs)
    });
    let with_level = |active: bool| {
        let [on, off] = if active {
            [&at_one, &at_zero]
        } else {
            [&at_zero, &at_one]
        };
        let is_worked = |load: &usize| {
            on[*load] == Some(true)
                && (off[*load] == Some(false) || !must_decide && off[*load].is_none())
        };
        let loads = (0..machine.loads.len()).filter(is_worked).collect_vec();
        (!loads.is_empty()).then_some(AsyncInput { active, loads })
    };
    with_level(true).or_else(|| with_level(false))
}

/// The inputs at asynchronous pins. In `rst | clear`, the input that `is_reset` accepts is found first, and then the other.
fn async_inputs(
    machine: &Machine,
    is_reset: &dyn Fn(usize) -> bool,
) -> BTreeMap<usize, AsyncInput> {
    let triggers = machine.loads.iter().unique_by(|load| load.trigger);
    let candidates = triggers
        .flat_map(|load| inputs_behind(machine, load))
        .sorted()
        .dedup()
        .collect_vec();
    let mut inputs = vec![None; machine.inputs.len()];
    let mut found = BTreeMap::new();
    loop {
        let mut open = candidates.iter().filter(|input| inputs[**input].is_none());
        let next = open.find_map(|input| {
            Some((
                *input,
                as_async_input(machine, &inputs, *input, !is_reset(*input))?,
            ))
        });
        let Some((input, own)) = next else {
            return found;
        };
        inputs[input] = Some(!own.active);
        found.insert(input, own);
    }
}

/// How much `input` acts as a reset while it is at `level`. The counts are in order of weight:
///
/// 1. the registers that become known, whatever the state and the other inputs are;
/// 2. those that become known in one cycle of random inputs, as when a seed is loaded from a port;
/// 3. those that keep their values in a random cycle, as when only an initial value is kept.
fn reset_strength(machine: &Machine, input: usize, level: bool) -> [u32; 3] {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut values = |count: usize| {
        let drawn = (0..count)
            .map(|_| Ternary::known(random.next_u64()))
            .collect_vec();
        (vec![Ternary::constant(None); count], drawn)
    };
    let (mut unknown_inputs, mut random_inputs) = values(machine.inputs.len());
    let (unknown_state, random_state) = values(machine.registers.len());
    unknown_inputs[input] = Ternary::constant(Some(level));
    random_inputs[input] = Ternary::constant(Some(level));
    let next = |inputs: &[_], state: &[_]| {
        machine
            .cycle(&mut Words, [inputs, state], &[], &|_| true)
            .next
    };
    let known =
        |state: Vec<Ternary<Words>>| state.iter().map(|value| value.unknown.count_zeros()).sum();
    let kept = next(&random_inputs, &random_state)
        .into_iter()
        .zip(&random_state);
    [
        known((0..TRIAL_CYCLES).fold(unknown_state.clone(), |state, _| {
            next(&unknown_inputs, &state)
        })),
        known(next(&random_inputs, &unknown_state)),
        kept.map(|(after, before)| u32::from(after.value == before.value))
            .sum(),
    ]
}

/// The level at which an input acts more as a synchronous reset, or else the one that its name says.
fn active_level(machine: &Machine, input: usize) -> bool {
    match reset_strength(machine, input, true).cmp(&reset_strength(machine, input, false)) {
        Ordering::Equal => names::reset_level(machine.input_name(input)).unwrap_or(true),
        order => order.is_gt(),
    }
}

/// The resets. `has_value` says which inputs the user has given values, and those stay inputs.
pub(super) fn find(
    machine: &Machine,
    chosen: &[Chosen],
    has_value: &[bool],
) -> Result<(Vec<Reset>, BTreeMap<usize, AsyncInput>)> {
    if let Some(own) = chosen.iter().find(|own| has_value[own.input]) {
        let name = excerpt(machine.input_name(own.input));
        return Err(own.place.error(format!(
            "`{name}` is the reset, so it cannot also be a stream with a value"
        )));
    }
    let choice = |input: usize| chosen.iter().find(|own| own.input == input);
    let is_named = |input: usize| names::reset_level(machine.input_name(input)).is_some();
    let is_main = |input: usize| match chosen {
        [] => is_named(input) && !machine.registers.is_empty(),
        _ => choice(input).is_some(),
    };
    let asynchronous = async_inputs(machine, &|input| is_main(input) || is_named(input));
    let mut resets = Vec::new();
    for input in 0..machine.inputs.len() {
        let at_pins = asynchronous.get(&input).map(|own| own.active);
        if has_value[input] || !is_main(input) && at_pins.is_none() {
            if is_named(input) {
                let name = excerpt(machine.input_name(input));
                notices::add(format!(
                    "`{name}` looks like a reset, but is read as an input like any other"
                ));
            }
            continue;
        }
        let stated = choice(input).and_then(|own| Some((own.active?, &own.place)));
        let active = match (stated, at_pins) {
            (Some((level, place)), Some(found)) if level != found => {
                let name = excerpt(machine.input_name(input));
                return Err(place.error(format!(
                    "the flip-flops have `{name}` active at {}",
                    u8::from(found)
                )));
            }
            (Some((level, _)), _) | (None, Some(level)) => level,
            (None, None) => active_level(machine, input),
        };
        resets.push(Reset {
            input,
            active,
            gives_start: is_main(input),
        });
    }
    if chosen.is_empty() {
        start_from_lone_async_inputs(machine, &asynchronous, &mut resets)?;
    }
    Ok((resets, asynchronous))
}

/// An asynchronous input such as `clr` gives the start too, unless it shares a flip-flop with another.
fn start_from_lone_async_inputs(
    machine: &Machine,
    asynchronous: &BTreeMap<usize, AsyncInput>,
    resets: &mut [Reset],
) -> Result<()> {
    let pins = |(position, reset): (usize, &Reset)| {
        let loads = asynchronous
            .get(&reset.input)
            .into_iter()
            .flat_map(|own| &own.loads);
        loads
            .map(|load| (machine.loads[*load].register, (position, *load)))
            .collect_vec()
    };
    let by_register = resets.iter().enumerate().flat_map(pins).into_group_map();
    let mut is_alone = vec![true; resets.len()];
    for (register, pins) in by_register.into_iter().sorted() {
        let rivals = pins.iter().map(|(reset, _)| *reset).unique().collect_vec();
        if rivals.len() > 1 && rivals.iter().all(|reset| !resets[*reset].gives_start) {
            let names = rivals
                .iter()
                .map(|reset| format!("`{}`", excerpt(machine.input_name(resets[*reset].input))));
            let message = format!(
                "the asynchronous inputs {} of `{}` give it no one start",
                names.format(" and "),
                excerpt(machine.register_name(register))
            );
            let error = Error::input(message).at(&machine.loads[pins[0].1].place);
            return Err(error
                .help("say which of them is the reset")
                .hint(Hint::Reset));
        }
        rivals
            .iter()
            .for_each(|reset| is_alone[*reset] &= rivals.len() == 1);
    }
    resets
        .iter_mut()
        .zip(is_alone)
        .for_each(|(reset, is_alone)| reset.gives_start |= is_alone);
    Ok(())
}
