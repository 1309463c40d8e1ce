//! Formulas too long to read: their size and their lowest orders.

use crate::formula::{Expr, Node, Rational, Symbol, number};
use itertools::Itertools;
use std::collections::BTreeMap;

const SHOWN_TERMS: usize = 4;

/// How much a format prints in full.
#[derive(Clone, Copy)]
pub(crate) struct PrintLimit {
    characters: usize,
    /// In a numerator or a denominator.
    digits: usize,
}

/// A formula as it is shown.
pub(crate) struct Shown {
    pub formula: Expr,
    /// Whether anything was left out or rounded.
    pub abridged: bool,
    /// The decimal value of a fraction, and whether it is exact.
    pub decimal: Option<(String, bool)>,
    /// What was left out.
    pub note: Option<String>,
}

fn digits(value: &Rational) -> usize {
    (value.numer().bits().max(value.denom().bits()) as f64 * 2f64.log10()) as usize + 1
}

/// Roughly how many characters a formula takes, and the digits of its longest number.
fn size(formula: &Expr) -> (usize, usize) {
    match formula.node() {
        Node::Number(value) => (
            digits(value) * if value.is_integer() { 1 } else { 2 },
            digits(value),
        ),
        Node::Symbol(symbol) => (symbol.name().len(), 0),
        // A plain list of names is taken in at a glance.
        Node::Sum(terms) if terms.iter().all(|term| term.as_symbol().is_some()) => {
            (2 * terms.len(), 0)
        }
        _ => formula
            .children()
            .into_iter()
            .map(size)
            .fold((0, 0), |all, part| (all.0 + part.0 + 1, all.1.max(part.1))),
    }
}

/// The degree of a formula in each of its symbols.
fn degrees(formula: &Expr) -> BTreeMap<Symbol, i32> {
    let mut all = BTreeMap::from_iter(formula.as_symbol().map(|symbol| (symbol.clone(), 1)));
    for (symbol, degree) in formula.children().into_iter().flat_map(degrees) {
        let known = all.entry(symbol).or_default();
        *known = match formula.node() {
            Node::Power(_, exponent) => degree * exponent,
            Node::Product(_) => *known + degree,
            _ => degree.max(*known),
        };
    }
    all
}

/// A number to `digits` significant digits, as a formula.
pub(crate) fn rounded(value: &Rational, digits: i32) -> Expr {
    if num_traits::Signed::is_negative(value) {
        return rounded(&-value, digits).negated();
    }
    let size = ((value.numer().bits() as f64 - value.denom().bits() as f64) * 2f64.log10()) as i32;
    let exponent = (size - 2..=size + 2)
        .rfind(|exponent| number::power_of_ten(*exponent) <= *value)
        .unwrap_or(0);
    let decimal = |value: Rational, mut places: i32| {
        let mut digits = (value * number::power_of_ten(places)).round().to_integer();
        while places > 0 && num_traits::Zero::is_zero(&(&digits % 10)) {
            (digits, places) = (digits / 10, places - 1);
        }
        Expr::from(Node::Decimal(
            Rational::from(digits) / number::power_of_ten(places),
            places as usize,
        ))
    };
    match exponent {
        -5.. if exponent < digits => decimal(value.clone(), digits - 1 - exponent),
        _ => Expr::product(vec![
            decimal(value / number::power_of_ten(exponent), digits - 1),
            Expr::integer(10).power(exponent),
        ]),
    }
}

/// Rounds long numbers, and cuts each long sum to its terms of lowest degree. `notes` gets the size of each such sum.
fn shorten(formula: &Expr, notes: &mut Vec<String>) -> Expr {
    match formula.node() {
        Node::Number(value) if digits(value) > 8 => rounded(value, 6),
        Node::Sum(terms) if terms.len() > SHOWN_TERMS + 1 => {
            let degrees_of = degrees(formula)
                .into_iter()
                .map(|(symbol, degree)| format!("{degree} in {symbol}"))
                .collect_vec();
            let listed = if degrees_of.len() > 4 {
                format!("in {} symbols", degrees_of.len())
            } else {
                format!("of degree {}", degrees_of.join(", "))
            };
            notes.push(format!("{} terms {listed}", terms.len()));
            let lowest = terms
                .iter()
                .sorted_by_cached_key(|term| degrees(term).values().sum::<i32>())
                .take(SHOWN_TERMS);
            Expr::sum(
                lowest
                    .map(|term| shorten(term, notes))
                    .chain([Symbol::ellipsis().into()])
                    .collect(),
            )
        }
        _ => formula.map(|part| shorten(part, notes)),
    }
}

impl PrintLimit {
    pub const SCREEN: Self = Self {
        characters: 700,
        digits: 90,
    };
    pub const PAGE: Self = Self {
        characters: 20_000,
        digits: 45,
    };

    /// If `is_unabridged`, only a number too long for a line is rounded.
    pub fn widened(mut self, is_unabridged: bool) -> Self {
        if is_unabridged {
            self.characters = usize::MAX;
        }
        self
    }

    pub fn show(self, formula: &Expr) -> Shown {
        let (characters, longest) = size(formula);
        let value = match formula.node() {
            Node::Negative(inner) if matches!(inner.node(), Node::Number(_)) => formula.value(),
            Node::Number(value) => Some(value.clone()),
            _ => None,
        };
        if characters <= self.characters && longest <= self.digits {
            let decimal = value.filter(|value| !value.is_integer()).map(|value| {
                let exact = rounded(&value, 15);
                match exact.value() == Some(value.clone()) {
                    true => (exact.to_string(), true),
                    false => (rounded(&value, 6).to_string(), false),
                }
            });
            return Shown {
                formula: formula.clone(),
                abridged: false,
                decimal,
                note: None,
            };
        }
        let mut notes = Vec::new();
        let short = value.map_or_else(|| shorten(formula, &mut notes), |value| rounded(&value, 15));
        let what = if notes.is_empty() {
            format!("numbers of up to {longest} digits")
        } else {
            format!("{}, lowest orders shown", notes.join("; "))
        };
        Shown {
            formula: short,
            abridged: true,
            decimal: None,
            note: Some(format!("{what}; JSON has the whole formula")),
        }
    }
}
