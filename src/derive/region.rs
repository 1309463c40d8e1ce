//! The part of the parameter space that a branch covers, and what is known there.
//!
//! A region is the standing assumptions (0 < input < 1, 0 <= flip rate < 1/2, -1 <= SCC <= 1) cut by
//! polynomial constraints. A part with no interior counts as empty: the formulas are continuous, so
//! its neighbours cover it.

use super::sign::{self, Bounds, Interval};
use crate::{
    algebra::Poly,
    circuit::{Circuit, Role},
    formula::{Rational, Symbol, number},
    input::Result,
};
use num_traits::{Signed, Zero};

#[derive(Clone, Default)]
pub(crate) struct Region {
    /// From the standing assumptions alone.
    standing: Bounds,
    /// Standing assumptions that bound no single symbol, each `>= 0`, or `> 0` where marked.
    facts: Vec<(Poly, bool)>,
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
    let [constant, slope] = &poly.coefficients(&symbol)[..] else {
        return None;
    };
    let (constant, slope) = (constant.constant()?, slope.constant()?);
    Some((symbol, -constant / &slope, slope.is_positive()))
}

/// Narrows `bounds` by `poly >= 0`, if that bounds a single symbol.
fn narrow(bounds: &mut Bounds, poly: &Poly, strict: bool) -> bool {
    threshold(poly)
        .map(|(symbol, end, rising)| bounds.entry(symbol).or_default().narrow(end, rising, !strict))
        .is_some()
}

impl Region {
    pub fn standing(circuit: &Circuit) -> Result<Self> {
        let mut region = Self::default();
        for setting in circuit.settings().filter(|setting| setting.number.is_none()) {
            let value = Poly::from_expr(&setting.expr).map_err(|error| error.at(&setting.place))?;
            let (low, high, strict) = match setting.role {
                Role::Input => (0, number::integer(1), [true, true]),
                Role::Flip => (0, number::ratio(1, 2), [false, true]),
                Role::DesignedScc | Role::Correlator => (-1, number::integer(1), [false, false]),
            };
            if let Some(constant) = value.constant() {
                crate::circuit::Setting::new(constant.into(), setting.role, &setting.place)?;
                continue;
            }
            region.assume(&value - &Poly::integer(low), strict[0]);
            region.assume(&Poly::number(&high) - &value, strict[1]);
            if let Some((symbol, _)) = region.standing.iter().find(|(_, interval)| interval.is_empty()) {
                return Err(setting
                    .place
                    .error(format!("no value of `{symbol}` keeps this and the other values in their ranges")));
            }
        }
        Ok(region)
    }

    /// Adds the standing assumption `poly >= 0`, or `poly > 0`.
    pub fn assume(&mut self, poly: Poly, strict: bool) {
        if !narrow(&mut self.standing, &poly, strict) && !self.facts.iter().any(|(known, _)| *known == poly) {
            self.facts.push((poly, strict));
        }
    }

    /// The same standing assumptions under other constraints.
    pub fn with(&self, constraints: Vec<Poly>) -> Self {
        Self { standing: self.standing.clone(), facts: self.facts.clone(), constraints }
    }

    /// The bounds on single symbols, and the other constraints.
    fn split(&self) -> (Bounds, Vec<Poly>) {
        let mut bounds = self.standing.clone();
        let others = self.constraints.iter().filter(|poly| !narrow(&mut bounds, poly, false));
        let others = others.chain(self.facts.iter().map(|(fact, _)| fact)).cloned().collect();
        (bounds, others)
    }

    /// The ends of a symbol's standing range; -1 and 1 where it has none.
    pub fn range(&self, symbol: &Symbol) -> (Rational, Rational) {
        self.standing.get(symbol).and_then(Interval::ends).unwrap_or_else(|| (number::integer(-1), number::integer(1)))
    }

    /// Whether a point that gives every symbol meets the standing assumptions and the constraints.
    /// With `interior`, it must be on no constraint's boundary.
    pub fn contains(&self, point: &[(Symbol, Rational)], interior: bool) -> bool {
        let meets = |poly: &Poly, strict: bool| {
            poly.at_point(point).constant().is_some_and(|value| value.is_positive() || !strict && value.is_zero())
        };
        point.iter().all(|(symbol, value)| self.standing.get(symbol).is_none_or(|interval| interval.contains(value)))
            && self.constraints.iter().all(|poly| meets(poly, interior))
            && self.facts.iter().all(|(fact, strict)| meets(fact, *strict))
    }

    /// Whether `poly >= 0` is proved on the region. "No" may only mean that no proof was found.
    pub fn proves(&self, poly: &Poly) -> bool {
        let (bounds, others) = self.split();
        sign::nonnegative(poly, &bounds, &others)
    }

    /// The sign of a polynomial that is proved never to change sign.
    pub(super) fn weak_sign(&self, poly: &Poly) -> Option<bool> {
        if self.proves(poly) { Some(true) } else { self.proves(&-poly).then_some(false) }
    }

    /// The sign of a polynomial that is proved never to vanish.
    pub(super) fn strict_sign(&self, poly: &Poly) -> Option<bool> {
        let (bounds, _) = self.split();
        let positive = |poly: &Poly| {
            sign::positive(poly, &bounds)
                || self.facts.iter().any(|(fact, strict)| *strict && sign::same_ray(fact, poly))
        };
        if positive(poly) { Some(true) } else { positive(&-poly).then_some(false) }
    }

    /// Whether `poly >= 0`. Where it is zero either answer will do, so factors that only touch zero are dropped.
    pub(super) fn sign(&self, poly: &Poly) -> Sign {
        let factored = poly.factors();
        let (mut positive, mut open) = (!factored.constant.is_negative(), Vec::new());
        for (factor, _) in factored.factors.into_iter().filter(|(_, power)| power % 2 == 1) {
            match self.weak_sign(&factor) {
                Some(sign) => positive = positive == sign,
                None => open.push(factor),
            }
        }
        let rest = open.iter().fold(Poly::integer(if positive { 1 } else { -1 }), |product, factor| &product * factor);
        match open.len() {
            0 => Sign::Known(positive),
            1 => Sign::Open(rest),
            _ => self.weak_sign(&rest).map_or(Sign::Open(rest), Sign::Known),
        }
    }
}
