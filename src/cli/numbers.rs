//! Readers of the numbers in arguments. clap puts the flag before their messages.

use crate::{
    formula::{number, parse},
    input::Place,
};
use itertools::Itertools;

/// A number written in any of the ways that files allow.
pub(super) fn real(text: &str) -> Result<f64, String> {
    let formula = parse::expr(&Place::of("number", text)).map_err(|error| error.message)?;
    formula
        .value()
        .map(|value| number::float(&value))
        .filter(|value| value.is_finite())
        .ok_or_else(|| "expected a number".to_owned())
}

fn within(text: &str, low: f64, high: f64, is_integer: bool) -> Result<f64, String> {
    let fits = |value: &f64| (low..=high).contains(value) && (!is_integer || value.fract() == 0.0);
    Some(real(text)?).filter(fits).ok_or_else(|| {
        format!(
            "expected a {}number from {low} to {high}",
            if is_integer { "whole " } else { "" }
        )
    })
}

pub(super) fn probability(text: &str) -> Result<f64, String> {
    within(text, 0.0, 1.0, false)
}

pub(super) fn scc(text: &str) -> Result<f64, String> {
    within(text, -1.0, 1.0, false)
}

/// A number of cycles, such as 1000000, 1e6 or 2^20.
pub(super) fn count(text: &str) -> Result<u64, String> {
    within(text, 1.0, 1e13, true).map(|count| count as u64)
}

pub(super) fn depth(text: &str) -> Result<u32, String> {
    within(text, 1.0, 1e6, true).map(|depth| depth as u32)
}

/// A size in bytes. K, M, G and T are powers of 1024, with or without `B` or `iB`.
pub(super) fn bytes(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_lowercase();
    let stem = lower
        .strip_suffix("ib")
        .or(lower.strip_suffix('b'))
        .unwrap_or(&lower);
    let unit = ['k', 'm', 'g', 't']
        .iter()
        .position(|letter| stem.ends_with(*letter))
        .map_or(0, |index| index as i32 + 1);
    let size = real(&stem[..stem.len() - usize::from(unit > 0)])
        .ok()
        .map(|size| size * 1024f64.powi(unit));
    size.filter(|size| (1.0..=2f64.powi(50)).contains(size))
        .map(|size| size as u64)
        .ok_or_else(|| "expected a size such as 512M or 8GiB".to_owned())
}

/// A list that clap takes as one value.
#[derive(Clone)]
pub(super) struct Rates(pub Vec<f64>);

pub(super) fn rates(text: &str) -> Result<Rates, String> {
    let parts: Vec<&str> = text.split(',').collect();
    if parts.windows(2).any(|pair| {
        pair[0].trim() == "0"
            && !pair[1].is_empty()
            && pair[1].bytes().all(|byte| byte.is_ascii_digit())
    }) {
        return Err(
            "`0,` before digits is ambiguous: a comma separates rates here, so write a decimal point, as in 0.3".into(),
        );
    }
    if parts.len() > 8 {
        return Err("at most eight rates can be told apart".into());
    }
    parts.into_iter().map(probability).try_collect().map(Rates)
}
