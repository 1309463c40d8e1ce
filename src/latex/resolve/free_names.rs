//! Names that the scope does not list: those with an index, and the free names of plain algebra.

use super::{
    arguments::argument_list,
    formula::{Read, Resolver, only_side},
    names, spelling, usage,
};
use crate::{
    formula::{Expr, HOLE, Operation, Symbol},
    input::Result,
    latex::{
        ink::{Ink, Mark},
        parse,
        syntax::{Chain, Factor},
    },
};
use itertools::Itertools;

impl Resolver<'_> {
    pub(super) fn spelt(&self, factors: &[Factor], with_power: bool) -> Result<Symbol> {
        names::spelt(factors, with_power).ok_or_else(|| names::unknown(factors, &self.known))
    }

    /// A name with an index of a sum in it, or a letter that counts.
    pub(super) fn indexed(
        &mut self,
        factors: &[Factor],
        with_power: bool,
        is_known: bool,
    ) -> Result<Option<Expr>> {
        let mut marks = names::marks(factors, with_power);
        let counts = |letter: &Symbol| {
            self.scope.usage.counts.contains(letter)
                && !is_known
                && (self.open || self.scope.free.contains(letter))
        };
        let is_index = |letter: &Symbol| self.indices.contains(letter) || counts(letter);
        let indices = marks
            .iter()
            .flat_map(Ink::parts)
            .flat_map(|part| usage::letters(part))
            .filter(is_index)
            .unique()
            .collect_vec();
        let elsewhere = marks
            .iter()
            .filter(|ink| !matches!(ink.mark, Mark::Subscript(_)))
            .flat_map(Ink::parts);
        let in_other_part = elsewhere
            .flat_map(|part| usage::letters(part))
            .any(|letter| self.indices.contains(&letter));
        let lowered = factors[factors.len() - 1].subscript().filter(|ink| {
            !in_other_part && usage::letters(ink).any(|letter| indices.contains(&letter))
        });
        if lowered.is_none() && !in_other_part {
            return Ok(None);
        }
        let one = |ink: &Ink| match ink.mark {
            Mark::Digit(digit) => digit.to_digit(10).map(|digit| Expr::integer(digit.into())),
            _ => usage::letters(std::slice::from_ref(ink))
                .next()
                .filter(|_| ink.letter().is_some())
                .map(Expr::from),
        };
        // `a_{ij}` has two indices, and `a_{2i}` one.
        let side_by_side = lowered
            .filter(|ink| ink[0].letter().is_some())
            .and_then(|ink| ink.iter().map(one).collect::<Option<Vec<_>>>());
        let commas = side_by_side.is_none();
        let read = side_by_side.or_else(|| {
            let (items, signs) = parse::list(lowered?, &marks[0].place, self.depth);
            let sides = items
                .iter()
                .map(|item| self.side(only_side(std::slice::from_ref(item))?).ok());
            sides
                .collect::<Option<_>>()
                .filter(|_| signs.iter().all(|sign| *sign == ','))
        });
        let Some(read) = read else {
            let name = self.spelt(factors, with_power)?;
            return Ok(Some(
                Operation::Applied.of([name].into_iter().chain(indices).map(Expr::from).collect()),
            ));
        };
        if let Some(script) = marks
            .iter_mut()
            .rfind(|ink| matches!(ink.mark, Mark::Subscript(_)))
        {
            script.mark = Mark::Subscript(
                [Ink {
                    mark: Mark::Sign(HOLE),
                    ..script.clone()
                }]
                .into(),
            );
        }
        let name = spelling::symbol(&marks).ok_or_else(|| names::unknown(factors, &self.known))?;
        Ok(Some(
            Operation::Indexed { commas }.of([name.into()].into_iter().chain(read).collect()),
        ))
    }

    /// Whether an unknown name before these brackets is a function. It is a factor only where it also stands alone.
    fn is_applied(&self, name: &Symbol, (items, _): (&[Chain], &[char])) -> bool {
        let is_one_thing = only_side(items).is_none_or(|side| {
            side.factors()
                .is_some_and(|factors| factors.len() == 1 && factors[0].power.is_none())
        });
        is_one_thing || !self.scope.usage.bare.contains(name)
    }

    /// A name of plain algebra, or the function that it is.
    pub(super) fn free_name(&mut self, factors: &[Factor], length: usize) -> Result<Read> {
        let own = &factors[..length];
        let last = &factors[length - 1];
        let is_word = |ink: &[Ink]| {
            ink.iter()
                .all(|ink| ink.letter().is_none_or(|letter| letter.upright))
        };
        let is_starred = |ink: &[Ink]| ink[0].is_any("*⋆");
        let is_label = |ink: &[Ink]| {
            names::is_decoration(ink) && (is_word(ink) || matches!(ink[0].mark, Mark::Open(_)))
        };
        let list = argument_list(&factors[length..]);
        let mut with_power = last
            .power
            .as_ref()
            .is_some_and(|power| is_label(&power.ink) || is_starred(&power.ink));
        if let Mark::Accent(accent, inner) = &own[0].ink[0].mark
            && !names::is_one_word(own, &self.known)
            && !last.marked
        {
            return Ok(Read::base(
                Operation::Applied.of(vec![Expr::symbol(accent), self.line(inner)?]),
                1,
            ));
        }
        let applied = list.filter(|list| {
            names::spelt(own, with_power).is_none_or(|name| self.is_applied(&name, *list))
        });
        // The superscript of `f^{-1}(x)` may be no power.
        with_power |= applied.is_some() && last.power.is_some();
        let indexed = names::spelt(own, with_power)
            .map(|_| self.indexed(own, with_power, false))
            .transpose()?
            .flatten();
        let name = match (indexed, names::spelt(own, with_power)) {
            (Some(indexed), _) => indexed,
            (None, Some(name)) => name.into(),
            (None, None) => self.with_scripts(own, with_power)?,
        };
        // An indicator is 0 or 1, and no free symbol.
        let is_indicator =
            own[0].ink[0].letter().is_some_and(|letter| letter.c == '1') && applied.is_none();
        let name = if is_indicator {
            Operation::Enclosed('(', ')').of(vec![name])
        } else {
            name
        };
        let Some((items, signs)) = applied else {
            return Ok(Read {
                value: name,
                count: length,
                takes_power: !with_power,
            });
        };
        let (head, mut arguments) = match name.as_symbol() {
            Some(_) => (name, Vec::new()),
            None => (
                Symbol::printed_as("apply", "\\mathrm{apply}").into(),
                vec![name],
            ),
        };
        arguments.extend(self.arguments(items, signs)?);
        let value = Operation::Applied.of([vec![head], arguments].concat());
        Ok(Read::base(
            self.with_marks(value, &factors[length])?,
            length + 1,
        ))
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
