//! False steps: two neighbouring sides that differ, where nothing makes that an equation to solve, a definition, an
//! update, a rounding or arithmetic of another kind.

mod excuses;
mod numbers;
mod symbols;

use super::{
    Cause, ScanFinding, Strength,
    confirm::Confirmer,
    context::Context,
    cues::{CUTTING, DENYING, OTHER_ARITHMETIC, OTHER_DIGITS, OTHER_RINGS},
    edit::Edit,
    equality::{Comparison, Equality, Values, is_constant},
};
use crate::{
    formula::{Condition, Expr, Node, Operation},
    input::Result,
    latex::Link,
};
use itertools::Itertools;

/// So many sentences back, the text may have announced another arithmetic.
const ANNOUNCED: usize = 12;

/// The step that leads to the side `to` of a chain.
struct Step<'a> {
    context: Context<'a>,
    to: usize,
    link: Link,
    printed: Equality,
}

/// Why a step that is false is taken for a slip.
struct Suspicion {
    /// The step in the reading that the evidence is for, and what its names then stand for.
    printed: Equality,
    values: Values,
    edit: Option<Edit>,
    strength: Strength,
}

fn with_logarithms_to(formula: &Expr, base: i64) -> Expr {
    match formula.operation() {
        Some((Operation::Log, [value])) => {
            Operation::Log.of(vec![with_logarithms_to(value, base), Expr::integer(base)])
        }
        _ => formula.map(|part| with_logarithms_to(part, base)),
    }
}

/// A divisor with symbols that is zero for all their values, such as `p - p`, as an equation.
fn vanishing_divisor(formula: &Expr) -> Option<Equality> {
    let divisors = formula.descendants().filter_map(|part| match part.node() {
        Node::Quotient(_, divisor) if !is_constant(divisor) => {
            Some(Equality::new(divisor, &Expr::integer(0)))
        }
        _ => None,
    });
    { divisors }.find(|divisor| divisor.compare(&[]) == Comparison::Equal)
}

impl Step<'_> {
    fn when(&self) -> &[Condition] {
        &self.context.chain().when
    }

    /// The step in each of its readings. Nothing if one of them cannot be compared.
    fn readings(&self) -> Option<Vec<Equality>> {
        let sides = &self.context.chain().sides;
        let mut all = vec![self.printed.clone()];
        for (left, right) in sides[self.to - 1]
            .other_readings
            .iter()
            .zip(&sides[self.to].other_readings)
        {
            all.push(Equality::new(left.as_ref()?, right.as_ref()?));
        }
        all.extend([2, 10].map(|base| self.printed.map(|side| with_logarithms_to(side, base))));
        Some(
            all.iter()
                .enumerate()
                .filter(|(index, own)| !all[..*index].contains(own))
                .map(|(_, own)| own.clone())
                .collect(),
        )
    }

    fn is_of_other_arithmetic(&self) -> bool {
        let source = self
            .context
            .passage(self.context.chain())
            .map_or("", |passage| passage.excerpt.place.text());
        let parts = || self.printed.sides().into_iter().flat_map(Expr::descendants);
        let is_whole = parts().all(|part| {
            !matches!(
                part.node(),
                Node::Decimal(..) | Node::Quotient(..) | Node::Call(..)
            )
        });
        let has_decimals = parts().any(|part| matches!(part.node(), Node::Decimal(..)));
        ["mod", "\\equiv", "\\oplus", "≡"]
            .iter()
            .any(|sign| source.contains(sign))
            || self.context.says(
                self.context.sentences(if is_whole { ANNOUNCED } else { 1 }),
                OTHER_ARITHMETIC,
            )
            || self.printed.symbols().is_empty()
                && self.context.says(self.context.sentences(0), CUTTING)
            || is_whole && self.context.says(self.context.sentences(1), OTHER_RINGS)
            || !has_decimals
                && self.printed.symbols().is_empty()
                && self.context.says(self.context.sentences(1), OTHER_DIGITS)
    }

    fn finding(&self, confirmer: &Confirmer) -> Result<Option<ScanFinding>> {
        let suspicion = self
            .readings()
            .filter(|_| !matches!(self.link, Link::Other(_)))
            .and_then(|readings| {
                match readings.iter().find(|own| own.symbols().is_empty()) {
                    // In another reading, `e` is a variable.
                    Some(numbers) => {
                        let readings = readings
                            .iter()
                            .filter(|own| own.symbols().is_empty())
                            .cloned()
                            .collect_vec();
                        Self {
                            printed: numbers.clone(),
                            ..*self
                        }
                        .of_numbers(&readings)
                    }
                    None if vanishing_divisor(&self.printed.right).is_some() => {
                        self.of_zero_divisor()
                    }
                    None => self.of_symbols(&readings),
                }
            });
        let is_claimed = || {
            !self.context.says(self.context.sentences(0), DENYING) && !self.is_of_other_arithmetic()
        };
        let Some(Suspicion {
            printed,
            values,
            edit,
            strength,
        }) = suspicion.filter(|_| is_claimed())
        else {
            return Ok(None);
        };
        let place = &self.context.chain().sides[self.to].place;
        let link = if self.link == Link::Approximate {
            Link::EQUAL
        } else {
            self.link
        };
        let meant = printed.with(&values);
        let counterexample = confirmer.refuted(&meant, link, self.when(), place)?;
        let is_confirmed = match vanishing_divisor(&meant.right) {
            Some(divisor) => confirmer.is_proved(&divisor, &[], place)?,
            None => counterexample.is_some(),
        };
        if !is_confirmed {
            return Ok(None);
        }
        let mut repair = None;
        if let Some(edit) = edit {
            repair = confirmer
                .is_proved(&edit.mended.with(&values), self.when(), place)?
                .then_some(edit.repair);
        }
        let finding = ScanFinding::new(place, &printed, Cause::Step, counterexample, repair);
        Ok(Some(ScanFinding {
            printed: (printed.left, self.link, printed.right),
            values,
            strength,
            ..finding
        }))
    }
}

/// The false steps of a chain. A side that is wrong between two right ones counts once.
pub(super) fn findings(context: Context<'_>, confirmer: &Confirmer) -> Result<Vec<ScanFinding>> {
    let sides = &context.chain().sides;
    let mut found = Vec::new();
    let mut is_explained = false;
    for to in 1..sides.len() {
        let (false, Some(left), Some(link), Some(right)) = (
            std::mem::take(&mut is_explained),
            &sides[to - 1].formula,
            sides[to].link,
            &sides[to].formula,
        ) else {
            continue;
        };
        let step = Step {
            context,
            to,
            link,
            printed: Equality::new(left, right),
        };
        if let Some(finding) = step.finding(confirmer)? {
            let is_mended_here = finding
                .repair
                .as_ref()
                .is_some_and(|repair| repair.printed == *right);
            is_explained = step.is_bridged() || is_mended_here && !is_constant(right);
            found.push(finding);
        }
    }
    Ok(found)
}
