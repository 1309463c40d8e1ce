//! The reader for one formula. Whatever it cannot be sure of is an error; no token is skipped.
//!
//! ```text
//! sum       = [ sign ] kronecker { sign kronecker }
//! kronecker = product { "\otimes" product }
//! product   = factor { [ "\cdot" | "\times" | "*" | "." ] factor | "/" factor }
//! factor    = primary [ "^" ( argument | transpose ) ]
//! primary   = number [ "\%" ] | symbol | bracketed sum | "|" sum "|" | matrix
//!           | "\frac" argument argument | ( "min" | "max" ) bracketed list
//! argument  = "{" sum "}" | one token
//! ```
//!
//! Spaces inside a number print nothing, so they mean nothing. `a/2b`, `2\frac{1}{2}`, `x^10` and
//! `x.5` each have two readings and are refused.

use super::{
    names::{argument_length, spellings},
    tokens::{Grid, Kind, Token, closing, listed, split},
};
use crate::{
    formula::{Expr, Function, Node, Symbol, number, parse},
    input::{Error, Place, Result, error::excerpt, limits},
};
use itertools::Itertools;
use std::collections::BTreeSet;

const FRACTIONS: &str = "frac dfrac tfrac cfrac nicefrac sfrac";

/// Reads all of `tokens`. `near` is where to point if there are none.
pub(super) fn read(tokens: &[Token], near: &Place, symbols: &BTreeSet<Symbol>) -> Result<Expr> {
    let solid = tokens.iter().filter(|token| !matches!(token.kind, Kind::Break | Kind::Gap)).cloned().collect_vec();
    let formula = Parser { rest: &[], near, symbols, depth: 0, in_bars: false }.inner(&solid)?;
    parse::check_size(&formula).map_err(|error| error.at(near))?;
    Ok(formula)
}

#[derive(Clone, Copy)]
struct Parser<'a> {
    rest: &'a [Token],
    /// The last token taken.
    near: &'a Place,
    symbols: &'a BTreeSet<Symbol>,
    depth: usize,
    /// Whether a `|` would close an absolute value.
    in_bars: bool,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Option<&'a Kind> {
        self.rest.first().map(|token| &token.kind)
    }

    fn here(&self) -> &'a Place {
        self.rest.first().map_or(self.near, |token| &token.place)
    }

    fn take(&mut self, count: usize) -> &'a [Token] {
        let (taken, rest) = self.rest.split_at(count);
        self.near = taken.last().map_or(self.near, |token| &token.place);
        self.rest = rest;
        taken
    }

    fn eat(&mut self, c: char) -> bool {
        let found = self.peek() == Some(&Kind::Char(c));
        self.take(found.into());
        found
    }

    fn digit_at(&self, offset: usize) -> bool {
        matches!(self.rest.get(offset), Some(Token { kind: Kind::Char('0'..='9'), .. }))
    }

    fn deeper(&self) -> Result<usize> {
        limits::NESTING.check(self.depth + 1).map_err(|error| error.at(self.here()))?;
        Ok(self.depth + 1)
    }

    /// A whole formula from other tokens.
    fn inner(&self, tokens: &'a [Token]) -> Result<Expr> {
        let mut parser = Self { rest: tokens, depth: self.deeper()?, in_bars: false, ..*self };
        let formula = parser.sum()?;
        if parser.rest.is_empty() { Ok(formula) } else { Err(parser.unexpected()) }
    }

    fn unexpected(&self) -> Error {
        self.here().error(match self.peek() {
            None => "something is missing here".to_owned(),
            Some(Kind::Command(name)) => format!("unknown command `\\{}`", excerpt(name)),
            Some(Kind::Close(_)) => "this bracket closes nothing".to_owned(),
            Some(Kind::Char(',')) => "a comma here is ambiguous; a number takes a decimal point".to_owned(),
            Some(Kind::Begin(Grid::Cases)) => "cases can stand only as a whole right-hand side".to_owned(),
            Some(_) => format!("unexpected `{}`", excerpt(self.here().text())),
        })
    }

    fn sum(&mut self) -> Result<Expr> {
        let mut terms = Vec::new();
        loop {
            let (mut signs, mut negative) = (0, false);
            while let Some(Kind::Char(sign @ ('+' | '-'))) = self.peek() {
                (signs, negative) = (signs + 1, negative != (*sign == '-'));
                self.take(1);
            }
            if signs == 0 && !terms.is_empty() {
                return Ok(Expr::sum(terms));
            }
            // At a line break some authors repeat the sign. `+ +` and `+ -` read the same either way; `- -` does not.
            if signs > 2 || signs == 2 && !negative && self.near.text() != "+" {
                return Err(self.near.error("ambiguous: two signs in a row; use brackets"));
            }
            let term = self.kronecker()?;
            terms.push(if negative { Node::Negative(term).into() } else { term });
        }
    }

    fn kronecker(&mut self) -> Result<Expr> {
        let mut factors = vec![self.product()?];
        while self.eat('⊗') {
            factors.push(self.product()?);
        }
        Ok(if factors.len() == 1 { factors.remove(0) } else { Node::Call(Function::Kronecker, factors).into() })
    }

    fn at_factor(&self) -> bool {
        match self.peek() {
            Some(Kind::Char(c)) => c.is_ascii_alphanumeric() || *c == '|' && !self.in_bars,
            Some(Kind::Command(_) | Kind::Open(_) | Kind::Begin(_)) => true,
            _ => false,
        }
    }

    fn product(&mut self) -> Result<Expr> {
        let depth = self.depth;
        let mut factors = vec![self.factor()?];
        loop {
            if self.peek() == Some(&Kind::Char('.')) && self.digit_at(1) {
                return Err(self.here().error("ambiguous: this dot may be a product or a decimal point"));
            } else if self.eat('*') || self.eat('.') {
                factors.push(self.signed_factor()?);
            } else if self.eat('/') {
                self.depth = self.deeper()?;
                factors = vec![Node::Quotient(Expr::product(factors), self.signed_factor()?).into()];
                if self.at_factor() {
                    return Err(self.here().error("ambiguous: bracket the denominator"));
                }
            } else if self.at_factor() {
                let (here, factor) = (self.here(), self.factor()?);
                let whole = |formula: &Expr| matches!(formula.node(), Node::Number(_));
                if here.text().ends_with("frac")
                    && factors.last().is_some_and(whole)
                    && factor.children().into_iter().all(whole)
                {
                    return Err(here.error("ambiguous: this may be a mixed number or a product"));
                }
                factors.push(factor);
            } else {
                self.depth = depth;
                return Ok(Expr::product(factors));
            }
        }
    }

    fn signed_factor(&mut self) -> Result<Expr> {
        if self.eat('-') { Ok(Node::Negative(self.factor()?).into()) } else { self.factor() }
    }

    fn factor(&mut self) -> Result<Expr> {
        let base = self.primary()?;
        if !self.eat('^') {
            return Ok(base);
        }
        let (here, length) = (self.near, argument_length(self.rest).unwrap_or(0));
        let marks =
            self.rest[..length].iter().filter(|token| !matches!(token.kind, Kind::Open('{') | Kind::Close('{')));
        if let Ok(mark) = marks.exactly_one()
            && (mark.kind == Kind::Char('T')
                || matches!(&mark.kind, Kind::Command(name) if listed("intercal top", name)))
        {
            self.take(length);
            return Ok(match base.node() {
                Node::Matrix { columns, entries } => {
                    let by_column =
                        (0..*columns).flat_map(|column| entries.iter().skip(column).step_by(*columns).cloned());
                    Expr::matrix(entries.len() / columns, by_column.collect())
                }
                _ => Node::Call(Function::Transpose, vec![base]).into(),
            });
        }
        let exponent = self.argument("exponent")?;
        if length == 1 && self.digit_at(0) && !self.rest[0].spaced {
            return Err(self.here().error("ambiguous: only one digit is raised; put the exponent in braces"));
        }
        Ok(Node::Power(base, parse::exponent(&exponent).map_err(|error| error.at(here))?).into())
    }

    fn argument(&mut self, what: &str) -> Result<Expr> {
        if self.peek() == Some(&Kind::Open('{')) {
            let inside = self.enclosed()?;
            return if inside.is_empty() {
                Err(self.near.error(format!("missing {what}")))
            } else {
                self.inner(inside)
            };
        }
        let length = argument_length(self.rest).ok_or_else(|| self.near.error(format!("missing {what}")))?;
        let token = self.take(length);
        self.inner(token)
    }

    /// What is between the next bracket and its mate.
    fn enclosed(&mut self) -> Result<&'a [Token]> {
        let open = &self.rest[0];
        let end = closing(self.rest).ok_or_else(|| open.place.error("unclosed bracket"))?;
        match (&open.kind, &self.rest[end].kind) {
            (Kind::Open(a), Kind::Close(b)) if a == b => {}
            (Kind::Begin(_), Kind::End) => {}
            _ => {
                return Err(open
                    .place
                    .error("unclosed bracket: one of another kind comes first")
                    .at(&self.rest[end].place));
            }
        }
        Ok(&self.take(end + 1)[1..end])
    }

    fn primary(&mut self) -> Result<Expr> {
        let here = self.here();
        let spellings = spellings(self.rest);
        let function = |name: &str| {
            [("min", Function::Min), ("max", Function::Max)]
                .into_iter()
                .find(|known| known.0 == name)
                .map(|known| known.1)
        };
        for spelling in &spellings {
            if let Some(symbol) = self.symbols.get(&Symbol::new(&spelling.name)) {
                let bare_digit = matches!(
                    self.take(spelling.length),
                    [.., Token { kind: Kind::Char('_'), .. }, Token { kind: Kind::Char('0'..='9'), .. }]
                );
                if bare_digit && self.digit_at(0) && !self.rest[0].spaced {
                    return Err(self.here().error("ambiguous: only one digit is lowered; put the subscript in braces"));
                }
                return Ok(symbol.clone().into());
            } else if let Some(function) = function(&spelling.name) {
                self.take(spelling.length);
                return self.call(function);
            }
        }
        match self.peek() {
            Some(Kind::Char('0'..='9')) => self.number(),
            Some(Kind::Char('.')) if self.digit_at(1) => self.number(),
            Some(Kind::Char('|')) => {
                self.take(1);
                let mut inside = Self { in_bars: true, depth: self.deeper()?, ..*self };
                let formula = inside.sum()?;
                (self.rest, self.near) = (inside.rest, inside.near);
                if self.eat('|') {
                    Ok(Node::Call(Function::Abs, vec![formula]).into())
                } else {
                    Err(here.error("unclosed bracket"))
                }
            }
            Some(Kind::Open(bracket)) if spellings.iter().all(|spelling| !spelling.name.contains('_')) => {
                let inside = self.enclosed()?;
                let formula = self.inner(inside)?;
                Ok(if *bracket == '|' { Node::Call(Function::Abs, vec![formula]).into() } else { formula })
            }
            Some(Kind::Begin(Grid::Matrix)) => self.matrix(),
            Some(Kind::Command(name)) if listed(FRACTIONS, name) => {
                self.take(1);
                Ok(Node::Quotient(self.argument("numerator")?, self.argument("denominator")?).into())
            }
            Some(Kind::Command(name)) if function(name).is_some() => {
                self.take(1);
                self.call(function(name).unwrap_or(Function::Min))
            }
            _ => Err(match spellings.first() {
                Some(unknown) => {
                    let end = &self.rest[unknown.length - 1].place;
                    let span = here.span.start..if std::sync::Arc::ptr_eq(&end.source, &here.source) {
                        end.span.end
                    } else {
                        here.span.end
                    };
                    Error::unknown("symbol", &unknown.name, self.symbols.iter().map(Symbol::name))
                        .at(&Place::new(&here.source, span))
                }
                None if matches!(self.peek(), Some(Kind::Char(c)) if c.is_alphabetic()) => here.error("unknown symbol"),
                None => self.unexpected(),
            }),
        }
    }

    fn number(&mut self) -> Result<Expr> {
        let here = self.here();
        let mut text = String::new();
        while let Some(Kind::Char(c)) = self.peek()
            && (c.is_ascii_digit() || *c == '.' && self.digit_at(1) && !text.contains('.'))
        {
            text.push(*c);
            self.take(1);
        }
        let (value, places) = number::decimal(&text).map_err(|error| error.at(here))?;
        if self.peek() == Some(&Kind::Command("%".into())) {
            self.take(1);
            return Ok(Node::Decimal(value / number::integer(100), places + 2).into());
        }
        Ok(if places == 0 { Node::Number(value) } else { Node::Decimal(value, places) }.into())
    }

    fn call(&mut self, function: Function) -> Result<Expr> {
        if !matches!(self.peek(), Some(Kind::Open(_))) {
            return Err(self.near.error("expected a list in brackets"));
        }
        let arguments = split(self.enclosed()?, |kind| *kind == Kind::Char(','));
        Ok(Node::Call(function, arguments.into_iter().map(|argument| self.inner(argument)).try_collect()?).into())
    }

    /// A column that is empty from top to bottom only indents, and is no part of the matrix.
    fn matrix(&mut self) -> Result<Expr> {
        let here = self.here();
        let rows = split(self.enclosed()?, |kind| *kind == Kind::Row).into_iter().filter(|row| !row.is_empty());
        let rows = rows.map(|row| split(row, |kind| *kind == Kind::Tab)).collect_vec();
        let count = rows
            .iter()
            .map(Vec::len)
            .all_equal_value()
            .map_err(|_| here.error("a matrix needs rows of equal length"))?;
        let columns = (0..count).filter(|column| rows.iter().any(|row| !row[*column].is_empty())).collect_vec();
        let entries: Vec<Expr> =
            itertools::iproduct!(&rows, &columns).map(|(row, column)| self.inner(row[*column])).try_collect()?;
        if entries.is_empty() {
            Err(here.error("this matrix is empty"))
        } else {
            Ok(Expr::matrix(columns.len(), entries))
        }
    }
}
