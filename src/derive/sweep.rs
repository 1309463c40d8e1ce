//! Results at each point of a grid of values.
//!
//! Formulas are derived once, with the swept symbols left open, and evaluated at each point. A point at which they are not known
//! to hold, such as one outside the standing assumptions, gets a circuit of its own.

use super::{
    Best, Listing, OutputDerivation, OutputValue, Precision, Reliability, Request, Value,
    derive_as, evaluate, moments::Programs, problem::Problem, reliability, solve::is_multi_affine,
};
use crate::{
    algebra::{self, Fraction, RationalFunctions},
    circuit::{Assignment, Circuit, Role, Setting},
    engine::{Compiler, Options},
    formula::{Condition, Expr, Piece, Rational, Symbol, number, parse},
    input::{Error, ErrorKind, Place, Result, limits},
    piecewise::{Leaf, Point, Real},
};
use itertools::Itertools;
use num_traits::{Signed, ToPrimitive, Zero};

pub(crate) struct Sweep<'a> {
    circuit: &'a Circuit,
    options: &'a Options,
    /// The argument that names each symbol.
    places: Vec<Place>,
    /// The first symbol changes slowest.
    pub points: Vec<Point>,
}

fn read_number(text: &Place) -> Result<Rational> {
    parse::expr(text)?
        .value()
        .ok_or_else(|| text.error("expected a number"))
}

/// The values of `A,B,C`, where each item may also be `LOW..HIGH:STEP`. Whole ends need no step.
fn read_values(text: &Place) -> Result<Vec<Rational>> {
    let items = text
        .text()
        .split(',')
        .map(|item| text.of_slice(item.trim()))
        .collect_vec();
    let is_decimal = |(a, b): (&Place, &Place)| {
        a.text() == "0"
            && b.text().starts_with('0')
            && b.text().len() > 1
            && b.text().bytes().all(|c| c.is_ascii_digit())
    };
    if items.iter().tuple_windows().any(is_decimal) {
        return Err(
            text.error("a comma separates values here, so write a decimal point, as in 0.05")
        );
    }
    let mut values = Vec::new();
    for item in items {
        let Some((low, rest)) = item.text().split_once("..") else {
            values.push(read_number(&item)?);
            continue;
        };
        let (high, step) = rest
            .split_once(':')
            .map_or((rest, None), |(high, step)| (high, Some(step)));
        let [low, high] = [
            read_number(&item.of_slice(low))?,
            read_number(&item.of_slice(high))?,
        ];
        let step = match step {
            Some(step) => read_number(&item.of_slice(step))?,
            None if low.is_integer() && high.is_integer() => number::integer(1),
            None => return Err(item.error("this range needs a step, as in 0..0.5:0.05")),
        };
        if step.is_zero() || ((&high - &low) / &step).is_negative() {
            return Err(item.error("this step does not lead from the first end to the second"));
        }
        let steps = ((&high - &low) / &step)
            .floor()
            .to_usize()
            .unwrap_or(usize::MAX);
        limits::SWEPT_ROWS
            .check(steps.saturating_add(values.len() + 1))
            .map_err(|error| error.at(&item))?;
        values.extend((0..=steps).map(|count| &low + &step * number::integer(count as i64)));
    }
    Ok(values)
}

fn formula_at(formula: &Expr, point: &[(Symbol, Rational)]) -> Option<Rational> {
    let value_of = |symbol: &Symbol| {
        point
            .iter()
            .find(|(name, _)| name == symbol)
            .map(|(_, value)| value.clone())
    };
    formula.value_near(&value_of).ok()
}

/// The value of the piece whose conditions hold. Nothing if a symbol is left.
fn pieces_at(pieces: &[Piece], point: &[(Symbol, Rational)]) -> Option<Rational> {
    let holds = |own: &Condition| {
        let sides = formula_at(&own.left, point).zip(formula_at(&own.right, point));
        sides.is_some_and(|(left, right)| own.relation.admits(left.cmp(&right)))
    };
    formula_at(
        &pieces
            .iter()
            .find(|piece| piece.when.iter().all(holds))?
            .formula,
        point,
    )
}

fn value_at(value: &Value, point: &Point) -> Option<Value> {
    let Value::Exact(pieces) = value else {
        return None;
    };
    Some(Value::plain(pieces_at(pieces, point)?.into()))
}

/// One output whose error is a straight line in one SCC, on each side of 0.
struct StraightError {
    name: String,
    unknown: Symbol,
    /// The error at the SCCs -1, 0 and 1, and then without correlators.
    errors: [Vec<Piece>; 4],
}

impl StraightError {
    fn of(problem: &Problem<'_>, unknown: &Symbol) -> Result<Option<Self>> {
        let errors = |programs: &Programs| {
            let moments = problem.moments(programs)?;
            Ok::<_, Error>(
                moments
                    .iter()
                    .map(|leaf| leaf.with(leaf.value.error(&RationalFunctions::default())))
                    .collect_vec(),
            )
        };
        let (after, before) = (errors(&problem.corrected)?, errors(&problem.uncorrected)?);
        let written = |leaves: &[Leaf<Fraction>], scc: i64| {
            let point = [(unknown.clone(), number::integer(scc))];
            let there = |leaf: &Leaf<Fraction>| {
                Some(Leaf {
                    region: leaf.region.at(&point)?,
                    value: leaf.value.at_point(&point)?,
                })
            };
            leaves
                .iter()
                .filter_map(there)
                .map(|leaf| leaf.piece(leaf.value.readable()))
                .collect_vec()
        };
        let has_full_range = after.iter().all(|leaf| {
            leaf.region.with(Vec::new()).range(unknown) == (number::integer(-1), number::integer(1))
        });
        Ok(
            (has_full_range && is_multi_affine(&after, std::slice::from_ref(unknown))).then(|| {
                Self {
                    name: problem.circuit.name(problem.wire).to_owned(),
                    unknown: unknown.clone(),
                    errors: [
                        written(&after, -1),
                        written(&after, 0),
                        written(&after, 1),
                        written(&before, 0),
                    ],
                }
            }),
        )
    }

    /// Nothing if several SCCs are equally good, since the full search then chooses.
    fn best_at(&self, point: &Point) -> Option<OutputDerivation> {
        let [low, middle, high, before] = self
            .errors
            .each_ref()
            .map(|pieces| pieces_at(pieces, point));
        let middle = middle?;
        let on_side = |(end, error): (i64, Rational)| match middle.is_zero()
            || error.signum() != middle.signum()
        {
            _ if middle.is_zero() => (Rational::zero(), Rational::zero()),
            true => (
                number::integer(end) * &middle / (&middle - error),
                Rational::zero(),
            ),
            false if error.abs() < middle.abs() => (number::integer(end), error.abs()),
            false => (Rational::zero(), middle.abs()),
        };
        let sides = [(-1, low?), (1, high?)].map(on_side).into_iter().dedup();
        let (scc, error) = sides
            .min_set_by_key(|(_, error)| error.clone())
            .into_iter()
            .exactly_one()
            .ok()?;
        let exact = |value: Rational| Real {
            value,
            exact: true,
            root: None,
        };
        let best = Best {
            scc: vec![(self.unknown.clone(), exact(scc))],
            mse: exact(error.pow(2)),
            mse_before: before?.pow(2),
            proven: true,
        };
        Some(OutputDerivation {
            name: self.name.clone(),
            unknown: Some(self.unknown.clone()),
            best: Some(best),
            ..Default::default()
        })
    }
}

impl<'a> Sweep<'a> {
    /// Each axis is `NAME=VALUES`.
    pub fn new(circuit: &'a Circuit, options: &'a Options, axes: &[Place]) -> Result<Self> {
        let (mut places, mut each, mut rows) = (Vec::<Place>::new(), Vec::new(), 1usize);
        for axis in axes {
            let (name, values) = axis
                .text()
                .split_once('=')
                .ok_or_else(|| axis.error("expected NAME=A,B,C or NAME=A..B:STEP"))?;
            let (name, values) = (
                axis.of_slice(name.trim()),
                read_values(&axis.of_slice(values))?,
            );
            let symbol = Symbol::new(name.text());
            let known = circuit
                .symbols()
                .into_iter()
                .chain(circuit.parameters.clone())
                .collect_vec();
            if places.iter().any(|own| own.text() == name.text()) {
                return Err(name.error(format!("`{symbol}` is swept twice")));
            } else if circuit.objective.averages(&symbol) {
                return Err(name.error(format!(
                    "`{symbol}` is averaged over, so it cannot be swept"
                )));
            } else if !known.contains(&symbol) && circuit.has_module_parameter(name.text()) {
                return Err(name.error(format!(
                    "`{symbol}` is a parameter of the module, and has one value, which is fixed when the design is read"
                )));
            } else if !known.contains(&symbol) {
                return Err(Error::unknown(
                    "symbol without a value",
                    name.text(),
                    known.iter().map(Symbol::name),
                )
                .at(&name));
            }
            rows = rows.saturating_mul(values.len());
            limits::SWEPT_ROWS
                .check(rows)
                .map_err(|error| error.at(axis))?;
            places.push(name);
            each.push(
                values
                    .into_iter()
                    .map(|value| (symbol.clone(), value))
                    .collect_vec(),
            );
        }
        Ok(Self {
            circuit,
            options,
            places,
            points: each.into_iter().multi_cartesian_product().collect(),
        })
    }

    pub fn circuit_at(&self, point: &Point) -> Result<Circuit> {
        let assignment = |(name, (_, value)): (&Place, &(Symbol, Rational))| Assignment {
            name: name.clone(),
            value: name.rewritten(&value.to_string()),
        };
        let mut circuit = self.circuit.clone();
        circuit.assign(&self.places.iter().zip(point).map(assignment).collect_vec())?;
        Ok(circuit)
    }

    /// Whether one derivation serves every point that is inside the symbols' ranges.
    fn has_formulas(&self) -> bool {
        let circuit = self.circuit;
        let is_parameter = |name: &Place| circuit.parameters.contains(&Symbol::new(name.text()));
        circuit.objective.is_squared_bias()
            && !circuit.is_clocked()
            && circuit.one_sided_sums().is_empty()
            && circuit.target_symbols().is_empty()
            && !self.places.iter().any(is_parameter)
            && circuit.settings().all(|own| own.role != Role::AllOnes)
    }

    /// A result for each point: from what `derive` gives once, where `evaluate` can use that, and otherwise from `compute`.
    fn each<F, T>(
        &self,
        derive: impl FnOnce() -> Result<Option<F>>,
        evaluate: impl Fn(&F, &Point) -> Option<T>,
        compute: impl Fn(&Circuit) -> Result<T>,
    ) -> Result<Vec<T>> {
        let formulas = match self.has_formulas().then(derive) {
            Some(Err(error)) if error.kind() == ErrorKind::System => return Err(error),
            formulas => formulas.and_then(Result::ok).flatten(),
        };
        let is_swept = |own: &&Setting| {
            own.expr
                .symbols()
                .iter()
                .any(|symbol| self.places.iter().any(|name| name.text() == symbol.name()))
        };
        let swept = self
            .circuit
            .settings()
            .filter(is_swept)
            .unique_by(|own| (own.expr.to_string(), own.role));
        let ranges = swept
            .map(|own| (&own.expr, own.role.assumed()))
            .collect_vec();
        let row = |(point, done): (&Point, u64)| {
            self.options.progress.report(done, self.points.len() as u64);
            let is_inside = ranges.iter().all(|(formula, (low, high, is_open))| {
                formula_at(formula, point).is_some_and(|value| {
                    (value > *low || value == *low && !is_open[0])
                        && high
                            .iter()
                            .all(|high| value < *high || value == *high && !is_open[1])
                })
            });
            let quick = formulas
                .as_ref()
                .filter(|_| is_inside)
                .and_then(|formulas| evaluate(formulas, point));
            quick.map_or_else(|| compute(&self.circuit_at(point)?), Ok)
        };
        self.points.iter().zip(0..).map(row).collect()
    }

    pub fn values(&self, precision: Precision) -> Result<Vec<Vec<OutputValue>>> {
        let compute = |circuit: &Circuit| evaluate(circuit, self.options, precision);
        let one = |output: &OutputValue, point: &Point| {
            Some(OutputValue {
                target: value_at(&output.target, point)?,
                output: value_at(&output.output, point)?,
                ..output.clone()
            })
        };
        self.each(
            || {
                (precision == Precision::Exact)
                    .then(|| compute(self.circuit))
                    .transpose()
            },
            |outputs, point| outputs.iter().map(|output| one(output, point)).collect(),
            compute,
        )
    }

    pub fn reliabilities(&self, precision: Precision) -> Result<Vec<Reliability>> {
        let compute = |circuit: &Circuit| reliability(circuit, self.options, precision);
        let at = |formulas: &Reliability, point: &Point| {
            let outputs = formulas
                .outputs
                .iter()
                .map(|(name, value)| Some((name.clone(), value_at(value, point)?)));
            Some(Reliability {
                joint: value_at(&formulas.joint, point)?,
                outputs: outputs.collect::<Option<_>>()?,
                chain: None,
            })
        };
        self.each(
            || {
                (precision == Precision::Exact)
                    .then(|| compute(self.circuit))
                    .transpose()
            },
            at,
            compute,
        )
    }

    fn straight_errors(&self) -> Result<Option<Vec<StraightError>>> {
        let circuit = self.circuit;
        let is_open = |unknown: &Symbol| {
            self.places.iter().all(|name| name.text() != unknown.name())
                && !circuit.is_control(unknown)
        };
        let Some(unknown) = circuit
            .unknowns()
            .into_iter()
            .exactly_one()
            .ok()
            .filter(|own| is_open(own) && circuit.searches.is_empty())
        else {
            return Ok(None);
        };
        let mut compiler = Compiler::for_outputs(circuit, self.options)?;
        let problems: Vec<_> = circuit
            .outputs
            .iter()
            .map(|wire| Problem::new(&mut compiler, *wire))
            .try_collect()?;
        algebra::run(|| {
            problems
                .iter()
                .map(|problem| StraightError::of(problem, &unknown))
                .collect()
        })
    }

    /// Each output's best values, without its formulas.
    pub fn best(&self, solve_for: Option<&str>) -> Result<Vec<Vec<OutputDerivation>>> {
        let request = Request {
            solve_for,
            listing: Listing::Few,
            ..Request::default()
        };
        let numbers = |own: OutputDerivation| OutputDerivation {
            closed_form: None,
            branches: Vec::new(),
            largest_rate: None,
            minimum: Vec::new(),
            mse_before: Vec::new(),
            ..own
        };
        self.each(
            || solve_for.map_or_else(|| self.straight_errors(), |_| Ok(None)),
            |outputs, point| outputs.iter().map(|output| output.best_at(point)).collect(),
            |circuit| {
                Ok(derive_as(circuit, self.options, request)?
                    .outputs
                    .into_iter()
                    .map(numbers)
                    .collect())
            },
        )
    }
}
