//! False steps: two neighbouring sides that differ, where nothing makes that an equation to solve, a definition, an
//! update, a rounding or arithmetic of another kind.

mod excuses;
mod numbers;
mod symbols;

use super::{
    Cause, ScanFinding, Strength, confirm,
    context::ChainContext,
    cues::{CUTTING, DENYING, OTHER_ARITHMETIC, OTHER_DIGITS, OTHER_RINGS},
    edit::TokenEdit,
    equality::{Equality, Substitution, is_constant},
};
use crate::{
    formula::{Condition, Expr, Node, Operation},
    input::Result,
    latex::Link,
};

/// So many sentences back, the text may have announced another arithmetic.
const ANNOUNCED: usize = 12;

/// The step that leads to the side `to` of a chain.
struct ChainStep<'a> {
    context: ChainContext<'a>,
    to: usize,
    link: Link,
    printed: Equality,
}

/// Why a step that is false is taken for a slip.
struct Suspicion {
    /// The step in the reading that the evidence is for, and what its names then stand for.
    printed: Equality,
    values: Substitution,
    edit: Option<TokenEdit>,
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
    { divisors }.find(|divisor| divisor.is_true(&[]))
}

impl ChainStep<'_> {
    fn when(&self) -> &[Condition] {
        &self.context.chain().when
    }

    /// The suspicion of the step as it is printed, with no values for its names.
    fn suspect(&self, edit: Option<TokenEdit>, strength: Strength) -> Suspicion {
        Suspicion {
            printed: self.printed.clone(),
            values: Substitution::new(),
            edit,
            strength,
        }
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
        let mut distinct = Vec::new();
        for reading in all {
            if !distinct.contains(&reading) {
                distinct.push(reading);
            }
        }
        Some(distinct)
    }

    /// Whether the source or the words near it suggest modular, Boolean, saturating or binary arithmetic.
    fn is_of_other_arithmetic(&self) -> bool {
        let source = self
            .context
            .passage(self.context.chain())
            .map_or("", |passage| passage.excerpt.place.text());
        let parts = || self.printed.sides().into_iter().flat_map(Expr::descendants);
        let has_only_integers = parts().all(|part| {
            !matches!(
                part.node(),
                Node::Decimal(..) | Node::Quotient(..) | Node::Call(..)
            )
        });
        let has_decimals = parts().any(|part| matches!(part.node(), Node::Decimal(..)));
        ["mod", "\\equiv", "\\oplus", "≡"]
            .iter()
            .any(|sign| source.contains(sign))
            || self.context.says_within(
                if has_only_integers { ANNOUNCED } else { 1 },
                OTHER_ARITHMETIC,
            )
            || self.printed.symbols().is_empty() && self.context.says_within(0, CUTTING)
            || has_only_integers && self.context.says_within(1, OTHER_RINGS)
            || !has_decimals
                && self.printed.symbols().is_empty()
                && self.context.says_within(1, OTHER_DIGITS)
    }

    /// The evidence that the step is a slip, from floats alone.
    fn suspicion(&self) -> Option<Suspicion> {
        let readings = self.readings()?;
        // A reading without symbols comes first: in the others, `e` is a variable.
        let mut numeric = readings.clone();
        numeric.retain(|reading| reading.symbols().is_empty());
        match numeric.first().cloned() {
            _ if matches!(self.link, Link::Other(_)) => None,
            Some(printed) => Self { printed, ..*self }.of_numbers(&numeric),
            None if vanishing_divisor(&self.printed.right).is_some() => self.of_zero_divisor(),
            None => self.of_symbols(&readings),
        }
    }

    /// The finding for a suspicious step that the text asserts, once the judge confirms it.
    fn finding(&self) -> Result<Option<ScanFinding>> {
        let suspicion = self
            .suspicion()
            .filter(|_| !self.context.says_within(0, DENYING) && !self.is_of_other_arithmetic());
        let Some(Suspicion {
            printed,
            values,
            edit,
            strength,
        }) = suspicion
        else {
            return Ok(None);
        };
        let place = &self.context.chain().sides[self.to].place;
        let link = match self.link {
            Link::Approximate => Link::EQUAL,
            link => link,
        };
        let meant = printed.with(&values);
        let counterexample = confirm::refuted(&meant, link, self.when(), place)?;
        let is_confirmed = match vanishing_divisor(&meant.right) {
            Some(divisor) => confirm::is_proved(&divisor, &[], place)?,
            None => counterexample.is_some(),
        };
        if !is_confirmed {
            return Ok(None);
        }
        let mut repair = None;
        if let Some(edit) = edit {
            repair = confirm::is_proved(&edit.mended.with(&values), self.when(), place)?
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
pub(super) fn findings(context: ChainContext<'_>) -> Result<Vec<ScanFinding>> {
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
        let step = ChainStep {
            context,
            to,
            link,
            printed: Equality::new(left, right),
        };
        if let Some(finding) = step.finding()? {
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
