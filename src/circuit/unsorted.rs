//! Named wires in any order, as a reader finds them, and their check and sort into a circuit.

use super::{
    Circuit, Driver, Element, ElementKind, Gate, GateClass, Logic, Role, Setting, Wire, WireId,
    check_limit,
};
use crate::{
    formula::{Expr, Symbol, number, parse},
    input::{Error, Place, Result, error::excerpt, limits},
};
use itertools::{Itertools, izip};
use rustc_hash::FxHashMap;

/// A wire's name and where it was written.
#[derive(Clone, Debug)]
pub(super) struct PlacedName {
    pub text: String,
    pub place: Place,
}

impl From<Place> for PlacedName {
    fn from(place: Place) -> Self {
        Self {
            text: place.text().to_owned(),
            place,
        }
    }
}

impl PlacedName {
    /// Another name at the same place.
    pub fn with_text(&self, text: String) -> Self {
        let place = self.place.clone();
        Self { text, place }
    }
}

/// A gate or an element whose operands are still names.
#[derive(Clone)]
pub(super) struct WireDefinition {
    pub operands: Vec<PlacedName>,
    pub body: DefinedAs,
}

#[derive(Clone)]
pub(super) enum DefinedAs {
    Gate(Logic, GateClass),
    Element(ElementKind),
}

impl WireDefinition {
    /// A real gate, or a constant if it has no operands.
    pub fn new(logic: Logic, operands: Vec<PlacedName>) -> Self {
        let class = if operands.is_empty() {
            GateClass::Constant
        } else {
            GateClass::Hardware
        };
        Self {
            operands,
            body: DefinedAs::Gate(logic, class),
        }
    }

    /// A real gate, whatever its operands.
    pub fn hardware(logic: Logic, operands: Vec<PlacedName>) -> Self {
        Self {
            operands,
            body: DefinedAs::Gate(logic, GateClass::Hardware),
        }
    }

    pub fn register(of: PlacedName, start: bool) -> Self {
        Self {
            operands: vec![of],
            body: DefinedAs::Element(ElementKind::Register {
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
            let mut words = place.text().split(|c| !parse::is_name_char(c));
            let place = words
                .find(|word| *word == symbol.name())
                .map_or(place.clone(), |word| place.of_slice(word));
            PlacedName {
                text: symbol.name().to_owned(),
                place,
            }
        };
        Self {
            operands: symbols.map(name).collect(),
            body: DefinedAs::Element(kind),
        }
    }

    pub fn is_hardware(&self) -> bool {
        matches!(self.body, DefinedAs::Gate(_, GateClass::Hardware))
    }

    pub fn logic(&self) -> Option<&Logic> {
        match &self.body {
            DefinedAs::Gate(logic, _) | DefinedAs::Element(ElementKind::Register { logic, .. }) => {
                Some(logic)
            }
            DefinedAs::Element(_) => None,
        }
    }

    /// The operand of a buffer or an inverter, and whether it inverts.
    pub fn copied(&self) -> Option<(&PlacedName, bool)> {
        let ([operand], logic) = (&self.operands[..], self.logic()?) else {
            return None;
        };
        (logic.on_row(0, 1) != logic.on_row(1, 1)).then(|| (operand, logic.on_row(0, 1)))
    }

    fn is_memory(&self) -> bool {
        matches!(
            self.body,
            DefinedAs::Element(ElementKind::Register { .. } | ElementKind::State { .. })
        )
    }

    pub fn alias(of: PlacedName) -> Self {
        Self::faultless(Logic::Operand(0), vec![of])
    }

    /// Logic that is no gate of its own, and so does not flip.
    pub fn faultless(logic: Logic, operands: Vec<PlacedName>) -> Self {
        Self {
            operands,
            body: DefinedAs::Gate(logic, GateClass::Alias),
        }
    }
}

/// The operands of a gate written as an expression: a wire named twice is one operand.
#[derive(Default)]
pub(super) struct Operands {
    pub names: Vec<PlacedName>,
    positions: FxHashMap<String, usize>,
}

impl Operands {
    pub fn read(&mut self, name: PlacedName) -> Logic {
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
    wires: Vec<(PlacedName, Option<WireDefinition>)>,
    positions: FxHashMap<String, usize>,
    operations: usize,
    pub outputs: Vec<PlacedName>,
    pub parameters: Vec<(Symbol, Expr)>,
}

impl UnsortedWires {
    /// Declaring an input again changes nothing.
    pub fn input(&mut self, name: PlacedName) -> Result<()> {
        match self.positions.get(&name.text) {
            Some(known) if self.wires[*known].1.is_none() => Ok(()),
            _ => self.add(name, None),
        }
    }

    /// Declaring it again is an error.
    pub fn new_input(&mut self, name: PlacedName) -> Result<()> {
        self.add(name, None)
    }

    pub fn gate(&mut self, name: PlacedName, definition: WireDefinition) -> Result<()> {
        self.operations += definition
            .logic()
            .map_or(definition.operands.len(), Logic::size);
        check_limit(limits::OPERATIONS, self.operations, &name.place)?;
        self.add(name, Some(definition))
    }

    fn add(&mut self, name: PlacedName, definition: Option<WireDefinition>) -> Result<()> {
        if name.text.is_empty() || name.text.contains(char::is_control) {
            return Err(name
                .place
                .error("a wire needs a name without control characters"));
        }
        let mut parameters = self.parameters.iter();
        if parameters.any(|(parameter, _)| parameter.name() == name.text) {
            let message = format!("`{}` is both a parameter and a wire", name.text);
            return Err(name.place.error(message));
        }
        check_limit(limits::WIRES, self.wires.len() + 1, &name.place)?;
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

    pub fn has(&self, wire: &PlacedName) -> bool {
        self.positions.contains_key(&wire.text)
    }

    /// Each wire's name, where it is defined.
    pub fn definitions(&self) -> Vec<PlacedName> {
        self.wires.iter().map(|(name, _)| name.clone()).collect()
    }

    fn positions_of(&self, names: &[PlacedName]) -> Result<Vec<usize>> {
        let position = |name: &PlacedName| self.positions.get(&name.text).copied();
        names
            .iter()
            .map(|name| position(name).ok_or_else(|| self.undriven(name)))
            .collect()
    }

    fn undriven(&self, name: &PlacedName) -> Error {
        let known = self.wires.iter().map(|(known, _)| known.text.as_str());
        let mut error = Error::unknown("wire", &name.text, known);
        error.message += ": it is undriven, being neither an input nor a gate";
        error.at(&name.place)
    }

    /// A topological sort by depth-first search: inputs first, then each gate after its operands. It keeps its own stack,
    /// since chains can be long. A memory's operands are not followed, so only a combinational loop is an error.
    fn sort(&self, operands: &[Vec<usize>]) -> Result<Vec<usize>> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            New,
            Open,
            Done,
        }
        let mut marks = vec![Visit::New; self.wires.len()];
        let mut order = Vec::new();
        for start in (0..self.wires.len()).sorted_by_key(|wire| self.wires[*wire].1.is_some()) {
            let mut path = vec![(start, 0)];
            while let Some((wire, next)) = path.pop() {
                if marks[wire] == Visit::Done {
                    continue;
                }
                marks[wire] = Visit::Open;
                let is_memory = self.wires[wire]
                    .1
                    .as_ref()
                    .is_some_and(WireDefinition::is_memory);
                match operands[wire].get(next).filter(|_| !is_memory) {
                    Some(&operand) if marks[operand] == Visit::Open => {
                        let ring = path
                            .iter()
                            .map(|step| step.0)
                            .chain([wire])
                            .skip_while(|step| *step != operand);
                        return Err(self.cycle(&ring.chain([operand]).collect_vec()));
                    }
                    Some(&operand) => path.extend([(wire, next + 1), (operand, 0)]),
                    None => {
                        marks[wire] = Visit::Done;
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
        let message = format!("the gates form a cycle (a combinational loop): {names}");
        let error = self.wires[ring[0]].0.place.error(message);
        error.help("a loop needs a register on it")
    }

    /// The circuit with every input at 1/2 and no faults.
    pub fn finish(self, title: String) -> Result<Circuit> {
        let operands = self
            .wires
            .iter()
            .map(|(_, gate)| self.positions_of(gate.as_ref().map_or(&[], |gate| &gate.operands)));
        let operands: Vec<Vec<usize>> = operands.try_collect()?;
        let outputs = self.positions_of(&self.outputs)?;
        let mut ids = vec![WireId(0); self.wires.len()];
        for (id, wire) in self.sort(&operands)?.into_iter().enumerate() {
            ids[wire] = WireId(id);
        }
        let half = Setting::chosen(number::ratio(1, 2), Role::Input)?;
        // Where each bit is read, to refuse a number there.
        let mut bits = Vec::new();
        for ((_, definition), operands) in self.wires.iter().zip(&operands) {
            let of_logic = definition.iter().filter(|gate| gate.logic().is_some());
            for (name, wire) in of_logic.flat_map(|gate| &gate.operands).zip(operands) {
                if let Some(WireDefinition {
                    body: DefinedAs::Element(_),
                    ..
                }) = self.wires[*wire].1
                {
                    bits.push((ids[*wire], name.place.clone()));
                }
            }
        }
        let sorted = izip!(&ids, self.wires, operands).sorted_by_key(|(id, ..)| **id);
        let wires = sorted.map(|(_, (name, definition), operands)| {
            let operands = operands.into_iter().map(|operand| ids[operand]).collect();
            let driver = match definition.map(|definition| definition.body) {
                None => Driver::Input {
                    value: half.clone(),
                    joint: None,
                },
                Some(DefinedAs::Gate(logic, class)) => {
                    Driver::Gate(Gate::new(logic, operands, class))
                }
                Some(DefinedAs::Element(kind)) => Driver::Element(Box::new(Element {
                    operands,
                    kind,
                    place: name.place,
                })),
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
