//! The part of the parameter space that a branch covers, and what is known there.
//!
//! A region is the standing assumptions (0 < input < 1, 0 <= flip rate < 1/2, -1 <= SCC <= 1) cut by
//! polynomial constraints. A part with no interior counts as empty: the formulas are continuous, so
//! its neighbours cover it.
//!
//! A question about a sign is answered by factoring: a factor that `sign` proves never to change sign is taken out, and
//! what is left becomes the next constraint. A point for a counterexample is found by fixing one symbol after another,
//! each within the room that the constraints still leave it, with the simplest fractions first.

use super::{
    interval::{Bounds, Interval},
    sign,
};
use crate::{
    algebra::{Poly, Polynomials},
    circuit::{Circuit, Setting},
    formula::{Rational, Symbol, number},
    input::Result,
};
use num_traits::{Signed, Zero};
use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A value for each of some symbols.
pub(crate) type Point = Vec<(Symbol, Rational)>;

#[derive(Clone, Default)]
pub(crate) struct Region {
    /// From the standing assumptions alone.
    standing: Bounds,
    /// Standing assumptions that bound no single symbol, each `>= 0`, or `> 0` where marked.
    facts: Vec<(Poly, bool)>,
    /// Symbols that stand for polynomials in the others.
    bindings: Vec<(Symbol, Poly)>,
    /// The symbols that take only whole values.
    whole: Vec<Symbol>,
    /// Each is `>= 0`.
    pub constraints: Vec<Poly>,
}

/// What is left of a sign question once the factors of known sign are taken out.
pub(super) enum Sign {
    Known(bool),
    /// The same as whether this is at least zero.
    Open(Poly),
}

/// The symbol, zero and direction of a polynomial that is affine in one symbol.
pub(super) fn threshold(poly: &Poly) -> Option<(Symbol, Rational, bool)> {
    let symbol = poly.symbols().pop_first()?;
    let (zero, rising) = poly.solved_for(&symbol)?;
    Some((symbol, zero.constant()?, rising))
}

/// Narrows `bounds` by `poly >= 0`, if that bounds a single symbol.
fn narrow(bounds: &mut Bounds, poly: &Poly, strict: bool) -> bool {
    threshold(poly)
        .map(|(symbol, end, rising)| {
            bounds
                .entry(symbol)
                .or_default()
                .narrow(end, rising, !strict)
        })
        .is_some()
}

/// The simplest fraction well inside a random one of `parts` equal parts of a range.
fn simple_value(low: &Rational, high: &Rational, parts: i64, random: &mut impl Rng) -> Rational {
    let start = 8 * random.random_range(0..parts);
    let at = |eighths| low + (high - low) * number::ratio(eighths, 8 * parts);
    number::simplest_between(&at(start + 1), &at(start + 7))
}

impl Region {
    pub fn standing(circuit: &Circuit) -> Result<Self> {
        let mut region = Self::default();
        for setting in circuit
            .settings()
            .filter(|setting| setting.number.is_none())
        {
            let value = Poly::from_expr(&setting.expr).map_err(|error| error.at(&setting.place))?;
            let (low, high, strict) = setting.role.assumed();
            if let Some(constant) = value.constant() {
                Setting::new(constant.into(), setting.role, &setting.place)?;
                continue;
            }
            region.assume(&value - &Poly::number(&low), strict[0]);
            high.into_iter()
                .for_each(|high| region.assume(&Poly::number(&high) - &value, strict[1]));
            if let Some((symbol, _)) = region
                .standing
                .iter()
                .find(|(_, interval)| interval.is_empty())
            {
                return Err(setting.place.error(format!(
                    "no value of `{symbol}` keeps this and the other values in their ranges"
                )));
            }
        }
        for sum in circuit.one_sided_sums() {
            region.assume(&Poly::integer(1) - &Poly::from_expr(&sum)?, true);
        }
        for joint in &circuit.joints {
            let patterns = circuit.general_patterns(joint, &Polynomials::default(), &|ones| {
                Poly::from_expr(&ones.expr)
            })?;
            for (pattern, probability) in patterns.into_iter().flatten().enumerate() {
                let is_negative = probability
                    .constant()
                    .is_some_and(|value| value.is_negative());
                if probability.constant().is_none() {
                    region.assume(probability, false);
                }
                if is_negative || region.standing.values().any(Interval::is_empty) {
                    return Err(joint.impossible(pattern));
                }
            }
        }
        region
            .whole
            .extend(circuit.objective.length_symbol().cloned());
        Ok(region)
    }

    /// The same region with `symbol` free to reach the ends of its range, and the standing assumptions that tie it
    /// to other symbols, which are taken out.
    pub(super) fn loosened(&self, symbol: &Symbol) -> (Self, Vec<Poly>) {
        let mut region = self.clone();
        region
            .standing
            .get_mut(symbol)
            .into_iter()
            .for_each(Interval::close);
        let ties = region
            .facts
            .extract_if(.., |(fact, _)| fact.degree(symbol) > 0)
            .map(|(fact, _)| fact)
            .collect();
        (region, ties)
    }

    /// Confines symbols to ranges. Nothing unless the standing assumptions hold on all of those.
    pub(super) fn confined(&self, ranges: &[(&Symbol, &[Rational; 2])]) -> Option<Self> {
        let mut region = self.clone();
        let mut ties = Vec::new();
        for (symbol, [low, high]) in ranges {
            self.bounds(symbol)
                .is_none_or(|(least, most)| least <= *low && *high <= most)
                .then_some(())?;
            ties.extend(
                region
                    .facts
                    .extract_if(.., |(fact, _)| fact.degree(symbol) > 0),
            );
            region.assume(&Poly::symbol(symbol) - &Poly::number(low), true);
            region.assume(&Poly::number(high) - &Poly::symbol(symbol), true);
        }
        ties.iter()
            .all(|(tie, _)| region.proves(tie))
            .then_some(region)
    }

    /// Adds the standing assumption `poly >= 0`, or `poly > 0`.
    pub fn assume(&mut self, poly: Poly, strict: bool) {
        if !narrow(&mut self.standing, &poly, strict)
            && !self.facts.iter().any(|(known, _)| *known == poly)
        {
            self.facts.push((poly, strict));
        }
    }

    /// `poly` in the symbols that are still free.
    pub fn reduce(&self, poly: &Poly) -> Poly {
        self.bindings
            .iter()
            .fold(poly.clone(), |poly, (symbol, value)| {
                poly.substitute(symbol, value)
            })
    }

    /// Makes `symbol` stand for `value`, whatever range it had.
    pub fn define(&mut self, symbol: &Symbol, value: Poly) {
        self.standing.remove(symbol);
        let known = self
            .facts
            .iter_mut()
            .map(|(fact, _)| fact)
            .chain(self.bindings.iter_mut().map(|(_, earlier)| earlier));
        known.for_each(|poly| *poly = poly.substitute(symbol, &value));
        self.bindings.push((symbol.clone(), value));
    }

    /// Makes `symbol` stand for `value`, which must then lie in the symbol's range or on its ends.
    pub fn bind(&mut self, symbol: &Symbol, value: Poly) {
        if let Some((low, high)) = self.bounds(symbol) {
            self.assume(&value - &Poly::number(&low), false);
            self.assume(&Poly::number(&high) - &value, false);
        }
        self.define(symbol, value);
    }

    /// Whether `poly >= 0` is met at a closed end of one symbol's range and nowhere else.
    pub fn touches_only(&self, poly: &Poly) -> bool {
        let at_end = threshold(poly).is_some_and(|(symbol, end, _)| {
            self.standing
                .get(&symbol)
                .is_some_and(|interval| interval.contains(&end))
        });
        at_end && self.proves(&-poly)
    }

    /// The same standing assumptions under other constraints.
    pub fn with(&self, constraints: Vec<Poly>) -> Self {
        Self {
            standing: self.standing.clone(),
            facts: self.facts.clone(),
            bindings: self.bindings.clone(),
            whole: self.whole.clone(),
            constraints,
        }
    }

    /// The same region, in which a point gives each of `symbols` a whole number from 1 on.
    pub fn with_whole(&self, symbols: impl IntoIterator<Item = Symbol>) -> Self {
        let mut region = self.clone();
        for symbol in symbols {
            region.assume(Poly::symbol(&symbol), true);
            region.whole.push(symbol);
        }
        region
    }

    /// The bounds on single symbols, and the other constraints.
    fn split(&self) -> (Bounds, Vec<Poly>) {
        let mut bounds = self.standing.clone();
        let others = self
            .constraints
            .iter()
            .filter(|poly| !narrow(&mut bounds, poly, false));
        let others = others
            .chain(self.facts.iter().map(|(fact, _)| fact))
            .cloned()
            .collect();
        (bounds, others)
    }

    /// The ends of a symbol's standing range, where it has them.
    pub fn bounds(&self, symbol: &Symbol) -> Option<(Rational, Rational)> {
        self.standing.get(symbol).and_then(Interval::ends)
    }

    /// The ends of an SCC's range.
    pub fn range(&self, symbol: &Symbol) -> (Rational, Rational) {
        self.bounds(symbol)
            .unwrap_or_else(|| (number::integer(-1), number::integer(1)))
    }

    fn unbound<'a>(&self, symbols: &'a [Symbol]) -> Vec<&'a Symbol> {
        let is_free = |symbol: &&Symbol| self.bindings.iter().all(|(bound, _)| bound != *symbol);
        symbols.iter().filter(is_free).collect()
    }

    /// A random point strictly inside the region, if one of a few tries finds one. Each symbol is drawn from one of
    /// `parts` equal parts of its range.
    pub fn sample(&self, symbols: &[Symbol], parts: i64, random: &mut impl Rng) -> Option<Point> {
        let mut free = self.unbound(symbols);
        (0..8).find_map(|_| {
            free.shuffle(random);
            self.draw(&free, Some(4), |low, high| {
                simple_value(low, high, parts, random)
            })
        })
    }

    /// A point with small denominators, strictly inside the region, that `accept` takes.
    pub fn find_point(&self, symbols: &[Symbol], accept: impl Fn(&Point) -> bool) -> Option<Point> {
        const TRIES: [(i64, usize); 6] = [(1, 1), (2, 6), (3, 10), (5, 20), (12, 60), (200, 200)];
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut free = self.unbound(symbols);
        // Many symbols that share one budget, as a joint vector's entries do, need small steps of one size.
        let step =
            (free.len() > 6).then(|| number::ratio(1, 2 * free.len().next_power_of_two() as i64));
        let tries = TRIES
            .into_iter()
            .flat_map(|(parts, count)| std::iter::repeat_n(parts, count));
        tries
            .take(if free.is_empty() { 1 } else { usize::MAX })
            .enumerate()
            .find_map(|(round, parts)| {
                // An endless range is mostly tried near its end, and now and then far out.
                let reach = (round % 3 == 2).then(|| [4, 4, 30, 4, 1_000][round / 3 % 5]);
                let point = self.draw(&free, reach, |low, high| {
                    let stepped = step.as_ref().filter(|_| round % 4 != 3).map(|step| {
                        ((low / step).floor() + number::integer(random.random_range(1..=3))) * step
                    });
                    stepped
                        .filter(|value| value < high)
                        .unwrap_or_else(|| simple_value(low, high, parts, &mut random))
                });
                free.shuffle(&mut random);
                point.filter(&accept)
            })
    }

    /// Fixes one symbol after another; `choose` picks each from the room that is left to it.
    fn draw(
        &self,
        symbols: &[&Symbol],
        reach: Option<i64>,
        mut choose: impl FnMut(&Rational, &Rational) -> Rational,
    ) -> Option<Point> {
        let mut demands: Vec<(Poly, bool)> = self
            .constraints
            .iter()
            .map(|poly| (poly.clone(), true))
            .chain(self.facts.iter().cloned())
            .collect();
        let mut point = Point::new();
        for &symbol in symbols {
            let mut bounds = self.standing.clone();
            for (poly, _) in &demands {
                narrow(&mut bounds, poly, true);
            }
            let range = bounds.remove(symbol).unwrap_or_default();
            let (low, high) = reach.map_or_else(|| range.finite(), |reach| range.within(reach));
            if low >= high {
                return None;
            }
            let value = choose(&low, &high);
            let value = if self.whole.contains(symbol) {
                value.ceil()
            } else {
                value
            };
            Some(()).filter(|()| !self.whole.contains(symbol) || range.contains(&value))?;
            demands
                .iter_mut()
                .for_each(|(poly, _)| *poly = poly.at(symbol, &value));
            point.push((symbol.clone(), value));
        }
        let met = |(poly, strict): &(Poly, bool)| {
            poly.constant()
                .is_none_or(|value| value.is_positive() || !strict && value.is_zero())
        };
        let bound: Option<Point> = self
            .bindings
            .iter()
            .map(|(symbol, value)| Some((symbol.clone(), value.at_point(&point).constant()?)))
            .collect();
        point.extend(bound?);
        demands.iter().all(met).then_some(point)
    }

    /// Whether `poly >= 0` is proved on the region. "No" may only mean that no proof was found.
    pub fn proves(&self, poly: &Poly) -> bool {
        let (bounds, others) = self.split();
        sign::nonnegative(poly, &bounds, &others)
    }

    /// Whether it is proved to have no interior: the other constraints keep one of them from being positive.
    pub fn is_empty(&self) -> bool {
        (0..self.constraints.len()).any(|index| {
            let mut others = self.constraints.clone();
            let own = others.remove(index);
            matches!(self.with(others).sign(&-&own), Sign::Known(true))
        })
    }

    /// The sign of a polynomial that is proved never to change sign.
    pub(super) fn weak_sign(&self, poly: &Poly) -> Option<bool> {
        let (bounds, others) = self.split();
        let signs = [(true, poly), (false, &-poly)];
        // The box alone is quicker to try, and usually enough.
        let proved = |(constraints, (_, poly)): &(&[Poly], (bool, &Poly))| {
            sign::nonnegative(poly, &bounds, constraints)
        };
        itertools::iproduct!(
            [&[], &others[..]]
                .into_iter()
                .take(1 + usize::from(!others.is_empty())),
            signs
        )
        .find(proved)
        .map(|(_, (sign, _))| sign)
    }

    /// The sign of a polynomial that is proved never to vanish.
    pub(super) fn strict_sign(&self, poly: &Poly) -> Option<bool> {
        let (bounds, _) = self.split();
        let positive = |poly: &Poly| {
            sign::positive(poly, &bounds)
                || self
                    .facts
                    .iter()
                    .any(|(fact, strict)| *strict && sign::same_ray(fact, poly))
        };
        if positive(poly) {
            Some(true)
        } else {
            positive(&-poly).then_some(false)
        }
    }

    /// `poly` without its factors that are proved never to vanish, and with the same sign.
    pub(super) fn open_part(&self, poly: &Poly) -> Poly {
        let factored = poly.factors();
        let all = factored
            .factors
            .iter()
            .flat_map(|(factor, power)| std::iter::repeat_n(factor, *power));
        all.fold(
            Poly::number(&factored.constant.signum()),
            |product, factor| match self.strict_sign(factor) {
                Some(true) => product,
                Some(false) => -&product,
                None => &product * factor,
            },
        )
    }

    /// Whether each factor of `poly` is proved never to vanish.
    pub fn never_zero(&self, poly: &Poly) -> bool {
        let poly = self.reduce(poly);
        !poly.is_zero()
            && poly
                .factors()
                .factors
                .iter()
                .all(|(factor, _)| self.strict_sign(factor).is_some())
    }

    /// How many symbols stand for polynomials in the others.
    pub fn bound_symbols(&self) -> usize {
        self.bindings.len()
    }

    /// Whether no symbol stands for a formula in others.
    pub fn binds_only_numbers(&self) -> bool {
        self.bindings
            .iter()
            .all(|(_, value)| value.constant().is_some())
    }

    /// Whether `poly >= 0`. Where it is zero either answer will do, so factors that only touch zero are dropped.
    pub(super) fn sign(&self, poly: &Poly) -> Sign {
        let poly = self.reduce(poly);
        // Most questions have been asked before.
        for (answer, asked) in [(true, &poly), (false, &-&poly)] {
            if self.constraints.contains(asked) {
                return Sign::Known(answer);
            }
        }
        let factored = poly.factors();
        let mut positive = !factored.constant.is_negative();
        let mut open = Vec::new();
        for (factor, _) in factored
            .factors
            .into_iter()
            .filter(|(_, power)| power % 2 == 1)
        {
            match self.weak_sign(&factor) {
                Some(sign) => positive = positive == sign,
                None => open.push(factor),
            }
        }
        let rest = open.iter().fold(
            Poly::integer(if positive { 1 } else { -1 }),
            |product, factor| &product * factor,
        );
        match open.len() {
            0 => Sign::Known(positive),
            1 => Sign::Open(rest),
            _ => self.weak_sign(&rest).map_or(Sign::Open(rest), Sign::Known),
        }
    }
}
