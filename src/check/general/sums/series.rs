//! Sums that have no antidifference, but a closed form over all their terms: the binomial theorem and its negative
//! form, the exponential series, and Vandermonde's convolution, each with a polynomial weight.
//!
//! The weight is written in falling factorials of the argument of one factorial in the denominator. Each of those only lowers
//! that argument, which leaves a sum of the same kind.

use super::term::{HyperTerm, Index, small};
use crate::{
    algebra::{Fraction, Poly},
    check::elementary::ring,
    formula::{Expr, Operation, Ring},
};
use itertools::Itertools;

/// No weight of a higher degree is taken apart.
const DEGREE: usize = 6;

/// Whether a polynomial is proved to be at least zero.
type SignTest<'a> = &'a dyn Fn(&Poly) -> bool;

/// `weight * ratio^k` over the factorials of `k + a` for each of `rising` and of `b - k` for each of `falling`, and times
/// that of `k + c` for each of `numerator`.
pub(super) struct KnownSeries {
    weight: Fraction,
    pub ratio: Fraction,
    pub rising: Vec<Poly>,
    pub falling: Vec<Poly>,
    pub numerator: Vec<Poly>,
}

impl KnownSeries {
    /// Nothing unless the factorials take up all of the term's denominator.
    pub fn of(term: &HyperTerm, index: &Index) -> Option<Self> {
        let mut series = Self {
            weight: term.rational.clone(),
            ratio: term.ratio.clone(),
            rising: Vec::new(),
            falling: Vec::new(),
            numerator: Vec::new(),
        };
        for (argument, exponent) in &term.factorials {
            for _ in 0..exponent.abs() {
                // 1/((k + 1) k!) is 1/(k + 1)!, and k!/k is (k - 1)!.
                let (mut argument, step) =
                    (argument.clone(), Poly::integer((*exponent < 0).into()));
                while series
                    .weight
                    .denominator()
                    .divided(&(&argument + &step))
                    .is_some()
                {
                    series.weight = ring().mul(&series.weight, &(&argument + &step).into());
                    argument = &argument - &Poly::integer(exponent.signum().into());
                }
                // And k/k! is 1/(k - 1)!.
                while *exponent < 0 && series.weight.numerator().divided(&argument).is_some() {
                    series.weight = ring().divide(&series.weight, &argument.clone().into())?;
                    argument = &argument - &Poly::integer(1);
                }
                match (index.linear(&argument)?, *exponent < 0) {
                    ((1, rest), true) => series.rising.push(rest),
                    ((-1, rest), true) => series.falling.push(rest),
                    ((1, rest), false) => series.numerator.push(rest),
                    _ => return None,
                }
            }
        }
        let degrees = [series.weight.numerator(), series.weight.denominator()]
            .map(|poly| poly.degree(&index.symbol));
        matches!(degrees, [..=DEGREE, 0]).then_some(series)
    }

    /// Its term at one index.
    pub fn at(&self, index: &Index, value: &Poly) -> Option<Expr> {
        let denominator = self
            .rising
            .iter()
            .map(|offset| offset + value)
            .chain(self.falling.iter().map(|end| end - value));
        let factorials = denominator
            .map(|argument| (argument, -1))
            .chain(self.numerator.iter().map(|offset| (offset + value, 1)));
        let weight = self
            .weight
            .substitute(&index.symbol, &value.clone().into())?;
        Some(Expr::product(vec![
            index.written(&weight),
            index.raised(&self.ratio, value),
            index.factorials(factorials)?,
        ]))
    }

    /// The sum over every k without the weight, with `first` in place of the first of `rising`. The arms are the exponential
    /// series, the binomial theorem, the negative binomial series and Vandermonde's convolution.
    fn unweighted(
        &self,
        first: &Poly,
        index: &Index,
        is_nonnegative: SignTest<'_>,
    ) -> Option<Expr> {
        let (x, one) = (&self.ratio, ring().integer(1));
        let rest = match (&self.rising[1..], &self.falling[..], &self.numerator[..]) {
            ([], [], []) => vec![Operation::Exp.of(vec![index.written(x)])],
            ([], [last], []) => {
                let base = ring().add(&one, x);
                if base.is_zero() {
                    // Only the power 0 of 0 is not 0.
                    return is_nonnegative(&(&(first + last) - &Poly::integer(1)))
                        .then(|| Expr::integer(0));
                }
                vec![
                    index.raised(&base, &(first + last)),
                    index.factorials([(first + last, -1)])?,
                ]
            }
            ([], [], [top]) => {
                let order = top - first;
                let base = ring().divide(&one, &ring().sub(&one, x))?;
                let power = index.raised(&base, &(&order + &Poly::integer(1)));
                vec![power, index.factorials([(order, 1)])?]
            }
            ([second], [a, b], []) if *x == one => {
                let denominator = [first, second]
                    .into_iter()
                    .cartesian_product([a, b])
                    .map(|(low, high)| (low + high, -1));
                vec![index.factorials(denominator.chain([(&(first + second) + &(a + b), 1)]))?]
            }
            _ => return None,
        };
        Some(Expr::product(
            [vec![index.raised(x, &-first)], rest].concat(),
        ))
    }

    /// The sum over every k.
    pub fn total(&self, index: &Index, is_nonnegative: SignTest<'_>) -> Option<Expr> {
        let (mut weight, mut first) = (self.weight.clone(), self.rising.first()?.clone());
        let mut terms = Vec::new();
        // Newton's form: the weight is its value where the argument is 0, plus the argument times the rest.
        while !weight.is_zero() {
            let value = weight.substitute(&index.symbol, &(-&first).into())?;
            if !value.is_zero() {
                terms.push(Expr::product(vec![
                    index.written(&value),
                    self.unweighted(&first, index, is_nonnegative)?,
                ]));
            }
            let argument = &index.plus(0) + &first;
            weight = ring().divide(&ring().sub(&weight, &value), &argument.into())?;
            first = &first - &Poly::integer(1);
        }
        Some(Expr::sum(terms))
    }

    /// The terms that a limit leaves out, if they are few. The terms end at one of `ends`, which lie in the `direction` of
    /// -1 or 1 from the others.
    pub fn left_out(
        &self,
        index: &Index,
        limit: &Poly,
        ends: &[Poly],
        direction: i64,
        is_nonnegative: SignTest<'_>,
    ) -> Option<Vec<Expr>> {
        let beyond = |end: &Poly| &(end - limit) * &Poly::integer(direction);
        if ends.iter().any(|end| is_nonnegative(&-&beyond(end))) {
            return Some(Vec::new());
        }
        let count = ends.iter().filter_map(|end| small(&beyond(end))).min()?;
        (1..=count)
            .map(|step| self.at(index, &(limit + &Poly::integer(step * direction))))
            .collect()
    }
}
