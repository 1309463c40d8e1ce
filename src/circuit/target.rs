//! A value that an output is to reach, in place of the one that it has without faults.

use super::{Circuit, Role, Setting, WireId};
use crate::{
    formula::{Symbol, parse},
    input::{Hint, Place, Result, table::Item},
};
use itertools::Itertools;

impl Circuit {
    /// Gives an output a value to reach, in place of the one that it has without faults. The formula may divide, and use
    /// `min`, `max` and `abs`. The output need not be named if there is only one.
    ///
    /// ```
    /// let mut circuit = reco::Circuit::load("and")?;
    /// circuit.set_target(None, "min(p_x, p_y)")?;
    /// let derivation = reco::derive(&circuit, &reco::Options::default())?;
    /// let form = derivation.outputs[0].closed_form.as_ref().unwrap();
    /// let point = [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0")];
    /// assert_eq!(form.solution_at(&point)?.unwrap().to_string(), "1");
    /// # Ok::<(), reco::Error>(())
    /// ```
    pub fn set_target(&mut self, output: Option<&str>, formula: &str) -> Result<()> {
        let output = output.map(|name| Place::of("output", name));
        let mut changed = self.clone();
        changed.read_target(output.as_ref(), &Place::of("target", formula))?;
        *self = changed;
        Ok(())
    }

    pub(crate) fn read_target(&mut self, output: Option<&Place>, formula: &Place) -> Result<()> {
        let wire = match (output, &self.outputs[..]) {
            (Some(name), _) => self.named("output", name, |wire| self.outputs.contains(&wire))?,
            (None, [only]) => *only,
            (None, _) => {
                let error =
                    formula.error("the circuit has several outputs, and this target names none");
                return Err(error
                    .help("name its output, or choose one output")
                    .hint(Hint::Outputs));
            }
        };
        // A symbol that has been given a value stands for that.
        let value_of = |symbol: &Symbol| self.assigned_value(symbol).cloned();
        let written = parse::expr(formula)?;
        self.check_no_parameter(&written, formula)?;
        let target = Setting::new(written.substitute(&value_of), Role::Target, formula)?;
        self.targets.remove(&wire);
        let (known, unknowns) = (self.symbols(), self.unknowns());
        for symbol in target.expr.symbols() {
            let refusal = |why: &str| {
                formula.error(format!("`{symbol}` {why}, so a target cannot depend on it"))
            };
            if unknowns.contains(&symbol) {
                return Err(refusal("is to be chosen"));
            } else if self.objective.length_symbol() == Some(&symbol) {
                return Err(refusal("is the length"));
            } else if let Some(wire) = self
                .lookup(symbol.name())
                .filter(|_| !known.contains(&symbol))
            {
                let value = self
                    .input(wire)
                    .map(|value| format!("its value is {}", value.written()));
                return Err(
                    refusal("is a wire").help(value.unwrap_or("use the inputs' values".into()))
                );
            }
        }
        self.targets.insert(wire, target);
        let (name, formula) = (output.cloned(), formula.clone());
        self.remember(output, move |circuit| {
            circuit.read_target(name.as_ref(), &formula)
        });
        Ok(())
    }

    /// Reads a file's key: a formula, or a table with one for each of some outputs.
    pub(crate) fn read_targets(&mut self, item: &Item) -> Result<()> {
        let Ok(entries) = item.entries() else {
            return self.read_target(None, item.scalar()?);
        };
        entries
            .iter()
            .try_for_each(|(name, formula)| self.read_target(Some(name), formula.scalar()?))
    }

    pub(crate) fn target(&self, wire: WireId) -> Option<&Setting> {
        self.targets.get(&wire)
    }

    /// The outputs that have been given a target, each with that.
    pub(crate) fn given_targets(&self) -> impl Iterator<Item = (WireId, &Setting)> {
        let outputs = self.outputs.iter().filter(|_| !self.targets.is_empty());
        outputs.filter_map(|wire| Some((*wire, self.target(*wire)?)))
    }

    /// The symbols that are a target by themselves and nothing else, and so have the range of an input's value.
    pub(crate) fn target_symbols(&self) -> Vec<Symbol> {
        let only_in_targets = self.symbols_only_in(|role| role == Role::Target);
        let lone = self
            .given_targets()
            .filter_map(|(_, target)| target.expr.as_symbol());
        lone.filter(|symbol| only_in_targets.contains(symbol))
            .unique()
            .cloned()
            .collect()
    }

    /// Refuses a target, since `what` compares bits with those of the fault-free circuit.
    pub(crate) fn refuse_target(&self, what: &str) -> Result<()> {
        self.given_targets().next().map_or(Ok(()), |(_, target)| {
            let why = "which compares bits with those of the fault-free circuit";
            Err(target
                .place
                .error(format!("a target does not apply to {what}, {why}")))
        })
    }
}
