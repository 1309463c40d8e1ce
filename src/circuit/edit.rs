//! Changes to a loaded circuit: inputs, faults, correlators, outputs and the encoding.

use super::{
    Circuit, Driver, Encoding, Fault, Gate, GateClass, Law, Logic, Role, Setting, Wire, WireId,
};
use crate::{
    formula::{Expr, Fractions, Symbol, parse},
    input::{Error, Place, Result},
};
use itertools::Itertools;

impl Circuit {
    /// Sets the value of one input or each bit of a bus, or of all inputs when none is named. A netlist's reset that is
    /// named here becomes an input.
    pub fn set_input(&mut self, input: Option<&str>, value: &str) -> Result<()> {
        let name = input.map(|name| Place::of("input", name));
        let value = Place::of("value", value);
        self.change_and_start_up(|circuit| circuit.read_inputs(name.as_ref(), &value))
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
            let bits = self.names_for(name)?;
            if bits.is_empty() {
                return Err(name.error("this range of outputs is empty"));
            }
            for name in &bits {
                wires.push(self.named_bit(name)?);
            }
        }
        if !wires.is_empty() {
            self.outputs = wires.into_iter().unique().collect();
            let kept = names.to_vec();
            self.remember(names, move |circuit| circuit.select_outputs(&kept));
        }
        Ok(())
    }

    pub(crate) fn gate_mut(&mut self, wire: WireId) -> Option<&mut Gate> {
        match &mut self.wires[wire.0].driver {
            Driver::Gate(gate) => Some(gate),
            _ => None,
        }
    }

    /// Gives the value that is written at `value` to the named inputs, or to all of them.
    pub(crate) fn read_inputs(&mut self, name: Option<&Place>, value: &Place) -> Result<()> {
        let setting = parse::expr(value).and_then(|expr| self.encoding.input(expr, value));
        let names = || name.and_then(|name| self.names_for(name).ok());
        let setting = setting.map_err(|error| match names().as_deref() {
            Some([first, _, ..]) => error.help(format!(
                "each bit gets this one value; for a constant word, give each its own, as in `{}` = 1",
                first.text()
            )),
            _ => error,
        })?;
        self.set_inputs(name, &setting)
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
        let (kept, setting) = (name.cloned(), setting.clone());
        self.remember(name, move |circuit| {
            circuit.set_inputs(kept.as_ref(), &setting)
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
        let (kept, fault) = (name.cloned(), fault.clone());
        self.remember(name, move |circuit| {
            circuit.set_faults(kept.as_ref(), &fault)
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

    /// Puts a correlator with a new symbol at each of `gates` that has none: `SCC_i` for a lone one, and otherwise `SCC_`
    /// and the gate's name.
    #[cfg(feature = "cli")]
    pub(crate) fn correlate_symbolically(&mut self, gates: &[Place]) -> Result<()> {
        let (mut bare, mut sites) = (Vec::new(), Vec::new());
        for name in gates {
            let site = self.named_site(name)?;
            if !sites.contains(&site) && self.gate_correlator(site).is_none() {
                sites.push(site);
                bare.push(name);
            }
        }
        for name in &bare {
            let scc = self.new_scc(name.text(), bare.len() == 1)?;
            self.read_correlator(name, &scc.place)?;
        }
        Ok(())
    }

    /// An SCC that is a new symbol: `SCC_i` if it is the only new one and that is free, and otherwise named after `place`.
    pub(super) fn new_scc(&self, place: &str, is_alone: bool) -> Result<Setting> {
        let mut taken = self.symbols();
        taken.extend(self.assigned.iter().map(|(symbol, _)| symbol.clone()));
        let stem = place.replace(|c| !parse::is_name_char(c), "");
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
        let mut copy = self.clone();
        for joint in &mut copy.joints {
            if let Law::Pair { inject, .. } = &mut joint.law {
                *inject = None;
            }
        }
        for wire in &mut copy.wires {
            match &mut wire.driver {
                Driver::Gate(gate) => gate.correlator = None,
                Driver::Input { value, .. } if value.role == Role::Control => {
                    (value.expr, value.number) = (Expr::integer(0), Some(Default::default()));
                }
                _ => {}
            }
        }
        copy.remember(None, |circuit| {
            *circuit = circuit.without_correlators();
            Ok(())
        });
        copy
    }

    /// The circuit with no correlators and no faults.
    pub(crate) fn fault_free(&self) -> Self {
        let mut copy = self.without_correlators();
        copy.wires.iter_mut().for_each(|wire| wire.fault = None);
        copy.remember(None, |circuit| {
            *circuit = circuit.fault_free();
            Ok(())
        });
        copy
    }

    /// A circuit with no wires, which stands in where formulas are about no circuit.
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
        let gate = Gate::new(logic, operands, GateClass::Alias);
        let mut probed = self.clone();
        probed.wires.push(Wire {
            name: "event".into(),
            driver: Driver::Gate(gate),
            fault: None,
        });
        (probed, WireId(self.wires.len()))
    }

    pub(crate) fn require_unipolar(&self, why: &str) -> Result<()> {
        match self.encoding {
            Encoding::Unipolar => Ok(()),
            _ => Err(Error::input(format!(
                "{why}, so it takes no other encoding"
            ))),
        }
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
