//! The length from which correction halves the MSE. Below it the variance, which no SCC removes, is most of the error.

use super::{
    Integral, Listing, Programs, Region, Request, Symbolic, derive_as, explore, in_length,
    problem::Problem, roots::real_roots,
};
use crate::{
    algebra::{self, Fraction, Polynomials, RationalFunctions},
    circuit::{Circuit, Role, Setting},
    engine::Compiler,
    formula::{Rational, Ring, Symbol, number},
    input::{Result, limits::optional},
};
use num_traits::Signed;

/// When the SCCs that are best for endless streams leave at most half of the MSE that there is without correlators.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Halving {
    /// At this whole number of cycles, and at every larger one.
    From(Rational),
    /// Not however long the streams are.
    Never,
}

/// The MSE in the length alone.
fn mse(circuit: &Circuit, programs: &Programs) -> Result<Option<Fraction>> {
    let region = Region::standing(circuit)?;
    let mut leaves = if circuit.objective.averages.is_empty() && !circuit.is_plain() {
        let mut symbolic = Symbolic::new(circuit, programs, None);
        explore(&region, |path| {
            Ok(symbolic.fractions(path)?.mse(&RationalFunctions::default()))
        })?
    } else if circuit.objective.averages.is_empty() {
        let mut symbolic = Symbolic::new(circuit, programs, None);
        explore(&region, |path| {
            Ok(symbolic.on(path)?.mse(&Polynomials::default()).into())
        })?
    } else {
        let integral = Integral::new(circuit, programs, &region)?.for_mse();
        explore(&region, |path| Ok(integral.on(path)?.mse))?
    };
    Ok(leaves
        .pop()
        .filter(|_| leaves.is_empty())
        .map(|leaf| in_length(&leaf.value, &circuit.objective)))
}

/// The least whole number from which on `margin` is at least zero, counting from `shortest`.
fn threshold(margin: &Fraction, length: &Symbol, shortest: Rational) -> Option<Halving> {
    let margin = margin.sign_poly();
    let coefficients: Vec<_> = margin
        .coefficients(length)
        .iter()
        .map(|part| part.constant())
        .collect::<Option<_>>()?;
    let leading = coefficients.last()?;
    if !leading.is_positive() {
        return Some(Halving::Never);
    }
    // Cauchy's bound on the roots. Just below the answer the margin is negative, and a root lies between the two.
    let one = number::integer(1);
    let beyond = coefficients
        .iter()
        .map(|value| value.abs() / leading)
        .max()?
        + &one
        + &shortest;
    let near_roots = real_roots(&margin, length, &shortest, &beyond)
        .into_iter()
        .map(|root| root.value.floor());
    let short = near_roots
        .flat_map(|floor| [&floor - &one, &floor + &one, floor])
        .filter(|cycles| {
            *cycles >= shortest
                && margin
                    .at(length, cycles)
                    .constant()
                    .is_some_and(|value| value.is_negative())
        });
    Some(Halving::From(
        short.max().map_or(shortest.clone(), |last| last + &one),
    ))
}

pub(super) fn of(problem: &Problem<'_>) -> Result<Option<Halving>> {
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
    optional((|| {
        let mut chosen = circuit.clone();
        (chosen.outputs, chosen.searches) = (vec![problem.wire], Vec::new());
        (chosen.objective.length, chosen.objective.sampling) = Default::default();
        let endless = derive_as(
            &chosen,
            problem.options,
            Request {
                listing: Listing::None,
                ..Request::default()
            },
        )?;
        let Some(best) = &endless.outputs[0].best else {
            return Ok(None);
        };
        best.scc
            .iter()
            .try_for_each(|(symbol, scc)| chosen.set(symbol.name(), &scc.value.to_string()))?;
        // No user's symbol can have this name.
        let length = Symbol::new("_length");
        chosen.objective.length = Some(Setting::chosen(length.clone(), Role::Length)?);
        chosen.objective.sampling = objective.sampling;
        let problem = Problem::new(&mut Compiler::new(&chosen, problem.options), problem.wire)?;
        algebra::run(|| {
            let ring = RationalFunctions::default();
            let shortest = number::integer(1 + i64::from(objective.is_hypergeometric()));
            let both = mse(&chosen, &problem.uncorrected)?.zip(mse(&chosen, &problem.corrected)?);
            Ok(both.and_then(|(before, after)| {
                threshold(
                    &ring.sub(&before, &ring.add(&after, &after)),
                    &length,
                    shortest,
                )
            }))
        })
    })())
}
