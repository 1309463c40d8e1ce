//! Words and letters that may name a function. Those that do not are handed on to `wires` and `free_names`.

use super::{
    arguments::argument_list,
    formula::{Read, Resolver, function_or_factor, only_side},
    names::{self, KnownName, Referent},
    reach::ambiguous,
    roles::Unlisted,
    spelling,
};
use crate::{
    formula::{Expr, Function, Node, Operation, Symbol},
    input::Result,
    latex::{
        Ambiguity,
        ink::{Ink, Space},
        syntax::{Atom, Factor, Junction},
        token::listed,
    },
};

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
    let goes_on = |pair: &&[Factor]| {
        let joined = pair[1].junction == Junction::Touching
            || pair[1].junction == Junction::Apart && pair.iter().all(|factor| factor.ink[0].prose);
        let in_word = |ink: &Ink| ink.is_upright() || ink.prose && ink.is_digit();
        joined && pair[0].ink.len() == 1 && pair.iter().all(|factor| in_word(&factor.ink[0]))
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

fn known_function(name: &str) -> Option<Operation> {
    Some(KNOWN.iter().find(|(known, _)| *known == name)?.1)
}

/// Whether `factors` start with the name of a function that needs no brackets.
fn starts_function(factors: &[Factor]) -> bool {
    let name = names::spelt(&factors[..word(factors)], false).filter(|_| factors[0].is_letter());
    name.is_some_and(|name| {
        let stem = name.name().split('_').next().unwrap_or_default();
        known_function(stem).is_some() || listed(OTHERS, stem)
    })
}

impl Resolver<'_> {
    /// The argument of a function such as `\ln`: brackets, or the factors that touch each other. With it come the
    /// number of its factors, and whether it is in brackets.
    fn argument(&mut self, name: &Factor, rest: &[Factor]) -> Result<(Expr, usize, bool)> {
        let Some(first) = rest.first().filter(|first| first.is_beside()) else {
            return Err(name.error("this function has no argument"));
        };
        if first.bracketed().is_some() && !first.marked {
            return Ok((self.atom(first)?, 1, true));
        }
        let mut values = Vec::new();
        let mut at = 0;
        while at == 0
            || rest.get(at).is_some_and(|next| {
                next.is_beside()
                    && !starts_function(&rest[at..])
                    && !matches!(next.atom, Atom::Operator(_))
            })
        {
            if at > 0 && (rest[at].junction == Junction::Apart || !rest[at].is_letter()) {
                // A differential ends an argument.
                if rest[at].ink[0].is_letter_in("d") {
                    break;
                }
                return Err(ambiguous(&rest[at], "argument"));
            }
            let (value, count) = self.first_value(&rest[at..])?;
            values.push(value);
            at += count;
        }
        if rest
            .get(at)
            .is_some_and(|next| next.junction == Junction::Over)
            && !starts_function(&rest[at..])
        {
            return Err(ambiguous(&rest[at], "argument"));
        }
        Ok((Expr::product(values), at, false))
    }

    /// A function such as `\tanh` or `\sin`, whose name takes up `length` factors.
    fn function(&mut self, name: &Symbol, factors: &[Factor], length: usize) -> Result<Read> {
        let last = &factors[length - 1];
        let known = known_function(name.name());
        let (argument, count, bracketed) = self.argument(last, &factors[length..])?;
        let value = match (known, last.subscript()) {
            (Some(Operation::Log), None) if !last.marked => {
                let base = [None, Some(2), Some(10)][self.scope.choices.choose(LOGARITHM, "log")];
                let parts = [argument].into_iter().chain(base.map(Expr::integer));
                Operation::Log.of(parts.collect())
            }
            (Some(operation), None) if !last.marked => operation.of(vec![argument]),
            (Some(Operation::Log), Some(base)) => {
                Operation::Log.of(vec![argument, self.line(base)?])
            }
            _ => Operation::Applied.of(vec![
                self.spelt(&factors[..length], false)?.into(),
                argument,
            ]),
        };
        if bracketed
            && (listed("ln log lg", name.name()) || last.power.is_some())
            && let Some(power) = &factors[length + count - 1].power
        {
            return Err(power.ink[0]
                .place
                .error("ambiguous: this may be a power of the argument or of the function")
                .help("use brackets"));
        }
        match &last.power {
            Some(power) if power.ink.iter().all(Ink::is_digit) => {
                Ok(Read::complete(self.raised(value, power)?, length + count))
            }
            Some(power) => Err(power.ink[0]
                .place
                .error("ambiguous: this may be an inverse function or a power")),
            None => Ok(Read::new(value, length + count, bracketed)),
        }
    }

    /// Reads what starts with a letter, trying in turn a wire in an event, the `known` name, a standard function, a
    /// constant and a free name. Nothing if the caller is to take `known` as it is, or to report an unknown name.
    pub(super) fn letters(
        &mut self,
        factors: &[Factor],
        known: Option<&KnownName>,
    ) -> Result<Option<Read>> {
        let length = word(factors);
        let has_list = argument_list(&factors[length..]).is_some();
        let is_index = known.is_some_and(
            |name| matches!(&name.meaning, Referent::Symbol(symbol) if self.indices.contains(symbol)),
        );
        if self.in_event
            && !is_index
            && !has_list
            && let Some(wire) = self.wire(factors)?
        {
            return Ok(Some(wire));
        }
        // Bold letters side by side are more often a product than a word.
        if let Some(name) =
            known.filter(|name| name.factors >= length || factors[0].ink[0].has_font())
        {
            let letters = &factors[..name.factors];
            return Ok(match &name.meaning {
                Referent::Function(_) if !has_list && self.open => {
                    Some(self.opaque_operator(self.spelt(letters, false)?, factors, length)?)
                }
                Referent::Function(_) => None,
                Referent::Symbol(_) => self
                    .indexed(letters, name.with_power, true)?
                    .map(|value| Read::new(value, name.factors, !name.with_power)),
            });
        }
        match self.standard_function(factors, length)? {
            Some(read) => Ok(Some(read)),
            None => self.unlisted_name(factors, length),
        }
    }

    /// A probability, a function or an operator whose usual name takes up `length` factors.
    fn standard_function(&mut self, factors: &[Factor], length: usize) -> Result<Option<Read>> {
        let Some(stem) = names::stem(&factors[..length]) else {
            return Ok(None);
        };
        let name = stem.name();
        let list = argument_list(&factors[length..]);
        let upright = factors[0].ink[0].is_upright() || factors[0].ink[0].has_font();
        let is_bare = factors[length - 1].ink.len() == 1;
        let is_known = known_function(name).is_some();
        if is_bare && let Some(value) = self.of_wires(&stem, &factors[length..])? {
            Ok(Some(Read::base(value, length + 1)))
        } else if (is_known || self.open && listed(OTHERS, name) && list.is_none())
            && (upright || list.is_some())
        {
            self.function(&stem, factors, length).map(Some)
        } else if let Some((items, _)) = list.filter(|_| name == "abs" && is_bare) {
            let value = Node::Call(Function::Abs, vec![self.enclosed(items, &factors[length])?]);
            Ok(Some(Read::base(value.into(), length + 1)))
        } else if self.open && upright && listed(OPERATORS, name) {
            let operator = Symbol::printed_as(name, &format!("\\operatorname*{{{name}}}"));
            self.opaque_operator(operator, factors, length).map(Some)
        } else if self.open && is_known && length > 1 && !upright {
            Err(function_or_factor(&factors[0].place()))
        } else {
            Ok(None)
        }
    }

    /// A word of `length` factors that the scope does not list: a constant, a free name, a family's member or a wire.
    fn unlisted_name(&mut self, factors: &[Factor], length: usize) -> Result<Option<Read>> {
        let (letters, rest) = factors.split_at(length);
        let list = argument_list(rest);
        let is_defined = list.is_some()
            && names::spelt(letters, false).is_some_and(|name| self.functions.contains(&name));
        let unlisted = Unlisted {
            factors: letters,
            with_power: factors[0].power.as_ref().is_some_and(|power| {
                let is_letters = power.ink.iter().all(|ink| ink.letter().is_some());
                names::is_decoration(&power.ink) && !is_letters && !self.scope.usage.euler
            }),
            next: None,
        };
        // `\pi(x)` is a function, and `\pi (a + b)` a product.
        let has_one_argument = list
            .is_some_and(|(items, _)| only_side(items).is_none_or(|side| side.atom().is_some()));
        let is_function = has_one_argument && factors[0].power.is_none() && rest[0].power.is_none();
        if !is_defined
            && !is_function
            && let Some(constant) = self.constant(&unlisted)
        {
            Ok(Some(Read::base(constant, 1)))
        } else if self.open || is_defined {
            let is_spaced = |next: &Factor| next.is_beside() && next.ink[0].space == Space::Word;
            if length > 1 && factors[0].ink[0].prose && rest.first().is_some_and(is_spaced) {
                return Err(function_or_factor(&factors[0].place()));
            }
            self.free_name(factors, length).map(Some)
        } else if let Ok(Some(value)) = self.indexed(letters, false, false) {
            Ok(Some(Read::base(value, length)))
        } else if self.scope.has_bits {
            self.wire(factors)
        } else {
            Ok(None)
        }
    }
}
