//! A claim's verdict: each statement's relations are put on trial, and the first that fails is explained.

use super::{
    Counterexample, Finding, Judgement, Verdict,
    agreement::Agreement,
    claims::Claim,
    diagnose,
    grid::Grid,
    quantity::{Drive, Quantity, Question, Subject},
    scene::Scene,
    trial::{Failure, Sides, Trial, witness},
};
use crate::{
    algebra::{self, Fraction, Poly},
    derive::{self, Leaf, Piece, explore},
    formula::{Condition, Expr, Relation, Symbol},
    input::{Error, ErrorKind, Result},
    latex::{Left, Link, Side, Statement},
    stream::Bits,
};
use itertools::Itertools;

/// What a `condition` claim must be equivalent to.
fn exactness() -> Condition {
    Condition::new(Expr::symbol("output"), Relation::Equal, Expr::symbol("target"))
}

/// Whether a statement is a derivative that is printed already set to zero.
fn is_set_to_zero(claim: &Claim, statement: &Statement) -> bool {
    let ends_in_zero =
        matches!(statement.members(), [_, .., last] if last.link == Some(Link::EQUAL) && last.formula.is_zero());
    claim.question.quantity() == Some(Quantity::Dmse)
        && ends_in_zero
        && matches!(statement.left, Left::Formula | Left::Name(_))
}

/// The trial of a statement's conditions alone.
fn premises<'a>(claim: &Claim, scene: &'a Scene<'a>, statement: &Statement, derived: (Expr, bool)) -> Trial<'a> {
    let quantity = if let Question::Value(quantity) = &claim.question { Some(quantity.clone()) } else { None };
    Trial {
        name: statement.name().cloned().zip(quantity),
        when: [&claim.assume[..], &statement.when].concat(),
        unless: statement.unless.clone().unwrap_or_default(),
        ..Trial::new(scene, derived.0.clone(), derived)
    }
}

fn trials<'a>(claim: &Claim, scene: &'a Scene<'a>, statement: &Statement) -> Result<Vec<Trial<'a>>> {
    if statement.unless.as_ref().is_some_and(Vec::is_empty) && claim.assume.is_empty() {
        return Err(Error::input("\"otherwise\" has no case before it").help("state its condition with `assume`"));
    }
    let members = statement.members();
    let (mut reference, rest) = match (&claim.question, &statement.left, members) {
        (Question::Value(quantity), Left::Formula | Left::Name(_), _) => {
            ((quantity.clone(), false), &members[..members.len() - usize::from(is_set_to_zero(claim, statement))])
        }
        (Question::Condition, _, [left, right]) if left.link.is_none() && right.link == Some(Link::EQUAL) => {
            let (printed, error) =
                (Condition::new(left.formula.clone(), Relation::Equal, right.formula.clone()), exactness());
            let mut enough =
                Trial { printed: Expr::integer(0), ..premises(claim, scene, statement, (error.difference(), true)) };
            let mut needed =
                Trial { printed: printed.difference(), ..premises(claim, scene, statement, (Expr::integer(0), false)) };
            enough.when.push(printed);
            needed.when.push(error);
            return Ok(vec![enough, needed]);
        }
        (Question::Value(_) | Question::Equation, _, [first, rest @ ..])
            if !rest.is_empty() && matches!(first.link, None | Some(Link::EQUAL)) =>
        {
            ((first.formula.clone(), true), rest)
        }
        _ => return Err(Error::input("expected an equation with known symbols on both sides")),
    };
    // Equal sides are all compared with the first, which names the one that is wrong.
    let trial = |side: &Side| {
        let link = side.link.unwrap_or(Link::EQUAL);
        let trial =
            Trial { printed: side.formula.clone(), link, ..premises(claim, scene, statement, reference.clone()) };
        if link != Link::EQUAL {
            reference = (side.formula.clone(), true);
        }
        trial
    };
    Ok(rest.iter().map(trial).collect())
}

/// The derived side on each open branch. Conditions that the claim itself states are not repeated.
fn derived_pieces(trial: &Trial<'_>, form: &dyn Fn(&Fraction) -> Expr) -> Result<Vec<Piece>> {
    let leaves = trial.derived_only().run()?;
    let Some(region) = leaves.first().map(|leaf| leaf.region.clone()) else {
        return Ok(Vec::new());
    };
    let leaves = derive::merge(&region, leaves, |a, b| a.derived == b.derived);
    let one = leaves.iter().map(|leaf| &leaf.value.derived).all_equal();
    let piece = |leaf: &Leaf<Sides>| Piece {
        when: if one { Vec::new() } else { leaf.conditions() },
        formula: leaf.value.derived.write(form),
    };
    Ok(leaves.iter().take(if one { 1 } else { leaves.len() }).map(piece).collect())
}

pub(super) fn judge(claim: &Claim) -> Result<Judgement> {
    let printed = claim.printed.clone().unwrap_or_default();
    let used = printed
        .iter()
        .flat_map(Statement::symbols)
        .chain(claim.assume.iter().flat_map(|condition| condition.difference().symbols()));
    let aliases =
        used.sorted().dedup().filter_map(|symbol| Some((symbol.clone(), claim.aliases.get(&symbol)?.text.clone())));
    let mut judgement = Judgement {
        id: claim.id.clone(),
        verdict: if claim.mistake.is_some() { Verdict::Unreadable } else { Verdict::Definition },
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
        let scene = Scene::new(subject, &claim.aliases);
        match claim.question {
            Question::Bits => judge_bits(claim, subject, &scene, &mut judgement),
            _ => Judge::new(claim, subject, &scene, &mut judgement).formulas(),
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

fn judge_bits(claim: &Claim, subject: &Subject, scene: &Scene<'_>, judgement: &mut Judgement) -> Result<()> {
    let Drive::Streams(streams) = &subject.drive else {
        return Err(Error::input("`bits` needs `streams`"));
    };
    let spell = |bits: Bits| Expr::symbol(&bits.to_string());
    let (printed, derived) =
        (spell(Bits::read(&claim.source)?), spell(Bits::through(&subject.circuit, streams, scene.output_wire()?)));
    judgement.printed = vec![Statement::of(printed.clone())];
    judgement.derived = vec![Piece { when: Vec::new(), formula: derived.clone() }];
    if printed != derived {
        judgement.correct = Some(derived.clone());
        judgement.counterexample =
            Some(Counterexample { at: Vec::new(), involved: Default::default(), entry: None, printed, derived });
    }
    Ok(())
}

struct Judge<'a> {
    claim: &'a Claim,
    subject: &'a Subject,
    scene: &'a Scene<'a>,
    /// Every symbol that a point gives a value.
    symbols: Vec<Symbol>,
    judgement: &'a mut Judgement,
}

impl<'a> Judge<'a> {
    fn new(claim: &'a Claim, subject: &'a Subject, scene: &'a Scene<'a>, judgement: &'a mut Judgement) -> Self {
        let general = if matches!(subject.drive, Drive::General) { subject.pattern_symbols('i') } else { Vec::new() };
        let symbols =
            subject.circuit.symbols().into_iter().chain(subject.free.iter().cloned()).chain(general).collect();
        Self { claim, subject, scene, symbols, judgement }
    }

    /// The form in which a derived value is shown.
    fn form(&self) -> impl Fn(&Fraction) -> Expr + use<'a> {
        let (quantity, subject, scene) = (self.claim.question.quantity(), self.subject, self.scene);
        move |value: &Fraction| match quantity {
            Some(Quantity::Solution | Quantity::Dmse) => value.factored(),
            Some(Quantity::Mse) => {
                value.square_root().map_or_else(|| value.readable(), |root| root.readable().power(2))
            }
            _ if matches!(subject.drive, Drive::General) => {
                scene.homogeneous(value).as_poly().map_or_else(|| value.readable(), Poly::expanded)
            }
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
        let stated = self.judgement.printed.iter().exactly_one().ok().filter(|_| claim.question != Question::Condition);
        let own = premises(claim, self.scene, stated.unwrap_or(&Statement::default()), whole.clone());
        let own = Trial { unless: Vec::new(), ..own };
        // A condition that cannot be used is reported with the statement that has it.
        let trial = if own.region().is_ok() { own } else { Trial { when: Vec::new(), ..own } };
        self.judgement.derived = derived_pieces(&trial, &self.form())?;
        if claim.question.quantity() == Some(Quantity::Solution) {
            self.judgement.findings = diagnose::validity(&trial)?;
        }
        Ok(())
    }

    fn undecided(&mut self, reason: Error) {
        self.judgement.obstacle.get_or_insert(reason);
    }

    fn note(&mut self, finding: Finding) {
        self.judgement.findings.push(finding);
    }

    fn fail(&mut self, trial: &Trial<'_>, leaves: &[Leaf<Sides>], failure: &Failure<'_>) {
        let (form, judgement) = (self.form(), &mut *self.judgement);
        if judgement.counterexample.is_some() {
            return;
        }
        record(failure, self.subject, &form, judgement);
        if self.claim.question == Question::Condition {
            judgement.correct = judgement.derived.first().map(|piece| piece.formula.clone());
            judgement.findings.push(Finding::NotTheCondition { sufficient: !trial.printed.is_zero() });
        } else if trial.link == Link::EQUAL {
            let quantity = self.claim.question.quantity().filter(|_| !trial.derived.1);
            judgement.findings.splice(0..0, diagnose::explain(trial, leaves, failure, quantity, &self.symbols));
        }
    }

    /// Judges one relation of `statement`, and says whether its conditions leave anything open.
    fn relation(&mut self, trial: &Trial<'_>, statement: &Statement) -> Result<bool> {
        if let Err(error) = trial.region() {
            if error.kind() != ErrorKind::Input {
                return Err(error);
            }
            self.undecided(error);
            return Ok(true);
        }
        let leaves = trial.run()?;
        let unproved = leaves.iter().find(|leaf| !leaf.value.agreement.holds());
        match (trial.failure(&leaves, &self.symbols), unproved) {
            (Some(_), _) if statement.qualified => {
                self.undecided(
                    Error::input("it is false as it stands, but a remark beside it may be a condition")
                        .help("state that with `assume`"),
                );
            }
            (Some(_), _) if !statement.perhaps.is_empty() => {
                let narrower = Trial { when: [&trial.when[..], &statement.perhaps].concat(), ..trial.clone() };
                let leaves = narrower.run()?;
                match narrower.failure(&leaves, &self.symbols) {
                    Some(failure) => self.fail(&narrower, &leaves, &failure),
                    None => self.undecided(Error::input(
                        "it is false as it stands, but the condition after a later equation may be meant for it too",
                    )),
                }
            }
            (Some(failure), _) => self.fail(trial, &leaves, &failure),
            (None, Some(leaf)) if leaf.value.agreement == Agreement::Vague => {
                self.undecided(Error::input(
                    "the sides differ, and neither is the other rounded or cut short as a series",
                ));
            }
            (None, Some(leaf)) => {
                let place = Some(leaf.conditions())
                    .filter(|when| !when.is_empty())
                    .map(|when| format!(" where {}", when.iter().join(", ")));
                self.undecided(Error::input(format!(
                    "no proof was found{}, and no counterexample",
                    place.unwrap_or_default()
                )));
            }
            (None, None) => {
                let loose =
                    leaves.iter().map(|leaf| &leaf.value.agreement).filter(|agreement| **agreement != Agreement::Exact);
                loose.dedup().for_each(|agreement| self.note(Finding::Approximately(agreement.clone())));
            }
        }
        Ok(unproved.is_some() || leaves.iter().any(|leaf| witness(leaf, &self.symbols, |_| true).is_some()))
    }

    /// Notes which printed symbols are matrices.
    fn note_shapes(&mut self, trial: &Trial<'_>) -> Result<()> {
        let formulas = [Some(&trial.printed), trial.derived.1.then_some(&trial.derived.0)];
        let symbols = formulas.into_iter().flatten().flat_map(Expr::symbols);
        for symbol in symbols.filter(|symbol| self.claim.aliases.contains_key(symbol)) {
            let shape = explore(&self.scene.region()?, |path| self.scene.value(&symbol.clone().into(), true, path));
            let matrix =
                shape.ok().and_then(|leaves| leaves.into_iter().next()).filter(|leaf| leaf.value.entries.len() > 1);
            self.judgement.shapes.extend(matrix.map(|leaf| (symbol, [leaf.value.rows(), leaf.value.columns])));
        }
        Ok(())
    }

    fn formulas(mut self) -> Result<()> {
        self.show_derived()?;
        let (claim, mut any_open) = (self.claim, false);
        let closed = || Error::input("the assumptions leave no case open, so there is nothing to compare");
        for (index, statement) in claim.printed.as_ref().map_err(Error::clone)?.iter().enumerate() {
            let mut open = false;
            for trial in trials(claim, self.scene, statement)? {
                for trial in [trial.clone()].into_iter().chain(trial.edges()) {
                    open |= self.relation(&trial, statement)?;
                }
                self.note_shapes(&trial)?;
                if claim.question == Question::Equation && trial.region().is_ok() {
                    let pieces = derived_pieces(&trial, &self.form())?;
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

fn record(failure: &Failure<'_>, subject: &Subject, form: &dyn Fn(&Fraction) -> Expr, judgement: &mut Judgement) {
    let Failure { sides, point, entry, .. } = failure;
    let value = |grid: &Grid| Expr::from(grid.entries[*entry].value_at(point).unwrap_or_default());
    let set =
        subject.circuit.assigned.iter().filter_map(|(symbol, value)| {
            Some((symbol.clone(), Poly::from_expr(value).ok()?.at_point(point).constant()?))
        });
    judgement.correct = Some(sides.derived.write(form));
    judgement.counterexample = Some(Counterexample {
        at: point.iter().cloned().chain(set).sorted().collect(),
        involved: [&sides.printed, &sides.derived]
            .iter()
            .flat_map(|side| [&side.entries[*entry].above, &side.entries[*entry].below])
            .flat_map(Poly::symbols)
            .collect(),
        entry: (sides.derived.entries.len() > 1).then_some(entry + 1),
        printed: value(&sides.printed),
        derived: value(&sides.derived),
    });
}
