//! The words of a display: those that introduce a condition, and remarks.

use crate::latex::{
    ink::{Ink, Mark, Space, all_marks, mates, plain_text, trimmed},
    syntax::{Introduction, Remark},
    token::listed,
};

const CONDITIONAL: &str = "if for when whenever where with provided given assuming";
const UNIVERSAL: &str = "all any every each";
/// They give a reason. An equation after one is judged like any other, and never assumed just for that.
const CAUSAL: &str = "since because as using";
const CITING: &str = "by from see via cf per";
/// A remark with one of these may turn the formula into its opposite, or into another formula.
const REVERSING: &str = "not no never false wrong incorrect fails unless except neither nor cannot or iff only plus \
    minus times over squared twice half mod modulo percent";

pub(super) enum Word {
    Introduces(Introduction),
    /// It separates, and says nothing of what follows.
    Joins,
    Otherwise,
}

/// The letters that `line` starts with, if they can be a word: no script follows them.
fn letters(line: &[Ink]) -> Option<(String, usize)> {
    let upright = line.first()?.letter()?.upright;
    let nearest = if upright { Space::Typed } else { Space::None };
    let joins = |ink: &&Ink| {
        ink.space <= nearest && ink.letter().is_some_and(|letter| letter.upright == upright)
    };
    let length = 1 + line[1..].iter().take(40).take_while(joins).count();
    let word = line[..length]
        .iter()
        .filter_map(Ink::letter)
        .map(|letter| letter.c)
        .collect::<String>();
    (!line.get(length).is_some_and(Ink::is_script)).then(|| (word.to_lowercase(), length))
}

/// The word at position `at`, with its length. Italic letters are one only if the page sets them apart.
pub(super) fn word_at(line: &[Ink], at: usize) -> Option<(Word, usize)> {
    let first = line[at].letter()?;
    let before = at.checked_sub(1).and_then(|before| line[before].letter());
    if line[at].space < Space::Thin && before.is_some_and(|letter| letter.upright == first.upright)
    {
        return None;
    }
    let (word, length) = letters(&line[at..])?;
    let spaced = line
        .get(at + length)
        .is_some_and(|next| next.space >= Space::Thin || next.is_blank());
    let meaning = match word.as_str() {
        "otherwise" => Word::Otherwise,
        _ if !first.upright && !spaced => return None,
        "else" | "elsewhere" => Word::Otherwise,
        "and" => Word::Introduces(Introduction::And),
        _ if listed(CONDITIONAL, &word) => Word::Introduces(Introduction::If),
        _ if !line[at].prose => return None,
        _ if listed(UNIVERSAL, &word) => {
            let mut length = length;
            // "For all real x" says no more than "for all x".
            while let Some((_, more)) = letters(&line[at + length..]).filter(|(next, _)| {
                line[at + length].prose && listed("real reals number numbers", next)
            }) {
                length += more;
            }
            return Some((Word::Introduces(Introduction::All), length));
        }
        _ if listed(CAUSAL, &word) || listed("then that", &word) => Word::Joins,
        _ => return None,
    };
    Some((meaning, length))
}

/// What is inside the round or square brackets that enclose all of `line`.
pub(super) fn bracketed(line: &[Ink]) -> Option<&[Ink]> {
    let (first, rest) = line.split_first()?;
    let encloses =
        matches!(first.mark, Mark::Open('(' | '[')) && mates(line)[0] == Some(rest.len());
    encloses.then(|| trimmed(&rest[..rest.len() - 1]))
}

/// `line` as a remark, if it is prose with no relation in it, or an equation's number that was typed.
pub(super) fn remark(line: &[Ink]) -> Option<Remark> {
    let line = trimmed(line);
    let line = line
        .split_last()
        .filter(|(last, _)| last.is_any(".,;"))
        .map_or(line, |(_, rest)| trimmed(rest));
    let inside = bracketed(line);
    let text = plain_text(line);
    let body = inside.unwrap_or(line);
    let is_numeral = |ink: &Ink| ink.is_digit() || ink.is('.');
    let number = body
        .split_last()
        .filter(|(last, _)| last.letter().is_some())
        .map_or(body, |(_, rest)| rest);
    let is_number = inside.is_some()
        && number.first().is_some_and(Ink::is_digit)
        && number.iter().all(is_numeral);
    let is_reference = matches!(body, [only] if matches!(only.mark, Mark::Reference(_)));
    if is_number && !text.starts_with("(0") || is_reference {
        return Some(Remark {
            text,
            qualifies: false,
        });
    }
    let (first, length) = letters(body).filter(|(word, _)| word.len() > 1 && body[0].prose)?;
    let cites = listed(CITING, &first) || listed(CAUSAL, &first);
    let two_words = body
        .get(length)
        .is_some_and(|next| next.prose && next.letter().is_some());
    let only_prose = body
        .iter()
        .all(|ink| ink.prose && !ink.is_any("+*/") || ink.is_blank());
    let words: Vec<String> = text
        .split(|c: char| !c.is_alphabetic())
        .map(str::to_lowercase)
        .collect();
    let has = |list: &str| words.iter().any(|word| listed(list, word));
    let asserts = all_marks(body)
        .iter()
        .any(|ink| ink.is_relation() || ink.is_unread());
    ((cites || two_words || only_prose) && !asserts && !has(REVERSING)).then(|| Remark {
        text,
        qualifies: has(CONDITIONAL) || !cites && inside.is_none(),
    })
}
