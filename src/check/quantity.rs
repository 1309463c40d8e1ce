//! What a claim can be about.

use crate::{
    circuit::{Circuit, WireId},
    derive::{WireRole, wire_symbol},
    engine::Model,
    formula::{Expr, Symbol, parse},
    input::{Error, Place, Result},
    stream::Bits,
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// The circuit that a claim speaks of, and how it is driven.
#[derive(Clone)]
pub(super) struct Subject {
    pub circuit: Circuit,
    pub model: Model,
    pub drive: Drive,
    pub unknown: Option<Symbol>,
    /// The wires whose joint vector is meant, if the claim says.
    pub wires: Option<Vec<WireId>>,
    /// Symbols that the claim adds to the circuit's.
    pub free: BTreeSet<Symbol>,
}

#[derive(Clone)]
pub(super) enum Drive {
    /// As the derivation says.
    Declared,
    /// By any joint distribution, with a symbol for each pattern.
    General,
    /// By these bits, one stream for each input.
    Streams(Vec<Bits>),
}

/// How a claim's formula is to be judged.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Question {
    /// It equals this formula in named quantities and symbols.
    Value(Expr),
    /// Its sides equal each other.
    Equation,
    /// Its equation holds exactly when the output equals the target.
    Condition,
    /// It is the fault-free output stream.
    Bits,
    Definition,
}

/// The quantities that have names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantity {
    Target,
    Uncorrected,
    Output,
    Variance,
    Mse,
    Dmse,
    Solution,
    /// 1 where the solution is a real SCC, and otherwise 0.
    ValidWhen,
    Reliability,
    Dreliability,
    BestScc,
    BestMse,
    LargestRate,
    Joint,
    Matrix,
    IdealMatrix,
    Identity,
    FanOut,
    Swap,
    Scc,
}

const NAMES: [(&str, Quantity); 20] = [
    ("target", Quantity::Target),
    ("uncorrected", Quantity::Uncorrected),
    ("output", Quantity::Output),
    ("variance", Quantity::Variance),
    ("mse", Quantity::Mse),
    ("dmse", Quantity::Dmse),
    ("solution", Quantity::Solution),
    ("valid_when", Quantity::ValidWhen),
    ("reliability", Quantity::Reliability),
    ("dreliability", Quantity::Dreliability),
    ("best_scc", Quantity::BestScc),
    ("best_mse", Quantity::BestMse),
    ("largest_rate", Quantity::LargestRate),
    ("joint", Quantity::Joint),
    ("matrix", Quantity::Matrix),
    ("ideal_matrix", Quantity::IdealMatrix),
    ("identity", Quantity::Identity),
    ("fan_out", Quantity::FanOut),
    ("swap", Quantity::Swap),
    ("stream_scc", Quantity::Scc),
];

const QUESTIONS: [(&str, Question); 4] = [
    ("equation", Question::Equation),
    ("condition", Question::Condition),
    ("bits", Question::Bits),
    ("definition", Question::Definition),
];

/// Only so many wires get a symbol for each of their patterns.
pub(super) const PATTERN_WIRES: usize = 6;

impl Quantity {
    /// Its name, as a claim's `quantity` has it.
    fn name(self) -> &'static str {
        let entry = NAMES.iter().find(|(_, known)| *known == self);
        entry.map_or("", |(name, _)| name)
    }

    pub fn formula(self) -> Expr {
        Expr::symbol(self.name())
    }

    pub fn named(symbol: &Symbol) -> Option<Self> {
        NAMES
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(symbol.name()))
            .map(|(_, quantity)| *quantity)
    }
}

impl Question {
    pub fn read(place: &Place) -> Result<Self> {
        match QUESTIONS
            .into_iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(place.text()))
        {
            Some((_, question)) => Ok(question),
            None => parse::expr(place).map(Self::Value),
        }
    }

    /// The formula that the printed one must equal, if the claim gives one.
    pub fn formula(&self) -> Option<&Expr> {
        match self {
            Self::Value(formula) => Some(formula),
            _ => None,
        }
    }

    /// The named quantity, if that is all that is asked.
    pub fn quantity(&self) -> Option<Quantity> {
        Quantity::named(self.formula()?.as_symbol()?)
    }

    /// Whether its answer depends on the circuit's target.
    pub fn needs_target(&self) -> bool {
        use Quantity::{BestMse, BestScc, Dmse, LargestRate, Mse, Solution, Target, ValidWhen};
        let needs_it = |symbol: &Symbol| {
            matches!(
                Quantity::named(symbol),
                Some(Target | Mse | Dmse | Solution | ValidWhen | BestScc | BestMse | LargestRate)
            )
        };
        match self {
            Self::Value(formula) => formula.symbols().iter().any(needs_it),
            other => *other == Self::Condition,
        }
    }
}

impl Subject {
    /// Whether the claim gives the inputs' joint distribution, in place of the derivation's.
    pub fn has_own_joint(&self) -> bool {
        !matches!(self.drive, Drive::Declared)
    }

    pub fn of(circuit: Circuit) -> Self {
        Self {
            circuit,
            model: Model::default(),
            drive: Drive::Declared,
            unknown: None,
            wires: None,
            free: BTreeSet::new(),
        }
    }

    /// Whether there is no circuit, so that every name is a free real symbol.
    pub fn has_no_circuit(&self) -> bool {
        self.circuit.wires.is_empty()
    }

    /// The value that `set` gives a symbol.
    pub fn assigned(&self, symbol: &Symbol) -> Option<&Expr> {
        self.circuit.assigned_value(symbol)
    }

    /// The claim's choice of unknown, or else the circuit's only one.
    pub fn sole_unknown(&self) -> Option<Symbol> {
        self.unknown
            .clone()
            .or_else(|| self.circuit.unknowns().into_iter().exactly_one().ok())
    }

    /// The symbol for a quantity, on a page.
    pub fn name(&self, quantity: Quantity) -> Option<Symbol> {
        let output = self.circuit.outputs.iter().exactly_one().ok();
        let of_output = |role| Some(wire_symbol(&self.circuit, *output?, role));
        let scc = self.sole_unknown().map(|name| Expr::from(name).to_latex());
        let latex = match quantity {
            Quantity::Target => return of_output(WireRole::Target),
            Quantity::Output => return of_output(WireRole::Faulty),
            Quantity::Uncorrected => return of_output(WireRole::Baseline),
            Quantity::Solution => return self.sole_unknown(),
            Quantity::ValidWhen => return None,
            Quantity::Dmse => format!("\\frac{{d\\,\\mathrm{{MSE}}}}{{d\\,{}}}", scc?),
            Quantity::Dreliability => format!("\\frac{{dR}}{{d\\,{}}}", scc?),
            Quantity::BestScc => format!("{{{}}}^{{*}}", scc?),
            Quantity::Variance => "\\mathrm{Var}".into(),
            Quantity::Mse => "\\mathrm{MSE}".into(),
            Quantity::BestMse => "\\mathrm{MSE}^{*}".into(),
            Quantity::Reliability => "R".into(),
            Quantity::LargestRate => "p_e^{\\max}".into(),
            Quantity::Joint => "\\mathbf{p}".into(),
            Quantity::Matrix | Quantity::FanOut | Quantity::Swap => "M".into(),
            Quantity::IdealMatrix => "J".into(),
            Quantity::Identity => "I".into(),
            Quantity::Scc => "\\mathrm{SCC}".into(),
        };
        Some(Symbol::printed_as(quantity.name(), &latex))
    }

    /// The wires of `joint`: those named, or the one pair or correlator's, or else all the inputs.
    pub fn joint_wires(&self) -> Vec<WireId> {
        let circuit = &self.circuit;
        let sites = circuit.correlated_gates(&circuit.outputs).into_iter();
        let gate = sites.filter_map(|wire| circuit.gate(wire)).exactly_one();
        match (&self.wires, gate, circuit.pairs().exactly_one()) {
            _ if self.has_own_joint() => circuit.inputs(),
            (Some(wires), ..) => wires.clone(),
            (_, Ok(gate), _) => gate.operands.clone(),
            (.., Ok((_, pair))) => pair.wires.to_vec(),
            _ => circuit.inputs(),
        }
    }

    /// `i_00`, `i_01`, ... with the prefix `i`: the entries of `joint`. With `N` they are counts in the streams.
    pub fn pattern_symbols(&self, prefix: char) -> Vec<Symbol> {
        let bits = self.joint_wires().len();
        let known = (1..=PATTERN_WIRES).contains(&bits)
            && (prefix == 'i' || matches!(self.drive, Drive::Streams(_)));
        (0..if known { 1 << bits } else { 0 })
            .map(|pattern| Symbol::new(&format!("{prefix}_{pattern:0bits$b}")))
            .collect()
    }

    /// The symbols that a formula about this subject may use.
    pub fn symbols(&self) -> BTreeSet<Symbol> {
        let mut symbols = self.circuit.symbols();
        symbols.extend(self.circuit.assigned.iter().map(|(name, _)| name.clone()));
        symbols.extend(self.free.iter().cloned());
        symbols.extend(self.pattern_symbols('i'));
        symbols.extend(self.pattern_symbols('N'));
        symbols
    }

    /// Refuses a name in `formula` that is no symbol, no quantity and none of `extra`.
    pub fn check_names(
        &self,
        formula: &Expr,
        extra: &BTreeSet<Symbol>,
        place: &Place,
        what: &str,
    ) -> Result<()> {
        let known = &self.symbols() | extra;
        match formula.symbols().iter().find(|symbol| {
            !self.has_no_circuit() && !known.contains(symbol) && Quantity::named(symbol).is_none()
        }) {
            None => Ok(()),
            Some(unknown) => {
                let names = known
                    .iter()
                    .map(Symbol::name)
                    .chain(NAMES.map(|entry| entry.0))
                    .chain(QUESTIONS.map(|entry| entry.0));
                Err(Error::unknown(what, unknown.name(), names).at(place))
            }
        }
    }
}
