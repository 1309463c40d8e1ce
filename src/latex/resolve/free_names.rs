//! The free names of plain algebra, and the functions of which nothing is known.

use super::{
    arguments::argument_list,
    formula::{Read, Resolver, only_side},
    names,
    roles::Unlisted,
    spelling,
    wires::{EXPECTATION, PROBABILITY},
};
use crate::{
    formula::{Expr, NotReal, Operation, Symbol},
    input::Result,
    latex::{
        ink::{Ink, Mark},
        syntax::{Atom, Factor, RelationChain},
        token::listed,
    },
};
use itertools::Itertools;

/// Whether a superscript labels its name and is no exponent: a star, an upright word, or one mark in brackets.
fn is_label(ink: &[Ink]) -> bool {
    let is_upright = !ink.iter().any(Ink::is_italic);
    ink[0].is_any("*⋆")
        || names::is_decoration(ink) && (is_upright || matches!(ink[0].mark, Mark::Open(_)))
}

/// `value`, marked as no real number if `check` failed.
fn checked(value: Expr, check: std::result::Result<(), NotReal>) -> Expr {
    match check {
        Ok(()) => value,
        Err(why) => value.not_real(why),
    }
}

impl Resolver<'_> {
    pub(super) fn spelt(&self, factors: &[Factor], with_power: bool) -> Result<Symbol> {
        names::spelt(factors, with_power).ok_or_else(|| names::unknown(factors, &self.known))
    }

    /// Whether an unknown name before these brackets is a function. It is a factor only where it also stands alone.
    fn is_applied(&self, name: &Symbol, brackets: &Factor, items: &[RelationChain]) -> bool {
        let is_one_thing = only_side(items).is_none_or(|side| {
            side.factors()
                .is_some_and(|factors| factors.len() == 1 && factors[0].power.is_none())
        });
        let is_moment = (listed(EXPECTATION, name.name()) || listed(PROBABILITY, name.name()))
            && name.name() != "p"
            && !matches!(brackets.atom, Atom::Bracket { open: '(', .. });
        let stands_alone =
            self.scope.usage.bare.contains(name) || self.scope.defined.contains(name);
        is_one_thing || is_moment || !stands_alone || self.functions.contains(name)
    }

    /// `\Delta x`, which is one name unless Δ also stands alone.
    fn increment(&mut self, factors: &[Factor]) -> Result<Option<Read>> {
        let [delta, of, ..] = factors else {
            return Ok(None);
        };
        let is_increment = delta.ink.len() == 1
            && delta.ink[0].is_letter_in("Δ")
            && !self.scope.usage.operands.contains("Δ")
            && of.is_beside();
        if !is_increment {
            return Ok(None);
        }
        let (value, count) = self.first_value(&factors[1..])?;
        let name = names::spelt(&factors[..2], false).filter(|_| count == 1);
        let is_free = |of: &Symbol| !self.scope.defined.contains(of);
        let base = if of.power.is_some() {
            value.children().first().copied()
        } else {
            Some(&value)
        };
        Ok(Some(match name {
            Some(name) if base.and_then(Expr::as_symbol).is_some_and(is_free) => {
                Read::base(name.into(), 2)
            }
            _ => {
                let parts = vec![self.spelt(&factors[..1], false)?.into(), value];
                Read::complete(Operation::Applied.of(parts), 1 + count)
            }
        }))
    }

    /// A name of plain algebra, or the function that it is.
    pub(super) fn free_name(&mut self, factors: &[Factor], length: usize) -> Result<Read> {
        let letters = &factors[..length];
        let last = &factors[length - 1];
        if let Some(increment) = self.increment(factors)? {
            return Ok(increment);
        } else if let Mark::Accent(accent, inner) = &letters[0].ink[0].mark
            && !names::is_one_word(letters, &self.known)
            && !last.marked
        {
            let value = Operation::Applied.of(vec![Expr::symbol(accent), self.line(inner)?]);
            // Over digits it is a repeating decimal.
            let is_real = *accent != "vec" && !inner.iter().all(Ink::is_digit);
            let check = is_real.then_some(()).ok_or(NotReal::Unknown);
            return Ok(Read::base(checked(value, check), 1));
        }
        let is_labelled = last
            .power
            .as_ref()
            .is_some_and(|power| is_label(&power.ink));
        let applied = argument_list(&factors[length..]).filter(|(items, _)| {
            names::spelt(letters, is_labelled)
                .is_none_or(|name| self.is_applied(&name, &factors[length], items))
        });
        let unlisted = Unlisted {
            factors: letters,
            // The superscript of `f^{-1}(x)` may be no power.
            with_power: is_labelled || applied.is_some() && last.power.is_some(),
            next: factors.get(length).filter(|next| next.is_beside()),
        };
        if let Some(binomial) = self.binomial(&unlisted) {
            return Ok(Read::complete(binomial, length));
        }
        let with_power = unlisted.with_power;
        let name = match names::spelt(letters, with_power) {
            Some(name) => self
                .indexed(letters, with_power, false)?
                .unwrap_or(name.into()),
            None => self.with_scripts(letters, with_power)?,
        };
        let Some((items, signs)) = applied else {
            let value = match unlisted.word().as_str() {
                // An indicator is 0 or 1, and no free symbol.
                "1" => Operation::Enclosed('(', ')').of(vec![name]),
                _ => checked(name, self.require_variable(&unlisted)),
            };
            return Ok(Read::new(value, length, !with_power));
        };
        if let Some(derivative) = self.primed(letters, &factors[length], items, signs)? {
            return Ok(Read::base(derivative, length + 1));
        }
        // A function's name must be a symbol, so one with indices becomes the first argument of `apply`.
        let (head, mut arguments) = match name.as_symbol() {
            Some(_) => (name, Vec::new()),
            None => (
                Symbol::printed_as("apply", "\\mathrm{apply}").into(),
                vec![name],
            ),
        };
        arguments.extend(self.arguments(items, signs)?);
        let value = Operation::Applied.of([vec![head], arguments].concat());
        let value = self.with_marks(value, &factors[length])?;
        let value = checked(value, self.require_real_function(&unlisted));
        Ok(Read::base(value, length + 1))
    }

    /// `f'(a)` or `f''(a)` as a derivative, if f is defined and the primed name is not.
    fn primed(
        &mut self,
        name: &[Factor],
        brackets: &Factor,
        items: &[RelationChain],
        signs: &[char],
    ) -> Result<Option<Expr>> {
        let ([factor], [_], false) = (name, items, brackets.marked) else {
            return Ok(None);
        };
        let primes = factor
            .superscript()
            .filter(|ink| ink.iter().all(|ink| ink.is('′')));
        let unprimed = factor.ink.iter().filter(|ink| ink.superscript().is_none());
        let is_defined = |name: &Symbol| self.functions.contains(name);
        let function = spelling::symbol(&unprimed.cloned().collect_vec()).filter(is_defined);
        let is_primed_defined = names::spelt(name, true).as_ref().is_some_and(is_defined);
        let (Some(primes), Some(function), false) = (primes, function, is_primed_defined) else {
            return Ok(None);
        };
        let variable = Expr::from(Symbol::printed_as("xi", "\\xi"));
        let applied = Operation::Applied.of(vec![function.into(), variable.clone()]);
        let derivative = primes.iter().fold(applied, |body, _| {
            Operation::Derivative.of(vec![variable.clone(), body])
        });
        let parts = [
            vec![variable],
            self.arguments(items, signs)?,
            vec![derivative],
        ];
        Ok(Some(Operation::At.of(parts.concat())))
    }

    /// A name whose scripts are formulas that no name can spell.
    fn with_scripts(&mut self, letters: &[Factor], with_power: bool) -> Result<Expr> {
        let last = &letters[letters.len() - 1];
        let stem = names::stem(letters).ok_or_else(|| names::unknown(letters, &self.known))?;
        let mut parts = vec![self.with_marks(stem.into(), last)?];
        if with_power && let Some(power) = &last.power {
            parts.push(self.script(Some(&power.ink))?);
        }
        Ok(Expr::infix('^', parts))
    }

    /// `value` with the subscript and the primes of `factor`, which have no known meaning.
    pub(super) fn with_marks(&mut self, mut value: Expr, factor: &Factor) -> Result<Expr> {
        if let Some(subscript) = factor.subscript() {
            value = Expr::infix('_', vec![value, self.script(Some(subscript))?]);
        }
        let superscript = factor.superscript().unwrap_or_default();
        let count = superscript.iter().take_while(|ink| ink.is('′')).count();
        if count > 0 {
            let primes = Symbol::printed_as(&"'".repeat(count), &"\\prime ".repeat(count));
            value = Expr::infix('^', vec![value, Operation::Applied.of(vec![primes.into()])]);
        }
        Ok(value)
    }
}
