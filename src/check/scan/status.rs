//! What each formula is: an identity, a circuit's quantity, nearly one, or none of these.

use super::{
    Match, ScannedEquation, Status, bounded,
    findings::is_plainly_false,
    index::{self, IndexEntry, QuantityIndex},
    is_a_slip, verdict,
};
use crate::{
    check::{
        Judgement, Verdict,
        aliases::{Alias, AliasOrigin, Aliases},
        claims::Claim,
        definitions::{Definitions, expanded},
        judge::quantities_of,
        obligation::Obligation,
        quantity::{Question, Subject},
        relations::obligations,
    },
    circuit::Circuit,
    formula::{Condition, Expr, Symbol},
    input::{Error, Place, Result},
    latex::{Excerpt, Interpretation, Listed, Manuscript, Statement},
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// No more quantities than this go to the judge for one display.
const TRIED: usize = 6;

pub(super) struct Scanner {
    aliases: Aliases,
    /// In groups whose circuits have the same names, so that a formula is read once for each group.
    indexes: Vec<Vec<QuantityIndex>>,
    plain: Subject,
    definitions: Definitions,
    /// The equation that last defined each name.
    sources: BTreeMap<Symbol, usize>,
    /// The circuits' symbols, and the names that may have been defined by them.
    circuit_names: BTreeSet<Symbol>,
}

/// What the reading for steps shows of a whole formula. It serves each of the formula's equations.
pub(super) struct Steps {
    /// Whether all of it was read.
    is_read: bool,
    has_consequence: bool,
    names: BTreeSet<Symbol>,
}

impl Steps {
    pub fn of(readings: &[Interpretation]) -> Self {
        let steps = printed(readings);
        Self {
            is_read: !steps.is_empty() && steps.iter().all(|step| !step.is_partly_read),
            has_consequence: steps.iter().any(|step| step.is_consequence),
            names: steps.iter().flat_map(Statement::names_in_use).collect(),
        }
    }
}

/// The statements of the first reading.
fn printed(readings: &[Interpretation]) -> &[Statement] {
    readings[0].statements.as_deref().unwrap_or_default()
}

fn holds(judgement: Option<Judgement>) -> bool {
    judgement.is_some_and(|judgement| judgement.verdict == Verdict::Holds)
}

/// All that the reader is told of a circuit: its symbols, its unknowns, its wires and which of those are outputs.
fn names(subject: &Subject) -> impl PartialEq + use<> {
    let circuit = &subject.circuit;
    let wires = circuit.wires.iter().map(|wire| wire.name.clone());
    (
        subject.symbols(),
        circuit.unknowns(),
        wires.collect_vec(),
        circuit.outputs.clone(),
    )
}

impl Scanner {
    /// The claim that a display answers `question`, with the scan's aliases.
    fn claim(
        &self,
        excerpt: &Excerpt,
        subject: &Subject,
        question: Question,
        readings: &[Interpretation],
    ) -> Claim {
        Claim {
            aliases: self.aliases.known.clone(),
            ..Claim::of(subject, question, readings.to_vec(), &excerpt.place)
        }
    }

    /// The readings of a display as it stands, and then those with the earlier definitions if it uses any.
    fn readings(
        &self,
        excerpt: &Excerpt,
        subject: &Subject,
        question: &Question,
    ) -> Result<Vec<Vec<Interpretation>>> {
        let scope = self.aliases.scope(subject, question);
        let count = |readings: &[Interpretation]| {
            let statements = printed(readings).iter();
            statements
                .map(|statement| statement.definitions.len())
                .sum::<usize>()
        };
        let read = |definitions: &Definitions| {
            let readings = definitions.readings(excerpt, &scope);
            readings[0].statements.as_ref().map_err(Error::clone)?;
            Ok(readings)
        };
        if self.definitions.is_empty() {
            return read(&self.definitions).map(|only| vec![only]);
        }
        match (read(&Definitions::default()), read(&self.definitions)) {
            (Ok(plain), Ok(defined)) if count(&defined) > count(&plain) => Ok(vec![plain, defined]),
            (Ok(only), _) | (_, Ok(only)) => Ok(vec![only]),
            (Err(error), _) => Err(error),
        }
    }

    /// Asks the judge whether a display is the quantity of `entry`, or is so after one repair.
    fn on_trial(
        &self,
        excerpt: &Excerpt,
        index: &QuantityIndex,
        entry: &IndexEntry,
        readings: &[Interpretation],
    ) -> Result<Option<Status>> {
        let printed = printed(readings);
        let question = Question::Value(Expr::symbol(entry.about.quantity));
        let tried = |assume: &[Condition], readings: &[Interpretation]| {
            let mut claim = self.claim(excerpt, &entry.subject(index), question.clone(), readings);
            claim.assume = assume.to_vec();
            verdict(&claim)
        };
        // A display with conditions of its own may need no others.
        let is_conditional = printed.iter().any(|statement| !statement.when.is_empty());
        if is_conditional && holds(tried(&[], readings)?) {
            return Ok(Some(Status::Matches(Match {
                when: Vec::new(),
                ..entry.about.clone()
            })));
        }
        let Some(judgement) = tried(&entry.about.when, readings)? else {
            return Ok(None);
        };
        let repair = judgement.repairs().next();
        Ok(match (judgement.verdict, repair) {
            (Verdict::Holds, _) => Some(Status::Matches(entry.about.clone())),
            (Verdict::Fails, Some(repair)) if is_a_slip(repair) => {
                let mend = |side: &Expr| match *side == repair.printed {
                    true => repair.formula.clone(),
                    false => side.clone(),
                };
                let mended: Vec<Statement> = printed
                    .iter()
                    .map(|statement| Ok::<_, Error>(expanded(statement)?.map(&mend)))
                    .try_collect()?;
                holds(tried(
                    &entry.about.when,
                    &[Interpretation::only(Ok(mended))],
                )?)
                .then(|| judgement.counterexample.clone())
                .flatten()
                .map(|example| {
                    Status::Suspect(entry.about.clone(), repair.clone().into(), example.into())
                })
            }
            _ => None,
        })
    }

    /// The first match, or else the first suspect; each with the statements that it was found for.
    fn compared(&self, excerpt: &Excerpt) -> Result<Option<(Status, Vec<Statement>)>> {
        let mut candidates = Vec::new();
        // What a left side may be depends on the quantity.
        for (group, kind) in self.indexes.iter().cartesian_product(index::READINGS) {
            let question = Question::Value(Expr::symbol(kind));
            for readings in self
                .readings(excerpt, &group[0].subject, &question)
                .unwrap_or_default()
            {
                for index in group {
                    let near = index.near(kind, printed(&readings), &self.aliases.known);
                    candidates.extend(
                        near.into_iter()
                            .map(|(distance, entry)| (distance, index, entry, readings.clone())),
                    );
                }
            }
        }
        let position = |index| {
            self.indexes
                .iter()
                .flatten()
                .position(|other| std::ptr::eq(other, index))
        };
        candidates.sort_by_key(|(distance, index, ..)| (*distance, position(*index)));
        let mut suspect = None;
        for (distance, index, entry, readings) in candidates.into_iter().take(TRIED) {
            if suspect.is_some() && distance > index::Distance::None {
                break;
            }
            let printed = printed(&readings).to_vec();
            match self.on_trial(excerpt, index, entry, &readings)? {
                Some(status @ Status::Matches(_)) => return Ok(Some((status, printed))),
                other => suspect = suspect.or(other.map(|status| (status, printed))),
            }
        }
        Ok(suspect)
    }

    /// The status of a display as plain algebra: an identity, or open with so many of its steps proved.
    fn as_algebra(&self, excerpt: &Excerpt, readings: &[Interpretation]) -> Result<Status> {
        let claim = self.claim(excerpt, &self.plain, Question::Equation, readings);
        let steps = printed(readings)
            .iter()
            .flat_map(Statement::steps)
            .collect_vec();
        let plain = &self.plain;
        let is_proved = |step: &&Statement| {
            let proof = || {
                let quantities = quantities_of(&claim, plain);
                let obligations = obligations(&claim, &quantities, &expanded(step)?)?;
                Ok(obligations.iter().all(Obligation::holds))
            };
            !expanded(step).is_ok_and(|step| is_plainly_false(&step))
                && bounded(proof).is_ok_and(|holds| holds == Some(true))
        };
        let proved = steps.iter().filter(is_proved).count();
        if proved > 0 && proved == steps.len() && holds(verdict(&claim)?) {
            return Ok(Status::Identity);
        }
        Ok(Status::Open(proved, steps.len()))
    }

    /// The status of a display, with the statements that it was found for.
    fn status(&self, excerpt: &Excerpt, may_match: bool) -> Result<(Status, Vec<Statement>)> {
        if may_match && let Some(found) = self.compared(excerpt)? {
            return Ok(found);
        }
        let readings = match self.readings(excerpt, &self.plain, &Question::Equation) {
            Ok(readings) => readings,
            // A circuit's symbols may settle what plain algebra cannot.
            Err(error) => {
                let output = Question::Value(Expr::symbol("output"));
                let mut subjects = self.indexes.iter().map(|group| &group[0].subject);
                if may_match
                    && subjects.any(|subject| self.readings(excerpt, subject, &output).is_ok())
                {
                    return Ok((Status::Open(0, 0), Vec::new()));
                }
                return Ok((Status::Unreadable(error), Vec::new()));
            }
        };
        let mut first = None;
        for readings in readings {
            let printed = printed(&readings).to_vec();
            // Saying a definition again proves nothing.
            let restates = |statement: &Statement| {
                statement.sides.len() == 2
                    && statement
                        .definitions
                        .iter()
                        .any(|known| known.meaning == statement.sides[1].formula)
            };
            match self.as_algebra(excerpt, &readings)? {
                Status::Identity if first.is_none() || !printed.iter().any(restates) => {
                    return Ok((Status::Identity, printed));
                }
                status => first = first.or(Some(status)),
            }
        }
        Ok((first.unwrap_or(Status::Open(0, 0)), Vec::new()))
    }

    pub fn new(
        manuscript: &Manuscript,
        circuits: &[(String, Circuit)],
        given_aliases: &[[Place; 2]],
    ) -> Result<Self> {
        let indexes: Vec<Vec<QuantityIndex>> = circuits
            .iter()
            .map(|(name, circuit)| QuantityIndex::of(name, circuit))
            .try_collect()?;
        let groups = indexes
            .into_iter()
            .flatten()
            .chunk_by(|index| names(&index.subject));
        let indexes = groups.into_iter().map(|(_, group)| group.collect());
        let circuit_names: BTreeSet<Symbol> = circuits
            .iter()
            .flat_map(|(_, circuit)| circuit.symbols())
            .collect();
        let mut aliases = Aliases::default();
        for [key, place] in given_aliases {
            let alias = Alias::read(place)?;
            if let Some(unknown) = alias.meaning.symbols().difference(&circuit_names).next() {
                let known = circuit_names.iter().map(Symbol::name);
                return Err(Error::unknown("symbol", unknown.name(), known).at(place));
            }
            aliases.add(key, Ok(alias), AliasOrigin::File, &manuscript.macros);
        }
        if let Some(mistake) = aliases.mistakes().next() {
            return Err(mistake.clone());
        }
        Ok(Self {
            aliases,
            indexes: indexes.collect(),
            plain: Subject::of(Circuit::empty()),
            definitions: Default::default(),
            sources: Default::default(),
            circuit_names,
        })
    }

    /// The status of an equation. `steps` is its whole formula as it was read for steps. A display defines names for those
    /// after it, and is known by `position`.
    pub fn equation(
        &mut self,
        listed: Listed,
        steps: &Steps,
        position: usize,
    ) -> Result<ScannedEquation> {
        let may_match = !steps.is_read
            || !self.aliases.known.is_empty()
            || !steps.names.is_disjoint(&self.circuit_names);
        let (mut status, printed) = self.status(&listed.excerpt, may_match)?;
        // An implication is no claim, but it has been read.
        let is_implication = steps.has_consequence && steps.is_read;
        if is_implication && matches!(status, Status::Unreadable(_)) {
            status = Status::Open(0, 0);
        }
        let used = printed.iter().flat_map(|statement| &statement.definitions);
        let uses = used
            .filter_map(|definition| self.sources.get(&definition.name).copied())
            .collect();
        if listed.display.is_some() {
            for definition in self.definitions.add(&listed.excerpt) {
                self.circuit_names
                    .extend(may_match.then(|| definition.name.clone()));
                self.sources.insert(definition.name, position);
            }
        }
        Ok(ScannedEquation {
            listed,
            status,
            uses,
        })
    }
}
