//! Steps with symbols. The evidence of a slip is one edit that mends the step, or that it can only be a rewriting.

use super::{ChainStep, Suspicion};
use crate::{
    check::{
        Slip,
        scan::findings::{
            Strength,
            context::defined,
            cues::{NEGATING, OTHER_LETTERS, SCALED_UNITS},
            edit::{TokenEdit, edits},
            equality::{Equality, Substitution, exact, is_constant, is_numeral},
            opaque::is_opaque,
        },
    },
    formula::{Expr, Node, Operation, Symbol},
    latex::Link,
};
use itertools::Itertools;

/// A side that is said to be constant needs so many symbols and numbers before an edit means anything.
const TELLING: usize = 5;

/// An equation with two symbols and so many symbols and numbers is hardly one edit from an identity by chance.
const LONG: usize = 10;

fn is_name(side: &Expr) -> bool {
    side.as_symbol().is_some()
}

/// Whether values were just put into it, as in `A 2^0 + B 1^n`, so that the next side is likely its simplification.
fn is_unsimplified(formula: &Expr) -> bool {
    let is_trivial = |part: &Expr| part.is_zero() || part.unsigned().is_one();
    formula
        .descendants()
        .any(|part| match (part.node(), part.operation()) {
            (Node::Power(base, exponent), _) => (0..=1).contains(exponent) || is_numeral(base),
            (_, Some((Operation::Raised, [base, _]))) => base.is_one(),
            (Node::Product(factors), _) => factors.iter().any(is_trivial),
            (Node::Sum(terms), _) => {
                terms.iter().any(Expr::is_zero)
                    || terms.iter().filter(|term| is_numeral(term)).count() > 1
            }
            (Node::Quotient(numerator, _), _) => numerator.is_zero(),
            _ => false,
        })
}

impl ChainStep<'_> {
    /// Whether the two formulas differ only in a member of a family that the section has nowhere else, as `m_8` for `m_2`.
    fn is_stray_index(&self, step: &Equality, mended: &Equality) -> bool {
        let lost = &step.symbols() - &mended.symbols();
        let Ok(stray) = lost.iter().exactly_one() else {
            return false;
        };
        let stem = |name: &Symbol| name.name().split_once('_').map(|(stem, _)| stem.to_owned());
        let is_in_family = |name: &Symbol| stem(name).is_some() && stem(name) == stem(stray);
        let gained = &mended.right.free_symbols() - &step.right.free_symbols();
        mended.left == step.left
            && gained.iter().any(is_in_family)
            && self.context.uses_nearby(stray) == 1
    }

    /// An edit after which the step is true and still does some work.
    fn telling_edit(&self, step: &Equality, values: &Substitution) -> Option<TokenEdit> {
        let meant = step.with(values);
        let [left, right] = meant.sides().map(Expr::free_symbols);
        let symbols = step
            .symbols()
            .into_iter()
            .filter(|symbol| !is_opaque(symbol))
            .take(8)
            .collect_vec();
        let is_telling = |edit: &TokenEdit| {
            let [new_left, new_right] = edit.mended.sides();
            let is_stray =
                edit.repair.slip == Slip::Symbol && self.is_stray_index(step, &edit.mended);
            let keeps_symbols = edit.mended.symbols() == step.symbols() || is_stray;
            let is_constant_side = left.is_empty() || right.is_empty();
            new_left != new_right
                && (!new_left.is_zero() || step.left.is_zero())
                && (!new_right.is_zero() || step.right.is_zero())
                && keeps_symbols
                && (edit.repair.slip != Slip::Symbol
                    || left == right
                    || is_stray
                    || is_unsimplified(&step.left) && !is_name(&step.right) && !is_constant_side
                    || self.context.chain().sides.len() > 2 && !is_constant_side)
                && (!is_constant_side || edit.mended.leaves() > TELLING)
        };
        let is_open = !meant.symbols().is_empty() && meant.is_false(self.when());
        is_open.then(|| {
            edits(step, &symbols, self.when(), &|edited| {
                Some(edited.with(values))
            })
            .find(is_telling)
        })?
    }

    /// Whether the sides before and after this one agree, so that it alone is out of line.
    pub(super) fn is_bridged(&self) -> bool {
        let outer = self.context.chain().equality(self.to - 1, self.to + 1);
        outer.is_some_and(|outer| outer.left != outer.right && outer.is_true(self.when()))
    }

    /// The numbers that its own sentence gives, put into a side that has only those symbols.
    fn with_given_numbers(&self) -> Option<Suspicion> {
        let symbols = self.printed.symbols();
        let given = self
            .context
            .numbers(0)
            .iter()
            .map(|number| number.map(exact))
            .collect_vec();
        let values = defined(&symbols, &given);
        let is_worked_out =
            self.to > 1 && is_constant(&self.printed.right) && !self.printed.right.is_zero();
        let is_false = is_worked_out
            && !self.context.says_within(0, SCALED_UNITS)
            && values.len() == symbols.len()
            && self.are_unequal(&self.printed.with(&values));
        is_false.then(|| Suspicion {
            values,
            ..self.suspect(None, Strength::Likely)
        })
    }

    /// The right side divides by zero, and the left has a value.
    pub(super) fn of_zero_divisor(&self) -> Option<Suspicion> {
        let Equality { left, .. } = &self.printed;
        let has_value = !Equality::new(left, left).points(self.when()).is_empty();
        let symbols = self.printed.symbols().into_iter().take(8).collect_vec();
        (self.link == Link::EQUAL && has_value).then_some(())?;
        let edit = edits(&self.printed, &symbols, self.when(), &|step| {
            Some(step.clone())
        })
        .next();
        Some(self.suspect(edit, Strength::Certain))
    }

    /// A chain with more than two sides states an equation only by a number or a name at one of its ends.
    fn may_be_equation(&self) -> bool {
        let count = self.context.chain().sides.len();
        let is_short = |side: &Expr| is_constant(side) || is_name(side);
        count == 2
            || is_constant(&self.printed.left)
            || is_constant(&self.printed.right)
            || self.to + 1 == count && is_short(&self.printed.right)
    }

    /// The suspicion of a step with symbols that is false in every reading, unless it is an equation to solve or is excused.
    pub(super) fn of_symbols(&self, readings: &[Equality]) -> Option<Suspicion> {
        let context = self.context;
        // A name on the left is defined or updated.
        let is_open = self.link == Link::EQUAL
            && !is_name(&self.printed.left)
            && !context.chain().is_qualified
            && readings.iter().all(|reading| reading.is_false(self.when()))
            && !context.says_within(0, OTHER_LETTERS);
        is_open.then_some(())?;
        let [left, right] = self.printed.sides().map(Expr::free_symbols);
        // The imaginary unit is read as a variable, and only an edit shows that it is one.
        let counting = self.printed.counting_symbols();
        let is_real = left.union(&right).all(|name| {
            !is_opaque(name) && (!["i", "j"].contains(&name.name()) || counting.contains(name))
        });
        let is_unsolvable = (is_real || is_unsimplified(&self.printed.left))
            && self.printed.has_no_solution(self.when());
        let may_be_equation =
            self.may_be_equation() && (!is_unsolvable || context.says_within(0, NEGATING));
        if may_be_equation && self.is_solved() {
            return None;
        }
        let is_called_equation = may_be_equation && self.is_called_equation();
        let has_long_sides = self
            .printed
            .sides()
            .iter()
            .all(|side| !is_constant(side) && !is_name(side));
        let edit_outweighs_words = has_long_sides
            && (is_unsimplified(&self.printed.left)
                || self.printed.symbols().len() > 1 && self.printed.leaves() >= LONG);
        if is_called_equation && !edit_outweighs_words {
            return None;
        }
        let meanings = self.meanings(&context.equations_so_far());
        let mended = readings
            .iter()
            .cartesian_product(&meanings)
            .find_map(|(step, values)| {
                let edit = Some(self.telling_edit(step, values)?);
                Some(Suspicion {
                    printed: step.clone(),
                    values: values.clone(),
                    edit,
                    strength: Strength::Certain,
                })
            });
        let is_rewriting = !is_called_equation
            && ((is_real || left == right) && self.is_bridged()
                || is_unsolvable
                || is_real && !may_be_equation && left == right);
        let unmended = is_rewriting.then(|| self.suspect(None, Strength::Likely));
        let is_excused = |step| !is_unsolvable && self.is_excused(step, &context.equations());
        match mended.or(unmended) {
            Some(_) if readings.iter().any(is_excused) => None,
            None if !is_called_equation => self.with_given_numbers(),
            suspicion => suspicion,
        }
    }
}
