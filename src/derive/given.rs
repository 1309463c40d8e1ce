//! The values that a circuit gives to a program, and how its flip rate is written.

use crate::{
    algebra::{Poly, Rate},
    circuit::{Circuit, Setting},
    engine::{Origin, Program},
    formula::{Expr, Rational, Symbol},
    input::{Error, Result},
};
use itertools::Itertools;

/// The given values as floats.
pub(crate) fn floats(circuit: &Circuit) -> impl Fn(Origin) -> Result<f64> {
    |origin| origin.setting(circuit).map_or(Ok(0.0), Setting::float)
}

/// The given values as fractions.
pub(super) fn fractions(circuit: &Circuit) -> impl Fn(Origin) -> Result<Rational> {
    |origin| {
        origin
            .setting(circuit)
            .map_or_else(|| Ok(Rational::default()), Setting::fraction)
    }
}

pub(super) fn is_numeric(circuit: &Circuit, program: &Program) -> bool {
    program
        .origins()
        .filter_map(|origin| origin.setting(circuit))
        .all(|setting| setting.number.is_some())
}

/// The symbol that `--order` truncates in.
pub(crate) fn rate_symbol(circuit: &Circuit) -> Result<Symbol> {
    let rates = circuit.rate_symbols();
    let chosen = rates
        .iter()
        .find(|symbol| symbol.is_shared_rate())
        .or(rates.iter().exactly_one().ok());
    chosen.cloned().ok_or_else(|| {
        Error::input(
            "an order needs a symbolic flip rate: `p_e`, or one other symbol for every faulty gate",
        )
    })
}

/// The rate by which a formula is gathered, with no name for its kept share.
pub(super) fn unnamed_rate(circuit: &Circuit) -> Rate {
    Rate {
        symbol: rate_symbol(circuit).unwrap_or_else(|_| Symbol::ellipsis()),
        kept: None,
    }
}

/// A polynomial in one symbol is read as a series, like one that was cut off.
pub(super) fn written(circuit: &Circuit, poly: &Poly, is_cut: bool) -> Expr {
    match poly.symbols().len() {
        count if is_cut || count == 1 => poly.expanded(),
        _ => poly.shortest(&unnamed_rate(circuit)),
    }
}
