//! The second witness: a statement as it was parsed, evaluated at single points.
//!
//! The prover rewrites: it writes out definitions, unrolls sums, cancels fractions and names kernels. A slip in any of
//! that would give a wrong verdict, so none of it is used here. Definitions are looked up, sums are loops, derivatives are
//! differences and integrals are quadrature. Only the circuit's own quantities come from the algebra.

mod calculus;
mod derived;
mod evaluation;
mod grid;
mod operations;

use super::{
    agreement::places,
    claims::Claim,
    general,
    obligation::{Obligation, Sides},
    quantity::{Quantity, Question},
    relations::asserted_sides,
};
use crate::{
    formula::{Enclosure, Expr, InfixSign, Rational, Relation, Symbol, number},
    input::Result,
    latex::{Left, Link, Side, Statement},
    piecewise::{Leaf, Point},
};
use derived::{Derived, Key};
use evaluation::PointEvaluation;
use grid::Grid;
use itertools::Itertools;
use num_traits::{Signed, Zero};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

/// A statement that is proved is evaluated at a point of so many of its branches, and at as many points of its region.
const POINTS: usize = 4;

/// The parts into which a range is cut for a point, in turns. Few parts give simple fractions, at which a negative base
/// has a power.
const PARTS: [i64; 4] = [61, 16, 37, 8];

/// Why a formula gets no value at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Lack {
    /// It has none, as at a pole.
    NoValue,
    /// It may have one, which is too much work or too rough to use.
    OutOfReach,
}

type OrLack<T> = std::result::Result<T, Lack>;

pub(super) struct Witness<'a> {
    claim: &'a Claim,
    statement: &'a Statement,
    obligation: &'a Obligation<'a>,
    derived: Derived<'a>,
}

/// What the witness finds at a point, in order of weight against a claim.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Testimony {
    True,
    /// The point is outside the conditions, or a side has no value there that could be found.
    Silent,
    /// False, with made-up values for the functions of which nothing is known.
    FalseOfSomeFunction,
    False,
}

/// A side's value, and the side if it is printed.
struct Evaluated<'a> {
    /// The sign before it.
    link: Link,
    value: OrLack<Grid>,
    printed: Option<&'a Expr>,
    is_made_up: bool,
}

/// Whether a value rounds to a side that is printed as one number; nothing if it is no such side.
fn rounds(value: &Enclosure, printed: Option<&Expr>, loose: bool) -> Option<bool> {
    let (number, places) = (printed?.value()?, places(printed?, loose)?);
    Some(number::rounds_to(&value.middle(), &number, places))
}

impl<'a> Witness<'a> {
    /// `statement` has its definitions beside it, and not written out. `obligation` gives only the region.
    pub fn new(claim: &'a Claim, statement: &'a Statement, obligation: &'a Obligation<'a>) -> Self {
        Self {
            claim,
            statement,
            obligation,
            derived: Derived::new(obligation),
        }
    }

    fn evaluation(&self, point: &Point) -> PointEvaluation<'_> {
        let name = self.statement.name().zip(self.claim.question.formula());
        PointEvaluation::new(&self.derived, &self.statement.definitions, name, point)
    }

    fn meets_conditions(&self, point: &Point) -> bool {
        let mut evaluation = self.evaluation(point);
        let statement = self.statement;
        let mut conditions = self.claim.assume.iter().chain(&statement.when);
        conditions.all(|condition| evaluation.condition(condition) == Ok(true))
            && statement.unless.iter().flatten().all(|earlier| {
                earlier
                    .iter()
                    .any(|condition| evaluation.condition(condition) == Ok(false))
            })
    }

    /// The point with the unknown at the solution's own value, unless the conditions keep it on another branch.
    fn on_selected_branch(&self, point: &Point, unknown: &Symbol) -> OrLack<Point> {
        let derived = |point: &Point| {
            self.evaluation(point)
                .quantity(&Quantity::Solution.formula())?
                .scalar()
        };
        let printed = self
            .printed_solution()
            .map(|side| self.evaluation(point).scalar(&side.formula));
        let value = printed.clone().unwrap_or_else(|| derived(point))?;
        let (low, high) = self.derived.range(unknown);
        let moved = evaluation::moved(point, unknown, value.middle().clamp(low, high));
        match derived(&moved) {
            // A value of 0 lies on the branches of both signs.
            _ if value.middle().is_zero() || !self.meets_conditions(&moved) => Ok(point.clone()),
            there if printed.is_some() || there == Ok(value) => Ok(moved),
            _ => Err(Lack::NoValue),
        }
    }

    fn printed_solution(&self) -> Option<&Side> {
        let first = self.statement.members().first()?;
        let is_solution = self.claim.question.quantity() == Some(Quantity::Solution)
            && matches!(self.statement.left, Left::Formula | Left::Name(_))
            && matches!(first.link, None | Some(Link::EQUAL | Link::Approximate));
        is_solution.then_some(first)
    }

    /// Whether the output equals the target at a point. `key` says whether an alias may stand for them.
    fn is_exact(&self, point: &Point, key: fn(Symbol) -> Key) -> OrLack<bool> {
        let evaluation = self.evaluation(point);
        let [output, target] =
            ["output", "target"].map(|name| evaluation.look_up(&key(Symbol::new(name))));
        Ok(output? == target?)
    }

    /// Whether the printed solution cancels the error, whatever the derived one is.
    fn cancels_error(&self, point: &Point, unknown: &Symbol) -> Option<bool> {
        let printed = &self.printed_solution()?.formula;
        let value = self.evaluation(point).scalar(printed).ok()?;
        let moved = evaluation::moved(point, unknown, value.exact()?.clone());
        self.is_exact(&moved, Key::Quantity).ok()
    }

    /// Whether the printed solution is one of several that its branch has.
    fn is_among_solutions(&self, point: &Point) -> Option<bool> {
        let mut evaluation = self.evaluation(point);
        let printed = &self.printed_solution()?.formula;
        let value = evaluation.scalar(printed).ok()?;
        let is_printed = |solution: &Enclosure| {
            solution.compare(&value).is_none_or(|order| order.is_eq())
                || rounds(solution, Some(printed), false) == Some(true)
        };
        let solutions = evaluation.look_up(&Key::Solutions).ok()?;
        Some(solutions.entries.iter().any(is_printed))
    }

    /// Whether two sides draw together as one symbol goes to zero, as a function and its series do. Nothing if they do
    /// not, but have no value near zero for some symbol.
    fn draw_together(&self, point: &Point, sides: [Option<&Expr>; 2]) -> Option<bool> {
        let tiny = Rational::new(1.into(), (1_u64 << 40).into());
        let at = |point: &Point, side: Option<&Expr>| {
            let mut evaluation = self.evaluation(point);
            let value = match (side, &self.claim.question) {
                (None, Question::Value(quantity)) => evaluation.quantity(quantity),
                _ => evaluation.value(side?),
            };
            Some(value.and_then(|value| value.scalar()).ok()?.middle())
        };
        let by_symbol = point.iter().map(|(symbol, _)| {
            let near = evaluation::moved(point, symbol, tiny.clone());
            let [a, b] = sides.map(|side| at(&near, side));
            a.zip(b)
                .map(|(a, b)| (&a - &b).abs() * number::integer(1 << 16) <= a.abs())
        });
        let by_symbol = by_symbol.collect_vec();
        let agrees = by_symbol.contains(&Some(true));
        (agrees || !by_symbol.contains(&None)).then_some(agrees)
    }

    /// Whether two sides are related as the sign between them says; nothing if that is not known.
    fn step(
        &self,
        left: &Evaluated<'_>,
        right: &Evaluated<'_>,
        evaluation: &PointEvaluation<'_>,
    ) -> Option<bool> {
        let (a, b) = (left.value.as_ref().ok()?, right.value.as_ref().ok()?);
        let pairs = a.pairs(b)?;
        let is_equal = |(a, b): &_| evaluation.relates(a, Relation::Equal, b) != Some(false);
        match (right.link, &pairs[..]) {
            (Link::EQUAL | Link::Approximate, _) if pairs.iter().all(is_equal) => Some(true),
            (Link::EQUAL, [(a, _)]) => Some(rounds(a, right.printed, false) == Some(true)),
            (Link::EQUAL, _) => Some(false),
            (Link::Approximate, [(a, b)]) => {
                let rounded = [
                    rounds(a, right.printed, true),
                    rounds(b, left.printed, true),
                ];
                let is_rounded = rounded.into_iter().flatten().max();
                let is_series =
                    || self.draw_together(&evaluation.point, [left.printed, right.printed]);
                is_rounded
                    .filter(|is_rounded| *is_rounded)
                    .or_else(is_series)
                    .or(is_rounded)
            }
            (Link::Exact(relation), [(a, b)]) => evaluation.relates(a, relation, b),
            _ => None,
        }
    }

    /// Tests the chain of relations. Equal sides are each compared with the first, since a rounded one is not the same number.
    fn chain(&self, point: &Point) -> Testimony {
        let mut evaluation = self.evaluation(point);

        let mut sides = Vec::new();
        if let (Question::Value(quantity), Left::Formula | Left::Name(_)) =
            (&self.claim.question, &self.statement.left)
        {
            let value = evaluation.quantity(quantity);
            sides.push(Evaluated {
                link: Link::EQUAL,
                value,
                printed: None,
                is_made_up: false,
            });
        }
        for side in asserted_sides(self.claim, self.statement) {
            sides.push(Evaluated {
                link: side.link.unwrap_or(Link::EQUAL),
                value: evaluation.value(&side.formula),
                printed: Some(&side.formula),
                is_made_up: std::mem::take(&mut evaluation.is_made_up),
            });
        }
        let mut reference = &sides[0];
        let mut worst = Testimony::True;
        for side in &sides[1..] {
            let is_made_up = reference.is_made_up || side.is_made_up;
            worst = worst.max(match self.step(reference, side, &evaluation) {
                Some(false) if is_made_up => Testimony::FalseOfSomeFunction,
                Some(false) => Testimony::False,
                Some(true) if !is_made_up => Testimony::True,
                // Values that were made up cannot speak against a counterexample.
                _ => Testimony::Silent,
            });
            if side.link != Link::EQUAL {
                reference = side;
            }
        }
        worst
    }

    /// Whether the sides are related in every cycle that can occur.
    fn in_every_cycle(&self, point: &Point) -> OrLack<bool> {
        let mut holds = true;
        for (a, b) in self.statement.members().iter().tuple_windows() {
            let Some(Link::Exact(relation)) = b.link else {
                return Err(Lack::OutOfReach);
            };
            let sides = vec![a.formula.clone(), b.formula.clone()];
            let event = Expr::infix(InfixSign::character_of(relation), sides);
            let chance = self.evaluation(point).probability(&event)?;
            holds &= (chance.middle() - number::integer(1)).is_zero();
        }
        Ok(holds)
    }

    /// Whether the printed equation holds just if the output is exact.
    fn is_the_condition(&self, point: &Point) -> OrLack<bool> {
        let printed = match self.chain(point) {
            Testimony::True => true,
            Testimony::False => false,
            _ => return Err(Lack::OutOfReach),
        };
        Ok(printed == self.is_exact(point, Key::Printed)?)
    }

    /// Tests a statement about the solution. A printed value is not false if it is another root, or cancels the error.
    fn on_solution(&self, point: &Point, unknown: &Symbol) -> Testimony {
        let Ok(selected) = self.on_selected_branch(point, unknown) else {
            return Testimony::Silent;
        };
        let testimony = self.chain(&selected);
        let is_another = testimony == Testimony::False
            && self.statement.members().len() == 1
            && (self.is_among_solutions(&selected) == Some(true)
                || self.cancels_error(point, unknown) == Some(true));
        if is_another {
            Testimony::True
        } else {
            testimony
        }
    }

    /// Tests the statement at one point.
    pub fn at(&self, point: &Point) -> Testimony {
        let testify = |holds: OrLack<bool>| match holds {
            Ok(true) => Testimony::True,
            Ok(false) => Testimony::False,
            Err(_) => Testimony::Silent,
        };
        let mut sides = self.statement.members().iter();
        let has_bits = sides.any(|side| side.formula.is_bit());
        match (&self.claim.question, &self.obligation.unknown) {
            _ if !self.meets_conditions(point) => Testimony::Silent,
            (Question::Condition, _) => testify(self.is_the_condition(point)),
            (Question::Equation, _) if has_bits => testify(self.in_every_cycle(point)),
            (_, None) => self.chain(point),
            (_, Some(unknown)) => self.on_solution(point, unknown),
        }
    }

    /// A simple value of one of the statement's real symbols at which just one side has a value.
    pub fn one_sided_value(&self, symbols: &[Symbol]) -> Result<Option<(Symbol, Rational)>> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let region = self.obligation.region()?;
        let Some(point) = region.sample(symbols, PARTS[0], &mut random) else {
            return Ok(None);
        };
        let values = [0, 2, -2, 4, -4, 6, -6, 1, -1]
            .map(|halves| number::integer(halves) / number::integer(2));
        let is_one_sided = |(symbol, value): &(Symbol, Rational)| {
            let point = evaluation::moved(&point, symbol, value.clone());
            let sides = self.statement.members().iter();
            let lacks = sides
                .map(|side| self.evaluation(&point).value(&side.formula).err())
                .collect_vec();
            lacks.contains(&None)
                && lacks.contains(&Some(Lack::NoValue))
                && self.meets_conditions(&point)
        };
        let reals = self.statement.reals.iter().cloned();
        Ok(reals.cartesian_product(values).find(is_one_sided))
    }

    /// A seeded point at which the statement is false, though it was proved on `leaves`.
    pub fn contradiction(
        &self,
        leaves: &[Leaf<Sides>],
        symbols: &[Symbol],
    ) -> Result<Option<Point>> {
        let Some(first) = leaves.first() else {
            return Ok(None);
        };
        let symbols = first.value.symbols(symbols);
        let integers = self.statement.formulas().flat_map(general::integer_symbols);
        let integers = integers
            .chain(self.obligation.integer_symbols())
            .filter(|symbol| symbols.contains(symbol));
        let integers = integers.unique().collect_vec();
        // The region as a whole has the points that the prover may wrongly have ruled out.
        let region = self.obligation.region()?;
        let branches = leaves
            .iter()
            .step_by(leaves.len().div_ceil(POINTS))
            .map(|leaf| &leaf.region);
        let regions = branches.chain(std::iter::repeat_n(&region, POINTS));
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let points = regions
            .zip(PARTS.iter().cycle())
            .filter_map(|(region, parts)| {
                let region = region.with_integers(integers.iter().cloned());
                let point = region.sample(&symbols, *parts, &mut random)?;
                let is_allowed = point
                    .iter()
                    .all(|(symbol, value)| value.is_integer() || !integers.contains(symbol));
                is_allowed.then_some(point)
            });
        let is_false = |point: &Point| self.at(point) >= Testimony::FalseOfSomeFunction;
        Ok(points.unique().find(is_false))
    }
}
