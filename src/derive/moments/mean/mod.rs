//! Means over uniform symbols of formulas that come in branches.

mod exact;
mod numeric;

use super::values::{Moments, MseForm};
use crate::{
    algebra::{Fraction, Poly, RationalFunctions},
    circuit::{Average, Circuit},
    formula::{Ring, Symbol},
    input::{Error, Hint, Result},
    piecewise::{Leaf, Path, Piecewise, Region, map_values},
};
use itertools::Itertools;
use num_traits::One;

/// The target, the output, the variance, the MSE and the constant 1 on a region, and nothing elsewhere. Such parts are
/// added up. The mean of the constant is the part's share of the averaged symbols' ranges.
type Summand = Leaf<[Fraction; 5]>;

/// Whether the shares of these parts may add up to 1, as they do on any branch that has points.
fn may_fill_the_ranges(parts: &[&Summand]) -> bool {
    let ring = RationalFunctions::default();
    let shares = parts.iter().map(|part| &part.value[4]);
    let total = shares.fold(ring.integer(0), |sum, share| ring.add(&sum, share));
    total.constant().is_none_or(|total| total.is_one())
}

/// The means of one output, ready to be read off on any branch of the other symbols.
pub(super) struct Integral<'a> {
    circuit: &'a Circuit,
    pointwise: Vec<Summand>,
    exact: Option<Vec<Summand>>,
}

/// The first of `averages` whose symbol `poly` has.
fn averaged<'a>(poly: &Poly, averages: &'a [Average]) -> Option<&'a Average> {
    averages
        .iter()
        .find(|average| poly.degree(&average.symbol) > 0)
}

impl<'a> Integral<'a> {
    /// `region` with the averaged symbols on their ranges.
    pub fn region(circuit: &Circuit, region: &Region) -> Result<Region> {
        let averages = &circuit.objective.averages;
        let ranges = averages
            .iter()
            .map(|average| (&average.symbol, &average.range));
        region.confined(&ranges.collect_vec()).ok_or_else(|| {
            let message =
                "on a part of this range an input, a joint or a rate may leave the range that is assumed of it";
            averages[0].place.error(message).help("narrow the range; a flip rate stays below 1/2")
        })
    }

    pub fn new(
        circuit: &'a Circuit,
        region: &Region,
        pointwise: &Piecewise<Moments<Fraction>>,
    ) -> Self {
        let pointwise = map_values(pointwise, |moments| {
            let ring = RationalFunctions::default();
            let [target, output, variance, mse] = moments.all(&ring);
            let all = [target, output, variance, mse, ring.integer(1)];
            all.map(|value| region.reduce_fraction(&value).unwrap_or(value))
        });
        let averages = &circuit.objective.averages;
        Self {
            circuit,
            exact: exact::integrate(&pointwise, averages, &region.with(Vec::new())),
            pointwise,
        }
    }

    pub fn keep_only_mse(&mut self) {
        for part in &mut self.pointwise {
            part.value[..3].fill(Poly::integer(0).into());
        }
    }

    pub fn is_exact(&self) -> bool {
        self.exact.is_some()
    }

    pub fn on(&self, path: &mut Path) -> Result<Moments<Fraction>> {
        let averages = &self.circuit.objective.averages;
        let ring = RationalFunctions::default();
        let parts = self.exact.as_ref().map_or_else(|| self.in_numbers(), Ok)?;
        let holds = |part: &&Summand| {
            let mut constraints = part.region.constraints.iter();
            constraints.all(|poly| averaged(poly, averages).is_some() || path.decide(poly))
        };
        let parts = parts.iter().filter(holds).collect_vec();
        if self.is_exact() && !may_fill_the_ranges(&parts) {
            path.rule_out();
        }
        let mut bounds = Vec::new();
        let [target, output, variance, mse] = [0, 1, 2, 3].map(|index| {
            let summands = parts.iter().map(|part| part.with(&part.value[index]));
            if self.is_exact() {
                return Ok(summands.fold(ring.integer(0), |sum, part| ring.add(&sum, part.value)));
            }
            let [value, bound] =
                numeric::mean(&summands.collect_vec(), averages, self.largest()[index])?;
            bounds.push(bound);
            Ok::<_, Error>(value)
        });
        // Bounds that have symbols are those of the MSE alone.
        let error_bound = bounds
            .into_iter()
            .max_by_key(|bound| (bound.constant().is_none(), bound.constant()));
        Ok(Moments {
            target: target?,
            output: output?,
            variance: variance?,
            has_independent_bits: false,
            form: MseForm::Mean {
                mse: mse?,
                error_bound,
            },
        })
    }

    /// A bound on the size of each moment at any point.
    fn largest(&self) -> [f64; 4] {
        let unknown = f64::INFINITY;
        let target = self.circuit.given_targets().next();
        match (target, &self.circuit.objective.length) {
            (Some(_), _) => [unknown, 1.0, unknown, unknown],
            (None, Some(_)) => [1.0, 1.0, unknown, unknown],
            (None, None) => [1.0, 1.0, 0.0, 4.0],
        }
    }

    /// The parts, if they can be integrated numerically. Besides the averaged symbols they may have the length, and unknowns
    /// that are in no edge and in no denominator.
    fn in_numbers(&self) -> Result<&Vec<Summand>> {
        let objective = &self.circuit.objective;
        let unknowns = self.circuit.unknowns();
        let edges = self
            .pointwise
            .iter()
            .flat_map(|part| &part.region.constraints);
        let edges = edges.filter(|edge| averaged(edge, &objective.averages).is_some());
        let values = || self.pointwise.iter().flat_map(|part| &part.value);
        let in_numerators = values().flat_map(|value| value.numerator().symbols());
        let is_open = |symbol: &Symbol| {
            !objective.averages(symbol) && objective.length_symbol() != Some(symbol)
        };
        let open = edges
            .flat_map(Poly::symbols)
            .chain(in_numerators.filter(|symbol| !unknowns.contains(symbol)))
            .chain(values().flat_map(|value| value.denominator().symbols()))
            .find(is_open);
        let Some(symbol) = open else {
            return Ok(&self.pointwise);
        };
        let is_quotient =
            |value: &Fraction| averaged(&value.denominator(), &objective.averages).is_some();
        let cause = match values().any(is_quotient) {
            true => {
                "an averaged symbol is in a denominator, so the mean has no exact form and is integrated numerically"
            }
            false => {
                "a branch's edge is not linear in the averaged symbols or its slope can be zero, so the mean is integrated numerically"
            }
        };
        let help = match unknowns.contains(&symbol) {
            true => "give it a number, or let a plan search for the best",
            false => "give it a number",
        };
        let message = format!("{cause}, and that needs a number for `{symbol}`");
        let error = objective.averages[0].place.error(message);
        Err(error.help(help).hint(Hint::ValueOf(symbol.to_string())))
    }
}
