//! The paper's Algorithms 1 to 3.
//!
//! The listing of Algorithm 1 compares the plain difference with the tolerance; it is squared here.
//! The paper does not say how several SCCs are searched together, so combinations use `solve`.

use super::{
    Goal, Strategy,
    descent::mse,
    error_function::ErrorFunction,
    solve::{TriedPlan, Vertices, extend},
};
use crate::{
    circuit::{GateKind, WireId},
    input::Result,
};
use itertools::Itertools;

/// Steps from SCC 0 to 1.
const STEPS: i32 = 1_000;

/// Where a sweep gets its values.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SweepSource {
    /// From the circuit at every step, as the paper does.
    Evaluated,
    /// From three evaluations, where that gives the same values.
    Interpolated,
}

/// Algorithm 1: the first SCC from -1 up that is within the tolerance, or else the best.
fn sweep(
    function: &mut ErrorFunction<'_>,
    goal: &Goal,
    site: WireId,
    how: SweepSource,
) -> Result<TriedPlan> {
    let shortcut = how == SweepSource::Interpolated && function.affine(&[site])[0];
    let mut placement = function.place(&[site])?;
    let mut errors_at = |scc: &[f64]| function.errors(&mut placement, scc);
    let line = shortcut.then(|| Vertices::measure(&mut errors_at, 1, goal.max_scc));
    let line = line.transpose()?;
    let mut best: Option<TriedPlan> = None;
    let steps = (-STEPS..=STEPS).map(|step| f64::from(step) / f64::from(STEPS));
    for scc in steps.filter(|scc| scc.abs() <= goal.max_scc) {
        let errors = match &line {
            Some(line) => line.at(&[scc]),
            None => errors_at(&[scc])?,
        };
        if best.as_ref().is_none_or(|best| mse(&errors) < best.mse) {
            let better = best.insert(TriedPlan::new(vec![site], vec![scc], errors));
            if better.within(goal) {
                break;
            }
        }
    }
    Ok(best.expect("SCC 0 is always in range"))
}

/// A gate ranks with its complement, and after the listed kinds if it is none of them.
fn rank(kind: Option<GateKind>, priority: &[GateKind]) -> usize {
    let family = |kind: GateKind| match kind {
        GateKind::Nand => GateKind::And,
        GateKind::Nor => GateKind::Or,
        GateKind::Xnor => GateKind::Xor,
        other => other,
    };
    let place = |kind: GateKind| priority.iter().position(|listed| *listed == kind);
    kind.and_then(|kind| place(kind).or(place(family(kind))))
        .unwrap_or(priority.len())
}

/// Algorithms 2 and 3: sweeps each eligible gate in the order of priority, and then combines the best, one more at a time.
pub(super) fn search(
    function: &mut ErrorFunction<'_>,
    goal: &Goal,
    strategy: Strategy,
    sites: &[WireId],
    mut best: TriedPlan,
    how: SweepSource,
) -> Result<TriedPlan> {
    let circuit = function.circuit;
    let gates = sites
        .iter()
        .filter_map(|site| Some((*site, circuit.gate(*site)?)))
        .filter(|(site, gate)| match strategy {
            Strategy::Miso => gate
                .operands
                .iter()
                .all(|operand| circuit.input(*operand).is_some()),
            Strategy::Mimo => circuit.fault(*site).is_some(),
            Strategy::Sweep | Strategy::Optimal => true,
        });
    let most = goal.max_correlators.unwrap_or(usize::MAX);
    let ordered = gates
        .filter(|_| most > 0)
        .sorted_by_key(|(_, gate)| {
            (strategy != Strategy::Sweep).then(|| rank(gate.kind(), &goal.priority))
        })
        .collect_vec();
    let mut singles = Vec::new();
    for (site, _) in &ordered {
        let single = sweep(function, goal, *site, how)?;
        if single.within(goal) {
            return Ok(single);
        }
        best.keep_better(&single, goal);
        singles.push(single);
        let progress = &function.options.progress;
        progress.report(singles.len() as u64, ordered.len() as u64);
    }
    let most = if strategy == Strategy::Sweep { 1 } else { most };
    combine(function, goal, singles, most, best)
}

/// Joins up to `most` of the single correlators, the best first, until the tolerance is reached.
fn combine(
    function: &mut ErrorFunction<'_>,
    goal: &Goal,
    mut singles: Vec<TriedPlan>,
    most: usize,
    mut best: TriedPlan,
) -> Result<TriedPlan> {
    singles.sort_by(|a, b| a.mse.total_cmp(&b.mse));
    let mut by_mse = singles.into_iter().take(most);
    let Some(mut combined) = by_mse.next() else {
        return Ok(best);
    };
    for next in by_mse {
        if best.within(goal) {
            break;
        }
        combined = extend(function, goal, &combined, next.sites[0])?;
        best.keep_better(&combined, goal);
    }
    Ok(best)
}
