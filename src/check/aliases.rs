//! A manuscript's own names: what each means, and which of them stand for a claim's quantity.

use super::quantity::{Quantity, Question, Subject};
use crate::{
    formula::{Condition, Expr, Symbol, parse},
    input::{Error, Place, Result},
    latex::{self, Excerpt, Macros, Naming, Purpose, Scope, Statement, Wires},
};
use std::collections::{BTreeMap, BTreeSet};

/// What a symbol of the manuscript means.
#[derive(Clone)]
pub(super) struct Alias {
    pub meaning: Expr,
    /// The meaning as a report shows it.
    pub text: String,
    pub place: Place,
    /// Another circuit in which to read the meaning.
    pub subject: Option<Subject>,
}

impl Alias {
    /// An alias for the formula at `place`, in the claim's own circuit.
    pub fn read(place: &Place) -> Result<Self> {
        Ok(Self {
            meaning: parse::expr(place)?,
            text: place.text().into(),
            place: place.clone(),
            subject: None,
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum AliasOrigin {
    File,
    Claim,
    /// From the file, and usable only by claims that have a circuit.
    Unfit,
}

/// How to tell that a formula uses a bad alias.
enum Trace {
    Symbol(Symbol),
    /// What its key prints, where that is no name.
    Text(String),
    /// Its key prints nothing that a formula could be read with.
    None,
}

#[derive(Default)]
pub(super) struct Aliases {
    pub known: BTreeMap<Symbol, Alias>,
    origins: BTreeMap<Symbol, AliasOrigin>,
    bad: Vec<(Trace, AliasOrigin, Error)>,
}

impl Aliases {
    pub fn add(&mut self, key: &Place, alias: Result<Alias>, origin: AliasOrigin, macros: &Macros) {
        let symbol = match latex::symbol(key, macros) {
            Ok(symbol) => symbol,
            Err(error) => {
                let text = Excerpt::typed(key, macros).and_then(|excerpt| excerpt.printed_text());
                return self.bad.push((
                    text.map_or(Trace::None, Trace::Text),
                    origin,
                    error.or_at(key),
                ));
            }
        };
        let earlier = self
            .known
            .remove(&symbol)
            .filter(|_| self.origins.get(&symbol) == Some(&origin));
        self.origins.insert(symbol.clone(), origin);
        match (alias, earlier) {
            (Ok(alias), Some(earlier)) if alias.text != earlier.text => {
                let error = key
                    .error("another alias is printed in the same way")
                    .at(&earlier.place);
                self.bad.push((Trace::Symbol(symbol), origin, error));
            }
            (Ok(alias), _) => drop(self.known.insert(symbol, alias)),
            (Err(error), _) => self.bad.push((Trace::Symbol(symbol), origin, error)),
        }
    }

    /// An alias that only a claim with a circuit can use.
    pub fn add_for_circuits(&mut self, key: &Place, origin: AliasOrigin, macros: &Macros) {
        let error =
            key.error("this alias is for a circuit's quantity, and the claim has no `derivation`");
        let origin = match origin {
            AliasOrigin::File => AliasOrigin::Unfit,
            other => other,
        };
        self.add(key, Err(error), origin, macros);
    }

    /// The bad aliases that come from the file.
    pub fn mistakes(&self) -> impl Iterator<Item = &Error> {
        self.bad
            .iter()
            .filter(|(_, origin, _)| *origin == AliasOrigin::File)
            .map(|(.., error)| error)
    }

    /// A bad alias that is the claim's own, or that its formula uses.
    pub fn mistake_in(
        &self,
        excerpt: &Excerpt,
        printed: &[Statement],
        assume: &[Condition],
    ) -> Option<Error> {
        let mut used: BTreeSet<Symbol> = printed.iter().flat_map(Statement::symbols).collect();
        used.extend(assume.iter().flat_map(|when| when.symbols()));
        let matters = |(trace, origin, _): &&(Trace, AliasOrigin, Error)| match trace {
            _ if *origin == AliasOrigin::Claim => true,
            Trace::Symbol(symbol) => !self.known.contains_key(symbol) && used.contains(symbol),
            Trace::Text(text) => excerpt
                .printed_text()
                .is_ok_and(|printed| printed.contains(text)),
            Trace::None => false,
        };
        self.bad
            .iter()
            .find(matters)
            .map(|(.., error)| error.clone())
    }

    /// The aliases in the claim's own circuit whose meaning `is_wanted` accepts.
    fn names_for(&self, is_wanted: impl Fn(&Expr) -> bool) -> BTreeSet<Symbol> {
        self.known
            .iter()
            .filter(|(_, alias)| alias.subject.is_none() && is_wanted(&alias.meaning))
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// `symbols` less those that an alias hides, and the aliases that are only other names for them.
    fn with_synonyms(&self, mut symbols: BTreeSet<Symbol>) -> BTreeSet<Symbol> {
        let synonyms = self.names_for(|meaning| {
            meaning
                .as_symbol()
                .is_some_and(|name| symbols.contains(name))
        });
        symbols.retain(|symbol| !self.known.contains_key(symbol));
        symbols.extend(synonyms);
        symbols
    }

    /// The left sides that may stand for the claim's quantity, `value`.
    fn naming(&self, subject: &Subject, question: &Question, value: &Expr) -> Naming {
        let circuit = &subject.circuit;
        let unknowns = subject
            .unknown
            .clone()
            .map_or_else(|| circuit.unknowns(), |chosen| BTreeSet::from([chosen]));
        let all = subject.symbols().into_iter();
        let names = match question.quantity() {
            Some(Quantity::Solution | Quantity::BestScc) => unknowns.clone(),
            Some(Quantity::Scc) => all.filter(Symbol::is_scc).collect(),
            Some(Quantity::LargestRate) => circuit
                .faults()
                .filter_map(|(_, fault)| fault.flip()?.expr.as_symbol().cloned())
                .chain(all.filter(Symbol::is_shared_rate))
                .collect(),
            Some(_) => BTreeSet::new(),
            None => value.as_symbol().cloned().into_iter().collect(),
        };
        let mut symbols = self.with_synonyms(names);
        symbols.extend(self.names_for(|meaning| meaning == value));
        let is_derivative = matches!(
            question.quantity(),
            Some(Quantity::Dmse | Quantity::Dreliability)
        );
        let output = match (question.quantity(), &circuit.outputs[..]) {
            (Some(Quantity::Target | Quantity::Uncorrected | Quantity::Output), [only]) => {
                Wires::named([circuit.name(*only)])
            }
            _ => Wires::None,
        };
        Naming {
            symbols,
            derivative_in: if is_derivative {
                self.with_synonyms(unknowns)
            } else {
                BTreeSet::new()
            },
            output,
            arguments: Wires::named(circuit.wires.iter().map(|wire| wire.name.as_str())),
        }
    }

    /// The names that a formula about `subject` may use.
    pub fn scope(&self, subject: &Subject, question: &Question) -> Scope {
        // An alias comes first, since its symbol knows how it is printed.
        let mut symbols: BTreeSet<Symbol> = self.origins.keys().cloned().collect();
        let others = subject.symbols().into_iter();
        symbols.extend(others.filter(|symbol| !self.origins.contains_key(symbol)));
        let (purpose, quantity) = match question {
            _ if question.quantity() == Some(Quantity::ValidWhen) => (Purpose::Conditions, None),
            Question::Value(value) => (Purpose::Claim, Some(self.naming(subject, question, value))),
            _ => (Purpose::Claim, None),
        };
        let wires = subject.circuit.wires.iter().map(|wire| wire.name.clone());
        let open = subject.has_no_circuit();
        let has_bits = *question == Question::Equation && !subject.has_no_circuit();
        Scope {
            symbols,
            free: subject.free.clone(),
            quantity,
            open,
            wires: wires.collect(),
            has_bits,
            purpose,
            ..Scope::default()
        }
    }
}
