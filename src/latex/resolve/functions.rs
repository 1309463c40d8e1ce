//! Letters that are no known symbol: functions, wires, indexed symbols, and the free names of plain algebra.

use super::{
    formula::{Read, Resolver, function_or_factor, only_side},
    names::{self, Meaning, Name},
    spelling, usage,
};
use crate::{
    formula::{Expr, Function, GIVEN, HOLE, Node, Operation, Symbol},
    input::Result,
    latex::{
        ink::{Ink, Mark, Space},
        parse,
        syntax::{Atom, Chain, Factor, Joint},
        token::listed,
    },
};
use itertools::Itertools;

pub(super) const PROBABILITY: &str = "P Pr Prob p mathbbP \\mathbf{P} \\mathsf{P}";
pub(super) const EXPECTATION: &str = "E mathbbE \\mathbf{E} \\mathsf{E}";
const VARIANCE: &str = "Var var mathbbV";

const KNOWN: [(&str, Operation); 7] = [
    ("sqrt", Operation::Root),
    ("exp", Operation::Exp),
    ("ln", Operation::Ln),
    ("log", Operation::Log),
    ("sinh", Operation::Sinh),
    ("cosh", Operation::Cosh),
    ("tanh", Operation::Tanh),
];

/// Functions that need no brackets, and of which nothing is known.
const OTHERS: &str = "sin cos tan cot sec csc arcsin arccos arctan coth lg det tr dim deg erf sgn sign logit Var Cov mathbbE mathbbP";

/// Words that act on the rest of their product, as a sum's sign does.
const OPERATORS: &str = "lim liminf limsup sup inf min max arg argmin argmax";

/// Italic letters are a product, except for these.
const ITALIC_WORDS: &str =
    "RMSE SCC MSE SNR Prob Pr Var Cov sqrt exp log ln sinh cosh tanh sin cos tan abs min max";

/// How many factors make the word or the one letter that `factors` start with.
fn word(factors: &[Factor]) -> usize {
    let letter = |factor: &Factor| factor.ink[0].letter();
    let goes_on = |pair: &&[Factor]| {
        let joined = pair[1].joint == Joint::Touching
            || pair[1].joint == Joint::Apart && pair.iter().all(|factor| factor.ink[0].prose);
        let in_word = |factor: &Factor| {
            letter(factor).is_some_and(|letter| letter.upright)
                || factor.ink[0].prose && factor.ink[0].is_digit()
        };
        joined && pair[0].ink.len() == 1 && pair.iter().all(in_word)
    };
    let run = names::run(factors);
    let italic = run.iter().enumerate().map_while(|(at, factor)| {
        letter(factor).filter(|letter| {
            letter.font.is_none() && (at == 0 || factor.ink[0].space == Space::None)
        })
    });
    let italic: String = italic.map(|letter| letter.c).collect();
    match 1 + factors
        .windows(2)
        .take(spelling::LONGEST)
        .take_while(|pair| goes_on(pair))
        .count()
    {
        1 => ITALIC_WORDS
            .split(' ')
            .find(|word| italic.starts_with(word))
            .map_or(1, str::len),
        upright => upright,
    }
}

/// The brackets that start `factors`, if they can hold arguments.
fn argument_list(factors: &[Factor]) -> Option<(&[Chain], &[char])> {
    match &factors
        .first()
        .filter(|first| first.is_beside() && first.ink[0].space < Space::Word)?
        .atom
    {
        Atom::Bracket {
            open: open @ ('(' | '[' | '{'),
            close,
            items,
            signs,
        } if open == close => Some((items, signs)),
        _ => None,
    }
}

impl Resolver<'_> {
    /// A chain within brackets: a formula, or the statement that its relations hold.
    fn item(&mut self, chain: &Chain) -> Result<Expr> {
        if let Some(sign) = &chain.sides[0].sign {
            return Err(sign.place.error("this relation has no left side"));
        }
        let sides: Vec<Expr> = chain
            .sides
            .iter()
            .map(|side| self.side(side))
            .try_collect()?;
        let signs = chain.sides.iter().filter_map(|side| {
            if let Mark::Sign(sign) = side.sign.as_ref()?.mark {
                Some(sign)
            } else {
                None
            }
        });
        let relations = sides
            .windows(2)
            .zip(signs)
            .map(|(pair, sign)| Expr::infix(sign, pair.to_vec()))
            .collect_vec();
        Ok(Expr::infix(
            ',',
            if relations.is_empty() {
                sides
            } else {
                relations
            },
        ))
    }

    /// What stands between the commas of a list; all of it as one, if it has a bar or a semicolon.
    pub(super) fn arguments(&mut self, items: &[Chain], signs: &[char]) -> Result<Vec<Expr>> {
        fn joined(items: &[Expr], signs: &[char]) -> Vec<Expr> {
            let Some(loosest) = ";:∣‖,∨∪∧∩".chars().find(|sign| signs.contains(sign))
            else {
                return items.to_vec();
            };
            let mut start = 0;
            let parts = signs.split(|sign| *sign == loosest).map(|own| {
                start += own.len() + 1;
                Expr::infix(',', joined(&items[start - own.len() - 1..start], own))
            });
            if loosest == ',' {
                parts.collect()
            } else {
                vec![Expr::infix(loosest, parts.collect())]
            }
        }
        Ok(joined(
            &items
                .iter()
                .map(|item| self.item(item))
                .collect::<Result<Vec<_>>>()?,
            signs,
        ))
    }

    /// The argument of a function such as `\ln`: brackets, or the factors that touch each other.
    fn argument(&mut self, name: &Factor, rest: &[Factor]) -> Result<(Expr, usize, bool)> {
        if let Some(first) = rest.first().filter(|first| {
            first.is_beside()
                && matches!(
                    first.atom,
                    Atom::Bracket {
                        open: '(' | '[' | '{',
                        ..
                    }
                )
                && !first.marked
        }) {
            return Ok((self.atom(first)?, 1, true));
        }
        let starts_function = |at: usize| {
            let name = names::spelt(&rest[at..at + word(&rest[at..])], false)
                .filter(|_| matches!(rest[at].atom, Atom::Letter));
            let name =
                name.map(|name| name.name().split('_').next().unwrap_or_default().to_owned());
            name.is_some_and(|name| {
                KNOWN.iter().any(|(known, _)| *known == name) || listed(OTHERS, &name)
            })
        };
        if !rest.first().is_some_and(Factor::is_beside) {
            return Err(name.place().error("this function has no argument"));
        }
        let mut values = Vec::new();
        let mut at = 0;
        while at == 0
            || rest.get(at).is_some_and(|next| {
                next.is_beside() && !starts_function(at) && !matches!(next.atom, Atom::Operator(_))
            })
        {
            if at > 0 && (rest[at].joint == Joint::Apart || !matches!(rest[at].atom, Atom::Letter))
            {
                // A differential ends an argument.
                if rest[at].ink[0]
                    .letter()
                    .is_some_and(|letter| letter.c == 'd')
                {
                    break;
                }
                return Err(rest[at]
                    .place()
                    .error("ambiguous: this may or may not be part of the argument")
                    .help("use brackets"));
            }
            let (value, count) = self.first_value(&rest[at..])?;
            values.push(value);
            at += count;
        }
        if rest.get(at).is_some_and(|next| next.joint == Joint::Over) && !starts_function(at) {
            return Err(rest[at]
                .place()
                .error("ambiguous: this may or may not be part of the argument")
                .help("use brackets"));
        }
        Ok((Expr::product(values), at, false))
    }

    /// A function such as `\tanh` or `\sin`, whose name takes up `length` factors.
    fn function(&mut self, name: &Symbol, factors: &[Factor], length: usize) -> Result<Read> {
        let last = &factors[length - 1];
        let known = KNOWN.iter().find(|(known, _)| *known == name.name());
        let (argument, count, bracketed) = self.argument(last, &factors[length..])?;
        let value = match (known, last.subscript()) {
            (Some((_, operation)), None) if !last.marked => operation.of(vec![argument]),
            (Some((_, Operation::Log)), Some(base)) => {
                Operation::Log.of(vec![argument, self.line(base)?])
            }
            _ => Operation::Applied.of(vec![
                self.spelt(&factors[..length], false)?.into(),
                argument,
            ]),
        };
        let raised = factors[length + count - 1]
            .power
            .as_ref()
            .filter(|_| bracketed);
        if let Some(power) =
            raised.filter(|_| listed("ln log lg", name.name()) || last.power.is_some())
        {
            return Err(power.ink[0]
                .place
                .error("ambiguous: this may be a power of the argument or of the function")
                .help("use brackets"));
        }
        match last
            .power
            .as_ref()
            .map(|power| (power, power.ink.iter().all(Ink::is_digit)))
        {
            Some((power, true)) => Ok(Read::whole(self.raised(value, power)?, length + count)),
            Some((power, false)) => Err(power.ink[0]
                .place
                .error("ambiguous: this may be an inverse function or a power")),
            None => Ok(Read {
                value,
                count: length + count,
                takes_power: bracketed,
            }),
        }
    }

    fn spelt(&self, factors: &[Factor], with_power: bool) -> Result<Symbol> {
        names::spelt(factors, with_power).ok_or_else(|| names::unknown(factors, &self.known))
    }

    /// A wire, with a bar or a prime for its complement.
    fn wire(&mut self, factors: &[Factor]) -> Result<Option<Read>> {
        if let [
            Ink {
                mark: Mark::Accent("bar" | "overline", inner),
                ..
            },
            scripts @ ..,
        ] = &factors[0].ink[..]
        {
            let lowered = scripts
                .iter()
                .filter(|ink| matches!(ink.mark, Mark::Subscript(_)));
            let value = self
                .line(&inner.iter().chain(lowered).cloned().collect_vec())
                .ok();
            let value = value.filter(|value| value.has(&|operation| operation == Operation::Wire));
            return Ok(value.map(|value| Read::base(Operation::Not.of(vec![value]), 1)));
        }
        for count in (1..=names::reach(factors)).rev() {
            let Some(printed) = names::spelt(&factors[..count], false) else {
                continue;
            };
            let plain = printed.name().strip_suffix('\'');
            if let Some(wire) = self.scope.wire(plain.unwrap_or(printed.name())) {
                let wire = Operation::Wire.of(vec![
                    plain.map_or(printed.clone(), Symbol::new).into(),
                    Expr::symbol(wire),
                ]);
                return Ok(Some(Read::base(
                    if plain.is_some() {
                        Operation::Not.of(vec![wire])
                    } else {
                        wire
                    },
                    count,
                )));
            }
        }
        Ok(None)
    }

    /// `P(...)`, `E[...]` or `Var[...]` of the circuit's wires.
    fn of_wires(&mut self, name: &Symbol, list: &[Factor]) -> Result<Option<Expr>> {
        let kinds = [
            (PROBABILITY, Operation::Probability),
            (EXPECTATION, Operation::Expectation),
            (VARIANCE, Operation::Variance),
        ];
        let kind = kinds
            .into_iter()
            .find(|(names, _)| listed(names, name.name()) && !self.scope.wires.is_empty());
        let Some(((_, operation), (items, signs))) = kind.zip(argument_list(list)) else {
            return Ok(None);
        };
        let outer = std::mem::replace(&mut self.in_event, true);
        let arguments = self.arguments(items, signs);
        self.in_event = outer;
        let event = Expr::infix(',', arguments?);
        let is_list = |event: &Expr| matches!(event.operation(), Some((Operation::Infix(sign), _)) if sign.character() == ',');
        let subject = match event.operation() {
            Some((Operation::Infix(sign), [subject, _])) if sign.character() == GIVEN => subject,
            _ => &event,
        };
        if !event.has(&|operation| operation == Operation::Wire)
            || list[0].marked
            || operation != Operation::Probability && is_list(subject)
        {
            return Err(list[0]
                .place()
                .error("expected an event or a formula in the circuit's wires"));
        }
        Ok(Some(operation.of(vec![event])))
    }

    /// A name with an index of a sum in it, or a letter that counts.
    fn indexed(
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
    fn free_name(&mut self, factors: &[Factor], length: usize) -> Result<Read> {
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

    /// What starts with a letter, unless that is `known` or nothing can be made of it.
    pub(super) fn letters(
        &mut self,
        factors: &[Factor],
        known: Option<&Name>,
    ) -> Result<Option<Read>> {
        let length = word(factors);
        let upright = factors[0].ink[0]
            .letter()
            .is_some_and(|letter| letter.upright || letter.font.is_some());
        let stem = spelling::symbol(
            &factors[..length]
                .iter()
                .map(|factor| factor.ink[0].clone())
                .collect_vec(),
        );
        let list = argument_list(&factors[length..]);
        let is_bare = factors[length - 1].ink.len() == 1;
        if self.in_event
            && known
                .is_none_or(|name| !matches!(&name.meaning, Meaning::Symbol(symbol) if self.indices.contains(symbol)))
            && list.is_none()
            && let Some(wire) = self.wire(factors)?
        {
            return Ok(Some(wire));
        }
        if let Some(name) = known.filter(|name| name.factors >= length) {
            let own = &factors[..name.factors];
            return Ok(match &name.meaning {
                Meaning::Function(_) if list.is_none() && self.open => {
                    Some(self.opaque_operator(self.spelt(own, false)?, factors, length)?)
                }
                Meaning::Function(_) => None,
                Meaning::Symbol(_) => {
                    let indexed = self.indexed(own, name.with_power, true)?;
                    indexed.map(|value| Read {
                        value,
                        count: name.factors,
                        takes_power: !name.with_power,
                    })
                }
            });
        }
        if let Some(stem) = &stem {
            let name = stem.name();
            if let Some(value) = is_bare
                .then(|| self.of_wires(stem, &factors[length..]))
                .transpose()?
                .flatten()
            {
                return Ok(Some(Read::base(value, length + 1)));
            }
            let is_known = KNOWN.iter().any(|(known, _)| *known == name);
            if (is_known || self.open && listed(OTHERS, name) && list.is_none())
                && (upright || list.is_some())
            {
                return self.function(stem, factors, length).map(Some);
            } else if let Some((items, _)) = list.filter(|_| name == "abs" && is_bare) {
                let value =
                    Node::Call(Function::Abs, vec![self.enclosed(items, &factors[length])?]);
                return Ok(Some(Read::base(value.into(), length + 1)));
            } else if self.open && upright && listed(OPERATORS, name) {
                return self
                    .opaque_operator(
                        Symbol::printed_as(name, &format!("\\operatorname*{{{name}}}")),
                        factors,
                        length,
                    )
                    .map(Some);
            } else if self.open && is_known && length > 1 && !upright {
                return Err(function_or_factor(&factors[0].place()));
            } else if name == "e"
                && !factors[0].marked
                && self.scope.usage.euler
                && (self.open || factors[0].power.is_some())
            {
                return Ok(Some(Read::base(
                    Operation::Exp.of(vec![Expr::integer(1)]),
                    1,
                )));
            }
        }
        let is_defined = list.is_some()
            && names::spelt(&factors[..length], false)
                .is_some_and(|name| self.scope.functions.contains(&name));
        if self.open || is_defined {
            let is_prose = length > 1 && factors[0].ink[0].prose;
            if is_prose
                && factors
                    .get(length)
                    .is_some_and(|next| next.is_beside() && next.ink[0].space == Space::Word)
            {
                return Err(function_or_factor(&factors[0].place()));
            }
            return self.free_name(factors, length).map(Some);
        }
        if let Some(value) = self
            .indexed(&factors[..length], false, false)
            .ok()
            .flatten()
        {
            return Ok(Some(Read::base(value, length)));
        }
        if self.scope.has_bits {
            self.wire(factors)
        } else {
            Ok(None)
        }
    }
}
