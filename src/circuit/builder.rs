//! Building a circuit in code.

use super::{
    Circuit, GateKind, Law, Role, Setting,
    unsorted::{PlacedName, UnsortedWires, WireDefinition},
};
use crate::input::{Error, Place, Result, limits};

/// A circuit's wires, in any order. They are checked by [`CircuitBuilder::build`]. The circuit has no faults and no
/// correlators until [`Circuit::set_fault`] and [`Circuit::correlate`] add them.
///
/// ```
/// use reco::{CircuitBuilder, GateKind, Options, Precision};
///
/// let builder = CircuitBuilder::new("a multiplier").input("x", "0.3").input("y", "p");
/// let circuit = builder.gate("z", GateKind::And, &["x", "y"]).output("z").build()?;
/// let values = reco::evaluate(&circuit, &Options::default(), Precision::Exact)?;
/// assert_eq!(values[0].output.formula().unwrap().evaluate(&[("p", "1/2")])?.to_string(), "3/20");
/// # Ok::<(), reco::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CircuitBuilder {
    title: String,
    parts: Vec<Addition>,
}

#[derive(Clone, Debug)]
enum Addition {
    Input {
        name: Place,
        value: Place,
    },
    Gate {
        name: Place,
        kind: GateKind,
        operands: Vec<Place>,
    },
    Register {
        name: Place,
        stored: Place,
        start: bool,
    },
    Pair {
        wires: Vec<Place>,
        scc: Place,
    },
    Source(Vec<Place>),
    Output(Place),
}

fn wire(name: &str) -> Place {
    Place::of("wire", name)
}

fn wires(names: &[&str]) -> Vec<Place> {
    names.iter().copied().map(wire).collect()
}

impl CircuitBuilder {
    /// A circuit with no wires yet. The title heads its reports.
    pub fn new(title: &str) -> Self {
        Self {
            title: title.to_owned(),
            parts: Vec::new(),
        }
    }

    fn with(mut self, part: Addition) -> Self {
        self.parts.push(part);
        self
    }

    /// An input whose probability is a number or a polynomial in symbols.
    pub fn input(self, name: &str, probability: &str) -> Self {
        self.with(Addition::Input {
            name: wire(name),
            value: Place::of("value", probability),
        })
    }

    /// A gate that drives the wire `name`.
    pub fn gate(self, name: &str, kind: GateKind, operands: &[&str]) -> Self {
        self.with(Addition::Gate {
            name: wire(name),
            kind,
            operands: wires(operands),
        })
    }

    /// A register that gives `start`, and then the bit that `stored` had a cycle earlier.
    pub fn register(self, name: &str, stored: &str, start: bool) -> Self {
        self.with(Addition::Register {
            name: wire(name),
            stored: wire(stored),
            start,
        })
    }

    /// Two inputs that are designed to have this SCC.
    pub fn pair(self, inputs: [&str; 2], scc: &str) -> Self {
        self.with(Addition::Pair {
            wires: wires(&inputs),
            scc: Place::of("SCC", scc),
        })
    }

    /// Inputs that share one random source.
    pub fn source(self, inputs: &[&str]) -> Self {
        self.with(Addition::Source(wires(inputs)))
    }

    /// Makes a wire the next output.
    pub fn output(self, name: &str) -> Self {
        self.with(Addition::Output(wire(name)))
    }

    /// The circuit, unless a wire is undriven or driven twice, a loop has no register, or a value is out of range.
    pub fn build(&self) -> Result<Circuit> {
        let mut unsorted = UnsortedWires::default();
        let named = |place: &Place| PlacedName::from(place.clone());
        for part in &self.parts {
            match part {
                Addition::Input { name, .. } => unsorted.new_input(named(name))?,
                Addition::Gate {
                    name,
                    kind,
                    operands,
                } => {
                    let logic = kind.logic(operands.len()).map_err(|error| error.at(name))?;
                    let operands = operands.iter().map(named).collect();
                    unsorted.gate(named(name), WireDefinition::new(logic, operands))?;
                }
                Addition::Register {
                    name,
                    stored,
                    start,
                } => unsorted.gate(named(name), WireDefinition::register(named(stored), *start))?,
                Addition::Output(name) => unsorted.outputs.push(named(name)),
                Addition::Pair { .. } | Addition::Source(_) => {}
            }
        }
        if unsorted.outputs.is_empty() {
            return Err(Error::input("a circuit needs at least one output"));
        }
        let mut circuit = unsorted.finish(self.title.clone())?;
        for part in &self.parts {
            match part {
                Addition::Input { name, value } => circuit.read_inputs(Some(name), value)?,
                Addition::Pair { wires, scc } => {
                    let law = Law::Pair {
                        scc: Setting::read(scc, Role::DesignedScc)?,
                        inject: None,
                    };
                    circuit.add_joint(wires, law, scc)?;
                }
                Addition::Source(wires) => {
                    let first = wires
                        .first()
                        .ok_or_else(|| Error::input("a source needs at least one wire"))?;
                    limits::SOURCE_WIRES.check(wires.len())?;
                    let inverted = vec![false; wires.len()];
                    circuit.add_joint(wires, Law::Source { inverted }, first)?;
                }
                _ => {}
            }
        }
        Ok(circuit)
    }
}
