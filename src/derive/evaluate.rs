//! Output probabilities and reliability. Symbolica is started only if a symbol is involved.

use super::{
    Chains, Leaf, OutputValue, Piece, Precision, Region, SymbolicRun, Value, branches, explore,
    extrema::Extrema,
    finite,
    given::{floats, fractions, is_numeric, written},
    long_run, rate_symbol, symbolic,
};
use crate::{
    algebra::{self, Poly},
    circuit::Circuit,
    engine::{Compiler, LongRun, Options, Origin, Program, Scenario, State},
    formula::{Floats, Fractions, Symbol},
    input::{Error, Result},
};
use itertools::Itertools;
use std::cell::RefCell;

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
    if !circuit.objective.is_plain() || !circuit.is_plain() {
        return finite::evaluate(circuit, options, precision);
    }
    let mut compiler = Compiler::for_outputs(circuit, options)?;
    let scenarios = [Scenario::TARGET, Scenario::corrected(circuit)];
    let programs = itertools::iproduct!(&circuit.outputs, &scenarios)
        .map(|(wire, scenario)| compiler.value(*wire, scenario).within_reach());
    let values = compute(circuit, &programs.collect::<Result<Vec<_>>>()?, precision)?;
    let named = circuit.outputs.iter().zip(values.into_iter().tuples());
    Ok(named
        .map(|(wire, (target, output))| OutputValue {
            name: circuit.name(*wire).to_owned(),
            target,
            output,
            variance: None,
            mse: None,
            error_bound: None,
            chains: Chains::default(),
        })
        .collect())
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
    let values = compute(circuit, &programs, precision)?;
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
        chain: long_run::survey(circuit, &programs[0], precision)?,
    })
}

/// An output's probabilities as floats.
#[derive(Clone, Copy)]
pub(crate) struct Probabilities {
    pub target: f64,
    pub output: f64,
}

/// The exact values that cost no more than a few milliseconds each.
pub(crate) struct Affordable {
    pub outputs: Vec<Option<Probabilities>>,
    pub reliability: Option<f64>,
}

pub(crate) fn affordable(circuit: &Circuit) -> Affordable {
    const PRODUCTS: f64 = 2e6;
    // Even finding out the cost takes time, so it is tried for only so many wires, and not past a few failures.
    const WIRES: usize = 20_000;
    const FAILURES: usize = 2;
    let options = Options::hasty();
    let scenario = Scenario::corrected(circuit);
    let mut compiler = Compiler::new(circuit, &options);
    let value = |program: Program| {
        (program.cost() <= PRODUCTS).then(|| {
            program
                .number(&Floats, &floats(circuit), &mut State::default())
                .ok()
        })?
    };
    let mut outputs = vec![None; circuit.outputs.len()];
    let mut wires = 0;
    let mut failures = 0;
    for (index, wire) in circuit
        .outputs
        .iter()
        .enumerate()
        .sorted_by_key(|(_, wire)| **wire)
    {
        wires += circuit.cone(&[*wire]).len();
        if wires > WIRES || failures == FAILURES {
            break;
        }
        outputs[index] = value(compiler.value(*wire, &scenario)).and_then(|output| {
            Some(Probabilities {
                output,
                target: value(compiler.value(*wire, &Scenario::TARGET))?,
            })
        });
        failures += usize::from(outputs[index].is_none());
    }
    let small = outputs.iter().all(Option::is_some) && circuit.wires.len() <= WIRES / 20;
    Affordable {
        reliability: small
            .then(|| value(compiler.reliability(&circuit.outputs, &scenario).ok()?))
            .flatten(),
        outputs,
    }
}

fn compute(circuit: &Circuit, programs: &[Program], precision: Precision) -> Result<Vec<Value>> {
    Program::admit(programs)?;
    let order = match precision {
        Precision::Order(order) => Some((rate_symbol(circuit)?, order)),
        _ => None,
    };
    let one = |program: &Program| match precision {
        Precision::Float => program
            .number(&Floats, &floats(circuit), &mut State::default())
            .map(Value::Float),
        _ if is_numeric(circuit, program) => Ok(Value::plain(
            program
                .number(&Fractions, &fractions(circuit), &mut State::default())?
                .into(),
        )),
        _ if program.has_chain() => {
            algebra::run(|| long_run::pieces(circuit, program, order.as_ref()))
        }
        _ => algebra::run(|| pieces(circuit, program, order.as_ref())),
    };
    // The costliest goes first, so that a refusal does not come after long work.
    let by_cost = programs
        .iter()
        .enumerate()
        .sorted_by(|a, b| b.1.cost().total_cmp(&a.1.cost()).then(b.0.cmp(&a.0)));
    let values: Vec<(usize, Value)> = by_cost
        .map(|(index, program)| Ok::<_, Error>((index, one(program)?)))
        .try_collect()?;
    Ok(values
        .into_iter()
        .sorted_by_key(|(index, _)| *index)
        .map(|(_, value)| value)
        .collect())
}

fn pieces(circuit: &Circuit, program: &Program, order: Option<&(Symbol, u16)>) -> Result<Value> {
    let region = Region::standing(circuit)?;
    symbolic::check_branch_count(circuit, &[program], &region)?;
    let whole_marginals = program
        .origins()
        .any(|origin| matches!(origin, Origin::Correlator(_)));
    let extrema = RefCell::new(Extrema::new(circuit.encoding));
    let mut formula = SymbolicRun::new(circuit, program)
        .with_extrema(Some(&extrema))
        .truncated(order.filter(|_| !whole_marginals).cloned());
    let cut = |poly: Poly| {
        order.map_or_else(
            || poly.clone(),
            |(symbol, order)| poly.truncated(symbol, *order),
        )
    };
    let leaves = branches::merge(
        &region,
        explore(&region, |path| formula.on(path).map(cut))?,
        Poly::eq,
    );
    let piece = |leaf: &Leaf<Poly>| Piece {
        when: leaf.conditions(),
        formula: written(circuit, &leaf.value, order.is_some()),
    };
    Ok(Value::Exact(
        leaves
            .iter()
            .map(|leaf| piece(leaf).map(&|formula| extrema.borrow().written(formula)))
            .collect(),
    ))
}
