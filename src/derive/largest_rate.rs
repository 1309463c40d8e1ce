//! The largest flip rate whose error some SCCs cancel.

use super::{
    Leaf, Real,
    best::vertices,
    problem::{Outcome, Problem, errors},
};
use crate::{
    algebra,
    circuit::{Role, Setting},
    formula::{Rational, Symbol, number},
    input::{ErrorKind, Result},
    ptm::Compiler,
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// Past this many multiplications a pass, the polynomial in the rate is not derived unasked.
const RATE_COST: f64 = 2e6;

pub(super) fn of(problem: &Problem<'_>, leaves: &[Leaf<Outcome>]) -> Result<Option<Real>> {
    let (circuit, options) = (problem.circuit, problem.options);
    let rates = circuit.cone(&[problem.wire]).into_iter().filter_map(|wire| circuit.fault(wire));
    let shared = rates.map(|fault| fault.flip().map(|rate| &rate.expr)).all_equal_value();
    let (Ok(Some(shared)), unknowns) = (shared, circuit.unknowns()) else {
        return Ok(None);
    };
    let symbols = errors(leaves).only_symbols(|symbol| unknowns.contains(symbol) || shared.as_symbol() == Some(symbol));
    let used_elsewhere = circuit
        .settings()
        .any(|setting| setting.role != Role::Flip && !setting.expr.symbols().is_disjoint(&shared.symbols()));
    if symbols.is_none() || unknowns.is_empty() || used_elsewhere {
        return Ok(None);
    }
    if let Some(rate) = shared.as_symbol() {
        return Ok(limit_of(leaves, rate, unknowns.into_iter().collect()));
    }
    if problem.corrected.output.cost() > RATE_COST {
        return Ok(None);
    }
    // No user's symbol can have this name.
    let (rate, mut general) = (Symbol::new("_rate"), circuit.clone());
    general.replace_rates(&Setting::chosen(rate.clone(), Role::Flip)?);
    let limit = algebra::run(|| {
        let leaves = Problem::new(&mut Compiler::new(&general, options), problem.wire)?.outcomes(None, false)?;
        Ok(limit_of(&leaves, &rate, unknowns.into_iter().collect()))
    });
    limit.or_else(|error| if error.kind() == ErrorKind::Limit { Ok(None) } else { Err(error) })
}

/// A rate can be cancelled while the vertices' errors do not all have one sign, so the largest is 1/2 or a zero of one.
fn limit_of(leaves: &[Leaf<Outcome>], rate: &Symbol, mut unknowns: Vec<Symbol>) -> Option<Real> {
    let landscape = errors(leaves);
    let used = landscape.only_symbols(|symbol| symbol == rate || unknowns.contains(symbol))?;
    unknowns.retain(|unknown| used.contains(unknown));
    if unknowns.is_empty() || unknowns.len() > 6 || !landscape.is_multi_affine(&unknowns) {
        return None;
    }
    let half = number::ratio(1, 2);
    let lines = vertices(&leaves[0].region, &unknowns).iter().map(|vertex| landscape.at(vertex)).collect_vec();
    let (least, most) = lines.iter().map(|line| line.error(&[(rate.clone(), half.clone())])).minmax().into_option()?;
    if !least.is_positive() && !most.is_negative() {
        return Some(Real::exact(half));
    }
    lines.iter().flat_map(|line| line.zeros(rate, &Rational::zero(), &half)).max_by(|a, b| a.value.cmp(&b.value))
}
