//! The outputs' values and reliability. Symbolica is started only if a symbol is involved.

use super::value::{Precision, Value};
use crate::{
    algebra::{self, Fraction, RationalFunctions},
    circuit::{Circuit, WireId},
    derive::{
        moments::{
            Chains, Extrema, MomentFormulas, Moments, PolyLayout, Programs, SymbolicRun,
            Truncation, assumptions, check_branch_count, floats, fractions, given_target,
            is_numeric, rate_symbol, survey,
        },
        write::MomentWriter,
    },
    engine::{Compiler, LongRun, Options, Program, Scenario, State},
    formula::{Expr, Floats, Fractions, Piece, number},
    input::{Error, Hint, Result},
    piecewise::{Leaf, Piecewise, branches, map_values, merge},
};
use itertools::Itertools;
use std::{cell::RefCell, collections::BTreeMap};

/// The value of an output: P(1), or in the bipolar encoding 2 P(1) - 1. With an average, each field is a mean.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutputValue {
    /// The output wire.
    pub name: String,
    /// The one that the output was given, or else its value with no faults and no correlators.
    pub target: Value,
    /// With faults and correlators.
    pub output: Value,
    /// With a length, the variance of the estimate.
    pub variance: Option<Value>,
    /// With a length or an average, E[(estimate - target)^2].
    pub mse: Option<Value>,
    /// With a parameter kept as a symbol: what the output tends to as that grows, where this is shown to exist.
    pub limit: Vec<Piece>,
    /// If the means have no exact form, they are floats, and none is further than this from the truth.
    pub error_bound: Option<f64>,
    /// What lies behind the values of a clocked circuit.
    pub chains: Chains,
}

/// The probability that, in one cycle, the faulty circuit agrees with the fault-free one on the same input bits.
/// For a clocked circuit it is the long-run share of such cycles.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reliability {
    /// On every output at once.
    pub joint: Value,
    /// On each output, by name.
    pub outputs: Vec<(String, Value)>,
    /// The chain of both circuits together, if there is one.
    pub chain: Option<LongRun>,
}

/// The target and the output probability of every output.
///
/// ```
/// use reco::{Circuit, Options, Precision};
///
/// let mut circuit = Circuit::load("xor")?;
/// for (symbol, value) in [("p_x", "0.3"), ("p_y", "0.6"), ("p_e", "0.15"), ("SCC_i", "0")] {
///     circuit.set(symbol, value)?;
/// }
/// let values = reco::evaluate(&circuit, &Options::default(), Precision::Exact)?;
/// assert_eq!(values[0].output.fraction().unwrap().to_string(), "66/125");
/// # Ok::<(), reco::Error>(())
/// ```
pub fn evaluate(
    circuit: &Circuit,
    options: &Options,
    precision: Precision,
) -> Result<Vec<OutputValue>> {
    let mut compiler = Compiler::for_outputs(circuit, options)?;
    let scenario = Scenario::corrected(circuit);
    let programs = |wire: &WireId| Programs::new(&mut compiler, *wire, &scenario);
    let all: Vec<_> = circuit.outputs.iter().map(programs).try_collect()?;
    let each = all.iter().flat_map(Programs::all).collect_vec();
    let objective = &circuit.objective;
    // Without an MSE the target and the output need not share their branches.
    let mut separate = match objective.is_squared_bias() {
        true => values(circuit, &each, precision)?,
        false => Program::admit(each).map(|()| Vec::new())?,
    }
    .into_iter();
    let mut outputs = Vec::new();
    for (wire, programs) in circuit.outputs.iter().zip(&all) {
        let (target, output, variance, mse, error_bound) = match separate.next_tuple() {
            Some((output, target)) => (target, output, None, None, None),
            None => {
                let ([target, output, variance, mse], bound) =
                    moments(circuit, programs, precision)?;
                let variance = objective.length.is_some().then_some(variance);
                (target, output, variance, Some(mse), bound)
            }
        };
        outputs.push(OutputValue {
            name: circuit.name(*wire).to_owned(),
            target,
            output,
            variance,
            mse,
            limit: Vec::new(),
            error_bound,
            chains: programs.chains(circuit, precision == Precision::Float)?,
        });
    }
    Ok(outputs)
}

/// The circuit's reliability. A correlator at a gate is refused, since it replaces the gate's input bits.
pub fn reliability(
    circuit: &Circuit,
    options: &Options,
    precision: Precision,
) -> Result<Reliability> {
    circuit
        .objective
        .refuse("reliability, which is a probability in one cycle at one point")?;
    let mut compiler = Compiler::for_outputs(circuit, options)?;
    let scenario = Scenario::corrected(circuit);
    let groups = [&circuit.outputs[..]]
        .into_iter()
        .chain(circuit.outputs.chunks(1))
        .dedup();
    let programs: Vec<Program> = groups
        .map(|outputs| compiler.reliability(outputs, &scenario)?.within_reach())
        .try_collect()?;
    let values = values(circuit, &programs.iter().collect_vec(), precision)?;
    let each = &values[values.len() - circuit.outputs.len()..];
    let outputs = circuit
        .outputs
        .iter()
        .map(|wire| circuit.name(*wire).to_owned())
        .zip(each.iter().cloned())
        .collect();
    Ok(Reliability {
        joint: values[0].clone(),
        outputs,
        chain: survey(circuit, &programs[0], precision == Precision::Float)?,
    })
}

fn order(circuit: &Circuit, precision: Precision) -> Result<Truncation> {
    match precision {
        Precision::Order(order) => Ok(Some((rate_symbol(circuit)?, order))),
        _ => Ok(None),
    }
}

fn written(pieces: &Piecewise<Expr>, extrema: &RefCell<Extrema>) -> Value {
    let piece = |leaf: &Leaf<Expr>| {
        leaf.piece(leaf.value.clone())
            .map(&|formula| extrema.borrow().written(formula))
    };
    Value::Exact(pieces.iter().map(piece).collect())
}

/// A program's result as a formula on each branch.
fn formula(circuit: &Circuit, program: &Program, order: &Truncation) -> Result<Value> {
    let region = assumptions(circuit)?;
    check_branch_count(circuit, &[program], &region)?;
    let extrema = RefCell::new(Extrema::new(circuit.encoding));
    let mut run = SymbolicRun::new(circuit, program)
        .with_extrema(Some(&extrema))
        .truncated(order.clone());
    let writer = MomentWriter::new(circuit, order.clone(), PolyLayout::ByRate);
    let pieces = branches(&region, |path| run.on(path))?;
    let pieces = map_values(&pieces, |value| writer.value(value));
    Ok(written(&pieces, &extrema))
}

/// The result of each program.
fn values(circuit: &Circuit, programs: &[&Program], precision: Precision) -> Result<Vec<Value>> {
    Program::admit(programs.iter().copied())?;
    let order = order(circuit, precision)?;
    let one = |program: &Program| match precision {
        Precision::Float => program
            .number(&Floats, &floats(circuit), &mut State::default())
            .map(Value::Float),
        _ if is_numeric(circuit, program) => {
            let value = program.number(&Fractions, &fractions(circuit), &mut State::default())?;
            Ok(Value::plain(value.into()))
        }
        _ if let Some(target) = given_target(circuit, program) => {
            Ok(Value::plain(target.expr.clone()))
        }
        _ => algebra::run(|| formula(circuit, program, &order)),
    };
    // The costliest goes first, so that a refusal does not come after long work.
    let by_cost = programs
        .iter()
        .enumerate()
        .sorted_by(|a, b| b.1.cost().total_cmp(&a.1.cost()).then(b.0.cmp(&a.0)));
    let mut values = BTreeMap::new();
    for (index, program) in by_cost {
        values.insert(index, one(program)?);
    }
    Ok(values.into_values().collect())
}

/// The target, the output, the variance and the MSE, and a bound on their error if they are not exact.
fn moments(
    circuit: &Circuit,
    programs: &Programs,
    precision: Precision,
) -> Result<([Value; 4], Option<f64>)> {
    let order = order(circuit, precision)?;
    let objective = &circuit.objective;
    let is_point = objective.averages.is_empty();
    if is_point && precision == Precision::Float {
        let found =
            programs.numbers(circuit, &Floats, &floats(circuit), &mut Default::default())?;
        return Ok((found.all(&Floats).map(Value::Float), None));
    } else if is_point
        && objective.length_symbol().is_none()
        && programs.all().all(|one| is_numeric(circuit, one))
    {
        let given = fractions(circuit);
        let found = programs.numbers(circuit, &Fractions, &given, &mut Default::default())?;
        let all = found.all(&Fractions);
        return Ok((all.map(|value| Value::plain(value.into())), None));
    }
    algebra::run(|| {
        let region = assumptions(circuit)?;
        let extrema = RefCell::new(Extrema::new(circuit.encoding));
        let mut formulas =
            MomentFormulas::new(circuit, programs, &region)?.with_extrema(Some(&extrema));
        let pieces = formulas.pieces(&region)?;
        if precision == Precision::Float || !formulas.is_exact() {
            return in_floats(circuit, &pieces);
        }
        let layout = if is_point {
            PolyLayout::ByRate
        } else {
            PolyLayout::Factored
        };
        let writer = MomentWriter::new(circuit, order, layout);
        let formulas = map_values(&pieces, |moments| {
            let all = writer.moments(moments);
            [all.target, all.output, all.variance, all.mse]
        });
        // Each has only the branches that matter to it.
        let values = [0, 1, 2, 3].map(|index| {
            let pieces = map_values(&formulas, |all| all[index].clone());
            written(&merge(&region, pieces, Expr::eq), &extrema)
        });
        Ok((values, None))
    })
}

/// The moments as floats with their error bound, or a refusal that names a symbol without a value.
fn in_floats(
    circuit: &Circuit,
    pieces: &Piecewise<Moments<Fraction>>,
) -> Result<([Value; 4], Option<f64>)> {
    let float = |value: &Fraction| value.constant().as_ref().map(number::float);
    let moments = &pieces[0].value;
    let all = moments
        .all(&RationalFunctions::default())
        .map(|value| float(&value));
    if let ([Some(target), Some(output), Some(variance), Some(mse)], 1) = (all, pieces.len()) {
        return Ok((
            [target, output, variance, mse].map(Value::Float),
            moments.error_bound().and_then(float),
        ));
    }
    let mut open = circuit
        .symbols()
        .into_iter()
        .filter(|symbol| !circuit.objective.averages(symbol));
    let symbol = open
        .next()
        .map(|symbol| symbol.to_string())
        .unwrap_or_default();
    let why = if moments.error_bound().is_some() {
        "a mean that is integrated numerically"
    } else {
        "this"
    };
    let error = Error::input(format!("`{symbol}` has no value, and {why} needs numbers"));
    Err(error.help("give it a number").hint(Hint::ValueOf(symbol)))
}
