//! A whole circuit by the paper's method: one Kronecker layer for each gate, with wiring between.

use super::{AllOnes, Origin, Recipe, Scenario, Site, level, network::draw::Draw, stretches};
use crate::{
    circuit::{Circuit, Logic, Setting, WireId, patterns_from_sets},
    formula::Ring,
    input::{Error, ErrorKind, Hint, Result, limits},
    ptm::{Decide, Matrix, SccBranch},
};
use itertools::Itertools;

/// The most entries that the layers of one circuit may hold in all.
const ENTRIES: usize = 1 << 19;

fn too_wide(wires: usize) -> Error {
    let limit = limits::DENSE_WIRES.most;
    Error::new(
        ErrorKind::Limit,
        format!("the dense matrices span {wires} wires, over the limit of {limit} wires or {ENTRIES} entries in all"),
    )
    .help("choose fewer outputs, or evaluate them, which needs no dense matrix")
    .hint(Hint::Outputs)
    .hint(Hint::Evaluate)
}

/// The position of each wanted wire among the live ones.
fn taps(live: &[WireId], wanted: &[WireId]) -> Vec<usize> {
    wanted
        .iter()
        .filter_map(|wire| live.iter().position(|held| held == wire))
        .collect()
}

/// One gate beside `kept` wires that pass it by. `taps` picks those, and then its operands, from the `wires` before.
struct GateLayer {
    wires: usize,
    taps: Vec<usize>,
    kept: usize,
    gate: WireId,
}

/// The layer of each gate, and the wires that are live after the last. Refuses what is too wide.
fn layers(
    circuit: &Circuit,
    inputs: &[WireId],
    outputs: &[WireId],
) -> Result<(Vec<GateLayer>, Vec<WireId>)> {
    let mut gates = circuit.cone(outputs);
    gates.retain(|wire| circuit.gate(*wire).is_some());
    let mut last_use = vec![0; circuit.wires.len()];
    for (layer, gate) in gates.iter().enumerate() {
        for operand in circuit.operands(*gate) {
            last_use[operand.0] = layer;
        }
    }
    outputs
        .iter()
        .for_each(|wire| last_use[wire.0] = usize::MAX);
    let mut entries = 0;
    let mut admit = |across: usize, held: usize| {
        let wires = across.max(inputs.len() + held);
        entries += 1usize << wires.min(32);
        let fits = wires <= limits::DENSE_WIRES.most && entries <= ENTRIES;
        if fits { Ok(()) } else { Err(too_wide(wires)) }
    };
    admit(0, outputs.len())?;
    let mut live = inputs.to_vec();
    let mut layers = Vec::new();
    for (layer, gate) in gates.into_iter().enumerate() {
        let mut kept = live.clone();
        kept.retain(|held| last_use[held.0] > layer);
        let read = [&kept[..], circuit.operands(gate)].concat();
        let computed = kept.iter().filter(|held| circuit.gate(**held).is_some());
        admit(read.len(), 1 + computed.count())?;
        layers.push(GateLayer {
            wires: live.len(),
            taps: taps(&live, &read),
            kept: kept.len(),
            gate,
        });
        kept.push(gate);
        live = kept;
    }
    Ok((layers, live))
}

impl<R: Ring + Default> Matrix<R> {
    /// The matrix of what drives `wire`, and of its fault. `rate` gives a fault's value.
    pub(crate) fn of_wire(
        circuit: &Circuit,
        wire: WireId,
        rate: &dyn Fn(&Setting) -> Result<R::Value>,
    ) -> Result<Self> {
        let rates = circuit.fault(wire).map(|fault| fault.by_bit());
        let [rise, fall] = [0, 1]
            .map(|bit| rates.map_or_else(|| Ok(R::default().integer(0)), |rates| rate(rates[bit])));
        Ok(match circuit.gate(wire) {
            Some(gate) => Self::of_logic(&gate.logic, gate.operands.len(), [&rise?, &fall?]),
            None => Self::of_logic(&Logic::Operand(0), 1, [&rise?, &fall?]),
        })
    }

    /// The matrix from `inputs` to `outputs`, without correlators. `rate` gives a fault's value.
    pub(crate) fn of_circuit(
        circuit: &Circuit,
        inputs: &[WireId],
        outputs: &[WireId],
        rate: &dyn Fn(&Setting) -> Result<R::Value>,
    ) -> Result<Self> {
        let mut elements = circuit.cone(outputs);
        elements.retain(|wire| circuit.element(*wire).is_some());
        circuit
            .require_gates(&elements, "a transfer matrix is that of gates alone")
            .map_err(|error| {
                error
                    .help("the state diagram has the transitions of one cycle")
                    .hint(Hint::DrawStates)
            })?;
        // The layers are laid out first, so that a refusal comes before any arithmetic.
        let (layers, live) = layers(circuit, inputs, outputs)?;

        let mut product = Self::identity(inputs.len())?;
        let faulty = inputs
            .iter()
            .positions(|input| circuit.fault(*input).is_some())
            .collect_vec();
        if 1 << (inputs.len() + faulty.len()) > ENTRIES {
            return Err(too_wide(inputs.len() + faulty.len()));
        }
        for position in faulty {
            let fault = Self::of_wire(circuit, inputs[position], rate)?;
            let stage = Self::identity(position)?.kronecker(&fault);
            product =
                product.series(&stage.kronecker(&Self::identity(inputs.len() - position - 1)?))?;
        }
        for layer in layers {
            let stage =
                Self::identity(layer.kept)?.kronecker(&Self::of_wire(circuit, layer.gate, rate)?);
            let wiring = Self::wiring(layer.wires, &layer.taps)?;
            product = product.series(&wiring)?.series(&stage)?;
        }
        product.series(&Self::wiring(live.len(), &taps(&live, outputs))?)
    }

    /// The row vector of `inputs` before their faults, with each pair at its injected SCC if it has one.
    pub(crate) fn of_inputs(
        circuit: &Circuit,
        inputs: &[WireId],
        value: &dyn Fn(&Setting) -> Result<R::Value>,
        decide: &mut Decide<'_, R::Value>,
    ) -> Result<Self> {
        if inputs.len() > limits::DENSE_WIRES.most {
            return Err(too_wide(inputs.len()));
        }
        let mut vector = Self::identity(0)?;
        let mut order = Vec::new();
        for &wire in inputs.iter().unique_by(|wire| circuit.draw_of(**wire)) {
            let Some(index) = circuit.joint_of(wire) else {
                vector = vector.kronecker(&Self::stream(&value(
                    circuit.input(wire).expect("these are inputs"),
                )?));
                order.push(wire);
                continue;
            };
            let wires = &circuit.joints[index].wires;
            let positions = wires
                .iter()
                .positions(|wire| inputs.contains(wire))
                .collect_vec();
            order.extend(positions.iter().rev().map(|position| wires[*position]));
            let draw = Draw {
                site: Site::Joint(index),
                positions,
            };
            vector = vector.kronecker(&Self::row(Self::patterns(circuit, &draw, value, decide)?));
        }
        vector.series(&Self::wiring(order.len(), &taps(&order, inputs))?)
    }

    /// The probability of each pattern of a draw, whose first wire is the lowest bit.
    fn patterns(
        circuit: &Circuit,
        draw: &Draw,
        value: &dyn Fn(&Setting) -> Result<R::Value>,
        decide: &mut Decide<'_, R::Value>,
    ) -> Result<Vec<R::Value>> {
        let ring = R::default();
        let given = |origin: Origin| {
            origin
                .setting(circuit)
                .map_or_else(|| Ok(ring.integer(0)), value)
        };
        let inputs = match draw.recipe(circuit) {
            Recipe::Levels(inputs) => inputs,
            Recipe::Sets(sets) => {
                let of_set = |set| match set {
                    AllOnes::Certain => Ok(ring.integer(1)),
                    AllOnes::Input(wire) | AllOnes::Wire(wire) => given(Origin::Input(wire)),
                    AllOnes::Given(joint, set) => given(Origin::AllOnes(joint, set)),
                    AllOnes::Both(site) => {
                        let [a, b] = site.wires(circuit).map(|wire| given(Origin::Input(wire)));
                        let scc = Scenario::corrected(circuit).origin(circuit, site);
                        let operands = [&a?, &b?, &given(scc)?];
                        Ok(SccBranch::choose(&ring, operands, decide)?.both(&ring, operands))
                    }
                };
                let values = sets.into_iter().map(of_set).collect::<Result<_>>()?;
                return Ok(patterns_from_sets(&ring, values));
            }
        };
        let level = |(wire, inverted): &(WireId, bool)| {
            Ok(level(&ring, &given(Origin::Input(*wire))?, *inverted))
        };
        let levels: Vec<_> = inputs.iter().map(level).collect::<Result<_>>()?;
        let values = stretches(&ring, &levels, decide)?;
        let (lengths, below) = values.split_at(inputs.len() + 1);
        let mut patterns = vec![ring.integer(0); 1 << inputs.len()];
        for (stretch, length) in lengths.iter().enumerate() {
            let ones = below
                .chunks(lengths.len())
                .zip(&inputs)
                .positions(|(row, input)| ring.is_zero(&row[stretch]) == input.1);
            patterns[ones.map(|bit| 1 << bit).sum::<usize>()] = length.clone();
        }
        Ok(patterns)
    }
}
