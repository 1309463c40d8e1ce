//! The steps of all branches at once.
//!
//! On each branch of one pair, the covariance is the SCC times a scale K, and nothing else differs. So the steps are written once
//! with K as a symbol. That is checked, and not assumed: each formula must be `a + K b SCC`, with the same a and b on every branch.

use super::{
    moments::{Moments, assumptions},
    solve::{Branch, written_branches},
    steps::Step,
    write::MomentWriter,
};
use crate::{
    algebra::{Fraction, Poly},
    formula::{Expr, Symbol},
    input::Result,
    piecewise::Leaf,
};
use itertools::Itertools;

#[derive(Clone, Debug)]
pub(crate) struct SharedSteps {
    pub scale: Symbol,
    /// The scale on each branch, in their order.
    pub scales: Vec<Expr>,
    /// The formulas in the scale. Its conditions mean nothing.
    pub branch: Branch,
}

fn entries(step: &mut Step) -> &mut [Expr] {
    match step {
        Step::Vector { entries, .. } | Step::Product { entries, .. } => entries,
        Step::Matrix(..) => &mut [],
    }
}

/// A branch's scale, and `[a, b]` for each entry of its steps and then for its output.
fn split(branch: &Branch, unknown: &Symbol) -> Option<(Poly, Vec<[Poly; 2]>)> {
    let [
        Step::Vector {
            when,
            entries: vector,
            ..
        },
        Step::Matrix(..),
        Step::Product { entries, .. },
    ] = &branch.steps[..]
    else {
        return None;
    };
    when.iter()
        .all(|when| branch.when.contains(when))
        .then_some(())?;
    let line = |formula: &Expr| {
        let mut parts = Poly::from_expr(formula).ok()?.coefficients(unknown);
        parts.resize(parts.len().max(2), Poly::integer(0));
        parts.into_iter().collect_array::<2>()
    };
    let lines: Vec<_> = vector
        .iter()
        .chain(entries)
        .chain([&branch.output])
        .map(line)
        .collect::<Option<_>>()?;
    let slopes = || {
        lines[..vector.len()]
            .iter()
            .map(|[_, slope]| slope)
            .filter(|slope| !slope.is_zero())
    };
    // The last pattern has both wires at 1, so its slope is the scale times the chance that the other inputs are 1.
    let last = slopes().next_back()?;
    let common = slopes().fold(last.clone(), |common, slope| common.gcd(slope));
    let others = last.divided(&common)?.normalised();
    let scale = last.divided(&others)?;
    let lines = lines
        .iter()
        .map(|[start, slope]| Some([start.clone(), slope.divided(&scale)?]));
    Some((scale.clone(), lines.collect::<Option<_>>()?))
}

/// Nothing unless `branches` differ only in a scale. `first` has the moments of the first of them.
pub(super) fn shared_steps(
    writer: &MomentWriter<'_>,
    branches: &[Branch],
    first: &Moments<Fraction>,
    unknown: &Symbol,
) -> Result<Option<SharedSteps>> {
    let circuit = writer.circuit;
    let is_alike = branches.len() > 1
        && circuit.objective.is_squared_bias()
        && branches
            .iter()
            .all(|other| other.target == branches[0].target && other.solution.is_some());
    let splits = branches
        .iter()
        .map(|branch| split(branch, unknown).filter(|_| is_alike));
    let Some((scales, lines)) = splits.collect::<Option<(Vec<_>, Vec<_>)>>() else {
        return Ok(None);
    };
    let Ok(lines) = lines.iter().all_equal_value() else {
        return Ok(None);
    };
    let (usual, mut taken) = (Symbol::new("K"), circuit.symbols());
    let scale = if taken.contains(&usual) {
        usual.fresh(&mut taken)
    } else {
        usual
    };
    let covariance = &Poly::symbol(&scale) * &Poly::symbol(unknown);
    let mut values = lines
        .iter()
        .map(|[start, slope]| start + &(slope * &covariance));
    let mut steps = branches[0].steps.clone();
    for (entry, value) in steps.iter_mut().flat_map(entries).zip(&mut values) {
        *entry = writer.value(&value.into());
    }
    if let Step::Vector { when, .. } = &mut steps[0] {
        when.clear();
    }
    let mut region = assumptions(circuit)?;
    region.assume(Poly::symbol(&scale), true);
    region.assume(&Poly::integer(1) - &Poly::symbol(&scale), true);
    let Some(output) = values.next() else {
        return Ok(None);
    };
    let value = Moments {
        output: output.into(),
        ..first.clone()
    };
    let written = written_branches(writer, &Leaf { region, value }, Some(unknown), None, false);
    let only = written.into_iter().exactly_one().ok();
    let Some(mut branch) = only.filter(|branch| branch.solution.is_some()) else {
        return Ok(None);
    };
    (branch.steps, branch.when) = (steps, Vec::new());
    let scales = scales.into_iter().map(Fraction::from);
    Ok(Some(SharedSteps {
        scale,
        scales: scales.map(|scale| scale.factored()).collect(),
        branch,
    }))
}
