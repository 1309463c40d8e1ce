//! Circuits: wires, gates, registers, faults and pairs, and the files that describe them.

mod assign;
mod builder;
pub(crate) mod bundled;
mod clocked_keys;
mod cut;
mod derivation;
mod edit;
mod element;
mod encoding;
mod family;
mod fault;
mod feedback;
mod gate_text;
mod indices;
mod inline;
mod integer_formula;
mod joint;
mod logic;
mod netlist;
mod objective;
mod repeat;
mod setting;
mod shares;
mod sizes;
mod target;
mod unsorted;
mod wires;
mod write;

pub use builder::CircuitBuilder;
pub(crate) use cut::Cut;
pub(crate) use element::{Element, ElementKind, Search, WrittenValue, digits};
pub use encoding::Encoding;
pub(crate) use fault::{Direction, Fault};
pub(crate) use feedback::components;
pub(crate) use integer_formula::{IntegerFormula, Span};
pub(crate) use joint::{Joint, Law, patterns_from_sets};
pub use logic::GateKind;
pub(crate) use logic::Logic;
pub(crate) use netlist::ChosenReset;
pub use netlist::NetlistOptions;
pub use objective::Sampling;
pub(crate) use objective::{Average, Objective};
pub(crate) use setting::{Role, Setting};
pub(crate) use shares::Shares;
pub use sizes::Sizes;
pub use wires::WireView;

use crate::{
    formula::{Expr, Symbol},
    input::{Error, Place, Result, SourceText, files, limits::Limit},
};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::Arc,
};

/// A wire's position in its circuit. Operands come before what reads them, unless that is a register or a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct WireId(pub usize);

#[derive(Clone, Debug)]
pub(crate) struct Wire {
    pub name: String,
    pub driver: Driver,
    /// What happens to the bit that the driver gives.
    pub fault: Option<Fault>,
}

#[derive(Clone, Debug)]
pub(crate) enum Driver {
    /// A primary input, and the index of the joint that it belongs to.
    Input {
        value: Setting,
        joint: Option<usize>,
    },
    Gate(Gate),
    Element(Box<Element>),
}

#[derive(Clone, Debug)]
pub(crate) struct Gate {
    pub logic: Logic,
    pub operands: Vec<WireId>,
    pub class: GateClass,
    pub correlator: Option<Setting>,
}

/// A symbol's name and the value to give it.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub name: Place,
    pub value: Place,
}

/// What stands behind a named wire, which decides whether it can flip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum GateClass {
    Hardware,
    /// A second name for a wire: it flips only if it is given a rate by name.
    Alias,
    Constant,
}

/// A circuit of gates and registers that may flip their outputs, with its input probabilities and correlators.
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
    pub(crate) joints: Vec<Joint>,
    pub(crate) encoding: Encoding,
    pub(crate) objective: Objective,
    /// The values to reach, where they are not those without faults.
    targets: BTreeMap<WireId, Setting>,
    /// The symbols that have been given values, and the parameters.
    pub(crate) assigned: Vec<(Symbol, Expr)>,
    pub(crate) parameters: Vec<Symbol>,
    pub(crate) searches: Vec<Search>,
    /// The sizes that it stands for, in a report on general formulas.
    pub(crate) sizes: Option<Sizes>,
    by_name: FxHashMap<String, WireId>,
    /// What builds it at another size, if its wires depend on its parameters.
    family: Option<family::Family>,
    /// What holds a netlist's resets and gives its start.
    startup: Option<netlist::Startup>,
    /// The parameters of a Verilog design's top module, which are fixed when it is read.
    module_parameters: Vec<netlist::ModuleParameter>,
}

/// Refuses a size that is over `limit`, at the text that asks for it.
fn check_limit(limit: Limit, needed: usize, place: &Place) -> Result<()> {
    limit.check(needed).map_err(|error| error.at(place))
}

/// The title of a circuit whose file gives none: that file's name without its ending.
fn title_of(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default();
    stem.to_string_lossy().into_owned()
}

impl Wire {
    /// Whether it is a gate, a register or a comparison: what flips when every gate does.
    pub fn is_hardware(&self) -> bool {
        match &self.driver {
            Driver::Input { .. } => false,
            Driver::Gate(gate) => gate.class == GateClass::Hardware,
            Driver::Element(element) => matches!(
                element.kind,
                ElementKind::Register { .. } | ElementKind::Comparison(_)
            ),
        }
    }
}

impl Gate {
    /// A gate with no correlator.
    fn new(logic: Logic, operands: Vec<WireId>, class: GateClass) -> Self {
        Self {
            logic,
            operands,
            class,
            correlator: None,
        }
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
    /// Loads a derivation file, a netlist, a bundled circuit by name, or gate text such
    /// as `g = and(a, b); z = xor(g, c)`.
    ///
    /// A netlist starts with every input at 1/2 and every gate flipping at the rate `p_e`.
    pub fn load(name: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(name, &NetlistOptions::default())
    }

    /// Like [`Circuit::load`], with choices for a netlist, such as its top module or its reset.
    pub fn load_with(name: impl AsRef<Path>, options: &NetlistOptions) -> Result<Self> {
        let name = name.as_ref();
        Self::find(name, &name.to_string_lossy(), None, options)?.started_up()
    }

    /// Like [`Circuit::load`], with inputs and results in `encoding`. A derivation file that names no encoding of
    /// its own is read in this one; anything else is changed as by [`Circuit::set_encoding`].
    pub fn load_encoded(name: impl AsRef<Path>, encoding: Encoding) -> Result<Self> {
        let (name, options) = (name.as_ref(), NetlistOptions::default());
        Self::find(name, &name.to_string_lossy(), Some(encoding), &options)?.started_up()
    }

    fn started_up(mut self) -> Result<Self> {
        self.start_up().map(|()| self)
    }

    /// The file at `path` if there is one, or else the bundled circuit called `name`. The caller makes its own changes,
    /// and then calls `start_up`.
    pub(crate) fn find(
        path: &Path,
        name: &str,
        encoding: Option<Encoding>,
        options: &NetlistOptions,
    ) -> Result<Self> {
        let mut circuit = Self::read(path, name, encoding.unwrap_or_default(), options)?;
        encoding.map_or(Ok(()), |encoding| circuit.set_encoding(encoding))?;
        Ok(circuit)
    }

    /// Tells gate text, bundled circuits, derivation files and netlists apart, and reads whichever it is.
    fn read(path: &Path, name: &str, usual: Encoding, options: &NetlistOptions) -> Result<Self> {
        let is_netlist = netlist::NetlistFormat::of(path).is_some();
        if !is_netlist {
            let keys = "a derivation file that names a netlist has the keys `top`, `liberty`, `with` and `reset`";
            options
                .refuse_all("a circuit that is no netlist")
                .map_err(|error| error.help(keys))?;
        }
        let is_file_name = is_netlist || files::ending(path) == "toml";
        if name.contains('(') && !is_file_name && !path.exists() {
            return inline::read(&Place::of("circuit", name));
        }
        let looks_bundled =
            bundled::circuit(name).is_some() || path.extension().is_none() && !name.contains('/');
        if looks_bundled && (!path.exists() || path.is_dir()) {
            return Self::bundled(name);
        }
        if !is_netlist {
            return family::read(&SourceText::read(path)?, path, usual, options).map_err(|error| {
                match files::ending(path).as_str() {
                    "toml" => error,
                    _ => error.help(format!(
                        "only files ending in {} are read as netlists",
                        netlist::NetlistFormat::ENDINGS
                    )),
                }
            });
        }
        let mut circuit = netlist::read(path, options)?;
        circuit.set_every_fault(&Fault::read(&Place::of("faults", "p_e"))?);
        Ok(circuit)
    }

    /// The bundled circuit called `name`, whatever files there are.
    pub(crate) fn bundled(name: &str) -> Result<Self> {
        let source = bundled::circuit(name)
            .ok_or_else(|| Error::unknown("file or bundled circuit", name, bundled::names()))?;
        Self::of_text(&source, name)
    }

    /// Reads the text of a derivation file.
    pub fn parse(text: &str) -> Result<Self> {
        Self::of_text(&SourceText::new("derivation", text), "derivation")?.started_up()
    }

    /// Reads a derivation file that is not on disk.
    fn of_text(source: &Arc<SourceText>, name: &str) -> Result<Self> {
        let options = NetlistOptions::default();
        family::read(source, Path::new(name), Encoding::default(), &options)
    }

    /// Puts a sentence before the note.
    fn add_note(&mut self, sentence: &str) {
        self.note = Some(match &self.note {
            Some(note) => format!("{sentence} {note}"),
            None => sentence.to_owned(),
        });
    }

    /// The symbols that have no value yet.
    pub fn symbols(&self) -> BTreeSet<Symbol> {
        self.symbols_in(|_| true)
    }

    /// The value that a symbol or a parameter has been given.
    pub(crate) fn assigned_value(&self, symbol: &Symbol) -> Option<&Expr> {
        let entry = self.assigned.iter().find(|(name, _)| name == symbol);
        entry.map(|(_, value)| value)
    }

    /// The symbols that only correlators and controls use: the ones to solve for.
    pub(crate) fn unknowns(&self) -> BTreeSet<Symbol> {
        self.symbols_only_in(Role::corrects)
    }

    /// The inputs that work a hardware correlator, and so are 0 in the target.
    pub(crate) fn controls(&self) -> impl Iterator<Item = (WireId, &Setting)> {
        self.ids()
            .filter_map(|wire| Some((wire, self.input(wire)?)))
            .filter(|(_, value)| value.role == Role::Control)
    }

    /// The symbols that are, by themselves, the value of an input.
    pub(crate) fn input_symbols(&self) -> Vec<Symbol> {
        let inputs = self
            .settings()
            .filter(|setting| setting.role == Role::Input);
        inputs
            .filter_map(|input| input.written().as_symbol().cloned())
            .sorted()
            .dedup()
            .collect()
    }

    /// Whether a symbol sets a control.
    pub(crate) fn is_control(&self, symbol: &Symbol) -> bool {
        self.controls()
            .any(|(_, value)| value.expr.symbols().contains(symbol))
    }

    /// Whether it has a correlator or a control.
    pub(crate) fn has_correction(&self) -> bool {
        self.settings().any(|setting| setting.role.corrects())
    }

    /// The symbols in the faults' rates.
    pub(crate) fn rate_symbols(&self) -> BTreeSet<Symbol> {
        self.symbols_in(Role::is_rate)
    }

    /// The symbols in the settings that have one of the wanted roles.
    fn symbols_in(&self, is_wanted: impl Fn(Role) -> bool) -> BTreeSet<Symbol> {
        let wanted = self.settings().filter(|setting| is_wanted(setting.role));
        wanted.flat_map(|setting| setting.expr.symbols()).collect()
    }

    fn symbols_only_in(&self, is_wanted: fn(Role) -> bool) -> BTreeSet<Symbol> {
        &self.symbols_in(is_wanted) - &self.symbols_in(|role| !is_wanted(role))
    }

    /// Every probability and SCC, the length and the targets. One that is shared by many wires comes once.
    pub(crate) fn settings(&self) -> impl Iterator<Item = &Setting> {
        let of_wires = self.wires.iter().flat_map(|wire| {
            let of_driver = match &wire.driver {
                Driver::Input { value, .. } => Some(value),
                Driver::Gate(gate) => gate.correlator.as_ref(),
                Driver::Element(_) => None,
            };
            wire.fault.iter().flat_map(Fault::rates).chain(of_driver)
        });
        let all = of_wires
            .chain(self.joints.iter().flat_map(Joint::settings))
            .chain(&self.objective.length)
            .chain(self.given_targets().map(|(_, target)| target));
        all.unique_by(|setting| (setting.expr.identity(), setting.role))
    }

    /// A wire's fault, unless it is absent or zero.
    pub(crate) fn fault(&self, wire: WireId) -> Option<&Fault> {
        self.wires[wire.0]
            .fault
            .as_ref()
            .filter(|fault| !fault.is_zero())
    }

    pub(crate) fn faults(&self) -> impl Iterator<Item = (WireId, &Fault)> {
        self.ids()
            .filter_map(|wire| Some((wire, self.fault(wire)?)))
    }

    pub(crate) fn name(&self, wire: WireId) -> &str {
        &self.wires[wire.0].name
    }

    pub(crate) fn gate(&self, wire: WireId) -> Option<&Gate> {
        match &self.wires[wire.0].driver {
            Driver::Gate(gate) => Some(gate),
            _ => None,
        }
    }

    /// The SCC of the correlator before a gate.
    pub(crate) fn gate_correlator(&self, wire: WireId) -> Option<&Setting> {
        self.gate(wire)?.correlator.as_ref()
    }

    pub(crate) fn input(&self, wire: WireId) -> Option<&Setting> {
        match &self.wires[wire.0].driver {
            Driver::Input { value, .. } => Some(value),
            _ => None,
        }
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = WireId> + use<> {
        (0..self.wires.len()).map(WireId)
    }

    pub(crate) fn inputs(&self) -> Vec<WireId> {
        self.ids()
            .filter(|wire| self.input(*wire).is_some())
            .collect()
    }

    pub(crate) fn gates(&self) -> impl Iterator<Item = (WireId, &Gate)> {
        self.ids().filter_map(|wire| Some((wire, self.gate(wire)?)))
    }

    pub(crate) fn lookup(&self, name: &str) -> Option<WireId> {
        self.by_name.get(name).copied()
    }

    /// The wire that a user named, which must be one that `accept` takes.
    fn named(&self, what: &str, name: &Place, accept: impl Fn(WireId) -> bool) -> Result<WireId> {
        let [name] = &self.names_for(name)?[..] else {
            return Err(name.error(format!("expected one {what}, and this is a bus or a range")));
        };
        match self.lookup(name.text()) {
            Some(wire) if accept(wire) => Ok(wire),
            Some(wire) => {
                let noun = match &self.wires[wire.0].driver {
                    Driver::Input { .. } => "an input",
                    Driver::Gate(_) => "a gate",
                    Driver::Element(element) => element.noun(),
                };
                let text = name.text();
                Err(name.error(format!("`{text}` is {noun}, where {what}s are expected")))
            }
            None => {
                let known = self.ids().filter(|wire| accept(*wire));
                Err(Error::unknown(what, name.text(), known.map(|wire| self.name(wire))).at(name))
            }
        }
    }

    pub(crate) fn named_wire(&self, name: &Place) -> Result<WireId> {
        self.named("wire", name, |_| true)
    }

    pub(crate) fn named_bit(&self, name: &Place) -> Result<WireId> {
        self.require_bit(self.named_wire(name)?, name)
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
            Some(_) if self.on_feedback().contains(&wire) => Err(name
                .error(format!("`{}` is on a feedback loop, so an ideal correlator there would change the densities that it has to keep", name.text()))
                .help("inject the SCC on an input pair, or put the correlator outside the loop")),
            Some(gate) if gate.has_two_inputs() => Ok(wire),
            _ => {
                Err(name.error(format!("a correlator needs a gate with two inputs, and `{}` is not one", name.text())))
            }
        }
    }

    /// The wires that `roots` depend on, in order, looking behind only those that `through` accepts.
    pub(crate) fn cone_through(
        &self,
        roots: &[WireId],
        through: impl Fn(WireId) -> bool,
    ) -> Vec<WireId> {
        let behind = |wire: &WireId| match through(*wire) {
            true => self.operands(*wire),
            false => &[],
        };
        feedback::reachable(roots.to_vec(), behind)
            .into_iter()
            .sorted()
            .collect()
    }

    /// The wires that `roots` depend on, in order.
    pub(crate) fn cone(&self, roots: &[WireId]) -> Vec<WireId> {
        self.cone_through(roots, |_| true)
    }

    /// The gates with a correlator that `roots` depend on.
    pub(crate) fn correlated_gates(&self, roots: &[WireId]) -> Vec<WireId> {
        let mut gates = self.cone(roots);
        gates.retain(|wire| self.gate_correlator(*wire).is_some());
        gates
    }
}
