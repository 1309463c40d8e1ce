//! A whole circuit by the paper's method: one Kronecker layer for each gate, with wiring between.

use super::{Decide, Matrix, SccBranch};
use crate::{
    circuit::{Circuit, Setting, WireId},
    formula::Ring,
    input::{Error, ErrorKind, Result, limits},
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
    .help("choose fewer outputs with --output, or use `reco eval`, which needs no dense matrix")
}

fn taps(live: &[WireId], wanted: &[WireId]) -> Vec<usize> {
    wanted.iter().filter_map(|wire| live.iter().position(|held| held == wire)).collect()
}

impl<R: Ring + Default> Matrix<R> {
    /// The matrix from `inputs` to `outputs`, without correlators. `rate` gives a fault's value.
    pub(crate) fn of_circuit(
        circuit: &Circuit,
        inputs: &[WireId],
        outputs: &[WireId],
        rate: &dyn Fn(&Setting) -> Result<R::Value>,
    ) -> Result<Self> {
        let gates =
            circuit.cone(outputs).into_iter().filter_map(|wire| Some((wire, circuit.gate(wire)?))).collect_vec();
        let mut last_use = vec![0; circuit.wires.len()];
        for (layer, (_, gate)) in gates.iter().enumerate() {
            gate.operands.iter().for_each(|operand| last_use[operand.0] = layer);
        }
        outputs.iter().for_each(|output| last_use[output.0] = usize::MAX);

        // The layers are laid out first, so that a refusal comes before any arithmetic.
        let (mut live, mut layers, mut entries) = (inputs.to_vec(), Vec::new(), 0);
        let mut admit = |across: usize, held: usize| {
            let wires = across.max(inputs.len() + held);
            entries += 1usize << wires.min(32);
            if wires > limits::DENSE_WIRES.most || entries > ENTRIES { Err(too_wide(wires)) } else { Ok(()) }
        };
        admit(0, outputs.len())?;
        for (layer, (wire, gate)) in gates.iter().enumerate() {
            let mut kept = live.iter().copied().filter(|held| last_use[held.0] > layer).collect_vec();
            admit(
                kept.len() + gate.operands.len(),
                1 + kept.iter().filter(|held| circuit.gate(**held).is_some()).count(),
            )?;
            layers.push((live.len(), taps(&live, &[&kept[..], &gate.operands].concat()), kept.len(), gate));
            kept.push(*wire);
            live = kept;
        }

        let mut product = Self::identity(inputs.len())?;
        for (wires, taps, kept, gate) in layers {
            let rate = gate.fault().map_or_else(|| Ok(R::default().integer(0)), rate)?;
            let stage = Self::identity(kept)?.kronecker(&Self::of_logic(&gate.logic, gate.operands.len(), &rate));
            product = product.series(&Self::wiring(wires, &taps)?)?.series(&stage)?;
        }
        product.series(&Self::wiring(live.len(), &taps(&live, outputs))?)
    }

    /// The row vector of `inputs`, with each pair at its injected SCC if it has one.
    pub(crate) fn of_inputs(
        circuit: &Circuit,
        inputs: &[WireId],
        value: &dyn Fn(&Setting) -> Result<R::Value>,
        decide: &mut Decide<'_, R::Value>,
    ) -> Result<Self> {
        if inputs.len() > limits::DENSE_WIRES.most {
            return Err(too_wide(inputs.len()));
        }
        let ring = R::default();
        let probability = |wire: WireId| circuit.input(wire).map_or_else(|| Ok(ring.integer(0)), value);
        let (mut vector, mut order) = (Self::identity(0)?, Vec::new());
        for &wire in inputs {
            match circuit.pair_of(wire).map(|index| &circuit.pairs[index]) {
                _ if order.contains(&wire) => {}
                Some(pair) if pair.wires.iter().all(|half| inputs.contains(half)) => {
                    let (a, b) = (probability(pair.wires[0])?, probability(pair.wires[1])?);
                    let scc = value(pair.inject.as_ref().unwrap_or(&pair.scc))?;
                    vector =
                        vector.kronecker(&Self::pair(&a, &b, &scc, SccBranch::choose(&ring, [&a, &b, &scc], decide)?));
                    order.extend(pair.wires);
                }
                _ => {
                    vector = vector.kronecker(&Self::stream(&probability(wire)?));
                    order.push(wire);
                }
            }
        }
        vector.series(&Self::wiring(order.len(), &taps(&order, inputs))?)
    }
}
