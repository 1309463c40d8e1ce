//! Choosing the unknown, and writing what a walk has found.

use super::{
    form::{ClosedForm, Obstacle},
    names::{NameSupply, WireRole},
    walk::{NotAffine, Walk, WireValue},
    write::FormWriter,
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
pub(crate) fn wire_symbol(circuit: &Circuit, wire: WireId, role: WireRole) -> Symbol {
    NameSupply::new(circuit).of_output(role, circuit.name(wire))
}

/// The correlators behind `output`, each with its SCC, from the inputs on.
fn correlators(circuit: &Circuit, output: WireId) -> Vec<(Site, &Expr)> {
    let cone = circuit.cone(&[output]);
    let is_reached = |wire: &WireId| cone.binary_search(wire).is_ok();
    let pairs = circuit
        .pairs()
        .filter(|(_, pair)| pair.wires.iter().all(is_reached))
        .filter_map(|(index, pair)| Some((Site::Joint(index), &pair.inject?.expr)));
    let gates = cone.iter().filter_map(|wire| {
        let correlator = circuit.gate_correlator(*wire)?;
        Some((Site::Gate(*wire), &correlator.expr))
    });
    pairs.chain(gates).collect()
}

/// What became of trying to solve for one unknown.
enum SolveAttempt {
    Solved(Site, WireValue),
    NoEffect,
    NotAffine(NotAffine),
}

/// Looks for the output's slope in the covariance of the one correlator that `unknown` sets.
fn attempt(
    walk: &mut Walk<'_>,
    circuit: &Circuit,
    sites: &[(Site, &Expr)],
    unknown: &Symbol,
) -> Result<SolveAttempt> {
    let scenario = Scenario::corrected(circuit);
    let driven = sites
        .iter()
        .filter(|(_, scc)| scc.symbols().contains(unknown));
    let site = match driven.at_most_one() {
        Ok(Some((site, _))) => *site,
        Ok(None) => return Ok(SolveAttempt::NoEffect),
        Err(_) => return Ok(SolveAttempt::NotAffine(NotAffine::Degree)),
    };
    let is_affine = algebra::run(|| {
        let scc = given_poly(circuit, scenario.origin(circuit, site))?;
        Ok(scc.solved_for(unknown).is_some())
    })?;
    if !is_affine {
        return Ok(SolveAttempt::NotAffine(NotAffine::Degree));
    }
    Ok(match walk.split(&scenario, site)? {
        Ok(value) if value.slope.is_some() => SolveAttempt::Solved(site, value),
        Ok(_) => SolveAttempt::NoEffect,
        Err(reason) => SolveAttempt::NotAffine(reason),
    })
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
    let mut outcome = SolveAttempt::NoEffect;
    for candidate in candidates {
        outcome = attempt(&mut walk, circuit, &sites, candidate)?;
        if !matches!(outcome, SolveAttempt::NoEffect) {
            unknown = Some(candidate);
            break;
        }
    }
    let solved = match (outcome, unknown) {
        (SolveAttempt::Solved(site, value), Some(unknown)) => Ok((value, (site, unknown))),
        (SolveAttempt::NotAffine(reason), _) => {
            let instead = other_unknown(circuit, output, options, &sites)?;
            Err(match reason {
                NotAffine::Feeds(gate) => Obstacle::Feeds {
                    gate: circuit.name(gate).to_owned(),
                    instead,
                },
                NotAffine::Degree => Obstacle::Nonlinear { instead },
            })
        }
        (_, Some(_)) => Err(Obstacle::NoEffect),
        (_, None) => Err(Obstacle::NoUnknown),
    };
    let scenario = Scenario::corrected(circuit);
    let (value, solved) = match solved {
        Ok((value, unknown)) => (value, Ok(unknown)),
        Err(obstacle) => (walk.unsplit(&scenario, WireRole::Faulty)?, Err(obstacle)),
    };
    let has_halving = circuit.objective.length.is_some() && solved.is_ok();
    let uncorrected = has_halving
        .then(|| walk.unsplit(&Scenario::UNCORRECTED, WireRole::Uncorrected))
        .transpose()?;
    let extrema = walk.extrema.borrow().clone();
    let form =
        FormWriter::new(circuit, walk).write([&target, &value], uncorrected.as_ref(), solved)?;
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
        let mut walk = Walk::new(circuit, output, options);
        if let SolveAttempt::Solved(..) = attempt(&mut walk, circuit, sites, &unknown)? {
            return Ok(Some(unknown));
        }
    }
    Ok(None)
}
