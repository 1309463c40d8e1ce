//! The names that a closed form gives: after wires where there is one, and never a symbol of the circuit.

use crate::{
    circuit::{Circuit, Encoding},
    formula::Symbol,
};
use std::collections::{BTreeMap, BTreeSet};

/// Which value of a wire is meant.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum WireRole {
    /// Without faults and correlators.
    Target,
    /// With both.
    Faulty,
    /// With faults, and the unknown's covariance at zero.
    Baseline,
    /// With faults, and no correlators.
    Uncorrected,
}

/// The names given so far.
#[derive(Clone)]
pub(super) struct NameSupply {
    encoding: Encoding,
    taken: BTreeSet<Symbol>,
    /// What each name that has been given is, in words.
    pub legend: BTreeMap<Symbol, String>,
}

impl WireRole {
    /// The letter for a value and that for a probability, each as text and as LaTeX, and the role in words.
    fn notation(self) -> ([&'static str; 2], [&'static str; 2], &'static str) {
        match self {
            Self::Target => (["p", "p"], ["P", "P"], "without faults"),
            Self::Faulty => (["phat", "\\hat{p}"], ["Phat", "\\hat{P}"], "with faults"),
            Self::Baseline => (["u", "u"], ["U", "U"], "with faults, at an SCC of 0"),
            Self::Uncorrected => (["w", "w"], ["W", "W"], "with faults and no correlators"),
        }
    }
}

/// A letter, given as text and as LaTeX, with a subscript unless that is empty.
fn subscripted([text, latex]: [&str; 2], stem: &str) -> Symbol {
    match (stem.len(), text == latex) {
        (0, true) => Symbol::new(text),
        (0, false) => Symbol::printed_as(text, latex),
        (_, true) => Symbol::new(&format!("{text}_{stem}")),
        (1, false) => Symbol::printed_as(&format!("{text}_{stem}"), &format!("{latex}_{stem}")),
        (_, false) => Symbol::printed_as(&format!("{text}_{stem}"), &format!("{latex}_{{{stem}}}")),
    }
}

impl NameSupply {
    pub fn new(circuit: &Circuit) -> Self {
        let mut taken = circuit.symbols();
        for (symbol, value) in &circuit.assigned {
            taken.insert(symbol.clone());
            taken.extend(value.symbols());
        }
        Self {
            encoding: circuit.encoding,
            taken,
            legend: BTreeMap::new(),
        }
    }

    /// A new name: a letter, given as text and as LaTeX, with a subscript made from `stem` unless that is empty.
    pub fn fresh(&mut self, letter: [&str; 2], stem: &str, meaning: String) -> Symbol {
        let stem: String = stem
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .take(24)
            .collect();
        let stems = [stem.clone()].into_iter().chain(
            (2..).map(|count| format!("{stem}{}{count}", if stem.is_empty() { "" } else { "v" })),
        );
        let name = stems
            .map(|stem| subscripted(letter, &stem))
            .find(|symbol| self.taken.insert(symbol.clone()))
            .expect("there is no last name");
        self.legend.insert(name.clone(), meaning);
        name
    }

    /// The name of an output's value.
    pub fn of_output(&mut self, role: WireRole, wire: &str) -> Symbol {
        let what = match self.encoding {
            Encoding::Unipolar => "the value of",
            Encoding::Bipolar => "the bipolar value of",
        };
        self.of(role, false, what, wire)
    }

    /// The names of an output's target and of its value with faults.
    pub fn target_and_output(&mut self, wire: &str) -> [Symbol; 2] {
        [WireRole::Target, WireRole::Faulty].map(|role| self.of_output(role, wire))
    }

    /// The name of an inner wire's probability. Where that is not its value, the letter is a capital.
    pub fn of_wire(&mut self, role: WireRole, wire: &str) -> Symbol {
        match self.encoding {
            Encoding::Unipolar => self.of_output(role, wire),
            Encoding::Bipolar => self.of(role, true, "the probability of a 1 on", wire),
        }
    }

    fn of(&mut self, role: WireRole, is_capital: bool, what: &str, wire: &str) -> Symbol {
        let (small, capital, how) = role.notation();
        let letter = if is_capital { capital } else { small };
        let has_stem = wire.contains(|c: char| c.is_ascii_alphanumeric());
        let stem = if has_stem { wire } else { "w" };
        self.fresh(letter, stem, format!("{what} {wire} {how}"))
    }
}
