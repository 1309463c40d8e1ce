//! The parameters of Verilog modules.

use super::words::{Declarator, SIGNALS, TokenRange, Words};
use crate::{
    circuit::{Assignment, netlist::verilog::signal::based_value},
    formula::{Expr, Rational, number, parse},
    input::{Place, Result, error::excerpt},
};
use num_bigint::{BigInt, BigUint};
use num_traits::Signed;

const KEYWORDS: &str = "parameter localparam";

/// A parameter of the top module, and the value that the user has given it.
#[derive(Clone, Debug)]
pub(in crate::circuit) struct ModuleParameter {
    pub name: String,
    pub value: Option<Expr>,
}

/// A module's parameters, local ones too. In its header the first may lack its keyword.
pub(super) fn declared(words: &Words<'_>, module: &TokenRange) -> Vec<Declarator> {
    let mut found = Vec::new();
    if let Some(hash) = (module.start + 2..=module.start + 3).find(|at| words.is(*at, "#")) {
        words.read_declaration(hash + 1, KEYWORDS, &mut found);
    }
    found.extend(words.declarations(module.clone(), KEYWORDS));
    found
}

/// A module's ports, nets and variables. A parameter with a type, as in `parameter int N`, is none of them.
pub(super) fn signals(words: &Words<'_>, module: &TokenRange) -> Vec<Declarator> {
    let parameters = declared(words, module);
    let mut found = words.declarations(module.clone(), SIGNALS);
    found.retain(|signal| {
        parameters
            .iter()
            .all(|parameter| parameter.name != signal.name)
    });
    found
}

/// The value of a literal such as `4'b1001` or `'hff`.
fn based_literal(text: &str) -> Option<BigUint> {
    let (width, rest) = text.trim().split_once('\'')?;
    let (base, digits) = rest.split_at_checked(1)?;
    let value = based_value(base, digits).filter(|_| !digits.starts_with('+'))?;
    let fits = width
        .parse()
        .is_ok_and(|width: u16| value.bits() <= u64::from(width));
    (width.is_empty() || fits).then_some(value)
}

/// A user's value as a number, and as Verilog.
pub(in crate::circuit) fn read_value(value: &Place) -> Result<(Rational, String)> {
    if let Some(bits) = based_literal(value.text()) {
        return Ok((BigInt::from(bits).into(), value.text().trim().to_owned()));
    }
    let wrong = || value.error("a module's parameter takes a number, such as 8, 0.25 or 4'b1001");
    let number = parse::expr(value)
        .map_err(|_| wrong())?
        .value()
        .ok_or_else(wrong)?;
    let sign = if number.is_negative() { "-" } else { "" };
    let size = number.numer().abs();
    let text = match size.bits() {
        _ if !number.is_integer() => format!("({sign}{size}.0 / {}.0)", number.denom()),
        0..32 => format!("{sign}{size}"),
        bits => format!("{sign}{}'sd{size}", bits + 1),
    };
    Ok((number, text))
}

/// Refuses a value that the parameter's type would round.
pub(super) fn check_type(
    words: &Words<'_>,
    parameter: &Declarator,
    given: &Assignment,
    value: &Rational,
) -> Result<()> {
    let name = excerpt(given.name.text());
    if words.is(parameter.keyword, "localparam") {
        return Err(given.name.error(format!(
            "`{name}` is a `localparam`, which cannot be set from outside"
        )));
    }
    if !words.may_be_real(parameter) && !value.is_integer() {
        return Err(given.value.error(format!(
            "`{name}` is a whole number, and this is {}",
            number::float(value)
        )));
    }
    Ok(())
}
