//! The values that a circuit gives to a program, and what is assumed of their symbols.

use crate::{
    algebra::{Poly, Polynomials},
    circuit::{Circuit, Role, Setting},
    engine::{Origin, Program},
    formula::{Rational, Symbol, number},
    input::{Error, Result},
    piecewise::Region,
};
use itertools::Itertools;
use num_traits::Signed;

/// The given values as floats.
pub(crate) fn floats(circuit: &Circuit) -> impl Fn(Origin) -> Result<f64> {
    |origin| origin.setting(circuit).map_or(Ok(0.0), Setting::float)
}

/// The given values as fractions.
pub(crate) fn fractions(circuit: &Circuit) -> impl Fn(Origin) -> Result<Rational> {
    |origin| {
        origin
            .setting(circuit)
            .map_or_else(|| Ok(Rational::default()), Setting::fraction)
    }
}

/// The target that `program` stands for, if that was given and is not computed.
pub(crate) fn given_target<'a>(circuit: &'a Circuit, program: &Program) -> Option<&'a Setting> {
    let first = program.origins().next();
    first
        .filter(|origin| matches!(origin, Origin::Target(_)))?
        .setting(circuit)
}

/// Whether every value that `program` reads is a number.
pub(crate) fn is_numeric(circuit: &Circuit, program: &Program) -> bool {
    program
        .origins()
        .filter_map(|origin| origin.setting(circuit))
        .all(|setting| setting.number.is_some())
}

/// The flip rate in whose powers a formula is gathered, or cut off.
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

/// The circuit's unknowns, in the order in which they are tried and shown.
pub(crate) fn sorted_unknowns(circuit: &Circuit) -> Vec<Symbol> {
    let unknowns = circuit.unknowns().into_iter();
    unknowns.sorted_by_key(Symbol::alphabetical).collect()
}

/// The value that `point` gives to `symbol`.
pub(crate) fn value_in(point: &[(Symbol, Rational)], symbol: &Symbol) -> Option<Rational> {
    let (_, value) = point.iter().find(|(name, _)| name == symbol)?;
    Some(value.clone())
}

pub(crate) fn value_of(setting: &Setting) -> Result<Poly> {
    Poly::from_expr(&setting.expr).map_err(|error| error.at(&setting.place))
}

/// A given value as a polynomial.
pub(crate) fn given_poly(circuit: &Circuit, origin: Origin) -> Result<Poly> {
    origin
        .setting(circuit)
        .map_or(Ok(Poly::integer(0)), value_of)
}

/// The standing assumptions: 0 < input < 1, 0 <= flip rate < 1/2, -1 <= SCC <= 1, and that each distribution exists.
pub(crate) fn assumptions(circuit: &Circuit) -> Result<Region> {
    let mut region = Region::default();
    for setting in circuit
        .settings()
        .filter(|setting| setting.number.is_none() && setting.role != Role::Target)
    {
        let value = value_of(setting)?;
        let (low, high, strict) = setting.role.assumed();
        if let Some(constant) = value.constant() {
            Setting::new(constant.into(), setting.role, &setting.place)?;
            continue;
        }
        region.assume(&value - &Poly::number(&low), strict[0]);
        if let Some(high) = high {
            region.assume(&Poly::number(&high) - &value, strict[1]);
        }
        if let Some(symbol) = region.symbol_without_range() {
            return Err(setting.place.error(format!(
                "no value of `{symbol}` keeps this and the other values in their ranges"
            )));
        }
    }
    for symbol in circuit.target_symbols().iter().map(Poly::symbol) {
        let ends = [circuit.encoding.lowest().into(), 1].map(number::integer);
        region.assume_between(&symbol, ends.each_ref(), [false; 2]);
    }
    for sum in circuit.one_sided_sums() {
        region.assume(&Poly::integer(1) - &Poly::from_expr(&sum)?, true);
    }
    for joint in &circuit.joints {
        let patterns = circuit.general_patterns(joint, &Polynomials::default(), &value_of)?;
        for (pattern, probability) in patterns.into_iter().flatten().enumerate() {
            let is_negative = probability
                .constant()
                .is_some_and(|value| value.is_negative());
            if probability.constant().is_none() {
                region.assume(probability, false);
            }
            if is_negative || region.symbol_without_range().is_some() {
                return Err(joint.impossible(pattern));
            }
        }
    }
    Ok(region.with_integers(circuit.objective.length_symbol().cloned()))
}
