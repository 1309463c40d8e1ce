//! Changes to a loaded circuit: values for symbols, inputs, faults, correlators and outputs.

use super::{
    Circuit, Driver, Encoding, Fault, Gate, GateClass, Joint, Law, Logic, Role, Setting, Wire,
    WireId, element::whole_number, netlist,
};
use crate::{
    formula::{Expr, Fractions, Symbol, parse},
    input::{Error, Place, Result},
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// A symbol's name and the value to give it.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub name: Place,
    pub value: Place,
}

impl Circuit {
    /// Gives a symbol a value: a number, or a polynomial in other symbols. It also changes a parameter.
    pub fn set(&mut self, symbol: &str, value: &str) -> Result<()> {
        self.assign(&[Assignment {
            name: Place::of("symbol", symbol),
            value: Place::of("value", value),
        }])
    }

    /// Sets the value of one input or each bit of a bus, or of all inputs when none is named. A netlist's reset that is
    /// named here becomes an input.
    pub fn set_input(&mut self, input: Option<&str>, value: &str) -> Result<()> {
        let name = input.map(|name| Place::of("input", name));
        let value = self.read_input(&Place::of("value", value))?;
        self.change_and_start_up(|circuit| circuit.set_inputs(name.as_ref(), &value))
    }

    /// Sets the flip rate of one gate or input, or of all gates when none is named. `RISE:FALL` gives the rates at
    /// which a 0 becomes 1 and a 1 becomes 0, so `1:0` is stuck at 1.
    pub fn set_fault(&mut self, gate: Option<&str>, rate: &str) -> Result<()> {
        let name = gate.map(|name| Place::of("gate", name));
        let fault = Fault::read(&Place::of("rate", rate))?;
        self.change_and_start_up(|circuit| circuit.set_faults(name.as_ref(), &fault))
    }

    /// Puts a correlator before a two-input gate, at an SCC that is a number or a symbol.
    pub fn correlate(&mut self, gate: &str, scc: &str) -> Result<()> {
        self.read_correlator(&Place::of("gate", gate), &Place::of("SCC", scc))
    }

    pub(crate) fn read_correlator(&mut self, gate: &Place, scc: &Place) -> Result<()> {
        let names = self.names_for(gate)?;
        let sites: Vec<_> = names
            .iter()
            .map(|name| self.named_site(name))
            .try_collect()?;
        let setting = Setting::read(scc, Role::Correlator)?;
        self.check_no_parameter(&setting.expr, scc)?;
        sites
            .into_iter()
            .for_each(|site| self.place_correlator(site, setting.clone()));
        let (name, scc) = (gate.clone(), scc.clone());
        self.remember([gate], move |circuit| circuit.read_correlator(&name, &scc));
        Ok(())
    }

    /// Makes these wires the outputs.
    pub fn set_outputs(&mut self, wires: &[&str]) -> Result<()> {
        let names = wires
            .iter()
            .map(|name| Place::of("output", name))
            .collect_vec();
        self.change_and_start_up(|circuit| circuit.select_outputs(&names))
    }

    /// Makes these wires the outputs. An empty list changes nothing.
    pub(crate) fn select_outputs(&mut self, names: &[Place]) -> Result<()> {
        let mut wires = Vec::new();
        for name in names {
            let each = self.names_for(name)?;
            if each.is_empty() {
                return Err(name.error("this range of outputs is empty"));
            }
            for name in &each {
                wires.push(self.named_bit(name)?);
            }
        }
        if !wires.is_empty() {
            self.outputs = wires.into_iter().unique().collect();
            let own = names.to_vec();
            self.remember(names, move |circuit| circuit.select_outputs(&own));
        }
        Ok(())
    }

    pub(crate) fn gate_mut(&mut self, wire: WireId) -> Option<&mut Gate> {
        match &mut self.wires[wire.0].driver {
            Driver::Gate(gate) => Some(gate),
            _ => None,
        }
    }

    pub(crate) fn set_inputs(&mut self, name: Option<&Place>, setting: &Setting) -> Result<()> {
        self.check_no_parameter(&setting.expr, &setting.place)?;
        let chosen = match name {
            Some(name) => self
                .names_for(name)?
                .iter()
                .map(|name| self.named_input(name))
                .try_collect()?,
            None => self.inputs(),
        };
        for wire in chosen {
            if let Some(startup) = self.startup.as_mut().filter(|_| name.is_some()) {
                startup.named_inputs.insert(self.wires[wire.0].name.clone());
            }
            if let Driver::Input { value, .. } = &mut self.wires[wire.0].driver {
                match value.role {
                    Role::Control if name.is_none() => {}
                    Role::Control => {
                        *value =
                            Setting::new(setting.written().clone(), Role::Control, &setting.place)?
                    }
                    _ => *value = setting.clone(),
                }
            }
        }
        let (own, setting) = (name.cloned(), setting.clone());
        self.remember(name, move |circuit| {
            circuit.set_inputs(own.as_ref(), &setting)
        });
        Ok(())
    }

    pub(crate) fn set_faults(&mut self, name: Option<&Place>, fault: &Fault) -> Result<()> {
        fault
            .rates()
            .try_for_each(|rate| self.check_no_parameter(&rate.expr, &rate.place))?;
        match name {
            None => self.set_every_fault(fault),
            Some(name) => self
                .names_for(name)?
                .iter()
                .try_for_each(|name| self.set_named_fault(name, fault))?,
        }
        let (own, fault) = (name.cloned(), fault.clone());
        self.remember(name, move |circuit| {
            circuit.set_faults(own.as_ref(), &fault)
        });
        Ok(())
    }

    fn set_named_fault(&mut self, name: &Place, fault: &Fault) -> Result<()> {
        let wire = self.named_wire(name)?;
        if self
            .gate(wire)
            .is_some_and(|gate| gate.class == GateClass::Constant)
        {
            return Err(name.error(format!(
                "`{}` is a constant, and constants never flip",
                name.text()
            )));
        } else if !fault.is_zero() {
            self.check_fault(wire, name)?;
        }
        self.wires[wire.0].fault = Some(fault.clone());
        Ok(())
    }

    /// For every gate, register and comparison. Inputs and states flip only when they are named.
    pub(super) fn set_every_fault(&mut self, fault: &Fault) {
        for wire in self.wires.iter_mut().filter(|wire| wire.is_hardware()) {
            wire.fault = Some(fault.clone());
        }
    }

    /// Changes the rate of every wire that flips, and each one-sided rate that is `p_e`.
    pub(crate) fn replace_rates(&mut self, rate: &Setting) {
        let faults = self
            .wires
            .iter_mut()
            .filter_map(|wire| wire.fault.as_mut())
            .filter(|fault| !fault.is_zero());
        for old in faults.flat_map(Fault::rates_mut) {
            if old.role == Role::Flip || old.expr.as_symbol().is_some_and(Symbol::is_shared_rate) {
                *old = Setting {
                    role: old.role,
                    ..rate.clone()
                };
            }
        }
        let rate = rate.clone();
        self.remember(None, move |circuit| {
            circuit.replace_rates(&rate);
            Ok(())
        });
    }

    /// `site` is a gate, or an input that stands for its pair.
    pub(crate) fn set_correlator(&mut self, site: WireId, scc: Setting) {
        self.place_correlator(site, scc.clone());
        let name = Place::of("site", self.name(site));
        self.remember([&name.clone()], move |circuit| {
            circuit.set_correlator(circuit.named_wire(&name)?, scc.clone());
            Ok(())
        });
    }

    fn place_correlator(&mut self, site: WireId, scc: Setting) {
        match self.gate_mut(site) {
            Some(gate) => gate.correlator = Some(scc),
            None => self.inject(site, scc),
        }
    }

    /// Puts correlators with new symbols at `sites`: `SCC_i` for a lone one, and otherwise `SCC_` and the gate's name.
    #[cfg(feature = "cli")]
    pub(crate) fn correlate_symbolically(&mut self, gates: &[Place]) -> Result<()> {
        let sites = gates
            .iter()
            .map(|name| Ok::<_, Error>((name, self.named_site(name)?)));
        let sites: Vec<_> = sites.try_collect()?;
        let is_bare = |(_, site): &(_, WireId)| {
            self.gate(*site)
                .is_some_and(|gate| gate.correlator.is_none())
        };
        let bare = sites
            .into_iter()
            .unique_by(|(_, site)| *site)
            .filter(is_bare)
            .collect_vec();
        for (name, _) in &bare {
            let scc = self.new_scc(name.text(), bare.len() == 1)?;
            self.read_correlator(name, &scc.place)?;
        }
        Ok(())
    }

    /// An SCC that is a new symbol: `SCC_i` if it is the only new one and that is free, and otherwise named after `place`.
    pub(super) fn new_scc(&self, place: &str, is_alone: bool) -> Result<Setting> {
        let mut taken = self.symbols();
        taken.extend(self.assigned.iter().map(|(symbol, _)| symbol.clone()));
        let stem = place.replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "");
        let first = is_alone
            .then(|| "SCC_i".to_owned())
            .into_iter()
            .chain([format!("SCC_{stem}")]);
        let names = first.chain((2..).map(|count| format!("SCC_{stem}_{count}")));
        let mut symbols = names.map(|name| Symbol::new(&name));
        let symbol = symbols.find(|symbol| !taken.contains(symbol));
        Setting::chosen(symbol.expect("there is no last name"), Role::Correlator)
    }

    /// The circuit as designed: no correlators at gates, none on pairs, and every control at 0.
    pub(crate) fn without_correlators(&self) -> Self {
        let mut plain = self.clone();
        for joint in &mut plain.joints {
            if let Law::Pair { inject, .. } = &mut joint.law {
                *inject = None;
            }
        }
        for wire in plain.ids() {
            if let Some(gate) = plain.gate_mut(wire) {
                gate.correlator = None;
            } else if let Driver::Input {
                value:
                    value @ Setting {
                        role: Role::Control,
                        ..
                    },
                ..
            } = &mut plain.wires[wire.0].driver
            {
                (value.expr, value.number) = (Expr::integer(0), Some(Default::default()));
            }
        }
        plain.remember(None, |circuit| {
            *circuit = circuit.without_correlators();
            Ok(())
        });
        plain
    }

    /// The circuit with no correlators and no faults.
    pub(crate) fn fault_free(&self) -> Self {
        let mut plain = self.without_correlators();
        plain.wires.iter_mut().for_each(|wire| wire.fault = None);
        plain.remember(None, |circuit| {
            *circuit = circuit.fault_free();
            Ok(())
        });
        plain
    }

    /// With 0 for each symbol that only flip rates use.
    pub(crate) fn with_open_rates_at_zero(mut self) -> Result<Self> {
        self.symbols_only_in(Role::is_rate)
            .iter()
            .try_for_each(|symbol| self.set(symbol.name(), "0"))?;
        Ok(self)
    }

    /// A copy in which `symbol` has the shortest decimal that reads as `value`.
    pub(crate) fn with_float(&self, symbol: &Symbol, value: f64) -> Result<Self> {
        let mut copy = self.clone();
        copy.set(symbol.name(), &format!("{value:e}"))?;
        Ok(copy)
    }

    /// Gives a family the parameters among `assignments`, so that later edits can name the wires of that size.
    pub(crate) fn assign_sizes(&mut self, assignments: &[Assignment]) -> Result<()> {
        let is_size = |own: &&Assignment| {
            self.is_family() && self.parameters.contains(&Symbol::new(own.name.text()))
        };
        self.assign(&assignments.iter().filter(is_size).cloned().collect_vec())
    }

    /// Gives symbols values, all at once. A value may use the other symbols being set, in any order.
    /// On an error the circuit is unchanged.
    pub(crate) fn assign(&mut self, assignments: &[Assignment]) -> Result<()> {
        let assignments = &self.without_module_parameters(assignments)?;
        if assignments.is_empty() {
            return Ok(());
        }
        let is_parameter = |assignment: &&Assignment| {
            self.parameters
                .contains(&Symbol::new(assignment.name.text()))
        };
        let (parameters, symbols): (Vec<_>, Vec<_>) = assignments.iter().partition(is_parameter);
        if parameters.is_empty() {
            return self.assign_symbols(&symbols);
        }
        let mut changed = self.clone();
        if let Some(again) = parameters
            .iter()
            .duplicates_by(|assignment| assignment.name.text())
            .next()
        {
            return Err(again
                .name
                .error(format!("`{}` is set twice", again.name.text())));
        }
        let whole = |Assignment { name, value }: &&Assignment| {
            Ok((
                Symbol::new(name.text()),
                whole_number(&parse::expr(value)?, value, &[])?,
            ))
        };
        changed
            .set_parameters(&parameters.iter().map(whole).collect::<Result<Vec<_>>>()?)
            .map_err(|error| error.at(&parameters[0].value))?;
        changed.assign_symbols(&symbols)?;
        *self = changed;
        Ok(())
    }

    pub(crate) fn has_module_parameter(&self, name: &str) -> bool {
        self.module_parameters.iter().any(|own| own.name == name)
    }

    /// The assignments but for those that a Verilog module took when it was read.
    fn without_module_parameters(&self, assignments: &[Assignment]) -> Result<Vec<Assignment>> {
        let mut others = Vec::new();
        for assignment in assignments {
            let Assignment { name, value } = assignment;
            let Some(parameter) = self
                .module_parameters
                .iter()
                .find(|own| own.name == name.text())
            else {
                others.push(assignment.clone());
                continue;
            };
            let refuse = |fault: &str| {
                Err(name.error(format!(
                    "`{}` is a parameter of the module, {fault}",
                    parameter.name
                )))
            };
            match (
                self.symbols().contains(&Symbol::new(name.text())),
                &parameter.value,
            ) {
                (true, None) => others.push(assignment.clone()),
                (true, Some(_)) => return refuse("so a symbol needs another name"),
                (false, Some(known))
                    if known.value() == Some(netlist::read_parameter_value(value)?.0) => {}
                (false, _) => {
                    return refuse("and has one value, which is fixed when the design is read");
                }
            }
        }
        Ok(others)
    }

    fn assign_symbols(&mut self, assignments: &[&Assignment]) -> Result<()> {
        let values = self.resolve(assignments)?;
        let value_of = |symbol: &Symbol| {
            values
                .iter()
                .find(|(name, _)| name == symbol)
                .map(|(_, value)| value.clone())
        };
        let length = self
            .objective
            .length_symbol()
            .map(|length| value_of(length).unwrap_or(length.clone().into()));
        let mut changed = FxHashMap::default();
        for old in self.settings().chain(self.targets.values()) {
            let symbols = old.expr.symbols();
            if let Some(cause) = values.iter().position(|(name, _)| symbols.contains(name)) {
                let new = old.substituted(&value_of).map_err(|mut error| {
                    error.places.insert(0, assignments[cause].value.clone());
                    error
                })?;
                if let Some(length) = length.as_ref().and_then(Expr::as_symbol)
                    && (new.expr.symbols().contains(length) && old.role != Role::Length
                        || old.role == Role::Length && self.symbols().contains(length))
                {
                    let message =
                        format!("`{length}` would be both the length and a symbol of the circuit");
                    return Err(assignments[cause].value.error(message));
                }
                changed.insert((old.expr.identity(), old.role), new);
            }
        }
        let of_wires = self.wires.iter_mut().flat_map(|wire| {
            let own = match &mut wire.driver {
                Driver::Input { value, .. } => Some(value),
                Driver::Gate(gate) => gate.correlator.as_mut(),
                Driver::Element(_) => None,
            };
            wire.fault.iter_mut().flat_map(Fault::rates_mut).chain(own)
        });
        let of_joints = self.joints.iter_mut().flat_map(Joint::settings_mut);
        let others = self
            .objective
            .length
            .iter_mut()
            .chain(self.targets.values_mut());
        for setting in of_wires.chain(of_joints).chain(others) {
            if let Some(new) = changed.get(&(setting.expr.identity(), setting.role)) {
                *setting = new.clone();
            }
        }
        self.assigned
            .iter_mut()
            .for_each(|(_, earlier)| *earlier = earlier.substitute(&value_of));
        self.assigned.extend(values);
        let own = assignments.iter().copied().cloned().collect_vec();
        self.remember(None, move |circuit| circuit.assign(&own));
        Ok(())
    }

    fn resolve(&self, assignments: &[&Assignment]) -> Result<Vec<(Symbol, Expr)>> {
        let mut values: Vec<(Symbol, Expr)> = Vec::new();
        for Assignment { name, value } in assignments {
            let symbol = Symbol::new(name.text());
            if values.iter().any(|(earlier, _)| *earlier == symbol) {
                return Err(name.error(format!("`{symbol}` is set twice")));
            } else if self.objective.averages(&symbol) {
                return Err(name.error(format!(
                    "`{symbol}` is averaged over, so it cannot have a value"
                )));
            }
            let formula = parse::expr(value)?;
            self.check_no_parameter(&formula, value)?;
            values.push((symbol, formula));
        }
        let mut known = self.symbols();
        known.extend(values.iter().flat_map(|(name, value)| {
            value.symbols().into_iter().filter(move |used| used != name)
        }));
        for (index, Assignment { name, .. }) in assignments.iter().enumerate() {
            let (symbol, value) = values[index].clone();
            if !known.contains(&symbol) {
                return Err(Error::unknown(
                    "symbol",
                    name.text(),
                    known.iter().chain(&self.parameters).map(Symbol::name),
                )
                .at(name));
            }
            if value.symbols().contains(&symbol) {
                return Err(name.error(format!("the value of `{symbol}` depends on itself")));
            }
            for (_, other) in &mut values {
                *other = other.substitute(&|used| (*used == symbol).then(|| value.clone()));
                parse::check_size(other).map_err(|error| error.at(name))?;
            }
        }
        Ok(values
            .into_iter()
            .map(|(symbol, value)| (symbol, value.value().map_or(value, Expr::from)))
            .collect())
    }
}

impl Circuit {
    /// The circuit of plain algebra, which has nothing.
    pub(crate) fn empty() -> Self {
        Self {
            title: Default::default(),
            note: Default::default(),
            wires: Default::default(),
            outputs: Default::default(),
            joints: Default::default(),
            encoding: Default::default(),
            objective: Default::default(),
            targets: Default::default(),
            assigned: Default::default(),
            parameters: Default::default(),
            searches: Default::default(),
            by_name: Default::default(),
            family: None,
            startup: None,
            module_parameters: Vec::new(),
            sizes: None,
        }
    }

    /// The circuit with a faultless gate that gives 1 when the wires have these bits, and that gate.
    pub(crate) fn with_probe(&self, pattern: &[(WireId, bool)]) -> (Self, WireId) {
        let literals = pattern
            .iter()
            .enumerate()
            .map(|(pin, (_, bit))| Logic::Operand(pin).with_sign(*bit));
        let logic = Logic::And(literals.collect());
        let operands = pattern.iter().map(|(wire, _)| *wire).collect();
        let gate = Gate {
            logic,
            operands,
            class: GateClass::Alias,
            correlator: None,
        };
        let mut probed = self.clone();
        probed.wires.push(Wire {
            name: "event".into(),
            driver: Driver::Gate(gate),
            fault: None,
        });
        (probed, WireId(self.wires.len()))
    }
}

impl Circuit {
    pub(crate) fn require_unipolar(&self, why: &str) -> Result<()> {
        match self.encoding {
            Encoding::Unipolar => Ok(()),
            _ => Err(Error::input(format!(
                "{why}, so it takes no other encoding"
            ))),
        }
    }

    pub(crate) fn read_input(&self, place: &Place) -> Result<Setting> {
        self.encoding.input(parse::expr(place)?, place)
    }

    /// Changes the encoding of inputs and results. An input that is a number keeps its stream, and so gets another
    /// value. A formula stays, and now gives the value in the new encoding.
    pub fn set_encoding(&mut self, encoding: Encoding) -> Result<()> {
        if encoding == self.encoding {
            return Ok(());
        }
        let mut changed = self.clone();
        changed.encoding = encoding;
        for wire in &mut changed.wires {
            if let Driver::Input { value, .. } = &mut wire.driver
                && value.role != Role::Control
            {
                let number = value
                    .number
                    .as_ref()
                    .map(|number| encoding.value(&Fractions, number));
                *value = encoding.input(
                    number.map_or_else(|| value.written().clone(), Expr::from),
                    &value.place,
                )?;
            }
        }
        changed.remember(None, move |circuit| circuit.set_encoding(encoding));
        *self = changed;
        Ok(())
    }
}
