//! Means over uniform symbols of formulas that come in branches.

mod exact;
mod numeric;

use super::{
    Leaf, Path, Region, explore, length, merge,
    statistics::{Programs, Statistics, Symbolic},
};
use crate::{
    algebra::{Fraction, Poly, Polynomials, RationalFunctions},
    circuit::{Average, Circuit},
    engine::Program,
    formula::{Rational, Ring, Symbol, number},
    input::{Error, Hint, Result},
};
use itertools::Itertools;

/// Values where every constraint is at least zero, and nothing elsewhere. A function is a sum of these.
#[derive(Clone)]
struct Part {
    constraints: Vec<Poly>,
    values: Vec<Fraction>,
}

/// An output's statistics, each averaged. A symbolic length stands in them as in [`length`].
#[derive(Clone, PartialEq)]
pub(crate) struct Means {
    pub target: Fraction,
    pub output: Fraction,
    pub variance: Fraction,
    pub mse: Fraction,
    /// If they were integrated numerically, a bound on the error of each, as a polynomial in the other symbols' sizes.
    pub error_bounds: Vec<Poly>,
}

/// The means of one output, ready to be read off on any branch of the other symbols.
pub(crate) struct Integral<'a> {
    circuit: &'a Circuit,
    pointwise: Vec<Part>,
    exact: Option<Vec<Part>>,
}

fn averaged<'a>(poly: &Poly, averages: &'a [Average]) -> Option<&'a Average> {
    averages
        .iter()
        .find(|average| poly.degree(&average.symbol) > 0)
}

impl Means {
    /// The largest of the bounds where the other symbols have these sizes.
    pub fn error_bound(&self, sizes: &[(Symbol, Rational)]) -> Option<f64> {
        self.error_bounds
            .iter()
            .filter_map(|bound| bound.at_point(sizes).constant())
            .max()
            .as_ref()
            .map(number::float)
    }
}

impl<'a> Integral<'a> {
    pub fn new(circuit: &'a Circuit, programs: &Programs, region: &Region) -> Result<Self> {
        if let Some(average) = circuit
            .objective
            .averages
            .first()
            .filter(|_| programs.all().any(Program::has_chain))
        {
            let error = average
                .place
                .error("the long run of a loop or of a number is a rational function, and its mean has no exact form");
            return Err(error
                .help("a simulation or a plot can take an average")
                .hint(Hint::Simulate));
        }
        let averages = &circuit.objective.averages;
        let ranges = averages
            .iter()
            .map(|average| (&average.symbol, &average.range))
            .collect_vec();
        let region = region.confined(&ranges).ok_or_else(|| {
            let message =
                "on a part of this range an input, a joint or a rate may leave the range that is assumed of it";
            averages[0].place.error(message).help("narrow the range; a flip rate stays below 1/2")
        })?;
        let mut symbolic = Symbolic::new(circuit, programs, None);
        let leaves = merge(
            &region,
            explore(&region, |path| symbolic.on(path))?,
            PartialEq::eq,
        );
        let part = |Leaf { region, value }: Leaf<Statistics<Poly>>| {
            let values = [
                &value.target,
                &value.output,
                &value.variance,
                &value.mse(&Polynomials::default()),
            ];
            Part {
                values: values.map(|value| region.reduce(value).into()).to_vec(),
                constraints: region.constraints,
            }
        };
        let pointwise = leaves.into_iter().map(part).collect_vec();
        Ok(Self {
            circuit,
            exact: exact::integrate(&pointwise, averages, &region.with(Vec::new())),
            pointwise,
        })
    }

    /// Spares numerical integration everything but the MSE. The other means are then 0.
    pub fn for_mse(mut self) -> Self {
        self.pointwise
            .iter_mut()
            .flat_map(|part| &mut part.values[..3])
            .for_each(|value| *value = Poly::integer(0).into());
        self
    }

    pub fn is_exact(&self) -> bool {
        self.exact.is_some()
    }

    pub fn on(&self, path: &mut Path) -> Result<Means> {
        let averages = &self.circuit.objective.averages;
        if self.exact.is_none() {
            self.check_numbers()?;
        }
        let holds = |part: &&Part| {
            part.constraints.iter().all(|constraint| {
                averaged(constraint, averages).is_some() || path.decide(constraint)
            })
        };
        let parts = self
            .exact
            .as_ref()
            .unwrap_or(&self.pointwise)
            .iter()
            .filter(holds)
            .collect_vec();
        let mut values = Vec::new();
        let mut bounds = Vec::new();
        for index in 0..4 {
            if self.is_exact() {
                let ring = RationalFunctions::default();
                values.push(parts.iter().fold(ring.integer(0), |sum, part| {
                    ring.add(&sum, &part.values[index])
                }));
            } else {
                let [value, bound] = numeric::mean(&parts, index, averages)?;
                values.push(value.into());
                bounds.push(bound);
            }
        }
        let [target, output, variance, mse] = values.try_into().expect("there are four");
        Ok(Means {
            target,
            output,
            variance,
            mse,
            error_bounds: bounds,
        })
    }

    /// Numerical integration can carry along only what no edge depends on, and is wanted only for SCCs.
    fn check_numbers(&self) -> Result<()> {
        let objective = &self.circuit.objective;
        let unknowns = self.circuit.unknowns();
        let edges = self.pointwise.iter().flat_map(|part| &part.constraints);
        let in_edges = edges
            .filter(|edge| averaged(edge, &objective.averages).is_some())
            .flat_map(Poly::symbols);
        let in_values = self
            .pointwise
            .iter()
            .flat_map(|part| &part.values)
            .flat_map(|value| value.above().symbols());
        let in_values =
            in_values.filter(|symbol| !unknowns.contains(symbol) && !length::is_internal(symbol));
        match in_edges
            .chain(in_values)
            .find(|symbol| !objective.averages(symbol))
        {
            Some(symbol) => Err(needs_number(&symbol).at(&objective.averages[0].place)),
            None => Ok(()),
        }
    }

    /// The means on each branch of `region`.
    pub fn branches(&self, region: &Region) -> Result<Vec<Leaf<Means>>> {
        Ok(merge(
            region,
            explore(region, |path| self.on(path))?,
            PartialEq::eq,
        ))
    }
}

/// The refusal of a symbol in an integral that has no exact form.
pub(super) fn needs_number(symbol: &Symbol) -> Error {
    let cause = "a branch's edge is not linear in the averaged symbols, so the mean is integrated numerically";
    Error::input(format!("{cause}, and that needs a number for `{symbol}`"))
        .help("give it a number")
        .hint(Hint::ValueOf(symbol.to_string()))
}
