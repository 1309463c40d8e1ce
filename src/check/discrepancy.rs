//! How a false formula differs from the right one, and whether it follows from an earlier false one.

use super::{Judgement, claims::Claim, obligation::Failure, quantity::Quantity};
use crate::{
    algebra::{Fraction, RationalFunctions},
    formula::{Expr, Rational, Ring, Symbol, number},
    input::Place,
};
use itertools::Itertools;
use num_traits::Zero;
use std::collections::BTreeMap;

/// A longer difference or quotient explains nothing.
const SHORT: usize = 9;
const SHORT_FACTOR: usize = 3;

/// The printed formula in terms of the right one.
#[derive(Clone, Debug)]
pub(crate) enum Gap {
    Plus(Expr),
    Times(Expr),
}

/// The false side of a claim, on the branch of its counterexample.
#[derive(Clone, Debug)]
pub(crate) struct Discrepancy {
    /// Where that side is typed.
    pub place: Option<Place>,
    /// That side, with its definitions written out.
    pub(super) side: Expr,
    pub gap: Option<Gap>,
    /// The author's name for each symbol that has one.
    pub own_names: BTreeMap<Symbol, Symbol>,
    /// The printed and the right value in the circuit's symbols, if they are rational.
    pub(super) values: Option<[Expr; 2]>,
    quantity: Option<Quantity>,
    unknown: Option<Symbol>,
}

fn gap(printed: &Fraction, right: &Fraction) -> Option<Gap> {
    let ring = RationalFunctions::default();
    let short = |value: Fraction| {
        (value.term_count() <= SHORT)
            .then(|| value.factored())
            .filter(|own| own.leaves() <= SHORT)
    };
    let factor = ring
        .divide(printed, right)
        .filter(|own| !own.is_zero())
        .and_then(short)
        .filter(|own| own.leaves() <= SHORT_FACTOR);
    let excess = short(ring.sub(printed, right)).filter(|_| !printed.is_zero());
    match (factor, excess) {
        (Some(factor), excess) if excess.iter().all(|own| factor.leaves() <= own.leaves()) => {
            Some(Gap::Times(factor))
        }
        (_, excess) => excess.map(Gap::Plus),
    }
}

impl Discrepancy {
    /// `printed` is the false side, and `place` where it is typed.
    pub(super) fn new(
        claim: &Claim,
        failure: &Failure<'_>,
        printed: &Expr,
        place: Option<Place>,
    ) -> Self {
        let used = printed.symbols();
        let renames = claim
            .aliases
            .iter()
            .filter(|(_, alias)| alias.subject.is_none());
        let renames = renames
            .filter_map(|(name, alias)| Some((alias.meaning.as_symbol()?.clone(), name.clone())));
        // A name that the formula has is put in last, and so wins.
        let renames = renames
            .filter(|(meaning, _)| !used.contains(meaning))
            .sorted_by_key(|(_, name)| used.contains(name));
        let sides = [&failure.sides.printed, &failure.sides.derived];
        let values = failure
            .sides
            .lowered
            .is_none()
            .then(|| sides.map(|side| &side.entries[failure.entry]));
        let has_gap = |[printed, _]: &[&Fraction; 2]| {
            sides[0].entries.len() == 1 && printed.constant().is_none()
        };
        Self {
            place,
            side: printed.clone(),
            gap: values
                .filter(has_gap)
                .and_then(|[printed, right]| gap(printed, right)),
            own_names: renames.collect(),
            values: values.map(|both| both.map(super::general::written)),
            quantity: claim.question.quantity(),
            unknown: claim
                .subject
                .as_ref()
                .and_then(|subject| subject.sole_unknown()),
        }
    }

    /// A formula in the author's names.
    pub fn renamed(&self, formula: &Expr) -> Expr {
        formula.substitute(&|symbol| Some(self.own_names.get(symbol)?.clone().into()))
    }
}

impl Judgement {
    /// A formula in the names that the author of a false claim uses.
    pub(crate) fn in_own_names(&self, formula: &Expr) -> Expr {
        self.discrepancy
            .as_ref()
            .map_or(formula.clone(), |own| own.renamed(formula))
    }

    /// Whether this false formula is what right algebra makes of an `earlier` false one: the same again, its square error, its
    /// derivative or its root. That is tested at one point without simple fractions, for the printed and the right formulas alike.
    pub(crate) fn follows_from(&self, earlier: &Self) -> bool {
        self.follows(earlier) == Some(true)
    }

    fn follows(&self, earlier: &Self) -> Option<bool> {
        use Quantity::{Dmse, Mse, Output, Solution};
        let (own, other) = (self.discrepancy.as_ref()?, earlier.discrepancy.as_ref()?);
        let is_set_alike = earlier
            .about
            .set
            .iter()
            .all(|given| self.about.set.contains(given));
        (self.about.circuit == earlier.about.circuit && is_set_alike).then_some(())?;
        let point: BTreeMap<Symbol, Rational> = (self.counterexample.as_ref()?.at.iter().zip(0..))
            .map(|((symbol, value), index)| {
                let is_set = self.about.set.iter().any(|(name, _)| name == symbol);
                (
                    symbol.clone(),
                    value + number::ratio((!is_set).into(), 1_009 + 30 * index),
                )
            })
            .collect();
        let value = |formula: &Expr, unknown: Option<&Rational>| {
            let value_of = |symbol: &Symbol| {
                unknown
                    .filter(|_| other.unknown.as_ref() == Some(symbol))
                    .or(point.get(symbol))
                    .cloned()
            };
            formula.value_near(&value_of).ok()
        };
        // A central difference is the slope of a parabola.
        let slope = |formula: &Expr, at: &Rational| {
            let [ahead, behind] =
                [1, -1].map(|step| value(formula, Some(&(at + number::integer(step)))));
            Some((ahead? - behind?) / number::integer(2))
        };
        let [printed, right] = own
            .values
            .as_ref()?
            .each_ref()
            .map(|formula| value(formula, None));
        let (now, before) = ([printed?, right?], other.values.as_ref()?);
        let for_both = |test: &dyn Fn(&Expr, &Rational) -> Option<bool>| {
            Some(test(&before[0], &now[0])? && test(&before[1], &now[1])?)
        };
        let varies = || {
            Some(
                value(&before[0], Some(&now[0]))?
                    != value(&before[0], Some(&(&now[0] + number::ratio(1, 7))))?,
            )
        };
        match (other.quantity, own.quantity) {
            (Some(Output), Some(Mse)) => {
                // With the error e and the excess d of the earlier formula, this one must be (e + d)^2.
                let excess = value(&before[0], None)? - value(&before[1], None)?;
                let cross = &now[0] - &now[1] - excess.pow(2);
                Some(cross.pow(2) == number::integer(4) * excess.pow(2) * &now[1])
            }
            (Some(Mse), Some(Dmse)) => {
                for_both(&|mse, now| Some(slope(mse, point.get(other.unknown.as_ref()?)?)? == *now))
            }
            (Some(Mse), Some(Solution)) => {
                Some(varies()? && for_both(&|mse, root| Some(slope(mse, root)?.is_zero()))?)
            }
            (Some(Dmse), Some(Solution)) => Some(
                varies()? && for_both(&|slope, root| Some(value(slope, Some(root))?.is_zero()))?,
            ),
            (Some(Output), Some(Solution)) => Some(
                varies()? && value(&before[0], Some(&now[0]))? == value(&before[1], Some(&now[1]))?,
            ),
            _ => Some(
                !before[0].symbols().is_empty()
                    && for_both(&|formula, now| Some(value(formula, None)? == *now))?,
            ),
        }
    }
}
