//! Reading a command's arguments, and calling a macro.

use super::{
    expander::Expander,
    scope::{Macro, MacroParameter},
};
use crate::{
    input::{Error, Place, Result, error::excerpt},
    latex::token::{Category, Kind, Name, Token},
};

/// What an optional argument without a default is when it is left out.
pub(super) const NO_VALUE: &str = "NoValue";

fn missing(user: &Place) -> Error {
    user.error(format!(
        "an argument of `{}` is missing, or is never closed",
        excerpt(user.text())
    ))
}

pub(super) fn needs_command(user: &Place) -> Error {
    let command = excerpt(user.text());
    user.error(format!("`{command}` needs the name of a command"))
}

/// Without the braces that enclose all of it, if there are such.
fn unbraced(mut tokens: Vec<Token>) -> Vec<Token> {
    let mut depth = 0;
    let first_close = tokens.iter().position(|token| {
        depth += token.nesting();
        depth == 0
    });
    if tokens.len() > 1 && first_close == Some(tokens.len() - 1) {
        tokens.pop();
        tokens.remove(0);
    }
    tokens
}

/// A macro's body with its arguments put in. Its own tokens take the place where it is used.
pub(super) fn instance(body: &[Kind], arguments: &[Vec<Token>], place: &Place) -> Vec<Token> {
    let mut tokens = Vec::with_capacity(body.len());
    for kind in body {
        match kind {
            Kind::Argument(index) => {
                tokens.extend(arguments.get(*index).into_iter().flatten().cloned())
            }
            _ => tokens.push(kind.clone().at(place)),
        }
    }
    tokens
}

impl Expander {
    /// The next token that is not a space.
    pub fn solid(&mut self) -> Option<Token> {
        std::iter::from_fn(|| self.raw()).find(|token| !token.has(Category::Space))
    }

    /// Takes the next token if `accept` does.
    pub fn take_if(&mut self, accept: impl Fn(&Token) -> bool) -> Option<Token> {
        let token = self.raw()?;
        if accept(&token) {
            return Some(token);
        }
        self.input.unread(token);
        None
    }

    /// The next token, unless it ends the list or the branch that is being read.
    pub fn take(&mut self) -> Option<Token> {
        self.take_if(|token| !token.is_barrier())
    }

    /// The same for the command at `user`, which needs a token after it.
    pub fn require(&mut self, user: &Place) -> Result<Token> {
        self.take()
            .ok_or_else(|| user.error("the text ends after this command"))
    }

    /// Whether a `{` is next. It stays.
    pub fn at_brace(&mut self) -> bool {
        self.take_if(|token| token.has(Category::Open))
            .map(|brace| self.input.unread(brace))
            .is_some()
    }

    /// Takes `c` if it is next, spaces aside. Otherwise the spaces stay.
    pub fn eat(&mut self, c: char) -> bool {
        let spaces: Vec<Token> =
            std::iter::from_fn(|| self.take_if(|token| token.has(Category::Space))).collect();
        let found = self.take_if(|token| token.is(c)).is_some();
        if !found {
            self.input.push(spaces);
        }
        found
    }

    /// Balanced tokens, up to and with the first that makes `ends` true outside braces. If there is
    /// none, everything is put back.
    pub fn until(&mut self, user: &Place, ends: impl Fn(&[Token]) -> bool) -> Result<Vec<Token>> {
        let mut tokens = Vec::new();
        let mut depth = 0;
        let mut branches = 0;
        while let Some(token) = self.raw() {
            let outside = depth == 0;
            depth += token.nesting();
            branches += i32::from(matches!(token.kind, Kind::Perhaps(_)))
                - i32::from(token.kind == Kind::EndPerhaps);
            let stopped = token.kind == Kind::Stop || branches < 0;
            tokens.push(token);
            if outside && !stopped && ends(&tokens) {
                return Ok(tokens);
            } else if stopped || depth < 0 {
                break;
            }
        }
        self.input.push(tokens);
        Err(missing(user))
    }

    /// The same up to and with the first token that `is_last` accepts.
    pub fn until_token(&mut self, user: &Place, is_last: fn(&Token) -> bool) -> Result<Vec<Token>> {
        self.until(user, |tokens| tokens.last().is_some_and(is_last))
    }

    /// One token, or what a pair of braces holds, with the place of the last token taken.
    pub fn placed_argument(&mut self, user: &Place) -> Result<(Vec<Token>, Place)> {
        let first = self.solid().ok_or_else(|| missing(user))?;
        if first.is_barrier()
            || first.has(Category::Close)
            || matches!(first.kind, Kind::Perhaps(_))
        {
            self.input.unread(first);
            return Err(missing(user));
        } else if !first.has(Category::Open) {
            return Ok((vec![first.clone()], first.place));
        }
        let mut tokens = self
            .until_token(user, |last| last.has(Category::Close))
            .inspect_err(|_| self.input.unread(first))?;
        let end = tokens
            .pop()
            .map_or_else(|| user.clone(), |close| close.place);
        Ok((tokens, end))
    }

    pub fn argument(&mut self, user: &Place) -> Result<Vec<Token>> {
        Ok(self.placed_argument(user)?.0)
    }

    /// Takes an argument, and says whether it has only spaces.
    pub fn blank_argument(&mut self, user: &Place) -> Result<bool> {
        let tokens = self.argument(user)?;
        Ok(tokens.iter().all(|token| token.has(Category::Space)))
    }

    /// An argument that is one command, as in a definition.
    pub fn command_argument(&mut self, user: &Place) -> Result<Name> {
        let tokens = self.argument(user)?;
        let name = tokens
            .iter()
            .find(|token| !token.has(Category::Space))
            .and_then(Token::command);
        name.cloned().ok_or_else(|| needs_command(user))
    }

    fn delimited(&mut self, user: &Place, end: &[Kind]) -> Result<Vec<Token>> {
        let ends = |tokens: &[Token]| {
            let last = &tokens[tokens.len().saturating_sub(end.len())..];
            last.iter().map(|token| &token.kind).eq(end)
        };
        let mut tokens = self.until(user, ends)?;
        tokens.truncate(tokens.len() - end.len());
        Ok(unbraced(tokens))
    }

    /// What stands in square brackets, if they come next.
    pub fn optional(&mut self, user: &Place) -> Result<Option<Vec<Token>>> {
        self.eat('[')
            .then(|| self.delimited(user, &[Kind::Char(']', Category::Other)]))
            .transpose()
    }

    /// Everything before the next `{`.
    pub fn until_brace(&mut self, user: &Place) -> Result<Vec<Token>> {
        let mut tokens = self.until_token(user, |last| last.has(Category::Open))?;
        if let Some(brace) = tokens.pop() {
            self.input.unread(brace);
        }
        Ok(tokens)
    }

    /// Replaces a macro and its arguments with its body.
    pub fn call(&mut self, called: &Macro, place: &Place) -> Result<()> {
        self.input.check_progress(place)?;
        for expected in &called.prefix {
            if self.take_if(|token| token.kind == *expected).is_none() {
                let name = excerpt(place.text());
                return Err(place.error(format!(
                    "this use of `{name}` does not match its definition"
                )));
            }
        }
        let mut arguments = Vec::new();
        for parameter in &called.parameters {
            arguments.push(match parameter {
                MacroParameter::Plain => self.argument(place)?,
                MacroParameter::Until(end) => self.delimited(place, end)?,
                MacroParameter::UntilBrace => self.until_brace(place)?,
                MacroParameter::Optional(default) => self
                    .optional(place)?
                    .unwrap_or_else(|| instance(default, &[], place)),
                MacroParameter::Star if self.eat('*') => vec![Kind::named("BooleanTrue").at(place)],
                MacroParameter::Star => vec![Kind::named("BooleanFalse").at(place)],
            });
        }
        // The size is counted first, since a long argument used many times could fill the memory.
        let size = |kind: &Kind| match kind {
            Kind::Argument(index) => arguments.get(*index).map_or(0, Vec::len),
            _ => 0,
        };
        self.input
            .spend(1 + called.body.iter().map(size).sum::<usize>(), place);
        self.input.check_progress(place)?;
        self.input.push(instance(&called.body, &arguments, place));
        Ok(())
    }
}
