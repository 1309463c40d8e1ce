//! Which inputs are resets, and at which level each is active.
//!
//! An input is a reset if the user says so, if its name plainly says so, or if it works a flip-flop's asynchronous pin.
//! Its level is read off the design, since a port called `reset` is often active low.

use super::{
    machine::{AsyncLoad, Levels, Machine, constants},
    names,
    ternary::{Parallel64, Ternary},
};
use crate::{
    circuit::netlist::{origins::Origins, verilog::behaviour::first_branch_level},
    input::{Error, Hint, Place, Result, error::excerpt, notices},
};
use itertools::{Itertools, izip};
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
    let [inputs, state] = [inputs, &state].map(|levels| constants(levels));
    let cycle = machine.cycle(&mut Parallel64, [&inputs, &state], &[], &|_| true);
    machine
        .loads
        .iter()
        .map(|load| load.is_active(&cycle.wires).level())
        .collect()
}

/// The level of `input` that makes some loads active while the other level does not, and those loads. With
/// `must_decide`, the other level has to make them inactive, and may not leave them unknown.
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
    [(true, &at_one, &at_zero), (false, &at_zero, &at_one)]
        .into_iter()
        .find_map(|(active, on, off)| {
            let loads = on.iter().zip(off).positions(|(on, off)| {
                *on == Some(true) && (*off == Some(false) || !must_decide && off.is_none())
            });
            let loads = loads.collect_vec();
            (!loads.is_empty()).then_some(AsyncInput { active, loads })
        })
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
        let next = open.find_map(|&input| {
            let pins = as_async_input(machine, &inputs, input, !is_reset(input))?;
            Some((input, pins))
        });
        let Some((input, pins)) = next else {
            return found;
        };
        inputs[input] = Some(!pins.active);
        found.insert(input, pins);
    }
}

/// Two measures of how much `input` acts as a reset while it is at `level`:
///
/// 1. the registers that become known within a few cycles, whatever the state and the other inputs are;
/// 2. those that in one cycle either forget the state, as when a seed is loaded, or only keep their own values.
fn reset_strength(machine: &Machine, input: usize, level: bool) -> [usize; 2] {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut unknown_and_random = |count: usize| {
        let drawn = (0..count)
            .map(|_| Ternary::known(random.next_u64()))
            .collect_vec();
        (vec![Ternary::constant(None); count], drawn)
    };
    let (mut unknown_inputs, mut random_inputs) = unknown_and_random(machine.inputs.len());
    let (unknown_state, random_state) = unknown_and_random(machine.registers.len());
    unknown_inputs[input] = Ternary::constant(Some(level));
    random_inputs[input] = Ternary::constant(Some(level));
    let next = |inputs: &[_], state: &[_]| {
        machine
            .cycle(&mut Parallel64, [inputs, state], &[], &|_| true)
            .next
    };
    let cleared = (0..TRIAL_CYCLES).fold(unknown_state.clone(), |state, _| {
        next(&unknown_inputs, &state)
    });
    let cycle = izip!(
        next(&random_inputs, &unknown_state),
        next(&random_inputs, &random_state),
        &random_state
    );
    let known = cleared.iter().filter(|value| value.unknown == 0);
    let still = cycle
        .filter(|(forgotten, after, before)| forgotten.unknown == 0 || after.value == before.value);
    [known.count(), still.count()]
}

/// The level at which a synchronous reset is active. No one sign is sure: a register may also drain while it runs, and
/// a port called `reset` may be active low. So the name, the source's `if` and the two strengths vote.
fn active_level(
    machine: &Machine,
    origins: &Origins,
    input: usize,
    is_chosen: bool,
) -> Result<bool> {
    let name = machine.input_name(input);
    let by_name = names::reset_level(name).unwrap_or(true);
    let [low, high] = [false, true].map(|level| reset_strength(machine, input, level));
    let by_strength = (0..2)
        .filter(|measure| low[*measure] != high[*measure])
        .map(|measure| high[measure] > low[measure]);
    let by_source = first_branch_level(origins.files.iter().map(|(_, file)| file), name);
    let against: i32 = by_strength
        .chain(by_source)
        .map(|level| if level == by_name { -1 } else { 1 })
        .sum();
    // A name with a sign of its level counts for more than a bare one, and so does the user's word.
    let is_explicit = is_chosen || !by_name;
    match against.cmp(&(1 + i32::from(is_explicit))) {
        Ordering::Equal if !is_explicit => {
            let mut error = Error::input(format!(
                "`{}` looks like a reset, but its active level is unclear",
                excerpt(name)
            ));
            error.places.extend(origins.last_mention(name));
            Err(error
                .help("state the level, or give it a value to keep it an input")
                .hint(Hint::ResetLevel))
        }
        order => Ok(by_name != order.is_gt()),
    }
}

/// The resets. `has_value` says which inputs the user has given values, and those stay inputs.
pub(super) fn find(
    machine: &Machine,
    origins: &Origins,
    chosen: &[Chosen],
    has_value: &[bool],
) -> Result<(Vec<Reset>, BTreeMap<usize, AsyncInput>)> {
    if let Some(reset) = chosen.iter().find(|reset| has_value[reset.input]) {
        let name = machine.input_excerpt(reset.input);
        return Err(reset.place.error(format!(
            "`{name}` is the reset, so it cannot also be a stream with a value"
        )));
    }
    let choice = |input: usize| chosen.iter().find(|reset| reset.input == input);
    let is_named = |input: usize| names::reset_level(machine.input_name(input)).is_some();
    let is_main = |input: usize| match chosen {
        [] => is_named(input) && !machine.registers.is_empty(),
        _ => choice(input).is_some(),
    };
    let asynchronous = async_inputs(machine, &|input| is_main(input) || is_named(input));
    let mut resets = Vec::new();
    for (input, &is_stream) in has_value.iter().enumerate() {
        let at_pins = asynchronous.get(&input).map(|pins| pins.active);
        if is_stream || !is_main(input) && at_pins.is_none() {
            if is_named(input) {
                let name = machine.input_excerpt(input);
                notices::add(format!(
                    "`{name}` looks like a reset, but is read as an input like any other"
                ));
            }
            continue;
        }
        let stated = choice(input).and_then(|reset| Some((reset.active?, &reset.place)));
        let active = match (stated, at_pins) {
            (Some((level, place)), Some(found)) if level != found => {
                let name = machine.input_excerpt(input);
                return Err(place.error(format!(
                    "the flip-flops have `{name}` active at {}",
                    u8::from(found)
                )));
            }
            (Some((level, _)), _) | (None, Some(level)) => level,
            (None, None) => active_level(machine, origins, input, !chosen.is_empty())?,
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
    let mut by_register = BTreeMap::<_, Vec<_>>::new();
    for (position, reset) in resets.iter().enumerate() {
        let found = asynchronous.get(&reset.input);
        for load in found.into_iter().flat_map(|found| &found.loads) {
            let pins = by_register.entry(machine.loads[*load].register);
            pins.or_default().push((position, *load));
        }
    }
    let mut is_alone = vec![true; resets.len()];
    for (register, pins) in by_register {
        let rivals = pins.iter().map(|(reset, _)| *reset).unique().collect_vec();
        if rivals.len() > 1 && rivals.iter().all(|reset| !resets[*reset].gives_start) {
            let names = rivals
                .iter()
                .map(|reset| format!("`{}`", machine.input_excerpt(resets[*reset].input)));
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
        for reset in &rivals {
            is_alone[*reset] &= rivals.len() == 1;
        }
    }
    for (reset, is_alone) in resets.iter_mut().zip(is_alone) {
        reset.gives_start |= is_alone;
    }
    Ok(())
}
