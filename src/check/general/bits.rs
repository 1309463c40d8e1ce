//! Probabilities and expectations of wires, as sums over the patterns of their bits.

use super::lowering::Lowerer;
use crate::check::elementary::{minus, over};
use crate::{
    formula::{Expr, GIVEN, Node, Operation, Rational, Symbol},
    input::{Error, Result, limits},
};
use itertools::Itertools;
use num_traits::{One, Zero};

/// Whether a formula does no arithmetic, so that its `+` is OR.
pub(in crate::check) fn is_logic(formula: &Expr) -> bool {
    match formula.node() {
        Node::Number(value) => value.is_zero() || value.is_one(),
        Node::Call(..) if matches!(formula.operation(), Some((Operation::Wire, _))) => true,
        Node::Sum(_) | Node::Product(_) | Node::Call(..) => {
            formula.children().into_iter().all(is_logic)
        }
        _ => false,
    }
}

/// The formula with OR for `+`, if it is logic.
pub(in crate::check) fn as_logic(formula: &Expr) -> Expr {
    fn convert(formula: &Expr) -> Expr {
        match formula.map(convert) {
            sum if matches!(sum.node(), Node::Sum(_)) => {
                Expr::infix('∨', sum.children().into_iter().cloned().collect())
            }
            other => other,
        }
    }
    if is_logic(formula) {
        convert(formula)
    } else {
        formula.clone()
    }
}

impl Lowerer<'_, '_> {
    fn number(&mut self, formula: &Expr) -> Result<Rational> {
        self.lower(formula)?.value().ok_or_else(|| {
            Error::input(format!(
                "`{formula}` has no value that the wires alone decide"
            ))
        })
    }

    fn bit(&mut self, formula: &Expr) -> Result<bool> {
        let value = self.number(formula)?;
        (value.is_zero() || value.is_one())
            .then(|| value.is_one())
            .ok_or_else(|| Error::input(format!("`{formula}` is not always 0 or 1")))
    }

    /// A wire, logic or a comparison, at the current pattern.
    pub(super) fn at_pattern(&mut self, operation: Operation, parts: &[Expr]) -> Result<Expr> {
        let value = match (operation, parts) {
            (Operation::Wire, [printed, wire]) => {
                let mut pattern = self.pattern.iter();
                let Some((_, bit)) = pattern.rfind(|(known, _)| wire.as_symbol() == Some(known))
                else {
                    let message = format!("`{printed}` is a wire, and has no one value");
                    return Err(Error::input(message).help("write P(X = 1) or E[X]"));
                };
                *bit
            }
            (Operation::Not, [inner]) => !self.bit(inner)?,
            (Operation::Infix(sign), [a, b]) if let Some(relation) = sign.relation() => {
                relation.admits(self.number(a)?.cmp(&self.number(b)?))
            }
            (Operation::Infix(sign), _) if ",∧∩∨∪⊕".contains(sign.character()) => {
                let mut ones = 0;
                for part in parts {
                    ones += usize::from(self.bit(part)?);
                }
                match sign.character() {
                    '∨' | '∪' => ones > 0,
                    '⊕' => ones % 2 == 1,
                    _ => ones == parts.len(),
                }
            }
            _ => {
                return Err(Error::input(format!(
                    "`{}` has no meaning for wires",
                    operation.of(parts.to_vec())
                )));
            }
        };
        Ok(Expr::integer(value.into()))
    }

    /// The mean of what `value` gives at each pattern of `wires`.
    fn mean(
        &mut self,
        wires: &[Symbol],
        value: &mut dyn FnMut(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        limits::EVENT_WIRES.check(wires.len())?;
        let outer = self.pattern.len();
        let mut terms = Vec::new();
        for bits in 0..1usize << wires.len() {
            let pattern = wires
                .iter()
                .enumerate()
                .map(|(place, wire)| (wire.clone(), bits >> place & 1 == 1))
                .collect_vec();
            self.pattern.extend(pattern.iter().cloned());
            let value = value(self);
            self.pattern.truncate(outer);
            match value? {
                value if value.value().is_some_and(|value| value.is_zero()) => {}
                value => terms.push(Expr::product(vec![value, self.chance(&pattern)?])),
            }
        }
        Ok(Expr::sum(terms))
    }

    /// `P(a | b)`, `E[a | b]` or `Var[a | b]`, with or without the `b`.
    pub(super) fn moment(&mut self, operation: Operation, argument: &Expr) -> Result<Expr> {
        let always = Expr::integer(1);
        let (subject, given) = match argument.operation() {
            Some((Operation::Infix(sign), [subject, given])) if sign.character() == GIVEN => {
                (subject, given)
            }
            _ => (argument, &always),
        };
        // `E[Z | X]` is itself random.
        if matches!(given.operation(), Some((Operation::Wire, _)))
            && operation != Operation::Probability
        {
            return Err(Error::input("a condition needs a value, as in X = 1"));
        }
        let wires = argument.wires().into_iter().collect_vec();
        let subject = if operation == Operation::Probability {
            as_logic(subject)
        } else {
            subject.clone()
        };
        // The mean of the subject to a power, counted as 0 where the condition fails.
        let mut power = |power: i32| {
            self.mean(
                &wires,
                &mut |this| match (this.bit(&as_logic(given))?, operation) {
                    (false, _) => Ok(Expr::integer(0)),
                    (true, _) if power == 0 => Ok(Expr::integer(1)),
                    (true, Operation::Probability) => Ok(Expr::integer(this.bit(&subject)?.into())),
                    (true, _) => Ok(this.lower(&subject)?.power(power)),
                },
            )
        };
        let weight = if *given == always {
            always.clone()
        } else {
            power(0)?
        };
        let mut raw = |order| power(order).map(|mean| over(mean, weight.clone()));
        if operation == Operation::Variance {
            Ok(minus(raw(2)?, raw(1)?.power(2)))
        } else {
            raw(1)
        }
    }
}
