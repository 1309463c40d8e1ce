//! A claim's verdict: each statement's relations are proved or refuted, and the first that fails is explained.

mod coverage;
mod every_size;
mod readings;
mod refutation;
mod shown;

pub(super) use readings::judge;

use super::{
    Counterexample, Finding, Judgement, Verdict,
    agreement::Agreement,
    claims::Claim,
    definitions::expanded,
    derived::Quantities,
    obligation::{Obligation, Sides, is_possible},
    quantity::{Drive, Quantity, Question, Subject},
    relations::{is_set_to_zero, obligations},
    witness::Witness,
};
use crate::{
    algebra,
    formula::{Expr, Piece, Symbol},
    input::{Error, ErrorKind, Result},
    latex::{Interpretation, Link, Statement},
    piecewise::{Leaf, Point},
    stream::Bits,
};
use itertools::Itertools;

/// A statement under judgement.
#[derive(Clone, Copy)]
struct Trial<'a> {
    claim: &'a Claim,
    /// As it was parsed, with its definitions beside it.
    statement: &'a Statement,
}

/// The reason for no verdict where the two witnesses differ.
fn disagreement(algebra: &str, point: &Point, direct: &str) -> Error {
    let point = point
        .iter()
        .map(|(symbol, value)| format!(" {symbol} = {value}"))
        .join(",");
    let place = if point.is_empty() { "" } else { " at" };
    Error::input(format!(
        "the algebra {algebra} it, but evaluated directly{place}{point} it is {direct}"
    ))
}

pub(super) fn quantities_of<'a>(claim: &'a Claim, subject: &'a Subject) -> Quantities<'a> {
    let mut quantities = Quantities::new(subject, &claim.aliases);
    quantities.wires_as = claim.question.quantity().unwrap_or(Quantity::Output);
    quantities
}

/// What is known of a reading before it is judged. That is all for a definition, and for a claim with a mistake.
fn unjudged(claim: &Claim, reading: &Interpretation) -> Judgement {
    let printed = reading.statements.clone().unwrap_or_default();
    let assumed = claim.assume.iter().flat_map(|when| when.symbols());
    let used = printed.iter().flat_map(Statement::symbols).chain(assumed);
    let aliases = used
        .sorted()
        .dedup()
        .filter_map(|symbol| Some((symbol.clone(), claim.aliases.get(&symbol)?.text.clone())));
    Judgement {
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
        target_ignores_joint: claim.question.needs_target()
            && claim.subject.as_ref().is_some_and(Subject::has_own_joint),
        derived: Vec::new(),
        counterexample: None,
        discrepancy: None,
        failed: None,
        findings: Vec::new(),
        obstacle: claim.mistake.clone(),
    }
}

/// The verdict on one reading of a claim, at one size of its circuit.
fn judge_reading(claim: &Claim, reading: &Interpretation) -> Result<Judgement> {
    let mut judgement = unjudged(claim, reading);
    let Some(subject) = claim.subject.as_ref().filter(|_| claim.mistake.is_none()) else {
        return Ok(judgement);
    };
    let outcome = algebra::run(|| {
        let quantities = quantities_of(claim, subject);
        match claim.question {
            Question::Bits => judge_bits(claim, subject, &quantities, &mut judgement),
            _ => Judge {
                claim,
                subject,
                quantities: &quantities,
                symbols: point_symbols(claim, subject, &judgement.printed),
                judgement: &mut judgement,
            }
            .statements(&reading.statements),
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
    let output = quantities.measures.output_wire()?;
    let derived = spell(Bits::through(&subject.circuit, streams, output)?);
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

/// The symbols that a point must give values. Without a circuit those are all the free names in the claim.
fn point_symbols(claim: &Claim, subject: &Subject, printed: &[Statement]) -> Vec<Symbol> {
    let mut symbols = Vec::from_iter(subject.circuit.symbols());
    symbols.extend(subject.free.iter().cloned());
    if matches!(subject.drive, Drive::General) {
        symbols.extend(subject.pattern_symbols('i'));
    }
    if subject.has_no_circuit() {
        let mut names = Vec::new();
        for statement in printed.iter().flat_map(expanded) {
            // A name for the next side has no value of its own.
            let skipped = usize::from(statement.members().len() < statement.sides.len());
            let formulas = statement.formulas().skip(skipped);
            names.extend(formulas.flat_map(Expr::free_symbols));
        }
        names.extend(claim.assume.iter().flat_map(|when| when.symbols()));
        let meant = names
            .into_iter()
            .flat_map(|name| claim.symbols_meant_by(name));
        symbols.extend(
            meant
                .sorted()
                .filter(|name| subject.assigned(name).is_none()),
        );
    }
    symbols.into_iter().unique().collect()
}

/// The reason for no verdict on a relation that is neither proved on `leaf` nor refuted.
fn unproved(link: Link, leaf: &Leaf<Sides>) -> Error {
    Error::input(if let Link::Other(sign) = link {
        format!("the relation `{}` is not one that is judged", sign.text())
    } else if leaf.value.agreement == Agreement::Vague {
        "the sides differ, and neither is the other rounded, or cut short as a series in a symbol that may be small".into()
    } else if let when @ [_, ..] = &leaf.conditions()[..]
        && leaf.value.lowered.is_none()
    {
        let when = when.iter().join(", ");
        format!("no proof was found where {when}, and no counterexample")
    } else {
        "no proof was found, and no counterexample".into()
    })
}

/// The judging of one reading, which fills in `judgement` as it goes.
struct Judge<'a> {
    claim: &'a Claim,
    subject: &'a Subject,
    quantities: &'a Quantities<'a>,
    /// Every symbol that a point gives a value.
    symbols: Vec<Symbol>,
    judgement: &'a mut Judgement,
}

impl Judge<'_> {
    /// Withholds the verdict, unless a counterexample is found. The first reason is kept.
    fn undecided(&mut self, reason: Error) {
        self.judgement.obstacle.get_or_insert(reason);
    }

    fn note(&mut self, finding: Finding) {
        self.judgement.findings.push(finding);
    }

    /// Whether nothing so far keeps the claim from holding.
    fn is_unchallenged(&self) -> bool {
        self.judgement.counterexample.is_none() && self.judgement.obstacle.is_none()
    }

    /// Tries to prove one relation, and otherwise to refute it. Its branches, if it is proved.
    fn relation(
        &mut self,
        obligation: &Obligation<'_>,
        trial: Trial<'_>,
    ) -> Result<Option<Vec<Leaf<Sides>>>> {
        match obligation.check_meaning() {
            Err(error) if error.kind() == ErrorKind::Input => {
                self.undecided(error);
                return Ok(None);
            }
            other => other?,
        }
        let leaves = obligation.run()?;
        let Some(leaf) = leaves.iter().find(|leaf| !leaf.value.agreement.holds()) else {
            return Ok((!self.fails_at_small_counts(obligation, trial)?).then_some(leaves));
        };
        if self.judgement.counterexample.is_none() && !self.refute(obligation, &leaves, trial)? {
            self.undecided(unproved(obligation.link, leaf));
        }
        Ok(None)
    }

    /// Judges every relation of a statement, and says whether its conditions leave anything open.
    fn relations(&mut self, trial: Trial<'_>) -> Result<bool> {
        let statement = expanded(trial.statement)?;
        let mut open = false;
        let mut proved = Vec::new();
        for obligation in obligations(trial.claim, self.quantities, &statement)? {
            for obligation in obligation.and_edges() {
                let leaves = self.relation(&obligation, trial)?;
                let is_open =
                    |leaves: &Vec<_>| leaves.iter().any(|leaf| is_possible(leaf, &self.symbols));
                open |= leaves.as_ref().is_none_or(is_open);
                proved.extend(leaves.map(|leaves| (obligation, leaves)));
            }
        }
        for (index, (obligation, leaves)) in proved.iter().enumerate() {
            // The witness evaluates every side at once, so one relation under each set of conditions serves.
            let is_new = proved[..index]
                .iter()
                .all(|(earlier, _)| earlier.when != obligation.when);
            self.note_agreements(leaves);
            if is_new && self.is_unchallenged() {
                let witness = Witness::new(trial.claim, trial.statement, obligation);
                if let Some(point) = witness.contradiction(leaves, &self.symbols)? {
                    self.undecided(disagreement("proves", &point, "false"));
                }
            }
        }
        Ok(open)
    }

    /// Notes where a relation holds only as a rounding or a series.
    fn note_agreements(&mut self, leaves: &[Leaf<Sides>]) {
        let agreements = leaves.iter().map(|leaf| &leaf.value.agreement);
        let loose = agreements
            .filter(|agreement| **agreement != Agreement::Exact)
            .dedup();
        loose.for_each(|agreement| self.note(Finding::Approximately(agreement.clone())));
    }

    /// The error for statements that have no branch left to be judged on.
    fn nothing_to_compare(&self, statements: &[Statement]) -> Error {
        let has_conditions =
            !self.claim.assume.is_empty() || statements.iter().any(|case| !case.when.is_empty());
        let why = if self.quantities.has_closed_sum() && self.claim.question == Question::Equation {
            "its sum converges nowhere within the assumptions"
        } else if has_conditions {
            "the assumptions leave no case open"
        } else {
            "the sides never both have a real value"
        };
        Error::input(format!("{why}, so there is nothing to compare"))
    }

    fn statements(mut self, statements: &Result<Vec<Statement>>) -> Result<()> {
        self.show_derived()?;
        let claim = self.claim;
        let mut any_open = false;
        let statements = statements.as_ref().map_err(Error::clone)?;
        for (index, statement) in statements.iter().enumerate() {
            let trial = Trial { claim, statement };
            let open = self.relations(trial)?;
            self.show_sides(statement)?;
            self.cover(trial)?;
            match (open, statement.is_case) {
                (false, false) => return Err(self.nothing_to_compare(statements)),
                (false, true) => self.note(Finding::NotJudged(index + 1)),
                (true, _) if is_set_to_zero(claim, statement) => self.note(Finding::SetToZero),
                (true, _) => {}
            }
            any_open |= open;
        }
        let ratios = self.quantities.series_ratios();
        if !ratios.is_empty() {
            self.note(Finding::Converges(ratios));
        }
        any_open
            .then_some(())
            .ok_or_else(|| self.nothing_to_compare(statements))
    }
}
