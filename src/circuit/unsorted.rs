//! Named wires in any order, as a reader finds them, and their check and sort into a circuit.

use super::{
    Circuit, Driver, Element, ElementKind, Gate, GateClass, Logic, Role, Setting, Wire, WireId,
};
use crate::{
    formula::{Expr, Symbol, number},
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
        Self {
            text: place.text().to_owned(),
            place,
        }
    }
}

/// A gate or an element whose operands are still names.
#[derive(Clone)]
pub(super) struct Definition {
    pub operands: Vec<Name>,
    pub body: Body,
}

#[derive(Clone)]
pub(super) enum Body {
    Gate(Logic, GateClass),
    Element(ElementKind),
}

impl Definition {
    /// A real gate, or a constant if it has no operands.
    pub fn new(logic: Logic, operands: Vec<Name>) -> Self {
        let class = if operands.is_empty() {
            GateClass::Constant
        } else {
            GateClass::Hardware
        };
        Self {
            operands,
            body: Body::Gate(logic, class),
        }
    }

    /// A real gate, whatever its operands.
    pub fn hardware(logic: Logic, operands: Vec<Name>) -> Self {
        Self {
            operands,
            body: Body::Gate(logic, GateClass::Hardware),
        }
    }

    pub fn register(of: Name, start: bool) -> Self {
        Self {
            operands: vec![of],
            body: Body::Element(ElementKind::Register {
                logic: Logic::Operand(0),
                start,
            }),
        }
    }

    /// An element whose operands are the names in `formulas` that are no parameters.
    pub fn numeric(
        kind: ElementKind,
        formulas: &[Expr],
        place: &Place,
        parameters: &[Symbol],
    ) -> Self {
        let symbols = formulas
            .iter()
            .flat_map(Expr::symbols)
            .unique()
            .filter(|name| !parameters.contains(name));
        let name = |symbol: Symbol| {
            let mut words = place
                .text()
                .split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            let place = words
                .find(|word| *word == symbol.name())
                .map_or(place.clone(), |word| place.of_slice(word));
            Name {
                text: symbol.name().to_owned(),
                place,
            }
        };
        Self {
            operands: symbols.map(name).collect(),
            body: Body::Element(kind),
        }
    }

    pub fn is_hardware(&self) -> bool {
        matches!(self.body, Body::Gate(_, GateClass::Hardware))
    }

    pub fn logic(&self) -> Option<&Logic> {
        match &self.body {
            Body::Gate(logic, _) | Body::Element(ElementKind::Register { logic, .. }) => {
                Some(logic)
            }
            Body::Element(_) => None,
        }
    }

    /// The operand of a buffer or an inverter, and whether it inverts.
    pub fn copied(&self) -> Option<(&Name, bool)> {
        let ([operand], logic) = (&self.operands[..], self.logic()?) else {
            return None;
        };
        (logic.on_row(0, 1) != logic.on_row(1, 1)).then(|| (operand, logic.on_row(0, 1)))
    }

    fn is_memory(&self) -> bool {
        matches!(
            self.body,
            Body::Element(ElementKind::Register { .. } | ElementKind::State { .. })
        )
    }

    pub fn alias(of: Name) -> Self {
        Self::faultless(Logic::Operand(0), vec![of])
    }

    /// Logic that is no gate of its own, and so does not flip.
    pub fn faultless(logic: Logic, operands: Vec<Name>) -> Self {
        Self {
            operands,
            body: Body::Gate(logic, GateClass::Alias),
        }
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
        let position = *self
            .positions
            .entry(name.text.clone())
            .or_insert(self.names.len());
        if position == self.names.len() {
            self.names.push(name);
        }
        Logic::Operand(position)
    }
}

#[derive(Default)]
pub(super) struct UnsortedWires {
    /// Inputs have no definition.
    wires: Vec<(Name, Option<Definition>)>,
    positions: FxHashMap<String, usize>,
    operations: usize,
    pub outputs: Vec<Name>,
    pub parameters: Vec<(Symbol, Expr)>,
}

impl UnsortedWires {
    /// Declaring an input again changes nothing.
    pub fn input(&mut self, name: Name) -> Result<()> {
        match self.positions.get(&name.text) {
            Some(known) if self.wires[*known].1.is_none() => Ok(()),
            _ => self.add(name, None),
        }
    }

    /// Declaring it again is an error.
    pub fn new_input(&mut self, name: Name) -> Result<()> {
        self.add(name, None)
    }

    pub fn gate(&mut self, name: Name, definition: Definition) -> Result<()> {
        self.operations += definition
            .logic()
            .map_or(definition.operands.len(), Logic::size);
        limits::OPERATIONS
            .check(self.operations)
            .map_err(|error| error.at(&name.place))?;
        self.add(name, Some(definition))
    }

    fn add(&mut self, name: Name, definition: Option<Definition>) -> Result<()> {
        if name.text.is_empty() || name.text.contains(char::is_control) {
            return Err(name
                .place
                .error("a wire needs a name without control characters"));
        }
        if self
            .parameters
            .iter()
            .any(|(parameter, _)| parameter.name() == name.text)
        {
            return Err(name
                .place
                .error(format!("`{}` is both a parameter and a wire", name.text)));
        }
        limits::WIRES
            .check(self.wires.len() + 1)
            .map_err(|error| error.at(&name.place))?;
        if let Some(first) = self.positions.insert(name.text.clone(), self.wires.len()) {
            let first = &self.wires[first].0.place;
            let message = format!(
                "the wire `{}` is driven twice, first on line {}",
                excerpt(&name.text),
                first.line()
            );
            return Err(name.place.error(message).at(first));
        }
        self.wires.push((name, definition));
        Ok(())
    }

    pub fn has(&self, wire: &Name) -> bool {
        self.positions.contains_key(&wire.text)
    }

    /// Each wire's name, where it is defined.
    pub fn definitions(&self) -> Vec<Name> {
        self.wires.iter().map(|(name, _)| name.clone()).collect()
    }

    fn position(&self, name: &Name) -> Result<usize> {
        self.positions.get(&name.text).copied().ok_or_else(|| {
            let mut error = Error::unknown(
                "wire",
                &name.text,
                self.wires.iter().map(|(known, _)| known.text.as_str()),
            );
            error
                .message
                .push_str(": it is undriven, being neither an input nor a gate");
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
                let is_memory = self.wires[wire]
                    .1
                    .as_ref()
                    .is_some_and(Definition::is_memory);
                match operands[wire].get(next).filter(|_| !is_memory) {
                    Some(&operand) if marks[operand] == Mark::Open => {
                        let ring = path
                            .iter()
                            .map(|step| step.0)
                            .chain([wire])
                            .skip_while(|step| *step != operand);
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
        let mut names = ring
            .iter()
            .rev()
            .take(8)
            .map(|wire| excerpt(&self.wires[*wire].0.text))
            .join(" -> ");
        if ring.len() > 8 {
            names.push_str(" -> ...");
        }
        self.wires[ring[0]]
            .0
            .place
            .error(format!(
                "the gates form a cycle (a combinational loop): {names}"
            ))
            .help("a loop needs a register on it")
    }

    /// The circuit with every input at 1/2 and no faults.
    pub fn finish(self, title: String) -> Result<Circuit> {
        let resolve = |names: &[Name]| {
            names
                .iter()
                .map(|name| self.position(name))
                .collect::<Result<Vec<_>>>()
        };
        let operands = self
            .wires
            .iter()
            .map(|(_, gate)| resolve(gate.as_ref().map_or(&[], |gate| &gate.operands)));
        let operands: Vec<Vec<usize>> = operands.collect::<Result<_>>()?;
        let outputs = resolve(&self.outputs)?;
        let mut ids = vec![WireId(0); self.wires.len()];
        for (id, wire) in self.sort(&operands)?.into_iter().enumerate() {
            ids[wire] = WireId(id);
        }
        let half = Setting::chosen(number::ratio(1, 2), Role::Input)?;
        // Where each bit is read, to refuse a number there.
        let of_logic =
            self.wires
                .iter()
                .zip(&operands)
                .filter_map(|((_, definition), operands)| {
                    Some(
                        definition
                            .as_ref()
                            .filter(|definition| definition.logic().is_some())?
                            .operands
                            .iter()
                            .zip(operands),
                    )
                });
        let is_element = |wire: usize| {
            matches!(
                self.wires[wire].1,
                Some(Definition {
                    body: Body::Element(_),
                    ..
                })
            )
        };
        let bits = of_logic.flatten().filter(|(_, wire)| is_element(**wire));
        let bits = bits
            .map(|(name, wire)| (ids[*wire], name.place.clone()))
            .collect_vec();
        let wires = self
            .wires
            .into_iter()
            .zip(operands)
            .zip(&ids)
            .sorted_by_key(|(_, id)| **id)
            .map(|(((name, definition), operands), _)| {
                let operands = operands.into_iter().map(|operand| ids[operand]).collect();
                let driver = match definition.map(|definition| definition.body) {
                    None => Driver::Input {
                        value: half.clone(),
                        joint: None,
                    },
                    Some(Body::Gate(logic, class)) => Driver::Gate(Gate {
                        logic,
                        operands,
                        class,
                        correlator: None,
                    }),
                    Some(Body::Element(kind)) => Driver::Element(
                        Element {
                            operands,
                            kind,
                            place: name.place,
                        }
                        .into(),
                    ),
                };
                Wire {
                    name: name.text,
                    driver,
                    fault: None,
                }
            });
        let mut circuit = Circuit {
            title,
            wires: wires.collect(),
            outputs: outputs.into_iter().unique().map(|wire| ids[wire]).collect(),
            by_name: self
                .positions
                .into_iter()
                .map(|(name, wire)| (name, ids[wire]))
                .collect(),
            parameters: self
                .parameters
                .iter()
                .map(|(name, _)| name.clone())
                .collect(),
            assigned: self.parameters,
            ..Circuit::empty()
        };
        bits.iter()
            .try_for_each(|(wire, place)| circuit.require_bit(*wire, place).map(drop))?;
        circuit.work_out_elements()?;
        Ok(circuit)
    }
}
