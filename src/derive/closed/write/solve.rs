//! Solving for the unknown: the covariance that cancels the error, and the SCC that gives it.

use super::{FormWriter, by_sign, call, cancel::Cancelled};
use crate::{
    algebra::{Factored, Fraction, Poly, Terms, times},
    derive::closed::{
        form::ClosedForm,
        walk::{Covariance, WireValue},
    },
    formula::{Condition, Expr, Function, Node, Piece, Rational, Relation, Symbol},
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// The output and D are written out, without u and G, only from polynomials of at most this many terms.
const DIRECT_TERMS: usize = 24;

/// The output as u + G*C, where C is the unknown's covariance.
struct AffineOutput {
    output: Expr,
    /// G.
    gain: Expr,
    /// G*C.
    correction: Expr,
    /// B: how far u is from the goal.
    bias: Expr,
    /// D, the covariance that closes that gap, if it never divides by zero.
    needed: Option<Vec<Piece>>,
    /// B and G without a factor that they share, where D may divide by zero.
    cancelled: Option<[Expr; 2]>,
}

/// The pair that the unknown acts on.
struct DrivenPair {
    stem: String,
    /// The largest covariance, and the size of the smallest.
    bounds: [Expr; 2],
    /// Whether a bound may be 0, as it is if an operand is constant.
    may_be_constant: bool,
    /// Its SCC is `offset + scale*unknown`, which is nearly always the unknown itself.
    offset: Poly,
    scale: Expr,
}

/// The unknown's value, and the condition for a real SCC.
type WrittenSolution = (Vec<Piece>, Condition);

/// The absolute value. A number is left as it is, without its minus sign.
fn absolute(formula: Expr) -> Expr {
    match formula.node() {
        Node::Negative(inner) => absolute(inner.clone()),
        _ if formula.value().is_some() => formula,
        _ => call(Function::Abs, vec![formula]),
    }
}

/// A quotient with its minus signs in front, or a product if the denominator is a number.
fn quotient(numerator: &Expr, denominator: &Expr) -> Expr {
    match (numerator.node(), denominator.node(), denominator.value()) {
        (.., Some(value)) if !value.is_zero() => numerator.value().map_or_else(
            || times(&value.recip().into(), numerator),
            |top| (top / &value).into(),
        ),
        (Node::Negative(inner), ..) => quotient(inner, denominator).negated(),
        (_, Node::Negative(inner), _) => quotient(numerator, inner).negated(),
        _ => Node::Quotient(numerator.clone(), denominator.clone()).into(),
    }
}

impl DrivenPair {
    /// The unknown's value at which the pair has this SCC.
    fn unknown_at(&self, scc: Expr) -> Expr {
        quotient(
            &Expr::signed_sum(vec![scc, (-&self.offset).expanded()]),
            &self.scale,
        )
    }

    /// The unknown's value for the SCC `numerator/denominator`, and for an SCC of 0 where `zero` is 0.
    fn unknown_for(&self, [numerator, denominator]: [&Expr; 2], zero: Option<&Expr>) -> Vec<Piece> {
        let usual = self.unknown_at(quotient(numerator, denominator));
        let Some(zero) = zero else {
            return vec![Piece::always(usual)];
        };
        let at_zero = self.unknown_at(Expr::integer(0));
        by_sign(zero.clone(), Relation::Equal, [at_zero, usual])
    }
}

impl FormWriter<'_> {
    /// The output and D written out, if that is no longer than `room`.
    fn direct(
        &self,
        [goal, baseline]: [&Poly; 2],
        factors: &[Poly],
        covariance: &Symbol,
        room: usize,
    ) -> Option<[Expr; 2]> {
        let is_short = |poly: &Poly| poly.term_count() <= DIRECT_TERMS;
        let gain = factors.iter().try_fold(Poly::integer(1), |gain, factor| {
            Some(&gain * factor).filter(is_short)
        })?;
        let shortfall = Some(goal - baseline).filter(is_short)?;
        let output = self.written(&(baseline + &(&gain * &Poly::symbol(covariance))));
        let needed = self.abbreviated(Fraction::new(&shortfall, &gain)?.factored());
        (output.leaves() + needed.leaves() <= room).then_some([output, needed])
    }

    /// Names u, G and B. `goal` is the output to be reached, as a polynomial and as it is written.
    fn affine(
        &mut self,
        goal: (&Poly, &Expr),
        value: &WireValue,
        covariance: &Symbol,
    ) -> AffineOutput {
        let slope = value.slope.iter().flatten();
        let factors = slope.map(|terms| Poly::from_terms(terms)).collect_vec();
        let baseline = Poly::from_terms(&value.terms);
        let written = self.written(&baseline);
        let product = self.abbreviated(Factored::product(&factors).write());
        let room = written.leaves() + product.leaves() + goal.1.leaves().min(3) + 11;
        let direct = self.direct([goal.0, &baseline], &factors, covariance, room);
        let name = value.name.clone().unwrap_or_else(Symbol::ellipsis);
        let u = self.define_as(name, written, 0);
        let has_slope = factors.iter().all(|factor| self.walk.never_zero(factor));
        let is_inlined = has_slope && product.leaves() <= 2;
        let inlined_up_to = if is_inlined { usize::MAX } else { 0 };
        let meaning = "the output's slope in the covariance";
        let pieces = vec![Piece::always(product)];
        let gain = self.name(["G", "G"], "", meaning, pieces, inlined_up_to);
        let correction = times(&gain, &covariance.clone().into());
        let named_goal = match goal.1.leaves() {
            ..=3 => goal.1.clone(),
            _ => self.define_as(self.walk.output_names[0].clone(), goal.1.clone(), 0),
        };
        let shortfall = Expr::signed_sum(vec![named_goal, u.clone().negated()]);
        let (output, needed, bias) = match direct {
            Some([output, needed]) => (output, needed, self.written(&(&baseline - goal.0))),
            None => (
                Expr::signed_sum(vec![u, correction.clone()]),
                quotient(&shortfall, &gain),
                Expr::signed_sum(vec![shortfall.negated()]),
            ),
        };
        let meaning = match self.circuit.objective.length {
            None => "the error at an SCC of 0",
            Some(_) => "the distance from T at an SCC of 0",
        };
        let bias = self.letter("B", meaning, bias);
        let mut affine = AffineOutput {
            output,
            gain,
            correction,
            bias,
            needed: has_slope.then(|| vec![Piece::always(needed)]),
            cancelled: None,
        };
        if let Some(cancelled) = self.cancel(&(goal.0 - &baseline), &factors) {
            self.use_cancelled(&mut affine, cancelled);
        }
        affine
    }

    /// Puts the cancelled quotient in place of the whole one. Where the common factor vanishes there is no error, and
    /// the unknown has no effect, so a covariance of 0 will do.
    fn use_cancelled(&mut self, affine: &mut AffineOutput, cancelled: Cancelled) {
        let (shortfall, gain, mut doubtful) =
            (cancelled.shortfall, cancelled.gain, cancelled.common);
        doubtful.retain(|factor| !self.walk.never_zero(factor));
        let doubtful = self.abbreviated(Factored::product(&doubtful).write());
        let unless_zero = |formula| by_sign(doubtful, Relation::Equal, [Expr::integer(0), formula]);
        let slope = self.abbreviated(Factored::product(&gain).write());
        if gain.iter().all(|factor| self.walk.never_zero(factor)) {
            let factored = Factored::quotient(shortfall.factors(), Factored::product(&gain));
            let factored = self.abbreviated(factored);
            let gathered = quotient(&self.written(&shortfall), &slope);
            let is_short = shortfall.term_count() <= DIRECT_TERMS;
            affine.needed = Some(unless_zero(if is_short { factored } else { gathered }));
        } else {
            let bias = unless_zero(self.written(&-&shortfall));
            let meaning = "the error at an SCC of 0, without the factor that the slope has too";
            let bias = self.name(["E", "E"], "", meaning, bias, 0);
            let meaning = "the output's slope in the covariance, without that factor";
            let gain = self.letter("H", meaning, slope);
            (affine.needed, affine.cancelled) = (None, Some([bias, gain]));
        }
    }

    /// The form D/K.
    fn by_covariance(&mut self, needed: Vec<Piece>, pair: &DrivenPair) -> WrittenSolution {
        let meaning = match self.circuit.objective.length {
            None => "the covariance that cancels the error",
            Some(_) => "the best covariance",
        };
        let needed = self.name(["D", "D"], &pair.stem, meaning, needed, 0);
        let pieces = by_sign(needed.clone(), Relation::AtLeast, pair.bounds.clone());
        let meaning = "the most covariance that there can be with that sign";
        let bound = self.name(["K", "K"], &pair.stem, meaning, pieces, 0);
        let solution = pair.unknown_for([&needed, &bound], pair.may_be_constant.then_some(&needed));
        let is_real = Condition::new(absolute(needed), Relation::AtMost, bound);
        (solution, is_real)
    }

    /// The form -B/(G K), which never divides by zero, and so serves where the slope may vanish.
    fn by_bias(
        &mut self,
        [bias, gain]: [&Expr; 2],
        pair: &DrivenPair,
        letter: &str,
    ) -> WrittenSolution {
        let sign = times(bias, gain).negated();
        let pieces = by_sign(sign, Relation::AtLeast, pair.bounds.clone());
        let meaning = "the most covariance that there can be with the sign needed";
        let bound = self.name([letter; 2], &pair.stem, meaning, pieces, 1);
        let solution =
            pair.unknown_for([&bias.clone().negated(), &times(gain, &bound)], Some(bias));
        let reach = times(&absolute(gain.clone()), &bound);
        let is_real = Condition::new(absolute(bias.clone()), Relation::AtMost, reach);
        (solution, is_real)
    }

    /// The form with its solution: the shortest one for people, and for programs the one that never divides by zero.
    pub(super) fn solved(
        &mut self,
        target: &Expr,
        goal: (&Poly, &Expr),
        value: &WireValue,
        covariance: &Covariance,
        unknown: &Symbol,
    ) -> ClosedForm {
        let scc = Poly::from_terms(&covariance.scc);
        let is_interior = |terms: &Terms| self.walk.is_interior(&Poly::from_terms(terms));
        let pair = DrivenPair {
            may_be_constant: !covariance.marginals.iter().all(is_interior),
            bounds: self.bounds(covariance.site, &covariance.marginals),
            stem: self.walk.stem(covariance.site),
            offset: scc.at(unknown, &Rational::zero()),
            scale: scc.derivative(unknown).expanded(),
        };
        let affine = self.affine(goal, value, &covariance.name);
        let short = match (affine.needed, &affine.cancelled) {
            (Some(needed), _) => Some(self.by_covariance(needed, &pair)),
            (None, Some(cancelled)) => Some(self.by_bias(cancelled.each_ref(), &pair, "K")),
            (None, None) => None,
        };
        let letter = if short.is_some() { "L" } else { "K" };
        let (mut safe, is_real) = self.by_bias([&affine.bias, &affine.gain], &pair, letter);
        let (solution, valid) = short.unwrap_or_else(|| (safe.clone(), is_real.clone()));
        let mut form = ClosedForm::unsolved(
            self.walk.output_names.clone(),
            target.clone(),
            affine.output,
        );
        form.solution = solution;
        form.valid_when = match valid.difference().value() {
            Some(excess) if excess.is_positive() => vec![Condition::never()],
            Some(_) => Vec::new(),
            None => vec![valid],
        };
        safe.iter_mut()
            .for_each(|piece| piece.when.push(is_real.clone()));
        let slopes = pair
            .bounds
            .map(|bound| times(&times(&pair.scale, &affine.gain), &bound));
        form.parts.solved = Some([by_sign(scc.expanded(), Relation::Above, slopes), safe]);
        form.parts.error = Expr::signed_sum(vec![affine.bias, affine.correction]);
        form.parts.pull = form.parts.error.clone();
        form
    }
}
