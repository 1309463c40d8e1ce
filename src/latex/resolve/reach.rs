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
        .any(|factor| usage::letters(&factor.ink).any(|own| own == *letter))
}

pub(super) fn ambiguous(factor: &Factor, what: &str) -> Error {
    factor
        .place()
        .error(format!(
            "ambiguous: this may or may not be part of the {what}"
        ))
        .help("use brackets")
}

/// Refuses a sum whose index turns up again in a later term, as in `\sum_{k=1}^n k + k^2`, and a bar that may reach back.
pub(super) fn check_reach(formula: &ParsedSum) -> Result<()> {
    let mut indices = Vec::new();
    // The letters of the earlier terms that have no evaluation bar of their own.
    let mut unbarred = BTreeSet::new();
    for term in &formula.terms {
        match term
            .factors
            .iter()
            .position(|factor| matches!(factor.atom, Atom::Operator('|')))
            .map(|at| term.factors.split_at(at))
        {
            Some((
                [
                    ..,
                    Factor {
                        atom: Atom::Bracket { .. },
                        ..
                    },
                ],
                _,
            )) => {}
            Some((_, [bar, ..]))
                if usage::letters(&bar.ink).any(|letter| unbarred.contains(&letter)) =>
            {
                return Err(bar
                    .place()
                    .error("ambiguous: this bar may be for the last term or for the whole sum")
                    .help("use brackets"));
            }
            Some(_) => {}
            None if formula.terms.len() > 1 => unbarred.extend(
                term.factors
                    .iter()
                    .flat_map(|factor| usage::letters(&factor.ink)),
            ),
            None => {}
        }
        let own: Vec<Symbol> = term.factors.iter().filter_map(index_of).collect();
        let binds = |index: &Symbol| {
            let marks = term
                .factors
                .iter()
                .flat_map(|factor| all_marks(&factor.ink));
            own.contains(index) || marks.into_iter().any(|ink| ink.is_any("∑∏"))
        };
        if indices
            .iter()
            .any(|index| mentions(&term.factors, index) && !binds(index))
        {
            return Err(ambiguous(&term.factors[0], "sum"));
        }
        indices.extend(
            own.into_iter()
                .filter(|index| !indices.contains(index))
                .collect::<Vec<_>>(),
        );
    }
    Ok(())
}
