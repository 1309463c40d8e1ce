//! How a false formula differs from the right one, and whether it follows from an earlier false one.

use super::{
    Judgement,
    claims::Claim,
    elementary::written,
    obligation::Failure,
    quantity::{Quantity, Subject},
    repair::off_simple_fractions,
};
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

/// `value` factored, if that is short enough to show.
fn short_form(value: Fraction) -> Option<Expr> {
    let factored = (value.term_count() <= SHORT).then(|| value.factored());
    factored.filter(|formula| formula.leaves() <= SHORT)
}

fn gap(printed: &Fraction, right: &Fraction) -> Option<Gap> {
    let ring = RationalFunctions::default();

    let factor = ring
        .divide(printed, right)
        .filter(|ratio| !ratio.is_zero())
        .and_then(short_form)
        .filter(|ratio| ratio.leaves() <= SHORT_FACTOR);
    let excess = short_form(ring.sub(printed, right)).filter(|_| !printed.is_zero());
    match (factor, excess) {
        (Some(factor), excess)
            if excess
                .iter()
                .all(|excess| factor.leaves() <= excess.leaves()) =>
        {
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
        let is_scalar = sides[0].entries.len() == 1;
        Self {
            place,
            side: printed.clone(),
            gap: values
                .filter(|[printed, _]| is_scalar && printed.constant().is_none())
                .and_then(|[printed, right]| gap(printed, right)),
            own_names: renames.collect(),
            values: values.map(|both| both.map(written)),
            quantity: claim.question.quantity(),
            unknown: claim.subject.as_ref().and_then(Subject::sole_unknown),
        }
    }

    /// A formula in the author's names.
    pub fn renamed(&self, formula: &Expr) -> Expr {
        formula.substitute(&|symbol| Some(self.own_names.get(symbol)?.clone().into()))
    }
}

/// A point at which formulas are evaluated as functions of the unknown.
struct Probe<'a> {
    point: BTreeMap<Symbol, Rational>,
    unknown: Option<&'a Symbol>,
}

impl Probe<'_> {
    fn value(&self, formula: &Expr) -> Option<Rational> {
        formula
            .value_near(&|name| self.point.get(name).cloned())
            .ok()
    }

    /// The value with the unknown at `x`.
    fn at(&self, formula: &Expr, x: &Rational) -> Option<Rational> {
        let value_of = |name: &Symbol| match self.unknown == Some(name) {
            true => Some(x.clone()),
            false => self.point.get(name).cloned(),
        };
        formula.value_near(&value_of).ok()
    }

    /// A central difference, which is the exact slope of a parabola.
    fn slope(&self, formula: &Expr, x: &Rational) -> Option<Rational> {
        let [ahead, behind] = [1, -1].map(|step| self.at(formula, &(x + number::integer(step))));
        Some((ahead? - behind?) / number::integer(2))
    }

    fn varies(&self, formula: &Expr, x: &Rational) -> Option<bool> {
        Some(self.at(formula, x)? != self.at(formula, &(x + number::ratio(1, 7)))?)
    }
}

impl Judgement {
    /// A formula in the names that the author of a false claim uses.
    pub(crate) fn in_own_names(&self, formula: &Expr) -> Expr {
        self.discrepancy
            .as_ref()
            .map_or(formula.clone(), |found| found.renamed(formula))
    }

    /// Whether this false formula is what right algebra makes of an `earlier` false one: the same again, its square error, its
    /// derivative or its root. That is tested at one point without simple fractions, for the printed and the right formulas alike.
    pub(crate) fn follows_from(&self, earlier: &Self) -> bool {
        self.follows(earlier) == Some(true)
    }

    fn follows(&self, earlier: &Self) -> Option<bool> {
        use Quantity::{Dmse, Mse, Output, Solution};
        let (this, other) = (self.discrepancy.as_ref()?, earlier.discrepancy.as_ref()?);
        let set = &self.about.set;
        let is_set_alike = earlier.about.set.iter().all(|given| set.contains(given));
        (self.about.circuit == earlier.about.circuit && is_set_alike).then_some(())?;
        let is_set = |symbol: &Symbol| set.iter().any(|(name, _)| name == symbol);
        let point = off_simple_fractions(&self.counterexample.as_ref()?.at, is_set);
        let probe = Probe {
            point: point.into_iter().collect(),
            unknown: other.unknown.as_ref(),
        };
        // Each pair is the printed and the right one.
        let [printed, right] = this.values.as_ref()?;
        let now = [probe.value(printed)?, probe.value(right)?];
        let before = other.values.as_ref()?;
        let for_both = |test: &dyn Fn(&Expr, &Rational) -> Option<bool>| {
            Some(test(&before[0], &now[0])? && test(&before[1], &now[1])?)
        };
        Some(match (other.quantity, this.quantity) {
            (Some(Output), Some(Mse)) => {
                // With the error e and the excess d of the earlier formula, this one must be (e + d)^2.
                let excess = probe.value(&before[0])? - probe.value(&before[1])?;
                let cross = &now[0] - &now[1] - excess.pow(2);
                cross.pow(2) == number::integer(4) * excess.pow(2) * &now[1]
            }
            (Some(Mse), Some(Dmse)) => {
                let at = probe.point.get(probe.unknown?)?;
                for_both(&|mse, slope| Some(probe.slope(mse, at)? == *slope))?
            }
            (Some(Mse | Dmse | Output), Some(Solution))
                if !probe.varies(&before[0], &now[0])? =>
            {
                false
            }
            (Some(Mse), Some(Solution)) => {
                for_both(&|mse, root| Some(probe.slope(mse, root)?.is_zero()))?
            }
            (Some(Dmse), Some(Solution)) => {
                for_both(&|slope, root| Some(probe.at(slope, root)?.is_zero()))?
            }
            (Some(Output), Some(Solution)) => {
                probe.at(&before[0], &now[0])? == probe.at(&before[1], &now[1])?
            }
            _ if before[0].symbols().is_empty() => false,
            _ => for_both(&|formula, value| Some(probe.value(formula)? == *value))?,
        })
    }
}
