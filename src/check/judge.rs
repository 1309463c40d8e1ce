//! A claim's verdict: each statement's relations are proved or refuted, and the first that fails is explained.

use super::{
    Counterexample, Finding, Judgement, Verdict,
    agreement::Agreement,
    claims::Claim,
    counterexample::record,
    definitions::expanded,
    derived::Quantities,
    diagnose, general,
    obligation::{Failure, Obligation, Sides, is_possible},
    quantity::{Drive, Quantity, Question, Subject},
    relations::{exactness, is_set_to_zero, obligations, premises},
};
use crate::{
    algebra::{self, Fraction, Poly},
    derive::{self, Leaf, Piece, explore},
    formula::{Condition, Expr, Operation, Relation, Symbol},
    input::{Error, ErrorKind, Result},
    latex::{Link, Statement},
    stream::Bits,
};
use itertools::Itertools;

/// The derived side on each open branch. Conditions that the claim itself states are not repeated.
fn derived_pieces(
    obligation: &Obligation<'_>,
    form: &dyn Fn(&Fraction) -> Expr,
) -> Result<Vec<Piece>> {
    let leaves = obligation.derived_only().run()?;
    let Some(region) = leaves.first().map(|leaf| leaf.region.clone()) else {
        return Ok(Vec::new());
    };
    let leaves = derive::merge(&region, leaves, |a, b| a.derived == b.derived);
    // A side that is no rational function has no simpler form than the printed one.
    if obligation.derived.1 && leaves.iter().any(|leaf| leaf.value.lowered.is_some()) {
        return Ok(Vec::new());
    }
    let one = leaves.iter().map(|leaf| &leaf.value.derived).all_equal();
    let piece = |leaf: &Leaf<Sides>| Piece {
        when: if one { Vec::new() } else { leaf.conditions() },
        formula: leaf.value.derived.write(form),
    };
    Ok(leaves
        .iter()
        .take(if one { 1 } else { leaves.len() })
        .map(piece)
        .collect())
}

pub(super) fn quantities_of<'a>(claim: &'a Claim, subject: &'a Subject) -> Quantities<'a> {
    let mut quantities = Quantities::new(subject, &claim.aliases);
    quantities.wires_as = claim.question.quantity().unwrap_or(Quantity::Output);
    quantities
}

pub(super) fn judge(claim: &Claim) -> Result<Judgement> {
    let printed = claim.printed.clone().unwrap_or_default();
    let used = printed.iter().flat_map(Statement::symbols).chain(
        claim
            .assume
            .iter()
            .flat_map(|condition| condition.difference().symbols()),
    );
    let aliases = used
        .sorted()
        .dedup()
        .filter_map(|symbol| Some((symbol.clone(), claim.aliases.get(&symbol)?.text.clone())));
    let mut judgement = Judgement {
        id: claim.id.clone(),
        verdict: if claim.mistake.is_some() {
            Verdict::Unreadable
        } else {
            Verdict::Definition
        },
        correct: None,
        about: claim.about.clone(),
        source: claim.source.clone(),
        aliases: aliases.collect(),
        shapes: Default::default(),
        printed,
        assume: claim.assume.clone(),
        name: claim
            .subject
            .as_ref()
            .zip(claim.question.quantity())
            .and_then(|(subject, quantity)| subject.name(quantity)),
        derived: Vec::new(),
        counterexample: None,
        findings: Vec::new(),
        obstacle: claim.mistake.clone(),
    };
    let Some(subject) = claim.subject.as_ref().filter(|_| claim.mistake.is_none()) else {
        return Ok(judgement);
    };
    let outcome = algebra::run(|| {
        let quantities = quantities_of(claim, subject);
        match claim.question {
            Question::Bits => judge_bits(claim, subject, &quantities, &mut judgement),
            _ => Judge::new(claim, subject, &quantities, &mut judgement).formulas(),
        }
    });
    judgement.verdict = match outcome {
        Ok(()) if judgement.counterexample.is_some() => {
            judgement.obstacle = None;
            Verdict::Fails
        }
        Ok(()) if judgement.obstacle.is_some() => Verdict::Undecided,
        Ok(()) => Verdict::Holds,
        Err(error) if error.kind() == ErrorKind::Input => {
            judgement.obstacle = Some(error.or_at(&claim.source));
            (judgement.counterexample, judgement.correct) = (None, None);
            judgement.findings.retain(Finding::is_note);
            Verdict::Unreadable
        }
        Err(error) => return Err(error),
    };
    Ok(judgement)
}

fn judge_bits(
    claim: &Claim,
    subject: &Subject,
    quantities: &Quantities<'_>,
    judgement: &mut Judgement,
) -> Result<()> {
    let Drive::Streams(streams) = &subject.drive else {
        return Err(Error::input("`bits` needs `streams`"));
    };
    let spell = |bits: Bits| Expr::symbol(&bits.to_string());
    let printed = spell(Bits::read(&claim.source)?);
    let derived = spell(Bits::through(
        &subject.circuit,
        streams,
        quantities.measures.output_wire()?,
    )?);
    judgement.printed = vec![Statement::of(printed.clone())];
    judgement.derived = vec![Piece::always(derived.clone())];
    if printed != derived {
        judgement.correct = Some(derived.clone());
        judgement.counterexample = Some(Counterexample {
            at: Vec::new(),
            involved: Default::default(),
            entry: None,
            printed,
            derived,
            accuracy: None,
        });
    }
    Ok(())
}

struct Judge<'a> {
    claim: &'a Claim,
    subject: &'a Subject,
    quantities: &'a Quantities<'a>,
    /// Every symbol that a point gives a value.
    symbols: Vec<Symbol>,
    judgement: &'a mut Judgement,
}

impl<'a> Judge<'a> {
    fn new(
        claim: &'a Claim,
        subject: &'a Subject,
        quantities: &'a Quantities<'a>,
        judgement: &'a mut Judgement,
    ) -> Self {
        let general = if matches!(subject.drive, Drive::General) {
            subject.pattern_symbols('i')
        } else {
            Vec::new()
        };
        let statements = claim
            .printed
            .iter()
            .flatten()
            .filter(|_| subject.is_plain())
            .filter_map(|statement| expanded(statement).ok());
        let printed = statements.flat_map(|statement| {
            statement
                .formulas()
                .flat_map(Expr::free_symbols)
                .collect_vec()
        });
        let printed = printed.chain(
            claim
                .assume
                .iter()
                .filter(|_| subject.is_plain())
                .flat_map(|condition| condition.difference().symbols()),
        );
        let meant = |name: Symbol| {
            claim
                .aliases
                .get(&name)
                .map_or([name].into(), |alias| alias.meaning.symbols())
        };
        let open = printed
            .flat_map(meant)
            .sorted()
            .filter(|name| subject.circuit.assigned.iter().all(|(set, _)| set != name));
        let symbols = subject
            .circuit
            .symbols()
            .into_iter()
            .chain(subject.free.iter().cloned())
            .chain(general)
            .chain(open)
            .unique()
            .collect();
        Self {
            claim,
            subject,
            quantities,
            symbols,
            judgement,
        }
    }

    /// The form in which a derived value is shown.
    fn form(&self) -> impl Fn(&Fraction) -> Expr + use<'a> {
        let quantity = self.claim.question.quantity();
        let subject = self.subject;
        let quantities = self.quantities;
        move |value: &Fraction| match quantity {
            Some(Quantity::Solution | Quantity::Dmse | Quantity::Variance) => {
                value.factored_with(subject.circuit.objective.length_symbol())
            }
            Some(Quantity::Mse) => value
                .square_root()
                .map_or_else(|| value.readable(), |root| root.readable().power(2)),
            _ if matches!(subject.drive, Drive::General) => quantities
                .homogeneous(value)
                .as_poly()
                .as_ref()
                .map_or_else(|| value.readable(), Poly::expanded),
            _ => value.readable(),
        }
    }

    /// The derived side is shown even if the printed one cannot be read.
    fn show_derived(&mut self) -> Result<()> {
        let claim = self.claim;
        let whole = match &claim.question {
            Question::Value(quantity) => (quantity.clone(), false),
            Question::Condition => (exactness().difference(), true),
            _ => return Ok(()),
        };
        let stated = self
            .judgement
            .printed
            .iter()
            .exactly_one()
            .ok()
            .filter(|_| claim.question != Question::Condition);
        let own = premises(
            claim,
            self.quantities,
            &stated
                .and_then(|stated| expanded(stated).ok())
                .unwrap_or_default(),
            whole.clone(),
        );
        let own = Obligation {
            unless: Vec::new(),
            ..own
        };
        // A condition that cannot be used is reported with the statement that has it.
        let obligation = if own.region().is_ok() {
            own
        } else {
            Obligation {
                when: Vec::new(),
                ..own
            }
        };
        self.judgement.derived = derived_pieces(&obligation, &self.form())?;
        if claim.question.quantity() == Some(Quantity::Solution) {
            self.judgement.findings = diagnose::validity(&obligation)?;
        }
        Ok(())
    }

    fn undecided(&mut self, reason: Error) {
        self.judgement.obstacle.get_or_insert(reason);
    }

    fn note(&mut self, finding: Finding) {
        self.judgement.findings.push(finding);
    }

    fn fail(&mut self, obligation: &Obligation<'_>, leaves: &[Leaf<Sides>], failure: &Failure<'_>) {
        let form = self.form();
        let judgement = &mut *self.judgement;
        if judgement.counterexample.is_some() {
            return;
        }
        record(failure, self.subject, &form, judgement);
        if obligation.derived.1 && failure.sides.lowered.is_some() {
            judgement.correct = Some(obligation.derived.0.clone());
        }
        if self.claim.question == Question::Condition {
            judgement.correct = judgement.derived.first().map(|piece| piece.formula.clone());
            judgement.findings.push(Finding::NotTheCondition {
                sufficient: !obligation.printed.is_zero(),
            });
        } else if obligation.link == Link::EQUAL {
            let quantity = self
                .claim
                .question
                .quantity()
                .filter(|_| !obligation.derived.1);
            judgement.findings.splice(
                0..0,
                diagnose::explain(obligation, leaves, failure, quantity, &self.symbols),
            );
        }
    }

    /// Why a counterexample may only come from how a name was read.
    fn doubt(&self, obligation: &Obligation<'_>, failure: &Failure<'_>) -> Option<&'static str> {
        let in_base = |base: i64| {
            let other = Obligation {
                log_base: Some(base),
                ..obligation.clone()
            };
            other
                .run()
                .is_ok_and(|leaves| other.failure(&leaves, &self.symbols).is_some())
        };
        let is_constant = |(name, _): &(Symbol, _)| {
            self.subject.is_plain()
                && ["pi", "e"].contains(&name.name())
                && !self.subject.free.contains(name)
        };
        let has_number = [&obligation.printed, &obligation.derived.0]
            .iter()
            .any(|side| side.value().is_some());
        if has_bare_log(obligation) && ![2, 10].into_iter().all(in_base) {
            Some("it is false for the natural logarithm, but may be true in base 2 or 10")
        } else if matches!(&failure.point[..], [only] if is_constant(only))
            && (has_number || failure.sides.lowered.is_some())
        {
            Some(
                "it is false for a free symbol, but the letter may be a constant; list it in `symbols` if it is not",
            )
        } else {
            None
        }
    }

    /// Tries a relation that is not proved at small whole values of the symbols that count. Says whether there were any.
    fn try_small_numbers(&mut self, obligation: &Obligation<'_>, statement: &Statement) -> bool {
        let counts = [&obligation.printed, &obligation.derived.0]
            .into_iter()
            .flat_map(general::counts);
        let is_free = |name: &Symbol| {
            !self.subject.circuit.symbols().contains(name)
                && (self.symbols.contains(name) || self.claim.aliases.contains_key(name))
        };
        let counts = counts.filter(is_free).sorted().dedup().collect_vec();
        let Some(last) = [8, 5, 3, 2].get(counts.len().wrapping_sub(1)).copied() else {
            return false;
        };
        let mut agreed = false;
        let mut open = false;
        for values in counts
            .iter()
            .map(|_| 1..=last)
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
            if let Some(failure) = small.failure(&leaves, &self.symbols) {
                return self.refute(&small, &leaves, &failure, statement).is_ok();
            }
            (agreed, open) = (
                agreed || !leaves.is_empty(),
                open || leaves.iter().any(|leaf| !leaf.value.agreement.holds()),
            );
        }
        if agreed && !open {
            self.undecided(Error::input(format!(
                "it agrees for {} from 1 to {last}, but no proof was found for every value",
                counts.iter().join(" and ")
            )));
        }
        agreed && !open
    }

    /// Records a counterexample, unless something beside the formula may excuse it.
    fn refute(
        &mut self,
        obligation: &Obligation<'_>,
        leaves: &[Leaf<Sides>],
        failure: &Failure<'_>,
        statement: &Statement,
    ) -> Result<()> {
        if statement.qualified {
            let error =
                Error::input("it is false as it stands, but a remark beside it may be a condition");
            self.undecided(error.help("state that with `assume`"));
        } else if let Some(doubt) = self.doubt(obligation, failure) {
            self.undecided(Error::input(doubt));
        } else if statement.perhaps.is_empty() {
            self.fail(obligation, leaves, failure);
        } else {
            let narrower = Obligation {
                when: [&obligation.when[..], &statement.perhaps].concat(),
                ..obligation.clone()
            };
            let leaves = narrower.run()?;
            match narrower.failure(&leaves, &self.symbols) {
                Some(failure) => self.fail(&narrower, &leaves, &failure),
                None => self.undecided(Error::input(
                    "it is false as it stands, but the condition after a later equation may be meant for it too",
                )),
            }
        }
        Ok(())
    }

    /// Judges one relation of `statement`, and says whether its conditions leave anything open.
    fn relation(&mut self, obligation: &Obligation<'_>, statement: &Statement) -> Result<bool> {
        if let Err(error) = obligation.region() {
            if error.kind() != ErrorKind::Input {
                return Err(error);
            }
            self.undecided(error);
            return Ok(true);
        }
        let leaves = obligation.run()?;
        let unproved = leaves.iter().find(|leaf| !leaf.value.agreement.holds());
        // A symbol that counts is tried at whole numbers first, since a formula may be meant for no others.
        if unproved.is_some_and(|leaf| leaf.value.agreement.may_fail())
            && self.try_small_numbers(obligation, statement)
        {
            return Ok(true);
        }
        match (obligation.failure(&leaves, &self.symbols), unproved) {
            (Some(failure), _) => self.refute(obligation, &leaves, &failure, statement)?,
            (None, Some(_)) if let Link::Other(sign) = obligation.link => {
                self.undecided(Error::input(format!(
                    "the relation `{}` is not one that is judged",
                    sign.text()
                )));
            }
            (None, Some(leaf)) if leaf.value.agreement == Agreement::Vague => {
                self.undecided(Error::input(
                    "the sides differ, and neither is the other rounded or cut short as a series",
                ));
            }
            (None, Some(leaf)) => {
                let place = Some(leaf.conditions())
                    .filter(|when| !when.is_empty() && leaf.value.lowered.is_none())
                    .map(|when| format!(" where {}", when.iter().join(", ")));
                self.undecided(Error::input(format!(
                    "no proof was found{}, and no counterexample",
                    place.unwrap_or_default()
                )));
            }
            (None, None) => {
                let loose = leaves
                    .iter()
                    .map(|leaf| &leaf.value.agreement)
                    .filter(|agreement| **agreement != Agreement::Exact);
                loose
                    .dedup()
                    .for_each(|agreement| self.note(Finding::Approximately(agreement.clone())));
                if has_bare_log(obligation)
                    && !(Obligation {
                        log_base: Some(2),
                        ..obligation.clone()
                    })
                    .holds()
                {
                    self.note(Finding::NaturalLog);
                }
            }
        }
        Ok(unproved.is_some() || leaves.iter().any(|leaf| is_possible(leaf, &self.symbols)))
    }

    /// Notes which printed symbols are matrices.
    fn note_shapes(&mut self, obligation: &Obligation<'_>) -> Result<()> {
        let formulas = [
            Some(&obligation.printed),
            obligation.derived.1.then_some(&obligation.derived.0),
        ];
        let symbols = formulas.into_iter().flatten().flat_map(Expr::symbols);
        for symbol in symbols.filter(|symbol| self.claim.aliases.contains_key(symbol)) {
            let shape = explore(&self.quantities.region()?, |path| {
                self.quantities.value(&symbol.clone().into(), true, path)
            });
            let matrix = shape
                .ok()
                .and_then(|leaves| leaves.into_iter().next())
                .filter(|leaf| leaf.value.entries.len() > 1);
            self.judgement
                .shapes
                .extend(matrix.map(|leaf| (symbol, [leaf.value.rows(), leaf.value.columns])));
        }
        Ok(())
    }

    fn formulas(mut self) -> Result<()> {
        self.show_derived()?;
        let claim = self.claim;
        let mut any_open = false;
        let closed =
            || Error::input("the assumptions leave no case open, so there is nothing to compare");
        for (index, statement) in claim
            .printed
            .as_ref()
            .map_err(Error::clone)?
            .iter()
            .enumerate()
        {
            let mut open = false;
            let statement = &expanded(statement)?;
            let of_bits = statement.members().iter().any(|side| side.formula.is_bit());
            if claim.question == Question::Equation && of_bits {
                self.note(Finding::Bits);
            }
            for obligation in obligations(claim, self.quantities, statement)? {
                for obligation in [obligation.clone()].into_iter().chain(obligation.edges()) {
                    open |= self.relation(&obligation, statement)?;
                }
                self.note_shapes(&obligation)?;
                if claim.question == Question::Equation && !of_bits && obligation.region().is_ok() {
                    let pieces = derived_pieces(&obligation, &self.form())?;
                    self.judgement.derived.extend(pieces);
                }
            }
            match (open, statement.is_case) {
                (false, false) => return Err(closed()),
                (false, true) => self.note(Finding::NotJudged(index + 1)),
                (true, _) if is_set_to_zero(claim, statement) => self.note(Finding::SetToZero),
                (true, _) => {}
            }
            any_open |= open;
        }
        if any_open { Ok(()) } else { Err(closed()) }
    }
}

/// Whether a logarithm is printed without its base.
fn has_bare_log(obligation: &Obligation<'_>) -> bool {
    fn within(formula: &Expr) -> bool {
        matches!(formula.operation(), Some((Operation::Log, [_])))
            || formula.children().into_iter().any(within)
    }
    within(&obligation.printed) || within(&obligation.derived.0)
}
