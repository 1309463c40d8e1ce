//! Choosing the unknown, and writing what a walk has found.

use super::{
    form::{ClosedForm, Obstacle},
    names::{Names, Role},
    walk::{Bend, Value, Walk},
    write::Writer,
};
use crate::{
    algebra,
    circuit::{Circuit, WireId},
    derive::moments::given_poly,
    engine::{Options, Scenario, Site},
    formula::{Expr, Symbol},
    input::Result,
};
use itertools::Itertools;

/// What a report calls a wire's value.
pub(crate) fn wire_symbol(circuit: &Circuit, wire: WireId, role: Role) -> Symbol {
    Names::new(circuit).of_output(role, circuit.name(wire))
}

/// The correlators behind `output`, each with its SCC, from the inputs on.
fn correlators(circuit: &Circuit, output: WireId) -> Vec<(Site, &Expr)> {
    let cone = circuit.cone(&[output]);
    let reached = circuit.pairs().filter(|(_, pair)| {
        pair.wires
            .iter()
            .all(|wire| cone.binary_search(wire).is_ok())
    });
    let pairs = reached.filter_map(|(index, pair)| Some((Site::Joint(index), &pair.inject?.expr)));
    let gates = cone.iter().filter_map(|wire| {
        Some((
            Site::Gate(*wire),
            &circuit.gate(*wire)?.correlator.as_ref()?.expr,
        ))
    });
    pairs.chain(gates).collect()
}

/// What became of trying to solve for one unknown.
enum Attempt {
    Solved(Site, Value),
    NoEffect,
    Bent(Bend),
}

fn attempt(
    walk: &mut Walk<'_>,
    circuit: &Circuit,
    sites: &[(Site, &Expr)],
    unknown: &Symbol,
) -> Result<Attempt> {
    let scenario = Scenario::corrected(circuit);
    let site = match sites
        .iter()
        .filter(|(_, scc)| scc.symbols().contains(unknown))
        .at_most_one()
    {
        Ok(Some((site, _))) => *site,
        Ok(None) => return Ok(Attempt::NoEffect),
        Err(_) => return Ok(Attempt::Bent(Bend::Degree)),
    };
    let is_affine = algebra::run(|| {
        let scc = given_poly(circuit, scenario.origin(circuit, site))?;
        Ok(scc.solved_for(unknown).is_some())
    })?;
    Ok(
        match is_affine.then(|| walk.split(&scenario, site)).transpose()? {
            Some(Ok(value)) if value.slope.is_some() => Attempt::Solved(site, value),
            Some(Ok(_)) => Attempt::NoEffect,
            Some(Err(bend)) => Attempt::Bent(bend),
            None => Attempt::Bent(Bend::Degree),
        },
    )
}

/// The closed form of `output`, and its unknown: the first of `candidates` that has an effect.
pub(crate) fn closed_form(
    circuit: &Circuit,
    output: WireId,
    options: &Options,
    candidates: &[Symbol],
) -> Result<(ClosedForm, Option<Symbol>)> {
    let mut walk = Walk::new(circuit, output, options);
    let sites = correlators(circuit, output);
    let target = walk.target()?;
    let mut unknown = candidates.first();
    let mut outcome = Attempt::NoEffect;
    for candidate in candidates {
        outcome = attempt(&mut walk, circuit, &sites, candidate)?;
        if !matches!(outcome, Attempt::NoEffect) {
            unknown = Some(candidate);
            break;
        }
    }
    let (value, solved) = match (outcome, unknown) {
        (Attempt::Solved(site, value), Some(unknown)) => (value, Ok((site, unknown))),
        (outcome, _) => {
            let obstacle = match outcome {
                Attempt::Bent(bend) => {
                    let instead = other_unknown(circuit, output, options, &sites)?;
                    match bend {
                        Bend::Feeds(gate) => Obstacle::Feeds {
                            gate: circuit.name(gate).to_owned(),
                            instead,
                        },
                        Bend::Degree => Obstacle::Nonlinear { instead },
                    }
                }
                _ if unknown.is_some() => Obstacle::NoEffect,
                _ => Obstacle::NoUnknown,
            };
            (
                walk.plain(&Scenario::corrected(circuit), Role::Faulty)?,
                Err(obstacle),
            )
        }
    };
    let has_halving = circuit.objective.length.is_some() && solved.is_ok();
    let uncorrected = has_halving
        .then(|| walk.plain(&Scenario::UNCORRECTED, Role::Uncorrected))
        .transpose()?;
    let extrema = walk.extrema.borrow().clone();
    let form = Writer::new(circuit, walk).write([&target, &value], uncorrected.as_ref(), solved)?;
    Ok((
        form.map(&|formula| extrema.written(formula)),
        unknown.cloned(),
    ))
}

/// An unknown that has a solution. Those nearest the output are the least likely to feed another.
fn other_unknown(
    circuit: &Circuit,
    output: WireId,
    options: &Options,
    sites: &[(Site, &Expr)],
) -> Result<Option<Symbol>> {
    const TRIED: usize = 4;
    let unknowns = circuit.unknowns();
    let nearest = sites
        .iter()
        .rev()
        .flat_map(|(_, scc)| scc.symbols())
        .filter(|symbol| unknowns.contains(symbol));
    for unknown in nearest.unique().take(TRIED) {
        if let Attempt::Solved(..) = attempt(
            &mut Walk::new(circuit, output, options),
            circuit,
            sites,
            &unknown,
        )? {
            return Ok(Some(unknown));
        }
    }
    Ok(None)
}
