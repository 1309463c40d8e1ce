//! Which gate the text near a formula speaks of, and the gate's quantities.

use super::context::ChainContext;
use crate::{
    check::scan::index::QuantityIndex,
    circuit::{Circuit, GateKind},
    formula::{Expr, Symbol, number},
    input::Result,
    latex::{Link, TextPart},
};
use itertools::Itertools;
use num_traits::Signed;
use std::{collections::HashMap, rc::Rc};

/// Where bits go wrong. Findings are stated for the first; a formula that is right for another is left alone.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum GateFaults {
    OutputFlips,
    /// The symbol is the probability that the output is right.
    OutputSurvives,
    OutputRises,
    OutputFalls,
    InputsFlip,
    AllFlip,
    /// For a formula that has only the two inputs and their SCC.
    None,
}

/// A gate, the SCC that it is designed for as a derivation file writes it, and its faults.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct GateDesign {
    pub gate: GateKind,
    pub scc: String,
    pub faults: GateFaults,
}

/// The quantities of each design that has been asked for.
#[derive(Default)]
pub(super) struct Designs(HashMap<GateDesign, Rc<QuantityIndex>>);

impl GateFaults {
    pub const ALL: [Self; 6] = [
        Self::OutputFlips,
        Self::OutputSurvives,
        Self::OutputRises,
        Self::OutputFalls,
        Self::InputsFlip,
        Self::AllFlip,
    ];
}

/// The gate of two or more inputs that a word names.
fn named(word: &str) -> Option<GateKind> {
    let word = match word.trim_end_matches("-gates").trim_end_matches("-gate") {
        "multiplexer" | "multiplexor" => "mux",
        "exclusive-or" | "ex-or" | "exor" => "xor",
        "exclusive-nor" | "ex-nor" => "xnor",
        word => word,
    };
    let mut kinds = GateKind::ALL.into_iter();
    kinds.find(|kind| kind.name() == word && !matches!(kind, GateKind::Not | GateKind::Buf))
}

/// The gate in a name such as `MSE_and`.
pub(super) fn in_name(name: &Symbol) -> Option<GateKind> {
    named(&name.name().split_once('_')?.1.to_lowercase())
}

/// The gate that the word at `at` names. "And", "or" and "nor" need capitals, or an article and the word "gate".
fn named_at(text: &[TextPart], at: usize) -> Option<GateKind> {
    let word = |at: usize| match text.get(at) {
        Some(TextPart::Word { text, .. }) => text.as_str(),
        _ => "",
    };
    let gate = named(word(at))?;
    let is_conjunction = ["and", "or", "nor"].contains(&word(at));
    let is_capitals = matches!(
        text[at],
        TextPart::Word {
            is_capitals: true,
            ..
        }
    );
    let is_framed =
        ["a", "an", "the"].contains(&word(at.wrapping_sub(1))) && word(at + 1).starts_with("gate");
    (!is_conjunction || is_capitals || is_framed).then_some(gate)
}

/// The gates that are named up to `earlier` sentences before a chain, for each sentence that names some, the last first.
pub(super) fn mentioned(context: ChainContext<'_>, earlier: usize) -> Vec<(usize, Vec<GateKind>)> {
    let range = context.start(earlier)..context.chain().at;
    let sentences = range
        .rev()
        .chunk_by(|at| matches!(context.text[*at], TextPart::SentenceEnd));
    let gates = |(_, sentence): (bool, _)| {
        let positions: Vec<usize> = Iterator::collect(sentence);
        let gates = positions
            .iter()
            .filter_map(|at| named_at(context.text, *at))
            .unique()
            .collect_vec();
        Some((*positions.last()?, gates)).filter(|(_, gates)| !gates.is_empty())
    };
    sentences.into_iter().filter_map(gates).collect()
}

/// Whether a name is that of an SCC, as `SCC_i` and `SCC(X, Y)` are.
pub(super) fn is_scc(name: &Symbol) -> bool {
    name.name().contains("SCC")
}

/// The last SCC that the text gives a gate's inputs, up to `earlier` sentences before a chain.
pub(super) fn designed_scc(context: ChainContext<'_>, earlier: usize) -> Option<Expr> {
    let chains = context.chains_in(context.start(earlier)..context.chain().at);
    chains.rev().find_map(|index| {
        let [name, value] = &context.chains[index].sides[..] else {
            return None;
        };
        // `SCC(X, Y)` is no formula, so it is known by its print.
        let name = name.place.text().replace([' ', '{', '}'], "");
        let is_designed =
            name.contains("SCC") && !name.contains("SCC_i") && value.link == Some(Link::EQUAL);
        let value = value
            .formula
            .as_ref()?
            .value()
            .filter(|value| value.abs() <= number::integer(1))?;
        is_designed.then(|| value.into())
    })
}

impl GateDesign {
    fn circuit(&self) -> Result<Circuit> {
        let (inputs, operands) = match self.gate {
            GateKind::Mux => ("s = 'p_s'\nx = 'p_x'\ny = 'p_y'", "s, x, y"),
            _ => ("x = 'p_x'\ny = 'p_y'", "x, y"),
        };
        let faults = match self.faults {
            GateFaults::None => "",
            GateFaults::OutputFlips => "z = 'p_e'",
            GateFaults::OutputSurvives => "z = '1 - p_e'",
            GateFaults::OutputRises => "z = { rise = 'p_e' }",
            GateFaults::OutputFalls => "z = { fall = 'p_e' }",
            GateFaults::InputsFlip => "x = 'p_e'\ny = 'p_e'",
            GateFaults::AllFlip => "x = 'p_e'\ny = 'p_e'\nz = 'p_e'",
        };
        let pair = match self.gate {
            GateKind::Mux => String::new(),
            _ => format!(
                "[[pairs]]\nwires = ['x', 'y']\nscc = '{}'\ninject = 'SCC_i'",
                self.scc
            ),
        };
        let gate = self.gate.name();
        Circuit::parse(&format!(
            "outputs = ['z']\n[inputs]\n{inputs}\n[gates]\nz = '{gate}({operands})'\n[faults]\n{faults}\n{pair}"
        ))
    }
}

impl Designs {
    pub fn index(&mut self, design: &GateDesign) -> Result<Rc<QuantityIndex>> {
        if !self.0.contains_key(design) {
            let index = QuantityIndex::of(design.gate.name(), &design.circuit()?)?.swap_remove(0);
            self.0.insert(design.clone(), index.into());
        }
        Ok(self.0[design].clone())
    }
}
