//! Steps between numbers. They may differ by a rounding, a percentage, a unit or another base.

use super::{ChainStep, Suspicion};
use crate::{
    check::{
        Slip,
        scan::{
            findings::{
                Strength,
                cues::SCALED_UNITS,
                edit::edits,
                equality::{Equality, is_numeral},
            },
            floats,
        },
    },
    formula::{Condition, Expr, Node, Operation, Relation, number},
    latex::Link,
};

/// Numbers with `≈` between them may differ by this part of the larger.
const ROUGHLY: f64 = 0.15;

/// The digits of a number as they are printed, and how many follow the point.
fn digits(formula: &Expr) -> Option<(String, usize)> {
    match formula.node() {
        Node::Number(value) => Some((value.to_string(), 0)),
        Node::Decimal(value, places) => {
            Some((number::fixed(value, *places).replace('.', ""), *places))
        }
        _ => None,
    }
}

/// The formula with each number that has only the digits 0 and 1 read in base 2.
fn in_binary(formula: &Expr) -> Expr {
    let value = |(digits, places): (String, usize)| {
        Some(
            number::integer(i64::from_str_radix(&digits, 2).ok()?)
                / number::integer(2).pow(places as i32),
        )
    };
    digits(formula)
        .and_then(value)
        .map_or_else(|| formula.map(in_binary), Expr::from)
}

impl ChainStep<'_> {
    /// Whether two numbers differ by more than a rounding, a percentage or another base explains.
    fn numbers_differ(&self, step: &Equality) -> bool {
        let Link::Exact(relation) = self.link else {
            let values = step.values_at(&[]);
            let is_far = values
                .is_some_and(|(a, b)| b != 0.0 && (a - b).abs() > ROUGHLY * a.abs().max(b.abs()));
            return is_far && is_numeral(&step.right) && self.are_unequal(step);
        };
        match relation {
            Relation::Equal => self.are_unequal(step),
            _ => {
                let condition = Condition::new(step.left.clone(), relation, step.right.clone());
                let is_tie = !step.is_false(&[]);
                !is_tie && floats::holds(&condition, &[]) == Some(false)
            }
        }
    }

    /// Whether the sides differ as they stand, in binary, as a percentage, and after rounding to an integer.
    pub(super) fn are_unequal(&self, step: &Equality) -> bool {
        let as_percentage = Equality::new(
            &Expr::product(vec![Expr::integer(100), step.left.clone()]),
            &step.right,
        );
        let is_rounded_to_integer = || {
            let (value, printed) = step.values_at(&[])?;
            let (digits, _) = digits(&step.right.unsigned()).filter(|(_, places)| *places == 0)?;
            let zeros = digits.len() - digits.trim_end_matches('0').len();
            let is_integer = (value - value.round()).abs() < 1e-9;
            let may_round = self.link == Link::Approximate || !is_integer && digits.len() > 1;
            Some(may_round && (value - printed).abs() < 10_f64.powi(zeros as i32))
        };
        [step.clone(), step.map(in_binary), as_percentage]
            .iter()
            .all(|reading| reading.is_false(&[]))
            && is_rounded_to_integer() != Some(true)
    }

    /// Whether a number is printed with a leading zero, as in `0110`.
    fn has_bit_string(&self) -> bool {
        let sides = &self.context.chain().sides[self.to - 1..=self.to];
        let mut numbers = sides.iter().flat_map(|side| {
            side.place
                .text()
                .split(|c: char| !c.is_ascii_digit() && c != '.')
        });
        numbers.any(|number| {
            number.len() > 2
                && number.starts_with('0')
                && number.chars().all(|digit| "01".contains(digit))
        })
    }

    /// Whether a unit follows the last side, and the sides are far enough apart for that to be the cause.
    fn changes_unit(&self) -> bool {
        let chain = self.context.chain();
        let next = chain.at + 1..(chain.at + 2).min(self.context.text.len());
        let values = self.printed.values_at(&[]);
        self.to + 1 == chain.sides.len()
            && self.context.says(next, SCALED_UNITS)
            && values.is_some_and(|(a, b)| a.abs().max(b.abs()) > 6.5 * a.abs().min(b.abs()))
    }

    /// The suspicion of a step between numbers, unless they may be bits, or change their unit.
    pub(super) fn of_numbers(&self, readings: &[Equality]) -> Option<Suspicion> {
        let parts = || self.printed.sides().into_iter().flat_map(Expr::descendants);
        let is_of_bits = parts()
            .filter_map(digits)
            .all(|(digits, _)| digits.len() == 1 && "01".contains(&digits));
        // Nobody slips from one number to another by an equals sign, unless they were worked out.
        let says_nothing = self.printed.sides().into_iter().all(is_numeral)
            && self.context.chain().sides.len() == 2;
        let is_supposed = self.link != Link::EQUAL && self.is_supposed();
        let is_false = !is_of_bits
            && !self.has_bit_string()
            && !self.changes_unit()
            && self.printed.left != Operation::Exp.of(vec![Expr::integer(1)])
            && !says_nothing
            && !is_supposed
            && readings.iter().all(|reading| self.numbers_differ(reading));
        is_false.then_some(())?;
        let edit = (self.link == Link::EQUAL).then(|| {
            edits(&self.printed, &[], &[], &|step| Some(step.clone()))
                .find(|edit| edit.repair.slip == Slip::Sign)
        });
        Some(self.suspect(edit.flatten(), Strength::Certain))
    }
}
