//! The length from which correction halves the MSE. Below it the variance, which no SCC removes, is most of the error.

use super::{
    output::Halving,
    problem::{Listing, OutputProblem, Request},
};
use crate::{
    algebra::{self, Fraction, Poly, RationalFunctions},
    circuit::{Role, Setting},
    engine::Compiler,
    formula::{Placeholder, Rational, Ring, Symbol, number},
    input::{Error, Result, limits::optional},
    piecewise::real_roots,
};
use itertools::Itertools;
use num_traits::Signed;

/// The least whole number from which on `margin` is at least zero, counting from `shortest`.
fn threshold(margin: &Fraction, length: &Symbol, shortest: Rational) -> Option<Halving> {
    let margin = margin.sign_poly();
    let coefficients = margin.coefficients(length);
    let coefficients: Vec<_> = coefficients
        .iter()
        .map(Poly::constant)
        .collect::<Option<_>>()?;
    let leading = coefficients.last()?;
    if !leading.is_positive() {
        return Some(Halving::Never);
    }
    // Cauchy's bound on the roots. Just below the answer the margin is negative, and a root lies between the two.
    let one = number::integer(1);
    let largest = coefficients.iter().map(Signed::abs).max()?;
    let longest = largest / leading + &one + &shortest;
    let roots = real_roots(&margin, length, &shortest, &longest);
    let floors = roots.iter().map(|root| root.value.floor());
    let near = floors.flat_map(|floor| [&floor - &one, &floor + &one, floor]);
    let is_short = |cycles: &Rational| margin.at(length, cycles).constant_term().is_negative();
    let last = near
        .filter(|cycles| *cycles >= shortest && is_short(cycles))
        .max();
    Some(Halving::From(last.map_or(shortest, |last| last + one)))
}

/// Nothing unless there is a length and a correction, and every other symbol has a number.
pub(super) fn of(problem: &OutputProblem<'_>) -> Result<Option<Halving>> {
    let circuit = problem.circuit;
    let objective = &problem.circuit.objective;
    let unknowns = circuit.unknowns();
    let is_settled = |symbol: &Symbol| {
        unknowns.contains(symbol)
            || objective.averages(symbol)
            || objective.length_symbol() == Some(symbol)
    };
    if objective.length.is_none()
        || !circuit.has_correction()
        || !circuit.symbols().iter().all(is_settled)
    {
        return Ok(None);
    }
    optional(at_best_values(problem))
}

/// Fixes the SCCs that are best for endless streams, and compares the two MSEs as functions of the length.
fn at_best_values(problem: &OutputProblem<'_>) -> Result<Option<Halving>> {
    let (circuit, options, wire) = (problem.circuit, problem.options, problem.wire);
    let mut chosen = circuit.clone();
    (chosen.outputs, chosen.searches) = (vec![wire], Vec::new());
    (chosen.objective.length, chosen.objective.sampling) = Default::default();
    let endless = OutputProblem::new(&mut Compiler::new(&chosen, options), wire)?;
    let Some(best) = endless.derive(None, Request::listing(Listing::None))?.best else {
        return Ok(None);
    };
    for (symbol, scc) in &best.scc {
        chosen.set(symbol.name(), &scc.value.to_string())?;
    }
    let length = Symbol::from(Placeholder::Length);
    chosen.objective.length = Some(Setting::chosen(length.clone(), Role::Length)?);
    chosen.objective.sampling = circuit.objective.sampling;
    let problem = OutputProblem::new(&mut Compiler::new(&chosen, options), wire)?;
    algebra::run(|| {
        let ring = RationalFunctions::default();
        let [before, after] = [&problem.uncorrected, &problem.corrected].map(|programs| {
            let only = problem.moments(programs)?.into_iter().exactly_one().ok();
            Ok::<_, Error>(only.map(|leaf| leaf.value.mse(&ring)))
        });
        let margin = before?
            .zip(after?)
            .map(|(before, after)| ring.sub(&before, &ring.add(&after, &after)));
        let shortest = number::integer(1 + i64::from(circuit.objective.is_hypergeometric()));
        Ok(margin.and_then(|margin| threshold(&margin, &length, shortest)))
    })
}
