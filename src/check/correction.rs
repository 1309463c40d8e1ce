//! What a false claim should say. A correction counts only once the corrected claim has been proved.

use super::{Finding, Judgement, Verdict, claims::Claim, judge::judge};
use crate::{
    formula::{Expr, Node, Piece, number},
    input::{Result, limits::optional},
    latex::{Interpretation, Side, Statement},
};
use itertools::Itertools;
use num_traits::Signed;
use std::{fmt, sync::Arc};

/// No more sides of one claim are corrected.
pub(super) const SIDES: usize = 6;

#[derive(Clone)]
pub(super) struct FailedClaim(Arc<Claim>);

impl From<&Claim> for FailedClaim {
    fn from(claim: &Claim) -> Self {
        Self(Arc::new(claim.clone()))
    }
}

impl fmt::Debug for FailedClaim {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.id)
    }
}

pub(crate) struct Correction {
    /// The whole claim as it should be printed.
    pub statements: Vec<Statement>,
    /// The verdict before each change, which says what was wrong.
    pub faults: Vec<Judgement>,
}

/// The number `right` as a decimal, if `printed` is one: exact if that is short, and otherwise to as many places as `printed`.
fn like_decimal(printed: &Expr, right: &Expr) -> Option<Expr> {
    let (Node::Decimal(_, places), value) = (printed.unsigned().node().clone(), right.value()?)
    else {
        return None;
    };
    let places = number::exact_places(&value, 6).unwrap_or(places);
    let scale = number::power_of_ten(places as i32);
    let rounded = (value.abs() * &scale).round() / scale;
    let size = Expr::from(Node::Decimal(rounded, places));
    Some(if value.is_negative() {
        size.negated()
    } else {
        size
    })
}

/// The statements with `pieces` for one side. Several pieces make a case each.
fn with_side(
    statements: &[Statement],
    is_false: impl Fn(&Side) -> bool,
    pieces: &[Piece],
) -> Vec<Statement> {
    let mut changed = Vec::new();
    for statement in statements {
        let Some(index) = statement.sides.iter().position(&is_false) else {
            changed.push(statement.clone());
            continue;
        };
        for piece in pieces {
            let mut case = statement.clone();
            case.sides[index].formula = piece.formula.clone();
            let added = piece
                .when
                .iter()
                .filter(|when| !statement.when.contains(when));
            case.when.extend(added.cloned());
            case.is_case |= pieces.len() > 1;
            changed.push(case);
        }
    }
    changed
}

impl Judgement {
    /// If a side of an equation is false, what may stand there instead, the least change first.
    pub(super) fn replacements(&self) -> Vec<Vec<Piece>> {
        let is_about_conditions = self.findings.iter().any(|found| {
            matches!(
                found,
                Finding::NotTheCondition { .. } | Finding::WrongRange { .. }
            )
        });
        let (Some(discrepancy), false) = (&self.discrepancy, is_about_conditions) else {
            return Vec::new();
        };
        let always = |formula: Expr| vec![Piece::always(formula)];
        let derived = Piece::collapsed(&self.derived);
        let decimal = self
            .correct
            .iter()
            .chain(derived.iter().map(|piece| &piece.formula))
            .find_map(|right| like_decimal(&discrepancy.side, right));
        let mut candidates = Vec::from_iter(decimal.map(always));
        candidates.extend((derived.len() == 1).then(|| derived.clone()));
        candidates.extend(self.correct.clone().map(always));
        if derived.len() > 1 && derived.iter().any(|piece| !piece.when.is_empty()) {
            candidates.push(derived);
        }
        candidates.extend(discrepancy.values.clone().map(|[_, right]| always(right)));
        let rename = |piece: &Piece| piece.map(&|formula| discrepancy.renamed(formula));
        let renamed = candidates
            .iter()
            .map(|pieces| pieces.iter().map(rename).collect_vec());
        // To repeat the left side would be true, and say nothing.
        let is_left = |formula: &Expr| {
            self.printed
                .iter()
                .any(|chain| chain.sides.len() > 1 && chain.sides[0].formula == *formula)
        };
        let repairs = self.repairs().map(|repair| always(repair.formula.clone()));
        repairs
            .chain(renamed.filter(|pieces| !is_left(&pieces[0].formula)))
            .dedup()
            .collect()
    }

    /// Where the false side starts in its source.
    pub(super) fn false_side(&self) -> Option<usize> {
        Some(self.discrepancy.as_ref()?.place.as_ref()?.span.start)
    }

    /// Whether the false side uses a name that the manuscript defines, so that the slip may be in that definition.
    pub(crate) fn is_false_by_definition(&self) -> bool {
        let mut sides = self.printed.iter().flat_map(|chain| &chain.sides);
        self.discrepancy.as_ref().is_some_and(|found| {
            found.place.is_some() && !sides.any(|side| side.formula == found.side)
        })
    }

    /// A correction of at most `sides` sides after which `claim` holds.
    fn corrected(&self, claim: &Claim, sides: usize) -> Result<Option<Correction>> {
        let start = self.false_side();
        let is_false = |side: &Side| side.place.iter().any(|at| Some(at.span.start) == start);
        for pieces in self.replacements() {
            let statements = with_side(&self.printed, is_false, &pieces);
            let claim = Claim {
                readings: vec![Interpretation::only(Ok(statements.clone()))],
                sizes: None,
                ..claim.clone()
            };
            let Some(after) = optional(judge(&claim).map(Some))? else {
                continue;
            };
            let found = match after.verdict {
                Verdict::Holds => Some(Correction {
                    statements,
                    faults: Vec::new(),
                }),
                Verdict::Fails if sides > 1 && after.false_side() != start => {
                    after.corrected(&claim, sides - 1)?
                }
                _ => None,
            };
            if let Some(mut correction) = found {
                correction.faults.insert(0, self.clone());
                return Ok(Some(correction));
            }
        }
        Ok(None)
    }

    /// Nothing unless the claim fails, and holds once its false sides are replaced. One that is meant for several sizes has none.
    pub(crate) fn correction(&self) -> Result<Option<Correction>> {
        match &self.failed {
            Some(FailedClaim(claim)) if claim.sizes.is_none() => self.corrected(claim, SIDES),
            _ => Ok(None),
        }
    }
}
