//! The circuit's wires in a formula, and their probabilities, expectations and variances.

use super::{
    arguments::argument_list,
    formula::{Read, Resolver},
    names,
};
use crate::{
    formula::{Expr, GIVEN, Operation, Symbol},
    input::Result,
    latex::{ink::Mark, syntax::Factor, token::listed},
};
use itertools::Itertools;

pub(super) const PROBABILITY: &str = "P Pr Prob p mathbbP \\mathbf{P} \\mathsf{P}";

pub(super) const EXPECTATION: &str = "E mathbbE \\mathbf{E} \\mathsf{E}";

const VARIANCE: &str = "Var var mathbbV";

impl Resolver<'_> {
    /// A wire, with a bar or a prime for its complement.
    pub(super) fn wire(&mut self, factors: &[Factor]) -> Result<Option<Read>> {
        if let [first, scripts @ ..] = &factors[0].ink[..]
            && let Mark::Accent("bar" | "overline", inner) = &first.mark
        {
            let subscripts = scripts.iter().filter(|ink| ink.subscript().is_some());
            let marks = inner.iter().chain(subscripts).cloned().collect_vec();
            let value = self.line(&marks).ok();
            let value = value.filter(|value| value.has(&|operation| operation == Operation::Wire));
            return Ok(value.map(|value| Read::base(Operation::Not.of(vec![value]), 1)));
        }
        for count in (1..=names::reach(factors)).rev() {
            let Some(printed) = names::spelt(&factors[..count], false) else {
                continue;
            };
            let unprimed = printed.name().strip_suffix('\'');
            if let Some(wire) = self.scope.wire(unprimed.unwrap_or(printed.name())) {
                let of = |name: Symbol| Operation::Wire.of(vec![name.into(), Expr::symbol(wire)]);
                let value = match unprimed {
                    Some(name) => Operation::Not.of(vec![of(Symbol::new(name))]),
                    None => of(printed.clone()),
                };
                return Ok(Some(Read::base(value, count)));
            }
        }
        Ok(None)
    }

    /// `P(...)`, `E[...]` or `Var[...]` of the circuit's wires.
    pub(super) fn of_wires(&mut self, name: &Symbol, list: &[Factor]) -> Result<Option<Expr>> {
        let kinds = [
            (PROBABILITY, Operation::Probability),
            (EXPECTATION, Operation::Expectation),
            (VARIANCE, Operation::Variance),
        ];
        let kind = kinds
            .into_iter()
            .find(|(names, _)| listed(names, name.name()) && !self.scope.wires.is_empty());
        let Some(((_, operation), (items, signs))) = kind.zip(argument_list(list)) else {
            return Ok(None);
        };
        let outer = std::mem::replace(&mut self.in_event, true);
        let arguments = self.arguments(items, signs);
        self.in_event = outer;
        let event = Expr::infix(',', arguments?);
        let is_list = |event: &Expr| matches!(event.operation(), Some((Operation::Infix(sign), _)) if sign.character() == ',');
        let subject = match event.operation() {
            Some((Operation::Infix(sign), [subject, _])) if sign.character() == GIVEN => subject,
            _ => &event,
        };
        if !event.has(&|operation| operation == Operation::Wire)
            || list[0].marked
            || operation != Operation::Probability && is_list(subject)
        {
            return Err(list[0].error("expected an event or a formula in the circuit's wires"));
        }
        Ok(Some(operation.of(vec![event])))
    }
}
