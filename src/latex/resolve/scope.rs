//! What the names in a formula may mean.

use super::{Purpose, usage::Usage};
use crate::{formula::Symbol, latex::readings::Choices};
use itertools::Itertools;
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

#[derive(Clone, Default)]
pub(crate) struct Scope {
    /// The circuit's symbols, the claim's own and its aliases.
    pub symbols: BTreeSet<Symbol>,
    /// Those of them that the claim only lists, and that a manuscript might use as functions.
    pub free: BTreeSet<Symbol>,
    /// The claim's quantity, if it has one that a left side can stand for.
    pub quantity: Option<Naming>,
    /// Whether every other name is a free symbol, or a function of which nothing is known.
    pub open: bool,
    /// The names that the claim's assumptions use, which are therefore variables.
    pub assumed: BTreeSet<Symbol>,
    /// The names that the text calls matrices, sets and the like.
    pub declared: BTreeSet<Symbol>,
    /// The names that the manuscript has given to formulas.
    pub defined: BTreeSet<Symbol>,
    /// The functions that it has defined.
    pub functions: BTreeSet<Symbol>,
    /// The families that it has defined, each with its number of indices.
    pub families: BTreeMap<Symbol, usize>,
    /// The names and families that it has defined in a way that is not followed, such as by a recurrence.
    pub constrained: BTreeSet<Symbol>,
    pub purpose: Purpose,
    pub choices: Choices,
    /// The circuit's wires, which a probability or an expectation may speak of.
    pub wires: Arc<[String]>,
    /// Whether a wire may also stand alone, for its bit.
    pub has_bits: bool,
    /// Reading a display fills this in, from all its rows.
    pub usage: Arc<Usage>,
}

impl Scope {
    /// The wire with this name, or the only one that differs from it just in letter case or a subscript.
    pub(super) fn wire(&self, name: &str) -> Option<&str> {
        let folded = |name: &str| name.to_lowercase().replace(['_', '[', ']'], "");
        let wires = self.wires.iter().map(String::as_str);
        let wanted = folded(name);
        wires.clone().find(|wire| *wire == name).or_else(|| {
            wires
                .filter(|wire| folded(wire) == wanted)
                .exactly_one()
                .ok()
        })
    }
}

/// How a left side may name the claim's quantity, beside an unknown name.
#[derive(Clone, Default)]
pub(crate) struct Naming {
    /// Known symbols that stand for it there, as `SCC_i` does for a solution.
    pub symbols: BTreeSet<Symbol>,
    /// If it is a derivative, the symbols that it may be written as one in.
    pub derivative_in: BTreeSet<Symbol>,
    /// The wire whose probability of 1 it is.
    pub output: Wires,
    /// The wires that it may be written as a function of, beside symbols.
    pub arguments: Wires,
}

#[derive(Clone, Default)]
pub(crate) enum Wires {
    #[default]
    None,
    /// In lower case.
    Named(BTreeSet<String>),
    /// There is no circuit, and a left side is only a label.
    Any,
}

impl Wires {
    pub fn named<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        Self::Named(names.into_iter().map(str::to_lowercase).collect())
    }

    pub(super) fn has(&self, name: &Symbol) -> bool {
        match self {
            Self::None => false,
            Self::Named(names) => names.contains(&name.name().to_lowercase()),
            Self::Any => true,
        }
    }
}
