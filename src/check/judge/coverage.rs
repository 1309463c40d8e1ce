//! What a statement says beyond the relation of each side to its first: later steps, further equations and a range.

use super::{Judge, Trial};
use crate::{
    check::{
        agreement::places,
        claims::Claim,
        definitions::expanded,
        obligation::{Obligation, Reference, is_possible},
        quantity::{Quantity, Question},
        relations::{is_set_to_zero, obligations},
        witness::Witness,
    },
    formula::{Condition, Expr, Relation},
    input::{Error, Result},
    latex::{Link, Side, Statement},
};
use itertools::Itertools;

fn without(statement: &Statement, dropped: &Condition) -> Statement {
    let mut rest = statement.clone();
    rest.when.retain(|condition| condition != dropped);
    rest
}

impl Judge<'_> {
    /// Whether the algebra alone proves a statement. Nothing is recorded.
    fn is_proved(&self, claim: &Claim, statement: &Statement) -> Result<bool> {
        let obligations = obligations(claim, self.quantities, &expanded(statement)?)?;
        Ok(obligations.iter().all(Obligation::holds))
    }

    /// Judges each step of a chain by itself, since one may be false though the first side is not known.
    fn steps(&mut self, trial: Trial<'_>) -> Result<()> {
        let steps = trial.statement.steps().collect_vec();
        for statement in
            &steps[..steps.len() - usize::from(is_set_to_zero(trial.claim, trial.statement))]
        {
            // A rounded number is not the same as the next side.
            let is_rounded = places(&statement.sides[0].formula, false).is_some();
            if !is_rounded && self.judgement.counterexample.is_none() {
                self.relations(Trial { statement, ..trial })?;
            }
        }
        Ok(())
    }

    /// Withholds the verdict if a clause that was taken for a condition is not needed as one, and is not true by itself.
    fn further_equations(&mut self, trial: Trial<'_>) -> Result<()> {
        let written = expanded(trial.statement)?;
        let conditions = trial.statement.unintroduced.iter();
        for (condition, written_out) in conditions.zip(&written.unintroduced) {
            let rest = without(trial.statement, condition);
            let others = expanded(&rest)?;
            let symbols = written_out.difference().free_symbols();
            let is_unrelated = self.subject.has_no_circuit()
                && others
                    .formulas()
                    .all(|other| other.free_symbols().is_disjoint(&symbols));
            let mut sides = Statement::of(condition.left.clone()).sides;
            sides.push(Side {
                link: Some(Link::Exact(condition.relation)),
                formula: condition.right.clone(),
                place: None,
            });
            let alone = Statement {
                sides,
                left: Default::default(),
                ..rest.clone()
            };
            let is_needless = is_unrelated
                || condition.relation == Relation::Equal && self.is_proved(trial.claim, &rest)?;
            if is_needless && !self.is_proved(trial.claim, &alone)? {
                let message = format!(
                    "`{condition}` is not needed as a condition, and is not proved as a further claim"
                );
                self.undecided(Error::input(message).help("put \"for\" before a condition"));
            }
        }
        Ok(())
    }

    /// Withholds the verdict if a stated range takes in points where only one side has a value, as `x != 0` does for
    /// `ln(x^2) = 2 ln x`.
    fn domain(&mut self, trial: Trial<'_>) -> Result<()> {
        for obligation in obligations(trial.claim, self.quantities, &expanded(trial.statement)?)? {
            let sides = [&obligation.derived.formula, &obligation.printed];
            if !obligation.when.is_empty()
                && sides
                    .iter()
                    .any(|side| side.has_operation() && side.wires().is_empty())
                && let Some(branch) = obligation.one_sided_branch()?
            {
                self.undecided(Error::input(format!(
                    "it is true wherever both sides have a value, but only one has where {}",
                    branch.iter().join(", ")
                )));
            } else if !trial.statement.reals.is_empty()
                && let Some((symbol, value)) =
                    Witness::new(trial.claim, trial.statement, &obligation)
                        .one_sided_value(&self.symbols)?
            {
                self.undecided(Error::input(format!(
                    "it is true wherever both sides have a value, but only one has at {symbol} = {value}"
                )));
            }
        }
        Ok(())
    }

    /// Withholds the verdict if a stated range takes in an end of an infinite sum's range, where its ratio is 1 or -1.
    fn convergence(&mut self, trial: Trial<'_>) -> Result<()> {
        let ratios = self.quantities.series_ratios();
        let when = [&trial.claim.assume[..], &expanded(trial.statement)?.when].concat();
        let is_stated = |ratio: &&Expr| {
            when.iter()
                .any(|stated| !stated.symbols().is_disjoint(&ratio.symbols()))
        };
        let ratios = ratios
            .iter()
            .filter(|ratio| !ratio.has_operation() && is_stated(ratio));
        for (ratio, end) in ratios.cartesian_product([-1, 1]) {
            let edge = Condition::new(ratio.clone(), Relation::Equal, Expr::integer(end));
            let mut there = Obligation::new(self.quantities, Reference::printed(Expr::integer(0)));
            there.when = [std::slice::from_ref(&edge), &when].concat();
            let leaves = there.run()?;
            if leaves.iter().any(|leaf| is_possible(leaf, &self.symbols)) {
                self.undecided(Error::input(format!(
                    "its conditions take in {edge}, where its infinite sum is not known to converge"
                )));
            }
        }
        Ok(())
    }

    /// If a solution is proved without a printed bound on a flip rate, that bound claims a range. Judges whether the solution is a
    /// real SCC throughout it.
    fn range(&mut self, trial: Trial<'_>) -> Result<()> {
        let written = expanded(trial.statement)?;
        let obligations = obligations(trial.claim, self.quantities, &written)?;
        let Some(obligation) = obligations.first() else {
            return Ok(());
        };
        let rates = self.subject.circuit.rate_symbols();
        let standing = self.quantities.region()?;
        let mut bounds = Vec::new();
        for (condition, written_out) in trial.statement.when.iter().zip(&written.when) {
            let Some(difference) = obligation.sole_difference(written_out, &standing)? else {
                continue;
            };
            let kept = match condition.relation {
                Relation::AtLeast | Relation::Above => difference.sign_poly(),
                Relation::AtMost | Relation::Below => -&difference.sign_poly(),
                Relation::Equal | Relation::Unequal => continue,
            };
            let is_open = |poly: &_| !standing.proves(poly) && !standing.proves(&-poly);
            let mut factors = kept.factors().factors.into_iter();
            if factors.any(|(factor, _)| {
                rates.iter().any(|rate| factor.degree(rate) > 0) && is_open(&factor)
            }) {
                bounds.push(condition);
            }
        }
        for bound in bounds {
            if !self.is_proved(trial.claim, &without(trial.statement, bound))? {
                continue;
            }
            let claim = Claim {
                question: Question::Value(Quantity::ValidWhen.formula()),
                ..trial.claim.clone()
            };
            let always = Statement {
                sides: Statement::of(Expr::holds(&[])).sides,
                left: Default::default(),
                ..trial.statement.clone()
            };
            let trial = Trial {
                claim: &claim,
                statement: &always,
            };
            return self.relations(trial).map(drop);
        }
        Ok(())
    }

    /// Judges what a statement says beyond the comparison of each side with the first.
    pub(super) fn cover(&mut self, trial: Trial<'_>) -> Result<()> {
        let Trial { claim, statement } = trial;
        let is_of_first = matches!(claim.question, Question::Value(_) | Question::Equation);
        match claim.question.quantity() {
            _ if !self.is_unchallenged() && is_of_first && statement.members().len() > 2 => {
                self.steps(trial)
            }
            _ if !self.is_unchallenged() => Ok(()),
            Some(Quantity::Solution) if !statement.when.is_empty() => self.range(trial),
            _ if claim.question == Question::Equation => self
                .domain(trial)
                .and_then(|()| self.convergence(trial))
                .and_then(|()| self.further_equations(trial)),
            _ => Ok(()),
        }
    }
}
