//! The largest flip rate whose error some SCCs cancel.

use super::{
    Real, Region,
    best::{PiecewisePoly, vertices},
};
use crate::{
    algebra,
    circuit::{Circuit, Role, Setting, WireId},
    formula::{Rational, Symbol, number},
    input::{Result, limits::optional},
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// Past this many multiplications a pass, the polynomial in the rate is not derived unasked.
const RATE_COST: f64 = 2e6;

/// An output's error on its branches, and a region that has the ranges of the symbols.
pub(super) type Errors = (PiecewisePoly, Region);

/// `cost` is that of one pass for `wire`. `errors_of` derives it again in a changed circuit.
pub(super) fn of(
    circuit: &Circuit,
    wire: WireId,
    errors: &Errors,
    cost: f64,
    errors_of: impl FnOnce(&Circuit) -> Result<Errors> + Send,
) -> Result<Option<Real>> {
    let rates = circuit
        .cone(&[wire])
        .into_iter()
        .filter_map(|wire| circuit.fault(wire));
    let shared = rates
        .map(|fault| fault.flip().map(|rate| &rate.expr))
        .all_equal_value();
    let (Ok(Some(shared)), unknowns) = (shared, circuit.unknowns()) else {
        return Ok(None);
    };
    let symbols = errors
        .0
        .only_symbols(|symbol| unknowns.contains(symbol) || shared.as_symbol() == Some(symbol));
    let used_elsewhere = circuit.settings().any(|setting| {
        setting.role != Role::Flip && !setting.expr.symbols().is_disjoint(&shared.symbols())
    });
    if symbols.is_none() || unknowns.is_empty() || used_elsewhere {
        return Ok(None);
    }
    if let Some(rate) = shared.as_symbol() {
        return Ok(limit_of(errors, rate, unknowns.into_iter().collect()));
    }
    if cost > RATE_COST {
        return Ok(None);
    }
    // No user's symbol can have this name.
    let rate = Symbol::new("_rate");
    let mut general = circuit.clone();
    general.replace_rates(&Setting::chosen(rate.clone(), Role::Flip)?);
    optional(algebra::run(|| {
        Ok(limit_of(
            &errors_of(&general)?,
            &rate,
            unknowns.into_iter().collect(),
        ))
    }))
}

/// A rate can be cancelled while the vertices' errors do not all have one sign, so the largest is 1/2 or a zero of one.
fn limit_of(
    (piecewise, region): &Errors,
    rate: &Symbol,
    mut unknowns: Vec<Symbol>,
) -> Option<Real> {
    let used = piecewise.only_symbols(|symbol| symbol == rate || unknowns.contains(symbol))?;
    unknowns.retain(|unknown| used.contains(unknown));
    if unknowns.is_empty() || unknowns.len() > 6 || !piecewise.is_multi_affine(&unknowns) {
        return None;
    }
    let half = number::ratio(1, 2);
    let lines = vertices(region, &unknowns)
        .iter()
        .map(|vertex| piecewise.at(vertex))
        .collect_vec();
    let (least, most) = lines
        .iter()
        .map(|line| line.error(&[(rate.clone(), half.clone())]))
        .minmax()
        .into_option()?;
    if !least.is_positive() && !most.is_negative() {
        return Some(Real::exact(half));
    }
    lines
        .iter()
        .flat_map(|line| line.zeros(rate, &Rational::zero(), &half))
        .max_by(|a, b| a.value.cmp(&b.value))
}
