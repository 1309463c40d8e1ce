//! The largest flip rate whose error some SCCs cancel.

use super::best::{at, is_multi_affine, only_symbols, value_at, vertices};
use crate::{
    algebra::{self, Fraction},
    circuit::{Circuit, Role, Setting, WireId},
    derive::moments::{MomentFormulas, Moments, Programs, assumptions, errors},
    engine::Options,
    formula::{Placeholder, Rational, Symbol, number},
    input::{Result, limits::optional},
    piecewise::{Leaf, Piecewise, Real, real_roots},
};
use itertools::Itertools;
use num_traits::{Signed, Zero};

/// Past this many multiplications a pass, the polynomial in the rate is not derived unasked.
const RATE_COST: f64 = 2e6;

/// Nothing unless the faulty wires share one rate, and no symbol is left but that and the SCCs.
pub(in crate::derive) fn largest_rate(
    circuit: &Circuit,
    options: &Options,
    wire: WireId,
    programs: &Programs,
    moments: &Piecewise<Moments<Fraction>>,
) -> Result<Option<Real>> {
    let rates = circuit
        .cone(&[wire])
        .into_iter()
        .filter_map(|wire| circuit.fault(wire));
    let shared = rates
        .map(|fault| fault.flip().map(|rate| &rate.expr))
        .all_equal_value();
    let (Ok(Some(shared)), true) = (
        shared,
        circuit.objective.is_squared_bias() && !programs.may_jump,
    ) else {
        return Ok(None);
    };
    let unknowns = circuit.unknowns().into_iter().collect_vec();
    let allowed = unknowns
        .iter()
        .chain(shared.as_symbol())
        .cloned()
        .collect_vec();
    let used_elsewhere = circuit.settings().any(|setting| {
        setting.role != Role::Flip && !setting.expr.symbols().is_disjoint(&shared.symbols())
    });
    let given_errors = errors(moments);
    if unknowns.is_empty() || used_elsewhere || only_symbols(&given_errors, &allowed).is_none() {
        return Ok(None);
    } else if let Some(rate) = shared.as_symbol() {
        return Ok(limit_of(&given_errors, rate, unknowns));
    } else if programs.output.cost() > RATE_COST {
        return Ok(None);
    }
    let rate = Symbol::from(Placeholder::Rate);
    let mut general = circuit.clone();
    general.replace_rates(&Setting::chosen(rate.clone(), Role::Flip)?);
    optional(algebra::guarded(|| {
        let programs = Programs::corrected(&general, options, wire)?;
        let region = assumptions(&general)?;
        let moments = MomentFormulas::new(&general, &programs, &region)?.pieces(&region)?;
        Ok(limit_of(&errors(&moments), &rate, unknowns))
    }))
}

/// The error is multilinear in the SCCs, so by the intermediate value theorem a rate can be cancelled while the errors
/// at the vertices do not all have one sign. The largest such rate is 1/2, or a zero of the error at one vertex.
fn limit_of(errors: &[Leaf<Fraction>], rate: &Symbol, mut unknowns: Vec<Symbol>) -> Option<Real> {
    let used = only_symbols(errors, &[&unknowns, std::slice::from_ref(rate)].concat())?;
    unknowns.retain(|unknown| used.contains(unknown));
    if unknowns.is_empty() || unknowns.len() > 6 || !is_multi_affine(errors, &unknowns) {
        return None;
    }
    let half = number::ratio(1, 2);
    let vertices = vertices(&errors[0].region, &unknowns);
    let lines = vertices
        .iter()
        .map(|vertex| at(errors, vertex))
        .collect_vec();
    let at_half = lines
        .iter()
        .filter_map(|line| value_at(line, &[(rate.clone(), half.clone())]));
    let (least, most) = at_half.minmax().into_option()?;
    if !least.is_positive() && !most.is_negative() {
        return Some(Real::exact(half));
    }
    let zeros = lines.iter().flatten().flat_map(|piece| {
        let zeros = real_roots(&piece.value.numerator(), rate, &Rational::zero(), &half);
        zeros
            .into_iter()
            .filter(|zero| piece.admits(rate, &zero.value))
    });
    zeros.max_by(|a, b| a.value.cmp(&b.value))
}
