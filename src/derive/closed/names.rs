//! The names that a closed form gives: after wires where there is one, and never a symbol of the circuit.

use crate::{
    circuit::{Circuit, Encoding},
    formula::{Expr, Symbol},
};
use std::collections::{BTreeMap, BTreeSet};

/// Which value of a wire is meant.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// Without faults and correlators.
    Target,
    /// With both.
    Faulty,
    /// With faults, and the unknown's covariance at zero.
    Baseline,
    /// With faults, and no correlators.
    Uncorrected,
}

#[derive(Clone)]
pub(super) struct Names {
    encoding: Encoding,
    taken: BTreeSet<Symbol>,
    /// What each name that has been given is, in words.
    pub legend: BTreeMap<Symbol, String>,
}

impl Role {
    /// The letter, as text and as LaTeX.
    fn letter(self) -> [&'static str; 2] {
        match self {
            Self::Target => ["p", "p"],
            Self::Faulty => ["phat", "\\hat{p}"],
            Self::Baseline => ["u", "u"],
            Self::Uncorrected => ["w", "w"],
        }
    }

    fn capital(self) -> [&'static str; 2] {
        match self {
            Self::Target => ["P", "P"],
            Self::Faulty => ["Phat", "\\hat{P}"],
            Self::Baseline => ["U", "U"],
            Self::Uncorrected => ["W", "W"],
        }
    }
}

impl Names {
    pub fn new(circuit: &Circuit) -> Self {
        let mut taken = circuit.symbols();
        taken.extend(circuit.assigned.iter().map(|(symbol, _)| symbol.clone()));
        taken.extend(
            circuit
                .assigned
                .iter()
                .flat_map(|(_, value)| Expr::symbols(value)),
        );
        Self {
            encoding: circuit.encoding,
            taken,
            legend: BTreeMap::new(),
        }
    }

    /// A new name: a letter, given as text and as LaTeX, with a subscript made from `stem` unless that is empty.
    pub fn fresh(&mut self, [text, latex]: [&str; 2], stem: &str, meaning: String) -> Symbol {
        let stem: String = stem
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .take(24)
            .collect();
        let stems = [stem.clone()].into_iter().chain(
            (2..).map(|count| format!("{stem}{}{count}", if stem.is_empty() { "" } else { "v" })),
        );
        let symbol = |stem: String| match (stem.len(), text == latex) {
            (0, true) => Symbol::new(text),
            (0, false) => Symbol::printed_as(text, latex),
            (_, true) => Symbol::new(&format!("{text}_{stem}")),
            (1, false) => Symbol::printed_as(&format!("{text}_{stem}"), &format!("{latex}_{stem}")),
            (_, false) => {
                Symbol::printed_as(&format!("{text}_{stem}"), &format!("{latex}_{{{stem}}}"))
            }
        };
        let name = stems
            .map(symbol)
            .find(|symbol| self.taken.insert(symbol.clone()))
            .expect("there is no last name");
        self.legend.insert(name.clone(), meaning);
        name
    }

    /// The name of an output's value.
    pub fn of_output(&mut self, role: Role, wire: &str) -> Symbol {
        let what = match self.encoding {
            Encoding::Unipolar => "the value of",
            Encoding::Bipolar => "the bipolar value of",
        };
        self.of(role, role.letter(), what, wire)
    }

    /// The name of an inner wire's probability. Where that is not its value, the letter is a capital.
    pub fn of_wire(&mut self, role: Role, wire: &str) -> Symbol {
        match self.encoding {
            Encoding::Unipolar => self.of_output(role, wire),
            Encoding::Bipolar => self.of(role, role.capital(), "the probability of a 1 on", wire),
        }
    }

    fn of(&mut self, role: Role, letter: [&str; 2], what: &str, wire: &str) -> Symbol {
        let how = match role {
            Role::Target => "without faults",
            Role::Faulty => "with faults",
            Role::Baseline => "with faults, at an SCC of 0",
            Role::Uncorrected => "with faults and no correlators",
        };
        let has_stem = wire.contains(|c: char| c.is_ascii_alphanumeric());
        self.fresh(
            letter,
            if has_stem { wire } else { "w" },
            format!("{what} {wire} {how}"),
        )
    }
}
