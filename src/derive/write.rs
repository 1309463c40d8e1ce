//! Moments as formulas for people: the shortest of a few layouts, cut off at an order if one is asked for.

use super::moments::{Moments, MseForm, PolyLayout, Truncation, rate_symbol};
use crate::{
    algebra::{Fraction, Poly, Rate, RationalFunctions, over, times},
    circuit::{Circuit, Encoding},
    formula::{Expr, Ring, Symbol, number},
};
use itertools::Itertools;

/// With more terms than this, two quotients are not brought over one denominator, and a coefficient is not factored.
const SHORT_TERMS: usize = 60;

/// The most symbols that are taken out of a quotient, one after another.
const OUTER_SYMBOLS: usize = 3;

pub(super) struct MomentWriter<'a> {
    pub circuit: &'a Circuit,
    pub order: Truncation,
    layout: PolyLayout,
    rate: Rate,
    /// The symbols that are the values of inputs.
    streams: Vec<Symbol>,
    /// The flip rate and the unknowns, which often act on a chain's output and not on the chain.
    outer: Vec<Symbol>,
}

/// The moments on one branch.
#[derive(Clone)]
pub(super) struct WrittenMoments {
    pub target: Expr,
    pub output: Expr,
    pub error: Expr,
    pub variance: Expr,
    pub mse: Expr,
}

fn ring() -> RationalFunctions {
    RationalFunctions::default()
}

fn is_long_quotient(value: &Fraction) -> bool {
    !value.is_polynomial() && value.term_count() > SHORT_TERMS
}

/// The variance of one bit whose value is `value`, where `rest` is 1 less that.
pub(super) fn bit_variance(value: &Expr, rest: Option<Expr>, encoding: Encoding) -> Expr {
    let less = |part: Expr| Expr::signed_sum(vec![Expr::integer(1), part.negated()]);
    match encoding {
        Encoding::Unipolar => times(value, &rest.unwrap_or_else(|| less(value.clone()))),
        Encoding::Bipolar => less(value.clone().power(2)),
    }
}

/// The rate by which a formula is gathered, with no name for its kept share.
pub(super) fn unnamed_rate(circuit: &Circuit) -> Rate {
    let symbol = rate_symbol(circuit).unwrap_or_else(|_| Symbol::ellipsis());
    Rate { symbol, kept: None }
}

impl<'a> MomentWriter<'a> {
    pub fn new(circuit: &'a Circuit, order: Truncation, layout: PolyLayout) -> Self {
        let outer = rate_symbol(circuit).into_iter().chain(circuit.unknowns());
        Self {
            circuit,
            order,
            layout,
            streams: circuit.input_symbols(),
            outer: outer.take(OUTER_SYMBOLS).collect(),
            rate: unnamed_rate(circuit),
        }
    }

    fn length(&self) -> Option<&Symbol> {
        self.circuit.objective.length_symbol()
    }

    /// A polynomial in one symbol is read as a series, like one that was cut off.
    fn polynomial(&self, poly: &Poly) -> Expr {
        match self.layout {
            PolyLayout::Factored => poly.readable(),
            _ if self.order.is_some() || poly.symbols().len() == 1 => poly.expanded(),
            PolyLayout::ByRate => poly.shortest(&self.rate),
        }
    }

    /// The whole value, whatever the order.
    pub fn exactly(&self, value: &Fraction) -> Expr {
        self.shortest(value, &self.outer)
    }

    /// One quotient, or if that is longer, a + x b with the first of `outer` for x.
    fn shortest(&self, value: &Fraction, outer: &[Symbol]) -> Expr {
        if let Some(poly) = value.as_poly() {
            return self.polynomial(&poly);
        }
        let numerator = value.numerator();
        let denominator = value.denominator();
        let quotient = || value.with_complements(&self.streams, self.circuit.encoding.lowest());
        let Some(position) = outer
            .iter()
            .position(|symbol| numerator.degree(symbol) == 1 && denominator.degree(symbol) == 0)
        else {
            return quotient();
        };
        let symbol = &outer[position];
        let inner = &outer[position + 1..];
        let parts = numerator
            .coefficients(symbol)
            .iter()
            .filter_map(|part| Fraction::new(part, &denominator))
            .collect_vec();
        // A last gate that flips adds p_e to the value, and keeps 1 - 2 p_e of it.
        let added = ring()
            .add(&parts[1], &ring().add(&parts[0], &parts[0]))
            .as_poly()
            .filter(|added| added.constant().is_some());
        if let Some(added) = added {
            let x = Poly::symbol(symbol);
            let kept = (&Poly::integer(1) - &(&x + &x)).expanded();
            return Expr::signed_sum(vec![
                (&added * &x).expanded(),
                times(&kept, &self.shortest(&parts[0], inner)),
            ]);
        }
        let [rest, slope] = [0, 1].map(|power| self.shortest(&parts[power], inner));
        let apart = Expr::signed_sum(vec![rest, times(&symbol.clone().into(), &slope)]);
        std::cmp::min_by_key(quotient(), apart, Expr::leaves)
    }

    /// The terms of the series that are wanted. A value that has no series stays whole.
    fn series(&self, value: &Fraction) -> Vec<Fraction> {
        let Some((rate, order)) = &self.order else {
            return vec![value.clone()];
        };
        let terms = match value.as_poly() {
            Some(poly) => Some(vec![poly.truncated(rate, *order).into()]),
            None => value.series_terms(rate, *order),
        };
        terms.unwrap_or_else(|| vec![value.clone()])
    }

    /// The sum of the wanted terms of the series.
    fn cut(&self, value: &Fraction) -> Fraction {
        let sum = self
            .series(value)
            .into_iter()
            .reduce(|a, b| ring().add(&a, &b));
        sum.unwrap_or_else(|| ring().integer(0))
    }

    /// In partial fractions of the length N: a part without it, one over N, and one over each power of N - 1.
    fn by_length(&self, value: &Fraction) -> Vec<(Fraction, Expr)> {
        let mut rest = value.clone();
        let mut parts = Vec::new();
        for (length, pole) in itertools::iproduct!(self.length(), [1, 0].map(number::integer)) {
            let divisor = &Poly::symbol(length) - &Poly::number(&pole);
            while let (denominator, power @ 1..) = rest.denominator().without_factor(&divisor) {
                let [numerator, denominator] =
                    [rest.numerator(), denominator].map(|poly| poly.at(length, &pole));
                let part =
                    Fraction::new(&numerator, &denominator).expect("the pole has been taken out");
                let divisors = ring().pow(&divisor.clone().into(), power as u32);
                let term = ring().divide(&part, &divisors).expect("it has a symbol");
                rest = ring().sub(&rest, &term);
                parts.push((part, divisor.expanded().power(power as i32)));
            }
        }
        parts.push((rest, Expr::integer(1)));
        parts.into_iter().rev().collect()
    }

    /// A value in partial fractions of the length, each cut off at the order.
    pub fn value(&self, value: &Fraction) -> Expr {
        let part = |(part, divisor): (Fraction, Expr)| {
            let term = |term: &Fraction| match term.is_polynomial() && !divisor.is_one() {
                true if term.term_count() <= SHORT_TERMS => {
                    std::cmp::min_by_key(term.factored(), self.exactly(term), Expr::leaves)
                }
                _ => self.exactly(term),
            };
            over(&sum(self.series(&part).iter().map(term).collect()), divisor)
        };
        sum(self.by_length(value).into_iter().map(part).collect())
    }

    /// The error. Two quotients are brought over one denominator unless that is far longer.
    fn error(&self, moments: &Moments<Fraction>) -> Expr {
        let Moments { target, output, .. } = moments;
        let joined = || self.value(&moments.error(&ring()));
        if self.order.is_some() || output == target || output.is_polynomial() {
            return joined();
        }
        let apart = Expr::signed_sum(vec![self.value(output), self.value(target).negated()]);
        match [output, target].into_iter().any(is_long_quotient) {
            true => apart,
            false => Some(joined())
                .filter(|joined| joined.leaves() <= 2 * apart.leaves())
                .unwrap_or(apart),
        }
    }

    /// The variance. That of independent bits is left as a product.
    fn variance(&self, moments: &Moments<Fraction>, output: &Expr) -> Expr {
        let is_sum = moments
            .output
            .as_poly()
            .is_some_and(|poly| poly.term_count() > 1);
        let is_product = is_sum && moments.has_independent_bits && self.order.is_none();
        let length = self.circuit.objective.length.as_ref();
        let Some(length) = length.filter(|_| is_product) else {
            return self.value(&moments.variance);
        };
        let rest = self.value(&ring().sub(&ring().integer(1), &moments.output));
        let of_bit = bit_variance(output, Some(rest), self.circuit.encoding);
        over(&of_bit, length.expr.clone())
    }

    /// The MSE, without the powers that are not wanted.
    pub fn mse(&self, moments: &Moments<Fraction>) -> Fraction {
        let mut cut = moments.clone();
        (cut.target, cut.output) = (self.cut(&cut.target), self.cut(&cut.output));
        self.cut(&cut.mse(&ring()))
    }

    pub fn moments(&self, moments: &Moments<Fraction>) -> WrittenMoments {
        let output = self.value(&moments.output);
        let is_exact = moments.target == moments.output;
        let error = self.error(moments);
        let variance = self.variance(moments, &output);
        let is_sum = !matches!(moments.form, MseForm::Mean { .. }) && self.order.is_none();
        let mse = match is_sum {
            true if is_exact => variance.clone(),
            true if error.value().is_none() => {
                Expr::signed_sum(vec![error.unsigned().power(2), variance.clone()])
            }
            _ => self.value(&self.mse(moments)),
        };
        let target = if is_exact {
            output.clone()
        } else {
            self.value(&moments.target)
        };
        WrittenMoments {
            target,
            output,
            error,
            variance,
            mse,
        }
    }

    /// A derivative. That of a long quotient is left as the quotient rule gives it.
    fn derivative(&self, value: &Fraction, unknown: &Symbol) -> Expr {
        let (numerator, denominator) = (value.numerator(), value.denominator());
        if !is_long_quotient(value) || denominator.degree(unknown) == 0 {
            return self.value(&value.derivative(unknown));
        }
        let term = |a: &Poly, b: &Poly| times(&a.derivative(unknown).expanded(), &b.expanded());
        let both = Expr::sum(vec![
            term(&numerator, &denominator),
            term(&denominator, &numerator).negated(),
        ]);
        over(&both, denominator.expanded().power(2))
    }

    /// The MSE's derivative in the unknown, where `error` is the error as it is written.
    pub fn slope(&self, moments: &Moments<Fraction>, error: &Expr, unknown: &Symbol) -> Expr {
        let (target, output, form) = (&moments.target, &moments.output, &moments.form);
        let is_unabridged = self.order.is_none() && !matches!(form, MseForm::Mean { .. });
        if is_unabridged && [output, target].into_iter().any(is_long_quotient) {
            let [rise, fall] = [output, target].map(|value| self.derivative(value, unknown));
            let slope = Expr::signed_sum(vec![rise, fall.negated()]);
            let of_square = (!slope.is_zero())
                .then(|| Expr::product(vec![Expr::integer(2), error.clone(), slope]));
            let of_variance = self.derivative(&moments.variance, unknown);
            return sum(of_square.into_iter().chain([of_variance]).collect());
        }
        let factors = match (form, moments.distance(std::slice::from_ref(unknown))) {
            (MseForm::Square { weight, .. }, Some(distance)) if is_unabridged => {
                vec![
                    ring().mul(&ring().add(weight, weight), &distance),
                    distance.derivative(unknown),
                ]
            }
            _ => vec![self.mse(moments).derivative(unknown)],
        };
        Fraction::factored_product(&factors, self.length())
    }

    /// A solution, or with an order its series. One that comes from a quotient is often short in complements.
    pub fn solution(&self, value: &Fraction, moments: &Moments<Fraction>) -> Expr {
        let series = self
            .order
            .as_ref()
            .and_then(|(rate, order)| value.series(rate, *order));
        series.unwrap_or_else(|| match self.length() {
            None if !moments.output.is_polynomial() => {
                value.with_complements(&self.streams, self.circuit.encoding.lowest())
            }
            length => value.factored_with(length),
        })
    }
}

/// The sum without its zeros. A single term keeps its form.
fn sum(terms: Vec<Expr>) -> Expr {
    let terms = terms.into_iter().filter(|term| !term.is_zero());
    terms
        .exactly_one()
        .unwrap_or_else(|terms| Expr::signed_sum(terms.collect()))
}
