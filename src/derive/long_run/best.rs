//! The best value of the one symbol that is left, and the least parameters at which it cancels the error.

use super::leaves;
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    circuit::{Circuit, Search},
    derive::{
        Best, Leaf, OutputDerivation, Programs, Real, Region, Statistics, problem::Problem,
        roots::real_roots,
    },
    engine::{Compiler, Origin, Scenario},
    formula::{Fractions, Rational, Ring, Symbol},
    input::Result,
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// What a search through a circuit's parameters found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Least {
    /// The first values, in the order in which the circuit lists them, at which the unknown can cancel the error.
    /// It is empty if there are none.
    pub parameters: Vec<(Symbol, i64)>,
    /// The unknown's value there.
    pub value: Option<Real>,
}

type Leaves = [Leaf<Statistics<Fraction>>];

fn has_only(leaves: &Leaves, unknown: Option<&Symbol>) -> bool {
    let of_leaf = |Leaf { region, value }: &Leaf<Statistics<Fraction>>| {
        let values = [&value.target, &value.output, &value.variance].map(Fraction::symbols);
        values
            .into_iter()
            .chain(region.constraints.iter().map(Poly::symbols))
            .flatten()
            .collect_vec()
    };
    leaves
        .iter()
        .flat_map(of_leaf)
        .all(|symbol| Some(&symbol) == unknown)
}

/// The MSE at a point, from the chain that the circuit has there. Nothing if another symbol needs a value.
fn true_mse(
    circuit: &Circuit,
    programs: &Programs,
    point: &[(Symbol, Rational)],
) -> Option<Rational> {
    let value_of = |symbol: &Symbol| {
        point
            .iter()
            .find(|(name, _)| name == symbol)
            .map(|(_, value)| value.clone())
    };
    let given = |origin: Origin| {
        origin
            .setting(circuit)
            .map_or(Ok(Rational::zero()), |setting| {
                setting.expr.compute(&Fractions, &value_of)
            })
    };
    Some(
        programs
            .numbers(circuit, &Fractions, &given, &mut Default::default())
            .ok()?
            .mse(&Fractions),
    )
}

/// The value with the least MSE, and that MSE. Nothing if the MSE only comes ever nearer to its bound, as it may at
/// an end where the long run jumps.
fn least_mse(
    circuit: &Circuit,
    programs: &Programs,
    leaves: &Leaves,
    unknown: &Symbol,
) -> Option<[Real; 2]> {
    let ring = RationalFunctions::default();
    let (low, high) = leaves[0].region.bounds(unknown)?;
    let roots = |poly: &Poly| {
        if poly.is_zero() {
            Vec::new()
        } else {
            real_roots(poly, unknown, &low, &high)
        }
    };
    let mut candidates = Vec::new();
    let mut limits = Vec::new();
    for Leaf { region, value } in leaves {
        let error = ring.sub(&value.output, &value.target);
        let at = |root: &Real| [(unknown.clone(), root.value.clone())];
        let inside = |root: &Real| {
            region.constraints.iter().all(|poly| {
                poly.at_point(&at(root))
                    .constant()
                    .is_some_and(|value| !value.is_negative())
            })
        };
        let is_interior = |root: &Real| low < root.value && root.value < high;
        if value.variance.is_zero() {
            let zeros = roots(&error.above())
                .into_iter()
                .filter(|root| inside(root) && is_interior(root));
            candidates.extend(zeros.map(|zero| (Real::exact(Rational::zero()), zero)));
        }
        if candidates
            .iter()
            .any(|(mse, _): &(Real, Real)| mse.value.is_zero())
        {
            continue;
        }
        let slope = if value.variance.is_zero() {
            error.derivative(unknown)
        } else {
            value.mse(&ring).derivative(unknown)
        };
        let ends = [
            low.clone(),
            high.clone(),
            Rational::zero().clamp(low.clone(), high.clone()),
        ]
        .map(Real::exact);
        for root in region
            .constraints
            .iter()
            .chain([&slope.above()])
            .flat_map(roots)
            .chain(ends)
            .filter(inside)
        {
            let formula = error
                .value_at(&at(&root))
                .zip(value.variance.value_at(&at(&root)))
                .map(|(error, variance)| error.pow(2) + variance);
            let own = root
                .exact
                .then(|| true_mse(circuit, programs, &at(&root)))
                .flatten();
            candidates.extend(
                own.or(formula.clone())
                    .map(|value| (Real::new(value, root.exact), root)),
            );
            limits.extend(formula);
        }
    }
    let (mse, value) = candidates
        .into_iter()
        .min_by_key(|(mse, value)| (mse.value.clone(), value.value.abs()))?;
    limits
        .iter()
        .all(|limit| *limit >= mse.value)
        .then_some([value, mse])
}

fn search(problem: &Problem<'_>, unknown: &Symbol) -> Result<Least> {
    let values = |Search {
                      parameter,
                      span: [low, high],
                  }: &Search| {
        (*low..=*high)
            .map(|value| (parameter.clone(), value))
            .collect_vec()
    };
    for parameters in problem
        .circuit
        .searches
        .iter()
        .map(values)
        .multi_cartesian_product()
    {
        let mut circuit = problem.circuit.without_objective();
        circuit.set_parameters(&parameters)?;
        let programs = Programs::new(
            &mut Compiler::new(&circuit, problem.options),
            problem.wire,
            &Scenario::corrected(&circuit),
        )?;
        let leaves = leaves(&circuit, &programs, &Region::standing(&circuit)?)?;
        let best = has_only(&leaves, Some(unknown))
            .then(|| least_mse(&circuit, &programs, &leaves, unknown))
            .flatten();
        if let Some([value, _]) = best.filter(|[_, mse]| mse.value.is_zero()) {
            return Ok(Least {
                parameters,
                value: Some(value),
            });
        }
    }
    Ok(Least {
        parameters: Vec::new(),
        value: None,
    })
}

/// Gives `output` its best value and its least parameters, if no symbol but its unknown is left.
pub(super) fn add(
    problem: &Problem<'_>,
    leaves: &Leaves,
    output: &mut OutputDerivation,
) -> Result<()> {
    let (circuit, Some(unknown)) = (problem.circuit, output.unknown.as_ref()) else {
        return Ok(());
    };
    if !has_only(leaves, Some(unknown)) {
        return Ok(());
    }
    let best = least_mse(circuit, &problem.corrected, leaves, unknown);
    let before = circuit
        .unknowns()
        .contains(unknown)
        .then(|| true_mse(circuit, &problem.uncorrected, &[]))
        .flatten();
    match (best, before) {
        (Some([value, mse]), Some(mse_before)) => {
            output.best = Some(Best {
                scc: vec![(unknown.clone(), value)],
                mse,
                mse_before,
                proven: true,
            })
        }
        (best, _) => output.best_value = best,
    }
    output.least = (!circuit.searches.is_empty())
        .then(|| search(problem, unknown))
        .transpose()?;
    Ok(())
}
