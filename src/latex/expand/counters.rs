//! Whole numbers, registers and LaTeX's counters.

use super::{
    expander::Expander,
    expansion::{Depth, uncertain_use},
    primitive::{Counting, Numeral},
    scope::{Locality, Meaning},
};
use crate::{
    input::{Error, Place, Result, error::excerpt},
    latex::token::{Category, Doubt, Kind, Name, Token, characters, typed},
};

/// A number, or why it is not known.
pub(super) type Count = std::result::Result<i64, Doubt>;

/// The counter that numbers equations.
pub(super) const EQUATION: &str = "equation";

/// Under which name a register's value is kept. No typed command has it.
fn value_name(command: &str) -> Name {
    format!("value of {command}").into()
}

fn unknown(place: &Place) -> Doubt {
    let command = excerpt(place.text());
    Doubt::at(
        place,
        format!("the number in `{command}` could not be worked out"),
    )
}

/// `operation` on two numbers, within the range that TeX has.
pub(super) fn arithmetic(
    a: Count,
    b: Count,
    operation: fn(i64, i64) -> Option<i64>,
    place: &Place,
) -> Count {
    operation(a?, b?)
        .filter(|value| i32::try_from(*value).is_ok())
        .ok_or_else(|| unknown(place))
}

fn roman(mut value: i64) -> String {
    const SIGNS: [&str; 13] = [
        "m", "cm", "d", "cd", "c", "xc", "l", "xl", "x", "ix", "v", "iv", "i",
    ];
    const VALUES: [i64; 13] = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let mut text = String::new();
    for (sign, worth) in SIGNS.into_iter().zip(VALUES) {
        while value >= worth {
            text.push_str(sign);
            value -= worth;
        }
    }
    text
}

impl Numeral {
    fn write(self, value: i64) -> Option<String> {
        let (text, upper) = match self {
            Self::Arabic => (value.to_string(), false),
            Self::Roman { upper } if value < 10_000 => (roman(value), upper),
            Self::Letter { .. } if value == 0 => (String::new(), false),
            Self::Letter { upper } if (1..=26).contains(&value) => {
                (char::from(b'a' + value as u8 - 1).into(), upper)
            }
            _ => return None,
        };
        Some(if upper { text.to_uppercase() } else { text })
    }
}

impl Expander {
    pub fn value(&self, register: &Name, place: &Place) -> Count {
        match self.scope.meaning(register) {
            Meaning::Value(value) => Ok(value),
            Meaning::Uncertain(doubt, _) => Err(doubt),
            _ => Err(unknown(place)),
        }
    }

    pub fn set_value(&mut self, register: &Name, value: Count, locality: Locality) {
        if *register == value_name(&format!("c@{EQUATION}")) {
            self.doubt_numbers_if_unsure();
        }
        let meaning = value.map_or_else(|doubt| Meaning::uncertain(&doubt, []), Meaning::Value);
        self.scope.define(register, meaning, locality);
    }

    /// The next token after expansion, if `accept` takes it.
    fn expanded_if(&mut self, accept: impl Fn(&Token) -> bool) -> Result<Option<Token>> {
        let token = self.expanded(Depth::All)?;
        Ok(token.and_then(|token| {
            self.input.unread(token);
            self.take_if(accept)
        }))
    }

    /// Takes `c` if it is next after expansion, spaces aside.
    pub fn eat_expanded(&mut self, c: char) -> Result<bool> {
        while self
            .expanded_if(|token| token.has(Category::Space))?
            .is_some()
        {}
        Ok(self.expanded_if(|token| token.is(c))?.is_some())
    }

    fn digits(&mut self, radix: u32, place: &Place) -> Result<Count> {
        let mut digits = Vec::new();
        while let Some(digit) =
            self.expanded_if(|token| matches!(token.kind, Kind::Char(c, _) if c.is_digit(radix)))?
        {
            digits.push(digit);
        }
        // More digits may hide in what is not known.
        if let Some(next) =
            self.take_if(|token| matches!(token.kind, Kind::Unknown(_) | Kind::Perhaps(_)))
        {
            self.input.unread(next);
            return Ok(Err(unknown(place)));
        }
        self.take_if(|token| token.has(Category::Space));
        Ok(i32::from_str_radix(&typed(&digits), radix)
            .map(i64::from)
            .map_err(|_| unknown(place)))
    }

    /// A number as TeX reads one.
    pub fn integer(&mut self, place: &Place) -> Result<Count> {
        let mut sign = 1;
        loop {
            if self.eat_expanded('-')? {
                sign = -sign;
            } else if !self.eat_expanded('+')? {
                break;
            }
        }
        let size = if self.eat('`') {
            let text = typed(self.take().as_slice());
            self.take_if(|token| token.has(Category::Space));
            text.chars()
                .last()
                .map(|c| u32::from(c).into())
                .ok_or_else(|| unknown(place))
        } else if self.eat('"') {
            self.digits(16, place)?
        } else if self.eat('\'') {
            self.digits(8, place)?
        } else if let Some(token) = self.take_if(|token| token.command().is_some()) {
            match self.meaning(&token) {
                Some(Meaning::Register(register)) => self.value(&register, place),
                Some(Meaning::Uncertain(cause, _)) => {
                    Err(uncertain_use(&typed(&[token])[1..], &cause, place))
                }
                Some(meaning) if meaning.is_standard("numexpr") => {
                    let value = self.nested(place, |this| this.sum(place))?;
                    self.take_if(|token| token.calls("relax"));
                    value
                }
                _ => Err(unknown(place)),
            }
        } else {
            self.digits(10, place)?
        };
        Ok(size.map(|size| sign * size))
    }

    /// Sums of products, as `\numexpr` and the `calc` package have them. They differ on division, which is left out.
    fn sum(&mut self, place: &Place) -> Result<Count> {
        let mut total = Ok(0);
        let mut product = Ok(1);
        loop {
            let factor = if self.eat_expanded('(')? {
                let inner = self.nested(place, |this| this.sum(place))?;
                if self.eat(')') {
                    inner
                } else {
                    Err(unknown(place))
                }
            } else {
                self.integer(place)?
            };
            product = arithmetic(product, factor, i64::checked_mul, place);
            if self.eat_expanded('*')? {
                continue;
            }
            total = arithmetic(total, product, i64::checked_add, place);
            product = match () {
                () if self.eat('+') => Ok(1),
                () if self.eat('-') => Ok(-1),
                () if self.eat('/') => Err(unknown(place)),
                () => return Ok(total),
            };
        }
    }

    /// An argument that is a number and nothing more.
    fn number_argument(&mut self, place: &Place) -> Result<Count> {
        let tokens = self.argument(place)?;
        self.apart(tokens, place, |this| {
            let value = this.sum(place)?;
            let rest = this.take_if(|token| token.kind != Kind::Stop && !token.calls("relax"));
            Ok(if rest.is_some() {
                value.and(Err(unknown(place)))
            } else {
                value
            })
        })
    }

    /// The tokens that print the number that comes next.
    pub fn numeral(&mut self, numeral: Numeral, place: &Place) -> Result<Vec<Token>> {
        let value = if self.at_brace() {
            self.number_argument(place)?
        } else {
            self.integer(place)?
        };
        let text = value.and_then(|value| numeral.write(value).ok_or_else(|| unknown(place)));
        Ok(match text {
            Ok(text) => characters(&text, place),
            Err(doubt) => vec![Kind::Unknown(doubt).at(place)],
        })
    }

    /// The register of a counter that is followed. Pages, figures and the like are not.
    fn followed(&self, name: &str) -> Option<Name> {
        match self.scope.meaning(&format!("c@{name}").into()) {
            Meaning::Register(register) => Some(register),
            _ => None,
        }
    }

    fn add_to_counter(&mut self, name: &str, more: Count, place: &Place) {
        if let Some(register) = self.followed(name) {
            let value = arithmetic(self.value(&register, place), more, i64::checked_add, place);
            self.set_value(&register, value, Locality::Global);
        }
    }

    fn set_counter(&mut self, name: &str, value: Count) {
        if let Some(register) = self.followed(name) {
            self.set_value(&register, value, Locality::Global);
        }
    }

    /// Puts each level of section within the one above it.
    pub fn start_counters(&mut self) {
        for pair in ["section", "subsection", "subsubsection", "paragraph"].windows(2) {
            self.resets.insert(pair[0].into(), vec![pair[1].into()]);
        }
    }

    /// Adds one to a counter, and resets those within it, and those within them.
    pub fn step(&mut self, name: &str, place: &Place) {
        self.add_to_counter(name, Ok(1), place);
        let mut reset: Vec<Name> = vec![name.into()];
        for index in 0.. {
            let Some(outer) = reset.get(index) else { break };
            for inner in self.resets.get(outer).cloned().unwrap_or_default() {
                self.input.spend(reset.len(), place);
                if !reset.contains(&inner) {
                    self.set_counter(&inner, Ok(0));
                    reset.push(inner);
                }
            }
        }
    }

    /// Makes `command` a count register that holds 0.
    pub fn new_register(&mut self, command: &Name) {
        let (scope, value) = (&mut self.scope, value_name(command));
        scope.define(command, Meaning::Register(value.clone()), Locality::Global);
        scope.define(&value, Meaning::Value(0), Locality::Global);
    }

    /// Puts the counter `name` within the one that the next argument names, or takes it out.
    fn set_reset(&mut self, name: &str, within: bool, place: &Place) -> Result<()> {
        let outer = self.text_argument(place)?;
        // A counter that hangs on one that is not followed is no longer followed itself.
        let why = format!("the counter `{}` is not followed", excerpt(&outer));
        let stray = (within && self.followed(&outer).is_none()).then(|| Doubt::at(place, why));
        if let Some(doubt) = self.scope.settings.unsure.clone().or(stray) {
            self.scope
                .spoil(&format!("c@{name}").into(), &doubt, Locality::Global);
            let inner = self.resets.get(name);
            if name == EQUATION || inner.is_some_and(|inner| inner.contains(&EQUATION.into())) {
                self.doubt_numbers(doubt);
            }
        }
        let inner = self.resets.entry(outer.into()).or_default();
        inner.retain(|known| **known != *name);
        inner.extend(within.then(|| name.into()));
        Ok(())
    }

    pub fn count(&mut self, counting: Counting, place: &Place) -> Result<()> {
        let name = self.text_argument(place)?;
        match counting {
            Counting::Doubt => self.doubt_numbers(Error::input(name).at(place)),
            Counting::New => {
                let stem = format!("c@{name}");
                self.new_register(&stem.as_str().into());
                let arabic = Meaning::text(vec![Kind::named("@arabic"), Kind::named(&stem)]);
                self.scope
                    .define(&format!("the{name}").into(), arabic, Locality::Global);
            }
            Counting::Set => {
                let value = self.number_argument(place)?;
                if name == EQUATION && self.display.is_some() {
                    self.doubt_numbers(place.error("the counter is set inside a display"));
                }
                self.set_counter(&name, value);
            }
            Counting::Add => {
                let more = self.number_argument(place)?;
                self.add_to_counter(&name, more, place);
            }
            Counting::Step => self.step(&name, place),
            Counting::Reset(within) => self.set_reset(&name, within, place)?,
        }
        Ok(())
    }
}
