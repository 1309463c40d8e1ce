//! The reader for a whole display: its left-hand sides, chains of `=`, cases and conditions.
//!
//! ```text
//! display    = statement { "\\" statement } [ "." | "," | ";" ]
//! statement  = [ name ] { "=" formula } [ separator conditions ]  |  [ name "=" ] cases
//! cases      = "\begin{cases}" { formula { "=" formula } separator conditions "\\" } "\end{cases}"
//! separator  = "," | "&" | "\quad" | "\forall" | "\text{if}" | ...
//! conditions = "otherwise" | formula relation formula { relation formula } { "," conditions }
//! ```
//!
//! A case runs over line breaks until its condition has come.

use super::{
    formula,
    manuscript::Macros,
    tokens::{Grid, Kind, Token, closing, outermost, split, tokenise},
};
use crate::{
    formula::{Condition, Expr, Relation, Symbol},
    input::{Place, Result},
};
use itertools::Itertools;
use std::collections::BTreeSet;

/// Formulas that a display says are equal, and when.
#[derive(Clone, Debug, Default)]
pub(crate) struct Statement {
    /// A left-hand side that is only a name, if it is a known symbol.
    pub subject: Option<Expr>,
    pub members: Vec<Expr>,
    pub when: Vec<Condition>,
    /// For "otherwise": the conditions of each case before it.
    pub unless: Option<Vec<Vec<Condition>>>,
}

pub(crate) fn read(place: &Place, macros: Macros<'_>, symbols: &BTreeSet<Symbol>) -> Result<Vec<Statement>> {
    let mut tokens = tokenise(place, macros)?;
    mark_plain_otherwise(&mut tokens);
    let mut reader = Reader { place, symbols, statements: Vec::new() };
    for statement in statements(trimmed(&tokens)) {
        reader.statement(trimmed(statement))?;
    }
    Ok(reader.statements)
}

impl Expr {
    /// Reads one formula in LaTeX that uses the given symbols.
    ///
    /// ```
    /// let formula = reco::Expr::from_latex(r"2p_eSCC_i - \tfrac12", &["p_e", "SCC_i"])?;
    /// assert_eq!(formula.to_string(), "2*p_e*SCC_i - 1/2");
    /// # Ok::<(), reco::Error>(())
    /// ```
    pub fn from_latex(latex: &str, symbols: &[&str]) -> Result<Self> {
        let place = Place::of("formula", latex);
        match &read(&place, Macros::NONE, &symbols.iter().map(|name| Symbol::new(name)).collect())?[..] {
            [Statement { members, when, unless: None, .. }] if members.len() == 1 && when.is_empty() => {
                Ok(members[0].clone())
            }
            _ => Err(place.error("expected one formula, without cases, chains or conditions")),
        }
    }
}

/// Authors also type the word without `\text`.
fn mark_plain_otherwise(tokens: &mut Vec<Token>) {
    let word = "otherwise".chars().map(Kind::Char).collect_vec();
    let mut from = 0;
    while let Some(found) =
        tokens[from..].windows(word.len()).position(|window| window.iter().map(|token| &token.kind).eq(&word))
    {
        from += found;
        tokens[from].kind = Kind::Otherwise;
        tokens.drain(from + 1..from + word.len());
    }
}

fn is_blank(kind: &Kind) -> bool {
    matches!(kind, Kind::Break | Kind::Gap)
}

/// Without blanks at the start, or blanks and punctuation at the end.
fn trimmed(tokens: &[Token]) -> &[Token] {
    let end = tokens
        .iter()
        .rposition(|token| !is_blank(&token.kind) && !matches!(token.kind, Kind::Char('.' | ',' | ';')))
        .map_or(0, |last| last + 1);
    &tokens[tokens[..end].iter().take_while(|token| is_blank(&token.kind)).count()..end]
}

fn relation(kind: &Kind) -> Option<Relation> {
    let Kind::Char(sign) = kind else {
        return None;
    };
    let signs = [
        ('<', Relation::Below),
        ('≤', Relation::AtMost),
        ('=', Relation::Equal),
        ('≠', Relation::Unequal),
        ('≥', Relation::AtLeast),
        ('>', Relation::Above),
    ];
    signs.into_iter().find(|(known, _)| known == sign).map(|(_, relation)| relation)
}

fn is_equals(kind: &Kind) -> bool {
    *kind == Kind::Char('=')
}

/// Whether a left-hand side can be a name, such as `p_{zm}`, `P(z = 1)` or a derivative: it has no arithmetic of its own.
fn could_be_name(tokens: &[Token]) -> bool {
    let starts = matches!(
        tokens.first().map(|token| &token.kind),
        Some(Kind::Char('a'..='z' | 'A'..='Z') | Kind::Command(_) | Kind::Open('{'))
    );
    starts
        && outermost(tokens).all(|(_, kind)| {
            !matches!(kind, Kind::Char('+' | '-' | '*' | '.' | '⊗' | ',') | Kind::If) && relation(kind).is_none()
        })
}

/// A line starts a new statement when it has a name and `=` of its own, and the one before it is complete.
fn statements(tokens: &[Token]) -> Vec<&[Token]> {
    let (mut found, mut start, mut at, mut has_equals) = (Vec::new(), 0, 0, false);
    for line in split(tokens, |kind| *kind == Kind::Break) {
        let sides = split(trimmed(line), is_equals);
        let dangling = || {
            trimmed(&tokens[start..at])
                .last()
                .is_some_and(|token| matches!(token.kind, Kind::Char('+' | '-' | '*' | '/' | '=')))
        };
        if has_equals && sides.len() > 1 && could_be_name(sides[0]) && !dangling() {
            found.push(&tokens[start..at]);
            start = at;
        }
        has_equals |= sides.len() > 1;
        at += line.len() + 1;
    }
    found.push(&tokens[start..]);
    found
}

/// Where a statement's conditions begin.
fn condition_start(tokens: &[Token]) -> Option<usize> {
    let inequality = |kind: &Kind| relation(kind).is_some_and(|relation| relation != Relation::Equal);
    let first = tokens.iter().position(|token| inequality(&token.kind));
    let after_gap = first
        .and_then(|first| outermost(&tokens[..first]).filter(|(_, kind)| is_blank(kind)).last())
        .map(|(index, _)| index);
    let digit = |index: usize| tokens.get(index).is_some_and(|token| matches!(token.kind, Kind::Char('0'..='9')));
    // A comma between digits with no comparison after it is left for the formula reader to refuse.
    let decimal_comma = |index: usize| {
        digit(index.wrapping_sub(1))
            && digit(index + 1)
            && tokens[index..].iter().all(|token| relation(&token.kind).is_none())
    };
    let marked = outermost(tokens).find(|(index, kind)| match kind {
        Kind::Char(',' | ';') => !decimal_comma(*index),
        other => matches!(other, Kind::If | Kind::Otherwise),
    });
    let marked = marked.map(|(index, _)| index);
    marked.filter(|marked| first.is_none_or(|first| *marked < first)).or(after_gap)
}

struct Reader<'a> {
    place: &'a Place,
    symbols: &'a BTreeSet<Symbol>,
    statements: Vec<Statement>,
}

impl Reader<'_> {
    fn formula(&self, tokens: &[Token]) -> Result<Expr> {
        formula::read(tokens, tokens.first().map_or(self.place, |token| &token.place), self.symbols)
    }

    fn statement(&mut self, tokens: &[Token]) -> Result<()> {
        let (body, tail) = tokens.split_at(condition_start(tokens).unwrap_or(tokens.len()));
        let mut statement = Statement::default();
        self.conditions(tail, 0, &mut statement)?;
        let mut sides = split(trimmed(body), is_equals).into_iter().map(trimmed).collect_vec();
        if sides.len() > 1 && (sides[0].is_empty() || could_be_name(sides[0])) {
            match self.formula(sides[0]) {
                Ok(name) if name.as_symbol().is_some() => statement.subject = Some(name),
                // Known symbols in a product or a fraction are a formula, and are judged like the rest.
                Ok(member) if !names_a_function(sides[0]) => statement.members.push(member),
                _ => {}
            }
            sides.remove(0);
        }
        let cases = sides.pop_if(|last| {
            last.first().is_some_and(|token| token.kind == Kind::Begin(Grid::Cases))
                && closing(last) == Some(last.len() - 1)
        });
        for side in sides {
            statement.members.push(self.formula(side)?);
        }
        match cases {
            Some(cases) => self.cases(cases, &statement),
            None => {
                self.statements.push(statement);
                Ok(())
            }
        }
    }

    fn cases(&mut self, environment: &[Token], outer: &Statement) -> Result<()> {
        let as_plain = |token: &Token| match token.kind {
            Kind::Row => Token { kind: Kind::Break, ..token.clone() },
            Kind::Tab => Token { kind: Kind::If, ..token.clone() },
            _ => token.clone(),
        };
        let (mut pending, first) = (Vec::<Token>::new(), self.statements.len());
        let inside = &environment[1..environment.len() - 1];
        // A bracket may open on one line and close on the next.
        let mut plain = inside.to_vec();
        let mut grids = 0;
        for token in &mut plain {
            grids += i32::from(matches!(token.kind, Kind::Begin(_))) - i32::from(token.kind == Kind::End);
            if grids == 0 {
                *token = as_plain(token);
            }
        }
        for line in split(&plain, |kind| *kind == Kind::Break) {
            let line = trimmed(line);
            let Some(start) = condition_start(line).filter(|start| {
                line[*start..].iter().any(|token| token.kind == Kind::Otherwise || relation(&token.kind).is_some())
            }) else {
                pending.extend(line.iter().filter(|token| token.kind != Kind::If).cloned());
                continue;
            };
            pending.extend_from_slice(&line[..start]);
            let mut case = outer.clone();
            self.conditions(&line[start..], first, &mut case)?;
            for side in split(trimmed(&std::mem::take(&mut pending)), is_equals) {
                case.members.push(self.formula(side)?);
            }
            self.statements.push(case);
        }
        match pending.first() {
            Some(token) => Err(token.place.error("this case has no condition")),
            None if self.statements.len() == first => Err(environment[0].place.error("there are no cases")),
            None => Ok(()),
        }
    }

    /// "Otherwise" excludes the statements from number `first` on.
    fn conditions(&self, tokens: &[Token], first: usize, statement: &mut Statement) -> Result<()> {
        for part in
            split(tokens, |kind| matches!(kind, Kind::Char(',' | ';' | '∧') | Kind::If)).into_iter().map(trimmed)
        {
            match part {
                [] => {}
                [Token { kind: Kind::Otherwise, .. }] => {
                    statement.unless =
                        Some(self.statements[first..].iter().map(|earlier| earlier.when.clone()).collect())
                }
                [Token { kind: Kind::Open('('), .. }, inside @ .., _]
                    if closing(part) == Some(part.len() - 1)
                        && inside.first().is_some_and(|token| token.kind != Kind::Open('(')) =>
                {
                    for inner in split(inside, |kind| *kind == Kind::Char(',')) {
                        statement.when.extend(self.chain(inner, &part[0].place)?);
                    }
                }
                _ => statement.when.extend(self.chain(part, &part[0].place)?),
            }
        }
        Ok(())
    }

    fn chain(&self, tokens: &[Token], here: &Place) -> Result<Vec<Condition>> {
        let sides: Vec<Expr> =
            split(tokens, |kind| relation(kind).is_some()).into_iter().map(|side| self.formula(side)).try_collect()?;
        let relations = outermost(tokens).filter_map(|(_, kind)| relation(kind));
        let chain = sides
            .into_iter()
            .tuple_windows()
            .zip(relations)
            .map(|((left, right), relation)| Condition::new(left, relation, right))
            .collect_vec();
        if chain.is_empty() { Err(here.error("expected a condition after the comma")) } else { Ok(chain) }
    }
}

/// Whether a left-hand side is one symbol and a list of symbols in brackets, as in `SCC_i(p_e)`.
fn names_a_function(tokens: &[Token]) -> bool {
    let name = super::names::spellings(tokens).first().map_or(0, |spelling| spelling.length);
    let arguments = &tokens[name..];
    let plain = |token: &Token| !matches!(token.kind, Kind::Char('+' | '-'));
    name > 0
        && arguments.first().is_some_and(|token| token.kind == Kind::Open('('))
        && closing(arguments) == Some(arguments.len() - 1)
        && arguments.iter().all(plain)
}
