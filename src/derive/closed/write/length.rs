//! What a length adds to a closed form: the output to aim at, the variance, the MSE and the halving length.

use super::FormWriter;
use crate::{
    algebra::{Fraction, Poly, over, times},
    derive::{
        closed::{form::ClosedForm, walk::WireValue},
        write::bit_variance,
    },
    formula::{Expr, Node},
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

impl FormWriter<'_> {
    /// Names the aim T = (N*target - m)/(N - 1), where m is the middle of the range. Nothing for endless streams.
    pub(super) fn aim(&mut self, target: &Expr) -> Result<Option<Aim>> {
        let Some(length) = &self.circuit.objective.length else {
            return Ok(None);
        };
        let length = length.expr.clone();
        let target = self.define_as(self.walk.output_names[0].clone(), target.clone(), 0);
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
        let meaning = "the output that has the least MSE at this length";
        let name = self.letter("T", meaning, aim);
        Ok(Some(Aim {
            poly: Poly::from_expr(&name)?,
            name,
            target,
            length,
        }))
    }

    /// Adds the variance, the MSE and the halving length. `uncorrected` is the output whose bias a correlator would cancel.
    pub(super) fn add_length(
        &mut self,
        form: &mut ClosedForm,
        aim: Aim,
        uncorrected: Option<&WireValue>,
    ) {
        let Aim { target, length, .. } = aim;
        let output = self.define_as(self.walk.output_names[1].clone(), form.output.clone(), 0);
        let uncorrected = uncorrected.map(|value| {
            let formula = self.written(&Poly::from_terms(&value.terms));
            self.letter("w", "the output without correlators", formula)
        });
        let of_bit = |value: &Expr| bit_variance(value, None, self.circuit.encoding);
        let error = |value: &Expr| Expr::signed_sum(vec![value.clone(), target.clone().negated()]);
        let simplest = |formula: Expr| formula.value().map_or(formula, Expr::from);
        let variance = over(&of_bit(&output), length.clone());
        let mse = Expr::sum(vec![error(&output).power(2), variance.clone()]);
        form.mse = Some(simplest(mse));
        form.variance = Some(simplest(variance));
        if let Some(before) = uncorrected.filter(|before| *before != target) {
            // The MSE is halved once (before - target)^2 + v(before)/N >= 2 v(target)/N, for a bit's variance v.
            let twice = times(&Expr::integer(2), &of_bit(&target));
            let excess = Expr::sum(vec![twice, of_bit(&before).negated()]);
            let halving = Node::Quotient(excess, error(&before).power(2));
            form.halving_length = Some(simplest(halving.into()));
        }
        let others = Expr::sum(vec![length.clone(), Expr::integer(-1)]);
        form.parts.pull = over(&times(&others, &form.parts.pull), length);
        form.parts.error = error(&output);
    }
}
