//! Refuting a relation that is not proved: a point at which both witnesses find it false, and which nothing excuses.

use super::{Judge, Trial, disagreement};
use crate::{
    algebra,
    check::{
        Discrepancy, Finding,
        counterexample::record,
        definitions::expanded,
        diagnose, general,
        obligation::{Failure, Obligation, Sides},
        quantity::{Quantity, Question},
        witness::{Testimony, Witness},
    },
    formula::{Condition, Expr, Operation, Piece, Relation, Symbol},
    input::{Error, ErrorKind, Result},
    latex::{Link, Reach, Statement},
    piecewise::{Leaf, Point},
};
use itertools::Itertools;
use num_traits::Zero;
use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
};

/// The second witness is asked about no more points in one search.
const QUESTIONS: usize = 24;

/// For one, two, three and four symbols that count, the largest value that each is tried at.
const SMALL_NUMBERS: [i64; 4] = [8, 5, 3, 2];

/// The further values that are tried for a single count, where a closed form differs from the other side.
const FURTHER_NUMBERS: [i64; 4] = [13, 22, 41, 100];

/// The letter before the subscript of each name in a condition that may be meant for every index, as `x_i > 0` is.
fn families_in(conditions: &[Condition]) -> Vec<String> {
    let stem = |part: &Expr| {
        let name = part
            .indexed_name()
            .filter(|_| !part.free_symbols().is_empty());
        let is_indexed = name.is_some();
        let name = name.or(part.as_symbol().map(Symbol::to_string))?;
        let (stem, subscript) = name.split_once('_')?;
        (is_indexed || Symbol::new(subscript).is_counting_letter()).then(|| format!("{stem}_"))
    };
    let differences = conditions.iter().map(Condition::difference).collect_vec();
    differences
        .iter()
        .flat_map(Expr::descendants)
        .filter_map(stem)
        .collect()
}

/// Whether an index has an unknown function in it. Nothing fails by `a_{\sigma(1)}`, since it may be any of the others.
fn has_unknown_index(formula: &Expr) -> bool {
    let is_call = |part: &Expr| matches!(part.operation(), Some((Operation::Applied, [_, _, ..])));
    let mut names = formula
        .descendants()
        .filter(|part| part.indexed_name().is_some());
    names.any(|name| name.descendants().any(is_call))
}

fn excused(why: &str, help: &str) -> Error {
    Error::input(format!("it is false as it stands, but {why}")).help(help)
}

/// A name on which only one side depends, and for which the text may mean the relation as a law or a recurrence.
fn one_sided_name(
    obligation: &Obligation<'_>,
    failure: &Failure<'_>,
    reach: Reach,
) -> Option<Symbol> {
    let printed = [&obligation.derived.formula, &obligation.printed].map(Expr::free_symbols);
    let sides = failure.sides;
    let [left, right]: [BTreeSet<Symbol>; 2] = match &sides.lowered {
        Some(lowered) => lowered.each_ref().map(Expr::free_symbols),
        None => [&sides.derived, &sides.printed]
            .map(|side| side.entries[failure.entry].symbols().into_iter().collect()),
    };

    let may_be_meant = |name: &&Symbol| match printed.each_ref().map(|side| side.contains(name)) {
        [true, true] => false,
        // It is a member of a sequence, which only its index's value has named.
        [false, false] => reach != Reach::NoText,
        _ => obligation.is_equation() && matches!(reach, Reach::Range | Reach::Unstated),
    };
    left.symmetric_difference(&right)
        .find(may_be_meant)
        .cloned()
}

impl Judge<'_> {
    /// A point at which the algebra finds the relation false, and the second witness agrees.
    fn failure<'l>(
        &mut self,
        obligation: &Obligation<'_>,
        leaves: &'l [Leaf<Sides>],
        trial: Trial<'_>,
    ) -> Option<Failure<'l>> {
        let witness = Witness::new(trial.claim, trial.statement, obligation);
        let left = Cell::new(QUESTIONS);
        let disputed = RefCell::new(None);
        let confirms = |point: &Point| {
            let may_ask = left.replace(left.get().saturating_sub(1)) > 0;
            let testimony = may_ask.then(|| witness.at(point));
            if testimony == Some(Testimony::True) {
                disputed.borrow_mut().get_or_insert(point.clone());
            }
            testimony == Some(Testimony::False)
        };
        let failure = obligation.failure(leaves, &self.symbols, &confirms);
        if let (None, Some(point)) = (&failure, disputed.into_inner()) {
            self.undecided(disagreement("refutes", &point, "true"));
        }
        failure
    }

    /// Records a counterexample that was found in `tried`, unless the text excuses it. A repair must hold for all of `obligation`.
    fn fail(
        &mut self,
        [obligation, tried]: [&Obligation<'_>; 2],
        leaves: &[Leaf<Sides>],
        failure: &Failure<'_>,
        trial: Trial<'_>,
    ) {
        if let Some(reason) = self.excuse(tried, leaves, failure, trial.statement) {
            return self.undecided(reason);
        }
        let form = self.form();
        let judgement = &mut *self.judgement;
        record(failure, self.subject, &form, judgement);
        let Statement { sides, when, .. } = expanded(trial.statement).unwrap_or_default();
        let printed = &obligation.printed;
        let side = sides.into_iter().rfind(|side| side.formula == *printed);
        let place = side.and_then(|side| side.place);
        judgement.discrepancy = Some(Discrepancy::new(trial.claim, failure, printed, place));
        // Under further conditions, the derived value is not that of the general formula.
        let is_special = tried.when != obligation.when;
        if obligation.derived.is_printed && (failure.sides.lowered.is_some() || is_special) {
            judgement.correct = Some(obligation.derived.formula.clone());
        }
        let question = &trial.claim.question;
        if *question == Question::Condition {
            judgement.correct = judgement.derived.first().map(|piece| piece.formula.clone());
            judgement.findings.push(Finding::NotTheCondition {
                sufficient: !obligation.printed.is_zero(),
            });
        } else if question.quantity() == Some(Quantity::ValidWhen) {
            // The counterexample may lie on a boundary, and the right condition is that of the whole region.
            let mut interior = obligation.clone();
            interior.when = [&trial.claim.assume[..], &when].concat();
            let pieces = diagnose::valid_when(&interior).unwrap_or_default();
            judgement.correct = Some(match &pieces[..] {
                [only] => only.formula.clone(),
                _ => Piece::cases(&pieces),
            });
            let too_wide = failure.values[0].middle().is_zero();
            judgement
                .findings
                .insert(0, Finding::WrongRange { too_wide });
            if let Some(example) = &mut judgement.counterexample {
                let unknown = self.subject.sole_unknown();
                let symbols = example.at.iter().map(|(symbol, _)| symbol.clone());
                example.involved = symbols
                    .filter(|symbol| Some(symbol) != unknown.as_ref())
                    .collect();
            }
        } else if obligation.link == Link::EQUAL {
            let quantity = question
                .quantity()
                .filter(|_| !obligation.derived.is_printed);
            let findings = diagnose::explain(obligation, leaves, failure, quantity, &self.symbols);
            judgement.findings.splice(0..0, findings);
        }
    }

    /// Whether the counterexample may break a condition that is printed for one index and meant for all.
    fn misses_an_index(&self, obligation: &Obligation<'_>, failure: &Failure<'_>) -> bool {
        let families = families_in(&obligation.when);
        let is_missed = |symbol: &Symbol| {
            families.iter().any(|stem| symbol.name().starts_with(stem))
                && !failure.sides.constrains(symbol)
        };
        self.subject.has_no_circuit() && failure.point.iter().any(|(symbol, _)| is_missed(symbol))
    }

    /// Why a counterexample may not be one in the author's eyes, whatever conditions the text states.
    fn excuse(
        &self,
        obligation: &Obligation<'_>,
        leaves: &[Leaf<Sides>],
        failure: &Failure<'_>,
        statement: &Statement,
    ) -> Option<Error> {
        let without_text =
            "give the claim the formula itself, with `latex`, to judge it without the text";
        let may_hold_on_a_range =
            !obligation.is_equation() || leaves.iter().any(|leaf| leaf.value.agreement.holds());
        Some(if let Some(word) = &statement.restriction {
            let why = format!("the text near it says \"{word}\", which may restrict it");
            excused(&why, without_text)
        } else if let Some(symbol) = one_sided_name(obligation, failure, statement.reach) {
            let why = format!(
                "only one side has {symbol}, so the text may mean it as an equation for that"
            );
            excused(&why, without_text)
        } else if let (Some(symbol), true) = (&statement.without_range, may_hold_on_a_range) {
            let why = format!("the text may give {symbol} a range in words");
            excused(
                &why,
                "state its range with `assume`, or list it in `symbols`",
            )
        } else if self.misses_an_index(obligation, failure) {
            let why = "a condition may be meant for every index";
            excused(why, "state it for each with `assume`")
        } else {
            return None;
        })
    }

    /// Records a counterexample to `claimed`, unless something beside the formula may excuse it. It was found in `tried`,
    /// which may have more conditions. Says whether that settles it, as it does unless a condition nearby rules it out.
    fn charge(
        &mut self,
        [claimed, tried]: [&Obligation<'_>; 2],
        leaves: &[Leaf<Sides>],
        failure: &Failure<'_>,
        trial: Trial<'_>,
    ) -> Result<bool> {
        let perhaps = expanded(trial.statement)?.perhaps;
        if trial.statement.qualified {
            let why = "a remark beside it may be a condition";
            self.undecided(excused(why, "state that with `assume`"));
        } else if perhaps.is_empty() {
            self.fail([claimed, tried], leaves, failure, trial);
        } else {
            let narrower = tried.clone().assuming(&perhaps);
            let leaves = match narrower.run() {
                Err(error) if error.kind() == ErrorKind::Input => Vec::new(),
                leaves => leaves?,
            };
            let Some(failure) = self.failure(&narrower, &leaves, trial) else {
                let why = format!(
                    "what stands near it may assume {}",
                    perhaps.iter().join(", ")
                );
                self.undecided(excused(&why, "state what is meant with `assume`"));
                return Ok(false);
            };
            self.fail([claimed, &narrower], &leaves, &failure, trial);
        }
        Ok(true)
    }

    /// Whether a relation that was proved with a sum's closed form is false at a small count. Such a form may have a
    /// pole there that cancelled.
    pub(super) fn fails_at_small_counts(
        &mut self,
        obligation: &Obligation<'_>,
        trial: Trial<'_>,
    ) -> Result<bool> {
        Ok(self.quantities.has_closed_sum() && self.try_small_numbers(obligation, trial, true)?)
    }

    /// The symbols that count in a relation and that the circuit leaves free. None, if an index has an unknown function in it.
    fn free_counts(&self, obligation: &Obligation<'_>) -> Vec<Symbol> {
        let sides = [&obligation.printed, &obligation.derived.formula];
        if sides.into_iter().any(has_unknown_index) {
            return Vec::new();
        }
        let counts = sides.into_iter().flat_map(general::counts).filter(|name| {
            !self.subject.circuit.symbols().contains(name)
                && (self.symbols.contains(name) || self.claim.aliases.contains_key(name))
        });
        counts.sorted().dedup().collect()
    }

    /// Notes, once, those of `counts` that were taken from 1 on because no condition bounds them.
    fn note_unbounded(&mut self, obligation: &Obligation<'_>, mut counts: Vec<Symbol>) {
        let integers = obligation.integer_symbols();
        let bounded = obligation
            .when
            .iter()
            .flat_map(|when| when.symbols())
            .collect_vec();
        counts.retain(|name| integers.contains(name) && !bounded.contains(name));
        let mut notes = self.judgement.findings.iter();
        if !counts.is_empty() && !notes.any(|note| matches!(note, Finding::FromOne(_))) {
            self.note(Finding::FromOne(counts));
        }
    }

    /// Tries a relation at small whole values of the symbols that count. Says whether that settled what can be said.
    fn try_small_numbers(
        &mut self,
        obligation: &Obligation<'_>,
        trial: Trial<'_>,
        is_proved: bool,
    ) -> Result<bool> {
        let counts = self.free_counts(obligation);
        let Some(last) = SMALL_NUMBERS.get(counts.len().wrapping_sub(1)).copied() else {
            return Ok(false);
        };
        // A closed form that differs from the other side does so somewhere, so it is worth looking further.
        let has_closed_sum = self.quantities.has_closed_sum();
        let further: &[i64] = if has_closed_sum && !is_proved && counts.len() == 1 {
            &FURTHER_NUMBERS
        } else {
            &[]
        };
        // A closed form may be wrong at the least count that the conditions allow, be that 0 or 10.
        let first = |name: &Symbol| {
            let [low, _] = Condition::integer_bounds(&obligation.when, name);
            low.filter(|low| *low > 0 || has_closed_sum && *low == 0)
                .unwrap_or(1)
        };
        let mut agreed = false;
        let mut open = false;
        for values in counts
            .iter()
            .map(|name| (first(name)..first(name).max(1) + last).chain(further.iter().copied()))
            .multi_cartesian_product()
            .sorted_by_key(|values| values.iter().sum::<i64>())
        {
            let pinned = counts.iter().zip(values).map(|(name, value)| {
                Condition::new(name.clone().into(), Relation::Equal, Expr::integer(value))
            });
            let small = Obligation {
                when: pinned.chain(obligation.when.iter().cloned()).collect(),
                ..obligation.clone()
            };
            let Ok(leaves) = algebra::guarded(|| small.run()) else {
                open = true;
                continue;
            };
            if let Some(failure) = self.failure(&small, &leaves, trial) {
                // A condition nearby may rule out only these values.
                if self.charge([obligation, &small], &leaves, &failure, trial)? {
                    return Ok(true);
                }
            }
            agreed |= !leaves.is_empty();
            open |= leaves.iter().any(|leaf| !leaf.value.agreement.holds());
        }
        if is_proved {
            self.note_unbounded(obligation, counts);
            return Ok(false);
        }
        if agreed && !open {
            let names = counts.iter().join(" and ");
            let from = counts.iter().map(first).max().unwrap_or(1);
            let to = counts.iter().map(first).min().unwrap_or(1).max(1) + last - 1;
            let place = match obligation.when[..] {
                [] => "",
                _ => " where its conditions hold",
            };
            self.undecided(Error::input(format!(
"it agrees for {names} from {from} to {to}{place}, but no proof was found for every value"
)));
        }
        Ok(agreed && !open)
    }

    /// Looks for a counterexample. Says whether one was recorded, or a reason why there is none.
    pub(super) fn refute(
        &mut self,
        obligation: &Obligation<'_>,
        leaves: &[Leaf<Sides>],
        trial: Trial<'_>,
    ) -> Result<bool> {
        // A symbol that counts is tried at whole numbers first, since a formula may be meant for no others.
        let may_fail = leaves.iter().any(|leaf| leaf.value.agreement.may_fail());
        if !may_fail || self.try_small_numbers(obligation, trial, false)? {
            return Ok(may_fail);
        }
        let Some(failure) = self.failure(obligation, leaves, trial) else {
            return Ok(false);
        };
        self.charge([obligation; 2], leaves, &failure, trial)
            .map(|_| true)
    }
}
