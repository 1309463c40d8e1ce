//! One `[[claim]]`: its circuit, its aliases and its formula.

use super::{About, Claim, File};
use crate::check::{
    aliases::{Alias, Aliases, Origin},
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
    latex::{self, Excerpt, Reading, Scope},
    stream::Bits,
};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// A parameter of the circuit, and another value for it than the file's.
type Size<'a> = Option<(&'a Symbol, i64)>;

fn assignments(entry: &Record<'_>) -> Result<Vec<Assignment>> {
    entry
        .entries("set")?
        .iter()
        .map(|(name, value)| {
            Ok(Assignment {
                name: name.clone(),
                value: value.scalar()?.clone(),
            })
        })
        .collect()
}

/// The equation's number in an id such as `eq28` or `eq28-second`.
fn number_in(id: &str) -> Option<String> {
    let number = id.strip_prefix("eq")?.split('-').next()?;
    number
        .starts_with(|c: char| c.is_ascii_digit())
        .then(|| number.to_owned())
}

impl File<'_> {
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
            .map(|own| format!("\n{}={}", own.name.text(), own.value.text()))
            .join("");
        let key = (format!("{}{set}", name.text()), encoding);
        if let Some(known) = self.circuits.get(&key) {
            return Ok(known.clone());
        }
        let loaded = if self.bundled {
            Circuit::bundled(name.text()).and_then(|mut circuit| {
                circuit
                    .set_encoding(encoding.unwrap_or(circuit.encoding))
                    .map(|()| circuit)
            })
        } else {
            Circuit::find(
                &files::beside(self.path, name.text()),
                name.text(),
                encoding,
                &options,
            )
        };
        Ok(self
            .circuits
            .entry(key)
            .or_insert(loaded.map_err(|error| error.or_at(name))?)
            .clone())
    }

    fn free_symbols(&self, entry: &Record<'_>) -> Result<BTreeSet<Symbol>> {
        entry
            .scalars("symbols")?
            .iter()
            .map(|name| latex::symbol(name, &self.macros))
            .collect()
    }

    /// The subject of plain algebra, in which any name may be given a value.
    fn plain(&self, entry: &Record<'_>) -> Result<Subject> {
        if let Some(item) = [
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
        ]
        .into_iter()
        .find_map(|key| entry.get(key))
        {
            return Err(item.place.error("this needs a `derivation`"));
        }
        let mut subject = Subject::of(Circuit::empty());
        for Assignment { name, value } in assignments(entry)? {
            subject
                .circuit
                .assigned
                .push((latex::symbol(&name, &self.macros)?, parse::expr(&value)?));
        }
        let is_set = |symbol: &Symbol| {
            subject
                .circuit
                .assigned
                .iter()
                .any(|(name, _)| name == symbol)
        };
        if let Some(set) = entry.get("set").filter(|_| {
            subject
                .circuit
                .assigned
                .iter()
                .flat_map(|(_, value)| value.symbols())
                .any(|symbol| is_set(&symbol))
        }) {
            return Err(set
                .place
                .error("a value here uses a name that has a value too"));
        }
        subject.free = self.free_symbols(entry)?;
        Ok(subject)
    }

    fn subject(
        &mut self,
        entry: &Record<'_>,
        question: &Question,
        size: Size<'_>,
    ) -> Result<Subject> {
        if *question == Question::Equation && entry.get("derivation").is_none() {
            return self.plain(entry);
        }
        let encoding = entry
            .get("encoding")
            .map(|name| named("encoding", name.scalar()?, &Encoding::ALL))
            .transpose()?;
        let mut circuit = self.circuit(entry.require("derivation")?.scalar()?, encoding, entry)?;
        circuit.assign_sizes(&assignments(entry)?)?;
        circuit.select_outputs(&entry.scalars("output")?)?;
        entry
            .get("target")
            .map_or(Ok(()), |item| circuit.read_targets(item))?;
        let sampling = entry
            .get("sampling")
            .map(|name| {
                named(
                    "sampling",
                    name.scalar()?,
                    &[Sampling::Bernoulli, Sampling::Hypergeometric],
                )
            })
            .transpose()?;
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
        entry
            .scalars("average")?
            .iter()
            .try_for_each(|average| circuit.read_average(average))?;
        let model = entry.get("model").map(|model| {
            named(
                "model",
                model.scalar()?,
                &[Model::Exact, Model::Independent],
            )
        });
        let unknown = entry.get("solve_for").map(|name| {
            named_unknown(&circuit, name.text()?).map_err(|error| error.at(&name.place))
        });
        let wires = entry.get("wires").map(|_| {
            entry
                .scalars("wires")?
                .iter()
                .map(|name| circuit.named_input(name))
                .collect::<Result<Vec<_>>>()
        });
        Ok(Subject {
            model: model.transpose()?.unwrap_or_default(),
            drive: drive(entry, &circuit)?,
            unknown: unknown.transpose()?,
            wires: wires
                .transpose()?
                .map(|wires| wires.into_iter().unique().collect()),
            free: self.free_symbols(entry)?,
            circuit,
        })
    }

    pub(super) fn alias(&mut self, item: &Item, subject: &Subject) -> Result<Alias> {
        if let Ok(place) = item.scalar() {
            return Ok(Alias {
                meaning: parse::expr(place)?,
                text: place.text().into(),
                place: place.clone(),
                subject: None,
            });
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
        let own = assignments(&entry)?;
        circuit.assign(&own)?;
        circuit.start_up()?;
        let place = entry.require("quantity")?.scalar()?;
        let of = entry
            .text("derivation")?
            .map(|name| format!(" of {name}"))
            .unwrap_or_default();
        let at: String = own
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
            meaning: parse::expr(place)?,
            text: format!("{}{of}{at}", place.text()),
            place: place.clone(),
            subject: Some(other),
        })
    }

    /// The file's aliases and then the claim's own, which replace them.
    pub(super) fn aliases(&mut self, entry: &Record<'_>, subject: &Subject) -> Result<Aliases> {
        let mut aliases = Aliases::default();
        for (table, origin) in [
            (self.aliases, Origin::File),
            (entry.entries("aliases")?, Origin::Claim),
        ] {
            for (key, item) in table {
                let alias = self.alias(item, subject);
                // An alias for a circuit's quantity has no meaning in plain algebra.
                let of_circuit = |alias: &Alias| {
                    alias.subject.is_some()
                        || alias
                            .meaning
                            .symbols()
                            .iter()
                            .any(|name| Quantity::named(name).is_some())
                };
                if subject.has_no_circuit()
                    && alias.as_ref().map_or(item.scalar().is_err(), of_circuit)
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
        Ok((
            excerpt
                .as_ref()
                .map_or(text, |excerpt| &excerpt.place)
                .clone(),
            excerpt,
        ))
    }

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
                    subject.check_names(
                        &condition.difference(),
                        &scope.symbols,
                        &place,
                        "symbol",
                    )?;
                    scope.assumed.extend(condition.difference().symbols());
                    assume.push(condition);
                }
            }
        }
        let (source, excerpt) = self.excerpt(entry)?;
        let nothing = || vec![Reading::only(Ok(Vec::new()))];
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
        let text = |key| entry.text(key).map(|text| text.map(str::to_owned));
        let about = About {
            section: text("section")?,
            circuit: text("derivation")?.unwrap_or_default(),
            quantity: quantity.text().to_owned(),
            model: subject
                .as_ref()
                .map(|subject| subject.model)
                .unwrap_or_default(),
            is_clocked: subject
                .as_ref()
                .is_some_and(|subject| subject.circuit.has_memory(&subject.circuit.outputs)),
            encoding: subject
                .as_ref()
                .map(|subject| subject.circuit.encoding)
                .unwrap_or_default(),
            objective: subject
                .as_ref()
                .map(|subject| subject.circuit.objective.clone())
                .unwrap_or_default(),
            targets: subject
                .iter()
                .flat_map(|subject| subject.circuit.given_targets())
                .map(|(_, target)| target.expr.clone())
                .collect(),
            set: subject
                .as_ref()
                .map(|subject| subject.circuit.assigned.clone())
                .unwrap_or_default(),
            line: text("line")?
                .map(|line| format!("line {line}"))
                .or_else(|| {
                    (entry.get("latex").is_none() && excerpt.is_ok()).then(|| source.to_string())
                }),
            number: match &excerpt {
                Ok(excerpt) if entry.get("latex").is_none() => excerpt.number(),
                _ => number_in(id),
            },
            note: text("note")?,
        };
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
            (
                Drive::Streams(named.into_values().collect()),
                &streams.place,
            )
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
