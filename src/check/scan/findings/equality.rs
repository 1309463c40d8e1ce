//! Two formulas that are said to be equal, tested in floats at a few points.

use crate::{
    check::{
        elementary::{minus, over},
        scan::floats::{self, SamplePoint},
    },
    formula::{Condition, Expr, Node, Operation, Rational, Relation, Symbol, number},
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// Formulas are compared at so many points, which are sought among `TRIES`.
const POINTS: usize = 4;
const TRIES: usize = 24;

#[derive(Clone, PartialEq)]
pub(super) struct Equality {
    pub left: Expr,
    pub right: Expr,
}

/// Formulas to put in the place of some symbols.
pub(super) type Substitution = BTreeMap<Symbol, Expr>;

pub(super) fn is_constant(formula: &Expr) -> bool {
    formula.free_symbols().is_empty()
}

/// Whether it is one number as it is written, with or without a sign.
pub(super) fn is_numeral(formula: &Expr) -> bool {
    matches!(
        formula.unsigned().node(),
        Node::Number(_) | Node::Decimal(..)
    )
}

/// The formula with its decimals taken as exact.
pub(super) fn exact(formula: &Expr) -> Expr {
    match formula.node() {
        Node::Decimal(value, _) => value.clone().into(),
        _ => formula.map(exact),
    }
}

/// The symbols in exponents, factorials, binomials and the limits of sums, which may be meant as whole numbers.
fn counting_symbols(formula: &Expr) -> impl Iterator<Item = Symbol> {
    let counted = |part: &Expr| match part.operation() {
        Some((Operation::Raised, [_, exponent])) => exponent.free_symbols(),
        Some((Operation::Factorial | Operation::Binomial, _)) => part.free_symbols(),
        Some((Operation::Sum | Operation::Product, [_, first, last, _])) => {
            &first.free_symbols() | &last.free_symbols()
        }
        _ => BTreeSet::new(),
    };
    formula.descendants().flat_map(counted)
}

/// Each way to move one decimal that may have been rounded by its last place. One whose digits make a number below
/// `least` is exact, unless it stands alone or ends in 0.
fn with_one_decimal_moved(formula: &Expr, is_alone: bool, least: &Rational) -> Vec<Expr> {
    if let Node::Decimal(value, places) = formula.node() {
        let unit = number::power_of_ten(-(*places as i32));
        let digits = value / &unit;
        // Within a formula, 0.3 and 0.25 are far more often exact than rounded.
        let last = &digits % number::integer(10);
        let is_round =
            last != number::integer(0) && (digits < *least || last == number::integer(5));
        let moved = Expr::from(value + unit * number::ratio(999, 1_000));
        return Vec::from_iter((is_alone || !is_round).then_some(moved));
    }
    let is_alone = is_alone && matches!(formula.node(), Node::Negative(_) | Node::Matrix { .. });
    let children = formula.children().into_iter().enumerate();
    let variants = children.flat_map(|(index, child)| {
        let moved = with_one_decimal_moved(child, is_alone, least).into_iter();
        moved.map(move |moved| formula.with_child(index, &moved))
    });
    variants.collect()
}

/// For each entry, how far its value may be off because decimals were rounded or cut short.
fn rounding([formula, other]: [&Expr; 2], values: &[f64], point: &SamplePoint) -> Vec<f64> {
    let mut slack = vec![0.0; values.len()];
    // Nobody prints a result with more digits than a rounded number that it came from.
    let digits = match other.unsigned().node() {
        Node::Decimal(value, places) => (value * number::power_of_ten(*places as i32))
            .to_string()
            .len(),
        _ => 0,
    };
    let least = number::power_of_ten(digits.max(2) as i32 - 1);
    for moved in with_one_decimal_moved(formula, true, &least) {
        let moved = floats::entries(&moved, point).unwrap_or_default();
        for (slack, (moved, value)) in slack.iter_mut().zip(moved.iter().zip(values)) {
            *slack += (moved - value).abs();
        }
    }
    slack
}

/// The difference that floating-point error may explain.
fn noise(a: f64, b: f64, point: &SamplePoint) -> f64 {
    match point[..] {
        _ if a == 0.0 || b == 0.0 => 1e-8,
        [] => 1e-9 * a.abs().max(b.abs()),
        _ => 1e-7 * a.abs().max(b.abs()) + 1e-13,
    }
}

/// A seeded value for each of `symbols`: an integer from 3 to 9 for one that counts; for the others a probability at the
/// first seeds, and then a number from -3 to 5.
fn sample(symbols: &BTreeSet<Symbol>, counting: &BTreeSet<Symbol>, seed: usize) -> SamplePoint {
    let point = symbols.iter().map(|symbol| {
        let value = match floats::arbitrary(symbol, seed) {
            value if counting.contains(symbol) => (3.0 + 7.0 * value).floor(),
            value if seed < TRIES / 2 => 0.15 + 0.7 * value,
            value => 8.0 * value - 3.0,
        };
        (symbol.clone(), value)
    });
    point.collect()
}

impl Equality {
    pub fn new(left: &Expr, right: &Expr) -> Self {
        Self {
            left: left.clone(),
            right: right.clone(),
        }
    }

    pub fn sides(&self) -> [&Expr; 2] {
        [&self.left, &self.right]
    }

    pub fn map(&self, change: impl Fn(&Expr) -> Expr) -> Self {
        Self {
            left: change(&self.left),
            right: change(&self.right),
        }
    }

    pub fn with(&self, values: &Substitution) -> Self {
        self.map(|side| side.with_values(values))
    }

    pub fn with_value(&self, symbol: &Symbol, value: &Expr) -> Self {
        self.with(&[(symbol.clone(), value.clone())].into())
    }

    /// Both sides as floats, if they are numbers.
    pub fn values_at(&self, point: &[(Symbol, f64)]) -> Option<(f64, f64)> {
        floats::value(&self.left, point).zip(floats::value(&self.right, point))
    }

    pub fn symbols(&self) -> BTreeSet<Symbol> {
        &self.left.free_symbols() | &self.right.free_symbols()
    }

    pub fn leaves(&self) -> usize {
        self.left.leaves() + self.right.leaves()
    }

    /// Points at which both sides have a value and no inequality of `when` fails.
    pub fn points(&self, when: &[Condition]) -> Vec<SamplePoint> {
        let mut symbols = self.symbols();
        let tries = if symbols.is_empty() { 1 } else { TRIES };
        let when = when
            .iter()
            .filter(|when| when.relation != Relation::Equal)
            .collect_vec();
        symbols.extend(
            when.iter()
                .flat_map(|when| when.difference().free_symbols()),
        );
        let counting = self.counting_symbols();
        let point = |seed| sample(&symbols, &counting, seed);
        let is_allowed = |point: &SamplePoint| {
            when.iter()
                .all(|when| floats::holds(when, point) != Some(false))
                && self
                    .sides()
                    .iter()
                    .all(|side| floats::entries(side, point).is_some())
        };
        // A point at which two counts are equal, or both sides are 0, hides many a difference. It is taken last.
        let is_special = |point: &SamplePoint| {
            let counts = point.iter().filter(|(symbol, _)| counting.contains(symbol));
            let is_zero = |side: &&Expr| floats::value(side, point) == Some(0.0);
            !counting.is_empty()
                && (!counts.map(|(_, value)| *value as i64).all_unique()
                    || self.sides().iter().all(is_zero))
        };
        let allowed = || (0..tries).map(point).filter(is_allowed);
        match allowed()
            .filter(|point| !is_special(point))
            .take(POINTS)
            .collect_vec()
        {
            points if points.len() > 1 || counting.is_empty() => points,
            _ => allowed().take(POINTS).collect(),
        }
    }

    /// Whether the sides agree at a point; with `rounded`, within what their decimals allow.
    pub fn holds_at(&self, point: &SamplePoint, rounded: bool) -> Option<bool> {
        let left = floats::entries(&self.left, point)?;
        let right = floats::entries(&self.right, point)?;
        (left.len() == right.len()).then_some(())?;
        let mut slacks = [vec![0.0; left.len()], vec![0.0; left.len()]];
        if rounded {
            slacks = [
                rounding([&self.left, &self.right], &left, point),
                rounding([&self.right, &self.left], &right, point),
            ];
        }
        let mut entries = itertools::izip!(left, right, &slacks[0], &slacks[1]);
        Some(entries.all(|(a, b, of_a, of_b)| (a - b).abs() <= noise(a, b, point) + of_a + of_b))
    }

    /// Whether the sides agree, within rounding, at every point that is tried or at none. Nothing if they have no value, or
    /// agree at only some points.
    fn agreement(&self, when: &[Condition]) -> Option<bool> {
        let points = self.points(when);
        let mut outcomes = points.iter().map(|point| {
            self.holds_at(point, false)
                .filter(|holds| *holds)
                .or_else(|| self.holds_at(point, true))
        });
        outcomes.all_equal_value().ok()?
    }

    pub fn is_true(&self, when: &[Condition]) -> bool {
        self.agreement(when) == Some(true)
    }

    pub fn is_false(&self, when: &[Condition]) -> bool {
        self.agreement(when) == Some(false)
    }

    /// Whether the sides differ by a constant, so that no value of a symbol makes them equal.
    pub fn has_no_solution(&self, when: &[Condition]) -> bool {
        let points = self.points(when);
        let values = points.iter().filter_map(|point| self.values_at(point));
        let gaps = values.map(|(left, right)| left - right).collect_vec();
        let is_as_first = |gap: &f64| (gap - gaps[0]).abs() < 1e-9 * gaps[0].abs();
        gaps.len() > 2 && gaps.iter().all(is_as_first)
    }

    /// The symbols that may be meant as whole numbers.
    pub fn counting_symbols(&self) -> BTreeSet<Symbol> {
        self.sides()
            .into_iter()
            .flat_map(counting_symbols)
            .collect()
    }

    /// Whether it says something of its symbols: it is false at most points.
    pub fn is_restrictive(&self) -> bool {
        self.map(exact).is_false(&[])
    }

    /// The name that stands alone on its left, and the formula without that name which it is given.
    pub fn as_definition(&self) -> Option<(&Symbol, &Expr)> {
        let name = self.left.as_symbol()?;
        (!self.right.free_symbols().contains(name)).then_some((name, &self.right))
    }

    /// Whether it gives a name a number.
    pub fn assigns_number(&self) -> bool {
        self.left.as_symbol().is_some() && is_constant(&self.right)
    }

    /// Its one solution for `symbol`, if it is linear in that.
    pub fn solved_for(&self, symbol: &Symbol) -> Option<Substitution> {
        if let Some((name, meaning)) = self.as_definition().filter(|(name, _)| *name == symbol) {
            return Some([(name.clone(), meaning.clone())].into());
        }
        let difference = minus(self.left.clone(), self.right.clone());
        let point = self.points(&[]).into_iter().next()?;
        let at = |value: f64| {
            let point = [&point[..], &[(symbol.clone(), value)]].concat();
            floats::value(&difference, &point)
        };
        let (start, slope) = (at(0.0)?, at(1.0)? - at(0.0)?);
        let is_on_line = |value: f64| {
            at(value)
                .is_some_and(|there| (there - start - slope * value).abs() < 1e-7 * slope.abs())
        };
        (slope.abs() > 1e-7 && is_on_line(0.37) && is_on_line(-1.9)).then_some(())?;
        let at = |value| exact(&difference).with_value(symbol, &Expr::integer(value));
        Some([(symbol.clone(), over(at(0), minus(at(0), at(1))))].into())
    }

    /// Its solution for the name on its left, or else for the last symbol in which it is linear.
    pub fn solved(&self) -> Option<Substitution> {
        let symbols = self.symbols();
        let name = self.left.as_symbol().into_iter();
        let mut candidates = name.chain(symbols.iter().rev());
        candidates.find_map(|symbol| self.solved_for(symbol))
    }
}
