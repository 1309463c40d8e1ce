//! Quotients of polynomials, kept cancelled.

use super::{Factored, Poly, Polynomials};
use crate::formula::{Expr, Rational, Ring, Symbol, number};
use num_traits::Signed;

#[derive(Clone, Debug)]
pub(crate) struct Fraction {
    pub above: Poly,
    /// Never zero, and 1 whenever it has no symbols.
    pub below: Poly,
}

impl From<Poly> for Fraction {
    fn from(above: Poly) -> Self {
        Self { above, below: Poly::integer(1) }
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        &self.above * &other.below == &other.above * &self.below
    }
}

impl Fraction {
    /// Nothing if `below` is zero.
    pub fn new(above: &Poly, below: &Poly) -> Option<Self> {
        if below.is_zero() {
            return None;
        }
        if let Some(whole) = above.divided(below) {
            return Some(whole.into());
        }
        let common = above.gcd(below);
        Some(Self { above: above.divided(&common)?, below: below.divided(&common)? })
    }

    pub fn as_poly(&self) -> Option<&Poly> {
        self.below.constant().map(|_| &self.above)
    }

    pub fn constant(&self) -> Option<Rational> {
        self.as_poly()?.constant()
    }

    pub fn derivative(&self, symbol: &Symbol) -> Self {
        let Self { above, below } = self;
        let quotient = match below.degree(symbol) {
            0 => Self::new(&above.derivative(symbol), below),
            _ => Self::new(
                &(&(&above.derivative(symbol) * below) - &(above * &below.derivative(symbol))),
                &(below * below),
            ),
        };
        quotient.expect("the denominator is not zero")
    }

    /// A polynomial with the same sign wherever the fraction has a value.
    pub fn sign_poly(&self) -> Poly {
        &self.above * &self.below
    }

    /// The exact value at a point that gives every symbol, unless the denominator is zero there.
    pub fn value_at(&self, point: &[(Symbol, Rational)]) -> Option<Rational> {
        Self::new(&self.above.at_point(point), &self.below.at_point(point))?.constant()
    }

    /// A polynomial whose square this is, if it has symbols and there is one.
    pub fn square_root(&self) -> Option<Self> {
        let Factored { constant, factors } = self.as_poly()?.factors();
        if factors.is_empty() || constant.is_negative() {
            return None;
        }
        let size = Poly::number(&Rational::new(constant.numer().sqrt(), constant.denom().sqrt()));
        let root = factors
            .iter()
            .flat_map(|(factor, power)| std::iter::repeat_n(factor, power / 2))
            .fold(size, |product, factor| &product * factor);
        (&root * &root == self.above).then(|| root.into())
    }

    /// The power series in `symbol` up to `order`, unless the denominator vanishes with `symbol` or the series is no shorter.
    pub fn series(&self, symbol: &Symbol, order: u16) -> Option<Expr> {
        let (ring, above, below) =
            (RationalFunctions::default(), self.above.coefficients(symbol), self.below.coefficients(symbol));
        let last = Some(usize::from(order)).filter(|order| *order < above.len() + below.len())?;
        let mut series: Vec<Self> = Vec::new();
        for power in 0..=last {
            let known =
                series.iter().rev().zip(&below[1..]).map(|(earlier, below)| ring.mul(earlier, &below.clone().into()));
            let rest = known
                .fold(above.get(power).map_or(ring.integer(0), |above| above.clone().into()), |rest, known| {
                    ring.sub(&rest, &known)
                });
            series.push(ring.divide(&rest, &below[0].clone().into())?);
        }
        let powers = std::iter::successors(Some(Poly::integer(1)), |power| Some(power * &Poly::symbol(symbol)));
        let terms = series.iter().zip(powers).filter(|(value, _)| !value.above.is_zero());
        Some(Expr::sum(terms.map(|(value, power)| ring.mul(value, &power.into()).factored()).collect()))
    }

    pub fn factored(&self) -> Expr {
        Factored::quotient(self.above.factors(), self.below.factors())
    }

    /// The same, where `large` is above 1, so that a factor reads `N - 1` and not `1 - N`.
    pub fn factored_with(&self, large: Option<&Symbol>) -> Expr {
        let [above, below] = [&self.above, &self.below].map(|poly| {
            let mut factored = poly.factors();
            for (factor, power) in &mut factored.factors {
                let leading =
                    large.and_then(|large| factor.coefficients(large).pop().filter(|_| factor.degree(large) > 0));
                if leading.and_then(|leading| leading.constant()).is_some_and(|leading| leading.is_negative()) {
                    *factor = -&*factor;
                    factored.constant *= number::integer(-1).pow(*power as i32);
                }
            }
            factored
        });
        Factored::quotient(above, below)
    }

    /// The shortest form of a polynomial; a true fraction is factored.
    pub fn readable(&self) -> Expr {
        self.as_poly().map_or_else(|| self.factored(), Poly::readable)
    }
}

/// The field of fractions.
#[derive(Default)]
pub(crate) struct RationalFunctions(Polynomials);

impl RationalFunctions {
    fn over(&self, above: Poly, a: &Fraction, b: &Fraction) -> Fraction {
        if a.as_poly().is_some() && b.as_poly().is_some() {
            return above.into();
        }
        Fraction::new(&above, &self.0.mul(&a.below, &b.below)).expect("a product of nonzero polynomials")
    }
}

impl Ring for RationalFunctions {
    type Value = Fraction;

    fn number(&self, value: &Rational) -> Fraction {
        Poly::number(value).into()
    }
    fn add(&self, a: &Fraction, b: &Fraction) -> Fraction {
        self.over(&self.0.mul(&a.above, &b.below) + &self.0.mul(&b.above, &a.below), a, b)
    }
    fn sub(&self, a: &Fraction, b: &Fraction) -> Fraction {
        self.add(a, &Fraction { above: -&b.above, below: b.below.clone() })
    }
    fn mul(&self, a: &Fraction, b: &Fraction) -> Fraction {
        self.over(self.0.mul(&a.above, &b.above), a, b)
    }
    fn is_zero(&self, a: &Fraction) -> bool {
        a.above.is_zero()
    }
    fn divide(&self, a: &Fraction, b: &Fraction) -> Option<Fraction> {
        Fraction::new(&self.0.mul(&a.above, &b.below), &self.0.mul(&a.below, &b.above))
    }
}
