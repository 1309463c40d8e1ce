//! An output's values together with its variance and MSE, for streams of finite length, averages and clocked circuits.

use super::{
    Chains, Integral, Leaf, Means, Piece, Precision, Programs, Region, Statistics, Symbolic, Value,
    averaged, explore,
    extrema::Extrema,
    given::{floats, fractions, is_numeric, written},
    length, long_run,
    mean::needs_number,
    merge, rate_symbol,
};
use crate::{
    algebra::{self, Fraction, Poly, Polynomials},
    circuit::{Circuit, WireId},
    engine::{Compiler, Options, Program, Scenario},
    formula::{Expr, Floats, Fractions, Symbol, number},
    input::{Error, Hint, Result},
};
use itertools::Itertools;
use std::cell::RefCell;

/// The value of an output: P(1), or in the bipolar encoding 2 P(1) - 1. With an average, each field is a mean.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutputValue {
    /// The output wire.
    pub name: String,
    /// With no faults and no correlators.
    pub target: Value,
    /// With faults and correlators.
    pub output: Value,
    /// With a length, the variance of the estimate.
    pub variance: Option<Value>,
    /// With a length or an average, E[(estimate - target)^2].
    pub mse: Option<Value>,
    /// If the means have no exact form, they are floats, and none is further than this from the truth.
    pub error_bound: Option<f64>,
    /// What lies behind the values of a clocked circuit.
    pub chains: Chains,
}

/// The target, the output, the variance and the MSE.
type Four<T> = [T; 4];

/// Each of four formulas on the branches that matter to it.
fn pieces(
    region: &Region,
    leaves: &[Leaf<Four<Expr>>],
    change: &impl Fn(&Expr) -> Expr,
) -> Four<Value> {
    [0, 1, 2, 3].map(|index| {
        let own = leaves
            .iter()
            .map(|leaf| Leaf {
                region: leaf.region.clone(),
                value: &leaf.value[index],
            })
            .collect();
        let piece = |leaf: &Leaf<&Expr>| {
            Piece {
                when: leaf.conditions(),
                formula: leaf.value.clone(),
            }
            .map(change)
        };
        Value::Exact(
            merge(region, own, PartialEq::eq)
                .iter()
                .map(piece)
                .collect(),
        )
    })
}

fn at_point(
    circuit: &Circuit,
    programs: &Programs,
    order: Option<&(Symbol, u16)>,
) -> Result<Four<Value>> {
    let region = Region::standing(circuit)?;
    let extrema = RefCell::new(Extrema::new(circuit.encoding));
    let mut symbolic = Symbolic::new(circuit, programs, Some(&extrema));
    let ring = Polynomials::truncated(order.cloned());
    let leaves = merge(
        &region,
        explore(&region, |path| symbolic.on(path))?,
        PartialEq::eq,
    );
    let write = |poly: &Poly| written(circuit, &ring.cut(poly.clone()), order.is_some());
    let formulas = |Leaf { region, value }: Leaf<Statistics<Poly>>| {
        let [variance, mse] = length::variance_and_mse(circuit, &value, &ring, &write);
        Leaf {
            region,
            value: [write(&value.target), write(&value.output), variance, mse],
        }
    };
    Ok(pieces(
        &region,
        &leaves.into_iter().map(formulas).collect_vec(),
        &|formula| extrema.borrow().written(formula),
    ))
}

fn in_long_run(
    circuit: &Circuit,
    programs: &Programs,
    order: Option<&(Symbol, u16)>,
) -> Result<Four<Value>> {
    let region = Region::standing(circuit)?;
    let writer = long_run::Writer::new(circuit, order);
    let formulas = |Leaf { region, value }| {
        Ok(Leaf {
            region,
            value: writer.statistics(&value)?.formulas,
        })
    };
    let leaves: Vec<_> = long_run::leaves(circuit, programs, &region)?
        .into_iter()
        .map(formulas)
        .collect::<Result<_>>()?;
    Ok(pieces(&region, &leaves, &Expr::clone))
}

/// The means, and a bound on their error if they are not exact.
fn on_average(
    circuit: &Circuit,
    programs: &Programs,
    precision: Precision,
    order: Option<&(Symbol, u16)>,
) -> Result<(Four<Value>, Option<f64>)> {
    let region = Region::standing(circuit)?;
    let ring = Polynomials::truncated(order.cloned());
    let integral = Integral::new(circuit, programs, &region)?;
    let four = |means: &Means| {
        [&means.target, &means.output, &means.variance, &means.mse].map(Fraction::clone)
    };
    let is_float = precision == Precision::Float || !integral.is_exact();
    let open = circuit
        .symbols()
        .into_iter()
        .find(|symbol| !circuit.objective.averages(symbol));
    let refusal = |symbol: Symbol| match integral.is_exact() {
        true => Error::input(format!("`{symbol}` has no value, and this needs numbers"))
            .help("give it a number")
            .hint(Hint::ValueOf(symbol.to_string())),
        false => needs_number(&symbol),
    };
    let leaves = integral.branches(&region)?;
    if !is_float {
        let write = |Leaf { region, value }| Leaf {
            region,
            value: four(&value).map(|mean| averaged::written(circuit, &mean, &ring)),
        };
        return Ok((
            pieces(
                &region,
                &leaves.into_iter().map(write).collect_vec(),
                &Expr::clone,
            ),
            None,
        ));
    }
    let means = &leaves[0].value;
    let mut values = Vec::new();
    for mean in four(means) {
        let number = mean.constant().filter(|_| leaves.len() == 1);
        let number =
            number.ok_or_else(|| refusal(open.clone().unwrap_or_else(Symbol::ellipsis)))?;
        values.push(Value::Float(number::float(&number)));
    }
    Ok((
        values.try_into().expect("there are four"),
        means.error_bound(&[]),
    ))
}

pub(super) fn evaluate(
    circuit: &Circuit,
    options: &Options,
    precision: Precision,
) -> Result<Vec<OutputValue>> {
    let mut compiler = Compiler::for_outputs(circuit, options)?;
    let scenario = Scenario::corrected(circuit);
    let all: Vec<_> = circuit
        .outputs
        .iter()
        .map(|wire| Programs::new(&mut compiler, *wire, &scenario))
        .try_collect()?;
    Program::admit(all.iter().flat_map(Programs::all))?;
    let order = if let Precision::Order(order) = precision {
        Some((rate_symbol(circuit)?, order))
    } else {
        None
    };
    let objective = &circuit.objective;
    let one = |(wire, programs): (&WireId, &Programs)| {
        let ([target, output, variance, mse], error_bound) = if !objective.averages.is_empty() {
            algebra::run(|| on_average(circuit, programs, precision, order.as_ref()))?
        } else if precision == Precision::Float {
            let found =
                programs.numbers(circuit, &Floats, &floats(circuit), &mut Default::default())?;
            (
                [
                    found.target,
                    found.output,
                    found.variance,
                    found.mse(&Floats),
                ]
                .map(Value::Float),
                None,
            )
        } else if objective.length_symbol().is_none()
            && programs.all().all(|program| is_numeric(circuit, program))
        {
            let found = programs.numbers(
                circuit,
                &Fractions,
                &fractions(circuit),
                &mut Default::default(),
            )?;
            // A chain's fractions can be so long that their square is not worth taking unasked.
            let mse = if objective.is_plain() {
                Default::default()
            } else {
                found.mse(&Fractions)
            };
            (
                [found.target, found.output, found.variance, mse]
                    .map(|value| Value::plain(value.into())),
                None,
            )
        } else if !circuit.is_plain() {
            (
                algebra::run(|| in_long_run(circuit, programs, order.as_ref()))?,
                None,
            )
        } else {
            (
                algebra::run(|| at_point(circuit, programs, order.as_ref()))?,
                None,
            )
        };
        let name = circuit.name(*wire).to_owned();
        let variance = objective.length.as_ref().map(|_| variance);
        let mse = Some(mse).filter(|_| !objective.is_plain());
        let chains = long_run::chains(circuit, programs, precision)?;
        Ok(OutputValue {
            name,
            target,
            output,
            variance,
            mse,
            error_bound,
            chains,
        })
    };
    circuit.outputs.iter().zip(&all).map(one).collect()
}

/// The outputs' statistics in floats, if they cost little.
pub(crate) fn affordable_statistics(circuit: &Circuit) -> Option<Vec<OutputValue>> {
    const WIRES: usize = 2_000;
    // A mean is worked out in polynomials, and so costs far more.
    let products = if circuit.objective.averages.is_empty() {
        2e7
    } else {
        2e3
    };
    let options = Options::hasty();
    let scenario = Scenario::corrected(circuit);
    let mut compiler = (circuit.wires.len() <= WIRES).then(|| Compiler::new(circuit, &options))?;
    let cost = |wire: &WireId| {
        Some(
            Programs::new(&mut compiler, *wire, &scenario)
                .ok()?
                .all()
                .map(Program::cost)
                .sum::<f64>(),
        )
    };
    let cost: f64 = circuit.outputs.iter().map(cost).sum::<Option<f64>>()?;
    (cost <= products).then(|| evaluate(circuit, &options, Precision::Float).ok())?
}
