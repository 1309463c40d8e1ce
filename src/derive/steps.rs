//! The work behind an output: input vectors, matrices and their product, as data for any printer.

use super::{
    moments::{SymbolicRun, value_of},
    series::Series,
    write::unnamed_rate,
};
use crate::{
    algebra::{self, Polynomials},
    circuit::{Circuit, Fault, Setting, WireId},
    engine::{Model, Site},
    formula::{Condition, Expr, Fractions},
    input::{Hint, Result},
    piecewise::{Path, at_least_zero},
    ptm::Matrix,
};
use itertools::Itertools;

/// A circuit with more inputs is shown one correlation at a time, not as one matrix.
const SHOWN_INPUTS: usize = 4;

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// The joint distribution of some wires. Branches with equal results may differ here, so it has its own conditions.
    Vector {
        wires: Vec<String>,
        entries: Vec<Expr>,
        when: Vec<Condition>,
    },
    /// The transfer matrix to a wire, and with several gates the product that it is.
    Matrix(CircuitMatrix, Option<Series>),
    /// The vector times the matrix: the wire's probabilities of 0 and 1.
    Product { to: String, entries: Vec<Expr> },
}

/// A circuit's whole transfer matrix.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CircuitMatrix {
    /// The inputs. The first is the highest bit of a row's number.
    pub inputs: Vec<String>,
    /// The outputs. The first is the highest bit of a column's number.
    pub outputs: Vec<String>,
    /// For each pattern of the inputs, the probability of each pattern of the outputs.
    pub rows: Vec<Vec<Expr>>,
}

fn names(circuit: &Circuit, wires: &[WireId]) -> Vec<String> {
    wires
        .iter()
        .map(|wire| circuit.name(*wire).to_owned())
        .collect()
}

/// The entries as formulas. Each distinct one is written once.
fn readable(matrix: &Matrix<Polynomials>) -> Vec<Expr> {
    let mut known = rustc_hash::FxHashMap::default();
    let entries = matrix.entries().into_iter().map(|entry| {
        let slot = known.entry(entry.terms());
        slot.or_insert_with(|| entry.readable()).clone()
    });
    entries.collect()
}

/// The probabilistic transfer matrix of a circuit of gates without correlators.
pub fn circuit_matrix(circuit: &Circuit) -> Result<CircuitMatrix> {
    let inputs = circuit.inputs();
    let outputs = &circuit.outputs;
    let rates = circuit
        .cone(outputs)
        .into_iter()
        .chain(inputs.clone())
        .filter_map(|wire| circuit.fault(wire))
        .flat_map(Fault::rates);
    let entries: Vec<Expr> = if rates.clone().all(|rate| rate.number.is_some()) {
        Matrix::<Fractions>::of_circuit(circuit, &inputs, outputs, &Setting::fraction)?
            .entries()
            .into_iter()
            .map(Expr::from)
            .collect()
    } else {
        algebra::run(|| {
            Ok(readable(&Matrix::of_circuit(
                circuit, &inputs, outputs, &value_of,
            )?))
        })?
    };
    Ok(labelled(circuit, &inputs, outputs, &entries))
}

/// The inputs behind `wire`, if one matrix of a size to be shown takes them to it.
fn shown_inputs(circuit: &Circuit, wire: WireId, model: Model) -> Option<Vec<WireId>> {
    let (inputs, gates): (Vec<_>, Vec<_>) = circuit
        .cone(&[wire])
        .into_iter()
        .partition(|wire| circuit.input(*wire).is_some());
    let is_one =
        (model == Model::Exact || gates.len() == 1) && circuit.correlated_gates(&[wire]).is_empty();
    (is_one && inputs.len() <= SHOWN_INPUTS).then_some(inputs)
}

/// The matrix to `wire`, if it has at most eight rows.
pub(super) fn small_matrix(
    circuit: &Circuit,
    wire: WireId,
    model: Model,
) -> Result<Option<CircuitMatrix>> {
    let Some(inputs) =
        shown_inputs(circuit, wire, model).filter(|inputs| (1..=3).contains(&inputs.len()))
    else {
        return Ok(None);
    };
    let rate = unnamed_rate(circuit);
    algebra::run(|| {
        let Ok(matrix) = Matrix::<Polynomials>::of_circuit(circuit, &inputs, &[wire], &value_of)
        else {
            return Ok(None);
        };
        let entries = matrix.entries().into_iter();
        let entries = entries.map(|entry| entry.shortest(&rate)).collect_vec();
        Ok(Some(labelled(circuit, &inputs, &[wire], &entries)))
    })
}

fn labelled(
    circuit: &Circuit,
    inputs: &[WireId],
    outputs: &[WireId],
    entries: &[Expr],
) -> CircuitMatrix {
    let rows = entries
        .chunks(1 << outputs.len())
        .map(<[Expr]>::to_vec)
        .collect();
    CircuitMatrix {
        inputs: names(circuit, inputs),
        outputs: names(circuit, outputs),
        rows,
    }
}

/// Refuses what has no input vector and no matrix.
pub(super) fn check(circuit: &Circuit, wire: WireId) -> Result<()> {
    if let Some(average) = circuit.objective.averages.first() {
        return Err(average
            .place
            .error("the steps are those at one point, so they do not go with an average"));
    }
    let refused = circuit.require_gates(&[wire], "the steps are those of gates alone");
    refused.map_err(|error| {
        error
            .help("the state diagram has the transitions of one cycle")
            .hint(Hint::DrawStates)
    })
}

/// The steps that take `vector`, the distribution of the wires `from`, through `matrix` to the wire `to`.
fn product_steps(
    circuit: &Circuit,
    model: Model,
    [vector, matrix]: [&Matrix<Polynomials>; 2],
    from: &[WireId],
    to: WireId,
) -> Result<[Step; 2]> {
    let entries = readable(&vector.series(matrix)?);
    let is_whole_circuit = shown_inputs(circuit, to, model).as_deref() == Some(from);
    let series = is_whole_circuit.then(|| Series::of(circuit, from, &[to]));
    let series = series.transpose()?.filter(|series| series.stages.len() > 1);
    let matrix = labelled(circuit, from, &[to], &readable(matrix));
    let to = circuit.name(to).to_owned();
    Ok([Step::Matrix(matrix, series), Step::Product { to, entries }])
}

/// The steps to `output`, which has just been computed on `path`.
pub(super) fn of_output(
    circuit: &Circuit,
    wire: WireId,
    output: &SymbolicRun<'_>,
    model: Model,
    path: &mut Path,
) -> Result<Vec<Step>> {
    let constraints = path.region.constraints.iter();
    let when = constraints.map(at_least_zero).collect_vec();
    let vector_step = |wires: &[WireId], vector: &Matrix<Polynomials>| Step::Vector {
        wires: names(circuit, wires),
        entries: readable(vector),
        when: when.clone(),
    };

    if let Some(inputs) = shown_inputs(circuit, wire, model)
        && let Ok(matrix) = Matrix::of_circuit(circuit, &inputs, &[wire], &value_of)
    {
        let mut decide = |poly: &_| Ok(path.decide(poly));
        let vector = Matrix::of_inputs(circuit, &inputs, &value_of, &mut decide)?;
        let first = vector_step(&inputs, &vector);
        let rest = product_steps(circuit, model, [&vector, &matrix], &inputs, wire)?;
        return Ok([first].into_iter().chain(rest).collect());
    }
    let mut steps = Vec::new();
    for (site, [a, b, scc], branch) in output.correlations() {
        let vector = Matrix::pair(a, b, scc, branch);
        steps.push(vector_step(&site.wires(circuit), &vector));
        if let Site::Gate(wire) = site
            && let Some(gate) = circuit.gate(wire)
        {
            let both = [&vector, &Matrix::of_wire(circuit, wire, &value_of)?];
            steps.extend(product_steps(circuit, model, both, &gate.operands, wire)?);
        }
    }
    Ok(steps)
}
