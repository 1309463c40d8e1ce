//! Results at each point of a grid of values.
//!
//! Formulas are derived once, with the swept symbols left open, and evaluated at each point. A point at which they are not known
//! to hold, such as one outside the standing assumptions, gets a circuit of its own.

use super::{
    Best, Listing, OutputDerivation, OutputValue, Precision, Reliability, Request, Value,
    derive_as, evaluate,
    moments::{errors, value_in},
    problem::OutputProblem,
    reliability,
    solve::is_multi_affine,
};
use crate::{
    algebra,
    circuit::{Assignment, Circuit, Role, Setting},
    engine::Options,
    formula::{Condition, Expr, Piece, Rational, Symbol, number, parse},
    input::{Error, ErrorKind, Place, Result, limits},
    piecewise::{Point, Real},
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

/// The symbol called `name`, if it can be swept beside the `earlier` ones.
fn swept_symbol(circuit: &Circuit, name: &Place, earlier: &[Place]) -> Result<Symbol> {
    let symbol = Symbol::new(name.text());
    let mut known = Vec::from_iter(circuit.symbols());
    known.extend(circuit.parameters.clone());
    let refusal = |why: &str| Err(name.error(format!("`{symbol}` {why}")));
    if earlier.iter().any(|other| other.text() == name.text()) {
        refusal("is swept twice")
    } else if circuit.objective.averages(&symbol) {
        refusal("is averaged over, so it cannot be swept")
    } else if known.contains(&symbol) {
        Ok(symbol)
    } else if circuit.has_module_parameter(name.text()) {
        refusal(
            "is a parameter of the module, and has one value, which is fixed when the design is read",
        )
    } else {
        let names = known.iter().map(Symbol::name);
        Err(Error::unknown("symbol without a value", name.text(), names).at(name))
    }
}

/// Whether at `point` a setting is in the range that derivations assume of it.
fn is_in_range(setting: &Setting, point: &Point) -> bool {
    let (low, high, is_open) = setting.role.assumed();
    formula_at(&setting.expr, point).is_some_and(|value| {
        (value > low || value == low && !is_open[0])
            && high.is_none_or(|high| value < high || value == high && !is_open[1])
    })
}

fn formula_at(formula: &Expr, point: &[(Symbol, Rational)]) -> Option<Rational> {
    formula.value_near(&|symbol| value_in(point, symbol)).ok()
}

/// The value of the piece whose conditions hold. Nothing if a symbol is left.
fn pieces_at(pieces: &[Piece], point: &[(Symbol, Rational)]) -> Option<Rational> {
    let holds = |when: &Condition| {
        let sides = formula_at(&when.left, point).zip(formula_at(&when.right, point));
        sides.is_some_and(|(left, right)| when.relation.admits(left.cmp(&right)))
    };
    let piece = pieces.iter().find(|piece| piece.when.iter().all(holds))?;
    formula_at(&piece.formula, point)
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

/// The best SCC between 0 and `end` and the size of the error there, for an error that goes straight from `middle` to `error`.
fn best_on_side(middle: &Rational, end: i64, error: Rational) -> (Rational, Rational) {
    let end = number::integer(end);
    if !middle.is_zero() && error.signum() != middle.signum() {
        (end * middle / (middle - error), Rational::zero())
    } else if error.abs() < middle.abs() {
        (end, error.abs())
    } else {
        (Rational::zero(), middle.abs())
    }
}

impl StraightError {
    /// Nothing unless the error has that form, and the SCC has its full range.
    fn of(problem: &OutputProblem<'_>, unknown: &Symbol) -> Result<Option<Self>> {
        let after = errors(&problem.moments(&problem.corrected)?);
        let before = errors(&problem.moments(&problem.uncorrected)?);
        let full = (number::integer(-1), number::integer(1));
        let has_full_range = after.iter().all(|leaf| leaf.region.range(unknown) == full);
        if !has_full_range || !is_multi_affine(&after, std::slice::from_ref(unknown)) {
            return Ok(None);
        }
        let errors = [(&after, -1), (&after, 0), (&after, 1), (&before, 0)].map(|(leaves, scc)| {
            let point = [(unknown.clone(), number::integer(scc))];
            let there = leaves.iter().filter_map(|leaf| leaf.at(&point));
            there
                .map(|leaf| leaf.piece(leaf.value.readable()))
                .collect()
        });
        Ok(Some(Self {
            name: problem.circuit.name(problem.wire).to_owned(),
            unknown: unknown.clone(),
            errors,
        }))
    }

    /// Nothing if several SCCs are equally good, since the full search then chooses.
    fn best_at(&self, point: &Point) -> Option<OutputDerivation> {
        let [low, middle, high, before] = self
            .errors
            .each_ref()
            .map(|pieces| pieces_at(pieces, point));
        let middle = middle?;
        let sides = [(-1, low?), (1, high?)].map(|(end, error)| best_on_side(&middle, end, error));
        let sides = sides.into_iter().dedup();
        let (scc, error) = sides
            .min_set_by_key(|(_, error)| error.clone())
            .into_iter()
            .exactly_one()
            .ok()?;
        let best = Best {
            scc: vec![(self.unknown.clone(), Real::exact(scc))],
            mse: Real::exact(error.pow(2)),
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
        let (mut places, mut columns, mut rows) = (Vec::<Place>::new(), Vec::new(), 1usize);
        for axis in axes {
            let Some((name, values)) = axis.text().split_once('=') else {
                return Err(axis.error("expected NAME=A,B,C or NAME=A..B:STEP"));
            };
            let name = axis.of_slice(name.trim());
            let values = read_values(&axis.of_slice(values))?;
            let symbol = swept_symbol(circuit, &name, &places)?;
            rows = rows.saturating_mul(values.len());
            limits::SWEPT_ROWS
                .check(rows)
                .map_err(|error| error.at(axis))?;
            places.push(name);
            let column = values.into_iter().map(|value| (symbol.clone(), value));
            columns.push(column.collect_vec());
        }
        Ok(Self {
            circuit,
            options,
            places,
            points: columns.into_iter().multi_cartesian_product().collect(),
        })
    }

    fn sweeps(&self, symbol: &Symbol) -> bool {
        self.places.iter().any(|name| name.text() == symbol.name())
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
            && circuit
                .settings()
                .all(|setting| setting.role != Role::AllOnes)
    }

    /// A result for each point: from what `derive` gives once, where `evaluate` can use that, and otherwise from `compute`.
    fn at_each_point<F, T>(
        &self,
        derive: impl FnOnce() -> Result<Option<F>>,
        evaluate: impl Fn(&F, &Point) -> Option<T>,
        compute: impl Fn(&Circuit) -> Result<T>,
    ) -> Result<Vec<T>> {
        let formulas = match self.has_formulas().then(derive) {
            Some(Err(error)) if error.kind() == ErrorKind::System => return Err(error),
            formulas => formulas.and_then(Result::ok).flatten(),
        };
        let settings = self.circuit.settings();
        let swept = settings
            .filter(|setting| setting.expr.symbols().iter().any(|name| self.sweeps(name)))
            .unique_by(|setting| (setting.expr.to_string(), setting.role))
            .collect_vec();
        let mut rows = Vec::new();
        for (point, done) in self.points.iter().zip(0..) {
            self.options.progress.report(done, self.points.len() as u64);
            let is_inside = swept.iter().all(|setting| is_in_range(setting, point));
            let usable = formulas.as_ref().filter(|_| is_inside);
            let quick = usable.and_then(|formulas| evaluate(formulas, point));
            rows.push(quick.map_or_else(|| compute(&self.circuit_at(point)?), Ok)?);
        }
        Ok(rows)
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
        let once = || (precision == Precision::Exact).then(|| compute(self.circuit));
        self.at_each_point(
            || once().transpose(),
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
        let once = || (precision == Precision::Exact).then(|| compute(self.circuit));
        self.at_each_point(|| once().transpose(), at, compute)
    }

    /// Nothing unless the circuit has one unknown SCC, which is not swept, and every output's error is straight in it.
    fn straight_errors(&self) -> Result<Option<Vec<StraightError>>> {
        let circuit = self.circuit;
        let Ok(unknown) = circuit.unknowns().into_iter().exactly_one() else {
            return Ok(None);
        };
        if self.sweeps(&unknown) || circuit.is_control(&unknown) || !circuit.searches.is_empty() {
            return Ok(None);
        }
        let problems = OutputProblem::of_outputs(circuit, self.options)?;
        let errors = problems
            .iter()
            .map(|problem| StraightError::of(problem, &unknown));
        algebra::run(|| errors.collect())
    }

    /// Each output's best values, without its formulas.
    pub fn best(&self, solve_for: Option<&str>) -> Result<Vec<Vec<OutputDerivation>>> {
        let request = Request {
            solve_for,
            ..Request::listing(Listing::Few)
        };
        let numbers = |output: OutputDerivation| OutputDerivation {
            closed_form: None,
            branches: Vec::new(),
            largest_rate: None,
            minimum: Vec::new(),
            mse_before: Vec::new(),
            ..output
        };
        self.at_each_point(
            || solve_for.map_or_else(|| self.straight_errors(), |_| Ok(None)),
            |outputs, point| outputs.iter().map(|output| output.best_at(point)).collect(),
            |circuit| {
                let outputs = derive_as(circuit, self.options, request)?.outputs;
                Ok(outputs.into_iter().map(numbers).collect())
            },
        )
    }
}
