//! One `[[claim]]`: its circuit, its aliases and its formula.

use super::{About, Claim, ClaimsReader};
use crate::check::{
    aliases::{Alias, AliasOrigin, Aliases},
    quantity::{Drive, PATTERN_WIRES, Quantity, Question, Subject},
};
use crate::{
    circuit::{Assignment, Circuit, Encoding, NetlistOptions, Sampling, WireId},
    derive::named_unknown,
    engine::Model,
    formula::{Symbol, parse},
    input::{
        ErrorKind, Place, Result, files, named,
        table::{Item, Record},
    },
    latex::{self, Excerpt, Interpretation, Scope},
    stream::Bits,
};
use itertools::Itertools;
use serde::Serialize;
use std::collections::{BTreeMap, BTreeSet};

/// A parameter of the circuit, and another value for it than the file's.
type Size<'a> = Option<(&'a Symbol, i64)>;

/// The keys that plain algebra cannot have.
const CIRCUIT_KEYS: [&str; 12] = [
    "output",
    "solve_for",
    "model",
    "wires",
    "joint",
    "streams",
    "length",
    "sampling",
    "average",
    "encoding",
    "target",
    "general",
];

/// The entries of the claim's `set`.
fn assignments(entry: &Record<'_>) -> Result<Vec<Assignment>> {
    let mut all = Vec::new();
    for (name, value) in entry.entries("set")? {
        let (name, value) = (name.clone(), value.scalar()?.clone());
        all.push(Assignment { name, value });
    }
    Ok(all)
}

/// The one of `choices` that `key` names, if the claim has that key.
fn choice<T: Serialize + Copy>(entry: &Record<'_>, key: &str, choices: &[T]) -> Result<Option<T>> {
    let chosen = entry
        .get(key)
        .map(|name| named(key, name.scalar()?, choices));
    chosen.transpose()
}

/// Whether an alias speaks of a circuit's quantity, which has no meaning in plain algebra.
fn needs_circuit(alias: &Alias) -> bool {
    let names = alias.meaning.symbols();
    alias.subject.is_some() || names.iter().any(|name| Quantity::named(name).is_some())
}

/// The equation's number in an id such as `eq28` or `eq28-second`.
fn number_in(id: &str) -> Option<String> {
    let number = id.strip_prefix("eq")?.split('-').next()?;
    number
        .starts_with(|c: char| c.is_ascii_digit())
        .then(|| number.to_owned())
}

impl ClaimsReader<'_> {
    /// The circuit before the claim's changes. A Verilog module takes its parameters from the `set` of `entry`.
    fn circuit(
        &mut self,
        name: &Place,
        encoding: Option<Encoding>,
        entry: &Record<'_>,
    ) -> Result<Circuit> {
        let options = NetlistOptions {
            assignments: assignments(entry)?,
            ..NetlistOptions::default()
        };
        let set = options.assignments.iter().filter(|_| !self.bundled);
        let set = set
            .map(|set| format!("\n{}={}", set.name.text(), set.value.text()))
            .join("");
        let key = (format!("{}{set}", name.text()), encoding);
        if let Some(known) = self.circuits.get(&key) {
            return Ok(known.clone());
        }
        let loaded = if self.bundled {
            Circuit::bundled(name.text()).and_then(|mut circuit| {
                circuit.set_encoding(encoding.unwrap_or(circuit.encoding))?;
                Ok(circuit)
            })
        } else {
            let path = files::beside(self.path, name.text());
            Circuit::find(&path, name.text(), encoding, &options)
        };
        let circuit = loaded.map_err(|error| error.or_at(name))?;
        self.circuits.insert(key, circuit.clone());
        Ok(circuit)
    }

    fn free_symbols(&self, entry: &Record<'_>) -> Result<BTreeSet<Symbol>> {
        entry
            .scalars("symbols")?
            .iter()
            .map(|name| latex::symbol(name, &self.macros))
            .collect()
    }

    /// The subject of plain algebra, in which any name may be given a value.
    fn algebra_subject(&self, entry: &Record<'_>) -> Result<Subject> {
        if let Some(item) = CIRCUIT_KEYS.into_iter().find_map(|key| entry.get(key)) {
            return Err(item.place.error("this needs a `derivation`"));
        }
        let mut subject = Subject::of(Circuit::empty());
        for Assignment { name, value } in assignments(entry)? {
            let assignment = (latex::symbol(&name, &self.macros)?, parse::expr(&value)?);
            subject.circuit.assigned.push(assignment);
        }
        let values = subject.circuit.assigned.iter();
        let mut used = values.flat_map(|(_, value)| value.symbols());
        if let Some(set) = entry.get("set")
            && used.any(|name| subject.assigned(&name).is_some())
        {
            let message = "a value here uses a name that has a value too";
            return Err(set.place.error(message));
        }
        subject.free = self.free_symbols(entry)?;
        Ok(subject)
    }

    /// The claim's circuit with all its changes, at another `size` if one is given.
    fn subject(
        &mut self,
        entry: &Record<'_>,
        question: &Question,
        size: Size<'_>,
    ) -> Result<Subject> {
        if *question == Question::Equation && entry.get("derivation").is_none() {
            return self.algebra_subject(entry);
        }
        let encoding = choice(entry, "encoding", &Encoding::ALL)?;
        let mut circuit = self.circuit(entry.require("derivation")?.scalar()?, encoding, entry)?;
        circuit.assign_sizes(&assignments(entry)?)?;
        circuit.select_outputs(&entry.scalars("output")?)?;
        if let Some(target) = entry.get("target") {
            circuit.read_targets(target)?;
        }
        let samplings = [Sampling::Bernoulli, Sampling::Hypergeometric];
        let sampling = choice(entry, "sampling", &samplings)?;
        match (entry.get("length"), entry.get("sampling")) {
            (Some(length), _) => {
                circuit.read_length(length.scalar()?, sampling.unwrap_or_default())?
            }
            (None, Some(sampling)) => return Err(sampling.place.error("this needs a `length`")),
            (None, None) => {}
        }
        circuit.assign(&assignments(entry)?)?;
        circuit.start_up()?;
        if let Some((parameter, value)) = size {
            circuit.set_parameters(&[(parameter.clone(), value)])?;
        }
        for average in entry.scalars("average")? {
            circuit.read_average(&average)?;
        }
        let model = choice(entry, "model", &[Model::Exact, Model::Independent])?;
        let unknown = entry.get("solve_for").map(|name| {
            named_unknown(&circuit, name.text()?).map_err(|error| error.at(&name.place))
        });
        let wires = entry.get("wires").map(|_| {
            let names = entry.scalars("wires")?;
            let wires = names.iter().map(|name| circuit.named_input(name));
            wires.process_results(|wires| wires.unique().collect())
        });
        Ok(Subject {
            model: model.unwrap_or_default(),
            drive: drive(entry, &circuit)?,
            unknown: unknown.transpose()?,
            wires: wires.transpose()?,
            free: self.free_symbols(entry)?,
            circuit,
        })
    }

    /// A formula, or a table that names a quantity of another circuit or at other values.
    fn alias(&mut self, item: &Item, subject: &Subject) -> Result<Alias> {
        if let Ok(place) = item.scalar() {
            return Alias::read(place);
        }
        let entry = item.record(&["quantity", "derivation", "set"])?;
        let mut circuit = match entry.get("derivation") {
            Some(name) => {
                let encoding = Some(subject.circuit.encoding)
                    .filter(|encoding| *encoding != Encoding::default());
                self.circuit(name.scalar()?, encoding, &entry)?
                    .with_objective(&subject.circuit.objective)?
            }
            None => subject.circuit.clone(),
        };
        let changes = assignments(&entry)?;
        circuit.assign(&changes)?;
        circuit.start_up()?;
        let place = entry.require("quantity")?.scalar()?;
        let of = entry
            .text("derivation")?
            .map(|name| format!(" of {name}"))
            .unwrap_or_default();
        let at: String = changes
            .iter()
            .map(|set| format!(" at {} = {}", set.name.text(), set.value.text()))
            .collect();
        let other = Subject {
            circuit,
            drive: Drive::Declared,
            unknown: None,
            wires: None,
            ..subject.clone()
        };
        Ok(Alias {
            text: format!("{}{of}{at}", place.text()),
            subject: Some(other),
            ..Alias::read(place)?
        })
    }

    /// The file's aliases and then the claim's own, which replace them.
    fn aliases(&mut self, entry: &Record<'_>, subject: &Subject) -> Result<Aliases> {
        let mut aliases = Aliases::default();
        for (table, origin) in [
            (self.aliases, AliasOrigin::File),
            (entry.entries("aliases")?, AliasOrigin::Claim),
        ] {
            for (key, item) in table {
                let alias = self.alias(item, subject);

                if subject.has_no_circuit()
                    && alias.as_ref().map_or(item.scalar().is_err(), needs_circuit)
                {
                    aliases.add_for_circuits(key, origin, &self.macros);
                    continue;
                }
                aliases.add(key, alias, origin, &self.macros);
            }
        }
        self.mistakes.extend(aliases.mistakes().cloned());
        Ok(aliases)
    }

    /// Where the claim's formula is. The inner error is a mistake that costs only this claim.
    fn excerpt(&self, entry: &Record<'_>) -> Result<(Place, Result<Excerpt>)> {
        let given = ["latex", "label", "equation", "at"]
            .into_iter()
            .filter_map(|key| Some((key, entry.get(key)?)));
        let (key, item) = given.exactly_one().map_err(|_| {
            entry
                .place
                .error("a claim needs exactly one of `latex`, `label`, `equation` and `at`")
        })?;
        let text = item.scalar()?;
        let excerpt = match (key, &self.manuscript) {
            // In double quotes TOML turns the start of `\frac` or `\begin` into a control character.
            ("latex", _) if text.text().contains(['\u{c}', '\u{8}']) => {
                return Err(text
                    .error("a backslash here was read as a TOML escape")
                    .help("put LaTeX in 'single quotes'"));
            }
            ("latex", _) => Ok(Excerpt::typed(text, &self.macros)?),
            ("label", Some(manuscript)) => manuscript.labelled(text),
            ("equation", Some(manuscript)) => manuscript.numbered(text),
            (_, Some(manuscript)) => manuscript.at(text, self.path),
            (_, None) => {
                let error = text.error(format!("`{key}` needs a manuscript"));
                return Err(error.help("name it at the top of the file: source = \"paper.tex\""));
            }
        };
        let place = excerpt.as_ref().map_or(text, |excerpt| &excerpt.place);
        Ok((place.clone(), excerpt))
    }

    /// Reads one claim, at another `size` of its circuit if one is given.
    pub(super) fn claim_at(
        &mut self,
        entry: &Record<'_>,
        id: &str,
        size: Size<'_>,
    ) -> Result<Claim> {
        let quantity = entry.require("quantity")?.scalar()?;
        let question = Question::read(quantity)?;
        let subject = (question != Question::Definition)
            .then(|| self.subject(entry, &question, size))
            .transpose()?;
        let mut aliases = Aliases::default();
        let mut assume = Vec::new();
        let mut scope = Scope::default();
        if let Some(subject) = &subject {
            aliases = self.aliases(entry, subject)?;
            if let Question::Value(formula) = &question {
                subject.check_names(formula, &BTreeSet::new(), quantity, "quantity")?;
            }
            scope = aliases.scope(subject, &question);
            for place in entry.scalars("assume")? {
                for condition in parse::conditions(&place)? {
                    let difference = condition.difference();
                    subject.check_names(&difference, &scope.symbols, &place, "symbol")?;
                    scope.assumed.extend(difference.symbols());
                    assume.push(condition);
                }
            }
        }
        let (source, excerpt) = self.excerpt(entry)?;
        let nothing = || vec![Interpretation::only(Ok(Vec::new()))];
        let readings = match (&question, &excerpt) {
            (Question::Definition, Ok(excerpt)) => {
                self.definitions.add(excerpt);
                nothing()
            }
            (Question::Bits, _) | (_, Err(_)) => nothing(),
            (_, Ok(excerpt)) => self.definitions.readings(excerpt, &scope),
        };
        let printed = &readings[0].statements;
        if let Err(error) = printed
            && error.kind() == ErrorKind::Limit
        {
            return Err(error.clone());
        }
        let mistake = match &excerpt {
            Ok(excerpt) => {
                aliases.mistake_in(excerpt, printed.as_deref().unwrap_or_default(), &assume)
            }
            Err(error) => Some(error.clone()),
        };
        let in_manuscript = excerpt
            .as_ref()
            .ok()
            .filter(|_| entry.get("latex").is_none());
        let about = about(entry, id, subject.as_ref(), in_manuscript)?;
        Ok(Claim {
            id: id.to_owned(),
            about,
            question,
            subject,
            assume,
            aliases: aliases.known,
            source,
            readings,
            sizes: None,
            mistake,
        })
    }
}

/// What a report says of a claim. `excerpt` is its formula, if that was found in the manuscript.
fn about(
    entry: &Record<'_>,
    id: &str,
    subject: Option<&Subject>,
    excerpt: Option<&Excerpt>,
) -> Result<About> {
    let text = |key| entry.text(key).map(|text| text.map(str::to_owned));
    Ok(About {
        section: text("section")?,
        circuit: text("derivation")?.unwrap_or_default(),
        quantity: entry.require("quantity")?.scalar()?.text().to_owned(),
        line: match text("line")? {
            Some(line) => Some(format!("line {line}")),
            None => excerpt.map(|excerpt| excerpt.place.to_string()),
        },
        number: excerpt.map_or_else(|| number_in(id), Excerpt::number),
        note: text("note")?,
        ..subject.map(About::of).unwrap_or_default()
    })
}

/// How the claim drives the circuit's inputs, from its `joint` or `streams`.
fn drive(entry: &Record<'_>, circuit: &Circuit) -> Result<Drive> {
    let (drive, place) = match (entry.get("joint"), entry.get("streams")) {
        (None, None) => return Ok(Drive::Declared),
        (Some(joint), None) if joint.text()?.eq_ignore_ascii_case("general") => {
            (Drive::General, &joint.place)
        }
        (Some(joint), _) => {
            return Err(joint
                .place
                .error("`joint` can only be \"general\", and does not go with `streams`"));
        }
        (None, Some(streams)) => {
            let read = |(name, bits): &(Place, Item)| {
                Ok((circuit.named_input(name)?, Bits::read(bits.scalar()?)?))
            };
            let named: BTreeMap<WireId, Bits> =
                streams.entries()?.iter().map(read).collect::<Result<_>>()?;
            if named.len() != circuit.inputs().len() || !named.values().map(Bits::len).all_equal() {
                return Err(streams
                    .place
                    .error("give one stream for every input, all of one length"));
            }
            let bits = named.into_values().collect();
            (Drive::Streams(bits), &streams.place)
        }
    };
    if !circuit.objective.averages.is_empty() {
        return Err(place.error("this fixes the inputs, so it does not go with `average`"));
    }
    if !(1..=PATTERN_WIRES).contains(&circuit.inputs().len())
        || !circuit.correlated_gates(&circuit.outputs).is_empty()
    {
        return Err(place.error(format!(
            "this needs a circuit of at most {PATTERN_WIRES} inputs and no correlators at gates"
        )));
    }
    Ok(drive)
}
