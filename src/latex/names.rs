//! Which letters make a symbol. `p_eSCC_i` is two symbols only because those two are known.

use super::{
    is_greek,
    manuscript::Macros,
    tokens::{Kind, Token, closing, listed, tokenise},
};
use crate::{
    formula::{Symbol, parse::is_name},
    input::{Place, Result},
};

const ACCENTS: &str = "hat bar tilde widehat widetilde overline mathcal mathbb";

/// No name is longer, which bounds the search for the longest known one.
const LONGEST: usize = 64;

/// A name as the derivation spells it (`\mathrm{SCC}_{i}` is `SCC_i`), and how many tokens it takes.
pub(super) struct Spelling {
    pub name: String,
    pub length: usize,
}

/// The plain characters of a name's tokens, without braces.
fn spell(tokens: &[Token]) -> Option<String> {
    let one = |token: &Token| match &token.kind {
        Kind::Char(c) if c.is_ascii_alphanumeric() || "_+-.,∧".contains(*c) => Some(c.to_string()),
        Kind::Command(name) if name == "_" || is_greek(name) || listed("min max", name) => Some(name.clone()),
        Kind::Open('{') | Kind::Close('{') => Some(String::new()),
        Kind::Open('(') => Some("(".into()),
        Kind::Close('(') => Some(")".into()),
        _ => None,
    };
    tokens.iter().map(one).collect()
}

/// The length of the argument that `tokens` starts with: a group, or one token.
pub(super) fn argument_length(tokens: &[Token]) -> Option<usize> {
    match tokens.first()?.kind {
        Kind::Open('{') => Some(closing(tokens)? + 1),
        Kind::Char(_) | Kind::Command(_) => Some(1),
        _ => None,
    }
}

/// The ways in which a name's base may start `tokens`, the longest first.
fn bases(tokens: &[Token]) -> Vec<Spelling> {
    let whole = |length: usize, prefix: &str, from: usize| {
        Some(Spelling { name: format!("{prefix}{}", spell(&tokens[from..length])?), length })
    };
    let is_word = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    match tokens.first().map(|token| &token.kind) {
        Some(Kind::Command(name)) if is_greek(name) => whole(1, "", 0).into_iter().collect(),
        Some(Kind::Command(accent)) if listed(ACCENTS, accent) => {
            argument_length(&tokens[1..]).and_then(|length| whole(1 + length, accent, 1)).into_iter().collect()
        }
        Some(Kind::Open('{')) => {
            let near = &tokens[..tokens.len().min(LONGEST + 2)];
            let unspaced = |length: &usize| {
                tokens[1..length - 1].iter().skip(1).all(|token| !token.spaced && token.kind != Kind::Char('_'))
            };
            argument_length(near)
                .filter(unspaced)
                .and_then(|length| whole(length, "", 0))
                .filter(|base| is_word(&base.name))
                .into_iter()
                .collect()
        }
        Some(Kind::Char(first)) if first.is_ascii_alphabetic() => {
            let joins =
                |token: &&Token| !token.spaced && matches!(token.kind, Kind::Char(c) if c.is_ascii_alphanumeric());
            let run = 1 + tokens[1..].iter().take(LONGEST).take_while(joins).count();
            (1..=run).rev().filter_map(|length| whole(length, "", 0)).collect()
        }
        _ => Vec::new(),
    }
}

/// The names that `tokens` may start with, the longest first. A subscript belongs to the base before it.
pub(super) fn spellings(tokens: &[Token]) -> Vec<Spelling> {
    let complete = |base: Spelling| {
        let [Token { kind: Kind::Char('_'), .. }, rest @ ..] = &tokens[base.length..] else {
            return Some(base);
        };
        // A font command leaves its braces behind, so `p_\mathrm{in}` has a group here too.
        let length = argument_length(rest)?;
        Some(Spelling { name: format!("{}_{}", base.name, spell(&rest[..length])?), length: base.length + 1 + length })
    };
    bases(tokens).into_iter().filter_map(complete).collect()
}

/// The symbol that a piece of LaTeX names, such as an alias's key.
pub(crate) fn symbol(place: &Place) -> Result<Symbol> {
    if is_name(place.text()) {
        return Ok(Symbol::new(place.text()));
    }
    let tokens = tokenise(place, Macros::NONE)?;
    let whole = spellings(&tokens).into_iter().find(|spelling| spelling.length == tokens.len());
    whole
        .map(|spelling| Symbol::new(&spelling.name))
        .ok_or_else(|| place.error("expected one symbol, such as `q`, `\\epsilon` or `p_{in}`"))
}
