//! Why a claim fails, as far as that can be proved.

use super::{
    agreement::Agreement,
    obligation::{Failure, Obligation, Sides},
    quantity::Quantity,
    repair::{self, Repair},
};
use crate::{
    algebra::RationalFunctions,
    derive::{Validity, rate_symbol},
    formula::{Condition, Expr, Piece, Relation, Ring, Symbol},
    input::Result,
    latex::Choice,
    piecewise::{Leaf, explore, merge},
};

#[derive(Clone, Debug)]
pub(crate) enum Finding {
    /// The formula is right on another branch, or with `partly` on only some of those assumed.
    OtherBranch {
        when: Vec<Condition>,
        partly: bool,
    },
    /// A vector of probabilities has this sum.
    WrongSum(Expr),
    SquareMissing,
    Repair(Repair),
    /// The derived solution is a real SCC only under these conditions; with `on`, that concerns one branch of several.
    RealOnlyWhen {
        on: Vec<Condition>,
        validity: Validity,
    },
    /// A printed condition for exactness is not the true one. It may still be enough.
    NotTheCondition {
        sufficient: bool,
    },
    /// It is proved for every value of a parameter at which the circuit exists, from this one on.
    EverySize(Symbol, i64),
    /// These symbols count, and no condition says from where: they were taken from 1 on.
    FromOne(Vec<Symbol>),
    /// An infinite sum in it has a value only where each of these ratios is between -1 and 1.
    Converges(Vec<Expr>),
    /// It holds, but not exactly.
    Approximately(Agreement),
    /// The case with this number lies outside the assumptions.
    NotJudged(usize),
    /// The last `= 0` was taken as the equation to solve, and not as a claim.
    SetToZero,
    /// The sides are bits, and what is compared with 0 is the probability that they differ.
    Bits,
    /// It holds in the usual reading, which has this choice, and fails in another.
    ReadAs(Choice),
    /// It was judged at each of these values of the circuit's parameters.
    Sizes(Vec<Vec<(Symbol, Expr)>>),
    /// At the counterexample, a printed range or condition is met though no real SCC cancels the error; or the reverse.
    WrongRange {
        too_wide: bool,
    },
}

impl Finding {
    /// Whether it says something other than why the claim fails.
    pub fn is_note(&self) -> bool {
        matches!(
            self,
            Self::RealOnlyWhen { .. }
                | Self::Approximately(_)
                | Self::NotJudged(_)
                | Self::SetToZero
                | Self::Bits
                | Self::ReadAs(_)
                | Self::Sizes(_)
                | Self::EverySize(..)
                | Self::FromOne(_)
                | Self::Converges(_)
        )
    }
}

/// Where the derived solution is no real SCC.
pub(super) fn validity(obligation: &Obligation<'_>) -> Result<Vec<Finding>> {
    let leaves = obligation.derived_only().run()?;
    let mut findings = Vec::new();
    let rate = rate_symbol(&obligation.quantities.subject.circuit).ok();
    for leaf in &leaves {
        let branches = explore(&leaf.region, |path| {
            let solutions = obligation.quantities.measures.solutions(path)?;
            Ok(solutions.first().map(|first| first.validity(rate.as_ref())))
        })?;
        for validity in branches.into_iter().filter_map(|branch| branch.value) {
            if !validity.conditions.is_empty() {
                let on = match leaves.len() {
                    1 => Vec::new(),
                    _ => leaf.conditions(),
                };
                findings.push(Finding::RealOnlyWhen { on, validity });
            }
        }
    }
    Ok(findings)
}

/// The derived condition for a real SCC, on each branch that has a solution.
pub(super) fn valid_when(obligation: &Obligation<'_>) -> Result<Vec<Piece>> {
    let measures = &obligation.quantities.measures;
    let rate = rate_symbol(&obligation.quantities.subject.circuit).ok();
    let mut pieces = Vec::new();
    for region in obligation.assumed_regions()? {
        for leaf in explore(&region, |path| {
            Ok(measures.solutions(path).unwrap_or_default())
        })? {
            let validities = leaf
                .value
                .iter()
                // A root that has no formula has no condition in formulas either.
                .filter(|solution| solution.formula(crate::algebra::Fraction::factored).is_ok())
                .map(|solution| solution.validity(rate.as_ref()));
            pieces.extend(validities.map(|validity| leaf.piece(Expr::holds(&validity.conditions))));
        }
    }
    if let [only] = &mut pieces[..] {
        only.when.clear();
    }
    Ok(pieces)
}

/// Tests the usual mistakes: a formula of another branch, probabilities that do not sum to 1, a missing square, one wrong token.
pub(super) fn explain(
    obligation: &Obligation<'_>,
    leaves: &[Leaf<Sides>],
    failure: &Failure<'_>,
    quantity: Option<Quantity>,
    symbols: &[Symbol],
) -> Vec<Finding> {
    let partly = leaves.iter().any(|leaf| leaf.value.agreement.holds());
    let mut findings = other_branches(obligation, partly);
    let elsewhere = !findings.is_empty();
    let ring = RationalFunctions::default();
    let printed = &failure.sides.printed;
    let sum = printed
        .entries
        .iter()
        .fold(ring.integer(0), |sum, entry| ring.add(&sum, entry));
    if printed.entries.len() > 1
        && printed.is_vector()
        && sum != ring.integer(1)
        && matches!(quantity, Some(Quantity::Joint | Quantity::Output))
    {
        findings.push(Finding::WrongSum(sum.readable()));
    }
    let squared = obligation.with_printed(obligation.printed.clone().power(2));
    if quantity == Some(Quantity::Mse) && squared.holds() {
        findings.push(Finding::SquareMissing);
    } else if !elsewhere {
        findings.extend(repair::find(obligation, failure, symbols).map(Finding::Repair));
    }
    findings
}

/// The branches on which the formula is right, once the claim's inequalities are dropped.
fn other_branches(obligation: &Obligation<'_>, partly: bool) -> Vec<Finding> {
    const NAMED: usize = 2;
    let mut everywhere = obligation.clone();
    everywhere
        .when
        .retain(|when| when.relation == Relation::Equal);
    everywhere.unless.clear();
    // Each branch is named with its sign of the SCC, so a solution's value need not select one.
    everywhere.unknown = None;
    let mut right = everywhere.run().unwrap_or_default();
    right.retain(|leaf| leaf.value.agreement.holds());
    let Some(region) = right.first().map(|leaf| leaf.region.clone()) else {
        return Vec::new();
    };
    merge(&region, right, |_, _| true)
        .iter()
        .filter(|leaf| !leaf.conditions().is_empty())
        .take(NAMED)
        .map(|leaf| Finding::OtherBranch {
            when: leaf.conditions(),
            partly,
        })
        .collect()
}
