//! Solving for the unknown: the covariance that cancels the error, and the SCC that gives it.

use super::{DIRECT_TERMS, Solved, Writer, by_sign, over, size};
use crate::derive::closed::walk::{Covariance, Value};
use crate::{
    algebra::{Factored, Fraction, Poly, times},
    derive::Piece,
    formula::{Condition, Expr, Rational, Relation, Symbol},
    input::Result,
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

impl Writer<'_> {
    /// The product of the slope's factors, with equal ones gathered.
    pub(super) fn gain(&self, factors: &[Poly]) -> Expr {
        let mut all = Poly::integer(1).factors();
        for Factored { constant, factors } in factors.iter().map(Poly::factors) {
            all.constant *= constant;
            for (factor, power) in factors {
                match all.factors.iter_mut().find(|(known, _)| *known == factor) {
                    Some((_, known)) => *known += power,
                    None => all.factors.push((factor, power)),
                }
            }
        }
        self.abbreviated(all.write())
    }

    /// The output and D written out, if that is no longer than with names for `u` and `G`.
    pub(super) fn direct(
        &self,
        [target, baseline]: [&Poly; 2],
        factors: &[Poly],
        covariance: &Symbol,
        room: usize,
    ) -> Option<[Expr; 2]> {
        let gain = factors.iter().try_fold(Poly::integer(1), |gain, factor| {
            Some(&gain * factor).filter(|gain| gain.term_count() <= DIRECT_TERMS)
        })?;
        let shortfall =
            Some(target - baseline).filter(|shortfall| shortfall.term_count() <= DIRECT_TERMS)?;
        let output = self.written(&(baseline + &(&gain * &Poly::symbol(covariance))));
        let needed = self.abbreviated(Fraction::new(&shortfall, &gain)?.factored());
        (output.leaves() + needed.leaves() <= room).then_some([output, needed])
    }

    pub(super) fn solve(
        &mut self,
        target: (&Poly, &Expr),
        value: &Value,
        covariance: &Covariance,
        unknown: &Symbol,
    ) -> Solved {
        let factors = value
            .slope
            .iter()
            .flatten()
            .map(|terms| Poly::from_terms(terms))
            .collect_vec();
        let baseline = Poly::from_terms(&value.terms);
        let scc = Poly::from_terms(&covariance.scc);
        let bounds = self.bounds(covariance.site, &covariance.marginals);
        let stem = self.walk.stem(covariance.site);
        let written = self.written(&baseline);
        let product = self.gain(&factors);
        let room = written.leaves() + product.leaves() + target.1.leaves().min(3) + 11;
        let direct = self.direct([target.0, &baseline], &factors, &covariance.name, room);
        let u = self.define(
            value.name.clone().unwrap_or_else(Symbol::ellipsis),
            vec![Piece::always(written)],
            0,
        );
        let has_slope = factors.iter().all(|factor| self.walk.never_zero(factor));
        let short = if has_slope && product.leaves() <= 2 {
            usize::MAX
        } else {
            0
        };
        let gain = self.name(
            ["G", "G"],
            "",
            "the output's slope in the covariance",
            vec![Piece::always(product)],
            short,
        );
        let goal = target.1.clone();
        let correction = times(&gain, &covariance.name.clone().into());
        let goal = if goal.leaves() > 3 {
            self.define(self.walk.own[0].clone(), vec![Piece::always(goal)], 0)
        } else {
            goal
        };
        let shortfall = Expr::signed_sum(vec![goal, u.clone().negated()]);
        let is_direct = direct.is_some();
        let [output, needed] = direct.unwrap_or_else(|| {
            [
                Expr::signed_sum(vec![u, correction.clone()]),
                over(&shortfall, &gain),
            ]
        });

        // The unknown in terms of the SCC at its site, which is nearly always the unknown itself.
        let offset = scc.at(unknown, &Rational::zero());
        let scale = scc.derivative(unknown).expanded();
        let in_unknown = |site_scc: Expr| {
            over(
                &Expr::signed_sum(vec![site_scc, (-&offset).expanded()]),
                &scale,
            )
        };

        // This form never divides by zero, and so serves where the slope or a bound may vanish.
        let bias = if is_direct {
            self.written(&(&baseline - target.0))
        } else {
            Expr::signed_sum(vec![shortfall.negated()])
        };
        let meaning = if self.circuit.objective.is_plain() {
            "the error at an SCC of 0"
        } else {
            "the distance from T at an SCC of 0"
        };
        let bias = self.name(["B", "B"], "", meaning, vec![Piece::always(bias)], 0);
        let guarded = |this: &mut Self, letter: &str| {
            let pieces = by_sign(
                times(&bias, &gain).negated(),
                Relation::AtLeast,
                bounds.clone(),
            )
            .into_iter();
            let upright = |piece: Piece| Piece {
                when: piece
                    .when
                    .iter()
                    .map(Condition::without_leading_sign)
                    .collect(),
                ..piece
            };
            let bound = this.name(
                [letter, letter],
                &stem,
                "the most covariance that there can be with the sign needed",
                pieces.map(upright).collect(),
                1,
            );
            let quotient = in_unknown(over(&bias.clone().negated(), &times(&gain, &bound)));
            let solution = by_sign(
                bias.clone(),
                Relation::Equal,
                [in_unknown(Expr::integer(0)), quotient],
            );
            (
                solution,
                Condition::new(
                    size(bias.clone()),
                    Relation::AtMost,
                    times(&size(gain.clone()), &bound),
                ),
            )
        };
        let (solution, valid) = if has_slope {
            let meaning = if self.circuit.objective.is_plain() {
                "the covariance that cancels the error"
            } else {
                "the best covariance"
            };
            let needed = self.name(["D", "D"], &stem, meaning, vec![Piece::always(needed)], 0);
            let pieces = by_sign(needed.clone(), Relation::AtLeast, bounds.clone());
            let bound = self.name(
                ["K", "K"],
                &stem,
                "the most covariance that there can be with that sign",
                pieces,
                0,
            );
            let quotient = in_unknown(over(&needed, &bound));
            // K is 0 if an operand is constant.
            let solution = match covariance
                .marginals
                .iter()
                .all(|terms| self.walk.is_interior(&Poly::from_terms(terms)))
            {
                true => vec![Piece::always(quotient)],
                false => by_sign(
                    needed.clone(),
                    Relation::Equal,
                    [in_unknown(Expr::integer(0)), quotient],
                ),
            };
            (
                solution,
                Condition::new(size(needed), Relation::AtMost, bound),
            )
        } else {
            guarded(self, "K")
        };
        let (safe, safe_when) = if has_slope {
            guarded(self, "L")
        } else {
            (solution.clone(), valid.clone())
        };
        let safe = safe
            .into_iter()
            .map(|piece| Piece {
                when: [piece.when, vec![safe_when.clone()]].concat(),
                ..piece
            })
            .collect();
        let slopes = bounds.map(|bound| times(&times(&scale, &gain), &bound));
        let valid_when = match valid.difference().value() {
            Some(excess) if excess.is_positive() => vec![Condition::never()],
            Some(_) => Vec::new(),
            None => vec![valid],
        };
        let error = Expr::signed_sum(vec![bias, correction]);
        Solved {
            output,
            solution,
            valid_when,
            error,
            for_programs: [by_sign(scc.expanded(), Relation::Above, slopes), safe],
        }
    }

    /// The target's name, and the output at which the MSE is least for this length, as a polynomial and by name.
    /// The variance falls away from the middle of the range, so that lies further out than the target.
    pub(super) fn aim(&mut self, target: &Expr, length: &Expr) -> Result<(Expr, Poly, Expr)> {
        let target = self.define(
            self.walk.own[0].clone(),
            vec![Piece::always(target.clone())],
            0,
        );
        let cycles = Poly::from_expr(length)?;
        let value = Poly::from_expr(&target)?;
        let middle = Poly::number(&self.circuit.encoding.middle());
        let aim = Fraction::new(
            &(&(&cycles * &value) - &middle),
            &(&cycles - &Poly::integer(1)),
        );
        let aim = vec![Piece::always(aim.map_or_else(
            || target.clone(),
            |aim| aim.factored_with(length.as_symbol()),
        ))];
        let aim = self.name(
            ["T", "T"],
            "",
            "the output that has the least MSE at this length",
            aim,
            0,
        );
        Ok((target, Poly::from_expr(&aim)?, aim))
    }
}
