//! Rational functions as they are written.

use crate::{
    algebra::{Fraction, Poly, RationalFunctions, times},
    circuit::Circuit,
    derive::{Statistics, given, length, problem::Order, rate_symbol, value_of},
    formula::{Expr, Ring, Symbol},
    input::{Error, Result},
};
use itertools::Itertools;

/// A difference of two formulas with more terms than this in all is not brought over one denominator.
const JOINED_TERMS: usize = 60;

const OUTER_SYMBOLS: usize = 3;

pub(in crate::derive) struct Writer<'a> {
    circuit: &'a Circuit,
    order: Order<'a>,
    /// The symbols that are the values of inputs.
    streams: Vec<Symbol>,
    /// The flip rate and the unknowns, which often act on a chain's output and not on the chain.
    outer: Vec<Symbol>,
}

pub(in crate::derive) struct Written {
    /// The target, the output, the variance and the MSE.
    pub formulas: [Expr; 4],
    pub error: Expr,
}

fn terms(value: &Fraction) -> usize {
    value.above().term_count() + value.below().term_count()
}

impl<'a> Writer<'a> {
    pub fn new(circuit: &'a Circuit, order: Order<'a>) -> Self {
        let outer = rate_symbol(circuit)
            .into_iter()
            .chain(circuit.unknowns())
            .take(OUTER_SYMBOLS)
            .collect();
        Self {
            circuit,
            order,
            streams: circuit.input_symbols(),
            outer,
        }
    }

    /// The whole value, whatever the order.
    pub fn exactly(&self, value: &Fraction) -> Expr {
        self.shortest(value, &self.outer)
    }

    /// One quotient, or if that is longer, a + x b with the first of `outer` for x.
    fn shortest(&self, value: &Fraction, outer: &[Symbol]) -> Expr {
        if let Some(poly) = value.as_poly() {
            return given::written(self.circuit, &poly, false);
        }
        let above = value.above();
        let below = value.below();
        let ring = RationalFunctions::default();
        let whole = || value.with_complements(&self.streams, self.circuit.encoding.lowest());
        let Some(position) = outer
            .iter()
            .position(|symbol| above.degree(symbol) == 1 && below.degree(symbol) == 0)
        else {
            return whole();
        };
        let symbol = &outer[position];
        let inner = &outer[position + 1..];
        let parts = above
            .coefficients(symbol)
            .iter()
            .filter_map(|part| Fraction::new(part, &below))
            .collect_vec();
        // A last gate that flips adds p_e to the value, and keeps 1 - 2 p_e of it.
        let added = ring
            .add(&parts[1], &ring.add(&parts[0], &parts[0]))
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
        std::cmp::min_by_key(whole(), apart, Expr::leaves)
    }

    pub fn value(&self, value: &Fraction) -> Result<Expr> {
        let Some((rate, order)) = self.order else {
            return Ok(self.exactly(value));
        };
        let unbounded = || {
            Error::input(format!(
                "this grows without bound as `{rate}` goes to 0, so it has no series in it"
            ))
        };
        Ok(Expr::signed_sum(
            value
                .series_terms(rate, *order)
                .ok_or_else(unbounded)?
                .iter()
                .map(|term| self.exactly(term))
                .collect(),
        ))
    }

    /// A value that has a factor of 1/N, with that written last.
    fn over_length(&self, value: &Fraction) -> Result<Expr> {
        let Some(length) = self
            .circuit
            .objective
            .length
            .as_ref()
            .filter(|length| length.number.is_none() && !value.is_zero())
        else {
            return self.value(value);
        };
        let whole = RationalFunctions::default().mul(value, &value_of(length)?.into());
        Ok(length::over(&self.value(&whole)?, length.expr.clone()))
    }

    fn difference(&self, a: &Fraction, b: &Fraction) -> Result<Expr> {
        let apart = || {
            Ok(Expr::signed_sum(vec![
                self.value(a)?,
                self.value(b)?.negated(),
            ]))
        };
        if a == b {
            Ok(Expr::integer(0))
        } else if self.order.is_some() || terms(a) + terms(b) <= JOINED_TERMS {
            self.value(&RationalFunctions::default().sub(a, b))
        } else {
            apart()
        }
    }

    pub fn statistics(&self, statistics: &Statistics<Fraction>) -> Result<Written> {
        let Statistics {
            target,
            output,
            variance,
        } = statistics;
        let own_target = self.value(target)?;
        let own_output = if output == target {
            own_target.clone()
        } else {
            self.value(output)?
        };
        let error = self.difference(output, target)?;
        let spread = self.over_length(variance)?;
        let square = match error.value() {
            Some(number) => (&number * &number).into(),
            None if self.order.is_some() => {
                let ring = RationalFunctions::default();
                self.value(&ring.pow(&self.cut(&ring.sub(output, target)), 2))?
            }
            None => length::unsigned(error.clone()).power(2),
        };
        let mse = Expr::signed_sum(vec![square, spread.clone()]);
        Ok(Written {
            formulas: [
                own_target,
                own_output,
                spread,
                mse.value().map_or(mse, Expr::from),
            ],
            error,
        })
    }

    /// The value without the powers that are not wanted.
    fn cut(&self, value: &Fraction) -> Fraction {
        let ring = RationalFunctions::default();
        let terms = self
            .order
            .and_then(|(rate, order)| value.series_terms(rate, *order));
        terms.map_or_else(
            || value.clone(),
            |terms| {
                terms
                    .iter()
                    .fold(ring.integer(0), |sum, term| ring.add(&sum, term))
            },
        )
    }

    /// The MSE's derivative in the unknown.
    pub fn slope(
        &self,
        Statistics {
            target,
            output,
            variance,
        }: &Statistics<Fraction>,
        unknown: Option<&Symbol>,
    ) -> Result<Expr> {
        let Some(unknown) = unknown else {
            return Ok(Expr::integer(0));
        };
        let [rise, fall] = [output, target].map(|value| value.derivative(unknown));
        let of_square = if self.order.is_some() {
            let ring = RationalFunctions::default();
            let [error, slope] =
                [ring.sub(output, target), ring.sub(&rise, &fall)].map(|value| self.cut(&value));
            self.value(&ring.mul(&ring.add(&error, &error), &slope))?
        } else if rise == fall {
            Expr::integer(0)
        } else {
            Expr::product(vec![
                Expr::integer(2),
                self.difference(output, target)?,
                self.difference(&rise, &fall)?,
            ])
        };
        Ok(Expr::signed_sum(vec![
            of_square,
            self.over_length(&variance.derivative(unknown))?,
        ]))
    }
}
