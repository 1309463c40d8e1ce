//! Named wires in any order, as a reader finds them, and their check and sort into a circuit.

use super::{Circuit, Driver, Gate, Logic, Nature, Role, Setting, Wire, WireId};
use crate::{
    formula::number,
    input::{Error, Place, Result, error::excerpt, limits},
};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// A wire's name and where it was written.
#[derive(Clone, Debug)]
pub(super) struct Name {
    pub text: String,
    pub place: Place,
}

impl From<Place> for Name {
    fn from(place: Place) -> Self {
        Self { text: place.text().to_owned(), place }
    }
}

/// A gate whose operands are still names.
pub(super) struct Definition {
    pub logic: Logic,
    pub operands: Vec<Name>,
    pub nature: Nature,
}

impl Definition {
    /// A real gate, or a constant if it has no operands.
    pub fn new(logic: Logic, operands: Vec<Name>) -> Self {
        let nature = if operands.is_empty() { Nature::Constant } else { Nature::Hardware };
        Self { logic, operands, nature }
    }

    pub fn alias(of: Name) -> Self {
        Self { logic: Logic::Operand(0), operands: vec![of], nature: Nature::Alias }
    }
}

/// The operands of a gate written as an expression: a wire named twice is one operand.
#[derive(Default)]
pub(super) struct Operands {
    pub names: Vec<Name>,
    positions: FxHashMap<String, usize>,
}

impl Operands {
    pub fn read(&mut self, name: Name) -> Logic {
        let position = *self.positions.entry(name.text.clone()).or_insert(self.names.len());
        if position == self.names.len() {
            self.names.push(name);
        }
        Logic::Operand(position)
    }
}

#[derive(Default)]
pub(super) struct Draft {
    /// Inputs have no definition.
    wires: Vec<(Name, Option<Definition>)>,
    positions: FxHashMap<String, usize>,
    operations: usize,
    pub outputs: Vec<Name>,
}

impl Draft {
    /// Declaring an input again changes nothing.
    pub fn input(&mut self, name: Name) -> Result<()> {
        match self.positions.get(&name.text) {
            Some(known) if self.wires[*known].1.is_none() => Ok(()),
            _ => self.add(name, None),
        }
    }

    pub fn gate(&mut self, name: Name, definition: Definition) -> Result<()> {
        self.operations += definition.logic.size();
        limits::OPERATIONS.check(self.operations).map_err(|error| error.at(&name.place))?;
        self.add(name, Some(definition))
    }

    fn add(&mut self, name: Name, definition: Option<Definition>) -> Result<()> {
        if name.text.is_empty() || name.text.contains(char::is_control) {
            return Err(name.place.error("a wire needs a name without control characters"));
        }
        limits::WIRES.check(self.wires.len() + 1).map_err(|error| error.at(&name.place))?;
        if let Some(first) = self.positions.insert(name.text.clone(), self.wires.len()) {
            let first = &self.wires[first].0.place;
            let message = format!("the wire `{}` is driven twice, first on line {}", excerpt(&name.text), first.line());
            return Err(name.place.error(message).at(first));
        }
        self.wires.push((name, definition));
        Ok(())
    }

    fn position(&self, name: &Name) -> Result<usize> {
        self.positions.get(&name.text).copied().ok_or_else(|| {
            let mut error = Error::unknown("wire", &name.text, self.wires.iter().map(|(known, _)| known.text.as_str()));
            error.message.push_str(": it is undriven, being neither an input nor a gate");
            error.at(&name.place)
        })
    }

    /// Inputs first, then each gate after its operands. Iterative, since chains can be long.
    fn sort(&self, operands: &[Vec<usize>]) -> Result<Vec<usize>> {
        #[derive(Clone, Copy, PartialEq)]
        enum Mark {
            New,
            Open,
            Done,
        }
        let mut marks = vec![Mark::New; self.wires.len()];
        let mut order = Vec::new();
        for start in (0..self.wires.len()).sorted_by_key(|wire| self.wires[*wire].1.is_some()) {
            let mut path = vec![(start, 0)];
            while let Some((wire, next)) = path.pop() {
                if marks[wire] == Mark::Done {
                    continue;
                }
                marks[wire] = Mark::Open;
                match operands[wire].get(next) {
                    Some(&operand) if marks[operand] == Mark::Open => {
                        let ring = path.iter().map(|step| step.0).chain([wire]).skip_while(|step| *step != operand);
                        return Err(self.cycle(&ring.chain([operand]).collect_vec()));
                    }
                    Some(&operand) => path.extend([(wire, next + 1), (operand, 0)]),
                    None => {
                        marks[wire] = Mark::Done;
                        order.push(wire);
                    }
                }
            }
        }
        Ok(order)
    }

    fn cycle(&self, ring: &[usize]) -> Error {
        let mut names = ring.iter().rev().take(8).map(|wire| excerpt(&self.wires[*wire].0.text)).join(" -> ");
        if ring.len() > 8 {
            names.push_str(" -> ...");
        }
        self.wires[ring[0]].0.place.error(format!("the gates form a cycle (a combinational loop): {names}"))
    }

    /// The circuit with every input at 1/2 and no faults.
    pub fn finish(self, title: String) -> Result<Circuit> {
        let resolve = |names: &[Name]| names.iter().map(|name| self.position(name)).collect::<Result<Vec<_>>>();
        let operands = self.wires.iter().map(|(_, gate)| resolve(gate.as_ref().map_or(&[], |gate| &gate.operands)));
        let operands: Vec<Vec<usize>> = operands.collect::<Result<_>>()?;
        let outputs = resolve(&self.outputs)?;
        let mut ids = vec![WireId(0); self.wires.len()];
        for (id, wire) in self.sort(&operands)?.into_iter().enumerate() {
            ids[wire] = WireId(id);
        }
        let half = Setting::chosen(number::ratio(1, 2), Role::Input)?;
        let wires = self.wires.into_iter().zip(operands).zip(&ids).sorted_by_key(|(_, id)| **id).map(
            |(((name, definition), operands), _)| {
                let driver = match definition {
                    None => Driver::Input { value: half.clone(), joint: None },
                    Some(Definition { logic, nature, .. }) => {
                        let operands = operands.into_iter().map(|operand| ids[operand]).collect();
                        Driver::Gate(Gate { logic, operands, nature, correlator: None })
                    }
                };
                Wire { name: name.text, driver, fault: None }
            },
        );
        Ok(Circuit {
            title,
            wires: wires.collect(),
            outputs: outputs.into_iter().unique().map(|wire| ids[wire]).collect(),
            by_name: self.positions.into_iter().map(|(name, wire)| (name, ids[wire])).collect(),
            ..Circuit::empty()
        })
    }
}
