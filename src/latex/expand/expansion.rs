//! Expanding tokens until one comes that does something: macros, `\csname`, `\expandafter` and their kin.

use super::{
    arguments::NO_VALUE,
    expander::Expander,
    primitive::{Expandable, Primitive, Test},
    scope::Meaning,
};
use crate::{
    input::{Error, Place, Result, error::excerpt, limits},
    latex::token::{Doubt, Kind, Name, Token, characters, typed},
};

/// Whether protected macros are expanded too. `\edef` leaves them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Depth {
    All,
    Unprotected,
}

/// Why a command whose meaning is uncertain cannot be used at `place`.
pub(super) fn uncertain_use(name: &str, cause: &Doubt, place: &Place) -> Doubt {
    let cause = cause.error();
    let at = cause
        .places
        .first()
        .map_or_else(String::new, |place| format!(" ({place})"));
    place
        .error(format!(
            "the meaning of `\\{}` is uncertain: {}{at}",
            excerpt(name),
            cause.message
        ))
        .into()
}

impl Expander {
    fn expandable(&mut self, meaning: &Meaning) -> Option<Expandable> {
        match meaning {
            Meaning::Standard(name) => match Primitive::named(name) {
                Some(Primitive::Expandable(expandable)) => Some(expandable),
                None if self.is_conditional(meaning) => Some(Expandable::Test(Test::Undecidable)),
                _ => None,
            },
            Meaning::Uncertain(..) if self.is_conditional(meaning) => {
                Some(Expandable::Test(Test::Undecidable))
            }
            _ => None,
        }
    }

    /// Expands `token` once. It comes back if it is not expandable.
    pub fn expand_once(&mut self, token: Token, depth: Depth) -> Result<Option<Token>> {
        let Some(name) = token.command() else {
            return Ok(Some(token));
        };
        let meaning = self.scope.meaning(name);
        let place = &token.place;
        let outdated = self
            .scope
            .outdated(name)
            .map(|cause| uncertain_use(name, cause, place));
        if let Meaning::Macro(called) = &meaning {
            if called.protected && depth == Depth::Unprotected {
                return Ok(Some(token));
            }
            if let Some(doubt) = outdated {
                self.emit(Kind::Unknown(doubt), place);
            }
            let is_argument = |kind: &Kind| matches!(kind, Kind::Argument(_));
            return match self.call(called, place) {
                // A macro that only chooses among its arguments is how a branch reaches past its `\fi`.
                Err(_) if called.body.iter().all(is_argument) && self.open_branches() > 0 => {
                    self.reaches_out = true;
                    Ok(None)
                }
                outcome => outcome.map(|()| None),
            };
        }
        let expandable = match self.expandable(&meaning) {
            Some(Expandable::Test(_)) if outdated.is_some() => Expandable::Test(Test::Undecidable),
            Some(expandable) => expandable,
            None => return Ok(Some(token)),
        };
        self.nested(place, |this| this.apply(expandable, place, depth))
    }

    /// Runs a step that may come back to expansion, and so needs a bound on its depth.
    pub fn nested<T>(
        &mut self,
        place: &Place,
        step: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        limits::NESTING.check_at(self.nesting + 1, place)?;
        self.nesting += 1;
        let outcome = step(self);
        self.nesting -= 1;
        outcome
    }

    /// The next token that is not expandable.
    pub fn expanded(&mut self, depth: Depth) -> Result<Option<Token>> {
        while let Some(token) = self.raw() {
            if let Some(token) = self.expand_once(token, depth)? {
                return Ok(Some(token));
            }
        }
        Ok(None)
    }

    /// Runs `read` on `tokens` alone, and drops whatever it leaves of them.
    pub fn apart<T>(
        &mut self,
        tokens: Vec<Token>,
        place: &Place,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.input.unread(Kind::Stop.at(place));
        self.input.push(tokens);
        let conditionals = self.conditionals.len();
        let outcome = self.nested(place, read);
        while self.raw().is_some_and(|token| token.kind != Kind::Stop) {}
        self.conditionals.truncate(conditionals);
        outcome
    }

    /// `tokens` with everything expandable expanded. What is uncertain becomes unknown.
    pub fn expand_fully(
        &mut self,
        tokens: Vec<Token>,
        depth: Depth,
        place: &Place,
    ) -> Result<Vec<Token>> {
        self.apart(tokens, place, |this| {
            let mut done = Vec::new();
            while let Some(token) = this.take_if(|token| token.kind != Kind::Stop) {
                let meaning = this.meaning(&token);
                if matches!(&meaning, Some(meaning) if meaning.is_standard("unexpanded")) {
                    done.extend(this.unexpanded(place)?);
                } else if token.calls("protect") && depth == Depth::Unprotected {
                    done.extend(this.take());
                } else if let (Some(Meaning::Uncertain(cause, _)), Some(name)) =
                    (&meaning, token.command())
                {
                    done.push(Kind::Unknown(uncertain_use(name, cause, &token.place)).at(place));
                } else {
                    let outdated = this.outdated(&token);
                    done.extend(outdated.map(|doubt| Kind::Unknown(doubt.clone()).at(place)));
                    done.extend(this.expand_once(token, depth)?);
                }
            }
            Ok(done)
        })
    }

    /// The text that `tokens` expand to, as for a name.
    pub fn text_of(&mut self, tokens: Vec<Token>, place: &Place) -> Result<String> {
        let tokens = self.expand_fully(tokens, Depth::All, place)?;
        for token in &tokens {
            if let Kind::Unknown(doubt) | Kind::Perhaps(doubt) = &token.kind {
                return Err(doubt.error());
            }
        }
        Ok(typed(&tokens).trim().to_owned())
    }

    pub fn text_argument(&mut self, user: &Place) -> Result<String> {
        let tokens = self.argument(user)?;
        self.text_of(tokens, user)
    }

    /// What follows `\unexpanded`, whose brace may come from an expansion.
    fn unexpanded(&mut self, place: &Place) -> Result<Vec<Token>> {
        if let Some(brace) = self.expanded(Depth::All)? {
            self.input.unread(brace);
        }
        self.argument(place)
    }

    /// The name between `\csname` and `\endcsname`, or why it is not known.
    pub fn built_name(&mut self, place: &Place) -> Result<std::result::Result<Name, Doubt>> {
        let mut name = String::new();
        let mut doubt = None;
        while let Some(token) = self.expanded(Depth::All)? {
            match token.kind {
                Kind::Char(c, _) => name.push(c),
                Kind::Stop => {
                    self.input.unread(token);
                    break;
                }
                _ if token.calls("endcsname") => return Ok(doubt.map_or(Ok(name.into()), Err)),
                Kind::Command(_) if doubt.is_some() => {}
                _ => doubt = Some(place.error("the name that this builds is not known").into()),
            }
            limits::FORMULA_BYTES.check_at(name.len(), place)?;
        }
        Err(place.error("`\\endcsname` is missing"))
    }

    /// Carries out an expandable primitive. Only `\noexpand` gives a token back.
    fn apply(
        &mut self,
        expandable: Expandable,
        place: &Place,
        depth: Depth,
    ) -> Result<Option<Token>> {
        let ended = || place.error("the text ends after this command");
        let tokens = match expandable {
            Expandable::Test(test) => return self.conditional(test, false, place).map(|()| None),
            Expandable::Unless => {
                let next = self
                    .raw()
                    .and_then(|token| self.meaning(&token))
                    .ok_or_else(ended)?;
                let Some(Expandable::Test(test)) = self.expandable(&next) else {
                    return Err(place.error("`\\unless` needs a test"));
                };
                return self.conditional(test, true, place).map(|()| None);
            }
            Expandable::Else | Expandable::Or | Expandable::Fi => {
                return self.end_branch(expandable, place).map(|()| None);
            }
            Expandable::Noexpand => return Ok(self.take()),
            Expandable::Expandafter => {
                let held = self.require(place)?;
                let next = self.raw().ok_or_else(ended)?;
                let unexpandable = self.expand_once(next, depth)?;
                [held].into_iter().chain(unexpandable).collect()
            }
            Expandable::Csname => {
                let kind = self
                    .built_name(place)?
                    .map_or_else(Kind::Unknown, Kind::Command);
                vec![kind.at(place)]
            }
            Expandable::Unexpanded => self.unexpanded(place)?,
            Expandable::String => characters(&typed(&[self.require(place)?]), place),
            Expandable::Detokenize => characters(&typed(&self.unexpanded(place)?), place),
            Expandable::Number(numeral) => self.numeral(numeral, place)?,
            Expandable::Value => {
                vec![Kind::named(&format!("c@{}", self.text_argument(place)?)).at(place)]
            }
            Expandable::Unknown => {
                let doubt = Error::input(typed(&self.argument(place)?)).at(place).into();
                vec![Kind::Unknown(doubt).at(place)]
            }
            Expandable::IfUndefined => {
                let name = self.argument(place)?;
                let name = self.text_of(name, place).ok().map(Name::from);
                let relax = |name: &Name| self.scope.meaning(name).is_standard("relax");
                let undefined =
                    name.and_then(|name| Some(relax(&name) || !self.is_defined(&name)?));
                return self.choose(undefined, place).map(|()| None);
            }
            Expandable::IfBlank => {
                let blank = self.blank_argument(place)?;
                return self.choose(Some(blank), place).map(|()| None);
            }
            Expandable::IfNoValue => {
                let absent = matches!(&self.argument(place)?[..], [only] if only.calls(NO_VALUE));
                return self.choose(Some(absent), place).map(|()| None);
            }
        };
        self.input.push(tokens);
        Ok(None)
    }
}
