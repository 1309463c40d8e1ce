//! How far a sum or an evaluation bar reaches, where the page leaves that open.

use super::usage;
use crate::{
    formula::Symbol,
    input::{Error, Result},
    latex::{
        ink::all_marks,
        syntax::{Atom, Factor, ParsedSum},
    },
};
use std::collections::BTreeSet;

/// The index of a sum or a product, if it has one letter for it.
pub(super) fn index_of(factor: &Factor) -> Option<Symbol> {
    let script = factor
        .subscript()
        .filter(|_| matches!(factor.atom, Atom::Operator('∑' | '∏')))?;
    usage::letters(&script[..1])
        .next()
        .filter(|_| script.get(1).is_some_and(|sign| sign.is('=')))
}

pub(super) fn mentions(factors: &[Factor], letter: &Symbol) -> bool {
    factors
        .iter()
        .any(|factor| usage::letters(&factor.ink).any(|used| used == *letter))
}

pub(super) fn ambiguous(factor: &Factor, what: &str) -> Error {
    factor
        .error(format!(
            "ambiguous: this may or may not be part of the {what}"
        ))
        .help("use brackets")
}

/// Refuses a sum whose index turns up again in a later term, as in `\sum_{k=1}^n k + k^2`, and a bar that may reach back.
pub(super) fn check_reach(formula: &ParsedSum) -> Result<()> {
    let mut indices = BTreeSet::new();
    // The letters of the earlier terms that have no evaluation bar of their own.
    let mut unbarred = BTreeSet::new();
    for term in &formula.terms {
        let bar = term.factors.iter().position(Factor::is_evaluation_bar);
        match bar.map(|at| term.factors.split_at(at)) {
            Some(([.., last], _)) if last.is_bracket() => {}
            Some((_, [bar, ..]))
                if usage::letters(&bar.ink).any(|letter| unbarred.contains(&letter)) =>
            {
                return Err(bar
                    .error("ambiguous: this bar may be for the last term or for the whole sum")
                    .help("use brackets"));
            }
            Some(_) => {}
            None if formula.terms.len() > 1 => {
                for factor in &term.factors {
                    unbarred.extend(usage::letters(&factor.ink));
                }
            }
            None => {}
        }
        let binds = |factor: &Factor| all_marks(&factor.ink).iter().any(|ink| ink.is_any("∑∏"));
        let bound: Vec<Symbol> = term.factors.iter().filter_map(index_of).collect();
        let is_free = |index| mentions(&term.factors, index) && !bound.contains(index);
        if indices.iter().any(is_free) && !term.factors.iter().any(binds) {
            return Err(ambiguous(&term.factors[0], "sum"));
        }
        indices.extend(bound);
    }
    Ok(())
}
