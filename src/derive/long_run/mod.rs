//! Deriving for circuits with more than gates, whose values are rational functions.

mod best;
mod roots;
mod survey;
mod write;

pub use best::Least;
pub(crate) use roots::rational_solution;
pub use survey::Chains;
pub(crate) use survey::state_diagram;
pub(super) use survey::{chains, survey};
pub(super) use write::Writer;

use super::{
    Branch, Leaf, OutputDerivation, Piece, Precision, Programs, Region, Request, Statistics,
    Symbolic, SymbolicRun, Validity, Value,
    branch::BranchWriter,
    closed, explore, merge,
    problem::{Order, Problem},
    rate_symbol,
    symbolic::check_branch_count,
};
use crate::{
    algebra::{self, Fraction, Polynomials},
    circuit::Circuit,
    engine::Program,
    formula::Symbol,
    input::{Hint, Result},
};

/// One program's formula on each of its branches.
pub(super) fn pieces(circuit: &Circuit, program: &Program, order: Order<'_>) -> Result<Value> {
    let region = Region::standing(circuit)?;
    let writer = Writer::new(circuit, order);
    let mut formula = SymbolicRun::new(circuit, program);
    let leaves = merge(
        &region,
        explore(&region, |path| formula.fraction(path))?,
        PartialEq::eq,
    );
    let piece = |leaf: &Leaf<Fraction>| {
        Ok(Piece {
            when: leaf.conditions(),
            formula: writer.value(&leaf.value)?,
        })
    };
    leaves
        .iter()
        .map(piece)
        .collect::<Result<_>>()
        .map(Value::Exact)
}

pub(super) fn leaves(
    circuit: &Circuit,
    programs: &Programs,
    region: &Region,
) -> Result<Vec<Leaf<Statistics<Fraction>>>> {
    check_branch_count(circuit, &[&programs.output, &programs.target], region)?;
    let mut symbolic = Symbolic::new(circuit, programs, None);
    Ok(merge(
        region,
        explore(region, |path| symbolic.fractions(path))?,
        PartialEq::eq,
    ))
}

/// A branch, once for each of its solutions.
fn branches(
    circuit: &Circuit,
    leaf: &Leaf<Statistics<Fraction>>,
    unknown: Option<&Symbol>,
    order: Order<'_>,
) -> Result<Vec<Branch>> {
    let writer = Writer::new(circuit, order);
    let written = writer.statistics(&leaf.value)?;
    let dmse = writer.slope(&leaf.value, unknown)?;
    let [target, output, variance, mse] = written.formulas;
    let solver = BranchWriter {
        circuit,
        unknown,
        rate: rate_symbol(circuit).ok(),
        ring: Polynomials::truncated(order.cloned()),
    };
    let with_formulas = |solved: Branch| Branch {
        target: target.clone(),
        output: output.clone(),
        error: written.error.clone(),
        variance: circuit.objective.length.as_ref().map(|_| variance.clone()),
        mse: mse.clone(),
        short_mse: mse.clone(),
        dmse: dmse.clone(),
        // Behind a loop every formula is for a flip rate above 0.
        validity: Validity {
            positive: solved
                .validity
                .positive
                .filter(|_| circuit.on_feedback().is_empty()),
            ..solved.validity
        },
        ..solved
    };
    Ok(roots::solved(&solver, leaf)
        .into_iter()
        .map(with_formulas)
        .collect())
}

pub(super) fn derive(
    problem: &Problem<'_>,
    chosen: Option<&Symbol>,
    request: Request<'_>,
    order: Order<'_>,
) -> Result<OutputDerivation> {
    let circuit = problem.circuit;
    let candidates = problem.candidates(chosen);
    if request.steps {
        let refused = circuit.require_plain("the steps are those of gates alone");
        refused.map_err(|error| {
            error
                .help("the state diagram has the transitions of one cycle")
                .hint(Hint::DrawStates)
        })?;
    }
    let mut output = OutputDerivation {
        name: circuit.name(problem.wire).to_owned(),
        ..Default::default()
    };
    algebra::run(|| {
        let leaves = leaves(circuit, &problem.corrected, &Region::standing(circuit)?)?;
        let has_effect = |symbol: &&Symbol| {
            leaves.iter().any(|leaf| {
                [&leaf.value.output, &leaf.value.variance]
                    .iter()
                    .any(|value| value.symbols().contains(symbol))
            })
        };
        output.unknown = candidates
            .iter()
            .find(has_effect)
            .or(candidates.first())
            .cloned();
        for leaf in &leaves {
            output
                .branches
                .extend(branches(circuit, leaf, output.unknown.as_ref(), order)?);
        }
        best::add(problem, &leaves, &mut output)
    })?;
    output.chains = chains(circuit, &problem.corrected, Precision::Exact)?;
    output.closed_form =
        Some(closed::from_branches(circuit, problem.wire, &output)).filter(|_| order.is_none());
    Ok(output)
}
