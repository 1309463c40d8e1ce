//! TeX's own assignments and their prefixes: `\def`, `\let`, `\catcode` and the arithmetic of registers.

use super::{
    counters::arithmetic,
    definitions::{body, kinds, not_followed},
    expander::Expander,
    expansion::Depth,
    primitive::{Assigning, Primitive},
    scope::{Locality, Macro, MacroParameter, Meaning},
};
use crate::{
    input::{Place, Result},
    latex::token::{Category, Name, Token},
};
use std::sync::Arc;

/// What `\global`, `\long` and `\protected` have asked of the assignment after them.
#[derive(Clone, Copy, Default)]
pub(super) struct Prefixes {
    global: bool,
    long: bool,
    protected: bool,
}

impl Prefixes {
    fn locality(self) -> Locality {
        match self.global {
            true => Locality::Global,
            false => Locality::Local,
        }
    }
}

/// A macro with the parameters that stand between a `\def`'s name and its body.
fn with_parameters(text: Vec<Token>) -> Macro {
    let mut parts = text.split(|token| token.has(Category::Parameter));
    let prefix = kinds(parts.next().unwrap_or_default().to_vec());
    let mut parameters = Vec::new();
    for part in parts {
        match part {
            // A `#` before the body's brace.
            [] if let Some(last) = parameters.last_mut() => *last = MacroParameter::UntilBrace,
            [] => {}
            [_] => parameters.push(MacroParameter::Plain),
            [_, end @ ..] => parameters.push(MacroParameter::Until(kinds(end.to_vec()))),
        }
    }
    Macro {
        prefix,
        parameters,
        ..Macro::default()
    }
}

impl Expander {
    /// Reads on from a prefix to the assignment that it belongs to.
    pub fn prefixed(&mut self, first: &str) -> Result<()> {
        let mut prefixes = Prefixes::default();
        let mut name = Name::from(first);
        loop {
            prefixes.global |= &*name == "global";
            prefixes.long |= &*name == "long";
            prefixes.protected |= &*name == "protected";
            let Some(token) = self.expanded(Depth::All)? else {
                return Ok(());
            };
            name = match self.meaning(&token) {
                Some(Meaning::Register(register)) => {
                    return self.set_register(&register, prefixes, &token.place);
                }
                Some(Meaning::Standard(name)) => name,
                _ => "".into(),
            };
            match Primitive::named(&name) {
                Some(Primitive::Assigning(assignment)) => {
                    return self.assign(assignment, prefixes, &token.place);
                }
                Some(Primitive::Prefix) => {}
                _ if token.has(Category::Space) || &*name == "relax" => {}
                _ => {
                    self.input.unread(token);
                    return Ok(());
                }
            }
        }
    }

    pub fn set_register(
        &mut self,
        register: &Name,
        prefixes: Prefixes,
        place: &Place,
    ) -> Result<()> {
        self.eat('=');
        let value = self.integer(place)?;
        self.set_value(register, value, prefixes.locality());
        Ok(())
    }

    /// Gives `name` the meaning of `token`, as `\let` does.
    fn copy(&mut self, name: &Name, token: &Token, locality: Locality) {
        let outdated = self.outdated(token).cloned();
        let meaning = match (self.meaning(token), outdated) {
            (Some(meaning), None) => meaning,
            (meaning, doubt) => Meaning::uncertain(
                &doubt.unwrap_or_else(|| not_followed(&token.place)),
                meaning,
            ),
        };
        self.scope.define(name, meaning, locality);
    }

    /// `\advance\register by number`, or its like with another `operation`.
    fn update_register(
        &mut self,
        operation: fn(i64, i64) -> Option<i64>,
        locality: Locality,
        place: &Place,
    ) -> Result<()> {
        let Some(token) = self.expanded(Depth::All)? else {
            return Ok(());
        };
        // Any other register holds a length, which no number depends on.
        if let Some(Meaning::Register(register)) = self.meaning(&token) {
            let _by = self.eat('b') && self.eat('y');
            let old = self.value(&register, place);
            let value = arithmetic(old, self.integer(place)?, operation, place);
            self.set_value(&register, value, locality);
        } else if token.is_barrier() {
            self.input.push(vec![token]);
        }
        Ok(())
    }

    pub fn assign(
        &mut self,
        assignment: Assigning,
        prefixes: Prefixes,
        place: &Place,
    ) -> Result<()> {
        let locality = prefixes.locality();
        match assignment {
            Assigning::Def { expand, global } => {
                let name = self.target(place)?;
                let mut defined = with_parameters(self.until_brace(place)?);
                let mut text = self.argument(place)?;
                if expand {
                    text = self.expand_fully(text, Depth::Unprotected, place)?;
                }
                defined.body = body(text);
                (defined.long, defined.protected) = (prefixes.long, prefixes.protected);
                let locality = if global { Locality::Global } else { locality };
                self.redefine(&name, Meaning::Macro(Arc::new(defined)), locality, place);
            }
            Assigning::Let => {
                let name = self.target(place)?;
                self.eat('=');
                self.take_if(|token| token.has(Category::Space));
                let token = self.require(place)?;
                self.copy(&name, &token, locality);
            }
            Assigning::Futurelet => {
                let name = self.target(place)?;
                let first = self.require(place)?;
                let second = self.require(place)?;
                self.copy(&name, &second, locality);
                self.input.push(vec![first, second]);
            }
            Assigning::Advance => self.update_register(i64::checked_add, locality, place)?,
            Assigning::Multiply => self.update_register(i64::checked_mul, locality, place)?,
            Assigning::Divide => self.update_register(i64::checked_div, locality, place)?,
            Assigning::Category => {
                let code = self
                    .integer(place)?
                    .ok()
                    .and_then(|code| char::from_u32(code.try_into().ok()?));
                self.eat('=');
                let category = self.integer(place)?.ok().and_then(Category::of_code);
                if !code
                    .zip(category)
                    .is_some_and(|(c, category)| self.scope.settings.categories.set(c, category))
                {
                    return Err(not_followed(place).error());
                }
            }
        }
        Ok(())
    }
}
