//! The value of a function, a sum, a name with indices or a probability at a point.

use super::{
    Lack, OrLack,
    derived::Key,
    evaluation::{PointEvaluation, arbitrary, raised},
    grid::{Grid, integer},
};
use crate::{
    check::general::is_logic,
    formula::{Enclosure, Expr, Function, GIVEN, InfixSign, Operation, Rational, Symbol, number},
    latex::NamedFormula,
};
use itertools::Itertools;
use num_traits::{Signed, ToPrimitive, Zero};

/// A longer sum, product or factorial is not worked out.
const TERMS: i64 = 2_000;

/// No more terms of an infinite sum are added up.
const SERIES_TERMS: i64 = 256;

/// Richardson extrapolation: the limit of partial sums whose lengths double, each given with the size of its last terms.
/// Nothing unless the terms fall and the last two estimates agree closely.
fn extrapolated(doublings: Vec<(Rational, Rational)>) -> Option<Enclosure> {
    let (mut sums, sizes): (Vec<_>, Vec<_>) = doublings.into_iter().unzip();
    let falls = |(a, b): (&Rational, &Rational)| b * number::ratio(3, 2) < *a;
    sizes.iter().tuple_windows().all(falls).then_some(())?;
    let mut weight = number::integer(1);
    while sums.len() > 2 {
        weight *= number::integer(2);
        let better =
            |(a, b): (&Rational, &Rational)| (b * &weight - a) / (&weight - number::integer(1));
        sums = sums.iter().tuple_windows().map(better).collect();
    }
    let [before, last] = sums.into_iter().collect_array()?;
    let error =
        (&last - before).abs() * number::integer(16) + last.abs() * number::power_of_ten(-6);
    (error < last.abs() * number::power_of_ten(-2)).then(|| Enclosure {
        low: &last - &error,
        high: &last + &error,
    })
}

fn as_integer(value: &Enclosure) -> Option<i64> {
    value.exact().filter(|value| value.is_integer())?.to_i64()
}

fn bit(value: bool) -> Enclosure {
    integer(value.into())
}

fn elementary(operation: Operation, values: &[Enclosure]) -> OrLack<Enclosure> {
    Enclosure::of(Function::Of(operation), values).ok_or(Lack::NoValue)
}

fn quotient(numerator: &Enclosure, denominator: &Enclosure) -> OrLack<Enclosure> {
    Ok(numerator.times(&denominator.inverse().ok_or(Lack::NoValue)?))
}

/// The product of `factor(k)` for k from 1 to `count`.
fn product_to(count: &Enclosure, factor: impl Fn(i64) -> Enclosure) -> OrLack<Enclosure> {
    let count = as_integer(count)
        .filter(|count| *count <= TERMS)
        .ok_or(Lack::OutOfReach)?;
    Ok((1..=count).fold(integer(1), |product, k| product.times(&factor(k))))
}

/// A function of which everything is known.
fn known_function(operation: Operation, values: &[Enclosure]) -> OrLack<Enclosure> {
    let ln = |value: &Enclosure| elementary(Operation::Ln, std::slice::from_ref(value));
    // With u = e^(2x), sinh x and cosh x are (u - 1) and (u + 1) over 2 e^x.
    let hyperbolic = |x: &Enclosure, sign: i64| {
        let growth = elementary(Operation::Exp, std::slice::from_ref(x))?;
        quotient(
            &growth.times(&growth).plus(&integer(sign)),
            &growth.times(&integer(2)),
        )
    };
    match (operation, values) {
        (Operation::Raised, [base, exponent]) => raised(base, exponent),
        (Operation::Root, [value]) => raised(value, &number::ratio(1, 2).into()),
        (Operation::Root, [value, degree]) => raised(value, &quotient(&integer(1), degree)?),
        (Operation::Log, [value]) => ln(value),
        (Operation::Log, [value, base]) => quotient(&ln(value)?, &ln(base)?),
        (Operation::Sinh, [x]) => hyperbolic(x, -1),
        (Operation::Cosh, [x]) => hyperbolic(x, 1),
        (Operation::Tanh, [x]) => quotient(&hyperbolic(x, -1)?, &hyperbolic(x, 1)?),
        (Operation::Factorial, [value]) if value.high.is_negative() => Err(Lack::NoValue),
        (Operation::Factorial, [value]) => product_to(value, integer),
        (Operation::Binomial, [_, bottom])
            if as_integer(bottom).is_some_and(|bottom| bottom < 0) =>
        {
            Ok(integer(0))
        }
        (Operation::Binomial, [top, bottom]) => product_to(bottom, |k| {
            top.plus(&integer(1 - k)).times(&number::ratio(1, k).into())
        }),
        _ => elementary(operation, values),
    }
}

impl PointEvaluation<'_> {
    /// A smooth function of `arguments` that depends only on `name`. An identity that is proved with an unknown function
    /// in it must hold for this one too.
    pub fn made_up(&mut self, name: &str, arguments: &[Enclosure]) -> Enclosure {
        self.is_made_up = true;
        let term = |(place, value): (usize, &Enclosure)| value.times(&arbitrary((name, place)));
        let line = arguments
            .iter()
            .enumerate()
            .map(term)
            .fold(arbitrary(name), |sum, term| sum.plus(&term));
        line.times(&line).plus(&arbitrary((name, name)))
    }

    /// The same for an operation on its parts.
    fn unknown(&mut self, operation: Operation, parts: &[Expr]) -> OrLack<Enclosure> {
        let (names, parts) = parts.split_at(operation.names());
        let mut arguments = Vec::new();
        for part in parts {
            arguments.extend(self.value(part)?.entries);
        }
        Ok(self.made_up(
            &format!("{operation:?}{}", names.iter().join("")),
            &arguments,
        ))
    }

    fn call(&mut self, definition: &NamedFormula, arguments: &[Expr]) -> OrLack<Grid> {
        let values = self.scalars(arguments)?;
        let parameters = definition.parameters.iter().cloned().zip(values);
        self.binding(parameters, |this| this.value(&definition.meaning))
    }

    /// The symbol that a name with indices is at this point.
    pub fn member(&mut self, operation: Operation, parts: &[Expr]) -> OrLack<Symbol> {
        let mut known = parts[..1].to_vec();
        for index in &parts[1..] {
            if let Some((Operation::Applied, [_])) = index.operation() {
                known.push(index.clone());
            } else {
                let value = self.scalar(index)?;
                known.push(value.exact().ok_or(Lack::OutOfReach)?.clone().into());
            }
        }
        let name = operation.of(known).indexed_name();
        Ok(Symbol::new(&name.ok_or(Lack::OutOfReach)?))
    }

    fn indexed(&mut self, operation: Operation, parts: &[Expr]) -> OrLack<Grid> {
        let printed = operation.of(parts.to_vec()).indexed_name();
        if let Some(constant) = self.definition_of(&Symbol::new(&printed.unwrap_or_default()))
            && constant.parameters.is_empty()
        {
            return self.value(&constant.meaning);
        }
        let member = self.member(operation, parts)?;
        let family = self.definitions.iter().find(|known| {
            known.family.as_ref() == parts[0].as_symbol()
                && known.parameters.len() == parts.len() - 1
        });
        match family.filter(|_| self.definition_of(&member).is_none()) {
            Some(family) => self.call(family, &parts[1..]),
            None => self.symbol(&member),
        }
    }

    /// An infinite sum, if its terms have become negligible and keep falling geometrically within a few hundred. Terms
    /// that fall as a whole power of the index are extrapolated, by Richardson's rule.
    fn series(&mut self, index: &Symbol, first: &Expr, body: &Expr) -> OrLack<Enclosure> {
        const BLOCK: i64 = 16;
        let first = as_integer(&self.scalar(first)?).ok_or(Lack::OutOfReach)?;
        let (mut sum, mut earlier) = (integer(0), Rational::zero());
        let mut doublings = Vec::new();
        for block in 0..SERIES_TERMS / BLOCK {
            let mut size = Rational::zero();
            for value in first + block * BLOCK..first + (block + 1) * BLOCK {
                let term =
                    self.binding([(index.clone(), integer(value))], |this| this.scalar(body))?;
                size = size.max(term.middle().abs());
                sum = sum.plus(&term);
            }
            let rest = &size * number::integer(4 * BLOCK);
            if block > 0
                && &size * number::integer(2) <= earlier
                && rest <= sum.middle().abs() * number::power_of_ten(-12)
            {
                return Ok(Enclosure {
                    low: &sum.low - &rest,
                    high: &sum.high + &rest,
                });
            }
            if (block + 1).count_ones() == 1 {
                doublings.push((sum.middle(), size.clone()));
            }
            earlier = size;
        }
        extrapolated(doublings).ok_or(Lack::OutOfReach)
    }

    /// A sum or a product, as a loop. One that is too long, or has limits that are no integers, gets a made-up value.
    fn repeated(&mut self, operation: Operation, parts: &[Expr]) -> OrLack<Enclosure> {
        let ([_, first, last, body], Some(index)) = (parts, parts[0].as_symbol()) else {
            return Err(Lack::OutOfReach);
        };
        if operation == Operation::Sum && last.is_infinity() {
            return self.series(index, first, body);
        }
        let (first, last) = (self.scalar(first)?, self.scalar(last)?);
        let mut term =
            |value: Enclosure| self.binding([(index.clone(), value)], |this| this.scalar(body));
        let Some((from, to)) = as_integer(&first)
            .zip(as_integer(&last))
            .filter(|(from, to)| to - from < TERMS)
        else {
            let sample = term(integer(3))?;
            return Ok(self.made_up(&format!("{operation:?}"), &[first, last, sample]));
        };
        let mut terms = (from..=to).map(|value| term(integer(value)));
        match operation {
            Operation::Sum => terms.fold_ok(integer(0), |sum, term| sum.plus(&term)),
            _ => terms.fold_ok(integer(1), |product, factor| product.times(&factor)),
        }
    }

    fn truth(&mut self, formula: &Expr) -> OrLack<bool> {
        let outer = std::mem::replace(&mut self.is_logic, is_logic(formula));
        let value = self.scalar(formula);
        self.is_logic = outer;
        Ok(!value?.middle().is_zero())
    }

    /// A relation or logic, as 1 or 0.
    fn logic(&mut self, sign: InfixSign, parts: &[Expr]) -> OrLack<Enclosure> {
        let values = self.scalars(parts)?;
        let ones = values
            .iter()
            .filter(|value| !value.middle().is_zero())
            .count();
        Ok(bit(
            match (sign.character(), sign.relation(), &values[..]) {
                (_, Some(relation), [a, b]) => {
                    self.relates(a, relation, b).ok_or(Lack::OutOfReach)?
                }
                ('∨' | '∪', ..) => ones > 0,
                ('⊕', ..) => ones % 2 == 1,
                _ => ones == values.len(),
            },
        ))
    }

    /// The mean of `value` over the patterns of the wires in `argument`, given the condition after its bar if it has one.
    fn mean(
        &mut self,
        argument: &Expr,
        value: impl Fn(&mut Self, &Expr) -> OrLack<Enclosure>,
    ) -> OrLack<Enclosure> {
        let (subject, given) = match argument.operation() {
            Some((Operation::Infix(sign), [subject, given])) if sign.character() == GIVEN => {
                (subject, Some(given))
            }
            _ => (argument, None),
        };
        let wires = argument
            .wires()
            .into_iter()
            .map(|wire| [(wire.clone(), false), (wire, true)]);
        let (mut sum, mut weight) = (integer(0), integer(0));
        for pattern in wires.multi_cartesian_product() {
            let chance = self.look_up(&Key::Chance(pattern.clone()))?.scalar()?;
            let outer = std::mem::replace(&mut self.pattern, pattern);
            let counts = given.map_or(Ok(true), |given| self.truth(given));
            let term = counts.and_then(|counts| counts.then(|| value(self, subject)).transpose());
            self.pattern = outer;
            if let Some(term) = term? {
                (sum, weight) = (sum.plus(&term.times(&chance)), weight.plus(&chance));
            }
        }
        quotient(&sum, &weight)
    }

    pub fn probability(&mut self, event: &Expr) -> OrLack<Enclosure> {
        self.mean(event, |this, event| this.truth(event).map(bit))
    }

    fn moment(&mut self, argument: &Expr, order: i64) -> OrLack<Enclosure> {
        self.mean(argument, |this, subject| {
            raised(&this.scalar(subject)?, &integer(order))
        })
    }

    fn all_hold(&mut self, test: &[Expr]) -> OrLack<bool> {
        for condition in test.iter().filter_map(Expr::as_condition) {
            if !self.holds(&condition)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn rounded(&mut self, value: &Expr, round: fn(&Rational) -> Rational) -> OrLack<Enclosure> {
        let Enclosure { low, high } = self.scalar(value)?;
        let value = Some(round(&low)).filter(|value| *value == round(&high));
        value.map(Enclosure::from).ok_or(Lack::OutOfReach)
    }

    pub fn operation(&mut self, operation: Operation, parts: &[Expr]) -> OrLack<Grid> {
        use Operation::*;
        let is_of_wires = || parts.iter().any(Expr::is_bit);
        let value = match (operation, parts) {
            (Indexed { .. }, _) => return self.indexed(operation, parts),
            (Applied, [name, arguments @ ..]) => {
                let is_value = |part: &Expr| !matches!(part.operation(), Some((Infix(_), _)));
                let definition = self.definitions.iter().find(|known| {
                    known.is_function()
                        && name.as_symbol() == Some(&known.name)
                        && known.parameters.len() == arguments.len()
                });
                match definition.filter(|_| arguments.iter().all(is_value)) {
                    Some(definition) => return self.call(definition, arguments),
                    None => self.unknown(operation, parts)?,
                }
            }
            (Cases, _) => {
                for case in parts.chunks(2) {
                    if self.truth(&case[0])? {
                        return self.value(&case[1]);
                    }
                }
                return Err(Lack::NoValue);
            }
            (Holds, _) => bit(self.all_hold(parts)?),
            (Sum | Product, _) => self.repeated(operation, parts)?,
            (Derivative | Integral | At, _) => self.calculus(operation, parts)?,
            (Wire, [_, wire]) => {
                let mut pattern = self.pattern.iter();
                let found = pattern.find(|(name, _)| wire.as_symbol() == Some(name));
                bit(found.ok_or(Lack::OutOfReach)?.1)
            }
            (Not, [inner]) if is_of_wires() => integer(1).minus(&self.scalar(inner)?),
            (Infix(sign), _) if is_of_wires() => self.logic(sign, parts)?,
            (Probability, [event]) => self.probability(event)?,
            (Expectation, [argument]) => self.moment(argument, 1)?,
            (Variance, [argument]) => {
                let mean = self.moment(argument, 1)?;
                self.moment(argument, 2)?.minus(&mean.times(&mean))
            }
            (Enclosed('⌊', _), [value]) => self.rounded(value, Rational::floor)?,
            (Enclosed('⌈', _), [value]) => self.rounded(value, Rational::ceil)?,
            (Not | Infix(_) | Operator | Enclosed(..) | Ellipsis | NotReal(_), _) => {
                self.unknown(operation, parts)?
            }
            _ => known_function(operation, &self.scalars(parts)?)?,
        };
        Ok(value.into())
    }
}
