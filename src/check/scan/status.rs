//! What each formula is: an identity, a circuit's quantity, nearly one, or none of these.

use super::{
    Equation, Match, Status, bounded,
    findings::is_plainly_false,
    index::{self, Entry, QuantityIndex},
    is_a_slip, verdict,
};
use crate::{
    check::{
        Judgement, Verdict,
        aliases::{Alias, Aliases, Origin},
        claims::Claim,
        definitions::{Definitions, expanded},
        judge::quantities_of,
        quantity::{Question, Subject},
        relations::obligations,
    },
    circuit::Circuit,
    formula::{Condition, Expr, Symbol, parse},
    input::{Error, Place, Result},
    latex::{Excerpt, Listed, Manuscript, Reading, Statement},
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
    pub fn of(readings: &[Reading]) -> Self {
        let steps = printed(readings);
        Self {
            is_read: !steps.is_empty() && steps.iter().all(|own| !own.is_partly_read),
            has_consequence: steps.iter().any(|own| own.is_consequence),
            names: steps.iter().flat_map(Statement::names_in_use).collect(),
        }
    }
}

/// The statements of the first reading.
fn printed(readings: &[Reading]) -> &[Statement] {
    readings[0].statements.as_deref().unwrap_or_default()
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
    fn claim(
        &self,
        excerpt: &Excerpt,
        subject: &Subject,
        question: Question,
        assume: &[Condition],
        readings: Vec<Reading>,
    ) -> Claim {
        Claim {
            assume: assume.to_vec(),
            aliases: self.aliases.known.clone(),
            ..Claim::of(subject, question, readings, &excerpt.place)
        }
    }

    /// The readings of a display as it stands, and then those with the earlier definitions if it uses any.
    fn readings(
        &self,
        excerpt: &Excerpt,
        subject: &Subject,
        question: &Question,
    ) -> Result<Vec<Vec<Reading>>> {
        let scope = self.aliases.scope(subject, question);
        let count = |readings: &[Reading]| {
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
        match (read(&Definitions::default()), read(&self.definitions)) {
            (Ok(plain), Ok(defined)) if count(&defined) > count(&plain) => Ok(vec![plain, defined]),
            (Ok(only), _) | (_, Ok(only)) => Ok(vec![only]),
            (Err(error), _) => Err(error),
        }
    }

    fn on_trial(
        &self,
        excerpt: &Excerpt,
        table: &QuantityIndex,
        entry: &Entry,
        readings: &[Reading],
    ) -> Result<Option<Status>> {
        let printed = printed(readings);
        let question = Question::Value(Expr::symbol(entry.about.quantity));
        let tried = |assume: &[Condition], readings: &[Reading]| {
            verdict(&self.claim(
                excerpt,
                &entry.subject(table),
                question.clone(),
                assume,
                readings.to_vec(),
            ))
        };
        let holds = |judgement: Option<Judgement>| {
            judgement.is_some_and(|judgement| judgement.verdict == Verdict::Holds)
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
                let mend = |side: &Expr| {
                    if *side == repair.printed {
                        repair.formula.clone()
                    } else {
                        side.clone()
                    }
                };
                let mended: Vec<Statement> = printed
                    .iter()
                    .map(|statement| Ok::<_, Error>(expanded(statement)?.map(&mend)))
                    .try_collect()?;
                holds(tried(&entry.about.when, &[Reading::only(Ok(mended))])?)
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
                for table in group {
                    let near = table.near(kind, printed(&readings), &self.aliases.known);
                    candidates.extend(
                        near.into_iter()
                            .map(|(distance, entry)| (distance, table, entry, readings.clone())),
                    );
                }
            }
        }
        let position = |table| {
            self.indexes
                .iter()
                .flatten()
                .position(|own| std::ptr::eq(own, table))
        };
        candidates.sort_by_key(|(distance, table, ..)| (*distance, position(*table)));
        let mut suspect = None;
        for (distance, table, entry, readings) in candidates.into_iter().take(TRIED) {
            if suspect.is_some() && distance > index::Distance::None {
                break;
            }
            let printed = printed(&readings).to_vec();
            match self.on_trial(excerpt, table, entry, &readings)? {
                Some(status @ Status::Matches(_)) => return Ok(Some((status, printed))),
                other => suspect = suspect.or(other.map(|status| (status, printed))),
            }
        }
        Ok(suspect)
    }

    fn as_algebra(&self, excerpt: &Excerpt, readings: &[Reading]) -> Result<Status> {
        let claim = self.claim(
            excerpt,
            &self.plain,
            Question::Equation,
            &[],
            readings.to_vec(),
        );
        let steps = printed(readings)
            .iter()
            .flat_map(Statement::steps)
            .collect_vec();
        let plain = &self.plain;
        let is_proved = |step: &&Statement| {
            let proof = || {
                let quantities = quantities_of(&claim, plain);
                Ok(obligations(&claim, &quantities, &expanded(step)?)?
                    .iter()
                    .all(|obligation| obligation.holds()))
            };
            !expanded(step).is_ok_and(|step| is_plainly_false(&step))
                && bounded(proof).is_ok_and(|holds| holds == Some(true))
        };
        let proved = steps.iter().filter(is_proved).count();
        let holds = proved > 0
            && proved == steps.len()
            && verdict(&claim)?.is_some_and(|judgement| judgement.verdict == Verdict::Holds);
        Ok(if holds {
            Status::Identity
        } else {
            Status::Open(proved, steps.len())
        })
    }

    fn status(&self, excerpt: &Excerpt, may_match: bool) -> Result<(Status, Vec<Statement>)> {
        if may_match && let Some(found) = self.compared(excerpt)? {
            return Ok(found);
        }
        let readings = match self.readings(excerpt, &self.plain, &Question::Equation) {
            Ok(readings) => readings,
            // A circuit's symbols may settle what plain algebra cannot.
            Err(error) => {
                let is_read = |group: &Vec<QuantityIndex>| {
                    self.readings(
                        excerpt,
                        &group[0].subject,
                        &Question::Value(Expr::symbol("output")),
                    )
                    .is_ok()
                };
                return Ok((
                    if may_match && self.indexes.iter().any(is_read) {
                        Status::Open(0, 0)
                    } else {
                        Status::Unreadable(error)
                    },
                    Vec::new(),
                ));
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
        aliases: &[[Place; 2]],
    ) -> Result<Self> {
        let indexes: Vec<Vec<QuantityIndex>> = circuits
            .iter()
            .map(|(name, circuit)| QuantityIndex::of(name, circuit))
            .try_collect()?;
        let groups = indexes
            .into_iter()
            .flatten()
            .chunk_by(|table| names(&table.subject));
        let mut scanner = Scanner {
            aliases: Aliases::default(),
            indexes: groups
                .into_iter()
                .map(|(_, group)| group.collect())
                .collect(),
            plain: Subject::of(Circuit::empty()),
            definitions: Default::default(),
            sources: Default::default(),
            circuit_names: circuits
                .iter()
                .flat_map(|(_, circuit)| circuit.symbols())
                .collect(),
        };
        let known: BTreeSet<Symbol> = circuits
            .iter()
            .flat_map(|(_, circuit)| circuit.symbols())
            .collect();
        for [key, place] in aliases {
            let meaning = parse::expr(place)?;
            if let Some(unknown) = meaning.symbols().difference(&known).next() {
                return Err(Error::unknown(
                    "symbol",
                    unknown.name(),
                    known.iter().map(Symbol::name),
                )
                .at(place));
            }
            let alias = Alias {
                meaning,
                text: place.text().into(),
                place: place.clone(),
                subject: None,
            };
            scanner
                .aliases
                .add(key, Ok(alias), Origin::File, &manuscript.macros);
        }
        if let Some(mistake) = scanner.aliases.mistakes().next() {
            return Err(mistake.clone());
        }
        Ok(scanner)
    }

    /// The status of an equation. `steps` is its whole formula as it was read for steps. A display defines names for those
    /// after it, and is known by `position`.
    pub fn equation(&mut self, listed: Listed, steps: &Steps, position: usize) -> Result<Equation> {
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
        Ok(Equation {
            listed,
            status,
            uses,
        })
    }
}
