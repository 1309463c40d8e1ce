//! Circuits: wires, gates, faults and pairs, and the files that describe them.

pub(crate) mod bundled;
mod derivation;
mod draft;
mod edit;
mod gate_text;
mod inline;
mod logic;
mod netlist;
mod setting;
mod write;

pub(crate) use edit::Assignment;
pub use logic::GateKind;
pub(crate) use logic::Logic;
pub(crate) use setting::{Role, Setting};

use crate::{
    formula::{Expr, Symbol},
    input::{Error, Place, Result, Source, files},
};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use std::{collections::BTreeSet, path::Path};

/// A wire's position in its circuit. A gate's operands always come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct WireId(pub usize);

#[derive(Clone, Debug)]
pub(crate) struct Wire {
    pub name: String,
    pub driver: Driver,
}

#[derive(Clone, Debug)]
pub(crate) enum Driver {
    /// A primary input, and the index of the pair that it belongs to.
    Input {
        value: Setting,
        pair: Option<usize>,
    },
    Gate(Gate),
}

#[derive(Clone, Debug)]
pub(crate) struct Gate {
    pub logic: Logic,
    pub operands: Vec<WireId>,
    pub nature: Nature,
    pub flip: Option<Setting>,
    pub correlator: Option<Setting>,
}

/// What stands behind a named wire, which decides whether it can flip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Nature {
    Hardware,
    /// A second name for a wire: it flips only if it is given a rate by name.
    Alias,
    Constant,
}

/// Two inputs with a designed SCC, and perhaps a correlator that replaces it.
#[derive(Clone, Debug)]
pub(crate) struct Pair {
    pub wires: [WireId; 2],
    pub scc: Setting,
    pub inject: Option<Setting>,
}

/// An acyclic circuit of gates that may flip their outputs, with its input probabilities and correlators.
///
/// ```
/// let mut circuit = reco::Circuit::load("and")?;
/// circuit.set("p_e", "0.15")?;
/// let left: Vec<String> = circuit.symbols().iter().map(ToString::to_string).collect();
/// assert_eq!(left, ["p_x", "p_y", "SCC_i"]);
/// # Ok::<(), reco::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Circuit {
    pub(crate) title: String,
    pub(crate) note: Option<String>,
    pub(crate) wires: Vec<Wire>,
    pub(crate) outputs: Vec<WireId>,
    pub(crate) pairs: Vec<Pair>,
    /// The symbols that have been given values.
    pub(crate) assigned: Vec<(Symbol, Expr)>,
    by_name: FxHashMap<String, WireId>,
}

impl Gate {
    /// The flip rate, unless it is absent or zero.
    pub fn fault(&self) -> Option<&Setting> {
        self.flip.as_ref().filter(|flip| !flip.is_zero())
    }

    /// Whether a correlator can stand before this gate.
    pub fn has_two_inputs(&self) -> bool {
        self.operands.len() == 2 && self.logic.reads(0) && self.logic.reads(1)
    }

    pub fn kind(&self) -> Option<GateKind> {
        self.logic.kind(self.operands.len())
    }
}

impl Circuit {
    /// Loads a derivation file, a `.bench`, `.blif` or `.v` netlist, a bundled circuit by name, or gate text such
    /// as `g = and(a, b); z = xor(g, c)`.
    ///
    /// A netlist starts with every input at 1/2 and every gate flipping at the rate `p_e`.
    pub fn load(name: impl AsRef<Path>) -> Result<Self> {
        let name = name.as_ref();
        Self::find(name, &name.to_string_lossy())
    }

    /// The file at `path` if there is one, or else the bundled circuit called `name`.
    pub(crate) fn find(path: &Path, name: &str) -> Result<Self> {
        let is_file_name = netlist::Format::of(path).is_some() || files::ending(path) == "toml";
        if name.contains('(') && !is_file_name && !path.exists() {
            return inline::read(&Place::of("circuit", name));
        }
        let looks_bundled = bundled::circuit(name).is_some() || path.extension().is_none() && !name.contains('/');
        if looks_bundled && (!path.exists() || path.is_dir()) {
            return Self::bundled(name);
        }
        if netlist::Format::of(path).is_none() {
            return derivation::read(&Source::read(path)?, path).map_err(|error| match files::ending(path).as_str() {
                "toml" => error,
                _ => error.help("only files ending in .bench, .blif or .v are read as netlists"),
            });
        }
        let mut circuit = netlist::read(path)?;
        circuit.set_every_fault(&Setting::read(&Place::of("--faults", "p_e"), Role::Flip)?);
        Ok(circuit)
    }

    /// The bundled circuit called `name`, whatever files there are.
    pub(crate) fn bundled(name: &str) -> Result<Self> {
        let source =
            bundled::circuit(name).ok_or_else(|| Error::unknown("file or bundled circuit", name, bundled::names()))?;
        derivation::read(&source, Path::new(name))
    }

    /// Reads the text of a derivation file.
    pub fn parse(text: &str) -> Result<Self> {
        derivation::read(&Source::new("derivation", text), Path::new("derivation"))
    }

    /// The symbols that have no value yet.
    pub fn symbols(&self) -> BTreeSet<Symbol> {
        self.settings().flat_map(|setting| setting.expr.symbols()).collect()
    }

    /// The symbols that only correlators use: the ones to solve for.
    pub(crate) fn unknowns(&self) -> BTreeSet<Symbol> {
        self.symbols_only_in(Role::Correlator)
    }

    fn symbols_only_in(&self, role: Role) -> BTreeSet<Symbol> {
        let (chosen, given): (Vec<_>, Vec<_>) = self.settings().partition(|setting| setting.role == role);
        let symbols = |settings: Vec<&Setting>| {
            settings.iter().flat_map(|setting| setting.expr.symbols()).collect::<BTreeSet<_>>()
        };
        &symbols(chosen) - &symbols(given)
    }

    /// Every probability and SCC. One that is shared by many wires comes once.
    pub(crate) fn settings(&self) -> impl Iterator<Item = &Setting> {
        let of_wires = self.wires.iter().flat_map(|wire| match &wire.driver {
            Driver::Input { value, .. } => [Some(value), None],
            Driver::Gate(gate) => [gate.flip.as_ref(), gate.correlator.as_ref()],
        });
        let of_pairs = self.pairs.iter().flat_map(|pair| [Some(&pair.scc), pair.inject.as_ref()]);
        of_wires.chain(of_pairs).flatten().unique_by(|setting| (setting.expr.identity(), setting.role))
    }

    pub(crate) fn name(&self, wire: WireId) -> &str {
        &self.wires[wire.0].name
    }

    pub(crate) fn gate(&self, wire: WireId) -> Option<&Gate> {
        match &self.wires[wire.0].driver {
            Driver::Gate(gate) => Some(gate),
            Driver::Input { .. } => None,
        }
    }

    pub(crate) fn input(&self, wire: WireId) -> Option<&Setting> {
        match &self.wires[wire.0].driver {
            Driver::Input { value, .. } => Some(value),
            Driver::Gate(_) => None,
        }
    }

    /// The index of the pair that an input belongs to.
    pub(crate) fn pair_of(&self, wire: WireId) -> Option<usize> {
        match self.wires[wire.0].driver {
            Driver::Input { pair, .. } => pair,
            Driver::Gate(_) => None,
        }
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = WireId> + use<> {
        (0..self.wires.len()).map(WireId)
    }

    pub(crate) fn inputs(&self) -> Vec<WireId> {
        self.ids().filter(|wire| self.input(*wire).is_some()).collect()
    }

    pub(crate) fn gates(&self) -> impl Iterator<Item = (WireId, &Gate)> {
        self.ids().filter_map(|wire| Some((wire, self.gate(wire)?)))
    }

    pub(crate) fn lookup(&self, name: &str) -> Option<WireId> {
        self.by_name.get(name).copied()
    }

    /// The wire that a user named, which must be one that `accept` takes.
    fn named(&self, what: &str, name: &Place, accept: impl Fn(WireId) -> bool) -> Result<WireId> {
        match self.lookup(name.text()) {
            Some(wire) if accept(wire) => Ok(wire),
            Some(wire) => {
                let is = if self.gate(wire).is_some() { "a gate" } else { "an input" };
                Err(name.error(format!("`{}` is {is}, where {what}s are expected", name.text())))
            }
            None => Err(Error::unknown(
                what,
                name.text(),
                self.ids().filter(|wire| accept(*wire)).map(|wire| self.name(wire)),
            )
            .at(name)),
        }
    }

    pub(crate) fn named_wire(&self, name: &Place) -> Result<WireId> {
        self.named("wire", name, |_| true)
    }

    pub(crate) fn named_input(&self, name: &Place) -> Result<WireId> {
        self.named("input", name, |wire| self.input(wire).is_some())
    }

    pub(crate) fn named_gate(&self, name: &Place) -> Result<WireId> {
        self.named("gate", name, |wire| self.gate(wire).is_some())
    }

    /// A named gate that can take a correlator.
    pub(crate) fn named_site(&self, name: &Place) -> Result<WireId> {
        let wire = self.named_gate(name)?;
        match self.gate(wire) {
            Some(gate) if gate.has_two_inputs() => Ok(wire),
            _ => {
                Err(name.error(format!("a correlator needs a gate with two inputs, and `{}` is not one", name.text())))
            }
        }
    }

    /// The wires that `roots` depend on, in order, looking behind only the gates that `through` accepts.
    pub(crate) fn cone_through(&self, roots: &[WireId], through: impl Fn(WireId) -> bool) -> Vec<WireId> {
        let mut seen: FxHashSet<WireId> = roots.iter().copied().collect();
        let mut open = roots.to_vec();
        while let Some(wire) = open.pop() {
            if let Some(gate) = self.gate(wire).filter(|_| through(wire)) {
                open.extend(gate.operands.iter().filter(|operand| seen.insert(**operand)));
            }
        }
        seen.into_iter().sorted().collect()
    }

    /// The wires that `roots` depend on, in order.
    pub(crate) fn cone(&self, roots: &[WireId]) -> Vec<WireId> {
        self.cone_through(roots, |_| true)
    }

    /// The gates with a correlator that `roots` depend on.
    pub(crate) fn correlated_gates(&self, roots: &[WireId]) -> Vec<WireId> {
        let correlated = |wire: &WireId| self.gate(*wire).is_some_and(|gate| gate.correlator.is_some());
        self.cone(roots).into_iter().filter(correlated).collect()
    }
}
