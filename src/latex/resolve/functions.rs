//! Words and letters that may name a function. Those that do not are handed on to `wires` and `free_names`.

use super::{
    arguments::argument_list,
    formula::{Read, Resolver, function_or_factor, only_side},
    names::{self, Meaning, Name},
    roles::Unlisted,
    spelling,
};
use crate::{
    formula::{Expr, Function, Node, Operation, Symbol},
    input::Result,
    latex::{
        Ambiguity,
        ink::{Ink, Space},
        syntax::{Atom, Factor, Joint},
        token::listed,
    },
};
use itertools::Itertools;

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

/// A logarithm without a base.
const LOGARITHM: Ambiguity = Ambiguity {
    meanings: &[
        "the natural logarithm",
        "the logarithm in base 2",
        "the logarithm in base 10",
    ],
    has_default: true,
};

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
    match 1 + factors
        .windows(2)
        .take(spelling::LONGEST)
        .take_while(|pair| goes_on(pair))
        .count()
    {
        1 => names::italic_word(names::run(factors).iter().map(|factor| &factor.ink[0])),
        upright => upright,
    }
}

impl Resolver<'_> {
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
            (Some((_, Operation::Log)), None) if !last.marked => {
                let base = [None, Some(2), Some(10)][self.scope.choices.choose(LOGARITHM, "log")];
                Operation::Log.of([argument]
                    .into_iter()
                    .chain(base.map(Expr::integer))
                    .collect())
            }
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
        // Bold letters side by side are more often a product than a word.
        let has_font = factors[0].ink[0]
            .letter()
            .is_some_and(|letter| letter.font.is_some());
        if let Some(name) = known.filter(|name| name.factors >= length || has_font) {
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
            }
        }
        let is_defined = list.is_some()
            && names::spelt(&factors[..length], false)
                .is_some_and(|name| self.functions.contains(&name));
        let unlisted = Unlisted {
            factors: &factors[..length],
            with_power: factors[0].power.as_ref().is_some_and(|power| {
                let is_letters = power.ink.iter().all(|ink| ink.letter().is_some());
                names::is_decoration(&power.ink) && !is_letters && !self.scope.usage.euler
            }),
            next: None,
        };
        // `\pi(x)` is a function, and `\pi (a + b)` a product.
        let has_one_argument = list
            .is_some_and(|(items, _)| only_side(items).is_none_or(|side| side.atom().is_some()));
        let is_function =
            has_one_argument && factors[0].power.is_none() && factors[length].power.is_none();
        if let Some(constant) = (!is_defined && !is_function)
            .then(|| self.constant(&unlisted))
            .flatten()
        {
            return Ok(Some(Read::base(constant, 1)));
        }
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
