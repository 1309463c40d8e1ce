//! The names that a closed form gives: after wires where there is one, and never a symbol of the circuit.

use crate::{
    circuit::Circuit,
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

    pub fn of_wire(&mut self, role: Role, wire: &str) -> Symbol {
        let meaning = match role {
            Role::Target => format!("the value of {wire} without faults"),
            Role::Faulty => format!("the value of {wire} with faults"),
            Role::Baseline => format!("the value of {wire} with faults, at an SCC of 0"),
            Role::Uncorrected => format!("the value of {wire} with faults and no correlators"),
        };
        self.fresh(
            role.letter(),
            if wire.contains(|c: char| c.is_ascii_alphanumeric()) {
                wire
            } else {
                "w"
            },
            meaning,
        )
    }
}
