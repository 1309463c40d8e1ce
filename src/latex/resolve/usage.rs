//! How a display uses its letters, which tells a factor from a function and an index from a label.

use super::spelling;
use crate::{
    formula::Symbol,
    latex::{
        ink::{Ink, Mark, Space, all_marks, plain_text},
        syntax::{Body, Clause},
    },
};
use std::collections::BTreeSet;

#[derive(Clone, Default)]
pub(crate) struct Usage {
    /// The names that stand somewhere with no bracket after them, and so are no functions.
    pub bare: BTreeSet<Symbol>,
    /// The letters in exponents, limits, binomials and factorials. In a subscript they are indices.
    pub counts: BTreeSet<Symbol>,
    /// Whether an `e` that has no other meaning is Euler's number.
    pub euler: bool,
}

/// The italic letters among some marks, at any depth.
pub(super) fn letters(line: &[Ink]) -> impl Iterator<Item = Symbol> {
    let italic = |ink: &&Ink| ink.letter().is_some_and(|letter| !letter.upright);
    all_marks(line)
        .into_iter()
        .filter(italic)
        .filter_map(|ink| spelling::symbol(std::slice::from_ref(ink)))
}

impl Usage {
    pub(super) fn of(clauses: &[Clause]) -> Self {
        let mut usage = Self::default();
        for clause in clauses {
            if let Body::Chain(chain) = &clause.body {
                chain.sides.iter().for_each(|side| usage.line(&side.ink));
            }
        }
        usage
    }

    fn line(&mut self, line: &[Ink]) {
        let text = plain_text(line);
        self.euler |= ["exp", "ln", "log"].iter().any(|word| text.contains(word));
        for (at, ink) in line.iter().enumerate() {
            let before = at.checked_sub(1).map(|before| &line[before]);
            match &ink.mark {
                Mark::Letter(_) | Mark::Accent(..) => self.name(&line[at..]),
                Mark::Subscript(inner) if before.is_some_and(|before| before.is_any("∑∏")) => {
                    self.counts.extend(letters(inner))
                }
                Mark::Subscript(_) => {}
                Mark::Superscript(inner) => {
                    let is_e = before
                        .and_then(Ink::letter)
                        .is_some_and(|letter| letter.c == 'e');
                    self.euler |= is_e
                        && (before.and_then(Ink::letter).is_some_and(|e| e.upright)
                            || !inner.iter().all(|ink| ink.is_digit() || ink.is('′')));
                    self.counts.extend(letters(inner));
                    self.line(inner);
                }
                Mark::Sign('!') => self.counts.extend(letters(&line[at.saturating_sub(6)..at])),
                mark => {
                    for part in ink.parts() {
                        self.counts
                            .extend(letters(part).filter(|_| matches!(mark, Mark::Binomial(..))));
                        self.line(part);
                    }
                }
            }
        }
    }

    /// Notes the name that starts `line`.
    fn name(&mut self, line: &[Ink]) {
        let scripts = line[1..]
            .iter()
            .take(2)
            .take_while(|ink| ink.is_script())
            .count();
        let is_power = |ink: &Ink| matches!(&ink.mark, Mark::Superscript(inner) if !inner.iter().all(|ink| ink.is('′')));
        let applied = line.get(1 + scripts).is_some_and(|next| {
            matches!(next.mark, Mark::Open('(' | '[' | '{')) && next.space < Space::Word
        });
        if !applied {
            self.bare.extend(spelling::symbol(
                &line[..1 + scripts - usize::from(is_power(&line[scripts]))],
            ));
        }
    }
}
