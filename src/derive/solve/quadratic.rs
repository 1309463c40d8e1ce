//! The roots of a quadratic, and where they lie.
//!
//! A quadratic f = a x^2 + b x + c rises through the root (-b + sqrt(d))/(2 a), and falls through the other. To compare
//! that root with a bound needs no radical. The sign of f' at the bound says on which side of the vertex the bound lies,
//! and on the root's side the sign of f there decides. A demand of higher degree is first reduced modulo f, to a linear one.

use crate::{
    algebra::{Poly, times},
    formula::{Expr, Node, Operation, Rational, Symbol, number},
    piecewise::{Path, Region},
};
use num_integer::Integer;
use num_traits::{One, Signed};

/// The root through which a quadratic rises. Its other root is that of its negative.
#[derive(Clone)]
pub(crate) struct QuadraticRoot {
    /// Whole coefficients, from the power 0 up.
    coefficients: [Poly; 3],
}

/// The largest integer whose square divides `integer`, as far as trial division and a test for a perfect square show it.
fn square_part(integer: &Rational) -> Rational {
    let mut rest = integer.to_integer();
    let mut root = num_bigint::BigInt::one();
    for factor in 2..1_000u32 {
        while rest.is_multiple_of(&(factor * factor).into()) {
            (rest, root) = (rest / (factor * factor), root * factor);
        }
    }
    if rest.sqrt().pow(2) == rest {
        root *= rest.sqrt();
    }
    root.into()
}

impl QuadraticRoot {
    /// Nothing unless `rising` has the degree 2 in `unknown`.
    pub fn new(rising: &Poly, unknown: &Symbol) -> Option<Self> {
        let coefficients = rising.coefficients(unknown).try_into().ok()?;
        Some(Self { coefficients })
    }

    pub fn leading(&self) -> &Poly {
        &self.coefficients[2]
    }

    pub fn discriminant(&self) -> Poly {
        let [c, b, a] = &self.coefficients;
        &(b * b) - &(a * c).scaled(&number::integer(4))
    }

    /// With squares of known sign taken out of the radical, and common factors cancelled.
    pub fn formula(&self, region: &Region) -> Expr {
        let discriminant = self.discriminant();
        let mut outside = Poly::number(&square_part(&discriminant.content()));
        for (factor, power) in discriminant.factors().factors {
            if let Some(sign) = (power > 1).then(|| region.weak_sign(&factor)).flatten() {
                let size = if sign { factor } else { -&factor };
                outside = (0..power / 2).fold(outside, |outside, _| &outside * &size);
            }
        }
        let inside = discriminant
            .divided(&(&outside * &outside))
            .expect("those are its factors");
        let parts = [
            -&self.coefficients[1],
            outside,
            self.leading().scaled(&number::integer(2)),
        ];
        let present = || parts.iter().filter(|part| !part.is_zero());
        let size = present().fold(0.into(), |size, part| {
            part.content().to_integer().gcd(&size)
        });
        let common = present()
            .cloned()
            .reduce(|a, b| a.gcd(&b))
            .expect("the last is not zero")
            .normalised();
        let is_turned = parts[2].factors().constant.is_negative();
        let common = common.scaled(&Rational::from(if is_turned { -size } else { size }));
        let [rest, outside, denominator] = parts
            .each_ref()
            .map(|part| part.divided(&common).expect("it divides each"));
        let radical = times(
            &outside.readable(),
            &Operation::Root.of(vec![inside.unsigned()]),
        );
        let numerator = Expr::signed_sum(vec![rest.unsigned(), radical]);
        match denominator.unsigned() {
            denominator if denominator.is_one() => numerator,
            denominator => Node::Quotient(numerator, denominator).into(),
        }
    }

    /// `demand` at either root, as `offset + slope*root`, up to a positive factor: its pseudo-remainder by the quadratic,
    /// where each step multiplies by a^2 so that signs are kept.
    fn reduced(&self, demand: &Poly, unknown: &Symbol) -> [Poly; 2] {
        let [c, b, a] = &self.coefficients;
        let mut terms = demand.coefficients(unknown);
        while let [.., _, _, _] = terms[..] {
            let top = &terms.pop().expect("there are three") * a;
            terms.iter_mut().for_each(|term| *term = &(&*term * a) * a);
            for (term, lower) in terms.iter_mut().rev().zip([b, c]) {
                *term = &*term - &(&top * lower);
            }
        }
        [0, 1].map(|power| terms.get(power).cloned().unwrap_or(Poly::integer(0)))
    }

    /// Whether on `path` it is real and keeps every one of `demands` at least zero.
    pub fn meets(&self, demands: &[Poly], unknown: &Symbol, path: &mut Path) -> bool {
        let [c, b, a] = &self.coefficients;
        // Whether the quadratic has been seen below zero, and above it.
        let mut seen = [false; 2];
        let all = demands.iter().all(|demand| {
            let [offset, slope] = self.reduced(demand, unknown);
            if slope.is_zero() {
                return path.decide(&offset);
            }
            // The bound is -offset/slope. There, these have the signs of the quadratic's derivative and of itself.
            let derivative = &(&(b * &slope) - &(a * &offset).scaled(&number::integer(2))) * &slope;
            let value = &(&(&(a * &offset) - &(b * &slope)) * &offset) + &(&(c * &slope) * &slope);
            let is_lower = path.decide(&slope);
            if !path.decide(&derivative) {
                return path.decide(a) == is_lower;
            }
            seen[usize::from(is_lower)] = true;
            path.decide(&if is_lower { -&value } else { value })
        });
        // A change of sign shows that the root is real.
        all && (seen == [true; 2] || path.decide(&self.discriminant()))
    }
}
