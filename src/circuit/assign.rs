//! Giving values to a circuit's symbols and parameters.

use super::{
    Assignment, Circuit, Driver, Fault, Joint, Role, Setting, element::whole_number, netlist,
};
use crate::{
    formula::{Expr, Symbol, parse},
    input::{Error, Place, Result},
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

impl Circuit {
    /// Gives a symbol a value: a number, or a polynomial in other symbols. It also changes a parameter.
    pub fn set(&mut self, symbol: &str, value: &str) -> Result<()> {
        self.assign(&[Assignment {
            name: Place::of("symbol", symbol),
            value: Place::of("value", value),
        }])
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
        let sizes = assignments
            .iter()
            .filter(|given| self.is_family() && self.sets_parameter(given));
        self.assign(&sizes.cloned().collect_vec())
    }

    fn sets_parameter(&self, assignment: &Assignment) -> bool {
        let symbol = Symbol::new(assignment.name.text());
        self.parameters.contains(&symbol)
    }

    /// Gives symbols values, all at once. A value may use the other symbols being set, in any order.
    /// On an error the circuit is unchanged.
    pub(crate) fn assign(&mut self, assignments: &[Assignment]) -> Result<()> {
        let assignments = &self.without_module_parameters(assignments)?;
        if assignments.is_empty() {
            return Ok(());
        }
        let (parameters, symbols): (Vec<_>, Vec<_>) = assignments
            .iter()
            .partition(|given| self.sets_parameter(given));
        if parameters.is_empty() {
            return self.assign_symbols(&symbols);
        }
        let names = parameters.iter().map(|given| &given.name);
        if let Some(again) = names.duplicates_by(|name| name.text()).next() {
            return Err(again.error(format!("`{}` is set twice", again.text())));
        }
        let mut values = Vec::new();
        for Assignment { name, value } in &parameters {
            let integer = whole_number(&parse::expr(value)?, value, &[])?;
            values.push((Symbol::new(name.text()), integer));
        }
        let mut changed = self.clone();
        changed
            .set_parameters(&values)
            .map_err(|error| error.at(&parameters[0].value))?;
        changed.assign_symbols(&symbols)?;
        *self = changed;
        Ok(())
    }

    pub(crate) fn has_module_parameter(&self, name: &str) -> bool {
        self.module_parameters
            .iter()
            .any(|known| known.name == name)
    }

    /// The assignments but for those that a Verilog module took when it was read.
    fn without_module_parameters(&self, assignments: &[Assignment]) -> Result<Vec<Assignment>> {
        let mut others = Vec::new();
        for assignment in assignments {
            let Assignment { name, value } = assignment;
            let mut parameters = self.module_parameters.iter();
            let Some(parameter) = parameters.find(|known| known.name == name.text()) else {
                others.push(assignment.clone());
                continue;
            };
            let text = name.text();
            let refuse =
                |why| Err(name.error(format!("`{text}` is a parameter of the module, {why}")));
            let is_symbol = self.symbols().contains(&Symbol::new(text));
            match (is_symbol, &parameter.value) {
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

    /// Substitutes the values into every setting. All new settings are checked before any is stored.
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
        for setting in self.settings_mut() {
            if let Some(new) = changed.get(&(setting.expr.identity(), setting.role)) {
                *setting = new.clone();
            }
        }
        self.assigned
            .iter_mut()
            .for_each(|(_, earlier)| *earlier = earlier.substitute(&value_of));
        self.assigned.extend(values);
        let kept = assignments.iter().copied().cloned().collect_vec();
        self.remember(None, move |circuit| circuit.assign(&kept));
        Ok(())
    }

    /// Every probability and SCC, the length and the targets.
    fn settings_mut(&mut self) -> impl Iterator<Item = &mut Setting> {
        let of_wires = self.wires.iter_mut().flat_map(|wire| {
            let of_driver = match &mut wire.driver {
                Driver::Input { value, .. } => Some(value),
                Driver::Gate(gate) => gate.correlator.as_mut(),
                Driver::Element(_) => None,
            };
            wire.fault
                .iter_mut()
                .flat_map(Fault::rates_mut)
                .chain(of_driver)
        });
        of_wires
            .chain(self.joints.iter_mut().flat_map(Joint::settings_mut))
            .chain(&mut self.objective.length)
            .chain(self.targets.values_mut())
    }

    /// The assigned values, with each one substituted into the others, so that none uses a symbol that is being set.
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
                let names = known.iter().chain(&self.parameters).map(Symbol::name);
                return Err(Error::unknown("symbol", name.text(), names).at(name));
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
