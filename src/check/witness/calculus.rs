//! Derivatives by central differences, and integrals by quadrature that is exact for polynomials.

use super::{
    Lack, OrLack,
    derived::Key,
    evaluation::{PointEvaluation, moved},
    grid::integer,
};
use crate::{
    check::elementary::written,
    formula::{Enclosure, Expr, Operation, Rational, Symbol, number},
};
use num_traits::One;

/// A difference has a step of 2 to minus this power, and so an error near the square of that.
const STEP_BITS: u32 = 32;

/// An integral is tried with rules of so many nodes, until two agree.
const NODES: [i64; 5] = [3, 5, 9, 17, 33];

/// A variable of calculus.
struct Variable {
    printed: Symbol,
    /// The symbol of the point that it is: itself, or the one that it is an alias for.
    symbol: Symbol,
}

/// The mean over [0, 1] of the polynomial through `values`, which are at the middles of equal parts of that range.
///
/// By Newton's forward formula the polynomial is the sum of Δ^k f times C(s, k), where s counts nodes from the first.
fn mean_of_interpolant(mut values: Vec<Enclosure>) -> Enclosure {
    let count = values.len() as i64;
    let (start, end) = (number::ratio(-1, 2), number::ratio(2 * count - 1, 2));
    let mut binomial = vec![Rational::one()];
    let mut sum = integer(0);
    for k in 0..count {
        let integral = |(size, power): (&Rational, i32)| {
            size * (end.pow(power) - start.pow(power)) / number::integer(power.into())
        };
        let weight: Rational = binomial.iter().zip(1..).map(integral).sum();
        sum = sum.plus(&values[0].times(&(weight / number::integer(count)).into()));
        values = values
            .windows(2)
            .map(|pair| pair[1].minus(&pair[0]))
            .collect();
        // C(s, k + 1) = C(s, k) (s - k)/(k + 1)
        binomial.push(Rational::default());
        for power in (0..binomial.len()).rev() {
            let lower = power.checked_sub(1).map(|lower| binomial[lower].clone());
            binomial[power] = (lower.unwrap_or_default() - &binomial[power] * number::integer(k))
                / number::integer(k + 1);
        }
    }
    sum
}

impl PointEvaluation<'_> {
    fn variable(&mut self, printed: &Expr) -> OrLack<Variable> {
        let printed = match printed.operation() {
            Some((operation @ Operation::Indexed { .. }, parts)) => {
                self.member(operation, parts)?
            }
            _ => printed.as_symbol().ok_or(Lack::OutOfReach)?.clone(),
        };
        let mut symbol = Some(printed.clone()).filter(|name| self.definition_of(name).is_none());
        if self.derived.quantities().is_alias(&printed) {
            let meaning = self.derived.at(&Key::Printed(printed.clone()), &self.point);
            symbol =
                meaning.and_then(|meaning| written(meaning.scalar().ok()?).as_symbol().cloned());
        }
        let symbol = symbol.ok_or(Lack::OutOfReach)?;
        Ok(Variable { printed, symbol })
    }

    /// `body` with the variable at `value`, in the circuit's quantities too.
    fn at(&mut self, variable: &Variable, value: Enclosure, body: &Expr) -> OrLack<Enclosure> {
        self.is_rough |= value.exact().is_none();
        let point = moved(&self.point, &variable.symbol, value.middle());
        let outer = std::mem::replace(&mut self.point, point);
        let value = self.binding([(variable.printed.clone(), value)], |this| {
            this.scalar(body)
        });
        self.point = outer;
        value
    }

    fn derivative(&mut self, variable: &Variable, body: &Expr) -> OrLack<Enclosure> {
        self.is_rough = true;
        let middle = self.symbol(&variable.printed)?.scalar()?;
        let step = Enclosure::from(number::ratio(1, 1 << STEP_BITS));
        let ahead = self.at(variable, middle.plus(&step), body)?;
        let rise = ahead.minus(&self.at(variable, middle.minus(&step), body)?);
        Ok(rise.times(&integer(1 << (STEP_BITS - 1))))
    }

    fn integral(
        &mut self,
        variable: &Variable,
        [low, high]: [&Enclosure; 2],
        body: &Expr,
    ) -> OrLack<Enclosure> {
        let width = high.minus(low);
        let mut last = None::<Enclosure>;
        for count in NODES {
            let node = |k| low.plus(&width.times(&number::ratio(2 * k + 1, 2 * count).into()));
            let values = (0..count).map(|k| self.at(variable, node(k), body));
            let mean = mean_of_interpolant(values.collect::<OrLack<_>>()?);
            if last.is_some_and(|last| last.compare(&mean).is_none_or(|order| order.is_eq())) {
                return Ok(mean.times(&width));
            }
            last = Some(mean);
        }
        Err(Lack::OutOfReach)
    }

    pub fn calculus(&mut self, operation: Operation, parts: &[Expr]) -> OrLack<Enclosure> {
        let [variable, limits @ .., body] = parts else {
            return Err(Lack::OutOfReach);
        };
        let variable = self.variable(variable)?;
        match (operation, &self.scalars(limits)?[..]) {
            (Operation::Derivative, _) => self.derivative(&variable, body),
            (Operation::At, [value]) => self.at(&variable, value.clone(), body),
            (Operation::At, [low, high]) => Ok(self
                .at(&variable, high.clone(), body)?
                .minus(&self.at(&variable, low.clone(), body)?)),
            (_, [low, high]) => self.integral(&variable, [low, high], body),
            _ => Err(Lack::OutOfReach),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quadrature_is_exact_for_every_power_below_its_number_of_nodes() {
        for (count, power) in NODES
            .into_iter()
            .flat_map(|count| (0..count).map(move |power| (count, power)))
        {
            let values =
                (0..count).map(|k| number::ratio(2 * k + 1, 2 * count).pow(power as i32).into());
            assert_eq!(
                mean_of_interpolant(values.collect()),
                number::ratio(1, power + 1).into()
            );
        }
    }
}
