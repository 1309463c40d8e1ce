//! Deriving one output's mean MSE over uniform symbols, and the one value of the unknown that minimises it.

use super::{
    Branch, Integral, Leaf, Means, Minimum, OutputDerivation, Piece, Programs, Region, Request,
    best::{self, PiecewisePoly},
    branch::BranchWriter,
    closed,
    length::{self, in_length},
    mean::needs_number,
    merge, minimise,
    minimum::{Least, least},
    problem::{Order, Problem, best_value},
    rate_symbol,
};
use crate::{
    algebra::{self, Fraction, Polynomials, RationalFunctions},
    circuit::Circuit,
    formula::{Expr, Rational, Ring, Symbol},
    input::{Error, Result, limits::optional},
};
use itertools::Itertools;
use num_traits::Signed;

fn least_mse(
    circuit: &Circuit,
    region: &Region,
    leaves: &[Leaf<Means>],
    unknown: &Symbol,
) -> Result<Vec<Leaf<Least>>> {
    let branches = leaves
        .iter()
        .map(|leaf| (&leaf.region, in_length(&leaf.value.mse, &circuit.objective)));
    Ok(optional(algebra::guarded(|| {
        least(region, &branches.collect_vec(), unknown)
    }))?
    .unwrap_or_default())
}

/// The formula for the best `unknown` wherever that is not at an end, if there is just one.
pub(crate) fn stationary_mean(
    circuit: &Circuit,
    integral: &Integral<'_>,
    region: &Region,
    unknown: &Symbol,
) -> Result<Option<Fraction>> {
    let least = least_mse(circuit, region, &integral.branches(region)?, unknown)?;
    Ok(least
        .into_iter()
        .filter(|leaf| leaf.value.stationary)
        .map(|leaf| leaf.value.value)
        .all_equal_value()
        .ok())
}

/// A mean as it is written, without the powers of the flip rate that `ring` cuts off, where it is a polynomial in that.
pub(super) fn written(circuit: &Circuit, mean: &Fraction, ring: &Polynomials) -> Expr {
    length::written(&cut(mean, ring), &circuit.objective)
}

fn cut(mean: &Fraction, ring: &Polynomials) -> Fraction {
    let is_polynomial = ring
        .order
        .as_ref()
        .is_some_and(|(rate, _)| mean.below().degree(rate) == 0);
    let cut = is_polynomial.then(|| Fraction::new(&ring.cut(mean.above()), &mean.below()));
    cut.flatten().unwrap_or_else(|| mean.clone())
}

fn branch(
    writer: &BranchWriter<'_>,
    Leaf {
        region,
        value: means,
    }: &Leaf<Means>,
) -> Branch {
    let circuit = writer.circuit;
    let write = |mean: &Fraction| written(writer.circuit, mean, &writer.ring);
    let mse = in_length(&means.mse, &circuit.objective);
    Branch {
        target: write(&means.target),
        output: write(&means.output),
        error: write(&RationalFunctions::default().sub(&means.output, &means.target)),
        variance: circuit
            .objective
            .length
            .as_ref()
            .map(|_| write(&means.variance)),
        mse: write(&means.mse),
        short_mse: write(&means.mse),
        dmse: writer.slope(&cut(&means.mse, &writer.ring)),
        ..writer.solved(region, |unknown| minimise(&mse, unknown, region))
    }
}

/// The MSE as a piecewise polynomial, if it is one.
fn piecewise(leaves: &[Leaf<Means>]) -> Option<PiecewisePoly> {
    let piece = |leaf: &Leaf<Means>| {
        Some((
            leaf.region.constraints.clone(),
            leaf.value.mse.as_poly()?.clone(),
        ))
    };
    Some(PiecewisePoly {
        pieces: leaves.iter().map(piece).collect::<Option<_>>()?,
    })
}

pub(super) fn derive(
    problem: &Problem<'_>,
    chosen: Option<&Symbol>,
    request: Request<'_>,
    order: Order<'_>,
) -> Result<OutputDerivation> {
    let circuit = problem.circuit;
    let candidates = problem.candidates(chosen);
    let place = &circuit.objective.averages[0].place;
    if request.steps {
        return Err(
            place.error("the steps are those at one point, so they do not go with an average")
        );
    }
    let mut output = OutputDerivation {
        name: circuit.name(problem.wire).to_owned(),
        ..Default::default()
    };
    algebra::run(|| {
        let region = Region::standing(circuit)?;
        let means = |programs: &Programs| {
            Integral::new(circuit, programs, &region)?
                .for_mse()
                .branches(&region)
        };
        let after = means(&problem.corrected)?;
        let before = means(&problem.uncorrected)?;
        let has_effect = |symbol: &&Symbol| {
            after
                .iter()
                .any(|leaf| !leaf.value.mse.derivative(symbol).is_zero())
        };
        output.unknown = candidates
            .iter()
            .find(has_effect)
            .or(candidates.first())
            .cloned();

        let unknowns = circuit.unknowns().into_iter().collect_vec();
        let mse_before = before
            .iter()
            .map(|leaf| leaf.value.mse.constant())
            .all_equal_value()
            .ok()
            .flatten();
        match (
            piecewise(&after),
            output
                .unknown
                .as_ref()
                .filter(|unknown| !unknowns.contains(unknown)),
            mse_before,
        ) {
            (Some(mse), Some(other), _) => output.best_value = best_value(&mse, &region, other),
            (Some(mse), None, Some(before)) => {
                output.best = best::of(&mse, &region, &unknowns, &Rational::clone, before)?
            }
            _ => {}
        }
        if after
            .iter()
            .chain(&before)
            .any(|leaf| !leaf.value.error_bounds.is_empty())
        {
            let open = circuit
                .symbols()
                .into_iter()
                .find(|symbol| !unknowns.contains(symbol) && !circuit.objective.averages(symbol));
            let refusal = || {
                open.map_or_else(
                    || Error::input("the mean has no exact form"),
                    |symbol| needs_number(&symbol),
                )
                .at(place)
            };
            let best = output.best.as_mut().ok_or_else(refusal)?;
            best.scc
                .iter_mut()
                .map(|(_, value)| value)
                .chain([&mut best.mse])
                .for_each(|value| value.exact = false);
            best.proven = false;
            let sizes = best
                .scc
                .iter()
                .map(|(symbol, scc)| (symbol.clone(), scc.value.abs()))
                .collect_vec();
            output.error_bound = after
                .iter()
                .chain(&before)
                .filter_map(|leaf| leaf.value.error_bound(&sizes))
                .reduce(f64::max);
            return Ok(());
        }

        let ring = Polynomials::truncated(order.cloned());
        let writer = BranchWriter {
            circuit,
            unknown: output.unknown.as_ref(),
            rate: rate_symbol(circuit).ok(),
            ring,
        };
        output.branches = after.iter().map(|leaf| branch(&writer, leaf)).collect();
        let piece = |leaf: &Leaf<Means>| Piece {
            when: leaf.conditions(),
            formula: written(circuit, &leaf.value.mse, &writer.ring),
        };
        output.mse_before = merge(&region, before, |a, b| a.mse == b.mse)
            .iter()
            .map(piece)
            .collect();
        if let Some(unknown) = writer
            .unknown
            .filter(has_effect)
            .filter(|_| order.is_none())
        {
            let minimum = |leaf: &Leaf<Least>| Minimum {
                when: leaf.conditions(),
                value: leaf
                    .value
                    .value
                    .factored_with(circuit.objective.length_symbol()),
                mse: leaf
                    .value
                    .mse
                    .factored_with(circuit.objective.length_symbol()),
                stationary: leaf.value.stationary,
            };
            output.minimum = least_mse(circuit, &region, &after, unknown)?
                .iter()
                .map(minimum)
                .collect();
        }
        Ok(())
    })?;
    let has_formulas = order.is_none() && output.error_bound.is_none();
    output.closed_form =
        has_formulas.then(|| closed::from_branches(circuit, problem.wire, &output));
    Ok(output)
}
