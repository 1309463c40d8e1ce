//! What a false claim should say. A correction counts only once the corrected claim has been proved.

use super::{Finding, Judgement, Verdict, claims::Claim, judge::judge};
use crate::{
    formula::{Expr, Node, Piece, number},
    input::{Result, limits::optional},
    latex::{Reading, Side, Statement},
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

/// A number as a decimal, if it stands for one: exact if that is short, and else rounded as that one was.
fn like_decimal(printed: &Expr, right: &Expr) -> Option<Expr> {
    let (Node::Decimal(_, places), value) = (printed.unsigned().node().clone(), right.value()?)
    else {
        return None;
    };
    let places = number::exact_places(&value, 6).unwrap_or(places);
    let size = Expr::from(Node::Decimal(
        (value.abs() * number::power_of_ten(places as i32)).round()
            / number::power_of_ten(places as i32),
        places,
    ));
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
    let changed = |statement: &Statement| match statement.sides.iter().position(&is_false) {
        None => vec![statement.clone()],
        Some(index) => {
            let case = |piece: &Piece| {
                let mut own = statement.clone();
                own.sides[index].formula = piece.formula.clone();
                own.when.extend(
                    piece
                        .when
                        .iter()
                        .filter(|when| !statement.when.contains(when))
                        .cloned(),
                );
                own.is_case |= pieces.len() > 1;
                own
            };
            pieces.iter().map(case).collect()
        }
    };
    statements.iter().flat_map(changed).collect()
}

impl Judgement {
    /// If a side of an equation is false, what may stand there instead, the least change first.
    pub(super) fn replacements(&self) -> Vec<Vec<Piece>> {
        let is_of_a_side = |found: &Finding| {
            !matches!(
                found,
                Finding::NotTheCondition { .. } | Finding::WrongRange { .. }
            )
        };
        let Some(discrepancy) = self
            .discrepancy
            .as_ref()
            .filter(|_| self.findings.iter().all(is_of_a_side))
        else {
            return Vec::new();
        };
        let always = |formula: Expr| vec![Piece::always(formula)];
        let derived = Piece::collapsed(&self.derived);
        let decimal = self
            .correct
            .iter()
            .chain(derived.iter().map(|own| &own.formula))
            .find_map(|own| like_decimal(&discrepancy.side, own));
        let (one, cases): (Vec<_>, Vec<_>) = [derived].into_iter().partition(|own| own.len() == 1);
        let cases = cases
            .into_iter()
            .filter(|own| own.iter().any(|piece| !piece.when.is_empty()));
        let expanded = discrepancy
            .values
            .iter()
            .map(|[_, right]| always(right.clone()));
        let whole = decimal
            .map(always)
            .into_iter()
            .chain(one)
            .chain(self.correct.clone().map(always))
            .chain(cases)
            .chain(expanded);
        let renamed = whole.map(|pieces| {
            pieces
                .iter()
                .map(|piece| piece.map(&|own| discrepancy.renamed(own)))
                .collect_vec()
        });
        // To repeat the left side would be true, and say nothing.
        let is_left = |formula: &Expr| {
            self.printed
                .iter()
                .any(|own| own.sides.len() > 1 && own.sides[0].formula == *formula)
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
        let mut sides = self.printed.iter().flat_map(|own| &own.sides);
        self.discrepancy
            .as_ref()
            .is_some_and(|own| own.place.is_some() && !sides.any(|side| side.formula == own.side))
    }

    fn corrected(&self, claim: &Claim, sides: usize) -> Result<Option<Correction>> {
        let is_false = |side: &Side| {
            side.place
                .as_ref()
                .is_some_and(|own| Some(own.span.start) == self.false_side())
        };
        for pieces in self.replacements() {
            let statements = with_side(&self.printed, is_false, &pieces);
            let claim = Claim {
                readings: vec![Reading::only(Ok(statements.clone()))],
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
                Verdict::Fails if sides > 1 && after.false_side() != self.false_side() => {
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
