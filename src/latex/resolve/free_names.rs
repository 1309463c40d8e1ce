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
        syntax::{Atom, Chain, Factor},
        token::listed,
    },
};
use itertools::Itertools;

impl Resolver<'_> {
    pub(super) fn spelt(&self, factors: &[Factor], with_power: bool) -> Result<Symbol> {
        names::spelt(factors, with_power).ok_or_else(|| names::unknown(factors, &self.known))
    }

    /// Whether an unknown name before these brackets is a function. It is a factor only where it also stands alone.
    fn is_applied(&self, name: &Symbol, brackets: &Factor, items: &[Chain]) -> bool {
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
            && names::word_of(&delta.ink[..]) == "Δ"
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
                Read::whole(Operation::Applied.of(parts), 1 + count)
            }
        }))
    }

    /// A name of plain algebra, or the function that it is.
    pub(super) fn free_name(&mut self, factors: &[Factor], length: usize) -> Result<Read> {
        let own = &factors[..length];
        let last = &factors[length - 1];
        if let Some(increment) = self.increment(factors)? {
            return Ok(increment);
        } else if let Mark::Accent(accent, inner) = &own[0].ink[0].mark
            && !names::is_one_word(own, &self.known)
            && !last.marked
        {
            let value = Operation::Applied.of(vec![Expr::symbol(accent), self.line(inner)?]);
            // Over digits it is a repeating decimal.
            let is_real = *accent != "vec" && !inner.iter().all(Ink::is_digit);
            let value = if is_real {
                value
            } else {
                value.not_real(NotReal::Unknown)
            };
            return Ok(Read::base(value, 1));
        }
        let is_word = |ink: &[Ink]| {
            ink.iter()
                .all(|ink| ink.letter().is_none_or(|letter| letter.upright))
        };
        let is_starred = |ink: &[Ink]| ink[0].is_any("*⋆");
        let is_label = |ink: &[Ink]| {
            names::is_decoration(ink) && (is_word(ink) || matches!(ink[0].mark, Mark::Open(_)))
        };
        let is_labelled = last
            .power
            .as_ref()
            .is_some_and(|power| is_label(&power.ink) || is_starred(&power.ink));
        let applied = argument_list(&factors[length..]).filter(|(items, _)| {
            names::spelt(own, is_labelled)
                .is_none_or(|name| self.is_applied(&name, &factors[length], items))
        });
        let unlisted = Unlisted {
            factors: own,
            // The superscript of `f^{-1}(x)` may be no power.
            with_power: is_labelled || applied.is_some() && last.power.is_some(),
            next: factors.get(length).filter(|next| next.is_beside()),
        };
        if let Some(binomial) = self.binomial(&unlisted) {
            return Ok(Read::whole(binomial, length));
        }
        let with_power = unlisted.with_power;
        let name = match names::spelt(own, with_power) {
            Some(name) => self.indexed(own, with_power, false)?.unwrap_or(name.into()),
            None => self.with_scripts(own, with_power)?,
        };
        let checked = |value: Expr, check: std::result::Result<(), NotReal>| match check {
            Ok(()) => value,
            Err(why) => value.not_real(why),
        };
        let Some((items, signs)) = applied else {
            let value = match unlisted.word().as_str() {
                // An indicator is 0 or 1, and no free symbol.
                "1" => Operation::Enclosed('(', ')').of(vec![name]),
                _ => checked(name, self.require_variable(&unlisted)),
            };
            return Ok(Read {
                value,
                count: length,
                takes_power: !with_power,
            });
        };
        if let Some(derivative) = self.primed(own, &factors[length], items, signs)? {
            return Ok(Read::base(derivative, length + 1));
        }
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
        items: &[Chain],
        signs: &[char],
    ) -> Result<Option<Expr>> {
        let ([factor], [_], false) = (name, items, brackets.marked) else {
            return Ok(None);
        };
        let primes = factor
            .superscript()
            .filter(|ink| ink.iter().all(|ink| ink.is('′')));
        let unprimed = factor
            .ink
            .iter()
            .filter(|ink| !matches!(ink.mark, Mark::Superscript(_)));
        let is_defined = |name: &Symbol| self.functions.contains(name);
        let function = spelling::symbol(&unprimed.cloned().collect_vec()).filter(is_defined);
        let is_own = names::spelt(name, true).as_ref().is_some_and(is_defined);
        let (Some(primes), Some(function), false) = (primes, function, is_own) else {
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
    fn with_scripts(&mut self, own: &[Factor], with_power: bool) -> Result<Expr> {
        let last = &own[own.len() - 1];
        let stem = spelling::symbol(&own.iter().map(|factor| factor.ink[0].clone()).collect_vec());
        let name = self.with_marks(
            stem.ok_or_else(|| names::unknown(own, &self.known))?.into(),
            last,
        )?;
        let raised = last
            .power
            .as_ref()
            .filter(|_| with_power)
            .map(|power| self.script(Some(&power.ink)))
            .transpose()?;
        Ok(Expr::infix('^', [name].into_iter().chain(raised).collect()))
    }

    /// `value` with the subscript and the primes of `factor`, which have no known meaning.
    pub(super) fn with_marks(&mut self, value: Expr, factor: &Factor) -> Result<Expr> {
        let lowered = factor
            .subscript()
            .map(|ink| self.script(Some(ink)))
            .transpose()?;
        let primes = factor
            .superscript()
            .map_or(0, |ink| ink.iter().take_while(|ink| ink.is('′')).count());
        let primes = (primes > 0)
            .then(|| Symbol::printed_as(&"'".repeat(primes), &"\\prime ".repeat(primes)));
        let value = Expr::infix('_', [value].into_iter().chain(lowered).collect());
        Ok(Expr::infix(
            '^',
            [value]
                .into_iter()
                .chain(primes.map(|primes| Operation::Applied.of(vec![primes.into()])))
                .collect(),
        ))
    }
}
