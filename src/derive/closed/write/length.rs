//! What a length adds to a closed form: the output to aim at, the variance, the MSE and the halving length.

use super::Writer;
use crate::{
    algebra::{Fraction, Poly, over, times},
    derive::{
        closed::{form::ClosedForm, walk::Value},
        write::bit_variance,
    },
    formula::{Expr, Node, Piece},
    input::Result,
};

/// The output at which the MSE is least. The variance falls away from the middle of the range, so that lies further
/// out than the target.
pub(super) struct Aim {
    pub name: Expr,
    pub poly: Poly,
    /// The target's name.
    target: Expr,
    length: Expr,
}

impl Writer<'_> {
    /// Nothing for endless streams.
    pub(super) fn aim(&mut self, target: &Expr) -> Result<Option<Aim>> {
        let Some(length) = self
            .circuit
            .objective
            .length
            .as_ref()
            .map(|length| length.expr.clone())
        else {
            return Ok(None);
        };
        let target = self.define(
            self.walk.own[0].clone(),
            vec![Piece::always(target.clone())],
            0,
        );
        let cycles = Poly::from_expr(&length)?;
        let middle = Poly::number(&self.circuit.encoding.middle());
        let aim = Fraction::new(
            &(&(&cycles * &Poly::from_expr(&target)?) - &middle),
            &(&cycles - &Poly::integer(1)),
        );
        let aim = aim.map_or_else(
            || target.clone(),
            |aim| aim.factored_with(length.as_symbol()),
        );
        let name = self.letter(
            "T",
            "",
            "the output that has the least MSE at this length",
            aim,
        );
        Ok(Some(Aim {
            poly: Poly::from_expr(&name)?,
            name,
            target,
            length,
        }))
    }

    /// `uncorrected` is the output whose bias a correlator would cancel.
    pub(super) fn add_length(
        &mut self,
        form: &mut ClosedForm,
        aim: Aim,
        uncorrected: Option<&Value>,
    ) {
        let Aim { target, length, .. } = aim;
        let output = self.define(
            self.walk.own[1].clone(),
            vec![Piece::always(form.output.clone())],
            0,
        );
        let uncorrected = uncorrected.map(|value| {
            let formula = self.written(&Poly::from_terms(&value.terms));
            self.letter("w", "", "the output without correlators", formula)
        });
        let of_bit = |value: &Expr| bit_variance(value, None, self.circuit.encoding);
        let error = |value: &Expr| Expr::signed_sum(vec![value.clone(), target.clone().negated()]);
        let simplest = |formula: Expr| formula.value().map_or(formula, Expr::from);
        let variance = over(&of_bit(&output), length.clone());
        form.mse = Some(simplest(Expr::sum(vec![
            error(&output).power(2),
            variance.clone(),
        ])));
        form.variance = Some(simplest(variance));
        form.halving_length = uncorrected
            .filter(|before| *before != target)
            .map(|before| {
                let excess = Expr::sum(vec![
                    times(&Expr::integer(2), &of_bit(&target)),
                    of_bit(&before).negated(),
                ]);
                simplest(Node::Quotient(excess, error(&before).power(2)).into())
            });
        let others = Expr::sum(vec![length.clone(), Expr::integer(-1)]);
        form.parts.pull = over(&times(&others, &form.parts.pull), length);
        form.parts.error = error(&output);
    }
}
